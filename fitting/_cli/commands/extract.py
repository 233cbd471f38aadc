"""`jaxmos extract`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fitting._cli.reading_options import Paths, Reading, printable, with_reading_options
from fitting._cli.text_tables import print_table

if TYPE_CHECKING:
    import pandas as pd

    from fitting.direct import Extraction

_SIZE = "transistor w l temp_c"
_PANELS = (
    ("Threshold", "transistors", f"{_SIZE} vth_current vth_linear vth_sqrt vth_gm gamma phi vfb dibl swing"),
    ("Gain and saturation", "transistors", f"{_SIZE} gm_max beta theta idsat vdsat vdsat_ib"),
    ("Mobility and doping", "transistors", f"{_SIZE} mu_fe mu_eff mu_split mu0 theta_field doping doping_profile"),
    ("Oxide", "capacitors", f"{_SIZE} tox cox_max cox_mcnutt cox_closed cox_ricco cox_channel overlap"),
    ("Body", "capacitors", f"{_SIZE} vfb vth_split doping_minimum doping_profile doping_ziegler"),
    ("Junctions", "junctions", "transistor area perimeter temp_c is ideality rs rs_offset cj0 pb mj"),
    ("From several devices", "process", "quantity method temp_c value unit devices"),
)
_UNITS = {  # By the start of a column's name: the unit to show, and how many of it make one SI unit.
    "w": ("um", 1e6),
    "l": ("um", 1e6),
    "area": ("um2", 1e12),
    "perimeter": ("um", 1e6),
    "temp_c": ("C", 1.0),
    **dict.fromkeys(("vth", "vfb", "vdsat", "phi", "pb"), ("V", 1.0)),
    "gamma": ("V^0.5", 1.0),
    "dibl": ("mV/V", 1e3),
    "swing": ("mV/dec", 1e3),
    "gm": ("S", 1.0),
    "beta": ("A/V2", 1.0),
    "theta_field": ("cm/MV", 1e8),
    "theta": ("1/V", 1.0),
    **dict.fromkeys(("idsat", "is"), ("A", 1.0)),
    "mu": ("cm2/Vs", 1e4),
    "doping": ("cm-3", 1e-6),
    "tox": ("nm", 1e9),
    "cox": ("fF/um2", 1e3),
    "overlap": ("fF/um", 1e9),
    "rs": ("ohm", 1.0),
    "cj0": ("F", 1.0),
}
_TABLES = ("transistors", "capacitors", "junctions", "process", "screening")


@with_reading_options
def extract(
    read: Reading,
    paths: Paths,
    tox: Annotated[str | None, typer.Option(metavar="METRES", help="Oxide thickness, such as 4n.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the table of transistors as CSV, in SI units.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for every table as CSV.")] = None,
    screen: Annotated[bool, typer.Option(help="Leave out clamped points and doubtful devices.")] = True,
) -> None:
    """Read threshold, mobility, series resistance and more directly off measured curves.

    Example: jaxmos extract sweeps/
    """
    from fitting import direct
    from fitting._read.csv_text import csv_text

    if out is not None and out.is_file():
        raise ValueError(f"{out} is a file. Name a folder for --out.")
    found = direct.extract(read(paths), tox=tox, screen=screen)
    for note in found.notes:
        print("note:", printable(note), file=sys.stderr)
    for name, reason, excluded in found.screening.itertuples(index=False):
        print("excluded:" if excluded else "doubt:", printable(f"{name}: {reason}"), file=sys.stderr)
    if csv:
        print(csv_text(found.transistors), end="")
    else:
        for title, table, columns in _PANELS:
            _print_panel(title, getattr(found, table)[columns.split()])
    if out is not None:
        _save(found, out)


def _print_panel(title: str, table: "pd.DataFrame") -> None:
    """A table in customary units, without its empty columns."""
    known = [name for name, column in table.items() if column.notna().any()]
    if not set(known) - {*_SIZE.split(), "area", "perimeter"}:
        return
    units = {name: next((_UNITS[start] for start in _UNITS if name.startswith(start)), None) for name in known}
    columns = [table[name] * unit[1] if unit else table[name] for name, unit in units.items()]
    print(title)
    print_table(known, zip(*columns, strict=True), units=[unit[0] if unit else "" for unit in units.values()])
    print()


def _save(found: "Extraction", folder: Path) -> None:
    from fitting._read.csv_text import csv_text
    from jaxmos._files import replacing

    with ExitStack() as stack:
        for name in _TABLES:
            scratch = stack.enter_context(replacing(folder / f"{name}.csv"))
            scratch.write_text(csv_text(getattr(found, name)), encoding="utf-8", newline="\n")
    print("wrote", printable(", ".join(str(folder / f"{name}.csv") for name in _TABLES)), file=sys.stderr)
