"""What a reader finds in one file, before anything is assumed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from jaxmos._errors import JaxmosError

VOLTAGES = ("vd", "vg", "vs", "vb")
CURRENTS = ("id", "ig", "is_", "ib")
LAYOUT = ("ad", "as_", "pd", "ps", "nrd", "nrs", "sa", "sb", "sd")
CONDITIONS = ("w", "l", "nf", "m", "temp_c")
NUMBERS = (*CONDITIONS, *LAYOUT, *VOLTAGES, *CURRENTS, "capacitance", "compliance")
WORDS = ("transistor", "kind", "polarity", "high", "low")

Row = Sequence[Any]
Numbered = tuple[int, Row]  # with its line
Part = TypeVar("Part")


@dataclass
class Table:
    """The points of one file, sheet or run, in SI units.

    Attributes:
        file: The path of the file.
        size: The number of points.
        values: An array, or one value for all points, under each `Dataset` column name that the file states.
        blocks: A number for each point, which changes where the file itself starts a new sweep.
        notes: What was assumed, in sentences that do not name the file.
        signed: Whether the format fixes the signs of voltages and currents.
        step: Which group of columns this is, where each step of a sweep has its own.
        sheet: The name of the sheet, in a workbook.
        unread: The cells of each column, or the value of each setting, whose meaning is not known.
        origins: Where a value that the file does not state is from: `option`, `steps`, `name` or `default`.
        with_unit: The sizes whose columns state a unit.
        repeats_meant: Whether the user has said what sweeps that repeat one another are.
        copy_number: For each point, which of several transistors under one label it is of, counted from 1.
    """

    file: str
    size: int
    values: dict[str, Any] = field(default_factory=dict)
    blocks: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    signed: bool = False
    step: int = 1
    sheet: str | None = None
    unread: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    with_unit: set[str] = field(default_factory=set)
    repeats_meant: bool = False
    copy_number: np.ndarray | None = None

    @property
    def source(self) -> str:
        return self.file if self.sheet is None else f"{self.file}:{self.sheet}"

    def column(self, name: str) -> np.ndarray:
        """A number for each point; NaN if the file does not state it."""
        return np.broadcast_to(np.asarray(self.values.get(name, np.nan), float), self.size)

    def varies(self, name: str) -> bool:
        """Whether each point has its own value."""
        return np.ndim(self.values.get(name, 0)) > 0

    def state(self, facts: dict[str, Any]) -> None:
        """Take settings. Those whose names start with `?` are not known, and are kept apart."""
        self.values |= {name: value for name, value in facts.items() if name[0] != "?"}
        self.unread |= {name[1:]: value for name, value in facts.items() if name[0] == "?"}

    def has_voltage(self, name: str) -> bool:
        """Whether a terminal's voltage is stated, against ground or against the source."""
        return name[:2] in self.values or f"{name[:2]}s" in self.values

    def keep(self, rows: np.ndarray) -> None:
        """Leave out all points but those of a Boolean mask."""
        self.values = {name: value[rows] if np.ndim(value) else value for name, value in self.values.items()}
        self.unread = {name: value[rows] if np.ndim(value) else value for name, value in self.unread.items()}
        self.copy_number = None if self.copy_number is None else self.copy_number[rows]
        self.blocks = None if self.blocks is None else self.blocks[rows]
        self.size = int(rows.sum())

    def part(self, rows: np.ndarray | None = None, **values: Any) -> Self:
        """A copy with some of the points, and with other values."""
        part = replace(self, values=self.values | values, notes=list(self.notes), origins=dict(self.origins))
        if rows is not None:
            part.keep(rows)
        return part

    def error(self, problem: str) -> JaxmosError:
        return JaxmosError(f"{self.source}: {problem}")

    def unstated(self, problem: str) -> JaxmosError:
        return UnstatedError(f"{self.source}: {problem}")


class UnstatedError(JaxmosError):
    """A file cannot be read until the user says more about it."""


class NotMeasurementsError(UnstatedError):
    """A file or sheet holds no sweep of a transistor or junction. In a folder it is passed over with a note."""


def read_each(
    parts: Iterable[Part], read: Callable[[Part], list[Table]], notes: list[str], of: str = ""
) -> list[Table]:
    """The tables of several files, sheets or tests. Those that hold no sweep are noted, unless none holds one."""
    tables, refusals, any_read = [], [], False
    for part in parts:
        try:
            tables += read(part)
            any_read = True
        except NotMeasurementsError as error:
            refusals.append(error)
    if refusals and not any_read:
        raise refusals[0]
    notes += [f"Passed over {of}{refusal}" for refusal in refusals]
    return tables
