"""`jaxmos inspect`."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitting._cli.reading_options import Paths, Reading, printable, with_reading_options
from fitting._cli.text_tables import print_table

if TYPE_CHECKING:
    import pandas as pd

    from fitting._read.dataset import Dataset

_CSV_COLUMNS = ["w", "l", "temp_c", "vd", "vg", "vs", "vb", "id"]
_HEADER = ("device", "kind", "W (um)", "L (um)", "m", "T (C)", "curves", "points", "vg (V)", "vd (V)", "vb (V)")


@with_reading_options
def inspect(
    read: Reading,
    paths: Paths,
    csv: Annotated[bool, typer.Option("--csv", help=f"Print the I-V points as {','.join(_CSV_COLUMNS)}.")] = False,
    full: Annotated[bool, typer.Option("--full", help="Print every point and column as CSV.")] = False,
) -> None:
    """Show what is read from measurement files, what is assumed, and what a fit still needs.

    Example: jaxmos inspect sweeps/ --polarity nmos
    """
    if csv or full:
        _print_csv(read(paths), full)
        return
    reader = read.reader(paths, lenient=True)
    if reader.tables or not reader.unclear:
        _print_summary(reader.dataset(), all_read=not reader.unclear)
    for path, (reason, columns) in (reader.unclear or {}).items():
        print(printable(f"{path} is not read yet. Its columns are:"))
        rows = [(column.name, column.meaning or "?", *column[2:]) for column in columns]
        print_table(("column", "meaning", "points", "from", "to"), rows)
        print("fit needs:", printable(reason))


def _print_csv(data: "Dataset", full: bool) -> None:
    from fitting._read.csv_text import csv_text

    points = data.points
    if not full:
        points = points[points["kind"] == "iv"] if (points["kind"] == "iv").any() else points
        if len(points) < len(data):
            print("note: C-V and junction points are printed only with --full.", file=sys.stderr)
        if (points["m"] != 1).any():
            print("note: id is that of all m copies together. --full prints m too.", file=sys.stderr)
        points = points[_CSV_COLUMNS + ["capacitance"] * int(points["capacitance"].notna().any())]
    for need in data.needs:
        print("fit needs:", printable(need), file=sys.stderr)
    print(csv_text(points), end="")


def _print_summary(data: "Dataset", *, all_read: bool) -> None:
    from fitting._screen import screen

    points = data.points
    counts = {"point": len(points), "curve": points["curve"].nunique(), "file": points["file"].nunique()}
    amounts = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    print(f"{data.polarity.upper()}: {amounts}" if data.polarity else amounts)
    print_table((*_HEADER, "largest", "noise (A)"), _rows(points))
    for note in data.notes:
        print("note:", printable(note))
    # Steps that are not told apart yet would be blamed on the device.
    asked = any("--repeats" in need for need in data.needs)
    for finding in () if asked else screen(data).findings.itertuples():
        print("excluded:" if finding.excluded else "doubt:", printable(f"{finding.transistor}: {finding.reason}"))
    for need in data.needs:
        print("fit needs:", printable(need))
    if all_read and not data.needs:
        print("fit needs nothing more.")


def _rows(points: "pd.DataFrame") -> Iterator[tuple[Any, ...]]:
    for (name, kind, temp_c), run in points.groupby(["transistor", "kind", points["temp_c"].round()], sort=False):
        first = run.iloc[0]
        size = first["w"] * 1e6, first["l"] * 1e6, first["m"], temp_c
        ranges = (_range(run[voltage]) for voltage in ("vg", "vd", "vb"))
        measured, unit = ("capacitance", "F") if kind.endswith("cv") else ("id", "A")
        largest = f"{run[measured].iloc[run[measured].abs().argmax()]:.3g} {unit}"
        noise = float(f"{run['noise'].max():.2g}")
        yield name, kind, *size, run["curve"].nunique(), len(run), *ranges, largest, noise


def _range(volts: "pd.Series") -> str:
    ends = dict.fromkeys(f"{round(end, 3) + 0.0:g}" for end in (volts.min(), volts.max()))
    return "-" if volts.isna().all() else " to ".join(ends)
