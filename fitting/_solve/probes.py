"""Checks that a model is physical between, and a little beyond, the measured sizes and biases.

Each check is a one-sided term on t = asinh(Id / floor). The same terms report a fault and, added to the
loss, repair it.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitting._plan.samples import CURRENTS, Sample
from fitting._solve.loss import Block, Term, rows_for
from fitting._solve.objective import Evaluation, Objective

BEYOND = 1.1
KINK = 0.05
"""The rise of gm/Id, after it has begun to fall, that counts as a kink."""
GM, GDS, SMOOTH, FINITE, LIMITS = "gm > 0", "gds > 0", "no kink in gm/Id", "finite current", "parameter limits"

_SWEEP = 64
_TRANSFER, _OUTPUT = 6, 6
_MARGIN = {GM: 1e-2, GDS: 1e-3}  # 1/V; the repair aims a little above zero
_MOST_PROBED = {"l": 9, "w": 5}


class Fault(NamedTuple):
    """A failed check. `repair` is the block that penalises it, and `depth` says how bad it is."""

    check: str
    device: Mapping[str, float]
    detail: str
    depth: float = 0.0
    repair: Block | None = None


@dataclass(frozen=True)
class Probes:
    """The devices and the sweeps of the checks: first the transfer curves, then the output curves."""

    devices: list[dict[str, float]]
    volts: np.ndarray
    sign: int
    floor: float

    def faults(self, objective: Objective, x: np.ndarray) -> list[Fault]:
        """Every check on the currents that fails, the worst first."""
        rows, floors = rows_for(self.sign * self.volts), np.full(self.volts.shape[1], self.floor / 100)
        rows[4] *= self.sign
        blocks = (Block(np.array(list(device.values())), CURRENTS, rows, floors, []) for device in self.devices)
        pairs = zip(self.devices, objective.evaluate(x, blocks), strict=True)
        return sorted((f for device, e in pairs for f in self._faults_of(device, e)), key=lambda f: -f.depth)

    def _faults_of(self, device: Mapping[str, float], evaluation: Evaluation) -> Iterator[Fault]:
        seen, block = evaluation.seen, evaluation.block
        if not np.isfinite(seen).all():
            yield Fault(FINITE, device, f"No finite current at {self._bias(np.isfinite(seen).argmin())}.")
            return
        curves = seen.reshape(-1, _SWEEP)
        rise, conducts = np.diff(curves), np.abs(evaluation.values).reshape(-1, _SWEEP)[:, :-1] > self.floor
        transfer = np.arange(len(curves))[:, None] < _TRANSFER
        # Leakage falls as the gate voltage rises, so the checks on gm begin where the channel takes over.
        channel = transfer & np.logical_or.accumulate(conducts & (rise > 0) & (curves[:, :-1] > 0), axis=1)
        falling = np.logical_or.accumulate(channel[:, :-1] & (np.diff(rise) < -0.01 * rise[:, 1:]), axis=1)
        lowest = np.minimum.accumulate(np.where(falling, rise[:, 1:], np.inf), axis=1)
        depths = {
            GM: np.where(channel, -rise, -1.0),
            GDS: np.where(~transfer & conducts, -rise, -1.0),
            SMOOTH: np.where(falling, (rise[:, 1:] - lowest) / (np.abs(rise[:, 1:]) + 0.01) - KINK, -1.0),
        }
        if max(depth.max() for depth in depths.values()) <= 0:
            return
        terms = [
            self._slope_term(GM, channel, 1),
            self._slope_term(GDS, ~transfer & conducts, 0),
            _bend_term(falling, rise),
        ]
        repair = Block(block.geometry, CURRENTS, block.rows, block.floor, terms)
        for check, depth in depths.items():
            if depth.max() > 0:
                curve, point = np.unravel_index(depth.argmax(), depth.shape)
                detail = f"Fails at {(depth > 0).sum()} probes, worst at {self._bias(curve * _SWEEP + point)}."
                yield Fault(check, device, detail, depth.max(), repair)

    def _slope_term(self, check: str, mask: np.ndarray, terminal: int) -> Term:
        first = _positions(mask)
        step = self.volts[terminal, first + 1] - self.volts[terminal, first]
        index, share = np.stack([first + 1, first]), np.full(len(first), 1 / _SWEEP)
        return Term(check, index, (1.0, -1.0), _MARGIN[check] * step, share, 1 / step, one_sided=True)

    def _bias(self, row: int | np.integer) -> str:
        vd, vg, _, vb = self.sign * self.volts[:, row] + 0.0
        return f"vg = {vg:.3g} V, vd = {vd:.3g} V, vb = {vb:.3g} V"


def _positions(mask: np.ndarray) -> np.ndarray:
    curve, point = np.nonzero(mask)
    return curve * _SWEEP + point


def _bend_term(falling: np.ndarray, rise: np.ndarray) -> Term:
    first = _positions(falling)
    index, unit = np.stack([first, first + 1, first + 2]), 1 / (np.abs(rise[:, 1:][falling]) + 0.01)
    return Term(SMOOTH, index, (-1.0, 2.0, -1.0), 0 * unit, np.full(len(first), 1 / _SWEEP), unit, one_sided=True)


def probes_for(samples: Sequence[Sample], sign: int, floor: float) -> Probes | None:
    """Probes that span the transistor sweeps among `samples`; None if there are none."""
    sweeps = [sample for sample in samples if sample.kind == "iv" and sample.biased.any()]
    if not sweeps:
        return None
    vgs, vds, vbs = (np.concatenate([sample[name] for sample in sweeps]) for name in ("vgs", "vds", "vbs"))
    margin = (BEYOND - 1) * max(np.ptp(vgs), 0.1)
    gate = np.linspace(vgs.min(), vgs.max() + margin, _SWEEP)
    drain = np.linspace(0.0, BEYOND * np.abs(vds).max(), _SWEEP + 1)[1:]
    bodies = (min(vbs.max(), 0.0), BEYOND * vbs.min())
    curves = [(vd, gate, 0.0, vb) for vb in bodies for vd in drain[[1, _SWEEP // 3, -1]]]
    levels = np.linspace(max(gate[0], 0.0) if gate[-1] > 0 else gate[0], gate[-1], _OUTPUT + 1)[1:]
    curves += [(drain, vg, 0.0, bodies[k % 2]) for k, vg in enumerate(levels[::-1])]
    volts = np.hstack([np.broadcast_arrays(*curve) for curve in curves])
    return Probes(_devices(sweeps), volts, sign, floor)


def _devices(sweeps: Sequence[Sample]) -> list[dict[str, float]]:
    """A grid of sizes at the lowest, the commonest and the highest temperature, in the nearest sample's layout."""
    sizes = np.array([(s.device["w"] / s.device["nf"], s.device["l"]) for s in sweeps])
    temperatures = [sample.device["temp_c"] for sample in sweeps]
    grid = list(itertools.product(_between(sizes[:, 0], "w"), _between(sizes[:, 1], "l")))
    if len(np.unique(sizes, axis=0)) == 1:
        grid = [grid[0], grid[-1]]
    devices = []
    for temp_c in sorted({min(temperatures), float(np.median(temperatures)), max(temperatures)}):
        for w, l in grid:
            nearest = sweeps[np.abs(np.log(sizes / (w, l))).sum(axis=1).argmin()].device
            wider = w * nearest["nf"] / nearest["w"]
            diffusions = {name: wider * nearest[name] for name in ("ad", "as_", "pd", "ps") if name in nearest}
            devices.append(nearest | diffusions | {"w": w * nearest["nf"], "l": l, "m": 1.0, "temp_c": temp_c})
    return devices


def _between(sizes: np.ndarray, axis: str) -> list[float]:
    """Sizes from a little below the smallest to a little above the largest, closest at the small end."""
    low, high = sizes.min() / BEYOND, sizes.max() * BEYOND
    count = int(np.clip(2 + 3 * np.log(high / low), 2, _MOST_PROBED[axis]))
    return (low * (high / low) ** (np.linspace(0, 1, count) ** 1.6)).tolist()
