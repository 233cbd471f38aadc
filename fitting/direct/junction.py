"""A diode's current and capacitance (section 9.14). Voltage and current are positive under forward bias."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.direct._noise import rising_from
from fitting.direct._numerics import NAN, ascending, least, line, misfit, paired, quiet, thermal_voltage

__all__ = ["Depletion", "Diode", "area_and_perimeter", "capacitance", "diode", "resistance_from_offset"]

_POTENTIALS = (0.1, 3.0)  # V
_STEADY_RISE = 0.008  # V, over which a forward current rises by more than its noise
_GRADINGS = (0.02, 1.5)


class Diode(NamedTuple):
    """I = saturation_current·(exp((V − I·resistance)/(ideality·Vt)) − 1) (9.92)."""

    saturation_current: float
    ideality: float
    resistance: float


class Depletion(NamedTuple):
    """C = cj0/(1 − V/potential)^grading + stray (9.98)."""

    cj0: float
    potential: float
    grading: float
    stray: float


@quiet
def diode(v: ArrayLike, i: ArrayLike, *, temp_c: float = 27.0, floor: float = 0.0) -> Diode:
    """Is and η from the steepest two decades of ln I (9.93, 9.94), and rs from I·dV/dI against I above them (9.97).

    Currents below `floor` (A) are not used. The resistance is NaN if the curve ends before it drops 5 mV.
    """
    volts, amps = _forward(v, i, 4 * thermal_voltage(temp_c), floor)
    log_amps = np.log(amps)
    ends = np.searchsorted(np.maximum.accumulate(log_amps), log_amps + np.log(100))
    starts = np.flatnonzero((ends < len(amps)) & (ends > np.arange(len(amps))))
    if not len(starts):
        return Diode(NAN, NAN, NAN)
    best = starts[np.argmax((log_amps[ends[starts]] - log_amps[starts]) / (volts[ends[starts]] - volts[starts]))]
    steepest, high = slice(best, ends[best] + 1), slice(min(np.argmax(amps >= amps[-1] / 5), len(amps) - 3), None)
    # 9.97 integrated, V = a + b·ln I + rs·I, takes no difference between noisy points.
    basis = np.stack([np.ones(len(amps)), log_amps - log_amps[-1], amps / amps[-1]], axis=1)
    resistance = np.linalg.lstsq(basis[high], volts[high])[0][2] / amps[-1]
    resistance = resistance if resistance * amps[-1] > 0.005 else NAN
    inner, saturation = (volts - np.nan_to_num(resistance) * amps)[steepest], 0.0
    for _ in range(3):  # It is ln(I + Is) that is straight.
        slope, intercept = line(inner, np.log(amps[steepest] + saturation))
        saturation = np.exp(intercept)
    return Diode(saturation, 1 / (slope * thermal_voltage(temp_c)), resistance)


def _forward(v: ArrayLike, i: ArrayLike, lowest: float, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """The last steady rise of a curve up to its largest current."""
    volts, amps = ascending(v, i)
    end = amps.argmax() + 1 if len(amps) else 0
    volts, amps = volts[:end], amps[:end]
    # Where the resistance limits the current, it rises too slowly to rise at every step.
    falls = np.append(~rising_from(volts, amps, _STEADY_RISE), False)[:end] & (amps < 0.1 * amps.max(initial=0.0))
    broken = (volts < lowest) | (amps <= floor) | falls
    start = max(np.flatnonzero(broken), default=-1) + 1
    return volts[start:], amps[start:]


@quiet
def resistance_from_offset(
    v: ArrayLike, i: ArrayLike, *, saturation_current: float, ideality: float, temp_c: float = 27.0
) -> float:
    """rs = ΔV/I, where ΔV is how far the largest current lies to the right of the ideal line (9.95)."""
    volts, amps = paired(v, i)
    if not len(amps):
        return NAN
    top = amps.argmax()
    return (volts[top] - ideality * thermal_voltage(temp_c) * np.log1p(amps[top] / saturation_current)) / amps[top]


@quiet
def capacitance(v: ArrayLike, c: ArrayLike, *, stray: float | None = 0.0) -> Depletion:
    """The depletion law that makes the curve straightest (9.98). With `stray=None` the stray capacitance is found too.

    Points beyond 0.3 V of forward bias, where the diffusion capacitance sets in, are not used.
    """
    volts, farads = ascending(v, c)
    volts, farads = volts[volts <= 0.3 + 1e-9], farads[volts <= 0.3 + 1e-9]
    if len(volts) < (5 if stray is None else 4):
        return Depletion(NAN, NAN, NAN, NAN)
    low, high = max(_POTENTIALS[0], volts[-1] + 0.01), _POTENTIALS[1]
    if stray is None:
        potential = least(lambda trial: _best_grading(1 - volts / trial, farads)[1], low, high)
        grading = _best_grading(1 - volts / potential, farads)[0]
        cj0, stray = line((1 - volts / potential) ** -grading, farads)
        return Depletion(cj0, potential, grading, stray)
    log_farads = np.log(farads - stray)
    potential = least(lambda trial: misfit(np.log1p(-volts / trial), log_farads), low, high)
    slope, intercept = line(np.log1p(-volts / potential), log_farads)
    return Depletion(np.exp(intercept), potential, -slope, stray)


def _best_grading(depth: np.ndarray, farads: np.ndarray) -> tuple[float, float]:
    """The grading that suits one potential, and what it leaves. Beyond the usual range that of its nearer end."""
    grading = least(lambda trial: misfit(depth**-trial, farads), *_GRADINGS)
    return grading, min(misfit(depth**-trial, farads) for trial in (*_GRADINGS, grading))


def area_and_perimeter(area: ArrayLike, perimeter: ArrayLike, total: ArrayLike) -> tuple[float, float]:
    """The parts per area and per perimeter of a current or capacitance, from junctions of two shapes or more."""
    areas, perimeters, totals = paired(area, perimeter, total)
    shapes = np.stack([areas, perimeters], axis=1)[totals > 0] / totals[totals > 0, None]
    scale = np.abs(shapes).max(axis=0, initial=0.0)
    if not scale.all():
        return NAN, NAN
    solution, _, rank, _ = np.linalg.lstsq(shapes / scale, np.ones(len(shapes)), rcond=0.02)
    return (solution[0] / scale[0], solution[1] / scale[1]) if rank == 2 else (NAN, NAN)
