"""The rate equation of traps in a gate dielectric, and its integration.

The filled share n of a population follows dn/dt = k·(1 − (1 + A)·n). Populations are coupled, as the capture rate k
depends on the oxide voltage, which their charge lowers. Each step is a relaxation towards 1/(1 + A) at a frozen
rate, so it is stable however stiff the equation is. Steps adapt between the waveform's samples.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from jaxmos.numerics import Real, exp, exprel

LARGEST_EXPONENT = 40.0
LEAST_CAPTURE = 1e-9  # of 1 + c2·Vox
LEAST_LOSS = 0.01  # of 1 + A, which the polynomial could take below zero

_TOLERANCE = 2e-6
_MOST_STEPS = 20_000  # between two samples
# Limits on a step that the error estimate alone would let through. They also keep the derivatives accurate.
_LARGEST_SPREAD, _LARGEST_FILLING, _LARGEST_SWING = 0.01, 0.1, 0.1


class Population(NamedTuple):
    """The parameters of one population, or arrays of them with one entry for each."""

    dvth: Real
    a0: Real
    v0: Real
    a1: Real
    a2: Real
    c1: Real
    c2: Real
    c3: Real
    c4: Real
    depth: Real
    voff: Real

    def loss(self, vgs: Real) -> Real:
        """1 + A, the inverse of the steady filling (7, 8)."""
        fermi = self.a0 * exp(jnp.minimum(-vgs / self.v0, LARGEST_EXPONENT))
        return jnp.maximum(1 + fermi + vgs * (self.a1 + self.a2 * vgs), LEAST_LOSS)

    def capture(self, inner_vgs: Real) -> Real:
        """k = cn·n in 1/s (9), at a gate voltage from which the threshold shift has been taken."""
        vox = inner_vgs - self.voff
        exponent = jnp.minimum(-self.depth * (1 - vox * (self.c3 + self.c4 * vox)), LARGEST_EXPONENT)
        return self.c1 * jnp.maximum(1 + self.c2 * vox, LEAST_CAPTURE) * exp(exponent)


class _Ramp(NamedTuple):
    """The stretch between two samples. Positions along it run from 0 to 1."""

    traps: Population
    duration: Array
    first: Array
    last: Array

    def vgs(self, position: Array) -> Array:
        return self.first + position * (self.last - self.first)

    def rate(self, position: Array, n: Array) -> Array:
        vgs = self.vgs(position)
        return self.duration * self.traps.loss(vgs) * self.traps.capture(vgs - jnp.sum(self.traps.dvth * n))

    def relaxed(self, n: Array, position: Array, step: Array, rate: Array) -> Array:
        """The exact filling after `step`, if the rate is constant and the steady filling moves in a straight line."""
        before, after = (1 / self.traps.loss(self.vgs(at)) for at in (position, position + step))
        decay = jnp.minimum(step * rate, 1e30)
        left, mean_left = exp(-decay), exprel(-decay)
        return n * left + before * (mean_left - left) + after * (1 - mean_left)

    def midpoint_step(self, n: Array, position: Array, step: Array) -> Array:
        halfway = self.relaxed(n, position, step / 2, self.rate(position, n))
        return self.relaxed(n, position, step, self.rate(position + step / 2, halfway))

    def trial(self, n: Array, position: Array, step: Array) -> tuple[Array, Array]:
        """The filling after `step`, from one step and two halves, and that step over the longest allowed."""
        whole = self.midpoint_step(n, position, step)
        halves = self.midpoint_step(self.midpoint_step(n, position, step / 2), position + step / 2, step / 2)
        early, late = (
            self.relaxed(n, position, step, self.rate(*at)) for at in ((position, n), (position + step, halves))
        )
        scale = jnp.abs(halves) + 1e-3
        excess = jnp.stack(
            [
                jnp.cbrt(jnp.max(jnp.abs(halves - whole) / scale) / (3 * _TOLERANCE)),
                jnp.sqrt(jnp.max(jnp.abs(early - late) / scale) / _LARGEST_SPREAD),
                jnp.max(jnp.abs(halves - n) / jnp.maximum(scale, 1.0)) / _LARGEST_FILLING,
                (self.duration > 0) * step * jnp.abs(self.last - self.first) / _LARGEST_SWING,
            ]
        )
        # Richardson's extrapolation: the midpoint step is of second order, so two halves have a quarter of its error.
        return halves + (halves - whole) / 3, lax.stop_gradient(excess.max())


def _crossed(ramp: _Ramp, start: Array) -> Array:
    """The filling at the end of a ramp; NaN if it was not reached."""

    def advance(state: tuple[Array, ...]) -> tuple[Array, ...]:
        n, position, step, count = state
        step = jnp.minimum(step, 1 - position)
        trial, excess = ramp.trial(n, position, step)
        accept = excess <= 1
        reached = jnp.where(step == 1 - position, 1.0, position + step)
        step = step * jnp.clip(0.85 / excess, 0.02, 5.0)
        return jnp.where(accept, trial, n), jnp.where(accept, reached, position), step, count + 1

    def unfinished(state: tuple[Array, ...]) -> Array:
        return (state[1] < 1) & (state[2] > 0) & (state[3] < _MOST_STEPS)

    first: tuple[Array, ...] = start, jnp.zeros(()), jnp.ones(()), jnp.zeros((), int)
    n, position, _, _ = lax.while_loop(unfinished, advance, first)
    return jnp.where(position == 1, n, jnp.nan)


_across = jax.custom_jvp(_crossed)


@_across.defjvp
def _across_tangent(primals: tuple[_Ramp, Array], tangents: tuple[_Ramp, Array]) -> tuple[Array, Array]:
    """A loop of unknown length has no reverse derivative, but a product with its small Jacobian has."""
    inputs, unravel = ravel_pytree(primals)
    jacobian, end = jax.jacfwd(lambda x: (_crossed(*unravel(x)),) * 2, has_aux=True)(inputs)
    return end, jacobian @ ravel_pytree(tangents)[0]


def fillings(traps: Population, time: Array, vgs: Array, start: Array) -> Array:
    """The filled share of each population at each sample of one waveform: shape (samples, populations)."""

    def next_sample(n: Array, ramp: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        n = _across(_Ramp(traps, *ramp), n)
        return n, n

    return jnp.concatenate([start[None], lax.scan(next_sample, start, (jnp.diff(time), vgs[:-1], vgs[1:]))[1]])
