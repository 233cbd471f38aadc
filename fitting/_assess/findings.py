"""All that is known of a model on its data: what the report shows, and what a result saves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting._assess.scores import score_table
from fitting._read.dataset import Dataset
from jaxmos import Model


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Findings:
    """A fitted model, and how far it can be trusted.

    Attributes:
        data: All the measurements, those that were left out included.
        prediction: For each point of `data`, the model's `id`, `ig`, `ib` and `capacitance`, and whether it was `used`.
        errors: For each transistor and temperature: `transistor`, `w`, `l`, `m`, `temp_c`, `on` (%), `log` (decades)
            and `status`, which is `fitted`, `held out` or `excluded`. Then `vth` (mV), `swing`, `gds` and `gain` (%),
            which are NaN where the data do not show the figure, and infinite where only the model does not.
        floor: The smallest current that counts towards `log`, in amperes.
        target_errors: The other targets: `target`, `transistor`, `temp_c`, `rms` (%) and `points`.
        uncertainty: For each fitted parameter: `value`, `unit`, `std`, the 95 % interval from `low` to `high`,
            `on_bound`, `determined` and `frozen`.
        covariance: Between the fitted parameters, in their units.
        inseparable: Groups of parameters of which the data fix only a combination.
        defaults: The recipe's parameters that were not fitted, each with the reason.
        soundness: What is unphysical in the model: `check`, `w`, `l`, `temp_c` and `detail`. Empty for a sound one.
        screening: What is doubtful in the data: `transistor`, `reason` and whether it was `excluded`.
        stages: For each stage: `name`, `optimiser`, `parameters`, `points`, `steps`, `loss` and `converged`.
        notes: One sentence for each thing that the fit assumed or noticed. Those of the reader are in `data.notes`.
        interrupted: The fit was stopped, and this is its last finished stage.
    """

    model: Model
    data: Dataset
    prediction: pd.DataFrame
    errors: pd.DataFrame
    floor: float
    target_errors: pd.DataFrame
    uncertainty: pd.DataFrame
    covariance: pd.DataFrame
    inseparable: tuple[tuple[str, ...], ...]
    defaults: dict[str, str]
    soundness: pd.DataFrame
    screening: pd.DataFrame
    stages: pd.DataFrame
    notes: tuple[str, ...]
    interrupted: bool = False

    @property
    def sound(self) -> bool:
        """Whether the model passed every soundness check."""
        return self.soundness.empty

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation coefficients between the fitted parameters."""
        std = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.where(np.outer(std, std) > 0, np.outer(std, std), np.nan)

    @property
    def summary(self) -> pd.DataFrame:
        """For each status, the number of rows in `errors` and their median `on` and `log`."""
        grouped = self.errors.groupby("status", sort=False)
        return grouped.agg(count=("on", "size"), on=("on", "median"), log=("log", "median"))

    def scores(self, status: str | None = None) -> pd.DataFrame:
        """For each of the six errors, the `median`, `p90` and `worst` of its magnitude over the transistors.

        `count` is the number of rows of `errors` behind them, and `failed` that of the rows with no modelled figure.

        Args:
            status: Take only the rows of this status. The default is all that were not excluded.
        """
        own = self.errors["status"]
        return score_table(self.errors[own == status if status else own != "excluded"])
