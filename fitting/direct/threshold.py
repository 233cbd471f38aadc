"""Threshold voltage, body effect, DIBL and swing, from transfer curves."""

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
    """The constants of Vth = vfb + phi + gamma·√(phi + Vsb).

    Attributes:
        gamma: The body factor γ, in √V.
        phi: The surface potential at threshold, 2φf, in V.
        vfb: The flat-band voltage, in V.
    """

    gamma: float
    phi: float
    vfb: float


@quiet
def constant_current(vgs: ArrayLike, id: ArrayLike, *, current: float) -> float:
    """The threshold as the gate voltage at which the drain carries a chosen current.

        Id(Vth) = current

    It interpolates ln Id. If noise crosses that level more than once, the last crossing counts.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        current: The current that defines the threshold, in A. The usual choice is 1e-7·W/L.

    Returns:
        Vth, in V. It is NaN if the curve never rises through that current.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.4, equation 9.34.
    """
    volts, amps = ascending(vgs, id)
    return last_rise_through(volts, np.log(np.maximum(amps, 1e-6 * current)), np.log(current))


@quiet
def linear_extrapolation(vgs: ArrayLike, id: ArrayLike, *, vds: float) -> float:
    """The threshold from the steepest tangent of a transfer curve at low drain bias.

        Id = β·(Vgs − Vth − Vds/2)·Vds

    So the tangent meets zero current at Vth + Vds/2.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vds: The drain-to-source voltage of the sweep, in V. It should be small.

    Returns:
        Vth, in V. It is NaN if the current is still growing exponentially at the end of the sweep.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.4, equation 9.35. We take its α to be 1.

    Examples:
        >>> import numpy as np
        >>> from fitting.direct import threshold
        >>> vgs = np.linspace(0, 1.5, 76)
        >>> current = 1e-3 * np.maximum(vgs - 0.5 - 0.025, 0) * 0.05
        >>> print(f"{threshold.linear_extrapolation(vgs, current, vds=0.05):.3f}")
        0.500
    """
    return steepest_tangent(*ascending(vgs, id))[1] - vds / 2


@quiet
def square_root(vgs: ArrayLike, id: ArrayLike) -> float:
    """The threshold from the steepest tangent of √Id, for a transfer curve in saturation.

        √Id = √(β/(2·α))·(Vgs − Vth)

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.

    Returns:
        Vth, in V. It includes the drain's lowering of the barrier.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.4, equation 9.36.
    """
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
    """The threshold as the gate voltage at which the transconductance rises fastest, at low drain bias.

        d²Id/dVgs² is largest at Vgs = Vth

    It needs no extrapolation, so series resistance and the fall of mobility hardly move it.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.

    Returns:
        Vth, in V. It is NaN if no peak stands clear of the noise.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.4.
    """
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
    """The threshold as the gate voltage at which the channel takes over from the body in answering the gate.

        Cgc(Vth) = Cgb(Vth)

    Args:
        vg: The gate voltages, in V.
        cgc: The capacitance from the gate to source and drain at each, without the overlap, in F or F/m².
        cgb: The capacitance from the gate to the body at each, in the same unit.

    Returns:
        Vth, in V. It is NaN if the curves do not cross.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.4.
    """
    volts, channel, bulk = ascending(vg, cgc, cgb)
    return last_rise_through(volts, channel - bulk, 0.0)


@quiet
def body_effect(vsb: ArrayLike, vth: ArrayLike, *, phi: float | None = None) -> BodyEffect:
    """The body factor, surface potential and flat band, from the line of Vth against √(2φf + Vsb).

        Vth = Vfb + 2φf + γ·√(2φf + Vsb)

    Args:
        vsb: The source-to-body voltages, in V. They are positive for reverse bias.
        vth: The threshold at each, in V.
        phi: 2φf, in V, if it is known. Otherwise it is the value from 0.3 to 1.3 V that makes the line straightest.

    Returns:
        γ, 2φf and Vfb. Two biases, or an uneven doping, do not determine 2φf. Then it and Vfb are NaN, and γ is that
        for 2φf = 0.8 V.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.5, equation 9.37.

    Examples:
        >>> import numpy as np
        >>> from fitting.direct import threshold
        >>> vsb = np.array([0.0, 0.5, 1.0, 2.0])
        >>> found = threshold.body_effect(vsb, -0.9 + 0.7 + 0.6 * np.sqrt(0.7 + vsb))
        >>> print(f"{found.gamma:.2f} {found.phi:.2f} {found.vfb:.2f}")
        0.60 0.70 -0.90
    """
    bias, volts = ascending(vsb, vth)
    if phi is None:
        low, high = max(_PHI_RANGE[0], 0.01 - bias.min(initial=0.0)), _PHI_RANGE[1]
        phi = least(lambda trial: misfit(np.sqrt(trial + bias), volts), low, high) if len(bias) > 2 else NAN
    gamma, intercept = line(np.sqrt(np.nan_to_num(phi, nan=USUAL_PHI) + bias), volts)
    return BodyEffect(gamma, phi, intercept - phi)


@quiet
def dibl(vds: ArrayLike, vth: ArrayLike) -> float:
    """The coefficient of drain-induced barrier lowering, from the line of the threshold against the drain voltage.

        Vth = Vth0 − σ·Vds

    Args:
        vds: The drain-to-source voltages, in V.
        vth: The threshold at each, in V. Take them all at one constant current.

    Returns:
        σ, in V/V.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.7, equation 9.38.
    """
    return -line(vds, vth)[0]


@quiet
def swing(vgs: ArrayLike, id: ArrayLike, *, vth: float, floor: float = 0.0) -> float:
    """The subthreshold swing, from the steepest line over two decades of current below the threshold.

        S = dVgs/d(log₁₀ Id)

    If less than two decades lie between the floor and the threshold, all that does is used.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vth: The threshold voltage, in V.
        floor: The current below which the instrument measures only noise, in A.

    Returns:
        S, in V for each decade. It is NaN for less than half a decade.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.8, equation 9.39.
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
