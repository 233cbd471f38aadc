"""The curves of one transistor, sorted by what they are good for."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitting._read.runs import SMALLEST_VDS, Run, groups
from fitting.direct import mobility, threshold
from fitting.direct._noise import noise_of
from fitting.direct._numerics import NAN, ascending, median, within

LINEAR_VDS = 0.21
"""The largest drain bias, in volts, at which the methods of the linear region are applied."""
NOISY = 0.003
"""The `scatter` above which a curve counts as noisy."""
_MANY_BIASES = 8
_HELD = 0.005  # V. A held voltage that is read back wanders by less.
_CURRENT_PER_SQUARE = 1e-7


class Transfer(NamedTuple):
    """Id against rising Vgs. `vds` is infinite if the drain is tied to the gate."""

    vds: float
    vbs: float
    vgs: np.ndarray
    id: np.ndarray


class Output(NamedTuple):
    vgs: float
    vds: np.ndarray
    id: np.ndarray
    ib: np.ndarray


class Transistor:
    """What is read off the curves of one run. The body bias is the one nearest zero, unless a method varies it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.floor = 10 * median(run["noise"])
        self.transfers = _transfers(run)
        self.vbs = min((curve.vbs for curve in self.transfers), key=abs, default=0.0)
        self.by_vds = sorted((c for c in self.transfers if abs(c.vbs - self.vbs) < _HELD), key=lambda c: c.vds)
        self.lowest = self.by_vds[0] if self.by_vds else Transfer(NAN, NAN, np.empty(0), np.empty(0))
        none = self.lowest._replace(vds=NAN, vgs=np.empty(0), id=np.empty(0))
        self.linear = self.lowest if self.lowest.vds <= LINEAR_VDS else none
        self.saturated = self.by_vds[-1] if self.by_vds and self.by_vds[-1].vds > 2 * LINEAR_VDS else none

    @cached_property
    def vth(self) -> float:
        """By linear extrapolation, or else from the curve in saturation."""
        return _threshold(self.lowest)

    @cached_property
    def law(self) -> mobility.LinearLaw:
        return mobility.transresistance(self.linear.vgs, self.linear.id, vds=self.linear.vds)

    @cached_property
    def gm_max(self) -> float:
        return threshold.steepest_tangent(self.linear.vgs, self.linear.id)[0]

    @cached_property
    def vth_current(self) -> float:
        current = _CURRENT_PER_SQUARE * self.run.squares
        curve = self.lowest
        return threshold.constant_current(curve.vgs, curve.id, current=current) if current > self.floor / 3 else NAN

    @cached_property
    def thresholds(self) -> tuple[np.ndarray, np.ndarray]:
        """Vsb and Vth of the curves at the lowest drain bias."""
        curves = [c for c in self.transfers if c.vds == self.lowest.vds or abs(c.vds - self.lowest.vds) < _HELD]
        return np.array([-curve.vbs for curve in curves]), np.array([_threshold(curve) for curve in curves])

    @cached_property
    def body(self) -> threshold.BodyEffect:
        """2φf follows from the thresholds' slight curvature, which a few noisy ones do not show."""
        vsb, vth = self.thresholds
        if 2 < len(vsb) < _MANY_BIASES and self.scatter > NOISY:
            return threshold.BodyEffect(threshold.body_effect(vsb, vth, phi=threshold.USUAL_PHI).gamma, NAN, NAN)
        return threshold.body_effect(vsb, vth)

    @cached_property
    def scatter(self) -> float:
        """The noise of the curve at the lowest drain bias, as a share of its largest current."""
        largest = self.lowest.id.max(initial=0.0)
        return noise_of(self.lowest.vgs, self.lowest.id).max() / largest if largest else 0.0

    @cached_property
    def dibl(self) -> float:
        """At a current in weak inversion, where the threshold alone moves the curve, but above the noise."""
        curves = [curve for curve in self.by_vds if np.isfinite(curve.vds)]
        at_threshold = float(within(self.vth, self.lowest.vgs, self.lowest.id))
        current = min(max(at_threshold / 30, self.floor), at_threshold)
        current = np.fmax(current, 1.5 * max((curve.id.min() for curve in curves), default=0.0))
        if not current <= 1.5 * at_threshold:
            return NAN
        shifted = [threshold.constant_current(curve.vgs, curve.id, current=current) for curve in curves]
        return threshold.dibl([curve.vds for curve in curves], shifted)

    @cached_property
    def swing(self) -> float:
        return threshold.swing(self.lowest.vgs, self.lowest.id, vth=self.vth, floor=self.floor)

    @cached_property
    def gain(self) -> float:
        """µ·Cox·W/L in A/V² at its peak, from the linear region or else from saturation."""
        if len(self.linear.vgs):
            return self.gm_max / self.linear.vds
        return 2 * threshold.steepest_tangent(self.lowest.vgs, np.sqrt(np.maximum(self.lowest.id, 0)))[0] ** 2

    def resistance(self, overdrives: np.ndarray) -> np.ndarray:
        """Vds/Id of one copy, at each Vgs − Vth."""
        curve = self.linear
        return curve.vds * self.run.m / within(self.law.vth + overdrives, curve.vgs, curve.id)

    def outputs(self) -> list[Output]:
        """Id against Vds at each gate voltage, in rising order."""
        run = self.run.take((self.run["swept"] == "vd") & (np.abs(self.run["vbs"] - self.vbs) < _HELD))
        curves = [
            Output(median(run["vgs"][rows]), *(run[n][rows] for n in ("vds", "id", "ib"))) for rows in run.curves()
        ]
        return sorted((curve for curve in curves if len(curve.vds) > 4), key=lambda curve: curve.vgs)


def _threshold(curve: Transfer) -> float:
    if curve.vds <= LINEAR_VDS:
        return threshold.linear_extrapolation(curve.vgs, curve.id, vds=curve.vds)
    return threshold.square_root(curve.vgs, curve.id)


def _transfers(run: Run) -> list[Transfer]:
    """The longest gate sweep at each bias. Without any, a family of output curves is read across."""
    swept = run.take(run["swept"] == "vg")
    found = _longest([_transfer(swept, rows) for rows in swept.curves()])
    if not found:
        held = (np.round(run[name] / _HELD) for name in ("vds", "vbs"))
        found = _longest([_transfer(run, rows) for rows in groups(*held)])
    return found


def _transfer(run: Run, rows: np.ndarray) -> Transfer | None:
    vgs, vds, vbs = (run[name][rows] for name in ("vgs", "vds", "vbs"))
    tied = np.abs(vds - vgs).max() < _HELD
    if len(rows) < 3 or np.ptp(vbs) > _HELD or not (tied or (np.ptp(vds) < _HELD and vds[0] >= 0.99 * SMALLEST_VDS)):
        return None
    return Transfer(np.inf if tied else float(np.median(vds)), float(np.median(vbs)), *ascending(vgs, run["id"][rows]))


def _longest(curves: list[Transfer | None]) -> list[Transfer]:
    ordered = sorted((curve for curve in curves if curve and len(curve.vgs) >= 3), key=lambda curve: len(curve.vgs))
    return list({(np.round(curve.vds / _HELD), np.round(curve.vbs / _HELD)): curve for curve in ordered}.values())
