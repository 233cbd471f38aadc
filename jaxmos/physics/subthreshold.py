"""Weak inversion, and the ways to join its current to that of strong inversion."""

import math
from collections.abc import Callable

import jax.numpy as jnp

from jaxmos.numerics import Real, exp, expm1, exprel, log, softplus
from jaxmos.physics.charge import depletion_charge
from jaxmos.physics.constants import ELEMENTARY_CHARGE, SILICON_PERMITTIVITY
from jaxmos.physics.junction import depletion_width

__all__ = [
    "cubic_join",
    "depleted_potential",
    "diffusion_current",
    "exponential_current",
    "limited_join",
    "logarithmic_join",
    "onset_join",
    "saturated_current",
    "short_channel_current",
    "slope_factor",
    "smooth_overdrive",
    "swing",
]


def depleted_potential(gate_drive: Real, gamma: Real) -> Real:
    """The surface potential where there is no channel, so that the depletion charge alone balances the gate's.

        ψ = (√(γ²/4 + Vgb − Vfb) − γ/2)²

    Args:
        gate_drive: Vgb − Vfb, in V.
        gamma: The body factor γ, in √V.

    Returns:
        ψ, in V. It is zero in accumulation.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.5, equation 6.90.
    """
    return gate_drive - depletion_charge(gate_drive, gamma)


def slope_factor(potential: Real, gamma: Real, eta0: Real = 1.0) -> Real:
    """The gate voltage that it takes to move the surface potential by one volt.

        η = η0 + γ/(2·√ψ)

    Args:
        potential: The band bending ψ = 2φf + Vsb, in V.
        gamma: The body factor γ, in √V.
        eta0: η0 = 1 + Cit/Cox, which allows for interface traps, without unit.

    Returns:
        η, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.5, equations 6.102 and 6.103.
    """
    return eta0 + 0.5 * gamma / jnp.sqrt(potential)


def swing(potential: Real, gamma: Real, vt: Real, eta0: Real = 1.0) -> Real:
    """The subthreshold swing of a long channel: the gate voltage for each decade of current.

        S = ln 10·Vt·(η0 + γ/(2·√ψ))/(1 − Vt/(2·ψ))

    Args:
        potential: The surface potential ψ at which the swing is taken, in V.
        gamma: The body factor γ, in √V.
        vt: The thermal voltage Vt = kT/q, in V.
        eta0: η0 = 1 + Cit/Cox, which allows for interface traps, without unit.

    Returns:
        S, in V for each decade.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.5, equation 6.112.

    Examples:
        >>> from jaxmos.physics import subthreshold
        >>> print(f"{1e3 * subthreshold.swing(0.64, 0.4, 0.02585):.0f} mV")
        76 mV
    """
    return math.log(10) * vt * slope_factor(potential, gamma, eta0) / (1 - 0.5 * vt / potential)


def diffusion_current(gate_drive: Real, vds: Real, vsb: Real, beta: Real, phi: Real, gamma: Real, vt: Real) -> Real:
    """The current of a long channel in weak inversion, from its surface potential.

        Ids = β·γ/(2·√ψ)·Vt²·exp((ψ − 2φf − Vsb)/Vt)·(1 − exp(−Vds/Vt))

    ψ is that of `depleted_potential`. It is held at Vt or above, so that the current stays finite at flat band.

    Args:
        gate_drive: Vgb − Vfb, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        beta: The gain β = µ·Cox·W/L, in A/V².
        phi: 2φf, twice the body's Fermi potential, in V.
        gamma: The body factor γ, in √V.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.5, equation 6.96.
    """
    psi = jnp.maximum(depleted_potential(gate_drive, gamma), vt)
    return -0.5 * beta * gamma / jnp.sqrt(psi) * vt * vt * exp((psi - phi - vsb) / vt) * expm1(-vds / vt)


def exponential_current(overdrive: Real, vds: Real, beta: Real, eta: Real, vt: Real) -> Real:
    """The current of a long channel in weak inversion, in terms of the threshold.

        Ids = β·(η − 1)·Vt²·exp(Vgt/(η·Vt))·(1 − exp(−Vds/Vt))

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        beta: The gain β = µ·Cox·W/L, in A/V².
        eta: The slope factor η, without unit.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Ids, in A. It holds below threshold.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.5, equation 6.104.
    """
    return -beta * (eta - 1) * vt * vt * exp(overdrive / (eta * vt)) * expm1(-vds / vt)


def saturated_current(overdrive: Real, beta: Real, eta: Real, vt: Real, scale: Real = 1.0) -> Real:
    """The current in weak inversion for Vds above about 3·Vt, with a fitted prefactor.

        Ids = β·m·(η·Vt)²·exp(Vgt/(η·Vt))

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        beta: The gain β = µ·Cox·W/L, in A/V².
        eta: The slope factor η, without unit.
        vt: The thermal voltage Vt = kT/q, in V.
        scale: The fitted factor m, without unit.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.5, equation 6.105.
    """
    return beta * scale * (eta * vt) ** 2 * exp(overdrive / (eta * vt))


def short_channel_current(
    overdrive: Real,
    vds: Real,
    vsb: Real,
    vt: Real,
    *,
    width: Real,
    length: Real,
    mobility: Real,
    doping: Real,
    source_density: Real,
    built_in: Real,
    eta0: Real,
    zeta0: Real = 0.0,
    thickness_factor: Real = 1.0,
    potential: Real = 0.5,
) -> Real:
    """The current of a short channel in weak inversion, which diffuses between the junctions' depletion layers.

        Ids = q·W·µ·Vt·t·ns/(L − Xsd − Xdd)·exp(Vgt/(η·Vt))·(1 − exp(−Vds/Vt))
        t = ζ′·√(εsi·Vt²/(2·q·Nb·(Vt + Vsb + ψ)))
        η = η0/(1 + ζ0·√(Vsb + ψ))

    Xsd and Xdd are the widths that φbi − ψ and φbi − ψ + Vds deplete, as in `junction.depletion_width`.

    Args:
        overdrive: Vgt = Vgs − Vth, in V, for a threshold that includes DIBL.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vt: The thermal voltage Vt = kT/q, in V.
        width: The channel's width W, in m.
        length: The channel's length L, in m.
        mobility: The mobility µ, in m²/(V·s).
        doping: The body's doping Nb, in m⁻³.
        source_density: The density ns of electrons at the source end, at threshold, in m⁻³.
        built_in: The built-in potential φbi of the source and drain junctions, in V.
        eta0: The fitted slope factor η0, without unit.
        zeta0: Its fall ζ0 with body bias, in 1/√V.
        thickness_factor: The fitted factor ζ′ on the channel's thickness t, without unit.
        potential: The mean surface potential ψ, in V.

    Returns:
        Ids, in A. It is NaN once the depletion layers meet, at punch-through.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.4, equations 6.210 and 6.211.
    """
    barrier = built_in - potential
    neutral = length - depletion_width(doping, barrier) - depletion_width(doping, barrier + vds)
    thickness = thickness_factor * jnp.sqrt(
        SILICON_PERMITTIVITY * vt * vt / (2 * ELEMENTARY_CHARGE * doping * (vt + vsb + potential))
    )
    eta = eta0 / (1 + zeta0 * jnp.sqrt(vsb + potential))
    scale = ELEMENTARY_CHARGE * source_density * width * thickness * mobility * vt
    return -scale / jnp.where(neutral > 0, neutral, jnp.nan) * exp(overdrive / (eta * vt)) * expm1(-vds / vt)


def onset_join(strong: Callable[[Real], Real], overdrive: Real, eta: Real, vt: Real) -> Real:
    """Join an exponential tail to a strong-inversion current at Von = Vth + η·Vt, as SPICE's levels 2 and 3 do.

        Ids = strong(Vgt)                              above Von
        Ids = strong(η·Vt)·exp((Vgs − Von)/(η·Vt))     below it

    The current is continuous at Von, but its slope is not: in saturation gm doubles there.

    Args:
        strong: The strong-inversion current in A, as a function of the overdrive in V.
        overdrive: Vgt = Vgs − Vth, in V.
        eta: The slope factor η, without unit.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.6, equations 6.118 to 6.120.
    """
    onset = eta * vt
    held = jnp.where(overdrive > onset, overdrive, onset)
    return strong(held) * exp((overdrive - held) / onset)


def smooth_overdrive(overdrive: Real, eta: Real, vt: Real) -> Real:
    """An overdrive that decays exponentially below threshold, so that one equation serves every gate voltage.

        Vgsx − Vth = 2·η·Vt·ln(1 + exp(Vgt/(2·η·Vt)))

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        eta: The slope factor η, without unit.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Vgsx − Vth, in V. It is always positive, and tends to Vgt above threshold.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.6, equation 6.121. The book has no factors 2. A square
        law would then double the exponent, and halve the swing.
    """
    return 2 * eta * vt * softplus(overdrive / (2 * eta * vt))


def logarithmic_join(conductance: Real, overdrive: Real, vds: Real, beta: Real, eta: Real, vt: Real) -> Real:
    """Join weak and strong inversion by adding their exponentials.

        Ids = P·ln(exp(Is/P) + exp(Vgt/(η·Vt)))
        P = β·(η − 1)·Vt²·(1 − exp(−Vds/Vt))

    Args:
        conductance: The strong-inversion current Is over Vds, in S. As a ratio it lets the join hold at Vds = 0.
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        beta: The gain β = µ·Cox·W/L, in A/V².
        eta: The slope factor η, without unit.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.4, equation 6.212. The book puts the term in Vds
        outside, where it would scale the strong-inversion current too.
    """
    weak = beta * (eta - 1) * vt * exprel(-vds / vt)
    return vds * (conductance + weak * softplus(overdrive / (eta * vt) - conductance / weak))


def limited_join(strong: Real, weak: Real, beta: Real, vt: Real) -> Real:
    """Join weak and strong inversion by adding their currents, with the weak one kept from growing past threshold.

        Ids = Is + Iw·I0/(Iw + I0),   I0 = β·(3·Vt)²/2

    Args:
        strong: The strong-inversion current Is, in A.
        weak: The weak-inversion current Iw, in A.
        beta: The gain β = µ·Cox·W/L, in A/V².
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.4, equations 6.213 to 6.215.
    """
    return strong + weak / (1 + weak / (4.5 * beta * vt * vt))


def cubic_join(vgs: Real, low: tuple[Real, Real, Real], high: tuple[Real, Real, Real]) -> Real:
    """Bridge moderate inversion by a cubic that meets the current and its slope at two points.

        ln Ids = a·Vgs³ + b·Vgs² + c·Vgs + d

    Args:
        vgs: The gate-to-source voltage Vgs, in V, between the two points.
        low: Vgs in V, Ids in A and gm in S, at the top of weak inversion.
        high: The same at the bottom of strong inversion.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.4, equation 6.216.
    """
    (v0, i0, gm0), (v1, i1, gm1) = low, high
    span, rise = v1 - v0, log(i1 / i0)
    t = (vgs - v0) / span
    bend = (1 - t) * (span * gm0 / i0 - rise) - t * (span * gm1 / i1 - rise)
    return i0 * exp(t * (rise + (1 - t) * bend))
