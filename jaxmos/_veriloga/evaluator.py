"""Expressions as graphs, and the variables that they read.

Where a condition is not a constant, both arms are carried out and each variable that they change becomes a selection.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from jaxmos._veriloga import functions, limits
from jaxmos._veriloga.graph import Graph, Node, Value
from jaxmos._veriloga.limits import Place, shown
from jaxmos._veriloga.shortcuts import without_shortcut
from jaxmos._veriloga.syntax import Array, Call, Chain, Choice, Declaration, Expression, Module, Name, Unary

_INTEGER_CALLS = ("$param_given", "$port_connected", "analysis", "$rtoi")


class Slot(NamedTuple):
    """A name in scope: its declaration, and for an array its indices."""

    declaration: Declaration
    indices: range | None = None


class Evaluator:
    """`state` holds every value by its key: a declaration, or a declaration and an index. One not yet set is zero."""

    def __init__(self, module: Module) -> None:
        self.module, self.g = module, Graph()
        self.state: dict[Hashable, Value] = {}
        self.scopes: list[dict[str, Slot]] = [{}]
        self.facts: dict[Node, bool] = {}  # the conditions that hold, or fail, in the arm being carried out
        self.integers: set[Declaration] = set()  # parameters of no declared type whose value is an integer
        self._journal: dict[Hashable, Value] = {}  # what this arm has overwritten
        self._steps = 0

    def call(self, call: Call) -> Value:
        raise NotImplementedError

    def slot(self, name: Name) -> Slot:
        raise NotImplementedError

    def spend(self, steps: int, place: Place) -> None:
        self._steps += steps
        if self._steps > limits.STEPS:
            raise place.error(f"unrolling the loops and calls takes more than the limit of {limits.STEPS:,} steps.")

    # Variables

    def read(self, key: Hashable) -> Value:
        value = self.state.get(key, 0.0)
        while type(value) is Node and value.op == "select" and value.args[0] in self.facts:
            value = value.args[1 if self.facts[value.args[0]] else 2]
        return value

    def write(self, key: Hashable, value: Value) -> None:
        if key not in self._journal:
            self._journal[key] = self.state.get(key, 0.0)
        self.state[key] = value

    def forget(self, key: Hashable) -> None:
        self.state.pop(key, None)
        self._journal.pop(key, None)

    def tentatively(self, action: Callable[[], Any], assuming: Value = True) -> tuple[Any, dict[Hashable, Value]]:
        """What `action` returns and what it writes, with the writing undone."""
        journal, facts = self._journal, self.facts
        self._journal, self.facts = {}, facts | _implied(assuming)
        result = action()
        written = {key: self.state[key] for key in self._journal}
        self.state.update(self._journal)
        self._journal, self.facts = journal, facts
        return result, written

    def choose(
        self, arms: Sequence[tuple[Callable[[], Value], Callable[[], Any]]], otherwise: Callable[[], Any], place: Place
    ) -> Value:
        """Carry out the first arm whose test holds, or else `otherwise`. Returns what that returns."""
        open_arms, facts = [], self.facts
        for test, action in arms:
            if type(condition := self._decided(test())) is Node:
                open_arms.append((condition, *self.tentatively(action, condition)))
                self.facts = self.facts | _implied(self.g.invert(condition))
            elif condition:
                otherwise = action
                break
        if not open_arms:
            return otherwise()
        result, merged = self.tentatively(otherwise)
        self.facts = facts
        for condition, value, written in reversed(open_arms):
            self.spend(len(merged) + len(written), place)
            result = self.selected(condition, value, result, place)
            for key in merged | written:
                before = self.state.get(key, 0.0)
                merged[key] = self.selected(condition, written.get(key, before), merged.get(key, before), place)
        for key, value in merged.items():
            self.write(key, value)
        return result

    def _decided(self, condition: Value) -> Value:
        if type(condition) is Node and condition.op == "not" and condition.args[0] in self.facts:
            return not self.facts[condition.args[0]]
        return self.facts.get(condition, condition)

    def selected(self, condition: Value, then: Value, otherwise: Value, place: Place) -> Value:
        if type(condition) is Node and then != otherwise and str in (type(then), type(otherwise)):
            raise place.error("a string that depends on a real parameter or on bias is not supported.")
        return self.g.select(without_shortcut(self.g, condition, then, otherwise), then, otherwise)

    # Expressions

    def value(self, expression: Expression) -> Value:
        """A number or a string."""
        match expression:
            case Name():
                return self._named(expression)
            case Chain():
                return self._chain(expression)
            case float() | int():
                return float(expression)
            case Call():
                self.spend(1, expression.place)
                return self.call(expression)
            case Unary():
                return self._unary(expression)
            case Choice(condition, then, otherwise, place):
                arm = (lambda: self.truth(condition, place), lambda: self.value(then))
                return self.choose([arm], lambda: self.value(otherwise), place)
            case Array():
                raise expression.place.error("an array cannot stand here.")
        return expression

    def number(self, expression: Expression, place: Place) -> Value:
        if type(value := self.value(expression)) is str:
            raise place.error(f"a number is needed here, not the string {shown(value)}.")
        return value

    def truth(self, expression: Expression, place: Place) -> Value:
        return self.g.truth(self.number(expression, place))

    def constant(self, expression: Expression, place: Place, what: str) -> int:
        value = self.number(expression, place)
        if type(value) is Node or not abs(value) < 2**32:
            raise place.error(f"{what} must be an integer that only constants and integer parameters decide.")
        return round(value)

    def elements(self, name: Name) -> list[tuple[Value, Hashable]]:
        """The keys that a name may stand for, each with the condition on which it does."""
        declaration, indices = self.slot(name)
        if (indices is None) != (name.subscript is None):
            raise name.place.error(f"{shown(name.name)} is {'no array' if indices is None else 'an array: index it'}.")
        if indices is None or name.subscript is None:
            return [(True, declaration)]
        index = functions.rounded(self.g, self.number(name.subscript, name.place))
        if type(index) is Node:
            self.spend(len(indices), name.place)
            return [(self.g.apply("eq", index, float(k)), (declaration, k)) for k in indices]
        if not abs(index) < 2**32 or int(index) not in indices:
            raise name.place.error(f"the index {index:g} lies outside the array {shown(name.name)}.")
        return [(True, (declaration, int(index)))]

    def _named(self, name: Name) -> Value:
        value: Value = float("nan")
        for condition, key in self.elements(name):
            value = self.read(key) if condition is True else self.selected(condition, self.read(key), value, name.place)
        return value

    def _unary(self, unary: Unary) -> Value:
        if unary.operator == "~":
            return float(~self.constant(unary.operand, unary.place, "the operand of '~'"))
        operand = self.number(unary.operand, unary.place)
        if unary.operator == "!":
            return self.g.number(self.g.invert(self.g.truth(operand)))
        return self.g.neg(operand) if unary.operator == "-" else operand

    def _chain(self, chain: Chain) -> Value:
        g, place, left = self.g, chain.place, self.value(chain.first)
        self.spend(len(chain.rest), place)
        # Only division and powers work differently on integers, so types are found only where one occurs.
        whole = any(operator in ("/", "**") for operator, _ in chain.rest) and self.is_integer(chain.first)
        for operator, operand in chain.rest:
            if operator in ("&&", "||") and type(left) is not str:
                left = g.number(self._logical(operator, g.truth(left), operand, place))
                continue
            right = self.value(operand)
            if type(left) is str or type(right) is str:
                left = g.number(self.equal(left, right, place, operator))
            elif operator in functions.ARITHMETIC:
                whole = whole and self.is_integer(operand)
                if whole and operator in ("/", "**"):
                    exact = g.div(left, right) if operator == "/" else g.apply("pow", left, right)
                    left = functions.truncated(g, exact)
                else:
                    left = functions.ARITHMETIC[operator](g, left, right)
            elif operator in functions.COMPARISONS:
                left = g.number(functions.COMPARISONS[operator](g, left, right))
            else:
                left = self._bitwise(operator, left, right, place)
        return left

    def equal(self, left: Value, right: Value, place: Place, operator: str = "==") -> Value:
        if str not in (type(left), type(right)):
            return self.g.apply("eq", left, right)
        if type(left) is not type(right) or operator not in ("==", "!="):
            raise place.error("a string can only be compared with another, by == or !=.")
        return (left == right) == (operator == "==")

    def _logical(self, operator: str, left: Value, operand: Expression, place: Place) -> Value:
        """The right side is carried out only where the left does not decide."""
        g, right = self.g, [False]

        def rest() -> None:
            right[0] = self.truth(operand, place)

        needed = self._decided(left if operator == "&&" else g.invert(left))
        self.choose([(lambda: needed, rest)], lambda: None, place)
        return g.both(needed, right[0]) if operator == "&&" else g.either(g.invert(needed), right[0])

    def _bitwise(self, operator: str, left: Value, right: Value, place: Place) -> Value:
        g = self.g
        if type(left) is not Node and type(right) is not Node and abs(left) < 2**32 and abs(right) < 2**32:
            return float((functions.BITWISE[operator](int(left), int(right)) + 2**31) % 2**32 - 2**31)
        if operator in "&|" and _is_flag(left) and _is_flag(right):
            return g.number(g.apply("and" if operator == "&" else "or", g.truth(left), g.truth(right)))
        raise place.error(f"'{operator}' is supported only on integers that constants and integer parameters decide.")

    def is_integer(self, expression: Expression) -> bool:
        match expression:
            case Name():
                declaration = self.slot(expression).declaration
                return declaration.kind == "integer" or declaration in self.integers
            case Chain(first, rest):
                if rest[-1][0] not in functions.ARITHMETIC:
                    return True
                return self.is_integer(first) and all(self.is_integer(operand) for _, operand in rest)
            case Unary(operator, operand):
                return operator in "!~" or self.is_integer(operand)
            case Choice(_, then, otherwise):
                return self.is_integer(then) and self.is_integer(otherwise)
            case Call(name, arguments):
                if function := self.module.functions.get(name):
                    return function.declarations[name].kind == "integer"
                return name in _INTEGER_CALLS or (
                    name in ("abs", "min", "max") and all(map(self.is_integer, arguments))
                )
        return type(expression) is int


def _is_flag(value: Value) -> bool:
    return value in (0.0, 1.0) or (type(value) is Node and value.op == "select" and set(value.args[1:]) == {0.0, 1.0})


def _implied(condition: Value) -> dict[Node, bool]:
    """What is known where `condition` holds."""
    facts: dict[Node, bool] = {}
    pending = [(condition, True)]
    while pending and len(facts) < 64:
        node, holds = pending.pop()
        if type(node) is Node:
            facts[node] = holds
            if node.op in ("not", "and" if holds else "or"):
                pending += [(arg, holds != (node.op == "not")) for arg in node.args]
    return facts
