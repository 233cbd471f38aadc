"""Blocks as a few padded arrays, so that the loss is one pure JAX function for loops that stay on the device."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting._plan.space import Chart, Wiring
from fitting._solve.kernels import CHUNK, Structure, terminal_values
from fitting._solve.loss import Block, Loss, in_chunks
from fitting._solve.objective import Objective


class Arrays(NamedTuple):
    """All the numbers of a loss. `chunks` has each quantity's geometries, rows and floors, by chunk."""

    held: Any
    chart: Chart
    origin: Any
    prior: Any
    chunks: list[tuple[Any, Any, Any]]
    loss: Loss


class Program(NamedTuple):
    """The loss's structure. It is hashable, so that compiled code can be kept by it."""

    structure: Structure
    wiring: Wiring

    def loss(self, x: Array, data: Arrays) -> Array:
        theta, seen = self.wiring.theta(x, data.chart, jnp), []
        for quantity, (geometry, rows, floor) in zip(self.structure.quantities, data.chunks, strict=True):
            instance, rows = self.structure.instance(theta, data.held, geometry.T[..., None]), rows.swapaxes(0, 1)
            values = sum(map(jnp.multiply, terminal_values(instance, list(rows[:4]), quantity), rows[4:]))
            seen.append(jnp.arcsinh(values / floor).ravel())
        deviation = data.loss.deviations(jnp.concatenate(seen), jnp)[0]
        return data.loss.value_and_weights(deviation, jnp)[0] + (x - data.origin) @ data.prior @ (x - data.origin)


def bucket(count: int) -> int:
    """The next of 1, 2, 3, 4, 6, 8, 12, 16, ...: the lengths that arrays are padded to."""
    power = 1 << max(count - 1, 0).bit_length()
    return 3 * power // 4 if power >= 4 and count <= 3 * power // 4 else power


def padded(objective: Objective, blocks: Sequence[Block]) -> tuple[Program, Arrays]:
    """The shapes depend only on the buckets of the lengths. Padding has no share in the loss."""
    chunks, losses, row, term = [], [], 0, 0
    for quantity in objective.structure.quantities:
        own, first = [block for block in blocks if block.quantity == quantity], row
        for block in own:
            loss, gap = block.loss, ((0, 2 - min(len(block.loss.rows), 2)), (0, 0))
            rows, stencil = np.pad(loss.rows + row, gap), np.pad(loss.stencil, gap)
            losses.append(loss._replace(rows=rows, stencil=stencil, term=loss.term + term))
            row, term = row + len(block.chunks) * CHUNK, term + len(block.terms)
        count = bucket((row - first) // CHUNK)
        parts = [
            (np.tile(b.geometry, (len(b.chunks), 1)), b.chunks, in_chunks(b.floor[None])[:, 0]) for b in own or blocks
        ]
        geometry, rows, floor = (_stretched(np.concatenate(column), count, 0) for column in zip(*parts, strict=True))
        chunks.append((geometry, rows, floor))
        row = first + count * CHUNK
    whole = Loss(*(np.concatenate(column, axis=-1) for column in zip(*losses, strict=True)))
    # Three deviations for each row hold all the drain targets, so that the rows alone decide the bucket.
    length, terms = max(CHUNK * bucket(-(-len(whole.term) // CHUNK)), 3 * row), bucket(max(8, term))
    loss = Loss(*(_stretched(a, length, -1) for a in whole[:-3]), *(_stretched(a, terms, 0) for a in whole[-3:]))
    loss.share[len(whole.term) :] = 0.0
    space = objective.space
    arrays = Arrays(objective.held, space.chart, space.origin, space.prior, chunks, loss)
    return Program(replace(objective.structure, free=space.names), space.wiring), arrays


def _stretched(array: np.ndarray, length: int, axis: int) -> np.ndarray:
    return array.take(np.arange(length), axis, mode="clip")
