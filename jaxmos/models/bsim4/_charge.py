"""BSIM4's intrinsic and overlap charges (manual, chapter 7).

Up to `intrinsic_charges`, a charge is divided by the gate's capacitance, so it is in volts.
"""

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import Values
from jaxmos.models._bsim.card import CHARGE, SILICON_PERMITTIVITY
from jaxmos.models._bsim.channel import bulk_charge_factor
from jaxmos.models._bsim.charge import (
    accumulation_efficiency,
    accumulation_voltage,
    charge_overdrive,
    overlap_charge,
    piecewise_charges,
    potential_rise,
    smooth_channel,
    smoothly_depleting,
)
from jaxmos.models._bsim.smoothing import saturate, scaled
from jaxmos.models._bsim.surface import Surface
from jaxmos.models.bsim4._current import body_slope, inversion_efficiency
from jaxmos.models.bsim4._size import Transistor
from jaxmos.models.bsim4._threshold import effective_overdrive, inversion_weight, surface_state
from jaxmos.numerics import Real, power, safe_power
from jaxmos.physics.charge import depletion_charge


def prepare_charge(t: Transistor) -> Values:
    """The coefficients of the intrinsic and overlap charges."""
    capmod, width = t.switches["capmod"], t.nf * t.weff_cv
    # capmod 2 models the depth of the charge itself, so it starts from the physical oxide, not the electrical one.
    cox = t.cox * t.toxe / t.toxp if capmod == 2 else t.cox
    voffcv = t.voffcv * (1 + scaled(t.tvoffcv, t.warmer))

    def overlap(fixed: Real, depletable: Real, ckappa: Real) -> tuple[Real, Real, Real]:
        return (fixed + t.cf) * width, scaled(depletable, width) if capmod else 0.0, jnp.maximum(ckappa, 0.02)

    return (_charge_thickness(t, cox) if capmod == 2 else Values()) | Values(
        gate_capacitance=cox * width * t.leff_cv,
        early_saturation=1 + safe_power(t.clc / t.leff_cv, t.cle),
        vfbcv=t.vfbcv,
        noff=t.noff,
        voffcv=voffcv + t.voffcvl / t.leff if t.switches["cvchargemod"] else voffcv,
        charge_weight=inversion_weight(t.minvcv),
        source_overlap=overlap(t.cgso, t.cgsl, t.ckappas),
        drain_overlap=overlap(t.cgdo, t.cgdl, t.ckappad),
        body_overlap=t.cgbo * t.nf * t.leff_cv,
    )


def _charge_thickness(t: Transistor, cox: Real) -> Values:
    thickest = jnp.sqrt(SILICON_PERMITTIVITY * t.nominal_vt / (CHARGE * 1e6 * t.doping)) / 3
    k1ox = jnp.where(t.k1ox > 0, t.k1ox, 0.5)
    return Values(
        accumulation_rate=t.acde * power(t.doping / 2e16, -0.25),
        accumulation_layer=thickest * cox / SILICON_PERMITTIVITY,
        accumulation_smoothing=1e-3 * t.toxp / thickest,
        rise_offset=2 * k1ox * jnp.sqrt(t.phi),
        rise_scale=1 / (t.moin * t.vt * k1ox**2),
    )


def body_charge(p: Values, drive: Real, overdrive: Real) -> Real:
    """The gate's image of the accumulation and depletion charge, at `drive` volts above flat band."""
    accumulation = accumulation_voltage(p, drive)
    return jnp.where(p.k1ox == 0, 0.0, depletion_charge(drive + accumulation - overdrive, p.k1ox)) - accumulation


def _smooth_charges(
    p: Values, s: Surface, vds: Real, abulk: Real, xpart: float, capmod: int, cvchargemod: int
) -> tuple[Nodes, Real]:
    """capmod 1 is smooth at flat band, threshold and Vdsat, and 2 adds the charges' thickness."""
    if cvchargemod:
        overdrive = effective_overdrive(p, s.vgs - s.vth, s.n, p.charge_weight, p.voffcv)
    else:
        overdrive = charge_overdrive(p, s)
    drive = s.vgs - s.vbs - p.vfb_zero_bias
    body = body_charge(p, drive, overdrive)
    if capmod == 1:
        return smooth_channel(overdrive, vds, abulk, xpart), body
    inverting = overdrive - saturate(potential_rise(p, overdrive), overdrive, 0.001)
    efficiency = inversion_efficiency(p, overdrive)
    channel = Nodes(*(scaled(charge, efficiency) for charge in smooth_channel(inverting, vds, abulk, xpart)))
    return channel, body * accumulation_efficiency(p, drive)


def intrinsic_charges(p: Values, v: ChannelBias, xpart: float, capmod: int, cvchargemod: int) -> Nodes:
    """The charges of the channel and of the body under it, in coulombs. A negative `xpart` turns them off."""
    if xpart < 0:
        return Nodes()
    s = surface_state(p, v)
    abulk = bulk_charge_factor(p, s, 0.0, body_slope(p, s)) * p.early_saturation
    if capmod == 0:
        channel, body = piecewise_charges(p, s, v.vds, s.vgs - jnp.where(s.vbs < 0, v.vbs, s.vbs), abulk, xpart)
    else:
        channel, body = _smooth_charges(p, s, v.vds, abulk, xpart, capmod, cvchargemod)
    return Nodes(*(p.gate_capacitance * q for q in (channel.d, channel.g + body, channel.s, channel.b - body)))


def overlap_charges(p: Values, v: Nodes) -> Nodes:
    """Overlap and fringe charges between the gate and the three other nodes."""
    drain, source = (
        overlap_charge(fixed, depletable, ckappa, across, smoothly_depleting(across))
        for (fixed, depletable, ckappa), across in ((p.drain_overlap, v.g - v.d), (p.source_overlap, v.g - v.s))
    )
    body = p.body_overlap * (v.g - v.b)
    return Nodes(d=-drain, g=drain + source + body, s=-source, b=-body)
