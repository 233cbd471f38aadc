"""A table of dies, and every step from it to a statistical model."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd

from fitting.statistics import _factors, _file, _inference
from fitting.statistics._factors import Components, Factors, Regression
from fitting.statistics._inference import Correlation, require_dies
from jaxmos import JaxmosError
from jaxmos.analysis import Variation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DIES_PER_PARAMETER = 3  # the book's rule of thumb
_TESTS_HAVE_POWER = 20  # dies


class Dies:
    """The parameters of nominally equal dies: a row for each die, and a column for each parameter.

    The methods follow chapter 12 of Arora, MOSFET Models for VLSI Circuit Simulation.
    A parameter that is the same on every die stays in `table`, and takes no part in the statistics.

    Args:
        table: Anything that `pandas.DataFrame` takes, with each parameter in its card's unit.
        notes: Sentences to put first in `notes`.

    Raises:
        JaxmosError: If a value is not a finite number, a name appears twice, or nothing varies. Each method
            also raises it where there are too few dies.

    Examples:
        >>> from fitting.statistics import Dies
        >>> Dies({"vth0": [0.44, 0.45, 0.46]}).variation()
        Variation(σ: vth0=0.01)
    """

    def __init__(self, table: Any, *, notes: Iterable[str] = ()) -> None:
        self.table, self._own_notes = _checked(table), tuple(notes)
        self._varying = self.table.loc[:, self.table.max() - self.table.min() > 1e-13 * self.table.abs().max()]
        if self._varying.empty:
            raise JaxmosError("No parameter differs between the dies. Check that they are different dies.")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a CSV file whose header names the parameters. A column `die` may hold labels."""
        return cls(_file.read(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as a CSV file, which `load` and `jaxmos corners --dies` read."""
        _file.write(self.table, path)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(float_format="{:.4g}".format), *self.notes])

    @property
    def summary(self) -> pd.DataFrame:
        """Each parameter's `mean` and `std`, the 95 % interval of the latter, and Shapiro-Wilk's p.

        A p below 0.05 speaks against a normal (`normal_p`) or a log-normal (`lognormal_p`) distribution.
        """
        return _inference.summary(self._varying)

    @property
    def notes(self) -> tuple[str, ...]:
        """What these dies can and cannot show, one sentence each."""
        dies, parameters = self._varying.shape
        low, high = _inference.sigma_interval(dies)
        notes = [f"With {dies} dies, each true σ lies between {low:.2f} and {high:.2f} times the one found (95 %)."]
        if dies > 2 and parameters > 1:
            notes.append(f"A correlation weaker than {self.correlation().limit:.2f} could be chance (95 %).")
        if dies < _DIES_PER_PARAMETER * parameters:
            notes.append(
                f"{parameters} parameters call for at least {_DIES_PER_PARAMETER * parameters} dies: "
                "do not rely on correlations, factors or corners from these."
            )
        if dies < _TESTS_HAVE_POWER:
            notes.append(
                "So few dies pass the outlier and normality tests unless the fault is gross, and show no 3σ tail."
            )
        if dies > 2 and len(found := self.outliers()):
            listed = ", ".join(f"{row.die} ({row.parameter})" for row in found.itertuples())
            notes.append(f"These are outliers, which `without_outliers` drops: {listed}.")
        if len(skewed := self.summary.query(f"normal_p < {0.05 / parameters}")):
            notes.append(
                f"Corners and Monte Carlo assume normal distributions, unlike those of {', '.join(skewed.index)}."
            )
        if len(constant := self.table.columns.difference(self._varying.columns)):
            notes.append(f"The same on every die: {', '.join(constant)}.")
        return (*self._own_notes, *notes)

    def outliers(self, *, confidence: float = 0.95) -> pd.DataFrame:
        """The values that lie too far from the rest, by Rosner's generalised Grubbs test.

        The book's ±3s rule is not used: among ten dies or fewer no value can lie that far out, and among hundreds
        some always do.

        Args:
            confidence: About the chance that a table of normal values has no outlier.

        Returns:
            Each outlying `die`, its `parameter` and `value`, and its distance from the rest in their `sigmas`.
        """
        return _inference.outliers(self._varying, confidence)

    def without_outliers(self, *, confidence: float = 0.95) -> Self:
        """The dies in which no parameter is an outlier. `confidence` is that of `outliers`."""
        dropped = self.outliers(confidence=confidence)["die"].unique()
        note = [f"Left out as outliers: {', '.join(map(str, dropped))}."] * bool(len(dropped))
        return type(self)(self.table.drop(index=dropped), notes=[*self._own_notes, *note])

    def correlation(self, *, confidence: float = 0.95) -> Correlation:
        """The correlation of each pair of parameters.

        Args:
            confidence: The chance that two independent parameters stay below the limit.

        Returns:
            The coefficients `r`, their `p`, the `limit` of significance, and the `significant` ones.
        """
        return _inference.correlation(self._varying, confidence)

    def components(self) -> Components:
        """The principal components' `variance`, `vectors` and `scores` (12.5-12.9)."""
        return _factors.components(self._varying)

    def factors(self, count: int | None = None) -> Factors:
        """Common factors after varimax rotation (Arora, 12.10 and 12.11).

        Args:
            count: How many. By default, one for each principal component with an eigenvalue of 1 or more.

        Returns:
            Their `loadings`, `communality` and `scores`, and the `principal` parameter of each.
        """
        return _factors.factors(self._varying, count)

    def regression(self, principal: Sequence[str] | None = None, *, quadratic: bool = False) -> Regression:
        """The other parameters as polynomials in a few principal ones (Arora, 12.2 and 12.12).

        Args:
            principal: Those few. By default, the ones that `factors` finds.
            quadratic: Whether to include squares and products.

        Returns:
            The `coefficients`, their `quality`, and a method `predict`.
        """
        chosen = [principal] if isinstance(principal, str) else principal
        return _factors.regression(self._varying, self.factors().principal if chosen is None else chosen, quadratic)

    def variation(self, correlations: Literal["all", "significant", "none"] = "all") -> Variation:
        """The dies' means, standard deviations and correlations, for `propagate`, `monte_carlo` and `corners`.

        Args:
            correlations: Keep "all" of them, the "significant" ones, or "none".

        Returns:
            A normal distribution, whatever `summary` says of normality.
        """
        if correlations not in ("all", "significant", "none"):
            raise JaxmosError(f"correlations={correlations!r} is not known. Use 'all', 'significant' or 'none'.")
        table, matrix = self._varying, None
        if correlations != "none" and (count := table.shape[1]) > 1:
            remedy = "Measure more dies, vary fewer parameters, or set correlations to none."
            require_dies(table, count + 1, f"The covariance of {count} parameters", remedy)
            found = self.correlation()
            matrix = found.r if correlations == "all" else _inference.nearest_possible(found.significant)
        return Variation(table.std(), correlation=matrix, mean=self.table.mean())

    def plot(self, parameters: Sequence[str] | None = None) -> "Figure":
        """Each parameter's histogram, and each pair's scatter with its r. By default, the first six parameters."""
        from fitting.statistics._chart import scatter_matrix

        names = [parameters] if isinstance(parameters, str) else list(parameters or self._varying.columns[:6])
        if not set(names) <= set(self._varying):
            raise JaxmosError(f"Only these parameters vary: {', '.join(self._varying)}. Choose from them.")
        return scatter_matrix(self._varying[names], self.correlation())


def _checked(table: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(table).rename(columns=str).rename_axis("die")
    except (TypeError, ValueError):
        raise JaxmosError("Dies takes a table with a column for each parameter. For a file, use Dies.load.") from None
    for kind, labels in (("parameter", frame.columns), ("die", frame.index)):
        if labels.has_duplicates:
            raise JaxmosError(f"The {kind} '{labels[labels.duplicated()][0]}' appears twice. Give each its own name.")
    require_dies(frame, 2, "A standard deviation")
    numbers = frame.apply(pd.to_numeric, errors="coerce").astype(float)
    for row, column in np.argwhere(~np.isfinite(numbers.to_numpy()))[:1]:
        where = f"{frame.columns[column]} of die {frame.index[row]}"
        raise JaxmosError(
            f"The {where} is '{frame.iat[row, column]}', not a finite number. Correct it, or drop the die."
        )
    return numbers
