"""The drain current in strong inversion, for Vds ≥ 0.

The depletion charge grows as √(2φf + Vsb + V) along the channel. Most of these models replace that root by a straight
line of slope δ, in 1/√V, which gives the bulk-charge factor α = 1 + γ·δ. The functions whose names end in `delta` are
the choices of δ.
"""

import jax.numpy as jnp

from jaxmos.numerics import Real
from jaxmos.physics.saturation import bulk_charge_voltage, velocity_limited_voltage

__all__ = [
    "alpha_law",
    "bulk_charge_law",
    "drift_current",
    "held_at",
    "least_squares_delta",
    "linearised_charge_sheet",
    "mean_root",
    "offset_delta",
    "resistive_current",
    "resistive_current_first_order",
    "semi_empirical_delta",
    "square_law",
    "taylor_delta",
    "zero_temperature_coefficient_overdrive",
]


def held_at(value: Real, limit: Real) -> Real:
    """A value that is held at a limit, such as Vds at Vdsat.

        min(value, limit)

    Args:
        value: The value.
        limit: The limit, in the same unit.

    Returns:
        The lesser of the two. Where they are equal it has the slope of `value`, not half of each, so gds is right at
        Vds = Vdsat = 0.
    """
    return jnp.where(value <= limit, value, limit)


def mean_root(start: Real, span: Real) -> Real:
    """The mean of a square root over a range, in a form that keeps its digits as the range vanishes.

        ⅔·((start + span)^1.5 − start^1.5)/span

    Args:
        start: The start of the range, in V. It must be positive.
        span: Its length, in V.

    Returns:
        The mean of √V, in √V.
    """
    low, high = jnp.sqrt(start), jnp.sqrt(start + span)
    return 2 / 3 * (low + high - low * high / (low + high))


def drift_current(overdrive: Real, vds: Real, beta: Real, alpha: Real, *, critical_voltage: Real = jnp.inf) -> Real:
    """The drift current of the linear region, with velocity saturation.

        Ids = β·(Vgt − α·Vds/2)·Vds/(1 + Vds/(L·Ec))

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V, from zero to Vdsat. `alpha_law` goes beyond that.
        beta: The gain β = µ·Cox·W/L, in A/V².
        alpha: The bulk-charge factor α = 1 + γ·δ, without unit.
        critical_voltage: L·Ec, the channel's length times the critical field, in V. Infinity means no velocity
            saturation.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 6.4.4 and 6.7.1, equations 6.81 and 6.169.
    """
    return beta * (overdrive - 0.5 * alpha * vds) * vds / (1 + vds / critical_voltage)


def alpha_law(overdrive: Real, vds: Real, beta: Real, alpha: Real, *, critical_voltage: Real = jnp.inf) -> Real:
    """The drift current in every region: zero below threshold, and constant beyond Vdsat.

        Vdsat = L·Ec·(√(1 + 2·Vgt/(α·L·Ec)) − 1),   or Vgt/α in a long channel
        Ids = β·(Vgt − α·V/2)·V/(1 + V/(L·Ec)),     V = min(Vds, Vdsat)

    For the book's empirical short-channel model (6.170), give α = α1 + α2·Vgt.

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        beta: The gain β = µ·Cox·W/L, in A/V².
        alpha: The bulk-charge factor α = 1 + γ·δ, without unit.
        critical_voltage: L·Ec, the channel's length times the critical field, in V. Infinity means no velocity
            saturation.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 6.4.4 and 6.7.2, equations 6.84, 6.173 and 6.174.

    Examples:
        >>> from jaxmos.physics import current
        >>> print(f"{current.alpha_law(1.0, 3.0, 1e-3, 1.25):.1e}")
        4.0e-04
    """
    drive = jnp.where(overdrive > 0, overdrive, 0.0)
    vdsat = velocity_limited_voltage(drive / alpha, critical_voltage)
    return drift_current(drive, held_at(vds, vdsat), beta, alpha, critical_voltage=critical_voltage)


def square_law(overdrive: Real, vds: Real, beta: Real, modulation: Real = 0.0) -> Real:
    """The first-order model of the drain current, with channel-length modulation.

        Ids = β·(Vgt − V/2)·V·(1 + λ·Vds),   V = min(Vds, Vgt)

    The book applies 1 + λ·Vds in saturation alone. As in SPICE it scales both regions here, so that they meet.

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        beta: The gain β = µ·Cox·W/L, in A/V².
        modulation: The channel-length modulation λ, in 1/V.

    Returns:
        Ids, in A. It is zero below threshold.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.1, equation 6.62.
    """
    return alpha_law(overdrive, vds, beta, 1.0) * (1 + modulation * vds)


def bulk_charge_law(vgs: Real, vds: Real, vsb: Real, beta: Real, vfb: Real, phi: Real, gamma: Real) -> Real:
    """Ihantola and Moll's current, which keeps the square root of the body's charge.

        Ids = β·((Vgs − Vfb − 2φf − V/2)·V − ⅔·γ·((2φf + Vsb + V)^1.5 − (2φf + Vsb)^1.5))

    V is Vds, held at the Vdsat of `saturation.bulk_charge_voltage`.

    Args:
        vgs: The gate-to-source voltage Vgs, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        beta: The gain β = µ·Cox·W/L, in A/V².
        vfb: The flat-band voltage Vfb, in V.
        phi: 2φf, twice the body's Fermi potential, in V.
        gamma: The body factor γ, in √V.

    Returns:
        Ids, in A. It is zero below threshold.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.2, equations 6.65 and 6.67.
    """
    drop = held_at(vds, bulk_charge_voltage(vgs, vsb, vfb, phi, gamma))
    return beta * (vgs - vfb - phi - 0.5 * drop - gamma * mean_root(phi + vsb, drop)) * drop


def linearised_charge_sheet(
    gate_drive: Real, psi_source: Real, psi_drain: Real, beta: Real, gamma: Real, vt: Real, *, delta: Real
) -> Real:
    """Drift plus diffusion between two known surface potentials, with the body's charge linear in the potential.

        q0 = Vgb − Vfb − ψ0 − γ·√ψ0,   Δψ = ψL − ψ0
        Ids = β·(q0 + α·Vt − α·Δψ/2)·Δψ

    Args:
        gate_drive: Vgb − Vfb, in V.
        psi_source: The surface potential ψ0 at the source, in V.
        psi_drain: The surface potential ψL at the drain, in V.
        beta: The gain β = µ·Cox·W/L, in A/V².
        gamma: The body factor γ, in √V.
        vt: The thermal voltage Vt = kT/q, in V.
        delta: The slope δ of √ψ, in 1/√V, so that α = 1 + γ·δ.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.4, equations 6.86 and 6.87. Both are printed with wrong
        signs.
    """
    alpha, rise = 1 + gamma * delta, psi_drain - psi_source
    at_source = gate_drive - psi_source - gamma * jnp.sqrt(psi_source)
    return drift_current(at_source + alpha * vt, rise, beta, alpha)


def taylor_delta(potential: Real, correction: Real = 1.0, *, vds: Real = 0.0) -> Real:
    """The slope δ of the tangent to √(ψ + V) at the source, with two optional corrections.

        δ = g/(2·√ψ)·(1 − Vds/(30·ψ))

    The tangent lies above the root, so with no correction it overstates the body's charge.

    Args:
        potential: The band bending ψ = 2φf + Vsb, in V.
        correction: The factor g, without unit: 1 for the tangent, and usually 0.5 to 0.8 in a fit.
        vds: The drain voltage Vds to correct for, in V. Zero makes no correction.

    Returns:
        δ, in 1/√V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.3, equations 6.71, 6.72 and 6.77.
    """
    return 0.5 * correction * (1 - vds / (30 * potential)) / jnp.sqrt(potential)


def semi_empirical_delta(potential: Real, a1: Real = 1.744, a2: Real = 0.8364) -> Real:
    """The slope δ, with a correction that was fitted over a range of biases.

        δ = (1 − 1/(a1 + a2·ψ))/(2·√ψ)

    Args:
        potential: The band bending ψ = 2φf + Vsb, in V.
        a1: A constant without unit. The defaults of both are Sheu's, as in SPICE's level 4.
        a2: A constant in 1/V.

    Returns:
        δ, in 1/√V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.3, equation 6.73.
    """
    return taylor_delta(potential, 1 - 1 / (a1 + a2 * potential))


def offset_delta(potential: Real) -> Real:
    """The slope δ of the tangent one volt along the channel.

        δ = 1/(2·√(1 + ψ))

    Args:
        potential: The band bending ψ = 2φf + Vsb, in V.

    Returns:
        δ, in 1/√V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.3, equation 6.74.
    """
    return taylor_delta(1 + potential)


def least_squares_delta(potential: Real, vds: Real) -> Real:
    """The slope δ of the line that best fits √(ψ + V) for V from 0 to Vds.

        δ = (0.7 + 2.1·r + 1.2·r²)/((1 + r)³·√ψ),   r = √(1 + Vds/ψ)

    This is the book's expression with its triple zero at Vds = 0 divided out, so it holds there too.

    Args:
        potential: The band bending ψ = 2φf + Vsb, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.

    Returns:
        δ, in 1/√V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.3, equation 6.76.
    """
    root = jnp.sqrt(1 + vds / potential)
    return (0.7 + root * (2.1 + 1.2 * root)) / ((1 + root) ** 3 * jnp.sqrt(potential))


def _series_terms(
    overdrive: Real, vds: Real, beta: Real, alpha: Real, resistance: Real, theta: Real, theta_c: Real, body: Real
) -> tuple[Real, Real, Real]:
    """a1, a2 and a3 of a1·I² − a2·I + a3 = 0 (6.222, corrected)."""
    loaded = beta * resistance
    a1 = resistance * (0.5 * (1 - alpha) * loaded + 0.5 * theta + theta_c)
    a2 = 1 + (theta + loaded) * overdrive + body + (theta_c + (0.5 - alpha) * loaded) * vds
    return a1, a2, drift_current(overdrive, vds, beta, alpha)


def resistive_current(
    overdrive: Real,
    vds: Real,
    beta: Real,
    alpha: Real,
    resistance: Real,
    *,
    theta: Real = 0.0,
    theta_c: Real = 0.0,
    body_degradation: Real = 0.0,
) -> Real:
    """The current of the linear region behind source and drain resistance: the smaller root of a quadratic.

        a1·Ids² − a2·Ids + a3 = 0
        a1 = Rt·((1 − α)·β·Rt/2 + θ/2 + θc)
        a2 = 1 + (θ + β·Rt)·Vgt + θb·Vsb + (θc + (½ − α)·β·Rt)·Vds
        a3 = β·(Vgt − α·Vds/2)·Vds

    The voltages are those of the terminals, and β is that of the low-field mobility.

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        beta: The gain β = µ·Cox·W/L, in A/V².
        alpha: The bulk-charge factor α = 1 + γ·δ, without unit.
        resistance: The source and drain resistance together, Rt, in Ω. Half of it lies at each end.
        theta: The mobility's degradation θ by the gate, in 1/V.
        theta_c: Its degradation θc = 1/(L·Ec) by the drain, in 1/V.
        body_degradation: Its degradation θb·Vsb by the body, without unit.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.8, equations 6.221 and 6.222. The printed a3 has Vds in
        the wrong place.
    """
    a1, a2, a3 = _series_terms(overdrive, vds, beta, alpha, resistance, theta, theta_c, body_degradation)
    return 2 * a3 / (a2 + jnp.sqrt(a2 * a2 - 4 * a1 * a3))


def resistive_current_first_order(
    overdrive: Real,
    vds: Real,
    beta: Real,
    alpha: Real,
    resistance: Real,
    *,
    theta: Real = 0.0,
    theta_c: Real = 0.0,
    body_degradation: Real = 0.0,
) -> Real:
    """`resistive_current` to first order, for a drop across the resistance below about 0.5 V.

        Ids = β·(Vgt − α·Vds/2)·Vds/(1 + (θ + β·Rt)·Vgt + θb·Vsb + (θc + (½ − α)·β·Rt)·Vds)

    So at a small Vds the resistance only adds β·Rt to θ, and one transistor's curve cannot tell the two apart.

    Args:
        overdrive: Vgt = Vgs − Vth, in V.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        beta: The gain β = µ·Cox·W/L, in A/V².
        alpha: The bulk-charge factor α = 1 + γ·δ, without unit.
        resistance: The source and drain resistance together, Rt, in Ω. Half of it lies at each end.
        theta: The mobility's degradation θ by the gate, in 1/V.
        theta_c: Its degradation θc = 1/(L·Ec) by the drain, in 1/V.
        body_degradation: Its degradation θb·Vsb by the body, without unit.

    Returns:
        Ids, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.8, equations 6.224 and 6.225.
    """
    _, a2, a3 = _series_terms(overdrive, vds, beta, alpha, resistance, theta, theta_c, body_degradation)
    return a3 / a2


def zero_temperature_coefficient_overdrive(threshold_slope: Real, temp_k: Real, mobility_exponent: Real = 1.5) -> Real:
    """The overdrive at which the saturated square law does not drift with temperature.

    Warming lowers both the threshold and the mobility, and here their effects cancel:

        Vgs − Vth = −2·T·(dVth/dT)/m

    Args:
        threshold_slope: dVth/dT, in V/K. It is negative for an NMOS.
        temp_k: The temperature T, in K.
        mobility_exponent: The power m in µ ∝ T^−m.

    Returns:
        Vgs − Vth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.9.1, equations 6.230 and 6.231.
    """
    return -2 * threshold_slope * temp_k / mobility_exponent
