"""BSIM4's gate tunnelling currents (manual, chapter 4)."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos._nodes import Nodes
from jaxmos._parameters import Values
from jaxmos.models._bsim.charge import accumulation_voltage
from jaxmos.models._bsim.smoothing import rectified, scaled
from jaxmos.models.bsim4._current import Flow
from jaxmos.models.bsim4._size import Transistor
from jaxmos.models.bsim4._threshold import LARGEST_EXPONENT
from jaxmos.numerics import Real, exp, expm1, is_zero, power, softplus
from jaxmos.physics.charge import depletion_charge

# The constants A (A/V²) and B (√(g/(F·s²))) of each kind of tunnelling.
_ELECTRONS = (4.97232e-7, 7.45669e11)
_HOLES = (3.42537e-7, 1.16645e12)
_VALENCE_ELECTRONS = (0.75610 * _ELECTRONS[0], 1.31724 * _ELECTRONS[1])


class Barrier(NamedTuple):
    """One path through the oxide, whose current is scale·V·Vaux·exp(−(height − lowering·Vox)·(1 + c·Vox))."""

    scale: Real
    height: Real
    lowering: Real
    c: Real

    def current(self, voltage: Real, supply: Real, oxide_voltage: Real) -> Real:
        exponent = (self.lowering * oxide_voltage - self.height) * (1 + self.c * oxide_voltage)
        return self.scale * voltage * supply * exp(jnp.clip(exponent, -LARGEST_EXPONENT, LARGEST_EXPONENT))


def _barrier(t: Transistor, kind: tuple[float, float], length: Real, tox: Real, names: list[str]) -> Barrier:
    a, b, c = (getattr(t, name) for name in names)
    scale = scaled(length, kind[0] * t.nf * t.weff * power(t.toxref / tox, t.ntox) / tox**2)
    return Barrier(scale, kind[1] * tox * a, kind[1] * tox * b, c)


def _names(path: str) -> list[str]:
    return [f"{letter}ig{path}" for letter in "abc"]


def _edge(t: Transistor, kind: tuple[float, float], side: str, overlap: Real) -> Barrier:
    """The path to one diffusion. aigsd and the like, where given, override the values of each side."""

    def name(stem: str) -> str:
        apart = not t.given(f"{stem}sd") and (t.given(f"{stem}s") or t.given(f"{stem}d"))
        return stem + (side if apart else "sd")

    overlap = rectified(overlap) if t.release > 480 else overlap
    return _barrier(t, kind, overlap, t.toxe * t.poxedge, list(map(name, _names(""))))


def prepare_tunnelling(t: Transistor) -> Values:
    """The paths that the card's switches turn on."""
    paths, kind = Values(), _ELECTRONS if t.sign > 0 else _HOLES
    if t.switches["igcmod"]:
        paths |= Values(
            to_channel=_barrier(t, kind, t.leff, t.toxe, _names("c")),
            to_source=_edge(t, kind, "s", t.dlcig),
            to_drain=_edge(t, kind, "d", t.dlcigd),
            channel_supply_width=t.nigc * t.tunnelling_vt,
            long_threshold=t.shifted_vth0,
            edge_flat_band=t.diffusion_flat_band + t.vfbsdoff * (1 + t.tvfbsdoff * t.warmer),
            pigcd=t.pigcd if t.given("pigcd") else None,
            partition_strength=kind[1] * t.toxe * (1.0 if t.release >= 470 else -t.toxe),
        )
    if t.switches["igbmod"]:
        paths |= Values(
            in_accumulation=_barrier(t, _ELECTRONS, t.leff, t.toxe, _names("bacc")),
            in_inversion=_barrier(t, _VALENCE_ELECTRONS, t.leff, t.toxe, _names("binv")),
            accumulation_supply_width=t.nigbacc * t.tunnelling_vt,
            inversion_supply_width=t.nigbinv * t.tunnelling_vt,
            eigbinv=t.eigbinv,
        )
    return paths


def _supply(voltage: Real, width: Real) -> Real:
    """Vaux: the positive part of a voltage, to which the density of tunnelling carriers is proportional."""
    return width * softplus(jnp.maximum(voltage / width, -LARGEST_EXPONENT))


def oxide_voltages(p: Values, flow: Flow) -> tuple[Real, Real]:
    """Voxacc and Voxdepinv."""
    drive = flow.surface.vgs - flow.surface.vbs - p.vfb_zero_bias
    accumulation = accumulation_voltage(p, drive)
    depleting = drive + accumulation - flow.overdrive
    depletion = jnp.where(depleting < 0, -depleting, depletion_charge(depleting, p.k1ox))
    return accumulation, jnp.where(p.k1ox == 0, 0.0, depletion) + flow.overdrive


def channel_partition(p: Values, flow: Flow) -> tuple[Real, Real]:
    """The shares of the zero-Vds current to the channel that reach the source and the drain."""
    pigcd = p.pigcd
    if pigcd is None:
        # Single precision cannot hold the cube of a smaller overdrive.
        overdrive = flow.overdrive + (1e-20 if flow.overdrive.dtype == jnp.float64 else 1e-5)
        pigcd = p.partition_strength / overdrive**2 * (1 - 0.5 * flow.vdseff / overdrive)
    x = -pigcd * flow.vdseff
    growth = expm1(jnp.clip(x, -LARGEST_EXPONENT, LARGEST_EXPONENT))
    # Both shares are 0/0 at Vds = 0. BSIM4's 1e-4 above the line and 2e-4 below it make each a half there.
    spread = 1 / (x * x + 2e-4)
    return (growth - x + 1e-4) * spread, (x * growth + (x - growth) + 1e-4) * spread


def channel_tunnelling(p: Values, flow: Flow, igcmod: int) -> Nodes:
    """Igcs and Igcd."""
    if not igcmod:
        return Nodes()
    s = flow.surface
    supply = _supply(s.vgs - (p.long_threshold if igcmod == 1 else s.vth), p.channel_supply_width)
    total = p.to_channel.current(s.vgs, supply, oxide_voltages(p, flow)[1])
    source, drain = (total * share for share in channel_partition(p, flow))
    return Nodes(d=-drain, g=source + drain, s=-source)


def body_tunnelling(p: Values, flow: Flow, igbmod: int) -> Nodes:
    """Igb: conduction-band electrons in accumulation, and valence-band electrons in inversion."""
    if not igbmod:
        return Nodes()
    vgb = flow.surface.vgs - flow.surface.vbs
    accumulated, inverted = oxide_voltages(p, flow)
    current = p.in_accumulation.current(vgb, _supply(p.vfb_zero_bias - vgb, p.accumulation_supply_width), accumulated)
    current += p.in_inversion.current(vgb, _supply(inverted - p.eigbinv, p.inversion_supply_width), inverted)
    return Nodes(g=current, b=-current)


def edge_tunnelling(p: Values, v: Nodes, igcmod: int) -> Nodes:
    """Igs and Igd, through the oxide over the diffusions."""
    if not igcmod:
        return Nodes()

    def current(barrier: Barrier, voltage: Real) -> Real:
        across = jnp.sqrt((voltage - p.edge_flat_band) ** 2 + 1e-4)
        return 0.0 if is_zero(barrier.scale) else barrier.current(voltage, across, across)

    source, drain = current(p.to_source, v.g - v.s), current(p.to_drain, v.g - v.d)
    return Nodes(d=-drain, g=source + drain, s=-source)
