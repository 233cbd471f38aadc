"""Finding a table's header row and its groups of columns."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fitting._read.columns import IGNORE, Columns, renamed
from fitting._read.labels import split_label
from fitting._read.names import STEP, recognise, squeeze, terminals_in, with_unit
from fitting._read.numbers import is_number
from fitting._read.settings import split_settings, tidy_name
from fitting._read.table import CURRENTS, VOLTAGES, Row
from jaxmos._errors import JaxmosError

_QUIET = (IGNORE, "", "file", "swept", "noise")  # The last three are a dataset's own, and are worked out again.
_SUFFIXED = re.compile(r"([A-Za-z_]{2,12}?)[_ .@]{0,3}(\d{1,3}|-?[\d.]{1,6} ?m?[Vv])( ?[(\[][^()\[\]]{1,8}[)\]])?")
MEASURED = ("id", "abs_id", "id_per_w", "i", "capacitance")


@dataclass
class Group:
    """Columns that belong together: one step of a stepped sweep, or the whole table.

    Attributes:
        headers: The name to recognise, by the column's position.
        constants: What the headers state for the whole group, as in `Id @ Vd=0.05`.
        own: The positions of the columns that no other group shares.
        unread: The names of the columns that are not known, by their positions.
    """

    headers: dict[int, str] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    step: int = 1
    own: list[int] = field(default_factory=list)
    unread: dict[int, str] = field(default_factory=dict)


def name_in(cell: Any, columns: Columns) -> tuple[str, dict[str, Any]]:
    """A header cell's name, after the user's renaming, and the settings written in it."""
    text = cell if isinstance(cell, str) else ""
    name, constants = split_settings(text, columns) if "=" in text else (text, {})
    name = renamed(text if squeeze(text) in columns else name, columns)
    if len(name) < 80 and any(map(str.isdigit, name)) and not _is_known(name):  # Such as `Id_85C` or `Id (Vd0.1)`
        rest, labelled = split_label(name)
        if labelled and _is_known(rest := renamed(tidy_name(rest), columns)):
            return rest, constants | labelled
    return name, constants


def _is_known(name: str) -> bool:
    return (meaning := recognise(name)) is not None and meaning.quantity != "unknown unit"


def with_steps(row: Row, columns: Columns) -> Row:
    """A header such as `Vg,Id_1,Id_2` or `Vg,Id_0.1V,Id_1V`, with its steps written `Id(1)` and `Id(2)`."""
    found = {}
    for at, cell in enumerate(row):
        parts = _SUFFIXED.fullmatch(cell) if isinstance(cell, str) and squeeze(cell) not in columns else None
        if parts and (meaning := recognise(parts[1])) and meaning.quantity in (*VOLTAGES, *CURRENTS, "vgs", "vds"):
            found[at] = parts, meaning.quantity
    steps = list(dict.fromkeys(parts[2] for parts, quantity in found.values() if quantity == "id"))
    if len(steps) < 2:
        return row
    names = {at: f"{p[1]}({steps.index(p[2]) + 1}){p[3] or ''}" for at, (p, _) in found.items() if p[2] in steps}
    return [names.get(at, cell) for at, cell in enumerate(row)]


def quantities_in(row: Row, columns: Columns) -> set[str]:
    meanings = (recognise(name_in(cell, columns)[0]) for cell in with_steps(row, columns))
    return {meaning.quantity for meaning in meanings if meaning}


def is_header(row: Row, columns: Columns) -> bool:
    """Whether a row names at least two known columns, one of them electrical, and holds no number."""
    if any(is_number(cell) and squeeze(str(cell)) not in columns for cell in row):
        return False
    quantities = quantities_in(row, columns)
    electrical = any(name.startswith(("v", "i", "abs", "cap", "unknown")) for name in quantities)
    return electrical and len(quantities) > 1


def groups_in(header: Row, columns: Columns, units: Mapping[int, str]) -> tuple[list[Group], list[str]]:
    """The groups of columns, each with those that all share, and the headers that are not read."""
    names = [name_in(cell, columns) for cell in _with_nodes(header)]
    twice = _repeated_axes(names)
    totals = Counter(squeeze(name) for at, (name, _) in enumerate(names) if at not in twice)
    keyed: dict[Any, Group] = {}
    unread, seen = {}, Counter[str]()
    for position, (name, constants) in enumerate(names):
        if position in twice or name in _QUIET:
            continue
        seen[squeeze(name)] += 1
        turn = seen[squeeze(name)] if totals[squeeze(name)] > 1 else None
        if (meaning := recognise(name)) is None:
            unread[position] = int(numbered[1]) if (numbered := STEP.search(name)) else turn
            continue
        step = meaning.step or turn
        group = keyed.setdefault(step or tuple(constants.items()) or None, Group(step=step or 1))
        group.headers[position] = _joined(str(header[position]), name, units.get(position), columns)
        group.constants |= constants
    shared = keyed.pop(None, Group())
    for group in keyed.values():
        group.own = list(group.headers)
        group.headers = shared.headers | group.headers
    groups = sorted(keyed.values(), key=lambda group: group.step) or [shared]
    for group in groups:
        mine = (at for at, step in unread.items() if step in (None, group.step))
        group.unread = {at: STEP.sub("", str(header[at])).strip() for at in mine}
    return groups, list(dict.fromkeys(str(header[at]) for at in unread))


def _with_nodes(header: Row) -> Row:
    """ngspice's `wrdata all` gives a node's voltage the bare name of the node."""
    if "v-sweep" not in header:
        return header
    return [f"v({cell})" if str(cell).isalpha() and len(terminals_in(cell)) == 1 else cell for cell in header]


def _repeated_axes(names: list[tuple[str, dict[str, Any]]]) -> set[int]:
    """In `Vg,Id,Vg,Ig`, and in ngspice's `wrdata`, each column comes with its own copy of the sweep.

    Gives the positions of all copies but the one that goes with the only measured column.
    """
    meanings = [recognise(name) for name, _ in names]
    measured = [at for at, meaning in enumerate(meanings) if meaning and meaning.quantity in MEASURED]
    if not measured or len({meanings[at].quantity for at in measured}) < len(measured):  # type: ignore[union-attr]
        return set()
    copies: dict[str, list[int]] = {}
    for at, (name, _) in enumerate(names):
        copies.setdefault(name, []).append(at)
    kept = {max((at for at in each if at <= measured[0]), default=each[0]) for each in copies.values()}
    return set(range(len(names))) - kept


def _joined(written: str, name: str, unit: str | None, columns: Columns) -> str:
    """A name with the unit that stands apart from it. A unit that the user gave beats both."""
    meaning = recognise(name)
    if not unit or not meaning:
        return name
    if not meaning.unit:
        return f"{name} ({unit})"
    bare = recognise(meaning.quantity.replace("id_per_w", "id"))
    apart = bare and with_unit(bare._replace(quantity=meaning.quantity.replace("_per_w", "")), unit)
    if (
        apart
        and squeeze(written) not in columns
        and (apart.scale, apart.offset) != (abs(meaning.scale), meaning.offset)
    ):
        remedy = f"Remove one, or say which holds, as with --column '{written}={meaning.quantity} ({unit})'."
        raise JaxmosError(f"column '{written}' has another unit in the row of units. {remedy}")
    return name
