"""A dataset as one sample for each device, kind of measurement and temperature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fitting._read.dataset import Dataset
from fitting._read.table import LAYOUT as LAYOUT_COLUMNS
from jaxmos import Model

SMALLEST_VDS = 0.01
"""Below this drain bias an instrument's offset spoils the relative error, in volts."""
ON_SHARE = 0.1
"""A transistor is on where it carries this share of its largest current."""
CLEAR_OF_NOISE = 10.0
"""A value this many times its noise counts as measured."""
CURRENTS, CHARGES = "currents", "charges"

USUAL_LEAST_FLOOR = 1e-9
_FLOOR_OVER_NOISE = 15.0
_LEAST_DECADES = 3
_FEWEST_POINTS = 5
_SIZE = ("w", "l", "nf", "m")
_VOLTS = ("vd", "vg", "vs", "vb")
_NUMBERS = (*_SIZE, "temp_c", *LAYOUT_COLUMNS, *_VOLTS, "id", "ig", "ib", "capacitance", "noise", "curve")
_TEXTS = ("transistor", "kind", "swept", "high", "low")
_UNSTATED = {"w": 1e-6, "l": 1e-6, "nf": 1.0, "m": 1.0, "nrd": 1.0, "nrs": 1.0}


@dataclass(frozen=True)
class Sample:
    """The points that share one run of the size stage.

    Attributes:
        device: The layout values in use, then `temp_c`.
        rows: The points' positions in the dataset.
        columns: Their columns, as arrays.
    """

    transistor: str
    kind: str
    device: dict[str, float]
    rows: np.ndarray
    columns: dict[str, np.ndarray]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, picked: np.ndarray) -> Self:
        """The points that a mask or an index picks."""
        return replace(self, rows=self.rows[picked], columns={k: v[picked] for k, v in self.columns.items()})

    @property
    def size(self) -> tuple[float, float]:
        """Width and length."""
        return self.device["w"], self.device["l"]

    @property
    def quantity(self) -> str:
        """What a model must supply for these points."""
        return CHARGES if self.kind.endswith("cv") else CURRENTS

    @property
    def volts(self) -> np.ndarray:
        """Rows of vd, vg, vs and vb."""
        return np.stack([self[name] for name in _VOLTS])

    @property
    def biased(self) -> np.ndarray:
        """The points with a drain current, and enough drain bias to judge it."""
        return (np.abs(self["vd"] - self["vs"]) >= SMALLEST_VDS) & np.isfinite(self["id"])


def samples_of(data: Dataset, model: Model, weight: np.ndarray, usable: np.ndarray) -> list[Sample]:
    """Split the data. Each sample also gets `vgs`, `vds` and `vbs` as for an n-channel device, and `largest` |id|."""
    points = data.points
    columns = {name: points[name].to_numpy(float) for name in _NUMBERS}
    columns |= {name: points[name].to_numpy(object) for name in _TEXTS}
    columns["weight"] = weight
    _isolate_junctions(columns)
    if model.reciprocal:
        _step_the_gate(columns)
    columns |= {f"v{node}s": model.sign * (columns[f"v{node}"] - columns["vs"]) for node in "gdb"}
    names = [*_SIZE, *(name for name in stated_layout(columns) if name in model.reads_layout())]
    layout = {name: np.nan_to_num(columns[name], nan=_UNSTATED.get(name, 0.0)) for name in names}
    layout["temp_c"] = columns["temp_c"]
    samples = []
    for rows in _equal_rows([columns["transistor"], columns["kind"], *layout.values()]):
        own = {name: column[rows] for name, column in columns.items()}
        currents = np.nan_to_num(np.abs(own["id"]))
        own["largest"] = np.full(len(rows), (currents * usable[rows]).max() or currents.max())
        device = {name: float(column[rows[0]]) for name, column in layout.items()}
        samples.append(Sample(str(own["transistor"][0]), own["kind"][0], device, rows, own))
    return samples


def stated_layout(columns: dict[str, np.ndarray]) -> list[str]:
    """The layout values that some point states. A zero distance to the edge means that stress is not modelled."""
    stated = {
        name: columns[name] > 0 if name in ("sa", "sb", "sd") else np.isfinite(columns[name]) for name in LAYOUT_COLUMNS
    }
    return [name for name, mask in stated.items() if mask.any()]


def _isolate_junctions(columns: dict[str, np.ndarray]) -> None:
    """Tie gate and source to the drain, so that a transistor model's drain current is that of the junction alone."""
    junction = (columns["kind"] == "junction_iv") | (columns["kind"] == "junction_cv")
    for name in ("vg", "vs"):
        columns[name] = np.where(junction, columns["vd"], columns[name])
    columns["high"], columns["low"] = np.where(junction, "d", columns["high"]), np.where(junction, "b", columns["low"])


def _step_the_gate(columns: dict[str, np.ndarray]) -> None:
    """Put the gate on the side that is stepped. Charges made for Meyer's capacitances give only those slopes."""
    swap = np.array([isinstance(high, str) and "g" in high for high in columns["high"]])
    high, low = columns["high"], columns["low"]
    columns["high"], columns["low"] = np.where(swap, low, high), np.where(swap, high, low)


def _equal_rows(keys: list[np.ndarray]) -> list[np.ndarray]:
    """The positions of each distinct row of keys, in order of appearance."""
    changes = np.flatnonzero(np.any([key[1:] != key[:-1] for key in keys], axis=0)) + 1
    groups: dict[tuple[object, ...], list[np.ndarray]] = {}
    for run in np.split(np.arange(len(keys[0])), changes):
        groups.setdefault(tuple(key[run[0]] for key in keys), []).append(run)
    return [np.concatenate(runs) for runs in groups.values()]


def leakage_noise(sample: Sample, column: str) -> float:
    """The noise of a gate or body current, from its smallest fifth, and never less than the drain's."""
    sizes = np.sort(np.abs(sample[column][np.isfinite(sample[column])]))
    return max(4 * sizes[len(sizes) // 5], np.nan_to_num(sample["noise"]).min(), 1e-16) if len(sizes) else np.inf


def clear_leakage(sample: Sample, column: str) -> np.ndarray:
    """The points at which a gate or body current stands clear of its noise; none if they are too few to fit."""
    clear = np.abs(sample[column]) > CLEAR_OF_NOISE * leakage_noise(sample, column)
    return clear & (clear.sum() >= _FEWEST_POINTS)


def noise_floor(samples: Sequence[Sample]) -> float:
    """The first power of ten above 15 times the median noise.

    It is at least 1 nA, so that quiet instruments give comparable errors, unless that leaves under three decades.
    """
    sweeps = [sample for sample in samples if sample.kind == "iv" and sample.biased.any()]
    if not sweeps:
        return USUAL_LEAST_FLOOR
    noise = np.median(np.concatenate([np.nan_to_num(sample["noise"]) for sample in sweeps]))
    largest = np.median([sample["largest"][0] for sample in sweeps])
    least = min(USUAL_LEAST_FLOOR, largest * 0.1 ** (_LEAST_DECADES + 1))
    return float(f"1e{int(np.ceil(np.log10(max(_FLOOR_OVER_NOISE * noise, least, 1e-18)) - 1e-9))}")
