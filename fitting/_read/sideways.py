"""Tables that lie on their side, turned the usual way."""

from itertools import zip_longest

from fitting._read.columns import Columns
from fitting._read.headers import MEASURED, is_header, name_in, quantities_in
from fitting._read.names import recognise
from fitting._read.numbers import is_number, to_number
from fitting._read.table import Numbered, Row

_ROWS_SEARCHED = 2000
_FEWEST_POINTS = 3


def with_settings_in_pairs(rows: list[Numbered], columns: Columns) -> list[Numbered]:
    """A row of names over one row of values, such as `W,L,Vd` over `10u,1u,0.1`, as a row for each name and value."""
    turned = list(rows)
    for at in reversed(range(min(len(rows) - 2, _ROWS_SEARCHED))):
        (_, names), (line, values), (_, after) = rows[at : at + 3]
        if _names_settings(names, columns) and any(map(is_number, values)) and not any(map(is_number, after)):
            pairs = zip(names, values, strict=False)
            turned[at : at + 2] = [(line, [f"{name}:", value]) for name, value in pairs if name and value != ""]
    return turned


def _names_settings(row: Row, columns: Columns) -> bool:
    if not isinstance(row[0], str) or not row[0].lstrip("#%!*;/ ")[:1].isalpha() or any(map(is_number, row)):
        return False
    # Of a row that holds an unknown name beside voltages, that name may be a current's.
    known = [recognise(name_in(cell, columns)[0]) for cell in row if cell not in ("", None)]
    quantities = quantities_in(row, columns)
    is_sweep = bool(quantities & {*MEASURED, "unknown unit"}) or 2 * sum(map(bool, known)) <= len(known)
    return len(quantities) > 1 and not is_sweep


def upright(rows: list[Numbered], columns: Columns) -> list[Numbered]:
    """A row for each quantity, such as `Vg,0.5,1,1.5` over `Id,1e-6,4e-6,9e-6`, as a column for each.

    Rows that are no such table come back as they are.
    """
    series = [at for at, (_, row) in enumerate(rows[:_ROWS_SEARCHED]) if _is_series(row)]
    if not series or series[-1] - series[0] >= len(series):
        return rows
    lying = [row for _, row in rows[series[0] : series[-1] + 1]]
    if not is_header([row[0] for row in lying], columns):
        return rows
    line = rows[series[0]][0]
    turned = [(line, row) for row in zip_longest(*lying, fillvalue="") if any(cell not in ("", None) for cell in row)]
    return [*rows[: series[0]], *turned, *rows[series[-1] + 1 :]]


def _is_series(row: Row) -> bool:
    return (
        to_number(row[0]) is None
        and all(to_number(cell) is not None for cell in row[1:])
        and sum(map(is_number, row)) >= _FEWEST_POINTS
    )
