"""The noise of a sampled curve, and slopes that are taken over as long a stretch as that noise needs.

On a clean curve every function here keeps to the shortest stretch, so it costs no resolution.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fitting.direct._numerics import NAN, half_width, parabola_weights

SURE = 4.0
"""A difference of this many standard errors is taken as real. Hundreds of stretches are tried, so it must be large."""
_OUTLYING = 6.0  # times the median size, which is four standard deviations
_FEWEST_DIFFERENCES = 6
_WIDEST = 50  # points to each side of a parabola
_GROWTH = 1.5


class Noisy(NamedTuple):
    """A curve in the order of rising x, with the RMS noise of each point."""

    x: np.ndarray
    y: np.ndarray
    noise: np.ndarray


class Stretches(NamedTuple):
    """Least-squares lines over runs of neighbouring points: slope, its standard error, and the mean point."""

    slope: np.ndarray
    error: np.ndarray
    x: np.ndarray
    y: np.ndarray


def cleaned(x: np.ndarray, y: np.ndarray) -> Noisy:
    """An ascending curve with its noise, and with each lone wild point put back in line with its neighbours."""
    noise = noise_of(x, y)
    return Noisy(x, _without_spikes(x, y, noise), noise)


def noise_of(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each point's RMS noise: the larger of a constant and a share of its value, both from fourth differences."""
    if len(x) < _FEWEST_DIFFERENCES + 4:
        return np.zeros(len(x))
    window = np.arange(len(x) - 4)[:, None] + np.arange(5)
    at = x[window]
    weights = 1 / (at[:, :, None] - at[:, None, :] + np.eye(5)).prod(axis=2)
    misses = (weights * y[window]).sum(axis=1) / np.sqrt((weights**2).sum(axis=1))
    size = np.abs(y[2:-2])
    order = np.argsort(size, kind="stable")
    large = np.sort(order[-max(int(np.count_nonzero(size > 0.1 * size.max())), _FEWEST_DIFFERENCES) :])
    # Noise changes the sign of a fourth difference four times in five. The curve's own shape hardly ever does.
    if 3 * np.count_nonzero(misses[large][1:] * misses[large][:-1] < 0) < len(large) - 1:
        return np.zeros(len(x))
    share = _robust_rms(misses[large] / np.maximum(size[large], 1e-300))
    constant = min(_robust_rms(misses[order[: len(order) // 3 + 1]]), _robust_rms(misses[large]))
    return np.maximum(constant, share * np.abs(y))


def _robust_rms(values: np.ndarray) -> float:
    """The RMS without the outliers, raised by its own uncertainty: too small an estimate does the more harm."""
    sizes = np.sort(np.abs(values))
    kept = sizes[sizes <= _OUTLYING * sizes[len(sizes) // 2]]
    return np.sqrt(kept @ kept / len(kept)) * (1 + 1.5 / np.sqrt(len(kept)))


def _without_spikes(x: np.ndarray, y: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """A wild point makes one chord too steep and the next too flat, which no bend or corner does."""
    if len(x) < 7:
        return y
    step = np.diff(x)
    slope = np.diff(y) / step
    around = np.clip(np.arange(len(slope))[:, None] + np.arange(-2, 3), 0, len(slope) - 1)
    excess = (slope - np.sort(slope[around])[:, 2]) * step
    before, after = excess[:-1], -excess[1:]
    height = np.minimum(np.abs(before), np.abs(after))
    wild = (before * after > 0) & (height > SURE * noise[1:-1]) & (height > np.abs(before - after) / 2)
    mended = y.copy()
    for at in np.flatnonzero(wild) + 1:
        others = np.setdiff1d(np.arange(5) + np.clip(at - 2, 0, len(x) - 5), at)
        mended[at] = np.polyfit(x[others] - x[at], mended[others], 3)[-1]
    for end in (slice(None, 6), slice(None, -7, -1)):
        _mend_end(x[end], mended[end], noise[end])
    return mended


def _mend_end(x: np.ndarray, y: np.ndarray, noise: np.ndarray) -> None:
    """Put the first two points in line, in place, if they bend far more than the gentle curve beyond them."""
    for at in (1, 0):
        slope = np.diff(y[at:]) / np.diff(x[at:])
        misses = np.diff(slope) * (x[at + 1] - x[at])
        gentle = abs(y[at + 1]) > 3 * abs(y[at + 2] - y[at + 1])
        if gentle and abs(misses[0]) > 5 * np.abs(misses[1:]).max() + 2 * SURE * noise[at]:
            y[at] -= misses[0]


def widths(first: int, last: int) -> Iterator[int]:
    """Numbers of points to each side, which grow by half from `first` up to `last`."""
    while first < last:
        yield first
        first = max(int(first * _GROWTH), first + 1)
    yield max(last, 1)


def stretches(curve: Noisy, half: int) -> Stretches:
    """The line over each run of 2·half + 1 points."""
    count = 2 * half + 1
    x, y, variance = curve.x - curve.x.mean(), curve.y, curve.noise**2
    totals = np.zeros((7, len(x) + 1))
    np.cumsum([x, y, x * x, x * y, variance, variance * x, variance * x * x], axis=1, out=totals[:, 1:])
    sx, sy, sxx, sxy, sv, svx, svxx = totals[:, count:] - totals[:, :-count]
    middle = sx / count
    spread = sxx - sx * middle
    error = np.sqrt(np.abs(svxx - 2 * middle * svx + middle**2 * sv)) / spread
    return Stretches((sxy - middle * sy) / spread, error, middle + curve.x.mean(), sy / count)


def known_derivative(
    curve: Noisy, *, order: int = 1, span: float = 0.0, precision: float = 0.03
) -> tuple[np.ndarray, np.ndarray]:
    """The derivative at each point, and its standard error.

    Each is that of a parabola over `span` to each side, or over as much more as makes its relative error `precision`.
    A parabola stops growing once it contradicts a shorter one, since it has then met a bend.
    """
    x, y, noise = curve
    if len(x) < 3:
        return np.full(len(x), NAN), np.full(len(x), NAN)
    value, error = np.zeros(len(x)), np.zeros(len(x))
    low, high, growing = np.full(len(x), -np.inf), np.full(len(x), np.inf), np.arange(len(x))
    for half in widths(half_width(x, span), min((len(x) - 1) // 2, _WIDEST)):
        window, weights = parabola_weights(x, growing, half, order)
        wider = (weights * (y[window] - y[growing, None])).sum(axis=1)
        doubt = np.sqrt(((weights * noise[window]) ** 2).sum(axis=1))
        low[growing] = np.maximum(low[growing], wider - 2.5 * doubt)
        high[growing] = np.minimum(high[growing], wider + 2.5 * doubt)
        agrees = ~(low[growing] > high[growing])
        value[growing[agrees]], error[growing[agrees]] = wider[agrees], doubt[agrees]
        growing = growing[agrees & (doubt > precision * np.abs(wider)) & (doubt > 1e-6 * np.abs(value).max())]
        if not len(growing):
            break
    return value, error


def rising_from(x: np.ndarray, y: np.ndarray, span: float) -> np.ndarray:
    """For each point but the last, whether the curve is higher `span` further on, or at the next point beyond that."""
    return y[np.minimum(np.searchsorted(x, x[:-1] + span), len(x) - 1)] > y[:-1]
