"""A dataset as plain arrays for each device at each temperature, in the sense of an n-channel device."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fitting._read.dataset import Dataset

SMALLEST_VDS = 0.01
"""Below this drain bias an instrument's offset spoils the current, in volts."""
_COLUMNS = ("curve", "swept", "file", "high", "low", "capacitance", "noise", "compliance")
_DEVICE = ("w", "l", "nf", "m", "temp_c", "ad", "pd")
_ONE_TEMPERATURE = 2.0  # Readings of a chuck that are closer than this, in kelvins, are one set point.


@dataclass(frozen=True)
class Run:
    """The points of one kind on one device at one temperature.

    Attributes:
        rows: The points' positions in the dataset.
        columns: `vgs`, `vds`, `vbs`, `id`, `ig` and `ib` with the signs of an n-channel device, and some of the
            dataset's own columns.
    """

    transistor: str
    polarity: str
    w: float
    l: float
    nf: float
    m: float
    temp_c: float
    ad: float
    pd: float
    rows: np.ndarray
    columns: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    @property
    def squares(self) -> float:
        """Width over length, of all copies together."""
        return self.w * self.m / self.l

    @property
    def temp_k(self) -> float:
        return self.temp_c + 273.15

    @property
    def identity(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("transistor", "w", "l", "nf", "m", "temp_c")}

    def take(self, picked: np.ndarray) -> Self:
        """The points that a mask or an index picks."""
        return replace(self, rows=self.rows[picked], columns={k: v[picked] for k, v in self.columns.items()})

    def curves(self) -> list[np.ndarray]:
        """The positions of each curve's points in this run."""
        return groups(self["curve"])


def groups(*keys: np.ndarray) -> list[np.ndarray]:
    """The positions of each distinct combination of numeric keys, in the keys' order."""
    order = np.lexsort(keys[::-1])
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1) if len(order) else []


def runs_of(data: Dataset, kind: str) -> list[Run]:
    """The runs of one kind, in order of appearance. Points that lack a voltage are in none."""
    points = data.points
    if not (of_kind := (points["kind"] == kind).to_numpy()).any():
        return []
    columns = {name: points[name].to_numpy() for name in _COLUMNS}
    polarity = points["polarity"].to_numpy(object, na_value=data.polarity or "nmos")
    sign, source = np.where(polarity == "pmos", -1.0, 1.0), points["vs"].to_numpy(float)
    columns |= {f"v{node}s": sign * (points[f"v{node}"].to_numpy(float) - source) for node in "gdb"}
    columns |= {name: sign * points[name].to_numpy(float) for name in ("id", "ig", "ib")}
    device = {name: points[name].to_numpy(float) for name in _DEVICE}
    wanted = np.flatnonzero(of_kind & np.isfinite(columns["vgs"] + columns["vds"]))
    label, names = points["transistor"].factorize()
    device["temp_c"] = _set_points(device["temp_c"])
    parts = [wanted[part] for part in groups(label[wanted], device["temp_c"][wanted], sign[wanted])]
    return [
        Run(
            str(names[label[rows[0]]]),
            polarity[rows[0]],
            *(float(device[name][rows[0]]) for name in _DEVICE),  # type: ignore[misc,arg-type]
            rows=rows,
            columns={name: column[rows] for name, column in columns.items()},
        )
        for rows in parts
    ]


def _set_points(temp_c: np.ndarray) -> np.ndarray:
    """Each temperature as the middle one of the readings that lie close above the lowest of them."""
    readings, position = np.unique(temp_c, return_inverse=True)
    start = 0
    while start < len(readings):
        end = max(int(np.searchsorted(readings, readings[start] + _ONE_TEMPERATURE)), start + 1)
        readings[start:end], start = readings[(start + end - 1) // 2], end
    return readings[position]
