"""The buried channel of a depletion-mode transistor: an n-type layer between the oxide and a p-type body.

The layer's electrons carry the current. The junction beneath depletes some of them, and the gate depletes more or
accumulates others. Charges are divided by Cox, so they are in volts. The voltages Vms, Vy and Vmg include the built-in
potential φj of the layer's junction, as in Arora's equation 6.123.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos.numerics import Real
from jaxmos.physics.charge import depletion_charge
from jaxmos.physics.constants import ELEMENTARY_CHARGE
from jaxmos.physics.current import held_at, mean_root
from jaxmos.physics.junction import reduced_doping
from jaxmos.physics.silicon import body_factor

__all__ = [
    "Layer",
    "channel_integral",
    "gate_charge",
    "inversion_threshold",
    "mobile_charge",
    "pinch_off_voltage",
    "step_layer",
    "surface_charge",
    "surface_integral",
    "threshold_voltage",
]


class Layer(NamedTuple):
    """An implanted layer, as its equations see it.

    Attributes:
        charge: The donors' charge over Cox, Qim, in V.
        gamma_s: The body factor γs of depletion from the surface, in √V.
        gamma_e: The body factor γe of depletion from the junction, in √V.
    """

    charge: Real
    gamma_s: Real
    gamma_e: Real


def step_layer(cox: Real, *, doping: Real, surface_doping: Real, depth: Real) -> Layer:
    """A layer of even doping on a uniform body.

        Qim = q·Ns·Xi/Cox
        γs = √(2·q·εsi·Ns)/Cox
        γe = √(2·q·εsi·Ns·Nb/(Ns + Nb))/Cox

    Args:
        cox: The oxide capacitance Cox, in F/m².
        doping: The body's acceptor doping Nb, in m⁻³.
        surface_doping: The layer's net donor doping Ns, in m⁻³.
        depth: The layer's depth Xi, in m.

    Returns:
        Qim, γs and γe.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.2, equations 5.50 and 5.54.
    """
    charge = ELEMENTARY_CHARGE * surface_doping * depth / cox
    return Layer(charge, body_factor(surface_doping, cox), body_factor(reduced_doping(doping, surface_doping), cox))


def threshold_voltage(source: Real, vfb: Real, layer: Layer) -> Real:
    """The gate-to-source voltage that empties the channel at the source.

        R = Qim − γe·√Vms          (the charge that the junction leaves)
        Vth = Vfb − R − (R/γs)²

    Once the junction depletes the whole layer, R is negative and the last term is dropped: the gate must then
    accumulate a channel.

    Args:
        source: Vms = Vsb + φj, in V. It must be positive.
        vfb: The flat-band voltage Vfb, in V.
        layer: The implanted layer, from `step_layer`.

    Returns:
        Vth, in V. The gate reaches it only if it lies above `inversion_threshold`.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.2, equations 5.59 and 5.61.

    Examples:
        >>> from jaxmos.physics import depletion_mode, flat_band
        >>> cox = flat_band.oxide_capacitance(30e-9)
        >>> layer = depletion_mode.step_layer(cox, doping=2e21, surface_doping=3e22, depth=0.2e-6)
        >>> print(f"{depletion_mode.threshold_voltage(0.7, 0.0, layer):.2f}")
        -1.22
    """
    left = layer.charge - layer.gamma_e * jnp.sqrt(source)
    return vfb - left - (jnp.maximum(left, 0.0) / layer.gamma_s) ** 2


def inversion_threshold(source: Real, vfb: Real, layer: Layer) -> Real:
    """The gate-to-source voltage at which holes invert the layer's surface.

        Vthi = Vfb − γs·√Vms − Vms

    The holes screen the channel from any lower gate voltage. So a device whose `threshold_voltage` is below this never
    turns off.

    Args:
        source: Vms = Vsb + φj, in V. It must be positive.
        vfb: The flat-band voltage Vfb, in V.
        layer: The implanted layer, from `step_layer`.

    Returns:
        Vthi, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.2.2, equation 5.62.
    """
    return vfb - layer.gamma_s * jnp.sqrt(source) - source


def surface_charge(channel: Real, gate: Real, layer: Layer) -> Real:
    """The charge that the gate takes from the layer at one point of the channel.

        Qsc = Vy − Vmg                            under an accumulated surface, where it is negative
        Qsc = γs·(√(γs²/4 + Vy − Vmg) − γs/2)     under a depleted one
        Qsc = γs·√Vy                              under an inverted one

    Args:
        channel: Vy = Vcb + φj at a point of the channel, in V. It must be positive.
        gate: Vmg = Vgb − Vfb + φj, in V.
        layer: The implanted layer, from `step_layer`.

    Returns:
        Qsc over Cox, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.5, equation 6.127.
    """
    return jnp.minimum(depletion_charge(channel - gate, layer.gamma_s), layer.gamma_s * jnp.sqrt(channel))


def mobile_charge(channel: Real, gate: Real, layer: Layer) -> Real:
    """The charge of the electrons that are left at one point of the channel.

        Qm = Qim − γe·√Vy − Qsc

    Args:
        channel: Vy = Vcb + φj at a point of the channel, in V. It must be positive.
        gate: Vmg = Vgb − Vfb + φj, in V.
        layer: The implanted layer, from `step_layer`.

    Returns:
        The magnitude Qm over Cox, in V. It turns negative beyond pinch-off.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.5, equation 6.124.
    """
    return layer.charge - layer.gamma_e * jnp.sqrt(channel) - surface_charge(channel, gate, layer)


def gate_charge(channel: Real, gate: Real, layer: Layer) -> Real:
    """The charge on the gate at one point of the channel.

        Qg = −Qsc   over an accumulated or a depleted surface
        Qg = Vmg    over an inverted one

    An inverted surface stays at the body's potential, so there the gate no longer sees the channel.

    Args:
        channel: Vy = Vcb + φj at a point of the channel, in V. It must be positive.
        gate: Vmg = Vgb − Vfb + φj, in V.
        layer: The implanted layer, from `step_layer`.

    Returns:
        Qg over Cox, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.5, equation 6.127. The book gives no gate charge: this
        follows from the balance of charge.
    """
    inverted = gate < -layer.gamma_s * jnp.sqrt(channel)
    return jnp.where(inverted, gate, -depletion_charge(channel - gate, layer.gamma_s))


def pinch_off_voltage(gate: Real, layer: Layer) -> Real:
    """The channel voltage Vmsat at which the mobile charge vanishes.

        γe·√Vmsat + Qsc(Vmsat) = Qim

    Under an inverted surface the solution is (Qim/(γs + γe))², whatever the gate voltage. Otherwise the equation is a
    quadratic in √Vmsat.

    Args:
        gate: Vmg = Vgb − Vfb + φj, in V.
        layer: The implanted layer, from `step_layer`.

    Returns:
        Vmsat, in V. Vdsat is Vmsat − Vms.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.5, equations 6.136 and 6.137. The printed 6.136 has γs for
        γe, and lacks the factor γs·Cox on its bracket.
    """
    charge, gamma_s, gamma_e = layer
    inverted = charge / (gamma_s + gamma_e)
    # Under a depleted or an accumulated surface, √Vmsat solves a·r² + b·r = c.
    depleting = jnp.where(gate * gamma_e * gamma_e < charge * charge, 1 / (gamma_s * gamma_s), 0.0)
    a, b = 1 - depleting * gamma_e * gamma_e, gamma_e * (1 + 2 * depleting * charge)
    c = jnp.maximum(gate + charge + depleting * charge * charge, 0.0)
    return jnp.maximum(inverted, 2 * c / (b + jnp.sqrt(b * b + 4 * a * c))) ** 2


def _span_below(edge: Real, source: Real, vds: Real) -> Real:
    """How much of `vds`, counted from the source, lies below the channel voltage `edge`."""
    return jnp.where(edge > source, held_at(vds, edge - source), 0.0)


def _accumulation_integral(source: Real, vds: Real, gate: Real) -> Real:
    span = _span_below(gate, source, vds)
    return (gate - source - 0.5 * span) * span


def surface_integral(source: Real, vds: Real, gate: Real, layer: Layer) -> Real:
    """The integral of `surface_charge` from source to drain, in closed form.

        Fs = ∫Qsc·dVy   from Vms to Vms + Vds

    It covers all five modes: an inverted, a depleted or an accumulated surface, and an inverted or accumulated one that
    turns depleted towards the drain.

    Args:
        source: Vms = Vsb + φj, in V. It must be positive.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        gate: Vmg = Vgb − Vfb + φj, in V.
        layer: The implanted layer, from `step_layer`.

    Returns:
        Fs over Cox, in V².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.5, equations 6.130 to 6.135. The first and last terms of
        the printed 6.134 are wrong.
    """
    gamma = layer.gamma_s
    inverted = _span_below((jnp.minimum(gate, 0.0) / gamma) ** 2, source, vds)
    undepleted = inverted + _span_below(gate, source, vds)
    start = 0.25 * gamma * gamma + jnp.where(gate > source, 0.0, source + inverted - gate)
    depletion = gamma * (mean_root(start, vds - undepleted) - 0.5 * gamma) * (vds - undepleted)
    return gamma * mean_root(source, inverted) * inverted + depletion - _accumulation_integral(source, vds, gate)


def channel_integral(source: Real, vds: Real, gate: Real, layer: Layer, *, surface_share: Real = 1.0) -> Real:
    """The integral of the mobile charge along the channel, with cut-off and saturation.

        Ids/(µ·Cox·W/L) = Qim·V − ⅔·γe·((Vms + V)^1.5 − Vms^1.5) − Fs

    V is Vds, held between zero and the Vdsat of `pinch_off_voltage`. µ is the mobility of the buried electrons.

    Args:
        source: Vms = Vsb + φj, in V. It must be positive.
        vds: The drain-to-source voltage Vds, in V. It must not be negative.
        gate: Vmg = Vgb − Vfb + φj, in V.
        layer: The implanted layer, from `step_layer`.
        surface_share: The mobility of the accumulated electrons over µ, without unit. It scales their part of the
            integral.

    Returns:
        Ids/(µ·Cox·W/L), in V².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.5, equation 6.129. It is printed with γs for γe.
    """

    def up_to(drop: Real) -> Real:
        uncovered = layer.charge - layer.gamma_e * mean_root(source, drop)
        return uncovered * drop - surface_integral(source, drop, gate, layer)

    drop = _span_below(pinch_off_voltage(gate, layer), source, vds)
    buried_drop = _span_below((layer.charge / layer.gamma_e) ** 2, source, drop)
    buried = up_to(buried_drop) - _accumulation_integral(source, buried_drop, gate)
    return buried + surface_share * (up_to(drop) - buried)
