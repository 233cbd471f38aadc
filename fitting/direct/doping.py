"""The body's doping from C-V curves, or from the threshold against body bias (section 9.3).

Capacitances are per area (F/m²), dopings in m⁻³ and depths in metres. The body is p-type.
"""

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
    """The doping at each depth, at the points at which the method holds."""

    depth: np.ndarray
    doping: np.ndarray


def from_body_factor(gamma: float, *, cox: float) -> float:
    """N = (γ·Cox)²/(2·q·εsi) (5.11)."""
    return (gamma * cox) ** 2 / (2 * _Q_EPSILON) if gamma > 0 else NAN


@quiet
def from_minimum(minimum: float, *, cox: float, temp_c: float = 27.0) -> float:
    """The mean doping from the high-frequency minimum: N = 4·Vt·Cs²·ln(N/ni)/(q·εsi), 1/Cs = 1/Cmin − 1/Cox (9.13)."""
    from jaxmos.physics.silicon import intrinsic_density

    if not 0 < minimum < cox:
        return NAN
    scale = 4 * thermal_voltage(temp_c) / _Q_EPSILON / (1 / minimum - 1 / cox) ** 2
    doping, intrinsic = 1e23, float(intrinsic_density(temp_c + 273.15))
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
    """N = 2/(q·εsi·d(1/C²)/dV) at the depth εsi·(1/C − 1/Cox), from three Debye lengths down (9.18, 9.19).

    Give a curve in deep depletion: where the surface inverts, the doping comes out too high. A `low_frequency` curve
    at the same voltages corrects for interface traps (9.22).
    """
    volts, silicon, slope = _depleting(vg, capacitance, cox)
    doping, depth = 2 / (_Q_EPSILON * slope), SILICON_PERMITTIVITY / silicon
    if low_frequency is not None:
        doping *= (1 - within(volts, *ascending(vg, low_frequency)) / cox) * (1 + silicon / cox)
    deep = depth >= _DEBYE_LENGTHS * _debye_length(doping, temp_c)
    return Profile(depth[deep], doping[deep])


@quiet
def ziegler(vg: ArrayLike, capacitance: ArrayLike, *, cox: float, temp_c: float = 27.0) -> Profile:
    """The profile right up to the surface, with Ziegler's correction for the majority carriers (9.23 to 9.27)."""
    _, silicon, slope = _depleting(vg, capacitance, cox)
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
    """N = Cox²/(q·εsi·d²Vsb/dVth²) at the depth εsi/Cox·dVsb/dVth (9.32), from three body biases or more."""
    bias, volts = ascending(vsb, vth)
    slope = np.diff(bias) / np.diff(volts)
    doping = cox**2 / _Q_EPSILON * np.diff(middles(volts)) / np.diff(slope)
    physical = np.isfinite(doping) & (doping > 0) & (slope[1:] > 0) & (slope[:-1] > 0)
    return Profile(SILICON_PERMITTIVITY / cox * middles(slope)[physical], doping[physical])


def _debye_length(doping: np.ndarray, temp_c: float) -> np.ndarray:
    return np.sqrt(SILICON_PERMITTIVITY * thermal_voltage(temp_c) / (ELEMENTARY_CHARGE * doping))
