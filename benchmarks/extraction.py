"""The accuracy of `jaxmos fit` on the public measurements, with its time and peak memory.

    python -m benchmarks.extraction [MODEL...] [ROW...]

A model is bsim4, bsim3, surface, or the path of a Verilog-A source.
Each fit is the plain command with an empty cache; the 19 single transistors share one. The errors are those
that the fit reports, which tests/fit/test_public_data.py holds to ngspice's.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.fit_data import IHP, SKY130, ihp_at_300k, reference_files, reference_set
from benchmarks.paths import RESULTS
from fitting import FitResult

MODELS = ("bsim4", "bsim3", "surface")


class Case(NamedTuple):
    """What one command is given, and the files on which it is scored if those are others."""

    paths: Sequence[Path]
    options: Sequence[str] = ()
    scored: Sequence[Path] | None = None


def rows() -> dict[str, list[Case]]:
    return {
        "sky-each": [Case(paths) for paths in reference_set().values()],
        "sky": [Case(reference_files())],
        **{f"ihp-{polarity}": [Case(ihp_at_300k(polarity))] for polarity in IHP},
        **{f"ihp-{polarity}-all": [Case([folder])] for polarity, folder in IHP.items()},
        **{f"ihp-{polarity}-held": [Case(ihp_at_300k(polarity), ("--hold-out", "0.2"))] for polarity in IHP},
        "sky-all": [Case([SKY130], scored=reference_files())],
    }


def run_fit(model: str, case: Case, out: Path, cache: str) -> tuple[float, float]:
    """Seconds and peak gigabytes."""
    command = [Path(sys.executable).with_name("jaxmos"), "fit", *case.paths, "--model", model, "--out", out]
    settings = {name: value for name, value in os.environ.items() if "CACHE" not in name} | {"XDG_CACHE_HOME": cache}
    with tempfile.TemporaryFile("w+") as printed:
        began = time.perf_counter()
        process = subprocess.Popen([*command, *case.options], env=settings, stdout=printed, stderr=printed)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            printed.seek(0)
            raise RuntimeError(printed.read())
    return time.perf_counter() - began, usage.ru_maxrss / 2**20


def score(result: FitResult, case: Case) -> tuple[float, ...]:
    """The median on, log and gain errors, and the 90th percentile of the last."""
    points = result.data.points
    chosen = points["file"].map(lambda file: Path(file).name).isin([path.name for path in case.scored or ()])
    labels = points["transistor"][chosen | (case.scored is None)]
    errors = result.errors.loc[result.errors["transistor"].isin(labels), ["on", "log", "gain"]].abs()
    return *errors.median(), errors["gain"].quantile(0.9)


def remarks(result: FitResult) -> str:
    found, summary, others = [], result.summary, result.target_errors
    if "held out" in summary.index:
        ratio = summary.loc["held out"] / summary.loc["fitted"]
        found.append(f"held out over fitted: on {ratio['on']:.2f}, log {ratio['log']:.2f}")
    for target in ("cv", "junction_cv"):
        if len(rms := others["rms"][others["target"] == target]):
            found.append(f"{target} {np.sqrt(np.mean(rms**2)):.1f} % RMS")
    if excluded := result.screening["transistor"][result.screening["excluded"]].nunique():
        found.append(f"{excluded} excluded")
    return "; ".join(found)


def measure(model: str, row: str, cases: Sequence[Case]) -> str:
    figures, sound, name = [], 0, Path(model).stem
    with tempfile.TemporaryDirectory() as cache:
        for number, case in enumerate(cases):
            out = RESULTS / "extraction" / name / (row if len(cases) == 1 else f"{row}/{number}")
            cost = run_fit(model, case, out, cache)
            result = FitResult.load(out)
            figures.append((*score(result, case), *cost))
            sound += result.sound
    on, log, gain, _, seconds, _ = np.nanmedian(figures, axis=0)  # Not every transistor shows a gain.
    high = np.nanquantile([figure[2] for figure in figures], 0.9) if len(cases) > 1 else figures[0][3]
    peak, passed = max(figure[-1] for figure in figures), f"{sound}/{len(cases)}"
    errors = f"{on:8.2f}{log:8.4f}{gain:7.1f}{high:6.0f}"
    return f"{name:8}{row:15}{errors}{passed:>7}{seconds:9.1f}{peak:7.2f}  {remarks(result)}"


def main(chosen: Sequence[str] = ()) -> None:
    table, models = rows(), (*MODELS, *(name for name in chosen if name.endswith(".va")))
    if unknown := set(chosen) - {*models, *table}:
        raise SystemExit(f"{', '.join(unknown)}: choose from {', '.join([*models, *table])}.")
    print(f"{'model':8}{'data':15}{'on (%)':>8}{'log':>8}{'gain':>7}{'p90':>6}{'sound':>7}{'seconds':>9}{'GB':>7}")
    for model in [name for name in models if name in chosen] or MODELS:
        for row in [name for name in table if name in chosen] or table:
            print(measure(model, row, table[row]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
