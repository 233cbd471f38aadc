"""Spreadsheets as rows of cells."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from jaxmos._errors import JaxmosError

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000
_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]{0,200}?\br=[\"']([A-Za-z]{1,9})(\d{1,20})")
# A styled cell whose number is beyond the calendar, which ends at day 2,958,465.
_STYLED_GIANT = re.compile(
    rb"""(<(?:\w+:)?c\b[^<>]{0,200}?)\ss=["']\d+["']([^<>]{0,200}>(?:<f\b[^<>]*>[^<>]*</f>)?"""
    rb"<(?:\w+:)?v>-?(?:\d{7}|[\d.]+[eE]\+?0*(?:[6-9]|[1-9]\d)))"
)
_HIDDEN_CELLS = re.compile(rb"""<(?:\w+:)?(?:row|col)\s[^<>]{0,400}?\bhidden=["'](?:1|true)""")


class Sheet(NamedTuple):
    name: str
    rows: list[list[Any]]
    hidden: bool


def is_workbook(path: Path) -> bool:
    """Whether a file's first bytes are those of a zip archive (.xlsx, .ods) or an OLE file (.xls)."""
    with path.open("rb") as stream:
        return stream.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path, notes: list[str] | None = None) -> list[Sheet]:
    """The sheets that hold cells."""
    content = path.read_bytes()
    try:
        if content.startswith(b"PK"):
            content = _checked(path, content, [] if notes is None else notes)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = [
            Sheet(sheet.name, _rows(path, book, sheet.name), sheet.visible != SheetVisibleEnum.Visible)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]
    except (JaxmosError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise JaxmosError(f"{path}: the workbook is locked. Save it without a password.") from None
    except BaseException as error:  # zlib, zipfile and calamine raise many kinds, and a Rust panic is no Exception.
        cause = " ".join(str(error).split())[:100]
        raise JaxmosError(f"{path}: the workbook is cut off, damaged or locked ({cause}). Save it again.") from None
    return [sheet for sheet in found if sheet.rows]


def _rows(path: Path, book: CalamineWorkbook, name: str) -> list[list[Any]]:
    sheet = book.get_sheet_by_name(name)
    if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
        raise _too_wide(path)
    try:
        rows = sheet.to_python(skip_empty_area=False)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        problem = "a cell is formatted as a date or a time, and its number cannot be one"
        raise JaxmosError(f"{path}:{name}: {problem}. Format the cells as numbers.") from None
    return [[str(cell).upper() if isinstance(cell, bool) else cell for cell in row] for row in rows]


def _too_wide(path: Path) -> JaxmosError:
    return JaxmosError(f"{path}: a sheet spans more than {MAX_CELLS:,} cells. Delete its stray cells.")


def _checked(path: Path, content: bytes, notes: list[str]) -> bytes:
    """An archive that is safe to load: within the limits, and with no date format on a number such as 1e22."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise JaxmosError(f"{path}: it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Split it.")
        members = {name: archive.read(name) for name in archive.namelist()}
    changed = 0
    for name in (name for name in members if name.endswith(".xml")):
        # A sheet is loaded as a full rectangle, so one far-off cell would take all memory.
        cells = _CELL.findall(members[name])
        letters = max((column.upper() for column, _ in cells), key=lambda column: (len(column), column), default=b"")
        width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
        if width * max((int(row) for _, row in cells), default=0) > MAX_CELLS:
            raise _too_wide(path)
        if _HIDDEN_CELLS.search(members[name]):
            notes.append(f"{path.name} has hidden rows or columns, which are read like the others.")
        members[name], count = _STYLED_GIANT.subn(rb"\1\2", members[name])
        changed += count
    if not changed:
        return content
    with zipfile.ZipFile(repacked := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return repacked.getvalue()
