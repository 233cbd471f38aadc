"""Run the speed benchmarks, each in a process of its own: `python -m benchmarks [NAME...]`."""

import subprocess
import sys

from benchmarks.paths import ROOT

SPEED = ("evaluation", "fit_speed", "sweep_scaling", "monte_carlo", "loading", "table")
ACCURACY = ("extraction", "cross_validation", "levels", "multigate")


def main(names: list[str]) -> None:
    if unknown := set(names) - {*SPEED, *ACCURACY}:
        raise SystemExit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(SPEED + ACCURACY)}.")
    for name in names or SPEED:
        print(f"\n== {name}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT, check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
