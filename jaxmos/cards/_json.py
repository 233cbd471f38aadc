"""Our own format, for any model. A file names a class, but nothing is imported or run because of it."""

import dataclasses
import importlib
import json
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxmos._catalogue import KINDS, model_class
from jaxmos._errors import JaxmosError
from jaxmos._model import Model
from jaxmos.cards._json_library import library_content, library_from
from jaxmos.cards._json_modules import function_name, function_named, module_content, module_from, subclasses
from jaxmos.cards._library import Library
from jaxmos.cards._modules import is_module
from jaxmos.cards._statements import quoted

FORMAT, VERSION = "jaxmos-model", 1
_EFFECTS = "jaxmos.effects"


def json_text(model: Model) -> str:
    try:
        content = {"format": FORMAT, "version": VERSION, **_model_content(model)}
        return json.dumps(content, indent=1, allow_nan=False) + "\n"
    except JaxmosError:
        raise
    except ValueError:
        raise JaxmosError(f"'{model.name}' holds a value that is not finite. Mend it before saving.") from None


def read_json(text: str, source: str) -> Model:
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise JaxmosError("it is JSON, but not a model that jaxmos saved.")
        if not isinstance(content["version"], int | float):
            raise JaxmosError('its "version" is not a number. Write it, and every other number, without quotes.')
        if content["version"] > VERSION:
            raise JaxmosError(f"it has format version {content['version']}, and this is {VERSION}. Upgrade jaxmos.")
        return _model_from({key: value for key, value in content.items() if key not in ("format", "version")})
    except JaxmosError as error:
        raise JaxmosError(f"{source}: {error}") from None
    except json.JSONDecodeError as error:
        raise JaxmosError(f"{source}, line {error.lineno}: this is not JSON ({error.msg}). Is it cut short?") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else quoted(str(error))
        raise JaxmosError(f"{source} is damaged: {fault}. Save the model again.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise JaxmosError(f"{quoted(key)} is given twice. Keep one.")
        content[key] = value
    return content


def _model_content(model: Model) -> dict[str, Any]:
    cls = model.layout.model_class if isinstance(model, Library) else type(model)
    content = _class_content(cls)
    content |= {"name": model.name, "polarity": model.polarity, "switches": dict(model.given_switches)}
    content["parameters"] = {name: np.asarray(value).tolist() for name, value in model.given.items()}
    if isinstance(model, Library):
        content["library"] = library_content(model, _model_content)
        # At the top, where a release that knows no circuits refuses the entry and does not pass over it.
        content |= {"circuit": content["library"].pop("circuit")} if model.layout.netlist else {}
    elif names := _own_fields(cls):
        content["fields"] = {name: _encoded(getattr(model, name), name) for name in names}
    return content


def _class_content(cls: Any) -> dict[str, Any]:
    """A Verilog-A module is saved as its source, so that the model opens without that folder."""
    if is_module(cls):
        return {"veriloga": cls.saved_source()}
    return {"kind": cls.kind} if _is_built_in(cls) else {"class": cls.__name__, "module": cls.__module__}


def _class_from(content: Mapping[str, Any]) -> type[Model]:
    if "veriloga" in content:
        from jaxmos._veriloga import module_from  # here, since most models need no compiler

        return module_from(content["veriloga"])
    return model_class(content["kind"]) if "kind" in content else _imported_class(content["class"], content["module"])


def _model_from(content: Mapping[str, Any]) -> Model:
    known = {
        "kind",
        "class",
        "module",
        "veriloga",
        "name",
        "polarity",
        "switches",
        "parameters",
        "library",
        "circuit",
        "fields",
    }
    if extra := content.keys() - known:
        raise JaxmosError(f"the entry {quoted(min(extra))} is not known. Remove it.")
    cls = _class_from(content)
    if content["polarity"] not in ("nmos", "pmos") or not isinstance(content["name"], str):
        raise JaxmosError("the polarity must be 'nmos' or 'pmos', and the name must be text.")
    fields = {name: _decoded(content["fields"][name]) for name in _own_fields(cls)}
    # A subclass's own constructor may ask for anything, so its fields are set as they were saved.
    model = object.__new__(cls)._with_fields(polarity=content["polarity"], name=content["name"], **fields)
    given, switches = model._sorted_out({**content["parameters"], **content["switches"]})
    if not all(isinstance(value, int | float | str) for value in switches.values()):
        raise JaxmosError("a switch must be one number or word.")
    model = model._with_fields(given=given, given_switches=tuple(sorted(switches.items())))
    if "library" not in content and "circuit" not in content:
        return model
    circuit = {"circuit": content["circuit"]} if "circuit" in content else {}
    return library_from({**content["library"], **circuit}, model, _model_from)


def _own_fields(cls: type[Model]) -> list[str]:
    shared = {field.name for field in dataclasses.fields(Model)}
    return [field.name for field in dataclasses.fields(cls) if field.name not in shared]


def _is_built_in(cls: type[Model]) -> bool:
    return isinstance(cls.kind, str) and cls.kind in KINDS and model_class(cls.kind) is cls


def _imported_class(name: str, module: str) -> type[Model]:
    """The class of this name that the program has already defined: the latest in its module, or the only one."""
    if module.startswith(_EFFECTS):
        effects = importlib.import_module(_EFFECTS)
        for export in effects.__all__:
            getattr(effects, export)  # exports load when first used
    named = [cls for cls in subclasses(Model) if cls.__name__ == name and not cls.__module__.startswith("jaxmos.cards")]
    if at_home := [cls for cls in named if cls.__module__ == module]:
        return at_home[-1]
    moved = [cls for cls in named if cls.__module__.startswith("jaxmos.") == module.startswith("jaxmos.")]
    if len({cls.__module__ for cls in moved}) == 1:
        return moved[-1]
    raise JaxmosError(f"it needs the class {quoted(name)} from {quoted(module)}. Import that in Python, then load it.")


def _encoded(value: Any, field: str) -> Any:
    if isinstance(value, Model):
        return {"model": _model_content(value)}
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        numbers = np.asarray(value)
        if (again := np.asarray(numbers.tolist())).dtype == numbers.dtype and again.shape == numbers.shape:
            return {"array": numbers.tolist()}
        return {"typed": [numbers.dtype.name, numbers.shape, numbers.ravel().tolist()]}
    if isinstance(value, eqx.Module):
        return {"module": module_content(value, lambda item: _encoded(item, field))}
    if callable(value):
        return {"function": function_name(value, field)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if type(value) in (tuple, list):
        return {type(value).__name__: [_encoded(item, field) for item in value]}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _encoded(item, field) for key, item in value.items()}}
    raise JaxmosError(
        f"The field '{field}' holds a {type(value).__name__}, which cannot be saved. Use numbers or text."
    )


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "model":
        return _model_from(content)
    if kind == "array":
        return np.asarray(content)
    if kind == "typed":
        return np.array(content[2], content[0]).reshape(content[1])
    if kind in ("module", "function"):
        return module_from(content, _decoded) if kind == "module" else function_named(content)
    if kind == "dict":
        return {key: _decoded(item) for key, item in content.items()}
    return {"tuple": tuple, "list": list}[kind](map(_decoded, content))
