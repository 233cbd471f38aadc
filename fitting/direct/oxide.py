"""Oxide and overlap capacitance, from gate C-V curves.

The body is p-type, so it accumulates at negative gate voltages. The accumulation layer is in series with the oxide, so
the curve never quite reaches Cox. `mcnutt_sah`, `closed_form` and `ricco` allow for that with classical statistics, and
overshoot on an oxide of a few nanometres.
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
    """What Riccò's method finds.

    Attributes:
        cox: The oxide capacitance, in the unit of the curve.
        vfb: The flat-band voltage, in V.
        silicon: The silicon's capacitance at flat band, εsi/Ld, in the unit of the curve.
    """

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
    """The oxide capacitance by McNutt and Sah's extrapolation of the curve in strong accumulation.

        |dC/dVg| = (Cox − C)²/(2·Vt·Cox)

    So the line of √|dC/dVg| against C meets zero at Cox.

    Args:
        vg: The gate voltages, in V.
        capacitance: The gate's capacitance C at each, in F or F/m².

    Returns:
        Cox, in the unit of `capacitance`.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.2.2, equation 9.6. The print has Vt for 2·Vt.
    """
    volts, farads = _accumulation(vg, capacitance)
    return root_of_line(middles(farads), np.sqrt(-np.diff(farads) / np.diff(volts)))


@quiet
def closed_form(vg: ArrayLike, capacitance: ArrayLike, *, temp_c: float = 27.0) -> float:
    """The oxide capacitance from pairs of neighbouring points in strong accumulation, by the law of `mcnutt_sah`.

        Cox = b + √(b² − C1·C2),   b = (C1 + C2)/2 + Vt·|C1 − C2|/|V1 − V2|

    Args:
        vg: The gate voltages, in V.
        capacitance: The gate's capacitance C at each, in F or F/m².
        temp_c: The temperature, in °C.

    Returns:
        The median Cox of all pairs, in the unit of `capacitance`.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.2.2, equation 9.8.
    """
    volts, farads = _accumulation(vg, capacitance)
    b = middles(farads) + thermal_voltage(temp_c) * np.abs(np.diff(farads) / np.diff(volts))
    return median(b + np.sqrt(b**2 - farads[1:] * farads[:-1]))


@quiet
def ricco(vg: ArrayLike, capacitance: ArrayLike, *, temp_c: float = 27.0) -> FlatBand:
    """The flat-band voltage and the oxide capacitance by Riccò's method, which needs no strong accumulation.

    With primes for derivatives by the gate voltage, F vanishes at flat band, where Cs is the silicon's capacitance:

        F = C·C″/C′² + 1.5·√(C/(3·Vt·|C′|)) − 3
        Cs = √(C³/(3·Vt·|C′|)),   1/Cox = 1/C − 1/Cs

    It needs a clean curve with steps of 10 to 50 mV, and a doping that is even near the surface.

    Args:
        vg: The gate voltages, in V.
        capacitance: The gate's capacitance C at each, in F or F/m².
        temp_c: The temperature, in °C.

    Returns:
        Cox, Vfb and Cs. All are NaN for a curve too noisy for its second derivative.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.2.2, equations 9.9 to 9.11.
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
    """The capacitance of the oxide over the channel, free of overlap and stray capacitance.

        Cox·W·L = Cgc(inversion) − Cgc(accumulation)

    Args:
        vg: The gate voltages, in V. The lowest must be in accumulation.
        cgc: The capacitance from the gate to source and drain at each, in F or F/m².

    Returns:
        The rise from the first point to the largest, in the unit of `cgc`.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.2, equation 9.75.
    """
    _, farads = ascending(vg, cgc)
    return farads.max() - farads[0] if len(farads) else NAN


@quiet
def overlap(width: ArrayLike, accumulation: ArrayLike) -> float:
    """The gate's overlap capacitance, from transistors in accumulation, where the channel adds nothing.

        Cgc = 2·Cov·W + Cstray

    With several widths Cov is half of the slope, which is free of the stray capacitance. With one, that is taken to be
    zero.

    Args:
        width: The total width W of each transistor, in m.
        accumulation: Its capacitance from the gate to source and drain in accumulation, in F.

    Returns:
        Cov of one side, in F/m.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.13, equations 9.89 and 9.91.
    """
    metres, farads = paired(width, accumulation)
    return (line(metres, farads)[0] if len(np.unique(metres)) > 1 else median(farads / metres)) / 2
