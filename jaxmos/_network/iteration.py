"""Solving x = update(x) where the update depends only weakly on x, as the drop across a small resistance does.

Plain iteration then needs two or three evaluations and no derivative, which is far cheaper than Newton's method.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmos._network.solver import Residuals, search
from jaxmos.numerics._elementary import Real
from jaxmos.numerics._newton import Vector, broadcast_to_problem, implicit

_MAX_ITERATIONS = 16


class _Iterate(NamedTuple):
    """The point to evaluate next, and what the last evaluation gave."""

    x: Vector
    image: Vector
    gap: Vector
    by_products: Vector
    done: Array
    steps: Array


def fixed_point(
    update: Residuals,
    size: int,
    *,
    atol: Real,
    max_step: float,
    quick: bool,
    residuals: Residuals | None = None,
) -> Vector:
    """The `size` unknowns, from a start of zero, with implicit derivatives. NaN where they did not converge.

    Any further results of `update` follow them, at their values there, which saves an evaluation.
    Newton's method takes over where iteration fails. A `quick` solve does without it, and without derivatives.
    Where `update` divides some `residuals` by guessed slopes, give those too: a poor guess then cannot stop Newton.
    """
    update = jax.jit(update)  # traced once, for its shapes and for the loops
    zero = broadcast_to_problem(lambda x: update(x, 1.0), (0.0,) * size)[0]
    start, atol = (zero,) * len(jax.eval_shape(update, (zero,) * size, 1.0)), lax.stop_gradient(atol)

    def image(x: Vector) -> Vector:
        return tuple(jnp.broadcast_to(part, zero.shape).astype(zero.dtype) for part in update(x[:size], 1.0))

    if quick:
        last = _iterate(image, start, size, atol, max_step)
        return tuple(jnp.where(last.done, part, jnp.nan) for part in last.x + last.by_products)

    def residual(x: Vector) -> Vector:
        return tuple(own - new for own, new in zip(x, image(x), strict=True))

    def solve(x: Vector) -> tuple[Vector, Array, Array]:
        last = _iterate(image, x, size, atol, max_step)
        found = last.x + last.by_products

        def by_search() -> tuple[Vector, Array, Array]:
            x = search(residuals or gaps, jnp.stack([jnp.where(last.done, part, 0.0) for part in last.x]), atol)
            rescued = (*x, *image(tuple(x))[size:]) if len(start) > size else tuple(x)
            kept = tuple(jnp.where(last.done, old, new) for old, new in zip(found, rescued, strict=True))
            return kept, last.done | jnp.isfinite(x).all(axis=0), last.steps

        return lax.cond(last.done.all(), lambda: (found, last.done, last.steps), by_search)

    def gaps(x: Vector, share: Real) -> Vector:
        return tuple(own - new for own, new in zip(x, update(x, share)[:size], strict=True))

    return implicit(residual, start, solve, len(start) - size).value


def _iterate(update: Callable[[Vector], Vector], start: Vector, size: int, atol: Real, max_step: float) -> _Iterate:
    """Iterate with a secant correction (Anderson's method of depth one).

    A converged element stays where it is, so its result does not depend on its neighbours.
    """

    def advance(s: _Iterate) -> _Iterate:
        results = update(s.x)
        image = results[:size]
        gap = tuple(new - x for new, x in zip(image, s.x, strict=True))
        done = sum(map(jnp.abs, gap)) <= atol
        change = [new - old for new, old in zip(gap, s.gap, strict=True)]
        overlap, norm = sum(a * b for a, b in zip(gap, change, strict=True)), sum(part * part for part in change)
        weight = jnp.where((s.steps > 0) & (norm > 0), overlap / norm, 0.0)
        x = tuple(
            jnp.where(done, x, jnp.clip(new - weight * (new - old), x - max_step, x + max_step))
            for x, new, old in zip(s.x, image, s.image, strict=True)
        )
        return _Iterate(x, image, gap, results[size:], done, s.steps + 1)

    x = start[:size]
    first = _Iterate(x, x, x, start[size:], jnp.zeros(start[0].shape, bool), jnp.asarray(0))
    return lax.while_loop(lambda s: ~s.done.all() & (s.steps < _MAX_ITERATIONS), advance, first)
