"""Cross-validation over sizes, which decides whether a group of parameters is worth fitting."""

from collections.abc import Callable, Sequence

import numpy as np

from fitting._plan.inputs import inner_sizes
from fitting._plan.samples import Sample
from fitting._solve.loss import Block
from fitting._solve.objective import Objective

_FOLDS = 3
_WORTHWHILE = 0.005  # of the held-out loss

Refit = Callable[[np.ndarray, list[Block]], np.ndarray]
"""From a start and the blocks to fit, to the coordinates where that fit ends."""


class Trial:
    """One card for each fold, which is fitted without that fold's sizes and grows with each group that is kept."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.folds = folds_of(samples)
        self.cards: list[np.ndarray] = []

    def refitted(self, starts: Sequence[np.ndarray], blocks: Sequence[Block], refit: Refit) -> list[np.ndarray]:
        pairs = zip(starts, self.folds, strict=True)
        return [refit(x, [block for block in blocks if block.transistor not in fold]) for x, fold in pairs]

    def keeps(self, objective: Objective, blocks: Sequence[Block], refit: Refit) -> bool:
        """Whether refitting lowers the nominal cards' loss on the sizes that they were not fitted to."""

        def held_out_loss(cards: Sequence[np.ndarray]) -> float:
            held = ([block for block in blocks if block.transistor in fold] for fold in self.folds)
            return sum(objective.misfit(objective.split(x)[0], own) for x, own in zip(cards, held, strict=True))

        grown = self.refitted(self.cards, blocks, refit)
        if kept := held_out_loss(grown) < (1 - _WORTHWHILE) * held_out_loss(self.cards):
            self.cards = grown
        return kept


def folds_of(samples: Sequence[Sample]) -> list[set[str]]:
    """Transistors in groups of whole sizes, dealt out in order of length. The four corner sizes are in none."""
    sweeps = [sample for sample in samples if sample.kind == "iv"]
    inner = sorted(inner_sizes(sweeps), key=lambda size: size[::-1])
    folds = [{s.transistor for s in sweeps if s.size in inner[k::_FOLDS]} for k in range(_FOLDS)]
    return [fold for fold in folds if fold]
