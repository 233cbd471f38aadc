"""Tables without a header, whose columns go by letters as in a spreadsheet."""

import re
from collections.abc import Sequence

from fitting._read.columns import Columns
from fitting._read.numbers import is_number
from fitting._read.settings import is_comment, is_temperatures
from fitting._read.table import Row

UNNAMED = "column "  # Before the letter of a column that the user has not named, since `C` or `L` would mean something.
_MOST_COLUMNS = 26 * 27
_DESCRIPTION = re.compile(r"\W*col(?:umn)?\.? ?#?(\d{1,3}) ?[:=)-] ?(.+)", re.IGNORECASE)
_UNIT = re.compile(r"[(\[][^()\[\]]+[)\]]$")


def first_numbers(rows: Sequence[Row]) -> int | None:
    """The position of the first row that is mostly numbers, and no comment."""
    for at, row in enumerate(rows):
        filled = [cell for cell in row if cell not in ("", None)]
        numbers = sum(map(is_number, filled))
        if numbers > 1 and not is_comment(row) and not is_temperatures(row):
            # A row of settings such as `W 10u L 1u` has as many words as numbers, and is unlike the next.
            like_next = all(list(map(is_number, row)) == list(map(is_number, other)) for other in rows[at + 1 : at + 2])
            if like_next or 2 * numbers > len(filled):
                return at
    return None


def column_letters(count: int) -> list[str]:
    """A, B, C and so on."""
    return ["".join(chr(65 + k) for k in (at // 26 - 1, at % 26) if k >= 0) for at in range(min(count, _MOST_COLUMNS))]


def descriptions_in(rows: Sequence[Row]) -> dict[int, str]:
    """What comments such as `% Column 3: drain volts (V)` say, by the column's position."""
    lines = (" ".join(str(cell) for cell in row if cell not in ("", None)) for row in rows)
    found = {int(each[1]): each[2].strip() for each in map(_DESCRIPTION.fullmatch, lines) if each}
    return {number - (0 not in found): text for number, text in found.items()}


def lettered_header(width: int, above: Sequence[Row], columns: Columns) -> list[str]:
    """A column's letter if the user has named it, with the unit of its description; or else that description."""
    described, header = descriptions_in(above), []
    for at, letter in enumerate(column_letters(width)):
        unit = _UNIT.search(described.get(at, ""))
        named = f"{letter} {unit[0]}" if unit else letter
        # In `B volts` the letter is a supply's, not the bulk's.
        own = described[at] if at in described and described[at][1:2] != " " else UNNAMED + letter
        header.append(named if letter.lower() in columns else own)
    return header
