"""Bulk silicon against temperature: band gap, intrinsic density and Fermi potential."""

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
    """The thermal voltage, which sets the scale of every Boltzmann factor.

        Vt = k·T/q

    Args:
        temp_k: The temperature T, in K.

    Returns:
        Vt, in V.

    Examples:
        >>> from jaxmos.physics import silicon
        >>> print(f"{silicon.thermal_voltage(300.0):.5f}")
        0.02585
    """
    return BOLTZMANN / ELEMENTARY_CHARGE * temp_k


def band_tail_temperature(temp_k: Real, critical_k: Real) -> Real:
    """The temperature that sets the subthreshold swing, where disorder gives the band edge an exponential tail.

    In the cold, carriers fill a tail of width k·Tc rather than a Boltzmann distribution, so the swing levels off at its
    value for Tc. A parabola joins the two limits, and meets T with equal slope:

        Teff = Tc + T²/(4·Tc)   below 2·Tc
        Teff = T                from there up

    Args:
        temp_k: The lattice temperature T, in K.
        critical_k: Tc, in K. Zero means no tail.

    Returns:
        Teff, in K.

    References:
        The two limits are those of Beckers, Jazaeri and Enz, doi:10.1109/led.2019.2963379. The parabola is ours.

    Examples:
        >>> from jaxmos.physics.silicon import band_tail_temperature
        >>> float(band_tail_temperature(0.0, 35.0)), float(band_tail_temperature(77.0, 35.0))
        (35.0, 77.0)
    """
    cold = temp_k < 2 * critical_k
    return jnp.where(cold, critical_k + temp_k * temp_k / (4 * jnp.where(cold, critical_k, 1.0)), temp_k)


def band_gap(temp_k: Real) -> Real:
    """The band gap of silicon, as SPICE computes it.

        Eg = 1.16 − 7.02e-4·T²/(T + 1108)

    At 300 K it is 9 meV below the more accurate `polynomial_band_gap`.

    Args:
        temp_k: The temperature T, in K.

    Returns:
        Eg, in eV.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.1, equation 2.3.
    """
    return 1.16 - 7.02e-4 * temp_k * temp_k / (temp_k + 1108)


def _log_intrinsic_density(temp_k: Real) -> Real:
    activation = band_gap(300.0) / thermal_voltage(300.0) - band_gap(temp_k) / thermal_voltage(temp_k)
    return math.log(_INTRINSIC_DENSITY_300K) + 1.5 * log(temp_k / 300) + 0.5 * activation


def intrinsic_density(temp_k: Real) -> Real:
    """The intrinsic carrier density, scaled from 1.45e10 cm⁻³ at T0 = 300 K.

        ni = ni(T0)·(T/T0)^1.5·exp(Eg(T0)/(2·Vt(T0)) − Eg(T)/(2·Vt(T)))

    Eg is that of `band_gap`. The value at 300 K is the one that SPICE and the book's examples use.

    Args:
        temp_k: The temperature T, in K.

    Returns:
        ni, in m⁻³.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.2, equation 2.7.
    """
    return exp(_log_intrinsic_density(temp_k))


def fermi_potential(doping: Real, temp_k: Real) -> Real:
    """The distance of the Fermi level from mid-gap in doped silicon, with all dopants ionised.

        φf = Vt·ln(N/ni)

    Args:
        doping: The doping N, in m⁻³.
        temp_k: The temperature T, in K.

    Returns:
        φf, in V. It is a magnitude: negate it for an n-type body where a sign is needed.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.3, equation 2.15.

    Examples:
        >>> from jaxmos.physics import silicon
        >>> print(f"{silicon.fermi_potential(1e21, 300.0):.3f}")
        0.288
    """
    # In logarithms throughout: below about 9 K, ni itself is too small for a float.
    return thermal_voltage(temp_k) * (log(doping) - _log_intrinsic_density(temp_k))


def body_factor(doping: Real, cox: Real) -> Real:
    """The body factor, which says how much gate voltage the depletion charge takes.

        γ = √(2·q·εsi·Nb)/Cox

    Args:
        doping: The body's doping Nb, in m⁻³.
        cox: The oxide capacitance Cox, in F/m².

    Returns:
        γ, in √V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.1, equation 5.11.
    """
    return jnp.sqrt(2 * ELEMENTARY_CHARGE * SILICON_PERMITTIVITY * doping) / cox


def polynomial_band_gap(temp_k: Real) -> Real:
    """The band gap of silicon by a three-piece fit, good to 2 meV up to 415 K.

        Eg = 1.17 + 1.059e-5·T − 6.05e-7·T²      up to 170 K
        Eg = 1.1785 − 9.025e-5·T − 3.05e-7·T²    up to 275 K
        Eg = 1.206 − 2.73e-4·T                   from there up

    The last two pieces both hold from 250 to 300 K, so the change is made midway.

    Args:
        temp_k: The temperature T, in K.

    Returns:
        Eg, in eV.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.1, equation 2.2.
    """
    cold = 1.17 + (1.059e-5 - 6.05e-7 * temp_k) * temp_k
    cool = 1.1785 - (9.025e-5 + 3.05e-7 * temp_k) * temp_k
    return jnp.where(temp_k <= 170, cold, jnp.where(temp_k < 275, cool, 1.206 - 2.73e-4 * temp_k))


def barber_intrinsic_density(temp_k: Real) -> Real:
    """The intrinsic carrier density, from the band gap extrapolated to 0 K.

        ni = 3.1e22·T^1.5·exp(−1.206/(2·Vt))

    Args:
        temp_k: The temperature T, in K.

    Returns:
        ni, in m⁻³: 1.19e16 at 300 K.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.2, equation 2.5.
    """
    return 3.1e22 * exp(1.5 * log(temp_k) - 0.603 / thermal_voltage(temp_k))


def fermi_potential_at(nominal: Real, temp_k: Real, tnom_k: Real) -> Real:
    """The Fermi potential at one temperature, from its value at another.

        φf(T) = φf(T0)·T/T0 − Vt(T)·ln(ni(T)/ni(T0))

    Args:
        nominal: φf(T0), in V.
        temp_k: The temperature T, in K.
        tnom_k: The nominal temperature T0, in K.

    Returns:
        φf(T), in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.3, equation 2.17.
    """
    growth = _log_intrinsic_density(temp_k) - _log_intrinsic_density(tnom_k)
    return nominal * temp_k / tnom_k - thermal_voltage(temp_k) * growth


def fermi_temperature_coefficient(fermi: Real, temp_k: Real) -> Real:
    """The drift of the Fermi potential with temperature.

        dφf/dT = (φf − 0.603 − 1.5·Vt)/T

    0.603 V is half of the band gap extrapolated to 0 K, as in `barber_intrinsic_density`.

    Args:
        fermi: The magnitude of φf at this temperature, in V.
        temp_k: The temperature T, in K.

    Returns:
        dφf/dT, in V/K.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.3, equation 2.16.
    """
    return (fermi - 0.603 - 1.5 * thermal_voltage(temp_k)) / temp_k


def debye_length(doping: Real, temp_k: Real) -> Real:
    """The extrinsic Debye length, over which majority carriers screen a charge.

        Ld = √(εsi·Vt/(q·Nb))

    Args:
        doping: The body's doping Nb, in m⁻³.
        temp_k: The temperature T, in K.

    Returns:
        Ld, in m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.2.3, equation 4.50.
    """
    return jnp.sqrt(SILICON_PERMITTIVITY / ELEMENTARY_CHARGE * thermal_voltage(temp_k) / doping)
