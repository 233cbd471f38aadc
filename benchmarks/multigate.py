"""The multigate models against finite elements, on random cross-sections that their constants were not fitted to.

`python -m benchmarks.multigate` prints the largest errors. It needs scikit-fem, which the `test` extra installs.
"""

import sys

import numpy as np

from benchmarks.paths import ROOT
from jaxmos.models import DoubleGate, TriGate

sys.path.insert(0, str(ROOT / "tests"))
from support import fin_poisson
from support.fin_poisson import MIDGAP, NI, TEMP_C, VT

SLABS, FINS = 60, 30


def dopings(random: np.random.Generator, count: int, highest: float) -> np.ndarray:
    """In cm⁻³: a fifth are undoped, and the rest are even on a linear scale, where doping matters most."""
    return random.uniform(0, highest, count) * (random.random(count) > 0.2)


def double_gate(random: np.random.Generator) -> str:
    tfin, tox, doping = random.uniform(5, 30, SLABS), random.uniform(0.5, 3, SLABS), dopings(random, SLABS, 3e18)
    drives = np.arange(-0.1, 2.01, 0.03)
    solutions = [fin_poisson.slab(*body, drives, holes=True) for body in zip(tfin, tox, doping, strict=True)]
    surface, centre, charge = np.swapaxes(solutions, 0, 1)
    model = DoubleGate(tfin=tfin[:, None] * 1e-9, tox=tox[:, None] * 1e-9, nbody=doping[:, None], phig=MIDGAP)
    found = model.cross_section(drives, temp_c=TEMP_C)
    holes = 1e21 * NI * np.exp(-centre / VT)  # cm⁻³
    depleted = holes < np.maximum(0.01 * doping[:, None], 1e13)
    errors = (found.surface_potential - surface, found.centre_potential - centre, found.inversion_charge / charge + 1)
    at_surface, at_centre, in_charge = (np.abs(error)[depleted].max() for error in errors)
    return f"surface {1e3 * at_surface:.2f} mV, centre {1e3 * at_centre:.2f} mV, charge {100 * in_charge:.1f} %"


def tri_gate(random: np.random.Generator) -> str:
    tfin, hfin, tox = (random.uniform(*limits, FINS) for limits in ((6, 40), (10, 80), (0.6, 2.5)))
    doping, drives = dopings(random, FINS, 5e18), np.concatenate([np.arange(0.2, 1.2, 0.05), [1.3, 1.5, 1.8]])
    charge = np.array([fin_poisson.fin(*fin, drives)[0] for fin in zip(tfin, hfin, tox, doping, strict=True)])
    sizes = {name: size[:, None] * 1e-9 for name, size in (("tfin", tfin), ("hfin", hfin), ("tox", tox))}
    found = TriGate(**sizes, nbody=doping[:, None], phig=MIDGAP).cross_section(drives, temp_c=TEMP_C)
    above = charge > (3.9 * 8.854e-12 * (tfin + 2 * hfin) / tox * VT / 3)[:, None]
    error = np.log(-found.inversion_charge / charge)
    shift = error / np.gradient(np.log(charge), drives, axis=1)
    in_charge, in_gate = np.abs(np.expm1(error[above])).max(), np.abs(shift[~above]).max()
    return f"charge above threshold {100 * in_charge:.1f} %, gate shift below it {1e3 * in_gate:.1f} mV"


def main() -> None:
    print(f"{SLABS} double gates: {double_gate(np.random.default_rng(0))}", flush=True)
    print(f"{FINS} tri-gates: {tri_gate(np.random.default_rng(1))}")


if __name__ == "__main__":
    main()
