"""The loss, for NumPy and JAX alike.

A model value y is seen as t = asinh(y / floor): a logarithm above the noise, so that weak and strong
inversion count alike, and linear within it. A term compares one target on one sample. Its deviations are
d = unit·(Σ stencil·t − target), and it adds strength·(√(Σ share·ρ(d) + knee²) − knee) to the loss.
Beyond the knee the root keeps an odd transistor from ruling the fit, and Cauchy's ρ does the same for an odd point.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fitting._solve.kernels import CHUNK

SMALLEST_ERROR = 1e-4
"""The lowest knee, which keeps the loss smooth at a perfect fit."""
_KNEE, _MANY_SAMPLES = 1.5, 8  # times the median error, for a target with at least so many samples
_OUTLIER_FACTOR = 4.0
_SMALLEST_CUTOFF = 0.05
_NO_CUTOFF = 1e3
_STENCIL = 3


@dataclass
class Term:
    """One target on one sample.

    Attributes:
        index: For each entry of `stencil`, the rows that it multiplies.
        share: Each deviation's weight. They sum to about one.
        one_sided: Only a negative deviation counts.
        relative: The deviation is asinh(unit·Σ stencil·t) − asinh(unit·target): a log ratio, if both are large.
        cutoff: The deviation at which a point counts half. `adapt` may draw it in.
    """

    target_name: str
    index: np.ndarray
    stencil: tuple[float, ...]
    target: np.ndarray
    share: np.ndarray
    unit: np.ndarray | float = 1.0
    strength: float = 1.0
    one_sided: bool = False
    cutoff: float = _NO_CUTOFF
    relative: bool = False


class Loss(NamedTuple):
    """Terms laid end to end. The last axis of each array runs over the deviations, but for the last three.

    Attributes:
        target: Already in its unit, and as an asinh where it is `relative`.
        ceiling: Zero for a one-sided deviation, and otherwise infinite.
        term: The position of each deviation's term in `strength`, `cutoff` and `knee`.
        knee: The RMS deviation below which a term's loss is quadratic.
    """

    rows: Any
    stencil: Any
    target: Any
    unit: Any
    share: Any
    ceiling: Any
    relative: Any
    term: Any
    strength: Any
    cutoff: Any
    knee: Any

    def deviations(self, seen: Any, xp: Any = np) -> tuple[Any, Any]:
        """The deviations, and their derivatives by Σ stencil·t."""
        value = self.unit * (self.stencil * seen[self.rows]).sum(axis=0)
        deviation = xp.where(self.relative, xp.arcsinh(value), value) - self.target
        steepness = self.unit / xp.sqrt(1 + self.relative * value * value)
        return xp.minimum(deviation, self.ceiling), steepness * (deviation < self.ceiling)

    def mean_squares(self, deviation: Any, xp: Any = np) -> Any:
        """Each term's Σ share·ρ(d). Cauchy's ρ is d² for a small deviation, and a logarithm beyond the cutoff."""
        squares = self.share * xp.log1p((deviation / self.cutoff[self.term]) ** 2)
        length = {"minlength" if xp is np else "length": len(self.knee)}
        return self.cutoff**2 * xp.bincount(self.term, squares, **length)

    def value_and_weights(self, deviation: Any, xp: Any = np) -> tuple[Any, Any]:
        """The loss, and the weights ω with which its gradient is Σ ω·d·∂d."""
        root = xp.sqrt(self.mean_squares(deviation, xp) + self.knee**2)
        weights = (self.strength / root)[self.term] * self.share / (1 + (deviation / self.cutoff[self.term]) ** 2)
        return self.strength @ (root - self.knee), weights


@dataclass
class Block:
    """The rows to evaluate for one size and temperature, and the terms that use them.

    Attributes:
        rows: Columns of vd, vg, vs, vb and the four terminals' factors.
        floor: For each row, the value below which it is seen linearly.
        terms: They are read when `loss` is first used.
        transistor: Whose drain current it holds, if it holds a measured one.
    """

    geometry: np.ndarray
    quantity: str
    rows: np.ndarray
    floor: np.ndarray
    terms: list[Term]
    transistor: str | None = None

    def __post_init__(self) -> None:
        self.chunks = in_chunks(self.rows)
        # Terms of single rows come first, since their part of the Hessian is quicker to find.
        self.terms = sorted(self.terms, key=lambda term: len(term.stencil))
        self.singles = sum(len(term.target) for term in self.terms if len(term.stencil) == 1)
        ends = itertools.accumulate((len(term.target) for term in self.terms), initial=0)
        self.spans = list(itertools.starmap(slice, itertools.pairwise(ends)))

    @functools.cached_property
    def loss(self) -> Loss:
        count = self.spans[-1].stop
        rows, stencil, rest = np.zeros((_STENCIL, count), int), np.zeros((_STENCIL, count)), np.empty((6, count))
        for number, (term, span) in enumerate(zip(self.terms, self.spans, strict=True)):
            rows[: len(term.stencil), span] = term.index
            stencil[: len(term.stencil), span] = np.array(term.stencil)[:, None]
            target = (np.arcsinh if term.relative else np.asarray)(term.unit * term.target)
            entries = target, term.unit, term.share, 0.0 if term.one_sided else np.inf, term.relative, number
            for column, own in zip(rest, entries, strict=True):
                column[span] = own
        each = np.array([(term.strength, term.cutoff, SMALLEST_ERROR) for term in self.terms]).T
        width = len(self.terms[-1].stencil)
        columns = [rows[:width], stencil[:width], *rest[:4], rest[4].astype(bool), rest[5].astype(int), *each]
        return Loss(*columns)


def in_chunks(rows: np.ndarray) -> np.ndarray:
    """Rows as whole chunks, shaped (chunks, 8, CHUNK). The last row is repeated as padding."""
    padded = rows.take(np.arange(-(-rows.shape[1] // CHUNK) * CHUNK), axis=1, mode="clip")
    return np.ascontiguousarray(padded.reshape(len(rows), -1, CHUNK).swapaxes(0, 1))


def rows_for(volts: np.ndarray, terminals: str = "d") -> np.ndarray:
    """Rows that ask for the sum over `terminals` at these voltages."""
    factors = np.array([[float(terminal in terminals)] for terminal in "dgsb"])
    return np.vstack([volts, np.broadcast_to(factors, volts.shape)])


def adapt(blocks: Sequence[Block], deviations: Sequence[np.ndarray]) -> float:
    """Set the cutoffs and knees from today's deviations. Returns what the cutoffs take off the loss.

    A cutoff goes well beyond nine tenths of its term's deviations. A target's knee goes among its samples' errors:
    a pure sum of roots would fit some transistors to the last of their random mismatch, and predict others worse.
    """
    relief, errors = 0.0, defaultdict(list)
    for block, deviation in zip(blocks, deviations, strict=True):
        loss = block.loss
        relief += loss.value_and_weights(deviation)[0]
        for number, (term, span) in enumerate(zip(block.terms, block.spans, strict=True)):
            usual = np.sort(np.abs(deviation[span]))[int(0.9 * len(term.target))]
            loss.cutoff[number] = min(max(_SMALLEST_CUTOFF, _OUTLIER_FACTOR * usual), term.cutoff)
        relief -= loss.value_and_weights(deviation)[0]
        for term, square in zip(block.terms, loss.mean_squares(deviation), strict=True):
            errors[term.target_name].append(square**0.5)
    knees = {name: _KNEE * np.median(own) for name, own in errors.items() if len(own) >= _MANY_SAMPLES}
    for block in blocks:
        block.loss.knee[:] = np.fmax(SMALLEST_ERROR, [knees.get(term.target_name, 0.0) for term in block.terms])
    return relief
