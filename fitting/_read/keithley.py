"""The Settings sheet that a Keithley 4200 writes beside its runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fitting._read.columns import Columns, renamed
from fitting._read.names import recognise, squeeze, terminals_in
from fitting._read.numbers import to_number
from fitting._read.table import Row, Table

_OLDER_NAMES = {"forcingfunction": "operationmode", "startlevel": "startbias"}  # KITE, before Clarius
_MOST_TERMINALS = 64  # One stray cell can make a row tens of thousands of cells long.
Setup = dict[str, list[Any]]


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
            setups.setdefault(run, {})[_OLDER_NAMES.get(key, key)] = list(row[1 : 1 + _MOST_TERMINALS])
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
        if len(voltage) < 2 and np.isfinite(volts):
            table.unread.setdefault("".join(map(str, setup.get("name", [])[at : at + 1])) or str(name), volts)
        if voltage.startswith("vd"):
            stated["compliance"] = abs(number("compliance", at))
    return {name: value for name, value in stated.items() if np.isfinite(value)}
