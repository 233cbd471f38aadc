"""`jaxmos sensitivity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fitting._cli.card_options import (
    Cards,
    Name,
    Params,
    Pins,
    Section,
    VerilogA,
    load_card,
    number,
    values,
    warn_of_cautions,
    warn_of_forward_bias,
)

if TYPE_CHECKING:
    import pandas as pd

    from jaxmos import Bias

_WHERE, _FILES = "Size and bias: a voltage or temperature may be a list or a range, such as 0:1.8:0.05", "Files"
_MOST_POINTS = 50_000


def _at(text: str, metavar: str = "VOLTS") -> typer.models.OptionInfo:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=_WHERE)


def sensitivity(
    cards: Cards,
    w: Annotated[str, _at("Width, such as 1u.", "METRES")],
    l: Annotated[str, _at("Length, such as 0.15u.", "METRES")],
    vd: Annotated[str, _at("Drain voltage; negative for a PMOS.")],
    vg: Annotated[str | None, _at("Gate voltage. Without one, the gate is tied to the drain.")] = None,
    vs: Annotated[str, _at("Source voltage.")] = "0",
    vb: Annotated[str, _at("Bulk voltage.")] = "0",
    temp_c: Annotated[str, _at("Temperature.", "CELSIUS")] = "27",
    nf: Annotated[str, _at("Number of fingers.", "N")] = "1",
    m: Annotated[str, _at("Number of copies in parallel.", "N")] = "1",
    output: Annotated[
        str,
        typer.Option(help="id, ig, ib, gm, gds, gmb, qg, cgg...; or vth, ion, ioff, swing, dibl, gm_id, gain or ft."),
    ] = "id",
    parameters: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Only these, such as vth0,u0,l,temp_c. Default: all.")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many rows to print and draw.")] = 15,
    best_biases: Annotated[
        bool, typer.Option("--best-biases", help="Rank the grid's points by how well they determine the --parameters.")
    ] = False,
    out: Annotated[Path | None, typer.Option(help="Write the whole table as CSV.", rich_help_panel=_FILES)] = None,
    chart: Annotated[
        Path | None, typer.Option(help="Draw a bar chart (.png, .svg, .pdf).", rich_help_panel=_FILES)
    ] = None,
    map_: Annotated[
        Path | None, typer.Option("--map", help="Draw a map over a grid of one or two axes.", rich_help_panel=_FILES)
    ] = None,
    name: Name = None,
    section: Section = None,
    params: Params = None,
    pins: Pins = None,
    veriloga: VerilogA = None,
) -> None:
    """Rank every parameter, the sizes and the temperature by their effect on an output.

    The effect is the output's relative change for a change of one scale in the parameter. The scale is the
    parameter's own magnitude, or a tenth of its range if it is zero.

    Example: jaxmos sensitivity model.lib --w 1u --l 0.15u --vd 1.8 --output vth --chart vth.png
    """
    import jaxmos
    from fitting._cli.analysis_files import check_targets, save_chart, save_table
    from jaxmos.analysis._outputs import OWN_GATE

    check_targets(cards, tables={"--out": out}, charts={"--chart": chart, "--map": map_})
    if best_biases and (not parameters or chart or map_):
        raise ValueError("--best-biases needs --parameters, and draws no chart. Give it, say, --parameters vth0,u0.")
    if vg is not None and output.lower() in OWN_GATE:
        raise ValueError(f"--output {output} sets the gate itself. Leave --vg out.")
    sizes = {"w": w, "l": l, "nf": nf, "m": m}
    device = jaxmos.Device(**{size: number(f"--{size}", text) for size, text in sizes.items()})
    bias = _grid({"vg": vg, "vd": vd, "vs": vs, "vb": vb, "temp_c": temp_c})
    model = load_card(cards, name, section, params, pins, veriloga)
    warn_of_forward_bias(model, bias.vd, bias.vs, bias.vb)
    warn_of_cautions(model, bias.temp_c, w=device.w, l=device.l, nf=device.nf)
    chosen = parameters.replace(",", " ").split() if parameters else None
    if best_biases:
        table = jaxmos.analysis.best_biases(model, device, bias, chosen or (), output=output, count=top)
        _show("The most informative points, each measured to 1 %. A std_ is the error left after it.", table)
        save_table(table, out)
        return
    result = jaxmos.analysis.sensitivity(model, device, bias, output, parameters=chosen)
    title = f"at {result.value.size} points; each row is where its effect is greatest"
    title = f"= {result.value.item():.6g} {result.unit}" if result.value.size == 1 else title
    _show(f"{result.output} {title}", result.table.drop(columns=["scaled", "scale", "meaning"]).head(top))
    drawn = {chart: chart and result.plot(top=top), map_: map_ and result.plot_map()}
    save_table(result.table, out)
    for path, figure in drawn.items():
        save_chart(figure, path)


def _grid(texts: dict[str, str | None]) -> "Bias":
    """Each list or range is an axis."""
    import math

    import numpy as np

    from jaxmos import Bias

    given = {name: values(f"--{name.replace('_', '-')}", text) for name, text in texts.items() if text is not None}
    swept = [name for name, numbers in given.items() if len(numbers) > 1]
    if (points := math.prod(map(len, given.values()))) > _MOST_POINTS:
        raise ValueError(f"That grid has {points:,} points. Use coarser steps, for at most {_MOST_POINTS:,}.")
    grid = {name: numbers[0] for name, numbers in given.items()}
    grid |= zip(swept, np.meshgrid(*(given[name] for name in swept), indexing="ij", sparse=True), strict=True)
    return Bias(**{"vg": grid["vd"]} | grid)


def _show(title: str, table: "pd.DataFrame") -> None:
    print(title, table.reset_index().to_string(index=False, float_format="{:.4g}".format), sep="\n")
