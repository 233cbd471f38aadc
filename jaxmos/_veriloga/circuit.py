"""From a module's branches to unknowns, and one equation for each.

The internal nodes hang from the terminals, or from ground, by a tree of branches, and the unknowns are the drops along
that tree. So a collapsed branch is just a drop of zero, and the drop across a milliohm keeps its digits. The equation
of a drop is that no net current leaves the part of the tree below it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxmos._veriloga import graph as flag
from jaxmos._veriloga.analog import GROUND, Analog, Branch
from jaxmos._veriloga.calculus import tangents
from jaxmos._veriloga.graph import Graph, Node, Value, flags_of, ordered

TERMINALS = "dgsb"
_VARIABLE = flag.BIAS | flag.SMOOTH | flag.UNKNOWN
_LEAK, _NEARLY_SHORT = 1e-6, 1.0  # S
_KELVINS = 100.0  # in one unit of a thermal unknown, so that steps and tolerances meant for volts suit it


class Equation(NamedTuple):
    """`residual` is zero at the solution. `slope` estimates its slope by `unknown`, if plain iteration can use one."""

    unknown: Node
    residual: Value
    slope: Value | None
    name: str


class Circuit:
    """The current into each of d, g, s and b, the equations, and any further `values`, all without probes."""

    def __init__(
        self, analog: Analog, ports: Mapping[str, str], sign: float, fault: Value, values: Sequence[Value]
    ) -> None:
        """`ports` holds the module's node for each terminal that it has.

        Terminal voltages and currents are multiplied by `sign`, and `fault`, zero or NaN, is added to the currents.
        """
        self._analog, self.g = analog, analog.g
        g, self._ports, self._sign = self.g, ports, sign
        self.volts = [g.leaf("terminal", terminal, flag.BIAS | flag.SMOOTH) for terminal in TERMINALS]
        self._given = analog.branches()
        self._parents: dict[str, tuple[str, Branch | None]] = {}
        self._drops: dict[str, Value] = {}  # each node's potential less its parent's
        self._flows: dict[Branch, Value] = {branch: given.flow for branch, given in self._given.items()}
        self.equations: list[Equation] = []
        self._grow_tree()
        self._close_loops()
        for node in self._parents:
            self._balance(node)
        currents = [self._leaving(ports[terminal]) if terminal in ports else 0.0 for terminal in TERMINALS]
        probes = self._flows | {Branch(ports[t], GROUND, f"<{ports[t]}>"): currents[TERMINALS.index(t)] for t in ports}
        currents = [g.add(g.mul(g.mul(sign, analog.copies), current), fault) for current in currents]
        self.currents, self.values = self._without_probes(currents, values, probes)

    def _unknown(self, name: str) -> Node:
        return self.g.leaf("unknown", name, _VARIABLE)

    # The tree

    def _grow_tree(self) -> None:
        """Kruskal's algorithm, with all terminals and ground as one root, and the stiffest branches first."""
        roots = [GROUND, *self._ports.values()]
        groups = {node: node for node in self._analog.module.nodes} | dict.fromkeys(roots, GROUND)
        edges: list[tuple[str, str, Branch | None]] = []
        # What no branch ties to a root hangs from ground.
        loose = ((node, GROUND, None) for node in self._analog.module.nodes)
        for start, end, branch in (*((b.start, b.end, b) for b in sorted(self._given, key=self._rank)), *loose):
            if (old := groups[start]) != (new := groups[end]):
                groups = {node: new if group == old else group for node, group in groups.items()}
                edges.append((start, end, branch))
        reached = list(roots)
        for parent in reached:
            for start, end, branch in edges:
                if parent in (start, end) and (child := end if parent == start else start) not in reached:
                    reached.append(child)
                    self._parents[child] = parent, branch

    def _rank(self, branch: Branch) -> tuple[int, bool, bool, bool]:
        """Parameters have no values yet, so this goes by a branch's form. A poor tree is only slower to solve."""
        given, (conductance, is_resistor) = self._given[branch], self._conductance(branch)
        is_inner = {branch.start, branch.end}.isdisjoint((GROUND, *self._ports.values()))
        if given.is_potential is not False:
            return 0 if self._is_short(branch) else 1 if given.is_potential is True else 2, False, is_inner, False
        is_stiff = is_resistor and (type(conductance) is Node or conductance > _LEAK)
        if is_stiff and type(conductance) is not Node and conductance >= _NEARLY_SHORT:
            return 2, False, is_inner, False
        form = 6 if given.flow == 0 else 5 if conductance == 0 else 3 if is_stiff else 4
        # A tunnelling current, V·f(V), has a resistor's form. It gives itself away by a charge beside it, or by f.
        return form, bool(flags_of(given.flow) & flag.RATE), is_inner, bool(flags_of(conductance) & flag.SMOOTH)

    def _is_short(self, branch: Branch) -> bool:
        return self._given[branch].is_potential is True and self._given[branch].potential == 0

    def _conductance(self, branch: Branch) -> tuple[Value, bool]:
        across = self._analog.potential(branch.start, branch.end)
        if type(across) is not Node:
            return 0.0, False
        sign, probe = (-1.0, across.args[0]) if across.op == "neg" else (1.0, across)
        factor, is_all = _proportional_part(self.g, self._given[branch].flow, probe)
        return self.g.mul(sign, factor), is_all

    def _path(self, node: str) -> Iterator[str]:
        """The node, and those above it up to its root."""
        yield node
        while node in self._parents:
            yield (node := self._parents[node][0])

    def _across(self, start: str, end: str) -> Value:
        g, paths = self.g, [list(self._path(node)) for node in (start, end)]
        volts = {node: self.volts[TERMINALS.index(terminal)] for terminal, node in self._ports.items()}
        drops = [
            g.total(self._drops[node] for node in own[:-1] if node not in other) for own, other in (paths, paths[::-1])
        ]
        return g.add(g.mul(self._sign, g.sub(*(volts.get(path[-1], 0.0) for path in paths))), g.sub(*drops))

    # The equations

    def _close_loops(self) -> None:
        """A source of potential outside the tree needs its flow as an unknown."""
        g, in_tree = self.g, {branch for _, branch in self._parents.values()}
        for node, (_, branch) in self._parents.items():
            self._drops[node] = (
                0.0 if branch and self._is_short(branch) else g.mul(self._unit(node), self._unknown(node))
            )
        for branch, given in self._given.items():
            across = self._across(branch.start, branch.end)
            if branch in in_tree or given.is_potential is False or (self._is_short(branch) and across == 0):
                continue
            self._flows[branch] = flow = self._unknown(name := _named(branch))
            residual = g.select(given.is_potential, g.sub(across, given.potential), g.sub(flow, given.flow))
            self.equations.append(Equation(flow, residual, None, name))

    def _unit(self, node: str) -> float:
        return _KELVINS if self._analog.module.nodes[node] == "thermal" else 1.0

    def _outward(self, branch: Branch, top: str) -> float:
        """1 if the branch leaves the part of the tree from `top` down, -1 if it enters, and otherwise 0."""
        return float((top in self._path(branch.start)) - (top in self._path(branch.end)))

    def _leaving(self, top: str) -> Value:
        """The flow out of the tree from `top` down, but for that along the branch from which it hangs."""
        own = self._parents.get(top, (None, None))[1]
        return self.g.total(self.g.mul(self._outward(b, top), flow) for b, flow in self._flows.items() if b != own)

    def _balance(self, node: str) -> None:
        g, (parent, branch), leaving = self.g, self._parents[node], self._leaving(node)
        if branch is None:
            self.equations.append(Equation(self._unknown(node), leaving, None, node))
            return
        sign, given = self._outward(branch, node), self._given[branch]
        self._flows[branch] = g.select(given.is_potential, g.mul(-sign, leaving), given.flow)
        if self._is_short(branch):
            return
        by_potential = g.sub(self._drops[node], g.mul(sign, given.potential))
        residual = g.select(given.is_potential, by_potential, g.add(g.mul(sign, given.flow), leaving))
        # A term in proportion to the drop is a fair guide in a resistor, or to ground, but not beside a channel.
        # Other branches are left out: too steep a guide would make a wrong point pass for the solution.
        parts = [self._conductance(other) for other in self._given if {other.start, other.end} == {node, parent}]
        conductance = g.total(factor for factor, is_resistor in parts if is_resistor or parent == GROUND)
        has_no_slope = g.apply("eq", conductance, 0.0)
        slope = g.mul(
            self._unit(node), g.select(given.is_potential, 1.0, g.select(has_no_slope, _LEAK**2, conductance))
        )
        has_guide = given.is_potential is True or conductance != 0
        self.equations.append(Equation(self._unknown(node), residual, slope if has_guide else None, node))

    # Probes

    def _without_probes(
        self, currents: Sequence[Value], values: Sequence[Value], flows: Mapping[Branch, Value]
    ) -> tuple[list[Value], list[Value]]:
        g, count = self.g, len(self.equations)
        parts = [*(e.residual for e in self.equations), *(e.slope for e in self.equations), *currents, *values]
        definitions: dict[Node, Value] = {}
        parts = pending = _with_slopes(g, parts)
        while probes := [n for n in ordered(pending, flag.FLOW) if n.op == "flow" and n not in definitions]:
            pending = _with_slopes(g, [flows.get(probe.label, 0.0) for probe in probes])
            definitions |= zip(probes, pending, strict=True)
        # A probed flow is replaced by what it equals. Only one that depends on itself needs an unknown.
        implicit = []
        while definitions:
            probe, value = definitions.popitem()
            if probe in ordered([value], flag.FLOW):
                implicit.append(unknown := self._unknown(_named(probe.label)))
                parts, value = [*parts, g.sub(unknown, value)], unknown
            replaced = g.substitute([*definitions.values(), *parts], flag.FLOW, {probe: value})
            definitions, parts = dict(zip(definitions, replaced, strict=False)), replaced[len(definitions) :]
        parts = g.rebuild(parts, flag.POTENTIAL, lambda n, _: self._across(*n.label) if n.op == "potential" else None)
        residuals, slopes, rest = parts[:count], parts[count : 2 * count], parts[2 * count :]
        pairs = zip(self.equations, residuals, slopes, strict=True)
        self.equations = [equation._replace(residual=residual, slope=slope) for equation, residual, slope in pairs]
        for unknown, residual in zip(implicit, rest[len(currents) + len(values) :], strict=True):
            self.equations.append(Equation(unknown, residual, None, unknown.label))
        return rest[: len(currents)], rest[len(currents) : len(currents) + len(values)]


def _named(branch: Branch) -> str:
    return f"the flow in {branch.name or (branch.start, branch.end)}"


def _with_slopes(g: Graph, roots: Sequence[Value]) -> list[Value]:
    """The roots with each `ddx` worked out."""

    def slope(node: Node, args: list[Value]) -> Value | None:
        if node.op != "ddx":
            return None
        if type(by := node.label) is Node:
            return tangents(g, args, by.flags, {by: 1.0})[0]
        probes = [leaf for leaf in ordered(args, flag.POTENTIAL) if leaf.op == "potential" and by in leaf.label]
        return tangents(g, args, flag.POTENTIAL, {leaf: 1.0 if leaf.label[0] == by else -1.0 for leaf in probes})[0]

    return g.rebuild(roots, flag.SLOPE, slope)


def _proportional_part(g: Graph, flow: Value, probe: Node, depth: int = 24) -> tuple[Value, bool]:
    """The factor of `probe` among the terms of a flow, and whether those are all of its steady terms.

    Such terms are plain to see near the top of an expression, so the search goes no deeper than that.
    """
    found: dict[Value, tuple[Value, bool]] = {probe: (1.0, True), 0.0: (0.0, True)}

    def part(value: Value, depth: int) -> tuple[Value, bool]:
        if value not in found:
            found[value] = search(value, depth - 1) if depth and flags_of(value) & flag.BIAS else (0.0, False)
        return found[value]

    def search(node: Node, depth: int) -> tuple[Value, bool]:
        if node.op in ("add", "sub", "neg", "select"):
            condition = node.args[: node.op == "select"]
            factors, completes = zip(*(part(arg, depth) for arg in node.args[len(condition) :]), strict=True)
            return g.apply(node.op, *condition, *factors), all(completes)
        if node.op in ("mul", "div"):
            orders = (node.args, node.args[::-1]) if node.op == "mul" else (node.args,)
            for linear, other in sorted(orders, key=lambda order: order[0] is not probe):
                factor, complete = part(linear, depth)
                is_plain = linear is probe or not flags_of(other) & flag.SMOOTH
                if other is not probe and (complete or (factor != 0 and is_plain)):
                    return g.apply(node.op, factor, other), complete
        return 0.0, node.op in ("ddt", "noise")

    return part(flow, depth)
