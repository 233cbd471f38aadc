"""The threshold voltage of a long and wide transistor.

An implant is taken as a step: a doping Ns down to the depth Xi, and the body's Nb beneath it.
"""

import jax.numpy as jnp

from jaxmos.numerics import Real
from jaxmos.physics.constants import ELEMENTARY_CHARGE, SILICON_PERMITTIVITY
from jaxmos.physics.silicon import body_factor, fermi_temperature_coefficient

__all__ = [
    "body_root",
    "compensated",
    "critical_potential",
    "equivalent_doping",
    "from_zero_bias",
    "rational_body_effect",
    "shallow_implant",
    "step_implant",
    "temperature_coefficient",
    "uniform",
]

_POISSON = ELEMENTARY_CHARGE / (2 * SILICON_PERMITTIVITY)  # the band bending is this times N·x²


def body_root(phi: Real, vsb: Real) -> Real:
    """The root in the body effect, continued so that it stays positive under forward bias, as in SPICE.

        √(2φf + Vsb)          for Vsb ≥ −φf
        2·√φf/(1 − Vsb/φf)    below that

    The two meet with equal slope. The thresholds of this module use it wherever they have √(2φf + Vsb).

    Args:
        phi: 2φf, twice the body's Fermi potential, in V.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.

    Returns:
        The root, in √V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, the end of section 5.1.
    """
    fermi = 0.5 * phi
    forward = vsb < -fermi
    held = jnp.where(forward, -fermi, vsb)
    return jnp.sqrt(phi + held) / (1 + 0.5 * (held - vsb) / fermi)


def uniform(vsb: Real, vfb: Real, phi: Real, gamma: Real, *, gamma0: Real = 0.0) -> Real:
    """The threshold of a uniformly doped body, with an optional linear term for an implanted one.

        Vth = Vfb + 2φf + γ·√(2φf + Vsb) + γ0·(2φf + Vsb)

    Args:
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vfb: The flat-band voltage Vfb, in V.
        phi: 2φf, twice the body's Fermi potential, in V.
        gamma: The body factor γ, in √V.
        gamma0: The linear body effect γ0, without unit. It is negative if the doping falls with depth.

    Returns:
        Vth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 5.1 and 5.2.1, equations 5.14 and 5.46.

    Examples:
        >>> from jaxmos.physics import flat_band, silicon, threshold
        >>> phi = 2 * silicon.fermi_potential(3e22, 300.0)
        >>> gamma = silicon.body_factor(3e22, flat_band.oxide_capacitance(30e-9))
        >>> print(f"{threshold.uniform(0.0, -0.7, phi, gamma):.3f}")
        0.804
    """
    root = body_root(phi, vsb)
    return vfb + phi + (gamma + gamma0 * root) * root


def from_zero_bias(vsb: Real, vto: Real, phi: Real, gamma: Real) -> Real:
    """The threshold of a uniformly doped body, from its value at zero body bias.

        Vth = VT0 + γ·(√(2φf + Vsb) − √(2φf))

    Args:
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vto: The threshold VT0 at zero body bias, in V.
        phi: 2φf, twice the body's Fermi potential, in V.
        gamma: The body factor γ, in √V.

    Returns:
        Vth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.1, equation 5.16.
    """
    return vto + gamma * (body_root(phi, vsb) - jnp.sqrt(phi))


def rational_body_effect(vsb: Real, vto: Real, g11: Real, g12: Real) -> Real:
    """An empirical threshold for an implanted channel, whose body effect levels off.

        Vth = VT0 + G11·Vsb/(1 + G12·Vsb)

    Args:
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vto: The threshold VT0 at zero body bias, in V.
        g11: The slope G11 at zero bias, without unit.
        g12: The rate G12 at which it levels off, in 1/V.

    Returns:
        Vth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.1, equation 5.48.
    """
    return vto + g11 * vsb / (1 + g12 * vsb)


def shallow_implant(vsb: Real, vfb: Real, phi: Real, cox: Real, *, doping: Real, dose: Real) -> Real:
    """The threshold with an implant so shallow that it is a sheet of charge at the surface.

        Vth = Vfb + 2φf + γ·√(2φf + Vsb) + q·Di/Cox

    Args:
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vfb: The flat-band voltage Vfb, in V.
        phi: 2φf, twice the body's Fermi potential, in V.
        cox: The oxide capacitance Cox, in F/m².
        doping: The body's doping Nb, in m⁻³.
        dose: The implanted acceptors Di, in m⁻². Give a negative dose for donors.

    Returns:
        Vth, in V, with γ from the body's doping.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.1, equation 5.27.
    """
    return uniform(vsb, vfb, phi, body_factor(doping, cox)) + ELEMENTARY_CHARGE * dose / cox


def critical_potential(surface_doping: Real, depth: Real) -> Real:
    """The band bending that just depletes an implant.

        φi = q·Ns·Xi²/(2·εsi)

    Args:
        surface_doping: The implant's doping Ns, in m⁻³.
        depth: The implant's depth Xi, in m.

    Returns:
        φi, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.1, equation 5.35.
    """
    return _POISSON * surface_doping * depth * depth


def step_implant(
    vsb: Real, vfb: Real, phi: Real, cox: Real, *, doping: Real, surface_doping: Real, depth: Real
) -> Real:
    """The threshold of an implanted channel, whose body effect weakens once the depletion layer passes the implant.

    With ψ = 2φf + Vsb, and the body factors γs of the implant and γ of the body:

        Vth = Vfb + 2φf + γs·√ψ                                 for ψ ≤ `critical_potential`
        Vth = Vfb + 2φf + q·(Ns − Nb)·Xi/Cox + γ·√(ψ − V0)      beyond it
        V0 = q·(Ns − Nb)·Xi²/(2·εsi)

    Args:
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vfb: The flat-band voltage Vfb, in V.
        phi: The surface potential 2φf at threshold, in V.
        cox: The oxide capacitance Cox, in F/m².
        doping: The body's doping Nb, in m⁻³.
        surface_doping: The implant's doping Ns, in m⁻³.
        depth: The implant's depth Xi, in m.

    Returns:
        Vth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.1, equations 5.28 and 5.33 to 5.35. The text after them
        has the two ranges exchanged.
    """
    root = body_root(phi, vsb)
    within = root * root <= critical_potential(surface_doping, depth)
    excess = surface_doping - doping
    remainder = jnp.where(within, 1.0, root * root - critical_potential(excess, depth))
    beyond = ELEMENTARY_CHARGE * excess * depth / cox + body_factor(doping, cox) * jnp.sqrt(remainder)
    return vfb + phi + jnp.where(within, body_factor(surface_doping, cox) * root, beyond)


def equivalent_doping(potential: Real, *, doping: Real, surface_doping: Real, depth: Real) -> Real:
    """The uniform doping that holds the same depletion charge as an implanted channel, at one band bending.

        Neq = Ns·(φi/ψ)·(1 − r + r·√(1 + (ψ/φi − 1)/r))²,   r = Nb/Ns

    φi is the `critical_potential`. Up to there, Neq is Ns. In `uniform` it gives the same threshold as `step_implant`.

    Args:
        potential: The band bending ψ = 2φf + Vsb, in V.
        doping: The body's doping Nb, in m⁻³.
        surface_doping: The implant's doping Ns, in m⁻³.
        depth: The implant's depth Xi, in m.

    Returns:
        Neq, in m⁻³.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.1, equation 5.40.
    """
    reach = jnp.maximum(potential / critical_potential(surface_doping, depth), 1.0)
    ratio = doping / surface_doping
    return surface_doping / reach * (1 - ratio + ratio * jnp.sqrt(1 + (reach - 1) / ratio)) ** 2


def compensated(vsb: Real, vfb: Real, phi: Real, cox: Real, *, doping: Real, surface_doping: Real, depth: Real) -> Real:
    """The threshold of a PMOS whose n-type body has a fully depleted p-type layer at its surface.

        Vth = Vfb − 2φf + q·(Ns + Nb)·Xi/Cox − γ·√(2φf − Vsb + V0)
        V0 = q·(Ns + Nb)·Xi²/(2·εsi)

    Unlike the rest of this module, it has the signs of a p-channel device.

    Args:
        vsb: The source-to-body voltage Vsb, in V. It is negative for reverse bias.
        vfb: The flat-band voltage Vfb, in V.
        phi: The magnitude of 2φf, in V.
        cox: The oxide capacitance Cox, in F/m².
        doping: The body's donor doping Nb, in m⁻³.
        surface_doping: The layer's net acceptor doping Ns, in m⁻³.
        depth: The implant's depth Xi, in m.

    Returns:
        Vth, in V. It is negative for an enhancement device.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.1, equations 5.43 and 5.44.
    """
    total = surface_doping + doping
    root = body_root(phi + critical_potential(total, depth), -vsb)
    return vfb - phi + ELEMENTARY_CHARGE * total * depth / cox - body_factor(doping, cox) * root


def temperature_coefficient(
    vsb: Real, phi: Real, gamma: Real, flat_band_coefficient: Real, temp_k: Real, *, implant_potential: Real = 0.0
) -> Real:
    """The drift of the threshold with temperature.

        dVth/dT = dΦms/dT + (2 + γ/√(2φf + Vsb − V0))·dφf/dT

    dφf/dT is that of `silicon.fermi_temperature_coefficient`.

    Args:
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        phi: 2φf, twice the body's Fermi potential, in V.
        gamma: The body factor γ, in √V.
        flat_band_coefficient: dΦms/dT, in V/K, as from `flat_band.flat_band_temperature_coefficient`.
        temp_k: The temperature T, in K.
        implant_potential: V0 of `step_implant`, in V, if the depletion layer reaches beyond an implant.

    Returns:
        dVth/dT, in V/K.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.4, equations 5.117 to 5.119.
    """
    sensitivity = 0.5 * gamma / body_root(phi - implant_potential, vsb)
    return flat_band_coefficient + 2 * (1 + sensitivity) * fermi_temperature_coefficient(0.5 * phi, temp_k)
