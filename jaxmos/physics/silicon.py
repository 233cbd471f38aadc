"""Bulk silicon against temperature (Arora, MOSFET Models for VLSI Circuit Simulation, chapter 2)."""

import math

import jax.numpy as jnp

from jaxmos.numerics import Real, exp, log
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE, SILICON_PERMITTIVITY

__all__ = [
    "band_gap",
    "barber_intrinsic_density",
    "body_factor",
    "debye_length",
    "fermi_potential",
    "fermi_potential_at",
    "fermi_temperature_coefficient",
    "intrinsic_density",
    "polynomial_band_gap",
    "thermal_voltage",
]

_INTRINSIC_DENSITY_300K = 1.45e16  # m⁻³


def thermal_voltage(temp_k: Real) -> Real:
    """kT/q, in volts."""
    return BOLTZMANN / ELEMENTARY_CHARGE * temp_k


def band_tail_temperature(temp_k: Real, critical_k: Real) -> Real:
    """The temperature that sets the subthreshold swing, where disorder gives the band edge an exponential tail.

    In the cold, carriers fill a tail of width k·Tc rather than a Boltzmann distribution, so the swing levels off at
    its value for Tc (Beckers, Jazaeri and Enz, doi:10.1109/led.2019.2963379). The two limits are joined
    by the parabola Tc + T²/(4·Tc), which meets T with equal slope at 2·Tc.

    Args:
        temp_k: The lattice temperature T, in kelvins.
        critical_k: Tc, in kelvins. Zero means no tail.

    Returns:
        The effective temperature in kelvins: exactly T from 2·Tc up.

    >>> float(band_tail_temperature(0.0, 35.0)), float(band_tail_temperature(77.0, 35.0))
    (35.0, 77.0)
    """
    cold = temp_k < 2 * critical_k
    return jnp.where(cold, critical_k + temp_k * temp_k / (4 * jnp.where(cold, critical_k, 1.0)), temp_k)


def band_gap(temp_k: Real) -> Real:
    """Eg = 1.16 − 7.02e-4·T²/(T + 1108), in electronvolts (2.3)."""
    return 1.16 - 7.02e-4 * temp_k * temp_k / (temp_k + 1108)


def _log_intrinsic_density(temp_k: Real) -> Real:
    activation = band_gap(300.0) / thermal_voltage(300.0) - band_gap(temp_k) / thermal_voltage(temp_k)
    return math.log(_INTRINSIC_DENSITY_300K) + 1.5 * log(temp_k / 300) + 0.5 * activation


def intrinsic_density(temp_k: Real) -> Real:
    """ni in m⁻³, scaled from 1.45e10 cm⁻³ at 300 K (2.7)."""
    return exp(_log_intrinsic_density(temp_k))


def fermi_potential(doping: Real, temp_k: Real) -> Real:
    """φf = Vt·ln(N/ni) in volts, for a doping in m⁻³ (2.15)."""
    return thermal_voltage(temp_k) * (log(doping) - _log_intrinsic_density(temp_k))


def body_factor(doping: Real, cox: Real) -> Real:
    """γ = √(2·q·εsi·N)/Cox in √V, for a doping in m⁻³ and an oxide capacitance in F/m²."""
    return jnp.sqrt(2 * ELEMENTARY_CHARGE * SILICON_PERMITTIVITY * doping) / cox


def polynomial_band_gap(temp_k: Real) -> Real:
    """Green's three-piece fit of the band gap in electronvolts, good to 2 meV up to 415 K (2.2)."""
    cold = 1.17 + (1.059e-5 - 6.05e-7 * temp_k) * temp_k
    cool = 1.1785 - (9.025e-5 + 3.05e-7 * temp_k) * temp_k
    return jnp.where(temp_k <= 170, cold, jnp.where(temp_k < 275, cool, 1.206 - 2.73e-4 * temp_k))


def barber_intrinsic_density(temp_k: Real) -> Real:
    """ni = 3.1e22·T^1.5·exp(−1.206/2Vt), in m⁻³ (2.5)."""
    return 3.1e22 * exp(1.5 * log(temp_k) - 0.603 / thermal_voltage(temp_k))


def fermi_potential_at(nominal: Real, temp_k: Real, tnom_k: Real) -> Real:
    """φf at `temp_k`, in volts, from its value at `tnom_k` (2.17)."""
    growth = _log_intrinsic_density(temp_k) - _log_intrinsic_density(tnom_k)
    return nominal * temp_k / tnom_k - thermal_voltage(temp_k) * growth


def fermi_temperature_coefficient(fermi: Real, temp_k: Real) -> Real:
    """dφf/dT = (φf − 0.603 − 1.5·Vt)/T, in V/K (2.16)."""
    return (fermi - 0.603 - 1.5 * thermal_voltage(temp_k)) / temp_k


def debye_length(doping: Real, temp_k: Real) -> Real:
    """Ld = √(εsi·Vt/(q·N)), in metres."""
    return jnp.sqrt(SILICON_PERMITTIVITY / ELEMENTARY_CHARGE * thermal_voltage(temp_k) / doping)
