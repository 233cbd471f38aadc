"""Whether a card can be signed: every error within its limit, and every check passed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fitting._assess.misfits import MISFIT
from fitting._assess.scores import ERRORS, score_table
from jaxmos import JaxmosError
from jaxmos._errors import nearest_hint

LIMITS = {"on": 5.0, "log": 0.1, "vth": 25.0, "swing": 10.0, "gds": 20.0, "gain": 20.0}
"""The largest median of each error that passes."""
UNITS = {"on": "%", "log": "decades", "vth": "mV", "swing": "%", "gds": "%", "gain": "%"}
TAIL = 3.0
"""The 90th percentile may be this many times the limit."""
PASSED, FAILED, INCOMPLETE = "passed", "failed", "incomplete"

_NEEDS = {
    "vth": "a transfer curve that passes 100 nA·W/L",
    "swing": "a transfer curve with a decade of weak inversion above the noise",
    "gds": "a threshold, and an output curve whose slope in saturation is clear of the noise",
    "gain": "gds, and a transfer curve in saturation",
}


class Verdict(NamedTuple):
    """The judgement of a card.

    Attributes:
        outcome: `passed`, `failed`, or `incomplete` if nothing fails but the data do not show every error.
        reasons: One sentence for each thing that keeps it from passing.
        errors: The outcome for each error that is judged.
        worst: The row of the error table that lies furthest beyond a limit, with that error's name as `error`.
    """

    outcome: str
    reasons: tuple[str, ...]
    errors: dict[str, str]
    worst: dict[str, Any] | None


def checked_limits(limits: Mapping[str, float | None] | None) -> dict[str, float]:
    """The user's limits over the usual ones. An error whose limit is None is left out."""
    for name, limit in (limits or {}).items():
        if name not in LIMITS:
            hint = nearest_hint(name, LIMITS)
            raise JaxmosError(f"There is no error '{name}'.{hint} Choose from: {', '.join(LIMITS)}.")
        if limit is not None and not (isinstance(limit, int | float | np.number) and 0 < limit < np.inf):
            raise JaxmosError(f"The limit of '{name}' is {limit!r}. Give a number above zero, in {UNITS[name]}.")
    return {name: float(limit) for name, limit in (LIMITS | dict(limits or {})).items() if limit is not None}


def judge(errors: pd.DataFrame, soundness: pd.DataFrame, limits: Mapping[str, float], notes: Sequence[str]) -> Verdict:
    """The verdict on the errors that have a limit. Sizes that were held out must pass on their own."""
    kept = errors[errors["status"] != "excluded"]
    tables = {str(status): score_table(rows) for status, rows in kept.groupby("status", sort=False)}
    outcomes, failures, gaps = {}, [], []
    for name, limit in limits.items():
        own = [
            f"{name}{f' of the {status} sizes' * (len(tables) > 1)}: {fault}"
            for status, table in tables.items()
            if (fault := _fault(table.loc[name], limit, UNITS[name]))
        ]
        outcomes[name] = FAILED if own else PASSED if any(t["count"][name] for t in tables.values()) else INCOMPLETE
        failures += own
        if outcomes[name] == INCOMPLETE:
            needs = _NEEDS.get(name, "a transistor's drain current")
            gaps.append(f"{name}: the data do not show it. It needs {needs}.")
    if len(soundness):
        failures.append(f"soundness: it fails {', '.join(dict.fromkeys(soundness['check']))}.")
    failures += [note for note in notes if note.startswith(MISFIT)]
    outcome = FAILED if failures else INCOMPLETE if gaps else PASSED
    return Verdict(outcome, (*failures, *gaps), outcomes, _worst(kept, limits))


def _fault(score: pd.Series, limit: float, unit: str) -> str | None:
    if score["failed"]:
        return f"the model gives no figure for {score['failed']:.0f} of {score['failed'] + score['count']:.0f}."
    if score["median"] > limit:
        return f"the median of {score['median']:.3g} {unit} is above {limit:g}."
    if score["p90"] > TAIL * limit:
        return f"the 90th percentile of {score['p90']:.3g} {unit} is above {TAIL * limit:g}."
    return None


def _worst(errors: pd.DataFrame, limits: Mapping[str, float]) -> dict[str, Any] | None:
    names = [name for name in ERRORS if name in limits]
    if errors.empty or not names:
        return None
    excess = np.abs(errors[names].to_numpy(float)) / [limits[name] for name in names]
    excess = np.where(np.isnan(excess), [-1.0 if name in _NEEDS else np.inf for name in names], excess)
    row, column = np.unravel_index(excess.argmax(), excess.shape)
    return {**errors.iloc[row].to_dict(), "error": names[column]} if excess.max() >= 0 else None
