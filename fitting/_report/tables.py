"""The rows of the report's tables."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fitting._assess.findings import Findings
from fitting._assess.verdict import TAIL, UNITS
from fitting._report.correction import correction_tables

Row = dict[str, Any]

STRONG_CORRELATION = 0.95
_MOST_CORRELATIONS = 20
_FORMATS = {"on": ".2f", "log": ".4f", "vth": ".1f", "swing": ".1f", "gds": ".1f", "gain": ".1f"}
_TARGETS = {
    "gm": "transconductance",
    "gds": "output conductance, on whole curves",
    "ig": "gate current",
    "ib": "body current",
    "cv": "gate C-V",
    "junction_cv": "junction C-V",
    "junction_iv": "junction I-V",
}


def contents(result: Findings, sheets: Sequence[Row]) -> dict[str, Any]:
    """What the template prints, by name."""
    transistors, physical = _transistors(sheets), (result.plain or result).model
    return {
        "kind": "corrected " * bool(result.plain) + (physical.kind or type(physical).__name__),
        "correction": result.plain and correction_tables(result, result.plain),
        "transistors": transistors,
        "columns": [name for name in ("gm", "ig", "ib") if any(name in row["rms"] for row in transistors)],
        "is_fit": not result.stages.empty,
        "verdict": result.verdict,
        "scores": _scores(result),
        "held": _held_out(result),
        "formats": _FORMATS,
        "units": UNITS,
        "tail": TAIL,
        "measured": (span := result.measured) and span.in_words(result.model.sign),
        "targets": _targets(result),
        "temperatures": sorted({sheet["temp_c"] for sheet in sheets}),
        "parameters": _parameters(result),
        "correlations": _correlations(result),
        "strong_correlation": STRONG_CORRELATION,
        "settings": _settings(result),
        "defaults": _defaults(result),
        "guessed": [_valued(result, name) for name in result.guessed],
        "screening": result.screening.to_dict("records"),
        "faults": result.soundness.to_dict("records"),
        "stages": result.stages.to_dict("records"),
    }


def _transistors(sheets: Sequence[Row]) -> list[Row]:
    """The sheets of transistor sweeps with their positions, from wide to narrow and from short to long."""
    rows = [sheet | {"index": index} for index, sheet in enumerate(sheets) if sheet["kind"] == "iv"]
    return sorted(rows, key=lambda row: (-row["w"], row["l"], row["name"], row["temp_c"]))


def _scores(result: Findings) -> dict[str, Row]:
    """For each error, its median, 90th percentile and worst over the transistors that were fitted or checked."""
    own = result.errors["status"][~result.errors["status"].isin(("held out", "excluded"))]
    return result.scores(own.iloc[0]).to_dict("index") if len(own) else {}


def _held_out(result: Findings) -> Row | None:
    names = result.errors["transistor"][result.errors["status"] == "held out"]
    return {"transistors": names.nunique(), **result.scores("held out")["median"]} if len(names) else None


def _targets(result: Findings) -> list[Row]:
    """The errors on the other targets, over the devices that were fitted or checked."""
    excluded = result.errors["transistor"][result.errors["status"].isin(("held out", "excluded"))]
    errors = result.target_errors[~result.target_errors["transistor"].isin(excluded)]
    return [
        {"name": _TARGETS.get(target, target), "count": len(rms), **_spread(rms.tolist())}
        for target, rms in errors.groupby("target", sort=False)["rms"]
    ]


def _spread(values: Sequence[float]) -> Row:
    return {"median": float(np.median(values)) if values else None, "worst": max(values, default=None)}


def _parameters(result: Findings) -> list[Row]:
    """The fitted parameters in the order of their declaration, and then their L, W and P terms."""
    declared, rows = result.model.declared(), result.uncertainty.assign(flag=result.flags).to_dict("index")
    return [
        rows[name] | {"name": name, "meaning": declaration.meaning, "share": _share(rows[name])}
        for name, declaration in declared.items()
        if name in rows
    ]


def _share(row: Mapping[str, float]) -> float | None:
    """Half the interval, in percent of the value."""
    share = 50 * (row["high"] - row["low"]) / abs(row["value"]) if row["value"] else np.nan
    return share if np.isfinite(share) else None


def _correlations(result: Findings) -> list[tuple[str, str, float]]:
    """The most strongly correlated pairs, the strongest first."""
    names, matrix = result.covariance.index, result.correlation.to_numpy()
    first, second = np.nonzero(np.triu(np.abs(matrix) >= STRONG_CORRELATION, 1))
    pairs = [(names[i], names[j], float(matrix[i, j])) for i, j in zip(first, second, strict=True)]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))[:_MOST_CORRELATIONS]


def _settings(result: Findings) -> list[Row]:
    """What the model states although it was not fitted: switches, then parameters."""
    model, listed = (result.plain or result).model, {*result.uncertainty.index, *result.defaults, *result.guessed}
    if result.stages.empty:
        return []
    switches = [{"name": name, "text": str(value)} for name, value in model.given_switches]
    return switches + [_valued(result, name) for name in model.given if name not in listed]


def _defaults(result: Findings) -> dict[str, list[Row]]:
    """The parameters that were not fitted, by reason."""
    reasons: dict[str, list[Row]] = {}
    for name, reason in result.defaults.items():
        if name not in result.guessed:
            reasons.setdefault(_in_words(reason), []).append(_valued(result, name))
    return reasons


def _in_words(reason: str) -> str:
    """A recipe's condition, such as `has_cv and widths > 2`, as a phrase."""
    reason = re.sub(r"\bhas_(\w+)", lambda found: f"{_TARGETS.get(found[1], found[1].upper())} data", reason)
    return re.sub(
        r"\b(\w+s) > (\d+)\b(?!\.\d|e)", lambda found: f"{int(found[2]) + 1} {found[1].replace('_', ' ')}", reason
    )


def _valued(result: Findings, name: str) -> Row:
    """A parameter's value. A default that depends on others is not computed, since that could compile."""
    model, declaration = (result.plain or result).model, result.model.declared()[name]
    if name not in model.given and callable(declaration.default):
        return {"name": name, "text": "derived", "meaning": declaration.meaning}
    return {"name": name, "value": float(model.params[name]), "unit": declaration.unit, "meaning": declaration.meaning}
