"""Gate C-V curves that contradict their size, or that are not a transistor's."""

import numpy as np

from fitting._read.runs import Run
from fitting._screen.peers import Verdicts

_SCATTER = 1.6
_LARGEST_OVERLAP = 1.5e-9  # F/m, of source and drain together
_LARGEST_COX = 0.1  # F/m², that of 0.35 nm of oxide
_LONG = 2e-6  # m. In a shorter transistor the bulk does not face the whole gate.
_INVERSION_BENDING = 0.8  # V, from accumulation
_SCREENED_SHARE = 0.04  # Under a channel, the capacitance from gate to bulk falls below this share of its largest.


def _terminals(run: Run, rows: np.ndarray) -> str:
    return "".join(sorted(f"{run['high'][rows[0]]}{run['low'][rows[0]]}"))


def _oxide_capacitance(run: Run) -> float:
    """The largest capacitance per area, over the curves that rise to that of the oxide; NaN if there is none."""
    suitable = ("dgs", "bdgs", "bg") if run.l >= _LONG else ("dgs", "bdgs")
    curves = [run["capacitance"][rows] for rows in run.curves() if _terminals(run, rows) in suitable]
    peaks = [curve.max() for curve in curves if np.ptp(curve) > 0.2 * curve.max() > 0]
    return max(peaks, default=np.nan) / (run.w * run.l * run.m)


def wrong_areas(runs: list[Run]) -> Verdicts:
    """Capacitors whose capacitance per area is impossible, or far from that of most others."""
    cox, edge = np.array([(_oxide_capacitance(run), _LARGEST_OVERLAP / run.l) for run in runs]).reshape(-1, 2).T
    known = np.sort(cox[cox - edge <= _LARGEST_COX])
    usual = known[len(known) // 2] if len(known) else np.nan
    odd = (cox < usual / _SCATTER) | (cox - edge > usual * _SCATTER)
    agreeing = np.sum(np.isfinite(cox) & ~odd)
    verdicts: Verdicts = {}
    for at in np.flatnonzero(odd | (cox - edge > _LARGEST_COX)):
        found = f"its gate capacitance per W·L·m is {cox[at] * 1e3:.3g} fF/µm²"
        if cox[at] - edge[at] > _LARGEST_COX:
            verdicts[int(at)] = f"It contradicts its label: {found}, which no oxide gives", True
        elif agreeing > odd.sum():
            verdicts[int(at)] = f"It contradicts its label: {found}, against the others' {usual * 1e3:.3g}", True
        else:
            verdicts[int(at)] = f"It may contradict its label: {found}, against another's {usual * 1e3:.3g}", False
    return verdicts


def without_channel(run: Run) -> np.ndarray:
    """The points at which a transistor would be inverted, on gate-bulk curves that show no channel.

    Those are of a capacitor with no source or drain. The band bending is the integral of 1 − C/Cox (Berglund).
    """
    beyond = np.zeros(len(run.rows), bool)
    for rows in run.curves():
        rows = rows[np.argsort(run["vgs"][rows])]
        farads = run["capacitance"][rows]
        if _terminals(run, rows) != "bg" or not farads[0] > 0:
            continue
        steps = np.diff(run["vgs"][rows], prepend=run["vgs"][rows[0]])
        bending = np.cumsum((1 - farads / farads.max()) * steps)
        # Only well into inversion is it clear that no channel has come.
        late = bending > 1.5 * _INVERSION_BENDING
        if late.any() and np.median(farads[late]) > _SCREENED_SHARE * farads.max() and not run.l < _LONG:
            beyond[rows] = bending > _INVERSION_BENDING
    return beyond
