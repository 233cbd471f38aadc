"""`fit`: one model for a set of measurements."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import jaxmos
from fitting._engine.objective import Objective
from fitting._inputs import ModelLike, as_names, check_targets, checked_count, checked_weights, starting_model
from fitting._job import make_job
from fitting._outcome import result_of
from fitting._plan import Choices, make_plan
from fitting._progress import Progress
from fitting._read.dataset import Dataset
from fitting._result import FitInterrupted, FitResult
from fitting._soundness import Probes, probes_for
from fitting._stages import LM, Runner
from fitting._uncertainty import analyse
from fitting.recipes._recipe import Stage, recipe_for
from jaxmos import JaxmosError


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
    floor: float | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> FitResult:
    """Fit a model to measurements. It needs no starting values, and the same inputs and seed give the same result.

    Args:
        model: A kind such as `"bsim4"`, a model class, or a model. What a model states is where the fit starts.
        data: What `fitting.read` returns.
        recipe: A TOML file. The default is the model's own recipe, or else the generic one.
        free: Fit these parameters and no others, in place of the recipe's stages.
        fixed: Keep these parameters at their starting values.
        bounds: Lowest and highest values, in place of the recipe's.
        weights: For any of the targets id, on, gm, gds, ig, ib, cv, junction_iv and junction_cv. Zero drops one.
        point_weights: One factor for each point of `data`.
        optimiser: For every stage: `"lm"`, `"adam"`, `"lbfgs"`, or any optax optimiser.
        steps: The most steps that a stage may take.
        starts: The number of starting points of the first stage.
        hold_out: A share of the sizes, or a list of transistors, to leave out of the fit and only score.
        screen: Leave out points at compliance, dead devices, and those that contradict their labels.
        freeze_redundant: Hold the parameters that the data do not determine, and fit the others again.
        floor: The smallest current that counts in full, in amperes. By default it follows from the noise.
        seed: For the extra starting points and the sizes held out.
        checkpoint: A file to which the model is saved after each stage.
        progress: Follow a long fit on standard error.

    Raises:
        FitInterrupted: On Ctrl-C. Its `result` is that of the last finished stage.
    """
    model = starting_model(model, data)
    rules = recipe_for(model.kind, recipe)
    weights = checked_weights(rules.weights, weights)
    job = make_job(
        model, data, weights, point_weights=point_weights, hold_out=hold_out, screened=screen, floor=floor, seed=seed
    )
    choices = Choices(None if free is None else as_names(free), as_names(fixed), bounds or {})
    plan = make_plan(model, rules, job.facts, choices)
    stages = _overridden(plan.stages, optimiser, steps, starts)
    objective = Objective(plan.model, plan.space, job.layout, job.quantities)

    def on_stage(x: np.ndarray) -> None:
        if checkpoint is not None:
            jaxmos.save(objective.model_at(x), checkpoint)

    runner = Runner(
        objective, job.fitted, weights, plan.facts, np.random.default_rng(seed), Progress(progress), on_stage
    )
    probes = probes_for(job.fitted, model.sign, job.facts["floor"])
    try:
        _run(runner, stages, probes if rules.sound and free is None else None, freeze_redundant)
        return result_of(job, plan, runner, probes)
    except KeyboardInterrupt:
        if not runner.history:
            raise
        raise FitInterrupted(result_of(job, plan, runner, probes, interrupted=True)) from None
    finally:
        runner.progress.close()


def _overridden(stages: Sequence[Stage], optimiser: Any, steps: int | None, starts: int | None) -> list[Stage]:
    """The stages as the user wants them run, checked before any time is spent."""
    steps, starts = (
        None if n is None else checked_count(name, n) for name, n in (("steps", steps), ("starts", starts))
    )
    if optimiser is not None and optimiser != LM:
        stages = [replace(stage, optimiser=optimiser, steps=None, tolerance=stage.tolerance / 10) for stage in stages]
    elif optimiser == LM:
        stages = [replace(stage, optimiser=LM) for stage in stages]
    stages = [replace(stage, steps=steps or stage.steps) for stage in stages]
    for stage in stages:
        check_targets(stage.targets or ())
        if stage.optimiser != LM:
            from fitting._engine.descent import method_for

            method_for(stage.optimiser)
    return [replace(stages[0], starts=starts or stages[0].starts), *stages[1:]]


def _run(runner: Runner, stages: Sequence[Stage], probes: Probes | None, freeze_redundant: bool) -> None:
    runner.progress.show("compiling", at_once=True)
    runner.drop_absent_currents()
    for number, stage in enumerate(stages, 1):
        runner.run(stage, f"stage {number} of {len(stages)}, {stage.name}")
    if not runner.history:
        raise JaxmosError("No stage has anything to fit in these data. Check the weights, and the recipe's selections.")
    whole = replace(
        stages[-1],
        free=tuple(name for stage in stages for name in stage.free),
        scale=tuple(name for stage in stages for name in stage.scale),
        select=True,
        targets=None,
        starts=1,
    )
    if freeze_redundant:
        runner.frozen.update(analyse(runner.objective, runner.x, runner.blocks_of(whole), ()).redundant)
        runner.run(replace(whole, name="refit"), "refit")
    if probes:
        runner.repair(whole, probes)
    runner.blocks = runner.blocks_of(replace(whole, points=None))
    runner.objective.adapt_cutoffs(runner.x, runner.blocks)
