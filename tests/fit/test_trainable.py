"""`jaxmos.trainable`, with plain optax."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxmos
from jaxmos import JaxmosError
from jaxmos.models import Bsim4
from support.synthetic import TRUTH, Ekv
from support.tolerance import close

DEVICE = jaxmos.Device(w=1e-6, l=1e-6)
BIAS = jaxmos.Bias(vg=np.linspace(0.2, 1.2, 21)[:, None], vd=np.array([0.05, 0.5, 1.2]))


def trained(start, truth, names, steps):
    target = jaxmos.drain_current(truth, DEVICE, BIAS)
    free, build = jaxmos.trainable(start, names)
    slope = jax.jit(
        jax.grad(lambda free: jnp.mean(jnp.log(jaxmos.drain_current(build(free), DEVICE, BIAS) / target) ** 2))
    )
    adam = optax.adam(1e-2)
    state, update = adam.init(free), jax.jit(adam.update)
    for _ in range(steps):
        step, state = update(slope(free), state)
        free = optax.apply_updates(free, step)
    return build(free)


def worst_error(model, truth):
    return np.abs(jaxmos.drain_current(model, DEVICE, BIAS) / jaxmos.drain_current(truth, DEVICE, BIAS) - 1).max()


def test_adam_trains_bsim4_parameters_whose_sizes_span_fourteen_decades():
    values = {"vth0": 0.45, "u0": 0.035, "vsat": 1.1e5, "ua": 1.5e-9, "nfactor": 1.6}
    start, truth = Bsim4(vth0=0.55), Bsim4(**values)
    model = trained(start, truth, list(values), 1000)
    assert worst_error(start, truth) > 0.9
    assert worst_error(model, truth) < 0.03
    assert model.params["vth0"] == close(0.45, 0.01)


def test_by_default_a_bare_model_trains_all_that_has_bounds():
    model = trained(Ekv(), Ekv(**TRUTH), None, 3000)
    assert [model.params[name] for name in TRUTH] == close(list(TRUTH.values()), 0.01)


def test_the_start_is_the_model_and_no_value_leaves_its_bounds():
    start = Ekv(vt0=1.5, kp=3e-4, theta=0.0, shift=0.02)
    free, build = jaxmos.trainable(start, ["VT0", "kp", "theta", "shift", "lvt0"])
    assert [build(free).params[name] for name in free] == close([1.5, 3e-4, 0.0, 0.02, 0.0], 1e-6, within=1e-6)
    far = jax.vmap(build)(dict.fromkeys(free, jnp.linspace(-50, 50, 999))).params
    assert (far["kp"].min(), far["kp"].max()) == close((1e-6, 1e-2), 0.01)
    assert far["theta"].min() >= 0
    assert jax.grad(lambda free: build(free).params["theta"])(free)["theta"] > 0
    assert list(jaxmos.trainable(start)[0]) == ["vt0", "kp", "theta"]


def test_a_network_in_a_field_is_trained_with_the_parameters():
    class Learned(Ekv):
        network: eqx.nn.MLP

        def __init__(self):
            super().__init__(kp=1e-4)
            self.network = eqx.nn.MLP(1, "scalar", 3, 1, key=jax.random.key(0))

    free, build = jaxmos.trainable(Learned())
    assert list(free) == ["kp", "network"]
    assert build(jax.tree.map(jnp.zeros_like, free)).network(jnp.ones(1)) == 0


@pytest.mark.parametrize(("names", "message"), [("vtho0", "Did you mean"), (["capmod"], "switch"), ([], "nothing")])
def test_bad_names_are_named(names, message):
    with pytest.raises(JaxmosError, match=message):
        jaxmos.trainable(Bsim4(), names)
