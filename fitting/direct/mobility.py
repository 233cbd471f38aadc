"""Gain, mobility and its fall with the gate's field, from a transfer curve at low drain bias.

In the equations Vgt is Vgs − Vth − Vds/2, the overdrive at the middle of the channel. No method here removes the series
resistance, so it lowers every mobility and raises every θ. Mobilities are in m²/(V·s).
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
    """The constants of Id = beta·Vgt·Vds/(1 + theta·Vgt), with Vgt = Vgs − vth − Vds/2.

    Attributes:
        vth: The threshold voltage, in V.
        beta: The gain β at zero overdrive, in A/V².
        theta: The fall θ of the gain with overdrive, in 1/V. It includes β times the series resistance.
    """

    vth: float
    beta: float
    theta: float


class LowField(NamedTuple):
    """The constants of µ = mu0/(1 + theta·E), for the effective field E.

    Attributes:
        mu0: The mobility extrapolated to zero effective field, in m²/(V·s). It is not SPICE's `u0`. In levels 1 to 3
            that is the mobility at threshold, where the depletion charge already makes a field, and BSIM's belongs to a
            law and a field of its own.
        theta: The fall θ of the mobility with the field, in m/V.
    """

    mu0: float
    theta: float


@quiet
def field_effect(vgs: ArrayLike, id: ArrayLike, *, vds: float, squares: float, cox: float) -> np.ndarray:
    """The field-effect mobility, from the transconductance.

        µFE = gm/(Cox·Vds·W/L)

    Where the mobility falls with the gate voltage, this is below the effective mobility.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vds: The drain-to-source voltage of the sweep, in V. It should be small.
        squares: W/L. With the drawn sizes, the mobility takes up their difference from the effective ones.
        cox: The oxide capacitance Cox, in F/m².

    Returns:
        µFE at each of `vgs`, in m²/(V·s).

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.9, equation 9.42.
    """
    curve = cleaned(*ascending(vgs, id))
    return within(vgs, curve.x, known_derivative(curve, span=_SMOOTHING)[0]) / (cox * vds * squares)


@quiet
def effective(vgs: ArrayLike, id: ArrayLike, *, vds: float, vth: float, squares: float, cox: float) -> np.ndarray:
    """The effective mobility, from the channel's conductance.

        µeff = Id/(Cox·Vgt·Vds·W/L)

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vds: The drain-to-source voltage of the sweep, in V. It should be small.
        vth: The threshold voltage, in V.
        squares: W/L. With the drawn sizes, the mobility takes up their difference from the effective ones.
        cox: The oxide capacitance Cox, in F/m².

    Returns:
        µeff at each of `vgs`, in m²/(V·s). It is NaN for Vgt below 0.25 V, where Cox·Vgt is not the inversion charge.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.9, equation 9.43.
    """
    overdrive = np.asarray(vgs, float) - vth - vds / 2
    return np.where(overdrive >= STRONG_INVERSION, np.asarray(id) / (cox * overdrive * vds * squares), NAN)


@quiet
def charge(vg: ArrayLike, capacitance: ArrayLike, *, start: float | None = None) -> np.ndarray:
    """The charge that a capacitance curve has gathered: Qi from the gate-channel curve, and Qb from the gate-body one.

        Q(Vg) = ∫C·dV   from `start` to Vg

    Args:
        vg: The gate voltages, in V.
        capacitance: The capacitance at each, in F or F/m².
        start: The gate voltage of zero charge, in V: the flat band for Qb. The default is the lowest voltage, which
            suits Qi.

    Returns:
        Q at each of `vg`, in C or C/m².

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.9.1, equations 9.53 and 9.54.
    """
    volts, farads = ascending(vg, capacitance)
    total = np.concatenate([[0.0], np.cumsum(middles(farads) * np.diff(volts))])
    return within(vg, volts, total) - (0.0 if start is None else within(start, volts, total))


@quiet
def split_cv(vgs: ArrayLike, id: ArrayLike, vg: ArrayLike, cgc: ArrayLike, *, vds: float, squares: float) -> np.ndarray:
    """The effective mobility, with the inversion charge measured by split C-V and not taken to be Cox·Vgt.

        µ = Id/(Qi·Vds·W/L),   Qi = ∫Cgc·dVg up to Vgs − Vds/2

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vg: The gate voltages of the C-V curve, in V.
        cgc: The capacitance from the gate to source and drain at each, without the overlap, in F/m².
        vds: The drain-to-source voltage of the sweep, in V. It should be small.
        squares: W/L. With the drawn sizes, the mobility takes up their difference from the effective ones.

    Returns:
        µ at each of `vgs`, in m²/(V·s). It is NaN where Qi is below a tenth of its largest value.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.9.1, equations 9.52 and 9.53.
    """
    volts, farads = ascending(vg, cgc)
    total = charge(volts, farads)
    inversion = within(np.asarray(vgs) - vds / 2, volts, total)
    return np.where(inversion >= 0.1 * total.max(initial=0.0), np.asarray(id) / (inversion * vds * squares), NAN)


def effective_field(bulk: ArrayLike, inversion: ArrayLike, *, polarity: str = "nmos") -> np.ndarray:
    """The mean vertical field in the inversion layer.

        E = (Qb + ζ·Qi)/εsi

    Args:
        bulk: The magnitude Qb of the depletion charge, in C/m².
        inversion: The magnitude Qi of the inversion charge, in C/m².
        polarity: "nmos" for ζ = 0.5, or "pmos" for ζ = 0.3.

    Returns:
        E, in V/m.

    Raises:
        JaxmosError: If the polarity is neither of the two.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.9, equation 9.44.
    """
    if polarity not in ("nmos", "pmos"):
        raise JaxmosError(f"polarity={polarity!r} is not known. Use nmos or pmos.")
    return (np.asarray(bulk) + {"nmos": 0.5, "pmos": 0.3}[polarity] * np.asarray(inversion)) / SILICON_PERMITTIVITY


@quiet
def low_field(field: ArrayLike, mobility: ArrayLike) -> LowField:
    """The mobility at zero effective field, and its fall with that field, from the line of 1/µ against E.

        µ = µ0/(1 + θ·E)

    Args:
        field: The effective fields E, in V/m.
        mobility: The effective mobility µ at each, in m²/(V·s).

    Returns:
        µ0, which is not SPICE's `u0`, and θ. Both are NaN if the line gives no positive mobility at zero field.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.9, equation 9.48.
    """
    slope, intercept = line(field, 1 / np.asarray(mobility, float))
    return LowField(1 / intercept, slope / intercept) if intercept > 0 else LowField(NAN, NAN)


@quiet
def transresistance(vgs: ArrayLike, id: ArrayLike, *, vds: float) -> LinearLaw:
    """Threshold and gain from the line of Id/√gm against Vgs, which is free of θ and of series resistance.

        Id/√gm = √(β·Vds)·Vgt

    This is also known as the Y-function method. The line is drawn from the peak of gm until gm has halved, and θ then
    follows as in `suciu_johnston`. On a noisy curve the same law is fitted to the current itself, which needs no gm.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vds: The drain-to-source voltage of the sweep, in V. It should be small.

    Returns:
        Vth, β and θ.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.1, equation 9.72.

    Examples:
        >>> import numpy as np
        >>> from fitting.direct import mobility
        >>> vgs = np.linspace(0, 1.8, 91)
        >>> drive = np.maximum(vgs - 0.5 - 0.025, 0)
        >>> law = mobility.transresistance(vgs, 3e-4 * drive * 0.05 / (1 + 0.2 * drive), vds=0.05)
        >>> print(f"{law.vth:.2f} {law.beta:.1e} {law.theta:.2f}")
        0.50 3.0e-04 0.20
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
    """Gain and its fall, from the line of the channel's resistance against 1/Vgt.

        Vds/Id = 1/(β·Vgt) + θ/β

    It uses the points at which Vgt is at least 0.25 V, and at least Vds.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vds: The drain-to-source voltage of the sweep, in V. It should be small.
        vth: The threshold voltage, in V.

    Returns:
        The given Vth, with β and θ.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.1, equation 9.62.
    """
    overdrive, resistance = _strongly_inverted(vgs, id, vds, vth)
    slope, intercept = line(1 / overdrive, resistance)
    return LinearLaw(vth, 1 / slope, intercept / slope)


@quiet
def suciu_johnston(vgs: ArrayLike, id: ArrayLike, *, vds: float, vth: float) -> LinearLaw:
    """Gain and its fall, from Suciu and Johnston's line of Vgt·Vds/Id against Vgt.

        Vgt·Vds/Id = 1/β + (θ/β)·Vgt

    It is the law of `resistance_line`, on the same points, but those of high overdrive count for more.

    Args:
        vgs: The gate-to-source voltages, in V.
        id: The drain current at each, in A.
        vds: The drain-to-source voltage of the sweep, in V. It should be small.
        vth: The threshold voltage, in V.

    Returns:
        The given Vth, with β and θ.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.1, equation 9.67.
    """
    overdrive, resistance = _strongly_inverted(vgs, id, vds, vth)
    slope, intercept = line(overdrive, overdrive * resistance)
    return LinearLaw(vth, 1 / intercept, slope / intercept)


def _strongly_inverted(vgs: ArrayLike, id: ArrayLike, vds: float, vth: float) -> tuple[np.ndarray, np.ndarray]:
    """Overdrive and resistance, where the whole channel is strongly inverted."""
    volts, amps = paired(vgs, id)
    on = (volts - vth - vds / 2 >= max(STRONG_INVERSION, vds)) & (amps > 0)
    return volts[on] - vth - vds / 2, vds / amps[on]
