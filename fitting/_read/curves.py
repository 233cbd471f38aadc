"""Splitting a table's points into sweeps."""

from collections.abc import Sequence

import numpy as np

from fitting._read.table import CONDITIONS, Table

READBACK = 1e-3  # A held voltage that is measured, not programmed, wanders by less than this.


def split_curves(table: Table, names: Sequence[str] = ("vg", "vd", "vs", "vb")) -> tuple[np.ndarray, np.ndarray]:
    """Each point's curve, counted from zero, and the voltage that the curve sweeps: of equals, the first in `names`."""
    if table.size < 2:
        return np.zeros(table.size, int), np.full(table.size, names[0], object)
    steps = np.nan_to_num(np.diff(np.stack([table.column(name) for name in names], axis=1), axis=0))
    moved = np.abs(steps) > np.minimum(READBACK, 0.1 * _typical_step(steps))
    # A step's signature says which voltages moved and which way. A curve is a run of equal signatures.
    signature = (np.sign(steps) * moved).astype(int) @ (3 ** np.arange(len(names)))
    broken = _breaks(table)
    curve = np.concatenate([[0], np.cumsum(_starts(signature, broken))])
    inside = curve[1:] == curve[:-1]
    counts = np.stack([np.bincount(curve[1:], each & inside, curve[-1] + 1) for each in moved.T], axis=1)
    return curve, np.array(names, object)[counts.argmax(axis=1)][curve]


def _typical_step(steps: np.ndarray) -> float:
    return float(np.median(np.abs(steps).max(axis=1))) or READBACK


def _breaks(table: Table) -> np.ndarray:
    """The steps across which the file, the device or the temperature starts something new."""
    broken = np.zeros(table.size - 1, bool) if table.blocks is None else table.blocks[1:] != table.blocks[:-1]
    for name in (*CONDITIONS, "temp", "curve"):
        if table.varies(name):
            broken |= np.abs(np.nan_to_num(np.diff(table.column(name)))) > (1.0 if "temp" in name else 0.0)
    for name in ("transistor", "kind", "high", "low"):
        if table.varies(name):
            broken |= table.values[name][1:] != table.values[name][:-1]
    return broken


def _starts(signature: np.ndarray, broken: np.ndarray) -> list[bool]:
    """Whether each step leads into a new curve. A repeated point stays in its curve."""
    starts, direction = [], 0
    for step, is_broken in zip(signature.tolist(), broken.tolist(), strict=True):
        new = is_broken or (step != 0 and direction not in (0, step))
        starts.append(new)
        direction = 0 if new else step or direction
    return starts
