"""Finding a table's header row and its groups of columns."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from fitting._read.columns import IGNORE, Columns, renamed
from fitting._read.names import recognise, squeeze, with_unit
from fitting._read.numbers import is_number
from fitting._read.settings import split_settings
from fitting._read.table import WORDS, Row

_QUIET = (IGNORE, "", "file", "swept", "noise")  # The last three are a dataset's own, and are worked out again.


@dataclass
class Group:
    """Columns that belong together: one step of a stepped sweep, or the whole table.

    Attributes:
        headers: The name to recognise, by the column's position.
        constants: What the headers state for the whole group, as in `Id @ Vd=0.05`.
        own: The positions of the columns that no other group shares.
    """

    headers: dict[int, str] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    step: int = 1
    own: list[int] = field(default_factory=list)


def _name(cell: Any, columns: Columns) -> tuple[str, dict[str, float]]:
    """A header cell's name, after the user's renaming, and the settings written in it."""
    text = cell if isinstance(cell, str) else ""
    name, constants = split_settings(text) if "=" in text else (text, {})
    return renamed(text if squeeze(text) in columns else name, columns), constants


def quantities_in(row: Row, columns: Columns) -> set[str]:
    meanings = (recognise(_name(cell, columns)[0]) for cell in row)
    return {meaning.quantity for meaning in meanings if meaning}


def is_header(row: Row, columns: Columns) -> bool:
    """Whether a row names at least two known columns, one of them electrical, and holds no number."""
    if any(is_number(cell) and squeeze(str(cell)) not in columns for cell in row):
        return False
    quantities = quantities_in(row, columns)
    electrical = any(name.startswith(("v", "i", "abs", "cap", "unknown")) for name in quantities)
    return electrical and len(quantities) > 1


def with_units(header: Row, below: Row, columns: Columns) -> list[Any] | None:
    """The header with the units of the row below it, or None if that is not a row of units."""
    merged, found = list(header), False
    for position, (name, unit) in enumerate(zip(header, below, strict=False)):
        meaning = recognise(_name(name, columns)[0])
        if not meaning or meaning.quantity in WORDS or unit in ("", "-", None):
            continue
        if not isinstance(unit, str) or is_number(unit) or not with_unit(meaning, unit):
            return None
        found = True
        if not meaning.unit:
            merged[position] = f"{_name(name, columns)[0]} ({unit.strip('()[] ')})"
    return merged if found else None


def groups_in(header: Row, columns: Columns) -> tuple[list[Group], list[str]]:
    """The groups of columns, each with those that all share, and the headers that are not read."""
    keyed: dict[Any, Group] = {}
    unread, seen = [], Counter[str]()
    names = [_name(cell, columns) for cell in header]
    totals = Counter(squeeze(name) for name, _ in names)
    for position, (name, constants) in enumerate(names):
        if (meaning := recognise(name)) is None:
            unread += [str(header[position])] if name not in _QUIET else []
            continue
        seen[squeeze(name)] += 1
        step = meaning.step or (seen[squeeze(name)] if totals[squeeze(name)] > 1 else None)
        group = keyed.setdefault(step or tuple(constants.items()) or None, Group(step=step or 1))
        group.headers[position] = name
        group.constants |= constants
    shared = keyed.pop(None, Group())
    for group in keyed.values():
        group.own = list(group.headers)
        group.headers = shared.headers | group.headers
    return sorted(keyed.values(), key=lambda group: group.step) or [shared], unread
