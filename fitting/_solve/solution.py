"""`solve`: a plan's stages in turn, and then the repair of what they leave unsound."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fitting._plan.inputs import check_targets
from fitting._plan.job import Job
from fitting._plan.planner import Plan
from fitting._solve.information import analyse
from fitting._solve.loss import Block
from fitting._solve.mismatch import Offsets
from fitting._solve.objective import Objective
from fitting._solve.probes import ESSENTIAL, Probes, probes_for
from fitting._solve.progress import Progress
from fitting._solve.stages import LM, Runner
from fitting.recipes._recipe import Stage
from jaxmos import JaxmosError
from jaxmos.analysis._limits import require_whole


class Method(NamedTuple):
    """How the user wants the stages run. The fields are arguments of `fit`."""

    optimiser: Any = None
    steps: int | None = None
    starts: int | None = None
    freeze_redundant: bool = False
    seed: int = 0


class Solution(NamedTuple):
    """Where a fit ended.

    Attributes:
        x: The coordinates of the fitted model, of which `frozen` were held.
        blocks: The terms of the loss, on all the fitted points.
        absent: Measured currents that the model does not have.
        history: A record of each finished stage.
        declined: Parameters of optional stages that did not lower the error on sizes left out.
        offsets: Each transistor's mismatch, if a stage allowed for it.
    """

    objective: Objective
    x: np.ndarray
    blocks: list[Block]
    frozen: set[int]
    absent: list[str]
    history: list[dict[str, Any]]
    probes: Probes | None
    interrupted: bool
    declined: Sequence[str] = ()
    offsets: Offsets = {}  # noqa: RUF012  (never changed)


def solve(job: Job, plan: Plan, how: Method, progress: Progress, checkpoint: str | os.PathLike[str] | None) -> Solution:
    """Run the plan. After Ctrl-C, the solution is that of the last finished stage."""
    stages = _overridden(plan.stages, how.optimiser, how.steps, how.starts)
    objective = Objective(plan.model, plan.space, job.layout, job.quantities)
    run = Runner(objective, job.fitted, job.weights, plan.facts, np.random.default_rng(how.seed), progress, checkpoint)
    probes, interrupted = probes_for(job.fitted, plan.model.sign, job.facts["floor"]), False
    try:
        _run(run, stages, probes if plan.repairs else None, how.freeze_redundant)
        offsets = run.offsets()
    except KeyboardInterrupt:
        if not run.history:
            raise
        interrupted, offsets = True, {}
    finally:
        progress.close()
    ends = run.objective, run.x, run.blocks, run.frozen, run.absent, run.history
    return Solution(*ends, probes, interrupted, run.declined, offsets)


def _overridden(stages: Sequence[Stage], optimiser: Any, steps: int | None, starts: int | None) -> list[Stage]:
    """The stages as the user wants them run, checked before any time is spent."""
    require_whole(1, **{name: n for name, n in dict(steps=steps, starts=starts).items() if n is not None})
    if optimiser is not None and optimiser != LM:
        stages = [replace(stage, optimiser=optimiser, steps=None, tolerance=stage.tolerance / 10) for stage in stages]
    elif optimiser == LM:
        stages = [replace(stage, optimiser=LM) for stage in stages]
    stages = [replace(stage, steps=steps or stage.steps) for stage in stages]
    for stage in stages:
        check_targets(stage.targets or ())
        if stage.optimiser != LM:
            from fitting._solve.descent import method_for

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
        optional=False,
    )
    if freeze_redundant:
        runner.frozen.update(analyse(runner.objective, runner.x, runner.blocks_of(whole), ()).redundant)
        runner.run(replace(whole, name="refit"), "refit")
    if probes:
        runner.repair(whole, probes)
        # Level 3 has a bump in gm/Id by its nature. What a model cannot be rid of must not stop the other repairs.
        left = {fault.check for fault in probes.faults(runner.objective, runner.x)}
        if left.intersection(ESSENTIAL) and left.difference(ESSENTIAL):
            runner.repair(whole, replace(probes, only=ESSENTIAL))
    runner.blocks = runner.blocks_of(replace(whole, points=None))
    runner.objective.adapt_cutoffs(runner.x, runner.blocks)
