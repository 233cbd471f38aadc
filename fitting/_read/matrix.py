"""Tables with one voltage down the side and another along the top."""

import math
import re
from collections.abc import Sequence

from fitting._read.columns import Columns, renamed
from fitting._read.names import recognise
from fitting._read.numbers import is_number, to_number
from fitting._read.settings import constant, split_settings
from fitting._read.table import Row

_CORNER_MARK = re.compile(r" ?[\\/|] ?")


def matrix_header(row: Row, above: Sequence[Row], columns: Columns) -> tuple[list[str], str] | None:
    """An ordinary header for a row such as `Vgs\\Vds,0.5,1.0` or `Vg,Vd=0.5,Vd=1.0`, and a note of how it is read.

    The cells hold the drain current, unless a title in `above` names a capacitance.
    """
    filled = [at for at, cell in enumerate(row) if cell not in ("", None)]
    if len(filled) < 2 or not isinstance(corner := row[filled[0]], str) or len(corner) > 80:
        return None
    side, top = _sides(corner, columns)
    if not (swept := _voltage(side)):
        return None
    if not top and above and len(over := [cell for cell in above[-1][filled[1] :] if cell not in ("", None)]) == 1:
        top = renamed(str(over[0]), columns) if len(_voltage(renamed(str(over[0]), columns))) > 1 else ""
    header, measured = [""] * len(row), _measured(above)
    header[filled[0]] = side
    for at in filled[1:]:
        stated = _along_the_top(row[at], top, columns)
        if not stated or any(name[:2] == swept[:2] for name in stated):
            return None
        header[at] = f"{measured} @ " + " ".join(f"{name.replace('_c', '(c)')}={stated[name]!r}" for name in stated)
    return header, f"The table is taken as one of {measured}, with {swept} down the side"


def _voltage(name: str) -> str:
    meaning = recognise(name)
    return meaning.quantity if meaning and meaning.quantity.startswith("v") else ""


def _sides(corner: str, columns: Columns) -> tuple[str, str]:
    """The names of the rows and of the columns. A unit may follow a slash too, so each slash is tried."""
    for mark in _CORNER_MARK.finditer(corner):
        side, top = renamed(corner[: mark.start()], columns), renamed(corner[mark.end() :], columns)
        if _voltage(side) and len(_voltage(top)) != 1 and constant(top, 1.0):
            return side, top
    return renamed(corner, columns), ""


def _along_the_top(cell: object, top: str, columns: Columns) -> dict[str, float]:
    if top and is_number(cell):
        return constant(top, cell) if math.isfinite(to_number(cell) or 0.0) else {}
    rest, stated = split_settings(str(cell), columns)
    return {} if rest else stated


def _measured(above: Sequence[Row]) -> str:
    titles = (cell for row in above for cell in row if isinstance(cell, str))
    return next((cell for cell in titles if (found := recognise(cell)) and found.quantity == "capacitance"), "id")
