"""The doping of a p-type body, from C-V curves or from the threshold against body bias."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.direct._noise import cleaned, known_derivative
from fitting.direct._numerics import NAN, ascending, middles, quiet, thermal_voltage, within
from fitting.direct.oxide import falling_branch
from jaxmos.physics.constants import ELEMENTARY_CHARGE, SILICON_PERMITTIVITY

__all__ = ["Profile", "from_body_factor", "from_minimum", "from_threshold", "profile", "ziegler"]

_Q_EPSILON = ELEMENTARY_CHARGE * SILICON_PERMITTIVITY
_SMOOTHING = 0.03  # V
_DEBYE_LENGTHS = 3.0  # Nearer the surface than this, the depletion approximation fails.


class Profile(NamedTuple):
    """The doping against depth, at the points where the method holds. There may be none.

    Attributes:
        depth: The depths below the oxide, in m.
        doping: The doping at each, in m⁻³.
    """

    depth: np.ndarray
    doping: np.ndarray


def from_body_factor(gamma: float, *, cox: float) -> float:
    """The uniform doping that gives a body factor.

        N = (γ·Cox)²/(2·q·εsi)

    Args:
        gamma: The body factor γ, in √V.
        cox: The oxide capacitance Cox, in F/m².

    Returns:
        N, in m⁻³. It is NaN unless γ is positive.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.1, equation 5.11.

    Examples:
        >>> from fitting.direct import doping
        >>> print(f"{doping.from_body_factor(0.867, cox=1.151e-3):.1e}")
        3.0e+22
    """
    return (gamma * cox) ** 2 / (2 * _Q_EPSILON) if gamma > 0 else NAN


@quiet
def from_minimum(minimum: float, *, cox: float, temp_c: float = 27.0) -> float:
    """The mean doping of the depletion layer, from the minimum of a high-frequency C-V curve.

        N = 4·Vt·Cs²·ln(N/ni)/(q·εsi),   1/Cs = 1/Cmin − 1/Cox

    Args:
        minimum: The capacitance Cmin in strong inversion, in F/m².
        cox: The oxide capacitance Cox, in F/m².
        temp_c: The temperature, in °C.

    Returns:
        N, in m⁻³. It is NaN unless Cmin lies between zero and Cox.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.3.1, equation 9.13. The print has 2·Vt for 4·Vt.
    """
    from jaxmos.physics.silicon import intrinsic_density

    if not 0 < minimum < cox:
        return NAN
    scale = 4 * thermal_voltage(temp_c) / _Q_EPSILON / (1 / minimum - 1 / cox) ** 2
    doping, intrinsic = 1e23, float(intrinsic_density(temp_c + 273.15))
    # N stands only in a logarithm on the right, so each pass gains about a digit.
    for _ in range(20):
        doping = scale * np.log(doping / intrinsic)
    return doping


def _depleting(vg: ArrayLike, capacitance: ArrayLike, cox: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Voltage, the silicon's capacitance and d(1/C²)/dV, up to the steepest point: beyond it the surface inverts."""
    volts, farads = falling_branch(vg, capacitance)
    slope = known_derivative(cleaned(volts, farads**-2), span=_SMOOTHING)[0]
    usable = (slope > 0) & (farads < cox)
    if usable.any():
        fading = np.flatnonzero((np.arange(len(slope)) > slope.argmax()) & (slope < slope.max() / 10))
        usable[min(fading, default=len(slope)) :] = False
    return volts[usable], 1 / (1 / farads[usable] - 1 / cox), slope[usable]


@quiet
def profile(
    vg: ArrayLike, capacitance: ArrayLike, *, cox: float, low_frequency: ArrayLike | None = None, temp_c: float = 27.0
) -> Profile:
    """The doping against depth, from the slope of 1/C² in depletion.

        N = 2/(q·εsi·d(1/C²)/dVg)   at the depth   εsi·(1/C − 1/Cox)

    Give a curve in deep depletion: where the surface inverts, the doping comes out too high.

    Args:
        vg: The gate voltages, in V.
        capacitance: The gate's high-frequency capacitance C at each, in F/m².
        cox: The oxide capacitance Cox, in F/m².
        low_frequency: The low-frequency capacitance Clf at the same voltages, in F/m². With it N is multiplied by (1 −
            Clf/Cox)/(1 − C/Cox), which corrects for interface traps.
        temp_c: The temperature, in °C.

    Returns:
        The profile from three Debye lengths down. Nearer the surface the depletion approximation fails: see `ziegler`.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.3.1, equations 9.18, 9.19 and 9.22. The printed 9.18 has
        the sign of an n-type body.
    """
    volts, silicon, slope = _depleting(vg, capacitance, cox)
    doping, depth = 2 / (_Q_EPSILON * slope), SILICON_PERMITTIVITY / silicon
    if low_frequency is not None:
        doping *= (1 - within(volts, *ascending(vg, low_frequency)) / cox) * (1 + silicon / cox)
    deep = depth >= _DEBYE_LENGTHS * _debye_length(doping, temp_c)
    return Profile(depth[deep], doping[deep])


@quiet
def ziegler(vg: ArrayLike, capacitance: ArrayLike, *, cox: float, temp_c: float = 27.0) -> Profile:
    """The doping right up to the surface, with Ziegler's correction for the majority carriers.

    The curve gives g, the density of majority carriers at the surface over that in the bulk. With 1/Cs = 1/C − 1/Cox
    and a = g − ln g − 1:

        Vt·Cs²·d(1/C²)/dVg = (1 − g)/a − 2·g/(1 − g)
        N = 2/(q·εsi·d(1/C²)/dVg)·(1/(1 − g) − 2·a·g/(1 − g)³)

    The depth is √(2·a) Debye lengths.

    Args:
        vg: The gate voltages, in V.
        capacitance: The gate's high-frequency capacitance C at each, in F/m².
        cox: The oxide capacitance Cox, in F/m².
        temp_c: The temperature, in °C.

    Returns:
        The profile.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.3.1, equations 9.23 to 9.27. The printed 9.24 and 9.26 are
        wrong.
    """
    _, silicon, slope = _depleting(vg, capacitance, cox)
    # The equation for g has no closed solution, so it is tabulated and read backwards.
    bending = np.geomspace(1e4, 1e-3, 2000)  # −ln g, in thermal voltages
    g, area = np.exp(-bending), np.expm1(-bending) + bending
    g1 = (1 - g) / area - 2 * g / (1 - g)
    g2 = 1 / (1 - g) - 2 * area * g / (1 - g) ** 3
    measured = thermal_voltage(temp_c) * silicon**2 * slope
    doping = 2 / (_Q_EPSILON * slope) * within(measured, g1, g2)
    depth = _debye_length(doping, temp_c) * within(measured, g1, np.sqrt(2 * area))
    return Profile(depth[np.isfinite(depth)], doping[np.isfinite(depth)])


@quiet
def from_threshold(vsb: ArrayLike, vth: ArrayLike, *, cox: float) -> Profile:
    """The doping against depth, from the curvature of the threshold against body bias.

        N = Cox²/(q·εsi·d²Vsb/dVth²)   at the depth   (εsi/Cox)·dVsb/dVth

    Args:
        vsb: Three or more source-to-body voltages, in V. They are positive for reverse bias.
        vth: The threshold at each, in V. A second difference is taken, so they must be precise.
        cox: The oxide capacitance Cox, in F/m².

    Returns:
        The profile, without any point at which the doping or the depth comes out negative.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.3.2, equation 9.32.
    """
    bias, volts = ascending(vsb, vth)
    slope = np.diff(bias) / np.diff(volts)
    doping = cox**2 / _Q_EPSILON * np.diff(middles(volts)) / np.diff(slope)
    physical = np.isfinite(doping) & (doping > 0) & (slope[1:] > 0) & (slope[:-1] > 0)
    return Profile(SILICON_PERMITTIVITY / cox * middles(slope)[physical], doping[physical])


def _debye_length(doping: np.ndarray, temp_c: float) -> np.ndarray:
    return np.sqrt(SILICON_PERMITTIVITY * thermal_voltage(temp_c) / (ELEMENTARY_CHARGE * doping))
