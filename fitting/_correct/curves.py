"""What the network learns from, as fixed arrays: the physical model is evaluated once, before training."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fitting._correct.physical import Physical
from fitting._plan.samples import CLEAR_OF_NOISE, ON_SHARE, Sample
from fitting._solve.probes import Probes
from fitting._solve.sweeps import POINTS, TRANSFERS
from jaxmos._inputs import ZERO_CELSIUS

KNOTS = 8
"""A measured curve is cut into this many stretches, and each is averaged to one knot. That takes out most noise."""

_FLATTEST = 2e-3  # 1/V; a slope of ln Id is judged against at least this
_UNBIASED_BODY = 3.0  # the weight of a curve without body bias, where most transistors work
_OUTPUT_CURVE = 2.0
_AMPLIFYING = 4.0  # the gm/Id in 1/V above which amplifiers work
_AMPLIFIER = 2.5  # the weight of such an output curve
_SAME_VOLTAGE = 5e-3
_VOLTS_PER_KELVIN, _NEARLY = 8.617333e-5, 0.95


class Curves(NamedTuple):
    """Measured curves, with arrays shaped (curves, knots). A short curve repeats its last knot, with no weight.

    Attributes:
        at: w, l, temp_c, vd, vg and vb, along a last axis.
        wanted: ln(measured / physical model).
        efficiency: The physical model's gm/Id, through which an offset of the threshold acts, in 1/V.
        weight: Each knot's weight. It is 0 for a repeated one.
        on: Each knot's weight in the on error.
        steps: From each knot to the next, 1 / the measured change of ln Id: what makes a slope's error relative.
        is_output, share, sample: For each curve: whether Vd is swept, its part of the loss, and its sample's position.
    """

    at: np.ndarray
    wanted: np.ndarray
    efficiency: np.ndarray
    weight: np.ndarray
    on: np.ndarray
    steps: np.ndarray
    is_output: np.ndarray
    share: np.ndarray
    sample: np.ndarray


class Guards(NamedTuple):
    """Stretches of the soundness probes' curves, shaped (stretches, knots).

    Attributes:
        at: As in `Curves`.
        rise: The physical model's change of ln Id from each knot to the next; 0 where the channel does not conduct.
        growth: For each stretch of a transfer curve, one step of Vg over the one before; 0 for an output curve.
        room: How much steeper each step may get before the swing falls below kT/q·ln 10.
        held: How firmly the factor is held at 1: 1 below the floor, where the data say nothing, and otherwise 0.
        device: Each stretch's position among the probed devices.
    """

    at: np.ndarray
    rise: np.ndarray
    growth: np.ndarray
    room: np.ndarray
    held: np.ndarray
    device: np.ndarray


def measured_curves(
    samples: Sequence[Sample], current: np.ndarray, efficiency: np.ndarray, floor: float
) -> Curves | None:
    """The curves of `iv` samples; None if there is none. The model's `current` and `efficiency` cover all the data."""
    found = []
    for position, sample in enumerate(samples):
        own = list(_curves_of(sample, position, current[sample.rows], efficiency[sample.rows], floor))
        total, on = sum(curve.share for curve in own), max(sum(curve.on.sum() for curve in own), 1)
        # Each point that is on counts alike, as in the on error, whatever its curve's share.
        found += [c._replace(share=c.share / total, on=c.on / on * KNOTS * total / c.share) for c in own]
    return Curves(*map(np.array, zip(*found, strict=True))) if found else None


def _curves_of(
    sample: Sample, position: int, current: np.ndarray, efficiency: np.ndarray, floor: float
) -> Iterator[Curves]:
    measured, device = sample["id"], sample.device
    with np.errstate(all="ignore"):
        wanted = np.log(measured / current)
    clear = np.abs(measured) > np.fmax(floor, CLEAR_OF_NOISE * sample["noise"])
    # Where the current falls as the gate turns on, it is leakage and not the channel's.
    usable = sample.biased & clear & np.isfinite(wanted) & (efficiency > 0)
    size = [np.full(len(sample), value) for value in (device["w"] / device["nf"], device["l"], device["temp_c"])]
    volts = [sample[name] for name in ("vds", "vgs", "vbs")]
    on = np.abs(measured) >= ON_SHARE * sample["largest"]
    table = np.stack([*size, *volts, wanted, efficiency, sample["weight"], on, np.log(np.abs(measured) + 1e-300)], -1)
    for curve in np.unique(sample["curve"][usable]):
        points = np.flatnonzero(usable & (sample["curve"] == curve))
        if len(points) < 3:
            continue
        swept = 3 + np.ptp(table[points, 3:6], axis=0).argmax()
        points = points[np.argsort(table[points, swept], kind="stable")]
        groups = np.array_split(points, min(KNOTS, len(points)))
        knots = np.array([table[group].mean(axis=0) for group in groups])[np.minimum(range(KNOTS), len(groups) - 1)]
        real = np.arange(KNOTS) < len(groups)
        # Second differences hold √6 times the noise of a point, and little else.
        scatter = np.median(np.abs(np.diff(wanted[points], 2))) / np.sqrt(6) * np.sqrt(2 / len(groups[-1]))
        least = np.hypot(CLEAR_OF_NOISE * scatter, _FLATTEST * np.diff(knots[:, swept])) + 1e-6
        steps = real[1:] / np.hypot(np.diff(knots[:, 10]), least)
        is_output, is_unbiased = swept == 3, np.abs(knots[:, 5]).max() < _SAME_VOLTAGE
        share = (_OUTPUT_CURVE if is_output else 1.0) * (_UNBIASED_BODY if is_unbiased else 1.0)
        if is_output and is_unbiased and np.median(knots[:, 7]) > _AMPLIFYING:
            share *= _AMPLIFIER
        points_on = knots[:, 9] * np.bincount(range(len(groups)), list(map(len, groups)), KNOTS)
        values = (knots[:, :6], knots[:, 6], knots[:, 7], real * knots[:, 8], points_on, steps, is_output, share)
        yield Curves(*map(np.asarray, (*values, position)))


def probe_guards(probes: Probes, probed: Physical) -> Guards:
    """From the physical model at each of the probes' devices and biases."""
    at = probed.at.reshape(len(probes.devices), -1, POINTS, 6)
    forward = np.nan_to_num(probes.sweeps.sign * probed.drain.reshape(at.shape[:-1]))
    # Every second point, in stretches that overlap by half.
    windows = np.arange(0, POINTS - 2 * KNOTS + 1, KNOTS)[:, None] + 2 * np.arange(KNOTS) + 1
    at, forward = at[:, :, windows], forward[:, :, windows]
    rise = np.diff(np.log(np.maximum(forward, probes.least)))
    steps = np.diff(probes.sweeps.gate[::2])
    growth = np.where(np.arange(at.shape[1]) < TRANSFERS, steps[1] / steps[0], 0.0)[:, None]
    thermal = _NEARLY * np.diff(at[..., 4]) / (_VOLTS_PER_KELVIN * (at[..., 1:, 2] + ZERO_CELSIUS))
    room = np.where(growth[..., None] > 0, np.maximum(thermal - rise, 0.0), np.inf)
    return Guards(
        at.reshape(-1, KNOTS, 6),
        np.where(forward[..., :-1] > probes.floor / 100, np.maximum(rise, 0.0), 0.0).reshape(-1, KNOTS - 1),
        np.broadcast_to(growth, forward.shape[:-1]).ravel(),
        room.reshape(-1, KNOTS - 1),
        (forward < probes.floor).reshape(-1, KNOTS).astype(float),
        np.repeat(np.arange(len(at)), at.shape[1] * at.shape[2]),
    )
