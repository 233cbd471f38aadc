"""BSIM3's intrinsic and overlap charges (manual, chapter 4 and appendix B).

Up to `intrinsic_charges`, a charge is divided by Weff·Leff·Cox, so it is in volts.
"""

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import SwitchValue, Values
from jaxmos.models._bsim.card import (
    CHARGE,
    SILICON_PERMITTIVITY,
    VOLTS_PER_KELVIN,
)
from jaxmos.models._bsim.channel import bulk_charge_factor
from jaxmos.models._bsim.charge import (
    abrupt_channel,
    accumulation_efficiency,
    accumulation_voltage,
    charge_overdrive,
    overlap_charge,
    piecewise_charges,
    potential_rise,
    smooth_channel,
    smoothly_depleting,
)
from jaxmos.models._bsim.smoothing import rectified, saturate, scaled
from jaxmos.models._bsim.surface import Surface
from jaxmos.models.bsim3._size import Transistor
from jaxmos.models.bsim3._threshold import surface_state
from jaxmos.models.bsim3._versions import EARLIEST, LATEST
from jaxmos.numerics import Real, power, safe_power
from jaxmos.physics.charge import depletion_charge


def prepare_charge(t: Transistor) -> Values:
    """The coefficients of the intrinsic and overlap charges."""
    cgso, cgdo, cgbo = (rectified(c) if t.switches["paramchk"] else c for c in (t.cgso, t.cgdo, t.cgbo))
    length = t.leff if t.switches["version"] == EARLIEST else t.leff_cv
    return _charge_thickness(t) | Values(
        gate_capacitance=t.cox * t.weff_cv * t.leff_cv,
        early_saturation=1 + safe_power(t.clc / length, t.cle),
        vfbcv=t.vfbcv,
        noff=t.noff,
        voffcv=t.voffcv,
        source_overlap=((cgso + t.cf) * t.weff_cv, scaled(t.cgsl, t.weff_cv)),
        drain_overlap=((cgdo + t.cf) * t.weff_cv, scaled(t.cgdl, t.weff_cv)),
        body_overlap=cgbo * t.leff_cv,
        ckappa=t.ckappa,
    )


def _charge_thickness(t: Transistor) -> Values:
    if t.switches["capmod"] != 3:
        return Values()
    thickest = jnp.sqrt(SILICON_PERMITTIVITY * VOLTS_PER_KELVIN * t.nominal_kelvin / (CHARGE * 1e6 * t.doping)) / 3
    k1ox = t.k1 * t.tox / t.toxm
    k1ox = jnp.where(k1ox > 0, k1ox, 0.5)
    return Values(
        field_per_volt=1e-8 / t.tox,  # MV/cm
        accumulation_rate=t.acde * power(t.doping / 2e16, -0.25),
        accumulation_layer=thickest * t.cox / SILICON_PERMITTIVITY,
        accumulation_smoothing=1e-3 * t.tox / thickest,
        inversion_layer=1.9e-9 * t.cox / SILICON_PERMITTIVITY,
        rise_offset=2 * k1ox * jnp.sqrt(t.phi),
        rise_scale=1 / (t.moin * t.vt * k1ox**2),
    )


def _gate_to_body(p: Values, s: Surface, vbs: Real) -> Real:
    """Vgs − Vbs, with a forward body bias that saturates at Φs."""
    return s.vgs - vbs * p.phi / (p.phi + jnp.where(vbs > 0, vbs, 0.0))


def smooth_body_charge(p: Values, drive: Real, overdrive: Real) -> Real:
    """The gate's image of the accumulation and depletion charge, at `drive` volts above flat band."""
    accumulation = -accumulation_voltage(p, drive)
    depleting = drive - accumulation - overdrive
    return accumulation + depletion_charge(jnp.where(p.k1ox == 0, jnp.abs(depleting), depleting), p.k1ox)


def inversion_efficiency(p: Values, s: Surface, overdrive: Real) -> Real:
    """Coxeff/Cox for an inversion layer 1.9 nm/(1 + E^0.7) deep, with E in MV/cm."""
    field = 0.5 * p.field_per_volt * (overdrive + rectified(4 * (s.vth - p.vfb_zero_bias - p.phi)))
    return 1 / (1 + p.inversion_layer / (1 + power(field, 0.7)))


def inverting_overdrive(p: Values, overdrive: Real, version: SwitchValue) -> Real:
    """The overdrive less the rise of the surface potential past Φs. Version 3.3 keeps it positive."""
    rise = potential_rise(p, overdrive)
    return overdrive - (saturate(rise, overdrive, 0.001) if version == LATEST else rise)


def _continuous(
    p: Values, s: Surface, vds: Real, abulk: Real, xpart: float, capmod: int, version: SwitchValue
) -> tuple[Nodes, Real]:
    """capmod 1 is smooth at threshold, 2 at flat band and Vdsat too, and 3 adds the charges' thickness."""
    overdrive = charge_overdrive(p, s)
    if version == EARLIEST:
        # Its flat band follows the threshold, with all the bias dependence of that.
        p |= Values(vfb_zero_bias=s.vth - p.phi - p.k1ox * s.root)
    drive = _gate_to_body(p, s, s.vbs) - p.vfb_zero_bias
    if capmod == 1:
        return abrupt_channel(overdrive, vds, abulk, xpart), depletion_charge(drive - overdrive, p.k1ox)
    body = smooth_body_charge(p, drive, overdrive)
    if capmod == 2:
        return smooth_channel(overdrive, vds, abulk, xpart), body
    channel = smooth_channel(inverting_overdrive(p, overdrive, version), vds, abulk, xpart)
    efficiency = inversion_efficiency(p, s, overdrive)
    return Nodes(*(scaled(q, efficiency) for q in channel)), body * accumulation_efficiency(p, drive)


def intrinsic_charges(p: Values, v: ChannelBias, capmod: int, xpart: float, version: SwitchValue) -> Nodes:
    """The charges of the channel and of the body under it, in coulombs. A negative `xpart` turns them off."""
    if xpart < 0:
        return Nodes()
    s = surface_state(p, v)
    abulk = bulk_charge_factor(p, s, 0.0, 0.5 * p.k1ox / s.root) * p.early_saturation
    if capmod == 0:
        channel, body = piecewise_charges(p, s, v.vds, _gate_to_body(p, s, v.vbs), abulk, xpart)
    else:
        channel, body = _continuous(p, s, v.vds, abulk, xpart, capmod, version)
    return Nodes(*(p.gate_capacitance * q for q in (channel.d, channel.g + body, channel.s, channel.b - body)))


def _diffusion_overlap(p: Values, capacitances: tuple[Real, Real], voltage: Real, capmod: int) -> Real:
    """The lightly doped part is left out in capmod 0, depletes abruptly in 1, and smoothly in 2 and 3."""
    fixed, depletable = capacitances
    depleting = jnp.where(voltage < 0, voltage, 0.0) if capmod == 1 else smoothly_depleting(voltage)
    return overlap_charge(fixed, depletable if capmod else 0.0, p.ckappa, voltage, depleting)


def overlap_charges(p: Values, v: Nodes, capmod: int) -> Nodes:
    """Overlap and fringe charges between the gate and the three other nodes."""
    drain = _diffusion_overlap(p, p.drain_overlap, v.g - v.d, capmod)
    source = _diffusion_overlap(p, p.source_overlap, v.g - v.s, capmod)
    body = p.body_overlap * (v.g - v.b)
    return Nodes(d=-drain, g=drain + source + body, s=-source, b=-body)
