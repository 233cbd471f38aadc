"""BSIM3's threshold voltage, subthreshold swing and gate overdrive (manual, sections 2.1, 2.7, 2.9 and 3.1)."""

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Values
from jaxmos.models._bsim.card import CHARGE, SILICON_PERMITTIVITY, VOLTS_PER_KELVIN, intrinsic_density
from jaxmos.models._bsim.smoothing import saturate, scaled
from jaxmos.models._bsim.surface import (
    Surface,
    barrier_lowering,
    deepest_body_bias,
    effective_gate_voltage,
    poly_softness,
    scale_lengths,
    swing_factor,
)
from jaxmos.models.bsim3._process import OXIDE_PERMITTIVITY
from jaxmos.models.bsim3._size import Transistor
from jaxmos.numerics import Real, exp, is_zero, log, softplus


def depletion_depth(t: Transistor) -> Real:
    """Xdep/√(Φs − Vbs) = √(2·εsi/(q·nch))."""
    return jnp.sqrt(2 * SILICON_PERMITTIVITY / (CHARGE * 1e6 * t.doping))


def zero_bias_scale_length(t: Transistor) -> Real:
    """lt0 = √(εsi·tox·Xdep0/εox)."""
    return jnp.sqrt(SILICON_PERMITTIVITY / OXIDE_PERMITTIVITY * t.tox * depletion_depth(t) * jnp.sqrt(t.phi))


def coupling(lengths: Real) -> Real:
    """θ = exp(−x/2) + 2·exp(−x): how far the junctions reach the middle of a channel x scale lengths long."""
    decay = exp(-0.5 * lengths)
    return decay * (1 + 2 * decay)


def prepare_threshold(t: Transistor) -> Values:
    """The coefficients of the threshold, the swing and the overdrive."""
    root_phi, oxide_ratio, tnom = jnp.sqrt(t.phi), t.tox / t.toxm, t.nominal_kelvin
    k1ox = t.k1 * oxide_ratio
    # Vbi − Φs. BSIM3 fixes the doping of source and drain at 1e20 cm⁻³.
    barrier = VOLTS_PER_KELVIN * tnom * log(1e20 * t.doping / intrinsic_density(tnom) ** 2) - t.phi
    lengths = t.leff / zero_bias_scale_length(t)
    narrowness = t.tox * t.phi / (t.weff + t.w0)
    shift = 0.0 if t.device.delvto is None else t.sign * t.device.delvto
    pocket = k1ox * (jnp.sqrt(1 + t.nlx / t.leff) - 1) * root_phi
    warming = (t.kt1 + t.kt1l / t.leff) * t.heating
    # Every term that bias does not change is gathered here, so the bias stage has few left to add.
    offset = t.sign * t.vth0 + shift - t.k1 * root_phi + pocket + t.k3 * narrowness + warming
    roll_off = barrier * (t.dvt0 * coupling(t.dvt1 * lengths) + scaled(t.dvt0w, coupling(t.dvt1w * t.weff * lengths)))
    depletion_share = SILICON_PERMITTIVITY / (depletion_depth(t) * t.cox)
    return Values(
        phi=t.phi,
        root_phi=root_phi,
        vt=t.vt,
        reverse_limit=-deepest_body_bias(t.k1, t.k2, t.phi, t.vbm),
        vth_offset=offset,
        vfb_zero_bias=offset - roll_off - t.phi,
        k1ox=k1ox,
        vth_per_vbs=t.k3b * narrowness + t.kt2 * t.heating - t.k2 * oxide_ratio,
        short_height=t.dvt0 * barrier,
        short_lengths=t.dvt1 * lengths * jnp.sqrt(root_phi),
        dvt2=t.dvt2,
        small_height=scaled(t.dvt0w, barrier),
        small_lengths=t.dvt1w * t.weff * lengths * jnp.sqrt(root_phi),
        dvt2w=t.dvt2w,
        eta0=t.eta0,
        etab=t.etab,
        dibl_coupling=coupling(t.dsub * lengths),
        swing_depletion=t.nfactor * depletion_share,
        swing_floor=1 + t.cit / t.cox,
        swing_coupling=(t.cdsc / t.cox, scaled(t.cdscb, 1 / t.cox), scaled(t.cdscd, 1 / t.cox)),
        voff=t.voff,
        oxide_to_depletion=root_phi / depletion_share,
        poly_onset=t.vfb + shift + t.phi,
        poly_softness=poly_softness(t.ngate, t.cox, CHARGE * SILICON_PERMITTIVITY),
    )


def effective_body_bias(p: Values, vbs: Real) -> Real:
    """Vbseff: a reverse bias saturates at Vbc, and a forward one is kept."""
    return jnp.maximum(vbs, -saturate(-vbs, p.reverse_limit, 0.001))


def band_bending_root(p: Values, vbs: Real) -> Real:
    """√(Φs − Vbs), continued as Φs^1.5/(Φs + Vbs/2) in forward bias."""
    forward = vbs > 0
    return jnp.sqrt(p.phi - jnp.where(forward, 0.0, vbs)) * p.phi / (p.phi + jnp.where(forward, 0.5 * vbs, 0.0))


def threshold_voltage(p: Values, vds: Real, vbs: Real, root: Real, depth_root: Real, theta: Real) -> Real:
    """Vth, with body effect, pocket implant, narrow width, short channel, small size and barrier lowering."""
    vth = p.vth_offset + p.k1ox * root + p.vth_per_vbs * vbs - p.short_height * theta - barrier_lowering(p, vds, vbs)
    if is_zero(p.small_height):
        return vth
    return vth - p.small_height * coupling(scale_lengths(p.small_lengths, p.dvt2w, vbs, depth_root))


def surface_state(p: Values, v: ChannelBias) -> Surface:
    """Everything at the source end that does not depend on how the channel conducts."""
    vbs = effective_body_bias(p, v.vbs)
    root = band_bending_root(p, vbs)
    depth_root = jnp.sqrt(root)
    theta = coupling(scale_lengths(p.short_lengths, p.dvt2, vbs, depth_root))
    vth = threshold_voltage(p, v.vds, vbs, root, depth_root, theta)
    n = swing_factor(p, v.vds, vbs, root, theta)
    return Surface(vbs, root, depth_root, vth, n, effective_gate_voltage(p, v.vgs))


def effective_overdrive(p: Values, s: Surface) -> Real:
    """Vgsteff = 2nVt·ln(1 + exp(Vgst/2nVt))/(1 + 2n·(Cox/Cdep0)·exp(−(Vgst − 2·voff)/2nVt))."""
    width = 2 * s.n * p.vt
    per_width, overdrive = 1 / width, s.vgs - s.vth
    weakness = exp(jnp.minimum((2 * p.voff - overdrive) * per_width, 36.0))
    return width * softplus(overdrive * per_width) / (1 + 2 * s.n * p.oxide_to_depletion * weakness)
