"""Oxide and overlap capacitance from gate C-V curves (sections 9.2 and 9.13).

The body is p-type, so it accumulates at negative `vg`. Results are in the unit of the capacitance given: F or F/m².
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.direct._noise import SURE, cleaned, known_derivative, noise_of
from fitting.direct._numerics import (
    NAN,
    ascending,
    line,
    median,
    middles,
    paired,
    quiet,
    root_of_line,
    thermal_voltage,
    within,
)

__all__ = ["FlatBand", "channel", "closed_form", "mcnutt_sah", "overlap", "ricco"]

_ACCUMULATED = 0.9  # The share of its largest capacitance above which a curve counts as in strong accumulation.
_LARGEST_DOUBT = 0.1  # the standard error of Riccò's F at which its root still means something
_SMOOTHING = 0.02  # V


class FlatBand(NamedTuple):
    """The oxide capacitance, the flat-band voltage, and the silicon's capacitance there, εsi/Ld."""

    cox: float
    vfb: float
    silicon: float


def falling_branch(vg: ArrayLike, capacitance: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """A curve from accumulation to its first minimum."""
    volts, farads = ascending(vg, capacitance)
    if not len(farads):
        return volts, farads
    fallen = farads < np.maximum.accumulate(farads) - 0.3 * np.ptp(farads)
    level = np.flatnonzero(fallen & (within(volts + 0.1, volts, farads) >= farads))
    end = farads[volts <= volts[min(level, default=-1)] + 0.1].argmin() + 1
    return volts[:end], farads[:end]


def _accumulation(vg: ArrayLike, capacitance: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """At most 20 points in strong accumulation, each the mean of as many as it takes for their differences to show."""
    volts, farads = falling_branch(vg, capacitance)
    strong = np.flatnonzero(farads >= _ACCUMULATED * farads.max(initial=0.0))
    noise = median(noise_of(volts, farads)[strong])
    strong, fewest = strong[: len(strong) * 3 // 4 + 1], len(strong) // 27 + 1
    for count in range(fewest, len(strong) // 3 + 1):
        means = [
            each[strong[: len(strong) // count * count]].reshape(-1, count).mean(axis=1) for each in (volts, farads)
        ]
        if noise == 0 or median(-np.diff(means[1])) > SURE * noise * np.sqrt(2 / count):
            return means[0], means[1]
    return volts[:0], farads[:0]


@quiet
def mcnutt_sah(vg: ArrayLike, capacitance: ArrayLike) -> float:
    """The root of √|dC/dV| against C in accumulation, since |dC/dV| = (Cox − C)²/(2·Vt·Cox) there (9.6)."""
    volts, farads = _accumulation(vg, capacitance)
    return root_of_line(middles(farads), np.sqrt(-np.diff(farads) / np.diff(volts)))


@quiet
def closed_form(vg: ArrayLike, capacitance: ArrayLike, *, temp_c: float = 27.0) -> float:
    """The median of b + √(b² − C1·C2), b = (C1 + C2)/2 + Vt·|dC/dV|, over pairs of points in accumulation (9.8)."""
    volts, farads = _accumulation(vg, capacitance)
    b = middles(farads) + thermal_voltage(temp_c) * np.abs(np.diff(farads) / np.diff(volts))
    return median(b + np.sqrt(b**2 - farads[1:] * farads[:-1]))


@quiet
def ricco(vg: ArrayLike, capacitance: ArrayLike, *, temp_c: float = 27.0) -> FlatBand:
    """Riccò's method: F = C·C''/C'² + 1.5·√(C/(3·Vt·|C'|)) − 3 vanishes at flat band (9.9 to 9.11).

    It needs a clean curve with steps of 10 to 50 mV, and a doping that is even near the surface. Noise gives NaN.
    """
    curve = cleaned(*falling_branch(vg, capacitance))
    volts, farads, _ = curve
    (slope, _), (bend, doubt) = (
        known_derivative(curve, order=order, span=_SMOOTHING, precision=0.01) for order in (1, 2)
    )
    silicon = np.sqrt(farads**3 / (3 * thermal_voltage(temp_c) * -slope))
    function = farads * bend / slope**2 + 1.5 * silicon / farads - 3
    # F vanishes in deep depletion and far into accumulation too, so take the change of sign nearest the steepest fall.
    changes = np.flatnonzero(function[:-1] * function[1:] <= 0)
    if not len(changes):
        return FlatBand(NAN, NAN, NAN)
    at = changes[np.argmin(slope[changes])]
    if farads[at] * doubt[at] / slope[at] ** 2 > _LARGEST_DOUBT:
        return FlatBand(NAN, NAN, NAN)
    vfb = root_of_line(volts[at : at + 2], function[at : at + 2])
    flat_band, flat_silicon = (float(within(vfb, volts, curve)) for curve in (farads, silicon))
    return FlatBand(1 / (1 / flat_band - 1 / flat_silicon), vfb, flat_silicon)


def channel(vg: ArrayLike, cgc: ArrayLike) -> float:
    """Cox·W·L: the rise of the capacitance from gate to source and drain, from accumulation to inversion (9.75)."""
    _, farads = ascending(vg, cgc)
    return farads.max() - farads[0] if len(farads) else NAN


@quiet
def overlap(width: ArrayLike, accumulation: ArrayLike) -> float:
    """The overlap capacitance of one side per width, in F/m, from Cgc (F) in accumulation (9.89).

    With several total widths it is half the slope, which is free of stray capacitance (9.91).
    """
    metres, farads = paired(width, accumulation)
    return (line(metres, farads)[0] if len(np.unique(metres)) > 1 else median(farads / metres)) / 2
