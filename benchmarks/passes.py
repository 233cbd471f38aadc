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

WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "storing values": lambda: mock.patch.object(rewrite, "values_to_store", lambda graph: set()),
    "pieces": lambda: mock.patch.object(dispatch, "_PIECE", np.inf),
    "series": lambda: mock.patch.object(rewrite, "SERIES", {}),
    "the tape": lambda: mock.patch.object(tape, "with_tapes", lambda graph: None),
}


def show(label: str, current: Callable[..., Any], models: list[jaxmos.Model]) -> None:
    jaxmos.clear_caches()
    bias, figures = scattered(10**6), []
    for model in models:
        work = partial(lambda model: current(model, DEVICE, bias).block_until_ready(), model)
        figures += [best_time(work, 1, warm=False), 1e3 * best_time(work, 9)]
    print(f"{label:24}" + "".join(f"{figure:14.1f}" for figure in figures), flush=True)


def main() -> None:
    models = [BSIM4, jaxmos.load(SKY130, NFET)]
    jaxmos.drain_current(jaxmos.models.Level1(), DEVICE, scattered(1))  # XLA starts up
    print(f"{'Without':24}" + "".join(f"{head:>14}" for head in ("BSIM4 first, s", "ns", "SKY first, s", "ns")))
    for name, left_out in WITHOUT.items():
        with left_out():
            show(name, jaxmos.drain_current, models)
    show("everything: plain jit", jax.jit(partial(_drain_current, dtype=np.dtype(float))), models)


if __name__ == "__main__":
    main()
