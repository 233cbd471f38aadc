"""BSIM3's channel and substrate currents (manual, chapter 3)."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Values
from jaxmos.models._bsim.channel import (
    Channel,
    avalanche,
    bulk_charge_factor,
    effective_width,
    non_saturation_factor,
    positive_factor,
    prepare_non_saturation,
    saturation_early_voltage,
    saturation_voltage,
)
from jaxmos.models._bsim.smoothing import rectified, saturate, scaled, soft_floor
from jaxmos.models._bsim.surface import Surface
from jaxmos.models.bsim3._size import Transistor
from jaxmos.models.bsim3._threshold import (
    coupling,
    depletion_depth,
    effective_overdrive,
    surface_state,
    zero_bias_scale_length,
)
from jaxmos.numerics import Real, is_zero


class Flow(NamedTuple):
    """The conducting channel."""

    surface: Surface
    channel: Channel
    width: Real
    """In microns."""
    degradation: Real
    """µ0/µeff."""
    rds: Real
    vdsat: Real
    vdseff: Real
    current: Real
    substrate: Real
    """The impact-ionisation current."""


def prepare_current(t: Transistor) -> Values:
    """The coefficients of the currents."""
    # litl/Leff, where litl is the length over which the field grows past saturation. 3 is εsi/εox.
    reach = jnp.sqrt(3 * t.xj * t.tox) / t.leff
    ua, ub, uc = t.ua + t.ua1 * t.heating, t.ub + t.ub1 * t.heating, t.uc + t.uc1 * t.heating
    ionisation = 0.0 if is_zero(t.alpha0, t.alpha1) else rectified(t.alpha0 / t.leff + t.alpha1) * (t.beta0 > 0)
    return prepare_non_saturation(t.a1, t.a2, clamped=bool(t.switches["paramchk"])) | Values(
        weff=t.weff * 1e6,
        dwg=scaled(t.dwg, 2e6),
        dwb=scaled(t.dwb, 2e6),
        rds=_resistance(t),
        prwg=t.prwg,
        prwb=t.prwb,
        sharing=2 * jnp.sqrt(t.xj * depletion_depth(t)) / t.leff,
        a0=t.a0,
        ags=t.ags,
        narrow_bulk=scaled(t.b0, 1 / (t.weff + t.b1)),
        keta=t.keta,
        ua=ua / t.tox,
        ub=ub / t.tox**2,
        uc=uc if t.switches["mobmod"] == 3 else uc / t.tox,
        esat_l=2 * t.velocity * t.leff / t.mobility,
        saturated_conductance=t.velocity * t.cox * 1e-6,
        delta=t.delta,
        modulation_length=1 / (t.pclm * reach),
        barrier_lowering=rectified(t.pdiblc1 * coupling(t.drout * t.leff / zero_bias_scale_length(t)) + t.pdiblc2),
        pdiblcb=t.pdiblcb,
        pvag=t.pvag,
        body_feedback=rectified(t.pscbe2) / t.leff,
        body_feedback_onset=t.pscbe1 * reach * t.leff,
        ionisation=ionisation,
        beta0=rectified(t.beta0),
    )


def _resistance(t: Transistor) -> Real:
    if is_zero(t.resistance) or not t.switches["paramchk"]:
        return t.resistance
    return jnp.where((t.rdsw < 0) | ((t.resistance > 0) & (t.resistance < 1e-3)), 0.0, t.resistance)


def series_resistance(p: Values, s: Surface, overdrive: Real) -> Real:
    """Rds = Rds0·(1 + prwg·Vgsteff + prwb·(√(Φs − Vbs) − √Φs))."""
    if is_zero(p.rds) or is_zero(p.prwg, p.prwb):
        return p.rds
    return p.rds * soft_floor(1 + p.prwg * overdrive + p.prwb * (s.root - p.root_phi), 0.1, 0.05)


def mobility_degradation(p: Values, s: Surface, overdrive: Real, mobmod: int) -> Real:
    """µ0/µeff = 1 + (ua + uc·Vbs)·E + ub·E², with E = (Vgsteff + 2·Vth)/tox.

    Law 2 leaves Vth out of E, and law 3 multiplies both terms by 1 + uc·Vbs instead.
    """
    field = overdrive if mobmod == 2 else overdrive + 2 * s.vth
    scattering = p.ua + p.ub * field
    scattering = scattering * (1 + p.uc * s.vbs) if mobmod == 3 else scattering + p.uc * s.vbs
    return soft_floor(1 + field * scattering, 0.2, 0.1)


def early_voltage(p: Values, s: Surface, c: Channel, vdsat: Real, excess: Real) -> Real:
    """VA = VAsat + (1 + pvag·Vgsteff/(Esat·Leff))/(1/VACLM + 1/VADIBL), at `excess` volts past saturation."""
    relative_overdrive = c.overdrive / c.esat_l
    modulation = p.modulation_length * (1 + relative_overdrive / c.abulk) * excess
    # 1/VADIBL is this over the square of the drive.
    lowering = p.barrier_lowering * positive_factor(p.pdiblcb, s.vbs) * (c.drive + c.abulk * vdsat)
    combined = modulation * c.drive * c.drive / (c.drive * c.drive + modulation * lowering)
    gate_effect = positive_factor(p.pvag, relative_overdrive)
    return saturation_early_voltage(c, vdsat) + gate_effect * combined


def channel_flow(p: Values, v: ChannelBias, mobmod: int) -> Flow:
    """The channel's state and currents at one bias."""
    s = surface_state(p, v)
    overdrive = effective_overdrive(p, s)
    width, rds = effective_width(p, s, overdrive), series_resistance(p, s, overdrive)
    conductance, degradation = p.saturated_conductance * width, mobility_degradation(p, s, overdrive, mobmod)
    c = Channel(
        overdrive=overdrive,
        # The 2·Vt keeps Vdsat from vanishing below threshold, where diffusion takes a few Vt to saturate.
        drive=overdrive + 2 * p.vt,
        abulk=bulk_charge_factor(p, s, overdrive, 0.5 * p.k1ox / s.root),
        esat_l=p.esat_l * degradation,
        feedback=conductance * rds,
        slackness=1 / non_saturation_factor(p, overdrive),
    )
    vdsat = saturation_voltage(c)
    vdseff = saturate(v.vds, vdsat, p.delta)
    excess = v.vds - vdseff
    # Ids0/(1 + Rds·Ids0/Vdseff), where µeff·Cox·Weff/Leff is 2·Weff·vsat·Cox/(Esat·Leff).
    twice_charge = overdrive * (2 - c.abulk * vdseff / c.drive)
    current = conductance * twice_charge * vdseff / (c.esat_l + vdseff + c.feedback * twice_charge)
    current = current * (1 + excess / early_voltage(p, s, c, vdsat, excess))
    channel = current * (1 + p.body_feedback * avalanche(p.body_feedback_onset, excess))
    substrate = 0.0 if is_zero(p.ionisation) else current * p.ionisation * avalanche(p.beta0, excess)
    return Flow(s, c, width, degradation, rds, vdsat, vdseff, channel, substrate)
