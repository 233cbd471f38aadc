"""`jaxmos corners`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitting._cli.card_options import (
    Cards,
    Params,
    Pins,
    Section,
    VerilogA,
    assignment,
    load_card,
    number,
    warn_of_cautions,
)

if TYPE_CHECKING:
    from fitting.statistics import Dies
    from jaxmos import Bias, Device, Model
    from jaxmos.analysis import Variation

_POLARITIES = ("nmos", "pmos")
_SPREAD = "What varies: start a value with nmos: or pmos: if it is for one polarity. These may be repeated"
_WHERE, _HOW = "The transistor that ranks dies from slow to fast", "Method"


def _option(metavar: str, text: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def corners(
    cards: Cards,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The SPICE library to write, such as corners.lib.")],
    w: Annotated[str, _option("METRES", "Width, such as 1u.", _WHERE)],
    l: Annotated[str, _option("METRES", "Length, such as 0.15u.", _WHERE)],
    vdd: Annotated[str, _option("VOLTS", "Supply, on gate and drain. A PMOS gets its negative.", _WHERE)],
    temp_c: Annotated[str, _option("CELSIUS", "Temperature.", _WHERE)] = "27",
    output: Annotated[str, _option("NAME", "What makes a die fast: ion, vth, gm, ft...", _WHERE)] = "ion",
    sigma: Annotated[
        list[str] | None, _option("NAME=VALUE", "A standard deviation, such as vth0=20m or u0=3%.", _SPREAD)
    ] = None,
    correlation: Annotated[list[str] | None, _option("A,B=R", "A correlation, such as vth0,u0=-0.4.", _SPREAD)] = None,
    dies: Annotated[
        list[str] | None,
        _option("FILE", "Instead, a CSV file with a column for each parameter and a row for each die.", _SPREAD),
    ] = None,
    method: Annotated[
        str,
        _option(
            "ellipsoid|factors|sigma",
            "The worst case on the probability ellipsoid; the principal factors at their limits; or every parameter.",
            _HOW,
        ),
    ] = "ellipsoid",
    sigmas: Annotated[
        float | None, _option("N", "How many standard deviations from the mean. Default: 3.", _HOW)
    ] = None,
    probability: Annotated[float | None, _option("P", "Instead, the share of dies inside the ellipsoid.", _HOW)] = None,
    factors: Annotated[str | None, _option("NAMES", "Principal factors. Default: found from --dies.", _HOW)] = None,
    correlations: Annotated[
        str, _option("all|significant|none", "Which of the correlations among --dies to keep.", _HOW)
    ] = "all",
    names: Annotated[
        list[str] | None,
        _option("NAME", "The model or subcircuit. Give it twice for NMOS and PMOS.", "Which model", "--name"),
    ] = None,
    section: Section = None,
    params: Params = None,
    pins: Pins = None,
    veriloga: VerilogA = None,
) -> None:
    """Write a model's TT, FF, SS, FS and SF corners as .lib sections. The first letter is the NMOS's.

    For both polarities, give --name twice, or two files that each hold one model.

    Example: jaxmos corners n.lib p.lib --w 1u --l 0.15u --vdd 1.8 --sigma vth0=20m --sigma u0=3% --out corners.lib
    """
    import jaxmos
    from fitting._cli.analysis_files import check_distinct

    check_distinct([*cards, *(Path(_split(text)[1]) for text in dies or ())], {"--out": out})
    device, supply = jaxmos.Device(w=number("--w", w), l=number("--l", l)), number("--vdd", vdd)
    if supply <= 0:
        raise ValueError(f"--vdd {vdd}: give the supply as a positive voltage, for a PMOS too.")
    if correlations != "all" and not dies:
        raise ValueError("--correlations goes with --dies. To state one, write --correlation vth0,u0=-0.4.")
    models = _models(cards, names, section, params, pins, veriloga)
    _require_used(models, {"--sigma": sigma, "--correlation": correlation, "--dies": dies})
    found = []
    for model in models:
        bias = jaxmos.Bias(vg=model.sign * supply, vd=model.sign * supply, temp_c=number("--temp-c", temp_c))
        own_sigma, own_pairs, files = (_for(model, texts) for texts in (sigma, correlation, dies))
        if len(files) + bool(own_sigma or own_pairs) != 1:
            raise ValueError(
                f"Say how the {model.polarity} varies: with --sigma, such as vth0=20m, or with one --dies file."
            )
        table = _dies(files[0]) if files else None
        variation = table.variation(correlations) if table else _stated(model, device, bias, own_sigma, own_pairs)  # type: ignore[arg-type]
        principal = factors.replace(",", " ").split() if factors else None
        if method == "factors" and table and not principal:
            principal = list(table.factors().principal)
        options: dict[str, Any] = {"method": method, "sigmas": sigmas, "probability": probability, "factors": principal}
        found.append(jaxmos.analysis.corners(model, device, bias, variation, output, **options))
        warn_of_cautions(model, bias.temp_c, w=device.w, l=device.l)
    jaxmos.analysis.save_corners(out, *found)
    print(*found, f"Wrote {out}, with the sections tt, ff, ss, fs and sf.", sep="\n\n")


def _models(cards: list[Path], names: list[str] | None, *options: Any) -> list["Model"]:
    groups = [[card] for card in cards] if not names and len(cards) == 2 else [cards]
    return [load_card(group, name, *options) for group in groups for name in names or [None]]  # type: ignore[list-item]


def _split(text: str) -> tuple[str | None, str]:
    """The polarity that a value is for, if it names one, and the rest."""
    prefix, _, rest = text.partition(":")
    return (prefix.lower(), rest) if prefix.lower() in _POLARITIES else (None, text)


def _for(model: "Model", texts: list[str] | None) -> list[str]:
    return [rest for polarity, rest in map(_split, texts or ()) if polarity in (None, model.polarity)]


def _require_used(models: list["Model"], options: dict[str, list[str] | None]) -> None:
    polarities = {model.polarity for model in models}
    for option, texts in options.items():
        for text in texts or ():
            if (polarity := _split(text)[0]) and polarity not in polarities:
                raise ValueError(f"{option} {text}: no {polarity} was loaded. Add its file or its --name.")
            if option == "--dies" and not polarity and len(polarities) > 1:
                raise ValueError(f"--dies {text}: one table cannot hold for both polarities. Write nmos:{text}.")


def _dies(path: str) -> "Dies":
    from fitting._cli.reading_options import printable
    from fitting.statistics import Dies

    table = Dies.load(path)
    for note in table.notes:
        print(printable(f"note: {path}: {note}"), file=sys.stderr)
    return table


def _stated(model: "Model", device: "Device", bias: "Bias", sigmas: list[str], pairs: list[str]) -> "Variation":
    from jaxmos.analysis import Variation
    from jaxmos.analysis._variables import canonical, look_up

    def deviation(name: str, text: str) -> float:
        if not text.endswith("%"):
            return number("--sigma", text)
        if not (value := abs(look_up(model.bin(device), device, bias, name).magnitude)):
            raise ValueError(f"--sigma {name}={text}: {name} is zero, and so is any share of it. Give an amount.")
        return value * number("--sigma", text[:-1]) / 100

    stated = [assignment("--sigma", text) for text in sigmas]
    names = canonical(model, [name for name, _ in stated])
    sigma = {name: deviation(name, text) for name, (_, text) in zip(names, stated, strict=True)}
    linked = [assignment("--correlation", text) for text in pairs]
    correlation = {canonical(model, map(str.strip, pair.split(","))): number("--correlation", r) for pair, r in linked}
    if len(correlation) < len(linked):
        raise ValueError("--correlation names one pair twice. Keep one.")
    return Variation(sigma, correlation=correlation)
