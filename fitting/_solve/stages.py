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
from fitting._solve.mismatch import NO_MISMATCH, Mismatch, Offsets, mismatch_for
from fitting._solve.objective import Objective
from fitting._solve.probes import Probes
from fitting._solve.progress import Progress
from fitting._solve.targets import blocks_for, with_design_chords
from fitting._solve.trial import held_out_loss
from fitting.recipes._expressions import evaluate
from fitting.recipes._recipe import Stage
from jaxmos import ConvergenceError, Device
from jaxmos._inputs import ZERO_CELSIUS

LM = "lm"
_STEPS = {True: 200, False: 2000}  # with Levenberg-Marquardt, and with an optax optimiser
_SCATTER = 0.15  # of a parameter's range, between the starts
_CUTOFF_ROUNDS, _WORTH_ANOTHER_ROUND = 4, 0.1
_REPAIR_ROUNDS, _REPAIR_STEPS, _REPAIRS_AT_ONCE = 12, 15, 12
_DEAREST_REPAIR, _CHEAP_REPAIR = 1.5, 0.02  # a factor on the loss, and a rise beyond that
_TRIAL_STEPS = 8
_LOOSE = 0.02  # of the prior on the offsets, when they are measured for the report
# A penalty starts soft: it aims well past what its check asks, and the repair ends as soon as the check passes.
_FIRST_PENALTY, _PENALTY_GROWTH = 0.02, 2.5


@dataclass
class Runner:
    """A fit under way. `x`, `blocks` and `history` change together, and only when a stage has finished.

    Attributes:
        scatter: The coordinates of `mismatch`, as the last stage that allowed for it left them.
        declined: What optional stages offered in vain. `objective` and `x` no longer hold it.
    """

    objective: Objective
    samples: Sequence[Sample]
    weights: Mapping[str, float]
    facts: Facts
    random: np.random.Generator
    progress: Progress
    checkpoint: str | os.PathLike[str] | None
    frozen: set[int] = field(default_factory=set)
    absent: list[str] = field(default_factory=list)
    declined: list[str] = field(default_factory=list)
    history: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.x = self.objective.space.origin
        self.blocks: list[Block] = []
        self.samples = [with_design_chords(sample, self.facts["floor"]) for sample in self.samples]
        self.mismatch = NO_MISMATCH
        self.scatter = np.empty(0)
        self._made: dict[Any, list[Block]] = {}
        self._to_beat: tuple[list[Block], float] | None = None
        self._freed: tuple[tuple[str, ...], tuple[str, ...]] = (), ()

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
        points = stage.points if stage.points and stage.points < max(map(len, self.samples)) else None
        if (key := (stage.targets, stage.select, points)) not in self._made:
            weights = {name: w for name, w in self.weights.items() if stage.targets is None or name in stage.targets}
            samples = self.samples if stage.select is True else [self._selected(s, stage) for s in self.samples]
            self._made[key] = blocks_for(samples, weights, self.facts["floor"], points)
        return self._made[key]

    def run(self, stage: Stage, label: str, penalties: Sequence[Block] = ()) -> None:
        blocks = self.blocks_of(stage)
        if not blocks or not self.objective.space.moves(stage.free, stage.scale, self.frozen).size:
            return
        weight = evaluate(stage.mismatch, self.facts) if stage.optimiser == LM else 0.0
        mismatch = mismatch_for(self.samples, self.facts, weight)
        start = np.concatenate([self.x, self.scatter if len(self.scatter) == len(mismatch.spans) else mismatch.origin])
        if self.history:
            self.objective.adapt_cutoffs(start, blocks, mismatch)
        if stage.optional and not self._is_worthwhile(stage, start, blocks, mismatch, label):
            return
        outcome = self._optimise(stage, start, [*blocks, *penalties], mismatch, label)
        # Outliers stand out further as the fit improves, so the cutoffs are drawn in while that changes the loss.
        for _ in range(0 if penalties or not outcome.converged else _CUTOFF_ROUNDS):
            if self.objective.adapt_cutoffs(outcome.x, blocks, mismatch) < _WORTH_ANOTHER_ROUND * outcome.loss:
                break
            again = self._optimise(replace(stage, starts=1), outcome.x, blocks, mismatch, label)
            outcome = again._replace(steps=outcome.steps + again.steps)
        if not np.isfinite(outcome.loss):
            raise self._failure(stage, blocks)
        record = {
            "name": stage.name,
            "optimiser": stage.optimiser if isinstance(stage.optimiser, str) else "optax",
            "parameters": self.objective.space.moves(stage.free, stage.scale, self.frozen).shape[1],
            "points": sum(len(block.floor) for block in blocks),
            "steps": outcome.steps,
            "loss": outcome.loss,
            "converged": outcome.converged,
        }
        x, scatter = self.objective.split(outcome.x)
        if len(scatter):
            self.mismatch, self.scatter = mismatch, scatter
        self._freed = (*self._freed[0], *stage.free), (*self._freed[1], *stage.scale)
        self._to_beat = None
        self.x, self.blocks, self.history = x, blocks, [*self.history, record]
        if self.checkpoint is not None:
            jaxmos.save(self.objective.model_at(self.x), self.checkpoint)

    def repair(self, stage: Stage, probes: Probes) -> None:
        """Repeat a stage with ever stiffer penalties at the probes that fail, until none does.

        A repair that ruins the fit is undone, and the faults are left to be reported.
        """
        stage = replace(stage, name="soundness", optimiser=LM, steps=_REPAIR_STEPS, starts=1)
        penalties: dict[bytes, Block] = {}
        before, blocks = (self.x, self.scatter, self.history), self.blocks_of(stage)
        for attempt in range(_REPAIR_ROUNDS):
            failing = {f.repair.geometry.tobytes(): f.repair for f in probes.faults(self.objective, self.x) if f.repair}
            if not failing:
                return
            if not attempt:
                allowed = _DEAREST_REPAIR * self.objective.quadratic(self.x, blocks).loss + _CHEAP_REPAIR
            for key in list(failing)[:_REPAIRS_AT_ONCE]:
                strength = _FIRST_PENALTY * _PENALTY_GROWTH**attempt
                terms = [replace(term, strength=strength) for term in failing[key].terms]
                penalties[key] = replace(failing[key], terms=terms)
            self.run(stage, "soundness", list(penalties.values()))
            if self.objective.quadratic(self.x, blocks).loss > allowed:
                self.x, self.scatter, self.history = before
                return

    def offsets(self) -> Offsets:
        """How far each transistor is from the finished card. The prior is all but left out, as it would shrink them."""
        if not len(self.scatter):
            return {}
        loose = replace(self.mismatch, strength=_LOOSE * self.mismatch.strength)
        stage = Stage(targets=("id", "on"), points=CHUNK, steps=_TRIAL_STEPS, tolerance=0.02)
        outcome = self._optimise(
            stage, np.concatenate([self.x, self.scatter]), self.blocks_of(stage), loose, "mismatch"
        )
        return loose.offsets(self.objective.split(outcome.x)[1])

    def _is_worthwhile(self, stage: Stage, x: np.ndarray, blocks: list[Block], mismatch: Mismatch, label: str) -> bool:
        """Try what an optional stage adds on sizes left out. If it is no use there, it leaves the fit for good."""
        free, scale = self._freed
        new_free = {name for name in stage.free + stage.scale if name not in free + scale}
        new_scale = {name for name in stage.scale if name not in scale}

        def loss_without(free: set[str], scale: set[str]) -> float:
            # Both sides take as many steps from the same card, since each step forgets a little of the held sizes.
            brief = Stage(
                free=tuple({*stage.free, *stage.scale} - free),
                scale=tuple(set(stage.scale) - scale),
                steps=_TRIAL_STEPS,
                tolerance=0.0,
            )
            return held_out_loss(
                self.objective, self.samples, blocks, lambda own: self._optimise(brief, x, own, mismatch, label).x
            )

        if self._to_beat is None or self._to_beat[0] is not blocks:
            self._to_beat = blocks, loss_without(new_free, new_scale)
        if loss_without(set(), set()) < self._to_beat[1]:
            return True
        before = self.objective.space
        if any(variable.name not in new_free for variable in before.variables):
            space, kept = before.without(new_free, new_scale)
            self.declined += [name for name in before.names if name not in space.names]
            self.objective, self.x = self.objective.within(space), self.x[kept]
        return False

    def _selected(self, sample: Sample, stage: Stage) -> Sample:
        known: Any = (sample.device, sample.columns, self.facts, self.objective.start.params)
        chosen = evaluate(stage.select, ChainMap(*known))
        return sample.take(np.broadcast_to(chosen, len(sample)).astype(bool))

    def _optimise(self, stage: Stage, x: np.ndarray, blocks: list[Block], mismatch: Mismatch, label: str) -> Outcome:
        own, count = self.objective.space.moves(stage.free, stage.scale, self.frozen), len(mismatch.spans)
        if not own.shape[1] + count:
            return Outcome(x, np.nan, 0, True)
        moves = np.block([[own, np.zeros((len(own), count))], [np.zeros((count, own.shape[1])), np.eye(count)]])

        def on_step(count: int, loss: float) -> None:
            self.progress.show(f"{label}: step {count}, loss {loss:.5f}")

        scatter = self.random.normal(0.0, _SCATTER, (stage.starts - 1, moves.shape[1]))
        starts = [x, *(x + np.clip(scatter, *limits_of(moves, x)) @ moves.T)]
        is_lm = isinstance(stage.optimiser, str) and stage.optimiser == LM
        options: dict[str, Any] = {"steps": stage.steps or _STEPS[is_lm], "tolerance": stage.tolerance}
        if not is_lm:
            from fitting._solve.descent import descend

            return descend(self.objective, blocks, starts, moves, stage.optimiser, on_step=on_step, **options)
        quadratic = functools.partial(self.objective.quadratic, blocks=blocks, mismatch=mismatch)
        outcomes = [levenberg_marquardt(quadratic, start, moves, on_step=on_step, **options) for start in starts]
        return min(outcomes, key=lambda outcome: outcome.loss)

    def _failure(self, stage: Stage, blocks: Sequence[Block]) -> ConvergenceError:
        *layout, temp_c = np.array([block.geometry for block in blocks]).T
        device = Device(**dict(zip(self.objective.structure.layout, layout, strict=True)))
        problems = self.objective.model_at(self.x).problems(device, temp_c + ZERO_CELSIUS)
        reason = problems[0] if problems else "Check the starting values, the bounds and the sizes."
        return ConvergenceError(f"The model or its slope is not finite where stage '{stage.name}' starts. {reason}")
