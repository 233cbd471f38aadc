"""How a narrow channel, or one that is both narrow and short, moves the threshold.

A factor from this module multiplies the threshold's body term, γ·√(2φf + Vsb).
"""

import math

from jaxmos.numerics import Real, log
from jaxmos.physics.constants import SILICON_PERMITTIVITY

__all__ = ["edge_shift", "small_geometry_factor", "trench_factor", "wedge_factor"]


def wedge_factor(width: Real, depth: Real, gw: Real = math.pi / 2) -> Real:
    """The growth of the body term as the depletion layer spreads sideways under the field oxide.

        F = 1 + Gw·Xdm/W

    Args:
        width: The channel's width W, in m.
        depth: The depth Xdm of the depletion layer under the gate, in m.
        gw: The area of both edges' depletion over Xdm², without unit. The default makes each a quarter circle.

    Returns:
        F, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.2, equations 5.82, 5.87 and 5.88.
    """
    return 1 + gw * depth / width


def edge_shift(width: Real, potential: Real, cox: Real, gw: Real = 1.0) -> Real:
    """The rise of the threshold from the charge at the channel's edges.

        ΔVth = Gw·π·εsi·ψ/(W·Cox)

    Args:
        width: The channel's width W, in m.
        potential: The band bending ψ = 2φf + Vsb, in V. Under a field implant, take φf from that implant's doping.
        cox: The oxide capacitance Cox, in F/m².
        gw: A fitted factor Gw, without unit. The default is that of quarter circles.

    Returns:
        ΔVth, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.2, equations 5.89 and 5.91.
    """
    return gw * math.pi * SILICON_PERMITTIVITY * potential / (width * cox)


def trench_factor(width: Real, tox: Real, trench_depth: Real) -> Real:
    """The fall of the body term where the gate's fringe field reaches down an isolation trench.

        F = W/(W + (4·tox/π)·ln(2·td/tox))

    For a device that is short too, multiply it by a sharing factor from `short_channel`.

    Args:
        width: The channel's width W, in m.
        tox: The oxide thickness, in m.
        trench_depth: The depth td of the trench, in m.

    Returns:
        F, without unit. It is below 1, so a narrow device has the lower threshold.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 5.3.2 and 5.3.4, equations 5.92 and 5.116.
    """
    return width / (width + 4 / math.pi * tox * log(2 * trench_depth / tox))


def small_geometry_factor(width: Real, depth: Real, sharing: Real, gw: Real, *, coupled: bool = True) -> Real:
    """The factor on the body term of a device that is both narrow and short.

        F = Fl + Gw·Xdm/W·(1 − ⅔·(1 − Fl))

    Args:
        width: The channel's width W, in m.
        depth: The depth Xdm of the depletion layer under the gate, in m.
        sharing: The short channel's sharing factor Fl, without unit, such as `short_channel.yau_sharing`.
        gw: The area of both edges' depletion over Xdm², without unit, as in `wedge_factor`.
        coupled: Whether the junctions take their share of the edges' charge too. If not, the two effects simply add,
            and the last bracket is 1.

    Returns:
        F, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 5.3.4, equations 5.112 and 5.115.
    """
    edge = wedge_factor(width, depth, gw) - 1
    return sharing + edge * (1 - coupled * 2 / 3 * (1 - sharing))
