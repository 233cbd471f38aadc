"""SPICE level 4: BSIM1 (Arora, 11.5)."""

from collections.abc import Iterator
from typing import final

import jax.numpy as jnp

from jaxmos._inputs import Device
from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import Parameter, Switch, Values
from jaxmos.models._bsim.charge import abrupt_channel
from jaxmos.models._bsim.smoothing import rectified
from jaxmos.models._limits import Limit, nan_where_broken
from jaxmos.models.spice._declarations import PARASITICS
from jaxmos.models.spice._junction import REFERENCE_KELVIN, VOLTS_PER_KELVIN, bounded_exp
from jaxmos.models.spice._parasitics import AbstractSpiceMosfet, diffusions, product
from jaxmos.numerics import Real, exp, expm1, safe_divide
from jaxmos.physics.charge import depletion_charge

_VT = VOLTS_PER_KELVIN * REFERENCE_KELVIN  # the model knows no other temperature
_OXIDE_PERMITTIVITY = 3.453e-11  # F/m
_NO_SUBTHRESHOLD = 200.0

_SIZED = (
    Parameter("vfb", 0.0, "V", (-2.5, 0.8), "Flat-band voltage, as for an n-channel device"),
    Parameter("phi", 0.0, "V", (0.3, 1.3), "Surface potential in strong inversion"),
    Parameter("k1", 0.0, "√V", (0.0, 2.0), "Body factor"),
    Parameter("k2", 0.0, "", (0.0, 0.4), "Charge sharing"),
    Parameter("eta", 0.0, "", (0.0, 0.3), "Drain-induced barrier lowering"),
    Parameter("x2e", 0.0, "1/V", (-0.1, 0.1), "Body-bias dependence of eta"),
    Parameter("x3e", 0.0, "1/V", (-0.1, 0.1), "Drain-bias dependence of eta"),
    Parameter("x2mz", 0.0, "cm²/(V²·s)", (-100.0, 100.0), "Body-bias dependence of muz"),
    Parameter("mus", 0.0, "cm²/(V·s)", (10.0, 3000.0), "Mobility at Vds = vdd", log=True),
    Parameter("x2ms", 0.0, "cm²/(V²·s)", (-200.0, 200.0), "Body-bias dependence of mus"),
    Parameter("x3ms", 0.0, "cm²/(V²·s)", (0.0, 500.0), "Slope of mobility with Vds at vdd"),
    Parameter("u0", 0.0, "1/V", (0.0, 3.0), "Fall of mobility with overdrive"),
    Parameter("x2u0", 0.0, "1/V²", (-0.5, 0.5), "Body-bias dependence of u0"),
    Parameter("u1", 0.0, "µm/V", (0.0, 3.0), "Velocity saturation"),
    Parameter("x2u1", 0.0, "µm/V²", (-0.3, 0.3), "Body-bias dependence of u1"),
    Parameter("x3u1", 0.0, "µm/V²", (-0.3, 0.3), "Drain-bias dependence of u1"),
    Parameter("n0", 0.0, "", (0.8, 4.0), "Subthreshold swing factor; 200 or more for no subthreshold current"),
    Parameter("nb", 0.0, "1/V", (-0.4, 0.4), "Body-bias dependence of n0"),
    Parameter("nd", 0.0, "1/V", (-0.4, 0.4), "Drain-bias dependence of n0"),
)


def _size_terms(parameter: Parameter) -> Iterator[Parameter]:
    """BSIM1 has no term for the area. Across its bounds, a term moves a 1 µm device through the whole range."""
    low, high = parameter.bounds or (0.0, 0.0)
    for prefix, noun in (("l", "Length"), ("w", "Width")):
        unit, bounds = f"{parameter.unit}·µm".lstrip("·"), (0.5 * (low - high), 0.5 * (high - low))
        yield Parameter(prefix + parameter.name, 0.0, unit, bounds, f"{noun} dependence of {parameter.name}")


def band_bending(p: Values, vbs: Real) -> Real:
    """2φf − Vbs, which a forward bias does not change."""
    return p.phi - jnp.where(vbs <= 0, vbs, 0.0)


def threshold_voltage(p: Values, v: ChannelBias) -> Real:
    """Vth = vfb + 2φf + k1·√(2φf − Vbs) − k2·(2φf − Vbs) − η·Vds (11.41, corrected), with 0 ≤ η ≤ 1."""
    bending, lowering = band_bending(p, v.vbs), rectified(p.eta + p.x2e * v.vbs + p.x3e * (v.vds - p.vdd))
    return p.vfb + p.phi + p.k1 * jnp.sqrt(bending) - p.k2 * bending - jnp.minimum(lowering, 1.0) * v.vds


def bulk_charge_factor(p: Values, vbs: Real) -> Real:
    """α = 1 + g·k1/(2·√(2φf − Vbs)), with g = 1 − 1/(1.744 + 0.8364·(2φf − Vbs))."""
    bending = band_bending(p, vbs)
    return 1 + 0.5 * (1 - 1 / (1.744 + 0.8364 * bending)) * p.k1 / jnp.sqrt(bending)


def low_field_mobility(p: Values, v: ChannelBias) -> Real:
    """A parabola in Vds from muz at zero to mus at vdd, where it goes on as a line of slope x3ms."""
    at_zero, at_supply = p.muz + p.x2mz * v.vbs, p.mus + p.x2ms * v.vbs
    short_of_supply = jnp.where(v.vds <= p.vdd, 1 - safe_divide(v.vds, p.vdd), 0.0)
    return at_supply + p.x3ms * (v.vds - p.vdd) + (at_zero - at_supply + p.x3ms * p.vdd) * short_of_supply**2


def slowness(p: Values, v: ChannelBias) -> Real:
    """U1/L, the inverse of the voltage at which the velocity saturates."""
    return rectified(p.u1 + p.x2u1 * v.vbs + p.x3u1 * (v.vds - p.vdd)) / p.microns


def saturation_factor(crowding: Real) -> Real:
    """K = (1 + vc + √(1 + 2·vc))/2, by which velocity saturation divides the saturated current."""
    return 0.5 * (1 + crowding + jnp.sqrt(1 + 2 * crowding))


def strong_inversion_current(p: Values, v: ChannelBias, overdrive: Real) -> Real:
    """The linear and the saturated current (11.42-45), for an overdrive that is not negative."""
    alpha = bulk_charge_factor(p, v.vbs)
    beta = p.gain * low_field_mobility(p, v) / (1 + rectified(p.u0 + p.x2u0 * v.vbs) * overdrive)
    per_volt = slowness(p, v)
    k = saturation_factor(per_volt * overdrive / alpha)
    linear = (overdrive - 0.5 * alpha * v.vds) * v.vds / (1 + per_volt * v.vds)
    return beta * jnp.where(v.vds * alpha * jnp.sqrt(k) < overdrive, linear, 0.5 * overdrive**2 / (alpha * k))


def weak_inversion_current(p: Values, v: ChannelBias, overdrive: Real) -> Real:
    """β0·Vt²·e^1.8·exp((Vgs − Vth)/(n·Vt))·(1 − exp(−Vds/Vt)), which levels off at β0·(3·Vt)²/2 (11.46, 11.47)."""
    n = jnp.maximum(p.n0 + p.nb * v.vbs + p.nd * v.vds, 0.5)
    largest = 25.0 if jnp.result_type(overdrive) == jnp.float32 else 60.0
    # The exponential current over its limit: 6.04965 is SPICE's e^1.8, and 4.5 is 3²/2.
    share = -6.04965 / 4.5 * exp(jnp.minimum(overdrive / (n * _VT), largest)) * expm1(-v.vds / _VT)
    # Two forms of one ratio, so that neither the value nor its slope cancels.
    levelled = jnp.where(share < 1, share / (1 + share), 1 - 1 / (1 + share))
    return (p.n0 < _NO_SUBTHRESHOLD) * 4.5 * _VT**2 * p.gain * p.muz * levelled


@final
class Level4(AbstractSpiceMosfet):
    """SPICE's level 4, Berkeley's BSIM1: for channels down to about a micron, at one temperature.

        Vth = vfb + 2φf + k1·√(2φf + Vsb) − k2·(2φf + Vsb) − η·Vds
        Ids = β·(Vgs − Vth − α·Vds/2)·Vds/((1 + u0·(Vgs − Vth))·(1 + u1·Vds/Leff))     (the linear region)

    A weak-inversion current is added at every bias. Most parameters depend linearly on the biases, on 1/Leff and on
    1/Weff. Its charges are true charges, not Meyer's capacitances.

    Args:
        polarity: "nmos" or "pmos". A PMOS card has the signs of an NMOS card.
        name: The model's name on a card. By default it is the polarity.
        **values: Parameters with their SPICE names and units, as `Level4.declared()` lists them. As in SPICE, `tox`,
            `dl` and `dw` are in µm, and the channel's parameters default to zero. Note that `u0` is a degradation in
            1/V: the mobilities are `muz` and `mus`, in cm²/(V·s).

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 11.5. Where the book and ngspice 39 differ, we follow
        ngspice.

    Examples:
        >>> from jaxmos.models import Level4
        >>> Level4("nmos", tox=0.02, vdd=3, vfb=-0.8, phi=0.7, k1=0.7, muz=500, mus=550, n0=1.4).spice_levels
        (4,)
    """

    kind = "level4"
    spice_levels = (4,)
    options = (Switch("xpart", 0, (0, 1), "Drain/source charge partition: 40/60 if omitted, and otherwise 0/100"),)
    parameters = (
        *_SIZED,
        *(term for parameter in _SIZED for term in _size_terms(parameter)),
        Parameter("muz", 0.0, "cm²/(V·s)", (10.0, 1500.0), "Mobility at Vds = 0", log=True),
        Parameter("dl", 0.0, "µm", (-0.4, 1.0), "Length lost at both ends together"),
        Parameter("dw", 0.0, "µm", (-0.4, 1.0), "Width lost at both sides together"),
        Parameter("tox", 0.0, "µm", (1e-3, 0.2), "Gate oxide thickness", log=True),
        Parameter("vdd", 0.0, "V", None, "Drain voltage at which mus, eta and u1 hold"),
        Parameter("pb", 0.1, "V", (0.3, 1.5), "Built-in potential of the bottom junction"),
        Parameter("pbsw", 0.1, "V", (0.2, 1.5), "Built-in potential of the sidewall junction"),
        Parameter("mj", 0.0, "", (0.0, 0.9), "Grading of the bottom junction"),
        Parameter("mjsw", 0.0, "", (0.0, 0.9), "Grading of the sidewall junction"),
        *PARASITICS,
        Parameter("temp", 0.0, "°C", None, "Temperature of the measurements; a record only", evaluated=False),
        Parameter("wdf", 0.0, "m", None, "Default width of the diffusions; unused in SPICE", evaluated=False),
        Parameter("dell", 0.0, "m", None, "Length lost by the diffusions; unused in SPICE", evaluated=False),
    )

    def _effective_microns(self, device: Device) -> tuple[Real, Real]:
        return 1e6 * device.w - self.params.dw, 1e6 * device.l - self.params.dl

    def _sized(self, device: Device) -> dict[str, Real]:
        """P = P0 + PL/Leff + PW/Weff (11.50)."""
        card, (width, length) = self.params, self._effective_microns(device)
        return {p.name: card[p.name] + card[f"l{p.name}"] / length + card[f"w{p.name}"] / width for p in _SIZED}

    def prepare(self, device: Device, temp_k: Real) -> Values:
        card, sized, (width, length) = self.params, self._sized(device), self._effective_microns(device)
        cox = safe_divide(1e6 * _OXIDE_PERMITTIVITY, card.tox) * nan_where_broken(self._fatal_limits(device))
        drain, source = (self._diffusion(*layout) for layout in diffusions(device))
        return Values(**sized) | Values(
            phi=jnp.maximum(sized["phi"], 0.1),
            **{name: rectified(sized[name]) for name in ("k1", "k2", "x3ms")},
            muz=card.muz,
            vdd=card.vdd,
            microns=length,
            gain=1e-4 * cox * width / length,
            gate_capacitance=1e-12 * cox * width * length,
            overlaps=(product(card.cgdo, 1e-6 * width), product(card.cgso, 1e-6 * width), product(card.cgbo, device.l)),
            drain=drain,
            source=source,
            temp_k=temp_k,
            flicker=(product(card.kf, 1e20 / (width * length * cox**2)), card.af),  # SPICE has Cox in F/cm² here
        )

    def _diffusion(self, area: Real, perimeter: Real, squares: Real) -> Values:
        card = self.params
        parts = ((product(card.cj, area), card.pb, card.mj), (product(card.cjsw, perimeter), card.pbsw, card.mjsw))
        return Values(
            saturation=jnp.maximum(card.js * area, 1e-15),
            capacitors=tuple((c, jnp.where(pb < 0.1, 0.1, pb), grading, 0.0) for c, pb, grading in parts),
            resistance=product(card.rsh, squares),
        )

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        overdrive = v.vgs - threshold_voltage(p, v)
        strong = strong_inversion_current(p, v, jnp.where(overdrive > 0, overdrive, 0.0))
        current = strong + weak_inversion_current(p, v, overdrive)
        return jnp.where(current < 0, 0.0, current)

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        vth = threshold_voltage(p, v)
        overdrive, alpha = jnp.where(v.vgs > vth, v.vgs - vth, 0.0), bulk_charge_factor(p, v.vbs)
        return vth, overdrive / (alpha * jnp.sqrt(saturation_factor(slowness(p, v) * overdrive / alpha)))

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        """The long-channel charges (7.55-61), from a threshold without k2 and eta."""
        bending, drive, alpha = band_bending(p, v.vbs), v.vgs - v.vbs - p.vfb, bulk_charge_factor(p, v.vbs)
        at_threshold = p.k1 * jnp.sqrt(bending)
        overdrive = v.vgs - p.vfb - p.phi - at_threshold
        inverted = (overdrive >= 0) & (drive >= 0)
        # ngspice takes xpart as a flag: any mention of it selects 0/100.
        xpart = float("xpart" in dict(self.given_switches))
        q = abrupt_channel(jnp.where(inverted, overdrive, 0.0), v.vds, alpha, xpart)
        body = jnp.where(inverted, at_threshold, depletion_charge(drive, p.k1))
        return Nodes(*(p.gate_capacitance * part for part in (q.d, q.g + body, q.s, q.b - body)))

    def _rectifier(self, p: Values, forward: Real) -> Real:
        """In reverse bias the junction is a resistor."""
        return jnp.where(forward > 0, bounded_exp(forward / _VT) - 1, forward / _VT)

    def _fatal_limits(self, device: Device) -> Iterator[Limit]:
        yield Limit("tox", self.params.tox, self.params.tox <= 0, "must be positive: level 4 has no default for it")
        for name, size in zip(("Weff", "Leff"), self._effective_microns(device), strict=True):
            yield Limit(name, 1e-6 * size, size <= 0, "must be positive: enlarge the device")

    def _doubtful_limits(self, device: Device) -> Iterator[Limit]:
        card, sized = self.params, self._sized(device)
        yield Limit("tox", card.tox, card.tox < 1e-4, "is in microns in level 4")
        yield Limit("muz", card.muz, (card.muz == 0) & (sized["n0"] < _NO_SUBTHRESHOLD), "gives no current in ngspice")
        for name, least in (("phi", 0.1), ("k1", 0.0), ("k2", 0.0), ("x3ms", 0.0)):
            yield Limit(name, sized[name], sized[name] < least, f"is raised to {least:g}")
        for name in ("pb", "pbsw"):
            yield Limit(name, card[name], card[name] < 0.1, "is raised to 0.1")
        yield Limit("xpart", 0, ("xpart", 0) in self.given_switches, "acts as 1, as in ngspice: omit it for 40/60")
