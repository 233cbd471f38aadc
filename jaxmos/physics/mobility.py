"""The mobility and velocity of carriers, in the bulk and in an inversion layer.

Mobilities are in m²/(V·s), which is 10⁴ of the customary cm²/(V·s). Fields are magnitudes.
"""

from collections.abc import Mapping
from typing import TypeVar

import jax.numpy as jnp

from jaxmos._errors import JaxmosError
from jaxmos.numerics import Real, exp, power, safe_power
from jaxmos.physics.constants import SILICON_PERMITTIVITY

__all__ = [
    "average_effective_field",
    "bulk_mobility",
    "bulk_mobility_at",
    "drift_velocity",
    "effective_field",
    "electron_saturation_velocity",
    "empirical_mobility",
    "hyperbolic_velocity",
    "linear_saturation_velocity",
    "mobility_at",
    "power_law_mobility",
    "saturation_velocity",
    "scattering_mobility",
    "two_region_velocity",
    "universal_mobility",
]

_Row = TypeVar("_Row")
# The least and the greatest mobility, the reference doping and the exponent (table 2.2).
_DOPANTS = {
    "arsenic": (52.2e-4, 1417e-4, 9.68e22, 0.680),
    "phosphorus": (68.5e-4, 1414e-4, 9.20e22, 0.711),
    "boron": (44.9e-4, 470.5e-4, 2.23e23, 0.719),
}
# The least mobility, the lattice term's coefficient and exponent, and the reference doping (2.25).
_CARRIERS = {"electron": (88e-4, 7.4e4, -2.33, 1.26e23), "hole": (54.3e-4, 1.36e4, -2.23, 2.35e23)}
_SATURATION = {"electron": (1e5, -0.87), "hole": (8.37e4, -0.52)}


def _row(table: Mapping[str, _Row], name: str) -> _Row:
    if name not in table:
        raise JaxmosError(f"'{name}' is not known here. Use one of: {', '.join(table)}.")
    return table[name]


def bulk_mobility(doping: Real, dopant: str) -> Real:
    """The mobility of the majority carriers in doped silicon at 300 K.

        µ = µmin + (µmax − µmin)/(1 + (N/Nref)^a)

    Args:
        doping: The doping N, in m⁻³.
        dopant: "arsenic", "phosphorus" or "boron". It chooses the four constants.

    Returns:
        µ, in m²/(V·s).

    Raises:
        JaxmosError: If the dopant is not one of the three.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.4.1, equation 2.23. The constants are those of table 2.2.

    Examples:
        >>> from jaxmos.physics import mobility
        >>> print(f"{1e4 * mobility.bulk_mobility(1e23, 'phosphorus'):.0f} cm²/(V·s)")
        721 cm²/(V·s)
    """
    least, greatest, reference, exponent = _row(_DOPANTS, dopant)
    return least + (greatest - least) / (1 + safe_power(doping / reference, exponent))


def bulk_mobility_at(doping: Real, temp_k: Real, carrier: str = "electron") -> Real:
    """The bulk mobility against doping and temperature.

    With t = T/300 K and a = 0.88·t^−0.146, in cm²/(V·s) and for N in cm⁻³:

        µn = 88·t^−0.57 + 7.4e8·T^−2.33/(1 + (N/(1.26e17·t^2.4))^a)
        µp = 54.3·t^−0.57 + 1.36e8·T^−2.23/(1 + (N/(2.35e17·t^2.4))^a)

    Args:
        doping: The doping N, in m⁻³.
        temp_k: The temperature T, in K.
        carrier: "electron" or "hole".

    Returns:
        µ, in m²/(V·s).

    Raises:
        JaxmosError: If the carrier is neither of the two.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.4.1, equation 2.25. The print has 10³ for 10⁸, and
        multiplies N by t^2.4 where it should divide.
    """
    least, lattice, exponent, reference = _row(_CARRIERS, carrier)
    warmth = temp_k / 300
    impurity = safe_power(doping / (reference * power(warmth, 2.4)), 0.88 * power(warmth, -0.146))
    return least * power(warmth, -0.57) + lattice * power(temp_k, exponent) / (1 + impurity)


def mobility_at(nominal: Real, temp_k: Real, tnom_k: Real, exponent: Real = 1.5) -> Real:
    """A mobility that phonons limit, at one temperature, from its value at another.

        µ(T) = µ(T0)·(T/T0)^−m

    Args:
        nominal: µ(T0), in m²/(V·s).
        temp_k: The temperature T, in K.
        tnom_k: The nominal temperature T0, in K.
        exponent: The power m, without unit.

    Returns:
        µ(T), in m²/(V·s).

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.9.1, equation 6.228.
    """
    return nominal * power(temp_k / tnom_k, -exponent)


def effective_field(body_charge: Real, channel_charge: Real, zeta: Real = 0.5) -> Real:
    """The mean vertical field that the carriers of an inversion layer feel.

        E = (Qb + ζ·Qi)/εsi

    Args:
        body_charge: The magnitude Qb of the depletion charge, in C/m².
        channel_charge: The magnitude Qi of the inversion charge, in C/m².
        zeta: The weight ζ of the inversion charge: 0.5 for electrons, and 0.25 to 0.3 for holes.

    Returns:
        E, in V/m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.6.1, equation 6.148.
    """
    return (body_charge + zeta * channel_charge) / SILICON_PERMITTIVITY


def average_effective_field(
    overdrive: Real, vds: Real, body_term: Real, alpha: Real, cox: Real, zeta: Real = 0.5
) -> Real:
    """The effective field at the mean of the source's and the drain's voltages, in the linear region.

        E = Cox/εsi·(γ·√(2φf + Vsb) + (α − 1)·Vds/2 + ζ·(Vgt − α·Vds/2))

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V.
        body_term: γ·√(2φf + Vsb), in V.
        alpha: The bulk-charge factor α = 1 + γ·δ, without unit.
        cox: The oxide capacitance Cox, in F/m².
        zeta: The weight ζ of the inversion charge: 0.5 for electrons, and 0.25 to 0.3 for holes.

    Returns:
        E, in V/m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.6.1, equation 6.149.
    """
    return cox * effective_field(body_term + 0.5 * (alpha - 1) * vds, overdrive - 0.5 * alpha * vds, zeta)


def power_law_mobility(low_field: Real, field: Real, onset: Real, exponent: Real) -> Real:
    """The surface mobility as a power of the field, as in SPICE's level 2.

        µ = µ0·(E0/E)^ν   above E0, and µ0 below it

    Args:
        low_field: The low-field mobility µ0, in m²/(V·s).
        field: The effective vertical field E, in V/m. Level 2 takes Cox·(Vgs − Vth − ut·Vds)/εsi.
        onset: The field E0 at which the mobility starts to fall, in V/m.
        exponent: The power ν, without unit.

    Returns:
        µ, in m²/(V·s).

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.6.1, equations 6.140 and 6.155.
    """
    return low_field * power(jnp.maximum(field / onset, 1.0), -exponent)


def universal_mobility(low_field: Real, field: Real, halving_field: Real, exponent: Real = 1.0) -> Real:
    """The surface mobility on the universal curve, which depends on the effective field alone.

        µ = µ0/(1 + (E/E0)^ν)

    Args:
        low_field: The low-field mobility µ0, in m²/(V·s).
        field: The effective vertical field E, in V/m.
        halving_field: The field E0 at which the mobility has halved, in V/m.
        exponent: The power ν, without unit.

    Returns:
        µ, in m²/(V·s).

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.6.1, equations 6.141 and 6.142.
    """
    return low_field / (1 + safe_power(field / halving_field, exponent))


def scattering_mobility(
    low_field: Real, field: Real, phonon_field: Real, roughness_field: Real, exponent: Real = 2.0
) -> Real:
    """The surface mobility under scattering by phonons and by surface roughness.

        µ = µ0/(1 + (E/E1)^0.3 + (E/E2)^m)

    Args:
        low_field: The low-field mobility µ0, in m²/(V·s).
        field: The effective vertical field E, in V/m.
        phonon_field: The field E1 at which phonons alone would halve the mobility, in V/m.
        roughness_field: The field E2 at which roughness alone would halve it, in V/m.
        exponent: The power m: 2 for electrons, and 1 for holes.

    Returns:
        µ, in m²/(V·s).

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.6.1, equation 6.143. Equation 6.227 restates it with the
        phonon term's power negative, which we take for a misprint.
    """
    return low_field / (1 + safe_power(field / phonon_field, 0.3) + safe_power(field / roughness_field, exponent))


def empirical_mobility(
    low_field: Real,
    overdrive: Real,
    theta: Real,
    *,
    body_term: Real = 0.0,
    vsb: Real = 0.0,
    theta_b: Real = 0.0,
    vds: Real = 0.0,
    theta_c: Real = 0.0,
    size_term: Real = 0.0,
) -> Real:
    """The surface mobility in terms of the terminal voltages. Each optional term is off by default.

        µ = µ0/(1 + A/L + B/W + θ·(Vgt + 2·γ·√(2φf + Vsb)) + θb·Vsb + θc·Vds)

    Args:
        low_field: The low-field mobility µ0, in m²/(V·s).
        overdrive: Vgt = Vgs − Vth, in V.
        theta: The mobility's degradation θ by the gate, in 1/V.
        body_term: γ·√(2φf + Vsb), in V. It and `theta_b` are two ways to describe one effect.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        theta_b: The degradation θb by the body, in 1/V.
        vds: The drain-to-source voltage Vds, in V.
        theta_c: Its degradation θc = 1/(L·Ec) by the drain, in 1/V.
        size_term: A/L + B/W, without unit.

    Returns:
        µ, in m²/(V·s).

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 6.6.1 and 6.6.2, equations 6.151, 6.153, 6.154, 6.156 and
        6.166.
    """
    return low_field / (1 + size_term + theta * (overdrive + 2 * body_term) + theta_b * vsb + theta_c * vds)


def drift_velocity(field: Real, mobility: Real, vsat: Real, exponent: Real = 2.0) -> Real:
    """The velocity of carriers at any field, as it levels off towards saturation.

        v = µ·E/(1 + (µ·E/vsat)^ν)^(1/ν)

    Args:
        field: The field E along the channel, in V/m.
        mobility: The mobility µ, in m²/(V·s).
        vsat: The saturation velocity, in m/s.
        exponent: The power ν: 2 for electrons, and 1 for holes.

    Returns:
        v, in m/s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 2.4.1 and 6.6.2, equations 2.24 and 6.157.
    """
    return mobility * field * power(1 + safe_power(mobility * field / vsat, exponent), -1 / exponent)


def hyperbolic_velocity(field: Real, mobility: Real, vsat: Real, delta0: Real = 1.0) -> Real:
    """A law of velocity against field that is simple enough to integrate along the channel.

        v = µ·E/(1 + δ0·µ·E/vsat)

    Args:
        field: The field E along the channel, in V/m.
        mobility: The mobility µ, in m²/(V·s).
        vsat: The saturation velocity, in m/s.
        delta0: δ0, from 0 to 1. Below 1 the velocity reaches vsat at a finite field, and the law holds only up to
            there.

    Returns:
        v, in m/s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.6.2, equation 6.159.
    """
    return mobility * field / (1 + delta0 * mobility * field / vsat)


def two_region_velocity(field: Real, mobility: Real, critical_field: Real) -> Real:
    """A velocity that follows a hyperbola up to a critical field, and is constant beyond it.

        v = µ·E/(1 + E/Ec)   up to Ec
        v = µ·Ec/2           beyond it

    Args:
        field: The field E along the channel, in V/m.
        mobility: The mobility µ, in m²/(V·s).
        critical_field: Ec = 2·vsat/µ, in V/m.

    Returns:
        v, in m/s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.6.2, equation 6.161.
    """
    return hyperbolic_velocity(jnp.minimum(field, critical_field), mobility, mobility * critical_field)


def electron_saturation_velocity(temp_k: Real) -> Real:
    """The saturation velocity of electrons in bulk silicon, down to 77 K.

        vsat = 2.4e5/(1 + 0.8·exp(T/600))

    Args:
        temp_k: The temperature T, in K.

    Returns:
        vsat, in m/s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.4.1, equation 2.26. Two equations have that number, and
        this is the first.
    """
    return 2.4e5 / (1 + 0.8 * exp(temp_k / 600))


def saturation_velocity(temp_k: Real, carrier: str = "electron") -> Real:
    """The saturation velocity in bulk silicon as a power of the temperature, from 245 to 430 K.

        vsat = 1e5·(T/300)^−0.87      for electrons
        vsat = 8.37e4·(T/300)^−0.52   for holes

    Args:
        temp_k: The temperature T, in K.
        carrier: "electron" or "hole".

    Returns:
        vsat, in m/s.

    Raises:
        JaxmosError: If the carrier is neither of the two.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.4.1, equation 2.26. Two equations have that number, and
        this is the second.
    """
    nominal, exponent = _row(_SATURATION, carrier)
    return nominal * power(temp_k / 300, exponent)


def linear_saturation_velocity(nominal: Real, temp_k: Real, tnom_k: Real, slope: Real) -> Real:
    """The saturation velocity as a straight line in temperature.

        vsat(T) = vsat(T0) − βv·(T − T0)

    Args:
        nominal: vsat(T0), in m/s.
        temp_k: The temperature T, in K.
        tnom_k: The nominal temperature T0, in K.
        slope: βv, the velocity lost for each kelvin, in m/(s·K).

    Returns:
        vsat(T), in m/s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.9.1, equation 6.232.
    """
    return nominal - slope * (temp_k - tnom_k)
