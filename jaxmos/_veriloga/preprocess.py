"""From source text to tokens, with files included, conditions applied and macros expanded."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxmos._veriloga import limits
from jaxmos._veriloga.headers import standard_macros
from jaxmos._veriloga.limits import Place, shown
from jaxmos._veriloga.source import Source

# A token is its own text, and its first character tells its kind. Spaces match nothing, and so are passed over.
_TOKEN = re.compile(
    r"""[A-Za-z_$][\w$]*
    | \n | \\[ \t]*\n | //[^\n]* | /\*.*?(?:\*/|\Z)
    | (?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?\w*
    | `define[ \t]+\w+\(? | `\w+ | "(?:[^"\\\n]|\\.)*"? | \\\S+
    | <\+ | \(\* | \*\) | \*\* | <<<? | >>>? | [=!]== | [<>=!]= | && | \|\| | '\{ | \^~ | ~\^ | \S""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_END_OF_MACRO = "\n"
_OPENING, _CLOSING = {"(", "[", "{", "(*", "'{"}, {")", "]", "}", "*)"}
_CONDITIONS = {"`ifdef", "`ifndef", "`elsif", "`else", "`endif"}
# These set up a simulation in time, and say nothing of a model's equations.
_IGNORED_LINES = {"`timescale", "`default_transition", "`resetall", "`begin_keywords", "`end_keywords", "`pragma"}


class Tokens(NamedTuple):
    """Tokens, and where each stands. All that a macro makes stands where the macro is used."""

    texts: list[str]
    places: list[Place]


class _Macro(NamedTuple):
    formals: list[str] | None
    body: list[str]


class _Condition(NamedTuple):
    """An open `ifdef: whether its present arm is read, and whether a later one still can be."""

    active: bool
    waiting: bool
    place: Place


def preprocess(source: Source) -> Tokens:
    """The tokens of the main file. Afterwards `source` holds every file that it includes."""
    preprocessor = _Preprocessor(source)
    preprocessor.include(source.main, Place(source.main, 1))
    return preprocessor.result


def _tokens(text: str, file: str) -> Tokens:
    """Tokens without comments. A line's end is kept only where it ends a macro."""
    texts, places, place = [], [], Place(file, 1)
    in_macro = continued = ignoring = False
    for count, match in enumerate(_TOKEN.finditer(text)):
        token = match[0]
        if count > limits.TOKENS:
            raise place.error(f"the source has more than the limit of {limits.TOKENS:,} tokens.")
        if token == "\n":
            if in_macro and not continued:
                texts.append(_END_OF_MACRO)
                places.append(place)
            in_macro, continued, ignoring, place = continued, False, False, Place(file, place.line + 1)
        elif token[0] in "/\\" and (token[:2] in ("//", "/*") or token[-1] == "\n"):
            if token[:2] == "/*" and not token[2:].endswith("*/"):
                raise place.error("this comment is never closed with */.")
            # A comment may carry the backslash that continues a macro.
            continued = in_macro and token[:2] == "//" and token.rstrip().endswith("\\")
            place = Place(file, place.line + token.count("\n"))
        elif not (ignoring := ignoring or token in _IGNORED_LINES):
            in_macro = in_macro or token.startswith(("`define ", "`define\t"))
            texts.append(token)
            places.append(place)
    if in_macro:
        texts.append(_END_OF_MACRO)
        places.append(place)
    return Tokens(texts, places)


class _Preprocessor:
    def __init__(self, source: Source) -> None:
        self.result = Tokens([], [])
        self._source = source
        self._macros = {name: _Macro(None, ["1"]) for name in ("__VAMS_ENABLE__", "__VAMS_COMPACT_MODELING__")}
        self._open_files: list[str] = []
        self._bytes = self._includes = self._tokens = 0

    def include(self, file: str, place: Place) -> None:
        text = self._source.files[file]
        self._bytes, self._includes = self._bytes + len(text), self._includes + 1
        if len(self._open_files) > limits.INCLUDE_DEPTH:
            raise place.error(f"includes nest beyond the limit of {limits.INCLUDE_DEPTH}. Does a file include itself?")
        if self._bytes > limits.SOURCE_BYTES or self._includes > limits.INCLUDES:
            raise place.error(
                f"the source passes the limit of {limits.SOURCE_BYTES >> 20} MB or {limits.INCLUDES} files."
            )
        self._open_files.append(file)
        self._expand(*_tokens(text, file), depth=0)
        self._open_files.pop()

    def _expand(self, texts: list[str], places: Sequence[Place], depth: int) -> None:
        conditions: list[_Condition] = []
        directives = [index for index, text in enumerate(texts) if text[0] == "`"]
        start = 0
        for index in (*directives, len(texts)):
            if index < start:
                continue  # part of a definition, or of a macro's arguments
            active = not conditions or conditions[-1].active
            if active:
                self.result.texts.extend(texts[start:index])
                self.result.places.extend(places[start:index])
            if index == len(texts):
                break
            start = self._directive(texts, index, places[index], conditions, depth)
        if conditions:
            raise conditions[-1].place.error("this `ifdef has no `endif.")
        if texts:
            self._spend(len(texts), places[-1])

    def _spend(self, tokens: int, place: Place) -> None:
        self._tokens += tokens
        if self._tokens > limits.TOKENS:
            raise place.error(f"with its macros expanded, the source passes the limit of {limits.TOKENS:,} tokens.")

    def _directive(self, texts: list[str], index: int, place: Place, conditions: list[_Condition], depth: int) -> int:
        """Carry out the directive at `index`, and return the index after it."""
        directive, operand = texts[index], texts[index + 1] if index + 1 < len(texts) else ""
        active = not conditions or conditions[-1].active
        if directive in _CONDITIONS:
            return index + self._condition(directive, operand, place, conditions, active)
        if directive.startswith(("`define ", "`define\t")):
            if depth:
                raise place.error("a `define inside a macro is not supported.")
            end = texts.index(_END_OF_MACRO, index)
            if active:
                self._define(directive[7:].strip(), texts[index + 1 : end], place)
            return end + 1
        if not active:
            return index + 1
        if directive == "`undef":
            self._macros.pop(operand, None)
            return index + 2
        if directive == "`include":
            self._include_named(operand, place)
            return index + 2
        return self._use_macro(texts, index, place, depth)

    def _condition(self, directive: str, name: str, place: Place, conditions: list[_Condition], active: bool) -> int:
        takes_name = directive not in ("`else", "`endif")
        if takes_name and not name.isidentifier():
            raise place.error(f"{directive} needs the name of a macro.")
        holds = not takes_name or (name in self._macros) != (directive == "`ifndef")
        if directive in ("`ifdef", "`ifndef"):
            conditions.append(_Condition(active and holds, active and not holds, place))
        elif not conditions:
            raise place.error(f"this {directive} has no `ifdef.")
        elif directive == "`endif":
            conditions.pop()
        else:
            last = conditions[-1]
            conditions[-1] = last._replace(active=last.waiting and holds, waiting=last.waiting and not holds)
        return 1 + takes_name

    def _define(self, name: str, body: list[str], place: Place) -> None:
        formals = None
        if name.endswith("("):
            if ")" not in body:
                raise place.error(f"the arguments of the macro {shown(name[:-1])} are never closed with ')'.")
            end = body.index(")")
            name, formals, body = name[:-1], [text for text in body[:end] if text != ","], body[end + 1 :]
        self._macros[name] = _Macro(formals, body)

    def _include_named(self, quoted: str, place: Place) -> None:
        if len(quoted) < 3 or quoted[0] != '"' or quoted[-1] != '"':
            raise place.error("`include needs a file name in double quotes.")
        if file := self._source.find(quoted[1:-1], self._open_files[-1]):
            self.include(file, place)
        elif macros := standard_macros(quoted[1:-1], set(self._macros)):
            self._spend(2000, place)
            self._macros |= {name: _Macro(None, [text]) for name, text in macros.items()}
        else:
            raise place.error(f"the included file {shown(quoted[1:-1])} is not there. Put it beside this one.")

    def _use_macro(self, texts: list[str], index: int, place: Place, depth: int) -> int:
        name, end = texts[index], index + 1
        if (macro := self._macros.get(name[1:])) is None:
            is_standard = name[1:] in (standard_macros("constants.vams", set()) or {})
            raise place.error(
                f"the macro {shown(name)} is not defined." + ' Add `include "constants.vams".' * is_standard
            )
        if depth >= limits.MACRO_DEPTH:
            raise place.error(f"macros nest beyond the limit of {limits.MACRO_DEPTH}. Does {shown(name)} use itself?")
        body = macro.body
        if macro.formals is not None:
            actuals, end = _arguments(texts, end, name, place)
            if len(actuals) != len(macro.formals) and (macro.formals or actuals != [[]]):
                raise place.error(f"the macro {shown(name)} takes {len(macro.formals)} arguments, not {len(actuals)}.")
            bound = dict(zip(macro.formals, actuals, strict=False))
            pieces = [bound.get(text, (text,)) for text in body]
            if (size := sum(map(len, pieces))) > limits.TOKENS:
                self._spend(size, place)
            body = [text for piece in pieces for text in piece]
        self._spend(4, place)  # an empty macro takes time too
        self._expand(body, [place] * len(body), depth + 1)
        return end


def _arguments(texts: list[str], start: int, name: str, place: Place) -> tuple[list[list[str]], int]:
    """The arguments in the brackets that open at `start`, and the index after them."""
    if texts[start : start + 1] != ["("]:
        raise place.error(f"the macro {shown(name)} needs its arguments, in brackets.")
    arguments: list[list[str]] = [[]]
    depth = 0
    for index in range(start + 1, len(texts)):
        text = texts[index]
        depth += (text in _OPENING) - (text in _CLOSING)
        if depth < 0:
            return arguments, index + 1
        if text == "," and not depth:
            arguments.append([])
        else:
            arguments[-1].append(text)
    raise place.error(f"the arguments of the macro {shown(name)} are never closed with ')'.")
