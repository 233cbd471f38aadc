"""Units, and the ways in which people type them."""

import re
import unicodedata
from functools import cache

PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}
_SPELLED = {"milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12, "femto": 1e-15}
_MICRO = re.compile(r"\\g\(m\)|\$?\\mu(?![a-z]{2})\$? ?")  # In Origin's markup, and in LaTeX
_ORIGIN_STYLE = re.compile(r"\\[ib+-]\(([^()]*)\)")
_POWER_OF_TEN = re.compile(r"[x×*]?(?:1e|10\^?(?=-))(-\d{1,2})[x×*]?(.+)")
SIZES = ("w", "l", "pd", "ps", "sa", "sb", "sd")


def fold(text: str) -> str:
    """Lower case, with every way of typing micro as `u`."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-").strip()
    return _ORIGIN_STYLE.sub(r"\1", _MICRO.sub("u", text)) if "\\" in text else text


def conversion(quantity: str, unit: str) -> tuple[float, float] | None:
    """The scale and offset from a folded unit, such as `ma` or `1e-6a`, to SI; None if it does not fit the quantity."""
    power = _POWER_OF_TEN.fullmatch(unit)
    found = _units(quantity).get((power[2] if power else unit).replace("-", ""))
    return (found[0] * float(f"1e{power[1]}"), found[1]) if found and power else found


@cache
def _units(quantity: str) -> dict[str, tuple[float, float]]:
    if quantity.startswith("temp"):
        kelvin = dict.fromkeys(("k", "kelvin", "kelvins", "°k", "degk"), (1.0, -273.15)) | {"mk": (1e-3, -273.15)}
        celsius = dict.fromkeys(("c", "°c", "oc", "degc", "degreesc", "celsius", "°", "deg"), (1.0, 0.0))
        return kelvin | celsius | dict.fromkeys(("f", "°f", "degf"), (5 / 9, -160 / 9))
    if quantity in ("ad", "as_"):
        return {f"{prefix}m{power}": (size**2, 0.0) for prefix, size in PREFIXES.items() for power in ("2", "^2")}
    others: dict[str, tuple[float, float]] = {}
    if quantity in SIZES:
        symbols: tuple[str, ...] = ("m", "meter", "meters", "metre", "metres")
        others = dict.fromkeys(("u", "micron", "microns"), (1e-6, 0.0)) | {"cm": (1e-2, 0.0)}
    elif quantity.startswith("v"):
        symbols = ("v", "volt", "volts")
    elif quantity.startswith(("i", "abs")) or quantity == "compliance":
        symbols = ("a", "amp", "amps", "ampere", "amperes")
    else:
        symbols = ("f", "farad", "farads") if quantity == "capacitance" else ()
    prefixes = PREFIXES | _SPELLED
    return {prefix + symbol: (size, 0.0) for prefix, size in prefixes.items() for symbol in symbols} | others


class WithUnit(float):
    """A size that was written with a unit, and so is believed however large it is."""
