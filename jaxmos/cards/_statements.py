"""SPICE text as statements: comments out, continuation lines joined, and every place still known."""

import itertools
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from jaxmos._errors import JaxmosError, JaxmosWarning
from jaxmos._text import one_line, parse_number

_COMMENT_LINE = re.compile(r"\n[^\S\n]*+[*#].*")
_COMMENT = re.compile(r"[;$/](?:(?<!/)|(?<!\S/)/).*")  # from ; or $, or from // after a space
_BACKSLASH = re.compile(r"\\(?<!\\\\)\\*+[^\S\n]*+\n[^\S\n]*+\+?")
_PLUS = re.compile(r"\n[^\S\n]*+\+")
_START = re.compile(r"\n[^\S\n]*+(?=[^\s+])")
_QUOTED_PATH = re.compile(r"""\s*\.(?:inc\w*|lib)\s+(?:"[^"]*"|'[^']*')""", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("−–‘’“”", "--''\"\"")
# The left of `name = value` or of `name(a, b) = value`. A comparison such as `a == b` is not one.
_ASSIGNED = re.compile(r"(?<![\w.])([a-z_][\w.]*+)\s*+(?:\(([\w\s,]*+)\)\s*+)?=(?!=)")
_OPERAND = re.compile(r"""\{(?:[^{}]|\{[^{}]*+\})*+\}|'[^']*+'|"[^"]*+"|[^\s,]+""")
_PLAIN = re.compile(r"[-+]?[\d.][\w.]*(?:(?<=e)[-+]\w+)?")


def quoted(text: str) -> str:
    """A short piece of a file for a message."""
    line = " ".join(one_line(text[:400]).split())
    return f"'{line[:80]}{'...' * (len(line) > 80)}'"


class Statement(NamedTuple):
    """One statement. Its text keeps a line break for each line of the file, so a position in it gives a line."""

    keyword: str
    written: str
    file: str
    line: int

    @property
    def text(self) -> str:
        return _PLUS.sub("\n", self.written.rstrip())

    def place(self, index: int | None = None) -> str:
        """The file and line of its start, or of the assignment with this index."""
        text = self.text.lower()
        position = 0 if index is None else next(itertools.islice(_ASSIGNED.finditer(text), index, None)).start()
        breaks = text.count("\n", 0, position)
        return f"{one_line(self.file)}, line {self.line + breaks}"

    def error(self, message: str, index: int | None = None) -> JaxmosError:
        return JaxmosError(f"{self.place(index)}: {message}")

    def warn(self, message: str, index: int | None = None) -> None:
        warnings.warn(f"{self.place(index)}: {message}", JaxmosWarning, stacklevel=2)

    def word(self, index: int) -> str:
        """The word at this index as it is written, or nothing."""
        words = _PLUS.sub(" ", self.written[:1000]).replace("(", " ").split(None, index + 1)
        return words[index] if index < len(words) else ""


class Assignment(NamedTuple):
    """`name = value`, or a function `name(arguments) = value`, in lower case. `number` counts those before it."""

    name: str
    value: str
    statement: Statement
    number: int | None = None
    arguments: tuple[str, ...] | None = None

    def error(self, message: str) -> JaxmosError:
        return self.statement.error(message, self.number)

    def warn(self, message: str) -> None:
        self.statement.warn(message, self.number)


def split_statements(text: str, file: str) -> Iterator[Statement]:
    """The statements of one file. Whole-text passes do the work, since a library has some 10⁵ lines."""
    text = _COMMENT_LINE.sub("\n", "\n" + (text if text.isascii() else text.translate(_TYPOGRAPHY)))
    if ";" in text or "$" in text or "//" in text:
        text = _COMMENT.sub(_without_comment, text)
    if "\\" in text:
        text = _BACKSLASH.sub("\n+", text)
    before, *parts = _START.split(text)
    if "+" in before:
        line = before.count("\n", 0, before.index("+"))
        raise JaxmosError(f"{file}, line {line}: this '+' line continues nothing. Is the file's start missing?")
    line = before.count("\n") + 1
    for part in parts:
        yield Statement("".join(part[:200].replace("(", " ").split(None, 1)[:1]).lower(), part, file, line)
        line += part.count("\n") + 1


def _without_comment(comment: re.Match[str]) -> str:
    """What is kept of the rest of a line: nothing, unless the comment mark stands in a quoted path."""
    text, start = comment.string, comment.start()
    path = _QUOTED_PATH.match(text, text.rfind("\n", 0, start) + 1, comment.end())
    if not path or path.end() <= start:
        return ""
    return text[start : path.end()] + _COMMENT.sub("", text[path.end() : comment.end()])


def raw_assignments(statement: Statement) -> tuple[list[str], list[tuple[str, str | None, str]]]:
    """The words between the keyword and the first assignment; then each name, its arguments and its value."""
    start, *pieces = _ASSIGNED.split(statement.text.lower())
    words = [word for word in re.sub(r"[(),]", " ", start).split()[1:] if word not in ("params:", "param:")]
    return words, list(zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True))


def operands(statement: Statement) -> list[str]:
    """The words between the keyword and the first assignment. An expression in braces or quotes is one word."""
    return _OPERAND.findall(_ASSIGNED.split(statement.text.lower(), maxsplit=1)[0])[1:]


def split_assignments(statement: Statement) -> tuple[list[str], list[Assignment]]:
    words, found = raw_assignments(statement)
    return words, [
        Assignment(name, _trimmed(value), statement, index, _arguments(arguments))
        for index, (name, arguments, value) in enumerate(found)
    ]


def _arguments(text: str | None) -> tuple[str, ...] | None:
    return None if text is None else tuple(text.replace(",", " ").split())


def _trimmed(value: str) -> str:
    """Without the comma that follows it, or the parenthesis that opens or closes a card's list."""
    value = value.strip()
    if value.endswith((",", ")", "(")):
        value = value.rstrip(",(").rstrip()
        if value.endswith(")") and value.count(")") > value.count("("):
            value = value[:-1].rstrip()
    return value


def leading_assignments(words: list[str], statement: Statement) -> list[Assignment]:
    """A card may write `name value` with no equals sign. These are the ones before its first equals sign."""
    if (found := _pairs(words, statement, None)) is None:
        raise statement.error(f"{quoted(' '.join(words))} is not understood. Write name=value.")
    return found


def card_assignments(name: str, value: str, statement: Statement, index: int) -> list[Assignment]:
    """One assignment on a card, and any with no equals sign that follow it."""
    first, *rest = (value := _trimmed(value)).split() or [""]
    more = _pairs(rest, statement, index) if rest and _PLAIN.fullmatch(first) else None
    return [Assignment(name, first if more else value, statement, index), *(more or ())]


def _pairs(words: list[str], statement: Statement, index: int | None) -> list[Assignment] | None:
    names, values = words[::2], words[1::2]
    if len(words) % 2 or not all(map(str.isidentifier, names)) or None in map(parse_number, values):
        return None
    return [Assignment(name, value, statement, index) for name, value in zip(names, values, strict=True)]
