"""Monte Carlo on the SKY130 card: 10⁵ samples of a 100-point curve, against ngspice's rate for each point."""

import time

import numpy as np

import jaxmos
from benchmarks.spice_rate import seconds_per_point
from benchmarks.timing import peak_gigabytes
from fitting import datasets
from jaxmos import analysis

CARD, NAME = datasets.library("sky130")[0], "sky130_fd_pr__nfet_01v8"
SAMPLES, POINTS = 100_000, 100


def main() -> None:
    model = jaxmos.load(CARD, NAME)
    device, bias = jaxmos.Device(w=1e-6, l=0.15e-6), jaxmos.Bias(vg=np.linspace(0, 1.8, POINTS), vd=1.8)
    variation = analysis.Variation(
        {"vth0": 0.015, "u0": 8e-4, "toxe": 5e-11, "lint": 2e-9, "wint": 5e-9},
        correlation={("vth0", "toxe"): 0.3},
        mismatch={"vth0": 3.356e-9},
    )

    def run(seed: int) -> tuple[float, float]:
        wall, cpu = time.perf_counter(), time.process_time()
        analysis.monte_carlo(model, device, bias, variation, samples=SAMPLES, seed=seed)
        return time.perf_counter() - wall, time.process_time() - cpu

    first, (wall, cpu) = run(0)[0], min(map(run, (1, 2, 3)))
    peak = peak_gigabytes()
    spice = seconds_per_point(f'.include "{CARD}"', f"x{{}} d g 0 0 {NAME} w=1 l=0.15", supply=1.8)
    points = SAMPLES * POINTS
    rows = {
        "First call, with compiling": f"{first:.1f} s",
        "Later calls, with drawing the samples": f"{wall:.2f} s ({cpu:.2f} s of CPU)",
        "jaxmos, each point": f"{1e9 * wall / points:.0f} ns",
        "ngspice, each point, one thread": f"{1e9 * spice:.0f} ns",
        "Ratio of rates": f"{spice * points / wall:.1f} ({spice * points / cpu:.1f} by CPU time)",
        "Peak memory of the process": f"{peak:.2f} GB",
    }
    print(f"{SAMPLES:,} samples of a {POINTS}-point curve of {NAME}")
    for label, value in rows.items():
        print(f"{label:<40}{value}")


if __name__ == "__main__":
    main()
