"""Small positive definite systems, in batches and without LAPACK.

jaxlib's LAPACK calls share a batch among XLA's threads and wait for them, so several at once can deadlock.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax


def solver_of(matrix: Array) -> Callable[[Array], Array]:
    """Factors the matrices once. The function gives x where matrix·x = target, along the last axis."""
    index = jnp.arange(matrix.shape[-1])

    def eliminate(rest: Array, k: Array) -> tuple[Array, tuple[Array, Array]]:
        pivot = rest[..., k, k, None]
        row = jnp.where(index > k, rest[..., k, :], 0.0)
        ratios = row / pivot
        return rest - ratios[..., :, None] * row[..., None, :], (ratios, pivot)

    # The matrix is L·D·Lᵀ. These are the columns of L below the diagonal, and the diagonal of D.
    columns, pivots = lax.scan(eliminate, lax.stop_gradient(matrix), index)[1]
    diagonal = jnp.moveaxis(pivots[..., 0], 0, -1)

    def solve(target: Array) -> Array:
        target = jnp.broadcast_to(target, jnp.broadcast_shapes(target.shape, diagonal.shape))
        return _solved(matrix, columns, diagonal, target.astype(jnp.result_type(target, diagonal)))

    return solve


@jax.custom_jvp
def _solved(matrix: Array, columns: Array, diagonal: Array, target: Array) -> Array:
    """By substitution. The matrix serves only the derivatives."""
    steps = jnp.arange(len(columns)), columns

    def forward(x: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
        k, column = step
        return x - column * x[..., k, None], None

    def backward(x: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
        k, column = step
        return jnp.where(steps[0] == k, x - (column * x).sum(axis=-1, keepdims=True), x), None

    return lax.scan(backward, lax.scan(forward, target, steps)[0] / diagonal, steps, reverse=True)[0]


@_solved.defjvp
def _solved_slope(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    matrix, columns, diagonal, _ = primals
    x = _solved(*primals)
    moved = tangents[3] - _product(tangents[0], x)
    product, solve = functools.partial(_product, matrix), functools.partial(_solved, matrix, columns, diagonal)
    return x, lax.custom_linear_solve(product, moved, lambda _, target: solve(target), symmetric=True)


def _product(matrix: Array, x: Array) -> Array:
    return (matrix * x[..., None, :]).sum(axis=-1)
