"""The SPICE diode (Arora, 2.9 and 11.1), with ngspice's perimeter, recombination, knee and tunnelling terms."""

import math
from collections.abc import Iterator
from typing import Any, final

import jax
import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Params, Values
from jaxmos.models._limits import Limit, nan_where_broken, sentences
from jaxmos.models.spice._diode_declarations import PARAMETERS, SWITCHES
from jaxmos.models.spice._junction import (
    REFERENCE_KELVIN,
    VOLTS_PER_KELVIN,
    bounded_exp,
    capacitance_growth,
    potential_at,
    rectifier,
)
from jaxmos.models.spice._parasitics import junction_charge, product
from jaxmos.numerics import Real, exp, is_zero, log, log1p, newton, power, safe_divide, safe_power, safe_sqrt
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE

_WIRING_PERMITTIVITY = 3.9 / (4e-7 * math.pi * 299792458**2)  # F/m
_SMALLEST_CURRENT = 1e-28  # A
_STEEPEST_GRADING = 0.9
_BREAKDOWN_ITERATIONS = 25


def _size(card: Params, device: Device) -> tuple[Real, Real]:
    """Area and perimeter."""
    drawn = device.w * device.l, 2 * (device.w + device.l)
    area, perimeter = drawn if card.switches["level"] == 3 and device.ad is None else (card.area, card.pj)
    return area if device.ad is None else device.ad, perimeter if device.pd is None else device.pd


def warmed(nominal: Real, first: Real, second: Real, warmer: Real) -> Real:
    """A value with first- and second-order temperature coefficients, `warmer` kelvins above its nominal one."""
    return product(nominal, 1 + (first + second * warmer) * warmer)


def breakdown_onset(voltage: Real, excess: Real, vt: Real, emission: Real) -> Real:
    """The reverse voltage past which the current grows exponentially, to `excess`·Is at `voltage`."""
    # If ibv is too small for the equation to have a root, SPICE starts the breakdown at bv itself.
    reachable = excess >= voltage / vt
    excess, onset = jnp.where(reachable, excess, voltage / vt), jnp.where(reachable, 0.0, voltage)
    for _ in range(_BREAKDOWN_ITERATIONS):
        onset = voltage - emission * vt * log1p(excess - onset / vt)
    return jnp.where(reachable, onset, voltage)


def _prepare_currents(card: Params, area: Real, perimeter: Real, temp_k: Real) -> Values:
    tnom_k, vt = card.tnom + ZERO_CELSIUS, VOLTS_PER_KELVIN * temp_k

    def term(nominal: Real, emission: Real, energy: Real = card.eg, exponent: Real = card.xti) -> tuple[Real, Real]:
        """Is·exp(((T/Tnom − 1)·eg/Vt + xti·ln(T/Tnom))/n), and n·Vt."""
        growth = exp(((temp_k / tnom_k - 1) * energy / vt + exponent * log(temp_k / tnom_k)) / emission)
        return product(nominal, growth), emission * vt

    bottom = term(jnp.maximum(card["is"], _SMALLEST_CURRENT) * area, card.n)
    side, side_scale = term(product(card.jsw, perimeter), card.ns)
    tunnelling = product(card.jtun, area) + product(card.jtunsw, perimeter)
    fall = card.tcv * (temp_k - tnom_k) * (card.bv if card.switches["tlev"] else 1.0)
    excess = card.ibv * (area if card.switches["level"] == 3 else 1.0) / bottom[0]
    return Values(
        bottom=bottom,
        side=(side, side_scale if card.given("ns") else bottom[1]),
        recombination=term(product(card.isr, area), card.nr),
        tunnelling=term(tunnelling, card.ntun, card.keg * card.eg, card.xtitun),
        breakdown=(breakdown_onset(card.bv - fall, excess, vt, card.nbv), card.nbv * vt) if card.given("bv") else None,
        per_knee=tuple(
            0.0 if is_zero(knee) else safe_divide(1 / area, knee * (knee >= _SMALLEST_CURRENT))
            for knee in (card.ikf, card.ikr)
        ),
    )


def _prepare_capacitors(card: Params, area: Real, perimeter: Real, temp_k: Real) -> tuple[tuple[Real, ...], ...]:
    tnom_k = card.tnom + ZERO_CELSIUS

    def capacitor(
        nominal: Real, potential: Real, grading: Real, knee: Real, rise: Real, fall: Real
    ) -> tuple[Real, ...]:
        if card.switches["tlevc"]:
            growth, potential = 1 + rise * (temp_k - REFERENCE_KELVIN), potential - fall * (temp_k - REFERENCE_KELVIN)
        else:
            growth = capacitance_growth(potential, grading, temp_k, tnom_k)
            potential = potential_at(potential, temp_k, tnom_k)
        # The potential is lowered so that the knee is at no more than 1 V.
        return product(nominal, growth), potential / jnp.maximum(knee * potential, 1.0), grading, knee

    grading = warmed(card.m, card.tm1, card.tm2, temp_k - tnom_k)
    grading = jnp.where(grading > _STEEPEST_GRADING, _STEEPEST_GRADING, grading)
    return (
        capacitor(product(card.cjo, area), card.vj, grading, card.fc, card.cta, card.tpb),
        capacitor(product(card.cjp, perimeter), card.php, card.mjsw, card.fcs, card.ctp, card.tphp),
    )


def _wiring_capacitance(card: Params) -> Real:
    metal = (card.wm + card.xm) * (card.lm + card.xm) / card.xom
    polysilicon = (card.wp + card.xp) * (card.lp + card.xp) / card.xoi
    return 1e10 * _WIRING_PERMITTIVITY * (metal + polysilicon) if card.switches["level"] == 3 else 0.0


def diffusion_current(p: Values, term: tuple[Real, Real], voltage: Real) -> Real:
    """Is·(exp(V/(n·Vt)) − 1) (2.82), with a cubic tail in reverse bias, and exponential in breakdown."""
    saturation, scale = term
    if is_zero(saturation):
        return 0.0
    share = rectifier(voltage / scale, cubic_tail=True)
    if p.breakdown is not None:
        onset, breakdown_scale = p.breakdown
        broken = (voltage < -onset) & (voltage < -3 * scale)
        share = jnp.where(broken, -bounded_exp(-(voltage + onset) / breakdown_scale), share)
    return saturation * share


def recombination_current(p: Values, voltage: Real) -> Real:
    """Isr·(exp(V/(nr·Vt)) − 1), weighted by the depletion layer's width. It stops below −3·n·Vt."""
    (saturation, scale), (_, potential, grading, _) = p.recombination, p.capacitors[0]
    if is_zero(saturation):
        return 0.0
    width = power((1 - voltage / potential) ** 2 + 0.005, 0.5 * grading)
    return jnp.where(voltage < -3 * p.bottom[1], 0.0, saturation * (bounded_exp(voltage / scale) - 1) * width)


def junction_current(p: Values, voltage: Real) -> Real:
    """All the terms together, reduced to I/(1 + √(I/Ik)) by high injection."""
    current = diffusion_current(p, p.bottom, voltage) + diffusion_current(p, p.side, voltage)
    current = current + recombination_current(p, voltage)
    if not is_zero(p.tunnelling[0]):
        current = current - p.tunnelling[0] * (bounded_exp(-voltage / p.tunnelling[1]) - 1)
    if is_zero(*p.per_knee):
        return current
    return current / (1 + safe_sqrt(current * jnp.where(voltage < -3 * p.bottom[1], -p.per_knee[1], p.per_knee[0])))


def junction_voltage(p: Values, applied: Real) -> Real:
    """What the series resistance leaves of the applied voltage (11.1). It lies between that and zero."""
    if is_zero(p.resistance):
        return applied
    saturation, scale = p.bottom
    # The junction takes no more than would pass the resistor's largest current, unless a knee holds it back.
    largest = scale * log1p(jnp.abs(applied) / jnp.maximum(p.resistance * saturation, 1e-30))
    bracket = jnp.minimum(applied, 0.0) - 0.01, jnp.maximum(applied, 0.0) + 0.01

    def mismatch(voltage: Real) -> Real:
        return voltage + p.resistance * junction_current(p, voltage) - applied

    return newton(mismatch, jnp.minimum(applied, largest), bracket=bracket).value


@final
class Diode(Model):
    """The SPICE diode, between the terminals d and b. The gate and the source are not connected.

        I = Is·(exp((V − I·rs)/(n·Vt)) − 1)

    It has breakdown, depletion and stored charge, and noise. As in ngspice 39, it also has perimeter, recombination,
    tunnelling and high-injection terms. The device's `ad` and `pd` are SPICE's `area` and `pj`.

    Args:
        polarity: The diode is the drain junction of a transistor of this polarity. For "pmos", the default, d is the
            anode. For "nmos", b is.
        name: The model's name on a card. By default it is "diode".
        **values: Parameters with their SPICE names, units and defaults, as `Diode.declared()` lists them: `is` in A,
            `n`, `rs` in Ω, `cjo` in F, and so on. `is` is Python's keyword, so write `is_`.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 2.9 and 11.1.

    Examples:
        >>> from jaxmos.models import Diode
        >>> Diode(is_=1e-15, n=1.05, rs=10).polarity
        'pmos'
    """

    kind = "diode"
    parameters = PARAMETERS
    options = SWITCHES

    def __init__(self, polarity: str = "pmos", *, name: str | None = None, **values: Any) -> None:
        super().__init__(polarity, name=name or "diode", **values)

    def reads_layout(self) -> tuple[str, ...]:
        return ("ad", "pd")

    def prepare(self, device: Device, temp_k: Real) -> Values:
        card, warmer = self.params, temp_k - self.params.tnom - ZERO_CELSIUS
        area, perimeter = _size(card, device)
        area = area * nan_where_broken(self._fatal_limits(device))
        return _prepare_currents(card, area, perimeter, temp_k) | Values(
            capacitors=_prepare_capacitors(card, area, perimeter, temp_k),
            resistance=product(warmed(card.rs, card.trs, card.trs2, warmer), 1 / area),
            transit_time=warmed(card.tt, card.ttt1, card.ttt2, warmer),
            wiring=_wiring_capacitance(card),
            temp_k=temp_k,
            flicker=(card.kf, card.af),
        )

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        return 0.0

    def extrinsic_currents(self, p: Values, v: Nodes) -> Nodes:
        current = junction_current(p, junction_voltage(p, v.b - v.d))
        return Nodes(d=-current, b=current)

    def extrinsic_charges(self, p: Values, v: Nodes) -> Nodes:
        voltage = junction_voltage(p, v.b - v.d)
        stored = product(p.transit_time, junction_current(p, voltage))
        charge = junction_charge(p.capacitors, voltage) + stored + p.wiring * voltage
        return Nodes(d=-charge, b=charge)

    def extrinsic_noise(self, p: Values, v: Nodes) -> tuple[NoiseSource, ...]:
        """2q·|I| and kf·|I|^af/f across the junction, and 4kT·rs in series with it, well below 1/(2π·rs·C)."""
        voltage, (kf, af) = jnp.asarray(junction_voltage(p, v.b - v.d)), p.flicker
        current, slope = jax.jvp(lambda x: junction_current(p, x), (voltage,), (jnp.ones_like(voltage),))
        share = 1 / (1 + p.resistance * slope)
        across = Nodes(d=-share, b=share)
        sources = (
            NoiseSource("shot", 2 * ELEMENTARY_CHARGE * jnp.abs(current), currents=across),
            NoiseSource("flicker", product(kf, safe_power(jnp.abs(current), af)), 1.0, across),
        )
        if is_zero(p.resistance):
            return sources
        # The resistor's voltage acts as a change of the applied one does.
        drain = jnp.broadcast_to(v.d, voltage.shape)
        charges = jax.jvp(lambda d: self.extrinsic_charges(p, v._replace(d=d)).d, (drain,), (jnp.ones_like(drain),))[1]
        currents, charging = Nodes(d=slope * share, b=-slope * share), Nodes(d=charges * share, b=-charges * share)
        return (*sources, NoiseSource("rs", 4 * BOLTZMANN * p.temp_k * p.resistance, 0.0, currents, charging))

    def _fatal_limits(self, device: Device) -> Iterator[Limit]:
        card = self.params
        positive = {"area": _size(card, device)[0]} | {name: card[name] for name in ("n", "ns", "nr", "nbv", "ntun")}
        for name, value in positive.items():
            yield Limit(name, value, value <= 0, "must be positive")
        yield Limit("rs", card.rs, card.rs < 0, "must not be negative")
        for name in ("fc", "fcs"):
            yield Limit(name, card[name], card[name] >= 1, "must be below 1")

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(self._fatal_limits(device), device)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        card = self.params
        limits = [Limit("m", card.m, card.m > _STEEPEST_GRADING, f"is lowered to {_STEEPEST_GRADING}")]
        for potential, knee in (("vj", "fc"), ("php", "fcs")):
            limits += [Limit(potential, card[potential], card[potential] * card[knee] > 1, f"is lowered to 1/{knee}")]
        return sentences(limits, device)
