"""How a short channel and the drain's voltage move the threshold.

The junctions hold some of the depletion charge, which the gate then need not. A sharing factor Fl is the gate's share.
A DIBL coefficient σ is the fall of the threshold for each volt on the drain. Together:

    Vth = Vfb + 2φf + Fl·γ·√(2φf + Vsb) − σ·Vds
"""

import math

import jax.numpy as jnp

from jaxmos.numerics import Real, exp, exprel, power, safe_sqrt, smooth_max
from jaxmos.physics.constants import ELEMENTARY_CHARGE, MICRON, SILICON_PERMITTIVITY
from jaxmos.physics.threshold import step_implant

__all__ = [
    "buried_channel_sharing",
    "capacitive_dibl",
    "dang_sharing",
    "doping_sharing",
    "drain_biased_body_factor",
    "drain_biased_sharing",
    "empirical_dibl",
    "fixed_angle_roll_off",
    "fourier_roll_off",
    "masuda_dibl",
    "reverse_short_channel_shift",
    "voltage_doping_threshold",
    "yau_sharing",
]


def _shared_length(depth: Real, xj: Real) -> Real:
    """Xc = Xj·(√(1 + 2·Xdm/Xj) − 1) (5.65)."""
    return 2 * depth / (jnp.sqrt(1 + 2 * depth / xj) + 1)


def yau_sharing(length: Real, depth: Real, xj: Real, *, rounding: float = 0.0) -> Real:
    """Yau's sharing factor, for a gate that holds a trapezoid of the depletion charge.

        Fl = 1 − Xj/L·(√(1 + 2·Xdm/Xj) − 1)

    It stops at ½, where the junctions' depletion layers meet and the trapezoid has become a triangle.

    Args:
        length: The channel's length L, in m.
        depth: The depth Xdm of the depletion layer under the gate, in m.
        xj: The junction depth Xj, in m.
        rounding: The width over which that corner is smoothed, in the factor itself. Zero leaves it sharp.

    Returns:
        Fl, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.1, equations 5.67 and 5.70.

    Examples:
        >>> from jaxmos.physics import short_channel
        >>> print(f"{short_channel.yau_sharing(1e-6, 0.3e-6, 0.2e-6):.2f}")
        0.80
    """
    factor = 1 - _shared_length(depth, xj) / length
    return smooth_max(factor, 0.5, rounding) if rounding else jnp.maximum(factor, 0.5)


def drain_biased_sharing(length: Real, source_depth: Real, drain_depth: Real, xj: Real) -> Real:
    """Yau's sharing factor, with a depletion depth for each junction.

        Fl = 1 − Xj/(2·L)·(√(1 + 2·Xsd/Xj) + √(1 + 2·Xdd/Xj) − 2)

    Args:
        length: The channel's length L, in m.
        source_depth: The depletion depth Xsd at the source, in m.
        drain_depth: The depletion depth Xdd at the drain, in m.
        xj: The junction depth Xj, in m.

    Returns:
        Fl, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.3, equation 5.94.
    """
    return 1 - 0.5 * (_shared_length(source_depth, xj) + _shared_length(drain_depth, xj)) / length


def dang_sharing(length: Real, depth: Real, xj: Real, *, side_diffusion: Real = 0.7) -> Real:
    """Dang's sharing factor, for an elliptical depletion boundary round a cylindrical junction, as in SPICE's level 3.

        Fl = 1 − Xj/L·((c + a)·√(1 − (r/(1 + r))²) − a),   r = Xdm/Xj
        c = 0.0631353 + 0.8013292·r − 0.01110777·r²

    Args:
        length: The channel's length L, in m.
        depth: The depth Xdm of the depletion layer under the gate, in m.
        xj: The junction depth Xj, in m.
        side_diffusion: a, the junction's sideways reach over its depth, without unit.

    Returns:
        Fl, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.1, equations 5.73 to 5.75.
    """
    ratio = depth / xj
    lateral = 0.0631353 + (0.8013292 - 0.01110777 * ratio) * ratio
    return 1 - xj / length * ((lateral + side_diffusion) * jnp.sqrt(1 + 2 * ratio) / (1 + ratio) - side_diffusion)


def doping_sharing(length: Real, doping: Real, kl: Real) -> Real:
    """An empirical sharing factor, which needs no junction depth.

        Fl = 1 − Kl/(L·√Nb)

    Args:
        length: The channel's length L, in m.
        doping: The body's doping Nb, in m⁻³.
        kl: The fitted constant Kl, in 1/√m.

    Returns:
        Fl, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.1, equation 5.77.
    """
    return 1 - kl / (length * jnp.sqrt(doping))


def buried_channel_sharing(length: Real, depth: Real, junction_width: Real, xj: Real) -> Real:
    """The sharing factor of a compensated device, whose channel lies beneath the surface.

        Fl = 1 − (√((Xj + Xsd)² − Xdm²) − Xj)/L

    Args:
        length: The channel's length L, in m.
        depth: The depth Xdm of the depletion layer under the gate, in m.
        junction_width: The width Xsd of the source's depletion layer, in m.
        xj: The junction depth Xj, in m.

    Returns:
        Fl, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.1, equation 5.78.
    """
    return 1 - (safe_sqrt((xj + junction_width) ** 2 - depth * depth) - xj) / length


def fixed_angle_roll_off(length: Real, potential: Real, cox: Real, tangent: Real) -> Real:
    """The fall of the threshold if the sides of the gate's trapezoid keep one slope at every bias.

        ΔVth = 2·εsi·ψ/(Cox·L·tan α1)

    Args:
        length: The channel's length L, in m.
        potential: The band bending ψ = 2φf + Vsb, in V.
        cox: The oxide capacitance Cox, in F/m².
        tangent: tan α1, the depletion depth over the length that each junction takes, without unit.

    Returns:
        The fall ΔVth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.1, equation 5.76. The print lacks the 2.
    """
    return 2 * SILICON_PERMITTIVITY / (cox * tangent) * potential / length


def reverse_short_channel_shift(length: Real, peak_shift: Real, decay_length: Real) -> Real:
    """The rise of the threshold from a fixed charge that decays inwards from both ends of the channel.

        ΔVth = 2·(Q0/Cox)·(G0/L)·(1 − exp(−L/G0))

    Args:
        length: The channel's length L, in m.
        peak_shift: Q0/Cox, the shift that the charge at one end would give if it filled the channel, in V.
        decay_length: The length G0 over which the charge decays, in m.

    Returns:
        The rise ΔVth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.1, equation 5.81.
    """
    return 2 * peak_shift * exprel(-length / decay_length)


def fourier_roll_off(length: Real, vds: Real, vsb: Real, built_in: Real, tox: Real, box_depth: Real) -> Real:
    """Ratnakumar and Meindl's fall of the threshold, from a Fourier series of the two-dimensional potential.

        ΔVth = 6·tox/d1·(2·(φbi + Vsb) + Vds)·exp(−π·L/(4·d1))

    Args:
        length: The channel's length L, in m.
        vds: The drain-to-source voltage Vds, in V.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        built_in: The built-in potential φbi of the source and drain junctions, in V.
        tox: The oxide thickness, in m.
        box_depth: The depth d1 of the box that stands for the doping profile, in m.

    Returns:
        The fall ΔVth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.3, equation 5.99.
    """
    return 6 * tox / box_depth * (2 * (built_in + vsb) + vds) * exp(-0.25 * math.pi * length / box_depth)


def voltage_doping_threshold(
    length: Real,
    vds: Real,
    vsb: Real,
    vfb: Real,
    phi: Real,
    cox: Real,
    *,
    doping: Real,
    surface_doping: Real,
    implant_depth: Real,
    built_in: Real,
    spreading: Real = 1.0,
) -> Real:
    """The threshold of a short implanted channel, with the drain's field taken as a loss of doping.

        B = φbi + Vsb − η·2φf
        Neff = Ns − 2·εsi·(Vds + 2·B + 2·√(B·(B + Vds)))/(q·L²)

    The threshold is that of `threshold.step_implant` with Neff for Ns. The loss stops when almost no doping is left,
    which is punch-through.

    Args:
        length: The channel's length L, in m.
        vds: The drain-to-source voltage Vds, in V.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vfb: The flat-band voltage Vfb, in V.
        phi: 2φf, twice the body's Fermi potential, in V.
        cox: The oxide capacitance Cox, in F/m².
        doping: The body's doping Nb, in m⁻³.
        surface_doping: The implant's doping Ns, in m⁻³.
        implant_depth: The implant's depth Xi, in m.
        built_in: The built-in potential φbi of the source and drain junctions, in V.
        spreading: The spreading parameter η, without unit.

    Returns:
        Vth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.3, equations 5.100 to 5.102. The printed 5.101 lacks its
        last Vsb, and 5.102 has a wrong sign and wrong dimensions.
    """
    barrier = built_in + vsb - spreading * phi
    curvature = vds + 2 * barrier + 2 * safe_sqrt(barrier * (barrier + vds))
    loss = 2 * SILICON_PERMITTIVITY / ELEMENTARY_CHARGE * curvature / (length * length)
    left = jnp.maximum(surface_doping - loss, 1e-6 * surface_doping)
    return step_implant(vsb, vfb, phi, cox, doping=doping, surface_doping=left, depth=implant_depth)


def empirical_dibl(
    length: Real, vsb: Real, cox: Real, *, sigma0: Real = 1.0, sigma1: Real = 0.0, exponent: Real = 1.0
) -> Real:
    """The DIBL coefficient as a power of the length. The defaults give the solution of Laplace's equation.

        σ = εsi·(σ0 + σ1·Vsb)/(π·Cox·L)·(1 µm/L)^(m − 1)

    Args:
        length: The channel's length L, in m.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        cox: The oxide capacitance Cox, in F/m².
        sigma0: σ0, without unit.
        sigma1: σ1, in 1/V.
        exponent: The power m of the length. The reference of 1 µm keeps the units of σ0 and σ1 the same for any m.

    Returns:
        σ, in V/V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.3, equations 5.105 and 5.106.
    """
    reach = SILICON_PERMITTIVITY / (math.pi * cox * length) * power(MICRON / length, exponent - 1)
    return reach * (sigma0 + sigma1 * vsb)


def masuda_dibl(length: Real, vds: Real, vsb: Real, built_in: Real, *, scale: Real, exponent: Real) -> Real:
    """Masuda's DIBL coefficient, which grows with the junctions' reverse bias.

        σ = (η0/Cox)·(2·φbi + Vsb + Vds)·(1 µm/L)^m

    Args:
        length: The channel's length L, in m.
        vds: The drain-to-source voltage Vds, in V.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        built_in: The built-in potential φbi of the source and drain junctions, in V.
        scale: The fitted η0/Cox, in 1/V.
        exponent: The power m of the length.

    Returns:
        σ, in V/V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.3, equation 5.107.
    """
    return scale * (2 * built_in + vsb + vds) * power(MICRON / length, exponent)


def capacitive_dibl(length: Real, potential: Real, gamma: Real, cox: Real, eta0: Real) -> Real:
    """The DIBL coefficient, as a divider between the drain's capacitance to the channel and the gate's and the body's.

        σ = η0·εsi/(L·(Cox + Cd)),   Cd = γ·Cox/(2·√ψ)

    Args:
        length: The channel's length L, in m.
        potential: The band bending ψ = 2φf + Vsb, in V.
        gamma: The body factor γ, in √V.
        cox: The oxide capacitance Cox, in F/m².
        eta0: The fitted factor η0, without unit.

    Returns:
        σ, in V/V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.3, equations 5.109 and 5.110. The printed 5.110 has φf
        for 2φf.
    """
    return eta0 * SILICON_PERMITTIVITY / (length * cox * (1 + 0.5 * gamma / jnp.sqrt(potential)))


def drain_biased_body_factor(vds: Real, vsb: Real, phi: Real, gamma: Real, g1: Real) -> Real:
    """A body factor that falls with the drain's reverse bias, as another way to describe DIBL.

        γeff = γ − G1·(√(2φf + Vsb + Vds) − √(2φf))

    Args:
        vds: The drain-to-source voltage Vds, in V.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        phi: 2φf, twice the body's Fermi potential, in V.
        gamma: The body factor γ, in √V.
        g1: The fitted G1, without unit.

    Returns:
        γeff, in √V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.3, equation 5.111. The print has Vbs, which we take for
        the reverse bias Vsb.
    """
    return gamma - g1 * (safe_sqrt(phi + vsb + vds) - jnp.sqrt(phi))
