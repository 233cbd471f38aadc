"""How fast fits are: the Jacobian, one transistor against SciPy with ngspice, ten times the points, a busy core.

python -m benchmarks.fit_speed [jacobian] [transistor] [points] [busy]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import fitting
import jaxmos
from benchmarks.fit_baseline import scipy_with_ngspice
from benchmarks.fit_data import ihp_at_300k, reference_files, reference_set
from benchmarks.timing import best_time, run_command
from fitting._plan.inputs import checked_weights
from fitting._plan.job import Job, make_job
from fitting._plan.planner import Choices, make_plan
from fitting._solve.loss import Block, rows_for
from fitting._solve.objective import Objective
from fitting.recipes import load_recipe
from jaxmos.models import Bsim4

Row = tuple[str, float, float, str]
"""The work, our seconds, the other side's seconds, and a remark."""

PARAMETERS, POINTS = 70, 20_000
SITES = ("8008_10_11", "8008_4_5", "8392_7_8")  # narrow and short; wide and long; wide and short
SAME_ERROR = 1.05


def prepared(data: fitting.Dataset, model: jaxmos.Model, free: Sequence[str] | None = None) -> tuple[Objective, Job]:
    """What `fit` would set up."""
    job = make_job(model, data, checked_weights())
    plan = make_plan(model, load_recipe("bsim4"), job.facts, Choices(free))
    return Objective(plan.model, plan.space, job.layout, job.quantities), job


def jacobian() -> Iterator[Row]:
    """The whole matrix for one transistor, against 71 calls of `drain_current` on the same card."""
    data = fitting.read(ihp_at_300k("nmos"))
    start = prepared(data, Bsim4())[0]
    plain = {parameter.name for parameter in Bsim4.parameters}
    free = [name for name in (*start.space.names, "toxe", "ndep", "xj") if name in plain][:PARAMETERS]
    # At a1 = 0 BSIM changes branch, and a difference would not be a slope.
    objective, job = prepared(data, start.start.replace(a1=0.01), free)
    model, x, sample, names = objective.start, objective.space.origin, job.fitted[0], objective.space.names
    volts = np.random.default_rng(0).uniform(0, 1.2, (4, POINTS)) * np.array([[1], [1], [0], [-1]])
    block = Block(np.array(list(sample.device.values())), "currents", rows_for(volts), np.ones(POINTS), [])
    device = jaxmos.Device(**{name: value for name, value in sample.device.items() if name != "temp_c"})
    bias = jaxmos.Bias(vd=volts[0], vg=volts[1], vb=volts[3], temp_c=sample.device["temp_c"])
    steps = 1e-7 * np.abs(np.diag(objective.space.jacobian(x)))

    def exact() -> np.ndarray:
        (evaluation,) = objective.evaluate(x, [block])
        return evaluation.chain.T @ evaluation.slopes

    def by_differences() -> np.ndarray:
        here = np.asarray(jaxmos.drain_current(model, device, bias))
        moved = (model.replace(**{name: model.params[name] + h}) for name, h in zip(names, steps, strict=True))
        return (np.array([jaxmos.drain_current(other, device, bias) for other in moved]) - here) / steps[:, None]

    gap = np.abs((exact() - by_differences()) * steps[:, None]).max() / np.abs(exact() * steps[:, None]).max()
    work = f"Jacobian, {len(free)} parameters, {POINTS:,} points"
    yield work, best_time(exact), best_time(by_differences), f"finite differences; they agree to {gap:.0e}"


def command_time(paths: Sequence[Path], cache: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        return best_time(lambda: run_command(["fit", *paths, "--model", "bsim4", "--out", out], cache), 1, warm=False)


def one_transistor(site: str) -> tuple[float, float, float, float, str]:
    """Our seconds compiled, from an empty cache and from a warm one; then SciPy's, and how far it came."""
    paths = reference_set()[site]
    data = fitting.read(paths)
    on, log = fitting.fit(Bsim4, data, progress=False).errors[["on", "log"]].iloc[0]
    compiled = best_time(lambda: fitting.fit(Bsim4, data, progress=False))
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = command_time(paths, cache), min(command_time(paths, cache) for _ in range(2))
    objective, job = prepared(data, Bsim4())
    steps = scipy_with_ngspice(objective, job.fitted[0], job.facts["floor"], (SAME_ERROR * on, SAME_ERROR * log))
    last = steps[-1]
    reached = "reached" if last.on <= SAME_ERROR * on and last.log <= SAME_ERROR * log else "converged at"
    remark = f"{site}: ours {on:.2f} %, {log:.4f}; SciPy {reached} {last.on:.2f} %, {last.log:.4f} in {last.runs} runs"
    return compiled, cold, warm, last.seconds, remark


def transistor() -> Iterator[Row]:
    # Installing with pip compiles the Python sources. Here an untimed run does.
    with tempfile.TemporaryDirectory() as cache:
        command_time(reference_set()[SITES[0]], cache)
    *columns, remarks = zip(*map(one_transistor, SITES), strict=True)
    *ours, theirs = map(np.mean, columns)
    for work, own, remark in zip(
        ("compiled", "command, empty cache", "command, warm cache"), ours, remarks, strict=True
    ):
        yield f"BSIM4 fit of one transistor, {work}", own, theirs, remark


def points() -> Iterator[Row]:
    """Five parameters and ten steps on every point of simulated sweeps."""
    truth, device = Bsim4(vth0=0.45, u0=0.03, k1=0.5, k2=0.0), jaxmos.Device(w=1e-6, l=1e-6)

    def seconds(count: int) -> float:
        vg, vd = np.tile(np.linspace(0, 1.2, 100), count // 100), np.repeat(np.linspace(0.05, 1.2, count // 100), 100)
        noise = 1 + 0.01 * np.random.default_rng(0).normal(size=count)
        current = noise * np.asarray(jaxmos.drain_current(truth, device, jaxmos.Bias(vg=vg, vd=vd)))
        data = fitting.read({"vg": vg, "vd": vd, "id": current, "w": device.w, "l": device.l})
        start, free = truth.replace(vth0=0.4, u0=0.04), ["vth0", "u0", "ua", "vsat", "nfactor"]
        return best_time(lambda: fitting.fit(start, data, free=free, steps=10, progress=False), 3)

    yield f"Fit of {POINTS:,} points", seconds(POINTS), seconds(10 * POINTS), "ten times the points; at most 11"


def busy() -> Iterator[Row]:
    """The whole command on two cores, of which another process keeps one busy, against the free core alone."""
    if not hasattr(os, "sched_setaffinity") or len(allowed := os.sched_getaffinity(0)) < 2:
        return
    ours, taken = sorted(allowed)[:2]

    def seconds(cores: set[int], cache: str) -> float:
        os.sched_setaffinity(0, cores)  # A child process inherits it.
        try:
            return command_time(reference_files(), cache)
        finally:
            os.sched_setaffinity(0, allowed)

    with tempfile.TemporaryDirectory() as cache:
        alone = min(seconds({ours}, cache) for _ in range(3))
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
            try:
                os.sched_setaffinity(other.pid, {taken})
                beside = min(seconds({ours, taken}, cache) for _ in range(2))
            finally:
                other.kill()
    yield "Fit of 19 transistors on one core", alone, beside, "beside a busy core; at most 1.3"


def main(chosen: Sequence[str] = ()) -> None:
    print(f"{'Work':52}{'ours (s)':>10}{'other (s)':>11}{'ratio':>8}")
    for part in (jacobian, transistor, points, busy):
        for work, ours, other, remark in part() if not chosen or part.__name__ in chosen else ():
            print(f"{work:52}{ours:10.4f}{other:11.4f}{other / ours:8.1f}  {remark}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
