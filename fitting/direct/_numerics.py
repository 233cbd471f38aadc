"""Slopes, lines, crossings and peaks of sampled curves."""

import functools
import math
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from jaxmos._errors import JaxmosError
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE

NAN = math.nan
_P = ParamSpec("_P")
_R = TypeVar("_R")


def quiet(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Let a function reach NaN without NumPy's warnings: that is its answer for a curve that does not suit it."""

    @functools.wraps(function)
    def wrapper(*arguments: _P.args, **options: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*arguments, **options)

    return wrapper


def thermal_voltage(temp_c: float) -> float:
    return BOLTZMANN / ELEMENTARY_CHARGE * (temp_c + 273.15)


def paired(*arrays: ArrayLike) -> list[np.ndarray]:
    """Arrays of one length, without the points at which one of them is not finite."""
    columns = [np.atleast_1d(np.asarray(array, float)) for array in arrays]
    if any(column.shape != (len(columns[0]),) for column in columns):
        shapes = ", ".join(str(column.shape) for column in columns)
        raise JaxmosError(f"The arrays must be one-dimensional and of one length, not of shapes {shapes}.")
    known = np.isfinite(columns).all(axis=0)
    return [column[known] for column in columns]


def ascending(x: ArrayLike, *ys: ArrayLike) -> list[np.ndarray]:
    """A curve in the order of rising x, with the mean of repeated points."""
    first, *others = paired(x, *ys)
    if (first[1:] > first[:-1]).all():
        return [first, *others]
    distinct, position, counts = np.unique(first, return_inverse=True, return_counts=True)
    return [distinct, *(np.bincount(position, y, len(distinct)) / counts for y in others)]


def half_width(x: np.ndarray, span: float) -> int:
    """How many points lie within `span` to each side of a typical one: at least one, and at most fifty."""
    step = np.sort(np.diff(x))[(len(x) - 1) // 2]
    return int(max(min(span / step + 1e-6, (len(x) - 1) // 2, 50), 1))


def parabola_weights(x: np.ndarray, points: np.ndarray, half: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """For each of `points`: its neighbours, and their weights in a derivative of the parabola through them."""
    window = np.clip(points - half, 0, len(x) - 2 * half - 1)[:, None] + np.arange(2 * half + 1)
    reach = (x[window[:, -1]] - x[window[:, 0]])[:, None]
    offset = (x[window] - x[points, None]) / reach
    basis = np.stack([np.ones_like(offset), offset, offset * offset], axis=1)
    return window, order * np.linalg.solve(basis @ basis.mT, basis)[:, order] / reach**order


def line(x: ArrayLike, y: ArrayLike, weight: ArrayLike | None = None) -> tuple[float, float]:
    """Slope and intercept of the least-squares line (G.3, G.4). `weight` multiplies each squared residual."""
    xs, ys, weights = paired(x, y, np.ones(np.shape(x)) if weight is None else weight)
    if len(xs) < 2 or np.ptp(xs) == 0 or not weights.sum() > 0:
        return NAN, NAN
    x_mean, y_mean = np.average(xs, weights=weights), np.average(ys, weights=weights)
    slope = (weights * (xs - x_mean)) @ (ys - y_mean) / (weights @ (xs - x_mean) ** 2)
    return slope, y_mean - slope * x_mean


def root_of_line(x: ArrayLike, y: ArrayLike, weight: ArrayLike | None = None) -> float:
    slope, intercept = line(x, y, weight)
    return -intercept / slope if slope else NAN


def last_rise_through(x: np.ndarray, y: np.ndarray, level: float) -> float:
    """The last x at which y rises through a level. Noise crosses it earlier, if at all."""
    rises = np.flatnonzero((y[:-1] < level) & (y[1:] >= level) & np.isfinite(y[:-1]))
    return float(np.interp(level, y[rises[-1] :][:2], x[rises[-1] :][:2])) if len(rises) else NAN


def peak(x: np.ndarray, y: np.ndarray) -> float:
    """Where y is largest, between samples; NaN if that is at an end."""
    top = int(np.nanargmax(y)) if np.isfinite(y).any() else 0
    if not 0 < top < len(x) - 1:
        return NAN
    around = slice(top - 1, top + 2)
    return root_of_line(middles(x[around]), np.diff(y[around]) / np.diff(x[around]))


def middles(x: np.ndarray) -> np.ndarray:
    return (x[1:] + x[:-1]) / 2


def within(x: ArrayLike, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """A curve's value between its points, and NaN outside them."""
    return np.interp(x, xs, ys, left=NAN, right=NAN) if len(xs) else np.full(np.shape(x), NAN)  # type: ignore[arg-type]


def median(values: ArrayLike) -> float:
    """The median of the finite values; NaN if there is none."""
    (known,) = paired(values)
    return float(np.median(known)) if len(known) else NAN


def least(cost: Callable[[float], float], low: float, high: float) -> float:
    """Where a cost with one minimum is least, by golden sections; NaN if that is at a bound."""
    ratio = (math.sqrt(5) - 1) / 2
    a, b = low, high
    left, right = b - ratio * (b - a), a + ratio * (b - a)
    at_left, at_right = cost(left), cost(right)
    for _ in range(28):
        if at_left < at_right:
            b, right, at_right = right, left, at_left
            left = b - ratio * (b - a)
            at_left = cost(left)
        else:
            a, left, at_left = left, right, at_right
            right = a + ratio * (b - a)
            at_right = cost(right)
    return NAN if a == low or b == high else (a + b) / 2


def misfit(x: np.ndarray, y: np.ndarray) -> float:
    """The sum of squares that the best line leaves."""
    x, y = x - x.sum() / len(x), y - y.sum() / len(y)
    left = y - x * (x @ y) / (x @ x)
    return float(left @ left)
