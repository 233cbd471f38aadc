"""Evaluation against ngspice on the same card, the cost of one point, and with `plot`, time against size."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxmos
from benchmarks.paths import RESULTS
from benchmarks.spice_rate import seconds_per_point
from benchmarks.timing import best_time
from fitting import datasets
from jaxmos import Bias, Device, Model, drain_current, operating_point
from jaxmos._evaluate import _drain_current
from jaxmos.cards import spice_text
from jaxmos.models import Bsim3, Bsim4, Surface

SUPPLY = 1.2
DEVICE = Device(w=1e-6, l=0.15e-6)
SKY130, NFET = datasets.library("sky130")[0], "sky130_fd_pr__nfet_01v8"
SIZES = (1, 10**2, 10**3, 10**4, 10**5, 10**6, 10**7)

# Invented cards of a 130 nm kind, with the short-channel terms that a fitted card has.
_SHORT_CHANNEL = dict(
    vth0=0.42, k1=0.5, k2=0.01, dvt0=1.0, dvt1=0.6, eta0=0.08, nfactor=1.3, u0=0.035, ua=3e-10, ub=1e-18, vsat=9e4,
    ags=0.3, rdsw=180.0, pclm=0.9, pdiblc1=0.05, pdiblc2=0.005, lint=1e-8, wint=1e-8, alpha0=1e-6, beta0=18.0,
)  # fmt: skip
BSIM4 = Bsim4(toxe=2.8e-9, agidl=1e-10, dvtp0=1e-8, pdits=0.1, **_SHORT_CHANNEL)
BSIM3 = Bsim3(tox=2.8e-9, **_SHORT_CHANNEL)
SURFACE = Surface(
    tox=2.8e-9, k2=0.03, k2b=0.01, eta=0.05, etab=0.1, etad=0.5, ct=0.15, ctb=0.02, ctd=0.02, ua=0.2, ub=0.1, uc=0.05,
    ucs=0.5, rdsw=400.0, rsg=0.3, rsb=0.1, ksat=1.0, satg=0.2, satb=0.1, alp=0.05, alpg=1.0, agidl=1e-3,
)  # fmt: skip


class Case(NamedTuple):
    """Our work, ngspice's seconds for each point, and the least ratio that is promised."""

    label: str
    function: Callable[..., Any]
    model: Model
    spice: Callable[[], float]
    least: int


def cases() -> list[Case]:
    bsim4, bsim3 = (
        partial(seconds_per_point, spice_text(m), "m{} d g 0 0 nmos w=1u l=0.15u", repeats=1) for m in (BSIM4, BSIM3)
    )
    sky130 = partial(seconds_per_point, f'.include "{SKY130}"', f"x{{}} d g 0 0 {NFET} w=1 l=0.15", repeats=1)
    return [
        Case("BSIM4 current", drain_current, BSIM4, bsim4, 60),
        Case("BSIM3 current", drain_current, BSIM3, bsim3, 20),
        Case("SKY130 current", drain_current, jaxmos.load(SKY130, NFET), sky130, 10),
        Case("surface current", drain_current, SURFACE, bsim4, 30),
        Case("BSIM4 operating point", operating_point, BSIM4, bsim4, 12),
    ]


def scattered(points: int) -> Bias:
    """Each point has its own gate and drain voltage."""
    vg, vd = np.random.default_rng(0).uniform(0, SUPPLY, (2, points))
    return Bias(vg=vg, vd=vd) if points > 1 else Bias(vg=0.9, vd=0.6)


def call(case: Case, points: int) -> Callable[[], Any]:
    bias = scattered(points)
    return lambda: jax.block_until_ready(case.function(case.model, DEVICE, bias))


def best_in_turns(case: Case) -> np.ndarray:
    """ns for each point: ngspice's, and ours concrete, under jit and in float32. Turns give each the same machine."""
    ways = case.function, jax.jit(case.function), partial(case.function, dtype="float32")
    calls = [call(case._replace(function=way), 10**6) for way in ways]
    return np.min([[1e9 * case.spice(), *(1e3 * best_time(work, 3) for work in calls)] for _ in range(3)], axis=0)


def first_gradient(model: Model) -> tuple[float, float]:
    """Seconds for the first `jit(grad)` of one current by the length: ours, and that of the plain equations."""
    seconds = []
    for current in (drain_current, partial(_drain_current, dtype=np.dtype(float))):
        jax.clear_caches()
        slope = jax.jit(jax.grad(lambda l, card, of=current: of(card, Device(w=1e-6, l=l), scattered(1))))
        seconds.append(best_time(lambda slope=slope: slope(0.16e-6, model).block_until_ready(), 1, warm=False))
    return seconds[0], seconds[1]


def median_time(work: Callable[[], Any]) -> float:
    work()
    return float(np.median([best_time(work, 1, warm=False) for _ in range(2000)]))


def plot(all_cases: list[Case]) -> None:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for case in all_cases:
        sizes = SIZES if case.function is drain_current else SIZES[:-1]
        axes.loglog(sizes, [best_time(call(case, size), 3) for size in sizes], "o-", ms=4, label=case.label)
    axes.loglog(SIZES[1:], np.array(SIZES[1:]) * all_cases[0].spice(), "k--", label="ngspice's BSIM4, at its rate")
    axes.set(xlabel="Bias points", ylabel="Time of a compiled call (s)")
    axes.grid(alpha=0.3)
    axes.legend()
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / "time-against-size.png", dpi=110)


def main() -> None:
    print(f"On {jax.devices()[0].device_kind} with JAX {jax.__version__}; 10⁶ scattered points; ns for each point.")
    heads = ("ours", "ngspice", "ratio", "least", "under jit", "float32", "first, s", "one, µs")
    print(f"{'Work':24}" + "".join(f"{head:>10}" for head in heads))
    all_cases = cases()
    for case in all_cases:
        first = best_time(call(case, 10**6), 1, warm=False)
        spice, ours, jitted, single = best_in_turns(case)
        row = ours, spice, spice / ours, case.least, jitted, single, first
        print(f"{case.label:24}" + "".join(f"{x:10.1f}" for x in (*row, median_time(call(case, 1)) * 1e6)), flush=True)
    print("First jit(grad) through SKY130: {:.1f} s, and {:.1f} s untuned.".format(*first_gradient(all_cases[2].model)))
    if "plot" in sys.argv:
        plot(all_cases)


if __name__ == "__main__":
    main()
