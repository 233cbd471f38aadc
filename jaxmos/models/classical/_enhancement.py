"""The piecewise and the continuous short-geometry transistor (Arora, 6.7 and 7.4)."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import Parameter, Values
from jaxmos.models.classical._frame import FRAME_PARAMETERS, Classical
from jaxmos.numerics import Real
from jaxmos.physics import charge, current, mobility, narrow_width, saturation, short_channel, subthreshold, threshold
from jaxmos.physics.constants import SILICON_PERMITTIVITY

_PARAMETERS = (
    Parameter("vto", 0.5, "V", (-0.5, 1.5), "Threshold of a large device at zero bias", signed=True),
    Parameter("gamma", 0.5, "√V", (0.01, 2.0), "Body factor"),
    Parameter("phi", 0.8, "V", (0.4, 1.2), "Surface potential in strong inversion, 2φf"),
    Parameter("gamma0", 0.0, "", (-0.2, 0.2), "Linear body effect of an implanted channel"),
    Parameter("xj", 1e-7, "m", (1e-8, 1e-6), "Junction depth", log=True),
    Parameter("gl", 0.0, "", (0.0, 1.0), "Weight of Yau's charge sharing"),
    Parameter("gw", 0.0, "", (-1.0, 2.0), "Weight of the narrow-width effect; negative for trench isolation"),
    Parameter("vfs", 0.0, "V", (-0.3, 0.5), "Reverse short-channel effect: Qfs0/Cox at the channel's ends"),
    Parameter("g0", 2e-7, "m", (1e-8, 3e-6), "Decay length of the reverse short-channel effect", log=True),
    Parameter("sigma0", 0.0, "", (0.0, 3.0), "Weight of drain-induced barrier lowering"),
    Parameter("sigma1", 0.0, "1/V", (-0.3, 1.0), "Body-bias dependence of sigma0"),
    Parameter("sigmam", 1.0, "", (0.5, 3.0), "Barrier lowering falls as L to the power of minus this"),
    Parameter("n0", 1.0, "", (0.8, 2.5), "Subthreshold slope factor without the depletion layer, 1 + Cit/Cox"),
    Parameter(
        "u0", lambda p: 450.0 if p.sign > 0 else 150.0, "cm²/(V·s)", (10.0, 1500.0), "Low-field mobility", log=True
    ),
    Parameter("theta", 0.0, "1/V", (0.0, 2.0), "Mobility degradation by the gate"),
    Parameter("thetab", 0.0, "1/V", (0.0, 0.5), "Mobility degradation by the body bias"),
    Parameter("vsat", 1e5, "m/s", (2e4, 1e6), "Saturation velocity", log=True),
    Parameter("tcvsat", 0.0, "m/(s·K)", (-100.0, 500.0), "Fall of vsat with temperature"),
    Parameter("clm", 1.0, "", (0.0, 10.0), "Weight of channel-length modulation"),
    Parameter("vp", 0.5, "V", (0.02, 10.0), "Voltage scale of channel-length modulation", log=True),
    *FRAME_PARAMETERS,
)
_SHARING_ROUNDING = 0.01
_LEAST_GAMMA = 1e-6  # √V; the depletion depth of an undoped body is infinite


class _Surface(NamedTuple):
    """The state of the source end at one bias."""

    overdrive: Real
    vsb: Real
    gamma: Real
    alpha: Real
    eta: Real


class _Channel(NamedTuple):
    """The channel at one effective overdrive. `drop` is the voltage across its unsaturated part."""

    overdrive: Real
    beta: Real
    critical_voltage: Real
    drop: Real


def _body_factor(p: Values, root: Real) -> Real:
    """γ less the junctions' share, where `root` is √(2φf + Vsb)."""
    sharing = short_channel.yau_sharing(p.length, p.depth_per_root * root, p.xj, rounding=_SHARING_ROUNDING)
    return p.gamma * (1 - p.gl * (1 - sharing))


class _Enhancement(Classical):
    """The abstract base of the two, which differ only in how they join their regions."""

    def prepare(self, device: Device, temp_k: Real) -> Values:
        card, p = self.params, super().prepare(device, temp_k)
        vsat = mobility.linear_saturation_velocity(card.vsat, temp_k, card.tnom + ZERO_CELSIUS, card.tcvsat)
        dibl = short_channel.empirical_dibl(p.length, 0.0, p.cox, exponent=card.sigmam)
        edge = narrow_width.edge_shift(p.finger, 1.0, p.cox, card.gw)
        halo = short_channel.reverse_short_channel_shift(p.length, card.vfs, card.g0)
        # Vfb is set so that a large device's threshold at zero bias is vto.
        vfb = self.sign * card.vto - threshold.uniform(0.0, 0.0, card.phi, card.gamma, gamma0=card.gamma0)
        p |= {name: card[name] for name in ("gamma", "phi", "xj", "gl", "n0", "thetab", "vp")}
        return p | Values(
            vfb=vfb + halo + p.threshold_shift,
            # The narrow-width shift is proportional to 2φf + Vsb, so it is one more linear body effect.
            gamma0=card.gamma0 + edge,
            depth_per_root=2 * SILICON_PERMITTIVITY / (p.cox * jnp.maximum(card.gamma, _LEAST_GAMMA)),
            sigma0=dibl * card.sigma0,
            sigma1=dibl * card.sigma1,
            # To first order a series resistance only adds β·Rt to θ (6.225), so it needs no internal nodes.
            theta=card.theta + p.beta * p.resistance,
            critical_voltage=p.length * jnp.maximum(vsat, 0.1 * card.vsat) / p.mobility,
            modulation=card.clm * saturation.characteristic_length(card.tox, card.xj) / p.length,
        )

    def _surface(self, p: Values, v: ChannelBias) -> _Surface:
        root = threshold.body_root(p.phi, -v.vbs)
        potential, gamma = root * root, _body_factor(p, root)
        vsb = potential - p.phi
        vth = threshold.uniform(-v.vbs, p.vfb, p.phi, gamma, gamma0=p.gamma0) - (p.sigma0 + p.sigma1 * vsb) * v.vds
        alpha = 1 + gamma * current.offset_delta(potential)
        eta = subthreshold.slope_factor(potential, gamma, p.n0)
        return _Surface(v.vgs - vth, vsb, gamma, alpha, eta)

    def _channel(self, p: Values, surface: _Surface, overdrive: Real, vds: Real) -> _Channel:
        share = mobility.empirical_mobility(1.0, overdrive, p.theta, vsb=surface.vsb, theta_b=p.thetab)
        critical_voltage = p.critical_voltage / share
        vdsat = saturation.velocity_limited_voltage(overdrive / surface.alpha, critical_voltage)
        return _Channel(overdrive, p.beta * share, critical_voltage, self._drop(p, vds, vdsat))

    def _drift(self, p: Values, surface: _Surface, overdrive: Real, vds: Real) -> Real:
        """6.208, with L/(1 + ld/L) for L − ld (6.183), so that the channel never vanishes."""
        channel = self._channel(p, surface, overdrive, vds)
        gain = 1 + saturation.logarithmic_shortening(vds - channel.drop, p.modulation, p.vp)
        return current.drift_current(
            overdrive,
            channel.drop,
            channel.beta * gain,
            surface.alpha,
            critical_voltage=channel.critical_voltage / gain,
        )

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        surface = self._surface(p, v)
        channel = self._channel(p, surface, self._inversion(p, surface), v.vds)
        vdsat = saturation.velocity_limited_voltage(channel.overdrive / surface.alpha, channel.critical_voltage)
        return v.vgs - surface.overdrive, vdsat

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        surface = self._surface(p, v)
        channel = self._channel(p, surface, self._inversion(p, surface), v.vds)
        charges = charge.terminal_charges(
            channel.overdrive,
            channel.drop,
            v.vgs - v.vbs - p.vfb,
            surface.gamma,
            surface.alpha,
            critical_voltage=channel.critical_voltage,
        )
        return Nodes(*(p.capacitance * part for part in charges))

    def _inversion(self, p: Values, surface: _Surface) -> Real:
        """The source end's inversion charge over Cox."""
        raise NotImplementedError

    def _drop(self, p: Values, vds: Real, vdsat: Real) -> Real:
        """Vds, limited to Vdsat."""
        raise NotImplementedError


class Piecewise(_Enhancement):
    """The textbook's short-channel transistor, with one equation for each region of operation.

        Ids = β·(Vgt − α·V/2)·V/(1 + V/(L·Ec)),   V = min(Vds, Vdsat),   Vgt = Vgs − Vth

    Beyond Vdsat the channel's length L is modulated. Below Von = Vth + η·Vt the current falls as exp((Vgs −
    Von)/(η·Vt)). The current and the charges are continuous, but gm jumps at Von, gds at Vdsat, and the capacitances at
    threshold. `Continuous` has no such jumps.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name in saved files. By default it is the polarity.
        **values: Parameters in the units that `Piecewise.declared()` lists: `vto` in V, `tox` in m, `u0` in cm²/(V·s),
            `vsat` in m/s, and so on.

    Raises:
        JaxmosError: If the polarity or a parameter's name is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 6.4.6, 6.7.1, 6.7.2, 6.7.3 and 7.4, equations 6.120, 6.169,
        6.174, 6.183, 6.204 and 7.78 to 7.82.
    """

    kind = "piecewise"
    parameters = _PARAMETERS

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        surface = self._surface(p, v)
        return subthreshold.onset_join(
            lambda overdrive: self._drift(p, surface, overdrive, v.vds), surface.overdrive, surface.eta, p.vt
        )

    def _inversion(self, p: Values, surface: _Surface) -> Real:
        return jnp.where(surface.overdrive > 0, surface.overdrive, 0.0)

    def _drop(self, p: Values, vds: Real, vdsat: Real) -> Real:
        return current.held_at(vds, vdsat)


class Continuous(_Enhancement):
    """The textbook's short-channel transistor, with one smooth equation for every region.

    It is the equation of `Piecewise`, with an overdrive Vgx that decays below threshold and a drain voltage Vdsx that
    levels off at Vdsat:

        Ids = β·(Vgx − α·Vdsx/2)·Vdsx/(1 + Vdsx/(L·Ec))

    Those two are `physics.subthreshold.smooth_overdrive` and `physics.saturation.smooth_drain_voltage`. The knee stays
    above 2·Vt, so that at Vds = 0 the weak-inversion current has the slope of 1 − exp(−Vds/Vt).

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name in saved files. By default it is the polarity.
        **values: The parameters of `Piecewise`, in the same units, and the sharpness `knee`, without unit.

    Raises:
        JaxmosError: If the polarity or a parameter's name is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 6.4.6, 6.7.3 and 6.7.5, equations 6.121, 6.207 and 6.217.
    """

    kind = "continuous"
    parameters = (*_PARAMETERS, Parameter("knee", 10.0, "", (2.0, 30.0), "Sharpness of the turn into saturation"))

    def prepare(self, device: Device, temp_k: Real) -> Values:
        return super().prepare(device, temp_k) | {"knee": self.params.knee}

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        surface = self._surface(p, v)
        return self._drift(p, surface, self._inversion(p, surface), v.vds)

    def _inversion(self, p: Values, surface: _Surface) -> Real:
        return subthreshold.smooth_overdrive(surface.overdrive, surface.eta, p.vt)

    def _drop(self, p: Values, vds: Real, vdsat: Real) -> Real:
        return saturation.smooth_drain_voltage(vds, vdsat, p.knee, least_knee=2 * p.vt)
