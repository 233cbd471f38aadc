"""Bins whose switches differ cannot share one set of equations, so each kind is evaluated and one is selected."""

from collections.abc import Callable
from typing import Any, final

import jax
import jax.numpy as jnp

from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos.numerics import Real, is_zero


@final
class Mixture(Model):
    """Several models, each with the device that it sees, and the index of the one that holds at each size."""

    members: tuple[Model, ...]
    devices: tuple[Device, ...]
    chosen: Any

    def __init__(self, members: tuple[Model, ...], devices: tuple[Device, ...], chosen: Any) -> None:
        super().__init__(members[0].polarity, name=members[0].name)
        self.members, self.devices, self.chosen = members, devices, chosen

    def reads_layout(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for model in self.members for name in model.reads_layout()))

    def prepare(self, device: Device, temp_k: Real) -> Any:
        return self.chosen, [model.prepare(own, temp_k) for model, own in zip(self.members, self.devices, strict=True)]

    def selected(self, p: Any, equations: Callable[[Model, Any], Nodes]) -> Nodes:
        """The results of `equations` for each member and its prepared values, taken from the one that holds."""
        chosen, prepared = p
        results = list(map(equations, self.members, prepared))
        masks = [chosen == index for index in range(len(results))]
        return Nodes(*(sum(map(jnp.where, masks, values, [0.0] * len(masks))) for values in zip(*results, strict=True)))

    def intrinsic_currents(self, p: Any, v: ChannelBias) -> Nodes:
        return self.selected(p, lambda model, own: model.intrinsic_currents(own, v))

    def intrinsic_charges(self, p: Any, v: ChannelBias) -> Nodes:
        return self.selected(p, lambda model, own: model.intrinsic_charges(own, v))

    def extrinsic_currents(self, p: Any, v: Nodes) -> Nodes:
        return self.selected(p, lambda model, own: model.extrinsic_currents(own, v))

    def extrinsic_charges(self, p: Any, v: Nodes) -> Nodes:
        return self.selected(p, lambda model, own: model.extrinsic_charges(own, v))

    def internal_nodes(self, p: Any) -> tuple[str, ...]:
        names = [name for model, own in zip(self.members, p[1], strict=True) for name in model.internal_nodes(own)]
        return tuple(dict.fromkeys(names))

    def threshold_and_vdsat(self, p: Any, v: ChannelBias) -> tuple[Real, Real] | None:
        if self.members[0].threshold_and_vdsat(p[1][0], v) is None:
            return None
        return self.selected(p, lambda model, own: Nodes(*model.threshold_and_vdsat(own, v) or ()))[:2]

    def intrinsic_noise(self, p: Any, v: ChannelBias) -> tuple[NoiseSource, ...]:
        return self._silenced_elsewhere(p, lambda model, own: model.intrinsic_noise(own, v))

    def extrinsic_noise(self, p: Any, v: Nodes) -> tuple[NoiseSource, ...]:
        return self._silenced_elsewhere(p, lambda model, own: model.extrinsic_noise(own, v))

    def _resistance_behind_overlaps(self, p: Any, inner: Nodes) -> Real:
        return self.selected(p, lambda model, own: Nodes(g=model._resistance_behind_overlaps(own, inner))).g

    def noise_nodes(self, p: Any) -> tuple[str, ...]:
        names = [name for model, own in zip(self.members, p[1], strict=True) for name in model.noise_nodes(own)]
        return tuple(dict.fromkeys(names))

    def _silenced_elsewhere(
        self, p: Any, sources: Callable[[Model, Any], tuple[NoiseSource, ...]]
    ) -> tuple[NoiseSource, ...]:
        """Every member's sources, with zeros at the sizes where that member does not hold."""

        def silenced(source: NoiseSource, holds: Real) -> NoiseSource:
            numbers = jax.tree.map(lambda x: x if is_zero(x) else jnp.where(holds, x, 0.0), source[1:])
            return NoiseSource(source.name, *numbers)

        members = enumerate(map(sources, self.members, p[1]))
        return tuple(silenced(source, p[0] == index) for index, own in members for source in own)

    def node_drops(self, p: Any, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        def drops(model: Model, own: Any) -> Nodes:
            names = (*model.internal_nodes(own), *model.noise_nodes(own))
            all_drops = model.node_drops(own, inner, terminal, currents)
            body = all_drops.b if "b" in names else 0.0
            return Nodes(db=body, sb=body)._replace(**{name: getattr(all_drops, name) for name in names})

        return self.selected(p, drops)
