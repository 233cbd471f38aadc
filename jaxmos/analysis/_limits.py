"""Limits and counts as users write them."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxmos._errors import JaxmosError

Limits = tuple[Any, Any]


def as_limits(name: str, pair: Any) -> tuple[np.ndarray, np.ndarray]:
    """The ends of (low, high) as arrays, infinite for None."""
    try:
        low, high = pair
        low, high = (
            np.asarray(-np.inf if low is None else low, float),
            np.asarray(np.inf if high is None else high, float),
        )
        in_order = bool((low <= high).all())
    except (TypeError, ValueError):
        in_order = False
    if not in_order:
        raise JaxmosError(
            f"The limits of {name} are {pair!r}. Give (low, high) in that order, with None for an open end."
        )
    return low, high


def require_whole(least: int, **counts: Any) -> None:
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < least:
            raise JaxmosError(f"{name}={count!r} must be a whole number of at least {least}.")


def free_memory() -> float:
    """The bytes that can be had without swapping."""
    try:
        return 1024.0 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    except (OSError, IndexError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else float("inf")
