"""What a recipe may ask about the data. docs/recipes.md lists the names."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fitting._plan.samples import Sample, clear_leakage
from fitting.direct._numerics import thermal_voltage
from jaxmos._inputs import ZERO_CELSIUS

Facts = Mapping[str, Any]

_OXIDE_PERMITTIVITY = 3.453e-11  # F/m
USUAL_OXIDE_FIELD = 4.5e8  # V/m at the largest gate voltage of a measurement
_USUAL_RISE, _USUAL_FALL = 100.0, 70.0  # K; a card is used from about −40 to 125 °C, whatever was measured
_CRYOGENIC = -150.0  # °C
_SAME_SIZE = np.log(1.1)
_SAME_TEMPERATURE = 5.0
_SAME_VOLTAGE = 0.02
_KINDS = ("iv", "cv", "junction_iv", "junction_cv")


def facts_of(samples: Sequence[Sample], extracted: Mapping[str, float], sign: int, floor: float) -> Facts:
    """The facts of the samples that are fitted. `extracted` holds what direct extraction found, or NaN."""
    by_kind = {kind: [sample for sample in samples if sample.kind == kind] for kind in _KINDS}
    transistors = by_kind["iv"] or by_kind["cv"] or samples
    facts = {"sign": sign, "floor": floor} | {f"has_{kind}": bool(own) for kind, own in by_kind.items()}
    facts |= _sizes(transistors) | _biases(transistors) | _leakage(by_kind["iv"], floor)
    junctions = by_kind["junction_iv"] + by_kind["junction_cv"]
    facts |= {
        "cv_sizes": _distinct(np.log([sample.device["l"] for sample in by_kind["cv"]]), _SAME_SIZE),
        "junction_shapes": _distinct(map(_shape, junctions), _SAME_SIZE),
        "junction_iv_temperatures": _temperatures(by_kind["junction_iv"]),
        "junction_cv_temperatures": _temperatures(by_kind["junction_cv"]),
    }
    return facts | _estimates(by_kind["iv"], facts, {k: v for k, v in extracted.items() if np.isfinite(v)})


def _distinct(values: Iterable[float], gap: float) -> int:
    """How many values remain if each must lie `gap` above the last one counted."""
    count, last = 0, -np.inf
    for value in np.unique(np.fromiter(values, float)):
        if value - last >= gap:
            count, last = count + 1, value
    return count


def _temperatures(samples: Sequence[Sample]) -> int:
    return _distinct((sample.device["temp_c"] for sample in samples), _SAME_TEMPERATURE)


def _shape(junction: Sample) -> float:
    return np.log(max(junction.device.get("pd", 0.0), 1e-30) / max(junction.device.get("ad", 0.0), 1e-30))


def _sizes(samples: Sequence[Sample]) -> dict[str, Any]:
    lengths = np.array([sample.device["l"] for sample in samples])
    widths = np.array([sample.device["w"] / sample.device["nf"] for sample in samples])
    temperatures, counts = np.unique([sample.device["temp_c"] for sample in samples], return_counts=True)
    commonest = temperatures[counts == counts.max()]
    nominal = commonest[np.abs(commonest - 27).argmin()]
    return {
        "sizes": len(np.unique(np.round(np.log([lengths, widths]) / _SAME_SIZE), axis=1).T),
        "lengths": _distinct(np.log(lengths), _SAME_SIZE),
        "widths": _distinct(np.log(widths), _SAME_SIZE),
        "l_min": lengths.min(),
        "l_max": lengths.max(),
        "w_min": widths.min(),
        "w_max": widths.max(),
        "temperatures": _temperatures(samples),
        "temp_c": nominal,
        "main_temp_c": nominal,  # for a stage's `select`, in which `temp_c` is each point's own
        "cryogenic": temperatures.min() < _CRYOGENIC,
        "heating": max(temperatures.max() - nominal, _USUAL_RISE) / (nominal + ZERO_CELSIUS),
        "cooling": max(nominal - temperatures.min(), _USUAL_FALL) / (nominal + ZERO_CELSIUS),
    }


def _biases(samples: Sequence[Sample]) -> dict[str, Any]:
    vgs, vds, vbs = (np.concatenate([sample[name] for sample in samples]) for name in ("vgs", "vds", "vbs"))
    return {
        "body_biases": _distinct(np.unique(vbs), _SAME_VOLTAGE),
        "drain_biases": _distinct(np.unique(vds), _SAME_VOLTAGE),
        "vgs_max": np.abs(vgs).max(),
        "vds_max": np.abs(vds).max(),
        "vbs_max": np.abs(vbs).max(),
    }


def _leakage(sweeps: Sequence[Sample], floor: float) -> dict[str, bool]:
    return {
        "has_ig": any(clear_leakage(sample, "ig").any() for sample in sweeps),
        "has_ib": any(clear_leakage(sample, "ib").any() for sample in sweeps),
        "has_gidl": any(_rises_when_off(sample, floor) for sample in sweeps),
    }


def _rises_when_off(sample: Sample, floor: float) -> bool:
    """Whether a current that is clear of the noise grows, for three points running, as the gate turns further off."""
    current = np.abs(sample["id"])
    clear = sample.biased & (sample["swept"] == "vg") & (current > np.fmax(floor / 30, 10 * sample["noise"]))
    clear &= current < 1e-3 * sample["largest"]
    falls = (np.diff(current) * np.diff(sample["vgs"]) < 0) & clear[1:] & clear[:-1] & (np.diff(sample["curve"]) == 0)
    return bool((falls[2:] & falls[1:-1] & falls[:-2]).any())


def _estimates(sweeps: Sequence[Sample], facts: Facts, extracted: Mapping[str, float]) -> dict[str, float]:
    """Starting values, with a usual value for each that the data do not tell."""
    supply = max(facts["vgs_max"], 0.5)
    tox = extracted.get("tox", max(supply / USUAL_OXIDE_FIELD, 1.5e-9))
    vth = extracted.get("vth", 0.25 * supply)
    usual = {
        "vth": vth,
        "vth_short": vth,
        "gamma": 0.4,
        "phi": 0.85,
        "swing": 0.085,
        "dibl": 0.02,
        "theta": 0.1,
        "delta_l": 0.0,
        "delta_w": 0.0,
        "rsd_w": 2e-4,
        "overlap": 2e-10,
        "js": 1e-6,
        "ideality": 1.0,
        "cj": 1e-3,
        "cjsw": 1e-10,
        "pb": 0.8,
        "mj": 0.4,
    }
    gain = extracted.get("kp") or _square_law_gain(sweeps, vth)
    oxide = {"tox_guess": tox, "cox": _OXIDE_PERMITTIVITY / tox}
    ideal_swing = np.log(10) * thermal_voltage(facts["temp_c"])
    derived = {"gain": gain, "swing_factor": extracted.get("swing", usual["swing"]) / ideal_swing}
    named = {name if name in ("vth", "gamma", "swing") else f"{name}_guess": name for name in usual}
    return {fact: extracted.get(name, usual[name]) for fact, name in named.items()} | oxide | derived


def _square_law_gain(sweeps: Sequence[Sample], vth: float) -> float:
    """µ·Cox from the longest transistor's largest current."""
    if not sweeps:
        return 1e-4
    sample = max(sweeps, key=lambda sample: sample.device["l"])
    peak = np.nan_to_num(np.abs(sample["id"])).argmax()
    drive = max(sample["vgs"][peak] - vth, 0.1)
    vds = np.clip(abs(sample["vds"][peak]), 0.01, drive)
    squares = sample.device["w"] * sample.device["m"] / sample.device["l"]
    return max(sample["largest"][0] / (squares * (drive - vds / 2) * vds), 1e-30)
