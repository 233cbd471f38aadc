"""A model that wraps another, and hands on whatever it does not change."""

from collections import ChainMap
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Parameter, Params, SwitchValue, Values
from jaxmos.cards._composite import Composite
from jaxmos.cards._mixture import Mixture
from jaxmos.numerics import Real


class Effect(Model):
    """The base of all effects.

    `params`, `replace` and `declared` reach the base's parameters too. `given` and `parameters` are the effect's own.
    What `prepare` returns holds the base's prepared values as `base`.
    """

    base: Model
    _may_be_zero: ClassVar[tuple[str, ...]] = ()
    """A parameter whose bounds span decades must be positive, unless its name ends in one of these."""

    def __init__(self, base: Model, *, name: str | None = None, **values: Any) -> None:
        """This effect on top of `base`, with these parameters and defaults for the rest."""
        if not isinstance(base, Model) or base.kind == "diode":
            raise JaxmosError(f"{type(self).__name__} goes on a transistor model. Give one as its first argument.")
        if base.kind == "vdmos":
            raise JaxmosError(f"{type(self).__name__} cannot go on a vdmos model, which is a whole part with no size.")
        if base.kind == "corrected":
            raise JaxmosError(
                f"{type(self).__name__} cannot go on a corrected model. "
                "Put it on `model.base`, and give that to `model.on`."
            )
        self.base, self.polarity, self.name = base, base.polarity, name or base.name
        self.given, self.given_switches = {}, ()
        self.base, self.given, self.given_switches = self._changed(values)

    def declared(self) -> Mapping[str, Parameter]:  # type: ignore[override]
        return ChainMap(self._own_declarations(), self.base.declared())  # type: ignore[arg-type]

    def canonical_name(self, name: str) -> str | None:  # type: ignore[override]
        return name.lower() if self._owns(name.lower()) else self.base.canonical_name(name)

    @property
    def reciprocal(self) -> bool:  # type: ignore[override]
        return self.base.reciprocal

    @property
    def switches(self) -> dict[str, SwitchValue]:
        return self.base.switches | super().switches

    @property
    def params(self) -> Params:
        return _JoinedParams(self)

    def replace(self, **values: Any) -> Self:
        base, given, switches = self._changed(values)
        return self._with_fields(base=base, given=given, given_switches=switches)

    def bin(self, device: Device) -> Self:
        return self._with_fields(base=self.base.bin(device))

    def card(self, device: Device) -> Self:
        """This effect on the bin that serves `device`, without a library's subcircuit."""
        return self._with_fields(base=getattr(self.base, "card", self.base.bin)(device))

    def resolve(self, device: Device) -> tuple[Model, Device]:
        base, device = self.base.resolve(device)
        if isinstance(base, Composite):
            return base.under(self), device
        if isinstance(base, Mixture):
            return base._with_fields(members=tuple(self._with_fields(base=own) for own in base.members)), device
        return self._with_fields(base=base), device

    def reads_layout(self) -> tuple[str, ...]:
        return self.base.reads_layout()

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        return -self.intrinsic_currents(p, v).s

    def intrinsic_currents(self, p: Values, v: ChannelBias) -> Nodes:
        return self.base.intrinsic_currents(p.base, v)

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        return self.base.intrinsic_charges(p.base, v)

    def extrinsic_currents(self, p: Values, v: Nodes) -> Nodes:
        return self.base.extrinsic_currents(p.base, v)

    def extrinsic_charges(self, p: Values, v: Nodes) -> Nodes:
        return self.base.extrinsic_charges(p.base, v)

    def internal_nodes(self, p: Values) -> tuple[str, ...]:
        return self.base.internal_nodes(p.base)

    def node_drops(self, p: Values, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        return self.base.node_drops(p.base, inner, terminal, currents)

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real] | None:
        return self.base.threshold_and_vdsat(p.base, v)

    def intrinsic_noise(self, p: Values, v: ChannelBias) -> tuple[NoiseSource, ...]:
        return self.base.intrinsic_noise(p.base, v)

    def extrinsic_noise(self, p: Values, v: Nodes) -> tuple[NoiseSource, ...]:
        return self.base.extrinsic_noise(p.base, v)

    def _resistance_behind_overlaps(self, p: Values, inner: Nodes) -> Real:
        return self.base._resistance_behind_overlaps(p.base, inner)

    def noise_nodes(self, p: Values) -> tuple[str, ...]:
        return self.base.noise_nodes(p.base)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return self.base.problems(device, temp_k)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        return self.base.cautions(device, temp_k)

    def _own_declarations(self) -> Mapping[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    def _owns(self, name: str) -> bool:
        return name in self._own_declarations() or any(option.name == name for option in self.options)

    def _changed(self, values: Mapping[str, Any]) -> tuple[Model, dict[str, Real], tuple[tuple[str, SwitchValue], ...]]:
        """The base, the parameters and the switches, with each of `values` put where it belongs."""
        theirs = {k: v for k, v in values.items() if not self._owns(k.lower()) and self.base.canonical_name(k)}
        given, switches = self._sorted_out({k: v for k, v in values.items() if k not in theirs})
        base = self.base.replace(**theirs) if theirs else self.base
        return base, self.given | given, tuple(sorted((dict(self.given_switches) | switches).items()))

    def _sorted_out(self, values: Mapping[str, Any]) -> tuple[dict[str, Real], dict[str, SwitchValue]]:
        given, switches = super()._sorted_out(values)
        declared = self._with_fields(given=given)._own_declarations()
        for name in (*given, *switches):
            if not self._owns(name):
                raise JaxmosError(f"'{name}' is a parameter of the base, not of the {self.kind} effect. Move it there.")
            if name in given and declared[name].log and not isinstance(given[name], jax.core.Tracer):
                _require_positive(name, given[name], or_zero=name.endswith(self._may_be_zero))
        return given, switches

    def _with_series_drop(self, p: Values, node: str, drop: Real, inner: Nodes, terminal: Nodes, i: Nodes) -> Nodes:
        """The base's drops, when the terminal `node` reaches it through a further `drop`."""
        behind = terminal._replace(**{node: getattr(terminal, node) - drop})
        drops = self.base.node_drops(p.base, inner, behind, i)
        own = (
            getattr(drops, node) if node in (*self.base.internal_nodes(p.base), *self.base.noise_nodes(p.base)) else 0.0
        )
        return drops._replace(**{node: own + drop})

    def _nodes_with(self, p: Values, node: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.base.internal_nodes(p.base), node)))


def _require_positive(name: str, value: Real, *, or_zero: bool) -> None:
    if np.any(value < 0 if or_zero else value <= 0):
        rule = "not be negative" if or_zero else "be greater than zero"
        raise JaxmosError(f"{name}={np.min(value):g} is not possible: it must {rule}.")


class _JoinedParams(Params):
    """An effect's parameters, and behind them its base's."""

    def __init__(self, effect: Effect) -> None:
        super().__init__(effect.declared(), effect.given, effect.switches, effect.sign)
        self._own, self._base = effect._own_declarations(), effect.base

    def given(self, name: str) -> bool:
        return super().given(name) if name in self._own else self._base.params.given(name)

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(name) if name in self._own or name not in self else self._base.params[name]
