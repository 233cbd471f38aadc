"""Newton's method for the unknowns of any network, from a cold start.

No test compares one residual with another, so each may have its own unit and scale: amperes beside volts, or a
picoampere node beside a milliohm. As in a simulator, it is the steps that are limited. Where that does not
settle, the search starts again with no bias, and follows the solution while the bias is raised.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxmos.numerics import Real
from jaxmos.numerics._newton import Vector, broadcast_to_problem

LARGEST_STEP = 0.5  # V, at first
_COLD_STEPS, _RAMP_STEPS, _MAX_STEPS = 50, 100, 220
# Stepping back over an overshoot then takes at most two steps, both shorter than it, so the search cannot cycle.
_GROWTH, _SHRINKAGE = 1.6, 0.5
_PATIENCE = 40  # steps, after which a residual that rounding makes rough may settle less finely

Residuals = Callable[[Vector, Real], Sequence[Real]]
"""Takes the unknowns, and the share of the bias that is applied: 1 for the problem itself."""


class _Search(NamedTuple):
    """The point to evaluate next and, for each unknown, how it got there. The first axis counts the unknowns."""

    x: Array
    wanted: Array
    taken: Array
    limit: Array
    stride: Array
    done: Array
    steps: Array


def solve(residuals: Residuals, guess: Sequence[Real], atol: Real) -> Vector:
    """The unknowns at which every residual is zero, element by element, with implicit derivatives.

    Args:
        residuals: One residual for each unknown, in any order and unit. It may close over tracers.
        guess: Where the search starts. An unknown that no residual depends on stays there.
        atol: The error allowed in an unknown.

    Returns:
        The unknowns, which are NaN where they did not converge.

    >>> def diode(x, share):
    ...     return (1e-14 * jnp.exp(x[0] / 0.025) - (5 * share - x[0]) / 1e3,)
    >>> round(float(solve(diode, (5.0,), 1e-12)[0]), 4)
    0.6699
    """
    residuals = jax.jit(residuals)  # traced once, for its shapes, the loop and the derivatives
    start = jnp.stack(jnp.broadcast_arrays(*broadcast_to_problem(lambda x: residuals(x, 1.0), guess), atol)[:-1])

    def solve_tangent(linear: Callable[[Array], Array], target: Array) -> Array:
        columns = jax.vmap(lambda unit: linear(jnp.broadcast_to(unit, start.shape)), out_axes=1)(_units(start))
        return eliminate(columns, target)

    atol = lax.stop_gradient(atol)
    system = partial(_stacked, residuals, 1.0)
    return tuple(lax.custom_root(system, start, lambda _, x: search(residuals, x, atol), solve_tangent))


def _stacked(residuals: Residuals, share: Real, x: Array) -> Array:
    return jnp.stack([jnp.broadcast_to(row, x.shape[1:]).astype(x.dtype) for row in residuals(tuple(x), share)])


def _units(x: Array) -> np.ndarray:
    """The unit vectors, each shaped to broadcast against `x`."""
    return np.eye(len(x), dtype=x.dtype).reshape(len(x), len(x), *[1] * (x.ndim - 1))


def _newton_step(system: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """The step, and which residuals are not zero though no unknown moves them.

    The slopes only steer the search, so differences will do. They take one batched copy of the equations, which
    compiles several times faster than their derivatives.
    """
    nudge = float(jnp.finfo(x.dtype).eps) ** 0.5 * (1 + jnp.abs(x))
    moves = np.concatenate([np.zeros_like(_units(x)[:1]), _units(x)])
    values = jax.vmap(system, out_axes=1)(x + moves * nudge)
    here, slopes = values[:, 0], (values[:, 1:] - values[:, :1]) / nudge
    stuck = (slopes == 0).all(axis=1) & (here != 0)
    # A current that has saturated shows no slope. It still says which way its own node must go.
    return jnp.where(stuck, -1e3 * jnp.sign(here), eliminate(slopes, -here)), stuck


def search(residuals: Residuals, start: Array, atol: Real) -> Array:
    """The roots without derivatives, along the first axis. NaN where they did not converge.

    A converged element stays where it is, so its result does not depend on its neighbours.
    """
    # The last step is still taken, and leaves an error far below its own length.
    fine = 1e-9 if start.dtype == jnp.float64 else 1e-5

    def advance(s: _Search) -> _Search:
        share = jnp.where(s.steps < _COLD_STEPS, 1.0, jnp.minimum((s.steps + 1 - _COLD_STEPS) / _RAMP_STEPS, 1.0))
        wanted, stuck = _newton_step(partial(_stacked, residuals, share), s.x)
        finite = jnp.isfinite(wanted).all(axis=0)
        allowed = atol + jnp.where(s.steps < _PATIENCE, fine, 100 * fine) * (1 + jnp.abs(s.x))
        settled = ((jnp.abs(wanted) <= allowed) & ~stuck).all(axis=0) & (share == 1)
        onward, last = wanted * s.taken > 0, jnp.abs(s.taken)
        overshot = (wanted * s.taken < 0) & (jnp.abs(wanted) > _SHRINKAGE * last)
        limit = jnp.where(onward & (last >= s.limit), _GROWTH * s.limit, s.limit)
        limit = jnp.where(overshot, _SHRINKAGE * jnp.maximum(last, _SHRINKAGE * s.limit), limit)
        # Down an exponential, Newton's steps are all one thermal voltage long: lengthen them while that lasts.
        creeping = onward & (jnp.abs(wanted - s.wanted) < 0.1 * jnp.abs(wanted)) & ~settled & (share == 1)
        stride = jnp.where(creeping, 2 * s.stride, 1.0)
        step = jnp.clip(stride * wanted, -limit, limit)
        # From a point that cannot be evaluated, go half of the way back. With no way back, give up.
        lost = ~finite & (s.steps == 0)
        x = jnp.where(finite, s.x + step, jnp.where(lost, jnp.nan, s.x - 0.5 * s.taken))
        after = _Search(
            jnp.where(s.done, s.x, x),
            jnp.where(finite, wanted, 0.0),
            jnp.where(finite, step, 0.5 * s.taken),
            jnp.where(finite, limit, _SHRINKAGE * s.limit),
            stride,
            s.done | settled | lost,
            s.steps + 1,
        )
        again = (after.steps == _COLD_STEPS) & ~after.done
        return jax.tree.map(partial(jnp.where, again), first._replace(x=zero), after)._replace(steps=after.steps)

    zero = jnp.zeros_like(start)
    first = _Search(start, zero, zero, zero + LARGEST_STEP, zero + 1, zero[0] != 0, jnp.asarray(0))
    last = lax.while_loop(lambda s: ~s.done.all() & (s.steps < _MAX_STEPS), advance, first)
    return jnp.where(last.done, last.x, jnp.nan)


def eliminate(matrix: Array, target: Array) -> Array:
    """Solve matrix·x = target for each element: Gauss-Jordan elimination with scaled partial pivoting.

    The matrix's first axes are its rows and columns, and the target's is its rows. Their other axes broadcast.
    Whole rows are handled at once, so the program grows with the number of unknowns and not with its cube.
    An unknown that no equation determines, such as a floating node's voltage, comes out as zero.
    """
    size = len(matrix)
    largest = lax.stop_gradient(jnp.abs(matrix).max(axis=1))
    weight = 1 / jnp.where(largest == 0, 1.0, largest)
    matrix, target = matrix * weight[:, None], target * weight
    order = np.arange(size, dtype=np.int32).reshape(size, *[1] * (matrix.ndim - 2))
    free, pivot_rows = jnp.ones(weight.shape, bool), []
    for _ in range(size):
        column, matrix = matrix[:, 0], matrix[:, 1:]
        merit = jnp.where(free, jnp.abs(lax.stop_gradient(column)), 0.0)
        # NaN is no less than the best, so it is chosen, and reaches the result.
        chosen = order == jnp.where(~(merit < merit.max(axis=0)) & (merit != 0), order, -1).max(axis=0)
        pivot = jnp.where(chosen.any(axis=0), _row(column, chosen), 1.0)
        factor = jnp.where(chosen, 0.0, column) / pivot
        matrix = matrix - factor[:, None] * _row(matrix, chosen[:, None])
        target = target - factor * _row(target, chosen)
        free = free & ~chosen
        pivot_rows.append((chosen, pivot))
    return jnp.stack([_row(target, chosen) / pivot for chosen, pivot in pivot_rows])


def _row(rows: Array, chosen: Array) -> Array:
    return jnp.where(chosen, rows, 0.0).sum(axis=0)
