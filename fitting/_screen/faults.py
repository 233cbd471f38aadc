"""Faults that show in one transistor's own curves. Each function gives a reason, or None."""

import numpy as np

from fitting._read.runs import SMALLEST_VDS, Run, groups

ON_SHARE = 0.1
_NOISE_MULTIPLE = 10.0
_LARGEST_OPEN_CURRENT = 1e-7
_ERRATIC = 0.05
_DISAGREEING = 1.25


def fatal_fault(run: Run) -> str | None:
    """An open contact, a broken gate oxide or a channel that ignores its gate."""
    size = np.abs(run["id"])
    biased = np.abs(run["vds"]) >= SMALLEST_VDS
    if not biased.any():
        return None
    largest, noise = size[biased].max(), np.median(run["noise"])
    if largest < min(_NOISE_MULTIPLE * noise, _LARGEST_OPEN_CURRENT):
        return f"It is dead: its largest drain current, {largest:.2g} A, is no more than noise, as with an open contact"
    gate = np.abs(np.nan_to_num(run["ig"])).max()
    if gate > max(0.5 * largest, _LARGEST_OPEN_CURRENT):
        return f"Its gate is shorted: it carries {gate:.2g} A, against the drain's {largest:.2g} A"
    if _gate_control(run.take(biased)) < 1.1:
        return "It is dead: its drain current does not follow the gate, as with a short or a floating gate"
    return None


def _gate_control(run: Run) -> float:
    """The largest factor by which a wide sweep of the gate changes the current; infinite if there is no such sweep."""
    factors = []
    for rows in groups(np.round(run["vds"], 2), np.round(run["vbs"], 2)):
        vgs = run["vgs"][rows].tolist()
        if max(vgs) - min(vgs) >= max(0.5, 0.75 * max(map(abs, vgs))):
            size = np.abs(run["id"][rows])
            factors.append(size.max() / size.min() if size.min() else np.inf)
    return max(factors, default=np.inf)


def erratic(run: Run) -> str | None:
    """Jumps up and down along the curves, where the transistor is on."""
    size, curve = np.abs(run["id"]), run["curve"]
    if len(size) < 3:
        return None
    before, after = np.diff(size)[:-1], np.diff(size)[1:]
    on = (size[1:-1] >= ON_SHARE * size.max()) & (curve[:-2] == curve[2:])
    if on.sum() < 10:
        return None
    jumps = np.where(before * after < 0, np.minimum(np.abs(before), np.abs(after)), 0.0)[on] / size[1:-1][on]
    jump = np.quantile(jumps, 0.8)
    if jump <= _ERRATIC:
        return None
    return f"It is erratic: its on-current jumps up and down by {100 * jump:.0f} % or more, as with a bad contact"


def disagreement(run: Run) -> str | None:
    """Sweeps that give different currents at the same bias."""
    size = np.abs(run["id"])
    bias = [np.round(run[name], 3) for name in ("vgs", "vds", "vbs")]
    order = np.lexsort([size, *bias])
    repeated = np.all([np.diff(volts[order]) == 0 for volts in bias], axis=0)
    lower, upper = size[order][:-1], size[order][1:]
    on = repeated & (upper >= ON_SHARE * size.max()) & (upper > 0)
    if on.sum() < 3 or (share := np.median(lower[on] / upper[on])) * _DISAGREEING > 1:
        return None
    return f"Its sweeps differ by {100 * (1 - share):.0f} % at the same bias: it changed, or they are of two devices"
