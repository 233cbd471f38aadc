"""Threshold voltage, body effect, DIBL and swing from transfer curves (sections 9.4 to 9.8)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.direct._noise import SURE, Noisy, Stretches, cleaned, known_derivative, rising_from, stretches, widths
from fitting.direct._numerics import (
    NAN,
    ascending,
    half_width,
    last_rise_through,
    least,
    line,
    misfit,
    peak,
    quiet,
    within,
)

__all__ = [
    "BodyEffect",
    "body_effect",
    "constant_current",
    "dibl",
    "linear_extrapolation",
    "peak_gm_change",
    "split_cv",
    "square_root",
    "swing",
]

_SMOOTHING = 0.05  # V, to each side, over which a finely sampled curve is differentiated
_WELL_KNOWN = 0.002  # A slope with this relative error gains nothing from a longer stretch.
_ROUNDING = 1e-6  # A curve that bends by a smaller share of itself is straight.
_EXPONENTIAL = 5.0  # 1/V. A slope that grows faster than this, relative to itself, is still below threshold.
_STEADY_RISE = 0.02  # V, over which a current in weak inversion rises by more than its noise
USUAL_PHI = 0.8  # V
_PHI_RANGE = (0.3, 1.3)  # V


class BodyEffect(NamedTuple):
    """Vth = vfb + phi + gamma·√(phi + Vsb), in √V, V and V."""

    gamma: float
    phi: float
    vfb: float


@quiet
def constant_current(vgs: ArrayLike, id: ArrayLike, *, current: float) -> float:
    """The gate voltage at which the drain carries `current`, usually 1e-7·W/L amperes (9.34)."""
    volts, amps = ascending(vgs, id)
    return last_rise_through(volts, np.log(np.maximum(amps, 1e-6 * current)), np.log(current))


@quiet
def linear_extrapolation(vgs: ArrayLike, id: ArrayLike, *, vds: float) -> float:
    """Where the steepest tangent of Id(Vgs) at low `vds` meets zero, less vds/2 (9.35)."""
    return steepest_tangent(*ascending(vgs, id))[1] - vds / 2


@quiet
def square_root(vgs: ArrayLike, id: ArrayLike) -> float:
    """Where the steepest tangent of √Id(Vgs) in saturation meets zero (9.36)."""
    volts, amps = ascending(vgs, id)
    return steepest_tangent(volts, np.sqrt(np.maximum(amps, 0)))[1]


@quiet
def steepest_tangent(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Its slope and its root. A curve that is still growing exponentially at its end has none."""
    return tangent_of(cleaned(x, y))[:2]


def tangent_of(curve: Noisy) -> tuple[float, float, float]:
    """The slope, root and middle of the steepest line that the noise cannot have made.

    Of the lines over stretches of any length, that is the one whose slope less four standard errors is largest.
    """
    if len(curve.x) < 3:
        return NAN, NAN, NAN
    best, found = 0.0, (NAN, NAN, NAN)
    for half in widths(half_width(curve.x, _SMOOTHING), (len(curve.x) - 1) // 2):
        lines = stretches(curve, half)
        assured = np.nan_to_num(lines.slope - SURE * lines.error)
        at = assured.argmax()
        if assured[at] > best:
            best, slope = assured[at], lines.slope[at]
            found = (
                (NAN, NAN, NAN)
                if _still_growing(lines, at, half)
                else (slope, lines.x[at] - lines.y[at] / slope, lines.x[at])
            )
        if lines.error[at] <= _WELL_KNOWN * lines.slope[at]:
            break
    return found


def _still_growing(lines: Stretches, at: int, half: int) -> bool:
    before = max(at - half, 0)
    if at < len(lines.slope) - half or before == at:
        return False
    assured = lines.slope[at] - 2 * np.hypot(lines.error[at], lines.error[before])
    return bool(assured > lines.slope[before] * np.exp(_EXPONENTIAL * (lines.x[at] - lines.x[before])))


@quiet
def peak_gm_change(vgs: ArrayLike, id: ArrayLike) -> float:
    """The gate voltage at which dgm/dVgs peaks, at low drain bias (section 9.4)."""
    curve = cleaned(*ascending(vgs, id))
    steepest = tangent_of(curve)[2]
    if np.isnan(steepest):
        return NAN
    rising = slice(1, np.searchsorted(curve.x, steepest) + 2)  # Past the peak of gm there is only noise to find.
    bend, error = known_derivative(curve, order=2, span=_SMOOTHING, precision=0.1)
    assured = (bend - SURE * error)[rising]
    if not (assured * np.ptp(curve.x) ** 2 > _ROUNDING * np.abs(curve.y).max()).any():
        return NAN
    near = np.abs(curve.x[rising] - curve.x[rising][assured.argmax()]) <= max(
        3 * _SMOOTHING, 2.5 * np.diff(curve.x).min()
    )
    return peak(curve.x[rising][near], bend[rising][near])


@quiet
def split_cv(vg: ArrayLike, cgc: ArrayLike, cgb: ArrayLike) -> float:
    """The gate voltage at which the channel's capacitance, without overlap, overtakes the bulk's (section 9.4)."""
    volts, channel, bulk = ascending(vg, cgc, cgb)
    return last_rise_through(volts, channel - bulk, 0.0)


@quiet
def body_effect(vsb: ArrayLike, vth: ArrayLike, *, phi: float | None = None) -> BodyEffect:
    """The line of Vth against √(phi + Vsb) (9.37), with the `phi` (2φf) that makes it straightest unless one is given.

    Two biases, or an uneven doping, do not determine phi. Then phi and vfb are NaN, and gamma is that for 0.8 V.
    """
    bias, volts = ascending(vsb, vth)
    if phi is None:
        low, high = max(_PHI_RANGE[0], 0.01 - bias.min(initial=0.0)), _PHI_RANGE[1]
        phi = least(lambda trial: misfit(np.sqrt(trial + bias), volts), low, high) if len(bias) > 2 else NAN
    gamma, intercept = line(np.sqrt(np.nan_to_num(phi, nan=USUAL_PHI) + bias), volts)
    return BodyEffect(gamma, phi, intercept - phi)


@quiet
def dibl(vds: ArrayLike, vth: ArrayLike) -> float:
    """σ of Vth = Vth0 − σ·Vds, in V/V (9.38). Take the thresholds at one constant current."""
    return -line(vds, vth)[0]


@quiet
def swing(vgs: ArrayLike, id: ArrayLike, *, vth: float, floor: float = 0.0) -> float:
    """The subthreshold swing in V/decade (9.39).

    It is that of the steepest line over two decades of current below `vth`, or over as much as lies above `floor`
    (A) if that is at least half a decade.
    """
    volts, amps = ascending(vgs, id)
    top = within(vth, volts, amps) if vth < volts.max(initial=-np.inf) or np.isnan(vth) else amps.max(initial=0.0)
    below = np.flatnonzero(amps <= top)
    falls = np.flatnonzero((amps[:-1] <= floor) | ~rising_from(volts, amps, _STEADY_RISE))
    end = below[-1] + 1 if len(below) else 0
    start = max(falls[falls < end - 1], default=-1) + 1
    volts, decades = volts[start:end], np.maximum.accumulate(np.log10(amps[start:end]))
    if len(volts) < 2 or not decades[-1] - decades[0] >= 0.5:
        return NAN
    ends = np.searchsorted(decades, decades + min(2.0, decades[-1] - decades[0]) * (1 - 1e-9))
    starts = np.flatnonzero(ends < len(volts))
    best = starts[np.argmax((decades[ends[starts]] - decades[starts]) / (volts[ends[starts]] - volts[starts]))]
    return 1 / line(volts[best : ends[best] + 1], decades[best : ends[best] + 1])[0]
