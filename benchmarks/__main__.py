"""Run the speed benchmarks, each in a process of its own: `python -m benchmarks [NAME...]`."""

import subprocess
import sys

from benchmarks.paths import ROOT

SPEED = ("evaluation", "passes", "fit_speed", "sweep_scaling", "monte_carlo", "loading", "table")
FITS = ("extraction", "cross_validation", "optimisers", "correction", "levels")
ON_REQUEST = (*FITS, "veriloga", "subcircuits", "noise", "multigate")


def main(names: list[str]) -> None:
    if unknown := set(names) - {*SPEED, *ON_REQUEST}:
        raise SystemExit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(SPEED + ON_REQUEST)}.")
    for name in names or SPEED:
        print(f"\n== {name}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT, check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
