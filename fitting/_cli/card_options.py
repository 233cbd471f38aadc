"""The arguments that every command which opens a card shares."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import numpy as np

    from jaxmos import Model

MAX_RANGE_POINTS = 10**7

_FORWARD_BIAS = 1.0  # V across a junction: more than anyone means

_PANEL = "Which model"
Cards = Annotated[
    list[Path],
    typer.Argument(
        metavar="CARD", help="A model.json, a Verilog-A file, or SPICE files to read in order.", show_default=False
    ),
]
Name = Annotated[
    str | None, typer.Option("--name", help="The model or subcircuit, if there are several.", rich_help_panel=_PANEL)
]
Section = Annotated[
    str | None, typer.Option("--section", help="The .lib section, such as a corner.", rich_help_panel=_PANEL)
]
Params = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="NAME=VALUE", help="Replace a .param. May be repeated.", rich_help_panel=_PANEL),
]
Pins = Annotated[
    list[str] | None,
    typer.Option(
        "--pin",
        metavar="PIN=TERMINAL",
        help="Tie a subcircuit's pin to d, g, s or b, or leave it open. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]
VerilogA = Annotated[
    list[Path] | None,
    typer.Option(
        "--veriloga",
        metavar="FILE",
        help="The source of a module that the card names. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]


def load_card(
    cards: Sequence[Path],
    name: str | None,
    section: str | None,
    params: Sequence[str] | None = None,
    pins: Sequence[str] | None = None,
    veriloga: Sequence[Path] | None = None,
) -> "Model":
    import jaxmos

    values = dict(assignment("--param", text) for text in params or ())
    ties = dict(assignment("--pin", text) for text in pins or ())
    return jaxmos.load(list(cards), name, section, params=values, pins=ties, veriloga=list(veriloga or ()))


def warn_of_forward_bias(model: "Model", vd: Any, vs: Any, vb: Any) -> None:
    """Catch a PMOS that is given magnitudes, or a source at the supply with the body left at zero."""
    import numpy as np

    from jaxmos import JaxmosWarning

    forward = np.max(model.sign * vb) - min(np.min(model.sign * vd), np.min(model.sign * vs))
    if forward > _FORWARD_BIAS and model.kind != "diode":
        message = (
            f"The junctions of this {model.polarity} are forward biased by up to {forward:g} V. "
            "Voltages are those at the terminals: check their signs, and --vb."
        )
        warnings.warn(message, JaxmosWarning, stacklevel=2)


def warn_of_cautions(model: "Model", temp_c: Any, **sizes: Any) -> None:
    """Pass on what a simulator would warn of, such as a parameter without effect, at the extremes of the sizes."""
    import numpy as np

    from jaxmos import Device, JaxmosWarning
    from jaxmos._doubts import warn_of_inputs
    from jaxmos._inputs import ZERO_CELSIUS

    *extremes, celsius = np.ix_(*(np.unique([np.min(axis), np.max(axis)]) for axis in (*sizes.values(), temp_c)))
    device = Device(**dict(zip(sizes, extremes, strict=True)))
    warn_of_inputs(model, device)
    for sentence in dict.fromkeys(model.cautions(device, celsius + ZERO_CELSIUS)):
        warnings.warn(f"{model.name}: {sentence}", JaxmosWarning, stacklevel=2)


def assignment(option: str, text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name.strip() or not value.strip():
        raise ValueError(f"{option} {text}: write a name, then = and its value.")
    return name.strip(), value.strip()


def number(option: str, text: str) -> float:
    """A number with an optional SPICE suffix and unit."""
    from fitting._read.numbers import to_quantity

    found, celsius = to_quantity(text), option == "--temp-c"
    # A suffix would make 300K a temperature of 300,000 °C.
    fits = found and (not found.suffix and found.unit in ("", "c", "°c") if celsius else "c" not in found.unit)
    if not found or not fits or not math.isfinite(found.value):
        example = "27, in °C" if celsius else "1.8 or 0.15u"
        raise ValueError(f"{option}: {text!r} is not a number. Write one such as {example}.")
    return found.value


def values(option: str, text: str) -> "np.ndarray":
    """Numbers and `start:stop:step` ranges, with commas between them. A range includes a stop that a step meets."""
    import numpy as np

    return np.concatenate([_range(option, part) if ":" in part else [number(option, part)] for part in text.split(",")])


def _range(option: str, text: str) -> "np.ndarray":
    import numpy as np

    if text.count(":") != 2:
        raise ValueError(f"{option} {text}: write a range as start:stop:step, such as 0:1.8:0.05.")
    start, stop, step = (number(option, part) for part in text.split(":"))
    if not step or 0 < abs(stop - start) < (1 - 1e-6) * abs(step):
        fault = "longer than the range" if step else "zero"
        raise ValueError(f"{option} {text}: the step is {fault}. The order is start:stop:step, such as 0:1.8:0.05.")
    if step < 0 < stop - start:
        raise ValueError(f"{option} {text}: the step leads away from the stop. Change its sign.")
    if (steps := abs((stop - start) / step)) >= MAX_RANGE_POINTS:
        raise ValueError(f"{option} {text}: that is {steps:.3g} points on one axis. Use at most {MAX_RANGE_POINTS:,}.")
    points = start + math.copysign(step, stop - start) * np.arange(math.floor(steps + 1e-6) + 1)
    # The decimals that were meant: 0.15, not 0.15000000000000002.
    digits = 12 - math.floor(math.log10(max(abs(start), abs(stop), abs(step))))
    return np.round(points, digits) + 0.0 if abs(digits) <= 22 else points
