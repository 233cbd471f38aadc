"""The range over which a card is probed when no measurements give one."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fitting._assess.cards import extent
from fitting._solve.ranges import Range, Span
from jaxmos import JaxmosError, Model
from jaxmos._inputs import ZERO_CELSIUS
from jaxmos._text import read_text
from jaxmos.cards import Library
from jaxmos.effects._effect import Effect

_OXIDES = ("toxe", "tox", "toxo", "eot")
_THRESHOLDS = ("vto", "vth0")
_OXIDE_FIELD = 4e8  # V/m at the usual supply
_OXIDES_IN_A_LENGTH = 60.0  # at the shortest gate, with room for the probes below it
_USUAL_SUPPLY, _USUAL_LENGTH, _LARGE = 1.8, 1e-6, 20e-6


def written_range(paths: Sequence[Path], sign: int) -> Range | None:
    """The measured range that a fit wrote into its card, or into the result beside its `model.json`."""
    card, record = paths[-1], paths[-1].with_name("result.json")
    if card.name != "model.json" or not record.is_file():
        return Range.from_lines(read_text(card), sign)
    try:
        return Range.from_lines("\n".join(json.loads(read_text(record))["measured"]), sign)
    except (ValueError, LookupError, TypeError):
        return None  # An earlier release wrote none, and the range that is assumed instead is told.


def assumed_range(model: Model) -> Range:
    """A library's bins up to 20 µm or else usual sizes, at 27 °C and a supply that suits the card."""
    oxide, bins = _oxide(model), extent(model)
    supply = float(np.clip(round(_OXIDE_FIELD * oxide, 1), 0.7, 5.0)) if oxide else _USUAL_SUPPLY
    # A discrete part states no oxide, and may not turn on at the usual supply.
    given = _beneath_effects(model).given
    threshold = next((abs(float(given[name])) for name in _THRESHOLDS if name in given), 0.0)
    supply = max(supply, round(2 * threshold, 1))
    shortest = min(float(f"{_OXIDES_IN_A_LENGTH * oxide:.2g}"), 5e-6) if oxide else _USUAL_LENGTH
    usual = {"w": (max(3 * shortest, 1e-6), _LARGE), "l": (shortest, _LARGE)}
    w, l = ((low or usual[axis][0], min(high, max(_LARGE, 2 * low))) for axis, (low, high) in (usual | bins).items())
    return Range(w, l, (0.0, supply), (0.0, supply), (-supply / 2, 0.0), (27.0, 27.0))


def overridden(base: Range, supply: float | None, spans: Mapping[str, Span | None]) -> Range:
    """A range with the user's `widths`, `lengths`, `temperatures` and supply in place of its own."""
    fields = {"widths": "w", "lengths": "l", "temperatures": "temp_c"}
    base = base._replace(**{fields[name]: _span(name, span) for name, span in spans.items() if span is not None})
    if supply is None:
        return base
    if not 0 < abs(supply) < np.inf:
        raise JaxmosError(f"supply={supply:g} is not possible. Give the largest gate and drain voltage, such as 1.8.")
    top = abs(float(supply))
    return base._replace(vgs=(min(base.vgs[0], 0.0), top), vds=(0.0, top), vbs=(-top / 2, 0.0))


def _span(name: str, span: Span) -> Span:
    is_size = name != "temperatures"
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = np.nan
    if not (0 if is_size else -ZERO_CELSIUS) < low <= high < (8e-3 if name == "lengths" else np.inf):
        example = "(0.15e-6, 10e-6), in metres" if is_size else "(-40, 125), in °C"
        raise JaxmosError(f"{name}={span!r} is not possible. Give the lowest and the highest, such as {example}.")
    return low, high


def _beneath_effects(model: Model) -> Model:
    return _beneath_effects(model.base) if isinstance(model, Effect) else model


def _oxide(model: Model) -> float | None:
    """The thickness that the card states, in metres."""
    model = _beneath_effects(model)
    stated = model.given | model.stored_card(0).values if isinstance(model, Library) else model.given
    values = (float(np.ravel(stated[name])[0]) for name in _OXIDES if name in stated)
    return next((value for value in values if 3e-10 < value < 1e-6), None)
