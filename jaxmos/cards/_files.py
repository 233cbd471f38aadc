"""The two functions that open and save models."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jax

from jaxmos._errors import JaxmosError, JaxmosWarning
from jaxmos._files import write_text
from jaxmos._model import Model
from jaxmos._text import parse_number, read_text
from jaxmos.cards._json import json_text, read_json
from jaxmos.cards._library import Library
from jaxmos.cards._modules import SUFFIXES, modules_in, only_module
from jaxmos.cards._read import read_spice
from jaxmos.cards._write import Models, spice_name, spice_text

FilePath = str | os.PathLike[str]


def load(
    path: FilePath | Sequence[FilePath],
    name: str | None = None,
    section: str | None = None,
    *,
    params: Mapping[str, float | str] | None = None,
    key: jax.Array | int | None = None,
    pins: Mapping[str, str] | None = None,
    veriloga: FilePath | Sequence[FilePath] = (),
) -> Model:
    """A model from a SPICE library, from a Verilog-A file, or from JSON that `save` wrote.

    Args:
        path: A file, or several SPICE files to read in order.
        name: The subcircuit, model or module, if there is more than one. Where a subcircuit and a model have one
            name, `"model:name"` is the model. `"subcircuit:name"` is a model inside that subcircuit.
        section: The `.lib` section, such as a corner. A lone file `tt.spice` without sections is the section `tt`.
        params: Numbers or expressions that replace the library's `.param` values or a subcircuit's defaults, in the
            library's units.
        key: An integer or a JAX key. It draws one sample of `agauss` and the like, which are nominal without it.
        pins: For pins of a subcircuit, the terminal that each is tied to: "d", "g", "s", "b" or "open".
        veriloga: The Verilog-A files that define the modules which the library's cards name.

    Returns:
        One plain card as its own class, such as `Bsim4`. Bins, a subcircuit or statistics as a `Library`.
        A Verilog-A module with its defaults.

    Raises:
        JaxmosError: A file cannot be read, or holds what is not supported. The message gives the file and the line.

    Examples:
        >>> from pathlib import Path
        >>> import jaxmos
        >>> _ = Path("fets.lib").write_text('''
        ... .lib tt
        ... .param shift=0
        ... .model nch nmos level=1 kp=100u vto={0.5+shift}
        ... .endl
        ... ''')
        >>> model = jaxmos.load("fets.lib", "nch", "tt", params={"shift": 0.25})
        >>> print(model.kind, model.params["vto"])
        level1 0.75
    """
    paths, sources = _paths(path), _paths(veriloga or ())
    if not paths:
        raise JaxmosError("There is no file to load. Name one.")
    modules = [one for one in paths if one.suffix.lower() in SUFFIXES]
    if modules == paths:
        if section is not None or pins:
            raise JaxmosError(f"{paths[0]} is Verilog-A, with no sections and no subcircuit. Leave those out.")
        model = only_module(modules_in(paths), name, paths[0])(**_numbers(params or {}))
    elif len(paths) == 1 and (text := _json_in(paths[0])) is not None:
        model = read_json(text, str(paths[0]))
        if section is not None or params or pins:
            raise JaxmosError(f"{paths[0]} is one saved model, with no sections, .param or pins. Leave those out.")
        if name is not None and name.lower() not in (model.name.lower(), spice_name(model.name).lower()):
            raise JaxmosError(f"{paths[0]} holds {model.name!r}, not {name!r}. Leave the name out.")
    else:
        model = read_spice(
            [one for one in paths if one not in modules],
            name,
            section,
            params or {},
            pins or {},
            modules_in(sources + modules),
        )
    if key is None:
        return model
    if isinstance(model, Library) and model.random_variables:
        return model.sample(key)
    warnings.warn(f"'{model.name}' has no random variable, so the key changes nothing.", JaxmosWarning, stacklevel=2)
    return model


def _paths(given: FilePath | Sequence[FilePath]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given))


def _numbers(params: Mapping[str, float | str]) -> dict[str, Any]:
    """A command line gives a module's parameters as text."""
    numbers = {name: parse_number(value) for name, value in params.items() if isinstance(value, str)}
    return {name: value if numbers.get(name) is None else numbers[name] for name, value in params.items()}


def _json_in(path: Path) -> str | None:
    text = read_text(path)
    return text if path.suffix.lower() == ".json" or text[:1000].lstrip().startswith("{") else None


def save(model: Models | Mapping[str, Models], path: FilePath, *, comment: str = "") -> None:
    """Write a model as JSON (`.json`), as a Verilog-A module (`.va`), or otherwise as a SPICE library.

    Args:
        model: Any model. A SPICE library may also hold a list of them, or a mapping from `.lib` section names to them.
        path: The file. It is replaced only once the new one is complete.
        comment: Text for the top of a SPICE library or a Verilog-A module.

    Raises:
        JaxmosError: The format cannot hold this model. The message names one that can.

    Examples:
        >>> import jaxmos
        >>> typical = jaxmos.models.Level1(vto=0.7, name="nch")
        >>> jaxmos.save({"tt": typical, "ff": typical.replace(vto=0.6)}, "corners.lib")
        >>> print(jaxmos.load("corners.lib", section="ff").params["vto"])
        0.6
    """
    if not isinstance(path, str | os.PathLike):
        raise JaxmosError(f"Got a {type(path).__name__} for the path. The order is model, path.")
    if Path(path).suffix.lower() == ".va":
        from jaxmos._veriloga.write import veriloga_text  # Only this needs the analyses.

        write_text(path, veriloga_text(model, comment))  # type: ignore[arg-type]
    elif Path(path).suffix.lower() != ".json":
        write_text(path, spice_text(model, comment=comment))
    elif isinstance(model, Model) and not comment:
        write_text(path, json_text(model))
    else:
        raise JaxmosError("A JSON file holds one model and no comment. Save each apart, or save a SPICE library.")
