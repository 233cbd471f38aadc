"""Spreadsheets, and the Settings sheet that a Keithley 4200 writes beside its runs."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from fitting._read.columns import Columns, renamed
from fitting._read.names import recognise, squeeze, terminals_in
from fitting._read.numbers import to_number
from fitting._read.table import Row, Table
from jaxmos._errors import JaxmosError

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000
_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]{0,200}?\br=[\"']([A-Z]{1,3})(\d{1,10})")
_OLDER_NAMES = {"forcingfunction": "operationmode", "startlevel": "startbias"}  # KITE, before Clarius
Setup = dict[str, list[Any]]


def is_workbook(path: Path) -> bool:
    """Whether a file's first bytes are those of a zip archive (.xlsx, .ods) or an OLE file (.xls)."""
    with path.open("rb") as stream:
        return stream.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path) -> dict[str, list[list[Any]]]:
    """Each sheet's rows."""
    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, EOFError, RuntimeError) as error:
        raise JaxmosError(f"{path}: the workbook is cut off, damaged or locked ({error}). Save it again.") from None


def _check_size(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell would take all memory."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise JaxmosError(f"{path}: it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Split it.")
        for name in archive.namelist():
            cells = _CELL.findall(archive.read(name)) if name.endswith(".xml") else []
            letters = max((column for column, _ in cells), key=lambda column: (len(column), column), default=b"")
            width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
            if width * max((int(row) for _, row in cells), default=0) > MAX_CELLS:
                raise JaxmosError(f"{path}: a sheet spans more than {MAX_CELLS:,} cells. Delete its stray cells.")


def setups_in(rows: Sequence[Row], runs: Sequence[str]) -> dict[str | None, Setup]:
    """The rows of a Settings sheet by their squeezed names, for each run that heads a block of its own."""
    setups: dict[str | None, Setup] = {}
    run = None
    for row in rows:
        if row and str(row[0]).strip() in runs:
            run = str(row[0]).strip()
        elif row and (key := squeeze(str(row[0]))):
            if key == "deviceterminal" and key in setups.get(run, {}):
                run = f"unnamed {len(setups)}"
            setups.setdefault(run, {})[_OLDER_NAMES.get(key, key)] = list(row[1:])
    return {run: setup for run, setup in setups.items() if "deviceterminal" in setup}


def apply_setups(table: Table, setups: dict[str | None, Setup], columns: Columns) -> None:
    """Give a run its held voltages. If it has no block of its own, it gets those that all blocks agree on."""
    candidates = [setups[table.sheet]] if table.sheet in setups else list(setups.values())
    stated = [_stated(table, setup, columns) for setup in candidates]
    for name, value in (stated[0] if stated else {}).items():
        if name in table.values:
            continue
        if all(other.get(name) == value for other in stated):
            table.values[name] = value
        else:
            table.notes.append(f"The Settings sheet gives several values of {name}, and names none for this run")


def _terminal(setup: Setup, at: int, columns: Columns) -> str:
    """Which voltage a column of the Settings sheet sets: by its data's name, else by its terminal's."""
    name = "".join(map(str, setup.get("name", [])[at : at + 1]))
    meaning, label = recognise(renamed(name, columns)), str(setup["deviceterminal"][at])
    if meaning and meaning.quantity[0] == "v" and meaning.scale > 0:
        return meaning.quantity
    letter = "" if "A" in setup["deviceterminal"] else terminals_in(label)  # Beside an A, B is no bulk.
    return f"v{letter}" if len(letter) == 1 else ""


def _stated(table: Table, setup: Setup, columns: Columns) -> dict[str, float]:
    def number(key: str, at: int) -> float:
        found = to_number(setup[key][at]) if at < len(setup.get(key, [])) else None
        return np.nan if found is None else found

    stated = {}
    for at, (name, mode) in enumerate(zip(setup["deviceterminal"], setup.get("operationmode", []), strict=False)):
        voltage, mode, volts = _terminal(setup, at, columns), str(mode).lower(), np.nan
        if "current" in mode:
            continue
        if "common" in mode or "ground" in mode:
            volts = 0.0
        elif "bias" in mode:
            volts = number("startbias", at)
        elif "step" in mode and "list" not in mode and "log" not in mode:
            volts = round(number("startbias", at) + (table.step - 1) * number("step", at), 12)
        if len(voltage) > 1:
            stated[voltage] = volts
        elif abs(volts) > 0:
            table.notes.append(f"The voltage of terminal {name} is not read (--column)")
        if voltage.startswith("vd"):
            stated["compliance"] = abs(number("compliance", at))
    return {name: value for name, value in stated.items() if np.isfinite(value)}
