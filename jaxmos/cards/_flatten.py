"""A subcircuit and all that it calls as one list of elements, as a simulator flattens it.

A `.if` may depend on the size, which is not known until a device is given. The subcircuit is then read once for each
way through its branches. An element that every way has, with whatever values, stays one element.
"""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace

from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos.cards._cards import read_cards
from jaxmos.cards._elements import Line, read_line, settle
from jaxmos.cards._expressions import parse
from jaxmos.cards._formulas import Formula, Term, apply, names_in, variable
from jaxmos.cards._options import Options, check_other_statements, is_stray
from jaxmos.cards._scope import Scope, Subcircuit
from jaxmos.cards._statements import Assignment, Statement, quoted, split_assignments

MAX_SUBCIRCUIT_DEPTH = 20
MAX_ELEMENTS = 200
MAX_WAYS = 64


def opened(
    subcircuit: Subcircuit, scope: Scope, values: Mapping[str, Term], overrides: Mapping[str, Assignment]
) -> Scope:
    """Read the subcircuit into a new `scope`. Its parameters take these `values`, or else these `overrides`."""
    own = subcircuit.parameters
    scope.overrides = {name: override for name, override in overrides.items() if name in own}
    scope.values |= {name: value for name, value in values.items() if name in own}
    scope.define(split_assignments(subcircuit.header)[1])
    scope.read(subcircuit.body)
    return scope


class Flattened:
    """The elements of a subcircuit whose pins have these nodes, and whose parameters have these values.

    Attributes:
        outer: The subcircuit's own scope.
        ways: How many ways there are through its branches of `.if`.
        written: For each internal node, its name in the library.
        loses_m: ngspice would not pass an instance's m all the way down.
    """

    def __init__(
        self,
        subcircuit: Subcircuit,
        library: Scope,
        options: Options,
        pins: Mapping[str, str],
        values: Mapping[str, Term],
    ) -> None:
        self._library, self._options, self._pins = library, options, pins
        self._nodes: dict[str, str] = {}
        self.loses_m = False
        ways: list[tuple[Term, list[Line]]] = []
        waiting: list[dict[Formula, bool]] = [{}]
        while waiting:
            if len(ways) == MAX_WAYS:
                raise subcircuit.header.error(f"there are over {MAX_WAYS} ways through its .if on size. Simplify them.")
            self._decisions, self._waiting, self._count = waiting.pop(), waiting, 0
            self.outer = self._scope(library, library, "", pins)
            # An instance's m multiplies every element, unless the subcircuit declares it and so takes charge of it.
            copies = 1.0 if "m" in subcircuit.parameters else variable("m")
            if "m" not in library.parameters:
                self.outer.values["m"] = variable("m")
            opened(subcircuit, self.outer, values, library.overrides)
            lines = list(self._lines(self.outer, "", copies, 1))
            self._read_cards(lines)
            taken = [condition if holds else apply("!", condition) for condition, holds in self._decisions.items()]
            ways.append((functools.reduce(functools.partial(apply, "&&"), taken) if taken else 1.0, lines))
        self.ways, self.lines = len(ways), _merged(ways)
        self.written = {node: name for name, node in self._nodes.items()}
        for line in self.lines:
            if line.family:
                settle(line, options)

    def _decide(self, condition: Formula) -> bool:
        if condition not in self._decisions:
            self._waiting.append(self._decisions | {condition: False})
        return self._decisions.setdefault(condition, True)

    def _scope(self, parent: Scope, home: Scope, path: str, pins: Mapping[str, str]) -> Scope:
        def node(name: str) -> str:
            if name in self._options.global_nodes and name not in pins:
                if name not in self._pins:
                    raise JaxmosError(
                        f"the subcircuit uses the global node {quoted(name)}, but a transistor has only its terminals. "
                        f"Tie it to one, as with pins={{'{name[:40]}': 'b'}} or --pin {name[:40]}=b."
                    )
                return self._pins[name] or internal(name)
            return pins.get(name) or internal(path + name)

        def internal(name: str) -> str:
            return self._nodes.setdefault(name, f"n{len(self._nodes) + 1}")

        scope = Scope(parent)
        scope.home, scope.node, scope.decide = home, node, self._decide
        return scope

    def _lines(self, scope: Scope, path: str, copies: Term, depth: int) -> Iterator[Line]:
        check_other_statements(list(filter(is_stray, scope.others)))
        elements = [statement for statement in scope.others if not is_stray(statement)]
        if copies != 1 and scope.subcircuits:  # ngspice multiplies the inner definition's lines, and stops at its end
            self._note_lost(copies, next(iter(scope.subcircuits.values())).header)
        for statement in elements:
            self._count += 1
            if self._count > MAX_ELEMENTS:
                raise statement.error(f"the subcircuit has more than {MAX_ELEMENTS} elements. Choose one transistor's.")
            # A lone element's random variables need no name of their own.
            label = f"{statement.keyword}." * (len(elements) > 1)
            if statement.keyword.startswith("x"):
                yield from self._instance(statement, scope, path, copies, depth, label)
                continue
            line = read_line(statement, scope, self._options, label)
            line.name, line.nodes = path + line.name, _nodes(line.nodes, scope, statement)
            line.values["m"] = apply("*", copies, line.values.get("m", 1.0))
            yield line

    def _instance(
        self, statement: Statement, caller: Scope, path: str, copies: Term, depth: int, label: str
    ) -> Iterator[Line]:
        words, assignments = split_assignments(statement)
        *nodes, target = words or [""]
        if depth >= MAX_SUBCIRCUIT_DEPTH:
            raise statement.error(f"subcircuits are nested more than {MAX_SUBCIRCUIT_DEPTH} deep, or call themselves.")
        if not (home := next((home for home in caller.homes() if target in home.subcircuits), None)):
            hint = nearest_hint(target, self._library.subcircuits)
            raise statement.error(f"there is no subcircuit {quoted(target)}.{hint} Read its file or section too.")
        home.warn_if_redefined(target)
        subcircuit, path = home.subcircuits[target], f"{path}{statement.keyword}."
        own, arguments = subcircuit.parameters, {assignment.name: assignment for assignment in assignments}
        if len(nodes) != len(subcircuit.pins):
            raise statement.error(
                f"{quoted(target)} has {len(subcircuit.pins)} pins, and this line gives {len(nodes)}."
            )
        for name in sorted(arguments.keys() - own - {"m"}):
            arguments[name].warn(f"{quoted(target)} takes no parameter {quoted(name)}. As in ngspice, it is ignored.")
        scope = self._scope(
            caller, home, path, dict(zip(subcircuit.pins, _nodes(nodes, caller, statement), strict=True))
        )
        scope.label = caller.label + label
        if "m" in arguments:
            scope.values["m"] = copies = apply("*", copies, caller.evaluate(arguments.pop("m")))
        elif copies != 1 and "m" in own:
            default = opened(subcircuit, self._scope(caller, home, path, {}), {}, arguments)
            unmultiplied = default.evaluate(Assignment("copies", "m", statement))
            scope.values["m"] = (
                copies if unmultiplied == 1 else apply("?", apply("==", copies, 1.0), unmultiplied, copies)
            )
        elif copies != 1:
            self._note_lost(copies, statement)
        _check_arguments(arguments, opened(subcircuit, scope, {}, arguments), caller)
        yield from self._lines(scope, path, 1.0 if "m" in own else copies, depth + 1)

    def _note_lost(self, copies: Term, statement: Statement) -> None:
        self.loses_m |= "m" in names_in(copies)
        if copies != variable("m"):
            statement.warn(
                "the m of the instance around this line multiplies every element once. In ngspice 39 it may not."
            )

    def _read_cards(self, lines: list[Line]) -> None:
        known = {}
        for line in lines:
            if family := line.family:
                if (key := (family.scope, family.name)) not in known:
                    known[key] = read_cards(family, family.name, self._options)
                line.template, line.cards = known[key]
                line.rule = replace(self._options.rule, half_open=family.scope is not self._library)


def _nodes(names: tuple[str, ...] | list[str], scope: Scope, statement: Statement) -> tuple[str, ...]:
    try:
        return tuple(map(scope.node or str, names))
    except JaxmosError as error:
        raise statement.error(str(error)) from None


def _check_arguments(arguments: Mapping[str, Assignment], scope: Scope, caller: Scope) -> None:
    """ngspice evaluates an instance's values inside the subcircuit that it calls, and other simulators outside it."""
    for name, argument in arguments.items():
        if name not in scope.overrides or not (
            shadowed := parse(argument.value).names & scope.parameters.keys() - {name}
        ):
            continue
        try:
            inside = scope.evaluate(Assignment("value", name, argument.statement, argument.number))
        except JaxmosError:  # two values that name each other
            scope.values[name] = caller.evaluate(argument)
            argument.warn(f"{name} takes {quoted(min(shadowed))} from outside the subcircuit. ngspice 39 may not.")
            continue
        with contextlib.suppress(JaxmosError):
            if _unlabelled(inside) != _unlabelled(caller.evaluate(argument)):
                argument.warn(
                    f"as in ngspice, {quoted(min(shadowed))} in {name} is the called subcircuit's own. "
                    "Other simulators take the caller's. Rename one of them."
                )


def _unlabelled(term: Term) -> object:
    """Its steps, with all random variables alike."""
    steps = term.steps if isinstance(term, Formula) else (term,)
    return [step.partition(":")[0] if isinstance(step, str) else step for step in steps]


def _merged(ways: list[tuple[Term, list[Line]]]) -> list[Line]:
    """Elements of different ways that differ only in their values become one, whose values choose the way."""
    found: list[list[tuple[Term, Line]]] = []
    for condition, lines in ways:
        used: set[int] = set()
        for line in lines:
            index = next(
                (k for k, same in enumerate(found) if k not in used and _is_alike(same[0][1], line)), len(found)
            )
            found += [[]] * (index == len(found))
            found[index].append((condition, line))
            used.add(index)
    return [_one_line(versions, len(ways)) for versions in found]


def _is_alike(first: Line, second: Line) -> bool:
    def structure(line: Line) -> tuple[object, ...]:
        model = line.template and (type(line.template), line.template.polarity)
        return line.kind, line.nodes, line.values.keys(), model, line.rule, line.cards

    return structure(first) == structure(second)


def _one_line(versions: list[tuple[Term, Line]], ways: int) -> Line:
    *others, (active, line) = versions
    for condition, other in others:
        for name, term in other.values.items():
            if term != line.values[name]:
                line.values[name] = apply("?", condition, term, line.values[name])
        active = apply("||", condition, active)
    line.active = 1.0 if len(versions) == ways else active
    return line
