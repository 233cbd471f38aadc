"""Cards whose equations are a Verilog-A module's."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxmos._catalogue import KIND_OF_LEVEL
from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._model import Model
from jaxmos.cards._layout import Card
from jaxmos.cards._sources import listed
from jaxmos.cards._statements import Assignment, Statement, quoted

SUFFIXES = (".va", ".vams")
# HSPICE's levels for the models that are published as Verilog-A: the model, and what its module's name holds.
_LEVELS = {
    55: ("EKV", "ekv"),
    69: ("PSP", "psp"),
    72: ("BSIM-CMG", "bsimcmg"),
    77: ("BSIM-BULK", "bsimbulk"),
    78: ("BSIM-IMG", "bsimimg"),
}
_REMEDY = "Give its source with veriloga=FILE, or --veriloga FILE on the command line."


def is_module(cls: type[Model]) -> bool:
    return hasattr(cls, "from_device")


def modules_in(paths: Sequence[Path]) -> dict[str, type[Model]]:
    """The modules of these Verilog-A files, by name."""
    found: dict[str, type[Model]] = {}
    for path in paths:
        from jaxmos._veriloga import read_modules  # here, since most libraries need no compiler

        for name, cls in read_modules(path).items():
            if found.setdefault(name, cls) is not cls:
                raise JaxmosError(f"{path} defines the module {quoted(name)} again. Give only one of the two files.")
    return found


def only_module(modules: Mapping[str, type[Model]], name: str | None, path: Path) -> type[Model]:
    if name is None and len(modules) == 1:
        return next(iter(modules.values()))
    if name is None or name.lower() not in modules:
        fault = f"holds {len(modules)} modules" if name is None else f"has no module {quoted(name)}"
        raise JaxmosError(f"{path} {fault}. Choose one by name: {listed(list(modules))}.")
    return modules[name.lower()]


def module_for(statement: Statement, kind: str, level: float | None, modules: Mapping[str, type[Model]]) -> type[Model]:
    """The module that a card's `level` stands for. Without a level, its type names a module that was not given."""
    given = f" The modules given are: {listed(list(modules))}." if modules else ""
    if level is None:
        hint = nearest_hint(kind, ["nmos", "pmos", "vdmos", *modules])
        raise statement.error(f"this card needs the Verilog-A module {quoted(kind)}.{hint} {_REMEDY}{given}")
    if level not in _LEVELS:
        supported = ", ".join(map(str, sorted(KIND_OF_LEVEL)))
        raise statement.error(
            f"level={level:g} is not supported. Use a card of level {supported}. "
            f"For a Verilog-A model, write its module's name in place of {kind}, and use veriloga= or --veriloga."
        )
    title, stem = _LEVELS[int(level)]
    fitting = [name for name in modules if stem in name.replace("_", "")]
    if len(fitting) != 1:
        raise statement.error(
            f"level={level:g} needs one Verilog-A module of {title}, named like '{stem}'. {_REMEDY}{given}"
        )
    return modules[fitting[0]]


def module_polarity(cls: Any, card: Card, written: str, statement: Statement) -> str:
    """By the card's type, if that is nmos or pmos, and otherwise by the module's own parameter.

    The card's switches become the module's own integers, with that parameter among them.
    """
    try:
        model = cls(*[written] * (written in ("nmos", "pmos")), **card.switches)
    except JaxmosError as error:
        raise statement.error(str(error)) from None
    card.switches = dict(model.given_switches)
    return model.polarity


def warn_of_version(cls: type[Model], assignment: Assignment) -> None:
    """A module has one version's equations, whatever a card asks for."""
    stated, own = assignment.value.strip("'\"{} "), _version(cls)
    if own is None or not f"{own}.".startswith(re.sub(r"(\.0+)+$", "", stated) + "."):
        known = f"is version {own}" if own else "does not say that it is"
        assignment.warn(
            f"this card was written for version {stated[:20]}, and the module {cls.kind} {known}. "
            "Its currents may differ from those of that version."
        )


def _version(cls: type[Model]) -> str | None:
    declared: tuple[Any, ...] = (*cls.parameters, *cls.options)
    defaults = {item.name: item.default for item in declared}
    own = defaults.get("version")
    return None if own is None or callable(own) else own if isinstance(own, str) else f"{own:g}"
