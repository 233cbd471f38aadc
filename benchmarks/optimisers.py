"""Levenberg-Marquardt against optax's optimisers, in a BSIM4 fit of one measured SKY130 transistor."""

import time

import fitting
from benchmarks.fit_data import reference_set

SITE = "8008_11_12"


def main() -> None:
    data = fitting.read(reference_set()[SITE])
    print(f"{'optimiser':10}{'steps':>7}{'on (%)':>8}{'log':>8}{'seconds, with compiling':>25}")
    for optimiser in ("lm", "lbfgs", "adam"):
        began = time.perf_counter()
        result = fitting.fit("bsim4", data, optimiser=optimiser, progress=False)
        (on, log), seconds = result.errors[["on", "log"]].iloc[0], time.perf_counter() - began
        print(f"{optimiser:10}{result.stages['steps'].sum():7}{on:8.2f}{log:8.4f}{seconds:25.1f}", flush=True)


if __name__ == "__main__":
    main()
