"""The kinds of noise that the models share, as one-sided spectral densities."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp

from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Parameter, Params, Values
from jaxmos.numerics import Real, is_zero, safe_power
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE

noise_parameter = partial(Parameter, evaluated=False, noise=True)

KF = noise_parameter("kf", 0.0, "", (1e-36, 1e-12), "Flicker noise: coefficient", log=True)
AF = noise_parameter("af", 1.0, "", (0.3, 3.0), "Flicker noise: power of current")
EF = noise_parameter("ef", 1.0, "", (0.5, 2.0), "Flicker noise: power of frequency")
TRAP_FLICKER = (
    noise_parameter(
        "kf", 0.0, "C²/m²", (1e-33, 1e-21), "Flicker noise: the trapped charge's density at 1 Hz", log=True
    ),
    noise_parameter("kfmu", 0.0, "1/V", (0.0, 50.0), "Flicker noise: scattering by the trapped charge"),
    EF,
)
"""The noise parameters of our own models."""


def channel_thermal(temp_k: Real, conductance: Real) -> NoiseSource:
    """4kT·G between drain and source (Nyquist)."""
    return NoiseSource("thermal", 4 * BOLTZMANN * temp_k * conductance)


def series_thermal(node: str, temp_k: Real, resistance: Real, name: str = "") -> tuple[NoiseSource, ...]:
    """4kT·R in series with the resistance that `node` lies behind, unless there is none."""
    if is_zero(resistance):
        return ()
    density = 4 * BOLTZMANN * temp_k * resistance
    return (NoiseSource(name or f"r{node}", density, currents=Nodes(), drops=Nodes(**{node: 1.0})),)


def shot(name: str, current: Real, start: str, end: str) -> tuple[NoiseSource, ...]:
    """2q·|I| for a current from the node `start` to `end` (Schottky), unless there is none.

    The source points the way that the current flows.
    """
    if is_zero(current):
        return ()
    way = jnp.where(current < 0, -1.0, 1.0).astype(jnp.result_type(current))
    return (NoiseSource(name, 2 * ELEMENTARY_CHARGE * way * current, currents=Nodes(**{start: way, end: -way})),)


def power_law_flicker(coefficient: Real, current: Real, af: Real, ef: Real = 1.0) -> NoiseSource:
    """coefficient·|I|^af/f^ef between drain and source, as in SPICE."""
    return NoiseSource("flicker", 0.0 if is_zero(coefficient) else coefficient * safe_power(jnp.abs(current), af), ef)


def sheet_thermal(temp_k: Real, conductance: Real, slope_factor: Real, emptied: Real, weakness: Real) -> NoiseSource:
    """4kT times the mean `conductance` along the channel, which follows its inversion charge (Klaassen and Prins).

    Our models widen the swing by a `slope_factor` n on the thermal voltage. That alone would give 2q·Id/n in weak
    inversion and saturation, so n is put back there. `emptied` is the difference of the ends' charges over their
    sum, and `weakness` the share of the current that diffuses.
    """
    return channel_thermal(temp_k, conductance * (1 + (slope_factor - 1) * emptied**2 * weakness))


def prepare_trap_flicker(card: Params, cox: Real, area: Real) -> Values:
    """The coefficients of `trap_flicker`, for a gate of this capacitance per area, and this area."""
    return Values(flat_band=0.0 if is_zero(card.kf) else card.kf / (cox**2 * area), kfmu=card.kfmu, ef=card.ef)


def trap_flicker(n: Values, current: Callable[[ChannelBias], Real], v: ChannelBias) -> NoiseSource:
    """kf·(gm + kfmu·Id)²/(Cox²·W·L·f^ef): traps shake the flat band, and the mobility with it (Ghibaudo and others)."""
    if is_zero(n.flat_band):
        return NoiseSource("flicker", 0.0, n.ef)
    vgs = jnp.asarray(v.vgs)
    steady, gm = jax.jvp(lambda vgs: current(v._replace(vgs=vgs)), (vgs,), (jnp.ones_like(vgs),))
    return NoiseSource("flicker", n.flat_band * (gm + n.kfmu * steady) ** 2, n.ef)
