"""The options that every command which reads measurements shares."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from fitting._read.dataset import Dataset
    from fitting._read.reading import Reader

Paths = Annotated[
    list[Path],
    typer.Argument(help="Data files (.mdm, .csv, .xlsx, .raw, .plt and more) or folders.", show_default=False),
]

_PANEL = "What the files do not say"
_HELP = {
    "w": ("METRES", "Width, such as 10u. It replaces what a file or its name says, as do the next five."),
    "l": ("METRES", "Length, such as 0.15u."),
    "nf": ("N", "Number of fingers."),
    "m": ("N", "Number of copies in parallel."),
    "temp_c": ("CELSIUS", "Temperature. Without one, 27 is assumed."),
    "polarity": ("nmos|pmos", "Polarity. Without one, it is taken from the data."),
    "vd": ("VOLTS", "Drain voltage, for files that do not state it. For a file of steps, one for each: 0.1,0.2."),
    "vg": ("VOLTS", "Gate voltage, likewise."),
    "vs": ("VOLTS", "Source voltage, likewise. Without one, 0 is assumed."),
    "vb": ("VOLTS", "Bulk voltage, likewise. Without one, the bulk is tied to the source."),
    "signs": ("magnitudes|reversed|terminal", "Signs were dropped; id counts out of the drain; or trust the signs."),
    "repeats": ("same|devices", "Sweeps that differ with nothing stepped are of one transistor, or of one each."),
    "noise": ("AMPS", "RMS noise of the drain current, in place of the estimate."),
    "manifest": ("FILE", "A TOML file that says these things file by file. Default: manifest.toml beside the files."),
    "column": ("HEADER=MEANING", "A column's meaning, such as V1=vg, 'I2=id (uA)' or R=ignore. May be repeated."),
}


class Reading:
    """Reads measurements as the command line's options ask."""

    def __init__(self, **options: Any) -> None:
        self.options = options
        self.notes: list[str] = []

    def __call__(self, paths: Iterable[Path], *, quiet: bool = False) -> "Dataset":
        """The dataset. Unless `quiet`, its notes are printed when the command has succeeded."""
        data = self.reader(paths).dataset()
        self.notes += () if quiet else data.notes
        return data

    def reader(self, paths: Iterable[Path], *, lenient: bool = False) -> "Reader":
        from fitting._read.reading import Reader

        options = dict(self.options)
        options["columns"] = dict(map(_split_column, options.pop("column", None) or ()))
        manifest = options.pop("manifest", None)
        return Reader.of(paths, options, manifest, lenient=lenient)


def printable(text: str) -> str:
    """Text from a file, with nothing that a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _split_column(text: str) -> tuple[str, str]:
    header, _, meaning = text.rpartition("=")
    if not header:
        raise ValueError(f"--column {text}: write the header, then = and its meaning, as in V1=vg.")
    return header, meaning


def _parameter(name: str) -> inspect.Parameter:
    metavar, text = _HELP[name]
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, rich_help_panel=_PANEL)
    annotation = Annotated[list[str] | None, option] if name == "column" else Annotated[str | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a `Reading`, with the options that make one."""
    own = list(inspect.signature(command).parameters.values())[1:]
    signature = inspect.Signature([*own, *map(_parameter, _HELP)])

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        read = Reading(**{name: arguments.pop(name, None) for name in _HELP})
        command(read, **arguments)
        for note in read.notes:
            print("note:", printable(note), file=sys.stderr)

    wrapper.__signature__ = signature  # type: ignore[attr-defined]
    wrapper.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    return wrapper
