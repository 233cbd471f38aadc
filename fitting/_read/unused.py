"""Finding what looks like a unit, voltage, size or temperature in a text, and was not used."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from fitting._read.labels import decimal
from fitting._read.units import conversion, fold

_MOST_SHOWN = 6
_NUMBER = r"\d{1,12}(?:[.,p]\d{1,12})?(?:e[-+]?\d{1,2})?"
_NAME = r"v_?[a-z]{0,4}(?:\d(?=[ =:]))?|(?:[a-z]+ )?(?:voltage|bias|width|length|temp(?:erature)?)"
_NAME += r"|[wlt](?= ?[=:])|[wl](?=\d)|t[jac]"
_QUANTITY = re.compile(
    rf"(?<![a-zµμ\d.])(?:(?<!id_)(?<!id-)(?P<name>{_NAME})"
    r"(?P<bracket> ?[(\[/][^()\[\] =]{1,4}[)\]]?)? ?[=:_ ]? ?[mn]?)?"
    rf"[-+]?(?P<number>{_NUMBER})(?: ?(?P<unit>m?v|[µμunm]m|[µμu]|°[cf]|deg ?c|m?k|c)(?![a-z\d]))?",
    re.IGNORECASE,
)
_BARE_UNIT = re.compile(
    r"(?<![^\W_])(?<!\.)(?<!\d )"
    r"(?:[mµμunp]?A/[µμumc]m|[mµμunp]A|mV|[pf]F|(?i:(?:milli|micro|nano|pico)(?:amp|volt)[a-z]*))(?![^\W_])"
)
_COLD = re.compile(r"(?<![^\W_])(?:liquid[ _-](?:nitrogen|helium|N2|He)|LN2|LHe|cryo[a-z]*)(?![^\W_])", re.IGNORECASE)
_NO_CONDITION = re.compile(r"v(?:alue|er|ar|ia|s\.?)?\d?")  # `Value 3`, and `v2` for a version


def unused_in(texts: Iterable[str], used: Iterable[Mapping[str, Any]], units: Iterable[str] = ()) -> str:
    """A short list of the quantities in `texts` whose values are in none of `used`, and of units not in `units`."""
    values = {(name, value) for facts in used for name, value in facts.items() if isinstance(value, float)}
    known, found = set(map(fold, units)), []
    for text in texts:
        found += [each[0].strip() for each in _QUANTITY.finditer(text) if _is_unused(each, values)]
        found += [unit for unit in _BARE_UNIT.findall(_QUANTITY.sub("1", text)) if fold(unit) not in known]
        found += [] if any(name.startswith("temp") and value < 0 for name, value in values) else _COLD.findall(text)
        if len(set(found)) > _MOST_SHOWN:
            break
    shown = [f"'{each}'" for each in dict.fromkeys(found)]
    return ", ".join(shown[:_MOST_SHOWN]) + " and more" * (len(shown) > _MOST_SHOWN)


def _is_unused(found: re.Match[str], values: set[tuple[str, float]]) -> bool:
    name = fold(found["name"] or "")
    unit = fold(found["unit"] or found["bracket"] or "").strip("()[]/ ").replace(" ", "")
    if not unit and (not name or (_NO_CONDITION.fullmatch(name) and "=" not in found[0])):
        return False
    number = decimal(*_parts(found["number"]))
    for quantity, value in values:
        if name and (name[0] == "v") != (quantity[0] == "v") and not name.endswith(("voltage", "bias")):
            continue
        # Without a unit of ours, a suffix may follow that was not matched, as in `Vd=50m`.
        scales = [conversion(quantity, unit)] if unit else [(scale, 0.0) for scale in (1.0, 1e-3, 1e-6, 1e-9)]
        for scale, offset in filter(None, scales):
            slack = 0.2 if quantity.startswith("temp") else 0.0
            if any(math.isclose(sign * number * scale + offset, value, abs_tol=slack) for sign in (1, -1)):
                return False
    return True


def _parts(number: str) -> tuple[str, int]:
    digits, _, exponent = number.lower().partition("e")
    return digits, int(exponent or 0)
