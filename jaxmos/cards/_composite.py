"""From a flat subcircuit, a size and a temperature to the circuit's equations."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxmos._inputs import LAYOUT, ZERO_CELSIUS, Device
from jaxmos._model import Model
from jaxmos._network import Network
from jaxmos._network.transistor import instantiate
from jaxmos.cards._circuit import Circuit, Members, stacked
from jaxmos.cards._formulas import TEMPERATURE, apply, is_voltage, value_of
from jaxmos.cards._members import AbstractCards, outside, placed, sentences, spare_size
from jaxmos.cards._netlist import Element, Netlist
from jaxmos.cards._wiring import LENGTH_POWERS, LookUp, Wiring, with_fields
from jaxmos.numerics import Real

_SMALLEST_AREA = 1e-30  # stands for a diode of no area, as libraries' default `ad=0` makes


class _Member(NamedTuple):
    """A transistor or a diode as its own model sees it. `share` is zero where its branch of `.if` is not taken."""

    element: Element
    device: Device
    temp_c: Real
    share: Real


@final
class Composite(Model):
    """What a library of several elements resolves to. Its formulas may use the temperature, so all waits for `prepare`.

    Attributes:
        cards: The main transistor's, and then the other elements'.
        values: The drawn random variables and the subcircuit's own parameters.
        effects: What wraps the main transistor's model, innermost first.
    """

    cards: tuple[AbstractCards, ...]
    values: dict[str, Real]
    effects: tuple[Model, ...]
    wiring: Wiring = eqx.field(static=True)
    netlist: Netlist = eqx.field(static=True)

    def __init__(
        self, cards: tuple[AbstractCards, ...], values: dict[str, Real], wiring: Wiring, netlist: Netlist
    ) -> None:
        super().__init__(cards[0].polarity, name=cards[0].name)
        self.cards, self.values, self.effects, self.wiring, self.netlist = cards, values, (), wiring, netlist

    def under(self, effect: Model) -> Self:
        """With the main transistor as the `base` of this effect."""
        return self._with_fields(effects=(*self.effects, effect))

    def reads_layout(self) -> tuple[str, ...]:
        return LAYOUT  # each member answers for itself

    def prepare(self, device: Device, temp_k: Real) -> Circuit:
        look_up = self._variables(device, temp_k)
        alike = defaultdict(list)
        for index, member in enumerate(self._members(device, look_up)):
            is_wrapped = index == 0 and bool(self.effects)
            alike[member.element.cards, jax.tree.structure(member.device), is_wrapped].append(member)
        groups = tuple(self._group(members, look_up, is_wrapped) for (*_, is_wrapped), members in alike.items())
        variables = {name: look_up(name) for name in sorted({*self.netlist.names, TEMPERATURE}) if not is_voltage(name)}
        return Circuit(groups, variables, self.netlist)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return self._sentences("problems", device, temp_k)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        return self._sentences("cautions", device, temp_k)

    def _sentences(self, method: str, device: Device, temp_k: Real) -> list[str]:
        look_up, found = self._variables(device, temp_k), []
        for element, inner, temp_c, _ in self._members(device, look_up):
            cards = self.cards[element.cards]
            own = outside(cards, inner) if method == "problems" else []
            own = own or sentences(method, *placed(cards, inner, look_up, self.values), temp_c + ZERO_CELSIUS)
            found += [f"In {element.name}: {sentence}" for sentence in own]
        return found

    def _variables(self, device: Device, temp_k: Real) -> LookUp:
        values = self.values | {TEMPERATURE: temp_k - ZERO_CELSIUS}
        return self.wiring.variables(device, self.cards[0].layout.rule.scale, values)

    def _members(self, device: Device, look_up: LookUp) -> Iterator[_Member]:
        scale = self.cards[0].layout.rule.scale
        blank = with_fields(device, dict.fromkeys(LAYOUT) | {"w": 1e-6, "l": 1e-6, "nf": 1.0, "m": 1.0})
        for index, element in enumerate(self.netlist.elements):
            if element.kind not in "md":
                continue
            cards = self.cards[element.cards]
            values = {name: value_of(term, look_up) for name, term in element.values}
            temp_c = look_up(TEMPERATURE) + values.pop("dtemp", 0.0)
            # ngspice scales a diode's area and perimeter only at level 3.
            unit = scale if element.kind == "m" or cards.switches["level"] == 3 else 1.0
            values = {name: apply("*", value, unit ** LENGTH_POWERS[name]) for name, value in values.items()}
            if element.kind == "d":
                values["ad"] = jnp.where(values["ad"] == 0, _SMALLEST_AREA, values["ad"])
            inner = with_fields(blank, values) if index else self.wiring.transistor(device, scale, look_up)
            share: Real = 1.0
            if element.active != 1:
                taken = value_of(element.active, look_up) != 0
                inner, share = spare_size(cards, 0, inner, taken), jnp.where(taken, 1.0, 0.0)
            yield _Member(element, inner, temp_c, share)

    def _group(self, members: list[_Member], look_up: LookUp, is_wrapped: bool) -> Members:
        """Members of one set of cards are traced once, for both stages: compiling costs more than running."""
        elements, devices, temperatures, shares = zip(*members, strict=True)
        inputs = list(zip(devices, temperatures, strict=True))
        # What all have in common stays as it is, so that a zero still turns its term off.
        differs = jax.tree.map(lambda first, *rest: not all(_is_same(first, other) for other in rest), *inputs)
        common = eqx.filter(inputs[0], differs, inverse=True)
        for name in sorted(self.wiring.used):
            look_up(name)  # remembered now, so that nothing from inside `vmap` is

        def network(own: Any) -> Network:
            inner, temp_c = eqx.combine(own, common)
            model, inner = placed(self.cards[elements[0].cards], inner, look_up, self.values)
            for effect in self.effects if is_wrapped else ():
                model = effect._with_fields(base=model)
            return instantiate(model, inner, temp_c)

        own = [eqx.filter(one, differs) for one in inputs]
        batch = eqx.filter_vmap(network, axis_size=len(own))(stacked(*own)) if own[1:] else network(own[0])
        # A diode's model has its anode at d and its cathode at b.
        nodes = tuple(e.nodes if e.kind == "m" else (e.nodes[0], *[e.nodes[1]] * 3) for e in elements)
        return Members(batch, shares, tuple(element.name for element in elements), nodes)


def _is_same(first: Any, second: Any) -> bool:
    return first is second or (type(first) is type(second) is float and first == second)
