"""The checks across sizes: threshold, on current and gain must change smoothly and plausibly with L and with W.

Each figure is judged against the logarithm of size, by its slope between neighbouring probes, and by its bend: how
far a probe lies from the line between its two neighbours. The limits are well beyond what real processes show.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fitting._solve.design import OVERDRIVE, THRESHOLD_CURRENT
from fitting._solve.loss import Term
from fitting._solve.sweeps import LINEAR, MORE_SATURATED, POINTS, SATURATED, Failure, Sweeps

THRESHOLD, CURRENT, GAIN = "smooth threshold", "smooth current", "smooth gain"

_HIGHEST_GAIN = 1e3  # beyond this, gds is as good as zero, and its changes mean nothing
_USUAL_SUPPLY = 3.3  # V; the threshold's limits grow in proportion beyond it
_INSIDE = 0.15  # of the span between two limits; a repair aims well inside, since the neighbours move with it
_PULL = 0.1  # a pinned figure's weight, like that of a few points of a sweep


class _Limits(NamedTuple):
    """The slopes allowed along L and along W, for each factor e in size, and the bend."""

    l: tuple[float, float]
    w: tuple[float, float]
    bend: float


_LIMITS = {
    THRESHOLD: _Limits((-0.8, 0.8), (-0.8, 0.8), 0.08),  # V
    CURRENT: _Limits((-2.5, 0.3), (-0.3, 2.5), 0.25),  # of ln Id
    GAIN: _Limits((-1.5, 5.0), (-2.5, 2.5), 0.7),  # of ln gain
}


class Figure(NamedTuple):
    """One figure of every probed device, NaN where its curves show none.

    Attributes:
        check: The check that judges it.
        value: The threshold in volts, or the logarithm of the on current or of the gain.
        rows: The one or two rows whose t, or difference of t, a repair moves: the `handle`.
        leverage: The handle's change for a unit of `value`; for the gain, that of its logarithm.
    """

    check: str
    value: np.ndarray
    rows: np.ndarray
    handle: np.ndarray
    leverage: np.ndarray

    def change(self, first: int, second: int, sign: int) -> str:
        """How the figure goes from one device to another, in words."""
        ends = self.value[[first, second]]
        if self.check == THRESHOLD:
            return "The threshold goes from {:.3f} to {:.3f} V".format(*sign * ends)
        words = (
            "The gain goes from {:.3g} to {:.3g}"
            if self.check == GAIN
            else "The on current goes from {:.3g} to {:.3g} A"
        )
        return words.format(*np.exp(ends))


def figures_of(sweeps: Sweeps, currents: np.ndarray, squares: np.ndarray, least: float) -> list[Figure]:
    """The thresholds at low and high drain bias, the on current, and the gain at 0.2 V of overdrive.

    Args:
        currents: Positive when on, shaped (devices, curves, points).
        squares: Each device's W/L.
        least: The floor of t = asinh(Id / floor), in amperes.
    """
    seen, gate, each = np.arcsinh(currents / least), sweeps.gate, np.arange(len(currents))
    level = np.arcsinh(THRESHOLD_CURRENT * squares / least)

    def threshold(curve: int) -> Figure:
        below = seen[:, curve] < level[:, None]
        last = POINTS - 1 - below[:, ::-1].argmax(axis=1)
        found, last = below.any(axis=1) & (last < POINTS - 1), np.minimum(last, POINTS - 2)
        under, over = seen[each, curve, last], seen[each, curve, last + 1]
        slope = np.where(found, over - under, np.nan) / np.diff(gate)[last]
        return Figure(THRESHOLD, gate[last] + (level - under) / slope, curve * POINTS + last[None] + 1, over, -slope)

    linear, saturated = threshold(LINEAR), threshold(MORE_SATURATED)
    # Near the threshold a current follows it exponentially, and the threshold has its own check.
    top, is_on = seen[:, MORE_SATURATED, -1], seen[:, LINEAR, np.searchsorted(gate, gate[-1] - 0.4)] > level
    last_row = np.full((1, len(each)), (MORE_SATURATED + 1) * POINTS - 1)
    current = Figure(CURRENT, np.where(is_on, top + np.log(least / 2), np.nan), last_row, top, np.ones(len(each)))
    return [linear, saturated, current, _gain(sweeps, seen, linear.value + OVERDRIVE)]


def _gain(sweeps: Sweeps, seen: np.ndarray, vgs: np.ndarray) -> Figure:
    """gm/gds from two saturated transfer curves, between the two steps around `vgs`."""
    gate, (low, high) = sweeps.gate, sweeps.volts[0, [SATURATED, MORE_SATURATED], 0]
    middles, each = (gate[1:] + gate[:-1]) / 2, np.arange(len(seen))
    gm = np.diff(seen[:, SATURATED]) / np.diff(gate)
    rise = seen[:, MORE_SATURATED] - seen[:, SATURATED]
    gds = np.maximum(rise[:, 1:] + rise[:, :-1], 0.0) / (2 * (high - low))
    with np.errstate(all="ignore"):
        gains = -np.log(np.maximum(gds / gm, 1 / _HIGHEST_GAIN))
    step = np.clip(np.searchsorted(middles, vgs) - 1, 0, POINTS - 3)
    share = (vgs - middles[step]) / np.diff(middles)[step]
    value = (1 - share) * gains[each, step] + share * gains[each, step + 1]
    value = np.where((share <= 1) & (low > OVERDRIVE) & (gm[each, step] > 0), value, np.nan)
    handle = np.maximum(rise[each, step + 1], np.abs(gm[each, step]) * (high - low) / _HIGHEST_GAIN)
    rows = np.array([[MORE_SATURATED], [SATURATED]]) * POINTS + step + 1
    return Figure(GAIN, value, rows, handle, -np.ones(len(each)))


def size_failures(sweeps: Sweeps, figures: list[Figure], widths: np.ndarray, lengths: np.ndarray) -> Iterator[Failure]:
    """Every slope and bend beyond its limit. The devices form a grid of temperatures, `widths` and `lengths`."""
    grid = np.arange(len(figures[0].value)).reshape(-1, len(widths), len(lengths))
    lines = {"l": grid.reshape(-1, len(lengths)), "w": grid.swapaxes(1, 2).reshape(-1, len(widths))}
    for figure in figures:
        limits = _LIMITS[figure.check]
        scale = max(sweeps.gate[-1] / _USUAL_SUPPLY, 1.0) if figure.check == THRESHOLD else 1.0
        for axis, sizes in (("l", lengths), ("w", widths)):
            values = figure.value[lines[axis]] / scale
            for line, blamed, other, move in _excesses(values, np.log(sizes), getattr(limits, axis), limits.bend):
                first, second = sorted((blamed, other))
                words = figure.change(lines[axis][line, first], lines[axis][line, second], sweeps.sign)
                detail = f"{words} between {axis} = {sizes[first]:.3g} and {sizes[second]:.3g} m."
                device = int(lines[axis][line, blamed])
                pin = functools.partial(_pin, figure, device, scale * move)
                yield Failure(figure.check, device, detail, abs(move) / limits.bend, pin)


def _excesses(
    values: np.ndarray, at: np.ndarray, slopes: tuple[float, float], bend: float
) -> Iterator[tuple[int, int, int, float]]:
    """For each excess: the line, the probe to blame, its neighbour, and the move that would mend the probe.

    The probe to blame is the one beyond the measured sizes, or else the smaller one, or the middle one of a bend.
    """
    gaps, last = np.diff(at), len(at) - 1
    slope = np.diff(values) / gaps
    for line, k in np.argwhere((slope < slopes[0]) | (slope > slopes[1])).tolist():
        excess = (slope[line, k] - _aim(slope[line, k], *slopes)) * gaps[k]
        yield (line, last, k, -excess) if 0 < k == last - 1 else (line, k, k + 1, excess)
    before = gaps[1:] / (gaps[1:] + gaps[:-1])  # the share of the smaller neighbour in the line between the two
    bends = values[:, 1:-1] - before * values[:, :-2] - (1 - before) * values[:, 2:]
    for line, k in np.argwhere(np.abs(bends) > bend).tolist():
        excess = bends[line, k] - _aim(bends[line, k], -bend, bend)
        yield (line, 0, 1, excess / before[0]) if k == 0 else (line, k + 1, k, -excess)


def _aim(value: float, low: float, high: float) -> float:
    return min(max(value, low + _INSIDE * (high - low)), high - _INSIDE * (high - low))


def _pin(figure: Figure, device: int, move: float) -> list[Term]:
    """A term that moves one device's figure by at least `move`, whatever its neighbours do."""
    handle, change = figure.handle[device], move * figure.leverage[device]
    is_ratio = figure.check == GAIN
    target, unit = (handle * np.exp(change), 1 / handle) if is_ratio else (handle + change, 1.0)
    way, stencil = float(np.sign(change)), (1.0, -1.0)[: len(figure.rows)]
    rows, signed = figure.rows[:, [device]], tuple(way * factor for factor in stencil)
    return [Term(figure.check, rows, signed, np.array([way * target]), np.array([_PULL]), unit, one_sided=True)]
