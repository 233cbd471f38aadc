"""Checks that a model is physical between, and a little beyond, the measured sizes and biases.

The probes are a grid of devices, each with the same sweeps. A fault comes with the block that repairs it.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fitting._plan.samples import CURRENTS, Sample
from fitting._solve.curve_checks import GDS, GM, KINK, curve_failures
from fitting._solve.loss import Block, Term, rows_for
from fitting._solve.objective import Objective
from fitting._solve.ranges import Range, Span
from fitting._solve.size_checks import THRESHOLD, Figure, figures_of, size_failures
from fitting._solve.sweeps import POINTS, Failure, Sweeps, column
from jaxmos._inputs import ZERO_CELSIUS

BEYOND = 0.2
"""The share by which the probes reach below the smallest size and above the largest."""
FINITE, LIMITS = "finite current", "parameter limits"
ESSENTIAL = (GM, GDS, KINK)
"""The checks whose faults can stop a simulator, and that any model can be made to pass."""

_MOST_PROBED = {"l": 9, "w": 5}
_LEAST_CURRENT = 1e-14  # A; weak inversion is followed far below the noise of any measurement
_ROOM_TEMPERATURE = 27.0


class Fault(NamedTuple):
    """A failed check. `repair` is the block that penalises it, and `depth` says how bad it is."""

    check: str
    device: Mapping[str, float]
    detail: str
    depth: float = 0.0
    repair: Block | None = None


@dataclass(frozen=True)
class Probes:
    """The devices and the sweeps of the checks.

    Attributes:
        devices: A grid of temperatures, `widths` of one finger and `lengths`, with the last changing fastest.
        measured: The range that the probes surround.
        floor: The noise of the measurements, in amperes.
        only: The checks to make, if not all.
    """

    devices: list[dict[str, float]]
    widths: np.ndarray
    lengths: np.ndarray
    sweeps: Sweeps
    measured: Range
    floor: float
    only: tuple[str, ...] | None = None
    _latest: list[Any] = field(default_factory=list, init=False, repr=False)
    _terms: dict[int, dict[Any, Term]] = field(default_factory=dict, init=False, repr=False)

    @property
    def least(self) -> float:
        """The floor of t = asinh(Id / floor) in the checks, in amperes."""
        return min(self.floor / 100, _LEAST_CURRENT)

    def faults(self, objective: Objective, x: np.ndarray) -> list[Fault]:
        """Every check on the currents that a fit's model fails at `x`, the worst first."""
        # The assessment asks again for what the repair has just found.
        if not (self._latest and self._latest[0] is objective and np.array_equal(self._latest[1], x)):
            rows = self._rows()
            blocks = (self._block(device, rows, []) for device in self.devices)
            currents = np.array([evaluation.terminals[0] for evaluation in objective.evaluate(x, blocks)])
            self._latest[:] = objective, x.copy(), self.faults_in(currents)
        return list(self._latest[2])

    def faults_in(self, currents: np.ndarray, served: np.ndarray | None = None) -> list[Fault]:
        """The same, from the drain current of each device at each of `sweeps.terminal_volts`.

        A device that the model does not claim to have `served` may lack a current.
        """
        finite = np.isfinite(currents)
        faults = [
            Fault(FINITE, self.devices[k], f"No finite current at {self.sweeps.bias(*divmod(row, POINTS))}.", np.inf)
            for k, row in enumerate(finite.argmin(axis=1))
            if not finite[k, row] and (served is None or served[k])
        ]
        currents = np.where(finite.all(axis=1, keepdims=True), currents, np.nan)
        temp_k = column(self.devices, "temp_c") + ZERO_CELSIUS
        failures: dict[int, list[Failure]] = defaultdict(list)
        for failure in itertools.chain(
            curve_failures(self.sweeps, self._curves(currents), temp_k, self.floor, self.least),
            size_failures(self.sweeps, self.figures(currents, self.devices), self.widths, self.lengths),
        ):
            if self.only is None or failure.check in self.only:
                failures[failure.position].append(failure)
        for position, own in failures.items():
            device, own = self.devices[position], sorted(own, key=lambda failure: failure.depth)
            # What mended the device before stays in its repair, or two faults would take turns.
            terms = self._terms.setdefault(position, {})
            terms |= {_kind(term): term for failure in own for term in failure.terms()}
            repair = self._block(device, self._rows(), list(terms.values()))
            worst = {failure.check: failure for failure in own}
            faults += [Fault(f.check, device, f.detail, f.depth, repair) for f in worst.values()]
        return sorted(faults, key=lambda fault: -fault.depth)

    def figures(self, currents: np.ndarray, devices: list[dict[str, float]]) -> list[Figure]:
        """The threshold, on current and gain of any devices, from their currents on the sweeps."""
        squares = column(devices, "w") / column(devices, "l")
        return figures_of(self.sweeps, self._curves(currents), squares, self.least)

    def _curves(self, currents: np.ndarray) -> np.ndarray:
        return self.sweeps.sign * currents.reshape(len(currents), -1, POINTS)

    def _rows(self) -> np.ndarray:
        rows = rows_for(self.sweeps.terminal_volts)
        rows[4] *= self.sweeps.sign
        return rows

    def _block(self, device: Mapping[str, float], rows: np.ndarray, terms: list[Term]) -> Block:
        return Block(np.array(list(device.values())), CURRENTS, rows, np.full(rows.shape[1], self.least), terms)


def _kind(term: Term) -> tuple[str, int]:
    """A device has one term for each check, but a pin for each of its two thresholds."""
    return term.target_name, int(term.index[0, 0]) // POINTS if term.target_name == THRESHOLD else 0


def probes_for(samples: Sequence[Sample], sign: int, floor: float) -> Probes | None:
    """Probes that span the transistor sweeps among `samples`; None if there are none."""
    measured = Range.of(samples)
    layouts = [sample.device for sample in samples if sample.kind == "iv" and sample.biased.any()]
    return measured and probes_over(measured, sign, floor, layouts)


def probes_over(
    measured: Range,
    sign: int,
    floor: float,
    layouts: Sequence[dict[str, float]] = (),
    inside: Mapping[str, Span] | None = None,
) -> Probes:
    """Probes at the lowest and highest temperature of a range, and at 27 °C if that lies between.

    Args:
        layouts: Measured devices. A probe takes the fingers and diffusions of the nearest.
        inside: For `w` or `l`, the sizes beyond which the model does not exist.
    """
    layouts = layouts or [{"w": measured.w[0], "l": measured.l[0], "nf": 1.0, "m": 1.0, "temp_c": 0.0}]
    sizes = np.array([(layout["w"] / layout["nf"], layout["l"]) for layout in layouts])
    widths, lengths = (_around(getattr(measured, axis), axis, (inside or {}).get(axis, (0.0, np.inf))) for axis in "wl")
    low, high = measured.temp_c
    temperatures = sorted({low, min(max(_ROOM_TEMPERATURE, low), high), high})
    devices = []
    for temp_c, w, l in itertools.product(temperatures, widths.tolist(), lengths.tolist()):
        nearest = layouts[np.abs(np.log(sizes / (w, l))).sum(axis=1).argmin()]
        wider = w * nearest["nf"] / nearest["w"]
        diffusions = {name: wider * nearest[name] for name in ("ad", "as_", "pd", "ps") if name in nearest}
        devices.append(nearest | diffusions | {"w": w * nearest["nf"], "l": l, "m": 1.0, "temp_c": temp_c})
    return Probes(devices, widths, lengths, Sweeps.over(measured, sign), measured, floor)


def _around(span: Span, axis: str, inside: Span) -> np.ndarray:
    """Sizes from below the smallest to above the largest, closest at the small end, where a model changes most."""
    low, high = span
    count = int(np.clip(3 * np.log(high / low), 0, _MOST_PROBED[axis] - 2) + 2) if high > 1.01 * low else 0
    between = low * ((1 + BEYOND) * high / low) ** (np.linspace(0, 1, count)[:-1] ** 1.5)
    sizes = np.clip([(1 - BEYOND) * low, *between, (1 + BEYOND) * high], inside[0] * 1.0001, inside[1] * 0.9999)
    return sizes[np.diff(np.log(sizes), prepend=-np.inf) > 0.02]
