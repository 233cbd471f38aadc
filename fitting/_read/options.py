"""What the user says about files: the options of `read`, and manifests."""

import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fitting._read.columns import check_columns
from fitting._read.names import polarity_in, terminals_in
from fitting._read.numbers import to_number, to_quantity
from fitting._read.table import CONDITIONS, LAYOUT, VOLTAGES
from fitting._read.units import SIZES, WithUnit
from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._text import read_text

MANIFEST = "manifest.toml"
MANIFEST_FORMAT = 1
KINDS = ("iv", "cv", "junction_iv", "junction_cv")
_NUMBERS = (*CONDITIONS, *LAYOUT, *VOLTAGES, "noise", "compliance")
_CHOICES = {"kind": KINDS, "signs": ("terminal", "magnitudes", "reversed"), "repeats": ("same", "devices")}
_STEPPED = (*VOLTAGES, "w", "l", "temp_c")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,(?:0\d+|\d+ ?[^\d\s,.][^,]*)?")  # `0,05` and `0,5u` are no lists.
_NAMES = (*_NUMBERS, *_CHOICES, "polarity", "transistor", "high", "low", "columns", "skip")


class Steps(NamedTuple):
    """A value for each step of a file. `decimal` is what text such as `1,5` means for a file without two steps."""

    values: tuple[float, ...]
    decimal: float | None = None


def check_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set, each in its standard form."""
    options = {}
    for key, value in given.items():
        name = {"as": "as_"}.get(key.lower(), key.lower())
        if name not in _NAMES:
            raise JaxmosError(f"'{key}' is not something that can be said about a file.{nearest_hint(name, _NAMES)}")
        if value is not None:
            options[name] = _check(name, value)
    return options


def _check(name: str, value: Any) -> Any:
    if name in _STEPPED and (steps := _steps(name, value)):
        return steps if len(steps.values) > 1 else steps.values[0]
    if name in _NUMBERS:
        return _number(name, value)
    if name == "columns":
        if not isinstance(value, Mapping):
            raise JaxmosError("columns must map each header to its meaning, such as {'V1': 'vg'}.")
        return check_columns(value)
    if name == "skip":
        if not isinstance(value, bool):
            raise JaxmosError(f"skip={value!r} is not possible: write true or false.")
        return value
    return _check_word(name, str(value))


def _steps(name: str, value: Any) -> Steps | None:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return Steps(tuple(_number(name, each) for each in value)) if len(value) else None
    if not isinstance(value, str) or "," not in value or _DECIMAL_COMMA.fullmatch(value.strip()):
        return None
    return Steps(tuple(_number(name, each) for each in value.split(",")), to_number(value))


def _number(name: str, value: Any) -> float:
    value = value.item() if getattr(value, "shape", None) == () else value
    number = to_number(value)
    if number is None or not math.isfinite(number):
        raise JaxmosError(f"{name}={value!r} is not a number. Write it like 0.15e-6 or 0.15u.")
    if name in ("noise", "compliance") and number <= 0:
        raise JaxmosError(f"{name}={number:g} is not possible: it must be greater than zero.")
    written = to_quantity(value.replace(",", ".")) if isinstance(value, str) else None
    if name == "temp_c" and written and written.suffix == "k":
        celsius = written.value / 1000 - 273.15
        raise JaxmosError(f"temp_c={value!r} is not in °C. For that many kelvins, give {celsius:g}.")
    return WithUnit(number) if name in SIZES and written and written.suffix else number


def _check_word(name: str, value: str) -> str:
    word: str | None = value
    expected = ", ".join(_CHOICES.get(name, ()))
    if name == "polarity":
        word, expected = polarity_in(value) or polarity_in(f"{value}mos"), "nmos, pmos"
    elif name in ("high", "low"):
        word, expected = terminals_in(value), "g, ds, dsb and the like"
    elif name in _CHOICES:
        word = value.lower() if value.lower() in _CHOICES[name] else None
    if not word:
        raise JaxmosError(f"{name}={value!r} is not known. Use {f'one of {expected}' if expected else 'some text'}.")
    return word


def merge(weaker: Mapping[str, Any], stronger: Mapping[str, Any]) -> dict[str, Any]:
    return {**weaker, **stronger, "columns": {**weaker.get("columns", {}), **stronger.get("columns", {})}}


@dataclass
class Manifest:
    """Options for the files whose names match patterns. Later entries win."""

    path: Path
    entries: list[tuple[str, dict[str, Any]]]
    used: set[str] = field(default_factory=set)

    def options_for(self, file: Path, sheet: str | None = None) -> dict[str, Any]:
        relative = Path(os.path.relpath(file.absolute(), self.path.absolute().parent)).as_posix()
        names = [name.lower() for name in (relative, file.name)]
        names += [f"{name}:{sheet.lower()}" for name in names if sheet is not None]
        options: dict[str, Any] = {}
        for pattern, entry in self.entries:
            # Brackets are common in the names of measurement files, so they stand for themselves.
            wanted = pattern.lower().replace("\\", "/").removeprefix("./").replace("[", "[[]")
            if any(fnmatchcase(name, wanted) for name in names):
                options = merge(options, entry)
                self.used.add(pattern)
        return options

    @property
    def unused(self) -> list[str]:
        return [pattern for pattern, _ in self.entries if pattern not in self.used]


def read_manifest(path: Path) -> Manifest:
    text = read_text(path)
    try:
        content = {key.lower(): value for key, value in tomllib.loads(text).items()}
        version, files = content.pop("format", None), content.pop("files", [])
        if isinstance(version, int) and version > MANIFEST_FORMAT:
            raise JaxmosError(f"it has format {version}, newer than this jaxmos reads. Upgrade jaxmos.")
        if version != MANIFEST_FORMAT:
            raise JaxmosError(f"a manifest must start with `format = {MANIFEST_FORMAT}`.")
        if not isinstance(files, list) or not all(isinstance(entry, dict) and "match" in entry for entry in files):
            raise JaxmosError('each entry must be a [[files]] table with a line such as match = "*.csv".')
        entries = [(str(entry.pop("match")), check_options(entry)) for entry in files]
        return Manifest(path, [("*", check_options(content)), *entries])
    except (tomllib.TOMLDecodeError, JaxmosError) as error:
        raise JaxmosError(f"{path}: {error}") from None
    except RecursionError:
        raise JaxmosError(f"{path}: it is nested too deeply to be a manifest.") from None
