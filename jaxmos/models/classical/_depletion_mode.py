"""The long-channel depletion-mode transistor (Arora, 6.5)."""

import jax
import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import Parameter, Values
from jaxmos.models._quadrature import running_quadrature
from jaxmos.models.classical._frame import FRAME_PARAMETERS, Classical
from jaxmos.numerics import Real
from jaxmos.physics import current, depletion_mode, junction, mobility, threshold
from jaxmos.physics.constants import PER_CM3

_LEAST_BUILT_IN = 0.1  # V
_LEAST_CHARGE = 1e-9  # V; spreads an empty channel evenly along its length
_QUADRATURE = running_quadrature(16)


class DepletionMode(Classical):
    """A long depletion-mode transistor: a buried channel whose surface may be accumulated, depleted or inverted.

        Ids = µ·Cox·(W/L)·(1 + λ·Vds)·∫(Qim − γe·√Vy − Qsc)·dVy

    The integrand is the implanted charge, less what the junction and the gate take from it, as in
    `physics.depletion_mode`. Electrons that accumulate at the surface have a lower mobility than the buried ones. There
    is no weak inversion and no velocity saturation. The terminal charges are the charge densities integrated along the
    channel, with Ward's partition.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name in saved files. By default it is the polarity.
        **values: Parameters in the units that `DepletionMode.declared()` lists: the dopings `nsub` and `nimp` in cm⁻³,
            the layer's depth `xi` and `tox` in m, `vfb` in V, `u0` in cm²/(V·s), and so on.

    Raises:
        JaxmosError: If the polarity or a parameter's name is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 6.5 and 7.2, equations 6.123 to 6.137 and 7.49.
    """

    kind = "depletion-mode"
    parameters = (
        Parameter("vfb", -0.2, "V", (-1.5, 1.5), "Flat-band voltage of the gate against the layer", signed=True),
        Parameter("nsub", 2e15, "cm⁻³", (1e14, 1e18), "Doping of the body", log=True),
        Parameter("nimp", 3e16, "cm⁻³", (1e15, 3e18), "Net doping of the implanted layer", log=True),
        Parameter("xi", 2e-7, "m", (1e-8, 1e-6), "Depth of the implanted layer", log=True),
        Parameter(
            "u0",
            lambda p: 800.0 if p.sign > 0 else 300.0,
            "cm²/(V·s)",
            (10.0, 1500.0),
            "Mobility in the layer",
            log=True,
        ),
        Parameter("usurf", 0.5, "", (0.1, 1.0), "Mobility at an accumulated surface, as a share of u0"),
        Parameter("theta", 0.0, "1/V", (0.0, 2.0), "Degradation of the surface mobility above flat band"),
        Parameter("clm", 0.0, "1/V", (0.0, 0.5), "Channel-length modulation λ"),
        *FRAME_PARAMETERS,
    )

    def prepare(self, device: Device, temp_k: Real) -> Values:
        card, p = self.params, super().prepare(device, temp_k)
        body, implant = card.nsub * PER_CM3, card.nimp * PER_CM3
        # φj is taken at tnom, so that tcv alone moves the threshold.
        built_in = junction.built_in_potential(body, implant, card.tnom + ZERO_CELSIUS)
        return p | Values(
            layer=depletion_mode.step_layer(p.cox, doping=body, surface_doping=implant, depth=card.xi),
            built_in=jnp.maximum(built_in, _LEAST_BUILT_IN),
            vfb=self.sign * card.vfb + p.threshold_shift,
            usurf=card.usurf,
            theta=card.theta,
            clm=card.clm,
        )

    def _ends(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        """Vms and Vmg (6.123)."""
        source = threshold.body_root(p.built_in, -v.vbs) ** 2
        return source, v.vgs - p.vfb + source

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        source, gate = self._ends(p, v)
        share = mobility.empirical_mobility(p.usurf, jnp.maximum(gate - source, 0.0), p.theta)
        integral = depletion_mode.channel_integral(source, v.vds, gate, p.layer, surface_share=share)
        # The series resistance enters to first order, through the channel's conductance at Vds = 0 (6.225).
        mobile = jnp.maximum(depletion_mode.mobile_charge(source, gate, p.layer), 0.0)
        surface = jnp.clip(gate - source, 0.0, mobile)
        load = 1 + p.beta * p.resistance * (mobile - (1 - share) * surface)
        return p.beta * integral * (1 + p.clm * v.vds) / load

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        source, gate = self._ends(p, v)
        pinch_off = depletion_mode.pinch_off_voltage(gate, p.layer)
        # An emptied channel floats at its pinch-off voltage.
        start, stop = current.held_at(source, pinch_off), current.held_at(source + v.vds, pinch_off)
        nodes, weights, running = (jnp.asarray(part, stop.dtype) for part in _QUADRATURE)

        def densities(fraction: Real) -> tuple[Real, Real]:
            at = (start + fraction * (stop - start), gate, p.layer)
            mobile = jnp.where(source < pinch_off, depletion_mode.mobile_charge(*at), 0.0)
            return mobile, depletion_mode.gate_charge(*at)

        mobile, on_gate = jax.vmap(densities)(nodes)
        # The current is the same everywhere, so a step in voltage takes a length in proportion to its charge.
        stretch = jnp.abs(mobile) + _LEAST_CHARGE
        stretch /= jnp.tensordot(weights, stretch, axes=1)
        position = jnp.tensordot(running, stretch, axes=1)
        d, g, s = (
            p.capacitance * jnp.tensordot(weights, stretch * density, axes=1)
            for density in (-mobile * position, on_gate, -mobile * (1 - position))
        )
        return Nodes(d, g, s, -(d + g + s))
