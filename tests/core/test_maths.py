import jax
import mpmath
import numpy as np
import pytest

from jaxmos import numerics
from jaxmos._runtime import tuned_jit


@pytest.mark.parametrize("name", ["log", "log1p", "exp", "expm1"])
def test_tuned_logs_and_exponentials_are_within_a_few_roundings_everywhere(name):
    rng = np.random.default_rng(0)
    sizes = np.concatenate([10 ** rng.uniform(-300, 308, 5000), 1 + rng.uniform(-0.5, 1, 5000) ** 9])
    edges = [0.0, 1.0, -1.0, np.inf, -np.inf, np.nan, 709.7, 709.9, -800.0]
    x = np.concatenate([sizes, -sizes, rng.uniform(-707, 710, 5000), rng.uniform(-2, 2, 5000), edges])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(tuned_jit(getattr(numerics, name))(x), getattr(np, name)(x), rtol=7e-16)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (numerics.softplus, lambda x: mpmath.log1p(mpmath.exp(x))),
        (numerics.exprel, lambda x: mpmath.hyp1f1(1, 2, x)),
        (lambda x: numerics.smooth_max(x, 0.0, 0.1), lambda x: (x + mpmath.sqrt(x * x + mpmath.mpf("0.04"))) / 2),
    ],
)
def test_value_and_two_derivatives_against_high_precision(function, exact):
    x = np.array([-40.0, -1.0, -0.031, -1e-9, 0.0, 0.029, 2.0, 50.0])
    for order in range(3):
        with mpmath.workdps(50):
            expected = [float(mpmath.diff(exact, mpmath.mpf(point), order)) for point in x]
        np.testing.assert_allclose(jax.jit(function)(x), expected, rtol=1e-9)
        function = jax.grad(lambda x, inner=function: inner(x).sum())


def test_guarded_branches_have_finite_gradients():
    def guarded(x):
        return numerics.safe_sqrt(x) + numerics.safe_power(x, 0.3) + numerics.safe_divide(1.0, x)

    assert jax.grad(guarded)(0.0) == 0
    assert jax.grad(guarded)(-2.0) == pytest.approx(-0.25)


def test_quadrature_and_its_derivative_by_a_limit():
    assert numerics.integrate(numerics.exp, 0.0, 2.0) == pytest.approx(np.expm1(2), rel=1e-14)
    assert jax.grad(lambda b: numerics.integrate(numerics.exp, 0.0, b))(2.0) == pytest.approx(np.exp(2), rel=1e-13)


def test_tuned_jit_keeps_the_meaning_of_a_program():
    def program(x, n):
        y = (0.0 * x + 1.0 * x - 0.0) / 1.0
        shared = sum(y**k for k in range(30))
        looped = jax.lax.while_loop(lambda s: s[0] < n, lambda s: (s[0] + 1, s[1] * 0.5 + shared), (0, x))[1]
        chosen = jax.lax.cond(n > 2, lambda: 0.0 - shared, lambda: shared)
        return {"a": jax.numpy.where(False, x, looped), "b": jax.numpy.sqrt(shared) + chosen, "c": x * 0.0, "d": n // 2}

    x = np.linspace(0, 0.9, 7)
    for got, expected in zip(*(jax.tree.leaves(f(x, 3)) for f in (tuned_jit(program), program)), strict=True):
        assert got.shape == np.shape(expected)
        np.testing.assert_allclose(got, expected, rtol=1e-14)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    "names",
    ["exp expm1 log log1p sqrt cbrt tanh sinh cosh arcsinh sin cos floor ceil", "arctan arcsin arccos tan"],
)
def test_tuned_code_gets_every_function_right(names, dtype):
    x = np.linspace(0.05, 0.95, 1000, dtype=dtype)
    results = tuned_jit(lambda x: [2 * getattr(jax.numpy, name)(x) for name in names.split()] + [x**x, 3 % x])(x)
    expected = [2 * getattr(np, name)(x) for name in names.split()] + [x**x, 3 % x]
    np.testing.assert_allclose(results, expected, rtol=50 * np.finfo(dtype).eps)
