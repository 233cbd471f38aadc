"""Any optax optimiser in a compiled loop, with several starts under `vmap`.

The optimiser moves the angles of `jaxmos.trainable`, so bounds hold with no projection, which a line search could
not allow for.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax

from fitting._plan.space import limits_of
from fitting._solve.levenberg import Outcome
from fitting._solve.loss import Block
from fitting._solve.objective import Objective
from fitting._solve.padded import Arrays, Program, padded
from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._runtime import cached
from jaxmos._trainable import angle_at, share_at

NAMED = ("adam", "adamw", "adabelief", "adamax", "amsgrad", "lbfgs", "lion", "nadam", "radam", "rmsprop", "sgd", "yogi")
_LEARNING_RATE = 0.05
_STEPS_BETWEEN_REPORTS = 50
_INSIDE = 5e-4  # of a range: near enough to a bound, and far enough for L-BFGS to leave it


class Box(NamedTuple):
    """A stage's directions and their limits, padded so that every stage has the same shapes."""

    x: Any
    moves: Any
    low: Any
    high: Any

    def coordinates(self, angles: Any) -> Any:
        return self.x + self.moves @ (self.low + (self.high - self.low) * share_at(angles))


class State(NamedTuple):
    """The loop's state for one start."""

    angles: Any
    optimiser: Any
    best: Any
    least: Any


class Method(NamedTuple):
    """An optimiser, and whether the loop lets its steps die away on a cosine."""

    optimiser: Any
    annealed: bool


def method_for(optimiser: Any) -> Method:
    """The method for a name in `NAMED`, or for an optax optimiser, which is used as it is."""
    if isinstance(optimiser, optax.GradientTransformation) or (isinstance(optimiser, str) and optimiser in NAMED):
        return _method(optimiser)
    hint = nearest_hint(str(optimiser), ("lm", *NAMED))
    raise JaxmosError(f"There is no optimiser {optimiser!r}.{hint} Use lm, {', '.join(NAMED)} or an optax optimiser.")


@cached(maxsize=32)
def _method(optimiser: Any) -> Method:
    if optimiser == "lbfgs":
        return Method(optax.lbfgs(memory_size=30), False)
    named = isinstance(optimiser, str)
    return Method(
        optax.with_extra_args_support(getattr(optax, optimiser)(_LEARNING_RATE) if named else optimiser), named
    )


@functools.partial(jax.jit, static_argnums=(0, 1))
def advance(program: Program, method: Method, states: State, box: Box, data: Arrays, span: Array) -> State:
    """Take every start from step `span[0]` to step `span[1]`, of `span[2]` in all."""

    def loss(angles: Array) -> Array:
        value = program.loss(box.coordinates(angles), data)
        return jnp.where(jnp.isfinite(value), value, jnp.inf)

    def step(count: Array, state: State) -> State:
        value, gradient = jax.value_and_grad(loss)(state.angles)
        finite = jnp.isfinite(value) & jnp.isfinite(gradient).all()
        gradient = jnp.where(finite, gradient, 0.0)
        best = jnp.where(value < state.least, state.angles, state.best)
        update, inner = method.optimiser.update(
            gradient, state.optimiser, state.angles, value=value, grad=gradient, value_fn=loss
        )
        pace = (1 + jnp.cos(jnp.pi * count / span[2])) / 2 if method.annealed else 1.0
        angles = jnp.where(finite, state.angles + pace * update, (state.angles + best) / 2)
        return State(jnp.where(jnp.isfinite(angles), angles, best), inner, best, jnp.minimum(value, state.least))

    return jax.vmap(lambda state: lax.fori_loop(span[0], span[1], step, state))(states)


@functools.partial(jax.jit, static_argnums=0)
def begin(method: Method, angles: Array) -> State:
    """The state of each start, from one row of angles for each."""
    states = jax.vmap(lambda own: State(own, method.optimiser.init(own), own, jnp.inf))(angles)
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, leaf.dtype), states)


def box_and_angles(moves: np.ndarray, starts: Sequence[np.ndarray]) -> tuple[Box, np.ndarray]:
    """The box around the first start, and each start's angles in it."""
    x, gap = starts[0], (0, len(moves) - moves.shape[1])
    low, high = limits_of(moves, x)
    shares = ((np.array(starts) - x) @ moves / moves.sum(axis=0) - low) / np.maximum(high - low, 1e-300)
    angles = np.pad(angle_at(shares, _INSIDE), ((0, 0), gap))
    return Box(x, np.pad(moves, ((0, 0), gap)), np.pad(low, gap), np.pad(high, gap)), angles


def descend(
    objective: Objective,
    blocks: Sequence[Block],
    starts: Sequence[np.ndarray],
    moves: np.ndarray,
    optimiser: Any,
    *,
    steps: int,
    tolerance: float,
    on_step: Callable[[int, float], None],
) -> Outcome:
    """The best point that any start meets. The loop returns to Python now and then, to report and to be stopped."""
    method, (program, data) = method_for(optimiser), padded(objective, blocks)
    box, angles = box_and_angles(moves, starts)
    arrays = jax.device_put((box, data))
    states, done, least, settled = begin(method, angles), 0, np.full(len(starts), np.inf), False
    while done < steps and (method.annealed or not settled):
        span = np.array([done, done := min(done + _STEPS_BETWEEN_REPORTS, steps), steps])
        states, before = advance(program, method, states, *arrays, span), least
        least = np.asarray(states.least)
        settled = bool(np.all(least >= before * (1 - tolerance)))
        on_step(done, least.min())
    x = np.clip(box.coordinates(np.asarray(states.best)[least.argmin()]), 0.0, 1.0)
    return Outcome(np.asarray(x), float(least.min()), done, settled)
