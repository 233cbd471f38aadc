"""The biases at which every probed device is evaluated, and what a check returns."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from fitting._solve.loss import Term
from fitting._solve.ranges import Range

POINTS, TRANSFERS, OUTPUTS = 64, 6, 6
LINEAR, SATURATED, MORE_SATURATED = 0, 1, 2
"""The positions of three transfer curves without body bias."""

_BEYOND = 1.1
_DRAINS = (1, 23, 40, -1)  # positions in the drain sweep: 3, 41, 70 and 110 % of the largest measured Vds
_EVEN_SPAN, _MOST_STRETCH = 2.0, 8.0  # V; the last gate step over the first


class Failure(NamedTuple):
    """One check that one probed device fails.

    Attributes:
        position: The device's position among the probes.
        depth: How badly it fails, above zero.
        terms: Makes the one-sided terms that penalise it, on that device's rows.
    """

    check: str
    position: int
    detail: str
    depth: float
    terms: Callable[[], list[Term]]


class Sweeps(NamedTuple):
    """Transfer curves and then output curves, as for an n-channel device.

    Attributes:
        volts: vd, vg, vs and vb, shaped (4, curves, points).
        sign: −1 for a PMOS.
    """

    volts: np.ndarray
    sign: int

    @classmethod
    def over(cls, measured: Range, sign: int) -> Self:
        """Sweeps that reach a tenth beyond the measured biases."""
        low, high = measured.vgs
        span = high - low + (_BEYOND - 1) * max(high - low, 0.1)
        # On a wide sweep the steps grow, or the whole of weak inversion would lie between two or three points.
        steps = np.geomspace(1.0, np.clip((span / _EVEN_SPAN) ** 1.5, 1.0, _MOST_STRETCH), POINTS - 1)
        gate = low + span * np.concatenate([[0.0], np.cumsum(steps)]) / steps.sum()
        drain = np.linspace(0.0, _BEYOND * max(map(abs, measured.vds)), POINTS + 1)[1:]
        bodies = (min(measured.vbs[1], 0.0), _BEYOND * measured.vbs[0])
        levels = np.linspace(max(low, 0.0) if gate[-1] > 0 else low, gate[-1], OUTPUTS + 1)[:0:-1]
        volts = np.zeros((4, TRANSFERS + OUTPUTS, POINTS))
        volts[0, :TRANSFERS], volts[0, TRANSFERS:] = drain[[*_DRAINS, _DRAINS[0], _DRAINS[-1]], None], drain
        volts[1, :TRANSFERS], volts[1, TRANSFERS:] = gate, levels[:, None]
        volts[3] = np.take(bodies, [0] * len(_DRAINS) + [1, 1] + [0, 1] * (OUTPUTS // 2))[:, None]
        return cls(volts, sign)

    @property
    def gate(self) -> np.ndarray:
        """The gate voltages of every transfer curve. Their steps grow by one factor."""
        return self.volts[1, 0]

    @property
    def terminal_volts(self) -> np.ndarray:
        """Rows of vd, vg, vs and vb with their own signs, one curve after the other."""
        return self.sign * self.volts.reshape(4, -1)

    def bias(self, curve: int | np.integer, point: int | np.integer) -> str:
        vd, vg, _, vb = self.sign * self.volts[:, curve, point] + 0.0
        return f"vg = {vg:.3g} V, vd = {vd:.3g} V, vb = {vb:.3g} V"


def column(devices: Sequence[Mapping[str, float]], name: str) -> np.ndarray:
    """One value of each device."""
    return np.array([device[name] for device in devices])
