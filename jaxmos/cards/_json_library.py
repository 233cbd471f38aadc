"""A library's bins, subcircuit and statistics in our JSON format. A formula is a list of steps in postfix order."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import as_real
from jaxmos._model import Model
from jaxmos.cards._bins import BinRule, Edges
from jaxmos.cards._formulas import MAX_FORMULA_STEPS, OPERATIONS, Formula, Step, Term, is_voltage
from jaxmos.cards._layout import Card, names_in_cards
from jaxmos.cards._library import Library
from jaxmos.cards._members import Numbers
from jaxmos.cards._netlist import NODE_COUNTS, TERMINALS, Element, Netlist
from jaxmos.cards._wiring import LENGTH_POWERS, wired

_WORD = re.compile(r"\w+", re.ASCII)
# What each kind of element must have, and may have.
_VALUES = {"m": ({"m"}, {*LENGTH_POWERS, "dtemp"}), "d": ({"ad", "pd", "m"}, {"dtemp"})} | dict.fromkeys(
    "rclv", ({"value", "m"}, {"noisy"})
)


def library_content(library: Library, model_content: Callable[[Model], Any]) -> dict[str, Any]:
    layout, wiring = library.layout, library.layout.wiring
    content = {
        **dataclasses.asdict(layout.rule),
        "is_one_bin": layout.is_one_bin,
        "subcircuit": wiring and {"defaults": _terms(dict(wiring.defaults)), "instance": _terms(dict(wiring.instance))},
        "offsets": _lists(library.offsets),
        "draws": _lists(library.draws),
        "bins": [_card_content(library.stored_card(index)) for index in range(len(layout.bins))],
    }
    if wiring and wiring.loses_m:
        content["loses_m"] = True
    if layout.netlist:
        content["circuit"] = {
            "model": layout.netlist.model,
            "settings": _lists(library._settings),
            "elements": [
                element._asdict() | {"values": _terms(dict(element.values))} | _terms({"active": element.active})
                for element in layout.netlist.elements
            ],
            "cards": list(map(model_content, library._parts)),
        }
    return content


def _lists(numbers: Numbers) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in numbers.given.items()}


def _card_content(card: Card) -> dict[str, Any]:
    return {
        "number": card.number,
        "edges": card.edges and card.edges._asdict(),
        "switches": card.switches,
        "parameters": card.values,
        "deviations": _terms(card.deviations),
    }


def _terms(terms: Mapping[str, Term]) -> dict[str, Any]:
    return {name: term.steps if isinstance(term, Formula) else term for name, term in terms.items()}


def library_from(content: Mapping[str, Any], shared: Model, model_from: Callable[[Any], Model]) -> Library:
    """The library whose bins all have the parameters of `shared`."""
    cards = [_card(card, shared) for card in content["bins"]]
    if len(cards) != 1 and not (cards and all(card.edges for card in cards)):
        raise JaxmosError("every bin needs its edges.")
    subcircuit = content["subcircuit"] or {"defaults": {}, "instance": {}}
    defaults, instance = (
        {name: _term(term) for name, term in subcircuit[part].items()} for part in ("defaults", "instance")
    )
    if (defaults.keys() | instance.keys()) - LENGTH_POWERS.keys():
        raise JaxmosError("the subcircuit names a value that a Device does not have.")
    netlist, parts, settings = _circuit(content["circuit"], model_from) if "circuit" in content else (None, [], {})
    in_parts = (term.names for part in parts for bin in part.layout.bins for _, term in bin.deviations)
    names = names_in_cards(cards).union(netlist.names if netlist else (), *in_parts)
    wiring = None
    if content["subcircuit"] or netlist:
        wiring = wired(defaults, instance, names, settings, bool(content.get("loses_m")))
    elif "is_part" not in content:
        wired({}, {}, names)
    rule = BinRule(float(content["scale"]), bool(content["per_finger"]), bool(content["half_open"]))
    library = Library(shared, cards, rule, wiring)
    library = library._with_fields(
        given=library.given | shared.given,
        draws=Numbers({name: as_real(name, value) for name, value in content["draws"].items()}),
        layout=dataclasses.replace(library.layout, is_one_bin=bool(content["is_one_bin"])),
    ).shifted(**content["offsets"])
    return library._in_circuit(netlist, parts, settings) if netlist else library


def _circuit(
    content: Mapping[str, Any], model_from: Callable[[Any], Any]
) -> tuple[Netlist, list[Library], dict[str, Any]]:
    # A part's formulas use the subcircuit's names, so they are checked with the whole.
    parts = [model_from({**part, "library": {**part["library"], "is_part": True}}) for part in content["cards"]]
    netlist = Netlist(tuple(_element(element, len(parts)) for element in content["elements"]), str(content["model"]))
    read = {name[2:-1] for name in netlist.names if is_voltage(name)}
    if (netlist.elements[0].kind, netlist.elements[0].cards) != ("m", 0) or read - {*netlist.nodes, *TERMINALS}:
        raise JaxmosError("the circuit does not start with its transistor, or reads a node that it lacks.")
    if not all(map(_WORD.fullmatch, (*content["settings"], *netlist.nodes))):
        raise JaxmosError("a node or a parameter of the circuit is not one word.")
    return netlist, parts, dict(content["settings"])


def _element(content: Mapping[str, Any], parts: int) -> Element:
    kind, nodes, cards = content["kind"], tuple(content["nodes"]), int(content["cards"])
    values = {name: _term(term) for name, term in content["values"].items()}
    needed, optional = _VALUES[kind]
    if len(nodes) != NODE_COUNTS[kind] or not 0 <= cards <= parts or not needed <= values.keys() <= needed | optional:
        raise JaxmosError("an element of the circuit has the wrong nodes, cards or values.")
    return Element(str(content["name"]), kind, nodes, tuple(sorted(values.items())), cards, _term(content["active"]))


def _card(content: Mapping[str, Any], shared: Model) -> Card:
    declared = shared.declared()
    if unknown := [name for name in (*content["parameters"], *content["deviations"]) if name not in declared]:
        raise JaxmosError(f"the {shared.kind} model has no parameter {unknown[0]!r}.")
    values = {name: float(value) for name, value in content["parameters"].items()}
    as_real("a bin's parameter", list(values.values()))
    edges = content["edges"] and Edges(**{name: float(value) for name, value in content["edges"].items()})
    number = content["number"] and f"{int(content['number']):0{len(content['number'])}d}"
    deviations = {name: _formula(steps) for name, steps in content["deviations"].items()}
    return Card(number, edges, shared._sorted_out(content["switches"])[1], values, deviations)


def _term(content: Any) -> Term:
    return _formula(content) if isinstance(content, list) else float(content)


def _formula(content: list[Any]) -> Formula:
    steps: list[Step] = []
    depth = 0
    for step in content:
        if isinstance(step, list):
            if tuple(step) not in OPERATIONS or depth < step[1]:
                raise JaxmosError("a formula has an unknown operation.")
            depth -= step[1]
        steps.append((step[0], step[1]) if isinstance(step, list) else step if isinstance(step, str) else float(step))
        depth += 1
    if depth != 1 or len(steps) > 2 * MAX_FORMULA_STEPS:
        raise JaxmosError("a formula is incomplete or too long.")
    return Formula(tuple(steps))
