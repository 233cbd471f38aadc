"""What a real transistor adds to the charge sheet.

Every term is an even, analytic function of Vds, so the current is smooth through Vds = 0 to every order.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Values
from jaxmos.models.surface._sheet import Electrostatics, Sheet, channel_end, diffusion, drift, sheet_between
from jaxmos.numerics import Real, exp, is_zero, log, safe_sqrt, smooth_max, smooth_min

_DRAIN_ROUNDING = 0.1  # V; |Vds| is rounded over this range
_DROP_ROUNDING = 0.05  # V; likewise the drop in surface potential
_BODY_LEVELLING = 0.2  # 1/V; empirical body-bias terms level off beyond 5 V


class Channel(NamedTuple):
    """The solved channel, up to the point at which the carriers' velocity saturates."""

    sheet: Sheet
    vt: Real
    body: Real
    vds: Real


def _bias_terms(p: Values, v: ChannelBias) -> tuple[Real, Real, Real]:
    """A rounded |Vds|, the reverse body bias as empirical terms see it, and the threshold's fall with both."""
    drain = jnp.sqrt(v.vds * v.vds + _DRAIN_ROUNDING**2) - _DRAIN_ROUNDING
    # The body bias at the middle of the channel, less half of the rounded |Vds|. Away from Vds = 0 it follows Vsb, and
    # unlike Vsb it has no corner where source and drain change places.
    reverse_bias = 0.5 * (v.vds - drain) - v.vbs
    body = reverse_bias / jnp.sqrt(1 + (_BODY_LEVELLING * reverse_bias) ** 2)
    return drain, body, barrier_lowering(p, drain, body) + p.k2 * reverse_bias + p.k2b * body * body


def threshold_voltage(p: Values, v: ChannelBias) -> Real:
    """The Vgs at which the surface potential at the source is 2φf + Vsb."""
    return p.flat_band - _bias_terms(p, v)[2] + p.phi + p.gamma * safe_sqrt(p.phi - v.vbs)


def saturation_voltage(p: Values, channel: Channel) -> Real:
    """The drop that empties the channel or saturates the velocity, and 4·n·Vt for diffusion to saturate."""
    sheet = channel.sheet
    source = sheet.inversion + 0.5 * sheet.slope * sheet.drop
    emptied = sheet._replace(inversion=0.5 * source, drop=source / sheet.slope)
    return velocity_limited(p, emptied, channel.body).drop + 4 * channel.vt


def solve_channel(p: Values, v: ChannelBias) -> Channel:
    """Solve both ends, then limit the drop between them."""
    drain, body, lowering = _bias_terms(p, v)
    mos = Electrostatics(v.vgs - v.vbs - p.flat_band + lowering, p.phi, p.gamma, swing_voltage(p, drain, body))
    sheet = sheet_between(mos, channel_end(mos, -v.vbs), channel_end(mos, v.vds - v.vbs), v.vds)
    return Channel(velocity_limited(p, sheet, body), mos.vt, body, v.vds)


def _factor(change: Real) -> Real:
    """1 + change for a small change, and always positive."""
    return change + jnp.sqrt(1 + change * change)


def barrier_lowering(p: Values, drain: Real, body: Real) -> Real:
    """DIBL: the fall of the threshold with drain bias, in volts."""
    steady = p.dibl * _factor(p.etab * body) * 2 * drain / (1 + jnp.sqrt(1 + p.etad * drain))
    return steady if is_zero(p.dvtb) else steady + p.dvtb * (1 - exp(-drain / p.vtb))


def swing_voltage(p: Values, drain: Real, body: Real) -> Real:
    """The thermal voltage, raised by interface traps and by the fields of the drain and body."""
    return p.vt * (1 + p.ct) * _factor(p.ctb * body + p.ctd * drain)


def mobility_divisor(p: Values, inversion: Real, depletion: Real, body: Real) -> Real:
    """Low-field over effective mobility: vertical field, Coulomb scattering and series resistance."""
    # Charges are over Cox, so this is the effective field times εsi/Cox, in volts.
    field = depletion + p.feta * inversion
    coulomb = p.ucs * p.qcs / (p.qcs + inversion)
    # To first order a series resistance R divides the current by 1 + β·R·q. As a loss of mobility it needs no internal
    # nodes.
    resistance = p.resistance * _factor(p.rsb * body) * inversion / (1 + p.rsg * inversion)
    return (1 + field * (p.ua + p.ub * field) + coulomb) * _factor(p.uc * body) + resistance


def velocity_limited(p: Values, sheet: Sheet, body: Real) -> Sheet:
    """The part of the sheet over which the field is below the critical field vsat/µ.

    The drop levels off at L·vsat/µ, and the charge at the source end stays as it was.
    """
    # A rounded |drop|, which finds the source end whatever the sign of Vds.
    span = sheet.drop**2 / jnp.sqrt(sheet.drop**2 + _DROP_ROUNDING**2)

    def towards_source(share: Real) -> Sheet:
        shift = 0.5 * share * span
        return sheet._replace(
            inversion=sheet.inversion + sheet.slope * shift,
            gate=sheet.gate + shift,
            depletion=sheet.depletion - (sheet.slope - 1) * shift,
            drop=sheet.drop * (1 - share),
        )

    source = towards_source(1.0)
    # µ0/(vsat·L), so that `load` is the velocity which the whole drop would give, as a share of vsat.
    per_volt = p.saturation * _factor(p.satg * source.inversion / (1 + 0.5 * source.inversion) + p.satb * body)
    load = sheet.drop * per_volt / mobility_divisor(p, source.inversion, source.depletion, body)
    return towards_source(1 - _unsaturated_share(load, p.knee))


def _unsaturated_share(load: Real, knee: Real) -> Real:
    """An even function that is 1 for a small load and 1/|load| for a large one."""
    stretch = jnp.sqrt(1 + knee)
    u = stretch * load
    return 2 * stretch / (jnp.sqrt((u - 1) ** 2 + knee) + jnp.sqrt((u + 1) ** 2 + knee))


def length_modulation(p: Values, channel: Channel) -> Real:
    """L/(L − ΔL), from the part of Vds that falls beyond the saturation point."""
    beyond = (channel.vds - channel.sheet.drop) / p.vp
    # ½·ln(1 + x²) grows like the usual ln(1 + x), but is even in Vds.
    return 1 + 0.5 * p.alp * log(1 + beyond * beyond) / (1 + p.alpg * channel.sheet.inversion)


def effective_gain(p: Values, channel: Channel) -> Real:
    """µeff·Cox·W/(L − ΔL), in A/V²."""
    sheet = channel.sheet
    return p.gain * length_modulation(p, channel) / mobility_divisor(p, sheet.inversion, sheet.depletion, channel.body)


def current(p: Values, channel: Channel) -> Real:
    """Drift plus diffusion, in amperes."""
    return effective_gain(p, channel) * (drift(channel.sheet) + diffusion(channel.sheet, channel.vt))


def gate_induced_leakage(p: Values, to_gate: Real, to_body: Real) -> Real:
    """Band-to-band tunnelling from a source or drain at these voltages above the gate and the body."""
    # The offset keeps the exponent finite when the gate is above the drain, and the last factor of the current makes it
    # vanish when drain and body are at one voltage.
    field = smooth_max(to_gate, 0.0, 0.3) + 0.1
    return p.gidl * field * exp(-p.bgidl / field) * to_body / jnp.sqrt(0.5 + to_body * to_body)


def overlap_charge(p: Values, to_gate: Real) -> Real:
    """The charge on a source or drain at this voltage above the gate."""
    # The lightly doped part loses its capacitance as it depletes. Adding vov makes the charge zero at zero bias.
    return p.overlap * to_gate + p.light_overlap * (smooth_min(to_gate, 0.0, p.vov) + p.vov)
