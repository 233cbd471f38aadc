"""Gain, mobility and its fall with the gate field, from a transfer curve at low drain bias (sections 9.9, 9.10).

`squares` is W/L, `cox` is in F/m², and mobilities are in m²/(V·s). Curves are returned at the points that were given.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.direct._noise import Noisy, cleaned, known_derivative
from fitting.direct._numerics import NAN, ascending, line, middles, paired, quiet, within
from fitting.direct.threshold import tangent_of
from jaxmos._errors import JaxmosError
from jaxmos.physics.constants import SILICON_PERMITTIVITY

__all__ = [
    "LinearLaw",
    "LowField",
    "charge",
    "effective",
    "effective_field",
    "field_effect",
    "low_field",
    "resistance_line",
    "split_cv",
    "suciu_johnston",
    "transresistance",
]

_SMOOTHING = 0.05  # V
_CLEAN_GM = 0.01  # the relative error of gm up to which its square root may divide the current
STRONG_INVERSION = 0.25
"""The overdrive, in volts, above which the inversion charge follows the gate linearly."""


class LinearLaw(NamedTuple):
    """Id = beta·Vgt·Vds/(1 + theta·Vgt), with Vgt = Vgs − vth − Vds/2 (9.55).

    In V, A/V² and 1/V. `theta` includes beta times the series resistance.
    """

    vth: float
    beta: float
    theta: float


class LowField(NamedTuple):
    """µ = mu0/(1 + theta·E), with `theta` in m/V."""

    mu0: float
    theta: float


@quiet
def field_effect(vgs: ArrayLike, id: ArrayLike, *, vds: float, squares: float, cox: float) -> np.ndarray:
    """µFE = gm/(Cox·Vds·W/L) (9.42)."""
    curve = cleaned(*ascending(vgs, id))
    return within(vgs, curve.x, known_derivative(curve, span=_SMOOTHING)[0]) / (cox * vds * squares)


@quiet
def effective(vgs: ArrayLike, id: ArrayLike, *, vds: float, vth: float, squares: float, cox: float) -> np.ndarray:
    """µeff = Id/(Cox·Vgt·Vds·W/L) (9.43). NaN within 0.25 V of threshold, where Cox·Vgt is not the charge."""
    overdrive = np.asarray(vgs, float) - vth - vds / 2
    return np.where(overdrive >= STRONG_INVERSION, np.asarray(id) / (cox * overdrive * vds * squares), NAN)


@quiet
def charge(vg: ArrayLike, capacitance: ArrayLike, *, start: float | None = None) -> np.ndarray:
    """The integral of a capacitance from `start`, or from the lowest voltage: Qi from Cgc, Qb from Cgb (9.53, 9.54)."""
    volts, farads = ascending(vg, capacitance)
    total = np.concatenate([[0.0], np.cumsum(middles(farads) * np.diff(volts))])
    return within(vg, volts, total) - (0.0 if start is None else within(start, volts, total))


@quiet
def split_cv(vgs: ArrayLike, id: ArrayLike, vg: ArrayLike, cgc: ArrayLike, *, vds: float, squares: float) -> np.ndarray:
    """µ = Id/(Qi·Vds·W/L) (9.52), with Qi from the gate-channel capacitance per area, without overlap.

    The charge is taken at mid-channel, Vgs − Vds/2. NaN where it is below a tenth of its largest value.
    """
    volts, farads = ascending(vg, cgc)
    total = charge(volts, farads)
    inversion = within(np.asarray(vgs) - vds / 2, volts, total)
    return np.where(inversion >= 0.1 * total.max(initial=0.0), np.asarray(id) / (inversion * vds * squares), NAN)


def effective_field(bulk: ArrayLike, inversion: ArrayLike, *, polarity: str = "nmos") -> np.ndarray:
    """(Qb + ζ·Qi)/εsi in V/m, from charges in C/m². ζ is 0.5 for electrons and 0.3 for holes (9.44)."""
    if polarity not in ("nmos", "pmos"):
        raise JaxmosError(f"polarity={polarity!r} is not known. Use nmos or pmos.")
    return (np.asarray(bulk) + {"nmos": 0.5, "pmos": 0.3}[polarity] * np.asarray(inversion)) / SILICON_PERMITTIVITY


@quiet
def low_field(field: ArrayLike, mobility: ArrayLike) -> LowField:
    """The line of 1/µ against the effective field (9.48). NaN if it gives no positive mobility at zero field."""
    slope, intercept = line(field, 1 / np.asarray(mobility, float))
    return LowField(1 / intercept, slope / intercept) if intercept > 0 else LowField(NAN, NAN)


@quiet
def transresistance(vgs: ArrayLike, id: ArrayLike, *, vds: float) -> LinearLaw:
    """The line of Id/√gm against Vgs, which is free of theta and series resistance (9.72).

    It is drawn past the peak of gm, until gm has halved. `theta` then follows as in `suciu_johnston`.
    On a noisy curve the same law is fitted to the current itself, which needs no gm.
    """
    curve = cleaned(*ascending(vgs, id))
    volts, amps, _ = curve
    gm, error = (each[1:-1] for each in known_derivative(curve, span=_SMOOTHING, precision=np.inf))
    if not (gm > 0).any():
        return LinearLaw(NAN, NAN, NAN)
    if error.max() > _CLEAN_GM * gm.max():
        return _integrated_law(curve, vds)
    top = gm.argmax()
    on = np.flatnonzero(amps[1:-1] >= STRONG_INVERSION * gm[top])
    # Without degradation gm never peaks, so the line starts where gm has nearly reached its top.
    on = on[on >= np.argmax(gm >= 0.98 * gm[top])]
    used = on[: max(int(np.argmin(np.append(gm[on] >= gm[top] / 2, False))), 3)]
    slope, intercept = line(volts[used + 1], amps[used + 1] / np.sqrt(gm[used]))
    vth = -intercept / slope - vds / 2 if slope > 0 else NAN
    return LinearLaw(vth, slope**2 / vds if slope > 0 else NAN, suciu_johnston(volts, amps, vds=vds, vth=vth).theta)


def _integrated_law(curve: Noisy, vds: float) -> LinearLaw:
    """The law as Id = a + b·Vgs − c·Id·Vgs, which is linear in a, b and c."""
    volts, amps, noise = curve
    steepest, root, _ = tangent_of(curve)
    gm, error = known_derivative(curve, span=_SMOOTHING, precision=0.1)
    on = np.flatnonzero(volts >= root + STRONG_INVERSION)
    used = on[: max(int(np.argmin(np.append((gm + 2 * error)[on] >= steepest / 2, False))), 5)]
    if len(used) < 4 or not noise[used].all():
        return LinearLaw(NAN, NAN, NAN)
    drive, current = volts[used] - root, amps[used] / steepest
    weight, expected = steepest / noise[used], current
    basis = np.stack([np.ones(len(used)), drive, -current * drive])
    for _ in range(2):  # Noise in the last column would bias c, so the equations are weighted with the fitted current.
        instruments = np.stack([np.ones(len(used)), drive, -expected * drive]) * weight**2
        a, b, c = np.linalg.lstsq(instruments @ basis.T, instruments @ current)[0]
        expected = (a + b * drive) / (1 + c * drive)
    at_threshold = 1 - c * a / b
    if not (b > 0 and at_threshold > 0):
        return LinearLaw(NAN, NAN, NAN)
    return LinearLaw(root - a / b - vds / 2, steepest * b / at_threshold / vds, c / at_threshold)


@quiet
def resistance_line(vgs: ArrayLike, id: ArrayLike, *, vds: float, vth: float) -> LinearLaw:
    """The line of Vds/Id against 1/Vgt (9.62)."""
    overdrive, resistance = _strongly_inverted(vgs, id, vds, vth)
    slope, intercept = line(1 / overdrive, resistance)
    return LinearLaw(vth, 1 / slope, intercept / slope)


@quiet
def suciu_johnston(vgs: ArrayLike, id: ArrayLike, *, vds: float, vth: float) -> LinearLaw:
    """The line of Vgt·Vds/Id against Vgt (9.67)."""
    overdrive, resistance = _strongly_inverted(vgs, id, vds, vth)
    slope, intercept = line(overdrive, overdrive * resistance)
    return LinearLaw(vth, 1 / intercept, slope / intercept)


def _strongly_inverted(vgs: ArrayLike, id: ArrayLike, vds: float, vth: float) -> tuple[np.ndarray, np.ndarray]:
    """Overdrive and resistance, where the whole channel is strongly inverted."""
    volts, amps = paired(vgs, id)
    on = (volts - vth - vds / 2 >= max(STRONG_INVERSION, vds)) & (amps > 0)
    return volts[on] - vth - vds / 2, vds / amps[on]
