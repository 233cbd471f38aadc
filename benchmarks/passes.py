"""What each pass of the runtime earns: the time of SKY130's current with that pass left out, and with plain `jit`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any
from unittest import mock

import jax
import numpy as np

import jaxmos
from benchmarks.evaluation import BSIM4, DEVICE, NFET, SKY130, scattered
from benchmarks.timing import best_time
from jaxmos._evaluate import _drain_current
from jaxmos._runtime import dispatch, rewrite, tape

PLAIN = "everything: plain jit"
WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "storing values": lambda: mock.patch.object(rewrite, "values_to_store", lambda graph: set()),
    "pieces": lambda: mock.patch.object(dispatch, "_PIECE", np.inf),
    "series": lambda: mock.patch.object(rewrite, "SERIES", {}),
    "the tape": lambda: mock.patch.object(tape, "with_tapes", lambda graph: None),
    PLAIN: nullcontext,
}


def timed(without: str, models: list[jaxmos.Model]) -> list[float]:
    """For each model, the first call's seconds and a later one's ns for each point."""
    jaxmos.clear_caches()
    bias, figures = scattered(10**6), []
    current = jax.jit(partial(_drain_current, dtype=np.dtype(float))) if without == PLAIN else jaxmos.drain_current
    with WITHOUT[without]():
        for model in models:
            work = partial(lambda model: current(model, DEVICE, bias).block_until_ready(), model)
            figures += [best_time(work, 1, warm=False), 1e3 * best_time(work, 9)]
    return figures


def main() -> None:
    models = [BSIM4, jaxmos.load(SKY130, NFET)]
    jaxmos.drain_current(jaxmos.models.Level1(), DEVICE, scattered(1))  # XLA starts up
    # The rows take turns, so that each meets the same load on the machine.
    best = np.min([[timed(name, models) for name in WITHOUT] for _ in range(4)], axis=0)
    print(f"{'Without':24}" + "".join(f"{head:>14}" for head in ("BSIM4 first, s", "ns", "SKY first, s", "ns")))
    for name, figures in zip(WITHOUT, best, strict=True):
        print(f"{name:24}" + "".join(f"{figure:14.1f}" for figure in figures))


if __name__ == "__main__":
    main()
