"""Channel, body and overlap charges. An intrinsic charge is divided by Weff·Leff·Cox, so it is in volts."""

import jax.numpy as jnp

from jaxmos._nodes import Nodes
from jaxmos._parameters import Values
from jaxmos.models._bsim.smoothing import saturate
from jaxmos.models._bsim.surface import Surface
from jaxmos.numerics import Real, exp, is_zero, log1p, softplus
from jaxmos.physics.charge import depletion_charge

SMOOTHING = 0.02  # V


def channel_charges(overdrive: Real, vds: Real, abulk: Real, xpart: float) -> Nodes:
    """The inversion charge, and the extra depletion charge under a channel that drops `vds` ≤ overdrive/Abulk."""
    drop = abulk * vds
    middle = overdrive - 0.5 * drop
    # This keeps a ratio to a vanishing charge, and its slope, finite.
    tiny = 1e-12 if jnp.result_type(middle) == jnp.float32 else 1e-20
    tilt = drop / (middle + tiny)
    inversion = -(middle + drop * tilt / 12)
    body = (1 - abulk) * vds * (0.5 - tilt / 12)
    # The drain's and the source's shares in saturation are 0/100 above 0.5, 40/60 below it, and 50/50 at 0.5.
    if xpart > 0.5:
        to_source = drop * (0.5 - tilt / 12)
    elif xpart < 0.5:
        to_source = drop * (1 - tilt * tilt / 20) / 12
    else:
        to_source = 0.0
    return Nodes(d=0.5 * inversion + to_source, g=-inversion - body, s=0.5 * inversion - to_source, b=body)


def abrupt_channel(overdrive: Real, vds: Real, abulk: Real, xpart: float) -> Nodes:
    """The charges of a channel that pinches off at once."""
    vdsat = overdrive / abulk
    return channel_charges(overdrive, jnp.where(vds < vdsat, vds, vdsat), abulk, xpart)


def smooth_channel(overdrive: Real, vds: Real, abulk: Real, xpart: float) -> Nodes:
    """The charges of a channel that pinches off gradually."""
    return channel_charges(overdrive, saturate(vds, overdrive / abulk, SMOOTHING), abulk, xpart)


def piecewise_charges(p: Values, s: Surface, vds: Real, vgb: Real, abulk: Real, xpart: float) -> tuple[Nodes, Real]:
    """capmod 0, with a long-channel threshold from vfbcv: the channel's charges, and the gate's image of the body's."""
    drive = vgb - p.vfbcv
    overdrive = s.vgs - p.vfbcv - p.phi - p.k1ox * s.root
    inverted = (overdrive > 0) & (drive > 0)
    channel = abrupt_channel(jnp.where(inverted, overdrive, 0.0), vds, abulk, xpart)
    return channel, jnp.where(inverted, p.k1ox * s.root, depletion_charge(drive, p.k1ox))


def charge_overdrive(p: Values, s: Surface) -> Real:
    """Vgsteff,cv = noff·n·Vt·ln(1 + exp((Vgs − Vth − voffcv)/(noff·n·Vt)))."""
    width = p.noff * s.n * p.vt
    return width * softplus(jnp.maximum((s.vgs - s.vth - p.voffcv) / width, -34.0))


def accumulation_voltage(p: Values, drive: Real) -> Real:
    """Vfb − Vfbeff: the drop across the oxide over an accumulated body, at `drive` volts above flat band."""
    below = -drive - SMOOTHING
    return 0.5 * (below + jnp.sqrt(below * below + 4 * SMOOTHING * jnp.abs(p.vfb_zero_bias)))


def accumulation_efficiency(p: Values, drive: Real) -> Real:
    """Coxeff/Cox for accumulation and depletion, whose charge lies at most a third of a Debye length deep."""
    depth = exp(jnp.clip(p.accumulation_rate * p.field_per_volt * drive, -34.0, 34.0))
    return 1 / (1 + p.accumulation_layer * saturate(depth, 1.0, p.accumulation_smoothing))


def potential_rise(p: Values, overdrive: Real) -> Real:
    """How far the surface potential rises past Φs in strong inversion."""
    return p.vt * log1p(overdrive * (overdrive + p.rise_offset) * p.rise_scale)


def smoothly_depleting(voltage: Real) -> Real:
    """The negative part of the voltage across an overlap, smoothed."""
    return 0.5 * (voltage + SMOOTHING - jnp.sqrt((voltage + SMOOTHING) ** 2 + 4 * SMOOTHING))


def overlap_charge(fixed: Real, depletable: Real, ckappa: Real, voltage: Real, depleting: Real) -> Real:
    """The gate's charge over one diffusion, whose lightly doped part depletes by the negative part of `voltage`."""
    if is_zero(depletable):
        return fixed * voltage
    depleted = 2 * depleting / (1 + jnp.sqrt(1 - 4 * depleting / ckappa))
    return fixed * voltage + depletable * (voltage - depleting + depleted)
