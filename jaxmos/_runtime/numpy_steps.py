"""JAX's primitives in NumPy: for folding constants, and for running a graph without compiling it."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Step = Callable[..., Any]

ELEMENT_WISE: dict[str, Step] = {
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


def numpy_step(name: str, params: dict[str, Any], types: Sequence[Any]) -> Step | None:
    """NumPy's form of a primitive, if it has one. `types` are those of its inputs and then its results."""
    if not all(isinstance(dtype, np.dtype) for dtype in types):
        return None
    if name in ELEMENT_WISE and (name != "pow" or types[0] == types[1]):
        return ELEMENT_WISE[name]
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
