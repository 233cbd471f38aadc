"""Cells of text as numbers."""

import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting._read.units import PREFIXES, fold

# Keysight instruments write 199.999E+99 for an overflow, SCPI ones 9.9E+37, and Keithley's 1E+22 to 7E+22.
OVERFLOW = 1e20
_BLANK = frozenset(
    ("", "nan", "na", "n/a", "#n/a", "#ref", "#ref!", "#num!", "#div/0!", "#value!", "-", "--", "---", "null", "none")
)
_OVERFLOW_WORDS = frozenset(("overflow", "ovf", "oflo", "over", "inf", "-inf", "+inf"))
_SUFFIXED = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+))?\s?(meg|mil|a(?=[af])|[tgkmunpf]?)(ohm|°?c|[avmfs]?)"
)
# A spreadsheet's way to show a negative number. Without a decimal mark or an exponent, as in `(1)`, it is a label.
IN_BRACKETS = re.compile(r"\((\d+(?:[.,]\d+|(?=e))(?:e[-+]?\d+)?)\)", re.IGNORECASE)
_METRES_PER_MIL = 25.4e-6
# EasyEXPERT's status letters: this channel or another at compliance, overflow, and oscillation.
_FLAGGED = re.compile(r"[ctvx] +(?=[-+]?\d+[.,]\d)")
_EXPONENTS = {prefix: round(math.log10(size)) for prefix, size in PREFIXES.items()} | {
    "k": 3,
    "meg": 6,
    "g": 9,
    "t": 12,
}


class Quantity(NamedTuple):
    """A number in SI units, with the suffix and the unit that it was written with."""

    value: float
    suffix: str
    unit: str


def to_quantity(text: str) -> Quantity | None:
    """A number with an optional SPICE suffix and unit, such as `0.15u` or `20 mV`; None for any other text.

    SPICE itself drops any letters after a suffix, which would make `5cm` five metres.
    """
    if len(text) > 64 or not (parts := _SUFFIXED.fullmatch(fold(text))):
        return None
    digits, exponent, suffix, unit = parts.groups()
    value = float(f"{digits}e{int(exponent or 0) + _EXPONENTS.get(suffix, 0)}")
    return Quantity(value * _METRES_PER_MIL if suffix == "mil" else value, suffix, unit)


def to_number(cell: Any) -> float | None:
    """A cell's number, with a SPICE suffix or a unit such as `1.5u` or `20 mV`.

    An empty cell gives NaN, a reading that the instrument flagged infinity, and other text None.
    Unlike in a SPICE card, `1A` is one ampere.
    """
    if isinstance(cell, bool | np.bool_):
        return None
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | np.number) else (math.nan if cell is None else None)
    text = fold(cell)
    if text in _BLANK:
        return math.nan
    if text in _OVERFLOW_WORDS or ((flag := _FLAGGED.match(text)) and to_number(text[flag.end() :]) is not None):
        return math.inf
    if negative := IN_BRACKETS.fullmatch(text):
        text = f"-{negative[1]}"
    found = to_quantity(text.replace(",", "."))
    # Nothing that we read is a time or a resistance, and in a table `1T` or `5G` is a name.
    return found.value if found and found.unit not in ("s", "ohm") and found.suffix not in ("t", "g") else None


def is_number(cell: Any) -> bool:
    number = to_number(cell)
    return number is not None and not math.isnan(number)


def to_numbers(cells: Sequence[Any]) -> np.ndarray:
    """Many cells' numbers. A `ValueError` carries the position of the first that is not one."""
    if not {bool, np.bool_} & set(map(type, cells)):  # NumPy would take TRUE for 1.
        with contextlib.suppress(ValueError, TypeError):
            return np.array(cells, dtype=float)
    numbers = [to_number(cell) for cell in cells]
    if None in numbers:
        raise ValueError(numbers.index(None))
    return np.array(numbers, dtype=float)


def rescale(numbers: Any, scale: float, offset: float = 0.0) -> Any:
    """`scale * numbers + offset`, dividing where that rounds better: 0.15 µm is then exactly 0.15e-6."""
    scaled = numbers / float(f"{1 / scale:.12g}") if abs(scale) < 1 else numbers * scale
    return np.round(scaled + offset, 9) if offset else scaled


def undo_float32(numbers: np.ndarray) -> np.ndarray:
    """The decimals that were meant, if all of the numbers are single-precision ones such as 0.0500000007."""
    with np.errstate(over="ignore"):
        single = numbers.astype(np.float32)
    if not np.allclose(single, numbers, rtol=1e-13, atol=0, equal_nan=True):
        return numbers
    return single.astype(str).astype(float)
