"""What a module's own $error, $finish, $warning and $strobe would print."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxmos._veriloga.analog import Message
from jaxmos._veriloga.functions import FATAL

_FIELD = re.compile(r"%[-+ #0]*\d{0,2}(?:\.\d{1,2})?[a-zA-Z%]")


def printed(messages: Sequence[Message], numbers: Sequence[Any], model: str) -> tuple[list[str], list[str]]:
    """The errors and the other messages, each for the first point that reaches it.

    `numbers` holds, message by message, whether it is reached and its numeric arguments. None stands for one unknown.
    """
    errors: list[str] = []
    notes: list[str] = []
    remaining, since = iter(numbers), 0
    for message in messages:
        reached = next(remaining)
        arguments = [argument if type(argument) is str else next(remaining) for argument in message.arguments]
        if reached is None or not np.any(reached):
            continue
        is_status = message.task in FATAL[1:] and arguments and type(arguments[0]) is not str
        text = _formatted([_where(reached, argument) for argument in arguments[bool(is_status) :]], model)
        if not message.is_error:
            notes += [f"{message.place}: {text}"] * bool(text)
        elif text:
            errors.append(f"{message.place}: {text}")
        elif notes[since:] or not errors:
            # A model prints its reason, and then calls $finish.
            errors.append(" ".join([*notes[since:][-3:], f"{message.place}: the module calls {message.task}."]))
            since = len(notes)
    return errors, notes


def _where(reached: Any, argument: Any) -> Any:
    if argument is None or type(argument) is str:
        return "?" if argument is None else argument
    reached, argument = np.broadcast_arrays(reached, argument)
    return float(argument[reached != 0][0])


def _formatted(arguments: list[Any], model: str) -> str:
    remaining: Iterator[Any] = iter(arguments)

    def field(match: re.Match[str]) -> str:
        if match[0][-1] in "%mM":
            return "%" if match[0][-1] == "%" else model
        return _plain(next(remaining, "?"))

    text = "".join(_FIELD.sub(field, part) if type(part) is str else _plain(part) for part in remaining)
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _plain(value: Any) -> str:
    return value if type(value) is str else f"{value:g}"
