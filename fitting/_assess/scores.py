"""The model's prediction at every point, and its errors.

on:  the RMS of model/measured − 1, in percent, where |Id| is at least a tenth of that transistor's largest.
log: the RMS of log10(model/measured), in decades, where |Id| is at least the floor.
Points with |Vds| below 10 mV count in neither. `_solve/design.py` defines vth, swing, gds and gain.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from fitting._plan.samples import CHARGES, CLEAR_OF_NOISE, ON_SHARE, Sample, clear_leakage, samples_of
from fitting._read.dataset import Dataset
from fitting._solve.design import DESIGN_ERRORS, read_design
from fitting._solve.loss import Block, rows_for
from fitting._solve.objective import Objective
from fitting._solve.targets import SIGNAL, capacitance_rows
from jaxmos import Model

ERRORS = ("on", "log", *DESIGN_ERRORS)


def predict(objective: Objective, x: np.ndarray, samples: Sequence[Sample], count: int) -> dict[str, np.ndarray]:
    """Columns of `id`, `ig`, `ib` and `capacitance` for a dataset of `count` points; NaN where they do not apply."""
    samples = [sample for sample in samples if sample.quantity in objective.structure.quantities]
    evaluations = zip(samples, objective.evaluate(x, map(_whole_block, samples)), strict=True)
    return prediction_from(((sample, own.terminals, own.values) for sample, own in evaluations), count)


def prediction_from(found: Iterable[tuple[Sample, np.ndarray, np.ndarray]], count: int) -> dict[str, np.ndarray]:
    """The same columns, from each sample, its four terminals' values, and the charges on its capacitance rows."""
    columns = {name: np.full(count, np.nan) for name in ("id", "ig", "ib", "capacitance")}
    for sample, terminals, charges in found:
        if sample.quantity == CHARGES:
            lowered, raised = charges.reshape(2, -1)
            columns["capacitance"][sample.rows] = (lowered - raised) / (2 * SIGNAL)
        else:
            for name, terminal in (("id", 0), ("ig", 1), ("ib", 3))[: 3 if sample.kind == "iv" else 1]:
                columns[name][sample.rows] = terminals[terminal]
    return columns


def _whole_block(sample: Sample) -> Block:
    rows = capacitance_rows(sample) if sample.quantity == CHARGES else rows_for(sample.volts)
    return Block(np.array(list(sample.device.values())), sample.quantity, rows, np.ones(rows.shape[1]), [])


def drain_errors(sample: Sample, model: np.ndarray, floor: float) -> tuple[float, float]:
    """`on` and `log` for the model's drain currents at the sample's points."""
    measured = sample["id"]
    seen = sample.biased & (np.abs(measured) >= floor)
    if not seen.any():
        return np.nan, np.nan
    on = sample.biased & (np.abs(measured) >= ON_SHARE * sample["largest"])
    decades = np.log10(np.maximum(np.abs(model[seen]), floor / 100) / np.abs(measured[seen]))
    return 100 * _rms(model[on] / measured[on] - 1), _rms(decades)


def error_table(samples: Sequence[Sample], status: Sequence[str], current: np.ndarray, floor: float) -> pd.DataFrame:
    """The six errors of each transistor at each temperature. `current` is the model's, at every point of the data."""
    rows = [
        (
            *(s.transistor, *s.size, s.device["m"], s.device["temp_c"]),
            *drain_errors(s, current[s.rows], floor),
            state,
            *read_design(s, current[s.rows], floor).errors.values(),
        )
        for s, state in zip(samples, status, strict=True)
        if s.kind == "iv" and s.biased.any()
    ]
    return pd.DataFrame(rows, columns=["transistor", "w", "l", "m", "temp_c", "on", "log", "status", *DESIGN_ERRORS])


def design_table(model: Model, data: Dataset, prediction: pd.DataFrame, floor: float) -> pd.DataFrame:
    """The columns `vth`, `swing`, `gds` and `gain` for a saved result that lacks them. No model is evaluated."""
    used = prediction["used"].to_numpy(bool)
    samples = samples_of(data, model, np.ones(len(data)), used)
    scored = [sample.take(used[sample.rows]) if used[sample.rows].any() else sample for sample in samples]
    return error_table(scored, [""] * len(scored), prediction["id"].to_numpy(float), floor)[list(DESIGN_ERRORS)]


def score_table(errors: pd.DataFrame) -> pd.DataFrame:
    """For each error in some rows of an error table: the `median`, `p90` and `worst` of its finite magnitudes.

    `count` is the number of those, and `failed` that of the rows in which the model gives no figure to compare.
    """
    rows = []
    for name in ERRORS:
        sizes = np.abs(errors[name].to_numpy(float))
        finite = sizes[np.isfinite(sizes)]
        failed = np.isinf(sizes).sum() if name in DESIGN_ERRORS else len(sizes) - len(finite)
        rows.append((*(np.quantile(finite, (0.5, 0.9, 1.0)) if len(finite) else [np.nan] * 3), len(finite), failed))
    return pd.DataFrame(rows, index=list(ERRORS), columns=["median", "p90", "worst", "count", "failed"])


def target_table(samples: Sequence[Sample], prediction: Mapping[str, np.ndarray], floor: float) -> pd.DataFrame:
    """The RMS relative error of every other target that stands clear of its noise."""
    rows = [
        (target, sample.transistor, sample.device["temp_c"], 100 * _rms(error), len(error))
        for sample in samples
        for target, error in _relative_errors(sample, {k: v[sample.rows] for k, v in prediction.items()}, floor).items()
        if len(error) and np.isfinite(error).all()
    ]
    return pd.DataFrame(rows, columns=["target", "transistor", "temp_c", "rms", "points"])


def _relative_errors(sample: Sample, model: Mapping[str, np.ndarray], floor: float) -> dict[str, np.ndarray]:
    def relative(column: str, mask: np.ndarray) -> np.ndarray:
        return model[column][mask] / sample[column][mask] - 1

    if sample.kind.endswith("cv"):
        return {sample.kind: relative("capacitance", sample["capacitance"] > 0)}
    if sample.kind == "junction_iv":
        return {sample.kind: relative("id", np.abs(sample["id"]) > np.fmax(CLEAR_OF_NOISE * sample["noise"], floor))}
    slopes = {name: _slope_errors(sample, model["id"], swept) for name, swept in (("gm", "vg"), ("gds", "vd"))}
    return slopes | {column: relative(column, clear_leakage(sample, column)) for column in ("ig", "ib")}


def _slope_errors(sample: Sample, model: np.ndarray, swept: str) -> np.ndarray:
    """Central differences along the sweeps where the transistor is on. A flat stretch is judged against Id/100."""
    measured, curve = sample["id"], sample["curve"]
    on = sample.biased & (sample["swept"] == swept) & (np.abs(measured) >= ON_SHARE * sample["largest"])
    low = np.flatnonzero(on[:-2] & on[2:] & (curve[:-2] == curve[2:]))
    rise = measured[low + 2] - measured[low]
    return (model[low + 2] - model[low] - rise) / np.maximum(np.abs(rise), 0.01 * np.abs(measured[low]))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan
