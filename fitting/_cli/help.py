"""How a command's docstring becomes its `--help`."""

import inspect
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup


class _BareFlags:
    """Some versions of Typer print `<bool>` after a flag, as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class Command(_BareFlags, TyperCommand):
    """One command."""


class Group(_BareFlags, TyperGroup):
    """The list of commands."""


def help_and_example(function: Callable[..., Any]) -> tuple[str, str]:
    """A docstring's text, and its paragraphs from `Example` on, which go below the options.

    Each paragraph becomes one line, since Typer keeps line breaks and then wraps again.
    """
    paragraphs = [" ".join(paragraph.split()) for paragraph in (inspect.getdoc(function) or "").split("\n\n")]
    first = next((at for at, text in enumerate(paragraphs) if text.startswith("Example")), len(paragraphs))
    return "\n\n".join(paragraphs[:first]), "\n\n".join(paragraphs[first:])
