"""A fit sees the equations as they are now, and keeps out of other processes' way."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import threadpoolctl

import fitting
import jaxmos
from fitting._solve.objective import Objective
from jaxmos._runtime.digests import loaded_digest
from jaxmos.models import Level1
from support.synthetic import TRUTH, Ekv, measured
from support.tolerance import close

FACTOR, TABLE = 1.0, np.ones(2000)


def helper():
    return 1.0


class Scaled(Ekv):
    def channel_current(self, p, v):
        return super().channel_current(p, v) * helper() * FACTOR * jnp.asarray(TABLE)[1000]


@pytest.fixture(scope="module")
def data():
    return measured(relative=1e-5)


def gain(model, data, **options):
    return float(fitting.fit(model, data, free=["kp"], starts=1, **options).model.params["kp"])


def test_an_edited_helper_global_or_array_is_seen_by_the_next_fit(data, monkeypatch):
    monkeypatch.setitem(globals(), "TABLE", np.ones(2000))
    assert gain(Scaled(**TRUTH), data) == close(3e-4, 1e-3)
    monkeypatch.setitem(globals(), "helper", lambda: 2.0)
    assert gain(Scaled(**TRUTH), data) == close(3e-4 / 2, 1e-3)
    monkeypatch.setitem(globals(), "FACTOR", 3.0)
    assert gain(Scaled(**TRUTH), data) == close(3e-4 / 6, 1e-3)
    TABLE[1000] = 0.5
    assert gain(Scaled(**TRUTH), data) == close(3e-4 / 3, 1e-3)


def test_the_optax_loop_sees_an_edit_too(data, monkeypatch):
    assert gain(Scaled(**TRUTH), data, optimiser="adam", steps=200) == close(3e-4, 0.01)
    monkeypatch.setitem(globals(), "FACTOR", 2.0)
    assert gain(Scaled(**TRUTH), data, optimiser="adam", steps=200) == close(1.5e-4, 0.01)


def test_a_patch_on_a_built_in_model_is_seen_and_never_reaches_the_disk(monkeypatch, tmp_path):
    truth = Level1(vto=0.5, kp=1e-4)
    data, current = measured(truth, relative=1e-5), Level1.channel_current
    monkeypatch.setattr("jaxmos._runtime.store.path_for", lambda key: tmp_path / str(abs(hash(key))))
    jaxmos.clear_caches()
    assert gain(truth, data) == close(1e-4, 1e-3)
    kept = list(tmp_path.iterdir())
    assert len(kept) == 1
    with monkeypatch.context() as patch:
        patch.setattr(Level1, "channel_current", lambda self, p, v: 2 * current(self, p, v))
        assert gain(truth, data) == close(5e-5, 1e-3)
    assert list(tmp_path.iterdir()) == kept
    assert gain(truth, data) == close(1e-4, 1e-3)


def test_every_built_in_model_has_the_quick_key_and_a_changed_constant_changes_it(monkeypatch):
    assert all(getattr(jaxmos.models, name) for name in jaxmos.models.__all__)
    before = loaded_digest()
    monkeypatch.setattr("jaxmos.physics.constants.OXIDE_PERMITTIVITY", 1e-10)
    assert len({before, loaded_digest(), None}) == 3


class Learned(Ekv):
    network: eqx.nn.MLP
    label: str

    def __init__(self, *arguments, seed=0, **values):
        super().__init__(*arguments, **values)
        self.network, self.label = eqx.nn.MLP(2, "scalar", 4, 1, jnp.tanh, key=jax.random.key(seed)), "text"

    def prepare(self, device, temp_k):
        return super().prepare(device, temp_k) | {"weights": self.network.layers[0].weight * device.w / 1e-6}

    def channel_current(self, p, v):
        inputs = jnp.stack(jnp.broadcast_arrays(v.vgs, v.vds), axis=-1)
        bend = jnp.vectorize(self.network, signature="(n)->()")(inputs) + p.weights.sum()
        return super().channel_current(p, v) * jnp.exp(0.3 * bend)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_model_that_holds_a_network_is_fitted(data, seed):
    truth, points = Learned(seed=seed, **TRUTH), data.points[["vg", "vd", "w", "l"]]
    p = truth.prepare(jaxmos.Device(w=1e-6, l=1e-6), 300.15)
    current = truth.channel_current(p, jaxmos.ChannelBias(points["vg"].to_numpy(), points["vd"].to_numpy(), 0.0))
    result = fitting.fit(Learned(seed=seed), fitting.read(points.assign(id=np.asarray(current))), free=list(TRUTH))
    assert [result.model.params[name] for name in TRUTH] == close(list(TRUTH.values()), 1e-3)
    assert eqx.tree_equal(result.model.network, truth.network)


def test_a_fit_holds_blas_to_one_thread_and_lets_it_go(data, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if "numpy" in pool["filepath"]}

    seen, quadratic = set(), Objective.quadratic
    monkeypatch.setattr(Objective, "quadratic", lambda *a, **k: seen.update(threads()) or quadratic(*a, **k))
    with threadpoolctl.threadpool_limits(2):
        if threads() != {2}:
            pytest.skip("NumPy's BLAS has no threads to set here")
        fitting.fit(Ekv, data, starts=1, steps=1)
        fitting.fit_many(Ekv, [data], free=["kp"], steps=1)
        assert (seen, threads()) == ({1}, {2})
