"""Models as SPICE cards that ngspice takes without a warning, and that read back to the same models."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._model import Model
from jaxmos._text import one_line
from jaxmos.cards._formulas import Formula, Term, apply, names_in, substituted, variable
from jaxmos.cards._library import Library
from jaxmos.cards._members import ordinary
from jaxmos.cards._modules import is_module
from jaxmos.cards._netlist import TERMINALS, Element

Models = Model | Sequence[Model]
_RESERVED = ("gnd", "temper", "time", "hertz")


def spice_name(name: str) -> str:
    """The name with an underscore for whatever a simulator would not take as part of one."""
    safe = re.sub(r"[^A-Za-z0-9_]", "_", name[:200])
    return safe if safe[:1].isalpha() and safe.lower() not in _RESERVED else f"m_{safe}"


def spice_text(models: Models | Mapping[str, Models], *, comment: str = "") -> str:
    """The text of a SPICE library, as `jaxmos.save` writes it.

    Args:
        models: One model, a list of them, or a mapping from `.lib` section names to either.
        comment: Text for the top of the library.

    Returns:
        The library, with every digit of each given parameter.

    Raises:
        JaxmosError: SPICE has no such model, a parameter holds several values, or two models have one name.

    Examples:
        >>> from jaxmos.cards import spice_text
        >>> from jaxmos.models import Level1
        >>> print(spice_text(Level1(vto=0.7, name="nch")))
        * Written by jaxmos
        .model nch nmos level=1
        + vto=0.7
        <BLANKLINE>
    """
    # "*#" would start a command in ngspice, so a space always follows the star.
    lines = [f"* {one_line(line)}".rstrip() for line in ["Written by jaxmos", *comment.splitlines()]]
    if not isinstance(models, Mapping):
        return "\n".join([*lines, *_section(models), ""])
    _require_distinct(list(models), "section")
    for section, members in models.items():
        lines += ["", f".lib {spice_name(section)}", *_section(members), f".endl {spice_name(section)}"]
    return "\n".join([*lines, ""])


def _require_distinct(names: list[str], noun: str) -> None:
    if not names:
        raise JaxmosError(f"There is no {noun} to write. Give at least one.")
    written = [spice_name(name).lower() for name in names]
    if twice := [name for name in written if written.count(name) > 1]:
        raise JaxmosError(f"More than one {noun} would be called '{twice[0]}'. Give each its own name.")


def _section(models: Models) -> Iterator[str]:
    members: list[Any] = list(models) if isinstance(models, list | tuple) else [models]
    for model in members:
        if not isinstance(model, Model):
            raise JaxmosError(f"Got a {type(model).__name__} for a jaxmos.Model. The order is model, path.")
        if not model.spice_levels and model.kind not in ("diode", "vdmos") and not is_module(_class_of(model)):
            raise JaxmosError(f"SPICE has no {model.kind or type(model).__name__} model. Save it as .json or .va.")
    _require_distinct([model.name for model in members], "model")
    yield from _options([model for model in members if isinstance(model, Library)])
    yield from _badmos3(members)
    for model in members:
        yield from _library(model) if isinstance(model, Library) else _card(spice_name(model.name), model, model.given)


def _class_of(model: Model) -> Any:
    return model.layout.model_class if isinstance(model, Library) else type(model)


def _badmos3(models: Sequence[Model]) -> Iterator[str]:
    """It is a switch of ours, but an option of a simulator's."""
    every = [one for model in models for one in (model, *getattr(model, "_parts", ()))]
    settings = {bool(model.switches.get("badmos3")) for model in every if model.kind == "level3"}
    if len(settings) > 1:
        raise JaxmosError("These models differ in badmos3, which holds for a whole circuit. Save them apart.")
    yield from [".option badmos3"] * (True in settings)


def _type_of(model: Model) -> str:
    """What follows the name on its card."""
    if is_module(cls := _class_of(model)):
        if model.polarity == "pmos" and cls.polarity_parameter is None:
            raise JaxmosError(
                f"A card cannot make the module {model.kind} a PMOS, as it has no type. Save it as .json."
            )
        return model.kind
    if model.kind in ("diode", "vdmos"):
        return "d" if model.kind == "diode" else f"vdmos {model.polarity[0]}chan"
    return f"{model.polarity} level={model.spice_levels[0]}"


def _options(libraries: list[Library]) -> Iterator[str]:
    settings = {(library.layout.rule.scale, library.layout.rule.per_finger) for library in libraries}
    if len(settings) > 1:
        raise JaxmosError("These libraries differ in scale or wnflag, which hold for a whole circuit. Save them apart.")
    for scale, per_finger in settings:
        if scale != 1:
            yield from (f"* Sizes of instances are in units of {scale:g} m.", f".option scale={scale!r}")
        if not per_finger:
            yield ".option wnflag=0"


def _card(name: str, model: Model, values: Mapping[str, Any]) -> Iterator[str]:
    if len(fields(model)) > len(fields(Model)):
        raise JaxmosError(f"A SPICE card cannot hold all of a {type(model).__name__}. Save it as .json.")
    is_versioned = "version" in model.switches and not is_module(type(model))
    switches = {"version": model.switches["version"]} if is_versioned else {}
    switches |= {switch: value for switch, value in model.given_switches if switch != "badmos3"}
    yield f".model {name} {_type_of(model)}"
    yield from _continued([f"{switch}={_setting(switch, value)}" for switch, value in switches.items()])
    order = [*(name for name in ("lmin", "lmax", "wmin", "wmax") if name in values), *model.declared()]
    yield from _continued([f"{name}={_value(name, values[name])}" for name in dict.fromkeys(order) if name in values])


def _continued(words: list[str]) -> list[str]:
    return textwrap.wrap(
        " ".join(words),
        100,
        initial_indent="+ ",
        subsequent_indent="+ ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _setting(name: str, value: Any) -> str:
    if not re.fullmatch(r"[-+\w.]+", str(value), re.ASCII):
        raise JaxmosError(f"{name}={value!r} cannot stand on a card. Use a number.")
    return str(value)


def _value(name: str, value: Any) -> str:
    return f"{{{value}}}" if isinstance(value, Formula) else repr(_number(name, value))


def _number(name: str, value: Any) -> float:
    if np.size(value) != 1:
        raise JaxmosError(f"{name} has {np.size(value)} values, and a card holds one. Choose one, or save as .json.")
    if not np.isfinite(number := float(np.ravel(value)[0])):
        raise JaxmosError(f"{name}={number} cannot stand on a card. Give it a finite value.")
    return number


def _library(library: Library) -> Iterator[str]:
    """Random variables are written at their present values, so that a simulator gives our currents."""
    layout, name = library.layout, spice_name(library.name)
    draws = {key: _number(key, library.draws.given.get(key, 0.0)) for key in library.random_variables}
    if draws:
        yield f"* Random functions are fixed at {'one sample' if library.draws.given else 'their nominal values'}."
    if not layout.wiring:
        yield from _bins(library, name, draws)
        return
    sets = (library, *library._parts)
    elements = layout.netlist.elements if layout.netlist else (Element("", "m", TERMINALS, layout.wiring.instance),)
    in_cards = [{key for bin in one.layout.bins for _, term in bin.deviations for key in term.names} for one in sets]
    in_line = any("m" in names_in(term) for key, term in layout.wiring.instance if key != "m")
    # A simulator multiplies by m itself, unless the subcircuit declares it.
    plain_m = dict(layout.wiring.instance)["m"] == variable("m") and not (
        layout.netlist or in_line or "m" in in_cards[0]
    )

    def assignments(pairs: Iterable[tuple[str, Term]]) -> list[str]:
        return [f"{key}={_value(key, substituted(term, draws))}" for key, term in pairs if key != "m" or not plain_m]

    models = [f"{name}__model{index or ''}" for index in range(len(sets))]
    yield f".subckt {name} d g s b"
    yield from _continued(assignments([*layout.wiring.defaults, *library._settings.given.items()]))
    for index, element in enumerate(elements):
        if element.active != 1:
            yield f".if ({substituted(element.active, draws)})"
        start, values = _element(index, element, sets[element.cards], models[element.cards])
        yield from (start, *_continued(assignments(values)), *[".endif"] * (element.active != 1))
    inside: list[str] = []
    after: list[str] = []
    for one, model, names in zip(sets, models, in_cards, strict=True):
        is_local = one.layout.rule.half_open or bool(names - draws.keys())
        (inside if is_local else after).extend(_bins(one, model, draws))
    yield from (*inside, f".ends {name}", *after)


def _element(index: int, element: Element, cards: Library, model: str) -> tuple[str, list[tuple[str, Term]]]:
    """The start of an element's line, and the values that follow."""
    letter, nodes, values = element.kind, element.nodes, dict(element.values)
    if letter == "v":
        return f"v{index} {' '.join(nodes)}", [("dc", values["value"])]
    if letter == "m" and is_module(cls := _class_of(cards)):
        letter, nodes = "n", tuple(nodes[TERMINALS.index(port)] for port in cls.terminals if port)
    names = {"ad": "area", "pd": "pj"} if letter == "d" else {"value": letter}
    words = [
        f"{letter}{index}",
        *nodes[: 3 if letter == "m" and cards.kind == "vdmos" else None],
        *[model] * (letter in "mnd"),
    ]
    first = sorted(values, key=lambda key: key != "value")
    return " ".join(words), [(names.get(key, key), values[key]) for key in first]


def _bins(library: Library, name: str, draws: Mapping[str, float]) -> Iterator[str]:
    for index in range(len(library.layout.bins)):
        card = library.stored_card(index)
        model = ordinary(library, library.layout.bins[index], library.given | card.values)
        values = model.given | {key: model.params[key] + offset for key, offset in library.offsets.given.items()}
        for key, formula in card.deviations.items():
            values[key] = apply("+", _number(key, values.get(key, 0.0)), substituted(formula, draws))
        edges = card.edges._asdict() if card.edges else {}
        yield from _card(f"{name}.{card.number}" if card.edges else name, model, values | edges)
