"""`jaxmos sweep`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from fitting._cli.card_options import (
    Cards,
    Name,
    Params,
    Pins,
    Section,
    VerilogA,
    assignment,
    load_card,
    values,
    warn_of_cautions,
    warn_of_forward_bias,
)

MAX_SAMPLES = 10**7


def _axis(name: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar="VALUES", help=text, rich_help_panel="The grid")


def sweep(
    cards: Cards,
    w: Annotated[str, _axis("w", "Width in metres, such as 1u.")],
    l: Annotated[str, _axis("l", "Length in metres, such as 0.15u.")],
    vg: Annotated[str, _axis("vg", "Gate voltage, such as 0:1.8:0.05.")],
    vd: Annotated[str, _axis("vd", "Drain voltage, such as 0.05,1.8.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write: .csv, or .nc for NetCDF.")],
    vs: Annotated[str, _axis("vs", "Source voltage.")] = "0",
    vb: Annotated[str, _axis("vb", "Body voltage.")] = "0",
    temp_c: Annotated[str, _axis("temp-c", "Temperature in °C.")] = "27",
    nf: Annotated[str | None, _axis("nf", "Number of fingers.")] = None,
    m: Annotated[str | None, _axis("m", "Number of copies in parallel.")] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="NAME=VALUES",
            help="A model parameter (vth0) or a layout value (ad, sa, delvto). May be repeated.",
            rich_help_panel="The grid",
        ),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_SAMPLES, help="Samples of the library's statistics.", rich_help_panel="The grid"),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**32, help="Their seed. Default: 0.", rich_help_panel="The grid")
    ] = None,
    outputs: Annotated[str, typer.Option(metavar="NAMES", help="Such as id,gm,gds,cgg,qg; or all.")] = "id",
    float32: Annotated[bool, typer.Option("--float32", help="Compute and store in single precision.")] = False,
    name: Name = None,
    section: Section = None,
    params: Params = None,
    pins: Pins = None,
    veriloga: VerilogA = None,
) -> None:
    """Evaluate a model over a grid of bias, size and temperature.

    VALUES is a number, a list such as 0.05,1.8, or a range start:stop:step such as 0:-1.8:-0.05.

    Example: jaxmos sweep model.lib --w 1u --l 0.15u,1u --vg 0:1.8:0.05 --vd 0.05,1.8 --outputs id,gm --out curves.csv
    """
    import jaxmos
    from jaxmos._inputs import LAYOUT
    from jaxmos.analysis._monte_carlo import library_samples

    if seed is not None and not samples:
        raise ValueError("--seed goes with --samples. Give both, or neither.")
    texts = {"w": w, "l": l, "vg": vg, "vd": vd, "vs": vs, "vb": vb, "temp_c": temp_c, "nf": nf, "m": m}
    inputs = {key: _numbers(f"--{key.replace('_', '-')}", text) for key, text in texts.items() if text is not None}
    parameters: dict[str, Any] = {}
    for key, text in (assignment("--vary", text.lower()) for text in vary or ()):
        key = "as_" if key == "as" else key
        if key in texts or key in inputs or key in parameters:
            raise ValueError(f"--vary {key}: it is given twice, or has an option of its own. Keep one.")
        (inputs if key in LAYOUT else parameters)[key] = _numbers(f"--vary {key}", text)
    model = nominal = load_card(cards, name, section, params, pins, veriloga)
    warn_of_forward_bias(model, inputs["vd"], inputs["vs"], inputs["vb"])
    if samples:
        model = library_samples(model, seed or 0, (samples,), remedy="Leave --samples out.")
    dtype = "float32" if float32 else "float64"
    with jaxmos.analysis.sweep(model, **inputs, parameters=parameters, outputs=outputs, out=out, dtype=dtype) as result:
        points = math.prod(result.sizes.values())
    warn_of_cautions(nominal, inputs["temp_c"], **{size: inputs[size] for size in ("w", "l", "nf") if size in inputs})
    print(f"Wrote {points:,} point{'s' * (points > 1)} to {out}")


def _numbers(option: str, text: str) -> Any:
    numbers = values(option, text)
    return numbers[0] if len(numbers) == 1 else numbers
