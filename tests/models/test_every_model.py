"""One trial for every model. Each model's own tests compare it with its reference."""

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, drain_current, effects, models, operating_point
from jaxmos._catalogue import KINDS
from support.every_model import MODELS
from support.quick_compile import quick_compile  # noqa: F401

DEVICE = Device(w=3e-6, l=0.8e-6)
# Weak inversion, the linear region, saturation, and source and drain exchanged.
BIAS = Bias(
    vg=[0.37, 1.43, 1.21, 1.33],
    vd=[0.61, 0.13, 1.57, -0.19],
    vs=[0.02, 0.01, 0.03, 0.04],
    vb=[-0.23, -0.11, -0.53, -0.31],
    temp_c=[35.0, 85.0, -20.0, 50.0],
)
WIDE = Bias(vg=np.linspace(-1, 2, 16)[:, None], vd=[-0.3, 0.0, 1e-3, 0.05, 0.5, 2.0], vb=-0.3)
STEP = 1e-5


def test_no_model_is_left_out():
    exported = {getattr(package, name) for package in (models, effects) for name in package.__all__}
    assert set(KINDS) <= set(MODELS)
    assert {item for item in exported if isinstance(item, type)} <= {type(make()) for make in MODELS.values()}


@pytest.mark.parametrize("name", MODELS)
def test_trial(name, tmp_path):
    model = MODELS[name]()
    leaves, structure = jax.tree.flatten((model, DEVICE, BIAS))
    by_point = jax.tree.leaves((jax.tree.map(lambda _: False, (model, DEVICE)), jax.tree.map(np.ndim, BIAS)))
    count = len(leaves)

    def current(factors, point):
        own = [f * (leaf[point] if each else leaf) for f, leaf, each in zip(factors, arrays, by_point, strict=True)]
        moved, device, bias = structure.unflatten(own)
        return drain_current(moved, Device(w=device.w, l=device.l, m=device.m), bias)  # nf is a whole number

    # jit, vmap and the gradient by every parameter, size and bias, beside central differences.
    arrays = list(map(jax.numpy.asarray, leaves))
    factors = np.repeat(1 + STEP * np.concatenate([np.zeros((1, count)), np.eye(count), -np.eye(count)]), 4, axis=0)
    points = np.tile(np.arange(4), 2 * count + 1)
    with_gradient = jax.jit(jax.vmap(jax.value_and_grad(lambda f, point: current(list(f), point))))
    values, gradients = map(np.asarray, with_gradient(factors, points))
    nominal, above, below = np.split(values.reshape(-1, 4), [1, 1 + count])
    assert np.isfinite(gradients).all() and np.abs(nominal).max() > 1e-6
    scale = np.abs(nominal) + 1e-15
    np.testing.assert_allclose(gradients[:4].T / scale, (above - below) / (2 * STEP * scale), rtol=1e-4, atol=1e-5)

    # It all lowers for a GPU, with no call back to the host.
    charges = jax.jit(lambda: operating_point(model, DEVICE, BIAS))
    for function, arguments in ((with_gradient, (factors, points)), (charges, ())):
        assert "callback" not in jax.export.export(function, platforms=["cuda"])(*arguments).mlir_module()

    # A saved model gives the same currents, and the tiled path agrees with the traced one.
    jaxmos.save(model, tmp_path / "model.json")
    loaded = jaxmos.load(tmp_path / "model.json")
    assert jax.tree.all(jax.tree.map(np.array_equal, loaded, model))
    first = jax.tree.map(lambda values: values[0], BIAS)
    assert drain_current(loaded, DEVICE, Bias(**vars(first) | {"vg": [first.vg]})) == pytest.approx(nominal[0, 0], 1e-9)

    double, single = (drain_current(loaded, DEVICE, WIDE, dtype=dtype) for dtype in ("float64", "float32"))
    np.testing.assert_allclose(single[np.abs(double) > 1e-12], double[np.abs(double) > 1e-12], rtol=1e-3)
