"""`fit`: one model for a set of measurements."""

import os
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from fitting._assess.misfits import MisfitWarning, misfits
from fitting._assess.outcome import assess
from fitting._plan.inputs import ModelLike, as_names, checked_weights, starting_model, uncorrected
from fitting._plan.job import Job, make_job
from fitting._plan.modules import recipe_of
from fitting._plan.planner import Choices, Plan, make_plan
from fitting._plan.unknown_size import with_size
from fitting._read.dataset import Dataset
from fitting._result import FitInterrupted, FitResult
from fitting._solve.progress import Progress
from fitting._solve.selection import completed
from fitting._solve.solution import Method, Solution, solve
from fitting._solve.threads import one_blas_thread
from fitting._solve.widening import solve_with_room
from jaxmos import ConvergenceError, JaxmosError, Model
from jaxmos._inputs import ZERO_CELSIUS


def fit(
    model: ModelLike,
    data: Dataset,
    *,
    recipe: str | os.PathLike[str] | None = None,
    free: Collection[str] | None = None,
    fixed: Collection[str] = (),
    bounds: Mapping[str, tuple[float, float]] | None = None,
    weights: Mapping[str, float] | None = None,
    point_weights: Any = None,
    optimiser: Any = None,
    steps: int | None = None,
    starts: int | None = None,
    hold_out: float | Collection[str] | None = None,
    screen: bool = True,
    freeze_redundant: bool = False,
    correct: bool = False,
    floor: float | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> FitResult:
    """Fit a model to measurements. It needs no starting values, and the same inputs and seed give the same result.

    Args:
        model: A kind such as `"bsim4"`, a Verilog-A file, a model class, or a model. What a model states is where
            the fit starts.
        data: What `fitting.read` returns. One part of unknown size gets a size from its gain, which a note gives.
        recipe: A TOML file. The default is the model's own recipe, or else the generic one.
        free: Fit these parameters and no others, in place of the recipe's stages.
        fixed: Keep these parameters at their starting values.
        bounds: Lowest and highest values by name, in each parameter's own unit, in place of the recipe's.
        weights: For any of the targets id, on, gm, gds, gain, ig, ib, cv, junction_iv and junction_cv. Zero drops one.
        point_weights: One factor for each point of `data`.
        optimiser: For every stage: `"lm"`, `"adam"`, `"lbfgs"`, or any optax optimiser.
        steps: The most steps that a stage may take.
        starts: The number of starting points of the first stage.
        hold_out: A share of the sizes, or a list of transistors, to leave out of the fit and only score.
        screen: Leave out points at compliance, dead devices, and those that contradict their labels.
        freeze_redundant: Hold the parameters that the data do not determine, and fit the others again.
        correct: Then train a small network that multiplies the current, and keep it if it helps on sizes left out.
            The result's `model` is then a `jaxmos.effects.Corrected`, and `plain` is the result without it.
        floor: The smallest current that counts in full, in amperes. By default it follows from the noise.
        seed: For the extra starting points, the sizes held out and the correction.
        checkpoint: A file to which the model is saved after each stage.
        progress: Follow a long fit on standard error.

    Returns:
        The fitted `model`, with its `errors`, the `uncertainty` of its parameters and a `verdict`. Its `save` writes
        the card and the report.

    Raises:
        JaxmosError: If the data lack something that a fit needs, or an option names what does not exist.
        ConvergenceError: If the model gives no finite current where a stage starts.
        FitInterrupted: On Ctrl-C. Its `result` is that of the last finished stage.

    Examples:
        A simulated transfer curve in the linear region, with a threshold of 0.7 V and a gain of 100 µA/V²:

        >>> import numpy as np
        >>> import fitting
        >>> vg = np.linspace(1.5, 3.0, 31)
        >>> data = fitting.read({"vg": vg, "vd": 0.05, "id": 2.5e-5 * (vg - 0.725)}, w=10e-6, l=2e-6)
        >>> result = fitting.fit("level1", data, free=["vto", "kp"])
        >>> print(f"{result.model.params.vto:.2f} V, {result.model.params.kp:.1e} A/V²")
        0.70 V, 1.0e-04 A/V²
        >>> [path.name for path in result.save("fitted")]
        ['model.json', 'model.lib', 'report.html', 'result.json', 'points.npz']
    """
    model, start_notes = uncorrected(model)
    data, size_notes = with_size(data, model) if free is None else (data, ())
    model = starting_model(model, data)
    rules = recipe_of(model, recipe)
    weights = checked_weights(rules.weights, weights)
    job_for = partial(make_job, model, data, weights, point_weights=point_weights, screened=screen, floor=floor)
    job = job_for(hold_out=hold_out, seed=seed)
    choices = Choices(None if free is None else as_names(free), as_names(fixed), bounds or {})
    how = Method(optimiser, steps, starts, freeze_redundant, seed)

    def solved(job: Job, checkpoint: str | os.PathLike[str] | None) -> tuple[Plan, Solution, Sequence[str]]:
        own = completed(
            model, rules, job, choices, lambda plan: solve(job, plan, Method(seed=seed), Progress(progress), None)
        )
        return solve_with_room(
            lambda room: make_plan(model, own, job.facts, replace(choices, room=room)),
            lambda plan: solve(job, plan, how, Progress(progress), checkpoint),
        )

    def fitted_without(transistors: Collection[str]) -> Model:
        held = [sample.transistor for sample, own in zip(job.samples, job.status, strict=True) if own == "held out"]
        with one_blas_thread():
            solution = solved(job_for(hold_out=[*held, *transistors]), None)[1]
        if solution.interrupted:
            raise KeyboardInterrupt
        return solution.objective.model_at(solution.x)

    with one_blas_thread(), _cold_explained(job):
        plan, solution, bound_notes = solved(job, checkpoint)
        found = assess(job, plan, solution)
    lacking = misfits(job.fitted, found.prediction["id"].to_numpy(), job.facts["floor"])
    for sentence in lacking:
        warnings.warn(sentence, MisfitWarning, stacklevel=2)
    result = replace(FitResult(**vars(found)), notes=(*start_notes, *size_notes, *lacking, *bound_notes, *found.notes))
    if solution.interrupted:
        raise FitInterrupted(result)
    return _corrected(job, result, fitted_without, seed, Progress(progress)) if correct else result


def _corrected(
    job: Job, plain: FitResult, fitted_without: Callable[[Collection[str]], Model], seed: int, progress: Progress
) -> FitResult:
    from fitting._correct.choice import Fold, correct, declined, folds_of  # here, since most fits need no optax

    try:
        try:
            folds = [Fold(transistors, fitted_without(transistors)) for transistors in folds_of(job)]
        except JaxmosError as error:
            return declined(plain, f"its test needs a fit without a third of the sizes, which failed ({error})")
        return correct(job, plain, folds, seed, progress)
    except KeyboardInterrupt:
        notes = (*plain.notes, "The correction was interrupted. This is the finished fit without it.")
        raise FitInterrupted(replace(plain, notes=notes, interrupted=True)) from None
    finally:
        progress.close()


@contextmanager
def _cold_explained(job: Job) -> Iterator[None]:
    """Most models overflow at a few kelvins, and would otherwise blame the starting values."""
    try:
        yield
    except ConvergenceError as error:
        if not job.facts["cryogenic"]:
            raise
        kelvin = min(sample.device["temp_c"] for sample in job.fitted) + ZERO_CELSIUS
        raise ConvergenceError(
            f"{error} The likely cause is the temperature, {kelvin:.3g} K. The surface model works there, and so "
            "does a new bsim4 card, with tnom left to the fit."
        ) from None
