"""Each transistor's own threshold and gain, which take up random scatter so that it does not bend the card.

A transistor's drain current is exp(γ)·Id(Vg − δ), whatever the model. δ and γ have a prior that narrows with the root
of the gate's area (Pelgrom, Duinmaijer and Welbers, 1989), down to what the sites of one wafer usually differ by.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitting._plan.facts import Facts
from fitting._plan.samples import Sample

Offsets = Mapping[Any, np.ndarray]
"""For each transistor: δ in volts, positive if it is harder to turn on, and γ."""

_THRESHOLD_FOR_OXIDE = 1.0  # V·m for each m of oxide, as 1 mV·µm for each nm
_GAIN = 1.5e-8  # m, as 1.5 %·µm
_BETWEEN_SITES = (2e-3, 0.01)  # of the largest gate voltage, and of the gain
_WIDEST = (0.05, 0.1)
_REACH = 20.0  # standard deviations, from one bound to the other
_KNEE = 1.0


@dataclass(frozen=True)
class Mismatch:
    """Two coordinates between 0 and 1 for each transistor, at one half if it has no offset.

    Attributes:
        spans: The range of each offset.
        strength: The loss of an offset of one standard deviation.
    """

    transistors: dict[Any, int]
    spans: np.ndarray
    strength: float

    @property
    def origin(self) -> np.ndarray:
        return np.full(len(self.spans), 0.5)

    @property
    def sigmas(self) -> np.ndarray:
        """The standard deviations to expect of δ and γ, with a row for each transistor."""
        return self.spans.reshape(-1, 2) / _REACH

    def place(self, transistor: str | None, first: int = 0) -> slice:
        """Where a transistor's coordinates are, if these begin at `first`."""
        return slice(at := first + 2 * self.transistors[transistor], at + 2)

    def offsets(self, x: np.ndarray) -> Offsets:
        return dict(zip(self.transistors, ((x - 0.5) * self.spans).reshape(-1, 2), strict=True)) if len(x) else {}

    def prior(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Its loss, gradient and diagonal Hessian. Beyond a standard deviation it grows only in proportion."""
        sigmas = _REACH * (x - 0.5)
        root = np.sqrt(1 + (sigmas / _KNEE) ** 2)
        weight = 2 * self.strength * _REACH / root
        return 2 * self.strength * _KNEE**2 * (root - 1).sum(), weight * sigmas, weight * _REACH


NO_MISMATCH = Mismatch({}, np.empty(0), 0.0)


def areas_of(samples: Sequence[Sample]) -> dict[str, float]:
    """The gate area of each transistor with sweeps, all copies together."""
    return {s.transistor: s.device["w"] * s.device["l"] * s.device["m"] for s in samples if s.kind == "iv"}


def mismatch_for(samples: Sequence[Sample], facts: Facts, weight: float) -> Mismatch:
    """`weight` is the loss if every transistor is one standard deviation off in one respect."""
    areas = areas_of(samples)
    if not (weight and areas):
        return NO_MISMATCH
    local = np.outer(np.array(list(areas.values())) ** -0.5, (_THRESHOLD_FOR_OXIDE * facts["tox_guess"], _GAIN))
    units = np.array([max(facts["vgs_max"], 0.5), 1.0])
    sigmas = np.minimum(np.hypot(local, units * _BETWEEN_SITES), units * _WIDEST)
    return Mismatch({name: i for i, name in enumerate(areas)}, _REACH * sigmas.ravel(), weight / len(areas))
