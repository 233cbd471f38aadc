"""What the text around a table states: `W = 10 um`, `Temp (K),300`, or a bias above each group of columns."""

import math
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate
from typing import Any

from fitting._read.names import fold, polarity_in, recognise, squeeze, with_unit
from fitting._read.numbers import is_number, rescale, to_number
from fitting._read.table import CONDITIONS, LAYOUT, VOLTAGES, Row

Stated = dict[str, dict[int, Any]]
"""Each quantity's values, by the position of the cell that gives them."""

_CONSTANTS = (*CONDITIONS, *LAYOUT, *VOLTAGES, "vds", "vgs", "vbs", "temp", "compliance")
_LONGEST_ROW = 20_000
_NUMBER = r"[-+]?[\d.]{1,20}(?:,\d{1,20})?(?:e[-+]?\d{1,3})?"
_SETTING = re.compile(
    rf"(?<![\w/])(w ?[/x×] ?l|[a-z][a-z_]{{0,20}})( ?[(\[][^()\[\]]{{1,8}}[)\]])? ?[=:] ?({_NUMBER})"
    r"(?: ?(°?[a-z]{1,7}?)(?![a-wyz]|x[a-z]| ?[=:]| ?[(\[][^()\[\]:]{1,8}[)\]] ?[=:]))?"
)
_WORD_BEFORE = re.compile(r"(?<!\d )\b[a-z]{4,} $")
_SECOND_SIZE = re.compile(rf" ?[/x×] ?({_NUMBER}) ?([a-z]{{0,7}})")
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
    if unit and (scaled := with_unit(recognise(name.split("(")[0]) or meaning, unit)):
        meaning, unit = scaled, ""
    number = to_number(f"{value}{unit}" if unit else value)
    if number is None or not math.isfinite(number):
        return {}
    return {meaning.quantity: float(rescale(number, meaning.scale, meaning.offset))}


def _plain(text: str) -> str:
    return " ".join(fold(text).replace("_v", " v").split())


def _phrase(before: str, name: str) -> str:
    """A name with the word before it, where that matters: `Drain voltage` is ours, and `Pulse width` is not."""
    phrase = f"{before} {name}"
    return phrase if recognise(phrase) or fold(name) in ("width", "length") else name


def _settings(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Where each setting of a plain text starts, and what it states."""
    for found in _SETTING.finditer(text):
        name, bracket, value, unit = found.groups("")
        if before := _WORD_BEFORE.search(text[max(found.start() - 20, 0) : found.start()]):
            name = _phrase(before[0], name)
        if squeeze(name) in ("wl", "wxl"):
            if length := _SECOND_SIZE.match(text, found.end()):
                width = constant(f"w{bracket}", value, unit or length[2])
                yield found.start(), width | constant(f"l{bracket}", *length.groups())
        elif not (name[0] == "v" and _MORE_VOLTS.match(text, found.end(3 if unit in ("to", "and") else 0))):
            yield found.start(), constant(name + bracket, value, unit) or constant(name + bracket, value)


def split_settings(header: str) -> tuple[str, dict[str, Any]]:
    """A header such as `Id @ Vd=50mV` without its settings, and what they state."""
    text = _plain(header[:1000])
    stated = {name: value for _, found in _settings(text) for name, value in found.items()}
    rest = re.sub(r"[(\[][\s,;]*[)\]]|@|\bat\b", "", _SETTING.sub("", text)).strip(" _,;")
    return rest if stated else header, stated


def stated_in(rows: Sequence[Row]) -> Stated:
    """What rows of text state. Of two rows that state the same quantity, the lower counts."""
    stated: Stated = {}
    for row in rows:
        cells = {position: cell for position, cell in enumerate(row) if cell not in ("", None)}
        in_row: Stated = {}
        for position, found in (*_in_text(cells), *_in_pairs(cells)):
            for name, value in found.items():
                values = in_row.setdefault(name, {})
                values[position] = value if values.get(position, value) == value else None
        stated |= in_row
    return stated


def _in_text(cells: dict[int, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
    """The settings in a row's text, which may run on through several cells."""
    texts, positions = [_plain(str(cell)[:1000]) for cell in cells.values()], list(cells)
    ends = list(accumulate(len(text) + 1 for text in texts))
    for start, found in _settings(" ".join(texts)[:_LONGEST_ROW]):
        yield positions[bisect_right(ends, start)], found


def _in_pairs(cells: dict[int, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
    """The values that follow a name in cells of their own: `W,10,um`, `W,10u,L,1u` or `Vd,0.05,1.8`."""
    name, row = "", list(cells.values())
    for at, (position, cell) in enumerate(cells.items()):
        after = row[at + 1] if at + 1 < len(row) else ""
        unit = after if isinstance(after, str) and not is_number(after) else ""
        if at == 1 and squeeze(name) == "deviceid":
            yield position, {"transistor": str(cell)}
        elif found := constant(name, cell, unit) or constant(name, cell):
            yield position, found
        elif isinstance(cell, str):
            word = cell.strip("#:= ")
            name = _phrase(name, word) if name.isalpha() and cell.endswith(":") else word


def facts_for(stated: Stated, positions: Collection[int]) -> dict[str, Any]:
    """What holds for a group of columns. Of a row's several values, that is the one that stands above the group."""
    facts = {}
    for name, values in stated.items():
        found = set(values.values())
        if len(found) > 1:
            found = {values[position] for position in positions if position in values}
        if len(found) == 1 and None not in found:
            facts[name] = found.pop()
    return facts
