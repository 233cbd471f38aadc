"""`.model` statements as models."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxmos._catalogue import KIND_OF_LEVEL, model_class
from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._model import Model
from jaxmos._parameters import Switch, SwitchValue
from jaxmos._text import parse_number
from jaxmos.cards._bins import Edges
from jaxmos.cards._formulas import Term, is_voltage, names_in
from jaxmos.cards._layout import Card
from jaxmos.cards._modules import is_module, module_for, module_polarity, warn_of_version
from jaxmos.cards._options import Options
from jaxmos.cards._scope import Scope
from jaxmos.cards._statements import (
    Assignment,
    Statement,
    card_assignments,
    leading_assignments,
    quoted,
    raw_assignments,
)
from jaxmos.cards._wiring import LENGTH_POWERS

POLARITIES = ("nmos", "pmos")
_POWER_TYPES = {"vdmos": "nmos", "vdmosn": "nmos", "vdmosp": "pmos"}
# SPICE's and its dialects' own types. Any other is taken for a Verilog-A module's name.
_OTHER_TYPES = (
    *("d", "r", "res", "c", "cap", "l", "ind", "npn", "pnp", "lpnp", "njf", "pjf", "nmf", "pmf", "gasfet", "nigbt"),
    *("sw", "csw", "vswitch", "iswitch", "urc", "ltra", "txl", "cpl", "core", ""),
)
_BIN = re.compile(r"(.+)\.(\d+)")
_AKO = re.compile(r"\bako\s*:\s*([^\s(]+)", re.IGNORECASE)
# LTspice keeps a part's maker and ratings on its card. They are for its menus, and no simulator evaluates them.
_NOT_EVALUATED = re.compile(r"\b(?:mfg|vds|ron|qg|iave|vpk|type)\s*=\s*(?:\"[^\"]*\"|[^\s)]+)", re.IGNORECASE)
_CHANNEL = re.compile(r"\b[np]chan\b(?:\s*=\s*1\b)?", re.IGNORECASE)
_VERSION = re.compile(r"""['"{]?\s*(\d+(?:\.\d+)*)\s*['"}]?""")
_MOST_HINTS = 20
MAX_AKO_DEPTH = 20


def family_name(name: str) -> str:
    """`nch` for the bin `nch.12`."""
    return parts[1] if (parts := _BIN.fullmatch(name)) else name


def device_type(statement: Statement) -> str:
    word = statement.word(2).lower()
    return _without(_AKO, statement).word(2).lower() if word.startswith("ako") else word


def is_transistor(statement: Statement) -> bool:
    return device_type(statement) not in _OTHER_TYPES


def _without(pattern: re.Pattern[str], statement: Statement) -> Statement:
    """Line breaks stay, so that messages still give the right line."""
    return statement._replace(written=pattern.sub(lambda found: " " + "\n" * found[0].count("\n"), statement.text))


class Family(NamedTuple):
    """One card or all the bins of one name, and the scope that defines them."""

    name: str
    statements: list[Statement]
    scope: Scope
    is_binned: bool


def find_family(name: str, scope: Scope) -> Family | None:
    for owner in scope.homes():
        names = [name] if name in owner.models else [known for known in owner.models if family_name(known) == name]
        for known in names:
            owner.warn_if_redefined(known)
        if names:
            return Family(name, [owner.models[known] for known in names], owner, names != [name])
    return None


def read_cards(family: Family, name: str, options: Options) -> tuple[Model, list[Card]]:
    """A model of the cards' class and polarity with no parameters, and the cards."""
    doubts = _Doubts()
    kinds, cards = zip(*(_card(statement, family, options, doubts) for statement in family.statements), strict=True)
    for statement, kind, card in zip(family.statements, kinds, cards, strict=True):
        if kind != kinds[0]:
            raise statement.error("this bin's level or polarity differs from the first bin's. Give it another name.")
        if card.sizes != cards[0].sizes:
            raise statement.error(
                "this bin gives its instances other sizes than the first bin. Move them to the instance."
            )
    cls, polarity = kinds[0]
    doubts.warn(cls)
    for card in cards:
        if options.tnom is not None and "tnom" in cls.declared() and not is_module(cls):
            card.values.setdefault("tnom", options.tnom)
        if options.badmos3 and cls.kind == "level3":
            card.switches["badmos3"] = 1
    return cls(polarity, name=name) if polarity in POLARITIES else cls(name=name), list(cards)


def plain_model(template: Model, card: Card) -> Model:
    """The card's nominal model. Making it brings any warnings that the model has of its own."""
    return type(template)(template.polarity, name=template.name, **card.switches, **card.values)


def _lineage(statement: Statement, scope: Scope) -> Iterator[Statement]:
    """The card, and those that it is "a kind of" by PSpice's `AKO:`, each without that word."""
    for _ in range(MAX_AKO_DEPTH):
        if not statement.word(2).lower().startswith("ako") or not (kin := _AKO.search(statement.text)):
            yield statement
            return
        yield _without(_AKO, statement)
        if not (family := find_family(kin[1].lower(), scope)) or family.is_binned:
            raise statement.error(f"there is no model {quoted(kin[1])} for AKO: to copy. Read its file too.")
        if device_type(family.statements[0]) != device_type(statement):
            raise statement.error(
                f"AKO: copies a model of its own type. Write {device_type(family.statements[0])} after it."
            )
        statement = family.statements[0]
    raise statement.error(f"AKO: models copy each other more than {MAX_AKO_DEPTH} deep, or in a circle.")


def _card(
    statement: Statement, family: Family, options: Options, doubts: "_Doubts"
) -> tuple[tuple[type[Model], str], Card]:
    lineage, polarity = list(_lineage(statement, family.scope)), device_type(statement)
    if polarity in _POWER_TYPES:
        is_p = any("pchan" in flag.lower() for one in lineage for flag in _CHANNEL.findall(one.text))
        polarity = "pmos" if is_p else _POWER_TYPES[polarity]
    if device_type(statement) in (*_POWER_TYPES, "d"):
        lineage = [_without(_CHANNEL, _without(_NOT_EVALUATED, one)) for one in lineage]
    parts = [(one, *raw_assignments(one)) for one in lineage]
    levels = [level for one, words, written in parts for level in _levels(words, written, one)]
    cls = _model_class(statement, levels, family.scope, options)
    card = Card()
    edges: dict[str, float] = {}
    for one, words, written in reversed(parts):
        own = Card()
        _read(own, edges, cls, leading_assignments(words[2:], one), written, one, family, doubts)
        inherited = {name: formula for name, formula in card.deviations.items() if name not in own.values}
        card = Card(
            "",
            None,
            card.switches | own.switches,
            card.values | own.values,
            inherited | own.deviations,
            card.sizes | own.sizes,
        )
    if family.is_binned:
        card.number, card.edges = statement.word(1).rpartition(".")[2], _edges(edges, statement)
    if is_module(cls):
        polarity = module_polarity(cls, card, polarity, statement)
    return (cls, polarity), card


def _read(
    card: Card,
    edges: dict[str, float],
    cls: type[Model],
    leading: list[Assignment],
    written: Sequence[tuple[str, str | None, str]],
    statement: Statement,
    family: Family,
    doubts: "_Doubts",
) -> None:
    """Put one statement's values into `card` and `edges`."""
    (switches, ordinary), scope = _vocabulary(cls), family.scope  # type: ignore[arg-type]  # a class is hashable

    def read(assignment: Assignment) -> None:
        name = cls.canonical_name(assignment.name)
        if assignment.name == "version" and is_module(cls):
            warn_of_version(cls, assignment)
        elif family.is_binned and assignment.name in Edges._fields:
            edges[assignment.name] = scope.constant(assignment)
        elif name in switches:
            value = switch_value(switches[name], assignment, lambda: scope.constant(assignment))
            doubts.note(assignment, name, card.switches.get(name, value) != value)
            card.switches[name] = value
        elif name:
            before = card.values.get(name)
            card.set(name, without_voltages(scope.evaluate(assignment, f"{family.name}."), assignment))
            doubts.note(assignment, name, before not in (None, card.values[name]))
        elif assignment.name in LENGTH_POWERS and assignment.name != "m" and cls.kind not in ("diode", "vdmos"):
            card.sizes[assignment.name] = without_voltages(scope.evaluate(assignment), assignment)
        elif assignment.name != "level":
            doubts.unknown.setdefault(assignment.name, assignment)

    for assignment in leading:
        read(assignment)
    values = card.values
    for index, (name, _, text) in enumerate(written):
        # Nearly all of a library's values are plain numbers, which take the short way.
        if name in ordinary and name not in values and (number := _number(text)) is not None:
            values[name] = number
        elif _number(text) is not None:
            read(Assignment(name, text.strip(), statement, index))
        else:
            for assignment in card_assignments(name, text, statement, index):
                read(assignment)


def without_voltages(term: Term, assignment: Assignment) -> Term:
    if any(map(is_voltage, names_in(term))):
        raise assignment.error(f"{assignment.name} depends on a voltage, which only a resistance may. Give it a value.")
    return term


_number = functools.lru_cache(maxsize=1024)(parse_number)


@functools.cache
def _vocabulary(cls: type[Model]) -> tuple[dict[str, Switch], frozenset[str]]:
    """The switches, and the parameters other than a bin's edges and the version."""
    return {option.name: option for option in cls.options}, frozenset(cls.declared()) - {*Edges._fields, "version"}


def _levels(words: list[str], written: Sequence[tuple[str, str | None, str]], statement: Statement) -> list[Assignment]:
    found = (index for index, (name, _, value) in enumerate(written) if name == "level" or "level" in value)
    near = [
        part for index in found for part in card_assignments(written[index][0], written[index][2], statement, index)
    ]
    return [assignment for assignment in leading_assignments(words[2:], statement) + near if assignment.name == "level"]


def _model_class(statement: Statement, levels: Sequence[Assignment], scope: Scope, options: Options) -> type[Model]:
    level, kind = scope.constant(levels[0]) if levels else 1.0, device_type(statement)
    if kind in options.modules:
        return options.modules[kind]
    if kind in _POWER_TYPES:
        return model_class("vdmos")
    if kind == "d":
        if level not in (1, 3):
            raise levels[0].error(f"diode level={level:g} is not supported. Use the junction diode, level 1 or 3.")
        return model_class("diode")
    if kind in _OTHER_TYPES:
        raise statement.error(
            f"a model of type {quoted(kind)} is not supported. Choose an nmos, pmos, vdmos or d model."
        )
    if kind in POLARITIES and level in KIND_OF_LEVEL:
        return model_class(KIND_OF_LEVEL[int(level)])
    return module_for(statement, kind, level if kind in POLARITIES else None, options.modules)


def switch_value(option: Switch, assignment: Assignment, constant: Callable[[], float]) -> SwitchValue:
    """A version stays text, since 3.2.4 is not a number. So does a Verilog-A module's string."""
    value: SwitchValue
    if option.name == "version" and (version := _VERSION.fullmatch(assignment.value)):
        value = version[1]
    elif option.name != "version" and isinstance(option.default, str):
        value = assignment.value.strip("\"'")
    else:
        number = constant()
        value = str(number) if option.name == "version" else int(number) if number.is_integer() else number
    try:
        return option.checked(value)
    except JaxmosError as error:
        raise assignment.error(str(error)) from None


def _edges(edges: Mapping[str, float], statement: Statement) -> Edges:
    if missing := [name for name in Edges._fields if name not in edges]:
        raise statement.error(f"bin {quoted(statement.word(1))} lacks {', '.join(missing)}. Add it, or name this bin.")
    found = Edges(**edges)
    if not (0 <= found.lmin <= found.lmax < 1e30 and 0 <= found.wmin <= found.wmax < 1e30):
        raise statement.error(f"bin {quoted(statement.word(1))} holds no size. Mend lmin, lmax, wmin and wmax.")
    return found


class _Doubts:
    """What the cards of one name are warned of, each parameter once however many bins repeat it."""

    def __init__(self) -> None:
        self.unknown: dict[str, Assignment] = {}
        self.repeated: dict[str, Assignment] = {}

    def note(self, assignment: Assignment, name: str, is_repeated: bool) -> None:
        if is_repeated:
            self.repeated.setdefault(name, assignment)

    def warn(self, cls: type[Model]) -> None:
        for name, assignment in self.repeated.items():
            assignment.warn(f"{name} is given twice. As in ngspice, the last value holds.")
        known, names = [*cls.declared(), *(option.name for option in cls.options)], list(self.unknown)
        for name in names[:_MOST_HINTS]:
            hint = nearest_hint(name[:80], known)
            self.unknown[name].warn(f"{cls.kind} has no parameter {quoted(name)}, so it is ignored.{hint}")
        if others := names[_MOST_HINTS:]:
            self.unknown[others[0]].warn(f"these are unknown too, and ignored: {', '.join(map(quoted, others))}.")
