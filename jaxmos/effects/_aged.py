"""A transistor after stress."""

from typing import final

import jax.numpy as jnp
import numpy as np

from jaxmos._inputs import Device
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Parameter, Values
from jaxmos.effects._effect import Effect
from jaxmos.effects._mobility import currents_with_mobility, prepare_with_mobility
from jaxmos.models._noise import series_thermal
from jaxmos.numerics import Real


@final
class Aged(Effect):
    """Any transistor model, with the damage that hot carriers leave. `HotCarriers.aged` makes one.

        |Vth| → |Vth| + aged_dvth,   µ → µ/(1 + aged_dmu),   Rd → Rd + aged_rd/W

    The damage lies at the drawn drain, and so does the resistance. It costs little current in saturation, and much more
    when source and drain are exchanged.

    Args:
        base: The transistor model beneath: a built-in one, a library's, your own, or another effect.
        name: The model's name in saved files. By default it is the base's.
        **values: `aged_dvth` in V, `aged_dmu` without unit, and `aged_rd` in Ω·µm. Any other name is the base's.

    Raises:
        JaxmosError: If the base is not a transistor model with a size, a name is not known, or a value is not possible.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.4, describes the damage. These three drifts are our model
        of it.
    """

    kind = "aged"
    parameters = (
        Parameter("aged_dvth", 0.0, "V", (-0.3, 0.3), "Rise of the threshold's magnitude"),
        Parameter("aged_dmu", 0.0, "", (-0.5, 2.0), "The mobility is divided by 1 + aged_dmu"),
        Parameter("aged_rd", 0.0, "Ω·µm", (0.0, 5e3), "Added drain resistance, for a width of 1 µm"),
    )

    def prepare(self, device: Device, temp_k: Real) -> Values:
        p = self.params
        factor = 1 / jnp.where(p.aged_dmu > -1, 1 + p.aged_dmu, jnp.nan)
        own = Values(shift=p.aged_dvth, resistance=1e-6 * p.aged_rd / device.w, temp_k=temp_k)
        return prepare_with_mobility(self.base, factor, device, temp_k) | own

    def intrinsic_currents(self, p: Values, v: ChannelBias) -> Nodes:
        return currents_with_mobility(self.base, p, v._replace(vgs=v.vgs - p.shift))

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        return self.base.intrinsic_charges(p.base, v._replace(vgs=v.vgs - p.shift))

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real] | None:
        found = self.base.threshold_and_vdsat(p.base, v._replace(vgs=v.vgs - p.shift))
        return None if found is None else (found[0] + p.shift, found[1])

    def intrinsic_noise(self, p: Values, v: ChannelBias) -> tuple[NoiseSource, ...]:
        return self.base.intrinsic_noise(p.base, v._replace(vgs=v.vgs - p.shift))

    def extrinsic_noise(self, p: Values, v: Nodes) -> tuple[NoiseSource, ...]:
        added = series_thermal("d", p.temp_k, p.resistance) if "aged_rd" in self.given else ()
        return (*self.base.extrinsic_noise(p.base, v), *added)

    def internal_nodes(self, p: Values) -> tuple[str, ...]:
        return self._nodes_with(p, "d") if "aged_rd" in self.given else super().internal_nodes(p)

    def node_drops(self, p: Values, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        return self._with_series_drop(p, "d", p.resistance * currents.d, inner, terminal, currents)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        if np.any(self.params.aged_dmu <= -1):
            return ["aged_dmu must be greater than −1, for the mobility to be positive."]
        return super().problems(device, temp_k)
