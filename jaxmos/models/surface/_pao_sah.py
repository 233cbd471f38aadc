"""The Pao-Sah model, the reference for the accuracy of long-channel currents."""

import jax.numpy as jnp

from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import Values
from jaxmos.models._limits import nan_where_broken, sentences
from jaxmos.models._physical import physical_limits
from jaxmos.models.surface._parameters import LONG_CHANNEL
from jaxmos.models.surface._sheet import Electrostatics, End, channel_end, sheet_between, ward_charges
from jaxmos.numerics import Real, integrate
from jaxmos.physics.constants import CM2, OXIDE_PERMITTIVITY, PER_CM3
from jaxmos.physics.silicon import body_factor, fermi_potential, thermal_voltage
from jaxmos.physics.surface_potential import carrier_terms

_LAYER_DEPTH = 45.0  # in Vt below the surface potential; the electrons beyond it are a share below 1e-12


class PaoSah(Model):
    """The Pao-Sah double integral: a reference for the current of a long, uniformly doped channel.

    It integrates the electrons over the depth of the inversion layer, and then along the channel:

        Ids = µ·Cox·(W/L)·(γ/2)·∫∫ exp((ψ − 2φf − Vcb)/Vt)/F(ψ, Vcb)·dψ·dVcb

    Here γ·Cox·F/εsi is the vertical field at the potential ψ, and Vcb runs from Vsb to Vsb + Vds. The integrand is
    proportional to ∂F/∂Vcb, so the code needs only single integrals: over the depth at each end, and along the surface.

    Electrons count from flat band, where the book counts them from φf. That keeps the current positive in depletion.
    The terminal charges are those of the charge sheet, and the model has no noise.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name in saved files. By default it is the polarity.
        **values: The oxide thickness `tox` in m, the doping `nsub` in cm⁻³, the flat-band voltage `vfb` in V, and the
            mobility `u0` in cm²/(V·s).

    Raises:
        JaxmosError: If the polarity or a parameter's name is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.2, equations 6.18, 6.23 and 6.24. The printed 6.24 lacks
        the factor ½.
    """

    kind = "pao-sah"
    parameters = LONG_CHANNEL

    def prepare(self, device: Device, temp_k: Real) -> Values:
        p = self.params
        cox, doping = OXIDE_PERMITTIVITY / p.tox, p.nsub * PER_CM3
        width = device.w * nan_where_broken(physical_limits(LONG_CHANNEL, p))
        return Values(
            flat_band=self.sign * p.vfb,
            phi=2 * fermi_potential(doping, temp_k),
            gamma=body_factor(doping, cox),
            vt=thermal_voltage(temp_k),
            gain=p.u0 * CM2 * cox * width / device.l,
            oxide=cox * width * device.l,
        )

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        mos, source, drain = _solve_ends(p, v)
        layers = _layer_integral(mos, source, -v.vbs) - _layer_integral(mos, drain, v.vds - v.vbs)
        return p.gain * (_surface_integral(mos, source, sheet_between(mos, source, drain, v.vds).drop) + layers)

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        return ward_charges(sheet_between(*_solve_ends(p, v), v.vds), p.vt, p.oxide)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(physical_limits(LONG_CHANNEL, self.params), device)


def _solve_ends(p: Values, v: ChannelBias) -> tuple[Electrostatics, End, End]:
    mos = Electrostatics(v.vgs - v.vbs - p.flat_band, p.phi, p.gamma, p.vt)
    return mos, channel_end(mos, -v.vbs), channel_end(mos, v.vds - v.vbs)


def _layer_integral(mos: Electrostatics, end: End, vcb: Real) -> Real:
    """γ·∫(F − F without electrons)·dψ from flat band to the surface, in V²."""
    # `reduced` adds 1 to its potentials. The field of 6.18 needs the true ones, so each has 1 taken off again.
    _, xn, g = mos.reduced(vcb)

    def excess_field(x: Real) -> Real:
        majority, minority = carrier_terms(x, xn - 1)
        # The difference of two roots, as a quotient: in weak inversion they agree to every digit.
        return x * minority / (jnp.sqrt(majority + minority) + jnp.sqrt(majority))

    surface = end.x - 1
    deepest = jnp.where(surface > _LAYER_DEPTH, surface - _LAYER_DEPTH, 0.0)
    return g * mos.vt**2 * integrate(excess_field, deepest, surface, order=48)


def _surface_integral(mos: Electrostatics, source: End, drop: Real) -> Real:
    """The same integrand at the surface, from the source's potential to the drain's."""

    def excess_field(rise: Real) -> Real:
        root = jnp.sqrt(source.root**2 + rise)
        inversion = source.inversion - rise * (1 + mos.gamma / (source.root + root))
        electrons = inversion * (inversion + 2 * mos.gamma * root)
        x = source.x - 1 + rise / mos.vt
        majority, _ = carrier_terms(x, x)
        depletion = mos.gamma * jnp.sqrt(mos.vt * majority) / (1 - x * majority)
        return electrons / (jnp.sqrt(electrons + depletion**2) + depletion)

    return integrate(excess_field, 0.0, drop, order=16)
