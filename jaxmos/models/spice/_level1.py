"""SPICE level 1: the Shichman-Hodges square law (Arora, 11.2)."""

from typing import final

import jax.numpy as jnp

from jaxmos._inputs import Device
from jaxmos._nodes import ChannelBias
from jaxmos._parameters import Parameter, Params, Values
from jaxmos.models.spice._declarations import shared_parameters
from jaxmos.models.spice._meyer import AbstractMeyerMosfet, Channel
from jaxmos.numerics import Real


def threshold_voltage(p: Values, vbs: Real) -> Real:
    """Vth = vto + γ·(√(2φf − Vbs) − √(2φf)) (11.7). In forward bias the root is its tangent, down to zero."""
    forward = vbs > 0
    tangent = jnp.maximum(1 - 0.5 * jnp.where(forward, vbs, 0.0) / p.phi, 0.0)
    return p.vbi + p.gamma * jnp.sqrt(p.phi - jnp.where(forward, 0.0, vbs)) * tangent


@final
class Level1(AbstractMeyerMosfet):
    """SPICE's level 1: the square law of Shichman and Hodges, for long channels above threshold.

        Vth = vto + γ·(√(2φf + Vsb) − √(2φf))
        Ids = kp·W/Leff·(Vgs − Vth − V/2)·V·(1 + λ·Vds),   V = min(Vds, Vgs − Vth)

    There is no current below threshold. With `tox` it has Meyer's capacitances. It also has junctions, overlaps, series
    resistance and noise, all as in ngspice 39.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name on a card. By default it is the polarity.
        **values: Parameters with their SPICE names, units and defaults: `vto` in V, `kp` in A/V², `gamma` in √V, `phi`
            in V, `lambda` in 1/V, and the others of `Level1.declared()`. `is` and `lambda` are Python's keywords, so
            write `is_` and `lambda_`.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 11.2.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.models.Level1("nmos", vto=0.7, kp=1e-4, lambda_=0.02)
        >>> current = jaxmos.drain_current(model, jaxmos.Device(w=10e-6, l=1e-6), jaxmos.Bias(vg=1.7, vd=2.0))
        >>> print(f"{current * 1e6:.0f} µA")
        520 µA
    """

    kind = "level1"
    spice_levels = (1,)
    parameters = (
        *shared_parameters(tox=0.0, mjsw=0.5, intrinsic_density=AbstractMeyerMosfet._intrinsic_density),
        Parameter("lambda", 0.0, "1/V", (0.0, 2.0), "Channel-length modulation", aliases=("lambda_",)),
    )

    def _coefficients(self, card: Params, device: Device, shared: Values) -> Values:
        return Values(modulation=card["lambda"])

    def _channel(self, p: Values, v: ChannelBias) -> Channel:
        vth = threshold_voltage(p, v.vbs)
        vdsat = jnp.where(v.vgs > vth, v.vgs - vth, 0.0)
        drop = jnp.where(v.vds < vdsat, v.vds, vdsat)
        return Channel(p.beta * (vdsat - 0.5 * drop) * drop * (1 + p.modulation * v.vds), vth, vdsat)
