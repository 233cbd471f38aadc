"""The checks on each probed device's own curves.

Each is one-sided in t = asinh(Id / floor), which is ln Id and a constant wherever a check looks. So the same
differences of t find a fault and, added to the loss, repair it. Arrays run over devices, curves and steps.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fitting._solve.loss import Term
from fitting._solve.sweeps import POINTS, TRANSFERS, Failure, Sweeps

GM, GDS, KINK, BUMP, SWING = "gm > 0", "gds > 0", "no kink in gm/Id", "no bump in gm/Id", "swing >= kT/q ln 10"

_KINK = 0.05  # the rise of gm/Id, after it has begun to fall, that counts as a kink
_BUMP, _BUMP_FROM = 0.05, 0.6  # of the peak of gm/Id; below the second, the channel is still overtaking the leakage
_SWING_SLACK, _SWING_AIM = 1.005, 0.98  # factors on q/kT
_ALIKE = 0.1  # between the gm/Id of two steps of an exponential
_OVER_FLOOR, _OVER_LEAKAGE = 30.0, 200.0
_MARGIN = {GM: 1e-2, GDS: 1e-3}  # 1/V; the repair aims a little above zero
_VOLTS_PER_KELVIN = 8.617333e-5


class _Check(NamedTuple):
    """Where a check fails, and what it asks for: unit·(Σ stencil·t − target) ≥ 0, from each step of `mask` on."""

    depth: np.ndarray
    mask: np.ndarray
    stencil: tuple[float, ...]
    target: np.ndarray | float
    unit: np.ndarray | float
    first_curve: int = 0


def curve_failures(
    sweeps: Sweeps, currents: np.ndarray, temp_k: np.ndarray, floor: float, least: float
) -> Iterator[Failure]:
    """Every check that a device fails.

    Args:
        currents: Positive when on, shaped (devices, curves, points). A device with NaN fails nothing here.
        temp_k: Each device's temperature.
        floor: The noise of the measurements. A current below it may fall as the gate turns on.
        least: The floor of t, in amperes.
    """
    rise, conducts = np.diff(np.arcsinh(currents / least)), np.abs(currents[..., :-1]) > floor
    steps, transfer = np.diff(sweeps.gate), currents[:, :TRANSFERS]
    efficiency = rise[:, :TRANSFERS] / steps
    # Leakage falls as the gate voltage rises, so the checks on gm begin where the channel takes over.
    channel = _from_first(conducts[:, :TRANSFERS] & (efficiency > 0) & (transfer[..., :-1] > 0))
    # A gate leakage that flows out of the drain cancels the channel's current, which then seems to rise too fast.
    clear = transfer[..., :-1] > np.maximum(_OVER_FLOOR * least, -_OVER_LEAKAGE * transfer.min(axis=-1, keepdims=True))
    clear &= ~_after_cut_off(rise[:, :TRANSFERS]) | channel
    drain_step, thermal = np.diff(sweeps.volts[0, -1]), 1 / (_VOLTS_PER_KELVIN * temp_k[:, None, None])
    checks = {
        GM: _rising(GM, rise[:, :TRANSFERS], channel, steps, 0),
        GDS: _rising(GDS, rise[:, TRANSFERS:], conducts[:, TRANSFERS:], drain_step, TRANSFERS),
        KINK: _kink(efficiency, channel, clear, steps),
        BUMP: _bump(efficiency, clear, steps),
        SWING: _swing(efficiency, clear & ~_after_cut_off(rise[:, :TRANSFERS]), thermal, steps),
    }
    for name, check in checks.items():
        for device in np.flatnonzero((check.depth > 0).any(axis=(1, 2))).tolist():
            depth = check.depth[device]
            curve, point = np.unravel_index(depth.argmax(), depth.shape)
            where = sweeps.bias(curve + check.first_curve, point)
            if name == SWING:
                swing, limit = (1e3 * np.log(10) / x for x in (efficiency[device, curve, point], thermal.flat[device]))
                detail = f"It is {swing:.1f} mV a decade at {where}, and the limit is {limit:.1f}."
            else:
                detail = f"Fails at {(depth > 0).sum()} probes, worst at {where}."
            yield Failure(name, device, detail, float(depth.max()), functools.partial(_terms, checks, name, device))


def _rising(name: str, rise: np.ndarray, mask: np.ndarray, steps: np.ndarray, first_curve: int) -> _Check:
    return _Check(np.where(mask, -rise, -1.0), mask, (-1.0, 1.0), _MARGIN[name] * steps, 1 / steps, first_curve)


def _kink(efficiency: np.ndarray, channel: np.ndarray, clear: np.ndarray, steps: np.ndarray) -> _Check:
    """Once gm/Id has begun to fall, it must not rise again."""
    later, drops = efficiency[..., 1:], np.diff(efficiency) < -0.01 * efficiency[..., 1:]
    falling = _from_first(drops & (channel | ~_before_peak(efficiency, clear))[..., :-1])
    lowest = np.minimum.accumulate(np.where(falling, later, np.inf), axis=-1)
    unit = 1 / (np.abs(later) * steps[1:] + 0.01)
    depth = np.where(falling, (later - lowest) * steps[1:] * unit - _KINK, -1.0)
    return _Check(depth, falling, _fall_of_efficiency(steps), 0.0, unit)


def _bump(efficiency: np.ndarray, clear: np.ndarray, steps: np.ndarray) -> _Check:
    """On its way up from the leakage, gm/Id must level off for good. A bump is a second climb after a plateau."""
    peak = np.where(clear, efficiency, 0.0).max(axis=-1, keepdims=True) + 1e-30
    climbing = (_from_first(clear & (efficiency > _BUMP_FROM * peak)) & _before_peak(efficiency, clear))[..., :-1]
    climb = np.diff(efficiency)
    gentlest = np.maximum(np.minimum.accumulate(np.where(climbing, climb, peak), axis=-1), 0.0)
    height = np.cumsum(np.where(climbing, np.maximum(climb - gentlest, 0.0), 0.0), axis=-1) / peak
    depth = np.where(climbing, height - _BUMP, -1.0)
    return _Check(depth, climbing, _fall_of_efficiency(steps), -gentlest * steps[1:], 1 / (peak * steps[1:]))


def _swing(efficiency: np.ndarray, clear: np.ndarray, thermal: np.ndarray, steps: np.ndarray) -> _Check:
    """An exponential current rises by at most q/kT. The foot of a square law is steeper, and is no weak inversion."""
    alike = np.abs(np.diff(efficiency)) < _ALIKE * efficiency[..., 1:]
    exponential = np.zeros_like(clear)
    exponential[..., 1:] = alike
    exponential[..., :-1] |= alike
    mask = clear & exponential
    depth = np.where(mask, efficiency / thermal - _SWING_SLACK, -1.0)
    return _Check(depth, mask, (1.0, -1.0), -_SWING_AIM * thermal * steps, 1 / (thermal * steps))


def _after_cut_off(rise: np.ndarray) -> np.ndarray:
    """The two steps that follow a current on which the gate has no effect at all, as in a model that cuts off."""
    flat, after = np.abs(rise) < 1e-9, np.zeros(rise.shape, bool)
    after[..., 1:] = flat[..., :-1]
    after[..., 2:] |= flat[..., :-2]
    return after


def _before_peak(efficiency: np.ndarray, clear: np.ndarray) -> np.ndarray:
    peak = np.where(clear, efficiency, -np.inf).argmax(axis=-1, keepdims=True)
    return np.arange(POINTS - 1) < np.where(clear.any(axis=-1, keepdims=True), peak, POINTS)


def _from_first(mask: np.ndarray) -> np.ndarray:
    return np.logical_or.accumulate(mask, axis=-1)


def _fall_of_efficiency(steps: np.ndarray) -> tuple[float, ...]:
    """The stencil for the fall of gm/Id from one step to the next, times the second step."""
    growth = float(steps[1] / steps[0])
    return -growth, 1 + growth, -1.0


def _terms(checks: dict[str, _Check], failed: str, device: int) -> list[Term]:
    """The failed check's term. Those of the slopes come with any other, so that a repair does not break them."""
    terms = []
    for name in dict.fromkeys((GM, GDS, KINK, failed)):
        check = checks[name]
        mask = check.mask[device]
        curve, point = np.nonzero(mask)
        index = (curve + check.first_curve) * POINTS + point + np.arange(len(check.stencil))[:, None]
        target, unit = (np.broadcast_to(value, check.mask.shape)[device][mask] for value in (check.target, check.unit))
        terms.append(Term(name, index, check.stencil, target, np.full(len(point), 1 / POINTS), unit, one_sided=True))
    return [term for term in terms if len(term.target)]
