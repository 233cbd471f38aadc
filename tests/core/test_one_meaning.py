"""Whatever is faster than plain `jax.jit` of the equations gives the same numbers and the same refusals."""

import zlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError, drain_current, models, operating_point
from jaxmos._evaluate import _drain_current, _operating_point
from jaxmos._runtime import interpreted
from jaxmos._runtime.tiling import LARGE_GRID, SMALL_TILE, cores
from jaxmos._runtime.traced import _POINTS_PER_CORE
from support.every_model import MODELS
from support.toy import Toy

PLAIN = jax.jit(lambda *arguments: _drain_current(*arguments, np.dtype(float)))
DEVICE = Device(w=3e-6, l=1e-6)
DISTINCT = 96  # biases, which the larger grids repeat
EDGES = (1, 8 * SMALL_TILE, 8 * SMALL_TILE + 1, LARGE_GRID - 1, LARGE_GRID)
IN_PIECES = _POINTS_PER_CORE * cores()


def biases(rng):
    return {name: rng.uniform(*span, DISTINCT) for name, span in dict(vg=(-1, 2), vd=(-0.4, 2), vb=(-1, 0)).items()}


def repeated(volts, size):
    return Bias(**{name: np.resize(values, size) if size > 1 else values[0] for name, values in volts.items()})


def spoiled(model, rng):
    """Some of the card's values are zero, negative or absurd. The same ones are stated, so nothing compiles again."""
    names = rng.choice(sorted(model.given), min(2, len(model.given)), replace=False)
    values = {str(name): model.given[name] * rng.choice([0.0, 0.0, -1.0, 1e3]) for name in names}
    return jax.jit(lambda values: model.replace(**values))(values)  # Traced, so that `replace` cannot refuse them.


def assert_same_meaning(model, volts, sizes, traced_sizes=()):
    expected = np.asarray(PLAIN(model, DEVICE, repeated(volts, DISTINCT)))
    for size in sizes:
        if np.isfinite(wanted := np.resize(expected, size)).all():
            np.testing.assert_allclose(drain_current(model, DEVICE, repeated(volts, size)), wanted, 1e-7, 1e-19)
        else:
            with pytest.raises(JaxmosError):
                drain_current(model, DEVICE, repeated(volts, size))
    for size in traced_sizes:
        got = jax.jit(drain_current)(model, DEVICE, repeated(volts, size))
        np.testing.assert_allclose(got, np.resize(expected, size), 1e-7, 1e-19)
    return np.isfinite(expected).all()


@pytest.mark.parametrize("name", MODELS)
def test_every_models_result_and_refusal_is_that_of_plain_jit(name):
    rng, model = np.random.default_rng(zlib.crc32(name.encode())), MODELS[name]()
    is_slow = name == "pao-sah"  # It is a double integral at each point.
    sizes, traced = (EDGES[:3], ()) if is_slow else (EDGES, (IN_PIECES,))
    assert assert_same_meaning(model, biases(rng), sizes, traced)
    for _ in range(4):
        assert_same_meaning(spoiled(model, rng), biases(rng), sizes, traced)


@pytest.mark.parametrize("model", [models.Level4(), models.Level1(kp=0, ld=1e-6), models.Level3(kp=0, ld=1e-6)])
def test_a_zero_does_not_hide_an_impossible_card(model):
    assert not assert_same_meaning(model, biases(np.random.default_rng(0)), EDGES, (IN_PIECES - 1,))
    assert np.isnan(interpreted(drain_current)(model, DEVICE, Bias(vg=1.0, vd=1.0)))


@pytest.mark.parametrize(
    ("shape", "iterates"),
    [((), True), ((5,), True), ((3, IN_PIECES // 2 + 1), True), ((IN_PIECES + 1,), False), ((IN_PIECES, 2), False)],
)
def test_operating_points_agree_on_every_path(shape, iterates):
    rng, model = np.random.default_rng(1), Toy(rs=300.0) if iterates else models.Level1(vto=0.5, gamma=0.4, tox=1e-8)
    device = Device(w=rng.uniform(1e-6, 3e-6, (*shape[:-1], 1) if shape else ()), l=1e-6)
    arguments = model, device, Bias(vg=rng.uniform(0, 2, shape[-1:]), vd=rng.uniform(-1, 2, shape))
    expected = jax.jit(lambda *each: _operating_point(*each, np.dtype(float)))(*arguments)
    for point in (operating_point(*arguments), jax.jit(operating_point)(*arguments)):
        for got, wanted in zip(jax.tree.leaves(point), jax.tree.leaves(expected), strict=True):
            np.testing.assert_allclose(got, wanted, rtol=1e-7, atol=1e-10 * np.abs(wanted).max())


def in_a_scan(current):
    return lambda x: jax.lax.scan(lambda v, _: (v - 1e3 * current(v, x), v), 1.5, length=3)[1]


@pytest.mark.parametrize(
    "transformed",
    [
        lambda f: jax.grad(lambda x: f(1.2, x)),
        lambda f: jax.hessian(lambda x: f(x + 0.7, x)),
        lambda f: jax.jacfwd(lambda x: f(x * np.arange(20.0), x)),
        lambda f: jax.grad(lambda x: jnp.sum(f(x * np.arange(20.0), x) ** 2)),
        lambda f: lambda x: jax.vmap(jax.grad(f, (0, 1)), (0, None))(np.linspace(0, 2, 20), x),
        lambda f: lambda x: jax.vmap(f, (0, None))(np.linspace(0, 2, IN_PIECES + 5), x),
        lambda f: jax.jacrev(in_a_scan(f)),
        lambda f: jax.grad(jax.checkpoint(lambda x: f(2 * x, x))),
    ],
)
def test_transformations_give_what_they_give_of_the_plain_equations(transformed):
    def of(evaluate):
        return transformed(lambda vg, vt0: evaluate(Toy(vt0=vt0, rs=100.0), DEVICE, Bias(vg=vg, vd=0.8)))

    np.testing.assert_allclose(jax.jit(of(drain_current))(0.45), jax.jit(of(PLAIN))(0.45), rtol=1e-8, atol=1e-25)


def test_a_gradient_through_one_result_is_not_spoiled_by_another():
    class Kinked(Toy):
        def intrinsic_charges(self, p, v):
            return jaxmos.Nodes(g=jnp.sqrt(p.clm))

    slopes = jax.grad(lambda model: operating_point(model, DEVICE, Bias(vg=1.0, vd=1.0)).id)(Kinked(clm=0.0, vt0=0.4))
    assert slopes.given["clm"] > 0 > slopes.given["vt0"]


def test_a_tuned_call_can_be_exported():
    bias = Bias(vg=np.linspace(0, 2, 7), vd=1.0)
    exported = jax.export.export(jax.jit(lambda vg: drain_current(MODELS["level3"](), DEVICE, Bias(vg=vg, vd=1.0))))
    np.testing.assert_allclose(exported(bias.vg).call(bias.vg), drain_current(MODELS["level3"](), DEVICE, bias))
