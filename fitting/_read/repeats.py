"""Sweeps that repeat one another in every condition that we know: the steps of something that the file leaves out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitting._read.curves import READBACK, split_curves
from fitting._read.options import Steps
from fitting._read.table import CONDITIONS, VOLTAGES, Table
from fitting._read.units import WithUnit

_VOLTAGES = ("vg", "vd", "vs", "vb", "vgs", "vds", "vbs", "vgb", "v")
_INTERLEAVED = 0.4  # The share of a curve's steps that stand still, above which it is several sweeps row by row.


@dataclass(frozen=True, eq=False)
class Sweep:
    """One pass of a voltage over its range.

    Attributes:
        rows: The positions of its points in its table.
        swept: The name of the voltage.
        held: All else that is known of it. Sweeps that share this repeat one another.
    """

    table: Table
    rows: np.ndarray
    swept: str
    rising: bool
    held: tuple[Any, ...]


def sweeps_in(table: Table) -> list[Sweep]:
    """A table's sweeps, whether or not its voltages are complete."""
    names = [name for name in _VOLTAGES if name in table.values]
    if not names or not table.size:
        return []
    curve, swept = split_curves(table, names)
    starts = np.flatnonzero(np.diff(curve, prepend=-1))
    volts = np.stack([table.column(name) for name in names], axis=1)
    starts[1:] -= _turns_twice(volts, starts[1:])
    moves = np.fmax.reduceat(volts, starts) - np.fmin.reduceat(volts, starts) > READBACK
    held = np.where(moves, np.inf, np.nan_to_num(np.round(volts[starts], 3), nan=-np.inf))
    # A chuck's readings wander, so temperatures count in whole degrees.
    known = [np.round(table.column(name)[starts], 0 if "temp" in name else 12) for name in (*CONDITIONS, "temp", "ad")]
    numbers = np.column_stack([held, np.nan_to_num(known, nan=-np.inf).T]).tolist()
    labels = [table.values.get(name, "") for name in ("transistor", "kind", "high", "low")]
    sweeps = []
    for start, end, values in zip(starts, [*starts[1:], table.size], numbers, strict=True):
        steps = np.nan_to_num(np.diff(table.column(swept[end - 1])[start:end]))
        key = (*names, *values, *(label if isinstance(label, str) else label[start] for label in labels))
        for rows in _unweave(np.arange(start, end), steps != 0):
            sweeps.append(Sweep(table, rows, swept[end - 1], bool(steps.sum() > 0), key))
    return sweeps


def _turns_twice(volts: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Whether a curve ends on its turning point twice. The second is then the first point of the way back."""
    before, first, second, after = (volts[np.maximum(starts + offset, 0)] for offset in (-3, -2, -1, 0))
    return (starts > 2) & (first == second).all(axis=1) & (before == after).all(axis=1) & (first != after).any(axis=1)


def _unweave(rows: np.ndarray, moved: np.ndarray) -> list[np.ndarray]:
    """Where the unknown condition is the inner loop, each voltage stands in several rows, one for each sweep."""
    if not moved.any() or (~moved).mean() < _INTERLEAVED:
        return [rows]
    position = np.arange(len(rows))
    turn = position - np.maximum.accumulate(np.where(np.append(True, moved), position, 0))
    order = np.argsort(turn, kind="stable")
    parts = np.split(rows[order], np.flatnonzero(np.diff(turn[order])) + 1)
    return parts if 2 * len(parts[1]) > len(parts[0]) else [rows]  # Not so where it only dwells at one voltage.


def step_numbers(sweeps: Sequence[Sweep]) -> list[int]:
    """How many earlier sweeps each one repeats. The way up and the way down are counted apart."""
    seen, numbers = Counter[Any](), []
    for sweep in sweeps:
        numbers.append(seen[sweep.held, sweep.rising])
        seen[sweep.held, sweep.rising] += 1
    return numbers


def give_steps(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    """Give each step of a file its own value of the options that list several. Returns the other options."""
    listed = {name: value for name, value in options.items() if isinstance(value, Steps)}
    rest = {name: value for name, value in options.items() if name not in listed}
    if not listed and options.get("repeats") != "devices":
        return rest
    sweeps = [sweep for table in tables for sweep in sweeps_in(table)]
    for name, steps in listed.items():
        lacking = [sweep for sweep in sweeps if name not in VOLTAGES or not sweep.table.has_voltage(name)]
        if numbers := _numbered(lacking, steps):
            _fill(lacking, name, [steps.values[number] for number in numbers])
        elif steps.decimal is not None or not lacking:
            rest[name] = steps.values[0] if steps.decimal is None else steps.decimal
        else:
            count = max(step_numbers(lacking)) + 1
            problem = f"{len(steps.values)} values of {name} are given, and it has {count} step{'s' * (count > 1)}"
            raise lacking[0].table.error(f"{problem}. Give one value, or one for each step.")
    if options.get("repeats") == "devices":
        sweeps = [sweep for table in tables for sweep in sweeps_in(table)]
        for table in tables:
            table.copy_number = np.zeros(table.size, int)
        for sweep, number in zip(sweeps, numbers := step_numbers(sweeps), strict=True):
            sweep.table.copy_number[sweep.rows] = number + any(numbers)  # type: ignore[index]
    return rest


def _numbered(sweeps: list[Sweep], steps: Steps) -> list[int]:
    """Each sweep's place among the steps; nothing if the sweeps do not make so many."""
    numbers, count = step_numbers(sweeps), len(steps.values)
    if numbers and max(numbers) + 1 == count:
        return numbers
    return list(range(count)) if len(sweeps) == count and steps.decimal is None else []


def _fill(sweeps: list[Sweep], name: str, values: list[float]) -> None:
    columns = {id(sweep.table): (sweep.table, np.full(sweep.table.size, np.nan)) for sweep in sweeps}
    for sweep, value in zip(sweeps, values, strict=True):
        columns[id(sweep.table)][1][sweep.rows] = value
    listed = ", ".join(f"{value:g}" for value in dict.fromkeys(values))
    for table, column in columns.values():
        table.values[name] = column
        table.origins[name] = "steps"
        table.with_unit |= {name} if all(isinstance(value, WithUnit) for value in values) else set()
        table.notes.append(f"The steps take {name} = {listed}, in that order")
