"""Small sums and matrix operations, element by element, for a language that has no arrays."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

Apply = Callable[..., Any]
"""Takes the name of an element-wise primitive and its operands, and gives its result."""


def reduced(combine: Apply, array: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    rows = np.moveaxis(array, axes, range(-len(axes), 0))
    kept = rows.shape[: rows.ndim - len(axes)]
    return np.array([functools.reduce(combine, row) for row in rows.reshape(math.prod(kept), -1)], object).reshape(kept)


def _inner(apply: Apply, first: Iterable[Any], second: Iterable[Any]) -> Any:
    products = (apply("mul", a, b) for a, b in zip(first, second, strict=True))
    return functools.reduce(functools.partial(apply, "add"), products, 0.0)


def _dot_general(apply: Apply, left: np.ndarray, right: np.ndarray, *, dimension_numbers: Any, **_: Any) -> np.ndarray:
    shapes, tables = [], []
    for array, summed, batch in zip((left, right), *dimension_numbers, strict=True):
        groups = batch, [axis for axis in range(array.ndim) if axis not in (*summed, *batch)], summed
        shapes.append([[array.shape[axis] for axis in group] for group in groups])
        tables.append(array.transpose([axis for g in groups for axis in g]).reshape(list(map(math.prod, shapes[-1]))))
    sums = [_inner(apply, a, b) for rows, columns in zip(*tables, strict=True) for a in rows for b in columns]
    return np.array(sums, object).reshape(shapes[0][0] + shapes[0][1] + shapes[1][1])


def _cholesky(apply: Apply, matrix: np.ndarray, **_: Any) -> np.ndarray:
    lower = np.full(matrix.shape, 0.0, object)
    for *batch, i, j in np.ndindex(matrix.shape):
        if j <= i:
            own = lower[tuple(batch)]
            rest = apply("sub", matrix[(*batch, i, j)], _inner(apply, own[i, :j], own[j, :j]))
            own[i, j] = apply("sqrt", rest) if i == j else apply("div", rest, own[j, j])
    return lower


def _triangular_solve(
    apply: Apply, a: np.ndarray, b: np.ndarray, *, left_side: bool, lower: bool, transpose_a: bool, **flags: Any
) -> np.ndarray:
    if transpose_a == left_side:  # x·A = b is Aᵀ·xᵀ = bᵀ.
        a, lower = a.swapaxes(-1, -2), not lower
    b = b if left_side else b.swapaxes(-1, -2)
    x = np.full(b.shape, 0.0, object)
    for batch in np.ndindex(b.shape[:-2]):
        for column in range(b.shape[-1]):
            for i in range(b.shape[-2])[:: 1 if lower else -1]:
                rest = apply("sub", b[batch][i, column], _inner(apply, a[batch][i], x[batch][:, column]))
                x[batch][i, column] = rest if flags["unit_diagonal"] else apply("div", rest, a[batch][i, i])
    return x if left_side else x.swapaxes(-1, -2)


OPERATIONS: dict[str, Callable[..., np.ndarray]] = {
    "dot_general": _dot_general,
    "cholesky": _cholesky,
    "triangular_solve": _triangular_solve,
}
