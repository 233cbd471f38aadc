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

from jaxmos._runtime.graph import Graph, Operation, Value

Step = Callable[..., Any]

_ELEMENT_WISE: dict[str, Step] = {
    "add": np.add, "add_any": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative, "abs": np.abs,
    "sign": np.sign, "max": np.maximum, "min": np.minimum, "square": np.square, "sqrt": np.sqrt, "pow": np.power,
    "exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p, "tanh": np.tanh, "asinh": np.arcsinh,
    "eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal,
    "and": np.bitwise_and, "or": np.bitwise_or, "not": np.invert, "is_finite": np.isfinite,
}  # fmt: skip

_WITH_PARAMS: dict[str, Step] = {
    "integer_pow": lambda x, *, y: x**y,
    "convert_element_type": lambda x, *, new_dtype, **_: x.astype(new_dtype),
    "squeeze": lambda x, *, dimensions: x.squeeze(dimensions),
    "transpose": lambda x, *, permutation: x.transpose(permutation),
    "concatenate": lambda *parts, dimension: np.concatenate(parts, dimension),
    "stack": lambda *parts, axis: np.stack(parts, axis),
    "reduce_sum": lambda x, *, axes, **_: x.sum(axes, x.dtype),
    "reduce_or": lambda x, *, axes, **_: np.bitwise_or.reduce(x, axes),
    "reduce_and": lambda x, *, axes, **_: np.bitwise_and.reduce(x, axes),
    "reduce_max": lambda x, *, axes, **_: x.max(axes),
    "slice": lambda x, *, start_indices, limit_indices, strides: x[
        tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim))
    ],
}


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `jax.jit`, for concrete pytrees of arrays. It traces once for each shape, and returns NumPy arrays."""

    @functools.lru_cache(maxsize=32)
    def traced(structure: Any, types: tuple[jax.ShapeDtypeStruct, ...]) -> tuple["_Program", Any]:
        closed, results = jax.make_jaxpr(function, return_shape=True)(*structure.unflatten(types))
        return _Program(closed), jax.tree.structure(results)

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        arrays = list(map(np.asarray, leaves))
        program, results = traced(structure, tuple(jax.ShapeDtypeStruct(a.shape, a.dtype) for a in arrays))
        with np.errstate(all="ignore"):
            return results.unflatten(map(np.array, program(*arrays)))

    return call


class _Program:
    """A jaxpr as a list of steps. Each value is dropped after its last use."""

    def __init__(self, closed: core.ClosedJaxpr) -> None:
        graph = Graph(closed)
        self._inputs, self._outputs = graph.inputs, graph.outputs
        last_use = {value: operation for operation in graph.operations for value in operation.inputs}
        self._constants = {
            value: _constant(value)
            for value in [*last_use, *graph.outputs]
            if value.uniform is not None or value.constant is not None
        }
        for value in graph.outputs:
            last_use.pop(value, None)
        self._steps = [
            (_step(operation), operation, {value for value in operation.inputs if last_use.get(value) is operation})
            for operation in graph.operations
        ]

    def __call__(self, *arguments: Any) -> list[Any]:
        arrays = self._constants | dict(zip(self._inputs, arguments, strict=True))
        for step, operation, finished in self._steps:
            result = step(*[arrays[value] for value in operation.inputs])
            if operation.equation.primitive.multiple_results:
                arrays.update(zip(operation.outputs, result, strict=True))
            else:
                arrays[operation.outputs[0]] = result
            for value in finished:
                del arrays[value]
        return [arrays[value] for value in self._outputs]


def _constant(value: Value) -> Any:
    number = value.constant if value.uniform is None else value.uniform
    if not isinstance(value.aval.dtype, np.dtype):
        return number
    return np.broadcast_to(np.asarray(number, value.aval.dtype), value.aval.shape)


def _step(operation: Operation) -> Step:
    """NumPy's form of an operation, or else JAX's own."""
    primitive, params = operation.equation.primitive, operation.equation.params
    name, types = primitive.name, [value.aval.dtype for value in operation.inputs + operation.outputs]
    if name == "while":
        return _loop(**params)
    if name == "cond":
        branches = list(map(_Program, params["branches"]))
        return lambda index, *operands: branches[int(index)](*operands)
    if all(isinstance(dtype, np.dtype) for dtype in types) and (step := _numpy_step(name, params, types)):
        return step

    def bind(*operands: Any) -> Any:
        results = primitive.bind(*operands, **primitive.get_bind_params(params))
        return jax.tree.map(lambda array: np.asarray(array) if isinstance(array.dtype, np.dtype) else array, results)

    return bind


def _numpy_step(name: str, params: dict[str, Any], types: Sequence[np.dtype]) -> Step | None:
    if name in _ELEMENT_WISE and (name != "pow" or types[0] == types[1]):
        return _ELEMENT_WISE[name]
    if name in _WITH_PARAMS:
        return functools.partial(_WITH_PARAMS[name], **params)
    if name == "div" and types[0].kind == "f":
        return np.divide
    if name == "select_n" and types[0].kind == "b" and len(types) == 4:
        return lambda chosen, otherwise, then: np.where(chosen, then, otherwise)
    if name == "bitcast_convert_type" and types[0].itemsize == types[1].itemsize:
        return lambda x: x.view(types[1])
    if name == "reshape" and params["dimensions"] is None:
        return lambda x: x.reshape(params["new_sizes"])
    if name == "broadcast_in_dim":
        return _broadcast(params["shape"], params["broadcast_dimensions"])
    return None


def _broadcast(shape: tuple[int, ...], kept: tuple[int, ...]) -> Step:
    new_axes = tuple(slice(None) if axis in kept else None for axis in range(len(shape)))

    def broadcast(x: Any) -> np.ndarray:
        result = np.empty(shape, x.dtype)
        result[...] = x[new_axes]
        return result

    return broadcast


def _loop(*, cond_jaxpr: core.ClosedJaxpr, cond_nconsts: int, body_jaxpr: core.ClosedJaxpr, body_nconsts: int) -> Step:
    condition, body = _Program(cond_jaxpr), _Program(body_jaxpr)

    def loop(*operands: Any) -> Sequence[Any]:
        for_condition, for_body = operands[:cond_nconsts], operands[cond_nconsts : cond_nconsts + body_nconsts]
        state: Sequence[Any] = operands[cond_nconsts + body_nconsts :]
        while (going := condition(*for_condition, *state)[0]).any():
            new = body(*for_body, *state)
            # Under `vmap` the condition has leading batch axes, and members that have finished keep their state.
            state = [np.where(going.T, a.T, b.T).T for a, b in zip(new, state, strict=True)] if going.ndim else new
        return state

    return loop
