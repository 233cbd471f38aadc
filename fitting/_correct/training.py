"""Training the network with Adam, in rounds."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from fitting._correct.curves import Curves, Guards
from fitting._correct.loss import Learned, curve_losses, loss
from jaxmos.effects._correction import Correction

ROUNDS, STEPS = 12, 250  # steps in a round

_CURVES, _GUARDS = 64, 24  # drawn for each step
_DONE = np.linspace(0, 1, ROUNDS * STEPS)
_RATES = 0.02 * np.minimum(20 * _DONE, 0.505 + 0.495 * np.cos(np.pi * _DONE))  # a short ramp, then half a cosine
_REPAIR_RATES = np.geomspace(2e-3, 2e-4, STEPS)
_AVERAGED = 50  # steps over which the weights are averaged, which takes out the jitter of Adam's steps
_ON_FAULTS = 0.3  # the share of a repair's guards that are drawn from the devices at fault


class Snapshot(NamedTuple):
    """The network after some rounds, and the state from which its training can go on."""

    network: Correction
    rounds: int
    state: "_State"


class _State(NamedTuple):
    learned: Learned
    moments: Any
    averaged: Correction


class Trainer:
    """The data of one correction, ready for the network.

    Args:
        start: The untrained network.
        curves: What it learns from. Their `sample` must be each one's row of `sigmas`.
        guards: Where it must do no harm.
        sigmas: The mismatch to expect of each transistor: of its threshold in volts, and of ln Id.
        seed: For the order of the curves.
    """

    def __init__(self, start: Correction, curves: Curves, guards: Guards, sigmas: np.ndarray, seed: int) -> None:
        # A small transistor's slopes hold more of its own scatter, which tells nothing of its neighbours.
        self._shares = curves.share / np.sqrt(sigmas[curves.sample, 0])
        self._transistors, self._guarded, self._held = curves.sample, guards.device, guards.held
        # The inputs do not depend on the weights, so they take the place of the sizes and biases once and for all.
        self._curves, self._guards = (_narrowed(own._replace(at=_inputs(start, own.at))) for own in (curves, guards))
        self._sigmas, self._first = _narrowed((sigmas, Learned(start, jnp.zeros_like(sigmas))))
        self._rng = np.random.default_rng(seed)

    def rounds(self, without: np.ndarray | None = None) -> Iterator[Snapshot]:
        """The untrained network, and then that of each round. It never sees the curves that `without` marks."""
        shares = self._shares if without is None else ~without * self._shares
        state = _State(self._first, _OPTIMISER.init(self._first), self._first.network)
        yield Snapshot(_widened(state.averaged), 0, state)
        for done, rates in enumerate(_RATES.reshape(ROUNDS, STEPS), 1):
            state = self._round(state, rates, shares, np.ones(len(self._held)), self._guards)
            yield Snapshot(_widened(state.averaged), done, state)

    def losses_on(self, left_out: np.ndarray) -> np.ndarray:
        """The loss of each transistor with marked curves, when the network learns from the others.

        A row is one transistor's: before training, and after each round.
        """
        losses = [_unaided_losses(snapshot.state.averaged, self._curves) for snapshot in self.rounds(left_out)]
        owns = self._transistors == np.unique(self._transistors[left_out])[:, None]
        return (owns * self._shares) @ np.transpose(losses)

    def repaired(self, snapshot: Snapshot, strikes: np.ndarray) -> Snapshot:
        """After one more gentle round, which holds the factor near 1 on the probed devices that have failed a check.

        `strikes` counts each device's failures. At first only its currents below the noise are held, which costs the
        fit nothing. With each further strike the hold tightens, and reaches its other currents too.
        """
        own = strikes[self._guarded]
        held = np.where(own[:, None] > 0, 4.0 ** own[:, None] * (self._held + 0.001 * (own[:, None] - 1)), self._held)
        chances = (1 - _ON_FAULTS) / len(own) + _ON_FAULTS * (own > 0) / (own > 0).sum()
        guards = self._guards._replace(held=_narrowed(held))
        state = self._round(snapshot.state, _REPAIR_RATES, self._shares, chances, guards)
        return snapshot._replace(network=_widened(state.averaged), state=state)

    def _round(
        self, state: _State, rates: np.ndarray, shares: np.ndarray, chances: np.ndarray, guards: Guards
    ) -> _State:
        drawn = [
            self._rng.choice(len(p), (STEPS, n), p=p / p.sum()) for p, n in ((shares, _CURVES), (chances, _GUARDS))
        ]
        return _steps(state, self._curves, guards, self._sigmas, (_narrowed(rates), *drawn))


@jax.jit
def _inputs(network: Correction, at: jax.Array) -> tuple[jax.Array, jax.Array]:
    return network.inputs(*jnp.moveaxis(at, -1, 0))


def _narrowed(tree: Any) -> Any:
    """Single precision trains faster, and its rounding is far below any measurement's noise."""
    return jax.tree.map(lambda x: jax.device_put(np.asarray(x, np.float32) if x.dtype.kind in "fb" else x), tree)


def _widened(network: Correction) -> Correction:
    return jax.tree.map(lambda x: np.asarray(x, float), network)


def _weights_only(learned: Learned) -> Learned:
    return Learned(jax.tree.map(lambda x: x.ndim == 2, learned.network), False)  # type: ignore[arg-type]


# Its rate is 1, and each step scales it. The decay of the weights keeps the factor simple between the sizes.
_OPTIMISER = optax.adamw(1.0, b2=0.99, weight_decay=0.06, mask=_weights_only)


@jax.jit
def _steps(state: _State, curves: Curves, guards: Guards, sigmas: jax.Array, plan: Any) -> _State:
    """`plan` holds each step's rate, and the positions of its curves and of its guards."""

    def step(state: _State, planned: Any) -> tuple[_State, None]:
        rate, drawn, guarded = planned
        batch = jax.tree.map(lambda x: x[drawn], curves), jax.tree.map(lambda x: x[guarded], guards)
        updates, moments = _OPTIMISER.update(
            jax.grad(loss)(state.learned, *batch, sigmas), state.moments, state.learned
        )
        learned = jax.tree.map(lambda x, update: x + rate * update, state.learned, updates)
        return _State(learned, moments, optax.incremental_update(learned.network, state.averaged, 1 / _AVERAGED)), None

    return jax.lax.scan(step, state, plan)[0]


@jax.jit
def _unaided_losses(network: Correction, curves: Curves) -> jax.Array:
    """Each curve's loss with no offsets, as for a transistor that was never measured."""
    return curve_losses(network.from_inputs(*curves.at), jnp.zeros((1, 2), np.float32), curves)
