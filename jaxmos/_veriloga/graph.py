"""Element-wise arithmetic as a graph, in which constants are folded and equal expressions are one node.

A value is a node or a Python float. A truth value is a node of a comparison, or a Python bool.
"""

import itertools
import operator
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._veriloga import limits

# What a node depends on. A pass visits only the nodes that bear the flag it is about.
BIAS = 1  # a voltage or a current, in any way
SMOOTH = 2  # the same, other than through a comparison
POTENTIAL, FLOW = 4, 8  # probes, until the unknowns are chosen
RATE, NOISE, SLOPE = 16, 32, 64  # ddt, a source of noise, ddx
ANALYSIS, TEMPERATURE, UNKNOWN, TANGENT, INPUT = 128, 256, 512, 1024, 2048
CARRIED = 4096  # a variable of a loop. Each further depth of loop has the next bit.

_TESTS = frozenset({"lt", "le", "eq", "not", "and", "or", "finite"})
_EXACT = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "lt": operator.lt, "le": operator.le}
NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative, "abs": np.abs,
    "sqrt": np.sqrt, "exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p, "pow": np.power,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "atan2": np.arctan2, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "asinh": np.arcsinh, "acosh": np.arccosh,
    "atanh": np.arctanh, "floor": np.floor, "lt": np.less, "le": np.less_equal, "eq": np.equal,
    "not": np.logical_not, "and": np.logical_and, "or": np.logical_or, "finite": np.isfinite, "select": np.where,
}  # fmt: skip


class Node:
    """An operation on `args`, or a leaf. Nodes are numbered as they are made, so each follows its arguments.

    A "loop" has the arguments (condition, *first values, *next values), and the label (its bit, its carried leaves).
    A "result" is the last value of the loop's variable whose position is the label.
    """

    __slots__ = ("args", "flags", "is_test", "label", "number", "op")

    def __init__(self, op: str, args: tuple["Value", ...], label: Any, flags: int, number: int, is_test: bool) -> None:
        self.op, self.args, self.label, self.flags, self.number, self.is_test = op, args, label, flags, number, is_test


Value: TypeAlias = Any
"""A `Node`, a float or a bool."""


def flags_of(value: Value) -> int:
    return value.flags if type(value) is Node else 0


def is_op(value: Value, op: str) -> bool:
    return type(value) is Node and value.op == op


def ordered(roots: Iterable[Value], mask: int = 0) -> list[Node]:
    """The nodes that `roots` need, each after its arguments. With a `mask`, only those with one of its flags."""
    seen: set[Node] = set()
    stack = list(roots)
    while stack:
        node = stack.pop()
        if type(node) is Node and node not in seen and (not mask or node.flags & mask):
            seen.add(node)
            stack += node.args
    return sorted(seen, key=operator.attrgetter("number"))


def frontier(roots: Sequence[Value], mask: int) -> list[Node]:
    """The nodes without any flag of `mask` that the roots, or nodes with such a flag, read."""
    read = itertools.chain(roots, *(node.args for node in ordered(roots, mask)))
    return list(dict.fromkeys(value for value in read if type(value) is Node and not value.flags & mask))


class Graph:
    """Makes nodes. Like a simulator's compiler, it takes 0·x and 0/x as 0."""

    def __init__(self) -> None:
        self._nodes: dict[Hashable, Node] = {}
        self._numbers = itertools.count()
        self._rules: dict[str, Callable[..., Value]] = {
            "add": self.add, "sub": self.sub, "mul": self.mul, "div": self.div, "neg": self.neg,
            "select": self.select, "not": self.invert, "and": self.both, "or": self.either,
        }  # fmt: skip

    def leaf(self, op: str, label: Hashable, flags: int = 0, is_test: bool = False) -> Node:
        return self.node(op, (), label, flags, is_test)

    def fresh(self, op: str, flags: int, is_test: bool = False) -> Node:
        """A leaf that equals no other."""
        return self.leaf(op, next(self._numbers), flags, is_test)

    def node(self, op: str, args: tuple[Value, ...], label: Any = None, flags: int = 0, is_test: bool = False) -> Node:
        """The node as it stands, without simplifying."""
        key = (op, args, label)
        if (node := self._nodes.get(key)) is None:
            if len(self._nodes) > limits.OPERATIONS:
                raise JaxmosError(
                    f"The Verilog-A module takes more than the limit of {limits.OPERATIONS:,} operations."
                )
            for arg in args:
                if type(arg) is Node:
                    flags |= arg.flags
            is_test = is_test or op in _TESTS
            if is_test or op == "floor":
                flags &= ~SMOOTH
            elif op == "loop":
                flags &= ~label[0]
            node = self._nodes.setdefault(key, Node(op, args, label, flags, next(self._numbers), is_test))
        return node

    def apply(self, op: str, *args: Value) -> Value:
        """Any operation of `NUMPY`."""
        if rule := self._rules.get(op):
            return rule(*args)
        if Node not in map(type, args):
            return _folded(op, *args)
        if op in ("lt", "le", "eq"):
            return self._compared(op, *args)
        return self.node(op, args)

    def add(self, a: Value, b: Value) -> Value:
        if type(a) is not Node:
            return a + b if type(b) is not Node else b if a == 0 else self.node("add", (b, a))
        if type(b) is not Node:
            return a if b == 0 else self.node("add", (a, b))
        if b.op == "neg":
            return self.sub(a, b.args[0])
        if a.op == "neg":
            return self.sub(b, a.args[0])
        return self.node("add", (a, b) if a.number < b.number else (b, a))

    def sub(self, a: Value, b: Value) -> Value:
        if type(b) is not Node:
            return self.add(a, -b)
        if b.op == "neg":
            return self.add(a, b.args[0])
        return 0.0 if a is b else self.neg(b) if a == 0 else self.node("sub", (a, b))

    def neg(self, a: Value) -> Value:
        return 0.0 - a if type(a) is not Node else a.args[0] if a.op == "neg" else self.node("neg", (a,))

    def mul(self, a: Value, b: Value) -> Value:
        if type(a) is not Node:
            a, b = b, a
        if type(b) is Node:
            return self.node("mul", (a, b) if a.number < b.number else (b, a))
        if a == 0 or b == 0:
            return 0.0
        if type(a) is not Node:
            return a * b
        return a if b == 1 else self.neg(a) if b == -1 else self.node("mul", (a, b))

    def div(self, a: Value, b: Value) -> Value:
        if type(a) is not Node and type(b) is not Node:
            return a / b if b else _folded("div", a, b)
        return a if b == 1 or a == 0 else self.node("div", (a, b))

    def total(self, terms: Iterable[Value]) -> Value:
        result: Value = 0.0
        for term in terms:
            result = self.add(result, term)
        return result

    def select(self, condition: Value, then: Value, otherwise: Value) -> Value:
        if type(condition) is not Node:
            return then if condition else otherwise
        if condition.op == "not":
            condition, then, otherwise = condition.args[0], otherwise, then
        if is_op(then, "select") and then.args[0] is condition:
            then = then.args[1]
        if is_op(otherwise, "select") and otherwise.args[0] is condition:
            otherwise = otherwise.args[2]
        return then if then == otherwise else self.node("select", (condition, then, otherwise))

    def invert(self, a: Value) -> Value:
        return not a if type(a) is not Node else a.args[0] if a.op == "not" else self.node("not", (a,))

    def both(self, a: Value, b: Value) -> Value:
        if type(a) is Node and type(b) is Node:
            return a if a is b else self.node("and", (a, b))
        return (b if a else False) if type(a) is not Node else a if b else False

    def either(self, a: Value, b: Value) -> Value:
        if type(a) is Node and type(b) is Node:
            return a if a is b else self.node("or", (a, b))
        return (True if a else b) if type(a) is not Node else True if b else a

    def truth(self, number: Value) -> Value:
        """Whether a number is not zero."""
        return self.invert(self.apply("eq", number, 0.0))

    def number(self, truth: Value) -> Value:
        return self.select(truth, 1.0, 0.0)

    def _compared(self, op: str, a: Value, b: Value) -> Value:
        """A test of a flag that a condition has set is that condition again."""
        if type(b) is not Node and a.op == "select" and Node not in map(type, a.args[1:]):
            then, otherwise = (_folded(op, arm, b) for arm in a.args[1:])
        elif type(a) is not Node and b.op == "select" and Node not in map(type, b.args[1:]):
            then, otherwise = (_folded(op, a, arm) for arm in b.args[1:])
        else:
            return self.node(op, (a, b))
        condition = (a if type(a) is Node else b).args[0]
        return then if then == otherwise else condition if then else self.invert(condition)

    def loop(
        self, bit: int, carried: Sequence[Node], condition: Value, first: Sequence[Value], following: Sequence[Value]
    ) -> list[Node]:
        """The values of the `carried` leaves once `condition` fails."""
        loop = self.node("loop", (condition, *first, *following), (bit, tuple(carried)))
        return [self.node("result", (loop,), position) for position in range(len(carried))]

    def rebuild(self, roots: Sequence[Value], mask: int, replace: Callable[[Node, list[Value]], Value]) -> list[Value]:
        """The roots, with nodes of `mask` replaced and all that follows simplified.

        `replace` gets each such node that is not plain arithmetic, with its new arguments. None keeps the node.
        """
        new: dict[Value, Value] = {}
        for node in ordered(roots, mask):
            args = [new.get(arg, arg) for arg in node.args]
            if node.op in NUMPY:
                new[node] = self.apply(node.op, *args)
            elif (value := replace(node, args)) is not None:
                new[node] = value
            elif args:
                new[node] = self.node(node.op, tuple(args), node.label, OWN_FLAGS.get(node.op, 0))
        return [new.get(root, root) for root in roots]

    def substitute(self, roots: Sequence[Value], mask: int, values: dict[Node, Value]) -> list[Value]:
        """The roots with these values in place of leaves, each of which has a flag of `mask`."""
        return self.rebuild(roots, mask, lambda node, _: values.get(node))


OWN_FLAGS = {"ddt": RATE | BIAS, "noise": NOISE | BIAS, "ddx": SLOPE}
"""Operations that stand for something else until the equations are formed."""


def _folded(op: str, *args: float) -> Value:
    if op in _EXACT:
        return _EXACT[op](*args)
    with np.errstate(all="ignore"):
        return NUMPY[op](*args).item()
