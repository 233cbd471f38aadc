"""The loss of a fit with its exact gradient and Gauss-Newton Hessian, assembled from the compiled kernels."""

import functools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fitting._plan.space import Space
from fitting._solve.kernels import Kernels, kernels_for, structure_of
from fitting._solve.loss import Block, adapt
from jaxmos import Model

_BLOCKS_AHEAD = 2


class Evaluation(NamedTuple):
    """One block at one set of parameters.

    Attributes:
        terminals: The values at d, g, s and b, one column for each row.
        slopes: The derivatives of each row's value by the prepared values, one column for each row.
        chain: The derivatives of the prepared values by the parameters.
    """

    block: Block
    terminals: np.ndarray
    slopes: np.ndarray
    chain: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return (self.terminals * self.block.rows[4:]).sum(axis=0)

    @property
    def seen(self) -> np.ndarray:
        return np.arcsinh(self.values / self.block.floor)

    @property
    def seen_slope(self) -> np.ndarray:
        """The derivative of `seen` by `values`."""
        return 1 / np.hypot(self.values, self.block.floor)


class Quadratic(NamedTuple):
    """The loss near a point."""

    loss: float
    gradient: np.ndarray
    hessian: np.ndarray


class Objective:
    """A model, its coordinates and its compiled kernels."""

    def __init__(self, model: Model, space: Space, layout: Sequence[str], quantities: Sequence[str]) -> None:
        self.space = space
        self.start = model.replace(**dict(zip(space.names, space.theta(space.origin), strict=True)))
        self.structure, self.held = structure_of(self.start, space.names, layout, quantities)

    @functools.cached_property
    def kernels(self) -> Kernels:
        return kernels_for(self.structure)

    def model_at(self, x: np.ndarray) -> Model:
        return self.start.replace(**dict(zip(self.space.names, self.space.theta(x), strict=True)))

    def evaluate(self, x: np.ndarray, blocks: Iterable[Block]) -> Iterator[Evaluation]:
        """Each block in turn. The kernels run a little ahead, on JAX's threads, while NumPy digests their results."""
        theta, kernels = self.space.theta(x), self.kernels
        pending: deque[tuple[Block, object, list[object]]] = deque()

        def finished() -> Evaluation:
            block, jacobian, chunks = pending.popleft()
            out = np.hstack([np.asarray(chunk) for chunk in chunks])[:, : len(block.floor)]
            return Evaluation(block, out[:4], out[4:], np.asarray(jacobian)[kernels.active[block.quantity]])

        for block in blocks:
            table, jacobian = kernels.size(theta, self.held, block.geometry)
            pending.append((block, jacobian, [kernels.bias[block.quantity](table, rows) for rows in block.chunks]))
            if len(pending) > _BLOCKS_AHEAD:
                yield finished()
        while pending:
            yield finished()

    def quadratic(self, x: np.ndarray, blocks: Sequence[Block]) -> Quadratic:
        """The loss, prior included, in the coordinates. It is infinite where a value or a slope is not finite."""
        count = len(self.space.names)
        loss, gradient, hessian = 0.0, np.zeros(count), np.zeros((count, count))
        with np.errstate(all="ignore"):
            for evaluation in self.evaluate(x, blocks):
                own, chain = _quadratic_of(evaluation), evaluation.chain
                loss += own.loss
                gradient += own.gradient @ chain
                hessian += chain.T @ own.hessian @ chain
            if not np.isfinite(loss + hessian.sum()):
                return Quadratic(np.inf, np.zeros_like(x), np.eye(len(x)))
        chain, prior, moved = self.space.jacobian(x), self.space.prior, x - self.space.origin
        return Quadratic(
            loss + moved @ prior @ moved, gradient @ chain + 2 * prior @ moved, chain.T @ hessian @ chain + 2 * prior
        )

    def adapt_cutoffs(self, x: np.ndarray, blocks: Sequence[Block]) -> float:
        """Set the terms' cutoffs and knees from the deviations at `x`. Returns what the cutoffs take off the loss."""
        return adapt(blocks, [own.block.loss.deviations(own.seen)[0] for own in self.evaluate(x, blocks)])


def _quadratic_of(evaluation: Evaluation) -> Quadratic:
    """One block's loss in terms of the prepared values, which are fewer than the parameters."""
    block, slopes, values = evaluation.block, evaluation.slopes, evaluation.values
    loss, singles, count = block.loss, block.singles, len(values)
    deviation, steepness = loss.deviations(np.arcsinh(values / block.floor))
    value, weights = loss.value_and_weights(deviation)
    # The derivatives of each deviation by the values in its rows.
    links = steepness * loss.stencil / np.hypot(values, block.floor)[loss.rows]
    gradient = slopes @ np.bincount(loss.rows.ravel(), (links * (weights * deviation)).ravel(), count)
    links *= np.sqrt(weights)
    root = slopes * np.sqrt(np.bincount(loss.rows[0, :singles], links[0, :singles] ** 2, count))
    chosen = singles + np.flatnonzero(links[0, singles:])
    rest = (slopes.take(loss.rows[:, chosen], axis=1) * links[:, chosen]).sum(axis=1)
    return Quadratic(value, gradient, root @ root.T + rest @ rest.T if singles else rest @ rest.T)
