"""Verilog-A modules in a fit: finding them, their shipped recipes, and bounds where their ranges are endless."""

import math
import os
import re
from collections.abc import Collection
from dataclasses import replace

from fitting._plan.facts import Facts
from fitting.recipes._recipe import GENERIC, Recipe, Rule, load_recipe, recipe_for
from jaxmos import JaxmosError, Model, Parameter

_FAMILIES = {"psp": r"psp(nqs)?10\d\w*", "bsim-cmg": r"bsimcmg\w*"}
_CONDITION = re.compile(
    r"tnom|tref|tr|d?temp\w?|trise|dta|m|mult|mfactor|nfin|type|version|level|gmin|minr|[lw](min|max)"
)
_WIDE = 30.0  # the factor by which a positive parameter may differ from its default, before its bounds give way


def is_module(model: object) -> bool:
    """Whether a model, or a class of them, comes from Verilog-A. The front end is not imported to find that out."""
    return hasattr(model, "polarity_parameter")


def names_source(model: object) -> bool:
    """Whether what was given for a model is the path of a Verilog-A file."""
    return isinstance(model, os.PathLike) or (isinstance(model, str) and model.lower().endswith((".va", ".vams")))


def module_in(path: str | os.PathLike[str], name: str | None = None) -> type[Model]:
    """The only module of a file, or the one of that name."""
    from jaxmos._veriloga import read_modules

    modules = read_modules(path)
    if len(modules) == 1:
        return next(iter(modules.values()))
    if name and name.lower() in modules:
        return modules[name.lower()]
    raise JaxmosError(f"{path} holds the modules {', '.join(modules)}. Choose one with --name, or with jaxmos.load.")


def recipe_of(model: Model, source: str | os.PathLike[str] | None) -> Recipe:
    """The recipe that the user names, or else the model's. A module never gets that of a built-in namesake."""
    if source is None and is_module(model):
        return _family_recipe(model) or load_recipe(GENERIC)
    return recipe_for(model.kind, source)


def _family_recipe(model: Model) -> Recipe | None:
    """The shipped recipe for a standard module, without the parameters that this version of it lacks."""
    family = next((name for name, pattern in _FAMILIES.items() if re.fullmatch(pattern, model.kind)), None)
    if family is None:
        return None
    recipe = load_recipe(family)

    def known(names: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name == "earlier" or model.canonical_name(name))

    if 2 * len(known(recipe.rules)) < len(recipe.rules):  # It has no more than the name in common.
        return None
    return replace(
        recipe,
        settings={name: recipe.settings[name] for name in known(recipe.settings)},
        rules={name: replace(recipe.rules[name], also=known(recipe.rules[name].also)) for name in known(recipe.rules)},
        stages=tuple(replace(stage, free=known(stage.free)) for stage in recipe.stages),
    )


def candidates(model: Model) -> list[str]:
    """The parameters that describe the process, and that can be stated without changing the current."""
    source = "\n".join(model.source.files.values()).lower()  # type: ignore[attr-defined]
    tested = set(re.findall(r"\$param_given\s*\(\s*(\w+)", source))
    own = model.instance_parameters | set(model.interface.layout.values())  # type: ignore[attr-defined]
    params = model.params

    def suits(parameter: Parameter) -> bool:
        name = parameter.name
        if _CONDITION.fullmatch(name) or name in own:
            return False
        # One that follows another would stop following, and one whose presence is tested would switch a branch on.
        is_loose = params.given(name) or not (callable(parameter.default) or (name in tested and not params[name]))
        return (
            is_loose
            and math.isfinite(params[name])
            and (not parameter.bounds or parameter.bounds[0] < parameter.bounds[1])
        )

    return [parameter.name for parameter in model.parameters if suits(parameter)]


def guessed_rule(parameter: Parameter, value: float, facts: Facts, reach: float = 1.0) -> Rule:
    """Bounds around `value` that stay within the declared range, and give way as far as that.

    `reach` is how far a parameter may move whose value is zero, and so tells nothing of its scale.
    """
    low, high = map(float, parameter.bounds or (-math.inf, math.inf))
    if _is_voltage(parameter, value):
        reach = max(0.5 * float(facts["vgs_max"]), abs(value), 0.5)
    elif value > 0 and not (low == 0 and 1e-3 <= value <= 10):
        ends = f"{value / _WIDE!r} / slack", f"{value * _WIDE!r} * slack"
        return Rule(value, _within(ends, low, high), log=True)
    elif value:
        reach = 10 * abs(value)
    return Rule(value, _within((f"{value!r} - {reach!r} * slack", f"{value!r} + {reach!r} * slack"), low, high))


def _is_voltage(parameter: Parameter, value: float) -> bool:
    return parameter.unit == "V" or (not parameter.unit and parameter.name.startswith("v") and abs(value) < 20)


def _within(ends: tuple[str, str], low: float, high: float) -> tuple[str, str]:
    return (
        f"max({ends[0]}, {low!r})" if math.isfinite(low) else ends[0],
        f"min({ends[1]}, {high!r})" if math.isfinite(high) else ends[1],
    )


def size_notes(model: Model, facts: Facts) -> tuple[str, ...]:
    """A note for each dimension that the data vary, and that the module does not have."""
    lacking = {"w": "widths", "l": "lengths"} if is_module(model) else {}
    return tuple(
        f"{model.kind} has no parameter {size}, so all {plural} get one current. Give copies or fins as m."
        for size, plural in lacking.items()
        if facts[plural] > 1 and size not in model.from_device  # type: ignore[attr-defined]
    )
