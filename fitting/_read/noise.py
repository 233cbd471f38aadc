"""The noise of the drain current, estimated from the sweeps themselves."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

SMALLEST = 1e-16
_WINDOW = 5
_NEAR_ZERO = 10.0  # A current within this many times its own scatter counts as none.
_LEVEL = 1.1
_ENOUGH_WINDOWS = 3
_CONDUCTING = 1e-7  # A. Jitter below this is never put down to spikes.
_ON_SHARE, _DROWNED = 0.05, 0.2  # Shares of a file's largest current
_FAR_ABOVE = 100.0
_FEW_WINDOWS, _FEW_SHARE = 16, 0.05


def estimate_noise(points: pd.DataFrame) -> np.ndarray:
    """Each point's RMS noise in amperes: its file's, else its transistor's, else that of all the data.

    A smooth current turns at most once in five points. Where it turns more often and is not much larger than its own
    roughness, it is the instrument's noise and offset, and the median RMS of such windows is the estimate. Data that
    are smooth throughout get a hundredth of their smallest current.
    """
    current = points["id"].to_numpy(float)
    scatter = pd.Series(_scatter_near_zero(current, points["curve"].to_numpy()), points.index)
    scatter = scatter.mask(_on_a_signal(points, scatter))
    noise = pd.Series(np.nan, points.index)
    for group in (points["file"], points["transistor"], points["kind"]):
        grouped = scatter.groupby(group)
        noise = noise.fillna(grouped.transform("median").where(grouped.transform("count") >= _ENOUGH_WINDOWS))
    biased = ((points["vd"] - points["vs"]).abs() >= 0.01) & (points["id"] != 0)
    smallest = points["id"].abs().where(biased).groupby(points["transistor"]).transform("min")
    return np.where(np.isnan(current), np.nan, np.fmax(noise.fillna(smallest / 100), SMALLEST))


def _on_a_signal(points: pd.DataFrame, scatter: pd.Series) -> pd.Series:
    """Spikes on a conducting transistor jitter too, but far above the quiet stretches of their file."""
    if not (scatter > _CONDUCTING).any():
        return pd.Series(False, points.index)
    current, file, ahead = points["id"], points["file"], _WINDOW - 1
    largest = current.abs().groupby(file).transform("max")
    peak = current.abs().rolling(_WINDOW).max().shift(-ahead)
    typical = current.abs().rolling(_WINDOW).median().shift(-ahead)
    one_sign = np.sign(current).rolling(_WINDOW).sum().abs().shift(-ahead) >= _WINDOW - 2
    quietest = peak.where(peak > 0).groupby(file).transform("min")
    conducts = (scatter > _ON_SHARE * largest) & (typical > _CONDUCTING) & one_sign
    loud = conducts | ((scatter > _FAR_ABOVE * quietest) & (scatter > _CONDUCTING))
    # Jitter that goes on through a file is its noise, however loud. A minority of windows does not move the median.
    count, noisy = loud.groupby(file).transform("sum"), scatter.groupby(file)
    few = count <= np.maximum(_FEW_WINDOWS, _FEW_SHARE * loud.groupby(file).transform("size"))
    return loud & (2 * count >= noisy.transform("count")) & (few | (noisy.transform("median") > _DROWNED * largest))


def _scatter_near_zero(current: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """The noise seen in the window that starts at each point; NaN where the window shows a signal."""
    scatter = np.full(len(current), np.nan)
    if len(current) < _WINDOW:
        return scatter
    windows = sliding_window_view(current, _WINDOW)
    steps = np.diff(windows)
    turns = (steps[:, 1:] * steps[:, :-1] < 0).sum(axis=1)
    roughness = np.sqrt(np.mean(np.diff(steps) ** 2, axis=1) / 6)
    one_curve = curve[: len(windows)] == curve[_WINDOW - 1 :]
    noisy = one_curve & (turns >= 2) & (np.abs(windows).max(axis=1) < _NEAR_ZERO * roughness)
    noisy[noisy] = ~_one_wild_point(windows[noisy])
    scatter[: len(windows)] = np.where(noisy, np.sqrt(np.mean(windows**2, axis=1)), np.nan)
    return scatter


def _one_wild_point(windows: np.ndarray) -> np.ndarray:
    """Whether all points but one are a signal: of one sign, and either monotonic or nearly level."""
    rest = np.stack([np.delete(windows, left_out, axis=1) for left_out in range(_WINDOW)])
    steps, sizes = np.diff(rest), np.abs(rest)
    steady = (steps > 0).all(axis=2) | (steps < 0).all(axis=2) | (sizes.max(axis=2) < _LEVEL * sizes.min(axis=2))
    return (steady & ((rest > 0).all(axis=2) | (rest < 0).all(axis=2))).any(axis=0)
