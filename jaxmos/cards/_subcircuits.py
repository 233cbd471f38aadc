"""A subcircuit as a `Library`: its main transistor's cards, and the circuit around that transistor."""

import contextlib
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos.cards._cards import plain_model
from jaxmos.cards._elements import Line
from jaxmos.cards._expressions import parse
from jaxmos.cards._flatten import Flattened
from jaxmos.cards._formulas import TEMPERATURE, Term, apply, is_voltage, names_in, value_of, variable
from jaxmos.cards._layout import Card, less, names_in_cards, undrawn
from jaxmos.cards._library import Library
from jaxmos.cards._modules import is_module
from jaxmos.cards._netlist import TERMINALS, Element, Netlist
from jaxmos.cards._options import Options
from jaxmos.cards._pins import terminals_of
from jaxmos.cards._scope import Scope, Subcircuit
from jaxmos.cards._statements import Assignment, Statement, quoted, split_assignments
from jaxmos.cards._wiring import ALWAYS_GIVEN, LENGTH_POWERS, wired

MAX_INTERNAL_NODES = 30
DEVICE_FIELDS: dict[str, Term] = {name: variable(name) for name in LENGTH_POWERS}


def read_subcircuit(
    subcircuit: Subcircuit, library: Scope, options: Options, pins: Mapping[str, str]
) -> tuple[Library, Scope]:
    """The subcircuit as a model, and its own scope."""
    header, terminals = subcircuit.header, terminals_of(subcircuit, pins, options)
    values = dict(DEVICE_FIELDS)
    flat = Flattened(subcircuit, library, options, terminals, values)

    def again(more: Mapping[str, Term]) -> Flattened:
        with warnings.catch_warnings(action="ignore"):  # the first reading gave them
            return Flattened(subcircuit, library, options, terminals, values | dict(more))

    main = _main_first(flat, header)[0]
    units = _units(main, flat.outer)
    if more := {name: apply("/", variable(name), unit) for name, unit in units.items()} | _fingers(
        main, flat.outer, again
    ):
        flat, values = again(more), values | more
    settings: dict[str, float] = {}
    if not _is_alone(flat.lines):
        flat, settings = _with_settings(flat, subcircuit, main, again)
    lines, taken = _main_first(flat, header), flat.outer.parameters | dict(flat.outer.overrides)
    defaults = {
        name: apply("*", default_of(taken[name], flat.outer), units.get(name, 1.0))
        for name in LENGTH_POWERS
        if name in taken
    }
    defaults = {"m": 1.0} | ({"nf": 1.0} if "ng" in more else {}) | defaults
    loses_m = _multiply(lines) or flat.loses_m
    try:
        model = assembled(header.word(1), lines, defaults, settings, loses_m)
        _check_nodes(model.layout.netlist, flat.written)
    except JaxmosError as error:
        raise header.error(str(error)) from None
    if not pins:
        _warn_of_gate(model.layout.netlist, header)
    return model, flat.outer


def default_of(assignment: Assignment, scope: Scope) -> Term:
    if assignment.name not in ALWAYS_GIVEN:
        return scope.evaluate(assignment)
    try:
        return scope.constant(assignment)
    except JaxmosError:
        return 1.0  # a Device always gives this one, so a default such as `w=w` does no harm


def _main_first(flat: Flattened, header: Statement) -> list[Line]:
    """The main transistor is the first whose gate, and then whose ends, reach the pins through resistors at most."""
    if not (transistors := [line for line in flat.lines if line.kind == "m"]):
        raise header.error(f"subcircuit {quoted(header.word(1))} holds no transistor. Choose one that does.")
    try:
        netlist = Netlist(tuple(Element(line.name, line.kind, line.nodes, ()) for line in flat.lines), "")
        roots = {node: netlist.root(node) for node in netlist.nodes}
    except JaxmosError as error:
        raise header.error(str(error)) from None

    def merit(line: Line) -> tuple[bool, ...]:
        drain, gate, source, _ = map(roots.get, line.nodes)
        return gate == "g", drain != source, "s" in (drain, source), "d" in (drain, source)

    main = max(transistors, key=merit)
    return [main, *(line for line in flat.lines if line is not main)]


def _is_alone(lines: list[Line]) -> bool:
    """Whether it is one transistor straight on the terminals, which needs no netlist."""
    line = lines[0]
    on_terminals = line.nodes == TERMINALS or (
        line.template and line.template.kind == "vdmos" and line.nodes[:3] == TERMINALS[:3]
    )
    is_warmed = "dtemp" in line.values or TEMPERATURE in _names([line])
    return len(lines) == 1 and bool(on_terminals) and line.active == 1 and not is_warmed


def _names(lines: list[Line], of: Callable[[Term], Term] = lambda term: term) -> frozenset[str]:
    terms = [term for line in lines for term in (line.active, *line.values.values())]
    terms += [formula for line in lines for card in line.cards for formula in card.deviations.values()]
    return frozenset().union(*(names_in(of(term)) for term in terms))


def _units(main: Line, outer: Scope) -> dict[str, float]:
    """For a subcircuit that converts its own sizes, as `w={w*1u}` does: the unit of each, in the library's."""

    def default(name: str) -> float:
        with contextlib.suppress(JaxmosError, KeyError):
            return outer.constant(outer.parameters[name]) or 1.0
        return 1.0 if name in LENGTH_POWERS else 0.0

    def thousands(name: str) -> int | None:
        term, at = undrawn(main.values.get(name, 0.0)), default(name)
        if name not in names_in(term):
            return None
        low = value_of(term, default)
        high = value_of(term, lambda other: 1.001 * at if other == name else default(other))
        slope = abs((high - low) / (0.001 * at))
        return round(math.log10(slope) / (3 * LENGTH_POWERS[name])) if 0 < slope < math.inf else None

    found = {name: thousands(name) for name, power in LENGTH_POWERS.items() if power and name in outer.parameters}
    usual = found.get("w") or found.get("l") or 0
    steps = {name: usual if own is None else own for name, own in found.items()}
    # A factor of a thousand may be a number of fingers. A million is a unit.
    return {name: float(f"1e{3 * own * LENGTH_POWERS[name]}") for name, own in steps.items() if abs(own) > 1}


def _fingers(main: Line, outer: Scope, again: Callable[[Mapping[str, Term]], Flattened]) -> dict[str, Term]:
    """IHP's subcircuits call the number of fingers `ng`. The Device's `nf` is given to it."""
    if (
        "ng" not in outer.parameters
        or "nf" in outer.parameters
        or "ng" in outer.overrides
        or main.values.get("nf") != 1
    ):
        return {}
    more: dict[str, Term] = {"ng": variable("nf")}
    with contextlib.suppress(JaxmosError):
        if any(line.values.get("nf") == variable("nf") for line in again(more).lines):
            return more
    return {}


def _with_settings(
    flat: Flattened, subcircuit: Subcircuit, main: Line, again: Callable[[Mapping[str, Term]], Flattened]
) -> tuple[Flattened, dict[str, float]]:
    """Keep the header's own parameters as variables, apart from those that decide a `.if` or enter a card."""
    numbers = {}
    for name in (assignment.name for assignment in split_assignments(subcircuit.header)[1]):
        definition = flat.outer.overrides.get(name) or flat.outer.parameters[name]
        with contextlib.suppress(JaxmosError):
            is_free = name not in (*LENGTH_POWERS, "ng") and not main.template.canonical_name(name)
            if is_free and name in flat.outer.values and not parse(definition.value).names:
                numbers[name] = flat.outer.constant(definition)

    def attempt(names: list[str]) -> Flattened | None:
        with contextlib.suppress(JaxmosError):
            trial = again({name: variable(name) for name in names})
            in_cards = names_in_cards([card for line in trial.lines for card in line.cards])
            if trial.ways == flat.ways and len(trial.lines) == len(flat.lines) and not in_cards & set(names):
                return trial
        return None

    if numbers and (trial := attempt(list(numbers)) or attempt([name for name in numbers if attempt([name])])):
        return trial, {name: number for name, number in numbers.items() if name in _names(trial.lines)}
    return flat, {}


def _multiply(lines: list[Line]) -> bool:
    """A subcircuit that takes m and does nothing with it is still multiplied. Returns whether this one is such."""
    if "m" in _names(lines, undrawn):
        return False
    for line in lines:
        line.values["m"] = apply("*", line.values["m"], variable("m"))
    return True


def assembled(
    name: str, lines: list[Line], defaults: Mapping[str, Term], settings: Mapping[str, float], loses_m: bool = False
) -> Library:
    """The library of these elements, of which the first is the main transistor."""
    main, is_alone = lines[0], _is_alone(lines)
    for line in () if is_alone else lines:
        _keep_one_bin(line)
    for line in lines:
        if line.cards and is_module(type(line.template)):
            line.cards = [_in_range(card, defaults) for card in line.cards]
    instance = {field: term for field, term in main.values.items() if field != "dtemp"}
    wiring = wired(defaults, instance, _names(lines), settings, loses_m)
    model = Library(plain_model(main.template._with_fields(name=name), main.cards[0]), main.cards, main.rule, wiring)
    if is_alone:
        return model
    owners, elements = [main], []
    for line in lines:
        index = (
            next((k for k, owner in enumerate(owners) if _shares_cards(owner, line)), len(owners)) if line.cards else 0
        )
        owners += [line] * (index == len(owners))
        elements.append(
            Element(line.name, line.kind, line.nodes, tuple(sorted(line.values.items())), index, line.active)
        )
    parts = [Library(plain_model(line.template, line.cards[0]), line.cards, line.rule, None) for line in owners[1:]]
    return model._in_circuit(Netlist(tuple(elements), main.template.name), parts, settings)


def _in_range(card: Card, defaults: Mapping[str, Term]) -> Card:
    """Hold a value that depends on size at the default size, and not at zero, which a module may refuse."""

    def default(name: str) -> float:
        value = defaults.get(name, 27.0 * (name == TEMPERATURE))
        return value if isinstance(value, float) else 0.0

    here = {name: value_of(term, default) for name, term in card.deviations.items() if not card.values[name]}
    here = {name: value for name, value in here.items() if math.isfinite(value)}
    moved = {name: less(card.deviations[name], value) for name, value in here.items()}
    return replace(card, values=card.values | here, deviations=card.deviations | moved)


def _size(line: Line) -> list[Term]:
    return [line.values.get(name, 1.0) for name in ("w", "l", "nf")]


def _keep_one_bin(line: Line) -> None:
    """A transistor of fixed size needs no other."""
    edges, size = [card.edges for card in line.cards if card.edges], _size(line)
    if edges and all(isinstance(value, float) and value > 0 for value in size):
        device: Any = SimpleNamespace(
            w=apply("*", size[0], line.rule.scale), l=apply("*", size[1], line.rule.scale), nf=size[2]
        )
        index, found = line.rule.choose(edges, device, np)
        if found:
            line.cards, line.values["nf"] = [replace(line.cards[int(index)], number="", edges=None)], size[2]


def _shares_cards(first: Line, second: Line) -> bool:
    """Bins are shared only at one size, so that `Library.bin` can keep one of them."""
    models = [(type(line.template), line.template.polarity, line.template.name, line.cards) for line in (first, second)]
    return models[0] == models[1] and (
        not first.cards[0].edges or (_size(first), first.rule) == (_size(second), second.rule)
    )


def _check_nodes(netlist: Netlist | None, written: Mapping[str, str]) -> None:
    if not netlist:
        return
    if sum(map(len, netlist.forest)) > MAX_INTERNAL_NODES:
        raise JaxmosError(f"the subcircuit has more than {MAX_INTERNAL_NODES} internal nodes. Choose one transistor's.")
    read = {name[2:-1] for name in netlist.names if is_voltage(name)}
    reached = set(TERMINALS)
    paths = [{*e.nodes[:1], *e.nodes[2:]} if e.kind == "m" else set(e.nodes) for e in netlist.elements if e.kind != "c"]
    while joined := [path for path in paths if path & reached and path - reached]:
        reached = reached.union(*joined)
    if floating := sorted({*netlist.nodes, *read} - reached):
        raise JaxmosError(
            f"node {quoted(written[floating[0]])} has no steady path to a pin, so its voltage is not defined. "
            "Connect it through a resistor."
        )


def _warn_of_gate(netlist: Netlist | None, header: Statement) -> None:
    if netlist and (root := netlist.root(netlist.elements[0].nodes[1])) in ("d", "s", "b"):
        header.warn(
            f"the pins of {quoted(header.word(1))} are taken as drain, gate, source and body, which puts its "
            f"transistor's gate on v{root}. If their order is another, use pins= or --pin."
        )
