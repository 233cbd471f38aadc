"""The saturation voltage, and the modulation of the channel's length beyond it.

Beyond Vdsat, a saturated region at the drain takes a length ld from the channel. The functions whose names end in
`shortening` are the models of ld, and `modulation_factor` turns any of them into a rise of the current.
"""

import jax
import jax.numpy as jnp

from jaxmos.numerics import Real, expm1, log1p, safe_divide, safe_sqrt, softplus
from jaxmos.physics.charge import depletion_charge
from jaxmos.physics.constants import ELEMENTARY_CHARGE, OXIDE_PERMITTIVITY, SILICON_PERMITTIVITY
from jaxmos.physics.junction import depletion_width

__all__ = [
    "bulk_charge_voltage",
    "characteristic_length",
    "depletion_shortening",
    "field_limited_voltage",
    "fringe_field_shortening",
    "logarithmic_shortening",
    "modulation_factor",
    "peak_field",
    "pseudo_2d_shortening",
    "smooth_drain_voltage",
    "velocity_limited_voltage",
]


def bulk_charge_voltage(vgs: Real, vsb: Real, vfb: Real, phi: Real, gamma: Real) -> Real:
    """The saturation voltage of the bulk-charge model, at which the inversion charge vanishes at the drain.

        Vdsat = Vgs − Vfb − 2φf + γ²/2 − γ·√(Vgs + Vsb − Vfb + γ²/4)

    Args:
        vgs: The gate-to-source voltage Vgs, in V.
        vsb: The source-to-body voltage Vsb, in V. It is positive for reverse bias.
        vfb: The flat-band voltage Vfb, in V.
        phi: 2φf, twice the body's Fermi potential, in V.
        gamma: The body factor γ, in √V.

    Returns:
        Vdsat, in V. It is zero below threshold.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.4.2, equation 6.67.
    """
    return jnp.maximum(vgs - vfb - phi - depletion_charge(vgs + vsb - vfb, gamma), 0.0)


def velocity_limited_voltage(pinch_off: Real, critical_voltage: Real, delta0: Real = 1.0) -> Real:
    """The saturation voltage at which the carriers reach their saturation velocity at the drain.

        Vdsat = 2·Vp0/(b + √(b² + 2·(2·δ0 − 1)·u)),   u = Vp0/(L·Ec),   b = 1 + (1 − δ0)·u

    Args:
        pinch_off: The long channel's saturation voltage Vp0 = (Vgs − Vth)/α, in V.
        critical_voltage: L·Ec, the channel's length times the critical field, in V. Infinity means no velocity
            saturation.
        delta0: δ0 of `mobility.hyperbolic_velocity`, from 0 to 1.

    Returns:
        Vdsat, in V. It tends to Vp0 in a long channel.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.2, equation 6.176. As printed it is negative, and 0/0 at
        δ0 = ½. With δ0 = 1 this form gives 6.174, and with δ0 = 0 it gives 6.177.

    Examples:
        >>> from jaxmos.physics import saturation
        >>> print(f"{saturation.velocity_limited_voltage(3.0, 2.0):.3f}")
        2.000
    """
    drive = pinch_off / critical_voltage
    linear = 1 + (1 - delta0) * drive
    return 2 * pinch_off / (linear + jnp.sqrt(linear * linear + 2 * (2 * delta0 - 1) * drive))


def field_limited_voltage(pinch_off: Real, critical_voltage: Real, field_ratio: Real = 1.0) -> Real:
    """The saturation voltage at which the field at the drain reaches a chosen value Ep.

        Vdsat = 2·Vp0/(b + √(b² + 2·u·(1 − 1/r))),   u = Vp0/(L·Ec),   b = 1 + u/r

    For r = 1 this is the familiar Vp0·L·Ec/(Vp0 + L·Ec).

    Args:
        pinch_off: The long channel's saturation voltage Vp0 = (Vgs − Vth)/α, in V.
        critical_voltage: L·Ec, the channel's length times the critical field, in V. Infinity means no velocity
            saturation.
        field_ratio: r = Ep/Ec, without unit.

    Returns:
        Vdsat, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.2, equations 6.175 and 6.180. The printed 6.180 has
        Ep·Ec for Ep/Ec, and L·Ec for L·Ep.
    """
    drive = pinch_off / critical_voltage
    linear = 1 + drive / field_ratio
    return 2 * pinch_off / (linear + jnp.sqrt(linear * linear + 2 * drive * (1 - 1 / field_ratio)))


def smooth_drain_voltage(vds: Real, vdsat: Real, sharpness: Real = 10.0, *, least_knee: Real = 0.0) -> Real:
    """A drain voltage that turns smoothly from Vds to Vdsat, so that one equation serves both regions.

        Vdsx = Vdsat·(1 − ln(1 + exp(A·(1 − Vds/Vk)))/ln(1 + exp(A)))
        Vk = √(Vdsat² + least_knee²)

    Args:
        vds: The drain-to-source voltage Vds, in V.
        vdsat: The saturation voltage Vdsat, in V.
        sharpness: A, without unit. A larger value makes a sharper turn.
        least_knee: The least voltage at which the turn can come, in V. It keeps the turn from closing up as Vdsat
            vanishes below threshold. The book's form has none.

    Returns:
        Vdsx, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equation 6.207.
    """
    reach = sharpness * vds / jnp.sqrt(vdsat * vdsat + least_knee * least_knee)
    early, whole = reach < 1, softplus(sharpness)
    # Two forms of whole − softplus(sharpness − reach). The first keeps its digits near Vds = 0.
    rising = -log1p(jax.nn.sigmoid(sharpness) * expm1(-jnp.where(early, reach, 0.0)))
    return vdsat * jnp.where(early, rising, whole - softplus(sharpness - reach)) / whole


def modulation_factor(shortening: Real, length: Real, *, vdsat: Real = 0.0, critical_voltage: Real = jnp.inf) -> Real:
    """The rise of the current beyond saturation, as the channel shortens.

        Ids/Idsat = (L·Ec + Vdsat)/((L − ld)·Ec + Vdsat)

    Without velocity saturation this is L/(L − ld).

    Args:
        shortening: ld, in m.
        length: The channel's length L, in m.
        vdsat: The saturation voltage Vdsat, in V.
        critical_voltage: L·Ec, the channel's length times the critical field, in V. Infinity means no velocity
            saturation.

    Returns:
        Ids/Idsat, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equations 6.182 and 6.183.
    """
    return 1 / (1 - shortening / (length * (1 + vdsat / critical_voltage)))


def depletion_shortening(excess: Real, doping: Real, *, field: Real = 0.0, carrier_density: Real = 0.0) -> Real:
    """The shortening of the channel, as the width of a one-sided junction at the drain.

        ld = √((Vds − Vdsat)/a + (Ep/(2·a))²) − Ep/(2·a),   a = q·(Nb + n)/(2·εsi)

    Args:
        excess: Vds − Vdsat, in V. A negative value counts as zero.
        doping: The body's doping Nb, in m⁻³.
        field: The field Ep at the pinch-off point, in V/m.
        carrier_density: The density n of the carriers in the saturated region, in m⁻³. It is Idsat/(q·W·vsat·X0) if
            they spread to a depth X0.

    Returns:
        ld, in m. It is zero up to Vdsat.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equations 6.188, 6.190 and 6.192. The printed 6.192
        lacks the 2 under Ep.
    """
    density = doping + carrier_density
    offset = field * SILICON_PERMITTIVITY / (ELEMENTARY_CHARGE * density)
    square = depletion_width(density, excess) ** 2
    return safe_divide(square, safe_sqrt(square + offset * offset) + offset)


def fringe_field_shortening(
    vds: Real, vdsat: Real, gate_voltage: Real, doping: Real, tox: Real, *, a2: Real = 0.2, a3: Real = 0.6
) -> Real:
    """Frohman-Bentchkowsky and Grove's shortening, from the junction's field and two fringe fields of the gate.

        ld = (Vds − Vdsat)/(E1 + E2 + E3)
        E1 = √(q·Nb·(Vds − Vdsat)/(2·εsi))
        E2 = A2·(εox/εsi)·(Vds − (Vgs − Vfb))/tox
        E3 = A3·(εox/εsi)·(Vgs − Vfb − Vdsat)/tox

    Args:
        vds: The drain-to-source voltage Vds, in V.
        vdsat: The saturation voltage Vdsat, in V.
        gate_voltage: Vgs − Vfb, in V.
        doping: The body's doping Nb, in m⁻³.
        tox: The oxide thickness, in m.
        a2: The weight A2 of the fringe from the drain to the gate, without unit.
        a3: The weight A3 of the fringe from the gate to the channel's end, without unit.

    Returns:
        ld, in m. It is zero up to Vdsat.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equation 6.193.
    """
    excess = jnp.maximum(vds - vdsat, 0.0)
    junction = safe_divide(excess, depletion_width(doping, excess))
    fringe = a2 * (vds - gate_voltage) + a3 * (gate_voltage - vdsat)
    return safe_divide(excess, junction + OXIDE_PERMITTIVITY / SILICON_PERMITTIVITY * fringe / tox)


def characteristic_length(tox: Real, xj: Real) -> Real:
    """The length over which the field grows by a factor e in the saturated region.

        l = √(εsi/εox·tox·Xj)

    Args:
        tox: The oxide thickness, in m.
        xj: The junction depth Xj, in m.

    Returns:
        l, in m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equation 6.199.
    """
    return jnp.sqrt(SILICON_PERMITTIVITY / OXIDE_PERMITTIVITY * tox * xj)


def peak_field(excess: Real, scale_length: Real, critical_field: Real) -> Real:
    """The field along the channel at the drain, in the pseudo-two-dimensional model.

        Em = √(((Vds − Vdsat)/l)² + Ec²)

    Args:
        excess: Vds − Vdsat, in V. A negative value counts as zero.
        scale_length: The length l of `characteristic_length`, in m.
        critical_field: The field Ec at which the velocity saturates, in V/m.

    Returns:
        Em, in V/m. It holds from Vdsat up.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equation 6.202b.
    """
    return jnp.hypot(jnp.maximum(excess, 0.0) / scale_length, critical_field)


def pseudo_2d_shortening(excess: Real, scale_length: Real, critical_field: Real) -> Real:
    """The shortening of the channel in the pseudo-two-dimensional model.

        ld = l·asinh((Vds − Vdsat)/(l·Ec))

    Args:
        excess: Vds − Vdsat, in V. A negative value counts as zero.
        scale_length: The length l of `characteristic_length`, in m.
        critical_field: The field Ec at which the velocity saturates, in V/m.

    Returns:
        ld, in m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equation 6.202a.
    """
    return scale_length * jnp.arcsinh(jnp.maximum(excess, 0.0) / (scale_length * critical_field))


def logarithmic_shortening(excess: Real, scale_length: Real, vp: Real) -> Real:
    """The shortening of the channel, in a logarithmic approximation of `pseudo_2d_shortening`.

        ld = l·ln(1 + (Vds − Vdsat)/Vp)

    Args:
        excess: Vds − Vdsat, in V. A negative value counts as zero.
        scale_length: The length l of `characteristic_length`, in m.
        vp: The voltage scale Vp, in V. It is of the order of l·Ec, and is usually fitted.

    Returns:
        ld, in m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.7.3, equation 6.204.
    """
    return scale_length * log1p(jnp.where(excess < 0, 0.0, excess) / vp)
