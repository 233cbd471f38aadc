"""Reading one transistor from a SPICE library."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from jaxmos._errors import JaxmosError, JaxmosWarning, nearest_hint
from jaxmos._inputs import as_real
from jaxmos._model import Model
from jaxmos.cards._cards import Family, device_type, family_name, find_family, is_transistor, plain_model, read_cards
from jaxmos.cards._elements import Line
from jaxmos.cards._flatten import MAX_SUBCIRCUIT_DEPTH, opened
from jaxmos.cards._formulas import TEMPERATURE, Term, variable
from jaxmos.cards._layout import names_in_cards
from jaxmos.cards._library import Library
from jaxmos.cards._modules import is_module
from jaxmos.cards._netlist import TERMINALS
from jaxmos.cards._options import Options, read_options
from jaxmos.cards._scope import Scope, Subcircuit
from jaxmos.cards._sources import library_statements, listed
from jaxmos.cards._statements import Assignment, Statement, quoted, split_assignments
from jaxmos.cards._subcircuits import DEVICE_FIELDS, assembled, default_of, read_subcircuit
from jaxmos.cards._wiring import ALWAYS_GIVEN, LENGTH_POWERS


def read_spice(
    paths: Sequence[Path],
    name: str | None,
    section: str | None,
    params: Mapping[str, float | str],
    pins: Mapping[str, str],
    modules: Mapping[str, type[Model]],
) -> Model:
    library = Scope(overrides={key.lower(): _override(key.lower(), value) for key, value in params.items()})
    library.read(library_statements(paths, section))
    options = read_options(library, modules)
    name = _only_device(library, paths[-1]) if name is None else name.lower()
    model: Model
    if name in library.subcircuits:
        library.warn_if_redefined(name)
        model, scope = read_subcircuit(library.subcircuits[name], library, options, pins)
    else:
        family = _family(name.removeprefix("model:"), library) or _missing(name, library, paths[-1])
        if pins:
            raise JaxmosError(f"{quoted(name)} is a model and not a subcircuit, so it has no pins. Leave them out.")
        model, scope = _bare(family, library, options), family.scope
    defined = {*library.parameters, *scope.parameters}
    for unused in sorted(library.overrides.keys() - defined - library.work.names_used):
        message = f"The library has no parameter {quoted(unused)}, so its value is ignored."
        warnings.warn(message + nearest_hint(unused, defined), JaxmosWarning, stacklevel=3)
    for unused in sorted(scope.overrides.keys() - library.work.names_used) if scope is not library else ():
        message = f"The subcircuit takes {quoted(unused)} but does not use it, so it has no effect, as in a simulator."
        warnings.warn(message, JaxmosWarning, stacklevel=3)
    return model


def _family(name: str, library: Scope) -> Family | None:
    """A model at the top of the library, in the one subcircuit that defines it, or named as `subcircuit:model`."""
    if family := find_family(name, library):
        return family
    holder, _, name = name.rpartition(":")
    holders = [own for own, found in library.subcircuits.items() if holder in ("", own) and _defines(found, name)]
    if len(holders) > 1:
        raise JaxmosError(
            f"{len(holders)} subcircuits each define a model {quoted(name)}: {listed(holders)}. "
            f"Name one of them, or its model alone as {quoted(f'{holders[0]}:{name}')}."
        )
    if not holders:
        return None
    return find_family(name, opened(library.subcircuits[holders[0]], Scope(library), DEVICE_FIELDS, library.overrides))


def _defines(subcircuit: Subcircuit, name: str) -> bool:
    models = [statement.word(1).lower() for statement in subcircuit.body if statement.keyword == ".model"]
    return name in models or name in map(family_name, models)


def _bare(family: Family, library: Scope, options: Options) -> Model:
    """Cards without a subcircuit. They get one only if they need the size or the temperature."""
    written = family.statements[0].word(1)
    template, cards = read_cards(family, family_name(written) if family.is_binned else written, options)
    rule, names = replace(options.rule, half_open=family.scope is not library), names_in_cards(cards)
    sizes = {name: term for name, term in cards[0].sizes.items() if name not in ALWAYS_GIVEN}
    if (overruled := [name for name in cards[0].sizes if name in ALWAYS_GIVEN]) and not is_module(type(template)):
        stated = ", ".join(f"{name}={cards[0].sizes[name]}" for name in overruled)
        family.statements[0].warn(
            f"the Device's size holds over the card's {stated}. Give the Device that size to get it."
        )
    if not sizes and not names & {*LENGTH_POWERS, TEMPERATURE}:
        model = plain_model(template, cards[0])
        return Library(model, cards, rule, None) if family.is_binned or cards[0].deviations else model
    needed = names & family.scope.parameters.keys() & LENGTH_POWERS.keys()
    defaults: dict[str, Term] = dict.fromkeys(("w", "l", "m"), 1.0)
    defaults |= sizes | {name: default_of(family.scope.parameters[name], family.scope) for name in needed}
    values: dict[str, Term] = {name: variable(name) for name in defaults}
    line = Line("m0", "m", TERMINALS, values, family.statements[0], family, template, cards, rule)
    return assembled(template.name, [line], defaults, {})


def _missing(name: str, library: Scope, path: Path) -> NoReturn:
    known = _devices(library)
    choices = f"Choose from: {listed(known)}." if known else "It defines no transistor."
    raise JaxmosError(f"{path} has no model or subcircuit {quoted(name)}.{nearest_hint(name, known)} {choices}")


def _override(name: str, value: float | str) -> Assignment:
    if name in ALWAYS_GIVEN:
        raise JaxmosError(f"{name} belongs to the Device, not to the library. Leave it out of params.")
    if not isinstance(value, str) and (number := as_real(name, value)).ndim:
        raise JaxmosError(f"params: {name} must be one number or an expression. For a batch, see Library.sample.")
    text = value.lower() if isinstance(value, str) else repr(float(number))
    return Assignment(name, text, Statement(".param", text, "params", 1))


def _called(subcircuit: Subcircuit, letters: tuple[str, ...]) -> Iterator[str]:
    """The models or subcircuits that its elements of these kinds name."""
    lines = (line for line in subcircuit.body if line.keyword.startswith(letters))
    return (word for line in lines for word in split_assignments(line)[0][-1:])


def transistor_subcircuits(library: Scope) -> list[str]:
    """Those of three pins or more that hold a transistor, judged without evaluating anything."""
    calls = {name: set(_called(found, ("x",))) for name, found in library.subcircuits.items()}
    holding = {name for name, found in library.subcircuits.items() if any(_called(found, ("m", "n")))}
    for _ in range(MAX_SUBCIRCUIT_DEPTH):
        holding |= {name for name, called in calls.items() if called & holding}
    return [name for name, found in library.subcircuits.items() if name in holding and len(found.pins) > 2]


def _devices(library: Scope) -> list[str]:
    """The transistors, or else the diodes. A model that a subcircuit wraps is not counted again."""
    wrappers = transistor_subcircuits(library)
    wrapped = {word for name in wrappers for word in _called(library.subcircuits[name], ("m", "n", "x"))}
    cards = [(family_name(name), card) for name, card in library.models.items()]
    transistors = [*wrappers, *(name for name, card in cards if is_transistor(card) and name not in wrapped)]
    return list(dict.fromkeys(transistors or [name for name, card in cards if device_type(card) == "d"]))


def _only_device(library: Scope, path: Path) -> str:
    names = _devices(library) or list(library.models) or list(library.subcircuits)
    if not names:
        raise JaxmosError(f"{path} holds no .model statement. Name a SPICE library, or a model that jaxmos saved.")
    if len(names) > 1:
        raise JaxmosError(f"{path} holds {len(names)} devices. Choose one by name: {listed(names)}.")
    return names[0]
