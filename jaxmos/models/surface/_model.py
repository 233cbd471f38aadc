"""The `surface` model."""

from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Values
from jaxmos.models._limits import sentences
from jaxmos.models._noise import trap_flicker
from jaxmos.models.surface._channel import (
    current,
    gate_induced_leakage,
    overlap_charge,
    saturation_voltage,
    solve_channel,
    threshold_voltage,
)
from jaxmos.models.surface._noise import thermal_noise
from jaxmos.models.surface._parameters import SURFACE
from jaxmos.models.surface._scaling import fatal_limits, scaled
from jaxmos.models.surface._sheet import ward_charges
from jaxmos.numerics import Real, is_zero


class Surface(Model):
    """A surface-potential model: one smooth expression from accumulation to strong inversion.

    With only `tox`, `nsub`, `vfb` and `u0` given, it is Brews's charge-sheet model. The surface potential ψ is solved
    at the source and at the drain, and the current is drift plus diffusion between the two:

        Vgb − Vfb = ψ + γ·√(ψ + Vt·exp((ψ − 2φf − Vcb)/Vt))     (outside accumulation)
        q(ψ) = Vgb − Vfb − ψ − γ·√ψ                              (the inversion charge over Cox)
        Ids = µ·Cox·(W/L)·(∫q·dψ + Vt·(q(ψ at the source) − q(ψ at the drain)))

    The other parameters add short-channel, mobility, leakage and temperature effects. These terms are this project's
    own, and each is smooth through Vds = 0. The model has charges and noise, but no junctions and no gate current. No
    SPICE has it built in: save it as Verilog-A to simulate with it.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name in saved files. By default it is the polarity.
        **values: Parameters, in the units that `Surface.declared()` lists: `tox` in m, `nsub` in cm⁻³, `vfb` in V, `u0`
            in cm²/(V·s), and so on.

    Raises:
        JaxmosError: If the polarity or a parameter's name is not known, or a value is not a number.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 6.2, 6.3 and 7.2, equations 6.23, 6.28, 6.35, 6.36 and
        7.49.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.models.Surface(tox=30e-9, nsub=3e16, vfb=-0.7, u0=600.0)
        >>> current = jaxmos.drain_current(model, jaxmos.Device(w=10e-6, l=10e-6), jaxmos.Bias(vg=5.0, vd=5.0))
        >>> print(f"{current * 1e6:.0f} µA")
        408 µA
    """

    kind = "surface"
    parameters = SURFACE

    def reads_layout(self) -> tuple[str, ...]:
        return ("delvto",)

    def prepare(self, device: Device, temp_k: Real) -> Values:
        return scaled(self.params, device, temp_k)

    def channel_current(self, p: Values, v: ChannelBias) -> Real:
        return current(p, solve_channel(p, v))

    def intrinsic_charges(self, p: Values, v: ChannelBias) -> Nodes:
        channel = solve_channel(p, v)
        return ward_charges(channel.sheet, channel.vt, p.oxide)

    def extrinsic_currents(self, p: Values, v: Nodes) -> Nodes:
        if is_zero(p.gidl):
            return Nodes()
        drain, source = (gate_induced_leakage(p, end - v.g, end - v.b) for end in (v.d, v.s))
        return Nodes(d=drain, s=source, b=-(drain + source))

    def extrinsic_charges(self, p: Values, v: Nodes) -> Nodes:
        drain, source, body = overlap_charge(p, v.d - v.g), overlap_charge(p, v.s - v.g), p.body_overlap * (v.b - v.g)
        return Nodes(d=drain, g=-(drain + source + body), s=source, b=body)

    def threshold_and_vdsat(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        return threshold_voltage(p, v), saturation_voltage(p, solve_channel(p, v))

    def intrinsic_noise(self, p: Values, v: ChannelBias) -> tuple[NoiseSource, ...]:
        return thermal_noise(p, solve_channel(p, v)), trap_flicker(p.flicker, lambda v: self.channel_current(p, v), v)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(fatal_limits(self.params, device), device)
