"""`fit_many`: the same few parameters for each of many dies, under one `vmap`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from fitting._assess.scores import drain_errors
from fitting._plan.inputs import ModelLike, as_names, checked_count, checked_weights, starting_model
from fitting._plan.job import make_job
from fitting._plan.planner import Choices, make_plan
from fitting._plan.samples import CURRENTS, Sample
from fitting._read.dataset import Dataset
from fitting._solve.batched import Solved, solve_each
from fitting._solve.information import on_bound
from fitting._solve.kernels import CHUNK
from fitting._solve.loss import Block
from fitting._solve.objective import Objective
from fitting._solve.progress import Progress
from fitting._solve.targets import blocks_for
from fitting._solve.traced import bucket, packed, program_of
from fitting.recipes._recipe import recipe_for
from jaxmos import JaxmosError, Model

_TOLERANCE = 1e-4
_SLOPES_AT_ONCE = 4_000_000  # dies × rows × parameters under one vmap, which bounds the memory


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ManyFits:
    """One fit for each die. `fits[i]` is the model of the i-th, and `len(fits)` their number.

    Attributes:
        params: A row for each die, and a column for each fitted parameter.
        errors: For each die: `on` (%) and `log` (decades), as medians over its transistors; `converged`; and
            whether a parameter ended `on_bound`.
        model: All dies as one model, whose fitted parameters are arrays with an entry for each.
    """

    params: pd.DataFrame
    errors: pd.DataFrame
    model: Model

    def __len__(self) -> int:
        return len(self.params)

    def __getitem__(self, die: int) -> Model:
        return self.model.replace(**self.params.iloc[die].to_dict())

    def __repr__(self) -> str:
        return f"ManyFits({len(self)} dies, {self.errors['converged'].sum()} converged; {', '.join(self.params)})"


def fit_many(
    model: ModelLike,
    datasets: Dataset | Sequence[Dataset],
    *,
    free: Collection[str],
    bounds: Mapping[str, tuple[float, float]] | None = None,
    weights: Mapping[str, float] | None = None,
    steps: int = 60,
    floor: float | None = None,
    progress: bool = True,
) -> ManyFits:
    """Fit the `free` parameters to each die by Levenberg-Marquardt, with the loss that `fit` uses.

    Args:
        model: Where every die starts: best a model that `fit` has made for a typical die.
        datasets: One dataset for each die, or one in which each `transistor` is a die. Nothing is screened out,
            so look at the `errors`.
        free, bounds, weights, steps, floor, progress: As for `fit`.
    """
    data, die_of = _joined(datasets)
    model = starting_model(model, data)
    recipe = recipe_for(model.kind, None)
    weights = checked_weights(recipe.weights, weights)
    job = make_job(model, data, weights, screened=False, floor=floor)
    # The start is a typical die, and a pull towards it would shrink the spread that is being measured.
    plan = make_plan(model, replace(recipe, prior=0.0), job.facts, Choices(as_names(free), (), bounds or {}))
    objective, floor = Objective(plan.model, plan.space, job.layout, job.quantities), job.facts["floor"]
    dies: dict[object, list[Sample]] = {die: [] for die in die_of.values()}
    for sample in job.fitted:
        dies[die_of[sample.transistor]].append(sample)
    groups = [blocks_for(samples, weights, floor, None) for samples in dies.values()]
    if empty := [die for die, blocks in zip(dies, groups, strict=True) if not blocks]:
        raise JaxmosError(f"Die {empty[0]} has no point that can be fitted. Leave it out.")
    solved = _solved(objective, groups, checked_count("steps", steps), Progress(progress))
    theta = np.where(np.isfinite(solved.loss)[:, None], plan.space.theta(solved.x), np.nan)
    params = pd.DataFrame(theta, index=pd.Index(list(dies), name="die"), columns=list(plan.space.names))
    scores = [_median_errors(*own, floor) for own in zip(dies.values(), groups, solved.values, strict=True)]
    errors = pd.DataFrame(scores, params.index, ["on", "log"])
    return ManyFits(
        params=params,
        errors=errors.assign(converged=solved.converged, on_bound=on_bound(solved.x).any(axis=1)),
        model=objective.start.replace(**dict(zip(params, plan.space.theta(solved.x).T, strict=True))),
    )


def _joined(datasets: Dataset | Sequence[Dataset]) -> tuple[Dataset, dict[str, object]]:
    """All points as one dataset, and the die of each transistor in it."""
    if isinstance(datasets, Dataset):
        return datasets, {label: label for label in datasets.points["transistor"].unique()}
    datasets = list(datasets)
    if not datasets or not all(isinstance(data, Dataset) and len(data) for data in datasets):
        raise JaxmosError("Give one dataset from fitting.read for each die, and none that is empty.")
    points = pd.concat([data.points for data in datasets], ignore_index=True)
    dies = np.repeat(np.arange(len(datasets)), [len(data) for data in datasets]).tolist()
    labels = [f"{die}/{label}" for die, label in zip(dies, points["transistor"].tolist(), strict=True)]
    polarities = {data.polarity for data in datasets}
    joined = Dataset(points.assign(transistor=labels), polarities.pop() if len(polarities) == 1 else None)
    return joined, dict(zip(labels, dies, strict=True))


def _solved(objective: Objective, groups: Sequence[Sequence[Block]], steps: int, progress: Progress) -> Solved:
    program, card = program_of(objective)
    dies = packed(groups, program.structure.quantities)
    slopes = len(dies) * sum(chunks.floor.size for chunks in dies[0].chunks) * len(card.origin)
    size = bucket(math.ceil(len(dies) / math.ceil(slopes / _SLOPES_AT_ONCE)))
    batches = []
    for first in range(0, len(dies), size):
        progress.show(f"{first} of {len(dies)} dies", at_once=first == 0)
        batch = [dies[min(i, len(dies) - 1)] for i in range(first, first + size)]
        stacked = jax.tree.map(lambda *arrays: np.stack(arrays), *batch)
        batches.append(jax.device_get(solve_each(program, card, stacked, steps, _TOLERANCE)))
    progress.close()
    return Solved(*(np.concatenate(column)[: len(dies)] for column in zip(*batches, strict=True)))


def _median_errors(samples: Sequence[Sample], blocks: Sequence[Block], values: np.ndarray, floor: float) -> Any:
    """A die's `on` and `log`. `values` begins with its blocks of currents, and each of those ends with the drain's."""
    sweeps = [sample for sample in samples if not sample.kind.endswith("cv")]
    blocks = [block for block in blocks if block.quantity == CURRENTS]
    errors, first = [], 0
    for sample, block in zip(sweeps, blocks, strict=False):
        if sample.kind == "iv" and len(sweeps) == len(blocks) and block.rows[4, -1]:
            biased, end = sample.take(sample.biased), first + len(block.floor)
            errors.append(drain_errors(biased, values[end - len(biased) : end], floor))
        first += len(block.chunks) * CHUNK
    return np.median(errors, axis=0) if errors else (np.nan, np.nan)
