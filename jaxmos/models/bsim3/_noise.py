"""The thermal and flicker noise of BSIM3's channel (manual, chapter 8)."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias, NoiseSource
from jaxmos._parameters import Values
from jaxmos.models._bsim.channel import positive_factor
from jaxmos.models._bsim.noise import (
    noise_mode,
    pinched_length,
    prepare_flicker,
    slope_along,
    strong_flicker,
    with_weak_inversion,
)
from jaxmos.models._bsim.smoothing import rectified
from jaxmos.models._noise import channel_thermal, power_law_flicker
from jaxmos.models.bsim3._charge import intrinsic_charges
from jaxmos.models.bsim3._current import Flow, channel_flow
from jaxmos.models.bsim3._size import Transistor
from jaxmos.models.bsim3._versions import EARLIEST, LATEST
from jaxmos.numerics import Real
from jaxmos.physics.constants import ELEMENTARY_CHARGE

_SCREENING = 2e14  # m⁻²
_STRONG_FROM = 0.1  # V above threshold, before version 3.2.4


def prepare_noise(t: Transistor) -> Values:
    """The coefficients of the noise. BSIM3 counts traps per eV."""
    lintnoi = t.lintnoi if t.switches["version"] == LATEST else 0.0
    litl = jnp.sqrt(3 * t.xj * t.tox)
    flicker = prepare_flicker(t, energy=8.62e-13 * t.temp_k, width=t.weff, litl=litl, lintnoi=lintnoi)
    return flicker | Values(mobility=t.mobility, copies=t.device.m)


def channel_noise(p: Values, v: ChannelBias, switches: Mapping[str, Any]) -> tuple[NoiseSource, ...]:
    """noimod 1, 4 and 5 have SPICE's flicker noise, and the others that of traps."""
    n, version = p.noise, switches["version"]
    noimod = noise_mode(switches, "noimod", range(1, 7 if version == LATEST else 5))
    flow = channel_flow(p, v, switches["mobmod"])
    if noimod in (2, 4):
        conductance = _charge_conductance(p, v, flow, switches)
    else:
        total = slope_along(lambda v: channel_flow(p, v, switches["mobmod"]).current, v, (1.0, 1.0, 1.0))
        share = 2 / 3 if noimod in (1, 3) else 1 - jnp.minimum(v.vds / flow.vdsat, 1.0) / 3
        conductance = share * jnp.abs(total)
    if noimod in (1, 4, 5):
        # Version 3.1 raises the current of all copies together to the power af.
        together = n.copies if version == EARLIEST else 1.0
        flicker = power_law_flicker(n.power_law / together, together * flow.current, n.af, n.ef)
    else:
        density = _smooth_flicker(p, v, flow, version) if version >= "3.2.4" else _piecewise_flicker(n, v, flow)
        flicker = NoiseSource("flicker", density, n.ef)
    return channel_thermal(n.temp_k, conductance), flicker


def _charge_conductance(p: Values, v: ChannelBias, flow: Flow, switches: Mapping[str, Any]) -> Real:
    """µeff·|Qinv|/Leff², in series with Rds from version 3.2.4 on."""
    n, c, version = p.noise, flow.channel, switches["version"]
    if version == EARLIEST:
        charge = n.cox * 1e-6 * flow.width * n.length * c.overdrive * (1 - 0.5 * c.abulk * flow.vdseff / c.drive)
    else:
        # A negative xpart turns the charges off, but the channel still holds them.
        charges = intrinsic_charges(p, v, switches["capmod"], 0.5, version)
        charge = jnp.abs(charges.d + charges.s)
    conductance = n.mobility / flow.degradation * charge / n.length**2
    return conductance / (1 + conductance * flow.rds) if version >= "3.2.4" else conductance


def _smooth_flicker(p: Values, v: ChannelBias, flow: Flow, version: str) -> Real:
    """From version 3.2.4 on, one expression of Vgsteff and Vdseff serves all regions."""
    n, c = p.noise, flow.channel
    pinched = pinched_length(n, v.vds - flow.vdseff, c.esat_l / n.length)
    source = n.cox / ELEMENTARY_CHARGE * c.overdrive
    ends = source, source * c.abulk * flow.vdseff / c.drive
    mobility = n.mobility / (
        flow.degradation * c.abulk * positive_factor(p.keta, flow.surface.vbs)
    )  # Abulk without keta
    pinched = rectified(pinched) if version == LATEST else pinched
    strong = strong_flicker(n, flow.current, mobility, ends, pinched, _SCREENING)
    return with_weak_inversion(n, strong, flow.current, _SCREENING)


def _piecewise_flicker(n: Values, v: ChannelBias, flow: Flow) -> Real:
    """Earlier versions hold the strong-inversion part at its value 0.1 V above threshold, below that."""
    inverted = v.vgs - flow.surface.vth >= _STRONG_FROM
    overdrive, saturated = jnp.where(inverted, v.vgs - flow.surface.vth, _STRONG_FROM), v.vds > flow.vdsat
    pinched = saturated * pinched_length(n, rectified(v.vds - flow.vdsat), flow.channel.esat_l / n.length)
    drop = jnp.minimum(jnp.where(saturated, flow.vdsat, v.vds), overdrive)
    ends = n.cox / ELEMENTARY_CHARGE * overdrive, n.cox / ELEMENTARY_CHARGE * drop
    strong = strong_flicker(n, flow.current, n.mobility / flow.degradation, ends, pinched, _SCREENING)
    return jnp.where(inverted, strong, with_weak_inversion(n, strong, flow.current, _SCREENING))
