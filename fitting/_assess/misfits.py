"""Shapes in the data that the fitted model lacks, each with its usual cause."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fitting._plan.samples import CLEAR_OF_NOISE, Sample
from fitting._read.runs import groups
from jaxmos import JaxmosWarning

_MOST_NAMES = 3
_FEWEST_POINTS = 7
MISFIT = "The model cannot describe"
"""How each of these sentences begins. The verdict looks for them among the notes."""


class MisfitWarning(JaxmosWarning):
    """The data have a shape that the model cannot describe."""


class _Shape(NamedTuple):
    """`size` measures it on one curve, from the rising voltage and the current. It counts from `least` up."""

    swept: str
    size: Callable[[np.ndarray, np.ndarray], float]
    least: float
    text: str


def _second_branch(volts: np.ndarray, amps: np.ndarray) -> float:
    """How far the current rises again on the off side of its minimum, as a share of the largest."""
    lowest = amps.argmin()
    rise = amps[: lowest + 1].max() - amps[lowest]
    return rise / amps.max() if rise > 0.2 * amps[lowest] else 0.0


def _fall(volts: np.ndarray, amps: np.ndarray) -> float:
    """How far the current falls after its peak, as a share of that."""
    amps = amps[amps.argmin() :]
    return 1 - amps[amps.argmax() :].min() / amps.max()


def _slow_start(volts: np.ndarray, amps: np.ndarray) -> float:
    """How far the conductance Id/Vds near zero lies below its peak, in a curve that then bends over."""
    conductance = amps / volts
    return 1 - conductance[0] / conductance.max() if conductance[-1] < 0.9 * conductance.max() else 0.0


_SHAPES = (
    _Shape(
        "vgs",
        _second_branch,
        0.01,
        "the current rises again as the gate turns off. That is an ambipolar channel, which carries both electrons "
        "and holes, or a leaking gate. Fit one branch: select the gate voltages on one side of the minimum",
    ),
    _Shape(
        "vgs",
        _fall,
        0.15,
        "the current falls as the gate turns further on, as with strong surface scattering, trapping or a leaking "
        "gate. Leave out the gate voltages beyond the peak",
    ),
    _Shape(
        "vds",
        _fall,
        0.05,
        "the current falls as the drain voltage rises, as with self-heating or trapping. Measure with short pulses, "
        "or leave out the points of highest power",
    ),
    _Shape(
        "vds",
        _slow_start,
        0.3,
        "the current starts more slowly than in proportion to the drain voltage, as with Schottky contacts or a "
        "frozen-out source and drain. Expect errors at low drain voltages",
    ),
)
_HYSTERESIS = (
    "the sweep up and the sweep down differ, as with slow traps, mobile ions or a ferroelectric gate. "
    "The fit runs between them: fit one direction at a time"
)
_LEAST_LOOP = 0.05  # of the largest current


def misfits(samples: Sequence[Sample], predicted: np.ndarray, floor: float) -> list[str]:
    """A sentence for each shape that the drain currents have, and of which the model shows less than half.

    `predicted` holds the model's drain current for each point of the dataset.
    """
    found: dict[str, dict[str, None]] = {}
    for sample in samples:
        for text in _lacking(sample, predicted, floor) if sample.kind == "iv" else ():
            found.setdefault(text, {})[sample.transistor] = None
    return [f"{MISFIT} {_listed(list(names))}: {text}." for text, names in found.items()]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)


def _lacking(sample: Sample, predicted: np.ndarray, floor: float) -> Iterator[str]:
    forward = sample.biased & (sample["vds"] > 0)
    measured, modelled, largest = np.abs(sample["id"]), np.abs(predicted[sample.rows]), sample["largest"][0]
    clear = max(10 * floor, CLEAR_OF_NOISE * np.nan_to_num(sample["noise"]).max(), 0.02 * largest)
    loops: dict[tuple[float, float], list[np.ndarray]] = {}
    for rows in groups(sample["curve"]):
        swept, rows = f"{sample['swept'][rows[0]]}s", rows[forward[rows]]
        if len(rows) < _FEWEST_POINTS or swept not in ("vgs", "vds") or measured[rows].max() < clear:
            continue
        if swept == "vgs":
            loops.setdefault((round(sample["vds"][rows[0]], 2), round(sample["vbs"][rows[0]], 2)), []).append(rows)
        rows = rows[np.argsort(sample[swept][rows], kind="stable")]
        volts, amps = sample[swept][rows], _steadied(measured[rows])
        for shape in _SHAPES:
            size = shape.size(volts[1:-1], amps) if shape.swept == swept else 0.0
            shows = size > max(shape.least, 10 * floor / amps.max())
            if shows and not shape.size(volts[1:-1], _steadied(modelled[rows])) > size / 2:
                yield shape.text
    if any(_loop(sample["vgs"][rows], measured[rows]) > _LEAST_LOOP for rows in map(np.concatenate, loops.values())):
        yield _HYSTERESIS


def _steadied(amps: np.ndarray) -> np.ndarray:
    """The median of each three neighbours, which no single wild point moves."""
    low, high = np.minimum(amps[:-2], amps[2:]), np.maximum(amps[:-2], amps[2:])
    return np.maximum(np.clip(amps[1:-1], low, high), 1e-300)


def _loop(volts: np.ndarray, amps: np.ndarray) -> float:
    """The upper quartile of the gap between the rising and the falling points, as a share of the largest current."""
    step = np.diff(volts)
    up, down = (np.flatnonzero(sign * step > 0) + 1 for sign in (1, -1))
    if min(len(up), len(down)) < _FEWEST_POINTS:
        return 0.0
    up = up[np.argsort(volts[up])]
    gaps = amps[down] - np.interp(volts[down], volts[up], amps[up])
    return np.abs(np.quantile(gaps, (0.25, 0.75))).max() / amps.max()
