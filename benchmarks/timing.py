"""The time of a call, and the memory of the process."""

import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from benchmarks.paths import RESULTS


def best_time(
    work: Callable[[], Any], repeats: int = 5, *, warm: bool = True, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The least time, by default on the wall clock. With `warm`, a first call that compiles is left out."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def run_command(arguments: Sequence[str | Path], cache: str) -> None:
    """`jaxmos ARGUMENTS` with a user's settings, and with its compiled code in this folder."""
    settings = {name: value for name, value in os.environ.items() if not re.search("CACHE|BYTECODE|THREADS", name)}
    settings |= {"PYTHONPYCACHEPREFIX": str(RESULTS / "bytecode"), "XDG_CACHE_HOME": cache}
    subprocess.run(
        [Path(sys.executable).with_name("jaxmos"), *arguments], env=settings, check=True, capture_output=True
    )


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
