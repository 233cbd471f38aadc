"""What an analog designer reads off the curves at Vbs = 0: threshold, swing, output conductance and gain.

Each figure is read from the measured and from the modelled points in the same way, so the spacing of the points
cancels. A figure is a pair: measured, modelled.
"""

from typing import NamedTuple

import numpy as np

from fitting._plan.samples import CLEAR_OF_NOISE, SMALLEST_VDS, Sample

DESIGN_ERRORS = ("vth", "swing", "gds", "gain")
THRESHOLD_CURRENT = 1e-7
"""The current that defines the threshold, in amperes for each square of channel."""
OVERDRIVE = 0.2
"""The gain is read on the output curve nearest this far above the threshold, in volts."""

_HELD = 5e-3  # V; a voltage that is read back wanders by less than this
_SHORTEST_SWEEP, _SHORTEST_STRETCH = 10, 5  # points
_PAST_THE_KNEE = 0.15  # V of Vds beyond the overdrive
_STRETCH, _LEAST_STRETCH = (0.4, 0.7), 0.25  # of the supply: above the knee, and below impact ionisation
_UNKNOWN = np.full(2, np.nan)


class Stretch(NamedTuple):
    """The saturated part of one output curve.

    Attributes:
        points: Their positions in the sample.
        vgs: The curve's gate bias, in volts.
        gds: The slope of the straight line through the points, in siemens.
        current: Their mean current, in amperes.
    """

    points: np.ndarray
    vgs: float
    gds: np.ndarray
    current: np.ndarray


class Design(NamedTuple):
    """The figures of one transistor at one temperature, as for an n-channel device. NaN where a curve shows none.

    Attributes:
        vth: The gate voltage for 100 nA·m·W/L, or for the floor if that is more, at the lowest Vds, in volts.
        swing: The gate voltage that one decade of weak-inversion current takes there, in volts.
        stretches: The output curves whose measured slope stands clear of its scatter.
        chosen: The one of them nearest 0.2 V of overdrive.
        gain: gm/gds on that one.
        transfer: The positions of the saturated transfer curve that gives gm/Id.
    """

    vth: np.ndarray = _UNKNOWN
    swing: np.ndarray = _UNKNOWN
    stretches: tuple[Stretch, ...] = ()
    chosen: Stretch | None = None
    gain: np.ndarray = _UNKNOWN
    transfer: np.ndarray | None = None

    @property
    def errors(self) -> dict[str, float]:
        """`vth` in mV, and `swing`, `gds` and `gain` in percent. All but `gds`, a median over curves, have a sign.

        An error is NaN if the data do not show the figure, and infinite if they do but the model does not.
        """
        slopes = [abs(_percent(stretch.gds)) for stretch in self.stretches]
        return {
            "vth": _or_infinite(1e3 * (self.vth[1] - self.vth[0]), self.vth[0]),
            "swing": _percent(self.swing),
            "gds": float(np.median(slopes)) if slopes else np.nan,
            "gain": _percent(self.gain),
        }


def read_design(sample: Sample, modelled: np.ndarray, floor: float) -> Design:
    """The figures of an `iv` sample.

    Args:
        sample: The measured points.
        modelled: The model's drain current at each of them, in amperes.
        floor: The smallest current that stands clear of the noise, in amperes.
    """
    vgs, vds = sample["vgs"], sample["vds"]
    transfers = [run for run in _sweeps(sample, "vg", vgs, vds) if vds[run[0]] >= SMALLEST_VDS]
    if not transfers:
        return Design()
    transfers.sort(key=lambda run: round(vds[run[0]] / _HELD))
    linear, middle, highest = transfers[0], transfers[len(transfers) // 2], transfers[-1]
    sign = np.sign(sample["id"][highest[np.abs(sample["id"][highest]).argmax()]])
    both = sign * np.stack([sample["id"], modelled])

    def gate_at(level: float) -> np.ndarray:
        return np.array([crossing(level, vgs[linear], current[linear]) for current in both])

    level = THRESHOLD_CURRENT * sample.device["m"] * sample.device["w"] / sample.device["l"]
    vth, weak = gate_at(max(level, floor)), max(level / 100, floor / 5)
    swing = gate_at(10 * weak) - gate_at(weak) if 10 * weak <= level else _UNKNOWN
    outputs = _sweeps(sample, "vd", vds, vgs)
    supply, reach = vds[highest[0]], max((vds[run[-1]] for run in outputs), default=0.0)
    # Transfer curves in the linear region alone give no gm in saturation, but the output curves still give gds.
    saturated = supply >= _LEAST_STRETCH * reach
    found = (_stretch(sample, run, both, vth[0], supply if saturated else reach, floor) for run in outputs)
    stretches = tuple(stretch for stretch in found if stretch)
    chosen = min(stretches, key=lambda stretch: abs(stretch.vgs - vth[0] - OVERDRIVE), default=None)
    if not (chosen and saturated):
        return Design(vth, swing, stretches, chosen, transfer=middle)
    gm_id = np.array([_gm_over_id(chosen.vgs, vgs[middle], current[middle]) for current in both])
    with np.errstate(all="ignore"):
        return Design(vth, swing, stretches, chosen, gm_id * chosen.current / chosen.gds, middle)


def crossing(level: float, vgs: np.ndarray, current: np.ndarray) -> float:
    """Where a rising sweep last passes `level`, so that leakage at low gate bias does not count. NaN if nowhere."""
    below = np.flatnonzero(current < level)
    if not len(below) or (last := below[-1]) == len(current) - 1 or current[last] <= 0:
        return np.nan
    share = np.log(level / current[last]) / np.log(current[last + 1] / current[last])
    return float(vgs[last] + share * (vgs[last + 1] - vgs[last]))


def _sweeps(sample: Sample, name: str, swept: np.ndarray, held: np.ndarray) -> list[np.ndarray]:
    """The positions of each long sweep of `name` with the body at the source, in rising order and without repeats."""
    points = np.flatnonzero((np.abs(sample["vbs"]) < _HELD) & np.isfinite(sample["id"]))
    runs = np.split(points, np.flatnonzero(np.diff(sample["curve"][points])) + 1)
    runs = [run for run in runs if len(run) >= _SHORTEST_SWEEP and sample["swept"][run[0]] == name]
    return [run[np.unique(swept[run], return_index=True)[1]] for run in runs if np.ptp(held[run]) < 2 * _HELD]


def _stretch(
    sample: Sample, run: np.ndarray, both: np.ndarray, vth: float, supply: float, floor: float
) -> Stretch | None:
    vgs, vds = float(sample["vgs"][run[0]]), sample["vds"][run]
    start = np.maximum(_STRETCH[0] * supply, vgs - vth + _PAST_THE_KNEE)
    inside = (vds >= start) & (vds <= max(_STRETCH[1] * supply, start + _LEAST_STRETCH * supply))
    points = run[inside]
    if len(points) < _SHORTEST_STRETCH or both[0, points].min() < CLEAR_OF_NOISE * floor:
        return None
    # Least squares on orthogonal polynomials: the line gives the slope, and what a parabola leaves is the scatter.
    line, mean = vds[inside] - vds[inside].mean(), both[:, points].mean(axis=1)
    bend = line**2 - (line**2).mean() - line * (line**3).sum() / (line @ line)
    currents = both[:, points] - mean[:, None]
    gds = currents @ line / (line @ line)
    left = currents[0] - gds[0] * line - bend * (currents[0] @ bend) / (bend @ bend)
    doubt = np.sqrt(left @ left / (line @ line) / (len(points) - 3))
    # A simulated curve that is flat has no scatter either, and its slope is then rounding.
    return Stretch(points, vgs, gds, mean) if gds[0] > max(CLEAR_OF_NOISE * doubt, 1e-9 * mean[0]) else None


def _gm_over_id(at: float, vgs: np.ndarray, current: np.ndarray) -> float:
    vgs, current = vgs[current > 0], current[current > 0]
    return float(np.interp(at, vgs, np.gradient(np.log(current), vgs))) if len(vgs) > 1 else np.nan


def _percent(pair: np.ndarray) -> float:
    return _or_infinite(100 * (pair[1] / pair[0] - 1), pair[0]) if pair[0] else np.nan


def _or_infinite(error: float, measured: float) -> float:
    return np.inf if np.isnan(error) and np.isfinite(measured) else float(error)
