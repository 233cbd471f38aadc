"""The one interpreter of traced programs: a flat list of operations, which a backend gives a meaning.

The backends are XLA (`rewrite.py`), NumPy (`in_numpy.py`) and Verilog-A. Flattening folds constants and shares
repeats. It never changes a result, so 0·x stays: x may be NaN.
"""

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import equinox
import jax
import numpy as np
from jax.extend import core

from jaxmos._runtime.numpy_steps import ELEMENT_WISE, Step, numpy_step

# Calls whose body can stand in their place once nothing is left to differentiate.
_CALLS = {"jit", "jaxmos_tuned", "closed_call", "eval_jaxpr", "custom_jvp_call", "custom_vjp_call"}
_RESHAPES = {"broadcast_in_dim", "reshape", "squeeze", "transpose", "copy", "stop_gradient", "slice"}
_FOLDED = {*ELEMENT_WISE, "div", "integer_pow", "convert_element_type"}


@dataclass(eq=False, slots=True)
class Value:
    """An array in the graph. `uniform` is the number that fills it, where that is known at trace time."""

    aval: Any
    uniform: np.generic | None = None
    constant: Any = None


@dataclass(eq=False, slots=True)
class Operation:
    """One primitive, with the values that it reads and makes. `equation` is None for one that a pass has made."""

    name: str
    params: dict[str, Any]
    inputs: list[Value]
    outputs: list[Value]
    equation: Any = None

    def bind(self, *operands: Any, **params: Any) -> Any:
        """Apply the primitive in JAX, with these of its params replaced."""
        primitive = self.equation.primitive
        return primitive.bind(*operands, **primitive.get_bind_params(self.params | params))


def shapes_of(avals: Sequence[Any]) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct(aval.shape, aval.dtype, weak_type=aval.weak_type) for aval in avals]


def body_of(equation: Any) -> core.ClosedJaxpr | None:
    """What a call stands for, or one of the composite primitives that JAX has from version 0.11."""
    name, params = equation.primitive.name, equation.params
    if name == "call_hi_primitive":
        expand = jax.make_jaxpr(lambda *operands: equation.primitive.to_lojax(*operands, **params))
        return expand(*shapes_of([variable.aval for variable in equation.invars]))
    return params.get("jaxpr", params.get("call_jaxpr")) if name in _CALLS else None


def user_line(operation: Operation) -> str:
    """The file and line that made this operation: in the user's own code if any, and otherwise in a model of ours."""
    frames = [f"{f.file_name}:{f.line_num}" for f in getattr(operation.equation.source_info.traceback, "frames", ())]
    packages = tuple(str(Path(module.__file__ or "").parent) + os.sep for module in (jax, equinox, np))
    return next((frame for frame in frames if not frame.startswith(packages)), "")


def unrolled(scan: Operation, body: Step, *operands: np.ndarray) -> list[np.ndarray]:
    """A scan's results, by calling its body on each row."""
    # JAX's versions name the groups of operands differently, but what is scanned over always has one more axis.
    inner = scan.params["jaxpr"]
    whole = sum(value.aval.ndim == aval.ndim for value, aval in zip(scan.inputs, inner.in_avals, strict=True))
    carried = sum(value.aval.ndim == aval.ndim for value, aval in zip(scan.outputs, inner.out_avals, strict=True))
    state, rows, order = operands[whole - carried : whole], [], -1 if scan.params["reverse"] else 1
    for index in range(scan.params["length"])[::order]:
        results = body(*operands[: whole - carried], *state, *(x[index, ...] for x in operands[whole:]))
        state = results[:carried]
        rows.append(results[carried:])
    return [*state, *map(np.stack, zip(*rows[::order], strict=True))]


class Graph:
    """The operations that a jaxpr's outputs need, in order."""

    def __init__(self, closed: core.ClosedJaxpr) -> None:
        self.operations: list[Operation] = []
        self._known: dict[Any, Any] = {}
        self.inputs = [Value(aval) for aval in closed.in_avals]
        self.outputs = self._add_jaxpr(closed, self.inputs)
        self._drop_unused()

    def program(self, step_of: Callable[[Operation], Step], constant_of: Callable[[Value], Any]) -> Step:
        """The graph as a function of its inputs, in a backend's terms. Each value is dropped after its last use."""
        last_use: dict[Value, Any] = {value: operation for operation in self.operations for value in operation.inputs}
        last_use |= dict.fromkeys(self.outputs)
        constants = {v: constant_of(v) for v in last_use if v.uniform is not None or v.constant is not None}
        steps = [
            (step_of(o), o, {value for value in o.inputs if last_use[value] is o}, _has_a_list_of_results(o))
            for o in self.operations
        ]

        def run(*arguments: Any) -> list[Any]:
            known = constants | dict(zip(self.inputs, arguments, strict=True))
            for step, operation, finished, is_list in steps:
                result = step(*[known[value] for value in operation.inputs])
                if is_list:
                    known.update(zip(operation.outputs, result, strict=True))
                else:
                    known[operation.outputs[0]] = result
                for value in finished:
                    del known[value]
            return [known[value] for value in self.outputs]

        return run

    def cut(self, varying: Sequence[bool]) -> tuple["Graph", "Graph"]:
        """The part that only the fixed inputs decide, and the rest, which takes its results and the varying inputs."""
        fixed, rest = copy.copy(self), copy.copy(self)
        moving = [value for value, varies in zip(self.inputs, varying, strict=True) if varies]
        fixed.inputs = [value for value in self.inputs if value not in moving]
        fixed.operations, rest.operations, reached = [], [], set(moving)
        for operation in self.operations:
            # A broadcast is free inside the loop that reads it, and an array to store outside it.
            is_fixed = reached.isdisjoint(operation.inputs) and operation.name != "iota"
            if is_fixed and not (operation.name == "broadcast_in_dim" and operation.outputs[0].aval.size > 16):
                fixed.operations.append(operation)
            else:
                rest.operations.append(operation)
                reached.update(operation.outputs)
        read = dict.fromkeys([*(value for operation in rest.operations for value in operation.inputs), *self.outputs])
        fixed.outputs = [value for value in read if value not in reached and value.uniform is None]
        rest.inputs = fixed.outputs + moving
        return fixed, rest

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
        name, params = equation.primitive.name, equation.params
        if (body := body_of(equation)) is not None:
            return self._add_jaxpr(body, inputs)
        if len(equation.outvars) == 1 and (simpler := self._simplified(name, params, inputs, equation.outvars[0].aval)):
            return [simpler]
        key = (name, *inputs, *params.items())
        if equation.effects or key not in self._known:
            self._known[key] = [Value(var.aval) for var in equation.outvars]
            self.operations.append(Operation(name, params, inputs, self._known[key], equation))
        return self._known[key]

    def _constant(self, aval: Any, constant: Any) -> Value:
        if aval.shape == () and isinstance(aval.dtype, np.dtype) and not isinstance(constant, jax.core.Tracer):
            return self._uniform(aval, constant)
        return Value(aval, constant=constant)

    def _uniform(self, aval: Any, number: Any) -> Value:
        number = np.asarray(number).astype(aval.dtype)[()]
        return self._known.setdefault((aval.shape, aval.dtype, number.tobytes()), Value(aval, uniform=number))

    def _simplified(self, name: str, params: dict[str, Any], inputs: list[Value], aval: Any) -> Value | None:
        """The result of an operation that need not run."""
        numbers: list[Any] = [value.uniform for value in inputs]
        if inputs and all(number is not None for number in numbers):
            if len(inputs) == 1 and name in _RESHAPES:
                return self._uniform(aval, numbers[0])
            if name in _FOLDED and (step := numpy_step(name, params, [*(n.dtype for n in numbers), aval.dtype])):
                with np.errstate(all="ignore"):
                    return self._uniform(aval, step(*numbers))
        kept = _unchanged_operand(name, inputs, numbers)
        return kept if kept and (kept.aval.shape, kept.aval.dtype) == (aval.shape, aval.dtype) else None

    def _drop_unused(self) -> None:
        needed, kept = set(self.outputs), []
        for operation in reversed(self.operations):
            if operation.equation.effects or not needed.isdisjoint(operation.outputs):
                needed.update(operation.inputs)
                kept.append(operation)
        self.operations = kept[::-1]


def _has_a_list_of_results(operation: Operation) -> bool:
    return operation.equation is None or operation.equation.primitive.multiple_results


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
