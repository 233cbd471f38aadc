"""Limits on a card's values: as NaN under a trace, and as sentences for concrete devices."""

import functools
import operator
from collections.abc import Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxmos._inputs import Device
from jaxmos.numerics import Real


class Limit(NamedTuple):
    """A named value, where it breaks a rule, and the end of the sentence that says so."""

    name: str
    value: Real
    broken: Real
    complaint: str


def nan_where_broken(limits: Iterable[Limit]) -> Real:
    """A factor: NaN where any limit is broken, and 1 elsewhere."""
    return jnp.where(functools.reduce(operator.or_, (limit.broken for limit in limits), False), jnp.nan, 1.0)


def sentences(limits: Iterable[Limit], device: Device | None = None) -> list[str]:
    """One sentence for each broken limit, about the first size that breaks it."""
    found, sizes = [], () if device is None else (device.w, device.l)
    for limit in limits:
        if limit.broken is not False and np.count_nonzero(limit.broken):
            broken, *numbers = np.broadcast_arrays(limit.broken, limit.value, *sizes)
            value, *size = (number.flat[np.argmax(broken)] for number in numbers)
            where = " (at w={:g}, l={:g})".format(*size) if size else ""
            found.append(f"{limit.name} = {value:g} {limit.complaint}{where}.")
    return found
