"""Temperatures and voltages in short labels: the name of a file, a sheet or a column."""

import re

from fitting._read.names import SPELLINGS
from fitting._read.units import fold

DECIMAL = r"\d+(?:[p.,]\d+)?"
_START = r"(?:^|(?<=[~_ (\[/@,])|(?<![a-z])t(?:emp|[jac])?=?)"
# Kelvins have no sign, so a hyphen before them only separates. `4_2K` may be 4.2 K, and is not read as 2 K.
_KELVIN = re.compile(
    rf"(?:{_START}|(?<=-))(?!(?<=[_ -]\d[_,])\d ?k)"
    rf"(\d{{1,3}}(?:[p.]\d+)?|\d,\d) ?(m?)k(?:elvin)?(?![a-z\d])(?![_ ]?(?:hz|ohm))"
)
_CELSIUS = re.compile(rf"{_START}([-+mn]?|minus|neg)(\d{{1,3}}(?:[p.]\d+)?) ?(?:°|deg)?c(?![a-z\d])")
_VOLTAGE = re.compile(
    r"(?<![a-z])(?P<name>v_?(?:[dgb]s|s[dgb]|sub|[dgsb]|drain|gate|bulk|body))(?P<gap> ?= ?|[_ ]?)"
    rf"(?P<sign>[-+mn]|neg|minus)?(?P<number>{DECIMAL})(?:v(?P<fraction>\d+)| ?(?P<unit>mv|v|m))?(?![a-z\d]|\.\d)"
)
# What makes a number the start of a range, or of a decimal such as `0_05`.
_RANGE = re.compile(r"[_ ]?(?:to|\.\.)[_ ]?[-+m]?\d|[-~:][-+]?[\d.p]+v?(?![a-z\d.])")
_SPLIT_DECIMAL = re.compile(r"_\d+v?(?![a-z\d.])")


def decimal(text: str, exponent: int = 0) -> float:
    """A number with a point, a comma or a `p` before its fraction, times a power of ten."""
    return float(f"{re.sub('[p,]', '.', text)}e{exponent}")


def split_label(label: str, *, cautious: bool = False) -> tuple[str, dict[str, float]]:
    """A label such as `Id_Vd0p1_85C` without its temperature and voltages, and what those are.

    What has two readings stays in the label. If `cautious`, so does a voltage that is a bare whole number.
    """
    rest, facts = fold(label), {}
    voltages = [(found, _volts(found, cautious)) for found in _VOLTAGE.finditer(rest)]
    for found, volts in voltages:
        meaning = SPELLINGS[found["name"].replace("_", "")]
        if volts is not None and all(volts == v for other, v in voltages if other["name"] == found["name"] and v):
            facts[meaning.quantity] = meaning.scale * volts + 0.0
            rest = rest[: found.start()] + "_" * len(found[0]) + rest[found.end() :]
    # `1k` in lower case is more often a frequency or a resistance. `4k` is liquid helium's.
    if (cold := _KELVIN.search(rest)) and (cold[0] not in ("1k", "2k", "5k") or cold[0].upper() in label):
        kelvin = decimal(cold[1], -3 if cold[2] else 0)
        # Whole kelvins are rounded Celsius set points: 300 K stands for 27 °C.
        facts["temp_c"] = kelvin - 273 if kelvin.is_integer() and kelvin > 200 else round(kelvin - 273.15, 9)
        rest = rest[: cold.start()] + rest[cold.end() :]
    elif warm := _CELSIUS.search(rest):
        facts["temp_c"] = decimal(warm[2]) * (1 if warm[1] in ("", "+") else -1)
        rest = rest[: warm.start()] + rest[warm.end() :]
    return rest, facts


def _volts(found: re.Match[str], cautious: bool) -> float | None:
    """None where a person would have to ask."""
    number, before, after = found["number"], found.string[: found.start()], found.string[found.end() :]
    whole = number.isdigit() and not found["fraction"]
    bare = whole and not found["unit"] and "=" not in found["gap"]
    if (
        _RANGE.match(after)
        or (whole and not found["unit"] and _SPLIT_DECIMAL.match(after))
        or (whole and len(number) > 1 and number[0] == "0")  # `Vd05`
        or (bare and (cautious or len(number) > 1))  # `Vd50` is as often millivolts as volts.
        or (bare and re.search(r"(?<![a-z])i_?ds?[-_ ](?:vs[-_ ])?$", before) and found["gap"])  # `Id_Vd_2`, a count
        or (found["sign"] == "-" and not found["gap"] and before.endswith("-"))  # `idvg-vd-0.1`
    ):
        return None
    size = decimal(number, -3 if found["unit"] in ("m", "mv") else 0)
    if found["fraction"]:
        size = decimal(f"{number}.{found['fraction']}") if number.isdigit() else size
    return size if found["sign"] in (None, "+") else -size
