"""The rate at which hot carriers use up a transistor's life (Arora, equations 8.34 to 8.42)."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxmos._parameters import Params
from jaxmos.numerics import Real, exp, power, safe_divide, safe_power

_LEAST_POINTS, _MOST_PER_RAMP = 8192, 48


def damage_rate(p: Params, length: Real, vgd: Real, drain: Real, substrate: Real, gate: Real) -> Real:
    """1/τ in 1/s, summed over the modes, for the currents' magnitudes in A per metre of width."""
    return sum(_modes(p, vgd, drain, substrate, gate)) * power(1e-6 / length, p.age_nl)


def _modes(p: Params, vgd: Real, drain: Real, substrate: Real, gate: Real) -> Iterator[Real]:
    def by_ratio(current: Real, exponent: Real) -> Real:
        # Below 1e-30 A/m there is no damage to speak of, and the ratio's gradient would overflow.
        return drain * safe_power(safe_divide(current, jnp.where(drain > 1e-30, drain, 0.0)), exponent)

    if p.given("age_h"):
        yield by_ratio(substrate, p.age_m + p.age_mgd * vgd) * exp(-p.age_hgd * vgd) / p.age_h
    if p.given("age_cb"):
        yield safe_power(substrate, p.age_mb) / p.age_cb
    if p.given("age_he"):
        yield by_ratio(gate, p.age_me) / p.age_he
    if p.given("age_cg"):
        yield safe_power(gate, p.age_mg) / p.age_cg


def between_samples(time: Real, waves: Any) -> tuple[Any, Real]:
    """A pytree of waveforms at Gauss points on every ramp, and the weights that give their mean over time.

    Nearly all damage is done within the edges of a digital waveform, which its corners alone would miss.
    """
    nodes, weights = np.polynomial.legendre.leggauss(np.clip(_LEAST_POINTS // len(time), 2, _MOST_PER_RAMP))

    def resampled(wave: Real) -> Real:
        if jnp.shape(wave)[-1:] != time.shape:
            return wave
        points = wave[..., :-1, None] + jnp.diff(wave)[..., None] * (nodes + 1) / 2
        return points.reshape(*wave.shape[:-1], -1)

    return jax.tree.map(resampled, waves), (jnp.diff(time)[:, None] * weights / 2).ravel() / (time[-1] - time[0])
