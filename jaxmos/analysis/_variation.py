"""A description of how parameters vary, between dies and between neighbouring transistors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxmos._errors import JaxmosError
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos.analysis._points import bins, first_bin, shape_of, take
from jaxmos.analysis._variables import canonical, look_up, require_stateable, require_switched_on, shift

_ROUNDING = 1e-9  # in a correlation coefficient or an eigenvalue of their matrix


class Variation:
    """Normally distributed changes in parameters. Fields of the device and `temp_c` count as parameters.

    Args:
        sigma: Each parameter's standard deviation between dies, in its own unit.
        correlation: Coefficients by pair, as `{("vth0", "u0"): -0.4}`, or a matrix in the order of `sigma`.
        covariance: In place of those two, a DataFrame labelled by parameter, such as a fit's `covariance`.
        mismatch: Area coefficients A, in the parameter's unit times metres: 4 mV·µm is 4e-9. Each transistor
            varies on its own by A/√(W·L·m). The difference within a pair varies √2 times as much.
        mean: Values to centre on, for parameters that are not to be centred on the model's own.

    Raises:
        JaxmosError: If nothing varies, a spread is negative, or the correlations cannot all hold.

    Examples:
        >>> from jaxmos.analysis import Variation
        >>> Variation({"vth0": 0.02, "u0": 0.001}, correlation={("vth0", "u0"): -0.4}, mismatch={"vth0": 4e-9})
        Variation(σ: vth0=0.02, u0=0.001; mismatch: vth0=4e-09)
    """

    def __init__(
        self,
        sigma: Mapping[str, float] | None = None,
        *,
        correlation: Any = None,
        covariance: pd.DataFrame | None = None,
        mismatch: Mapping[str, float] | None = None,
        mean: Mapping[str, float] | None = None,
    ) -> None:
        if covariance is not None:
            if sigma is not None or correlation is not None:
                raise JaxmosError("Give either covariance, or sigma and correlation, but not both.")
            sigma, correlation = _split(covariance)
        self.sigma, self.mismatch = _numbers("sigma", sigma), _numbers("mismatch", mismatch)
        self.mean = _numbers("mean", mean, signed=True)
        if not self.sigma and not self.mismatch:
            raise JaxmosError("Nothing varies. Give sigma, covariance or mismatch, as in Variation({'vth0': 0.02}).")
        names = list(self.sigma)
        self.correlation = pd.DataFrame(_checked(names, _matrix(names, correlation)), index=names, columns=names)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance between dies, in the parameters' units."""
        sigma = list(self.sigma.values())
        return self.correlation * np.outer(sigma, sigma)

    def __repr__(self) -> str:
        parts = {"σ": self.sigma, "mismatch": self.mismatch}
        listed = {title: ", ".join(f"{n}={v:.3g}" for n, v in values.items()) for title, values in parts.items()}
        return f"Variation({'; '.join(f'{title}: {text}' for title, text in listed.items() if text)})"


def covariance_root(variation: Variation) -> np.ndarray:
    """A matrix that turns independent unit normals into offsets, with a column for each degree of freedom."""
    sigma = np.array(list(variation.sigma.values()))
    varying = np.outer(sigma > 0, sigma > 0)
    eigenvalues, vectors = np.linalg.eigh(variation.correlation.to_numpy(float) * varying)
    kept = eigenvalues > _ROUNDING
    return sigma[:, None] * vectors[:, kept] * np.sqrt(eigenvalues[kept])


def _respelled(variation: Variation, model: Model) -> Variation:
    sigma, mismatch, mean = (
        dict(zip(canonical(model, values), values.values(), strict=True))
        for values in (variation.sigma, variation.mismatch, variation.mean)
    )
    return Variation(sigma, correlation=variation.correlation.to_numpy(), mismatch=mismatch, mean=mean)


def centred(model: Model, device: Device, bias: Bias, variation: Variation) -> tuple[Model, Device, Bias, Variation]:
    """The arguments moved to the variation's mean, and the variation checked against the model."""
    if not isinstance(variation, Variation):
        raise JaxmosError(f"Got a {type(variation).__name__} for a Variation. Write Variation({{'vth0': 0.02}}).")
    shape_of(model, device, bias)
    variation, serving = _respelled(variation, model), first_bin(model, device)
    require_stateable(serving, device, bias, list(variation.sigma | variation.mismatch | variation.mean))
    offsets = {name: mean - _one_value(model, device, bias, name) for name, mean in variation.mean.items()}
    varying = [name for name, spread in [*variation.sigma.items(), *variation.mismatch.items()] if spread]
    require_switched_on(*shift(serving, device, bias, offsets), list(dict.fromkeys(varying)))
    return *shift(model, device, bias, offsets), variation


def _one_value(model: Model, device: Device, bias: Bias, name: str) -> float:
    shape = shape_of(model, device, bias)
    parts = [look_up(*take(own, device, bias, at, shape), name).value.ravel() for own, at in bins(model, device, bias)]
    if np.ptp(values := np.concatenate(parts)):
        raise JaxmosError(
            f"{name} runs from {values.min():g} to {values.max():g} here, so one mean cannot replace it. "
            "Give sizes of one bin, or a Variation without that mean."
        )
    return float(values[0])


def _numbers(title: str, values: Any, *, signed: bool = False) -> dict[str, float]:
    try:
        numbers = {str(name): float(value) for name, value in (() if values is None else values.items())}
    except (AttributeError, TypeError, ValueError):
        raise JaxmosError(f"{title} must give one number for each parameter, as in {{'vth0': 0.02}}.") from None
    for name, value in numbers.items():
        if not np.isfinite(value) or (value < 0 and not signed):
            raise JaxmosError(
                f"The {title} of {name} is {value:g}. It must be finite{' and not negative' * (not signed)}."
            )
    return numbers


def _split(covariance: Any) -> tuple[dict[str, float], np.ndarray]:
    """A covariance as standard deviations and correlations, which do not depend on the parameters' units."""
    if not isinstance(covariance, pd.DataFrame):
        raise JaxmosError("covariance needs names: pandas.DataFrame(matrix, index=names, columns=names).")
    names = list(covariance.columns)
    matrix = _matrix(names, covariance)
    for name, variance, row in zip(names, np.diag(matrix), matrix, strict=True):
        if variance < 0 or (variance == 0 and row.any()):
            raise JaxmosError(
                f"The covariance is not positive semi-definite: {name} has a variance of {variance:g}. Correct its row."
            )
    sigma = np.sqrt(np.diag(matrix))
    divisor = np.where(sigma > 0, sigma, 1.0)
    return dict(zip(names, sigma, strict=True)), matrix / np.outer(divisor, divisor) + np.diag(sigma == 0)


def _matrix(names: list[str], entries: Any) -> np.ndarray:
    if entries is None or isinstance(entries, Mapping):
        return _from_pairs(names, entries or {})
    if isinstance(entries, pd.DataFrame):
        if not len(entries) == len(set(names)) or not set(entries.index) == set(entries.columns) == set(names):
            raise JaxmosError(f"The matrix must have one row and one column for each of {', '.join(map(str, names))}.")
        entries = entries.loc[names, names]
    matrix = np.asarray(entries, float)
    if matrix.shape != (len(names),) * 2 or not np.isfinite(matrix).all():
        raise JaxmosError(f"The matrix must be {len(names)} by {len(names)}, with finite numbers only.")
    return matrix


def _from_pairs(names: list[str], pairs: Mapping[Any, float]) -> np.ndarray:
    matrix, seen = np.eye(len(names)), set()
    for pair, coefficient in pairs.items():
        if not (isinstance(pair, tuple) and len(pair) == len(set(pair) & set(names)) == 2) or frozenset(pair) in seen:
            raise JaxmosError(f"correlation names {pair!r}. Name each pair once, from {', '.join(names)}.")
        seen.add(frozenset(pair))
        first, second = map(names.index, pair)
        matrix[first, second] = matrix[second, first] = coefficient
    return _matrix(names, matrix)


def _checked(names: list[str], matrix: np.ndarray) -> np.ndarray:
    if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-6) or not np.allclose(np.diag(matrix), 1.0):
        raise JaxmosError("The matrix must be symmetric, and one of correlations must have ones on its diagonal.")
    matrix = 0.5 * (matrix + matrix.T)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if names and eigenvalues[0] < -_ROUNDING * len(names):
        weights = np.abs(vectors[:, 0])
        blamed = [name for name, weight in zip(names, weights, strict=True) if weight > 0.3 * weights.max()]
        raise JaxmosError(
            f"The covariance is not positive semi-definite (correlation eigenvalue {eigenvalues[0]:.3g}): "
            f"those among {', '.join(blamed)} cannot all hold. Weaken them."
        )
    return matrix
