"""Finding files, and handing each to the reader of its format."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from fitting._read.columns import Columns
from fitting._read.delimited import split_cells
from fitting._read.grid import read_grid
from fitting._read.keithley import apply_setups, setups_in
from fitting._read.keysight import is_keysight, read_keysight
from fitting._read.mdm import is_mdm
from fitting._read.mdm_meaning import read_mdm
from fitting._read.names import squeeze
from fitting._read.numbers import is_number, to_number
from fitting._read.sentaurus import is_sentaurus, read_sentaurus
from fitting._read.spice_raw import is_raw, read_raw
from fitting._read.table import NotMeasurementsError, Row, Table, read_each
from fitting._read.workbook import is_workbook, read_sheets
from jaxmos._errors import JaxmosError
from jaxmos._text import read_text

MAX_FILE_BYTES = 100_000_000
SUFFIXES = (".mdm", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
SIMULATED = (".raw", ".plt")
ColumnsFor = Callable[[str | None], Columns | None]
"""The user's meanings of columns in a sheet, or in the file itself; None if it is to be left out."""


def files_in(folder: Path, notes: list[str], suffixes: Sequence[str] = SUFFIXES) -> list[Path]:
    """A folder's own measurement files or, if it has none, those of its subfolders."""
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$", "__MACOSX")))
    files = [entry for entry in entries if entry.is_file() and entry.suffix.lower() in suffixes]
    folders = [entry for entry in entries if entry.is_dir() and not entry.is_symlink()]
    if all(file.stem.lower().startswith(("readme", "license", "licence", "notes")) for file in files):
        return [file for inner in folders for file in files_in(inner, notes, suffixes)]
    if unread := [inner.name for inner in folders if any(inner.glob("*.*")) and not (inner / "model.json").exists()]:
        notes.append(f"These subfolders of {folder} are not read unless they are named: {', '.join(unread)}.")
    return files


def read_file(path: Path, columns_for: ColumnsFor, notes: list[str]) -> list[Table]:
    """The tables in a file of any format, which is told by its content."""
    if (columns := columns_for(None)) is None:
        return []
    if not path.is_file():
        raise JaxmosError(
            f"{path}: it is not an ordinary file." if path.exists() else f"{path}: there is no such file or folder."
        )
    if path.stat().st_size > MAX_FILE_BYTES:
        raise JaxmosError(f"{path}: it is larger than {MAX_FILE_BYTES // 10**6} MB. Split it into several files.")
    if is_workbook(path):
        return _read_workbook(path, columns_for, notes)
    if is_raw(path):
        return read_raw(path, columns, notes)
    text = read_text(path)
    if not text.strip():
        raise JaxmosError(f"{path}: the file is empty. Export it again, or remove it.")
    if is_sentaurus(text):
        return read_sentaurus(str(path), text, columns)
    if is_mdm(text) or path.suffix.lower() == ".mdm":
        return [read_mdm(str(path), text, columns)]
    rows = split_cells(str(path), text, columns)
    tables = _read_rows(str(path), rows, columns, notes)
    _check_last_number(tables[-1], rows)
    return tables


def _read_rows(file: str, rows: Sequence[Row], columns: Columns, notes: list[str]) -> list[Table]:
    return read_keysight(file, rows, columns, notes) if is_keysight(rows) else read_grid(file, rows, columns)


def _check_last_number(table: Table, rows: list[list[str]]) -> None:
    """A file that ends inside `1.5e-06` still ends with a number, but a far larger one than those above it."""
    rows = [row for row in rows[-40:] if any(row)]
    above = [to_number(row[-1]) for row in rows[-20:-1] if len(row) == len(rows[-1]) and "e-" in row[-1].lower()]
    in_table = len(rows) > 1 and is_number(rows[-1][0]) == is_number(rows[-2][0])  # A footer may end in anything.
    last = to_number(rows[-1][-1]) if in_table else None
    largest = max((abs(number) for number in above if number), default=np.inf)
    if last and len(above) > 1 and "e-" in rows[-2][-1].lower() and 0.1 <= abs(last) < 10 and abs(last) > 20 * largest:
        raise table.error(f"the file seems cut off inside its last number, '{rows[-1][-1]}'. Export it again.")


def _read_workbook(path: Path, columns_for: ColumnsFor, notes: list[str]) -> list[Table]:
    found = read_sheets(path, notes)
    sheets, hidden = {sheet.name: sheet.rows for sheet in found}, [sheet.name for sheet in found if sheet.hidden]
    settings = next((name for name in sheets if squeeze(name) == "settings"), None)
    setups = setups_in(sheets[settings], list(sheets)) if settings else {}
    runs = [name for name in sheets if not (setups and squeeze(name) in ("settings", "calc"))]
    if not runs:
        raise NotMeasurementsError(f"{path}: the workbook is empty.")

    def read_sheet(name: str) -> list[Table]:
        if (columns := columns_for(name)) is None:
            return []
        if name in hidden:
            raise NotMeasurementsError(f"{path}:{name}: the sheet is hidden. Unhide it if it is to be read.")
        tables = _read_rows(f"{path}:{name}", sheets[name], columns, notes)
        for table in tables:
            table.file, table.sheet = str(path), name
            apply_setups(table, setups, columns)
        return tables

    # If nothing is read, the first refusal is the one that is raised.
    return read_each(sorted(runs, key=lambda name: name not in hidden), read_sheet, notes)
