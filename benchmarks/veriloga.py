"""Published Verilog-A models against OpenVAF in ngspice 46: `python -m benchmarks.veriloga [PART...] [--numpy]`.

The parts are speed (the default), ihp, asap7, modules and gradients. They need `.ci/install-oracles`,
and a copy of the public data that `JAXMOS_DATA` names.
With --numpy the comparisons run the traced programs in NumPy, which spares several minutes of compiling.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import jaxmos
from benchmarks.paths import ROOT
from benchmarks.timing import best_time

sys.path.insert(0, str(ROOT / "tests"))
from support import modules, osdi

POINTS = 10**6
COMPILED = "--numpy" not in sys.argv
# What each model's defaults leave out: resistances, leakage, self-heating and the like.
SWITCHED_ON = {
    "bsimcmg": dict(bulkmod=1, igcmod=1, igbmod=1, gidlmod=1, iimod=1, rdsmod=1, rgatemod=1, shmod=1, nfin=4.0),
    "bsimbulk": dict(rdsmod=1, rbodymod=1, rgatemod=3, shmod=1, rth0=0.01, igcmod=1, igbmod=1, gidlmod=1, rsh=5.0),
    "bsimimg": dict(rdsmod=1, shmod=1, rth0=0.01, igcmod=1),
    "ekv": {},
    "asmhemt": dict(rdsmod=1, gatemod=1, rgatemod=1, rshg=1.0),
}


def show(label: str, runs: list[tuple[float, float, float]]) -> None:
    current, conductance, capacitance = np.max(runs, axis=0)
    print(f"{label:28} of the tolerance: I {current:.1e}  G {conductance:.1e}  C {capacitance:.1e}", flush=True)


def ihp() -> None:
    rng = np.random.default_rng(0)
    for name in ("sg13_lv_nmos", "sg13_lv_pmos"):
        for corner in ("mos_tt", "mos_ss", "mos_ff", "mos_sf", "mos_fs"):
            model, text = modules.ihp(name, corner), f'.lib "{modules.IHP}" {corner}'
            show(f"{name} {corner}", [modules.ihp_distances(model, text, rng, rng.uniform(-40, 125), COMPILED)])
        # ngspice cannot be told its draws, so it reads the library as we write it, with ours in place.
        drawn = modules.ihp(name, "mos_tt_mismatch").sample(1)
        with tempfile.TemporaryDirectory() as folder:
            jaxmos.save(drawn, path := Path(folder, "drawn.lib"))
            show(f"{name} mismatch", [modules.ihp_distances(drawn, path.read_text(), rng, 60.0, COMPILED)])


def asap7_card(name: str) -> jaxmos.Model:
    with warnings.catch_warnings(action="ignore"):
        return jaxmos.load(modules.ASAP7, name, veriloga=osdi.SOURCES["bsimcmg"])


def asap7() -> None:
    rng = np.random.default_rng(0)
    for name in re.findall(r"(?m)^\.model (\w+)", modules.ASAP7.read_text()):
        show(name, [modules.asap7_distances(asap7_card(name), rng, rng.uniform(-40, 125), COMPILED)])


def published() -> None:
    for name, switches in SWITCHED_ON.items():
        cls, rng = modules.published(name), np.random.default_rng(0)
        polarity = "pmos" if cls.polarity_parameter else "nmos"
        cards = {"defaults": [cls()] * 3}
        cards["random"] = [cls(polarity, **modules.perturbed(cls, rng) | switches) for _ in range(3)]
        for label, models in cards.items():
            runs = []
            for model in models:
                sizes = dict(w=rng.uniform(1e-6, 5e-6, 8), l=rng.uniform(1e-7, 1e-6, 8))
                point = sizes, modules.random_volts(rng, 8, 1.5, model.sign), rng.uniform(-40, 125)
                oracle = modules.simulated(osdi.SOURCES[name], model, *point)
                runs.append(modules.distances(modules.evaluated(model, *point, COMPILED), oracle))
            show(f"{name}, {label}", runs)


def gradients() -> None:
    device = jaxmos.Device(w=1e-6, l=0.2e-6, ad=3e-13, as_=3e-13, pd=2.7e-6, ps=2.7e-6)
    volts = np.array([[1, 1, 0, 0], [0.05, 0.8, 0, -0.3], [0.8, 0.1, 0, 0], [0.1, 0.9, 0.5, 0], [0.6, -0.5, 0, 0]])
    print("PSP", modules.check_gradients(modules.ihp("sg13_lv_nmos").card(device), device, 1.2 * volts), flush=True)
    print("BSIM-CMG", modules.check_gradients(asap7_card("nmos_rvt"), jaxmos.Device(w=1e-7, l=21e-9), 0.7 * volts))


def own_times() -> None:
    """In a process of its own: loading, the first call, and a later call."""
    began = time.perf_counter()
    model, device = modules.ihp("sg13_lv_nmos"), jaxmos.Device(w=1e-6, l=0.13e-6)
    loaded = time.perf_counter()
    bias = jaxmos.Bias(*np.random.default_rng(0).uniform(0, 1.2, (2, POINTS)))
    first = best_time(lambda: jaxmos.drain_current(model, device, bias), 1, warm=False)
    print(loaded - began, first, best_time(lambda: jaxmos.drain_current(model, device, bias), warm=False) / POINTS)


def spice_time() -> float:
    """ngspice's seconds for each point."""
    lines = [f'.lib "{modules.IHP}" mos_tt', "vd d 0 0", "vg g 0 0"]
    lines += [f"x{number} d g 0 0 sg13_lv_nmos w=1u l=0.13u" for number in range(50)]
    commands = "save i(vd)\ndc vd 0 1.2 0.02 vg 0 1.2 0.02\nrusage time"
    printed = osdi.run("\n".join(lines), commands, [osdi.SOURCES["psp"]])[1]
    return float(re.findall(r"Total analysis time[^=]*=\s*(\S+)", printed)[0]) / 50 / 61**2


def speed() -> None:
    """The two sides take turns, and each one's best time counts."""
    command, turns = [sys.executable, "-m", "benchmarks.veriloga", "own_times"], []
    with tempfile.TemporaryDirectory() as cache:
        for label in ("empty cache", *["later process"] * 3):
            environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
            load, first, later = map(float, subprocess.check_output(command, env=environment, cwd=ROOT).split())
            print(f"IHP NMOS, {label}: load {load:.1f} s, first call on {POINTS:,} points {first:.1f} s")
            turns.append((later, spice_time()))
    ours, theirs = np.min(turns, axis=0)
    print(f"Drain current: {ours * 1e9:.0f} ns a point on {os.cpu_count()} cores; ngspice {theirs * 1e9:.0f} ns on one")
    print(f"Ratio: {theirs / ours:.0f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, own_times, ihp, asap7, gradients)} | {"modules": published}
    for part in [word for word in sys.argv[1:] if word != "--numpy"] or ["speed"]:
        parts[part]()
