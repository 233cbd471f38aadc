"""Asking what changed between sweeps that we cannot tell apart, and whose currents differ."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fitting._read.dataset import Question
from fitting._read.letters import UNNAMED
from fitting._read.names import looks_like_voltage, squeeze
from fitting._read.numbers import to_number
from fitting._read.repeats import Sweep, step_numbers, sweeps_in
from fitting._read.table import Table

_IN_ONE_FILE = 0.03  # Repeated measurements agree better than this, and steps of a bias seldom do.
_BETWEEN_FILES = 0.25  # A device may drift from one day to the next.
_ON_SHARE, _NOISE_MULTIPLE, _CONDUCTING = 0.05, 20.0, 1e-6
_COUNTERS = re.compile(r"no|n|index|run|step|cycle|count|repeat|sweep|curve|point|(?:date|time).*")
_Pair = tuple[Sweep, Sweep]


def questions_about(tables: Sequence[Table], points: pd.DataFrame) -> tuple[Question, ...]:
    """A question for each file whose sweeps differ for no known reason. `points` holds the tables' rows in order."""
    judge = _Judge(tables, points)
    in_file, in_device = defaultdict(list), defaultdict(list)
    for table in (table for table in tables if not table.repeats_meant):
        for sweep in (sweep for sweep in sweeps_in(table) if len(sweep.rows) > 1):
            in_file[table.source, table.values["kind"]].append(sweep)
            if _unstated(table):
                in_device[judge.of(sweep, "transistor")[0]].append(sweep)
    asked = [question for sweeps in in_file.values() if (question := _within_file(sweeps, judge))]
    return (*asked, *(question for sweeps in in_device.values() if (question := _between_files(sweeps, judge))))


class _Judge:
    """Compares sweeps by their rows in the dataset."""

    def __init__(self, tables: Sequence[Table], points: pd.DataFrame) -> None:
        self.first = dict(zip(map(id, tables), np.cumsum([0, *(table.size for table in tables)]), strict=False))
        self.columns = {name: points[name].to_numpy() for name in ("transistor", "curve")}
        size = points["id"].fillna(points["capacitance"]).abs()
        largest = size.groupby([points["file"], points["kind"]]).transform("max")
        # Sweeps that alternate row by row pass for loud noise.
        floor = np.fmax(_ON_SHARE * largest, np.fmin(_NOISE_MULTIPLE * points["noise"], _CONDUCTING))
        self.columns |= {"size": size.to_numpy(), "floor": floor.to_numpy()}

    def of(self, sweep: Sweep, name: str) -> np.ndarray:
        return self.columns[name][self.first[id(sweep.table)] + sweep.rows]

    def difference(self, one: Sweep, other: Sweep) -> float:
        """The typical share by which two sweeps differ where either is on; zero if that is only scatter."""
        # The finer sweep is the one to interpolate.
        one, other = sorted((one, other), key=lambda sweep: len(sweep.rows))
        volts, others = (sweep.table.column(sweep.swept)[sweep.rows] for sweep in (one, other))
        order = np.argsort(others)
        size = self.of(one, "size")
        second = np.interp(volts, others[order], self.of(other, "size")[order], np.nan, np.nan)
        on = np.maximum(size, second) > self.of(one, "floor")
        if on.sum() < 2:
            return 0.0
        share = (second[on] - size[on]) / np.maximum(size, second)[on]
        typical = float(np.median(np.abs(share)))
        return typical if typical > np.median(np.abs(np.diff(share))) or abs(np.sign(share).mean()) == 1 else 0.0

    def question(self, text: str, pairs: list[_Pair], about: str) -> Question:
        curves = tuple((int(self.of(one, "curve")[-1]), int(self.of(other, "curve")[-1])) for one, other in pairs)
        files = tuple(dict.fromkeys(sweep.table.source for pair in pairs for sweep in pair))
        return Question(text, curves, files, about)


def _pairs(sweeps: list[Sweep]) -> list[_Pair]:
    """Each sweep with the first that it repeats, and with the first that also runs its way."""
    first: dict[Any, Sweep] = {}
    pairs = [
        (first.setdefault(key, sweep), sweep) for sweep in sweeps for key in (sweep.held, (sweep.held, sweep.rising))
    ]
    return [pair for pair in dict.fromkeys(pairs) if pair[0] is not pair[1]]


def _unstated(table: Table) -> str:
    """The drain or gate voltage, if the file does not state it."""
    names = ("vd", "vg") if table.values["kind"] == "iv" else ()
    return next((name for name in names if name not in table.values or table.origins.get(name) == "option"), "")


def _within_file(sweeps: list[Sweep], judge: _Judge) -> Question | None:
    pairs, suspects = [], list[str]()
    for one, other in _pairs(sweeps):
        changed = [name for name in one.table.unread if _changes(name, one, other)]
        if any(map(looks_like_voltage, changed)) or (
            # The way down differs from the way up by hysteresis.
            (changed or one.rising == other.rising) and judge.difference(one, other) > _IN_ONE_FILE
        ):
            pairs.append((one, other))
            suspects += changed
    if not pairs:
        return None
    table, count = pairs[0][0].table, max(max(step_numbers(sweeps)) + 1, 2)
    likely = _unstated(table)
    steps = "two steps" if count == 2 else f"{count} steps"
    if suspects:
        name = next(filter(looks_like_voltage, suspects), suspects[0]).removeprefix(UNNAMED)
        meaning = (likely or "vb") if looks_like_voltage(name) else "MEANING"
        problem = f"{table.source} has {steps} of {name}, whose meaning is not known"
        remedy = f"Say which voltage or other condition it is, as with --column {shlex.quote(f'{name}={meaning}')}"
        remedy += ", where the meaning is vg, vd, vb, temp, device or the like" * (meaning == "MEANING")
    else:
        problem = f"{table.source} has {steps} that differ, and does not say what was stepped"
        remedy = f"Give a voltage or temperature for each, in order, as with {_example(table, likely, count)}"
    other_way = "If nothing was stepped, use --repeats same, or --repeats devices for several transistors."
    return judge.question(f"{problem}. {remedy}. {other_way}", pairs, likely)


def _example(table: Table, likely: str, count: int) -> str:
    if likely:
        option, first, step = likely, *((0.1, 0.1) if likely == "vd" else (1.0, 0.5))
    else:
        option, first, step = ("vb", 0.0, -0.5) if table.origins.get("vb") else ("temp-c", 25.0, 50.0)
    sign = -1 if option != "temp-c" and np.any(table.values.get("polarity", "") == "pmos") else 1
    values = [f"{sign * (first + step * at) + 0.0:g}" for at in range(min(count, 4))]
    return f"--{option} {','.join(values)}{',...' * (count > 4)}"


def _changes(name: str, one: Sweep, other: Sweep) -> bool:
    """Whether an unread column or setting holds still through each of two sweeps, at different values."""
    if name not in other.table.unread or _COUNTERS.fullmatch(squeeze(name)):
        return False
    cells = [np.broadcast_to(sweep.table.unread[name], sweep.table.size)[sweep.rows] for sweep in (one, other)]
    numbers = [np.array([to_number(cell) for cell in each], float) for each in cells]
    if not all(np.isfinite(each).all() for each in numbers):
        words = [set(map(str, each)) - {""} for each in cells]
        return len(words[0]) == len(words[1]) == 1 and words[0] != words[1]
    return bool(abs(numbers[0].mean() - numbers[1].mean()) > 20 * max(map(np.ptp, numbers)) + 1e-9 * abs(numbers[0][0]))


def _between_files(sweeps: list[Sweep], judge: _Judge) -> Question | None:
    pairs = [
        (one, other)
        for one, other in _pairs(sweeps)
        if one.table.source != other.table.source and judge.difference(one, other) > _BETWEEN_FILES
    ]
    if not pairs:
        return None
    one, other = (Path(sweep.table.source).name for sweep in pairs[0])
    name = _unstated(pairs[0][0].table)
    problem = f"{one} and {other} seem to be of one transistor and differ, and neither states {name}"
    remedy = "Give each its voltage, or its own transistor, in a manifest. If they share both, use --repeats same."
    return judge.question(f"{problem}. {remedy}", pairs, name)
