"""Saving the equinox modules and functions that a model may hold, such as a network and its activation.

They are saved by name, and found again only among what the program has already defined.
"""

import dataclasses
import sys
from collections.abc import Callable, Iterator
from typing import Any

import equinox as eqx

from jaxmos._errors import JaxmosError
from jaxmos._model import Model

_MATHS = ("jax.nn", "jax.numpy", "jaxmos.numerics", "equinox.nn._mlp")


def subclasses(cls: type[Any]) -> Iterator[Any]:
    for subclass in cls.__subclasses__():
        yield subclass
        yield from subclasses(subclass)


def module_content(module: eqx.Module, encoded: Callable[[Any], Any]) -> list[Any]:
    fields = {field.name: encoded(getattr(module, field.name)) for field in dataclasses.fields(module)}
    return [type(module).__module__, type(module).__name__, fields]


def module_from(content: list[Any], decoded: Callable[[Any], Any]) -> eqx.Module:
    home, name, fields = content
    named = [cls for cls in subclasses(eqx.Module) if cls.__name__ == name]
    # Equinox may move a class between its private modules.
    found = [cls for cls in named if cls.__module__ == home] or [c for c in named if c.__module__[:8] == home[:8]]
    if not found:
        raise JaxmosError(f"it needs the class {name!r} from {home!r}. Import that in Python, then load it.")
    module = object.__new__(found[-1])
    for field in dataclasses.fields(module):
        object.__setattr__(module, field.name, decoded(fields[field.name]))
    return module


def function_name(function: Any, field: str) -> list[str]:
    for home, name, member in _functions():
        if member is function:
            return [home, name]
    raise JaxmosError(
        f"The field '{field}' holds a function that cannot be saved by name. Take it from jax.nn or jax.numpy, "
        "or define it at the top level of the module that defines the model."
    )


def function_named(content: list[str]) -> Any:
    for home, name, member in _functions():
        if [home, name] == content:
            return member
    raise JaxmosError(f"it needs the function {content[1]!r} from {content[0]!r}. Import that in Python, then load it.")


def _functions() -> Iterator[tuple[str, str, Any]]:
    """JAX's maths, and the functions defined beside a user's model. A file must not be able to name any other."""
    own = dict.fromkeys(cls.__module__ for cls in subclasses(Model) if not cls.__module__.startswith("jaxmos."))
    for home in (*_MATHS, *own):
        for name, member in vars(sys.modules[home]).items() if home in sys.modules else ():
            is_maths = home in _MATHS and not name.startswith(("save", "load", "from"))
            if callable(member) and (is_maths or getattr(member, "__module__", None) == home):
                yield home, name, member
