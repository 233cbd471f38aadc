"""`fit_many`: the same few parameters for each of many dies, with one set of compiled kernels."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fitting._assess.scores import drain_errors
from fitting._plan.inputs import ModelLike, as_names, checked_weights, starting_model
from fitting._plan.job import make_job
from fitting._plan.planner import Choices, make_plan
from fitting._plan.samples import CURRENTS, Sample
from fitting._read.dataset import Dataset
from fitting._solve.information import on_bound
from fitting._solve.levenberg import levenberg_marquardt
from fitting._solve.loss import Block, rows_for
from fitting._solve.objective import Objective
from fitting._solve.progress import Progress
from fitting._solve.targets import blocks_for
from fitting._solve.threads import one_blas_thread
from fitting.recipes._recipe import recipe_for
from jaxmos import JaxmosError, Model
from jaxmos.analysis._limits import require_whole

_TOLERANCE = 1e-4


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
        free: The parameters to fit.
        bounds: Lowest and highest values by name, in each parameter's own unit, in place of the recipe's.
        weights: For any of the targets that `fit` has. Zero drops one.
        steps: The most steps for each die.
        floor: The smallest current that counts in full, in amperes. By default it follows from the noise.
        progress: Follow a long run on standard error.

    Returns:
        Each die's `params` and `errors` as tables, and all the dies as one `model`.

    Raises:
        JaxmosError: If a die has no point that can be fitted, or an option names what does not exist.

    Examples:
        Three simulated dies, whose thresholds differ:

        >>> import numpy as np
        >>> import fitting, jaxmos
        >>> vg = np.linspace(1.5, 3.0, 31)
        >>> dies = [
        ...     fitting.read({"vg": vg, "vd": 0.05, "id": 2.5e-5 * (vg - vth - 0.025)}, w=10e-6, l=2e-6)
        ...     for vth in (0.68, 0.70, 0.73)
        ... ]
        >>> fits = fitting.fit_many(jaxmos.models.Level1(vto=0.7, kp=1e-4), dies, free=["vto", "kp"])
        >>> fits.params["vto"].round(3).tolist()
        [0.68, 0.7, 0.73]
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
    require_whole(1, steps=steps)
    shown = Progress(progress)
    solved: list[tuple[Any, ...]] = []
    origin, moves = plan.space.origin, np.eye(len(plan.space.origin))
    with one_blas_thread():
        for samples, blocks in zip(dies.values(), groups, strict=True):
            shown.show(f"{len(solved)} of {len(dies)} dies", at_once=not solved)
            quadratic = functools.partial(objective.quadratic, blocks=blocks)
            end = levenberg_marquardt(quadratic, origin, moves, steps=steps, tolerance=_TOLERANCE)
            solved.append((end.x, end.loss, end.converged, _median_errors(objective, end.x, samples, floor)))
    shown.close()
    x, loss, converged, scores = map(np.array, zip(*solved, strict=True))
    theta = plan.space.theta(x)
    index = pd.Index(list(dies), name="die")
    return ManyFits(
        params=pd.DataFrame(np.where(np.isfinite(loss)[:, None], theta, np.nan), index, list(plan.space.names)),
        errors=pd.DataFrame(scores, index, ["on", "log"]).assign(converged=converged, on_bound=on_bound(x).any(axis=1)),
        model=objective.start.replace(**dict(zip(plan.space.names, theta.T, strict=True))),
    )


def _joined(datasets: Dataset | Sequence[Dataset]) -> tuple[Dataset, dict[str, object]]:
    """All points as one dataset, and the die of each transistor in it."""
    if isinstance(datasets, Dataset):
        return datasets, {label: label for label in datasets.points["transistor"].unique()}
    datasets = list(datasets)
    if not datasets or not all(isinstance(data, Dataset) and len(data) for data in datasets):
        raise JaxmosError("Give one dataset from fitting.read for each die, and none that is empty.")
    for data in datasets:
        # Joining would lose a dataset's open questions. Its polarity may still come from the model.
        replace(data, polarity=data.polarity or "nmos").require_complete()
    points = pd.concat([data.points for data in datasets], ignore_index=True)
    dies = np.repeat(np.arange(len(datasets)), [len(data) for data in datasets]).tolist()
    labels = [f"{die}/{label}" for die, label in zip(dies, points["transistor"].tolist(), strict=True)]
    polarities = {data.polarity for data in datasets}
    joined = Dataset(points.assign(transistor=labels), polarities.pop() if len(polarities) == 1 else None)
    return joined, dict(zip(labels, dies, strict=True))


def _median_errors(objective: Objective, x: np.ndarray, samples: Sequence[Sample], floor: float) -> Any:
    """A die's `on` and `log`."""
    sweeps = [sample for sample in samples if sample.kind == "iv"]
    blocks = (
        Block(np.array(list(s.device.values())), CURRENTS, rows_for(s.volts), np.ones(len(s)), []) for s in sweeps
    )
    errors = [drain_errors(s, own.values, floor) for s, own in zip(sweeps, objective.evaluate(x, blocks), strict=True)]
    return np.median(errors, axis=0) if errors else (np.nan, np.nan)
