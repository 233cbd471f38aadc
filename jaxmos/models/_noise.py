"""The kinds of noise that the models share, as one-sided spectral densities."""

from functools import partial

import jax.numpy as jnp

from jaxmos._nodes import Nodes, NoiseSource
from jaxmos._parameters import Parameter
from jaxmos.numerics import Real, is_zero, safe_power
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE

noise_parameter = partial(Parameter, evaluated=False, noise=True)

KF = noise_parameter("kf", 0.0, "", (1e-36, 1e-12), "Flicker noise: coefficient", log=True)
AF = noise_parameter("af", 1.0, "", (0.3, 3.0), "Flicker noise: power of current")
EF = noise_parameter("ef", 1.0, "", (0.5, 2.0), "Flicker noise: power of frequency")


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
