"""The parameters of a junction, from its current and its capacitance."""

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
    """The constants of I = Is·(exp((V − I·rs)/(η·Vt)) − 1).

    Attributes:
        saturation_current: Is, in A.
        ideality: η, without unit.
        resistance: The series resistance rs, in Ω.
    """

    saturation_current: float
    ideality: float
    resistance: float


class Depletion(NamedTuple):
    """The constants of C = cj0/(1 − V/potential)^grading + stray.

    Attributes:
        cj0: The junction's capacitance at zero bias, in the unit of the curve.
        potential: The built-in potential, in V.
        grading: The grading coefficient, without unit.
        stray: The stray capacitance, in the unit of the curve.
    """

    cj0: float
    potential: float
    grading: float
    stray: float


@quiet
def diode(v: ArrayLike, i: ArrayLike, *, temp_c: float = 27.0, floor: float = 0.0) -> Diode:
    """A diode's saturation current, ideality and series resistance, from its forward curve.

        V = η·Vt·ln(1 + I/Is) + rs·I

    rs is fitted to the currents above a fifth of the largest. Its drop is taken off the voltage, and Is and η then come
    from the line over the steepest two decades of ln I.

    Args:
        v: The voltages V across the junction, in V. They are positive for forward bias.
        i: The current I at each, in A. It is positive for forward bias.
        temp_c: The temperature, in °C.
        floor: The current below which the instrument measures only noise, in A.

    Returns:
        Is, η and rs. All are NaN for less than two decades of steady rise. rs alone is NaN if it drops less than 5 mV
        at the largest current.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.14.1, equations 9.93 to 9.97.

    Examples:
        >>> import numpy as np
        >>> from fitting.direct import junction
        >>> i = np.geomspace(1e-12, 1e-2, 101)
        >>> found = junction.diode(1.1 * 0.025865 * np.log1p(i / 1e-15) + 12 * i, i)
        >>> print(f"{found.saturation_current:.1e} {found.ideality:.2f} {found.resistance:.1f}")
        1.0e-15 1.10 12.0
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
    """A diode's series resistance, from how far its largest current lies to the right of the ideal line.

        rs = (V − η·Vt·ln(1 + I/Is))/I

    Args:
        v: The voltages V across the junction, in V. They are positive for forward bias.
        i: The current I at each, in A. It is positive for forward bias.
        saturation_current: Is, in A, as from `diode`.
        ideality: η, without unit, likewise.
        temp_c: The temperature, in °C.

    Returns:
        rs, in Ω.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.14.1, equation 9.95.
    """
    volts, amps = paired(v, i)
    if not len(amps):
        return NAN
    top = amps.argmax()
    return (volts[top] - ideality * thermal_voltage(temp_c) * np.log1p(amps[top] / saturation_current)) / amps[top]


@quiet
def capacitance(v: ArrayLike, c: ArrayLike, *, stray: float | None = 0.0) -> Depletion:
    """The depletion law of a junction, with the potential that makes ln C straightest against ln(1 − V/φ).

        C = Cj0/(1 − V/φ)^m + Cstray

    Points beyond 0.3 V of forward bias are not used, since the diffusion capacitance sets in there.

    Args:
        v: The voltages V across the junction, in V. They are positive for forward bias.
        c: The capacitance C at each, in F, F/m or F/m².
        stray: Cstray, in the same unit. With None it is found too, which takes a very clean curve.

    Returns:
        Cj0, φ, m and Cstray. They are NaN for fewer than four points, or five if Cstray is sought. Cj0, φ and m are NaN
        too if the best φ is not between 0.1 and 3 V.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.14.2, equation 9.98.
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
    """The parts of a junction's current or capacitance that belong to its bottom and to its side wall.

        total = a·area + p·perimeter

    Each junction counts by its relative error.

    Args:
        area: The area of each junction, in m².
        perimeter: The perimeter of each, in m.
        total: The saturation current of each in A, or its capacitance in F.

    Returns:
        a for each m², and p for each m. Both are NaN unless two junctions differ clearly in shape.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.2, equation 3.26. It is that sum, with one side wall.
    """
    areas, perimeters, totals = paired(area, perimeter, total)
    shapes = np.stack([areas, perimeters], axis=1)[totals > 0] / totals[totals > 0, None]
    scale = np.abs(shapes).max(axis=0, initial=0.0)
    if not scale.all():
        return NAN, NAN
    solution, _, rank, _ = np.linalg.lstsq(shapes / scale, np.ones(len(shapes)), rcond=0.02)
    return (solution[0] / scale[0], solution[1] / scale[1]) if rank == 2 else (NAN, NAN)
