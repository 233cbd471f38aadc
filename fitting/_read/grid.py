"""Rows of cells, from a text file or a sheet, as tables."""

import operator
import re
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from fitting._read.blocks import Block, blocks_in, starts_with_number
from fitting._read.columns import Columns, check_one_unit, collect, lift_temperature_unit
from fitting._read.headers import Group, groups_in
from fitting._read.names import recognise
from fitting._read.numbers import to_numbers
from fitting._read.settings import Stated, facts_for, stated_in, text_of
from fitting._read.table import WORDS, Numbered, Row, Table
from fitting._read.unused import unused_in
from jaxmos._errors import JaxmosError

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MOST_LABELS = 1000


def read_grid(file: str, rows: Sequence[Row], columns: Columns, first_line: int = 1) -> list[Table]:
    """A table for each group of columns in each run of numbers, with what the text around it states."""
    blocks, footer = blocks_in(file, rows, columns, first_line)
    tables = []
    for block, stated in zip(blocks, _stated_for(blocks, footer, columns), strict=True):
        try:
            groups, unread = groups_in(block.header, columns, block.units)
        except JaxmosError as error:
            raise JaxmosError(f"{file}: {error}") from None
        owned = [group.own for group in groups]
        for at, group in enumerate(groups):
            table = _table(file, block, group, facts_for(stated, owned, at), columns)
            if unclear := [name for name in stated if name not in table.values and name[0] != "?"]:
                names = ", ".join(unclear)
                table.notes.append(f"The text around the table gives several values of {names}, and none is used")
            table.notes += [f"These columns are not read: {', '.join(unread[:12])}"] if unread else []
            tables.append(table)
    _note_unused(tables, blocks, footer)
    return tables


def _stated_for(blocks: list[Block], footer: list[Row], columns: Columns) -> list[Stated]:
    """What holds for each block. A setting holds until the next, unless the file writes it below its block."""
    gaps = [stated_in(texts, columns) for texts in (*(block.texts for block in blocks), footer)]
    trailing = gaps[-1].keys() - gaps[0].keys()
    above = accumulate(gaps[:-1], operator.or_)
    below = reversed(list(accumulate(reversed(gaps[1:]), operator.or_)))
    return [
        before | {name: after[name] for name in after if name in trailing}
        for before, after in zip(above, below, strict=True)
    ]


def _note_unused(tables: list[Table], blocks: list[Block], footer: list[Row]) -> None:
    texts = (text_of(row) for rows in (*(block.texts for block in blocks), footer) for row in rows)
    used = [{name: _level(value) for name, value in table.values.items()} for table in tables]
    if unused := unused_in(texts, used, (unit for block in blocks for unit in block.units.values())):
        for table in tables:
            table.notes.append(f"The text around the table holds {unused}, which is not used")


def _level(value: Any) -> Any:
    """The one value of a column that holds still."""
    return value[0] if np.ndim(value) and (value == value[0]).all() else value


def _scale(name: str) -> float:
    return meaning.scale if (meaning := recognise(name)) else 1.0


def _is_word(name: str) -> bool:
    meaning = recognise(name)
    return meaning is not None and meaning.quantity in WORDS


def _table(file: str, block: Block, group: Group, facts: dict[str, Any], columns: Columns) -> Table:
    header, points = block.header, block.points

    def cells_at(position: int) -> list[Any]:
        return [row[position] if position < len(row) else "" for _, row in points]

    table = Table(file, len(points), step=group.step, notes=list(block.notes))
    table.state(facts | group.constants)
    table.unread |= {name: np.array(cells_at(position), object) for position, name in group.unread.items()}
    _check_widths(table, header, points, max(group.headers, default=0) + 1)
    found, headers = {}, {}
    for position, name in group.headers.items():
        key, (name, cells) = str(header[position]), lift_temperature_unit(name, cells_at(position))
        headers[key] = name
        found[key] = np.array(cells, object) if _is_word(name) else _numbers(table, key, cells, points)
        check_one_unit(table, key, name, cells)
    collect(table, found, headers)
    for name in dict.fromkeys(group.unread.values()):
        _read_labels(table, name, columns)
    if taken := [name for name in facts if name in table.values and name != "transistor" and not table.varies(name)]:
        table.notes.append(f"The text around the table gives {', '.join(taken)}")
    if scaled := [
        f"'{header[at]}'" for at in block.units if at in group.headers and abs(_scale(group.headers[at])) != 1
    ]:
        table.notes.append(f"The text around the table gives the unit of {', '.join(scaled)}")
    return table


def _read_labels(table: Table, column: str, columns: Columns) -> None:
    """Read a column whose every cell is a setting, such as `Vd=0.1`."""
    cells = table.unread[column]
    if "=" not in str(cells[0]) or len(labels := set(map(str, cells))) > _MOST_LABELS:
        return
    facts = {label: facts_for(stated_in([[label]], columns), [()], 0) for label in labels}
    for name in facts[str(cells[0])]:
        if name[0] != "?" and name not in WORDS and not table.varies(name) and all(name in f for f in facts.values()):
            table.values[name] = np.array([facts[str(cell)][name] for cell in cells])
            table.notes.append(f"The labels in column '{column}' give {name}")


def _check_widths(table: Table, header: Row, points: list[Numbered], needed: int) -> None:
    for number, row in points:
        if len(row) > len(header) and any(starts_with_number([cell]) for cell in row[len(header) :]):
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
