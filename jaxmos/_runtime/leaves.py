"""Splitting a pytree into the leaves that are traced and the rest, such as a network's activation function."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmos._errors import JaxmosError

_TRACED = (np.ndarray, float, jax.Array, np.generic)


class Statics(NamedTuple):
    """All of a pytree but its traced leaves. It is hashable, so that compiled code can be kept by it."""

    structure: Any
    others: tuple[tuple[int, type, Any], ...]

    def join(self, traced: Iterable[Any]) -> Any:
        """The pytree, with these as its traced leaves."""
        leaves = list(traced)
        for position, _, leaf in self.others:
            leaves.insert(position, leaf)
        return self.structure.unflatten(leaves)


def is_traced(leaf: Any) -> bool:
    """Arrays and floats are traced. An integer or a flag is not, so that Python's `if` and `range` can use it."""
    return isinstance(leaf, _TRACED)


def split(tree: Any) -> tuple[list[Any], Statics]:
    """The traced leaves, and the rest."""
    leaves, structure = jax.tree.flatten(tree)
    traced = [leaf for leaf in leaves if isinstance(leaf, _TRACED)]
    if len(traced) == len(leaves):
        return traced, Statics(structure, ())
    others = tuple((position, type(leaf), leaf) for position, leaf in enumerate(leaves) if not is_traced(leaf))
    try:
        hash(others)
    except TypeError as error:
        raise JaxmosError(f"A model's fields must hold arrays or hashable values: {error}.") from None
    return traced, Statics(structure, others)
