"""How well one card predicts sizes that it was not fitted to, by three-fold cross-validation.

python -m benchmarks.cross_validation [MODEL [RECIPE]]
"""

import sys

import pandas as pd

import fitting
from benchmarks.fit_data import IHP, ihp_at_300k, reference_files

FOLDS = 3


def folds(data: fitting.Dataset) -> list[list[str]]:
    """Transistors in groups of whole sizes. Every size is in one, so some are predicted from outside."""
    transistors = data.points.groupby("transistor")[["w", "l"]].first()
    shuffled = transistors.drop_duplicates().sample(frac=1, random_state=0)
    return [transistors.reset_index().merge(shuffled[k::FOLDS])["transistor"].tolist() for k in range(FOLDS)]


def main(model: str = "bsim4", recipe: str | None = None) -> None:
    print(f"{'on, log, gain':14}{'fitted':>24}{'held out':>24}")
    for name, paths in {"sky": reference_files(), **{f"ihp-{own}": ihp_at_300k(own) for own in IHP}}.items():
        data = fitting.read(paths)
        fits = (fitting.fit(model, data, recipe=recipe, hold_out=fold, progress=False) for fold in folds(data))
        errors = pd.concat(fit.errors for fit in fits)
        medians = errors[["on", "log", "gain"]].abs().groupby(errors["status"]).median().loc[["fitted", "held out"]]
        figures = "".join(f"{on:6.2f} %{log:8.4f}{gain:6.1f} %" for on, log, gain in medians.to_numpy())
        print(f"{name:14}{figures}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
