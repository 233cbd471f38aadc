"""`correct`: train the factor, and choose the round and the share of it that help and leave the model sound."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import equinox as eqx
import numpy as np

from fitting._assess.findings import Findings
from fitting._assess.outcome import errors_of
from fitting._assess.scores import drain_errors
from fitting._assess.soundness import fault_table
from fitting._correct.curves import measured_curves, probe_guards
from fitting._correct.physical import Physical, with_efficiency
from fitting._correct.training import STEPS, Snapshot, Trainer
from fitting._plan.job import Job
from fitting._plan.samples import CURRENTS, Sample
from fitting._solve.mismatch import mismatch_for
from fitting._solve.probes import LIMITS, Fault, Probes, probes_for
from fitting._solve.progress import Progress
from jaxmos import Model
from jaxmos.effects import Corrected

FOLDS = 3
LEAST_HELP = 0.05
"""The share by which the loss on sizes left out must fall. Noise alone moves it by less."""

_AS_GOOD = 0.02  # Losses this close differ by chance, and a later round has the finer steps.
_TRAININGS = 3  # Each draws the curves in another order, and may be sound where the last was not.
_NO_LOSS = 1e-12
_REPAIRS = 8
_SHARES = (1.0, 0.9, 0.75, 0.5)

Result = TypeVar("Result", bound=Findings)


class Fold(NamedTuple):
    """Some transistors, and the physical model fitted without them.

    The model must not have seen them. A fit has already used up what can be gained on its own sizes, so there even a
    good correction, learned from the others, looks harmful.
    """

    left_out: Collection[str]
    model: Model


class _Choice(NamedTuple):
    """A trained network, the share of ln F that is used, and the faults that remain with it."""

    snapshot: Snapshot
    share: float
    faults: list[Fault]


def folds_of(job: Job) -> list[set[str]]:
    """The transistors that each fold leaves out. Sizes are dealt by length, so that every fold spans the range.

    There are no folds if there are too few sizes.
    """
    sweeps = [sample for sample in job.fitted if sample.kind == "iv"]
    order = sorted(set(map(_size, sweeps)), key=lambda size: size[::-1])
    folds = [{sample.transistor for sample in sweeps if _size(sample) in order[k::FOLDS]} for k in range(FOLDS)]
    return folds if all(folds) else []


def correct(job: Job, plain: Result, folds: Sequence[Fold], seed: int, progress: Progress) -> Result:
    """The result with a correction on its model, or else as it was, with a note that says why.

    Args:
        job: The data. Only the fitted points are learned from.
        plain: The physical model's result on them.
        folds: They tell when to stop.
        seed: For the first weights and the order of the curves.
        progress: Follows the training.
    """
    model, used = plain.model, plain.prediction["used"].to_numpy(bool)
    samples = [sample for sample in job.samples if sample.quantity == CURRENTS]
    sweeps = [sample for sample in job.fitted if sample.kind == "iv"]
    probes = probes_for(sweeps, model.sign, plain.floor)
    if probes is None or not folds:
        return declined(plain, f"it is tested on sizes left out, which takes {FOLDS} sizes or more")
    progress.show("correction, compiling", at_once=True)
    rows = np.concatenate([sample.rows for sample in samples])
    probed = Physical.of(model, probes.devices, [probes.sweeps.terminal_volts] * len(probes.devices))
    start, guards = Corrected(model, probes.measured._asdict(), seed=seed), probe_guards(probes, probed)
    mismatch = mismatch_for(sweeps, job.facts, 1.0)

    def lesson(card: Model, marked: Collection[str]) -> tuple[Physical, Trainer, np.ndarray] | None:
        """A card's currents, the trainer of its correction, and which of its curves the marked transistors have."""
        physical, efficiency = with_efficiency(card, [s.device for s in samples], [s.volts for s in samples])
        current, efficiency = (_spread(x, rows, len(used)) for x in (physical.drain, efficiency))
        if (curves := measured_curves(sweeps, current, efficiency, plain.floor)) is None:
            return None
        names = [sweeps[position].transistor for position in curves.sample]
        curves = curves._replace(sample=np.array([mismatch.transistors[name] for name in names]))
        return physical, Trainer(start.network, curves, guards, mismatch.sigmas, seed), np.isin(names, list(marked))

    tests = [own for fold in folds if (own := lesson(fold.model, fold.left_out)) and 0 < own[2].mean() < 1]
    if len(tests) < FOLDS or (whole := lesson(model, ())) is None:
        return declined(plain, f"fewer than {FOLDS} sizes have a curve that stands clear of the noise")
    losses = []
    for number, (_, trainer, marked) in enumerate(tests, 1):
        progress.show(f"correction, fold {number} of {FOLDS}")
        losses += list(trainer.losses_on(marked))
    # In a geometric mean each transistor counts alike. A sum would follow the few that no card can predict.
    left_out = np.exp(np.log(np.add(losses, _NO_LOSS)).mean(axis=0))
    measured, trainer, _ = whole

    def on_error(snapshot: Snapshot) -> float:
        current = _spread(measured.corrected(measured.log_factor(snapshot.network)), rows, len(used))
        return float(np.nanmedian([drain_errors(s, current[s.rows], plain.floor)[0] for s in sweeps]))

    if left_out.min() >= (1 - LEAST_HELP) * left_out[0]:
        return declined(plain, f"it did not lower the error on sizes left out by {100 * LEAST_HELP:g} %")
    choice = None
    for attempt in range(1, _TRAININGS + 1):
        progress.show(f"correction, training {attempt}")
        other = _made_sound(trainer, _best(list(trainer.rounds()), left_out, on_error), probes, probed)
        choice = max(choice, other, key=lambda own: own.share if own else 0.0)
        if choice and choice.share == 1:
            break
    if choice is None:
        return declined(plain, "it helped, but failed a soundness check that the plain model passes")
    corrected = eqx.tree_at(lambda m: m.network, start, choice.snapshot.network).replace(correction=choice.share)
    log_factor = choice.share * measured.log_factor(corrected.network)
    prediction = plain.prediction.assign(id=_spread(measured.corrected(log_factor), rows, len(used)))
    factors = np.exp(log_factor[used[rows] & (np.abs(measured.drain) >= plain.floor)])
    summary = {
        "steps": choice.snapshot.rounds * STEPS,
        "left_out": float(left_out[choice.snapshot.rounds] / left_out[0]),
        "lowest": float(factors.min()),
        "highest": float(factors.max()),
        "typical": float(100 * np.median(np.abs(factors - 1))),
    }
    limits = plain.soundness[plain.soundness["check"] == LIMITS]
    soundness = fault_table([*(Fault(LIMITS, {}, detail) for detail in limits["detail"]), *choice.faults])
    errors, targets = errors_of(job, {name: column.to_numpy() for name, column in prediction.items()})
    targets = targets[targets["target"].isin(plain.target_errors["target"])].reset_index(drop=True)
    changed = dict(prediction=prediction, errors=errors, target_errors=targets, soundness=soundness)
    return replace(plain, model=corrected, correction=summary, plain=plain, **changed)


def declined(plain: Result, reason: str) -> Result:
    """The plain result, with a note on why it has no correction."""
    return replace(plain, correction={"steps": 0}, notes=(*plain.notes, f"No correction was kept: {reason}."))


def _size(sample: Sample) -> tuple[float, float]:
    """The size as the network sees it."""
    return sample.device["w"] / sample.device["nf"], sample.device["l"]


def _spread(values: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    column = np.full(count, np.nan)
    column[rows] = values
    return column


def _best(snapshots: list[Snapshot], left_out: np.ndarray, on_error: Callable[[Snapshot], float]) -> Snapshot:
    """The last round that is as good as any on the sizes left out.

    Among such rounds, those come first that do not buy their slopes with a larger on error.
    """
    limit = min((1 + _AS_GOOD) * left_out.min(), (1 - LEAST_HELP) * left_out[0])
    good, before = [snapshots[k] for k in np.flatnonzero(left_out < limit)[::-1]], on_error(snapshots[0])
    return min(good, key=lambda snapshot: max(on_error(snapshot), before))


def _made_sound(trainer: Trainer, snapshot: Snapshot, probes: Probes, probed: Physical) -> _Choice | None:
    """The network, repaired and at last scaled down until it adds no fault to the plain model's."""

    def faults(log_factor: np.ndarray) -> list[Fault]:
        return probes.faults_in(probed.corrected(log_factor).reshape(len(probes.devices), -1))

    allowed = Counter(fault.check for fault in faults(np.zeros(len(probed.at))))
    strikes = np.zeros(len(probes.devices))
    for attempt, share in enumerate((1.0,) * _REPAIRS + _SHARES):
        found = faults(share * probed.log_factor(snapshot.network))
        # A check that the plain model fails may fail at other probes, but at no more of them.
        if not (worse := Counter(fault.check for fault in found) - allowed):
            return _Choice(snapshot, share, found)
        if attempt < _REPAIRS:
            strikes[[probes.devices.index(dict(fault.device)) for fault in found if fault.check in worse]] += 1
            snapshot = trainer.repaired(snapshot, strikes)
    return None
