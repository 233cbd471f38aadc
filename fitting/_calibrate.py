"""Fitting a few parameters to anything that a model predicts: a threshold transient, lifetimes, a mobility."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from fitting._solve.levenberg import levenberg_marquardt
from fitting._solve.objective import Quadratic
from jaxmos import ConvergenceError, JaxmosError, Model
from jaxmos._inputs import as_real
from jaxmos._trainable import Range, parameter_name

M = TypeVar("M", bound=Model)
_MOST_STEPS, _TOLERANCE = 2000, 1e-10


@dataclass(frozen=True)
class Calibration(Generic[M]):
    """The result of `calibrate`.

    Attributes:
        model: The fitted model.
        values, standard_errors: By parameter. An error is infinite if the data do not determine that parameter.
        rms: The root mean square of the misfit, in the unit of the observations, or in decades with `log=True`.
    """

    model: M
    values: dict[str, float]
    standard_errors: dict[str, float]
    rms: float


def calibrate(
    model: M,
    predict: Callable[[M], Any],
    observed: Any,
    *,
    free: Sequence[str],
    bounds: Mapping[str, tuple[float, float]] | None = None,
    log: bool = False,
) -> Calibration[M]:
    """Fit the `free` parameters so that `predict(model)` matches `observed`, by least squares with exact gradients.

    Use it for what `fit` cannot read: any quantity that a function of the model gives.

    Args:
        model: Its values are where the fit starts.
        predict: From a model to an array shaped as `observed`. JAX must be able to differentiate it.
        observed: The measured values, in the unit of the prediction.
        free: The parameters to fit. There must be fewer than observations.
        bounds: Lowest and highest values by name, in each parameter's own unit, in place of the declared ones.
        log: Compare the logarithms of the magnitudes, for values that span decades.

    Returns:
        The fitted `model`, its `values` with their `standard_errors`, and the `rms` misfit.

    Raises:
        JaxmosError: If a parameter has no bounds, or the prediction has the wrong shape or is not finite at the start.
        ConvergenceError: If the fit does not settle.

    Examples:
        The gain that gives three saturation currents:

        >>> import numpy as np
        >>> import fitting, jaxmos
        >>> device, bias = jaxmos.Device(w=1e-6, l=1e-6), jaxmos.Bias(vg=np.array([1.5, 2.5, 3.5]), vd=5.0)
        >>> found = fitting.calibrate(
        ...     jaxmos.models.Level1(vto=0.5, kp=2e-5),
        ...     lambda model: jaxmos.drain_current(model, device, bias),
        ...     [50e-6, 200e-6, 450e-6],
        ...     free=["kp"],
        ... )
        >>> print(f"{found.values['kp']:.2e}")
        1.00e-04
    """
    names = list(
        dict.fromkeys(parameter_name(model, spelling) for spelling in ([free] if isinstance(free, str) else free))
    )
    limits = {parameter_name(model, spelling): pair for spelling, pair in (bounds or {}).items()}
    if unused := sorted(limits.keys() - set(names)):
        raise JaxmosError(f"Bounds are given for '{unused[0]}', which is not fitted. Free it, or drop its bounds.")
    observed = as_real("observed", observed)
    if not 0 < len(names) < observed.size:
        raise JaxmosError(
            f"{observed.size} observations cannot fit {len(names)} parameters. Free one or more, but fewer."
        )
    if log and not observed.all():
        raise JaxmosError("An observation is zero, which has no logarithm. Leave it out, or drop log=True.")
    own, start = zip(*(_range(model, name, limits.get(name)) for name in names), strict=True)
    ranges = Range(*map(np.array, zip(*own, strict=True)))
    unit = 1.0 if log else float(np.abs(observed).max()) or 1.0

    def misfit(x: Any) -> tuple[Any, Any]:
        predicted = jnp.asarray(predict(model.replace(**dict(zip(names, ranges.value(x, jnp), strict=True)))))
        if predicted.shape != observed.shape:
            raise JaxmosError(f"The prediction has shape {predicted.shape}, but the observations {observed.shape}.")
        error = (jnp.log10(jnp.abs(predicted / observed)) if log else (predicted - observed) / unit).ravel()
        return error, error

    x, jacobian, errors = _minimised(jax.jit(jax.jacfwd(misfit, has_aux=True)), np.array(start))
    values = ranges.value(x)
    spread = _standard_errors(jacobian, errors) * ranges.span * np.where(ranges.log, values, 1.0)
    found, uncertain = (dict(zip(names, array.tolist(), strict=True)) for array in (values, spread))
    return Calibration(model.replace(**found), found, uncertain, unit * float(np.sqrt(np.mean(errors**2))))


def _range(model: Model, name: str, given: tuple[float, float] | None) -> tuple[Range, float]:
    """A parameter's range, and its start as a share of that."""
    parameter, value = model.declared()[name], model.params[name]
    if np.ndim(value):
        raise JaxmosError(f"'{name}' holds an array of values. A fit starts from one.")
    if (pair := given or parameter.bounds_for(model.sign)) is None or not -np.inf < pair[0] < pair[1] < np.inf:
        raise JaxmosError(f"'{name}' needs finite bounds in rising order, such as bounds={{'{name}': (low, high)}}.")
    if parameter.log and pair[0] > 0 and value <= 0:
        value = np.sqrt(pair[0] * pair[1])
    value = float(value if given is None else np.clip(value, *given))
    own = Range.around(value, *pair, parameter.log)
    return own, own.share(value)


def _minimised(linearised: Callable[[Any], Any], start: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coordinates of least misfit, with the Jacobian and the misfit there."""

    def quadratic(x: np.ndarray) -> Quadratic:
        jacobian, errors = map(np.asarray, linearised(x))
        if not np.isfinite(jacobian.sum() + errors.sum()):
            return Quadratic(np.inf, x, np.eye(len(x)))
        return Quadratic(errors @ errors / 2, errors @ jacobian, jacobian.T @ jacobian)

    # A power law may have no finite slope on a bound of zero.
    inside = np.clip(start, 1e-6, 1 - 1e-6)
    found = levenberg_marquardt(quadratic, inside, np.eye(len(start)), steps=_MOST_STEPS, tolerance=_TOLERANCE)
    if not np.isfinite(found.loss):
        raise JaxmosError("The starting model predicts values that cannot be compared: NaN, or zero with log=True.")
    if not found.converged:
        raise ConvergenceError("The fit did not settle. Free fewer parameters, or start nearer.")
    jacobian, errors = map(np.asarray, linearised(found.x))
    return found.x, jacobian, errors


def _standard_errors(jacobian: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """From the scatter about the fit (Arora, MOSFET Models for VLSI Circuit Simulation, 10.58)."""
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    seen = singular > 1e-10 * singular[0]
    variance = errors @ errors / (len(errors) - len(singular))
    spread = np.sqrt(variance * ((directions[seen] / singular[seen, None]) ** 2).sum(axis=0))
    return np.where((np.abs(directions[~seen]) > 1e-6).any(axis=0), np.inf, spread)
