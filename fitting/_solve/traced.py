"""The loss as one pure JAX function of padded arrays, for loops that run wholly on the device."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting._plan.space import Chart, Wiring
from fitting._solve.kernels import CHUNK, Structure, terminal_values
from fitting._solve.loss import Block, cauchy, in_chunks
from fitting._solve.objective import Objective

_STENCIL = 3


class Chunks(NamedTuple):
    """All rows of one quantity. Each array's first axis runs over chunks."""

    geometry: Any
    rows: Any
    floor: Any


class Deviations(NamedTuple):
    """The terms, laid end to end: the fields of `Term` for each deviation, and the number of its term."""

    rows: Any
    stencil: Any
    target: Any
    unit: Any
    share: Any
    cutoff: Any
    one_sided: Any
    term: Any


class Measurements(NamedTuple):
    """Blocks as arrays. Padding has no share in the loss."""

    chunks: tuple[Chunks, ...]
    deviations: Deviations
    strengths: Any
    knees: Any


class Card(NamedTuple):
    """The numbers that turn coordinates into a model, and the pull towards its start."""

    held: Any
    chart: Chart
    origin: Any
    prior: Any


class Program(NamedTuple):
    """The loss's structure. It is hashable, so that compiled code can be kept by it."""

    structure: Structure
    wiring: Wiring

    def values(self, x: Array, card: Card, chunks: Sequence[Chunks]) -> Array:
        """Each row's current or charge, with the quantities laid end to end."""
        theta, results = self.wiring.theta(x, card.chart, jnp), []
        for quantity, own in zip(self.structure.quantities, chunks, strict=True):
            instance = self.structure.instance(theta, card.held, own.geometry.T[..., None])
            rows = jnp.swapaxes(own.rows, 0, 1)
            terminals = terminal_values(instance, rows[:4], quantity)
            results.append(jnp.ravel(sum(value * factor for value, factor in zip(terminals, rows[4:], strict=True))))
        return jnp.concatenate(results)

    def loss(self, x: Array, card: Card, data: Measurements) -> Array:
        return loss_and_weights(deviations_of(self.values(x, card, data.chunks), data), data)[0] + prior_loss(x, card)


def deviations_of(values: Array, data: Measurements) -> Array:
    """`Term.deviations` for all terms at once."""
    d, seen = data.deviations, jnp.arcsinh(values / jnp.concatenate([own.floor.ravel() for own in data.chunks]))
    deviation = d.unit * ((d.stencil * seen[d.rows]).sum(axis=-1) - d.target)
    return jnp.where(d.one_sided & (deviation > 0), 0.0, deviation)


def prior_loss(x: Array, card: Card) -> Array:
    return (x - card.origin) @ card.prior @ (x - card.origin)


def loss_and_weights(deviation: Array, data: Measurements) -> tuple[Array, Array]:
    """`Term.loss_and_weights` for all terms at once."""
    d = data.deviations
    mean_square = jax.ops.segment_sum(d.share * cauchy(deviation, d.cutoff, jnp), d.term, len(data.strengths))
    root = jnp.sqrt(mean_square + data.knees**2)
    weights = (data.strengths / root)[d.term] * d.share / (1 + (deviation / d.cutoff) ** 2)
    return data.strengths @ (root - data.knees), weights


def program_of(objective: Objective) -> tuple[Program, Card]:
    space = objective.space
    return Program(objective.structure, space.wiring), Card(objective.held, space.chart, space.origin, space.prior)


def bucket(count: int) -> int:
    """The next of 1, 2, 3, 4, 6, 8, 12, 16, ...: the lengths that arrays are padded to."""
    power = 1 << max(count - 1, 0).bit_length()
    return 3 * power // 4 if power >= 4 and count <= 3 * power // 4 else power


def packed(groups: Sequence[Sequence[Block]], quantities: Sequence[str]) -> list[Measurements]:
    """Each group of blocks as arrays. All get the same shapes, which depend only on the buckets of their lengths."""
    counts = {
        q: bucket(max(sum(len(b.chunks) for b in blocks if b.quantity == q) for blocks in groups)) for q in quantities
    }
    terms = [[term for block in blocks for term in block.terms] for blocks in groups]
    longest = max(sum(len(term.target) for term in own) for own in terms)
    # Three deviations for each row hold all the drain targets, so that the rows alone decide the bucket.
    length = CHUNK * max(bucket(-(-longest // CHUNK)), 3 * sum(counts.values()))
    return [_measurements(blocks, counts, length, bucket(max(8, *map(len, terms)))) for blocks in groups]


def _measurements(blocks: Sequence[Block], counts: dict[str, int], length: int, terms: int) -> Measurements:
    strengths: list[tuple[float, float]] = []
    chunks, parts, first_row = [], [], 0
    for quantity, count in counts.items():
        own, row = [block for block in blocks if block.quantity == quantity], first_row
        for block in own:
            for term in block.terms:
                gap = ((0, 0), (0, _STENCIL - len(term.stencil)))
                stencil = np.broadcast_to(term.stencil, term.index.T.shape)
                rest = (term.target, term.unit, term.share, term.cutoff, term.one_sided, len(strengths))
                parts.append((np.pad(term.index.T + row, gap), np.pad(stencil, gap), *np.broadcast_arrays(*rest)))
                strengths.append((term.strength, term.knee))
            row += len(block.chunks) * CHUNK
        chunks.append(_chunks(own or blocks[:1], count))
        first_row += count * CHUNK
    deviations = Deviations(*(_padded(np.concatenate(column), length) for column in zip(*parts, strict=True)))
    deviations.share[sum(len(part[0]) for part in parts) :] = 0.0
    return Measurements(tuple(chunks), deviations, *np.transpose(strengths + [(0.0, 1.0)] * (terms - len(strengths))))


def _chunks(blocks: Sequence[Block], count: int) -> Chunks:
    parts = [(np.tile(b.geometry, (len(b.chunks), 1)), b.chunks, in_chunks(b.floor[None])[:, 0]) for b in blocks]
    return Chunks(*(_padded(np.concatenate(column)[:count], count) for column in zip(*parts, strict=True)))


def _padded(array: np.ndarray, length: int) -> np.ndarray:
    return array[np.minimum(np.arange(length), len(array) - 1)]
