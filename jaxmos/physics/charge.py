"""The quasi-static charges of a MOSFET.

Charges and capacitances are divided by the gate's whole oxide capacitance, W·L·Cox. So a charge is in volts, and a
capacitance has no unit. To get the capacitances of a charge model, differentiate its charges.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos.numerics import Real, exp, safe_sqrt

__all__ = [
    "Charges",
    "MeyerCapacitances",
    "channel_charges",
    "depletion_charge",
    "meyer_capacitances",
    "meyer_gate_charge",
    "saturated_transit_time",
    "terminal_charges",
    "transit_time",
    "weak_inversion_charges",
]

_TINY = 1e-15  # V; keeps a ratio to a vanishing overdrive, and its slope, finite in float32


class Charges(NamedTuple):
    """The charge on each terminal, over W·L·Cox. The four add up to zero.

    Attributes:
        d: The drain's share of the channel charge, in V.
        g: The gate's charge, in V.
        s: The source's share of the channel charge, in V.
        b: The body's charge, in V.
    """

    d: Real
    g: Real
    s: Real
    b: Real


class MeyerCapacitances(NamedTuple):
    """Meyer's three reciprocal capacitances, as shares of W·L·Cox.

    Attributes:
        gs: Between gate and source.
        gd: Between gate and drain.
        gb: Between gate and body.
    """

    gs: Real
    gd: Real
    gb: Real


def depletion_charge(gate_drive: Real, gamma: Real) -> Real:
    """The gate's charge where there is no channel.

        Qg = γ·(√(γ²/4 + Vgb − Vfb) − γ/2)   in depletion
        Qg = Vgb − Vfb                       in accumulation

    Args:
        gate_drive: Vgb − Vfb, in V.
        gamma: The body factor γ, in √V.

    Returns:
        Qg over W·L·Cox, in V. The body holds its negative.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 7.1.1 and 7.3, equations 7.23 and 7.69.
    """
    depleted = gate_drive > 0
    drive = jnp.where(depleted, gate_drive, 1.0)
    # The difference of the root and γ/2, as a quotient that keeps its digits near flat band.
    return jnp.where(depleted, gamma * drive / (jnp.sqrt(0.25 * gamma * gamma + drive) + 0.5 * gamma), gate_drive)


def _meyer_ends(overdrive: Real, vds: Real) -> tuple[Real, Real]:
    """The source's overdrive, and the drain's as a share of it."""
    source = jnp.where(overdrive > 0, overdrive, 0.0)
    return source, jnp.where(vds < source, 1 - vds / (source + _TINY), 0.0)


def meyer_gate_charge(overdrive: Real, vds: Real, gate_drive: Real, gamma: Real) -> Real:
    """The gate's charge in Meyer's model, in every region.

    With the overdrives a = Vgt at the source and b = Vgt − Vds at the drain, each held at zero or above:

        Qg = ⅔·(a³ − b³)/(a² − b²) + depletion_charge(Vgb − Vfb − a)

    So above threshold the body's charge stays at the value that it had at threshold.

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        gate_drive: Vgb − Vfb, in V.
        gamma: The body factor γ, in √V.

    Returns:
        Qg over W·L·Cox, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 7.1.1, equations 7.16, 7.18 and 7.23.
    """
    source, share = _meyer_ends(overdrive, vds)
    return 2 / 3 * source * (1 + share * share / (1 + share)) + depletion_charge(gate_drive - source, gamma)


def meyer_capacitances(overdrive: Real, vds: Real, gate_drive: Real, gamma: Real) -> MeyerCapacitances:
    """Meyer's capacitances: the slopes of the gate's charge alone.

    With a = Vgt and b = max(Vgt − Vds, 0), above threshold:

        Cgs = ⅔·(1 − b²/(a + b)²),   Cgd = ⅔·(1 − a²/(a + b)²),   Cgb = 0

    Below threshold only Cgb is left. It is 1 in accumulation, and in depletion

        Cgb = 1/√(1 + 4·(Vgb − Vfb)/γ²)

    All three can jump at threshold, and a transient analysis with them does not conserve charge.

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        gate_drive: Vgb − Vfb, in V.
        gamma: The body factor γ, in √V.

    Returns:
        Cgs, Cgd and Cgb, as shares of W·L·Cox.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 7.1.1, equations 7.17, 7.19, 7.24 and 7.25.
    """
    on = overdrive > 0
    _, share = _meyer_ends(overdrive, vds)
    spread = (1 + share) * (1 + share)
    depleted = gamma / safe_sqrt(gamma * gamma + 4 * jnp.where(gate_drive > 0, gate_drive, 1.0))
    return MeyerCapacitances(
        gs=jnp.where(on, 2 / 3 * (1 - share * share / spread), 0.0),
        gd=jnp.where(on, 2 / 3 * (1 - 1 / spread), 0.0),
        gb=jnp.where(on, 0.0, jnp.where(gate_drive > 0, depleted, 1.0)),
    )


def channel_charges(overdrive: Real, vds: Real, alpha: Real, *, critical_voltage: Real = jnp.inf) -> tuple[Real, Real]:
    """The drain's and the source's shares of the channel charge in strong inversion, by Ward's partition.

    With u = Vds/(L·Ec), which is zero in a long channel:

        A = (1 + u)·(α·Vds)²/(12·(Vgt − α·Vds/2))
        B = (1 + u)·(5·Vgt − 2·α·Vds)/(10·(Vgt − α·Vds/2)) − u/2
        Qd = −(Vgt/2 − α·Vds/3 + A·B)
        Qs = −(Vgt/2 − α·Vds/6 + A·(1 − B))

    Args:
        overdrive: Vgt = Vgs − Vth, in V. Hold it at zero or above.
        vds: The drain-to-source voltage Vds, in V. Hold it at Vdsat or below, which gives the charges of saturation.
        alpha: The bulk-charge factor α = 1 + γ·δ, without unit.
        critical_voltage: L·Ec, the channel's length times the critical field, in V. Infinity means no velocity
            saturation.

    Returns:
        Qd and Qs over W·L·Cox, in V. In a saturated long channel they are −4/15 and −2/5 of Vgt.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 7.3 and 7.4, equations 7.55, 7.56, 7.78 and 7.79. The
        printed 7.78 and 7.79b have wrong signs and factors: the form above is the integral of 7.49.

    Examples:
        >>> from jaxmos.physics import charge
        >>> drain, source = charge.channel_charges(1.5, 1.5, 1.0)
        >>> print(f"{drain:.2f} {source:.2f}")
        -0.40 -0.60
    """
    drop = alpha * vds / (overdrive + _TINY)
    field = vds / critical_voltage
    middle = 1 - 0.5 * drop
    bow = drop * drop / (12 * middle) * (1 + field)
    drain_share = (0.5 - 0.2 * drop) / middle * (1 + field) - 0.5 * field
    return -overdrive * (0.5 - drop / 3 + bow * drain_share), -overdrive * (0.5 - drop / 6 + bow * (1 - drain_share))


def terminal_charges(
    overdrive: Real, vds: Real, gate_drive: Real, gamma: Real, alpha: Real, *, critical_voltage: Real = jnp.inf
) -> Charges:
    """All four terminal charges, from accumulation to strong inversion.

    Qd and Qs are those of `channel_charges`. The body holds its charge at threshold, and more where the channel's
    potential rises towards the drain. That potential has the mean V̄ = (Vgt + Qd + Qs)/α.

        Qb = −depletion_charge(Vgb − Vfb − Vgt) − (α − 1)·V̄
        Qg = −(Qd + Qs + Qb)

    Args:
        overdrive: Vgt = Vgs − Vth, in V. Below threshold it must be zero, or tend to zero as a smoothed one does.
        vds: The drain-to-source voltage Vds, in V. Hold it at Vdsat or below.
        gate_drive: Vgb − Vfb, in V.
        gamma: The body factor γ, in √V.
        alpha: The bulk-charge factor α = 1 + γ·δ, without unit.
        critical_voltage: L·Ec, the channel's length times the critical field, in V. Infinity means no velocity
            saturation.

    Returns:
        The four charges over W·L·Cox, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 7.3 and 7.4, equations 7.55 to 7.61, 7.68 and 7.78 to 7.82.
        The printed 7.60, 7.61 and 7.82a have misprints.
    """
    drain, source = channel_charges(overdrive, vds, alpha, critical_voltage=critical_voltage)
    mean_potential = (overdrive + drain + source) / alpha
    body = -depletion_charge(gate_drive - overdrive, gamma) - (alpha - 1) * mean_potential
    return Charges(drain, -(drain + source + body), source, body)


def weak_inversion_charges(overdrive: Real, vds: Real, slope_factor: Real, vt: Real) -> tuple[Real, Real]:
    """The drain's and the source's shares of the channel charge below threshold, where it falls linearly to the drain.

        q0 = −(η − 1)·Vt·exp(Vgt/(η·Vt)),   qL = q0·exp(−Vds/Vt)
        Qd = (q0 + 2·qL)/6,   Qs = (2·q0 + qL)/6

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V.
        slope_factor: The slope factor η, without unit.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Qd and Qs over W·L·Cox, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 7.3, equation 7.67.
    """
    at_source = -(slope_factor - 1) * vt * exp(overdrive / (slope_factor * vt))
    at_drain = at_source * exp(-vds / vt)
    return (2 * at_drain + at_source) / 6, (at_drain + 2 * at_source) / 6


def transit_time(channel_charge: Real, current: Real) -> Real:
    """The mean time that a carrier spends in the channel.

        τ = |Qi/Ids|

    The quasi-static charges hold for rise times longer than about 15·τ.

    Args:
        channel_charge: The whole inversion charge Qi, in C.
        current: The drain current Ids, in A.

    Returns:
        τ, in s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 7.5, equations 7.85 and 7.86.
    """
    return jnp.abs(channel_charge / current)


def saturated_transit_time(length: Real, mobility: Real, vdsat: Real, *, vsat: Real = jnp.inf) -> Real:
    """The transit time of a saturated channel, which no carrier crosses faster than at vsat.

        τ = max(4·L²/(3·µ·Vdsat), L/vsat)

    Args:
        length: The channel's length L, in m.
        mobility: The mobility µ, in m²/(V·s).
        vdsat: The saturation voltage Vdsat, in V.
        vsat: The saturation velocity, in m/s.

    Returns:
        τ, in s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 7.5, equations 7.87 and 7.88. The last form of the printed
        7.87 has α in place of 1/µ.
    """
    return jnp.maximum(4 * length * length / (3 * mobility * vdsat), length / vsat)
