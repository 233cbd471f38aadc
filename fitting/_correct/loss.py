"""What the training lowers: errors of currents and of their slopes, and penalties on unphysical curves."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from fitting._correct.curves import Curves, Guards
from jaxmos.effects._correction import Correction

# The weight of each term.
_LEVEL, _ON, _NOMINAL = 0.5, 1.0, 5.0  # of ln Id: everywhere, where the transistor is on, and there with no offsets
_GM, _GDS = 1.0, 1.5  # of the relative error of a slope
_MISMATCH = 0.003  # of an offset, in standard deviations
_GUARD, _HELD = 3.0, 0.01
_MOST_FLATTENED = 0.7  # the share of a slope that the factor may take away


class Learned(NamedTuple):
    """`offsets` holds each transistor's threshold and gain, in standard deviations of its mismatch."""

    network: Correction
    offsets: jax.Array


def loss(learned: Learned, curves: Curves, guards: Guards, sigmas: jax.Array) -> jax.Array:
    """The loss on some curves and guards, whose `at` holds the network's inputs and its fade."""
    inputs, fade = (jnp.concatenate(pair) for pair in zip(curves.at, guards.at, strict=True))
    flat = learned.network.from_inputs(inputs.reshape(fade.size, -1), fade.ravel()).reshape(fade.shape)
    measured, probed = jnp.split(flat, [len(curves.wanted)])
    offsets = learned.offsets[curves.sample]
    prior = _MISMATCH * _robust(offsets, 1.0).sum(axis=-1)
    misfit = curve_losses(measured, offsets * sigmas[curves.sample], curves)
    return (misfit + prior).mean() + _guard_loss(probed, guards)


def curve_losses(log_factor: jax.Array, offsets: jax.Array, curves: Curves) -> jax.Array:
    """Each curve's loss, given ln F at its knots and its transistor's offsets of threshold (V) and of ln Id."""
    nominal = log_factor - curves.wanted
    error = nominal - offsets[:, :1] * curves.efficiency + offsets[:, 1:]
    # The offsets may not excuse the nominal model altogether: it is the one that a designer gets.
    on = _ON * _robust(error, 0.01) + _NOMINAL * _robust(nominal, 0.03)
    levels = curves.weight * (_LEVEL * _robust(error, 0.05) + curves.on * on)
    slopes = curves.weight[:, 1:] * _robust(jnp.diff(error) * curves.steps, 0.03)
    return levels.mean(axis=1) + jnp.where(curves.is_output, _GDS, _GM) * slopes.mean(axis=1)


def _guard_loss(log_factor: jax.Array, guards: Guards) -> jax.Array:
    """Keeps gm and gds well above zero, gm/Id from rising more than it did or beyond q/kT, and leakage as it was."""
    change, rise = jnp.diff(log_factor), guards.rise
    unit = jnp.where(rise > 0, 1 / (rise + 1e-5), 0.0)
    flattened = jax.nn.relu(-_MOST_FLATTENED - change * unit)
    steepened = jax.nn.relu(change - guards.room)
    growth = guards.growth[:, None]
    before, after = (steps[:, 1:] - growth * steps[:, :-1] for steps in (rise, rise + change))
    kinked = jax.nn.relu(after - jax.nn.relu(before)) * unit[:, 1:] * (growth * rise[:, :-1] > 0)
    faults = _robust(flattened, 0.1).mean() + _robust(kinked, 0.01).mean() + _robust(steepened, 0.003).mean()
    return _GUARD * faults + _HELD * (guards.held * _robust(log_factor, 0.01)).mean()


def _robust(error: jax.Array, knee: float) -> jax.Array:
    """Quadratic up to the knee and like |error| beyond, so that a few odd curves do not lead."""
    return jnp.sqrt(error**2 + knee**2) - knee
