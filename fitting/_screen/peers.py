"""Transistors that disagree with the others of their polarity and temperature.

Two transistors conflict if no plausible process gives both of their currents at one bias. The allowance is wide:
a good device that is left out harms a card more than a doubtful one under a robust loss.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from fitting._read.runs import SMALLEST_VDS, Run

Verdicts = dict[int, tuple[str, bool]]
"""By a run's position: the reason, and whether it is certain enough to leave the run out."""

_SCATTER = np.log(1.4)  # Between transistors of one size, at equal overdrive.
_THRESHOLD_SCATTER = 0.06  # V
_EDGE_EFFECT = 0.4  # The logarithm of the gain's change, from a large size to the smallest.
_THRESHOLD_EDGE_EFFECT = 0.15  # V
_SATURATION_LENGTH = 2e-6  # m. Velocity saturation and series resistance cut the current by at most L/(L + this).
_CLEAR_FACTOR = 1.6  # A transistor that is nearer than this to its neighbours is only doubted.
_MOST_PEERS = 400


class _Reading(NamedTuple):
    """One transistor at a bias that its peers share. `steepness` is gm/Id (1/V)."""

    at: int
    w: float
    l: float
    log_per_square: float
    steepness: float


def stuck_on(runs: list[Run]) -> Verdicts:
    """Transistors that conduct at the lowest gate voltage, at which nearly all the others are off."""
    lowest, share = np.array([_off_share(run) for run in runs]).reshape(-1, 2).T
    verdicts = {}
    for at in np.flatnonzero(share > 0.25):
        others = share[(np.abs(lowest - lowest[at]) < 0.05) & (np.arange(len(runs)) != at)]
        if len(others) >= 2 and np.mean(others < 0.01) >= 0.8:
            leak = f"{100 * share[at]:.0f} % of its largest current flows at a gate voltage that turns the others off"
            verdicts[int(at)] = (f"It does not turn off: {leak}", True)
    return verdicts


def _off_share(run: Run) -> tuple[float, float]:
    size, lowest = np.abs(run["id"]), run["vgs"].min()
    return lowest, size[run["vgs"] < lowest + 0.01].max() / size.max() if size.max() else 0.0


def contradictions(runs: list[Run]) -> Verdicts:
    """Transistors whose current does not suit their size."""
    biases = {at: _on_biases(run) for at, run in enumerate(runs) if np.isfinite(run.squares)} if runs[1:] else {}
    verdicts: Verdicts = {}
    while counts := Counter(bias for own in biases.values() for bias in own):
        shared = max(counts, key=lambda bias: (counts[bias], bias))
        if counts[shared] < 2:
            break
        readings = [_read(at, runs[at], shared) for at in biases if shared in biases[at]]
        biases = {at: own for at, own in biases.items() if shared not in own}
        batches = -(-len(readings) // _MOST_PEERS)  # The comparison is of all pairs.
        for first in range(batches):
            verdicts |= _judge(readings[first::batches])
    return verdicts


def _on_biases(run: Run) -> set[tuple[float, ...]]:
    """The values of vgs, vds and vbs at which the transistor carries at least half of its largest current."""
    size = np.abs(run["id"])
    on = (size >= 0.5 * size.max()) & (size > 0) & (run["vds"] >= SMALLEST_VDS)
    return set(zip(*(np.round(run[name][on], 2).tolist() for name in ("vgs", "vds", "vbs")), strict=True))


def _read(at: int, run: Run, bias: tuple[float, ...]) -> _Reading:
    vgs, vds, vbs = (np.round(run[name], 2) for name in ("vgs", "vds", "vbs"))
    size, held = np.abs(run["id"]), (vds == bias[1]) & (vbs == bias[2])
    current = size[held & (vgs == bias[0])].max()
    below = held & (vgs < bias[0]) & (size > 0)
    steepness = 2 / max(bias[0], 0.1)
    if below.any():
        nearest = np.flatnonzero(below)[vgs[below].argmax()]
        steepness = max(np.log(current / size[nearest]) / (bias[0] - vgs[nearest]), 0.0)
    return _Reading(at, run.w / run.nf, run.l, np.log(current / run.squares), steepness)


def _judge(readings: list[_Reading]) -> Verdicts:
    positions, w, l, level, steepness = np.array(readings).T
    distance = sum(np.abs(np.subtract.outer(size.min() / size, size.min() / size)) for size in (w, l))
    too_strong = _excess(l, level, float(np.median(steepness)), np.asarray(distance)) > 0
    conflicts = too_strong | too_strong.T
    kept = _agreeing(conflicts)
    strong = too_strong[:, kept].sum(axis=1) >= too_strong.T[:, kept].sum(axis=1)
    verdicts = {}
    for at in np.flatnonzero(~kept):
        against = np.flatnonzero(kept & conflicts[at])
        unlike = distance[at, against] + np.abs(np.log(l[against] / l[at]))  # type: ignore[index]
        factor = np.exp(level[at] - np.median(level[against[np.argsort(unlike)[:3]]]))
        outvoted = len(against) >= 2 and 2 * np.sum(~kept & (strong == strong[at])) <= kept.sum()
        certain = outvoted and not 1 / _CLEAR_FACTOR < factor < _CLEAR_FACTOR
        verdicts[int(positions[at])] = (_reason(factor, len(against), certain), bool(certain))
    return verdicts


def _excess(l: np.ndarray, level: np.ndarray, steepness: float, distance: np.ndarray) -> np.ndarray:
    """By how much the logarithm of one current per square (the row) exceeds another's beyond what is plausible."""
    saturation = np.log(l / (l + _SATURATION_LENGTH))
    allowed = _SCATTER + _EDGE_EFFECT * distance + steepness * (_THRESHOLD_SCATTER + _THRESHOLD_EDGE_EFFECT * distance)
    return np.subtract.outer(level, level) - allowed - np.maximum(np.subtract.outer(saturation, saturation), 0)


def _agreeing(conflicts: np.ndarray) -> np.ndarray:
    """A large set without conflicts: take out the most disputed one until none is left."""
    kept, counts = np.ones(len(conflicts), bool), conflicts.sum(axis=1)
    while (counts * kept).any():
        worst = (counts * kept).argmax()
        kept[worst] = False
        counts -= conflicts[worst]
    return kept | ~conflicts[:, kept].any(axis=1)


def _reason(factor: float, against: int, certain: bool) -> str:
    others = f"{against} other transistors" if against > 1 else "one other transistor"
    found = f"per W·m/L it carries {factor:.2g} times the current of the nearest of {others} that it conflicts with"
    if certain:
        return f"It contradicts its label: {found}"
    return f"It may contradict its label: {found}, but that does not tell which side is right"
