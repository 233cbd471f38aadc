"""Rows of cells, from a text file or a sheet, as tables."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from fitting._read.columns import Columns, check_one_unit, collect
from fitting._read.headers import Group, groups_in, is_header, with_units
from fitting._read.names import recognise
from fitting._read.numbers import is_number, to_number, to_numbers
from fitting._read.settings import Stated, facts_for, stated_in
from fitting._read.table import WORDS, NotMeasurementsError, Row, Table
from jaxmos._errors import JaxmosError

Numbered = tuple[int, Row]
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read_grid(file: str, rows: Sequence[Row], columns: Columns, first_line: int = 1) -> list[Table]:
    """A table for each group of columns under each header row."""
    filled = [
        (number, row) for number, row in enumerate(rows, first_line) if any(cell not in ("", None) for cell in row)
    ]
    starts = [at for at, (_, row) in enumerate(filled) if not _starts_with_number(row) and is_header(row, columns)]
    if not starts:
        starts = [_add_letters(file, filled, columns)]
    tables, stated = [], stated_in([row for _, row in filled[: starts[0]]])
    for start, end in zip(starts, [*starts[1:], len(filled)], strict=True):
        header, body = filled[start][1], filled[start + 1 : end]
        if body and (merged := with_units(header, body[0][1], columns)):
            header, body = merged, body[1:]
        groups, unread = groups_in(header, columns)
        runs = _runs(body, groups)
        for at, (texts, points) in enumerate(runs):
            stated = stated | stated_in(texts)
            found = [_table(file, header, points, group, stated) for group in groups if points]
            for table in found:
                table.notes += [f"These columns are not read: {', '.join(unread[:12])}"] if unread else []
                table.notes += ["Rows of text among the numbers are passed over"] if at else []
            tables += found
    if not tables:
        raise JaxmosError(f"{file}: it has a header but no data, so it may be cut off. Export it again.")
    return tables


def _starts_with_number(row: Row) -> bool:
    return isinstance(row[0], float) or (isinstance(row[0], str) and row[0].lstrip("+-.")[:1].isdigit())


def first_numbers(rows: Sequence[Row]) -> int | None:
    """The position of the first row with two numbers or more."""
    return next((at for at, row in enumerate(rows) if sum(map(is_number, row)) > 1), None)


def column_letters(count: int) -> list[str]:
    """A, B, C and so on, as a spreadsheet names its columns."""
    return ["".join(chr(65 + k) for k in (at // 26 - 1, at % 26) if k >= 0) for at in range(count)]


def _add_letters(file: str, filled: list[Numbered], columns: Columns) -> int:
    """Give a table without a header one of letters, if the user has said what those mean. Returns its position."""
    start = first_numbers([row for _, row in filled[:2000]])
    if start is not None:
        letters = column_letters(min(len(filled[start][1]), 26 * 27))
        header = [letter if letter.lower() in columns else "" for letter in letters]
        if is_header(header, columns):
            filled.insert(start, (0, header))
            return start
    raise NotMeasurementsError(_no_header(file, filled, start))


def _no_header(file: str, filled: list[Numbered], start: int | None) -> str:
    if not filled:
        return f"{file}: it is empty."
    if start == 0:
        return f"{file}: it has no header. Add one such as vg,vd,id, or name its columns, as with --column A=vg."
    found = ", ".join(str(cell)[:24] for cell in filled[(start or 1) - 1][1][:8])
    return (
        f"{file}: no row names a voltage and a drain current or a capacitance (found: {found}). "
        "Add a header such as vg,vd,id, or say what columns mean, as with --column V1=vg."
    )


def _runs(body: list[Numbered], groups: list[Group]) -> list[tuple[list[Row], list[Numbered]]]:
    """Runs of data rows, each with the rows of text that precede it."""
    numeric = {position for group in groups for position, name in group.headers.items() if not _is_word(name)}
    runs: list[tuple[list[Row], list[Numbered]]] = [([], [])]
    for number, row in body:
        if _is_data(row, numeric):
            runs[-1][1].append((number, row))
        elif runs[-1][1]:
            runs.append(([row], []))
        else:
            runs[-1][0].append(row)
    return runs


def _is_data(row: Row, numeric: set[int]) -> bool:
    first = row[0]
    if _starts_with_number(row):
        return True
    if isinstance(first, str) and to_number(first) is None:  # `#REF` is an empty cell, not a comment.
        too_short = 0 in numeric and sum(cell not in ("", None) for cell in row) < len(numeric)
        if too_short or first.startswith(("#", "!", "*", "%", "//")):
            return False
    numbers = (to_number(row[position]) for position in numeric if position < len(row))
    return any(number is not None and not np.isnan(number) for number in numbers)


def _is_word(name: str) -> bool:
    meaning = recognise(name)
    return meaning is not None and meaning.quantity in WORDS


def _table(file: str, header: Row, points: list[Numbered], group: Group, stated: Stated) -> Table:
    facts = facts_for(stated, group.own)
    table = Table(file, len(points), facts | group.constants, step=group.step)
    _check_widths(table, header, points, max(group.headers) + 1)
    found, headers = {}, {}
    for position, name in group.headers.items():
        cells = [row[position] if position < len(row) else "" for _, row in points]
        key = str(header[position])
        headers[key] = name
        found[key] = np.array(cells, object) if _is_word(name) else _numbers(table, key, cells, points)
        check_one_unit(table, key, name, cells)
    collect(table, found, headers)
    if taken := [name for name in facts if name != "transistor" and not table.varies(name)]:
        table.notes.append(f"The text around the table gives {', '.join(taken)}")
    if unclear := [name for name in stated if name not in table.values]:
        table.notes.append(f"The text around the table gives several values of {', '.join(unclear)}, and none is used")
    return table


def _check_widths(table: Table, header: Row, points: list[Numbered], needed: int) -> None:
    for number, row in points:
        if len(row) > len(header) and any(_starts_with_number([cell]) for cell in row[len(header) :]):
            remedy = "If commas are both decimal marks and separators, save it with semicolons or tabs."
            raise table.error(f"line {number} has {len(row)} cells under {len(header)} column names. {remedy}")
    shortest = min((len(row) for _, row in points[:-1]), default=needed)
    if len(points[-1][1]) < shortest:
        raise table.error(f"the file is cut off: line {points[-1][0]} is incomplete. Export it again.")
    if shortest < needed and len(header) == needed and max(len(row) for _, row in points) < needed:
        raise table.error(f"its rows have fewer cells than its {len(header)} column names. Correct the header.")


def _numbers(table: Table, name: str, cells: list[Any], points: list[Numbered]) -> np.ndarray:
    try:
        numbers = to_numbers(cells)
    except ValueError as error:
        at = error.args[0]
        cause = "The file may be cut off." if at == len(cells) - 1 else "Correct or empty that cell."
        raise table.error(
            f"'{str(cells[at])[:40]}' on line {points[at][0]}, column '{name}', is not a number. {cause}"
        ) from None
    commas = [cell for cell in cells if isinstance(cell, str) and "," in cell]
    others = [cell for cell in cells if isinstance(cell, str) and "," not in cell]
    if (
        commas
        and all(map(_THOUSANDS.fullmatch, commas))
        and any("." in cell or len(cell.lstrip("-")) == 3 for cell in others)
    ):
        remedy = "Save it without thousands separators."
        raise table.error(f"the comma in '{commas[0]}', column '{name}', may mark thousands or decimals. {remedy}")
    return numbers
