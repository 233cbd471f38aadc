"""The columns of a file that cannot be read until the user says what they mean."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fitting._read.blocks import title_row
from fitting._read.delimited import split_cells
from fitting._read.letters import column_letters, descriptions_in, first_numbers
from fitting._read.mdm import is_mdm, parse
from fitting._read.names import recognise
from fitting._read.numbers import OVERFLOW, to_number
from fitting._read.sentaurus import datasets_in, is_sentaurus
from fitting._read.settings import is_comment
from fitting._read.spice_raw import first_columns, is_raw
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
    lettered = False
    if is_workbook(path):
        sheets = (_named_columns(sheet.rows) for sheet in read_sheets(path) if not sheet.hidden)
        found, lettered = next((each for each in sheets if each[0]), ({}, False))
    elif is_raw(path):
        found = first_columns(path)
    elif is_mdm(text := read_text(path)):
        found = parse(text).columns
    elif is_sentaurus(text):
        found = datasets_in(str(path), text, {})
    else:
        found, lettered = _named_columns(split_cells(str(path), text, {}))
    columns = []
    for name, cells in found.items():
        numbers, meaning = cells[np.abs(cells) < OVERFLOW], None if lettered else recognise(name)
        if len(numbers) > 1:
            columns.append(Column(name, meaning.quantity if meaning else "", len(numbers), min(numbers), max(numbers)))
    return columns if len(columns) > 1 else []


def _named_columns(rows: list[list[str]]) -> tuple[dict[str, np.ndarray], bool]:
    """The columns, and whether they go by letters."""
    filled: list[Row] = [row for row in rows if any(cell not in ("", None) for cell in row)]
    start = first_numbers(filled)
    if start is None:
        return {}, False
    width, described = min(len(filled[start]), _MOST_COLUMNS), descriptions_in(filled[:start])
    title = None if described else title_row(filled, start)
    letters = [f"{name}: {described[at]}" if at in described else name for at, name in enumerate(column_letters(width))]
    points = [row for row in filled[start:] if not is_comment(row)]
    names = title[:width] if title else letters
    found = {
        str(name): np.array([to_number(row[at]) for row in points if at < len(row)], float)
        for at, name in enumerate(names)
    }
    return found, not title
