"""The lines of a subcircuit's elements, other than instances of further subcircuits."""

import copy
import re
from dataclasses import dataclass, field
from typing import Any

from jaxmos._errors import nearest_hint
from jaxmos._model import Model
from jaxmos.cards._bins import BinRule
from jaxmos.cards._cards import Family, device_type, find_family, is_transistor, switch_value, without_voltages
from jaxmos.cards._formulas import TEMPERATURE, Formula, Term, apply, is_behavioural, variable
from jaxmos.cards._layout import Card
from jaxmos.cards._modules import is_module
from jaxmos.cards._options import Options
from jaxmos.cards._scope import Scope
from jaxmos.cards._statements import Assignment, Statement, operands, quoted, split_assignments
from jaxmos.cards._wiring import LENGTH_POWERS

_UNSUPPORTED = {
    "b": "a behavioural source",
    **dict.fromkeys("efgh", "a controlled source"),
    "i": "a current source",
    "j": "a JFET",
    "k": "a mutual inductance",
    "q": "a bipolar transistor",
    **dict.fromkeys("sw", "a switch"),
    "z": "a MESFET",
}
_SYNONYMS = {
    "delvt0": "delvto",
    "perim": "pj",
    "noise": "noisy",
    "tc1r": "tc1",
    "tc2r": "tc2",
    "dw": "narrow",
    "dlr": "short",
}
_PRINCIPAL = {"r": ("r", "res", "resistance"), "c": ("c", "cap", "capacitance"), "l": ("l", "ind"), "v": ("dc",)}
_TWO_NUMBERS = re.compile(r"(?<=[\w.])\s+(?=-?[\d.][\w.+-]*$)")  # the gap in `tc=1m 2u`
_OFF = re.compile(r"\s+off$")  # a hint to a simulator's solver
_TYPES = {"r": ("r", "res"), "c": ("c", "cap"), "l": ("l", "ind")}  # SPICE's, and PSpice's
_NO_BEARING = ("ic", "kf", "af")  # on currents and charges
# What a transistor's line may say that we do not evaluate, and the value at which it does nothing.
_HARMLESS = {"mulu0": 1.0, "mulid0": 1.0, "min": 0.0, "geo": 0.0}
# Switches and parameters of a card that one transistor may set for itself.
_OVERRIDABLE = (
    *("geomod", "rgeomod", "rbodymod", "rgatemod", "trnqsmod", "acnqsmod", "nqsmod"),
    *("rbdb", "rbsb", "rbpb", "rbps", "rbpd", "xgw", "ngcon"),
)
_DEFAULT_SIZE = 5e-6  # m; ngspice's for BSIM
_ROOM = 27.0  # °C


@dataclass
class Line:
    """An element as it is read. A transistor or a diode has cards, and a `template` of their class and polarity."""

    name: str
    kind: str
    nodes: tuple[str, ...]
    values: dict[str, Term]
    statement: Statement
    family: Family | None = None
    template: Any = None
    cards: list[Card] = field(default_factory=list)
    rule: BinRule = field(default_factory=BinRule)
    active: Term = 1.0


def read_line(statement: Statement, scope: Scope, options: Options, label: str) -> Line:
    """The element with its own nodes' names, before its cards are read. `label` names its random variables."""
    letter = statement.keyword[0]
    if letter in "mnd":
        return _with_model(statement, scope, label)
    if letter in _PRINCIPAL:
        return _passive(statement, scope, options, label)
    raise statement.error(
        f"{quoted(statement.keyword)} is {_UNSUPPORTED.get(letter, 'an element')} that is not supported. A subcircuit "
        "may hold M, N, D, R, C, L, steady V and X. Name the transistor's own model to do without the rest."
    )


def _values(
    assignments: list[Assignment], scope: Scope, label: str, behavioural: tuple[str, ...] = ()
) -> dict[str, Term]:
    values: dict[str, Term] = {}
    for assignment in assignments:
        if assignment.name == "tc":  # PSpice's tc=first,second
            parts = zip(("tc1", "tc2"), _TWO_NUMBERS.sub(",", assignment.value).split(",", 1), strict=False)
            values |= _values([assignment._replace(name=name, value=text) for name, text in parts], scope, label)
        elif assignment.name not in _NO_BEARING:
            term = scope.evaluate(assignment, label)
            name = _SYNONYMS.get(assignment.name, assignment.name)
            values[name] = term if name in behavioural else without_voltages(term, assignment)
    if "temp" in values:
        values["dtemp"] = apply("-", values.pop("temp"), variable(TEMPERATURE))
    return {name: term for name, term in values.items() if name != "dtemp" or term != 0}


def _with_model(statement: Statement, scope: Scope, label: str) -> Line:
    words, assignments = split_assignments(statement)
    is_diode = statement.keyword[0] == "d"
    words = [word for word in (operands(statement) if is_diode else words) if word != "off"]
    assignments = [item._replace(value=_OFF.sub("", item.value)) for item in assignments]
    if is_diode and len(words) == 4:
        assignments.append(Assignment("area", words.pop(), statement))
    *nodes, target = words or [""]
    family = find_family(target, scope)
    if not family or not (
        device_type(family.statements[0]) == "d" if is_diode else is_transistor(family.statements[0])
    ):
        hint = nearest_hint(target, [name for owner in scope.homes() for name in owner.models])
        noun = "diode" if is_diode else "transistor"
        raise statement.error(f"there is no {noun} model {quoted(target)}.{hint} Read its file or section too.")
    return Line(
        statement.keyword, "d" if is_diode else "m", tuple(nodes), _values(assignments, scope, label), statement, family
    )


def _passive(statement: Statement, scope: Scope, options: Options, label: str) -> Line:
    kind, words, assignments = statement.keyword[0], operands(statement), split_assignments(statement)[1]
    nodes, rest = words[:2], [word for word in words[2:] if kind != "v" or word != "dc"]
    families = {word: family for word in rest if (family := find_family(word, scope))}
    plain = [Assignment("value", word, statement) for word in rest if word not in families]
    if len(nodes) < 2 or len(plain) > 1 or len(families) > 1:
        raise statement.error(f"{quoted(statement.text)} is not supported. Give two nodes and one steady value.")
    assignments = [
        item._replace(name="value") if item.name in _PRINCIPAL[kind] else item for item in plain + assignments
    ]
    values = _values(assignments, scope, label, ("value",) * (kind == "r"))
    card = _passive_card(next(iter(families.values())), kind) if families else {}
    if "value" not in values and "rsh" in card and "l" in values:
        length = apply("*", values["l"], options.rule.scale)
        width = apply("*", values["w"], options.rule.scale) if "w" in values else card.get("defw", 1e-5)
        sides = (
            apply("-", size, apply("*", 2.0, card.get(loss, 0.0)))
            for size, loss in ((length, "short"), (width, "narrow"))
        )
        values["value"] = apply("*", card["rsh"], apply("/", *sides))
    if unknown := values.keys() - {"value", "m", "scale", "tc1", "tc2", "dtemp", "w", "l", "noisy"}:
        raise statement.error(f"{quoted(min(unknown))} on {quoted(statement.keyword)} is not supported. Remove it.")
    if (value := (card | values).get("value", 0.0 if kind == "v" else None)) is None:
        raise statement.error(f"{quoted(statement.keyword)} has no value. Give it one.")
    # ngspice makes a source of a behavioural element, whose coefficients are then about 27 °C whatever tnom is.
    nominal = _ROOM if is_behavioural(value) or options.tnom is None else options.tnom
    if is_behavioural(value) and values.keys() & {"dtemp", "scale"}:
        statement.warn("ngspice 39 ignores temp, dtemp and scale on a behavioural element. jaxmos obeys them.")
    noise = {"noisy": float(values.get("noisy", not is_behavioural(value)) != 0)} if kind == "r" else {}
    value = apply("*", apply("*", value, values.get("scale", 1.0)), _warming({"tnom": nominal} | card | values))
    return Line(statement.keyword, kind, tuple(nodes), {"value": value, "m": values.get("m", 1.0)} | noise, statement)


def _warming(values: dict[str, Term]) -> Term:
    """1 + tc1·ΔT + tc2·ΔT²."""
    rise = apply("-", apply("+", variable(TEMPERATURE), values.get("dtemp", 0.0)), values["tnom"])
    slope = apply("+", values.get("tc1", 0.0), apply("*", values.get("tc2", 0.0), rise))
    return apply("+", 1.0, apply("*", slope, rise))


def _passive_card(family: Family, kind: str) -> dict[str, Term]:
    statement = family.statements[0]
    words, assignments = split_assignments(statement)
    named = [item._replace(name="value") if item.name in _PRINCIPAL[kind] else item for item in assignments]
    card = _values(named, family.scope, f"{family.name}.")
    known = {"value", "tc1", "tc2", "tnom", *("rsh", "narrow", "short", "defw") * (kind == "r")}
    if unknown := [*sorted(card.keys() - known), *words[2:], *[words[1]] * (words[1] not in _TYPES.get(kind, ()))]:
        raise statement.error(
            f"{quoted(unknown[0])} is not supported on the model of {kind.upper()}. Give the element a value."
        )
    if words[1] != kind and card.pop("value", 1.0) != 1:
        raise statement.error(
            f"PSpice multiplies by this model's {kind}, and ngspice does not. Work it into the value."
        )
    return card


def settle(line: Line, options: Options) -> None:
    """Leave in a transistor's or a diode's values only the fields of a Device, and `dtemp`."""
    template, count = line.template, len(line.nodes)
    if line.kind == "d":
        wanted: Any = (2,)
        line.values = _diode_values(line)
    else:
        wanted = (
            (3, 4) if template.kind == "vdmos" else (len(template.terminals),) if is_module(type(template)) else (4,)
        )
        line.cards = copy.deepcopy(line.cards) if line.values.keys() - LENGTH_POWERS.keys() else line.cards
        line.values = _transistor_values(line, options)
    if is_module(type(template)) and count < wanted[0] and not any(template.terminals[count:]):
        wanted = (count,)  # a thermal port may be left off
    if count not in wanted:
        raise line.statement.error(f"{quoted(line.name)} has {count} nodes, and its model takes {wanted[0]}.")
    if is_module(type(template)):
        ports = dict(zip(template.terminals, line.nodes, strict=False))
        if None in ports:
            line.statement.warn(
                f"only the d, g, s and b of {quoted(line.name)} are connected. Its other ports are left open."
            )
        line.nodes = tuple(ports.get(terminal, ports.get("s", line.nodes[-1])) for terminal in "dgsb")
    elif template.kind == "vdmos":
        line.nodes = (*line.nodes[:3], line.nodes[2])


def _diode_values(line: Line) -> dict[str, Term]:
    values, card = dict(line.values), line.cards[0]
    if card.switches.get("level") == 3 and "w" in values and "l" in values:
        w, l = values.pop("w"), values.pop("l")
        values |= {"area": apply("*", w, l), "pj": apply("*", 2.0, apply("+", w, l))}
    area, perimeter = values.pop("area", card.term("area", 1.0)), values.pop("pj", card.term("pj", 0.0))
    if unknown := values.keys() - {"m", "dtemp"}:
        raise line.statement.error(f"the instance parameter {quoted(min(unknown))} is not supported. Remove it.")
    return values | {"ad": area, "pd": perimeter}


def _transistor_values(line: Line, options: Options) -> dict[str, Term]:
    template, values = line.template, {}
    module = is_module(type(template))
    for name, term in (line.cards[0].sizes | line.values).items():
        own = template.canonical_name(name)
        if name == "m" or (name == "dtemp" and not (module and own)) or _is_field(name, template):
            values[name] = term
        elif own and (module or name in _OVERRIDABLE):
            _override(line, own, term)
        elif _HARMLESS.get(name) != term:
            raise line.statement.error(
                f"the instance parameter {quoted(name)} is not supported by {template.kind}. Remove it."
            )
    if not module and template.kind != "vdmos":
        is_meyer = template.kind in ("level1", "level2", "level3")
        for name in ("w", "l"):
            values.setdefault(name, (options.default_size[name] if is_meyer else _DEFAULT_SIZE) / options.rule.scale)
    return values


def _is_field(name: str, template: Any) -> bool:
    if is_module(type(template)):
        return name in template.from_device or ("as_" if name == "as" else name) in template.reads_layout()
    return name in LENGTH_POWERS and (name != "mulu0" or name in template.reads_layout())


def _override(line: Line, name: str, term: Term) -> None:
    """Put what a transistor's line sets of its card into its own copy of the cards."""
    template: Model = line.template
    option = next((option for option in template.options if option.name == name), None)
    if option and isinstance(term, Formula):
        raise line.statement.error(f"{name} may not depend on size, temperature or chance. Give it one value.")
    for card in line.cards:
        if option and isinstance(term, float):
            card.switches[name] = switch_value(option, Assignment(name, repr(term), line.statement), lambda: term)
        else:
            card.set(name, term)
