"""The points that the page plots: one sheet for each device, kind of measurement and temperature."""

import base64
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fitting._assess.findings import Findings
from fitting._assess.scores import ERRORS
from fitting._assess.verdict import LIMITS
from fitting._plan.samples import Sample, samples_of
from fitting._report.figures import Conditions, conditions_for, figures
from fitting._solve.design import read_design

_VOLTS = ("vd", "vg", "vs", "vb")
_HELD = 5e-3  # V; a voltage that moves less than this along a sweep is held


def plot_data(result: Findings) -> dict[str, Any]:
    """All that the script needs, ready for JSON."""
    sign, points = result.model.sign, result.data.points
    if not len(points):
        return {"sign": sign, "floor": result.floor, "at": {}, "limits": {}, "files": [], "sheets": []}
    samples = samples_of(result.data, result.model, np.ones(len(points)), result.prediction["used"].to_numpy(bool))
    predicted = {name: column.to_numpy(float) for name, column in result.prediction.items()}
    codes, files = points["file"].fillna("").factorize()
    scores, target_errors = _scores(result), _target_errors(result)
    at = conditions_for([sample for sample in samples if sample.kind == "iv" and predicted["used"][sample.rows].any()])
    sheets = []
    for sample in samples:
        model = {name: column[sample.rows] for name, column in predicted.items()}
        rms = target_errors.get((sample.transistor, sample.device["temp_c"]), {})
        leakages = [name for name in ("ig", "ib") if name in rms and model[name].any()]
        sheet = _identity(sample) | _sweeps(sample, model, codes[sample.rows], leakages) | {"rms": rms}
        if sample.kind == "iv":
            key = (sample.transistor, *sample.size, sample.device["m"], sample.device["temp_c"])
            sheet |= _trends(sample, model["id"], sign, at) | _design(sample, model, result.floor)
            sheet |= scores[key].pop(0) if scores.get(key) else {}
        sheets.append(sheet)
    return {
        "sign": sign,
        "floor": result.floor,
        "at": {name: _finite(value) for name, value in at._asdict().items()},
        "limits": LIMITS | result.limits,
        "mismatch": result.mismatch.to_dict("records"),
        "pelgrom": {name: _finite(value) for name, value in result.pelgrom.items()},
        "files": [re.split(r"[/\\]", str(file))[-1] for file in files],
        "sheets": sheets,
    }


def _target_errors(result: Findings) -> dict[tuple[str, float], dict[str, float | None]]:
    errors: dict[tuple[str, float], dict[str, float | None]] = {}
    for row in result.target_errors.itertuples():
        errors.setdefault((row.transistor, row.temp_c), {})[row.target] = _finite(row.rms)
    return errors


def _scores(result: Findings) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    """The rows of `errors` by device. Two layouts under one name have a row each, in the order of their samples."""
    scores: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in result.errors.to_dict("records"):
        key = tuple(row[name] for name in ("transistor", "w", "l", "m", "temp_c"))
        scores.setdefault(key, []).append(
            {name: _finite(row[name]) for name in ERRORS}
            | {"status": row["status"], "lacking": [name for name in ERRORS if math.isinf(row[name])]}
        )
    return scores


def _identity(sample: Sample) -> dict[str, Any]:
    layout = {
        name: _finite(sample.device.get(name, sample[name][0])) for name in ("w", "l", "m", "nf", "ad", "pd", "temp_c")
    }
    unscored: dict[str, Any] = {**dict.fromkeys(ERRORS), "lacking": [], "status": "not scored"}
    return {"name": sample.transistor, "kind": sample.kind, **unscored, **layout}


def _trends(sample: Sample, current: np.ndarray, sign: int, at: Conditions) -> dict[str, Any]:
    """Each figure as a pair: measured, modelled."""
    measured, modelled = (figures(sample, sign * column, at) for column in (sample["id"], current))
    return {name: [_finite(measured[name]), _finite(modelled[name])] for name in measured}


def _design(sample: Sample, model: Mapping[str, np.ndarray], floor: float) -> dict[str, Any]:
    """The gain and gds/W that are scored, as pairs, and the drain voltage of the transfer curve that gives gm/Id."""
    kept = model["used"] > 0 if model["used"].any() else np.ones(len(sample), bool)
    sample = sample.take(kept)
    design = read_design(sample, model["id"][kept], floor)
    gds = design.chosen.gds / (sample.device["w"] * sample.device["m"]) if design.chosen else [np.nan] * 2
    return {
        "intrinsicGain": list(map(_finite, design.gain)),
        "gdsPerWidth": list(map(_finite, gds)),
        "saturatedVd": None if design.transfer is None else float(sample["vd"][design.transfer[0]]),
    }


def _sweeps(
    sample: Sample, model: Mapping[str, np.ndarray], files: np.ndarray, leakages: Sequence[str]
) -> dict[str, Any]:
    """The sample's curves, and its columns end to end. `x` is the swept voltage, or Vb − Vd for a junction."""
    starts = np.flatnonzero(np.diff(sample["curve"], prepend=np.nan) != 0)
    volts = sample.volts
    low, high = np.minimum.reduceat(volts, starts, axis=1), np.maximum.reduceat(volts, starts, axis=1)
    held = np.where(high - low < _HELD, np.round((low + high) / 2, 3) + 0.0, np.nan).T.tolist()
    curves = [
        {"start": start, "swept": sample["swept"][start], "file": int(files[start])}
        | {name: value for name, value in zip(_VOLTS, voltages, strict=True) if math.isfinite(value)}
        | ({"between": [sample["high"][start], sample["low"][start]]} if sample.kind == "cv" else {})
        for start, voltages in zip(starts.tolist(), held, strict=True)
    ]
    swept = np.select([sample["swept"] == name for name in _VOLTS], list(volts), np.nan)
    columns = {"x": sample["vb"] - sample["vd"] if sample.kind.startswith("junction") else swept}
    for name in {"iv": ["id", *leakages], "junction_iv": ["id"]}.get(sample.kind, ["capacitance"]):
        is_modelled = np.nan_to_num(model[name]).any()
        columns |= {name: sample[name], f"{name}Model": np.where(is_modelled, model[name], np.nan)}
    return {
        "curves": curves,
        "columns": {name: _packed(column) for name, column in columns.items()},
        "unused": np.flatnonzero(model["used"] == 0).tolist() if model["used"].any() else [],
    }


def _packed(column: np.ndarray) -> str:
    """Little-endian float32 in base64."""
    with np.errstate(over="ignore"):
        return base64.b64encode(column.astype("<f4").tobytes()).decode()


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
