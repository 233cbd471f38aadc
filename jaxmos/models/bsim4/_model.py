"""The BSIM4 model class."""

import warnings
from collections.abc import Iterator
from typing import Any, Self, final

import jax.numpy as jnp

from jaxmos._errors import JaxmosWarning
from jaxmos._inputs import LAYOUT, Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource, add_nodes, channel_bias
from jaxmos._parameters import Params, Values
from jaxmos.models._limits import nan_where_broken, sentences
from jaxmos.models._noise import series_thermal, shot
from jaxmos.models.bsim4 import _charge, _network, _noise, _tunnelling
from jaxmos.models.bsim4._checks import doubtful_limits, fatal_limits
from jaxmos.models.bsim4._current import Flow, channel_flow, prepare_current
from jaxmos.models.bsim4._declarations import PARAMETERS
from jaxmos.models.bsim4._junction import junction_charge, junction_current, prepare_junction
from jaxmos.models.bsim4._leakage import leakage_currents, prepare_leakage
from jaxmos.models.bsim4._mobility import prepare_mobility
from jaxmos.models.bsim4._size import Transistor
from jaxmos.models.bsim4._switches import SWITCHES
from jaxmos.models.bsim4._threshold import prepare_threshold
from jaxmos.models.bsim4._versions import anachronisms, parameters_in_effect, release, switches_in_effect
from jaxmos.numerics import Real, is_zero


@final
class Bsim4(Model):
    """BSIM4, versions 4.5 to 4.8, as ngspice 39 evaluates SPICE levels 14 and 54.

    One expression covers weak and strong inversion, through a smoothed overdrive Vgsteff and a drain voltage Vdseff
    that levels off at Vdsat:

        G = β·Vgsteff·(1 − Abulk·Vdseff/(2·(Vgsteff + 2·Vt)))/(1 + Vdseff/(Esat·Leff))
        Ids = G·Vdseff/(1 + Rds·G) × (the rise past saturation)

    Here β is µeff·Coxeff·Weff/Leff. The rise comes from channel-length modulation, barrier lowering, pocket implants
    and the substrate current. The model also has gate tunnelling, gate-induced leakage, junctions, charges, noise,
    layout effects and the resistor networks of gate and body. It has no non-quasi-static charge.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name on a card. By default it is the polarity.
        **values: Parameters and switches such as `version` and `mobmod`, with their SPICE names, units and defaults.
            `Bsim4.declared()` lists the parameters, and `Bsim4.options` the switches.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        BSIM4 is the work of the BSIM group at UC Berkeley. The tests hold this implementation to ngspice's results.

    Examples:
        >>> from jaxmos.models import Bsim4
        >>> model = Bsim4("nmos", version=4.5, toxe=4e-9, vth0=0.45, k1=0.5, k2=0.0)
        >>> model.switches["version"], model.switches["capmod"]
        ('4.5', 2)
    """

    kind = "bsim4"
    parameters = PARAMETERS
    options = SWITCHES
    spice_levels = (54, 14)

    def __check_init__(self) -> None:
        self._warn_of_anachronisms(known=())

    def replace(self, **values: Any) -> Self:
        changed = super().replace(**values)
        # Only what the change adds is news: a fit replaces parameters many times.
        if changed.given.keys() != self.given.keys() or changed.given_switches != self.given_switches:
            changed._warn_of_anachronisms(known=tuple(anachronisms(self.given, self.switches)))
        return changed

    def _warn_of_anachronisms(self, known: tuple[str, ...]) -> None:
        for sentence in anachronisms(self.given, self.switches):
            if sentence not in known:
                warnings.warn(sentence, JaxmosWarning, stacklevel=3)

    def reads_layout(self) -> tuple[str, ...]:
        return LAYOUT

    def prepare(self, device: Device, temp_k: Real) -> Values:
        t = self._transistor(device, temp_k)
        p = prepare_threshold(t)
        p |= prepare_mobility(t, p) | prepare_current(t) | prepare_leakage(t) | _tunnelling.prepare_tunnelling(t)
        p |= _charge.prepare_charge(t) | _network.prepare_network(t)
        return p | Values(
            drain=prepare_junction(t, "d"),
            source=prepare_junction(t, "s"),
            noise=_noise.prepare_noise(t),
            # A trace cannot raise an error, so a device that ngspice refuses gets a threshold of NaN.
            vth_offset=p.vth_offset * nan_where_broken(fatal_limits(t)),
        )

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        return self._flow(p, v).current

    def intrinsic_currents(self, p: Values, v: ChannelBias) -> Nodes:
        flow = self._flow(p, v)
        return add_nodes(
            Nodes(d=flow.current + flow.substrate, s=-flow.current, b=-flow.substrate),
            _tunnelling.channel_tunnelling(p, flow, self._setting("igcmod")),
            _tunnelling.body_tunnelling(p, flow, self._setting("igbmod")),
        )

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        return _charge.intrinsic_charges(p, v, *map(self._setting, ("xpart", "capmod", "cvchargemod")))

    def extrinsic_currents(self, p: Values, v: Nodes) -> Nodes:
        diomod = self._setting("diomod")
        drain, source = junction_current(p.drain, v.db - v.d, diomod), junction_current(p.source, v.sb - v.s, diomod)
        return add_nodes(
            Nodes(d=-drain, s=-source, db=drain, sb=source),
            leakage_currents(p, v, self._setting("gidlmod")),
            _tunnelling.edge_tunnelling(p, v, self._setting("igcmod")),
        )

    def extrinsic_charges(self, p: Values, v: Nodes) -> Nodes:
        drain, source = junction_charge(p.drain, v.db - v.d), junction_charge(p.source, v.sb - v.s)
        return add_nodes(_charge.overlap_charges(p, v), Nodes(d=-drain, s=-source, db=drain, sb=source))

    def internal_nodes(self, p: Values) -> tuple[str, ...]:
        series = [node for node, parts in (("d", p.drain_series), ("s", p.source_series)) if not is_zero(*parts)]
        return (*series, *["g"] * self._gate_drops(), *["b", "db", "sb"] * bool(self._setting("rbodymod")))

    def node_drops(self, p: Values, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        drain, source = self._series_resistances(p, inner)
        gate = self._gate_resistance(p, inner) if self._setting("rgatemod") else 0.0
        body = _network.body_drops(p, currents) if self._setting("rbodymod") else Nodes()
        return body._replace(d=drain * currents.d, g=gate * currents.g, s=source * currents.s)

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        flow = self._flow(p, v)
        return flow.surface.vth, flow.vdsat

    def intrinsic_noise(self, p: Values, v: ChannelBias) -> tuple[NoiseSource, ...]:
        return _noise.channel_noise(p, v, lambda v: self._flow(p, v), switches_in_effect(self.switches))

    def extrinsic_noise(self, p: Values, v: Nodes) -> tuple[NoiseSource, ...]:
        return (*self._resistor_noise(p, v), *self._shot_noise(p, v))

    def _resistance_behind_overlaps(self, p: Values, inner: Nodes) -> Real:
        return self._gate_resistance(p, inner) - p.electrode if self._setting("rgatemod") == 3 else 0.0

    def noise_nodes(self, p: Values) -> tuple[str, ...]:
        partitioned = self._setting("tnoimod") == 1 and release(self.switches) > 450
        return (*["d", "s"] * partitioned, *["g"] * bool(self._setting("rgatemod")))

    def _resistor_noise(self, p: Values, v: Nodes) -> Iterator[NoiseSource]:
        flow, temp_k, own = self._flow(p, channel_bias(v)), p.noise.temp_k, release(self.switches)
        for node, resistance, is_source in zip(
            "ds", self._series_resistances(p, v), (v.d < v.s, v.d >= v.s), strict=True
        ):
            quietened = self._setting("tnoimod") == 1 and own == 450 and not is_zero(resistance)
            noisy = (
                jnp.where(is_source, _noise.quietened_source(p, flow, resistance), resistance)
                if quietened
                else resistance
            )
            yield from series_thermal(node, temp_k, noisy)
        if rgatemod := self._setting("rgatemod"):
            yield from series_thermal("g", temp_k, _noise.gate_noise_resistance(p, flow, rgatemod, own))
        if self._setting("rbodymod"):
            yield from _noise.body_noise(p)

    def _shot_noise(self, p: Values, v: Nodes) -> Iterator[NoiseSource]:
        """Of the gate's currents to each node, and of the junctions."""
        flow, igcmod, diomod = self._flow(p, channel_bias(v)), self._setting("igcmod"), self._setting("diomod")
        if igcmod:
            channel, edges = _tunnelling.channel_tunnelling(p, flow, igcmod), _tunnelling.edge_tunnelling(p, v, igcmod)
            yield from shot("igs", -edges.s - jnp.where(v.d >= v.s, channel.s, channel.d), "g", "s")
            yield from shot("igd", -edges.d - jnp.where(v.d >= v.s, channel.d, channel.s), "g", "d")
        yield from shot("igb", _tunnelling.body_tunnelling(p, flow, self._setting("igbmod")).g, "g", "b")
        yield from shot("ibd", junction_current(p.drain, v.db - v.d, diomod), "db", "d")
        yield from shot("ibs", junction_current(p.source, v.sb - v.s, diomod), "sb", "s")

    def _series_resistances(self, p: Values, v: Nodes) -> tuple[Real, Real]:
        drain = _network.series_resistance(p, p.drain_series, v.g - v.d, v.b - v.d)
        return drain, _network.series_resistance(p, p.source_series, v.g - v.s, v.b - v.s)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(fatal_limits(self._transistor(device, temp_k)), device)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        doubts = sentences(doubtful_limits(self._transistor(device, temp_k)), device)
        return [*anachronisms(self.given, self.switches), *doubts]

    def _transistor(self, device: Device, temp_k: Real) -> Transistor:
        given, switches = parameters_in_effect(self.given, self.switches), switches_in_effect(self.switches)
        return Transistor(Params(self.declared(), given, switches, self.sign), device, temp_k)

    def _setting(self, name: str) -> Any:
        return switches_in_effect(self.switches)[name]

    def _flow(self, p: Values, v: ChannelBias) -> Flow:
        return channel_flow(p, v, self._setting("mobmod"), release(self.switches))

    def _gate_drops(self) -> bool:
        """Only a tunnelling current makes a drop across the gate's resistance."""
        return bool(self._setting("rgatemod") and (self._setting("igcmod") or self._setting("igbmod")))

    def _gate_resistance(self, p: Values, v: Nodes) -> Real:
        if self._setting("rgatemod") == 1:
            return p.electrode
        return p.electrode + _network.input_resistance(p, self._flow(p, channel_bias(v)))
