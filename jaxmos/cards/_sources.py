"""The statements of a library in the order that a simulator meets them, through `.include` and `.lib`."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._text import MAX_TEXT_BYTES, read_text
from jaxmos.cards._statements import Statement, quoted, split_statements

MAX_INCLUDE_DEPTH = 64
MAX_INCLUDES = 20_000
_CHANGING_COMMANDS = ("alter", "altermod", "alterparam", "option", "options")
_INCLUDE = (".include", ".inc", ".incl")
_LANGUAGE = re.compile(r"^[ \t]*simulator[ \t]+lang[ \t]*=[ \t]*(\w+)", re.MULTILINE)
_SPECTRE = re.compile(
    r"^[ \t]*(?:model[ \t]+\S+[ \t]+\w|(?:inline[ \t]+)?subckt[ \t]|section[ \t]|parameters[ \t]|include[ \t]+\")",
    re.MULTILINE,
)
_SPECTRE_CARD = re.compile(r"^[ \t]*model[ \t]+\S+[ \t]+(?:bsim|psp|mos\d)\w*[ \t]+(?:\{|\w+[ \t]*=)", re.MULTILINE)
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")


class _File(NamedTuple):
    """A file's statements outside any section, and those of each section."""

    loose: list[Statement]
    sections: dict[str, list[Statement]]


def library_statements(paths: Sequence[Path], section: str | None) -> list[Statement]:
    """The statements of these files in order. Of a file that has `section`, that section alone is read."""
    reader = _Reader()
    files = [reader.file(path) for path in paths]
    sections = list(dict.fromkeys(name for file in files for name in file.sections))
    if section is None and sections and not any(map(_defines_devices, files)):
        if len(sections) > 1:
            raise JaxmosError(f"{paths[-1]} is in sections. Choose a section: {listed(sections)}.")
        section = sections[0]
    # A library that keeps each corner in a file of its own, as `tt.spice`, has that file for the section `tt`.
    is_corner_file = not sections and [path.stem.lower() for path in paths] == [(section or "").lower()]
    if section is not None and (section := section.lower()) not in sections and not is_corner_file:
        raise JaxmosError(f"{paths[-1]} {_no_section(section, sections)}")
    parts = [(path, section if section in file.sections else None) for path, file in zip(paths, files, strict=True)]
    return [statement for part in parts for statement in reader.expand(*part, ())]


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quoted(name)[1:-1] for name in names[:most]) + more


def _defines_devices(file: _File) -> bool:
    return any(statement.keyword in (".model", ".subckt", ".lib", *_INCLUDE) for statement in file.loose)


def _no_section(section: str, known: list[str]) -> str:
    choices = f"Choose from: {listed(known)}." if known else "It has no sections."
    return f"has no section {quoted(section)}.{nearest_hint(section, known)} {choices}"


class _Reader:
    """Reads each file once, and keeps count of all that the includes bring in."""

    def __init__(self) -> None:
        self._files: dict[str, _File] = {}
        self._characters = self._includes = 0

    def file(self, path: Path) -> _File:
        if (key := os.path.realpath(path)) not in self._files:
            text = read_text(path)
            self._count(len(text) // 2, path)
            _refuse_spectre(text, path)
            self._files[key] = _sorted_into_sections(split_statements(text, str(path)))
        return self._files[key]

    def expand(
        self, path: Path, section: str | None, open_parts: tuple[tuple[str, str | None], ...]
    ) -> list[Statement]:
        file, found = self.file(path), []
        open_parts += ((os.path.realpath(path), section),)
        statements = file.loose if section is None else file.sections[section]
        self._count(sum(len(statement.written) + 40 for statement in statements) // 2, path)
        for statement in statements:
            if statement.keyword == ".lib" or statement.keyword in _INCLUDE:
                found += self.expand(*self._target(statement, open_parts), open_parts)
            else:
                found.append(statement)
        return found

    def _count(self, characters: int, path: Path) -> None:
        """Half is counted on reading and half on each use, so that repeated includes count again."""
        self._characters += characters
        if self._characters > MAX_TEXT_BYTES:
            raise JaxmosError(
                f"{path} takes the library past {MAX_TEXT_BYTES:,} characters. Include only what is needed."
            )

    def _target(self, statement: Statement, open_parts: tuple[tuple[str, str | None], ...]) -> tuple[Path, str | None]:
        """The file and the section that an `.include` or `.lib` statement names."""
        words = _operands(statement)
        if len(words) != 1 + (statement.keyword == ".lib"):
            raise statement.error('write .include "file" or .lib "file" section, with the file in quotes.')
        path, section = _located(words[0], statement), words[1].lower() if words[1:] else None
        self._includes += 1
        if (os.path.realpath(path), section) in open_parts:
            chain = " -> ".join(f"{Path(file).name} {part or ''}".strip() for file, part in open_parts[-8:])
            raise statement.error(
                f"{quoted(statement.text)} makes an include cycle ({chain}). Remove one of its lines."
            )
        if len(open_parts) > MAX_INCLUDE_DEPTH:
            raise statement.error(f"includes are nested more than {MAX_INCLUDE_DEPTH} deep. Flatten the library.")
        if self._includes > MAX_INCLUDES:
            raise statement.error(f"the library has more than {MAX_INCLUDES:,} includes. Include only what is needed.")
        if section is not None and section not in (sections := self.file(path).sections):
            raise statement.error(f"{path.name} {_no_section(section, list(sections))}")
        return path, section


def _refuse_spectre(text: str, path: Path) -> None:
    """A file may switch languages, and one whose definitions are all in SPICE's is read."""
    first, *rest = _LANGUAGE.split(text) if "simulator" in text else [text]
    parts = [part for language, part in zip(rest[::2], rest[1::2], strict=True) if language == "spectre"]
    parts += [first] * (path.suffix.lower() == ".scs")
    if any(map(_SPECTRE.search, parts)) or (".model" not in text and _SPECTRE_CARD.search(text)):
        raise JaxmosError(
            f"{path} is in Spectre syntax, which jaxmos does not read. "
            "Load the library's ngspice or HSPICE version instead, which often ends in .lib, .l or .spice."
        )


def _operands(statement: Statement) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(statement.text)][1:]


def _located(written: str, statement: Statement) -> Path:
    """Beside the including file, or else in the working folder. Names written on Windows are found too."""
    folder = Path(statement.file).parent
    relative = Path(os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111  (an unknown user is no error)
    for candidate in (folder / relative, relative):
        if os.path.exists(candidate):  # noqa: PTH110  (nor is a name that is too long)
            return candidate
    if os.path.isdir(parent := (folder / relative).parent):  # noqa: PTH112
        same_letters = [path for path in parent.iterdir() if path.name.lower() == relative.name.lower()]
        if len(same_letters) == 1:
            return same_letters[0]
    raise statement.error(f"{quoted(written)} does not exist in {folder.resolve()}. Put it there, or mend the path.")


def _sorted_into_sections(statements: Iterator[Statement]) -> _File:
    file = _File([], {})
    opened: list[tuple[Statement, list[Statement]]] = []
    in_script = False
    for statement in statements:
        if in_script or statement.keyword == ".control":
            in_script = statement.keyword != ".endc"
            if statement.keyword in _CHANGING_COMMANDS:  # kept, so that it is reported
                (opened[-1][1] if opened else file.loose).append(statement)
        elif statement.keyword == ".lib" and len(operands := _operands(statement)) == 1:
            opened.append((statement, []))
            file.sections.setdefault(operands[0].lower(), opened[-1][1])
        elif statement.keyword == ".endl":
            if not opened:
                raise statement.error("this .endl closes no .lib section. Remove it.")
            opened.pop()
        else:
            (opened[-1][1] if opened else file.loose).append(statement)
    if opened:
        start = opened[-1][0]
        raise start.error(f"{quoted(start.text)} has no .endl. Is the file cut short? To read a file, use .include.")
    return file
