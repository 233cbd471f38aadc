"""How a subcircuit turns the size that it is given into that of its transistor."""

import copy
import functools
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmos._errors import JaxmosError, JaxmosWarning
from jaxmos._inputs import Device
from jaxmos.cards._chance import is_random
from jaxmos.cards._formulas import TEMPERATURE, Term, apply, is_voltage, names_in, value_of, variable

# A netlist's name for each field of a Device, and the power of length in its unit.
LENGTH_POWERS = {
    **dict.fromkeys(("w", "l", "pd", "ps", "sa", "sb", "sd", "sc"), 1),
    **dict.fromkeys(("ad", "as"), 2),
    **dict.fromkeys(("nf", "m", "nrd", "nrs", "sca", "scb", "scc", "delvto", "mulu0"), 0),
}
ALWAYS_GIVEN = ("w", "l", "nf", "m")
LookUp = Callable[[str], Any]


def _field(name: str) -> str:
    return "as_" if name == "as" else name


def with_fields(device: Device, values: Mapping[str, Any]) -> Device:
    """A copy with these values, unchecked, since NaN marks a size that cannot be evaluated."""
    changed = copy.copy(device)
    for name, value in values.items():
        object.__setattr__(changed, _field(name), value)
    return changed


@dataclass(frozen=True)
class Wiring:
    """What a subcircuit takes, and gives to its main transistor, in the library's unit of length.

    Attributes:
        defaults: The fields of a Device that the subcircuit takes, each with its default.
        instance: What its transistor is given, as formulas of those fields and of random variables.
        used: The names that those formulas, the other elements' and the cards' depend on.
        loses_m: ngspice does not multiply all of this subcircuit by an instance's m, as we do.
    """

    defaults: tuple[tuple[str, Term], ...]
    instance: tuple[tuple[str, Term], ...]
    used: frozenset[str] = frozenset()
    loses_m: bool = False

    def variables(self, device: Device, scale: float, values: Mapping[str, Any]) -> LookUp:
        """Looks up a name in the subcircuit's formulas. `values` holds the draws, settings and temperature."""
        defaults = dict(self.defaults)

        @functools.cache
        def look_up(name: str) -> Any:
            if name not in LENGTH_POWERS:
                return values.get(name, 27.0 if name == TEMPERATURE else 0.0)
            if (given := getattr(device, _field(name))) is None:
                return value_of(defaults[name], look_up)
            return given / scale ** LENGTH_POWERS[name]

        return look_up

    def transistor(self, device: Device, scale: float, look_up: LookUp) -> Device:
        """The device as the transistor sees it. What the subcircuit does not mention passes through."""
        taken = dict(self.defaults)
        for name in taken.keys() - self.used:
            if name not in ALWAYS_GIVEN and getattr(device, _field(name)) is not None:
                message = f"The subcircuit takes {name} but does not use it, so it has no effect, as in a simulator."
                warnings.warn(message, JaxmosWarning, stacklevel=2)
        values = {name: None if name != "nf" else 1.0 for name in taken if name not in ("w", "l", "m")}
        for name, term in self.instance:
            given = getattr(device, _field(name))
            if term == variable(name) and given is not None:
                values[name] = given
                continue
            values[name] = apply("*", value_of(term, look_up), scale ** LENGTH_POWERS[name])
            if name not in taken and name not in ALWAYS_GIVEN and given is not None:
                if name not in ("delvto", "mulu0"):
                    raise JaxmosError(f"The subcircuit sets {name} itself. Leave it out of the Device.")
                values[name] = values[name] + given if name == "delvto" else values[name] * given
        return with_fields(device, values)

    def doubts(self, device: Device, scale: float, look_up: LookUp, elsewhere: Collection[str]) -> Iterator[str]:
        """Where a concrete device asks for what the subcircuit does not give. Its other elements use `elsewhere`."""
        instance, defaults = dict(self.instance), dict(self.defaults)
        for name in (name for name in self._fixed if name not in elsewhere):
            own, asked = (
                value_of(instance.get(name, 1.0), look_up) * scale ** LENGTH_POWERS[name],
                getattr(device, name),
            )
            if np.any((np.abs(asked - own) > 1e-6 * np.abs(own)) & (name != "nf" or asked != 1)):
                yield (
                    f"The subcircuit fixes {name} at {np.ravel(own)[0]:g}, so the Device's {name} has no effect, "
                    f"as in a simulator. Give the Device that {name}."
                )
        for name in ("nf", "m"):
            if defaults.get(name, 1.0) != 1 and name in self.used and np.all(getattr(device, name) == 1):
                yield f"The subcircuit's own default is {name}={defaults[name]}, but the Device's {name}=1 holds."
        if self.loses_m and np.any(device.m != 1):
            yield "The Device's m multiplies this whole subcircuit. ngspice 39 would not pass it to each element."

    @functools.cached_property
    def _fixed(self) -> list[str]:
        """The sizes that the main transistor does not take from the Device."""
        instance = dict(self.instance)
        followed = frozenset().union(*(names_in(instance.get(name, 0.0)) for name in ALWAYS_GIVEN))
        stated = {*instance, *(["nf"] if "nf" in dict(self.defaults) else [])}
        return [name for name in ("w", "l", "nf") if name in stated - followed]


def wired(
    defaults: Mapping[str, Term],
    instance: Mapping[str, Term],
    other_names: frozenset[str],
    settings: Collection[str] = (),
    loses_m: bool = False,
) -> Wiring:
    """A wiring whose formulas use only what it takes, and whose defaults do not go round in a circle."""
    used = other_names.union(*map(names_in, [*instance.values(), *defaults.values()]))
    if unknown := {name for name in used if not is_random(name) and not is_voltage(name)} - {
        *defaults,
        *settings,
        TEMPERATURE,
    }:
        raise JaxmosError(f"'{min(unknown)}' is not a parameter of the subcircuit. Declare it.")
    waiting = {name: names_in(term) & set(defaults) for name, term in defaults.items() if name not in ALWAYS_GIVEN}
    while waiting:
        if not (ready := [name for name, needs in waiting.items() if not needs & set(waiting)]):
            raise JaxmosError(
                f"the defaults of {', '.join(waiting)} are defined by way of each other. Give one a value."
            )
        waiting = {name: needs for name, needs in waiting.items() if name not in ready}
    return Wiring(tuple(sorted(defaults.items())), tuple(sorted(instance.items())), used, loses_m)
