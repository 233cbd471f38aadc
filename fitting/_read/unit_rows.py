"""Units that stand apart from the names of their columns: in a row of their own, or in a title."""

import re
from collections.abc import Sequence

from fitting._read.columns import Columns
from fitting._read.headers import name_in
from fitting._read.names import Meaning, recognise, squeeze, with_unit
from fitting._read.numbers import is_number
from fitting._read.settings import COMMENT_MARKS, text_of
from fitting._read.table import WORDS, Row
from fitting._read.units import fold

_IN_A_TITLE = re.compile(
    r"(?<![a-z])(?:(?:drain |all )?currents?|i_?ds?|units?)(?: values?)?(?: units?)?(?: is| are)?"
    r"(?: in | ?[:=/] ?| ?[(\[])([a-z]{1,14}(?:/[a-z]{1,2})?)(?![\w/])"
)


def units_in(row: Row, header: Row, columns: Columns) -> dict[int, str]:
    """The unit for each position of a header; nothing if the row is not one of units.

    One unit that fits its column makes it such a row, so that an unknown unit beside it is refused and not dropped.
    """
    if len(row) == len(header) + 1 and squeeze(str(row[0])) in ("unit", "units"):
        row = row[1:]
    units, fitting = {}, 0
    for position, (name, cell) in enumerate(zip(header, row, strict=False)):
        meaning = recognise(name_in(name, columns)[0])
        unit = fold(str(cell or "")).lstrip(COMMENT_MARKS + " ")
        if not meaning or meaning.quantity in WORDS or unit in ("", "-") or squeeze(unit) in ("unit", "units"):
            continue
        fits = meaning.quantity == "unknown unit" or with_unit(meaning, unit) is not None
        if is_number(cell) or not (fits or (1 < len(unit) < 16 and "=" not in unit and not recognise(unit))):
            return {}
        fitting += fits
        units[position] = unit.strip("()[] ")
    return units if 2 * fitting >= len(units) else {}


def current_unit_in(rows: Sequence[Row]) -> str | None:
    """The one unit of current in titles such as `Currents in mA` or `Id (µA)`."""
    units = {unit for row in rows for unit in _IN_A_TITLE.findall(fold(text_of(row)))}
    found = [unit for unit in units if with_unit(Meaning("id"), unit)]
    return found[0] if len(found) == 1 else None


def bare_currents(header: Row, columns: Columns) -> list[int]:
    """The positions of the drain currents that state no unit."""
    meanings = (recognise(name_in(cell, columns)[0]) for cell in header)
    return [at for at, meaning in enumerate(meanings) if meaning and meaning.quantity == "id" and not meaning.unit]
