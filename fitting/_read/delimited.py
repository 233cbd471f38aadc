"""Text with commas, semicolons, tabs or spaces between its cells, as rows of cells."""

import csv
import re
from collections.abc import Iterable
from itertools import islice

from fitting._read.columns import Columns
from fitting._read.headers import quantities_in
from jaxmos._errors import JaxmosError

_DELIMITERS = ("\t", ";", ",", "|", " ")
_LINES_SEARCHED = 2000
_LINES_IN_CELL = 4
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"[^"]*$')
_CLOSED_CELL = re.compile(r'[^"]+"(?:[,;\t]|$)')
_SPACED_UNIT = re.compile(r" +([(\[][^()\[\] ]{1,12}[)\]])")


def split_cells(file: str, text: str, columns: Columns) -> list[list[str]]:
    """One row for each line, split at the delimiter under which some line names the most known columns."""
    lines = text.split("\n")
    if '"' in text:
        _join_quoted(lines)
    if re.fullmatch(r'"?sep=."?\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
    worded = [line for line in islice(lines, _LINES_SEARCHED) if line.lstrip(' \t"+-.')[:1] not in "0123456789"]

    last = next((line for line in reversed(lines) if line.strip()), "")

    def score(delimiter: str) -> tuple[int, int]:
        named = max((len(quantities_in(row, columns)) for row in _rows(file, worded, delimiter)), default=0)
        return (named if named > 1 else 0), delimiter in last.strip()

    return _rows(file, lines, max(_DELIMITERS, key=score))


def _join_quoted(lines: list[str]) -> None:
    """Put a cell that holds line breaks on one line, and leave empty lines so that the others keep their numbers."""
    for at in (at for at, line in enumerate(lines) if line.count('"') % 2 and _OPEN_CELL.search(line)):
        for end in range(at + 1, min(at + _LINES_IN_CELL, len(lines))):
            if '"' in lines[end]:
                if _CLOSED_CELL.match(lines[end]):
                    lines[at : end + 1] = [*[""] * (end - at), " ".join(lines[at : end + 1])]
                break


def _rows(file: str, lines: Iterable[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = (" ".join(_SPACED_UNIT.sub(r"\1", " ".join(line.split())).lstrip("#").split()) for line in lines)
    try:
        # Line by line, so that a stray quote cannot swallow the rest of the file.
        return [_cells(line, delimiter) for line in lines]
    except csv.Error as error:
        raise JaxmosError(f"{file}: it is not a table ({error}). Save it as CSV.") from None


def _cells(line: str, delimiter: str) -> list[str]:
    quoted = '"' in line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if quoted else line.split(delimiter)
    return [cell.strip() for cell in cells]
