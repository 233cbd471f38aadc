"""The equations of a flat subcircuit: its members' own, and Kirchhoff's current law at its nodes."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS
from jaxmos._network import Balance, Network, Terminals
from jaxmos._network.network import Source, Unknowns
from jaxmos._network.transistor import Instance
from jaxmos.cards._formulas import TEMPERATURE, Term, is_voltage, value_of
from jaxmos.cards._netlist import TERMINALS, Netlist
from jaxmos.numerics import Real
from jaxmos.physics.constants import BOLTZMANN

_SHORT = 1e-3  # Ω; what ngspice makes of a resistor of zero
_LEAK = 1e-18  # S from a free node to the body, which settles it when all else is off
Voltages = Mapping[str, Real]


def stacked(*trees: Any) -> Any:
    """Like pytrees as one whose leaves have a new first axis."""
    return jax.tree.map(lambda *leaves: jnp.stack(jnp.broadcast_arrays(*leaves)), *trees)


class Members(eqx.Module):
    """Transistors or diodes that share one copy of their equations. With several, each array has an axis for them.

    Attributes:
        nodes: For each, the nodes of its d, g, s and b.
        shares: For each, one where its branch of `.if` is taken and zero elsewhere.
    """

    network: Network
    shares: tuple[Real, ...]
    names: tuple[str, ...] = eqx.field(static=True)
    nodes: tuple[tuple[str, ...], ...] = eqx.field(static=True)

    def each(self, function: Callable[..., Any], v: Voltages, unknowns: Unknowns | None = None) -> list[Any]:
        """`function(network, volts)` for each member, or `function(network, volts, its own unknowns)`."""
        arguments: list[tuple[Any, ...]] = [(Terminals(*(v[node] for node in nodes)),) for nodes in self.nodes]
        if unknowns is not None:
            count = len(unknowns) // len(arguments)
            arguments = [(*own, unknowns[k * count : (k + 1) * count]) for k, own in enumerate(arguments)]
        if len(arguments) == 1:
            return [function(self.network, *arguments[0])]
        together = eqx.filter_vmap(function)(self.network, *stacked(*arguments))
        return [jax.tree.map(lambda x, k=k: x[k] if eqx.is_array(x) else x, together) for k in range(len(arguments))]

    def guess(self, v: Voltages) -> Unknowns:
        return tuple(itertools.chain(*self.each(lambda network, volts: network.guess(volts), v)))

    def add_to(self, flows: dict[str, Real], results: Sequence[Terminals]) -> None:
        """Count what each member draws from its nodes."""
        for nodes, share, terminals in zip(self.nodes, self.shares, results, strict=True):
            _drawn(flows, nodes, [share * flow for flow in terminals])


def _drawn(flows: dict[str, Real], nodes: Sequence[str], amounts: Sequence[Real]) -> dict[str, Real]:
    for node, amount in zip(nodes, amounts, strict=True):
        flows[node] = flows[node] + amount
    return flows


class Circuit(Network):
    """A subcircuit at one size and temperature.

    Its unknowns are the free nodes' voltages, the drops along `netlist.forest`, and then its members' own.
    `variables` holds all that the passive elements' formulas use, apart from voltages.
    """

    members: tuple[Members, ...]
    variables: dict[str, Real]
    netlist: Netlist = eqx.field(static=True)

    @property
    def needs_64_bits(self) -> bool:  # type: ignore[override]
        return any(members.network.needs_64_bits for members in self.members)

    def quickly(self) -> Self:
        def quick(network: Network) -> Network:
            return dataclasses.replace(network, quick=True) if isinstance(network, Instance) else network.quickly()

        return dataclasses.replace(
            self, members=tuple(dataclasses.replace(own, network=quick(own.network)) for own in self.members)
        )

    def guess(self, volts: Terminals) -> Unknowns:
        free, branches = self.netlist.forest
        own = (0.5 * (volts.d + volts.s),) * len(free) + (0.0,) * len(branches)
        v = self._voltages(volts, own)
        return own + tuple(itertools.chain(*(members.guess(v) for members in self.members)))

    def solve(self, volts: Terminals) -> Unknowns:
        if any(self.netlist.forest):
            return super().solve(volts)
        # With no node of its own, as beside a dummy finger, each member is left to its own faster way.
        v = volts._asdict()
        found = (members.each(lambda network, own: network.solve(own), v) for members in self.members)
        return tuple(itertools.chain(*itertools.chain(*found)))

    def currents(self, volts: Terminals) -> Terminals:
        if any(self.netlist.forest):
            return super().currents(volts)
        v = volts._asdict()
        flows = self._passive_flows("r", v)
        for members in self.members:
            members.add_to(flows, members.each(lambda network, own: network.currents(own), v))
        return Terminals(*(flows[node] for node in TERMINALS))

    def static(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        free, branches = self.netlist.forest
        v = self._voltages(volts, unknowns)
        flows, inner = self._flows("static", v, unknowns)
        rows = [flows[node] + _LEAK * (v[node] - volts.b) for node in free]
        for branch, drop in zip(branches, unknowns[len(free) :], strict=False):
            element = self.netlist.elements[branch.element]
            if element.kind == "r":
                rows.append(self._admittance(branch.element, v) * drop - flows[branch.child])
            elif element.kind == "v":
                rise = self._value(dict(element.values)["value"], v)
                rows.append(drop - rise if element.nodes[0] == branch.parent else drop + rise)
            else:
                rows.append(drop)
        return Balance(Terminals(*(flows[node] for node in TERMINALS)), (*rows, *inner))

    def dynamic(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        v = self._voltages(volts, unknowns)
        balance = self._balance(*self._flows("dynamic", v, unknowns))
        if any(element.kind == "l" for element in self.netlist.elements):
            balance = self._with_fluxes(balance, self._flows("static", v, unknowns)[0], v)
        return balance

    def thresholds(self, volts: Terminals, unknowns: Unknowns) -> tuple[Real, Real] | None:
        v = self._voltages(volts, unknowns)
        return self.members[0].each(lambda network, *at: network.thresholds(*at), v, self._shared_out(v, unknowns)[0])[
            0
        ]

    def noise_sources(self, volts: Terminals, unknowns: Unknowns) -> tuple[Source, ...]:
        """The main transistor's keep their names. Another element's are named after it."""
        v = self._voltages(volts, unknowns)
        shared_out = self._shared_out(v, unknowns)
        count, start, found = sum(map(len, shared_out)), 0, []

        def rows(own: Balance, nodes: Sequence[str], share: Real, start: int) -> Balance:
            flows = _drawn(dict.fromkeys(v, 0.0), nodes, [share * flow for flow in own.terminals])
            after = count - start - len(own.residuals)
            return self._balance(self._gathered(flows), [*[0.0] * start, *own.residuals, *[0.0] * after])

        for members, own in zip(self.members, shared_out, strict=True):
            results = members.each(lambda network, *at: network.noise_sources(*at), v, own)
            for name, nodes, share, sources in zip(members.names, members.nodes, members.shares, results, strict=True):
                prefix = f"{name}." * (name != self.netlist.elements[0].name)
                for source in sources:
                    static, dynamic = (
                        part and rows(part, nodes, share, start) for part in (source.static, source.dynamic)
                    )
                    found.append(source._replace(name=prefix + source.name, static=static, dynamic=dynamic))
                start += len(own) // len(results)
        thermal = 4 * BOLTZMANN * (self.variables[TEMPERATURE] + ZERO_CELSIUS)
        for index, element in enumerate(self.netlist.elements):
            if dict(element.values).get("noisy"):
                across = rows(Balance(Terminals(1.0, -1.0, 0.0, 0.0)), element.nodes * 2, 1.0, 0)
                found.append(Source(f"{element.name}.thermal", thermal * jnp.abs(self._admittance(index, v)), across))
        return tuple(found)

    def _balance(self, flows: Mapping[str, Real], inner: Sequence[Real]) -> Balance:
        """The rows to which these gathered flows add."""
        free, branches = self.netlist.forest
        through = (-flows[b.child] if self.netlist.elements[b.element].kind == "r" else 0.0 for b in branches)
        return Balance(
            Terminals(*(flows[node] for node in TERMINALS)), (*(flows[node] for node in free), *through, *inner)
        )

    def _with_fluxes(self, balance: Balance, currents: Mapping[str, Real], v: Voltages) -> Balance:
        """An inductor's drop is the rate of change of L·I."""
        free, branches = self.netlist.forest
        rows = list(balance.residuals)
        for row, branch in enumerate(branches, len(free)):
            if (element := self.netlist.elements[branch.element]).kind == "l":
                inductance, copies = (self._value(dict(element.values)[name], v) for name in ("value", "m"))
                rows[row] = rows[row] - inductance / copies * currents[branch.child]
        return balance._replace(residuals=tuple(rows))

    def _voltages(self, volts: Terminals, unknowns: Unknowns) -> dict[str, Real]:
        free, branches = self.netlist.forest
        v = volts._asdict() | dict(zip(free, unknowns, strict=False))
        for branch, drop in zip(branches, unknowns[len(free) :], strict=False):
            v[branch.child] = v[branch.parent] - drop
        return v

    def _shared_out(self, v: Voltages, unknowns: Unknowns) -> list[Unknowns]:
        """The unknowns of each group of members."""
        counts = [sum(map(len, self.netlist.forest)), *(len(members.guess(v)) for members in self.members)]
        return [unknowns[start:end] for start, end in itertools.pairwise(itertools.accumulate(counts))]

    def _flows(self, part: str, v: Voltages, unknowns: Unknowns) -> tuple[dict[str, Real], list[Real]]:
        """The "static" currents or "dynamic" charges that are drawn through each node, and the members' residuals."""
        flows, inner = self._passive_flows("r" if part == "static" else "c", v), []
        for members, own in zip(self.members, self._shared_out(v, unknowns), strict=True):
            balances = members.each(lambda network, *at: getattr(network, part)(*at), v, own)
            members.add_to(flows, [balance.terminals for balance in balances])
            inner += [row for balance in balances for row in balance.residuals]
        return self._gathered(flows), inner

    def _gathered(self, flows: dict[str, Real]) -> dict[str, Real]:
        """Each node's own flow, with those of all the nodes that hang from it."""
        for branch in reversed(self.netlist.forest[1]):
            flows[branch.parent] = flows[branch.parent] + flows[branch.child]
        return flows

    def _passive_flows(self, kind: str, v: Voltages) -> dict[str, Real]:
        """What the resistors or the capacitors draw from each node, apart from the forest's own."""
        flows: dict[str, Real] = dict.fromkeys(v, 0.0)
        in_forest = {branch.element for branch in self.netlist.forest[1]}
        for index, element in enumerate(self.netlist.elements):
            if element.kind == kind and index not in in_forest:
                first, second = element.nodes
                flow = self._admittance(index, v) * (v[first] - v[second])
                _drawn(flows, element.nodes, (flow, -flow))
        return flows

    def _admittance(self, index: int, v: Voltages) -> Real:
        """A resistor's conductance or a capacitor's capacitance."""
        element = self.netlist.elements[index]
        value, copies = (self._value(dict(element.values)[name], v) for name in ("value", "m"))
        if element.active != 1:
            taken = self._value(element.active, v) != 0
            value, copies = jnp.where(taken, value, 1.0), jnp.where(taken, copies, 0.0)
        return copies * value if element.kind == "c" else copies / jnp.where(value == 0, _SHORT, value)

    def _value(self, term: Term, v: Voltages) -> Real:
        return value_of(term, lambda name: v[name[2:-1]] if is_voltage(name) else self.variables[name])
