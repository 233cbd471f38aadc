"""Bounded Levenberg-Marquardt (Arora, MOSFET Models for VLSI Circuit Simulation, 10.37-10.38 and 10.49-10.50)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitting._plan.space import limits_of
from fitting._solve.objective import Quadratic

_FIRST_DAMPING = 1e-3
_PATIENCE, _LONG_PATIENCE, _MANY_DIRECTIONS = 3, 5, 64  # Many directions make for longer plateaus.
_ACTIVE_SET_PASSES = 8
_SHORTEST_STEP = 1e-9


class Outcome(NamedTuple):
    """Where an optimiser ended. `converged` is false if it ran out of steps."""

    x: np.ndarray
    loss: float
    steps: int
    converged: bool


def levenberg_marquardt(
    quadratic: Callable[[np.ndarray], Quadratic],
    x: np.ndarray,
    moves: np.ndarray,
    *,
    steps: int,
    tolerance: float,
    on_step: Callable[[int, float], None] = lambda count, loss: None,
) -> Outcome:
    """Descend along `moves` until a few accepted steps gain less than `tolerance` of the loss."""
    here = quadratic(x)
    if not np.isfinite(here.loss):
        return Outcome(x, np.inf, 0, False)
    history, patience = [here.loss], _PATIENCE if moves.shape[1] < _MANY_DIRECTIONS else _LONG_PATIENCE
    damping, growth = _FIRST_DAMPING * max(np.trace(moves.T @ here.hessian @ moves) / moves.shape[1], 1e-12), 2.0
    for count in range(1, steps + 1):
        gradient, hessian = here.gradient @ moves, moves.T @ here.hessian @ moves
        step = bounded_step(gradient, hessian + damping * np.eye(len(gradient)), *limits_of(moves, x))
        if np.abs(step).max() < _SHORTEST_STEP:
            return Outcome(x, here.loss, count - 1, True)
        trial = (x + moves @ step).clip(0.0, 1.0)
        there = quadratic(trial)
        if there.loss < here.loss:
            promised = -step @ (gradient + 0.5 * hessian @ step)
            # The nearer the gain is to its promise, the more the damping falls (H. B. Nielsen, 1999).
            kept = min((here.loss - there.loss) / max(promised, 1e-300), 1.0)
            damping, growth = damping * max(0.2, 1 - (2 * kept - 1) ** 3), 2.0
            x, here = trial, there
            history.append(here.loss)
        else:
            damping, growth = damping * growth, 2 * growth
        on_step(count, here.loss)
        if len(history) > patience and history[-patience - 1] - here.loss < tolerance * here.loss:
            return Outcome(x, here.loss, count, True)
    return Outcome(x, here.loss, steps, False)


def bounded_step(gradient: np.ndarray, hessian: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The minimum of the quadratic in a box, by guessing which bounds are active until the guess holds."""
    step = np.zeros_like(gradient)
    held, slope = None, gradient
    for _ in range(_ACTIVE_SET_PASSES):
        guess = ((step <= low) & (slope > 0)) | ((step >= high) & (slope < 0)) | (step < low) | (step > high)
        if held is not None and (guess == held).all():
            break
        held = guess
        if not held.any():
            step, slope = np.linalg.solve(hessian, -gradient), np.zeros_like(gradient)
            continue
        step, free = step.clip(low, high) * held, (~held).nonzero()[0]
        step[free] = np.linalg.solve(hessian[free][:, free], -(gradient + hessian @ step)[free])
        slope = gradient + hessian @ step
    return step.clip(low, high)
