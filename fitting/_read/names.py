"""What a column's or a variable's name means, and its unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from fitting._read.units import conversion, fold

TERMINALS = {
    "d": ("d", "drain", "drn"),
    "g": ("g", "gate", "tg", "topgate", "bg", "backgate"),
    "s": ("s", "source", "src"),
    "b": ("b", "bulk", "body", "sub", "subs", "subst", "substrate", "well", "nwell", "pwell", "back"),
}


class Meaning(NamedTuple):
    """A quantity is `scale * number + offset`. `step` is the n of a name such as `DrainI(n)`.

    Of two columns that give one quantity, that of the lower `rank` is read.
    """

    quantity: str
    scale: float = 1.0
    offset: float = 0.0
    step: int | None = None
    unit: str = ""
    rank: int = 0


_OF_THE_DEVICE = ("j", "vj", "junction", "device", "dut", "sample", "lattice", "meas", "measurement", "test")
_NEAR_THE_DEVICE = ("a", "c", "case", "plate", "stage", "substrate", "wafer", "cryostat", "set", "ambient")


def _spellings() -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}
    for letter, words in TERMINALS.items():
        current = "is_" if letter == "s" else f"i{letter}"
        for word in words:
            for form in ("v{}", "u{}", "{}v", "{}voltage", "{}volt", "{}volts", "{}bias", "voltage{}"):
                known[form.format(word)] = Meaning(f"v{letter}")
            known[f"{word}outervoltage"] = Meaning(f"v{letter}")
            for form in ("i{}", "{}i", "{}current", "current{}", "{}totalcurrent"):
                known[form.format(word)] = Meaning(current)
    for letter in "dgb":
        full = TERMINALS[letter][1]
        for word in (f"v{letter}s", f"u{letter}s", f"v{full}source", f"{full}sourcevoltage", f"{full}tosourcevoltage"):
            known[word] = Meaning(f"v{letter}s")
        known[f"vs{letter}"] = Meaning(f"v{letter}s", -1.0)
    synonyms = {
        "vgs": "vtgs vbgs",
        "id": "ids drainsourcecurrent idmeas idmeasured",
        "ig": "igs",
        "ib": "ibs",
        "abs_id": "absid absids idabs absdraini absidrain",
        "v": "v voltage bias vbias vdc dcv dcvab dcvgb vf va vak",
        "i": "i current if ia",
        "w": "w width wg gatewidth channelwidth wdrawn wdes wtotal",
        "l": "l length lg gatelength channellength ldrawn ldes",
        "nf": "nf fingers nfingers",
        "m": "m mult multiplier multiplicity",
        "temp": "temp temperature t tamb tchuck chucktemp chucktemperature tempmeas",
        "temp_c": "celsius tempsweep",
        "capacitance": "c cp cap capacitance cpab cpgb cm cox cgg cgc cgb cgd cgs cgds cgsd cgdsb cj cbd cbs cdb csb",
        "compliance": "compliance idcompliance",
        "transistor": "transistor device deviceid dut site",
        "polarity": "polarity type devicetype",
        "as_": "as",
        **{name: name for name in ("ad", "pd", "ps", "nrd", "nrs", "sa", "sb", "sd", "high", "low", "kind", "curve")},
    }
    known |= {word: Meaning(quantity) for quantity, words in synonyms.items() for word in words.split()}
    for rank, places in enumerate((_OF_THE_DEVICE, _NEAR_THE_DEVICE), 1):
        forms = ("t{}", "{}temp", "{}temperature", "temp{}", "temperature{}")
        known = {form.format(place): Meaning("temp", rank=rank) for place in places for form in forms} | known
    return known | {"isd": Meaning("id", -1.0), "vgb": Meaning("vgb")}


SPELLINGS = _spellings()
STEP = re.compile(r"\((\d{1,6})\)")
_BRACKETED_UNIT = re.compile(r"(.+?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_PER_WIDTH = re.compile(r"^(i_?ds?) ?/ ?w(?= ?[(\[].*/)")
_PROBE = re.compile(r"([vi])x?\((?:\w+:)?(\w+)\)")
_OF_INSTANCE = re.compile(r"([vi][dgsb]s?)\((?:x\w*[:.])*m[np]?\d\w*\)")
_DEVICE_CURRENT = re.compile(r"@[mn][\w.:]*\[ids?\]")
# As Sentaurus Visual exports a curve
_PLOTTED_CONTACT = re.compile(r"(\w+ (?:outervoltage|totalcurrent))(?: ?\([^()]*\))? [xy]")
_BEFORE_UNIT = re.compile(r"(?:\sin\s|[\s_/,.])+")


def squeeze(text: str) -> str:
    """Only the letters and digits of a name, in lower case."""
    return re.sub(r"[\W_]+", "", fold(text))


def looks_like_voltage(name: str) -> bool:
    """Whether a name that is none of ours, such as `V4` or `ChuckV`, is likely a voltage's."""
    return bool(re.search(r"^v(?!alue|er|th)|v$|volt|bias|\(m?v\)", fold(name)))


def with_unit(meaning: Meaning, unit: str) -> Meaning | None:
    """The meaning of numbers given in `unit`; None if the quantity has no such unit."""
    unit = fold(unit).replace(" ", "").strip("()[]")
    if unit in ("", "-", "1"):
        return meaning
    quantity, per_width = meaning.quantity, 1.0
    if quantity == "id" and "/" in unit:
        unit, _, length = unit.partition("/")
        if not (width := conversion("w", length)):
            return None
        quantity, per_width = "id_per_w", 1 / width[0]
    if not (found := conversion(meaning.quantity, unit)):
        return None
    quantity = "temp_c" if quantity == "temp" else quantity
    return meaning._replace(quantity=quantity, scale=meaning.scale * found[0] * per_width, offset=found[1], unit=unit)


def _bare(name: str) -> Meaning | None:
    word = squeeze(name)
    if name.count("|") == 2:
        word = f"abs{word}"
    word = {"tempc": "celsius"}.get(word, word)
    if word == "tempk":
        return with_unit(Meaning("temp"), "k")
    found = SPELLINGS.get(word) or _simulated(name.replace(" ", "").removeprefix("-"))
    return found._replace(scale=-found.scale) if found and name.startswith("-") else found


def _simulated(name: str) -> Meaning | None:
    """A circuit simulator's name, such as `V(vgs)`, `Id(M1)`, `Ix(U1:D)` or `I(Vd)`."""
    if found := _OF_INSTANCE.fullmatch(name):
        return SPELLINGS.get(found[1])
    inside = re.fullmatch(r"(?:abs|mag)\((.+)\)", name)
    # ngspice's `@m1[id]` is the channel's current without its sign.
    if _DEVICE_CURRENT.fullmatch(name) or (inside and (signed := _simulated(inside[1])) and "id" in signed.quantity):
        return Meaning("abs_id")
    if not (found := _PROBE.fullmatch(f"i({name.removesuffix('#branch')})" if name.endswith("#branch") else name)):
        return None
    kind, inner = found[1], squeeze(found[2])
    if (meaning := SPELLINGS.get(kind + inner) or SPELLINGS.get(inner)) is None or len(meaning.quantity) < 2:
        return None
    if meaning.quantity[0] == kind:
        return meaning
    if meaning.quantity[0] == "v" and meaning.scale > 0:
        # SPICE counts a source's current into its positive node, which is out of the transistor's terminal.
        return SPELLINGS[f"i{meaning.quantity[1]}"]._replace(scale=-1.0, rank=1)
    return None


@lru_cache(maxsize=4096)
def recognise(header: str) -> Meaning | None:
    """What a header such as `Id (µA)` or `DrainI(2)` means; None if it is none of ours.

    A known name with a unit that does not fit it gives the quantity `unknown unit`.
    """
    name, step = fold(header).lstrip("#%!*;/").strip(), None
    if len(name) > 80:
        return None
    if plotted := _PLOTTED_CONTACT.fullmatch(name):
        name = plotted[1]
    if numbered := STEP.search(name):
        name, step = STEP.sub("", name).strip(), int(numbered[1])
    found = _split_unit(_PER_WIDTH.sub(r"\1", name))
    return found and found._replace(step=step)


def unit_splits(name: str) -> list[tuple[str, str]]:
    """Each way of parting a header into a name and what may be a unit."""
    bracketed = _BRACKETED_UNIT.fullmatch(name)
    splits = [(name[: gap.start()], name[gap.end() :]) for gap in _BEFORE_UNIT.finditer(name)]
    return [(bracketed[1], bracketed[2]), *splits] if bracketed else splits


def _split_unit(name: str) -> Meaning | None:
    for bare, unit in unit_splits(name):
        if (meaning := _bare(bare)) and (scaled := with_unit(meaning, unit)):
            return scaled
    if squeeze(name) in ("t", "ta", "tc"):  # Without a unit, as likely a time or a thickness.
        return None
    if "/" not in name and (meaning := _bare(name)):
        return meaning
    bracketed = _BRACKETED_UNIT.fullmatch(name)
    if bracketed and (meaning := _bare(bracketed[1])) and meaning.quantity.startswith(("v", "i", "w", "l")):
        return Meaning("unknown unit", unit=bracketed[2])
    return None


def terminals_in(text: str) -> str:
    """The terminals that words such as `S/D+B` or `gate` name, in the order d, g, s, b."""
    found = set()
    for word in re.findall(r"[a-z]+", fold(text)):
        named = [letter for letter, words in TERMINALS.items() if word in words]
        found |= set(named or (word if set(word) <= set("dgsb") else ""))
    return "".join(letter for letter in "dgsb" if letter in found)


def polarity_in(text: str) -> str | None:
    """`nmos` or `pmos`, if the text names just one of them."""
    letters = set(re.findall(r"(?<![a-z])(?:[lhm]v)?([np])[-_ ]?(?:mos|fet|ch(?:annel)?(?![a-z])|type)", fold(text)))
    return f"{letters.pop()}mos" if len(letters) == 1 else None
