"""A circuit's equations in the form that the engine takes: steady parts, charges, and the weights of noise."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxmos._veriloga import graph as flag
from jaxmos._veriloga.calculus import tangents
from jaxmos._veriloga.circuit import Circuit, Equation
from jaxmos._veriloga.graph import Graph, Node, Value, flags_of, ordered

_NOT_STEADY = flag.RATE | flag.NOISE | flag.ANALYSIS


class Noise(NamedTuple):
    """A source, and what a unit of it adds to each row."""

    name: str
    density: Value
    exponent: Value
    static: list[Value]
    dynamic: list[Value]


class System(NamedTuple):
    """The rows of `static` and `dynamic` are d, g, s and b, and then one for each unknown.

    `update` is the next value of each unknown in plain iteration, or None where that cannot be expected to work.
    """

    unknowns: list[Node]
    static: list[Value]
    dynamic: list[Value]
    update: list[Value] | None
    noise: list[Noise]
    values: list[Value]

    def roots(self) -> list[Value]:
        of_noise = (value for n in self.noise for value in (n.density, n.exponent, *n.static, *n.dynamic))
        return [*self.static, *self.dynamic, *(self.update or ()), *of_noise, *self.values]


def systems(circuit: Circuit) -> tuple[System, System]:
    """The system without the unknowns that only noise moves, and the one with them and with the sources."""
    g, rows = circuit.g, [*circuit.currents, *(equation.residual for equation in circuit.equations)]
    rows, equations = _linear_in_rates(g, rows, circuit.equations)
    static, dynamic = _steady(g, rows, "dc"), _steady(g, _charges(g, _in_analysis(g, rows, "ac")), "ac")
    slopes = _steady(g, [equation.slope for equation in equations], "dc")
    whole = System([e.unknown for e in equations], static, dynamic, slopes, [], _steady(g, circuit.values, "dc"))
    quiet = _quiet(g, whole)
    noisy = whole._replace(noise=_noise(g, _in_analysis(g, rows, "noise")))
    unused = [x for x, row in zip(whole.unknowns, static[4:], strict=True) if x in quiet and row == 0]
    return _finished(g, _without(g, whole, quiet)), _finished(g, _without(g, noisy, unused), quiet)


def _in_analysis(g: Graph, roots: Sequence[Value], kind: str) -> list[Value]:
    return g.rebuild(roots, flag.ANALYSIS, lambda n, _: float(n.label == kind) if n.op == "analysis" else None)


def _steady(g: Graph, roots: Sequence[Value], kind: str) -> list[Value]:
    """With nothing changing in time, and no noise."""
    roots = _in_analysis(g, roots, kind)
    return g.rebuild(roots, _NOT_STEADY, lambda node, _: 0.0 if node.op in ("ddt", "noise") else None)


def _rates(roots: Sequence[Value]) -> list[Node]:
    return [node for node in ordered(roots, flag.RATE) if node.op == "ddt"]


def _charges(g: Graph, rows: Sequence[Value]) -> list[Value]:
    return tangents(g, rows, flag.RATE, {rate: rate.args[0] for rate in _rates(rows)}, guard=False)


def _linear_in_rates(g: Graph, rows: list[Value], equations: list[Equation]) -> tuple[list[Value], list[Equation]]:
    """Give a rate an unknown of its own, where it is no charge's: as in C(V)·ddt(V), or inside another ddt."""
    equations, plain = list(equations), set()
    while rates := [rate for rate in _rates(rows) if rate not in plain]:
        rate = rates[0]
        factors = tangents(g, rows, flag.RATE, {rate: 1.0}, guard=False)
        is_nested = rate in _rates([other.args[0] for other in rates])
        if is_nested or any(map(_varies, _steady(g, factors, "ac"))):
            unknown = g.fresh("unknown", flag.BIAS | flag.SMOOTH | flag.UNKNOWN)
            rows = g.rebuild(rows, flag.RATE, lambda node, _, old=rate, new=unknown: new if node is old else None)  # type: ignore[misc]
            rows.append(g.sub(unknown, rate))
            equations.append(Equation(unknown, rows[-1], 1.0, "a rate of change"))
        plain.add(rate)
    return rows, equations


def _varies(value: Value) -> bool:
    return bool(flags_of(value) & flag.SMOOTH)


def _noise(g: Graph, rows: list[Value]) -> list[Noise]:
    # The dynamic rows are taken first, so that a source inside a ddt counts there and not as steady.
    both = [*g.rebuild(rows, flag.RATE, lambda node, _: 0.0 if node.op == "ddt" else None), *_charges(g, rows)]
    found = []
    for source in (node for node in ordered(both, flag.NOISE) if node.op == "noise"):
        weights = tangents(g, both, flag.NOISE, {source: 1.0}, guard=False)
        density, exponent, *weights = _steady(g, [*source.args, *weights], "noise")
        if density != 0:
            # A source in a branch that is not taken has no weight, and its density need not be a number.
            is_heard = g.truth(g.total(g.apply("abs", weight) for weight in weights))
            density = g.select(is_heard, density, 0.0)
            found.append(Noise(source.label[0], density, exponent, weights[: len(rows)], weights[len(rows) :]))
    return found


def _quiet(g: Graph, system: System) -> list[Node]:
    """The largest set of unknowns that stay zero at every bias, since nothing but noise drives them."""
    rows = dict(zip(system.unknowns, zip(system.static[4:], system.dynamic[4:], strict=True), strict=True))
    while True:
        at_zero = g.substitute([row for pair in rows.values() for row in pair], flag.UNKNOWN, dict.fromkeys(rows, 0.0))
        driven = {x for x, *pair in zip(rows, at_zero[::2], at_zero[1::2], strict=True) if pair != [0, 0]}
        if not driven:
            return list(rows)
        rows = {x: pair for x, pair in rows.items() if x not in driven}


def _without(g: Graph, system: System, zeros: Sequence[Node]) -> System:
    kept = [position for position, unknown in enumerate(system.unknowns) if unknown not in zeros]
    new = dict(zip(system.roots(), g.substitute(system.roots(), flag.UNKNOWN, dict.fromkeys(zeros, 0.0)), strict=True))

    def rows(old: list[Value]) -> list[Value]:
        return [new[row] for row in (*old[:4], *(old[4 + position] for position in kept))]

    noise = [Noise(n.name, new[n.density], new[n.exponent], rows(n.static), rows(n.dynamic)) for n in system.noise]
    unknowns, slopes = [system.unknowns[k] for k in kept], [new[(system.update or [])[k]] for k in kept]
    return System(unknowns, rows(system.static), rows(system.dynamic), slopes, noise, [new[v] for v in system.values])


def _finished(g: Graph, system: System, quiet: Sequence[Node] = ()) -> System:
    """Turn the estimated slopes, which `update` has held so far, into the iteration."""
    update = []
    for unknown, residual, slope in zip(system.unknowns, system.static[4:], system.update or (), strict=True):
        if unknown not in quiet and (slope is None or slope == 0):
            return system._replace(update=None)
        update.append(0.0 if unknown in quiet else g.sub(unknown, g.mul(residual, g.div(1.0, slope))))
    return system._replace(update=update)
