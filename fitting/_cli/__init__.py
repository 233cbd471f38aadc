"""The `jaxmos` command. Modules in this package import JAX only inside their commands."""

import atexit
import gc
import importlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from fitting._cli import commands
from fitting._cli.cache import keep_compiled_code
from fitting._cli.help import Command, Group, help_and_example
from fitting._cli.reading_options import printable


def build_app() -> typer.Typer:
    """One command for each module in `commands`: its function of the same name."""
    app = typer.Typer(
        cls=Group,
        help="Fit, sweep and analyse MOSFET compact models.",
        epilog="Example: jaxmos demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_top_options)
    for module in pkgutil.iter_modules(commands.__path__):
        function = getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name)
        text, example = help_and_example(function)
        app.command(cls=Command, help=text, epilog=example)(function)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        import jaxmos

        print(f"jaxmos {jaxmos.__version__}")
        raise typer.Exit


def _top_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version, and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends it with one line and a non-zero status."""
    if arguments is None:
        # Imports and tracing make millions of lasting objects. Searching them for cycles costs a short run a sixth.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
        keep_compiled_code()
        try:
            build_app()(arguments, prog_name="jaxmos")
        except (ValueError, OSError) as error:
            _tell("error", error)
            raise SystemExit(1) from None


def _tell(kind: str, message: object) -> None:
    print(f"{kind}: {printable(' '.join(str(message).split()))}", file=sys.stderr)
