"""Fitting a model's flicker parameters to measured spectra."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import least_squares

import jaxmos
from jaxmos import Bias, Device, JaxmosError, JaxmosWarning, Model
from jaxmos._errors import nearest_hint

_DECIBELS = 10 / math.log(10)
_OUTLIER = 1.0  # in ln S: a spur that stands further out, such as the mains', counts less and less
_Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, kw_only=True)
class NoiseFit:
    """What `fit_noise` found.

    Attributes:
        model: The model with the fitted values.
        values: Each fitted parameter.
        errors: Their standard errors. One that the spectra do not determine is infinite.
        rms_db: The RMS distance of the model from the spectra, in dB.
    """

    model: Model
    values: dict[str, float]
    errors: dict[str, float]
    rms_db: float


class _Coordinates(NamedTuple):
    """The search's coordinates: the logarithm of a parameter that spans decades, and otherwise its value."""

    log: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def values(self, x: Any, xp: Any = np) -> Any:
        return xp.where(self.log, xp.exp(xp.where(self.log, x, 0.0)), x)


def fit_noise(
    model: Model, device: Device, bias: Bias, frequency: Any, density: Any, *, free: Sequence[str] | None = None
) -> NoiseFit:
    """Fit noise parameters to spectra of the drain current, by least squares on their logarithm.

    Fit the model's currents first, since its noise follows them.

    Args:
        model: Any model with sources of noise.
        device: The size of each point's transistor, in metres.
        bias: Each point's voltages (V) and temperature (°C).
        frequency: Each point's frequency, in Hz. It broadcasts against the device and the bias.
        density: The measured one-sided densities, in A²/Hz. NaN marks a point that is missing.
        free: The parameters to fit. By default, the flicker parameters that the card's switches put to use.

    Returns:
        The fitted model, its parameters with their standard errors, and the error that remains.

    Raises:
        JaxmosError: If the densities are not positive or do not match the points, or a parameter has no effect.

    Examples:
        >>> import fitting
        >>> from jaxmos import Bias, Device, models
        >>> model, device, bias = models.Level1(vto=0.5, tox=1e-8), Device(w=10e-6, l=1e-6), Bias(vg=1.0, vd=1.0)
        >>> result = fitting.fit_noise(model, device, bias, [10.0, 100.0], [1e-19, 1e-20], free=["kf"])
        >>> print(f"{result.values['kf']:.1e}")
        4.6e-31
    """
    measured = _logarithm(density)
    names = _names(model, free)
    coordinates, start = _coordinates(model, names)

    def logarithm(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        changed = model.replace(**dict(zip(names, coordinates.values(x, jnp), strict=True)))
        return (jnp.log(jaxmos.noise(changed, device, bias, frequency).id),) * 2

    with_slopes = jax.jit(jax.jacfwd(logarithm, has_aux=True))

    def evaluate(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes, modelled = map(np.asarray, with_slopes(x))
        try:
            misses = np.broadcast_to(modelled, measured.shape) - measured
        except ValueError:
            raise JaxmosError(f"The densities have shape {measured.shape}, and the points {modelled.shape}.") from None
        kept = ~np.isnan(measured)
        return misses[kept], np.broadcast_to(slopes, (*measured.shape, len(names)))[kept]

    if not np.isfinite(evaluate(start)[0]).all():
        jaxmos.noise(model, device, bias, frequency)  # the model's own complaint says most
        raise JaxmosError("The model has no noise at some of these points. Check that it conducts at each bias.")
    start = _best_decades(evaluate, coordinates, start)
    used = np.abs(evaluate(start)[1]).max(axis=0) > 0
    if not used.any() or (free is not None and not used.all()):
        idle = ", ".join(name for name, acts in zip(names, used, strict=True) if not acts)
        raise JaxmosError(f"{idle}: no effect on this card's noise. Check its noise switches, or free others.")
    x, spread, misses = _descend(evaluate, coordinates, start, used)
    found = coordinates.values(x)
    values = {name: float(value) for name, value, acts in zip(names, found, used, strict=True) if acts}
    errors = dict(zip(values, (spread * np.where(coordinates.log, found, 1.0)[used]).tolist(), strict=True))
    if vague := [name for name, error in errors.items() if math.isinf(error)]:
        message = f"The spectra do not tell {', '.join(vague)} apart. Measure at more biases, or free fewer."
        warnings.warn(message, JaxmosWarning, stacklevel=2)
    rms_db = _DECIBELS * float(np.sqrt(np.mean(misses**2)))
    return NoiseFit(model=model.replace(**values), values=values, errors=errors, rms_db=rms_db)


def _logarithm(density: Any) -> np.ndarray:
    density = np.asarray(density, float)
    if (bad := (density <= 0) | np.isinf(density)).any() or np.isnan(density).all():
        found = f"{density[bad][0]:g}" if bad.any() else "no number"
        raise JaxmosError(f"density holds {found}. Give positive densities in A²/Hz, not decibels.")
    return np.log(density)


def _names(model: Model, free: Sequence[str] | None) -> list[str]:
    declared = model.declared()
    if free is None:
        if not (names := [name for name, parameter in declared.items() if parameter.noise and parameter.bounds]):
            raise JaxmosError(f"Model '{model.name}' marks no flicker parameters. Name them with free=[...].")
        return names
    names = []
    for spelling in [free] if isinstance(free, str) else free:
        if (name := model.canonical_name(spelling) or "") not in declared:
            raise JaxmosError(f"Model '{model.name}' has no parameter '{spelling}'.{nearest_hint(spelling, declared)}")
        names.append(name)
    return list(dict.fromkeys(names))


def _coordinates(model: Model, names: list[str]) -> tuple[_Coordinates, np.ndarray]:
    """The coordinates, and the card's own values in them. A positive parameter without bounds spans decades."""
    rows = []
    for name in names:
        parameter, value = model.declared()[name], model.params[name]
        if np.size(value) != 1:
            raise JaxmosError(f"{name} has several values. Fit one card, such as `model.bin(device)`.")
        value, bounds = float(np.ravel(value)[0]), parameter.bounds_for(model.sign)
        low, high = bounds or (-math.inf, math.inf)
        if (parameter.log and low > 0) or (value > 0 and math.isinf(high)):
            low, high = np.log([low, high] if parameter.log and bounds else [1e-6 * value, 1e6 * value])
            rows.append((True, low, high, np.clip(math.log(value), low, high) if value > 0 else 0.5 * (low + high)))
        else:
            rows.append((False, min(low, value), max(high, value), value))
    log, lows, highs, start = map(np.array, zip(*rows, strict=True))
    return _Coordinates(log, lows, highs), start


def _best_decades(evaluate: _Evaluate, coordinates: _Coordinates, start: np.ndarray) -> np.ndarray:
    """A card's flicker noise may be decades out, and hidden under its thermal noise, where it has no slope."""
    for index in np.flatnonzero(coordinates.log):
        low, high = coordinates.low[index], coordinates.high[index]
        trials = [start, *(np.where(np.arange(len(start)) == index, x, start) for x in np.linspace(low, high, 25))]
        start = min(trials, key=lambda x: np.nan_to_num(np.abs(evaluate(x)[0]).mean(), nan=np.inf))
    return start


def _descend(
    evaluate: _Evaluate, coordinates: _Coordinates, start: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best coordinates, the standard errors of those `used`, and the misses that remain."""
    # Parameters differ by tens of decades, so each is counted in steps that move the spectra alike.
    step = 1 / np.abs(evaluate(start)[1][:, used]).max(axis=0)

    def placed(steps: np.ndarray) -> np.ndarray:
        x = start.copy()
        x[used] += steps * step
        return np.clip(x, coordinates.low, coordinates.high)

    result = least_squares(
        lambda steps: evaluate(placed(steps - 1))[0],
        np.ones(used.sum()),
        lambda steps: evaluate(placed(steps - 1))[1][:, used] * step,
        bounds=tuple(1 + (end - start)[used] / step for end in (coordinates.low, coordinates.high)),
        x_scale="jac",
        loss="soft_l1",
        f_scale=_OUTLIER,
    )
    x = placed(result.x - 1)
    misses, slopes = evaluate(x)
    return x, _standard_errors(misses, slopes[:, used]), misses


def _standard_errors(misses: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    sizes = np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    strengths, directions = np.linalg.eigh((slopes / sizes).T @ (slopes / sizes))
    seen = strengths > 1e-12
    variance = (misses**2).sum() / max(len(misses) - seen.sum(), 1)
    errors = np.sqrt(variance * (directions[:, seen] ** 2 / strengths[seen]).sum(axis=1)) / sizes
    return np.where((np.abs(directions[:, ~seen]) > 1e-3).any(axis=1), np.inf, errors)
