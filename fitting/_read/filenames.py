"""What a file's or a sheet's name says about its device."""

import re
from typing import Any

from fitting._read.labels import DECIMAL as _DECIMAL
from fitting._read.labels import decimal, split_label
from fitting._read.names import polarity_in
from fitting._read.units import WithUnit, fold

_SIZE = r"(?<![a-z]){}g?[=_ ]?(?:(\d+)u(\d+)|(" + _DECIMAL + r")[ _]?(um?|nm?|mm)(?![a-km-z]))"
_EXPONENTS = {"n": -9, "u": -6, "m": -3}
_BOTH_SIZES = re.compile(rf"(?<![a-z])w[-_x]?l[=_ ]?({_DECIMAL})(?:([un])m?)?[-_x ]({_DECIMAL})([un])m?(?![a-z])")
_SWEEP_WORDS = re.compile(
    r"(?<![a-z])(?:i_?ds?[-_ ]?(?:vs[-_ ])?v_?[gd]s?|v_?[gd]s?[-_ ]?i_?ds?|transfer|output|[ic][-_]?v|sweep|dc"
    r"|lin(?:ear)?|sat(?:uration)?|(?:hi|high|lo|low)[-_ ]?v[dgb]s?"
    r"|run ?\d+|append ?\d+|data|sheet ?\d+|v(?:[dgbs]s?|s[dgb]|sub)[=_ ]?(?:[-+mn]|neg)?[\dp.]+(?:v\d+|m?v?)"
    r"|(?:t(?:emp)?[=_]?)?[-m]?\d+(?:[p.]\d+)?(?:m?k|°?c))(?![a-z])"
    r"|#\d+@\d+"  # Keithley's count of a test
    r"|(?<!\d)(?:\d\d?_\d\d?_20\d\d|20\d\d_\d\d?_\d\d?)[ _]\d\d?_\d\d_\d\d(?:[ _][ap]m)?"  # EasyEXPERT's time
)


def _decimal(text: str, exponent: int = -6) -> float:
    return WithUnit(decimal(text, exponent))


def facts_in(name: str, *, cautious: bool = False) -> dict[str, Any]:
    """Size, multiplicity, temperature, held voltages and polarity, as far as the name gives them."""
    labelled, name = split_label(name, cautious=cautious)[1], fold(name)
    facts: dict[str, Any] = {**_size(name), **labelled}
    for quantity in ("m", "nf"):
        if "w" in facts and (found := re.search(rf"(?<![a-z\d]){quantity}=?(\d+)(?![a-z\d.])", name)):
            facts[quantity] = float(found[1])
    if polarity := polarity_in(name):
        facts["polarity"] = polarity
    return facts


def _size(name: str) -> dict[str, float]:
    if pair := _BOTH_SIZES.search(name):
        units = {"w": pair[2] or pair[4], "l": pair[4]}
        return {key: _decimal(pair[at], -9 if units[key] == "n" else -6) for key, at in (("w", 1), ("l", 3))}
    size = {}
    for quantity in "wl":
        if found := re.search(
            _SIZE.format(quantity), re.sub(r"(?<=\d[un])(?=[wl]\d)|(?<=\d[un]m)(?=[wl]\d)", "_", name)
        ):
            whole, fraction, number, unit = found.groups()
            size[quantity] = _decimal(number, _EXPONENTS[unit[0]]) if unit else _decimal(f"{whole}.{fraction}")
    if size:
        return size
    # SKY130's capacitors and diodes: microns without a unit, a `p` for the decimal point.
    pair = re.search(rf"_w({_DECIMAL})_l({_DECIMAL})_m\d", name) or re.search(rf"_({_DECIMAL})_by_({_DECIMAL})", name)
    if pair:
        return {"w": _decimal(pair[1]), "l": _decimal(pair[2])}
    if found := re.search(rf"area({_DECIMAL})_[a-z]*perimeter({_DECIMAL})", name):
        area, half = _decimal(found[1], -12), _decimal(found[2]) / 2
        long_side = (half + max(half**2 - 4 * area, 0.0) ** 0.5) / 2
        return {"w": long_side, "l": area / long_side} if long_side else {}
    return {}


def without_split_sizes(name: str) -> str:
    """A name without the sizes and voltages whose unit stands for the decimal point, such as `L0u13` and `1v8`."""
    return re.sub(r"[wl]\d+u\d+|\d+v\d+", "", name, flags=re.IGNORECASE)


def junction_polarity_in(name: str) -> str | None:
    """`nmos` for an n-type diffusion or well in p-type silicon, `pmos` for the reverse."""
    name = fold(name)
    if re.search(r"n_?well_p_?well", name):
        return "pmos"
    found = re.search(r"(?<![a-z])([np])_?(?:diode|plus|\+|well|diff)", name)
    return f"{found[1]}mos" if found else None


def low_side_in(name: str) -> str | None:
    """The terminals opposite the gate, from a tag such as `_GDS` or `_GDSB`."""
    found = re.search(r"(?<![a-z])c?g_?(dsb|sdb|ds|sd|b)(?![a-z])", fold(name))
    return {"sdb": "dsb", "sd": "ds"}.get(found[1], found[1]) if found else None


def site_in(name: str) -> str | None:
    """The test site in a name of the SKY130 or IHP measurements."""
    found = re.search(r"\((\d+(?:_\d+)+)(?:_[^()]*)?\)", name) or re.search(
        r"~[^~]*?_([A-Za-z]+\d+[A-Za-z]*_\d+)~", name
    )
    return found[1] if found else None


def without_sweep_words(name: str) -> str:
    """What is left of a name to tell one device from another."""
    kept = list(name)
    for found in _SWEEP_WORDS.finditer(name.lower() if len(name.lower()) == len(name) else name):
        kept[found.start() : found.end()] = "_" * len(found[0])
    return re.sub(r"[-_~ /\\()\[\]]+", "_", "".join(kept)).strip("_")
