"""Bounded Levenberg-Marquardt in pure JAX, for many sets of measurements under one `vmap`."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fitting._solve.levenberg import FIRST_DAMPING, held_step, relief
from fitting._solve.traced import Card, Measurements, Program, deviations_of, loss_and_weights, prior_loss

_SMALL_GAINS_IN_A_ROW = 3
_SHORTEST_STEP = 1e-9


class _State(NamedTuple):
    x: Any
    loss: Any
    gradient: Any
    hessian: Any
    values: Any
    step: Any
    damping: Any
    growth: Any
    calm: Any
    count: Any


class Solved(NamedTuple):
    """For each set: the coordinates, the loss, the model's value for each row, and whether it converged."""

    x: Any
    loss: Any
    values: Any
    converged: Any


@functools.partial(jax.jit, static_argnums=0)
def solve_each(program: Program, card: Card, data: Measurements, steps: Array, tolerance: Array) -> Solved:
    """Fit every coordinate, from the card's origin. The first axis of `data` runs over the sets."""
    return jax.vmap(lambda own: _solve(program, card, own, steps, tolerance))(data)


def _solve(program: Program, card: Card, data: Measurements, steps: Array, tolerance: Array) -> Solved:
    def attempt(state: _State) -> _State:
        x = jnp.clip(state.x + state.step, 0.0, 1.0)
        trial = (x, *_quadratic(program, x, card, data))
        gain = state.loss - trial[1]
        better = (gain > 0) & jnp.isfinite(trial[3].sum())
        x, loss, gradient, hessian, values = (
            jnp.where(better, new, old) for new, old in zip(trial, state, strict=False)
        )
        promised = -state.step @ (state.gradient + 0.5 * state.hessian @ state.step)
        factor = jnp.where(better, relief(gain / jnp.maximum(promised, 1e-300), jnp), state.growth)
        damping = jnp.where(state.count == 0, FIRST_DAMPING * jnp.trace(hessian) / len(x), state.damping * factor)
        step = _bounded_step(x, gradient, hessian + (damping + 1e-300) * jnp.eye(len(x)))
        calm = jnp.where(better, jnp.where(gain < tolerance * loss, state.calm + 1, 0), state.calm)
        calm = jnp.where(jnp.abs(step).max() < _SHORTEST_STEP, _SMALL_GAINS_IN_A_ROW, calm)
        growth = jnp.where(better, 2.0, 2 * state.growth)
        return _State(x, loss, gradient, hessian, values, step, damping, growth, calm, state.count + 1)

    def goes_on(state: _State) -> Array:
        return (state.count <= steps) & (state.calm < _SMALL_GAINS_IN_A_ROW)

    zero, values = jnp.zeros_like(card.origin), jnp.full(sum(own.floor.size for own in data.chunks), jnp.nan)
    first = _State(card.origin, jnp.inf, zero, jnp.eye(len(zero)), values, zero, 1.0, 2.0, 0, 0)
    last = lax.while_loop(goes_on, attempt, first)
    return Solved(last.x, last.loss, last.values, (last.calm >= _SMALL_GAINS_IN_A_ROW) & jnp.isfinite(last.loss))


def _quadratic(program: Program, x: Array, card: Card, data: Measurements) -> tuple[Array, Array, Array, Array]:
    """The loss, its gradient, its Gauss-Newton Hessian, and the rows' values."""

    def deviations(x: Array) -> tuple[Array, tuple[Array, Array]]:
        values = program.values(x, card, data.chunks)
        deviation = deviations_of(values, data)
        return deviation, (deviation, values)

    jacobian, (deviation, values) = jax.jacfwd(deviations, has_aux=True)(x)
    loss, weights = loss_and_weights(deviation, data)
    gradient = (weights * deviation) @ jacobian + 2 * card.prior @ (x - card.origin)
    return loss + prior_loss(x, card), gradient, (jacobian.T * weights) @ jacobian + 2 * card.prior, values


def _bounded_step(x: Array, gradient: Array, hessian: Array) -> Array:
    """The quadratic's minimum, then again with the coordinates that left the unit box held on its faces."""
    held = ((x <= 0) & (gradient > 0)) | ((x >= 1) & (gradient < 0))
    step = held_step(gradient, hessian, held, jnp.zeros_like(x), jnp)
    inside = jnp.clip(step, -x, 1 - x)
    return jnp.clip(held_step(gradient, hessian, held | (inside != step), inside, jnp), -x, 1 - x)
