"""BSIM4's threshold voltage, subthreshold swing and gate overdrive (manual, chapters 2 and 3)."""

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Values
from jaxmos.models._bsim.card import SILICON_PERMITTIVITY
from jaxmos.models._bsim.smoothing import rectified, saturate, scaled
from jaxmos.models._bsim.surface import (
    Surface,
    barrier_lowering,
    deepest_body_bias,
    effective_gate_voltage,
    poly_softness,
    scale_lengths,
    swing_factor,
)
from jaxmos.models.bsim4._process import PI
from jaxmos.models.bsim4._size import Transistor
from jaxmos.numerics import Real, exp, is_zero, log, log1p, softplus

LARGEST_EXPONENT = 34.0
_SMALLEST_EXPONENTIAL = 1.713908431e-15
_GATE_CHARGE = 1.6021766208e-19  # C; gate depletion alone uses ngspice's own value


def limited_exp(x: Real) -> Real:
    """exp(x), and its tangent above the largest exponent."""
    inside = jnp.minimum(x, LARGEST_EXPONENT)
    return exp(inside) * (1 + (x - inside))


def coupling(lengths: Real) -> Real:
    """θ = 1/(2·cosh(x) − 2): how far the junctions reach the middle of a channel x scale lengths long."""
    decay = exp(-jnp.minimum(lengths, LARGEST_EXPONENT))
    # Written in exp(−x), which cannot overflow. The tiny term keeps θ finite at x = 0.
    return decay / ((1 - decay) ** 2 + 2 * _SMALLEST_EXPONENTIAL * decay)


def _arctan(x: Real) -> Real:
    """By three halvings of the angle and the series. XLA's own is wrong on a CPU with 512-bit vectors."""
    for _ in range(3):
        x = x / (1 + jnp.sqrt(1 + x * x))
    series = 0.0
    for order in range(21, 0, -2):
        series = 1 / order - x * x * series
    return 8 * x * series


def inversion_weight(minv: Real) -> Real:
    """m* = 1/2 + arctan(minv)/π."""
    return 0.5 if is_zero(minv) else 0.5 + _arctan(minv) / PI


def prepare_threshold(t: Transistor) -> Values:
    """The coefficients of the threshold."""
    root_phi, k2, lengths = jnp.sqrt(t.phi), t.k2 + t.shifts.k2, t.zero_bias_lengths
    barrier = t.nominal_vt * log(t.nsd * t.doping / t.ni**2) - t.phi
    narrowness = t.toxe * t.phi / (t.weff + t.w0)
    lateral = jnp.sqrt(1 + t.lpeb / t.leff)
    cold = t.shifted_vth0 + t.k1ox * (jnp.sqrt(1 + t.lpe0 / t.leff) - 1) * root_phi + t.k3 * narrowness
    warming = (t.kt1 + t.kt1l / t.leff) * t.heating
    # The charges and the tunnelling currents use a flat band that is worked back from the threshold at zero bias.
    flat_band_warming = warming if t.switches["tempmod"] in (0, 1) else -t.kt1 * t.heating
    roll_off = barrier * (t.dvt0 * coupling(t.dvt1 * lengths) + scaled(t.dvt0w, coupling(t.dvt1w * t.weff * lengths)))
    vbm = t.vbm if t.given("k1") or t.given("k2") else -jnp.abs(t.vbm)
    linear_body_effect = k2 * t.toxe / t.toxm - t.k3b * narrowness
    return (
        _pocket(t)
        | _swing(t)
        | Values(
            phi=t.phi,
            root_phi=root_phi,
            vt=t.vt,
            reverse_limit=-deepest_body_bias(t.k1, k2, t.phi, vbm),
            vth_offset=cold + warming - t.k1 * root_phi * lateral,
            vfb_zero_bias=cold + flat_band_warming - roll_off - t.phi - t.k1 * root_phi,
            k1ox=t.k1ox,
            body_effect=t.k1ox * lateral,
            linear_body_effect=linear_body_effect,
            vth_per_vbs=t.kt2 * t.heating - linear_body_effect,
            short_height=scaled(t.dvt0, barrier),
            short_lengths=t.dvt1 * lengths * jnp.sqrt(root_phi),
            dvt2=t.dvt2,
            small_height=scaled(t.dvt0w, barrier),
            small_lengths=t.dvt1w * t.weff * lengths * jnp.sqrt(root_phi),
            dvt2w=t.dvt2w,
            eta0=t.eta0 + scaled(t.teta0, t.heating) + t.shifts.eta0,
            etab=t.etab,
            dibl_coupling=coupling(t.dsub * lengths),
            poly_onset=t.inversion_onset,
            poly_softness=poly_softness(t.ngate, t.cox, _GATE_CHARGE * SILICON_PERMITTIVITY),
        )
    )


def _pocket(t: Transistor) -> Values:
    step = t.dvtp5 + scaled(t.dvtp2, limited_exp(-t.dvtp3 * log(t.leff)))
    return Values(
        pocket_share=scaled(rectified(t.dvtp0), 1 / t.leff),
        pocket_vt=t.tunnelling_vt,
        dvtp1=t.dvtp1,
        pocket_step=0.0 if is_zero(t.dvtp4) else step,
        dvtp4=t.dvtp4,
    )


def _swing(t: Transistor) -> Values:
    depletion_share = SILICON_PERMITTIVITY / (t.depletion_depth * t.cox)
    return Values(
        swing_depletion=(t.nfactor + scaled(t.tnfactor, t.heating)) * depletion_share,
        swing_floor=1 + t.cit / t.cox,
        swing_coupling=tuple(scaled(coefficient, 1 / t.cox) for coefficient in (t.cdsc, t.cdscb, t.cdscd)),
        oxide_to_depletion=jnp.sqrt(t.phi) / depletion_share,
        voff=t.voff * (1 + scaled(t.tvoff, t.warmer)) + scaled(t.voffl, 1 / t.leff),
        inversion_weight=inversion_weight(t.minv),
    )


def effective_body_bias(p: Values, vbs: Real) -> Real:
    """Vbseff: a reverse bias saturates at Vbc, and a forward one at 0.95·Φs."""
    return saturate(-saturate(-vbs, p.reverse_limit, 0.001), 0.95 * p.phi, 0.001)


def threshold_voltage(p: Values, vds: Real, vbs: Real, root: Real, depth_root: Real, theta: Real) -> Real:
    """Vth, with body effect, lateral doping, narrow width, short channel, small size and barrier lowering."""
    vth = p.vth_offset + p.body_effect * root + p.vth_per_vbs * vbs - scaled(p.short_height, theta)
    if not is_zero(p.small_height):
        vth = vth - p.small_height * coupling(scale_lengths(p.small_lengths, p.dvt2w, vbs, depth_root))
    return vth - barrier_lowering(p, vds, vbs)


def pocket_shift(p: Values, vds: Real, n: Real) -> Real:
    """n·Vt·ln(1 + dvtp0·(1 + exp(−dvtp1·Vds))/Leff) − (dvtp5 + dvtp2/Leff^dvtp3)·tanh(dvtp4·Vds)."""
    shift = 0.0
    if not is_zero(p.pocket_share):
        shift = n * p.pocket_vt * log1p(p.pocket_share * (1 + exp(-scaled(p.dvtp1, vds))))
    return shift if is_zero(p.pocket_step) else shift - p.pocket_step * jnp.tanh(p.dvtp4 * vds)


def surface_state(p: Values, v: ChannelBias) -> Surface:
    """Everything at the source end that does not depend on how the channel conducts."""
    vbs = effective_body_bias(p, v.vbs)
    root = jnp.sqrt(p.phi - vbs)
    depth_root = jnp.sqrt(root)
    theta = coupling(scale_lengths(p.short_lengths, p.dvt2, vbs, depth_root))
    n = swing_factor(p, v.vds, vbs, root, theta)
    vth = threshold_voltage(p, v.vds, vbs, root, depth_root, theta) + pocket_shift(p, v.vds, n)
    return Surface(vbs, root, depth_root, vth, n, effective_gate_voltage(p, v.vgs))


def effective_overdrive(p: Values, overdrive: Real, n: Real, weight: Real, voff: Real) -> Real:
    """Vgsteff = nVt·ln(1 + exp(m*·Vgst/nVt))/(m* + n·(Coxe/Cdep0)·exp((voff − (1 − m*)·Vgst)/nVt))."""
    width = n * p.vt
    per_width = 1 / width
    strength = softplus(jnp.maximum(weight * overdrive * per_width, -LARGEST_EXPONENT))
    weakness = exp(jnp.minimum((voff - (1 - weight) * overdrive) * per_width, LARGEST_EXPONENT))
    return width * strength / (weight + n * p.oxide_to_depletion * weakness)
