"""A SKY130 gm/Id table of 20 × 73 × 73 × 9 points with noise: the whole `jaxmos table` command against ngspice.

`python -m benchmarks.table [LENGTHS]`. With fewer than 20 lengths, ngspice's time is scaled up to 20.

The decks are the quickest that we found. One nested DC sweep of one transistor gives the operating points. Noise needs
an analysis for each bias, so each serves 25 transistors at different Vgs. The usual deck, one transistor with a noise
analysis at every point, is several times slower. Results go to binary files, and all cores are kept busy.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.timing import best_time, run_command
from fitting import datasets

CARD, NAME = datasets.library("sky130")[0], "sky130_fd_pr__nfet_01v8"
LENGTHS = (0.15, 0.16, 0.17, 0.18, 0.19, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.5, 2.0, 3.0)
VOLTS, BODY = np.linspace(0, 1.8, 73), np.linspace(0, 0.8, 9)
PROBES = ("id", "vth", "gm", "gmbs", "gds", "cgg", "cgs", "cgd", "cgb", "cdg", "cdd", "css", "capbd", "capbs")
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sweep_deck(length: float) -> str:
    lines = ["table", f'.include "{CARD}"', "vd d 0 0", "vg g 0 0", "vb b 0 0", f"x0 d g 0 b {NAME} w=5 l={length}"]
    lines += [".save " + " ".join(f"@m.x0.m{NAME}[{probe}]" for probe in PROBES), ".control", "set appendwrite"]
    for vsb in BODY:
        lines += [f"alter vb {-vsb:.3f}", "dc vd 0 1.8 0.025 vg 0 1.8 0.025", "write out.raw", "destroy all"]
    return "\n".join([*lines, "quit", ".endc", ".end"])


def noise_deck(length: float, gates: np.ndarray) -> str:
    lines = ["table", f'.include "{CARD}"', "vd d 0 0 ac 1", "vb b 0 0", "h out 0 vd 1"]
    for k, vgs in enumerate(gates):
        lines += [f"vg{k} g{k} 0 {vgs:.3f}", f"x{k} d g{k} 0 b {NAME} w=5 l={length}"]
        lines += [f".save onoise.m.x{k}.m{NAME}.id onoise.m.x{k}.m{NAME}.1overf"]
    lines += [".control", "set appendwrite", "set sqrnoise"]
    for vsb in BODY:
        lines += [f"alter vb {-vsb:.3f}"]
        for vds in VOLTS:
            lines += [f"alter vd {vds:.3f}", "noise v(out) vd lin 1 1 1 1", "write out.raw", "destroy all"]
    return "\n".join([*lines, "quit", ".endc", ".end"])


def simulate(deck: str, marker: bytes, count: int) -> None:
    """Run a deck, whose raw file must name a vector `count` times."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck)
        Path(folder, ".spiceinit").write_text("set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n")
        done = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True)
        written = Path(folder, "out.raw").read_bytes() if Path(folder, "out.raw").exists() else b""
    if written.count(marker) != count:
        raise RuntimeError(f"ngspice did not write every point:\n{done.stderr[-2000:]}")


def run_ngspice(length: float) -> None:
    simulate(sweep_deck(length), b"[gmbs]", len(BODY))
    for gates in np.array_split(VOLTS, 3):
        simulate(noise_deck(length, gates), b".1overf", len(gates) * len(VOLTS) * len(BODY))


def run_jaxmos(folder: str) -> None:
    grid = ["--w", "5u", "--l", ",".join(f"{length}u" for length in LENGTHS), "--vsb", "0:0.8:0.1"]
    grid += ["--vgs", "0:1.8:0.025", "--vds", "0:1.8:0.025", "--out", f"{folder}/nch.mat"]
    run_command(["table", CARD, "--name", NAME, *grid], folder)


def main(count: int = len(LENGTHS)) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_jaxmos(folder)  # Installing with pip compiles the Python sources. Here an untimed run does.
    with tempfile.TemporaryDirectory() as folder:
        cold = best_time(lambda: run_jaxmos(folder), 1, warm=False)
        warm = best_time(lambda: run_jaxmos(folder), 3, warm=False)
    began = time.perf_counter()
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(run_ngspice, LENGTHS[:count]))
    theirs = (time.perf_counter() - began) * len(LENGTHS) / count
    print(f"{len(LENGTHS) * len(VOLTS) ** 2 * len(BODY):,} points, each side on {CORES} cores")
    print(f"ngspice       {theirs:6.1f} s" + f" (from {count} lengths)" * (count < len(LENGTHS)))
    print(f"jaxmos, cold  {cold:6.1f} s  {theirs / cold:5.1f}×\njaxmos, warm  {warm:6.1f} s  {theirs / warm:5.1f}×")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
