"""The drain's noise from 1 Hz to 10 MHz against ngspice's `.noise`, and the worst relative error of each case.

`python -m benchmarks.noise [--seeds N] [--lib FILE SECTION] [WORD...]` takes random BSIM3 and BSIM4 cards in every
noise mode, and the foundries' subcircuits whose names hold one of the words.
Their junctions' shot noise is left out, since ngspice has none. NumPy runs the equations, to spare compiling them.
"""

import argparse
import itertools
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import jaxmos
from benchmarks.paths import ROOT
from benchmarks.subcircuits import definitions, pruned
from jaxmos._runtime import interpreted

sys.path.insert(0, str(ROOT / "tests"))
from support import bsim3_cards, bsim4_cards, ngspice, noise_bench
from support.bench import Bench
from support.foundries import FOUNDRIES, Foundry, size_of, volts_of
from support.noise_bench import BSIM3, BSIM4, FREQUENCIES, comparable, conducting, with_noise
from support.subcircuits import OPTIONS, bias_of

FLOOR = 3e-34  # A²/Hz, the shot noise of a femtoampere
WRONG_SLOPES = ("ud", "ud1", "vtl", "lambda")  # BSIM4's terms whose derivatives ngspice has wrong
FIRST_SEED = 100  # The tests have those below.
WORDS: tuple[str, ...] = ("pr__nfet_01v8", "pr__pfet_01v8", "g5v0d16v0", "bm02w1p65l0p15", "af02w1p68l0p15")
WORDS += ("nmos_3p3", "pmos_6p0", "nmos_6p0_nat")
our_noise = interpreted(jaxmos.noise)


def worst(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.max(np.abs(ours - theirs) / (theirs + FLOOR)))


def error_of(bench: Bench) -> float:
    ours = comparable(our_noise(*bench.inputs(), FREQUENCIES[:, None, None]).sources)
    return worst(np.moveaxis(ours, 0, -1), noise_bench.theirs(bench, record=False))


def ngspices_slope_error(bench: Bench) -> float:
    """How far its AC conductances, which its noise follows, are from the differences of its own currents."""
    stated, differences = bench.theirs(record=False).g, bench.differenced(False, 1e-4, record=False).g
    return float(np.max(np.abs(stated - differences).max(axis=-1) / (np.abs(differences).max(axis=-1) + 1e-12)))


def random_cards(seeds: int) -> Iterator[tuple[str, float]]:
    modes = [{"noimod": mode} for mode in range(1, 7)]
    modes += [{"tnoimod": thermal, "fnoimod": flicker} for thermal in range(3) for flicker in range(2)]
    for seed, (_, switches) in enumerate(itertools.product(range(seeds), modes), FIRST_SEED):
        if "noimod" in switches:
            # noimod 5 and 6 came with version 3.3.
            version = {"version": "3.3.0"} if switches["noimod"] > 4 else {}
            bench = with_noise(bsim3_cards.random_bench(seed, cards=4, biases=6), seed, BSIM3, **switches, **version)
        else:
            bench = bsim4_cards.random_bench(seed, cards=4, biases=6, resistive=seed % 4 > 1)
            # tnoimod 2 came with version 4.7.
            bench = replace(bench, card=bench.card | {"version": "4.8"}) if switches["tnoimod"] == 2 else bench
            bench = with_noise(bench, seed, BSIM4, **switches)
        # ngspice's noimod 5 and 6 are wrong at negative Vds.
        bench = conducting(bench, either_way=switches.get("noimod", 0) < 5)
        title = f"seed {seed}, {bench.model.kind} {bench.card.get('version', '')}, {switches}"
        if (error := error_of(bench)) > 1e-3 and (slopes := ngspices_slope_error(bench)) > 1e-3:
            kept = {name: value for name, value in bench.card.items() if not name.endswith(WRONG_SLOPES)}
            title += f": {error:.2g}, where ngspice's own slopes are {slopes:.2g} out. Without those terms:"
            error = error_of(replace(bench, card=kept))
        yield title, error


def simulated(library: str, pins: int, line: str, volts: np.ndarray) -> np.ndarray:
    lines = ["noise", library, OPTIONS, f"x1 {' '.join('dgsbbbb'[:pins])} {line}", "h out 0 vd 1"]
    lines += [f"v{pin} {pin} 0 dc {value:.9g} ac 1" for pin, value in zip("dgsb", volts, strict=True)]
    lines += [".noise v(out) vg dec 1 1 1e7", ".control", "set sqrnoise", "run", "setplot noise1"]
    return ngspice.table("\n".join([*lines, "wrdata out.txt onoise_spectrum", "quit", ".endc", ".end"]))[:, 1]


def subcircuits(foundry: Foundry, words: list[str]) -> Iterator[tuple[str, float]]:
    library = definitions(foundry)
    for name, pins in foundry.pin_counts().items():
        if any(word in name for word in words):
            model = foundry.load(name)
            (device, size), volts = size_of(model), volts_of(model)[[0, 1, 3, 5]]
            ours = comparable(our_noise(model, device, bias_of(volts), FREQUENCIES[:, None]).sources)
            theirs = [simulated(pruned(library, name), pins, f"{name} {size}", row) for row in volts]
            yield name, worst(ours.T, np.array(theirs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="sets of four cards in each noise mode")
    parser.add_argument("--lib", nargs=2, metavar=("FILE", "SECTION"), help="another library, such as all of SKY130")
    parser.add_argument("words", nargs="*", default=WORDS)
    arguments = parser.parse_args()
    other = arguments.lib and [Foundry([Path(arguments.lib[0]).resolve()], arguments.lib[1])]
    warnings.simplefilter("ignore")
    foundries = (subcircuits(foundry, arguments.words) for foundry in other or FOUNDRIES.values())
    errors = []
    for title, error in itertools.chain(random_cards(arguments.seeds), *foundries):
        errors.append(error)
        print(f"  {title:64} {error:8.2g}", flush=True)
    print(f"Of {len(errors)} cases, {sum(error <= 1e-3 for error in errors)} are within 1e-3")


if __name__ == "__main__":
    main()
