"""Cross-validation over sizes, which decides whether a group of parameters is worth fitting."""

from collections.abc import Callable, Sequence

import numpy as np

from fitting._plan.inputs import inner_sizes
from fitting._plan.samples import Sample
from fitting._solve.loss import Block
from fitting._solve.objective import Objective

_FOLDS = 3


def held_out_loss(
    objective: Objective,
    samples: Sequence[Sample],
    blocks: Sequence[Block],
    refit: Callable[[list[Block]], np.ndarray],
) -> float:
    """The nominal cards' loss on each fold of sizes, after `refit` has fitted the other blocks. Zero with no fold."""
    loss = 0.0
    for fold in folds_of(samples):
        x = refit([block for block in blocks if block.transistor not in fold])
        loss += objective.misfit(objective.split(x)[0], [block for block in blocks if block.transistor in fold])
    return loss


def folds_of(samples: Sequence[Sample]) -> list[set[str]]:
    """Transistors in groups of whole sizes, dealt out in order of length. The four corner sizes are in none."""
    sweeps = [sample for sample in samples if sample.kind == "iv"]
    inner = sorted(inner_sizes(sweeps), key=lambda size: size[::-1])
    folds = [{s.transistor for s in sweeps if s.size in inner[k::_FOLDS]} for k in range(_FOLDS)]
    return [fold for fold in folds if fold]
