"""The loss, for NumPy and JAX alike.

A model value y is seen as t = asinh(y / floor): a logarithm above the noise, so that weak and strong
inversion count alike, and linear within it. A term compares one target on one sample. Its deviations are
d = unit·(Σ stencil·t − target), and it adds strength·(√(Σ share·ρ(d) + knee²) − knee) to the loss.
Beyond the knee the root keeps an odd transistor from ruling the fit, and Cauchy's ρ does the same for an odd point.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitting._solve.kernels import CHUNK

SMALLEST_ERROR = 1e-4
"""The lowest knee, which keeps the loss smooth at a perfect fit."""
_KNEE, _MANY_SAMPLES = 1.5, 8  # times the median error, for a target with at least so many samples
_OUTLIER_FACTOR = 4.0
_SMALLEST_CUTOFF = 0.05
_NO_CUTOFF = 1e3


@dataclass
class Term:
    """One target on one sample.

    Attributes:
        index: For each entry of `stencil`, the rows that it multiplies.
        share: Each deviation's weight. They sum to about one.
        one_sided: Only a negative deviation counts.
        cutoff: The deviation at which a point counts half. It may be drawn in, but never beyond its first value.
        knee: The RMS deviation below which the term's loss is quadratic.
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
    knee: float = SMALLEST_ERROR

    def __post_init__(self) -> None:
        self.widest_cutoff = self.cutoff

    def combine(self, values: np.ndarray, chosen: Any = slice(None)) -> np.ndarray:
        """The stencil applied along the last axis of `values`."""
        parts = [c * values.take(rows[chosen], axis=-1) for c, rows in zip(self.stencil, self.index, strict=True)]
        return sum(parts[1:], parts[0])

    def deviations(self, seen: np.ndarray) -> np.ndarray:
        deviation = self.unit * (self.combine(seen) - self.target)
        return np.minimum(deviation, 0.0) if self.one_sided else deviation

    def loss_and_weights(self, deviation: np.ndarray) -> tuple[float, np.ndarray]:
        """The term's loss, and the weights ω with which its gradient is Σ ω·d·∂d."""
        root = (self.share @ cauchy(deviation, self.cutoff) + self.knee**2) ** 0.5
        weights = self.strength / root * self.share / (1 + (deviation / self.cutoff) ** 2)
        return self.strength * (root - self.knee), weights * (deviation < 0) if self.one_sided else weights

    def adapt_cutoff(self, deviation: np.ndarray) -> float:
        """Put the cutoff well beyond nine tenths of today's deviations. Returns by how much that lowers the loss."""
        before = self.loss_and_weights(deviation)[0]
        usual = np.sort(np.abs(deviation))[int(0.9 * len(deviation))]
        self.cutoff = min(max(_SMALLEST_CUTOFF, _OUTLIER_FACTOR * usual), self.widest_cutoff)
        return before - self.loss_and_weights(deviation)[0]


@dataclass
class Block:
    """The rows to evaluate for one size and temperature, and the terms that use them.

    Attributes:
        rows: Columns of vd, vg, vs, vb and the four terminals' factors.
        floor: For each row, the value below which it is seen linearly.
    """

    geometry: np.ndarray
    quantity: str
    rows: np.ndarray
    floor: np.ndarray
    terms: list[Term]

    def __post_init__(self) -> None:
        self.chunks = in_chunks(self.rows)


def in_chunks(rows: np.ndarray) -> np.ndarray:
    """Rows as whole chunks, shaped (chunks, 8, CHUNK). The last row is repeated as padding."""
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % CHUNK)), mode="edge")
    return np.ascontiguousarray(padded.reshape(len(rows), -1, CHUNK).swapaxes(0, 1))


def rows_for(volts: np.ndarray, terminals: str = "d") -> np.ndarray:
    """Rows that ask for the sum over `terminals` at these voltages."""
    factors = np.array([[float(terminal in terminals)] for terminal in "dgsb"])
    return np.vstack([volts, np.broadcast_to(factors, volts.shape)])


def cauchy(deviation: Any, cutoff: Any, xp: Any = np) -> Any:
    """d² for a small deviation, growing only as its logarithm beyond the cutoff."""
    return cutoff**2 * xp.log1p((deviation / cutoff) ** 2)


def adapt_knees(terms: Sequence[Term], deviations: Sequence[np.ndarray]) -> None:
    """Put each target's knee among its samples' errors.

    A pure sum of roots would fit some transistors to the last of their random mismatch, and predict others worse.
    """
    errors = defaultdict(list)
    for term, deviation in zip(terms, deviations, strict=True):
        errors[term.target_name].append(np.sqrt(term.share @ cauchy(deviation, term.cutoff)))
    knees = {name: _KNEE * np.median(own) for name, own in errors.items() if len(own) >= _MANY_SAMPLES}
    for term in terms:
        term.knee = np.fmax(SMALLEST_ERROR, knees.get(term.target_name, 0.0))
