"""From named columns of numbers to the quantities of a table."""

import re
from collections import UserDict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fitting._read.names import STEP, Meaning, recognise, squeeze, terminals_in, unit_splits, with_unit
from fitting._read.numbers import OVERFLOW, rescale, to_number, undo_float32
from fitting._read.table import WORDS, Table
from fitting._read.units import SIZES, fold
from jaxmos._errors import JaxmosError

Columns = Mapping[str, str]
"""The header that the user wants read in place of each of a file's own, which is squeezed."""

IGNORE = "ignore"
_WITH_DEGREES = re.compile(r"([-+]?[\d.,]+) ?(°?[a-z]{1,7})")
_CURRENT_OF = re.compile(r"(-?)i\((\w+)\)|(-?)(\w+)#branch|()(\w+) totalcurrent")


class Watched(UserDict[str, str]):
    """`Columns` that add each header that is looked up with success to a set."""

    def __init__(self, columns: Columns, used: set[str]) -> None:
        super().__init__(columns)
        self.used = used

    def __getitem__(self, header: str) -> str:
        meaning = self.data[header]
        self.used.add(header)
        return meaning


def check_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    """The user's meanings of columns, ready for looking up."""
    for header, name in (columns or {}).items():
        meaning = recognise(str(name))
        if name != IGNORE and (meaning is None or meaning.quantity == "unknown unit"):
            raise JaxmosError(
                f"Column '{header}' cannot be read as '{name}': use a name such as vg, 'id (uA)' or ignore."
            )
    return {squeeze(str(header)): name for header, name in (columns or {}).items()}


def renamed(header: str, columns: Columns) -> str:
    """The header to read in place of a file's own. Its unit and its step, as in `I1(2) (mA)`, carry over."""
    if not columns or len(header) > 200:
        return header
    step = None if squeeze(header) in columns else STEP.search(header)
    name, suffix = (STEP.sub("", header).strip(), step[0]) if step else (header, "")
    for bare, unit in unit_splits(fold(name)):
        key = next((key for key in (squeeze(name), squeeze(bare)) if key in columns), None)
        meaning = None if key is None else recognise(columns[key])
        if key and meaning and (scaled := with_unit(meaning._replace(unit=""), unit)) and scaled.unit:
            return columns[key] + suffix + ("" if meaning.unit else f" ({unit})")
        # A letter or a name with a unit that we do not know keeps that unit, and is refused for it.
        if key and key != squeeze(name) and name.endswith((")", "]")):
            return columns[key] + suffix + (f" ({unit})" if meaning and not meaning.unit else "")
    if (given := columns.get(squeeze(name))) is None:
        return _of_named_source(fold(name), columns) or header
    return given if given == IGNORE else given + suffix


def _of_named_source(name: str, columns: Columns) -> str | None:
    """Once the user has said which voltage a source `V1` or a contact `top` sets, its current is known too."""
    if name.endswith(" outervoltage"):
        return columns.get(squeeze(name.removesuffix(" outervoltage")))
    if not (found := _CURRENT_OF.fullmatch(name)):
        return None
    sign, source = (part for part in found.groups() if part is not None)
    meaning = recognise(columns.get(squeeze(source), ""))
    if not meaning or len(meaning.quantity) < 2 or meaning.quantity[0] != "v" or meaning.scale < 0:
        return None
    return f"i{meaning.quantity[1]}" if found[6] else f"{sign}i({meaning.quantity})"


def collect(table: Table, found: Mapping[str, np.ndarray], headers: Mapping[str, str]) -> None:
    """Put each column of `found` into the table as the quantity that its entry in `headers` names."""
    origins: dict[str, str] = {}
    meanings = {name: meaning for name in found if (meaning := recognise(headers[name]))}
    best: dict[str, tuple[str, int]] = {}
    for name, meaning in sorted(meanings.items(), key=lambda item: item[1].rank):
        cells = found[name]
        chosen, rank = best.setdefault(meaning.quantity.removesuffix("_c"), (name, meaning.rank))
        if chosen != name and meaning.rank and (rank < meaning.rank or meaning.quantity.startswith("temp")):
            if not meaning.quantity.startswith(("ig", "is", "ib")):
                table.notes.append(f"Column '{chosen}' is read, and not '{name}' (--column)")
            continue
        if meaning.quantity == "unknown unit":
            remedy = f"Say what it is, as with --column '{name}=id (uA)' or '{name}=ignore'."
            raise table.unstated(f"column '{name}' has the unknown unit '{meaning.unit}'. {remedy}")
        values = cells if meaning.quantity in WORDS else _in_si(table, cells, meaning)
        if (first := origins.setdefault(meaning.quantity, name)) != name:
            if meaning.quantity in WORDS or np.allclose(values, table.values[meaning.quantity], 1e-3, 0, True):
                continue
            remedy = f"Leave one out with --column '{name}=ignore'."
            raise table.unstated(f"columns '{first}' and '{name}' both give {meaning.quantity}, and differ. {remedy}")
        table.values[meaning.quantity] = values
        if meaning.quantity == "temp" and "temp_c" not in origins:
            table.values.pop("temp_c", None)  # A column beats a setting.
        if meaning.quantity in SIZES and meaning.unit:
            table.with_unit.add(meaning.quantity)
        if meaning.scale < 0 and meaning.quantity == "id":
            table.notes.append("The current's column is taken as counting out of the drain, and is negated")
        if meaning.quantity == "capacitance":
            table.values |= _terminals_of(headers[name]) | {k: table.values[k] for k in ("high", "low") if k in origins}


def lift_temperature_unit(header: str, cells: list[Any]) -> tuple[str, list[Any]]:
    """Move the unit of cells such as `77K` or `185F` to their header. As numbers they would be kilo and femto."""
    meaning = recognise(header)
    if not meaning or not meaning.quantity.startswith("temp"):
        return header, cells
    parts = [_WITH_DEGREES.fullmatch(fold(cell)) if isinstance(cell, str) else None for cell in cells]
    units = {part[2] for part in parts if part}
    if len(units) != 1 or not (lifted := with_unit(meaning, unit := units.pop())):
        return header, cells
    if meaning.unit and (lifted.scale, lifted.offset) != (meaning.scale, meaning.offset):
        return header, cells
    bare = [part[1] if part else cell for part, cell in zip(parts, cells, strict=True)]
    return header if meaning.unit else f"{header} ({unit})", bare


def check_one_unit(table: Table, name: str, header: str, cells: Sequence[Any]) -> None:
    """Refuse cells such as `1.5mA` under a header such as `Id (mA)`: the prefix may be meant once or twice."""
    meaning = recognise(header)
    if meaning and meaning.quantity in SIZES and all(isinstance(c, str) and c[-1:].isalpha() for c in cells if c):
        table.with_unit.add(meaning.quantity)
    if meaning and abs(meaning.scale) != 1:
        for cell in cells:
            if isinstance(cell, str) and cell[-1:].isalpha() and np.isfinite(to_number(cell) or np.nan):
                raise table.error(f"'{cell}' has a unit, and so has its column '{name}'. Remove one of the two.")


def _in_si(table: Table, numbers: np.ndarray, meaning: Meaning) -> np.ndarray:
    numbers = np.where(np.isnan(numbers), np.nan, numbers)  # Damaged bytes may spell a signalling NaN.
    if (overflowed := np.abs(numbers) >= OVERFLOW).any():
        table.notes.append(
            f"Values of {meaning.quantity} that the instrument flagged, or that overflowed, are left out"
        )
        numbers = np.where(overflowed, np.nan, numbers)
    if meaning.quantity.startswith("v"):
        numbers = undo_float32(numbers)
    return rescale(numbers, meaning.scale, meaning.offset)


def _terminals_of(header: str) -> dict[str, str]:
    """The two sides of a capacitance with a name such as `Cgc`."""
    word = re.split(r"[\s(\[/]", header.strip())[0]
    name = next((squeeze(each) for each in (word, word.rpartition("_")[0]) if squeeze(each) in _SIDES), None)
    return {"high": terminals_in(_SIDES[name][0]), "low": terminals_in(_SIDES[name][1])} if name else {}


_SIDES = {
    **dict.fromkeys(("cgg", "cgdsb"), ("g", "dsb")),
    **dict.fromkeys(("cgc", "cgds", "cgsd"), ("g", "ds")),
    **dict.fromkeys(("cj", "cbd", "cdb"), ("b", "d")),
    **dict.fromkeys(("cbs", "csb"), ("b", "s")),
    **{f"cg{low}": ("g", low) for low in "dsb"},
}
