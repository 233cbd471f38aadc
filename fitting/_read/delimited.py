"""Text with commas, semicolons, tabs or spaces between its cells, as rows of cells."""

import csv
import re
from collections.abc import Iterable
from itertools import islice

from fitting._read.columns import Columns
from fitting._read.headers import quantities_in
from fitting._read.numbers import is_number, to_number
from jaxmos._errors import JaxmosError

_DELIMITERS = ("\t", ";", ",", "|", " ")
_LINES_SEARCHED = 2000
_LINES_IN_CELL = 4
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"[^"]*$')
_CLOSED_CELL = re.compile(r'[^"]+"(?:[,;\t]|$)')
_COMMENT_MARK = re.compile(r"^([#%!*;]+|//) ")
_CORNER = re.compile(r" ?\\ ?")
_ROWS_TRIED = 20
_SPACED_UNIT = re.compile(r" +([(\[][^()\[\] ]{1,12}[)\]])")


def split_cells(file: str, text: str, columns: Columns) -> list[list[str]]:
    """One row for each line, split at the delimiter under which some line names the most known columns.

    Of equals, it is the one that leaves the last rows most nearly all numbers.
    """
    lines = text.split("\n")
    if '"' in text:
        _join_quoted(lines)
    if re.fullmatch(r'"?sep=."?\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
    worded = [line for line in islice(lines, _LINES_SEARCHED) if line.lstrip(' \t"+-.')[:1] not in "0123456789"]

    numeric = (line for line in reversed(lines) if line.lstrip(' \t"+-.')[:1].isdigit())
    last = list(islice(numeric, _ROWS_TRIED)) or [next((line for line in reversed(lines) if line.strip()), "")]

    tabs = last[0].strip().count("\t")
    padding = tabs and tabs in (last[0].strip().count(";\t"), last[0].strip().count(",\t"))

    def score(delimiter: str) -> tuple[int, float, bool]:
        rows = [[cell for cell in row if cell] for row in _rows(file, last, delimiter)]
        # Cut at its spaces, `Vd = 0.1 V, Vb = 0 V` names columns too. Its loose signs show that it is no header.
        titles = [row for row in _rows(file, worded, delimiter) if delimiter != " " or not _sets_values(row)]
        if delimiter == " " and tabs:  # Then spaces lie inside names, unless they leave a name for each column.
            titles = [row for row in titles if len(row) <= len(rows[0])]
        named = max((len(quantities_in(row, columns)) for row in titles), default=0)
        share = sum(sum(to_number(cell) is not None for cell in row) / len(row) for row in rows if len(row) > 1)
        is_bars = delimiter == "|" and "|" not in last[0]  # as in `|Vgs|,|Id|`
        return (named if named > 1 and not is_bars else 0), share, delimiter in last[0].strip()

    return _rows(file, lines, max((";", ",") if padding else _DELIMITERS, key=score))


def _sets_values(words: list[str]) -> bool:
    return any(word in ("=", ":") or is_number(word.rstrip(",;")) for word in words)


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
        lines = map(_single_spaced, lines)
    try:
        # Line by line, so that a stray quote cannot swallow the rest of the file.
        return [_cells(line, delimiter) for line in lines]
    except csv.Error as error:
        raise JaxmosError(f"{file}: it is not a table ({error}). Save it as CSV.") from None


def _single_spaced(line: str) -> str:
    """One space between cells, and none after a comment's mark, before a unit or in a corner such as `Vg \\ Vd`."""
    line = " ".join(line.split())
    return _CORNER.sub(r"\\", _COMMENT_MARK.sub(r"\1", _SPACED_UNIT.sub(r"\1", line)))


def _cells(line: str, delimiter: str) -> list[str]:
    quoted = '"' in line
    line = line.rstrip(";") if delimiter in " \t" else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if quoted else line.split(delimiter)
    return [cell.strip() for cell in cells]
