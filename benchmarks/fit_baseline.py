"""The usual way to fit a card: SciPy's `least_squares` with finite differences, driving ngspice.

It gets the start, the parameters and the bounds of our own recipe. Its residuals are ln(|Id| + floor/10), with
three times the weight where the transistor is on. Each evaluation is one ngspice run, with one DC sweep a curve.
"""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

import jaxmos
from fitting._assess.scores import drain_errors
from fitting._plan.samples import ON_SHARE, Sample
from fitting._solve.objective import Objective

_ON_WEIGHT = 3.0
_DIFFERENCE = 1e-5  # of a parameter's range; ngspice's results are not smooth on a much finer scale


class Step(NamedTuple):
    """The state after one evaluation."""

    seconds: float
    runs: int
    on: float
    log: float


class _Reached(Exception):
    pass


def scipy_with_ngspice(objective: Objective, sample: Sample, floor: float, goal: tuple[float, float]) -> list[Step]:
    """Every evaluation, until the on and log errors both meet `goal` or SciPy stops."""
    measured, biased, steps = np.abs(sample["id"]), sample.biased, []
    weight = np.where(measured >= ON_SHARE * sample["largest"], _ON_WEIGHT, 1.0) * biased * (measured >= floor)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / ".spiceinit").write_text("set ngbehavior=hsa\nset num_threads=1\nset numdgt=15\nset appendwrite\n")
        (folder / "deck.cir").write_text("\n".join(_deck(sample, objective.start.name)))

        def residuals(x: np.ndarray) -> np.ndarray:
            current = _simulated(objective.model_at(x), folder, len(sample))
            steps.append(Step(time.perf_counter() - began, len(steps) + 1, *drain_errors(sample, current, floor)))
            if steps[-1].on <= goal[0] and steps[-1].log <= goal[1]:
                raise _Reached
            return weight * np.log((np.abs(current) + floor / 10) / (measured + floor / 10))

        began = time.perf_counter()
        try:
            # Shifted to lie between 1 and 2, so that SciPy's relative step is the same for every parameter.
            start = 1 + np.clip(objective.space.origin, 1e-3, 1 - 1e-3)
            least_squares(lambda x: residuals(x - 1), start, bounds=(1, 2), diff_step=_DIFFERENCE, ftol=1e-4)
        except _Reached:
            pass
    return steps


def _deck(sample: Sample, name: str) -> Iterator[str]:
    yield from ("fit", '.include "model.lib"', ".option reltol=1e-9 abstol=1e-18 vntol=1e-12 gmin=1e-18")
    yield f".temp {sample.device['temp_c']}"
    yield from (f"v{node} {node} 0 0" for node in "dgsb")
    yield f"m1 d g s b {name} w={sample.device['w']} l={sample.device['l']}"
    yield from (".control", "save i(vd)")
    for curve in dict.fromkeys(sample["curve"]):
        own = sample.take(sample["curve"] == curve)
        swept = own["swept"][0]
        first, last = own[swept][[0, -1]]
        step = (last - first) / (len(own) - 1)
        yield from (f"alter v{node} = {own[f'v{node}'][0]}" for node in "dgsb" if f"v{node}" != swept)
        yield from (f"dc {swept} {first} {last + step / 2} {step}", "wrdata out.txt i(vd)")
    yield from (".endc", ".end")


def _simulated(model: jaxmos.Model, folder: Path, points: int) -> np.ndarray:
    out = folder / "out.txt"
    out.unlink(missing_ok=True)
    values = " ".join(f"{name}={value}" for name, value in (*model.given_switches, *model.given.items()))
    (folder / "model.lib").write_text(f".model {model.name} {model.polarity} level=54 {values}\n")
    subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, check=False)
    current = -np.array(out.read_text().split(), float)[1::2] if out.exists() else np.empty(0)
    return current if len(current) == points else np.zeros(points)
