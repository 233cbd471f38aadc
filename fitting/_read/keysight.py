"""The CSV exports of Keysight EasyEXPERT (B1500): the full one, whose rows start with tags, and the short one."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fitting._read.columns import Columns, renamed
from fitting._read.grid import read_grid
from fitting._read.names import recognise, squeeze
from fitting._read.numbers import to_number
from fitting._read.settings import constant
from fitting._read.table import Row, Table, read_each
from fitting._read.units import fold
from jaxmos._errors import JaxmosError

Settings = dict[str, list[Any]]
_PARAMETER_TAGS = ("testparameter", "dutparameter", "metadata")
_DOTTED = re.compile(r"[a-z]\w*(\.[a-z]\w*)+")
_OPENINGS = ("setuptitle", "channelvname")


def _tag(row: Row) -> str:
    return fold(row[0]).rstrip(".") if row and isinstance(row[0], str) else ""


def is_keysight(rows: Sequence[Row]) -> bool:
    return any(_tag(row) == "dataname" or squeeze(_tag(row)) in _OPENINGS for row in rows[:2000])


def read_keysight(file: str, rows: Sequence[Row], columns: Columns, notes: list[str]) -> list[Table]:
    """A table for each test in the file."""
    tagged = any(_tag(row) == "dataname" for row in rows)
    if not tagged and any(_tag(row) in ("primitivetest", "applicationtest", "dimension1") for row in rows):
        raise JaxmosError(f"{file}: the file is cut off: it has settings but no DataName row. Export it again.")

    def read_test(span: tuple[int, int]) -> list[Table]:
        test = rows[slice(*span)]
        settings = _settings(test, tagged)
        tables = read_grid(file, [_data_cells(row, tagged) for row in test], columns, first_line=span[0] + 1)
        for table in tables:
            _check_length(table, settings, len(tables))
            table.values = (
                _parameters(table, settings) | _channels(table, settings, columns, len(tables)) | table.values
            )
            if "applicationtest" in settings or "applicationtestname" in settings:
                _undo_polarity(table)
        return tables

    return read_each(pairwise(_test_starts(rows, tagged)), read_test, notes, "a test of ")


def _test_starts(rows: Sequence[Row], tagged: bool) -> list[int]:
    """Where each test's settings start, and where the last test ends."""
    if tagged:
        data = [_tag(row) == "datavalue" for row in rows]
        names = [at for at, row in enumerate(rows) if _tag(row) == "dataname"]
        last_data = np.maximum.accumulate(np.where(data, np.arange(len(rows)), 0))
        starts = [max(int(last_data[at]), before) + 1 for before, at in pairwise(names)]
    else:
        starts = [at for at, row in enumerate(rows) if _tag(row).replace(" ", "") == "setuptitle"][1:]
    return [0, *starts, len(rows)]


def _data_cells(row: Row, tagged: bool) -> Row:
    if tagged:
        return row[1:] if _tag(row) in ("dataname", "dataunit", "datavalue") else []
    return [] if _is_setting(row) else row


def _is_setting(row: Row) -> bool:
    """Whether a row of the short export is one such as `Channel.VName,Vd,Vg`, which must not pass for a header."""
    tag = _tag(row)
    return tag[:1].isalpha() and (
        squeeze(tag) in _PARAMETER_TAGS or bool(_DOTTED.fullmatch(tag) and not recognise(tag))
    )


def _settings(rows: Sequence[Row], tagged: bool) -> Settings:
    """Each setting's cells, by its squeezed name. Application tests list theirs in a Name and a Value row."""
    settings: Settings = {}
    names: Row = []
    for row in rows:
        if (tag := _tag(row)) == "datavalue" or not tag[:1].isalpha():
            continue
        if squeeze(tag) not in _PARAMETER_TAGS:
            if tagged or _is_setting(row) or tag.startswith("application"):
                settings[squeeze(tag)] = list(row[1:])
        elif len(row) > 2 and (key := squeeze(str(row[1]))) == "name":
            names = row[2:]
        elif len(row) > 2 and key == "value":
            settings |= {squeeze(str(name)): [value] for name, value in zip(names, row[2:], strict=False)}
        elif len(row) > 2:
            settings[key] = list(row[2:])
    return settings


def _cell(settings: Settings, key: str, channel: int = 0) -> Any:
    cells = settings.get(key, [])
    return cells[channel] if channel < len(cells) else ""


def _number(settings: Settings, key: str, channel: int = 0) -> float:
    number = to_number(_cell(settings, key, channel))
    return np.nan if number is None else number


def _check_length(table: Table, settings: Settings, tables: int) -> None:
    promised = _number(settings, "dimension1") * np.nan_to_num(_number(settings, "dimension2"), nan=1.0)
    if table.size * tables < promised:
        problem = f"its Dimension rows promise {promised:.0f} points but there are {table.size * tables}"
        raise JaxmosError(f"{table.file}: the file is cut off: {problem}. Export it again.")


def _parameters(table: Table, settings: Settings) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for name, cells in settings.items():
        stated |= constant(name, cells[0]) if cells else {}
    if stated:
        table.notes.append(f"The test's parameters give {', '.join(stated)}")
    if target := _cell(settings, "testrecordtesttarget"):
        stated["transistor"] = str(target)
    return stated


def _channels(table: Table, settings: Settings, columns: Columns, tables: int) -> dict[str, Any]:
    """The voltages that the channels were held at or stepped through, and the drain's compliance."""
    stated: dict[str, Any] = {}
    meanings = [recognise(renamed(str(name), columns)) for name in settings.get("channelvname", [])]
    terminals = [meaning.quantity[:2] if meaning and meaning.quantity[0] == "v" else "" for meaning in meanings]
    for channel, (meaning, terminal) in enumerate(zip(meanings, terminals, strict=True)):
        function = squeeze(str(_cell(settings, "channelfunc", channel)))
        if not meaning or not terminal or terminals.count(terminal) > 1:
            if function != "var1" and _held_voltage(settings, channel, function) != 0:
                name = _cell(settings, "channelvname", channel)
                table.notes += [f"The voltage of channel {name} is not read (--column)"] if name else []
                if name and not meaning and str(name) not in table.unread:
                    stepped = function == "var2" and _stepped_voltage(table, settings, channel, tables)
                    table.unread[str(name)] = (
                        stepped if function == "var2" else _held_voltage(settings, channel, function)
                    )
            continue
        if function == "var2" and meaning.quantity not in table.values:
            volts = _stepped_voltage(table, settings, channel, tables)
        else:
            volts = _held_voltage(settings, channel, function)
        if np.isfinite(volts).all():
            stated[meaning.quantity] = volts * np.sign(meaning.scale)
        own = {"var1": "measurementprimarycompliance", "var2": "measurementsecondarycompliance"}.get(function, "")
        limit = _number(settings, own) if own in settings else _number(settings, "measurementbiascompliance", channel)
        if terminal == "vd" and abs(limit) > 0 and not _forces_current(settings, channel):
            stated["compliance"] = abs(limit)
    return stated


def _forces_current(settings: Settings, channel: int) -> bool:
    return squeeze(str(_cell(settings, "channelmode", channel))).startswith("i")


def _held_voltage(settings: Settings, channel: int, function: str) -> float:
    """NaN if the channel's voltage is not held."""
    if squeeze(str(_cell(settings, "channelmode", channel))) == "common":
        return 0.0
    held = function == "const" and not _forces_current(settings, channel)
    return _number(settings, "measurementbiassource", channel) if held else np.nan


def _stepped_voltage(table: Table, settings: Settings, channel: int, tables: int) -> Any:
    """The second variable's voltage at each point; NaN if the settings do not give it."""
    start, step, count = (_number(settings, f"measurementsecondary{name}") for name in ("start", "step", "count"))
    if _forces_current(settings, channel):
        return np.nan
    if tables > 1:
        return np.round(start + step * (table.step - 1), 12)
    length = _number(settings, "dimension1")
    if not length > 0 and count > 0:
        length = table.size / count
        if not length.is_integer() or not _repeats(table, int(length)):
            raise table.error(f"the file is cut off: its rows are not {count:.0f} equal sweeps. Export it again.")
    return np.round(start + step * (np.arange(table.size) // length), 12) if length > 0 else np.nan


def _repeats(table: Table, length: int) -> bool:
    """Whether the voltage that moves most goes through the same values in each run of `length` points."""
    swept = [np.nan_to_num(table.column(name)) for name in table.values if name[0] == "v" and table.varies(name)]
    sweeps = max(swept, key=lambda volts: np.abs(np.diff(volts)).sum(), default=np.zeros(length)).reshape(-1, length)
    return bool(np.median(np.abs(sweeps[-1] - sweeps[0])) <= 0.002 * np.ptp(sweeps))


def _undo_polarity(table: Table) -> None:
    """An application test is set up as for an NMOS transistor, and forces the negatives if its polarity is Pch."""
    values = table.values
    if table.varies("polarity") or values.get("polarity") != "pmos":
        return
    for name, sign in (("vd", 1), ("vg", 1), ("vb", -1)):
        if name in values and not np.ndim(values[name]) and sign * values[name] > 0:
            values[name] = -values[name]
            table.notes.append(f"The test's polarity is Pch, so its parameter {name} is negated")
