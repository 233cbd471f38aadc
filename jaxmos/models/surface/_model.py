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

    With only `tox`, `nsub`, `vfb` and `u0` given, it is the charge-sheet model
    (Arora, MOSFET Models for VLSI Circuit Simulation, 6.23, 6.35 and 6.36).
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
