"""What levels 1 to 3 share: temperature, junctions and Meyer's capacitances (Arora, 11.2)."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import Params, Switch, Values
from jaxmos.models._limits import Limit, nan_where_broken
from jaxmos.models.spice._declarations import GATE_TYPE, oxide_capacitance
from jaxmos.models.spice._junction import (
    OXIDE_PERMITTIVITY,
    VOLTS_PER_KELVIN,
    capacitance_growth,
    potential_at,
    rectifier,
)
from jaxmos.models.spice._parasitics import AbstractSpiceMosfet, diffusions, product
from jaxmos.numerics import Real, exp, is_zero, power
from jaxmos.numerics._safe import held_constant
from jaxmos.physics.charge import MeyerCapacitances
from jaxmos.physics.silicon import band_gap

_SMALLEST_VDSAT = 0.025  # V; keeps the capacitances continuous through Vds = 0


class Channel(NamedTuple):
    """A level's result at one bias."""

    current: Real
    von: Real
    """The gate voltage at which strong inversion begins."""
    vdsat: Real


def band_bending_root(phi: Real, vbs: Real) -> Real:
    """√(2φf − Vbs), which levels 2 and 3 continue as √(2φf)/(1 + Vbs/4φf) in forward bias."""
    forward = vbs > 0
    return jnp.sqrt(phi - jnp.where(forward, 0.0, vbs)) / (1 + jnp.where(forward, 0.5 * vbs, 0.0) / phi)


def weak_inversion_factor(p: Values, vgs: Real, von: Real, n: Real) -> Real:
    """exp((Vgs − Von)/(n·Vt)) below Von, for a card with fast surface states, and otherwise 1 (11.32)."""
    if is_zero(p.fast_states):
        return 1.0
    return exp(jnp.where((p.fast_states != 0) & (vgs < von), vgs - von, 0.0) / (n * p.vt))


def charge_at_drain(vds: Real, vdsat: Real) -> Real:
    """The inversion charge at the drain, as a share of that at the source."""
    vdsat = jnp.maximum(vdsat, _SMALLEST_VDSAT)
    return jnp.where(vds < vdsat, 1 - vds / vdsat, 0.0)


def meyer_capacitances(depth: Real, at_drain: Real) -> MeyerCapacitances:
    """Over W·L·Cox, at `depth` = (Von − Vgs)/2φf (11.11-14). The channel's part fades out by a depth of ½."""
    channel, spread = 2 / 3 * jnp.clip(1 - 2 * depth, 0.0, 1.0), (1 + at_drain) ** 2
    body = jnp.clip(depth, 0.0, 1.0)
    return MeyerCapacitances(channel * (1 - at_drain**2 / spread), channel * (1 - 1 / spread), body)


def meyer_charges(depth: Real, at_drain: Real) -> tuple[Real, Real, Real]:
    """The three capacitors' charges over W·L·Cox·2φf (7.16).

    Their slopes with the gate voltage are Meyer's capacitances at Vds = 0 and in saturation.
    """

    def ramp_integral(x: Real) -> Real:
        return 0.5 * jnp.clip(x, 0.0, 1.0) ** 2 + jnp.maximum(x - 1, 0.0)

    channel = ramp_integral(1 - 2 * depth) / 3
    drain = channel * (1 - 1 / (1 + at_drain) ** 2)
    return channel * (1 + at_drain**2 / (1 + at_drain)) - drain, drain, -ramp_integral(depth)


class AbstractMeyerMosfet(AbstractSpiceMosfet):
    """A level supplies its size, its own coefficients and its `Channel`."""

    options: ClassVar[tuple[Switch, ...]] = (GATE_TYPE,)
    reciprocal = True
    _cubic_tail: ClassVar[bool] = False
    """Whether a junction's reverse current nears its limit smoothly."""

    @staticmethod
    def _intrinsic_density(card: Params) -> Real:
        """ni in cm⁻³."""
        return 1.45e10

    def _effective_size(self, card: Params, device: Device) -> tuple[Real, Real]:
        """Width and length."""
        return device.w, device.l - 2 * card.ld

    @abstractmethod
    def _coefficients(self, card: Params, device: Device, shared: Values) -> Values:
        """What this level adds to, or changes in, the shared values."""

    @abstractmethod
    def _channel(self, p: Values, v: ChannelBias) -> Channel:
        """This level's equations."""

    def prepare(self, device: Device, temp_k: Real) -> Values:
        card, tnom_k = self.params, self.params.tnom + ZERO_CELSIUS
        width, length = self._effective_size(card, device)
        phi, slowing = potential_at(card.phi, temp_k, tnom_k), power(temp_k / tnom_k, -1.5)
        # The gate is n-type for either polarity in this term, as it is in SPICE.
        warming = 0.5 * self.sign * (band_gap(tnom_k) - band_gap(temp_k)) + 0.5 * (phi - card.phi)
        shared = _prepare_diffusions(card, device, temp_k) | Values(
            vt=VOLTS_PER_KELVIN * temp_k,
            phi=phi,
            gamma=card.gamma,
            vbi=self.sign * card.vto - card.gamma * jnp.sqrt(card.phi) + warming,
            beta=card.kp * slowing * width / length * nan_where_broken(self._fatal_limits(device)),
            slowing=slowing,
            gate_capacitance=product(oxide_capacitance(card), width * length),
            overlaps=(product(card.cgdo, width), product(card.cgso, width), product(card.cgbo, length)),
            temp_k=temp_k,
            flicker=(self._flicker_coefficient(card, device), card.af),
        )
        return shared | self._coefficients(card, device, shared)

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        return self._channel(p, v).current

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        return self._channel(p, v)[1:]

    def _flicker_coefficient(self, card: Params, device: Device) -> Real:
        """kf/(W·L·Cox²), with an oxide of 100 nm where a level 1 card has none. Mask bias is left out, as in SPICE."""
        if is_zero(card.kf):
            return 0.0
        area = (device.w - 2 * card.get("wd", 0.0)) * (device.l - 2 * card.ld)
        return card.kf * (jnp.where(card.tox != 0, card.tox, 1e-7) / OXIDE_PERMITTIVITY) ** 2 / area

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        """No function of bias has all of Meyer's capacitances as slopes, so these are given to it by a null term."""
        if is_zero(p.gate_capacitance):
            return Nodes()
        held = ChannelBias(*map(held_constant, v))
        channel = self._channel(p, held)
        state = (channel.von - held.vgs) / p.phi, charge_at_drain(held.vds, channel.vdsat)
        # Each difference is zero, but its derivative is one. So the charges keep their values, and get Meyer's
        # capacitances as their slopes.
        dgs, dds, dbs = (moving - fixed for moving, fixed in zip(v, held, strict=True))
        parts = zip(meyer_charges(*state), meyer_capacitances(*state), (dgs, dgs - dds, dgs - dbs), strict=True)
        gs, gd, gb = (p.gate_capacitance * (p.phi * charge + slope * step) for charge, slope, step in parts)
        return Nodes(d=-gd, g=gs + gd + gb, s=-gs, b=-gb)

    def _rectifier(self, p: Values, forward: Real) -> Real:
        return rectifier(forward / p.vt, cubic_tail=self._cubic_tail)

    def _fatal_limits(self, device: Device) -> Iterator[Limit]:
        card = self.params
        for name, size in zip(("Weff", "Leff"), self._effective_size(card, device), strict=True):
            yield Limit(name, size, size <= 0, "must be positive: enlarge the device")
        yield Limit("phi", card.phi, card.phi <= 0, "must be positive")
        optional = is_zero(card.declared["tox"].default)
        yield Limit("tox", card.tox, card.tox < 0 if optional else card.tox <= 0, "must be positive")
        undoped = (card.tox != 0) & (card.nsub != 0) & (card.nsub <= self._intrinsic_density(card))
        yield Limit("nsub", card.nsub, undoped, "must exceed the intrinsic density: give it in cm⁻³")
        yield Limit("fc", card.fc, card.fc >= 1, "must be below 1")

    def _doubtful_limits(self, device: Device) -> Iterator[Limit]:
        card = self.params
        yield Limit("nsub", card.nsub, card.given("nsub") & (card.nsub == 0), "stops ngspice: omit it")
        for name in filter(card.given, ("rd", "rs")):
            yield Limit(name, card[name], (card[name] == 0) & (card.rsh != 0), "with rsh opens the circuit in ngspice")
        yield Limit("nsub", card.nsub, (card.nsub != 0) & (card.tox == 0), "has no effect without tox")
        drain, source = (area != 0 for area, _, _ in diffusions(device))
        yield Limit("js", card.js, (card.js != 0) & (drain != source), "has no effect unless both areas are given")


def _prepare_diffusions(card: Params, device: Device, temp_k: Real) -> Values:
    """Values for the whole junction (is, cbd, cbs, rd, rs) and per unit size (js, cj, rsh) are alternatives."""
    tnom_k = card.tnom + ZERO_CELSIUS
    activation = exp((band_gap(tnom_k) / tnom_k - band_gap(temp_k) / temp_k) / VOLTS_PER_KELVIN)
    potential = potential_at(card.pb, temp_k, tnom_k)
    drain, source = diffusions(device)
    by_area = (card.js != 0) & (drain[0] != 0) & (source[0] != 0)

    def capacitor(nominal: Real, grading: Real) -> tuple[Real, ...]:
        return product(nominal, capacitance_growth(card.pb, grading, temp_k, tnom_k)), potential, grading, card.fc

    def diffusion(side: str, area: Real, perimeter: Real, squares: Real) -> Values:
        bottom = card[f"cb{side}"] if card.given(f"cb{side}") else product(card.cj, area)
        return Values(
            saturation=activation * jnp.where(by_area, card.js * area, card["is"]),
            capacitors=(capacitor(bottom, card.mj), capacitor(product(card.cjsw, perimeter), card.mjsw)),
            resistance=card[f"r{side}"] if card.given(f"r{side}") else product(card.rsh, squares),
        )

    return Values(drain=diffusion("d", *drain), source=diffusion("s", *source), pb=potential)
