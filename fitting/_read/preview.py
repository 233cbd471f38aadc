"""The columns of a file that cannot be read until the user says what they mean."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fitting._read.delimited import split_cells
from fitting._read.grid import column_letters, first_numbers
from fitting._read.mdm import is_mdm, parse
from fitting._read.names import recognise
from fitting._read.numbers import OVERFLOW, to_number
from fitting._read.table import Row
from fitting._read.workbook import is_workbook, read_sheets
from jaxmos._text import read_text

_MOST_COLUMNS = 40


class Column(NamedTuple):
    """A column of numbers. `meaning` is empty if its name is not known."""

    name: str
    meaning: str
    points: int
    low: float
    high: float


def columns_in(path: Path) -> list[Column]:
    """The columns of the file's first table of numbers; none if it has no such table."""
    if is_workbook(path):
        found = next(filter(None, map(_named_columns, read_sheets(path).values())), {})
    elif is_mdm(text := read_text(path)):
        found = parse(text).columns
    else:
        found = _named_columns(split_cells(str(path), text, {}))
    columns = []
    for name, cells in found.items():
        numbers, meaning = cells[np.abs(cells) < OVERFLOW], recognise(name)
        if len(numbers) > 1:
            columns.append(Column(name, meaning.quantity if meaning else "", len(numbers), min(numbers), max(numbers)))
    return columns if len(columns) > 1 else []


def _named_columns(rows: list[list[str]]) -> dict[str, np.ndarray]:
    filled: list[Row] = [row for row in rows if any(cell not in ("", None) for cell in row)]
    start = first_numbers(filled)
    if start is None:
        return {}
    width = min(len(filled[start]), _MOST_COLUMNS)
    titled = start and sum(cell not in ("", None) for cell in filled[start - 1]) > 1
    names = filled[start - 1][:width] if titled else column_letters(width)
    return {
        str(name): np.array([to_number(row[at]) for row in filled[start:] if at < len(row)], float)
        for at, name in enumerate(names)
    }
