"""The drain's saturation voltage, from output curves."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fitting.direct._noise import SURE, Noisy, cleaned, rising_from
from fitting.direct._numerics import NAN, ascending, last_rise_through, median, middles, peak, quiet

__all__ = ["conductance_peak", "substrate_current_loci"]

_MOST_POINTS = 100
_DEEP_FALL = 10.0  # By this factor gds must be able to fall, above its noise, for the knee to show.
_STEADY_RISE = 0.04  # V, over which an avalanche current rises by more than its noise


@quiet
def conductance_peak(vds: ArrayLike, id: ArrayLike) -> float:
    """The saturation voltage as the point where the output conductance falls fastest, relative to itself.

        G = gds·d(1/gds)/dVds   is largest at Vds = Vdsat

    The peak is sought only as far as gds keeps falling. On a noisy curve neighbouring points are averaged, and the
    result is good to the spacing of those means.

    Args:
        vds: The drain-to-source voltages of one output curve, in V.
        id: The drain current at each, in A.

    Returns:
        Vdsat, in V. It is NaN if noise hides the knee, or the sweep ends before it.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.11, equation 9.80.
    """
    volts, amps = ascending(vds, id)
    curve = cleaned(volts[volts >= 0], amps[volts >= 0])
    # A second difference over a tiny step is noise.
    for count in range(len(curve.x) // _MOST_POINTS + 1, len(curve.x) // 5 + 1):
        volts, gds, least_known = _mean_slopes(curve, count)
        if gds[0] > _DEEP_FALL * least_known:
            break
    else:
        return NAN
    gds = np.maximum(gds, max(1e-4 * gds[0], least_known))
    rate = -np.diff(np.log(gds)) / np.diff(middles(volts))
    ends = np.flatnonzero((rate <= 0) & (gds[1:] < gds[0] / 2))
    end = ends[0] + 1 if len(ends) else len(rate)
    return peak(volts[1:-1][:end], rate[:end])


def _mean_slopes(curve: Noisy, count: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The means of `count` voltages at a time, the slopes between them, and the least slope that is clear of noise."""
    volts, amps, noise = (each[: len(each) // count * count].reshape(-1, count).mean(axis=1) for each in curve)
    step = np.diff(volts)
    return volts, np.diff(amps) / step, SURE * float(np.median(noise[1:] / step)) * np.sqrt(2 / count)


@quiet
def substrate_current_loci(
    vds: Sequence[ArrayLike], id: Sequence[ArrayLike], ib: Sequence[ArrayLike], *, ratio: float | None = None
) -> np.ndarray:
    """The saturation voltage of each curve in a family, from the substrate current.

        Ib/Id = (Ai/Bi)·(Vds − Vdsat)·exp(−l·Bi/(Vds − Vdsat))

    The ratio depends on Vds − Vdsat alone. So the points at which the curves reach one ratio all lie the same voltage
    above Vdsat. Vdsat vanishes with the current, so their extrapolation to zero current gives that voltage.

    Args:
        vds: For each gate voltage, the drain-to-source voltages of its output curve, in V.
        id: For each curve, its drain currents, in A.
        ib: For each curve, its body currents, in A, of either sign.
        ratio: The |Ib|/Id at which to compare them. The default is one that most curves reach by a clean rise.

    Returns:
        Vdsat of each curve, in V. It is NaN for a curve that does not reach the ratio, and for all unless three do.

    Raises:
        JaxmosError: If one curve's arrays are not one-dimensional and of one length.
        ValueError: If `vds`, `id` and `ib` hold different numbers of curves.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.11, equation 9.83. The print lacks the exponent's minus
        sign.
    """
    curves = [_avalanche(*ascending(*arrays)) for arrays in zip(vds, id, ib, strict=True)]
    level = _common_level([log_ratio for *_, log_ratio in curves]) if ratio is None else np.log(ratio)
    locus = np.array([last_rise_through(volts, log_ratio, level) for volts, _, log_ratio in curves])
    current = np.array(
        [np.interp(at, volts, amps) if len(volts) else NAN for at, (volts, amps, _) in zip(locus, curves, strict=True)]
    )
    known = np.isfinite(locus + current)
    if known.sum() < 3:
        return np.full(len(curves), NAN)
    # Vdsat goes as √Id in a long channel, and as Id under velocity saturation.
    basis = (current[known, None] / current[known].max()) ** np.array([0.0, 0.5, 1.0])
    vdsat = locus - np.linalg.lstsq(basis, locus[known])[0][0]
    return np.where(vdsat > 0, vdsat, NAN)


def _avalanche(volts: np.ndarray, amps: np.ndarray, substrate: np.ndarray) -> tuple[np.ndarray, ...]:
    """The end of a curve over which ln(|Ib|/Id) rises, if it does so by more than a decade."""
    log_ratio = np.log(np.abs(substrate) / amps)
    start = (
        max(np.flatnonzero(~rising_from(volts, log_ratio, _STEADY_RISE) | ~np.isfinite(log_ratio[:-1])), default=-1) + 1
    )
    clean = len(volts) - start >= 4 and log_ratio[-1] - log_ratio[start] > np.log(10)
    part = slice(start if clean else len(volts), None)
    return volts[part], amps[part], log_ratio[part]


def _common_level(log_ratios: list[np.ndarray]) -> float:
    ranges = np.array([(curve[1], curve[-1]) for curve in log_ratios if len(curve)]).reshape(-1, 2)
    covered = ((ranges[:, :1] <= ranges[:, 1]) & (ranges[:, 1] <= ranges[:, 1:])).sum(axis=0)
    return median(ranges[covered == covered.max(initial=0), 1]) - 1e-9
