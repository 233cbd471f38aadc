"""Caches of traced and compiled code, and the one call that empties them all."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax

_Function = TypeVar("_Function", bound=Callable[..., Any])
_EMPTY: list[Callable[[], None]] = []


def cached(maxsize: int | None = 64) -> Callable[[_Function], _Function]:
    """`functools.lru_cache` for a module's function, which `clear_caches` empties."""

    def decorate(function: _Function) -> _Function:
        remembering: Any = functools.lru_cache(maxsize)(function)
        _EMPTY.append(remembering.cache_clear)
        return remembering

    return decorate


def clear_caches() -> None:
    """Forget all traced and compiled code in this process, JAX's own included.

    As with `jax.jit`, a model's equations are traced once, so a global variable or a helper function that they use
    is read once. Call this after changing one. It also frees the code's memory. The cache on disk needs no clearing.

    Examples:
        >>> import jaxmos
        >>> jaxmos.clear_caches()
    """
    for empty in _EMPTY:
        empty()
    jax.clear_caches()
