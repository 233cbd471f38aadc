"""A recipe applied to one model and one set of data: the starting model, the variables and the stages."""

import re
import warnings
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fitting._plan.facts import Facts
from fitting._plan.modules import is_module
from fitting._plan.space import ENDLESS, Axis, Space, Variable
from fitting.recipes._expressions import evaluate, names_in
from fitting.recipes._recipe import GENERIC, Recipe, Rule, Stage, load_recipe
from jaxmos import JaxmosError, Model
from jaxmos._trainable import parameter_name

BEYOND = 1.26
"""How far past the smallest measured size the bounds reach: just further than the soundness checks."""
_FEW = 4
_NO_RULE = Rule()
_GUESSES = {"vth", "vth_short_guess", "gain", "slack"}


@dataclass(frozen=True)
class Choices:
    """What the user said about the parameters, and the `room`: how often each one's guessed bounds have given way."""

    free: Sequence[str] | None = None
    fixed: Sequence[str] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    room: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """What a fit will do.

    Attributes:
        defaults: The reason for each parameter that it leaves alone.
        repairs: Whether it goes on to mend what is unsound.
        guessed_bounds: The parameters whose bounds follow from an estimate, and so may give way.
        guessed: The parameters that the recipe estimates by a rule of thumb, and that are not fitted.
    """

    model: Model
    space: Space
    stages: tuple[Stage, ...]
    defaults: dict[str, str]
    facts: Facts
    repairs: bool
    guessed_bounds: frozenset[str] = frozenset()
    guessed: tuple[str, ...] = ()


def make_plan(model: Model, recipe: Recipe, facts: Facts, choices: Choices) -> Plan:
    """Decide what the data allow, and where each parameter starts."""
    return _Planner(model, recipe, facts, choices).plan()


def _pair(name: str, bounds: Any) -> tuple[float, float]:
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        raise JaxmosError(f"The bounds of '{name}' are {bounds!r}. Give two numbers, (low, high).") from None
    return low, high


def _is_ignored(model: Model, name: str) -> bool:
    """Whether the model warns of being given this parameter."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.replace(**{name: 1.0})
    return any(re.search(rf"\b{name}\b", str(warning.message)) for warning in caught)


class _Draft(dict[str, Any]):
    """A model and the values that it is yet to be given. A large model checks itself on every `replace`."""

    def __init__(self, model: Model) -> None:
        self.model, self.params = model, model.params

    def finished(self) -> Model:
        if self:
            self.model = self.model.replace(**self)
            self.params = self.model.params
            self.clear()
        return self.model

    def __missing__(self, name: str) -> Any:
        if name not in self.params:
            return self.params.switches[name]
        if callable(self.params.declared[name].default) and not self.params.given(name):
            self.finished()  # It may follow from a value that is still waiting.
        return self.params[name]


class _Planner:
    def __init__(self, model: Model, recipe: Recipe, facts: Facts, choices: Choices) -> None:
        self.model, self.recipe, self.facts, self.stated = model, recipe, facts, set(model.given)
        self.draft, self.declared = _Draft(model), model.declared()
        self.rules = {self._name(name): rule for name, rule in recipe.rules.items()}
        self.fixed = {self._in_model(model.canonical_name(name) or name) for name in choices.fixed}
        self.bounds = {self._name(name): _pair(name, pair) for name, pair in choices.bounds.items()}
        self.chosen = None if choices.free is None else tuple(self._name(name) for name in choices.free)
        self.room = choices.room
        self.defaults: dict[str, str] = {}
        self.has_switches = bool(model.given_switches) and not is_module(model)  # A module ignores nothing.
        self.known: dict[str, Any] = {**facts, "refining": False, "slack": 1.0}
        # A model that states most of what an early stage would fit is a card to refine, not a new one to fill in.
        early = [self._names(stage.free + stage.scale, []) for stage in recipe.stages[:3]]
        self.refining = any(2 * len(self.stated.intersection(names)) > len(names) > _FEW for names in early)
        self.known["refining"] = self.refining

    def plan(self) -> Plan:
        stages = self._stages()
        scaled = {name for stage in stages for name in stage.scale}
        names = list(dict.fromkeys(name for stage in stages for name in stage.free + stage.scale))
        if not names:
            raise JaxmosError("Nothing is left to fit: these data suit no stage, or every parameter is fixed.")
        if unused := [name for name in self.bounds if name not in names]:
            raise JaxmosError(f"Bounds are given for '{unused[0]}', which is not fitted. Free it, or drop its bounds.")
        if not self.refining and self.chosen is None:
            self._fill_in(names)
        started = {}
        # In the recipe's order, so that an entry may use the starting values of those above it.
        for name in dict.fromkeys([*(name for name in self.rules if name in names), *names]):
            started[name] = self._variable(name, name in scaled)
            self.draft[name] = self._start(started[name])
        self.model = self.draft.finished()
        variables = [started[name] for name in self.declared if name in started]
        factors = self.recipe.per_length, self.recipe.per_width
        constants = {self._in_model(name) for factor in factors for name in names_in(factor) - {"l", "w"}}
        space = Space(self.model, variables, self._axes(), constants)
        defaults = {name: reason for name, reason in self.defaults.items() if name not in space.names}
        repairs, guessed = self.recipe.sound and self.chosen is None, frozenset(filter(self._is_guessed, names))
        return Plan(self.model, space, stages, defaults, self.known, repairs, guessed, self._guessed(space.names))

    def _value(self, expression: Any, **more: float) -> Any:
        if not isinstance(expression, str):
            return expression
        known: Any = (self.known | more if more else self.known, self.draft, self.draft.params)
        return evaluate(expression, ChainMap(*known))

    def _name(self, spelling: str) -> str:
        # A recipe names a thousand parameters, nearly all as they are declared, and asking the model is slow.
        return spelling if spelling in self.declared else parameter_name(self.model, spelling)

    def _rule(self, name: str) -> Rule:
        return self.rules.get(name, _NO_RULE)

    def _in_model(self, name: str) -> str:
        return name if name in self.draft.params.switches else self._name(name)

    def _names(self, listed: Sequence[str], earlier: Sequence[str]) -> list[str]:
        """A stage's list with `all` and `earlier` written out."""
        declared = self.model.parameters if "all" in listed else ()
        bounded = [p.name for p in declared if p.evaluated and (p.bounds or self._rule(p.name).bounds)]
        groups = {"all": bounded, "earlier": earlier}
        names = (groups[word] if word in groups else [self._name(word)] for word in listed)
        return list(dict.fromkeys(name for group in names for name in group))

    def _stages(self) -> tuple[Stage, ...]:
        if self.chosen is not None:
            free = tuple(name for name in self.chosen if name not in self.fixed)
            return tuple(replace(stage, free=free) for stage in load_recipe(GENERIC).stages)
        stages: list[Stage] = []
        earlier: dict[str, list[str]] = {"free": [], "scale": []}
        for stage in self.recipe.stages:
            lists = {key: self._names(getattr(stage, key), earlier[key]) for key in earlier}
            for name in lists["scale"]:
                if not self.declared[name].binnable:
                    raise JaxmosError(f"'{name}' has no L, W and P terms. List it under `free`, not `scale`.")
            if not self._value(stage.when):
                self.defaults = dict.fromkeys(lists["free"], f"needs {stage.when}") | self.defaults
                continue
            free, scale = (tuple(filter(self._allowed, lists[key])) for key in earlier)
            if not self._varied_axes():
                free, scale = tuple(dict.fromkeys(free + scale)), ()
            earlier = {"free": [*earlier["free"], *free], "scale": [*earlier["scale"], *scale]}
            stages += [replace(stage, free=free, scale=scale)] if free or scale else []
        return tuple(stages)

    def _allowed(self, name: str) -> bool:
        if name in self.fixed:
            self.defaults[name] = "fixed by the user"
        elif not self._value(when := self._rule(name).when):
            self.defaults[name] = f"needs {when}"
        elif name not in self.stated and self.has_switches and _is_ignored(self.model, name):
            self.defaults[name] = "not used with this card's version or switches"
        else:
            return True
        return False

    def _fill_in(self, fitted: Sequence[str]) -> None:
        """Give a new card its settings, and the values of the parameters that the data cannot determine."""
        stated = self.stated | dict(self.model.given_switches).keys()
        for spelling, setting in self.recipe.settings.items():
            name = self._in_model(spelling)
            if name not in stated and self._value(setting.when):
                self.draft[name] = setting.value if name in self.draft.params.switches else self._value(setting.value)
        self.draft.finished()
        for name, rule in self.rules.items():
            if name not in stated and name not in fitted and rule.otherwise is not None:
                self.draft.update(dict.fromkeys((name, *rule.also), self._value(rule.otherwise)))

    def _guessed(self, fitted: Sequence[str]) -> tuple[str, ...]:
        """What `_fill_in` took from a formula. A plain number is a choice, and the temperature is measured."""
        formulas: list[tuple[str, Any]]
        formulas = [(self._in_model(name), setting.value) for name, setting in self.recipe.settings.items()]
        formulas += [(name, rule.otherwise) for name, rule in self.rules.items()]
        filled = self.model.given.keys() - self.stated - set(fitted)
        names = (n for n, text in formulas if n in filled and isinstance(text, str) and names_in(text) - {"temp_c"})
        return tuple(dict.fromkeys(names))

    def _varied_axes(self) -> str:
        return "l" * (self.facts["lengths"] > 1) + "w" * (self.facts["widths"] > 1)

    def _axes(self) -> dict[str, Axis]:
        """A new card's bounds reach to infinite sizes. Size terms that a card brings hold only near its data."""
        declared = self.declared
        has_terms = any(
            name[1:] in declared and declared[name[1:]].binnable for name in self.stated if name[0] in "lwp"
        )
        return {
            axis: Axis(
                factor, self.facts[f"{axis}_max"] * BEYOND if has_terms else ENDLESS, self.facts[f"{axis}_min"] / BEYOND
            )
            for axis, factor in (("l", self.recipe.per_length), ("w", self.recipe.per_width))
        }

    def _variable(self, name: str, scaled: bool) -> Variable:
        parameter, rule = self.declared[name], self._rule(name)
        if not parameter.evaluated:
            raise JaxmosError(f"'{name}' changes no current or charge, so it cannot be fitted. Leave it out.")
        low, high = self._bounds(name)
        log = (parameter.log if rule.log is None else rule.log) and low > 0
        followers = tuple(f for f in (self._name(f) for f in rule.also) if f not in self.fixed)
        prior, size_prior = (rule.prior * abs(self._value(own)) for own in (self.recipe.prior, self.recipe.size_prior))
        axes = "".join(axis for axis in self._varied_axes() if scaled and axis in rule.axes)
        return Variable(name, low, high, log, axes, prior, size_prior, followers if self.chosen is None else ())

    def _bounds(self, name: str) -> tuple[float, float]:
        declared = self.declared
        pair = self.bounds.get(name) or self._rule(name).bounds or declared[name].bounds_for(self.model.sign)
        if pair is None and name[0] in "lwp" and name[1:] in declared and declared[name[1:]].binnable:
            # A size term may move the smallest device across the whole range of its parameter.
            low, high = self._bounds(name[1:])
            factors = {name: self._value(axis.factor, **{name: axis.small}) for name, axis in self._axes().items()}
            reach = (high - low) / np.prod([factors[axis] for axis in name[0].replace("p", "lw")])
            return -reach, reach
        if pair is None:
            raise JaxmosError(f"'{name}' declares no bounds. Give some, such as bounds={{'{name}': (low, high)}}.")
        values = [float(self._value(bound, **guess)) for guess in self._other_guesses(name) for bound in pair]
        low, high = values if name in self.bounds else (np.min(values), np.max(values))
        if not -np.inf < low < high < np.inf:
            raise JaxmosError(f"The bounds of '{name}', {low:g} and {high:g}, must be finite and in rising order.")
        return low, high

    def _is_guessed(self, name: str) -> bool:
        pair = () if name in self.bounds else self._rule(name).bounds or ()
        return any(isinstance(bound, str) and names_in(bound) & _GUESSES for bound in pair)

    def _other_guesses(self, name: str) -> list[dict[str, float]]:
        """The estimates as they are, and once the bounds have given way, as far off as they may be on either side."""
        if not (times := self.room.get(name, 0)):
            return [{}]
        facts, factor = self.facts, 10.0**times
        shift = 2.0 ** (times - 1) * max(0.5 * facts["vgs_max"], 1.0)
        moved = [{key: facts[key] + way * shift for key in ("vth", "vth_short_guess")} for way in (-1, 1)]
        return [{}, *moved, {"gain": facts["gain"] / factor}, {"gain": facts["gain"] * factor}, {"slack": factor}]

    def _start(self, variable: Variable) -> float:
        """The model's own value if it has one. That may lie outside the recipe's bounds, but not the user's."""
        name, start = variable.name, self._rule(variable.name).start
        if name in self.stated or self.refining:
            value = float(self.draft[name])
            if value > 0 or not variable.log:
                return float(np.clip(value, variable.low, variable.high)) if name in self.bounds else value
        value = np.nan if start is None else float(self._value(start))
        return float(np.clip(value if np.isfinite(value) else self.draft[name], variable.low, variable.high))
