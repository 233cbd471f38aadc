"""The resistance and capacitance outside the intrinsic transistor.

The resistance of one side is the sum of `diffusion_resistance`, `contact_resistance` and `spreading_resistance`.
"""

import math
from collections.abc import Iterable

import jax.numpy as jnp

from jaxmos.numerics import Real, log, log1p, safe_divide
from jaxmos.physics.constants import OXIDE_PERMITTIVITY, SILICON_PERMITTIVITY
from jaxmos.physics.junction import depletion_capacitance

__all__ = [
    "contact_resistance",
    "degraded_transconductance",
    "diffusion_resistance",
    "fringed_overlap_capacitance",
    "junction_capacitance",
    "ldd_overlap_capacitance",
    "overlap_capacitance",
    "spreading_resistance",
]


def diffusion_resistance(sheet: Real, distance: Real, width: Real) -> Real:
    """The resistance of the diffusion between the contact and the channel.

        Rsh = ρs·S/W

    Args:
        sheet: The diffusion's sheet resistance ρs, in Ω for each square.
        distance: The distance S from the contact to the channel, in m.
        width: The channel's width W, in m.

    Returns:
        Rsh, in Ω.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.1, equation 3.17.
    """
    return sheet * distance / width


def contact_resistance(sheet: Real, resistivity: Real, length: Real, width: Real, *, spacing: Real = 0.0) -> Real:
    """The resistance of a row of contacts, by the transmission-line model.

        Rco = √(ρc·ρs)/W·coth(lc·√(ρs/ρc))·(1 + d/lc)

    Args:
        sheet: The diffusion's sheet resistance ρs, in Ω for each square.
        resistivity: The specific contact resistivity ρc, in Ω·m².
        length: The side lc of one contact, in m.
        width: The channel's width W, in m.
        spacing: The gap d between contacts, in m. Zero means one contact across the whole width.

    Returns:
        Rco, in Ω.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.1, equation 3.18. The last factor is in the text after
        it.
    """
    transfer = jnp.sqrt(resistivity / sheet)
    return sheet * transfer / (width * jnp.tanh(length / transfer)) * (1 + spacing / length)


def spreading_resistance(sheet: Real, xj: Real, layer_thickness: Real, width: Real, *, h: Real = 0.7) -> Real:
    """The resistance of the current's crowding from the diffusion into the thin layer under the gate.

        Rsp = 2·ρs·Xj/(π·W)·ln(H·Xj/tac)

    Args:
        sheet: The diffusion's sheet resistance ρs, in Ω for each square.
        xj: The junction depth Xj, in m.
        layer_thickness: The thickness tac of the accumulation layer, in m.
        width: The channel's width W, in m.
        h: The constant H, without unit. It lies between 0.37 and 0.9.

    Returns:
        Rsp, in Ω.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.1, equation 3.19.
    """
    return 2 / math.pi * sheet * xj / width * log(h * xj / layer_thickness)


def degraded_transconductance(gm: Real, gds: Real, gmb: Real, rs: Real, rd: Real) -> Real:
    """The transconductance at the terminals of a transistor with series resistance.

        gm′ = gm/(1 + (Rs + Rd)·gds + Rs·(gm + gmb))

    Args:
        gm: The intrinsic transconductance, in S.
        gds: The intrinsic output conductance, in S.
        gmb: The intrinsic body transconductance, in S.
        rs: The source resistance Rs, in Ω.
        rd: The drain resistance Rd, in Ω.

    Returns:
        gm′, in S.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.1, equation 3.24.
    """
    return gm / (1 + (rs + rd) * gds + rs * (gm + gmb))


def junction_capacitance(voltage: Real, walls: Iterable[tuple[Real, Real, Real]]) -> Real:
    """The capacitance of a source or drain to the body: the sum over its walls.

        C = Σ C0/(1 − V/φ)^m

    Above V = φ/2 each term follows its tangent, as in `junction.depletion_capacitance`.

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        walls: (C0, φ, m) for each wall, such as the bottom, the outer side and the channel's side. C0 is the wall's
            whole capacitance at zero bias in F, φ its built-in potential in V, and m its grading coefficient.

    Returns:
        C, in F.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.2, equation 3.26.
    """
    return sum(depletion_capacitance(voltage, *wall) for wall in walls)


def overlap_capacitance(overlap: Real, tox: Real) -> Real:
    """The capacitance of the gate's overlap, as a parallel plate.

        Cov = εox·lov/tox

    Args:
        overlap: The length lov by which the gate overlaps the diffusion, in m.
        tox: The oxide thickness, in m. For the overlap onto the body, give that of the field oxide.

    Returns:
        Cov, in F for each metre of the gate's edge.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.3, equations 3.27 to 3.29. The printed 3.27 has εsi for
        εox.
    """
    return OXIDE_PERMITTIVITY * overlap / tox


def fringed_overlap_capacitance(
    overlap: Real, tox: Real, gate_thickness: Real, xj: Real, *, angle: Real = math.pi / 2, inverted: bool = False
) -> Real:
    """The capacitance of the gate's overlap, with its outer and inner fringes.

        Cov = εox·(lov + Δ)/tox + (εox/α1)·ln(1 + tpoly/tox) + (2·εsi/π)·ln(1 + (Xj/tox)·sin α2)
        Δ = tox/2·(tan(α1/2) + tan(α2/2)),   α2 = π·εox/(2·εsi)

    Args:
        overlap: The length lov by which the gate overlaps the diffusion, in m.
        tox: The oxide thickness, in m.
        gate_thickness: The gate's thickness tpoly, in m.
        xj: The junction depth Xj, in m.
        angle: The slope α1 of the gate's side, in radians. The default is upright.
        inverted: Whether there is a channel. It screens the inner fringe, which is the last term.

    Returns:
        Cov, in F for each metre of the gate's edge.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 3.6.3, equation 3.30. The print lacks ε0 in both fringes,
        and has α1 for α2 in the last.
    """
    inner_angle = 0.5 * math.pi * OXIDE_PERMITTIVITY / SILICON_PERMITTIVITY
    extension = 0.5 * tox * (jnp.tan(0.5 * angle) + math.tan(0.5 * inner_angle))
    outer = OXIDE_PERMITTIVITY / angle * log1p(gate_thickness / tox)
    inner = 2 / math.pi * SILICON_PERMITTIVITY * log1p(xj / tox * math.sin(inner_angle))
    return overlap_capacitance(overlap + extension, tox) + outer + (not inverted) * inner


def ldd_overlap_capacitance(
    gate_voltage: Real, vds: Real, vdsat: Real, overlap: Real, tox: Real, gate_thickness: Real
) -> Real:
    """The overlap capacitance of a lightly doped drain, which shrinks as the drain depletes.

        Cov = Cox·(s·lov + tox·ln(1 + (tpoly + lov)/tox))
        s = (Vgs − Vfb − Vdsat)/(Vds − Vdsat),   held between 0 and 1

    Up to Vdsat, s is 1.

    Args:
        gate_voltage: Vgs − Vfb, in V.
        vds: The drain-to-source voltage Vds, in V.
        vdsat: The saturation voltage Vdsat, in V.
        overlap: The length lov by which the gate overlaps the diffusion, in m.
        tox: The oxide thickness, in m.
        gate_thickness: The gate's thickness tpoly, in m.

    Returns:
        Cov, in F for each metre of the gate's edge.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 7.4.1, equations 7.83 and 7.84.
    """
    undepleted = jnp.clip(safe_divide(gate_voltage - vdsat, jnp.maximum(vds - vdsat, 0.0), 1.0), 0.0, 1.0)
    return overlap_capacitance(undepleted * overlap + tox * log1p((gate_thickness + overlap) / tox), tox)
