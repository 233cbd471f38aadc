"""The BSIM3v3 model class."""

import warnings
from collections.abc import Mapping
from typing import Any, Self, final

from jaxmos._errors import JaxmosWarning
from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource, add_nodes
from jaxmos._parameters import Params, Values
from jaxmos.models._limits import nan_where_broken, sentences
from jaxmos.models._noise import series_thermal, shot
from jaxmos.models.bsim3 import _charge, _current, _noise
from jaxmos.models.bsim3._checks import doubtful_limits, fatal_limits
from jaxmos.models.bsim3._declarations import PARAMETERS
from jaxmos.models.bsim3._diffusion import junction_charge, junction_current, prepare_diffusions
from jaxmos.models.bsim3._size import Transistor
from jaxmos.models.bsim3._switches import SWITCHES
from jaxmos.models.bsim3._threshold import prepare_threshold
from jaxmos.models.bsim3._versions import EARLIEST, anachronisms, parameters_in_effect, switches_in_effect
from jaxmos.numerics import Real, is_zero


@final
class Bsim3(Model):
    """BSIM3v3, versions 3.1 to 3.3, as ngspice 39 evaluates SPICE levels 8 and 49.

    One expression covers weak and strong inversion, through a smoothed overdrive Vgsteff and a drain voltage Vdseff
    that levels off at Vdsat:

        G = β·Vgsteff·(1 − Abulk·Vdseff/(2·(Vgsteff + 2·Vt)))/(1 + Vdseff/(Esat·Leff))
        Ids = G·Vdseff/(1 + Rds·G)·(1 + (Vds − Vdseff)/VA)·(1 + (Vds − Vdseff)/VAscbe)

    Here β is µeff·Cox·Weff/Leff. The Early voltage VA holds channel-length modulation and barrier lowering, and VAscbe
    the feedback of the substrate current. The model also has junctions, charges, noise and series resistance. It has no
    gate current, no fingers and no non-quasi-static charge.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name on a card. By default it is the polarity.
        **values: Parameters and switches such as `version` and `capmod`, with their SPICE names, units and defaults.
            `Bsim3.declared()` lists the parameters, and `Bsim3.options` the switches.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        BSIM3 is the work of the BSIM group at UC Berkeley. The tests hold this implementation to ngspice's results.

    Examples:
        >>> from jaxmos.models import Bsim3
        >>> model = Bsim3("nmos", version="3.2.4", tox=4e-9, vth0=0.45, k1=0.5, k2=0.0)
        >>> model.switches["capmod"]
        3
    """

    kind = "bsim3"
    parameters = PARAMETERS
    options = SWITCHES
    spice_levels = (8, 49)

    def __check_init__(self) -> None:
        self._warn_of_anachronisms(known=())

    def replace(self, **values: Any) -> Self:
        changed = super().replace(**values)
        changed._warn_of_anachronisms(known=tuple(self._anachronisms()))
        return changed

    def _warn_of_anachronisms(self, known: tuple[str, ...]) -> None:
        for sentence in self._anachronisms():
            if sentence not in known:
                warnings.warn(sentence, JaxmosWarning, stacklevel=3)

    def _anachronisms(self) -> list[str]:
        return list(anachronisms(self.given, dict(self.given_switches)))

    def reads_layout(self) -> tuple[str, ...]:
        return ("ad", "as_", "pd", "ps", "nrd", "nrs", "delvto", "mulu0")

    def prepare(self, device: Device, temp_k: Real) -> Values:
        t = self._transistor(device, temp_k)
        p = prepare_threshold(t) | _current.prepare_current(t) | _charge.prepare_charge(t) | prepare_diffusions(t)
        # A trace cannot raise an error, so a device that ngspice refuses gets a threshold of NaN.
        return p | Values(vth_offset=p.vth_offset * nan_where_broken(fatal_limits(t)), noise=_noise.prepare_noise(t))

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        return self._flow(p, v).current

    def intrinsic_currents(self, p: Values, v: ChannelBias) -> Nodes:
        flow = self._flow(p, v)
        if is_zero(flow.substrate):
            return Nodes(d=flow.current, s=-flow.current)
        if self.switches["version"] == EARLIEST:
            # ngspice draws this version's substrate current from the source.
            return Nodes(d=flow.current, s=flow.substrate - flow.current, b=-flow.substrate)
        return Nodes(d=flow.current + flow.substrate, s=-flow.current, b=-flow.substrate)

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        flow = self._flow(p, v)
        return flow.surface.vth, flow.vdsat

    def intrinsic_noise(self, p: Values, v: ChannelBias) -> tuple[NoiseSource, ...]:
        return _noise.channel_noise(p, v, self._in_effect())

    def extrinsic_noise(self, p: Values, v: Nodes) -> tuple[NoiseSource, ...]:
        junctions = self.extrinsic_currents(p, v)
        return (
            *series_thermal("d", p.noise.temp_k, p.drain.resistance),
            *series_thermal("s", p.noise.temp_k, p.source.resistance),
            *shot("ibd", -junctions.d, "b", "d"),
            *shot("ibs", -junctions.s, "b", "s"),
        )

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        return _charge.intrinsic_charges(p, v, *self._settings("capmod", "xpart", "version"))

    def extrinsic_currents(self, p: Values, v: Nodes) -> Nodes:
        drain, source = junction_current(p.drain, v.b - v.d), junction_current(p.source, v.b - v.s)
        return Nodes(d=-drain, s=-source, b=drain + source)

    def extrinsic_charges(self, p: Values, v: Nodes) -> Nodes:
        drain, source = junction_charge(p.drain, v.b - v.d), junction_charge(p.source, v.b - v.s)
        overlaps = _charge.overlap_charges(p, v, *self._settings("capmod"))
        return add_nodes(overlaps, Nodes(d=-drain, s=-source, b=drain + source))

    def internal_nodes(self, p: Values) -> tuple[str, ...]:
        return tuple(node for node, side in (("d", p.drain), ("s", p.source)) if not is_zero(side.resistance))

    def node_drops(self, p: Values, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        return Nodes(d=p.drain.resistance * currents.d, s=p.source.resistance * currents.s)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(fatal_limits(self._transistor(device, temp_k)), device)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        return [*self._anachronisms(), *sentences(doubtful_limits(self._transistor(device, temp_k)), device)]

    def _transistor(self, device: Device, temp_k: Real) -> Transistor:
        given = parameters_in_effect(self.given, self.switches)
        return Transistor(Params(self.declared(), given, self._in_effect(), self.sign), device, temp_k)

    def _in_effect(self) -> Mapping[str, Any]:
        return switches_in_effect(self.switches)

    def _settings(self, *names: str) -> list[Any]:
        return [self._in_effect()[name] for name in names]

    def _flow(self, p: Values, v: ChannelBias) -> _current.Flow:
        return _current.channel_flow(p, v, *self._settings("mobmod"))
