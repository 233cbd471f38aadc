"""What the text around a table states: `W = 10 um`, `Temp (K),300`, or a bias above each group of columns."""

import math
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate
from typing import Any

from fitting._read.columns import Columns, renamed
from fitting._read.names import looks_like_voltage, polarity_in, recognise, squeeze, with_unit
from fitting._read.numbers import is_number, rescale, to_number
from fitting._read.table import CONDITIONS, LAYOUT, VOLTAGES, Row
from fitting._read.units import SIZES, WithUnit, fold

Stated = dict[str, dict[int, Any]]
"""Each quantity's values, by the position of the cell that gives them. An unknown name starts with `?`."""

COMMENT_MARKS = "#%!*;/"
_CONSTANTS = (*CONDITIONS, *LAYOUT, *VOLTAGES, "vds", "vgs", "vbs", "temp", "compliance")
_LONGEST_ROW = 20_000
_NUMBER = r"[-+]?[\d.]{1,20}(?:,\d{1,20})?(?:e[-+]?\d{1,3})?"
_BRACKET = r" ?[(\[][^()\[\]]{1,8}[)\]]"
_SETTING = re.compile(
    rf"(?<![\w/])(w ?[/x×] ?l|[a-z][a-z_\d]{{0,20}})({_BRACKET}|/°?[a-z]{{1,2}})? ?[=:] ?({_NUMBER})"
    r"(?: ?(°?[a-z]{1,7}?)(?![a-wyz]|x[a-z]|(?:\w*|(?<=w) ?[/x×] ?l) ?[=:]| ?[(\[][^()\[\]:]{1,8}[)\]] ?[=:]))?"
)
_TEMPERATURE = re.compile(r"(?<![\w.,=/+-])([-+]?\d{1,3}(?:[.,]\d+)?) ?(°[cf]|deg ?c|m?k|c)(?![\w/])")
# The temperature of a process step or of a rating is not that of the measurement.
_NOT_MEASURED_AT = re.compile(r"anneal|bak(?:e|ing)|deposit|grow|oxid|cur(?:ed|ing)|stress|stor|sinter|rta|max|nominal")
_WORD_BEFORE = re.compile(r"(?<!\d )\b[a-z]{4,} $")
_SECOND_SIZE = re.compile(rf" ?[/x×] ?({_NUMBER}) ?([a-z]{{0,7}})")
_TIMES = re.compile(r" ?[x×*] ?[\d.]")  # `W = 4 x 2.5 um` may be fingers, or the length.
_TOLERANCE = re.compile(r"(?<=\d)( ?°?[a-z]{0,4}) ?(?:±|\+/-|\+-) ?[\d.]+(?:,\d+)?(?: ?%)?")
_JOINED_VOLTAGE = re.compile(r"_(?=v\w)")  # `sweep_vd`, but not the unit in `vd_v`
_MORE_VOLTS = re.compile(r" ?(?:to|and|\.\.|[-~/,;:&])? ?[-+]?\d[\d.]* ?(?:m?v)?(?![\w.]|[-/]\d| ?°?[kc]\b)")


def constant(name: str, value: Any, unit: str = "") -> dict[str, Any]:
    """What a pair such as `W`, `10u` or `Temp (K)`, `300` states; nothing if it is none of ours."""
    meaning = recognise(name) or (recognise(f"{name} ({unit})") if unit else None)
    if meaning and meaning.quantity == "polarity":
        polarity = polarity_in(f"{value}") or {1.0: "nmos", -1.0: "pmos"}.get(to_number(value) or 0.0)
        return {"polarity": polarity} if polarity else {}
    if not meaning or meaning.quantity not in _CONSTANTS:
        return {}
    if isinstance(value, str) and not unit and (parts := re.fullmatch(r"(.*\d) ?(°?[a-z]{1,7})", fold(value))):
        value, unit = parts.groups()
    if unit and (scaled := with_unit(meaning._replace(scale=math.copysign(1, meaning.scale)), unit)):
        meaning, unit = scaled, ""
    if unit and meaning.quantity.startswith("temp"):
        return {}
    number = to_number(f"{value}{unit}" if unit else value)
    if number is None or not math.isfinite(number):
        return {}
    # An `m` alone may be metres or SPICE's thousandth, so it does not vouch for a large size.
    vouched = meaning.quantity in SIZES and (unit or meaning.scale != 1)
    return {meaning.quantity: (WithUnit if vouched else float)(rescale(number, meaning.scale, meaning.offset))}


def text_of(row: Row) -> str:
    return " ".join(str(cell)[:1000] for cell in row if cell not in ("", None))[:_LONGEST_ROW]


def is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("#", "!", "*", "%", "//", ";")) and to_number(row[0]) is None


def is_temperatures(row: Row) -> bool:
    """Whether a row holds only labels such as `25C`, which would pass for numbers."""
    text = _plain(text_of(row))
    return bool(text) and not _TEMPERATURE.sub("", text).strip()


def _plain(text: str) -> str:
    text = _JOINED_VOLTAGE.sub(" ", fold(text)).replace('"', "").replace("'", "")
    return _TOLERANCE.sub(r"\1", " ".join(text.split()))


def _phrase(before: str, name: str) -> str:
    """A name with the word before it, where that matters: `Drain voltage` is ours, and `Pulse width` is not."""
    phrase = f"{before} {name}"
    other = fold(name) in ("width", "length") or (fold(name)[:4] == "temp" and _NOT_MEASURED_AT.search(fold(before)))
    return phrase if recognise(phrase) or other else name


def _settings(text: str, columns: Columns) -> Iterator[tuple[int, dict[str, Any]]]:
    """Where each setting of a plain text starts, and what it states."""
    for found in _SETTING.finditer(text):
        name, bracket, value, unit = found.groups("")
        if squeeze(name) in columns:
            name = renamed(name, columns)
        elif before := _WORD_BEFORE.search(text[max(found.start() - 20, 0) : found.start()]):
            name = _phrase(before[0], name)
        if squeeze(name) in ("wl", "wxl"):
            if length := _SECOND_SIZE.match(text, found.end()):
                width = constant(f"w{bracket}", value, unit or length[2])
                yield found.start(), width | constant(f"l{bracket}", *length.groups())
        elif _TIMES.match(text, found.end(3)):
            continue
        elif not (name[0] == "v" and _MORE_VOLTS.match(text, found.end(3 if unit in ("to", "and") else 0))):
            stated = constant(name + bracket, value, unit) or constant(name + bracket, value)
            yield found.start(), stated or ({} if recognise(name) else {f"?{found[1]}": value + unit})


def _bare_temperatures(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Temperatures without a name: alone in their row, after `at`, or with a degree sign. `Die 3C` is none."""
    rest = _SETTING.sub(lambda found: " " * len(found[0]), text)
    if _NOT_MEASURED_AT.search(rest):
        return
    alone = not re.search(r"[a-z]{3}|[a-z] ?\d", _TEMPERATURE.sub("", rest))
    for found in _TEMPERATURE.finditer(rest):
        if alone or "°" in found[2] or re.search(r"(?:\bat|@) ?$", rest[max(found.start() - 4, 0) : found.start()]):
            yield found.start(), constant("temp", found[1], found[2].replace(" ", ""))


def split_settings(header: str, columns: Columns) -> tuple[str, dict[str, Any]]:
    """A header such as `Id @ Vd=50mV` without its settings, and what they state."""
    text = _plain(header[:1000])
    stated = {name: value for _, found in _settings(text, columns) for name, value in found.items()}
    return tidy_name(_SETTING.sub("", text)) if stated else header, stated


def tidy_name(rest: str) -> str:
    """A column's name without the marks that joined its settings to it."""
    return re.sub(r"[(\[][\s,;_]*[)\]]|@|\bat\b", "", rest).strip(" _,;")


def stated_in(rows: Sequence[Row], columns: Columns) -> Stated:
    """What rows of text state. Of two rows that state the same quantity, the lower counts."""
    stated: Stated = {}
    for row in rows:
        cells = {position: cell for position, cell in enumerate(row) if cell not in ("", None)}
        in_row: Stated = {}
        for position, found in (*_in_text(cells, columns), *_in_pairs(cells, columns)):
            for name, value in found.items():
                values = in_row.setdefault(_as_written(name, row), {})
                values[position] = value if values.get(position, value) == value else None
        stated |= in_row
    return stated


def _as_written(name: str, row: Row) -> str:
    found = re.search(re.escape(name[1:]), text_of(row), re.IGNORECASE) if name[0] == "?" else None
    return f"?{found[0]}" if found else name


def _in_text(cells: dict[int, Any], columns: Columns) -> Iterator[tuple[int, dict[str, Any]]]:
    """The settings in a row's text, which may run on through several cells."""
    texts, positions = [_plain(str(cell)[:1000]) for cell in cells.values()], list(cells)
    ends = list(accumulate(len(text) + 1 for text in texts))
    text = " ".join(texts)[:_LONGEST_ROW]
    for start, found in (*_settings(text, columns), *_bare_temperatures(text)):
        yield positions[bisect_right(ends, start)], found


def _in_pairs(cells: dict[int, Any], columns: Columns) -> Iterator[tuple[int, dict[str, Any]]]:
    """The values that follow a name in cells of their own: `W,10,um`, `W,10u,L,1u` or `Vd,0.05,1.8`."""
    name, row = "", list(cells.values())
    for at, (position, cell) in enumerate(cells.items()):
        after = row[at + 1] if at + 1 < len(row) else ""
        unit = after if isinstance(after, str) and not is_number(after) else ""
        if at == 1 and squeeze(name) == "deviceid":
            yield position, {"transistor": str(cell)}
        elif found := constant(name, cell, unit) or constant(name, cell):
            yield position, found
        elif looks_like_voltage(name) and not recognise(name) and is_number(cell):
            yield position, {f"?{name}": to_number(cell)}
        elif isinstance(cell, str):
            word = renamed(cell.lstrip(COMMENT_MARKS).strip(":= "), columns)
            joined = name.isalpha() and (cell.endswith(":") or _NOT_MEASURED_AT.search(fold(name)))
            name = _phrase(name, word) if joined else word


def facts_for(stated: Stated, groups: Sequence[Collection[int]], group: int) -> dict[str, Any]:
    """What holds for one of the groups of columns, which are given by their positions.

    Of a row's several values that is the one above the group or, if they are as many as the groups, the one in turn.
    """
    facts = {}
    for name, values in stated.items():
        found = set(values.values())
        if len(found) > 1 and len(values) == len(groups):
            order = sorted(range(len(groups)), key=lambda at: min(groups[at], default=0))
            found = {values[sorted(values)[order.index(group)]]}
        elif len(found) > 1:
            found = {values[position] for position in groups[group] if position in values}
        if len(found) == 1 and None not in found:
            facts[name] = found.pop()
    return facts
