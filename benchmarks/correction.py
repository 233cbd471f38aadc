"""What a learned correction gains on IHP's transistors, and what it costs in a simulator.

python -m benchmarks.correction                      all of the following, in about ten minutes
python -m benchmarks.correction errors [POLARITY]    plain and corrected BSIM4, on sizes left out in three folds
python -m benchmarks.correction circuits NMOS PMOS   a ring and an amplifier, from the --out folders of two fits

The circuits need `.ci/install-oracles`.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import fitting
from benchmarks.cross_validation import folds
from benchmarks.fit_data import IHP, ihp_at_300k
from benchmarks.paths import ROOT

sys.path.insert(0, str(ROOT / "tests"))
from support import circuits

_REPEATS = 3


def show(label: str, results: list[fitting.FitResult], status: str) -> None:
    for name, own in (("plain", [result.plain or result for result in results]), ("corrected", results)):
        errors = pd.concat(result.errors[result.errors["status"] == status] for result in own)
        on, log, gds, gain = errors[["on", "log", "gds", "gain"]].abs().median()
        print(f"{label} {status:9}{name:10} on {on:.2f} %, log {log:.3f}, gds {gds:.1f} %, gain {gain:.1f} %", end="")
        print(f" (90th percentile {errors['gain'].abs().quantile(0.9):.0f} %)", flush=True)


def held_out(polarity: str) -> None:
    """Neither the card nor the network sees the sizes of a fold."""
    data = fitting.read(ihp_at_300k(polarity))
    results = [fitting.fit("bsim4", data, hold_out=fold, correct=True, progress=False) for fold in folds(data)]
    show(polarity, results, "held out")


def in_circuits(nmos: fitting.FitResult, pmos: fitting.FitResult, supply: float = 1.2) -> None:
    """The rings take turns, so that both meet the same load on the machine. Each one's best time counts."""
    pairs = {"plain": (nmos.plain.model, pmos.plain.model)} if nmos.plain and pmos.plain else {}
    pairs["fitted"] = nmos.model, pmos.model
    with tempfile.TemporaryDirectory() as folder:
        files = {name: circuits.written(Path(folder, name), nch=n, pch=p) for name, (n, p) in pairs.items()}
        turns = [
            [circuits.ring(*own, supply, 0.13e-6, 20e-9, 2e-15, 10_000) for own in files.values()]
            for _ in range(_REPEATS)
        ]
        best = [min(rings, key=lambda ring: ring.seconds) for rings in zip(*turns, strict=True)]
        for (name, pair), ring in zip(pairs.items(), best, strict=True):
            simulated, predicted = circuits.common_source(*files[name], supply, *pair, 0.5e-6, 10e-6)
            print(
                f"{name:7} ring: period {ring.period * 1e12:.1f} ps, {ring.iterations} iterations, {ring.seconds:.2f} s"
            )
            print(f"{'':7} gain: {simulated:.5f} in ngspice, {predicted:.5f} in jaxmos")
    if len(best) > 1:
        print(f"The corrected ring takes {best[1].seconds / best[0].seconds:.2f} times as long, on one core.")


def main(part: str | None = None, *words: str) -> None:
    if part == "circuits" and len(words) == 2:
        in_circuits(*map(fitting.FitResult.load, words))
    elif part in (None, "errors") and set(words) <= set(IHP):
        whole = []
        for polarity in words or IHP:
            if part is None:
                whole.append(fitting.fit("bsim4", fitting.read(ihp_at_300k(polarity)), correct=True, progress=False))
                show(polarity, whole[-1:], "fitted")
            held_out(polarity)
        if whole:
            in_circuits(*whole)
    else:
        raise SystemExit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
