"""Declarations, statements and analog functions, carried out on the values of a graph."""

import functools
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from jaxmos._veriloga import functions, limits
from jaxmos._veriloga.evaluator import Evaluator, Slot
from jaxmos._veriloga.graph import CARRIED, Node, Value
from jaxmos._veriloga.limits import Place, shown
from jaxmos._veriloga.syntax import (
    Array,
    Assignment,
    Block,
    Call,
    Conditional,
    Contribution,
    Declaration,
    Expression,
    Function,
    Loop,
    Module,
    Name,
    Statement,
    Task,
)


class Interval(NamedTuple):
    """A parameter's `from` or `exclude` clause, with its ends evaluated."""

    low: Value
    high: Value
    low_closed: bool
    high_closed: bool
    excluded: bool


class Interpreter(Evaluator):
    """`given` holds the parameters that a card sets, by lower-case name: a constant, or None for any value."""

    def __init__(self, module: Module, given: Mapping[str, float | str | None]) -> None:
        super().__init__(module)
        self.given = given
        self.loop_depth = 0
        self.loops: list[tuple[Place, Value]] = []  # each loop that is not unrolled, and one of its results
        self._pending: set[Declaration] = set()
        self._active: list[Function] = []

    def contribute(self, contribution: Contribution) -> None:
        raise NotImplementedError

    def perform(self, task: Task) -> None:
        raise NotImplementedError

    # Declarations

    def slot(self, name: Name) -> Slot:
        for scope in reversed(self.scopes):
            if name.name in scope:
                return scope[name.name]
        # The module's own names are set up when first used, so a default may name a later parameter.
        declaration = self.module.declarations.get(self.module.aliases.get(name.name, name.name))
        if declaration is None:
            raise name.place.error(f"{shown(name.name)} is not a variable or a parameter here.")
        if declaration in self._pending:
            raise name.place.error(f"the default of {shown(name.name)} depends on itself.")
        if declaration.name not in self.scopes[0]:
            self._pending.add(declaration)
            self.scopes[0][declaration.name] = self._declare(declaration, declaration.role == "parameter")
            self._pending.remove(declaration)
        return self.scopes[0][declaration.name]

    def declare_module(self) -> None:
        for name, declaration in self.module.declarations.items():
            self.slot(Name(name, declaration.place))

    def _declare(self, declaration: Declaration, settable: bool = False) -> Slot:
        place, indices = declaration.place, None
        if declaration.indices:
            first, last = (self.constant(end, place, "the bound of an array") for end in declaration.indices)
            if abs(last - first) >= limits.ARRAY_LENGTH:
                raise place.error(f"the array is longer than the limit of {limits.ARRAY_LENGTH:,}.")
            indices = range(first, last + 1) if first <= last else range(first, last - 1, -1)
            self.spend(len(indices), place)
        slot = Slot(declaration, indices)
        if declaration.value is None:
            return slot
        defaults = self._items(declaration.value, slot, place)
        for (name, key), default in zip(keys_of(slot).items(), defaults, strict=True):
            if settable and name in self.given:
                value = self.g.leaf("parameter", name) if self.given[name] is None else self.given[name]
            else:
                value = self._converted(declaration, default, place)
                if not declaration.kind and self.is_integer(declaration.value):
                    self.integers.add(declaration)
            # A parameter is the same in every arm, so it needs no journal.
            (self.write if declaration.role == "variable" and self.scopes[1:] else self.state.__setitem__)(key, value)
        return slot

    def _items(self, expression: Expression, slot: Slot, place: Place) -> list[Value]:
        """The value of an expression, or one for each element if `slot` is an array."""
        if slot.indices is None:
            return [self.value(expression)]
        if isinstance(expression, Name) and expression.subscript is None:
            items = [self.read(key) for key in keys_of(self.slot(expression)).values()]
        else:
            items = list(map(self.value, expression.items)) if isinstance(expression, Array) else []
        if len(items) != len(slot.indices):
            raise place.error(f"{shown(slot.declaration.name)} needs an array of {len(slot.indices)} values.")
        return items

    def _converted(self, declaration: Declaration, value: Value, place: Place, is_whole: bool = False) -> Value:
        if (type(value) is str) != (declaration.kind == "string"):
            raise place.error(
                f"{shown(declaration.name)} cannot hold a {'string' if type(value) is str else 'number'}."
            )
        return functions.rounded(self.g, value) if declaration.kind == "integer" and not is_whole else value

    def intervals(self, declaration: Declaration) -> list[Interval]:
        read = self.value if declaration.kind == "string" else functools.partial(self.number, place=declaration.place)
        return [Interval(read(low), read(high), *rest) for low, high, *rest in declaration.ranges]

    # Statements

    def run(self, statement: Statement | None) -> None:
        match statement:
            case Assignment(target, value, place):
                self.spend(1, place)
                declaration = (slot := self.slot(target)).declaration
                if slot.indices is not None and target.subscript is None:
                    self._assign(target, self._items(value, slot, place))
                else:
                    self._assign(target, [self.value(value)], declaration.kind == "integer" and self.is_integer(value))
            case Block(declarations, statements, place):
                self.spend(1 + len(declarations), place)
                self.scopes.append({})
                for name, declaration in declarations.items():
                    self.scopes[-1][name] = self._declare(declaration)
                for inner in statements:
                    self.run(inner)
                self.scopes.pop()
            case Conditional():
                self._conditional(statement)
            case Loop():
                self._loop(statement)
            case Contribution():
                self.contribute(statement)
            case Task():
                self.perform(statement)

    def _assign(self, target: Name, values: list[Value], is_whole: bool = False) -> None:
        slot, place = self.slot(target), target.place
        if slot.declaration.role != "variable":
            raise place.error(f"{shown(target.name)} is a parameter, and cannot be assigned.")
        values = [self._converted(slot.declaration, value, place, is_whole) for value in values]
        if target.subscript is None:
            if len(values) != len(keys := keys_of(slot).values() if slot.indices else (slot.declaration,)):
                raise place.error(f"{shown(target.name)} needs {len(keys)} values, not {len(values)}.")
            for key, value in zip(keys, values, strict=True):
                self.write(key, value)
        else:
            for condition, key in self.elements(target):
                self.write(key, self.selected(condition, values[0], self.read(key), place))

    def _conditional(self, conditional: Conditional) -> None:
        g, place = self.g, conditional.place
        subject = None if conditional.subject is None else self.value(conditional.subject)
        self.spend(len(conditional.arms), place)

        def holds(labels: tuple[Expression, ...]) -> Value:
            if subject is None:
                return self.truth(labels[0], place)
            return functools.reduce(g.either, (self.equal(subject, self.value(label), place) for label in labels))

        arms = [(functools.partial(holds, test), functools.partial(self.run, arm)) for test, arm in conditional.arms]
        self.choose(arms, functools.partial(self.run, conditional.otherwise), place)

    def _loop(self, loop: Loop) -> None:
        """Unroll while the condition is a constant. What is left becomes a loop of the graph."""
        for _ in range(limits.LOOP_PASSES + 1):
            if type(condition := self.truth(loop.condition, loop.place)) is Node:
                return self._open_loop(loop)
            if not condition:
                return None
            self.spend(1, loop.place)
            self.run(loop.body)
        raise loop.place.error(f"this loop does not end within the limit of {limits.LOOP_PASSES:,} passes.")

    def _open_loop(self, loop: Loop) -> None:
        g, bit = self.g, CARRIED << self.loop_depth
        carried: dict[Hashable, Node] = {}

        def one_pass() -> Value:
            for key, leaf in carried.items():
                self.write(key, leaf)
            condition = self.truth(loop.condition, loop.place)
            self.run(loop.body)
            return condition

        # Which variables a pass changes depends on which are still taken for constants: repeat until that settles.
        self.loop_depth += 1
        while True:
            condition, written = self.tentatively(one_pass)
            if not (new := [key for key in written if key not in carried and written[key] != self.read(key)]):
                break
            if any(str in (type(written[key]), type(self.read(key))) for key in new):
                raise loop.place.error("a string that changes in a loop is not supported.")
            carried |= {key: g.fresh("carried", bit) for key in new}
        self.loop_depth -= 1
        # In an arm that is not taken the loop need not end, so there it must not start.
        for fact, holds in self.facts.items():
            condition = g.both(condition, fact if holds else g.invert(fact))
        leaves, first = [*carried.values(), g.fresh("carried", bit)], [*map(self.read, carried), 0.0]
        *results, ended = g.loop(bit, leaves, condition, first, [*(written[key] for key in carried), 0.0])
        for key, result in zip(carried, results, strict=True):
            self.write(key, result)
        if not self.loop_depth:
            self.loops.append((loop.place, ended))

    # Analog functions

    def invoke(self, function: Function, call: Call) -> Value:
        name, place = shown(function.name), call.place
        if len(call.arguments) != len(function.arguments):
            raise place.error(
                f"the function {name} takes {len(function.arguments)} arguments, not {len(call.arguments)}."
            )
        if function in self._active:
            raise place.error(f"the function {name} calls itself, which Verilog-A does not allow.")
        self.spend(len(function.declarations), place)
        outer = self.scopes
        self.scopes = inner = [outer[0], {}]
        for local, declaration in function.declarations.items():
            inner[1][local] = self._declare(declaration) if declaration.value is None else Slot(declaration)
        self.scopes = outer
        pairs = list(zip(function.arguments.items(), call.arguments, strict=True))
        passed = {
            formal: self._items(actual, inner[1][formal], place) for (formal, way), actual in pairs if way != "output"
        }
        self.scopes = inner
        self._active.append(function)
        for local, declaration in function.declarations.items():
            if declaration.value is not None:
                inner[1][local] = self._declare(declaration)
        for formal, values in passed.items():
            self._assign(Name(formal, place), values)
        self.run(function.body)
        results = {local: list(map(self.read, keys_of(slot).values())) for local, slot in inner[1].items()}
        for slot in inner[1].values():
            for key in keys_of(slot).values():
                self.forget(key)
        self._active.pop()
        self.scopes = outer
        for (formal, way), actual in pairs:
            if way != "input":
                if not isinstance(actual, Name):
                    raise place.error(f"the output {shown(formal)} of the function {name} needs a variable.")
                self._assign(actual, results[formal])
        return results[function.name][0]


def keys_of(slot: Slot) -> dict[str, Hashable]:
    """The key of a variable or of each of its elements, under the name that a card gives it: `vth0`, or `c[2]`."""
    name = slot.declaration.name.lower()
    if slot.indices is None:
        return {name: slot.declaration}
    return {f"{name}[{index}]": (slot.declaration, index) for index in slot.indices}
