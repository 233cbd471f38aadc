"""Running a traced function with NumPy, without compiling it.

The gradient of a BSIM model is thousands of small operations. XLA takes tens of seconds to compile them,
and an analysis then runs them on a handful of points. NumPy runs them in milliseconds.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend import core

from jaxmos._runtime.caches import cached
from jaxmos._runtime.graph import Graph, Operation, Value, unrolled
from jaxmos._runtime.leaves import Statics, split
from jaxmos._runtime.numpy_steps import Step, numpy_step


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `jax.jit`, for concrete pytrees. It traces once for each shape, and returns NumPy arrays."""

    def call(*arguments: Any) -> Any:
        leaves, statics = split(arguments)
        arrays = list(map(np.asarray, leaves))
        program, results = _traced(function, statics, tuple(jax.ShapeDtypeStruct(a.shape, a.dtype) for a in arrays))
        with np.errstate(all="ignore"):
            return results.unflatten(map(np.array, program(*arrays)))

    return call


@cached(256)
def _traced(function: Callable[..., Any], statics: Statics, types: tuple[Any, ...]) -> tuple[Step, Any]:
    closed, results = jax.make_jaxpr(lambda *leaves: function(*statics.join(leaves)), return_shape=True)(*types)
    return _program(closed), jax.tree.structure(results)


def _program(closed: core.ClosedJaxpr) -> Step:
    return Graph(closed).program(_step, _constant)


def _constant(value: Value) -> Any:
    number = value.constant if value.uniform is None else value.uniform
    if not isinstance(value.aval.dtype, np.dtype):
        return number
    return np.broadcast_to(np.asarray(number, value.aval.dtype), value.aval.shape)


def _step(operation: Operation) -> Step:
    """NumPy's form of an operation, or else JAX's own."""
    if operation.name == "while":
        return _loop(**operation.params)
    if operation.name == "scan" and operation.params["length"]:
        return functools.partial(unrolled, operation, _program(operation.params["jaxpr"]))
    if operation.name == "cond":
        branches = list(map(_program, operation.params["branches"]))
        return lambda index, *operands: branches[int(index)](*operands)

    def in_jax(*operands: Any) -> Any:
        results = operation.bind(*operands)
        return jax.tree.map(lambda array: np.asarray(array) if isinstance(array.dtype, np.dtype) else array, results)

    types = [value.aval.dtype for value in operation.inputs + operation.outputs]
    return numpy_step(operation.name, operation.params, types) or in_jax


def _loop(*, cond_jaxpr: core.ClosedJaxpr, cond_nconsts: int, body_jaxpr: core.ClosedJaxpr, body_nconsts: int) -> Step:
    condition, body = _program(cond_jaxpr), _program(body_jaxpr)

    def loop(*operands: Any) -> Sequence[Any]:
        for_condition, for_body = operands[:cond_nconsts], operands[cond_nconsts : cond_nconsts + body_nconsts]
        state: Sequence[Any] = operands[cond_nconsts + body_nconsts :]
        while (going := condition(*for_condition, *state)[0]).any():
            new = body(*for_body, *state)
            # Under `vmap` the condition has leading batch axes, and members that have finished keep their state.
            state = [np.where(going.T, a.T, b.T).T for a, b in zip(new, state, strict=True)] if going.ndim else new
        return state

    return loop
