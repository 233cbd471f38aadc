"""The charge sheet between two ends (Arora 6.28, 6.35, 6.36), in forms that do not cancel.

Charges are per unit area and divided by Cox, so they are in volts.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos._nodes import Nodes
from jaxmos.numerics import Real
from jaxmos.physics.surface_potential import carrier_terms, reduced_potential


class Electrostatics(NamedTuple):
    """The one-dimensional MOS structure under the gate."""

    vgb: Real  # gate-to-body voltage less the flat-band voltage
    phi: Real  # 2·φf
    gamma: Real
    vt: Real

    def reduced(self, vcb: Real) -> tuple[Real, Real, Real]:
        """xg, xn and G for the full surface-potential equation.

        The book's 6.23 and 6.27 take the depletion charge as γ·√ψ, where the full equation has γ·√(ψ − Vt).
        Measuring ψ from Vt lower makes the two the same outside accumulation.
        """
        per_volt = 1 / self.vt
        return self.vgb * per_volt + 1, (self.phi + vcb) * per_volt + 1, self.gamma * jnp.sqrt(per_volt)


class End(NamedTuple):
    """The state at one end of the channel."""

    x: Real  # the root of the full equation
    gate: Real  # gate charge
    inversion: Real  # magnitude of the inversion charge
    root: Real  # √ψ in depletion and inversion, continued as a positive function through flat band


class Sheet(NamedTuple):
    """The channel as a whole. Every field is even in Vds but `drop`, which is odd."""

    inversion: Real  # mean of the two ends' inversion charges
    gate: Real  # mean of their gate charges
    depletion: Real  # mean of their depletion charges
    slope: Real  # α, the inversion charge lost for each volt of surface potential
    bow: Real  # the mean inversion charge lies bow·drop² below that of the ends
    drop: Real  # ψs at the drain less ψs at the source


def channel_end(mos: Electrostatics, vcb: Real) -> End:
    """Solve for the surface potential where the channel is at `vcb`."""
    xg, xn, g = mos.reduced(vcb)
    x = reduced_potential(xg, xn, g)
    majority, minority = carrier_terms(x, xn)
    depletion = jnp.sqrt(majority)
    # Two forms of one quantity, the inversion charge over x: each is used where it keeps its digits.
    strong = (minority > majority) & (x > 1)
    by_balance = (xg - x) / jnp.where(strong, x, 1.0) - g * depletion
    by_density = g * minority / (jnp.sqrt(majority + minority) + depletion)
    # x/(1 − e⁻ˣ) stands for x, so that the current falls to zero in accumulation and never changes sign.
    positive_x = 1 / (1 - x * majority)
    inversion = mos.vt * positive_x * jnp.where(strong, by_balance, by_density)
    return End(x, mos.vt * (xg - x), inversion, jnp.sqrt(mos.vt) * positive_x * depletion)


def sheet_between(mos: Electrostatics, source: End, drain: End, vds: Real) -> Sheet:
    """The drop in potential comes from the two charges: subtracting the potentials would lose every digit."""
    roots = source.root + drain.root
    per_root = 1 / roots
    # This is the chord of ψ + γ·√ψ between the ends, not a tangent, so the drop is exact. With `bow` the drift integral
    # is exact too.
    slope = 1 + mos.gamma * per_root
    sheet = Sheet(
        inversion=0.5 * (source.inversion + drain.inversion),
        gate=0.5 * (source.gate + drain.gate),
        depletion=0.5 * mos.gamma * roots,
        slope=slope,
        bow=mos.gamma / 6 * per_root**3,
        drop=(source.inversion - drain.inversion) / slope,
    )
    return _with_refined_drop(mos, sheet, source, drain, vds) if sheet.drop.dtype == jnp.float32 else sheet


def _with_refined_drop(mos: Electrostatics, sheet: Sheet, source: End, drain: End, vds: Real) -> Sheet:
    """In single precision even the charges cancel at a small Vds. Take a Newton step on the two ends' difference."""
    electrons = sum(end.inversion * (end.inversion + 2 * mos.gamma * end.root) for end in (source, drain))
    stiffness = 2 * (sheet.inversion + sheet.depletion) + mos.gamma**2
    imbalance = jnp.tanh(0.5 * (vds - sheet.drop) / mos.vt)
    response = 0.5 * electrons * (1 - imbalance**2) / mos.vt
    return sheet._replace(drop=(electrons * imbalance + response * sheet.drop) / (stiffness + response))


def drift(sheet: Sheet) -> Real:
    """The integral of the inversion charge over the surface potential (6.35), in V²."""
    return (sheet.inversion - sheet.bow * sheet.drop**2) * sheet.drop


def diffusion(sheet: Sheet, vt: Real) -> Real:
    """Vt times the difference between the ends' inversion charges (6.36), in V²."""
    return vt * sheet.slope * sheet.drop


def ward_charges(sheet: Sheet, vt: Real, oxide: Real) -> Nodes:
    """The four terminal charges of a gate of capacitance `oxide`, with Ward's linear partition (7.49)."""
    swing = sheet.slope * sheet.drop
    # The inversion charge is taken to be linear in ψ, so the integrals along the channel are polynomials in `tilt`. It
    # is 0 for a uniform channel and tends to 1 in saturation, where the drain holds 40 % of the charge.
    tilt = 0.5 * swing / (sheet.inversion + sheet.slope * vt)
    channel = sheet.inversion + swing * tilt / 6
    drain = 0.5 * (sheet.inversion - swing / 6 * (1 - tilt - 0.2 * tilt * tilt))
    gate = sheet.gate + sheet.drop * tilt / 6
    return Nodes(d=-oxide * drain, g=oxide * gate, s=oxide * (drain - channel), b=oxide * (channel - gate))
