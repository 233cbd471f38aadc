"""SPICE level 3: the semi-empirical short-channel model (Arora, 11.4)."""

import math
from typing import final

import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Parameter, Params, Switch, Values
from jaxmos.models.spice._declarations import (
    GATE_TYPE,
    SMALL_GEOMETRY,
    depletion_depth,
    oxide_capacitance,
    shared_parameters,
)
from jaxmos.models.spice._junction import CHARGE, SILICON_PERMITTIVITY, VOLTS_PER_KELVIN
from jaxmos.models.spice._meyer import AbstractMeyerMosfet, Channel, band_bending_root, weak_inversion_factor
from jaxmos.models.spice._parasitics import product
from jaxmos.numerics import Real, exp, is_zero, power, safe_divide, safe_sqrt
from jaxmos.physics.silicon import band_gap

_STATIC_FEEDBACK = 8.15e-22  # F·m
_SMALLEST_CONDUCTANCE = 1e-12  # S


def intrinsic_density(card: Params) -> Real:
    """ni at the nominal temperature, in cm⁻³. Levels 1 and 2 keep its value at 300 K."""
    tnom_k = card.tnom + ZERO_CELSIUS
    activation = 0.5 * band_gap(tnom_k) * (1 / 300 - 1 / tnom_k) / VOLTS_PER_KELVIN
    return 1.45e10 * power(tnom_k / 300, 1.5) * exp(activation)


def charge_sharing(p: Values, root: Real) -> Real:
    """Fl: the gate's share of the depletion charge between cylindrical junctions, after Dang."""
    if is_zero(p.xj) or is_zero(p.depth):
        return 1.0
    plane = safe_divide(p.depth * root, p.xj)
    corner = 0.0631353 + 0.8013292 * plane - 0.01110777 * plane * plane
    reach = (p.xj * corner + p.ld) * jnp.sqrt(1 + 2 * plane) / (1 + plane)
    return 1 - jnp.where(p.depth > 0, reach - p.ld, 0.0)


def saturation_voltage(pinch_off: Real, slowness: Real) -> Real:
    """Vp + Vc − √(Vp² + Vc²), for `slowness` = 1/Vc = µs/(vmax·L), in a form that holds without vmax too."""
    ratio = pinch_off * slowness
    return 2 * pinch_off / (1 + ratio + jnp.sqrt(1 + ratio * ratio))


def pinched_length(p: Values, vds: Real, vdsat: Real, original: bool) -> Real:
    """ΔL/L without vmax: Xd·√(κ·(Vds − 7/8·Vdsat)), which grows as Vds⁴ below saturation.

    SPICE2's `original` is Xd·√(κ·(Vds − Vdsat)), whose slope is infinite at Vdsat.
    """
    if original:
        return safe_sqrt(p.modulation * (vds - vdsat))
    saturated = vds >= vdsat
    onset = jnp.where(saturated, 1.0, vds / jnp.where(saturated, 1.0, vdsat)) ** 4
    return onset * safe_sqrt(p.modulation * (jnp.where(saturated, vds - vdsat, 0.0) + vdsat / 8))


def saturated_length(p: Values, excess: Real, current: Real, vdsat: Real, slowness: Real) -> Real:
    """ΔL/L with vmax, `excess` volts past saturation. The field where saturation begins is κ·Idsat/(L·gdsat)."""
    conductance = current * vdsat * slowness * slowness / (1 + vdsat * slowness)
    onset = 0.5 * p.onset_modulation * current / jnp.maximum(conductance, p.smallest_conductance)
    return safe_divide(p.modulation * excess, safe_sqrt(onset * onset + p.modulation * excess) + onset)


def length_modulation(p: Values, vds: Real, current: Real, vdsat: Real, slowness: Real, original: bool) -> Real:
    """L/(L − ΔL), and its tangent once half the channel is lost."""
    if is_zero(p.modulation):
        return 1.0
    lost = pinched_length(p, vds, vdsat, original)
    if not is_zero(slowness):
        excess = jnp.where(vds > vdsat, vds - vdsat, 0.0)
        lost = jnp.where(p.slowness > 0, saturated_length(p, excess, current, vdsat, slowness), lost)
    return jnp.where(lost > 0.5, 4 * lost, 1 / (1 - jnp.minimum(lost, 0.5)))


@final
class Level3(AbstractMeyerMosfet):
    """SPICE's level 3: a semi-empirical model for channels down to about a micron.

        Ids = β·(Vgs − Vth − α·V/2)·V/((1 + θ·(Vgs − Vth))·(1 + µs·V/(vmax·Leff)))

    V is min(Vds, Vdsat), α the bulk-charge factor, and µs the mobility after its fall with θ. The threshold has charge
    sharing, a narrow-width term, and a fall with Vds (`eta`). `kappa` brings channel-length modulation, and `nfs` an
    exponential current below threshold. Capacitances and parasitics are those of `Level1`.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name on a card. By default it is the polarity.
        **values: Parameters with their SPICE names, units and defaults, as `Level3.declared()` lists them: `vto` in V,
            `tox` in m, `u0` in cm²/(V·s), `theta` in 1/V, `vmax` in m/s, and so on. Write `is_` for `is`.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 11.4. Where the book and ngspice 39 differ, we follow
        ngspice.

    Examples:
        >>> from jaxmos.models import Level3
        >>> float(Level3("pmos", vto=-0.8, theta=0.1).params["kappa"])
        0.2
    """

    kind = "level3"
    spice_levels = (3,)
    options = (GATE_TYPE, Switch("badmos3", 0, (0, 1), "1 for SPICE2's length modulation, as `.option badmos3` sets"))
    _cubic_tail = True
    parameters = (
        *shared_parameters(tox=1e-7, mjsw=0.33, intrinsic_density=intrinsic_density),
        *SMALL_GEOMETRY,
        Parameter("theta", 0.0, "1/V", (0.0, 3.0), "Fall of mobility with overdrive"),
        Parameter("eta", 0.0, "", (0.0, 10.0), "Static feedback from the drain"),
        Parameter("kappa", 0.2, "", (1e-3, 50.0), "Channel-length modulation, with nsub", log=True),
        Parameter("wd", 0.0, "m", (-2e-7, 5e-7), "Width lost at each side"),
        Parameter("xl", 0.0, "m", (-5e-7, 5e-7), "Mask and etch bias of the length"),
        Parameter("xw", 0.0, "m", (-5e-7, 5e-7), "Mask and etch bias of the width"),
        Parameter("delvto", 0.0, "V", (-0.5, 0.5), "Added to vto", aliases=("delvt0",)),
    )

    @staticmethod
    def _intrinsic_density(card: Params) -> Real:
        return intrinsic_density(card)

    def _effective_size(self, card: Params, device: Device) -> tuple[Real, Real]:
        return device.w + card.xw - 2 * card.wd, device.l + card.xl - 2 * card.ld

    def _coefficients(self, card: Params, device: Device, shared: Values) -> Values:
        """Lengths are in units of the channel's."""
        (width, length), cox = self._effective_size(card, device), oxide_capacitance(card)
        depth, mobility = product(depletion_depth(card), 1 / length), 1e-4 * card.u0 * shared.slowing
        return Values(
            vbi=shared.vbi + self.sign * card.delvto,
            feedback=card.eta * _STATIC_FEEDBACK / (cox * length**3),
            narrowness=card.delta * 0.5 * math.pi * SILICON_PERMITTIVITY / (cox * width),
            xj=product(card.xj, 1 / length),
            ld=card.ld / length,
            depth=depth,
            fast_states=product(card.nfs, 1e4 * CHARGE / cox),
            theta=card.theta,
            slowness=0.0 if is_zero(card.vmax) else safe_divide(mobility, jnp.maximum(card.vmax, 0.0) * length),
            modulation=product(card.kappa, depth * depth),
            onset_modulation=product(1.0 if self.switches["badmos3"] else card.kappa, depth * depth),
            smallest_conductance=_SMALLEST_CONDUCTANCE / device.m,
        )

    def _channel(self, p: Values, v: ChannelBias) -> Channel:
        root = band_bending_root(p.phi, v.vbs)
        gamma = p.gamma * charge_sharing(p, root)
        bulk = (gamma + p.narrowness * root) * root
        vth, n = p.vbi - p.feedback * v.vds + bulk, 1 + p.fast_states + 0.5 * bulk / (root * root)
        von = vth + (p.fast_states != 0) * n * p.vt
        overdrive = jnp.where(v.vgs > von, v.vgs, von) - vth
        # The tangent to the body's charge would have γ/2 here. Level 3 takes half of that, which is nearer to the
        # chord.
        mobility, body = 1 / (1 + p.theta * overdrive), 1 + 0.25 * gamma / root + p.narrowness
        slowness = product(p.slowness, mobility)
        vdsat = saturation_voltage(overdrive / body, slowness)
        drop = jnp.where(v.vds < vdsat, v.vds, vdsat)
        current = p.beta * mobility * (overdrive - 0.5 * body * drop) * drop / (1 + drop * slowness)
        current = current * length_modulation(p, v.vds, current, vdsat, slowness, bool(self.switches["badmos3"]))
        return Channel(current * weak_inversion_factor(p, v.vgs, von, n), von, vdsat)
