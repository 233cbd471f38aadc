"""All that is known of a model on its data: what the report shows, and what a result saves."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from fitting._assess.scores import score_table
from fitting._assess.verdict import LIMITS, PASSED, Verdict, judge
from fitting._plan.samples import samples_of
from fitting._read.dataset import Dataset
from fitting._solve.ranges import Range
from jaxmos import Model

CHECKED = "checked"
"""The status of a transistor on which a card is only scored."""
DETERMINED, NOT_DETERMINED, ON_BOUND, FROZEN = "determined", "not determined", "on a bound", "frozen"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Findings:
    """A fitted model, and how far it can be trusted.

    Attributes:
        data: All the measurements, those that were left out included.
        prediction: For each point of `data`, the model's `id`, `ig`, `ib` and `capacitance`, and whether it was `used`.
        errors: For each transistor and temperature: `transistor`, `w`, `l`, `m`, `temp_c`, `on` (%), `log` (decades)
            and `status`, which is `fitted`, `held out`, `checked` or `excluded`. Then `vth` (mV), `swing`, `gds` and
            `gain` (%), which are NaN where the data do not show them, and infinite where only the model does not.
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
        guessed: The parameters that hold a rule of thumb, since the data do not tell them.
        limits: For each error that the verdict judges, the largest median that passes.
        mismatch: Each fitted transistor's offsets from the nominal model: `transistor`, `w`, `l`, `area` (m²), `vth`
            (mV, positive if it is harder to turn on) and `beta` (% of its current). Empty if no stage allowed for them.
        pelgrom: From those, the coefficients of a pair's mismatch: `vth` in mV·µm and `beta` in %·µm.
        plain: If the model has a learned correction, the result without it.
        correction: Empty unless one was asked for. Its training `steps`, which are 0 if none was kept. Otherwise also
            the loss on sizes `left_out` as a share of the plain model's, the `lowest` and the `highest` factor at the
            measured points, and the `typical` change of a current there, in percent.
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
    guessed: tuple[str, ...] = ()
    limits: dict[str, float] = field(default_factory=LIMITS.copy)
    mismatch: pd.DataFrame = field(default_factory=pd.DataFrame)
    pelgrom: dict[str, float] = field(default_factory=dict)
    plain: Self | None = None
    correction: dict[str, float] = field(default_factory=dict)

    @property
    def sound(self) -> bool:
        """Whether the model passed every soundness check."""
        return self.soundness.empty

    @property
    def verdict(self) -> Verdict:
        """The `outcome`, which is `passed`, `failed` or `incomplete`, its `reasons`, and the `worst` size."""
        return judge(self.errors, self.soundness, self.limits, self.notes)

    @property
    def passed(self) -> bool:
        """Whether the model is sound, and every error is known and within its limit."""
        return self.verdict.outcome == PASSED

    @property
    def flags(self) -> pd.Series:
        """For each fitted parameter, one of `determined`, `not determined`, `on a bound` and `frozen`."""
        table = self.uncertainty
        cases = [table[name].to_numpy(bool) for name in ("on_bound", "frozen", "determined")]
        return pd.Series(np.select(cases, [ON_BOUND, FROZEN, DETERMINED], NOT_DETERMINED), table.index, object)

    @property
    def guesses(self) -> list[str]:
        """Each guessed parameter with its value, as `name=value`."""
        given = (self.plain or self).model.given
        return [f"{name}={float(given[name]):.3g}" for name in self.guessed if name in given]

    @property
    def measured(self) -> Range | None:
        """The sizes, biases and temperatures of the transistor sweeps that were used; None if there are none."""
        used = self.prediction["used"].to_numpy(bool)
        samples = samples_of(self.data, self.model, np.ones(len(used)), used) if len(used) else []
        return Range.of([sample.take(used[sample.rows]) for sample in samples if used[sample.rows].any()])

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

        Args:
            status: Take only the rows of this status. The default is all that were not excluded.

        Returns:
            A row for each error, in its own unit. The column `count` is the number of rows of `errors` behind it, and
            `failed` the number for which the model gives no figure.
        """
        own = self.errors["status"]
        return score_table(self.errors[own == status if status else own != "excluded"])
