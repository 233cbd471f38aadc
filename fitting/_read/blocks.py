"""Parting rows of cells into headers, runs of numbers, and the text around them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

import numpy as np

from fitting._read.columns import Columns
from fitting._read.headers import is_header, name_in, with_steps
from fitting._read.letters import descriptions_in, first_numbers, lettered_header
from fitting._read.matrix import matrix_header
from fitting._read.names import recognise
from fitting._read.numbers import IN_BRACKETS, is_number, to_number
from fitting._read.settings import is_comment, is_temperatures, stated_in
from fitting._read.sideways import upright, with_settings_in_pairs
from fitting._read.table import WORDS, NotMeasurementsError, Numbered, Row
from fitting._read.unit_rows import bare_currents, current_unit_in, units_in
from jaxmos._errors import JaxmosError

_NEAR = 3  # A row of units is at most this far from its header.
_ROWS_SEARCHED = 2000


@dataclass
class Block:
    """A run of data rows with their line numbers.

    Attributes:
        texts: The rows of text since the run before, and any that stand beside this one.
        units: The units that stand apart from the header, by position.
    """

    header: Row
    texts: list[Row]
    points: list[Numbered]
    units: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def blocks_in(file: str, rows: Sequence[Row], columns: Columns, first_line: int) -> tuple[list[Block], list[Row]]:
    """The runs of data, and the rows of text below the last."""
    filled = [(number, row) for number, row in enumerate(rows, first_line) if _filled(row)]
    filled = with_settings_in_pairs(filled, columns)
    if not (headers := _headers(filled, columns)):
        filled = upright(filled, columns)
        headers = _headers(filled, columns) or _add_letters(file, filled, columns)
    starts, blocks = list(headers), list[Block]()
    texts = [row for _, row in filled[: starts[0]]]
    for start, end in zip(starts, [*starts[1:], len(filled)], strict=True):
        header, note = headers[start]
        body, beside = _part_sides(filled[start][1], filled[start + 1 : end], header)
        if note:  # The empty cells at the end of a matrix's row are often left off.
            body = [(number, [*row, *[""] * (len(header) - len(row))]) for number, row in body]
        runs = _runs(body, header, columns)
        units = _take_units(texts, runs[0][0], header, columns)
        if blocks and blocks[-1].header == header:
            units = blocks[-1].units | units
        for at, (before, points) in enumerate(runs):
            texts += before
            if points:
                notes = [note] * bool(note) + ["Rows of text among the numbers are passed over"] * bool(at)
                blocks.append(Block(header, texts + beside, points, units, notes))
                texts, beside = [], []
    if not blocks:
        raise JaxmosError(f"{file}: it has a header but no data, so it may be cut off. Export it again.")
    above = blocks[0].texts[::-1] if filled[starts[0]][0] == 0 else []
    like_data = partial(_like_data, point=blocks[-1].points[0][1], columns=columns)
    if spoilt := [*[*takewhile(like_data, above)][::-1], *takewhile(like_data, texts)]:
        more = f", and so are {len(spoilt) - 1} more like it" * (len(spoilt) > 1)
        blocks[-1].notes.append(f"The row that starts with '{str(spoilt[0][0])[:24]}' is passed over{more}")
    if unit := current_unit_in([*blocks[0].texts, *texts]):
        for block in blocks:
            block.units = dict.fromkeys(bare_currents(block.header, columns), unit) | block.units
    return blocks, texts


def _filled(row: Row) -> int:
    return sum(cell not in ("", None) for cell in row)


def _like_data(row: Row, point: Row, columns: Columns) -> bool:
    """Whether a row next to the numbers, with no header between, may be a point with one spoilt cell."""
    numbers = sum(map(is_number, row))
    return _filled(row) == _filled(point) == numbers + 1 and not is_comment(row) and not stated_in([row], columns)


def starts_with_number(row: Row) -> bool:
    if not isinstance(first := row[0], str):
        return isinstance(first, float)
    return first.lstrip("+-.")[:1].isdigit() or IN_BRACKETS.fullmatch(first) is not None


def _headers(filled: list[Numbered], columns: Columns) -> dict[int, tuple[Row, str]]:
    """Each header by its position, with a note if it is a matrix's."""
    headers: dict[int, tuple[Row, str]] = {}
    for at, (_, row) in enumerate(filled):
        if starts_with_number(row):
            continue
        below = filled[at + 1][1] if at + 1 < len(filled) else [""]
        gap = next((k for k in range(2, len(row)) if row[k] in ("", None) and row[k - 1] not in ("", None)), 0)
        if is_header(row, columns):
            if not (is_comment(row) and starts_with_number(below) and _only_mentions(row, below, columns)):
                headers[at] = with_steps(row, columns), ""
        elif gap and is_header(row[:gap], columns):
            headers[at] = row[:gap], ""
        elif _filled(below) and all(to_number(cell) is not None for cell in below):
            above = [row for _, row in filled[max(at - _NEAR, 0) : at]]
            if matrix := matrix_header(row, above, columns):
                headers[at] = matrix
    # The units `V,A,C` would pass for a voltage and a capacitance.
    return {
        at: found
        for at, found in headers.items()
        if not any(k in headers and units_in(found[0], headers[k][0], columns) for k in (at - 1, at + 1))
        or max(len(str(cell)) for cell in found[0]) > 4
    }


def _only_mentions(comment: Row, point: Row, columns: Columns) -> bool:
    """Whether a comment that names Vg and Id cannot be the header of the numbers below it."""
    beyond = comment[len(point) :]
    return _filled(point) > len(comment) or any(recognise(name_in(cell, columns)[0]) for cell in beyond)


def _add_letters(file: str, filled: list[Numbered], columns: Columns) -> dict[int, tuple[Row, str]]:
    """Give a table without a header one, if the user or the file's comments say what its columns mean."""
    rows = [row for _, row in filled[:_ROWS_SEARCHED]]
    start = first_numbers(rows)
    if start is not None and is_header(header := lettered_header(len(rows[start]), rows[:start], columns), columns):
        filled.insert(start, (0, header))
        return {start: (header, "")}
    raise NotMeasurementsError(f"{file}: {_no_header(rows, start)}")


def title_row(rows: Sequence[Row], start: int) -> Row | None:
    """The row above the first numbers that names their columns, in words that we may not know."""
    width = _filled(rows[start])
    near = [row for row in rows[max(start - _NEAR, 0) : start] if not any(map(is_number, row))]
    fitting = [row for row in near if _filled(row) == width or (1 < _filled(row) < width and not is_comment(row))]
    # Of a row of names and one of units, the names are the longer.
    return max(fitting, key=lambda row: (_filled(row), sum(len(str(cell)) for cell in row)), default=None)


def _no_header(rows: list[Row], start: int | None) -> str:
    if not rows:
        return "it is empty."
    if start is not None and rows[start][0] in ("", None) and _filled(rows[start]) == len(rows[start]) - 1:
        below = rows[start + 1 : start + 2]
        if below and is_number(below[0][0]):
            return r"its corner is empty. Name there the voltages of its rows and of its columns, as in Vg\Vd."
    if descriptions_in(rows[:start]) or (names := rows[0] if start is None else title_row(rows, start)) is None:
        return "it has no header. Add one such as vg,vd,id, or name its columns, as with --column A=vg."
    found = ", ".join(str(cell)[:24] for cell in names[:8])
    unknown = next((str(cell)[:24] for cell in names if cell and not recognise(str(cell)) and start), "V1")
    return (
        f"no row names a voltage and a drain current or a capacitance (found: {found}). "
        f"Add a header such as vg,vd,id, or say what each column means, as with --column '{unknown}=MEANING', "
        "where the meaning is vg, vd, id or the like."
    )


def _part_sides(first: Row, body: list[Numbered], header: Row) -> tuple[list[Numbered], list[Row]]:
    """The rows without the remarks that stand to their right, beyond an empty column; and those remarks."""
    width = max(at for at, cell in enumerate(header) if cell not in ("", None)) + 1

    def has_remark(row: Row) -> bool:
        return len(row) > width and row[width] in ("", None) and any(to_number(cell) is None for cell in row[width:])

    beside = [row[width:] for row in (first, *(row for _, row in body)) if has_remark(row)]
    if not beside:
        return body, []
    parted = [(number, row[:width] if has_remark(row) else row) for number, row in body]
    return [(number, row) for number, row in parted if _filled(row)], beside


def _take_units(above: list[Row], below: list[Row], header: Row, columns: Columns) -> dict[int, str]:
    """Remove the row of units from the text below or above a header, and give its units."""
    near = [(below, at) for at in range(len(below))[:_NEAR]] + [(above, at) for at in range(len(above))[::-1][:_NEAR]]
    for rows, at in near:
        if units := units_in(rows[at], header, columns):
            del rows[at]
            return units
    return {}


def _runs(body: list[Numbered], header: Row, columns: Columns) -> list[tuple[list[Row], list[Numbered]]]:
    """Runs of data rows, each with the rows of text that precede it. The last run may be empty."""
    meanings = [recognise(name_in(cell, columns)[0]) for cell in header]
    numeric = {at for at, meaning in enumerate(meanings) if meaning and meaning.quantity not in WORDS}
    last = max((at for at, (_, row) in enumerate(body) if starts_with_number(row)), default=len(body))
    runs: list[tuple[list[Row], list[Numbered]]] = [([], [])]
    for at, (number, row) in enumerate(body):
        if _is_data(row, numeric, columns, below_all=at > last):
            runs[-1][1].append((number, row))
        elif runs[-1][1]:
            runs.append(([row], []))
        else:
            runs[-1][0].append(row)
    return runs


def _is_data(row: Row, numeric: set[int], columns: Columns, *, below_all: bool) -> bool:
    first = next(cell for cell in row if cell not in ("", None)) if _filled(row) else ""
    if isinstance(first, str) and first[-1:] in "CKck" and is_temperatures(row):
        return False
    if starts_with_number(row):
        return True
    if isinstance(first, str) and to_number(first) is None:  # `#REF` is an empty cell, not a comment.
        in_numbers, short = list(row).index(first) in numeric, _filled(row) < len(numeric)
        if is_comment(row) or first.endswith((":", "=")) or (in_numbers and (short or below_all)):
            return False
        if (in_numbers or _filled(row) <= len(numeric)) and any(name[0] != "?" for name in stated_in([row], columns)):
            return False
    numbers = (to_number(row[position]) for position in numeric if position < len(row))
    return any(number is not None and not np.isnan(number) for number in numbers)
