"""`jaxmos table`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fitting._cli.card_options import (
    Cards,
    Name,
    Params,
    Pins,
    VerilogA,
    assignment,
    load_card,
    number,
    values,
    warn_of_cautions,
)


def _axis(name: str, text: str, metavar: str = "VALUES") -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=text, rich_help_panel="The grid")


def table(
    cards: Cards,
    w: Annotated[str, _axis("w", "Width of all fingers together, such as 5u.", "VALUE")],
    l: Annotated[str, _axis("l", "Lengths, such as 0.15u,0.5u.")],
    vgs: Annotated[str, _axis("vgs", "Gate-source voltages, such as 0:1.8:0.025.")],
    vds: Annotated[str, _axis("vds", "Drain-source voltages, such as 0:1.8:0.025.")],
    out: Annotated[
        list[Path],
        typer.Option(
            "--out",
            metavar="FILE",
            help=".mat for pygmid and MATLAB, .nc for NetCDF, or .html, .pdf, .png or .svg for charts. Repeatable.",
        ),
    ],
    vsb: Annotated[str, _axis("vsb", "Reverse body biases, such as 0,0.4.")] = "0",
    temp_c: Annotated[str, _axis("temp-c", "Temperatures in °C.")] = "27",
    nf: Annotated[str, _axis("nf", "Number of fingers.", "VALUE")] = "1",
    layout: Annotated[
        list[str] | None, _axis("layout", "A layout value, such as ad=1.45p. May be repeated.", "NAME=VALUE")
    ] = None,
    name: Name = None,
    section: Annotated[
        list[str] | None,
        typer.Option(
            "--section", help="The .lib sections or corners, such as tt,ff,ss.", rich_help_panel="Which model"
        ),
    ] = None,
    params: Params = None,
    pins: Pins = None,
    veriloga: VerilogA = None,
) -> None:
    """Write a gm/Id look-up table with noise, over L × Vgs × Vds × Vsb.

    VALUES is a number, a list such as 0,0.4, or a range start:stop:step. A PMOS takes positive voltages too.

    Example: jaxmos table model.lib --w 5u --l 0.15u,0.5u --vgs 0:1.8:0.025 --vds 0:1.8:0.1 --vsb 0,0.4 --out nch.mat
    """
    from jaxmos.analysis._lookup import make_tables
    from jaxmos.analysis._lookup_files import write

    axes = {key: values(f"--{key}", text) for key, text in {"l": l, "vgs": vgs, "vds": vds, "vsb": vsb}.items()}
    temperatures, size = values("--temp-c", temp_c), {"w": number("--w", w), "nf": number("--nf", nf)}
    for key, text in (assignment("--layout", text.lower()) for text in layout or ()):
        if (key := "as_" if key == "as" else key) in size:
            raise ValueError(f"--layout {key}: it is given twice, or has an option of its own. Keep one.")
        size[key] = number(f"--layout {key}", text)
    sections = [part.strip() for text in section or () for part in text.split(",") if part.strip()] or [""]
    corners = {
        corner: load_card(cards, name, corner or None, params, pins, veriloga) for corner in dict.fromkeys(sections)
    }
    tables = make_tables(corners, axes, temperatures, size, out)
    written = write(tables, out)
    warn_of_cautions(tables[0].model, temperatures, w=size["w"], l=axes["l"], nf=size["nf"])
    shape = " × ".join(str(len(axis)) for axis in tables[0].axes.values())
    print(f"Wrote {len(tables)} table{'s' * (len(tables) > 1)} of {shape} points to {', '.join(map(str, written))}")
