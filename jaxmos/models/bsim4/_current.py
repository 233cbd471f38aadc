"""BSIM4's channel and impact-ionisation currents (manual, chapter 5 and section 6.1)."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Values
from jaxmos.models._bsim.card import SILICON_PERMITTIVITY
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
from jaxmos.models._bsim.smoothing import rectified, saturate, scaled
from jaxmos.models._bsim.surface import Surface
from jaxmos.models.bsim4._mobility import mobility_degradation
from jaxmos.models.bsim4._process import VACUUM_PERMITTIVITY
from jaxmos.models.bsim4._size import Transistor
from jaxmos.models.bsim4._threshold import LARGEST_EXPONENT, coupling, effective_overdrive, surface_state
from jaxmos.numerics import Real, exp, is_zero, log1p, power


class Flow(NamedTuple):
    """The conducting channel, all fingers together."""

    surface: Surface
    overdrive: Real
    vdseff: Real
    gain: Real
    """β = µeff·Coxeff·Weff/Leff."""
    conductance: Real
    """Ids/Vdseff."""
    current: Real
    substrate: Real
    """The impact-ionisation current from drain to body."""
    channel: Channel
    plain_esat_l: Real
    """Esat·Leff without velocity overshoot."""
    degradation: Real
    """µ0/µeff."""
    rds: Real
    vdsat: Real


def prepare_current(t: Transistor) -> Values:
    """The coefficients of the current up to saturation."""
    physical_cox = t.epsrox * VACUUM_PERMITTIVITY / t.toxp
    non_saturation = prepare_non_saturation(t.a1, t.a2, clamped=bool(t.switches["paramchk"]))
    return (
        non_saturation
        | _resistance(t)
        | _past_saturation(t)
        | _ballistic_limit(t)
        | Values(
            weff=t.weff * 1e6,
            dwg=scaled(t.dwg, 2e6),
            dwb=scaled(t.dwb, 2e6),
            sharing=2 * jnp.sqrt(t.xj * t.depletion_depth) / t.leff,
            a0=t.a0,
            ags=t.ags,
            narrow_bulk=scaled(t.b0, 1 / (t.weff + t.b1)),
            keta=t.keta,
            esat_l=2 * t.velocity * t.leff / t.mobility,
            saturated_conductance=t.nf * t.velocity * t.cox * 1e-6,
            gain=t.nf * t.mobility * physical_cox * 1e-6 / t.leff,
            delta=t.delta,
            field_per_volt=1e-8 / t.toxp,  # MV/cm
            centroid_offset=rectified(4 * (t.shifted_vth0 - t.inversion_onset)),
            centroid_power=0.7 * t.bdos,
            inversion_layer=t.ados * 1.9e-9 * physical_cox / SILICON_PERMITTIVITY,
        )
    )


def gate_resistance_coefficient(t: Transistor) -> Real:
    """prwg, which paramchk keeps from being negative."""
    return rectified(t.prwg) if t.switches["paramchk"] else t.prwg


def _resistance(t: Transistor) -> Values:
    floor, modulated = (0.0, 0.0) if t.switches["rdsmod"] else (t.resistance(t.rdswmin), t.resistance(t.rdsw))
    if t.switches["paramchk"]:
        floor, modulated = rectified(floor), scaled(rectified(modulated), t.rdsw >= 0)
    rds = (scaled(floor, 1 / t.nf), scaled(modulated, 1 / t.nf))
    return Values(rds=rds, prwg=gate_resistance_coefficient(t), prwb=t.prwb)


def characteristic_length(t: Transistor) -> Real:
    """litl = √(εsi·toxe·xj/εox), over which the field grows past saturation."""
    # 3 is εsi/εox for SiO₂. Version 4.5 uses it whatever epsrox is.
    return jnp.sqrt(3 * t.xj * t.toxe * (1.0 if t.release == 450 else 3.9 / t.epsrox))


def _past_saturation(t: Transistor) -> Values:
    litl = characteristic_length(t)
    ionisation = rectified(scaled(t.alpha0, 1 / t.leff) + t.alpha1)
    # The card's own value, without its size terms, decides whether the term is on. `lambda` is Python's keyword, so it
    # cannot be an attribute.
    overshoot = t.params["lambda"]
    if not is_zero(overshoot):
        overshoot = jnp.where(overshoot > 0, t.stated("lambda"), rectified(overshoot)) / (t.leff * t.mobility)
    return Values(
        overshoot=overshoot,
        field_lengths=t.leff / litl,
        modulation_length=t.leff / (t.pclm * litl),
        pocket_degradation=scaled(t.fprout, jnp.sqrt(t.leff)),
        pvag=t.pvag,
        output_lowering=rectified(t.pdiblc1 * coupling(t.drout * t.zero_bias_lengths) + t.pdiblc2),
        pdiblcb=t.pdiblcb,
        pdits=t.pdits,
        pditsd=t.pditsd,
        pocket_length=1 + t.pditsl * t.leff,
        body_feedback=scaled(rectified(t.pscbe2), (t.pscbe1 >= 0) / t.leff),
        body_feedback_onset=rectified(t.pscbe1) * litl,
        ionisation=0.0 if is_zero(t.beta0) else scaled(ionisation, t.beta0 > 0),
        beta0=rectified(t.beta0),
    )


def _ballistic_limit(t: Transistor) -> Values:
    """µ0/Leff over the fastest injection from the source, vtl·(1 − r)/(1 + r), where r is the share scattered back."""
    if is_zero(t.params["vtl"]):
        return Values(ballistic_share=0.0)
    reflected = t.leff / (t.xn * t.leff + rectified(t.lc))
    fastest = t.vtl * (1 - reflected) / (1 + reflected)
    limited = (t.params["vtl"] > 0) & (fastest > 0)
    return Values(ballistic_share=limited * t.mobility / (t.leff * jnp.where(limited, fastest, 1.0)))


def modulated_resistance(parts: tuple[Real, Real], prwg: Real, gate_drive: Real, body_term: Real) -> Real:
    """Rmin + R·(1/(1 + prwg·drive) + body term), with a bracket that stays positive."""
    floor, modulated = parts
    if is_zero(modulated):
        return floor
    bracket = 1 / (1 + scaled(prwg, gate_drive)) + body_term
    return floor + 0.5 * modulated * (bracket + jnp.sqrt(bracket * bracket + 0.01))


def body_slope(p: Values, s: Surface) -> Real:
    """−∂Vth/∂Vbs of a long channel."""
    return 0.5 * p.body_effect / s.root + p.linear_body_effect


def inversion_efficiency(p: Values, overdrive: Real) -> Real:
    """Coxeff/Coxp for an inversion layer ados·1.9 nm/(1 + E^(0.7·bdos)) deep, with E in MV/cm."""
    thinning = 1 + power(0.5 * p.field_per_volt * (overdrive + p.centroid_offset), p.centroid_power)
    return thinning / (thinning + p.inversion_layer)


def velocity_overshoot(p: Values, esat_l: Real, degradation: Real, excess: Real) -> Real:
    """Esat·Leff raised by 1 + lambda/(Leff·µeff)·(x² − 1)/(x² + 1), with x = 1 + (Vds − Vdseff)/(Esat·litl)."""
    if is_zero(p.overshoot):
        return esat_l
    field = 1 + excess * p.field_lengths / esat_l
    return esat_l * (1 + p.overshoot * degradation * (1 - 2 / (field * field + 1)))


def output_gain(p: Values, s: Surface, c: Channel, vdsat: Real, vds: Real, excess: Real, stiffness: Real) -> Real:
    """The rise of the current `excess` volts past saturation: length modulation, barrier lowering and pockets.

    `stiffness` is (1 + Rds·Ids/Vdseff)·(1 + Vdsat/(Esat·Leff)).
    """
    gate_effect = positive_factor(p.pvag, c.overdrive / c.esat_l)
    pocket_effect = 1.0 if is_zero(p.pocket_degradation) else 1 + p.pocket_degradation / c.drive
    # Each effect is a factor 1 + excess/VA. The code works with 1/VA, so an effect that is off adds zero and needs no
    # infinite Early voltage.
    cclm = p.modulation_length * gate_effect * stiffness / pocket_effect
    modulation = 1 + log1p(cclm * excess / saturation_early_voltage(c, vdsat)) / cclm
    lowering = p.output_lowering * positive_factor(p.pdiblcb, s.vbs) * (c.drive + c.abulk * vdsat)
    gain = modulation * (1 + excess * lowering / (c.drive * c.drive * gate_effect))
    if is_zero(p.pdits):
        return gain
    drain_barrier = 1 + p.pocket_length * exp(jnp.minimum(p.pditsd * vds, LARGEST_EXPONENT))
    return gain * (1 + excess * p.pdits * pocket_effect / drain_barrier)


def channel_flow(p: Values, v: ChannelBias, mobmod: int, release: int) -> Flow:
    """The channel's state and currents at one bias."""
    s = surface_state(p, v)
    overdrive = effective_overdrive(p, s.vgs - s.vth, s.n, p.inversion_weight, p.voff)
    width = effective_width(p, s, overdrive)
    rds = modulated_resistance(p.rds, p.prwg, overdrive, scaled(p.prwb, s.root - p.root_phi))
    degradation = mobility_degradation(p, s, overdrive, mobmod, release)
    plain = Channel(
        overdrive=overdrive,
        # The 2·Vt keeps Vdsat from vanishing below threshold, where diffusion takes a few Vt to saturate.
        drive=overdrive + 2 * p.vt,
        abulk=bulk_charge_factor(p, s, overdrive, body_slope(p, s)),
        esat_l=p.esat_l * degradation,
        feedback=scaled(rds, p.saturated_conductance * width),
        slackness=1 / non_saturation_factor(p, overdrive),
    )
    vdsat = saturation_voltage(plain)
    vdseff = saturate(v.vds, vdsat, p.delta)
    excess = v.vds - vdseff
    c = plain._replace(esat_l=velocity_overshoot(p, plain.esat_l, degradation, excess))

    # Conductances are in units of β·Vgsteff, which vanishes below threshold.
    gain = p.gain * width * inversion_efficiency(p, overdrive) / degradation
    unit = gain * overdrive
    filled = (1 - 0.5 * c.abulk * vdseff / c.drive) * c.esat_l
    linear = filled / (c.esat_l + vdseff + scaled(rds, unit * filled))
    stiffness = (1 + scaled(rds, unit * linear)) * (1 + vdsat / (plain if release == 450 else c).esat_l)
    saturated = linear * output_gain(p, s, c, vdsat, v.vds, excess, stiffness)
    total = saturated * (1 + scaled(p.body_feedback, avalanche(p.body_feedback_onset, excess)))
    current = unit * total * vdseff * injection_limit(p, total * vdseff, degradation)
    substrate = scaled(p.ionisation, unit * saturated * vdseff * avalanche(p.beta0, excess))
    return Flow(s, overdrive, vdseff, gain, unit * total, current, substrate, c, plain.esat_l, degradation, rds, vdsat)


def injection_limit(p: Values, driving_voltage: Real, degradation: Real) -> Real:
    """(1 + (v/vmax)⁶)^(−1/6), for the velocity v = µeff·driving_voltage/Leff at the source."""
    if is_zero(p.ballistic_share):
        return 1.0
    return power(1 + (p.ballistic_share * driving_voltage / degradation) ** 6, -1 / 6)
