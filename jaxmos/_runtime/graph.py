"""A traced function as a flat list of operations, with constants folded and repeats shared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jax.extend import core

# Calls whose body can stand in their place once nothing is left to differentiate.
_INLINED = {"jit": "jaxpr", "closed_call": "call_jaxpr", "custom_jvp_call": "call_jaxpr"}
_RESHAPES = {"broadcast_in_dim", "convert_element_type", "reshape", "squeeze", "slice", "transpose", "copy"}
_FOLDS: dict[str, Any] = {
    "add": np.add, "add_any": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative, "abs": np.abs,
    "max": np.maximum, "min": np.minimum, "sqrt": np.sqrt, "exp": np.exp, "log": np.log,
    "eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal,
    "and": np.bitwise_and, "or": np.bitwise_or, "not": np.invert,
}  # fmt: skip


@dataclass(eq=False, slots=True)
class Value:
    """An array in the graph. `uniform` is the number that fills it, where that is known at trace time."""

    aval: Any
    uniform: np.generic | None = None
    constant: Any = None


@dataclass(eq=False, slots=True)
class Operation:
    """One primitive, as its jaxpr equation, with the values that it reads and makes."""

    equation: Any
    inputs: list[Value]
    outputs: list[Value]


class Graph:
    """The operations that a jaxpr's outputs need, in order."""

    def __init__(self, closed: core.ClosedJaxpr) -> None:
        self.operations: list[Operation] = []
        self._known: dict[Any, Any] = {}
        self.inputs = [Value(aval) for aval in closed.in_avals]
        self.outputs = self._add_jaxpr(closed, self.inputs)
        self._drop_unused()

    def _add_jaxpr(self, closed: core.ClosedJaxpr, inputs: Sequence[Value]) -> list[Value]:
        jaxpr = closed.jaxpr
        values = dict(zip(jaxpr.invars, inputs, strict=True))
        values |= {var: self._constant(var.aval, c) for var, c in zip(jaxpr.constvars, closed.consts, strict=True)}

        def read(atom: Any) -> Value:
            return self._constant(atom.aval, atom.val) if isinstance(atom, core.Literal) else values[atom]

        for equation in jaxpr.eqns:
            values.update(zip(equation.outvars, self._add(equation, list(map(read, equation.invars))), strict=True))
        return list(map(read, jaxpr.outvars))

    def _add(self, equation: Any, inputs: list[Value]) -> list[Value]:
        name = equation.primitive.name
        if name in _INLINED:
            return self._add_jaxpr(equation.params[_INLINED[name]], inputs)
        if len(equation.outvars) == 1 and (simpler := self._simplified(name, inputs, equation.outvars[0].aval)):
            return [simpler]
        key = (name, *inputs, *equation.params.items())
        if equation.effects or key not in self._known:
            self._known[key] = [Value(var.aval) for var in equation.outvars]
            self.operations.append(Operation(equation, inputs, self._known[key]))
        return self._known[key]

    def _constant(self, aval: Any, constant: Any) -> Value:
        if (
            aval.shape == ()
            and isinstance(aval.dtype, np.dtype)
            and isinstance(constant, int | float | np.ndarray | np.generic)
        ):
            return self._uniform(aval, constant)
        return Value(aval, constant=constant)

    def _uniform(self, aval: Any, number: Any) -> Value:
        number = np.asarray(number).astype(aval.dtype)[()]
        return self._known.setdefault((aval.shape, aval.dtype, number.tobytes()), Value(aval, uniform=number))

    def _simplified(self, name: str, inputs: list[Value], aval: Any) -> Value | None:
        """The result of an operation that need not run. It takes 0·x as 0, which XLA may not."""
        numbers: list[Any] = [value.uniform for value in inputs]
        if inputs and all(number is not None for number in numbers):
            with np.errstate(all="ignore"):
                if name in _RESHAPES and len(inputs) == 1:
                    return self._uniform(aval, numbers[0])
                if name in _FOLDS:
                    return self._uniform(aval, _FOLDS[name](*numbers))
                if name == "div" and aval.dtype.kind == "f":
                    return self._uniform(aval, np.divide(*numbers))
        if (name == "mul" and 0 in numbers) or (name == "div" and numbers[0] == 0):
            return self._uniform(aval, 0)
        kept = _unchanged_operand(name, inputs, numbers)
        return kept if kept and (kept.aval.shape, kept.aval.dtype) == (aval.shape, aval.dtype) else None

    def _drop_unused(self) -> None:
        needed, kept = set(self.outputs), []
        for operation in reversed(self.operations):
            if operation.equation.effects or not needed.isdisjoint(operation.outputs):
                needed.update(operation.inputs)
                kept.append(operation)
        self.operations = kept[::-1]


def _unchanged_operand(name: str, inputs: list[Value], numbers: list[Any]) -> Value | None:
    neutral = {"add": 0, "add_any": 0, "sub": 0, "mul": 1, "div": 1}.get(name)
    if neutral is not None and numbers[1] == neutral:
        return inputs[0]
    if neutral is not None and name not in ("sub", "div") and numbers[0] == neutral:
        return inputs[1]
    if name == "select_n" and numbers[0] is not None:
        return inputs[1 + int(numbers[0])]
    if name == "select_n" and len(set(inputs[1:])) == 1:
        return inputs[1]
    return inputs[0] if name in ("convert_element_type", "stop_gradient", "copy") else None
