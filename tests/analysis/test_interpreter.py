import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxmos
from jaxmos._runtime.in_numpy import interpreted
from jaxmos.analysis._crossing import first_crossing
from support.compiles import counting_compiles
from support.toy import Toy

X = np.array([[0.3, -1.2, 2.0], [4.0, 0.0, -0.5]])


def halved_below_one(x):
    return lax.while_loop(lambda v: v.sum() > 1, lambda v: v / 2, x)


@pytest.mark.parametrize(
    "function",
    [
        jax.grad(lambda x: (jnp.tanh(x[:, ::2].T) ** -2 + jnp.abs(x[0, :2]) ** 1.5).max(axis=0).sum()),
        lambda x: jnp.concatenate([x.reshape(3, 2), jnp.where(x > 0, jnp.log(x), x).T]),
        lambda x: (x.astype(int) // 2, lax.div(x.astype(int), 2), (x > 0).all(axis=1), 7.0),
        jax.vmap(halved_below_one),
        lambda x: lax.cond(x[0, 0] > 0, jnp.cumsum, lambda v: -v.ravel(), x),
        lambda x: lax.scan(lambda total, row: (total + row, total @ row), x[0], x),
        lambda x: x + jax.random.normal(jax.random.key(0), x.shape),
    ],
)
def test_results_are_those_of_jit(function):
    for ours, theirs in zip(*map(jax.tree.leaves, (interpreted(function)(X), jax.jit(function)(X))), strict=True):
        assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        np.testing.assert_allclose(ours, theirs, rtol=1e-13)


def test_a_new_value_compiles_nothing():
    current, device = interpreted(jaxmos.drain_current), jaxmos.Device(w=1e-6, l=1e-6)
    first = current(Toy(rs=50.0), device, jaxmos.Bias(vg=1.0, vd=1.0))
    with counting_compiles() as compiles:
        second = current(Toy(rs=500.0), device, jaxmos.Bias(vg=1.0, vd=1.0))
    assert not compiles and second < first


@pytest.mark.parametrize(
    ("residual", "falling", "root"),
    [
        (lambda x: (x - 0.3) * (x - 0.8), False, 0.3),
        (lambda x: -(x - 0.3) * (x - 0.8), True, 0.8),
        (lambda x: jnp.where(x < 0.26, jnp.nan, x - 0.261), False, 0.261),
        (lambda x: jnp.where(x > 0.31, jnp.nan, x - 0.309), False, 0.309),
        (lambda x: jnp.where(x < 0.4, -1.0, 0.7 - x), False, 0.7),
        (lambda x: jnp.where(x < 0.4, -1.0, 1.0), False, np.nan),
        (lambda x: x - 1.0, False, 1.0),
        (lambda x: x + 1.0, False, np.nan),
    ],
)
def test_crossings_are_found_past_jumps_and_gaps(residual, falling, root):
    found = interpreted(lambda: first_crossing(residual, 0.0, 1.0, falling=falling))()
    np.testing.assert_allclose(found, root, atol=1e-10)
