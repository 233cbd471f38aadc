"""Running a plan's stages, and repairing what they leave unsound."""

import functools
import os
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import jaxmos
from fitting._plan.facts import Facts
from fitting._plan.samples import Sample
from fitting._plan.space import limits_of
from fitting._solve.kernels import CHUNK
from fitting._solve.levenberg import Outcome, levenberg_marquardt
from fitting._solve.loss import Block
from fitting._solve.objective import Objective
from fitting._solve.probes import Probes
from fitting._solve.progress import Progress
from fitting._solve.targets import blocks_for
from fitting.recipes._expressions import evaluate
from fitting.recipes._recipe import Stage
from jaxmos import ConvergenceError, Device
from jaxmos._inputs import ZERO_CELSIUS

LM = "lm"
_STEPS = {True: 200, False: 2000}  # with Levenberg-Marquardt, and with an optax optimiser
_SCATTER = 0.15  # of a parameter's range, between the starts
_CUTOFF_ROUNDS, _WORTH_ANOTHER_ROUND = 4, 0.1
_REPAIR_ROUNDS, _REPAIR_STEPS, _REPAIRS_AT_ONCE = 10, 25, 12
_DEAREST_REPAIR, _CHEAP_REPAIR = 1.5, 0.02  # a factor on the loss, and a rise beyond that
_FIRST_PENALTY, _PENALTY_GROWTH = 0.05, 3.0


@dataclass
class Runner:
    """A fit under way. `x`, `blocks` and `history` change together, and only when a stage has finished."""

    objective: Objective
    samples: Sequence[Sample]
    weights: Mapping[str, float]
    facts: Facts
    random: np.random.Generator
    progress: Progress
    checkpoint: str | os.PathLike[str] | None
    frozen: set[int] = field(default_factory=set)
    absent: list[str] = field(default_factory=list)
    history: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.x = self.objective.space.origin
        self.blocks: list[Block] = []

    def drop_absent_currents(self) -> None:
        """Give no weight to a gate or body current that is measured, but that the model does not have."""
        for name in ("ig", "ib"):
            if self.facts[f"has_{name}"] and self.weights[name]:
                blocks = blocks_for(self.samples, {name: 1.0}, self.facts["floor"], CHUNK)
                if not any(e.values.any() or e.slopes.any() for e in self.objective.evaluate(self.x, blocks)):
                    self.weights = {**self.weights, name: 0.0}
                    self.absent.append(name)

    def blocks_of(self, stage: Stage) -> list[Block]:
        """What a stage fits. It is empty if the data hold none of that."""
        weights = {name: w for name, w in self.weights.items() if stage.targets is None or name in stage.targets}
        samples = self.samples if stage.select is True else [self._selected(s, stage) for s in self.samples]
        return blocks_for(samples, weights, self.facts["floor"], stage.points)

    def run(self, stage: Stage, label: str, penalties: Sequence[Block] = ()) -> None:
        blocks, moves = self.blocks_of(stage), self.objective.space.moves(stage.free, stage.scale, self.frozen)
        if not blocks or not moves.size:
            return
        if self.history:
            self.objective.adapt_cutoffs(self.x, blocks)
        outcome = self._optimise(stage, self.x, [*blocks, *penalties], moves, label)
        # Outliers stand out further as the fit improves, so the cutoffs are drawn in while that changes the loss.
        for _ in range(0 if penalties or not outcome.converged else _CUTOFF_ROUNDS):
            if self.objective.adapt_cutoffs(outcome.x, blocks) < _WORTH_ANOTHER_ROUND * outcome.loss:
                break
            again = self._optimise(replace(stage, starts=1), outcome.x, blocks, moves, label)
            outcome = again._replace(steps=outcome.steps + again.steps)
        if not np.isfinite(outcome.loss):
            raise self._failure(stage, blocks)
        record = {
            "name": stage.name,
            "optimiser": stage.optimiser if isinstance(stage.optimiser, str) else "optax",
            "parameters": moves.shape[1],
            "points": sum(len(block.floor) for block in blocks),
            "steps": outcome.steps,
            "loss": outcome.loss,
            "converged": outcome.converged,
        }
        self.x, self.blocks, self.history = outcome.x, blocks, [*self.history, record]
        if self.checkpoint is not None:
            jaxmos.save(self.objective.model_at(self.x), self.checkpoint)

    def repair(self, stage: Stage, probes: Probes) -> None:
        """Repeat a stage with ever stiffer penalties at the probes that fail, until none does.

        A repair that ruins the fit is undone, and the faults are left to be reported.
        """
        stage = replace(stage, name="soundness", optimiser=LM, steps=_REPAIR_STEPS, starts=1)
        penalties: dict[bytes, Block] = {}
        before, blocks = (self.x, self.history), self.blocks_of(stage)
        allowed = _DEAREST_REPAIR * self.objective.quadratic(self.x, blocks).loss + _CHEAP_REPAIR
        for attempt in range(_REPAIR_ROUNDS):
            failing = {f.repair.geometry.tobytes(): f.repair for f in probes.faults(self.objective, self.x) if f.repair}
            if not failing:
                return
            for key in list(failing)[:_REPAIRS_AT_ONCE]:
                strength = _FIRST_PENALTY * _PENALTY_GROWTH**attempt
                terms = [replace(term, strength=strength) for term in failing[key].terms]
                penalties[key] = replace(failing[key], terms=terms)
            self.run(stage, "soundness", list(penalties.values()))
            if self.objective.quadratic(self.x, blocks).loss > allowed:
                self.x, self.history = before
                return

    def _selected(self, sample: Sample, stage: Stage) -> Sample:
        known: Any = (sample.device, sample.columns, self.facts, self.objective.start.params)
        chosen = evaluate(stage.select, ChainMap(*known))
        return sample.take(np.broadcast_to(chosen, len(sample)).astype(bool))

    def _optimise(self, stage: Stage, x: np.ndarray, blocks: Sequence[Block], moves: np.ndarray, label: str) -> Outcome:
        def on_step(count: int, loss: float) -> None:
            self.progress.show(f"{label}: step {count}, loss {loss:.5f}")

        scatter = self.random.normal(0.0, _SCATTER, (stage.starts - 1, moves.shape[1]))
        starts = [x, *(x + np.clip(scatter, *limits_of(moves, x)) @ moves.T)]
        is_lm = isinstance(stage.optimiser, str) and stage.optimiser == LM
        options: dict[str, Any] = {"steps": stage.steps or _STEPS[is_lm], "tolerance": stage.tolerance}
        if not is_lm:
            from fitting._solve.descent import descend

            return descend(self.objective, blocks, starts, moves, stage.optimiser, on_step=on_step, **options)
        quadratic = functools.partial(self.objective.quadratic, blocks=blocks)
        outcomes = [levenberg_marquardt(quadratic, start, moves, on_step=on_step, **options) for start in starts]
        return min(outcomes, key=lambda outcome: outcome.loss)

    def _failure(self, stage: Stage, blocks: Sequence[Block]) -> ConvergenceError:
        *layout, temp_c = np.array([block.geometry for block in blocks]).T
        device = Device(**dict(zip(self.objective.structure.layout, layout, strict=True)))
        problems = self.objective.model_at(self.x).problems(device, temp_c + ZERO_CELSIUS)
        reason = problems[0] if problems else "Check the starting values, the bounds and the sizes."
        return ConvergenceError(f"The model or its slope is not finite where stage '{stage.name}' starts. {reason}")
