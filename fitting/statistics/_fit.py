"""From measurements of many dies to a table of their parameters."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import fitting
from fitting.statistics._dies import Dies
from jaxmos import ConvergenceError

if TYPE_CHECKING:
    from fitting import Dataset
    from jaxmos import Model

_POOR_FIT = 3.0  # times the median error


def fit_dies(model: "Model", datasets: "Dataset | Sequence[Dataset]", *, free: Collection[str], **options: Any) -> Dies:
    """Fit a few parameters to each die, and gather them for statistics.

    Args:
        model: Where each fit starts: best, the fit of a typical die.
        datasets: The measurements of each die. In a single dataset, each transistor is a die.
        free: The parameters that may differ between dies.
        **options: Those of `fitting.fit_many`.

    Returns:
        A row for each die whose fit converged. Its `notes` name the others, and any fit that is doubtful.

    Raises:
        ConvergenceError: If fewer than two fits converge.
    """
    fits = fitting.fit_many(model, datasets, free=free, **options)
    errors = fits.errors
    kept = errors["converged"] & fits.params.notna().all(axis=1)
    if kept.sum() < 2 <= len(kept):
        raise ConvergenceError(
            f"Only {kept.sum()} of {len(kept)} dies' fits converged. Start from a model fitted to one, or free less."
        )
    median = errors["on"][kept].median()
    findings = {
        "Left out, because the fit did not converge": ~kept,
        "A parameter ended on a bound, which hides its true spread": kept & errors["on_bound"],
        f"The on-state error is over {_POOR_FIT:g} times the median": kept
        & (errors["on"] > _POOR_FIT * max(median, 0.1)),
    }
    notes = [f"The dies were fitted to a median on-state error of {median:.2g} %."] if median >= 0 else []
    notes += [f"{text}: {', '.join(map(str, errors.index[rows]))}." for text, rows in findings.items() if rows.any()]
    return Dies(fits.params[kept], notes=notes)
