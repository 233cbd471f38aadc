"""The physical model's currents at the data and at the probes. Any correction's currents follow from them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from fitting._assess.cards import terminal_currents
from jaxmos import Model
from jaxmos.effects._correction import Correction

_GATE_STEP = 1e-3  # V
_BATCH = 8192  # points in one call, so that one compiled function serves any number of them


class Physical(NamedTuple):
    """The physical model at many points.

    Attributes:
        at: What the network reads, shaped (points, 6): w of one finger, l, temp_c, and n-channel vds, vgs and vbs.
        drain, source: The currents into those terminals, in amperes.
    """

    at: np.ndarray
    drain: np.ndarray
    source: np.ndarray

    @classmethod
    def of(cls, model: Model, devices: Sequence[Mapping[str, float]], volts: Sequence[np.ndarray]) -> Self:
        """Each device at its own rows of vd, vg, vs and vb, one device after the other."""
        drain, _, source, _ = np.hstack(terminal_currents(model, devices, volts))
        sizes = [(device["w"] / device["nf"], device["l"], device["temp_c"]) for device in devices]
        vd, vg, vs, vb = model.sign * np.hstack(volts)
        at = np.column_stack([np.repeat(sizes, [own.shape[1] for own in volts], axis=0), vd - vs, vg - vs, vb - vs])
        return cls(at, drain, source)

    def log_factor(self, network: Correction) -> np.ndarray:
        """ln F at each point."""
        batches = np.resize(self.at, (-(-len(self.at) // _BATCH), _BATCH, self.at.shape[1]))
        return np.concatenate([_log_factor(network, batch) for batch in batches])[: len(self.at)]

    def corrected(self, log_factor: np.ndarray) -> np.ndarray:
        """The drain current of `Corrected`, which then needs no compiling of its own."""
        return self.drain + np.expm1(log_factor) * (self.drain - self.source) / 2


def with_efficiency(
    model: Model, devices: Sequence[Mapping[str, float]], volts: Sequence[np.ndarray]
) -> tuple[Physical, np.ndarray]:
    """`Physical.of`, and gm/Id at each point in 1/V."""
    step = np.array([0.0, model.sign * _GATE_STEP, 0.0, 0.0])[:, None]
    here, above = Physical.of(model, devices, volts), Physical.of(model, devices, [own + step for own in volts])
    with np.errstate(all="ignore"):
        return here, np.log(above.drain / here.drain) / _GATE_STEP


@jax.jit
def _log_factor(network: Correction, at: jax.Array) -> jax.Array:
    return network(*jnp.moveaxis(at, -1, 0))
