"""A correction with random weights, for tests of what must hold whatever it has learned."""

import equinox as eqx
import jax
import numpy as np

from jaxmos.effects import Corrected

RANGES = dict(w=(5e-7, 1e-5), l=(2e-7, 1e-5), temp_c=(0.0, 85.0), vgs=(0.0, 1.8), vds=(0.0, 1.8), vbs=(-1.8, 0.0))


def randomly_corrected(base, scale=0.4):
    model, rng = Corrected(base, RANGES), np.random.default_rng(0)
    network = jax.tree.map(lambda leaf: rng.normal(0, scale, leaf.shape), model.network)
    return eqx.tree_at(lambda m: m.network, model, network)
