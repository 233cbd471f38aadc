"""Threshold and saturation current, read in the same way from the measured and the modelled points."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from fitting._plan.samples import Sample

_T = TypeVar("_T")
_CRITERIA = (1e-7, 3e-7, 1e-6)  # A for each square of channel
_CLEAR_OF_NOISE = 10.0
_ZERO_BODY = 0.005  # V


class Conditions(NamedTuple):
    """Where every transistor is read, as for an n-channel device. A bias is NaN if no sweep has one.

    Attributes:
        criterion: The threshold is the gate voltage that gives this current times m·W/L.
        low_vds, high_vds: The drain biases of the two thresholds.
        vgs, vds: The bias of the saturation current.
    """

    criterion: float
    low_vds: float
    high_vds: float
    vgs: float
    vds: float


def conditions_for(samples: Sequence[Sample]) -> Conditions:
    """The commonest extremes of bias, and the least criterion that stands clear of the noise."""
    needed = max((_noise(sample) / _squares(sample) for sample in samples), default=0.0)
    criterion = next((current for current in _CRITERIA if current >= needed), _CRITERIA[-1])
    drains = [held for sample in samples if len(held := _rounded(sample["vds"][_transfer(sample)]))]
    low, high = (_commonest([extreme(held) for held in drains], np.nan) for extreme in (np.min, np.max))
    corners = [_corner(sample) for sample in samples if _grounded(sample).any()]
    return Conditions(criterion, low, high if high > low else np.nan, *_commonest(corners, (np.nan, np.nan)))


def figures(sample: Sample, current: np.ndarray, at: Conditions) -> dict[str, float]:
    """Both thresholds (V) and the saturation current for each width (A/m). `current` is positive when on."""
    corner = _grounded(sample) & (_rounded(sample["vgs"]) == at.vgs) & (_rounded(sample["vds"]) == at.vds)
    width = sample.device["w"] * sample.device["m"]
    return {
        "vthLow": _threshold(sample, current, at.low_vds, at.criterion * _squares(sample)),
        "vthHigh": _threshold(sample, current, at.high_vds, at.criterion * _squares(sample)),
        "idsat": float(current[corner].mean() / width) if corner.any() else np.nan,
    }


def _threshold(sample: Sample, current: np.ndarray, vds: float, level: float) -> float:
    """The last upward crossing of `level`, so that leakage at low gate bias does not count."""
    rows = np.flatnonzero(_transfer(sample) & (_rounded(sample["vds"]) == vds))
    if not len(rows) or level < _noise(sample):
        return np.nan
    rows = rows[sample["curve"][rows] == sample["curve"][rows[0]]]
    rows = rows[np.argsort(sample["vgs"][rows])]
    below = np.flatnonzero(current[rows] < level)
    if not len(below) or below[-1] == len(rows) - 1 or current[rows[below[-1]]] <= 0:
        return np.nan
    pair = rows[below[-1] : below[-1] + 2]
    return float(np.interp(np.log(level), np.log(current[pair]), sample["vgs"][pair]))


def _grounded(sample: Sample) -> np.ndarray:
    return sample.biased & (sample["vds"] > 0) & (np.abs(sample["vbs"]) < _ZERO_BODY)


def _transfer(sample: Sample) -> np.ndarray:
    return _grounded(sample) & (sample["swept"] == "vg")


def _corner(sample: Sample) -> tuple[float, float]:
    vgs, vds = (_rounded(sample[name][_grounded(sample)]) for name in ("vgs", "vds"))
    highest = np.argmax(vgs + vds)
    return float(vgs[highest]), float(vds[highest])


def _squares(sample: Sample) -> float:
    return sample.device["m"] * sample.device["w"] / sample.device["l"]


def _noise(sample: Sample) -> float:
    return _CLEAR_OF_NOISE * float(np.nan_to_num(sample["noise"]).mean())


def _rounded(volts: np.ndarray) -> np.ndarray:
    """To 5 mV, within which a voltage that was read back wanders."""
    return np.round(volts * 200) / 200


def _commonest(values: Sequence[_T], otherwise: _T) -> _T:
    return Counter(values).most_common(1)[0][0] if values else otherwise
