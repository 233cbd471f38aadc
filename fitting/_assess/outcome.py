"""From where a fit ended to its result: predictions, errors, uncertainty and soundness."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from fitting._assess.findings import Findings
from fitting._assess.pelgrom import mismatch_table, pelgrom_figures
from fitting._assess.scores import error_table, predict, target_table
from fitting._assess.soundness import fault_table, limit_faults
from fitting._assess.uncertainty import tables
from fitting._plan.job import Job
from fitting._plan.planner import Plan
from fitting._solve.information import analyse
from fitting._solve.solution import Solution

_CURRENTS = {"ig": "gate", "ib": "body"}
_POOR_ON = 25.0  # %


def assess(job: Job, plan: Plan, solution: Solution) -> Findings:
    probes, interrupted = solution.probes, solution.interrupted
    objective, x, floor = solution.objective, solution.x, job.facts["floor"]
    model, labels = objective.model_at(x), objective.space.labels
    prediction = predict(objective, x, job.samples, len(job.data))
    used = np.zeros(len(job.data), bool)
    used[np.concatenate([sample.rows for sample in job.fitted])] = True
    errors, targets = errors_of(job, prediction)
    if solution.absent:
        targets = targets[~targets["target"].isin(solution.absent)].reset_index(drop=True)
    analysis = analyse(objective, x, solution.blocks, solution.frozen)
    uncertainty, covariance = tables(objective, x, analysis, solution.frozen)
    faults = [*limit_faults(model, probes.devices), *probes.faults(objective, x)] if probes else []
    return Findings(
        model=model,
        data=job.data,
        prediction=pd.DataFrame(prediction | {"used": used}),
        errors=errors,
        floor=floor,
        target_errors=targets,
        uncertainty=uncertainty,
        covariance=covariance,
        inseparable=tuple(tuple(labels[i] for i in group) for group in analysis.groups),
        defaults=plan.defaults | dict.fromkeys(solution.declined, "no help on the sizes left out"),
        mismatch=(mismatch := mismatch_table(job.fitted, solution.offsets)),
        pelgrom=pelgrom_figures(mismatch),
        soundness=fault_table(faults),
        screening=job.screening,
        stages=pd.DataFrame(solution.history),
        notes=(*job.notes, *_notes(solution, errors)),
        interrupted=interrupted,
        guessed=plan.guessed,
    )


def errors_of(job: Job, prediction: Mapping[str, np.ndarray]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A result's `errors` and `target_errors`, for a model's prediction at every point."""
    floor = job.facts["floor"]
    scored = [s.take(job.usable[s.rows]) if job.usable[s.rows].any() else s for s in job.samples]
    errors = error_table(scored, job.status, prediction["id"], floor)
    held = [sample for sample, status in zip(scored, job.status, strict=True) if status == "held out"]
    return errors, target_table([*job.fitted, *held], prediction, floor)


def _notes(solution: Solution, errors: pd.DataFrame) -> Iterator[str]:
    for name in solution.absent:
        yield f"The {_CURRENTS[name]} current is measured but not fitted: this model has none."
    last = [stage for stage in solution.history if stage["name"] != "soundness"][-1]
    if solution.interrupted:
        yield f"The fit was interrupted. This is the result of stage '{solution.history[-1]['name']}'."
    elif not last["converged"]:
        yield f"Stage '{last['name']}' was still gaining after {last['steps']} steps. Refining this card may gain more."
    rows = zip(*(errors[name].tolist() for name in ("transistor", "status", "on")), strict=True)
    if poor := dict.fromkeys(name for name, status, on in rows if status == "fitted" and not on <= _POOR_ON):
        yield f"The on error is above {_POOR_ON:g} % for {', '.join(poor)}. Check their sizes, or try a richer model."
