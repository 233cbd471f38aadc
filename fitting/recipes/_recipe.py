"""A recipe, read from TOML and checked."""

# ruff: noqa: RUF009  (`_key` makes a field)

import functools
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

from fitting.recipes._expressions import parse
from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._text import read_text

FORMAT = 1
GENERIC = "generic"
Expression = float | str
T = TypeVar("T")

_NUMBER, _EXPRESSION = (int, float), (int, float, str)


def _key(default: Any, *types: type) -> Any:
    """A key of the format, with the types that TOML may give it."""
    return field(default=default, metadata={"types": types})


@dataclass(frozen=True)
class Rule:
    """How one parameter is fitted. The keys are those of a `[parameters]` entry."""

    start: Expression | None = _key(None, *_EXPRESSION)
    bounds: tuple[Expression, Expression] | None = _key(None, list)
    log: bool | None = _key(None, bool)
    when: str | bool = _key(True, str, bool)
    otherwise: Expression | None = _key(None, *_EXPRESSION)
    prior: float = _key(1.0, *_NUMBER)
    axes: str = _key("lw", str)
    also: tuple[str, ...] = _key((), list)


@dataclass(frozen=True)
class Setting:
    """A switch or parameter that a new card is given and keeps. The keys are those of a `[set]` entry."""

    value: Expression = _key(0.0, *_EXPRESSION)
    when: str | bool = _key(True, str, bool)


@dataclass(frozen=True)
class Stage:
    """One run of an optimiser. The keys are those of a `[[stage]]`."""

    name: str = _key("fit", str)
    free: tuple[str, ...] = _key((), list)
    scale: tuple[str, ...] = _key((), list)
    when: str | bool = _key(True, str, bool)
    select: str | bool = _key(True, str, bool)
    targets: tuple[str, ...] | None = _key(None, list)
    points: int | None = _key(None, int)
    optimiser: Any = _key("lm", str)
    steps: int | None = _key(None, int)
    tolerance: float = _key(2e-3, *_NUMBER)
    starts: int = _key(1, int)
    mismatch: Expression = _key(0.0, *_EXPRESSION)
    optional: bool = _key(False, bool)


@dataclass(frozen=True)
class Recipe:
    """A whole recipe. `source` says where it came from."""

    source: str
    settings: Mapping[str, Setting]
    rules: Mapping[str, Rule]
    stages: tuple[Stage, ...]
    weights: Mapping[str, float]
    per_length: str = _key("1e-6 / l", str)
    per_width: str = _key("1e-6 / w", str)
    prior: Expression = _key(1e-4, *_EXPRESSION)
    size_prior: Expression = _key(1e-3, *_EXPRESSION)
    sound: bool = _key(True, bool)


def recipe_text(kind: str) -> str:
    """The recipe that ships for a kind of model, to be edited.

    Args:
        kind: Such as `"bsim4"`. A kind with no recipe of its own gets the generic one.

    Returns:
        The text of its TOML file.

    Examples:
        >>> from fitting.recipes import recipe_text
        >>> "[[stage]]" in recipe_text("level1")
        True
    """
    folder = resources.files("fitting.recipes")
    return (folder / f"{kind if is_shipped(kind) else GENERIC}.toml").read_text(encoding="utf-8")


@functools.cache
def is_shipped(kind: str) -> bool:
    return any(entry.name == f"{kind}.toml" for entry in resources.files("fitting.recipes").iterdir())


def load_recipe(source: str | os.PathLike[str]) -> Recipe:
    """Read a recipe and check it.

    Args:
        source: A TOML file, or the name of a recipe that ships, such as `"bsim4"`.

    Returns:
        Its settings, rules and stages.

    Raises:
        JaxmosError: If there is no such recipe, or it has an unknown key or a value of the wrong type.

    Examples:
        >>> from fitting.recipes import load_recipe
        >>> load_recipe("bsim4").stages[-1].name
        'final'
    """
    if isinstance(source, str) and is_shipped(source):
        content = recipe_text(source)
    elif Path(source).is_file():
        content = read_text(source)
    else:
        raise JaxmosError(f"There is no recipe {source}. Name a TOML file, or a model such as bsim4.")
    try:
        return _recipe(content, str(source))
    except (tomllib.TOMLDecodeError, JaxmosError) as error:
        raise JaxmosError(f"Recipe {source}: {error}") from None


def recipe_for(kind: str, source: str | os.PathLike[str] | None) -> Recipe:
    """The recipe that the user names, or else the one for this kind of model."""
    return load_recipe(source if source is not None else kind if is_shipped(kind) else GENERIC)


@functools.lru_cache(maxsize=32)
def _recipe(content: str, source: str) -> Recipe:
    table = tomllib.loads(content)
    version = table.pop("format", None)
    if version != FORMAT:
        newer = isinstance(version, int) and version > FORMAT
        raise JaxmosError(f"format {version} needs a newer jaxmos." if newer else f"begin it with format = {FORMAT}.")
    settings, rules, weights = (_table(table.pop(name, {}), f"[{name}]") for name in ("set", "parameters", "weights"))
    stages = table.pop("stage", [])
    if not isinstance(stages, list) or not stages:
        raise JaxmosError("it has no stage. Add a [[stage]] with a list of `free` parameters.")
    return _filled(
        Recipe,
        table,
        "the top level",
        source=source,
        settings={k: _filled(Setting, v if isinstance(v, dict) else {"value": v}, k) for k, v in settings.items()},
        rules={name: _filled(Rule, rule, name) for name, rule in rules.items()},
        stages=tuple(_filled(Stage, stage, f"stage {number}") for number, stage in enumerate(stages, 1)),
        weights=weights,
    )


def _table(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise JaxmosError(f"{place} must be a table, such as {{ start = 0.5 }}.")
    return value


def _filled(kind: type[T], table: Any, place: str, **known: Any) -> T:
    """A dataclass from a TOML table whose every key and type has been checked."""
    types = {f.name: f.metadata["types"] for f in fields(kind) if f.metadata}  # type: ignore[arg-type]
    for key, value in _table(table, place).items():
        if key not in types:
            raise JaxmosError(f"'{key}' is not a key of {place}.{nearest_hint(key, [*types, *known])}")
        if type(value) not in types[key] or not _well_formed(key, value):
            raise JaxmosError(f"{key} = {value!r} is not possible in {place}. See docs/recipes.md.")
        if key in ("when", "select", "mismatch", "start", "otherwise") and isinstance(value, str):
            parse(value)
    return kind(**known, **{key: tuple(value) if isinstance(value, list) else value for key, value in table.items()})


def _well_formed(key: str, value: Any) -> bool:
    if key == "bounds":
        return len(value) == 2 and all(type(item) in _EXPRESSION for item in value)
    if key == "axes":
        return value in ("l", "w", "lw")
    if key in ("points", "steps", "starts"):
        return value > 0
    if key in ("prior", "size_prior", "tolerance", "mismatch"):
        return isinstance(value, str) or value >= 0
    return not isinstance(value, list) or all(isinstance(item, str) for item in value)
