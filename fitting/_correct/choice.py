"""`correct`: train the factor, and choose the round and the share of it that help and leave the model sound."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import equinox as eqx
import numpy as np

from fitting._assess.findings import Findings
from fitting._assess.outcome import errors_of
from fitting._assess.scores import drain_errors
from fitting._assess.soundness import fault_table
from fitting._correct.curves import Curves, measured_curves, probe_guards
from fitting._correct.physical import Physical, with_efficiency
from fitting._correct.training import ROUNDS, STEPS, Snapshot, Trainer
from fitting._plan.job import Job
from fitting._plan.samples import CURRENTS, Sample
from fitting._solve.mismatch import mismatch_for
from fitting._solve.probes import LIMITS, Fault, Probes, probes_for
from fitting._solve.progress import Progress
from jaxmos.effects import Corrected

FOLDS = 3
LEAST_HELP = 0.05
"""The share by which the loss on sizes left out must fall. Noise alone moves it by less."""

_AS_GOOD = 0.02  # Losses this close differ by chance, and a later round has the finer steps.
_REPAIRS = 8
_SHARES = (1.0, 0.9, 0.75, 0.5)

Result = TypeVar("Result", bound=Findings)


class _Choice(NamedTuple):
    """A trained network, the share of ln F that is used, and the faults that remain with it."""

    snapshot: Snapshot
    share: float
    faults: list[Fault]


def correct(job: Job, plain: Result, seed: int, progress: Progress) -> Result:
    """The result with a correction on its model, or else as it was, with a note that says why.

    Args:
        job: The data. Only the fitted points are learned from.
        plain: The physical model's result on them.
        seed: For the first weights and the order of the curves.
        progress: Follows the training.
    """
    model, used = plain.model, plain.prediction["used"].to_numpy(bool)
    samples = [sample for sample in job.samples if sample.quantity == CURRENTS]
    sweeps = [sample for sample in job.fitted if sample.kind == "iv"]
    probes = probes_for(sweeps, model.sign, plain.floor)
    if probes is None or len(set(map(_size, sweeps))) < FOLDS:
        return _declined(plain, f"it is tested on sizes left out, which takes {FOLDS} sizes or more")
    progress.show("correction, compiling", at_once=True)
    rows = np.concatenate([sample.rows for sample in samples])
    measured, efficiency = with_efficiency(model, [s.device for s in samples], [s.volts for s in samples])
    current, efficiency = (_spread(x, rows, len(used)) for x in (measured.drain, efficiency))
    curves = measured_curves(sweeps, current, efficiency, plain.floor)
    if curves is None or not (folds := _folds(sweeps, curves)).any(axis=1).all():
        return _declined(plain, f"fewer than {FOLDS} sizes have a curve that stands clear of the noise")
    probed = Physical.of(model, probes.devices, [probes.sweeps.terminal_volts] * len(probes.devices))
    start = Corrected(model, probes.measured._asdict(), seed=seed)
    mismatch = mismatch_for(sweeps, job.facts, 1.0)
    transistors = np.array([mismatch.transistors[sweeps[position].transistor] for position in curves.sample])
    guards = probe_guards(probes, probed)
    trainer = Trainer(start.network, curves._replace(sample=transistors), guards, mismatch.sigmas, seed)
    snapshots: list[Snapshot] = []
    for snapshot in trainer.rounds(folds):
        progress.show(f"correction, round {len(snapshots)} of {ROUNDS}")
        snapshots.append(snapshot)

    def on_error(snapshot: Snapshot) -> float:
        current = _spread(measured.corrected(measured.log_factor(snapshot.network)), rows, len(used))
        return float(np.nanmedian([drain_errors(s, current[s.rows], plain.floor)[0] for s in sweeps]))

    if (best := _best(snapshots, on_error)) is None:
        return _declined(plain, f"it did not lower the error on sizes left out by {100 * LEAST_HELP:g} %")
    if (choice := _made_sound(trainer, best, probes, probed)) is None:
        return _declined(plain, "it helped, but failed a soundness check that the plain model passes")
    corrected = eqx.tree_at(lambda m: m.network, start, choice.snapshot.network).replace(correction=choice.share)
    log_factor = choice.share * measured.log_factor(corrected.network)
    prediction = plain.prediction.assign(id=_spread(measured.corrected(log_factor), rows, len(used)))
    factors = np.exp(log_factor[used[rows] & (np.abs(measured.drain) >= plain.floor)])
    summary = {
        "steps": choice.snapshot.rounds * STEPS,
        "left_out": choice.snapshot.left_out / snapshots[0].left_out,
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


def _declined(plain: Result, reason: str) -> Result:
    return replace(plain, correction={"steps": 0}, notes=(*plain.notes, f"No correction was kept: {reason}."))


def _size(sample: Sample) -> tuple[float, float]:
    """The size as the network sees it."""
    return sample.device["w"] / sample.device["nf"], sample.device["l"]


def _spread(values: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    column = np.full(count, np.nan)
    column[rows] = values
    return column


def _folds(sweeps: Sequence[Sample], curves: Curves) -> np.ndarray:
    """Whether each fold leaves each curve out. Sizes are dealt by length, so that every fold spans the range."""
    own = [_size(sweeps[position]) for position in curves.sample]
    order = sorted(set(own), key=lambda size: size[::-1])
    return np.array([order.index(size) % FOLDS for size in own]) == np.arange(FOLDS)[:, None]


def _best(snapshots: Sequence[Snapshot], on_error: Callable[[Snapshot], float]) -> Snapshot | None:
    """The last round that is as good as any on the sizes left out; None if none helps there.

    Among such rounds, those come first that do not buy their slopes with a larger on error.
    """
    least, untrained = min(snapshot.left_out for snapshot in snapshots), snapshots[0].left_out
    limit = min((1 + _AS_GOOD) * least, (1 - LEAST_HELP) * untrained)
    good, before = [snapshot for snapshot in reversed(snapshots) if snapshot.left_out < limit], on_error(snapshots[0])
    return min(good, key=lambda snapshot: max(on_error(snapshot), before), default=None)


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
