"""ΔL, ΔW and series resistance, from transistors that differ in one dimension.

An offset is the drawn size less the effective one, for both sides together. A resistance is that of source and drain
together. Every method assumes that the mobility is the same at all sizes. In a line against the size, each transistor
counts by its relative error, so that the largest does not decide alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.direct._numerics import line, quiet, root_of_line
from jaxmos._errors import JaxmosError

__all__ = [
    "LengthOffset",
    "length_from_gain",
    "offset_from_capacitance",
    "paired_gate_voltages",
    "terada_muta",
    "width_from_gain",
    "width_from_resistance",
]


class LengthOffset(NamedTuple):
    """What a series of lengths gives.

    Attributes:
        delta_l: ΔL, the drawn length less the effective one, in m.
        resistance: The source and drain resistance together, Rt, in Ω.
    """

    delta_l: float
    resistance: float


def _resistance_lines(l: ArrayLike, resistance: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Slope and intercept of the resistance against the length, at each overdrive."""
    ohms = np.asarray(resistance, float)
    if ohms.ndim != 2 or ohms.shape[:1] != np.shape(l):
        raise JaxmosError(
            f"resistance has shape {ohms.shape}: give a row for each length, a column for each overdrive."
        )
    # The same weights at each overdrive, so that a transistor's own error shifts all the lines alike.
    weight = ohms.mean(axis=1) ** -2
    slopes, intercepts = np.array([line(l, column, weight) for column in ohms.T]).reshape(-1, 2).T
    return slopes, intercepts


@quiet
def terada_muta(l: ArrayLike, resistance: ArrayLike) -> LengthOffset:
    """ΔL and the series resistance, from the point where the lines of resistance against length meet.

        Vds/Id = A·(L − ΔL) + Rt

    Each overdrive has its own slope A. The intercepts B = Rt − A·ΔL then lie on a line against A.

    Args:
        l: The drawn lengths L, in m.
        resistance: Vds/Id at low drain bias, in Ω: a row for each length, and a column for each overdrive Vgs − Vth.

    Returns:
        ΔL and Rt.

    Raises:
        JaxmosError: If `resistance` does not have one row for each length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.1, equations 9.59 to 9.61.

    Examples:
        >>> import numpy as np
        >>> from fitting.direct import geometry
        >>> l, overdrive = np.array([0.5e-6, 1e-6, 2e-6]), np.array([0.5, 1.0, 1.5])
        >>> found = geometry.terada_muta(l, 80 + 1e9 * (l[:, None] - 0.1e-6) / overdrive)
        >>> print(f"{found.delta_l:.1e} m, {found.resistance:.0f} Ω")
        1.0e-07 m, 80 Ω
    """
    slope, intercept = line(*_resistance_lines(l, resistance))
    return LengthOffset(-slope, intercept)


@quiet
def paired_gate_voltages(l: ArrayLike, resistance: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """ΔL and the series resistance between neighbouring overdrives, for devices in which they follow the gate.

    In a lightly doped drain the lines Vds/Id = A·L + B of `terada_muta` do not meet in one point. So each is crossed
    with the next:

        ΔL = −(B2 − B1)/(A2 − A1),   Rt = B2 + A2·ΔL

    Args:
        l: The drawn lengths L, in m.
        resistance: Vds/Id at low drain bias, in Ω: a row for each length, and a column for each overdrive Vgs − Vth.

    Returns:
        ΔL in m and Rt in Ω, as two arrays with one entry fewer than there are overdrives.

    Raises:
        JaxmosError: If `resistance` does not have one row for each length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.1.
    """
    slopes, intercepts = _resistance_lines(l, resistance)
    delta_l = -np.diff(intercepts) / np.diff(slopes)
    return delta_l, intercepts[1:] + slopes[1:] * delta_l


@quiet
def length_from_gain(l: ArrayLike, beta: ArrayLike, theta: ArrayLike | None = None) -> LengthOffset:
    """ΔL from the line of 1/β against the length, and the series resistance from that of θ against β.

        1/β = (L − ΔL)/(µ0·Cox·W),   θ = θ0 + Rt·β

    Two transistors will do.

    Args:
        l: The drawn lengths L, in m.
        beta: The gain β of each, in A/V². The peak gm may stand for it, which neglects the series resistance.
        theta: The θ of each, in 1/V, as from `mobility.transresistance`.

    Returns:
        ΔL and Rt. Without `theta`, Rt is NaN.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.1, equations 9.63, 9.65, 9.66 and 9.70. The printed
        9.66 has a further ½, which θ = θ0 + Rt·β does not give.
    """
    gain = np.asarray(beta, float)
    return LengthOffset(root_of_line(l, 1 / gain, gain**2), np.nan if theta is None else line(gain, theta)[0])


@quiet
def width_from_gain(w: ArrayLike, beta: ArrayLike) -> float:
    """ΔW from the line of the gain against the width.

        β = µ0·Cox·(W − ΔW)/L

    Args:
        w: The drawn widths W, in m.
        beta: The gain β of each, in A/V², or its peak gm.

    Returns:
        ΔW, in m.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.3, equations 9.78 and 9.79.
    """
    return root_of_line(w, beta, np.asarray(beta, float) ** -2)


@quiet
def width_from_resistance(w: ArrayLike, slope: ArrayLike) -> float:
    """ΔW from the channel's resistance, free of the series resistance.

        A·(W − ΔW) = constant

    So ΔW is the slope of A·W against A.

    Args:
        w: The drawn widths W, in m.
        slope: For each width, the slope A of Vds/Id against 1/(Vgs − Vth), in Ω·V.

    Returns:
        ΔW, in m.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.3, equations 9.76 and 9.77.
    """
    return line(slope, np.multiply(slope, w))[0]


@quiet
def offset_from_capacitance(size: ArrayLike, channel: ArrayLike) -> float:
    """ΔL or ΔW from the line of the channel's capacitance against the size. It does not depend on the mobility.

        C = Cox·(W − ΔW)·(L − ΔL)

    Args:
        size: The drawn lengths at one width, or the drawn widths at one length, in m.
        channel: For each, the gate-channel capacitance in inversion less that in accumulation, in F.

    Returns:
        ΔL or ΔW, in m.

    Raises:
        JaxmosError: If the arrays are not one-dimensional and of one length.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 9.10.2, equation 9.75.
    """
    return root_of_line(size, channel, np.asarray(channel, float) ** -2)
