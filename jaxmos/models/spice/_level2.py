"""SPICE level 2: the bulk-charge model with second-order effects (Arora, 11.3)."""

import math
from typing import NamedTuple, final

import jax
import jax.numpy as jnp

from jaxmos._inputs import Device
from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Parameter, Params, Values
from jaxmos.models._bsim.smoothing import rectified
from jaxmos.models.spice._declarations import SMALL_GEOMETRY, depletion_depth, oxide_capacitance, shared_parameters
from jaxmos.models.spice._junction import CHARGE, SILICON_PERMITTIVITY
from jaxmos.models.spice._meyer import AbstractMeyerMosfet, Channel, band_bending_root, weak_inversion_factor
from jaxmos.models.spice._parasitics import product
from jaxmos.models.spice._quartic import smallest_positive_root
from jaxmos.numerics import Real, is_zero, power, safe_divide, safe_sqrt

_UNDOPED_PUNCH_THROUGH = 0.25e-6  # m


class Source(NamedTuple):
    """The state of the source end of the channel."""

    bending: Real
    """2φf − Vbs."""
    root: Real
    """Its square root, as continued into forward bias."""
    gamma: Real
    """The body factor that is left after charge sharing."""
    drive: Real
    """Vgs − Vth*, where Vth* is the threshold without the bulk charge (11.21b)."""


def shared_body_factor(p: Values, vds: Real, vbs: Real) -> Real:
    """γ·Fl: Yau's charge sharing, with each junction's depletion depth (5.94)."""
    if is_zero(p.xj) or is_zero(p.depth):
        return p.gamma

    def taken(junction_bias: Real) -> Real:
        depletion = p.depth * band_bending_root(p.phi, junction_bias)
        return 0.5 * (safe_sqrt(p.xj * (p.xj + 2 * depletion)) - p.xj)

    return p.gamma * (1 - jnp.where(p.xj > 0, taken(vbs) + taken(vbs - vds), 0.0))


def depletion_drop(p: Values, v: ChannelBias) -> tuple[Real, Real]:
    """The bulk charge at the source over Cox, and the swing factor n, which holds its slope (11.32)."""

    def charge(vbs: Real) -> Real:
        return shared_body_factor(p, v.vds, vbs) * band_bending_root(p.phi, vbs)

    drop, slope = jax.jvp(charge, (v.vbs,), (jnp.ones_like(v.vbs),))
    return drop, 1 + p.fast_states + p.narrowness - slope


def mobility_ratio(p: Values, overdrive: Real) -> Real:
    """µs/µ0 = (ucrit·εsi/(Cox·(Vgs − Von)))^uexp, and no more than 1 (11.21c, corrected)."""
    if is_zero(p.uexp):
        return 1.0
    return power(p.critical_overdrive / jnp.maximum(overdrive, p.critical_overdrive), p.uexp)


def pinch_off_voltage(p: Values, s: Source) -> Real:
    """The Vds at which no inversion charge is left at the drain (11.22)."""
    gamma, drive = rectified(s.gamma / (1 + p.narrowness)), s.drive / (1 + p.narrowness)
    vdsat = drive - gamma * (safe_sqrt(0.25 * gamma * gamma + drive + s.bending) - 0.5 * gamma)
    return jnp.where((vdsat > 0) & ((drive + s.bending > 0) | (gamma == 0)), vdsat, 0.0)


def saturation_voltage(p: Values, s: Source, mobility: Real) -> Real:
    """The Vds at which the carriers at the drain reach vmax (11.25-28), or else pinch-off."""
    if is_zero(p.critical_voltage):
        return pinch_off_voltage(p, s)
    gamma, top = s.gamma / (1 + p.narrowness), s.drive / (1 + p.narrowness) + s.bending
    critical = p.critical_voltage / mobility
    constant = 2 * top * (s.bending + critical) - s.bending**2 - 4 / 3 * gamma * s.root**3
    root, found = smallest_positive_root(4 / 3 * gamma, -2 * (top + critical), -2 * gamma * critical, constant)
    return jnp.where(found & (critical > 0), root * root - s.bending, pinch_off_voltage(p, s))


def lost_length(p: Values, vds: Real, vdsat: Real, mobility: Real) -> Real:
    """ΔL/L: λ·Vds if λ is positive, and otherwise the depleted length at the drain (11.30, 11.31)."""
    if is_zero(p.depth):
        return p.modulation * vds
    quarter = 0.25 * (vds - vdsat)
    # SPICE's smooth stand-in for Vds − Vdsat. It is never zero, so the channel is shortened below saturation too.
    depleted = p.depth * jnp.sqrt(quarter + jnp.sqrt(1 + quarter * quarter))
    if not is_zero(p.critical_voltage):
        onset = 0.5 * p.critical_voltage * p.saturated_depth / mobility
        excess = jnp.where(vds > vdsat, vds - vdsat, 0.0)
        saturated = p.saturated_depth * safe_divide(excess, safe_sqrt(onset * onset + excess) + onset)
        depleted = jnp.where(p.critical_voltage > 0, saturated, depleted)
    return jnp.where((p.modulation > 0) | (p.depth == 0), p.modulation * vds, depleted)


def remaining_length(p: Values, lost: Real) -> Real:
    """Leff/L, which bends away from zero once it is less than a junction's depletion depth."""
    short = 1 - lost < p.shortest
    bent = p.shortest**2 / (p.shortest + p.junction_depth - jnp.where(short, 1 - lost, 0.0))
    return jnp.where(short, bent, 1 - lost)


def charge_integral(p: Values, s: Source, vbs: Real, drop: Real) -> Real:
    """Id/β for a channel that drops this voltage (11.20)."""
    at_drain = band_bending_root(p.phi, vbs - drop)
    # The difference of the two roots, in a form that does not cancel where both junctions are in reverse bias.
    rise = jnp.where((vbs <= 0) & (vbs <= drop), drop / (at_drain + s.root), at_drain - s.root)
    bulk = rise * (at_drain * at_drain + at_drain * s.root + s.root * s.root)
    return (s.drive - 0.5 * (1 + p.narrowness) * drop) * drop - 2 / 3 * s.gamma * bulk


@final
class Level2(AbstractMeyerMosfet):
    """SPICE's level 2: the bulk-charge model with second-order effects, for channels of a few microns.

        Ids = β·((Vgs − Vth* − η·V/2)·V − ⅔·γ·Fl·((2φf + Vsb + V)^1.5 − (2φf + Vsb)^1.5))

    V is min(Vds, Vdsat), and Vth* is the threshold without the body's charge. Fl is the gate's share of that charge,
    and η allows for a narrow channel. β holds the fall of mobility and the modulation of length. `vmax` brings velocity
    saturation, and `nfs` an exponential current below threshold. Capacitances and parasitics are those of `Level1`.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name on a card. By default it is the polarity.
        **values: Parameters with their SPICE names, units and defaults, as `Level2.declared()` lists them: `tox` in m,
            `nsub` in cm⁻³, `u0` in cm²/(V·s), `vmax` in m/s, and so on. Write `is_` and `lambda_` for Python's
            keywords.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 11.3. Where the book and ngspice 39 differ, we follow
        ngspice.

    Examples:
        >>> from jaxmos.models import Level2
        >>> print(f"{Level2('nmos', tox=2e-8, nsub=4e16).params['gamma']:.3f}")  # derived from the doping
        0.667
    """

    kind = "level2"
    spice_levels = (2,)
    parameters = (
        *shared_parameters(tox=1e-7, mjsw=0.33, intrinsic_density=AbstractMeyerMosfet._intrinsic_density),
        *SMALL_GEOMETRY,
        Parameter("lambda", 0.0, "1/V", (0.0, 0.5), "Channel-length modulation; 0 to use nsub", aliases=("lambda_",)),
        Parameter("ucrit", 1e4, "V/cm", (1e3, 5e6), "Field above which mobility falls", log=True),
        Parameter("uexp", 0.0, "", (0.0, 1.0), "Exponent of the fall of mobility"),
        Parameter("neff", 1.0, "", (0.01, 1e3), "Multiplies nsub in length modulation, with vmax", log=True),
    )

    def _coefficients(self, card: Params, device: Device, shared: Values) -> Values:
        """Lengths are in units of the channel's."""
        (width, length), cox = self._effective_size(card, device), oxide_capacitance(card)
        depth = product(depletion_depth(card), 1 / length)
        junction_depth = depth * jnp.sqrt(shared.pb)
        return Values(
            # ngspice takes the width of all m copies together in this one term.
            narrowness=product(card.delta, 0.25 * math.pi * SILICON_PERMITTIVITY / (cox * width * device.m)),
            xj=product(card.xj, 1 / length),
            depth=depth,
            saturated_depth=depth / jnp.sqrt(card.neff),
            junction_depth=junction_depth,
            shortest=jnp.where(depth > 0, junction_depth, _UNDOPED_PUNCH_THROUGH / length),
            fast_states=product(card.nfs, 1e4 * CHARGE / cox),
            critical_overdrive=jnp.maximum(100 * card.ucrit * SILICON_PERMITTIVITY / cox, 1e-12),
            uexp=card.uexp,
            critical_voltage=product(card.vmax, 1e4 * length / card.u0),
            modulation=card["lambda"],
        )

    def _channel(self, p: Values, v: ChannelBias) -> Channel:
        bending, (bulk, n) = p.phi - v.vbs, depletion_drop(p, v)
        bare_threshold, has_tail = p.vbi + p.narrowness * bending, p.fast_states != 0
        von = bare_threshold + bulk + has_tail * n * p.vt
        weak = has_tail & (v.vgs <= von)
        drive = jnp.where(weak, von, v.vgs) - bare_threshold
        s = Source(bending, band_bending_root(p.phi, v.vbs), shared_body_factor(p, v.vds, v.vbs), drive)
        mobility, cut_off = mobility_ratio(p, v.vgs - von), jnp.logical_not(has_tail) & (drive <= 0)
        vdsat = jnp.where(cut_off, 0.0, saturation_voltage(p, s, mobility))
        beta = p.beta * mobility / remaining_length(p, lost_length(p, v.vds, vdsat, mobility))
        integral = charge_integral(p, s, v.vbs, jnp.where(v.vds < vdsat, v.vds, vdsat))
        conducts = jnp.logical_not(cut_off | (weak & (vdsat <= 0)))
        return Channel(beta * jnp.where(conducts, integral, 0.0) * weak_inversion_factor(p, v.vgs, von, n), von, vdsat)
