"""Each fitted parameter's interval, and whether the data determine it."""

from collections.abc import Collection
from statistics import NormalDist

import numpy as np
import pandas as pd

from fitting._solve.information import WIDEST_STD, Analysis, on_bound
from fitting._solve.objective import Objective

LEVEL = 0.95
_WIDEST_FACTOR, _LARGEST_EXPONENT = 2.0, 50.0  # for an interval in the logarithm


def tables(
    objective: Objective, x: np.ndarray, analysis: Analysis, frozen: Collection[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The uncertainty table and the covariance, by parameter."""
    space, declared = objective.space, objective.start.declared()
    names, sources, chain = list(space.names), np.array(space.wiring.sources), space.jacobian(x)
    covariance = chain @ analysis.covariance @ chain.T
    value, bounded, held = space.theta(x), on_bound(x)[sources], np.isin(sources, list(frozen))
    std = np.where(bounded | held, np.nan, np.sqrt(np.abs(np.diag(covariance))))
    reach = NormalDist().inv_cdf(0.5 + LEVEL / 2) * std
    logarithmic = np.array([variable.log and not variable.axes for variable, _ in space.coordinates])[sources]
    factor = np.exp(np.minimum(reach / np.where(logarithmic, value, np.inf), _LARGEST_EXPONENT))
    wide = (np.sqrt(np.abs(np.diag(analysis.covariance)))[sources] > WIDEST_STD) | (factor > _WIDEST_FACTOR)
    # Whatever is named among the inseparable groups is not called determined here.
    doubtful = [*analysis.redundant, *(member for group in analysis.groups for member in group)]
    columns = {
        "value": value,
        "unit": [declared[name].unit for name in names],
        "std": std,
        "low": np.where(logarithmic, value / factor, value - reach),
        "high": np.where(logarithmic, value * factor, value + reach),
        "on_bound": bounded,
        "determined": ~(bounded | held | wide | np.isin(sources, doubtful)),
        "frozen": held,
    }
    return pd.DataFrame(columns, index=names), pd.DataFrame(covariance, index=names, columns=names)
