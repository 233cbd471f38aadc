"""The loss of a fit with its exact gradient and Gauss-Newton Hessian, assembled from the compiled kernels."""

import copy
import functools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fitting._plan.space import Space
from fitting._solve.kernels import Kernels, kernels_for, structure_of
from fitting._solve.loss import Block, adapt
from fitting._solve.mismatch import NO_MISMATCH, Mismatch, Offsets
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
        self.space, self._stated, self._sign = space, model, model.sign
        self.start = model.replace(**dict(zip(space.names, space.theta(space.origin), strict=True)))
        self.structure, self.held = structure_of(self.start, space.names, layout, quantities)
        self._theta, self._moved = space.theta(space.origin), np.arange(len(space.names))

    def within(self, space: Space) -> "Objective":
        """The objective for a part of its space, with the same compiled kernels."""
        narrow = copy.copy(self)
        narrow.space, narrow._moved = space, np.array([self.structure.free.index(name) for name in space.names])
        narrow.start = self._stated.replace(**dict(zip(space.names, space.theta(space.origin), strict=True)))
        return narrow

    @functools.cached_property
    def kernels(self) -> Kernels:
        return kernels_for(self.structure)

    def split(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The model's coordinates, and those of the mismatch, which follow them."""
        return x[: len(self.space.origin)], x[len(self.space.origin) :]

    def model_at(self, x: np.ndarray) -> Model:
        return self.start.replace(**dict(zip(self.space.names, self.space.theta(x), strict=True)))

    def evaluate(self, x: np.ndarray, blocks: Iterable[Block], offsets: Offsets | None = None) -> Iterator[Evaluation]:
        """Each block in turn. The kernels run a little ahead, on JAX's threads, while NumPy digests their results.

        A block of a transistor in `offsets` has two more rows of slopes: by its threshold and by its gain.
        """
        theta, kernels, offsets = self._theta.copy(), self.kernels, offsets or {}
        theta[self._moved] = self.space.theta(x)
        pending: deque[tuple[Block, object, list[object]]] = deque()

        def finished() -> Evaluation:
            block, jacobian, chunks = pending.popleft()
            out = np.concatenate([np.asarray(chunk) for chunk in chunks], axis=1)[:, : len(block.floor)]
            chain = np.asarray(jacobian).take(kernels.active[block.quantity], axis=0)
            chain = chain if len(self._moved) == len(theta) else chain.take(self._moved, axis=1)
            if block.transistor not in offsets:
                return Evaluation(block, out[:4], out[4:-1], chain)
            drain = block.rows[4]
            out *= np.exp(offsets[block.transistor][1] * drain)
            out[-1] *= -self._sign * drain
            return Evaluation(block, out[:4], np.vstack([out[4:], out[0] * drain]), chain)

        for block in blocks:
            table, jacobian = kernels.size(theta, self.held, block.geometry)
            chunks = block.chunks
            if block.transistor in offsets:
                chunks = chunks.copy()
                chunks[:, 1] -= self._sign * offsets[block.transistor][0] * chunks[:, 4]
            pending.append((block, jacobian, [kernels.bias[block.quantity](table, rows) for rows in chunks]))
            if len(pending) > _BLOCKS_AHEAD:
                yield finished()
        while pending:
            yield finished()

    def quadratic(self, x: np.ndarray, blocks: Sequence[Block], mismatch: Mismatch = NO_MISMATCH) -> Quadratic:
        """The loss, priors included, in the coordinates. It is infinite where a value or a slope is not finite."""
        count, (x, scatter) = len(self.space.names), self.split(x)
        size = count + len(scatter)
        loss, gradient, hessian = 0.0, np.zeros(size), np.zeros((size, size))
        with np.errstate(all="ignore"):
            for evaluation in self.evaluate(x, blocks, mismatch.offsets(scatter)):
                own, chain = _quadratic_of(evaluation), evaluation.chain
                shared = len(chain)
                loss += own.loss
                gradient[:count] += own.gradient[:shared] @ chain
                hessian[:count, :count] += chain.T @ own.hessian[:shared, :shared] @ chain
                if shared < len(own.gradient):
                    pair = mismatch.place(evaluation.block.transistor, count)
                    gradient[pair] += own.gradient[shared:]
                    hessian[pair, pair] += own.hessian[shared:, shared:]
                    hessian[pair, :count] += own.hessian[shared:, :shared] @ chain
            if not np.isfinite(loss + hessian.sum()):
                return Quadratic(np.inf, np.zeros(len(x) + len(scatter)), np.eye(len(x) + len(scatter)))
        chain, prior, moved = self.space.jacobian(x), self.space.prior, x - self.space.origin
        card = Quadratic(
            loss + moved @ prior @ moved,
            gradient[:count] @ chain + 2 * prior @ moved,
            chain.T @ hessian[:count, :count] @ chain + 2 * prior,
        )
        if not len(scatter):
            return card
        spans, (cost, pull, stiffness) = mismatch.spans, mismatch.prior(scatter)
        across = spans[:, None] * hessian[count:, :count] @ chain
        corner = np.outer(spans, spans) * hessian[count:, count:] + np.diag(stiffness)
        whole = np.block([[card.hessian, across.T], [across, corner]])
        return Quadratic(card.loss + cost, np.concatenate([card.gradient, spans * gradient[count:] + pull]), whole)

    def misfit(self, x: np.ndarray, blocks: Sequence[Block]) -> float:
        """The loss of the nominal model, without its prior."""
        losses = ((own.block.loss, own.seen) for own in self.evaluate(x, blocks))
        return sum(loss.value_and_weights(loss.deviations(seen)[0])[0] for loss, seen in losses)

    def adapt_cutoffs(self, x: np.ndarray, blocks: Sequence[Block], mismatch: Mismatch = NO_MISMATCH) -> float:
        """Set the terms' cutoffs and knees from the deviations at `x`. Returns what the cutoffs take off the loss."""
        x, scatter = self.split(x)
        evaluations = self.evaluate(x, blocks, mismatch.offsets(scatter))
        return adapt(blocks, [own.block.loss.deviations(own.seen)[0] for own in evaluations])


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
