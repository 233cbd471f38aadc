"""Keys for caches of compiled code: a digest of what was traced, or of the code that would be."""

import hashlib
import io
import operator
import pickle
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.extend import core

from jaxmos._runtime.graph import body_of

_OURS = ("jaxmos", "fitting")
_TRUSTED = frozenset((*_OURS, "jax", "jaxlib", "jaxtyping", "equinox", "numpy", "lazy_loader", "matplotlib", "rich"))
_STANDARD = frozenset(sys.stdlib_module_names) - {"unittest"}
_EQUATIONS = ("jaxmos.numerics", "jaxmos.physics", "jaxmos._network", "jaxmos._model", "jaxmos._param", "jaxmos.models")
_last_seen: dict[str, Any] = {"modules": 0, "spaces": [], "members": [], "digest": None}


def traced_digest(*programs: core.ClosedJaxpr) -> str:
    """A digest of every operation and every constant. It changes with whatever changes the programs' results."""
    digest = hashlib.sha256()
    for program in programs:
        digest.update(b"|".join(_words(program)))
    return digest.hexdigest()


def _words(item: Any) -> Iterator[bytes]:
    if hasattr(item, "eqns"):
        yield from _words(list(getattr(item, "consts", ())))
        jaxpr = getattr(item, "jaxpr", item)
        numbers: dict[int, int] = {}

        def named(variables: Any) -> Iterator[bytes]:
            for v in variables:
                is_literal = isinstance(v, core.Literal)
                yield np.asarray(v.val).tobytes() if is_literal else b"%d" % numbers.setdefault(id(v), len(numbers))
                yield repr((is_literal, v.aval.shape, v.aval.dtype.name)).encode()

        yield from named([*jaxpr.constvars, *jaxpr.invars])
        for equation in jaxpr.eqns:
            yield equation.primitive.name.encode()
            yield from named([*equation.invars, *equation.outvars])
            body = body_of(equation)
            yield from _words(list(equation.params.items()) if body is None else body)
        yield from named(jaxpr.outvars)
    elif isinstance(item, tuple | list):
        for part in item:
            yield from _words(part)
    elif isinstance(item, jax.Array) or hasattr(item, "__array__"):
        yield np.asarray(item).tobytes()
    elif not (callable(item) or hasattr(item, "call_wrapped")) or "callback" in type(item).__name__.lower():
        # What is passed over are rules for derivatives, which are new objects in each trace.
        yield repr(item).encode()


def loaded_digest() -> str | None:
    """A digest of the built-in models' code as this process holds it. None if any of it is replaced by other code.

    Tracing BSIM4 takes many times as long as a small fit. This takes a fraction of a millisecond if nothing changed.
    """
    last = _last_seen
    members = _members(last["spaces"])
    same = len(members) == len(last["members"]) and all(map(operator.is_, members, last["members"]))
    if not same or last["modules"] != len(sys.modules):
        spaces = _spaces(_EQUATIONS)
        last.update(modules=len(sys.modules), spaces=spaces, members=_members(spaces), digest=_digest_of(spaces))
    return last["digest"]


def own_digest(item: Any) -> str | None:
    """A digest of `item` and of all our loaded code. None if it holds a user's class or function, which may change."""
    pickler = _OwnPickler(content := io.BytesIO())
    pickler.fast = True  # Equal items then give equal bytes, whichever of their parts are one object.
    try:
        pickler.dump(item)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError):
        return None
    code = _digest_of(_spaces(("jaxmos.",)))
    return code and hashlib.sha256(content.getvalue() + code.encode()).hexdigest()


class _OwnPickler(pickle.Pickler):
    def persistent_id(self, item: Any) -> Any:
        if not _is_trusted(item):
            raise pickle.PicklingError
        # A set's order differs from one process to the next.
        return sorted(item) if isinstance(item, set | frozenset) else None


def _spaces(prefixes: tuple[str, ...]) -> list[Any]:
    """The namespaces of these loaded modules and of their classes."""
    modules = [sys.modules[name] for name in sorted(sys.modules) if name.startswith(prefixes)]
    classes = [v for m in modules for v in vars(m).values() if isinstance(v, type) and v.__module__ == m.__name__]
    return [vars(owner) for owner in (*modules, *classes)]


def _members(spaces: list[Any]) -> list[Any]:
    # A notebook's autoreload keeps a function, and changes its code.
    return [v.__code__ if type(v) is types.FunctionType else v for space in spaces for v in space.values()]


def _digest_of(spaces: list[Any]) -> str | None:
    digest = hashlib.sha256()
    for space in spaces:
        for name, member in space.items():
            if name.startswith("__"):
                continue
            if not _is_trusted(member):
                return None
            if isinstance(member, types.FunctionType):
                digest.update(repr((name, _code(member.__code__))).encode())
            elif isinstance(member, int | float | str):
                digest.update(repr((name, member)).encode())
        # The file covers the tables of declarations, and the code above covers a file that changed after its import.
        if (file := space.get("__file__")) and Path(file).is_file():
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()


def _is_trusted(member: Any) -> bool:
    for wrapped in ("__func__", "fget", "func", "fun", "__wrapped__"):
        if not isinstance(member, types.ModuleType) and callable(inner := getattr(member, wrapped, None)):
            return _is_trusted(inner) and (type(member) is not types.FunctionType or _is_known(member))
    return not callable(member) or _is_known(member)


def _is_known(function: Any) -> bool:
    module = getattr(function, "__globals__", {}).get("__name__") or getattr(function, "__module__", None) or "builtins"
    package = module.partition(".")[0]
    return package in _TRUSTED or package in _STANDARD or package.startswith("namedtuple_")


def _code(code: types.CodeType) -> Any:
    constants = [
        _code(c) if isinstance(c, types.CodeType) else sorted(map(repr, c)) if isinstance(c, frozenset) else c
        for c in code.co_consts
    ]
    return code.co_code, code.co_names, constants
