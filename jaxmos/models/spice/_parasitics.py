"""What surrounds the channel in levels 1 to 4: two junctions, three overlaps and two resistances."""

from abc import abstractmethod
from collections.abc import Iterator

import jax
import jax.numpy as jnp

from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Values
from jaxmos.models._limits import Limit, sentences
from jaxmos.models._noise import channel_thermal, power_law_flicker, series_thermal, shot
from jaxmos.numerics import Real, is_zero
from jaxmos.physics.junction import depletion_charge


def diffusions(device: Device) -> Iterator[tuple[Real, Real, Real]]:
    """The area, perimeter and squares of the drain, and then of the source, with SPICE's defaults."""
    for layout in ((device.ad, device.pd, device.nrd), (device.as_, device.ps, device.nrs)):
        area, perimeter, squares = (
            default if value is None else value for value, default in zip(layout, (0.0, 0.0, 1.0), strict=True)
        )
        yield area, perimeter, squares


def product(a: Real, b: Real) -> Real:
    """a·b, which stays the constant zero if the card or the device omits either."""
    return 0.0 if is_zero(a) or is_zero(b) else a * b


def junction_charge(capacitors: tuple[tuple[Real, ...], ...], forward: Real) -> Real:
    """The anode's charge, for capacitors given as zero-bias capacitance, potential, grading and knee (11.10)."""
    return sum((depletion_charge(forward, *c[:3], knee=c[3]) for c in capacitors if not is_zero(c[0])), 0.0)


class AbstractSpiceMosfet(Model):
    """The parasitics, for a `prepare` that gives `overlaps` to d, s and b, and a `drain` and a `source`.

    Each of those two has a `saturation` current, `capacitors` and a `resistance`.
    Noise needs `temp_k`, and `flicker`: its coefficient and its power of current.
    """

    @abstractmethod
    def _rectifier(self, p: Values, forward: Real) -> Real:
        """A junction's current, as a multiple of its saturation current."""

    @abstractmethod
    def _fatal_limits(self, device: Device) -> Iterator[Limit]:
        """What makes a device impossible."""

    @abstractmethod
    def _doubtful_limits(self, device: Device) -> Iterator[Limit]:
        """What is evaluated, but is unusual or has no effect."""

    def reads_layout(self) -> tuple[str, ...]:
        return ("ad", "as_", "pd", "ps", "nrd", "nrs")

    def extrinsic_currents(self, p: Values, v: Nodes) -> Nodes:
        drain = p.drain.saturation * self._rectifier(p, v.b - v.d)
        source = p.source.saturation * self._rectifier(p, v.b - v.s)
        return Nodes(d=-drain, s=-source, b=drain + source)

    def extrinsic_charges(self, p: Values, v: Nodes) -> Nodes:
        drain, source = junction_charge(p.drain.capacitors, v.b - v.d), junction_charge(p.source.capacitors, v.b - v.s)
        gd, gs, gb = (product(c, v.g - other) for c, other in zip(p.overlaps, (v.d, v.s, v.b), strict=True))
        return Nodes(d=-gd - drain, g=gd + gs + gb, s=-gs - source, b=drain + source - gb)

    def intrinsic_noise(self, p: Values, v: ChannelBias) -> tuple[NoiseSource, ...]:
        """SPICE's: 4kT·⅔·gm, and kf·Id^af/(f·W·L·Cox²)."""
        vgs = jnp.asarray(v.vgs)
        current, gm = jax.jvp(lambda vgs: self.channel_current(p, v._replace(vgs=vgs)), (vgs,), (jnp.ones_like(vgs),))
        coefficient, af = p.flicker
        return channel_thermal(p.temp_k, 2 / 3 * jnp.abs(gm)), power_law_flicker(coefficient, current, af)

    def extrinsic_noise(self, p: Values, v: Nodes) -> tuple[NoiseSource, ...]:
        junctions = self.extrinsic_currents(p, v)
        return (
            *series_thermal("d", p.temp_k, p.drain.resistance),
            *series_thermal("s", p.temp_k, p.source.resistance),
            *shot("ibd", -junctions.d, "b", "d"),
            *shot("ibs", -junctions.s, "b", "s"),
        )

    def internal_nodes(self, p: Values) -> tuple[str, ...]:
        return tuple(node for node, side in (("d", p.drain), ("s", p.source)) if not is_zero(side.resistance))

    def node_drops(self, p: Values, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        return Nodes(d=p.drain.resistance * currents.d, s=p.source.resistance * currents.s)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(self._fatal_limits(device), device)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        fingers = Limit("nf", device.nf, device.nf != 1, "has no effect in this model: give one finger's width, and m")
        return sentences([fingers, *self._doubtful_limits(device)], device)
