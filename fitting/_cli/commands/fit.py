"""`jaxmos fit`."""

import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitting._cli.card_options import Params, Pins, VerilogA
from fitting._cli.fit_output import print_result
from fitting._cli.reading_options import Paths, Reading, with_reading_options

if TYPE_CHECKING:
    from fitting._plan.inputs import ModelLike

CHECKPOINT = "last-stage.json"
_WHAT, _HOW = "What to fit", "How to fit"


def _option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@with_reading_options
def fit(
    read: Reading,
    paths: Paths,
    out: Annotated[Path, _option("DIR", "Folder for model.json, model.lib or model.va, and report.html.")],
    model: Annotated[str | None, _option("KIND", "surface, bsim4, level1 and so on, or a .va file.")] = None,
    start: Annotated[Path | None, _option("CARD", "A SPICE card or model.json to refine.")] = None,
    name: Annotated[str | None, _option("NAME", "The model to take from CARD, or the new card's name.")] = None,
    section: Annotated[str | None, _option("NAME", "The .lib section of CARD.")] = None,
    params: Params = None,
    pins: Pins = None,
    veriloga: VerilogA = None,
    recipe: Annotated[Path | None, _option("FILE", "A recipe of your own. See `jaxmos recipe`.", _WHAT)] = None,
    free: Annotated[list[str] | None, _option("NAMES", "Fit only these, such as vth0,u0.", _WHAT)] = None,
    fix: Annotated[list[str] | None, _option("NAME[=VALUE]", "Hold a parameter, or set a switch.", _WHAT)] = None,
    bound: Annotated[list[str] | None, _option("NAME=LOW:HIGH", "Bounds, such as vth0=0.3:0.6.", _WHAT)] = None,
    weight: Annotated[list[str] | None, _option("TARGET=WEIGHT", "Such as gds=0.1, or cv=0.", _WHAT)] = None,
    hold_out: Annotated[str | None, _option("SHARE|NAMES", "Sizes to leave out and score, such as 0.2.", _WHAT)] = None,
    floor: Annotated[str | None, _option("AMPS", "The smallest current that counts in full.", _WHAT)] = None,
    screen: Annotated[bool, typer.Option(help="Leave out dead or mislabelled devices.", rich_help_panel=_WHAT)] = True,
    correct: Annotated[
        bool, typer.Option("--correct", help="Add a learned correction, and write model.va.", rich_help_panel=_WHAT)
    ] = False,
    optimiser: Annotated[str | None, _option("NAME", "lm, adam, lbfgs or another of optax.", _HOW)] = None,
    steps: Annotated[int | None, _option("N", "The most steps for a stage.", _HOW)] = None,
    starts: Annotated[int | None, _option("N", "Starting points for the first stage.", _HOW)] = None,
    freeze_redundant: Annotated[
        bool, typer.Option("--freeze-redundant", help="Hold what is undetermined, and refit.", rich_help_panel=_HOW)
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="For extra starts and the hold-out.", rich_help_panel=_HOW)] = 0,
) -> None:
    """Fit a model to measurements, and write its card and a report.

    Example: jaxmos fit sweeps/ --model bsim4 --out fitted
    """
    import fitting
    from fitting._assess.misfits import MisfitWarning
    from fitting._cli import fit_options as options
    from fitting._result import FitInterrupted, check_folder, holds_result

    check_folder(out)
    settings, fixed = options.settings(fix)
    choices = options.choices(free, bound, weight, hold_out, floor)
    first = options.first_model(model, start, name, section, params, pins, veriloga)
    data = read(paths)
    warnings.simplefilter("ignore", MisfitWarning)  # It is printed among the result's notes.
    try:
        with _terminate_as_interrupt():
            result = fitting.fit(
                _prepared(first, data, None if start else name, settings),
                data,
                recipe=recipe,
                fixed=fixed,
                optimiser=optimiser,
                steps=steps,
                starts=starts,
                screen=screen,
                freeze_redundant=freeze_redundant,
                correct=correct,
                seed=seed,
                checkpoint=out / CHECKPOINT,
                **choices,
            )
    except FitInterrupted as stopped:
        print("interrupted: saving the last finished stage", file=sys.stderr)
        result = stopped.result
    written = result.save(out / "interrupted" if result.interrupted and holds_result(out) else out)
    (out / CHECKPOINT).unlink(missing_ok=True)
    print_result(result, written)
    if result.interrupted:
        raise typer.Exit(128 + signal.SIGINT)


def _prepared(model: "ModelLike", data: Any, name: str | None, settings: dict[str, Any]) -> "ModelLike":
    from fitting._plan.inputs import starting_model
    from fitting._plan.unknown_size import with_size

    model = starting_model(model, with_size(data, model)[0]).replace(**settings)
    return model._with_fields(name=name) if name else model


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Treat a batch system's SIGTERM as Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
