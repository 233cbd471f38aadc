"""The data of one fit: screened, split into samples, and summed up as facts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fitting._plan.facts import Facts, facts_of
from fitting._plan.inputs import checked_point_weights, held_out
from fitting._plan.modules import is_module, size_notes
from fitting._plan.samples import Sample, noise_floor, samples_of
from fitting._read.dataset import Dataset
from fitting._screen import Screening, no_findings, screen
from fitting.direct._starts import starting_values
from jaxmos import JaxmosError, Model

_TARGETS_OF = {"cv": "gate C-V", "junction_cv": "junction C-V", "junction_iv": "junction I-V"}


@dataclass(frozen=True)
class Job:
    """Measurements, ready to be fitted.

    Attributes:
        samples: All points. `fitted` holds only those that the fit uses.
        usable: For each point, whether it passed screening.
        status: For each of `samples`: `fitted`, `held out` or `excluded`.
    """

    data: Dataset
    samples: list[Sample]
    fitted: list[Sample]
    usable: np.ndarray
    status: list[str]
    screening: pd.DataFrame
    weights: Mapping[str, float]
    facts: Facts
    notes: tuple[str, ...]

    @property
    def layout(self) -> list[str]:
        return list(self.samples[0].device)[:-1]

    @property
    def quantities(self) -> list[str]:
        """What the model must supply, currents first."""
        return sorted({sample.quantity for sample in self.fitted})[::-1]


def make_job(
    model: Model,
    data: Dataset,
    weights: Mapping[str, float],
    *,
    point_weights: Any = None,
    hold_out: float | Collection[str] | None = None,
    screened: bool = True,
    floor: float | None = None,
    seed: int = 0,
) -> Job:
    if floor is not None and not 0 < floor < np.inf:
        raise JaxmosError(f"floor={floor:g} is not possible. Give a current above zero, such as 1e-9.")
    weight = checked_point_weights(point_weights, data)
    found = screen(data) if screened else None
    usable, screening = _points_of(found, data)
    samples = samples_of(data, model, weight, usable)
    held = held_out([sample for sample in samples if usable[sample.rows].any()], hold_out, seed)
    unfit = _unfit_kinds(model, weights)
    used = usable & (weight > 0)
    for sample in samples:
        used[sample.rows] &= sample.transistor not in held and sample.kind not in unfit
    fitted = [sample.take(used[sample.rows]) for sample in samples if used[sample.rows].any()]
    fitted = [sample for sample in fitted if sample.kind != "iv" or sample.biased.any()]
    if not fitted:
        raise JaxmosError(f"No point is left to fit. {_why_empty(samples, screening, unfit)}")
    if floor and max((sample["largest"][0] for sample in fitted if sample.kind == "iv"), default=floor) < floor:
        raise JaxmosError(f"No drain current reaches the floor of {floor:g} A. Lower it.")
    status = ["held out" if s.transistor in held else "fitted" if used[s.rows].any() else "excluded" for s in samples]
    runs = None
    if found:
        runs = {k: [run.take(used[run.rows]) for run in own if used[run.rows].any()] for k, own in found.runs.items()}
    extracted = starting_values(data if used.all() else data.select(used), runs)
    facts = facts_of(fitted, extracted, model.sign, floor or noise_floor(fitted))
    notes = tuple(unfit[kind] for kind in unfit if any(sample.kind == kind for sample in samples))
    notes += size_notes(model, facts)
    notes += () if screened else ("Screening was off, so no point or transistor was checked or left out.",)
    return Job(data, samples, fitted, usable, status, screening, weights, facts, notes)


def screened_points(data: Dataset, wanted: bool) -> tuple[np.ndarray, pd.DataFrame]:
    """For each point whether it may be used, and what screening found."""
    return _points_of(screen(data) if wanted else None, data)


def _points_of(screening: Screening | None, data: Dataset) -> tuple[np.ndarray, pd.DataFrame]:
    if screening is None:
        return np.ones(len(data), bool), no_findings()
    return np.asarray(screening.usable), screening.findings


def _unfit_kinds(model: Model, weights: Mapping[str, float]) -> dict[str, str]:
    """The kinds of measurement that this fit cannot use, each with a sentence that says why."""
    charges = ("intrinsic_charges", "extrinsic_charges", "resolve")
    possible = {
        "cv": is_module(model) or any(getattr(type(model), name) is not getattr(Model, name) for name in charges),
        "junction_cv": "ad" in model.reads_layout(),
        "junction_iv": "ad" in model.reads_layout(),
    }
    return {
        kind: f"The {label} data are not fitted: " + ("their weight is 0." if possible[kind] else "the model has none.")
        for kind, label in _TARGETS_OF.items()
        if not (possible[kind] and weights[kind])
    }


def _why_empty(samples: list[Sample], screening: pd.DataFrame, unfit: Mapping[str, str]) -> str:
    for finding in screening[screening["excluded"]].itertuples():
        return f"{finding.transistor}: {finding.reason} To fit it all the same, turn screening off (--no-screen)."
    for sample in samples:
        if sample.kind in unfit:
            return unfit[sample.kind]
    return "A fit needs a drain current at 10 mV or more between drain and source, with a weight, and not held out."
