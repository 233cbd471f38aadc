"""Points at which the instrument, not the device, set the current."""

import numpy as np

from fitting._read.runs import Run, groups

_NEAR_LIMIT = 0.99
_FLAT = 1e-3  # A clamped current is constant to this share.
_SMALLEST_LIMIT = 1e-7


def at_compliance(run: Run, drive: str) -> np.ndarray:
    """The points at the limit that their file states, or on a plateau at the top of their file.

    `drive` names the voltage that a true current would follow.
    """
    size = np.abs(run["id"])
    clamped = size >= _NEAR_LIMIT * run["compliance"]
    for rows in groups(np.unique(run["file"].astype(str), return_inverse=True)[1]):
        if size[rows].max() >= _SMALLEST_LIMIT and not clamped[rows].any():
            clamped[rows] = _plateau(size[rows], run[drive][rows], run["curve"][rows])
    return clamped


def _plateau(size: np.ndarray, drive: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """A smooth maximum has many more points a little below its top than on it. A clamp has few."""
    top = size.max()
    flat, near = size >= (1 - _FLAT) * top, size >= (1 - 16 * _FLAT) * top
    abrupt = flat.sum() >= 3 and near.sum() <= 1.3 * flat.sum() + len(np.unique(curve[flat]))
    if abrupt and np.ptp(drive[flat]) >= 0.02:
        return flat
    # One output curve alone may be flat because it saturates. A limit is a round number, and is met at a corner.
    is_round = abs(float(f"{top:.0e}") / top - 1) < 2 * _FLAT
    return flat & (abrupt and is_round and _ends_in_corner(size[curve == curve[size.argmax()]], top))


def _ends_in_corner(size: np.ndarray, top: float) -> bool:
    """Whether a curve is still rising steadily just before it turns flat."""
    steps = np.diff(np.sort(size[size < (1 - _FLAT) * top]))
    return len(steps) >= 2 and bool(steps[-1] > 0.75 * steps[-2] > 0)
