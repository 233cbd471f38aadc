"""`jaxmos check`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from fitting._cli.card_options import Name, Params, Pins, Section, VerilogA, assignment, load_card, number
from fitting._cli.fit_output import print_result
from fitting._cli.reading_options import Reading, printable, with_reading_options

NOT_PASSED, BAD_INPUT = 1, 2
_DEFAULT_OUT = Path("jaxmos-check")
_CARD, _RANGE, _VERDICT = "Which model", "Where to check", "What passes"


def _option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@with_reading_options
def check(
    read: Reading,
    card: Annotated[Path, typer.Argument(help="A SPICE card or library, or a model.json.", show_default=False)],
    paths: Annotated[
        list[Path] | None, typer.Argument(help="Measurement files or folders to score it on.", show_default=False)
    ] = None,
    out: Annotated[
        Path | None, _option("DIR", f"Folder for report.html. With data, {_DEFAULT_OUT} by default.")
    ] = None,
    name: Name = None,
    section: Section = None,
    param: Params = None,
    pins: Pins = None,
    veriloga: VerilogA = None,
    include: Annotated[list[Path] | None, _option("FILE", "A SPICE file to read before CARD.", _CARD)] = None,
    lengths: Annotated[str | None, _option("LOW:HIGH", "Such as 0.15u:10u.", _RANGE)] = None,
    widths: Annotated[str | None, _option("LOW:HIGH", "Of one finger, such as 0.4u:10u.", _RANGE)] = None,
    supply: Annotated[str | None, _option("VOLTS", "The largest gate and drain voltage.", _RANGE)] = None,
    temperatures: Annotated[str | None, _option("LOW:HIGH", "In °C, such as -40:125.", _RANGE)] = None,
    limit: Annotated[list[str] | None, _option("ERROR=LIMIT", "Such as gain=30, or swing=off.", _VERDICT)] = None,
    floor: Annotated[str | None, _option("AMPS", "The smallest current that counts.", _VERDICT)] = None,
    screen: Annotated[
        bool, typer.Option(help="Leave out dead or mislabelled devices.", rich_help_panel=_VERDICT)
    ] = True,
) -> None:
    """Check that a card is physical, and score it against measurements.

    The exit status is 0 if it passes, 1 if it does not, and 2 if it could not be checked.

    Example: jaxmos check fitted/model.lib sweeps/ --out checked
    """
    from fitting._check import check_card, report_path

    try:
        out = out or (_DEFAULT_OUT if paths else None)
        if out:
            report_path(out)
        if not paths and (given := [option for option, value in read.options.items() if value]):
            raise ValueError(
                f"--{given[0].replace('_', '-')} describes measurements, and there are none. "
                "To say where to check, use --lengths, --widths, --supply and --temperatures."
            )
        texts = {"lengths": lengths, "widths": widths, "temperatures": temperatures}
        spans = {option: _span(option, text) for option, text in texts.items() if text is not None}
        volts, amperes = (text and number(option, text) for option, text in (("--supply", supply), ("--floor", floor)))
        limits, files = _limits(limit or ()), [*(include or ()), card]
        model = load_card(files, name, section, param, pins, veriloga)
        data = read(paths) if paths else None
        result = check_card(model, files, data, spans, volts, limits, amperes, screen)  # type: ignore[arg-type]
        print_result(result, result.save(out) if out else [])
    except (ValueError, OSError) as error:
        print("error:", printable(" ".join(str(error).split())), file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    if not result.passed:
        raise typer.Exit(NOT_PASSED)


def _span(option: str, text: str) -> tuple[float, float]:
    """One value, or two with a colon between them."""
    if text.count(":") > 1:
        raise ValueError(f"--{option} {text}: write the lowest and the highest, with one colon between them.")
    ends = [number("--temp-c" if option == "temperatures" else f"--{option}", end) for end in text.split(":")]
    return ends[0], ends[-1]


def _limits(texts: Sequence[str]) -> dict[str, float | None]:
    pairs = (assignment("--limit", word) for text in texts for word in text.split(","))
    return {name: None if value.lower() == "off" else _plain(name, value) for name, value in pairs}


def _plain(name: str, text: str) -> float:
    # A limit has its error's own unit, so a suffix, as in vth=20m, would be taken a thousand times too small.
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"--limit {name}={text}: write a plain number, in mV for vth, or off.") from None
