"""The noise of BSIM4's channel and of the resistors around it (manual, chapter 10)."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jax.numpy as jnp

from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Values
from jaxmos.models._bsim.card import CHARGE, SILICON_PERMITTIVITY
from jaxmos.models._bsim.channel import bulk_charge_factor, positive_factor
from jaxmos.models._bsim.charge import smooth_channel
from jaxmos.models._bsim.noise import (
    noise_mode,
    pinched_length,
    prepare_flicker,
    slope_along,
    strong_flicker,
    with_weak_inversion,
)
from jaxmos.models._bsim.smoothing import rectified
from jaxmos.models._noise import channel_thermal, power_law_flicker, series_thermal
from jaxmos.models.bsim4._current import Flow, body_slope, characteristic_length, inversion_efficiency
from jaxmos.models.bsim4._network import body_drops, input_resistance
from jaxmos.models.bsim4._size import Transistor
from jaxmos.models.bsim4._versions import release
from jaxmos.numerics import Real, is_zero, safe_divide, safe_sqrt
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE

_BODY_RESISTORS = {
    "rbpb": Nodes(b=1.0),
    "rbpd": Nodes(b=1.0, db=-1.0),
    "rbps": Nodes(b=1.0, sb=-1.0),
    "rbdb": Nodes(db=1.0),
    "rbsb": Nodes(sb=1.0),
}


def prepare_noise(t: Transistor) -> Values:
    """The coefficients of the noise, for all fingers together. BSIM4 counts traps per joule."""
    energy, litl = 1e-10 * BOLTZMANN * t.temp_k, characteristic_length(t)
    return prepare_flicker(t, energy=energy, width=t.nf * t.weff, litl=litl, lintnoi=t.lintnoi) | Values(
        screening=(t.vt / CHARGE * (t.cox + t.cit), t.vt / CHARGE * SILICON_PERMITTIVITY / t.depletion_depth),
        mobility=t.mobility,
        oxide=t.cox * t.toxe / t.toxp * t.nf * t.weff_cv * t.leff_cv,
        fingers=t.nf,
        ntnoi=t.ntnoi,
        least_conductance=t.nf * t.idovvds,
        partition=tuple((t.params[f"rnoi{x}"], t.params[f"tnoi{x}"] * t.leff) for x in "abc"),
    )


def channel_noise(
    p: Values, v: ChannelBias, flow_at: Callable[[ChannelBias], Flow], switches: Mapping[str, Any]
) -> tuple[NoiseSource, ...]:
    """The thermal noise that `tnoimod` chooses, and the flicker noise that `fnoimod` does."""
    n, flow, own = p.noise, flow_at(v), release(switches)
    tnoimod = noise_mode(switches, "tnoimod", (0, 1, 2))
    if tnoimod == 0:
        thermal = _charge_based(p, v, flow, own)
    elif tnoimod == 1:
        thermal = _holistic(p, v, flow_at, own)
    else:
        thermal = _with_induced_gate_noise(p, flow, own)
    if noise_mode(switches, "fnoimod", (0, 1)) == 0:
        return (*thermal, power_law_flicker(n.power_law, flow.current, n.af, n.ef))
    return (*thermal, NoiseSource("flicker", _trap_flicker(p, v, flow), n.ef))


def _charge_based(p: Values, v: ChannelBias, flow: Flow, own: int) -> tuple[NoiseSource, ...]:
    """ntnoi·4kT/(Rds + Leff²/(µeff·|Qinv|)). Version 4.5 takes the Rds of one finger."""
    n, s = p.noise, flow.surface
    abulk = bulk_charge_factor(p, s, 0.0, body_slope(p, s)) * p.early_saturation
    ends = smooth_channel(flow.overdrive, v.vds, abulk, 0.5)
    charge = n.oxide * inversion_efficiency(p, flow.overdrive) * jnp.abs(ends.d + ends.s)
    conductance = n.mobility / flow.degradation * charge / n.length**2
    rds = rectified(flow.rds) * (n.fingers if own == 450 else 1.0)
    return (channel_thermal(n.temp_k, n.ntnoi * conductance / (1 + conductance * rds)),)


def _partition(n: Values, flow: Flow) -> list[Real]:
    """β, θ and c: each is rnoi·(1 + tnoi·Leff·(Vgsteff/(Esat·Leff))²)."""
    field = (flow.overdrive / flow.channel.esat_l) ** 2
    return [base * (1 + rise * field) for base, rise in n.partition]


def _holistic(p: Values, v: ChannelBias, flow_at: Callable[[ChannelBias], Flow], own: int) -> tuple[NoiseSource, ...]:
    """4kT·(gds + β·(gm + gmb))²·Vdseff/Id, of which a part is a voltage 4kT·θ²·Vdseff/Id at the source.

    Version 4.5 takes that part from the channel, and does not give it to the source.
    """
    n, flow = p.noise, flow_at(v)
    beta, theta, _ = _partition(n, flow)
    if own > 450:
        theta = jnp.minimum(theta, 0.9 * jnp.minimum(beta, 1.0))
    resistance = 1 / jnp.maximum(flow.conductance, n.least_conductance)
    gates, gds = (slope_along(lambda v: flow_at(v).current, v, way) for way in ((1.0, 0.0, 1.0), (0.0, 1.0, 0.0)))
    channel = channel_thermal(n.temp_k, resistance * ((beta * gates + gds) ** 2 - (theta * (gates + gds)) ** 2))
    return (channel, *series_thermal("s", n.temp_k, theta**2 * resistance, "thermal")) if own > 450 else (channel,)


def quietened_source(p: Values, flow: Flow, resistance: Real) -> Real:
    """The noise resistance that tnoimod 1 of version 4.5 leaves to the source: R²/(R + θ²·Vdseff/Id)."""
    theta = _partition(p.noise, flow)[1]
    added = theta**2 / jnp.maximum(flow.conductance, p.noise.least_conductance)
    return safe_divide(resistance**2, resistance + added)


def _abulk_without_keta(p: Values, flow: Flow) -> Real:
    """Where Abulk stands alone in a formula for noise, it is this."""
    return flow.channel.abulk * positive_factor(p.keta, flow.surface.vbs)


def _with_induced_gate_noise(p: Values, flow: Flow, own: int) -> tuple[NoiseSource, ...]:
    """Van der Ziel's γ, δ and ε for this channel. One source is the drain's alone, and one reaches the gate too."""
    n, c = p.noise, flow.channel
    lost = c.abulk * flow.vdseff / c.drive
    ends, slowing = 2 - lost, 1 + flow.vdseff / c.esat_l
    # 1/(1 + η + 2·Abulk·Vt/Vgsteff), which vanishes below threshold.
    weight = c.overdrive / (ends * c.overdrive + 2 * _abulk_without_keta(p, flow) * p.vt)
    tilt = lost * weight
    gamma = (0.5 * ends + lost * tilt / 6) / slowing
    # δ over the square of the weight, and ε over the weight, so that neither underflows.
    delta = (ends - (5 * ends * weight + 1) * lost * tilt / 15 + lost * tilt**3 / 9) * slowing**3 / 6
    epsilon = lost * (1 - tilt**2 / 3) * slowing / 6
    beta, theta, strength = _partition(n, flow)
    correlation = 2.5316 * strength * safe_divide(epsilon, safe_sqrt(gamma * delta), 1.0)
    correlation = jnp.clip(correlation, 0.0, 1.0) if own > 480 else correlation
    gamma, delta = 3 * beta**2 * gamma, 3.75 * theta**2 * delta
    unit = flow.gain * c.overdrive
    gd0 = unit / (1 + flow.rds * unit * (1 - 0.5 * lost) / slowing)
    lag = n.oxide * inversion_efficiency(p, c.overdrive) * safe_divide(weight, gd0) * safe_sqrt(delta / gamma)
    alone = channel_thermal(n.temp_k, gamma * gd0 * (1 - correlation**2))
    shared = channel_thermal(n.temp_k, gamma * gd0)
    to_drain = jnp.abs(correlation)
    return alone, shared._replace(currents=Nodes(d=to_drain, s=-to_drain), charges=Nodes(g=lag, s=-lag), lag=lag)


def _trap_flicker(p: Values, v: ChannelBias, flow: Flow) -> Real:
    """The unified model, whose screening density is N* = Vt·(Cox + Cdep + cit)/q."""
    n, c = p.noise, flow.channel
    nstar = n.screening[0] + n.screening[1] / flow.surface.root
    pinched = rectified(pinched_length(n, v.vds - flow.vdseff, flow.plain_esat_l / n.length))
    source = n.cox / ELEMENTARY_CHARGE * c.overdrive
    ends = source, source * c.abulk * flow.vdseff / c.drive
    mobility = n.mobility / (flow.degradation * _abulk_without_keta(p, flow))
    strong = strong_flicker(n, flow.current, mobility, ends, pinched, nstar)
    return with_weak_inversion(n, strong, flow.current, nstar)


def gate_noise_resistance(p: Values, flow: Flow, rgatemod: int, own: int) -> Real:
    """The electrode's resistance. With rgatemod 2, BSIM4 scales its noise by the channel's share of the whole."""
    if rgatemod != 2:
        return p.electrode
    whole = p.electrode + input_resistance(p, flow)
    return whole**2 / p.electrode if own == 450 else p.electrode * (whole / (whole + p.electrode)) ** 2


def body_noise(p: Values) -> Iterator[NoiseSource]:
    """Each resistor of the body network, by the drops that a current across it would cause."""
    for name, conductance in vars(p.body_conductances).items():
        if not is_zero(conductance):
            density = 4 * BOLTZMANN * p.noise.temp_k * conductance
            yield NoiseSource(name, density, currents=Nodes(), drops=body_drops(p, _BODY_RESISTORS[name]))
