"""Safeguarded Newton solvers, differentiated by the implicit function theorem.

Both solve many independent problems at once, one for each element of the arrays.
The residual may close over anything, tracers included.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmos.numerics._elementary import Real

Vector = tuple[Array, ...]
Matrix = list[list[Array]]
_SHORTEST_DAMPING = 2.0**-10


class Root(NamedTuple):
    """The result of a solve.

    Attributes:
        value: The root: an array from `newton`, and a tuple of arrays from `newton_system`. It is NaN wherever the
            solve did not converge. The cure is a bracket, a nearer guess or more steps.
        converged: For each element, whether its last step was within the tolerance.
        steps: The number of steps that the slowest element took.
    """

    value: Any
    converged: Array
    steps: Array


def newton(
    residual: Callable[[Array], Real],
    guess: Real,
    *,
    bracket: tuple[Real, Real] | None = None,
    atol: float = 1e-13,
    max_step: float = float("inf"),
    max_steps: int = 100,
) -> Root:
    """Solve residual(x) = 0, element by element.

    With a bracket, a step that would leave it, or that gains too little, becomes a bisection. Without one, steps are
    cut to `max_step` and halved until the residual falls.

    Derivatives do not pass through the iteration. For anything p that the residual r closes over, they come from the
    implicit function theorem at the root:

        dx/dp = −(∂r/∂p)/(∂r/∂x)

    Args:
        residual: The function whose zero is sought. Each element of its result depends on that element of x alone.
        guess: Where to start. It broadcasts against the residual.
        bracket: Two points at which the residual is negative and positive, in that order.
        atol: The solve ends when a step is smaller than this, in the unit of x, or is lost in rounding.
        max_step: The longest step, in the unit of x. It is not used with a bracket.
        max_steps: The most steps to take.

    Returns:
        The root, and where it converged. A solve that fails gives NaN, and raises nothing.

    Examples:
        >>> import jax
        >>> from jaxmos.numerics import newton
        >>> def square_root(a):
        ...     return newton(lambda x: x * x - a, 1.0).value
        >>> float(jax.grad(square_root)(4.0))
        0.25
    """
    if bracket is None:
        root = newton_system(lambda x: (residual(x[0]),), (guess,), atol=atol, max_step=max_step, max_steps=max_steps)
        return root._replace(value=root.value[0])

    def system(x: Vector) -> Vector:
        return (residual(x[0]),)

    start, below, above = broadcast_to_problem(lambda x: system(x[:1]), (guess, *bracket))

    def iterate(x: Vector) -> tuple[Vector, Array, Array]:
        value, done, steps = _bracketed(residual, x[0], below, above, atol, max_steps)
        return (value,), done, steps

    root = implicit(system, (start,), iterate)
    return root._replace(value=root.value[0])


def newton_system(
    residual: Callable[[Vector], Sequence[Real]],
    guess: Sequence[Real],
    *,
    atol: float = 1e-13,
    max_step: float = float("inf"),
    max_steps: int = 100,
) -> Root:
    """Solve a few coupled equations, element by element.

    Steps are cut to `max_step` and halved until the sum of the residuals' magnitudes falls, so scale the residuals
    alike. Derivatives come from the implicit function theorem, as in `newton`.

    Args:
        residual: Takes a tuple of arrays, one for each unknown, and returns as many residuals.
        guess: Where to start: one value for each unknown.
        atol: The solve ends when every unknown's step is smaller than this, in its own unit, or is lost in rounding.
        max_step: The longest step of any unknown, in its own unit.
        max_steps: The most steps to take, those that are halved included.

    Returns:
        The roots as a tuple, and where they converged. A solve that fails gives NaN, and raises nothing.

    Examples:
        >>> from jaxmos.numerics import newton_system
        >>> x, y = newton_system(lambda v: (v[0] + v[1] - 5, v[0] * v[1] - 6), (1.0, 4.0)).value
        >>> print(f"{x:.6f} {y:.6f}")
        2.000000 3.000000
    """
    start = broadcast_to_problem(residual, guess)

    def system(x: Vector) -> Vector:
        return tuple(jnp.broadcast_to(part, start[0].shape) for part in residual(x))

    def linearised(x: Vector) -> tuple[Vector, Matrix]:
        values, linear = jax.linearize(system, x)
        return values, _matrix_of(linear, x, len(x))

    return implicit(system, start, lambda x: _damped(linearised, x, atol, max_step, max_steps))


def broadcast_to_problem(residual: Callable[[Vector], Sequence[Real]], values: Sequence[Real]) -> Vector:
    """`values` as constants with the residual's shape and precision."""
    # Times 1.0 makes an integer a float. A Python number stays weakly typed, so the residual decides the precision.
    weak = tuple(lax.stop_gradient(jnp.asarray(value) * 1.0) for value in values)
    parts = [*weak, *jax.eval_shape(residual, weak)]
    shape, dtype = jnp.broadcast_shapes(*(part.shape for part in parts)), jnp.result_type(*parts)
    return tuple(jnp.broadcast_to(value, shape).astype(dtype) for value in weak)


def implicit(
    system: Callable[[Vector], Vector], start: Vector, iterate: Callable[[Vector], Any], by_products: int = 0
) -> Root:
    """The root that `iterate` finds, with derivatives that do not pass through its loop.

    The last `by_products` unknowns are functions of the others: each appears only in its own residual, with slope one.
    """

    def solve(_: Callable[[Vector], Vector], x: Vector) -> tuple[Vector, tuple[Array, Array]]:
        value, done, steps = iterate(x)
        # custom_root gives its auxiliary results tangents too, so they travel as floats.
        return tuple(jnp.where(done, part, jnp.nan) for part in value), (done.astype(float), steps.astype(float))

    def solve_tangent(linear: Callable[[Vector], Vector], target: Vector) -> Vector:
        return solve_linear(_matrix_of(linear, start, len(start) - by_products), target)

    value, (done, steps) = lax.custom_root(system, start, solve, solve_tangent, has_aux=True)
    return Root(value, done > 0, steps.astype(int))


def _settled(step: Array, x: Array, atol: float) -> Array:
    epsilon = float(jnp.finfo(x.dtype).eps)
    return jnp.abs(step) <= (atol if x.dtype == jnp.float64 else max(atol, 8 * epsilon)) + 8 * epsilon * jnp.abs(x)


def _bracketed(
    function: Callable[[Array], Array], start: Array, below: Array, above: Array, atol: float, max_steps: int
) -> tuple[Array, Array, Array]:
    def advance(state: tuple[Array, ...]) -> tuple[Array, ...]:
        x, below, above, last_step, step_before, done, steps = state
        value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
        below, above = jnp.where(value < 0, x, below), jnp.where(value > 0, x, above)
        # Even a step of zero is Newton's: a simulator differentiates through it, and so gets the implicit derivative.
        step = jnp.where((value == 0) & (slope == 0), 0.0, -value / slope)
        settled = _settled(step, x, atol) & jnp.isfinite(slope)
        # Newton's step is trusted if it stays inside the bracket, and is at most half of the step before last.
        trusted = ((x + step - below) * (x + step - above) < 0) & (2 * jnp.abs(step) <= jnp.abs(step_before))
        step = jnp.where(settled | trusted, step, 0.5 * (below + above) - x)
        return jnp.where(done, x, x + step), below, above, step, last_step, done | settled, steps + 1

    start = jnp.clip(start, jnp.minimum(below, above), jnp.maximum(below, above))
    unlimited = jnp.full_like(start, jnp.inf)
    state: tuple[Array, ...] = (start, below, above, unlimited, unlimited, jnp.zeros(start.shape, bool), jnp.asarray(0))
    x, *_, done, steps = lax.while_loop(lambda s: ~s[-2].all() & (s[-1] < max_steps), advance, state)
    return x, done, steps


class _Search(NamedTuple):
    """The last accepted point, the Newton step from it, and the share of that step to try next."""

    x: Vector
    norm: Array
    step: Vector
    damping: Array
    done: Array
    steps: Array


def _damped(
    linearised: Callable[[Vector], tuple[Vector, Matrix]], start: Vector, atol: float, max_step: float, max_steps: int
) -> tuple[Vector, Array, Array]:
    """The roots, where they converged, and the number of steps. `linearised` gives the residuals and their slopes."""

    def advance(s: _Search) -> _Search:
        trial = tuple(x + s.damping * step for x, step in zip(s.x, s.step, strict=True))
        values, matrix = linearised(trial)
        downhill = tuple(-value for value in values)
        norm = jnp.abs(jnp.stack(values)).sum(axis=0)
        step = jnp.stack(solve_linear(matrix, downhill))
        step = jnp.where((norm == 0) & ~jnp.isfinite(step), jnp.stack(downhill), step)
        settled = _settled(step, jnp.stack(trial), atol).all(axis=0)
        # Accepting the shortest step lets the search cross a small jump in the residual.
        accept = (
            ~s.done & jnp.isfinite(step).all(axis=0) & (settled | (norm < s.norm) | (s.damping < _SHORTEST_DAMPING))
        )
        step = step / jnp.maximum(1.0, jnp.abs(step).max(axis=0) / max_step)
        x, norm, kept = jax.tree.map(
            lambda new, old: jnp.where(accept, new, old), (trial, norm, tuple(step)), (s.x, s.norm, s.step)
        )
        damping = jnp.where(accept | s.done, 1.0, 0.5 * s.damping)
        return _Search(x, norm, kept, damping, s.done | (accept & settled), s.steps + 1)

    zero = jnp.zeros_like(start[0])
    first = _Search(start, zero + jnp.inf, (zero,) * len(start), zero + 1, zero != 0, jnp.asarray(0))
    last = lax.while_loop(lambda s: ~s.done.all() & (s.steps < max_steps), advance, first)
    return tuple(x + step for x, step in zip(last.x, last.step, strict=True)), last.done, last.steps


def _matrix_of(linear: Callable[[Vector], Vector], like: Vector, columns: int) -> Matrix:
    """The first columns of an element-wise linear map, row by row."""
    if len(like) == 1:
        return [[linear((jnp.ones_like(like[0]),))[0]]]
    units = jnp.eye(columns, len(like), dtype=like[0].dtype)
    rows = jax.vmap(lambda unit: linear(tuple(jnp.full_like(like[0], entry) for entry in unit)))(units)
    return [list(row) for row in rows]


def solve_linear(matrix: Matrix, target: Vector) -> Vector:
    """Gaussian elimination with partial pivoting, unrolled so that it vectorises over the elements.

    A matrix with more rows than columns stands for the square one whose other columns are the identity's.
    """
    size = len(matrix[0])
    rows = [[*row, value] for row, value in zip(matrix, target, strict=True)]
    for k in range(size):
        for i in range(k + 1, size):
            swap = jnp.abs(rows[i][k]) > jnp.abs(rows[k][k])
            pairs = list(zip(rows[k], rows[i], strict=True))
            rows[k], rows[i] = [jnp.where(swap, b, a) for a, b in pairs], [jnp.where(swap, a, b) for a, b in pairs]
        for i in range(k + 1, size):
            factor = rows[i][k] / rows[k][k]
            rows[i] = [own - factor * pivot for own, pivot in zip(rows[i], rows[k], strict=True)]
    solution: dict[int, Array] = {}
    for k in reversed(range(size)):
        known = sum(rows[k][j] * solution[j] for j in range(k + 1, size))
        solution[k] = (rows[k][size] - known if k < size - 1 else rows[k][size]) / rows[k][k]
    by_products = (row[size] - sum(row[j] * solution[j] for j in range(size)) for row in rows[size:])
    return (*(solution[k] for k in range(size)), *by_products)
