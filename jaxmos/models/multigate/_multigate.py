"""What the double gate and the tri-gate share: everything but the cross-section."""

from collections.abc import Iterator
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import ZERO_CELSIUS, Bias, Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Switch, Values
from jaxmos.models._limits import Limit, nan_where_broken, sentences
from jaxmos.models._noise import prepare_trap_flicker, sheet_thermal, trap_flicker
from jaxmos.models._physical import physical_limits
from jaxmos.models.multigate._channel import (
    Channel,
    current,
    mean_conductance,
    partition,
    saturation_voltage,
    solve_channel,
    threshold,
)
from jaxmos.models.multigate._charge import Section, log_charge
from jaxmos.numerics import Real, exp, is_zero, power
from jaxmos.physics.constants import CM2, ELECTRON_AFFINITY, ELEMENTARY_CHARGE, MICRON, PER_CM3, SILICON_PERMITTIVITY
from jaxmos.physics.silicon import band_gap, fermi_potential, thermal_voltage

# Their bounds span decades, but zero turns each off. A negative dvt1 acts as its magnitude does.
_MAY_BE_ZERO, _UNCHECKED = ("nbody", "utop", "ucorner"), ("dvt1",)


class Multigate(Model):
    """A fully depleted transistor. The body terminal has no effect on it."""

    options = (
        Switch(
            "current",
            "pao-sah",
            ("pao-sah", "charge-sheet"),
            "The Pao-Sah integral, or the charge-sheet formula that leaves out volume inversion's share",
        ),
    )
    _gated_sides: ClassVar[int] = 1
    """The gated width over the device's `w`."""

    def _section(self, temp_k: Real) -> Section:
        """The electrostatics of the cross-section."""
        raise NotImplementedError

    def reads_layout(self) -> tuple[str, ...]:
        return ("delvto",)

    def prepare(self, device: Device, temp_k: Real) -> Values:
        p, section = self.params, self._section(temp_k)
        width, length = self._gated_sides * device.w, device.l - 2 * p.lint
        length = length * nan_where_broken(self._fatal_limits(device))
        # 1/cosh(dvt1·L/2λ), in a form that cannot overflow in a long channel.
        decay = exp(-0.5 * jnp.abs(p.dvt1) * length / section.scale_length)
        coupling = 2 * decay / (1 + decay * decay)
        nvt = thermal_voltage(temp_k) * (1 + p.cit + p.cdsc * coupling)
        warming = temp_k / (p.tnom + ZERO_CELSIUS)
        onset = self._flat_band(temp_k) + section.onset - p.dvt0 * coupling + p.kt1 * (warming - 1)
        mobility = CM2 * p.u0 * power(warming, p.ute) / (1 + p.lu / length)
        conductance = mobility * section.cox * nvt / length
        return Values(
            profile=section.profile,
            depletion=section.depletion,
            threshold=onset if device.delvto is None else onset + self.sign * device.delvto,
            dibl=p.eta0 * coupling,
            nvt=nvt,
            gain=conductance * width * nvt,
            resistance=conductance * MICRON * p.rdsw,
            saturation=mobility * nvt / (p.vsat * power(warming, p.vte) * length),
            modulation=0.0 if is_zero(p.pclm) else p.pclm * section.scale_length / length,
            capacitance=section.cox * width * length,
            source_overlap=p.cgso * width,
            drain_overlap=p.cgdo * width,
            temp_k=temp_k,
            flicker=prepare_trap_flicker(p, section.cox, width * length),
            **{name: p[name] for name in ("ua", "ub", "mexp", "vp")},
        )

    def channel_current(self, p: Any, v: ChannelBias) -> Real:
        return current(p, v, self._channel(p, v))

    def intrinsic_charges(self, p: Any, v: ChannelBias) -> Nodes:
        whole, drain = (p.capacitance * p.nvt * part for part in partition(self._channel(p, v)))
        dopants = p.capacitance * p.depletion
        return Nodes(d=-drain, g=whole + dopants, s=drain - whole, b=-dopants)

    def extrinsic_charges(self, p: Any, v: Nodes) -> Nodes:
        drain, source = p.drain_overlap * (v.g - v.d), p.source_overlap * (v.g - v.s)
        return Nodes(d=-drain, g=drain + source, s=-source)

    def threshold_and_vdsat(self, p: Any, v: ChannelBias) -> tuple[Real, Real]:
        return threshold(p, v.vds), saturation_voltage(p, self._channel(p, v))

    def intrinsic_noise(self, p: Any, v: ChannelBias) -> tuple[NoiseSource, ...]:
        channel = self._channel(p, v)
        ends = 2 * channel.source - channel.fall
        slope_factor, emptied = p.nvt / thermal_voltage(p.temp_k), channel.fall / (ends + 1e-100)
        thermal = sheet_thermal(p.temp_k, mean_conductance(p, v, channel), slope_factor, emptied, 2 / (2 + ends))
        return thermal, trap_flicker(p.flicker, lambda v: self.channel_current(p, v), v)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(self._fatal_limits(device), device)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        doping, section = np.maximum(self.params.nbody * PER_CM3, 1e18), self._section(temp_k)
        fall = ELEMENTARY_CHARGE * doping * section.scale_length**2 / SILICON_PERMITTIVITY
        if np.any(section.onset - fall < 3 * thermal_voltage(temp_k) - fermi_potential(doping, temp_k)):
            return ["The body is not fully depleted at threshold, as the model assumes. Lower nbody or tfin."]
        return []

    def _channel(self, p: Any, v: ChannelBias) -> Channel:
        return solve_channel(p, v, charge_sheet=self.switches["current"] == "charge-sheet")

    def _flat_band(self, temp_k: Real) -> Real:
        """The n-channel gate voltage that puts the gate at the potential of intrinsic silicon."""
        return self.sign * (self.params.phig - ELECTRON_AFFINITY - 0.5 * band_gap(temp_k))

    def _long_channel(self, bias: Bias) -> tuple[Section, Real, Real, Real]:
        """The section, Vt, the gate's n-channel potential and the charge y, where the channel is at `bias.vs`."""
        temp_k = bias.temp_c + ZERO_CELSIUS
        section, vt = self._section(temp_k), thermal_voltage(temp_k)
        gate = self.sign * bias.vg - self._flat_band(temp_k)
        drive = (gate - self.sign * bias.vs - section.onset) / vt * nan_where_broken(self._parameter_limits())
        return section, vt, gate, exp(log_charge(section.profile, drive))

    def _require_possible(self) -> None:
        concrete = (limit for limit in self._parameter_limits() if not isinstance(limit.broken, jax.core.Tracer))
        if problems := sentences(concrete):
            raise JaxmosError(" ".join(problems))

    def _parameter_limits(self) -> Iterator[Limit]:
        checked = (parameter for parameter in self.parameters if parameter.name not in _UNCHECKED)
        return physical_limits(checked, self.params, "mexp", or_zero=_MAY_BE_ZERO)

    def _fatal_limits(self, device: Device) -> Iterator[Limit]:
        yield from self._parameter_limits()
        length = device.l - 2 * self.params.lint
        yield Limit("l − 2·lint", length, length <= 0, "must be positive: enlarge the device")
