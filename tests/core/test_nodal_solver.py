"""The nodal solver from a cold start, against bisection and NumPy's linear algebra."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import brentq

import jaxmos
from jaxmos._network.solver import eliminate, solve
from support.subcircuits import bias_of, their_currents
from support.tolerance import close

VT = 0.025


def diode_and_resistor(supply, resistance):
    def residuals(x, share):
        return (1e-14 * jnp.expm1(jnp.minimum(x[0] / VT, 600)) + (x[0] - share * supply) / resistance,)

    return solve(residuals, (supply,), 1e-12)[0]


def test_a_diode_behind_any_resistor_is_found_from_the_supply():
    supply, resistance = np.broadcast_arrays(np.array([-600, -1, 0, 0.3, 1, 5, 14.0]), np.logspace(-6, 12, 7)[:, None])
    exact = [
        brentq(lambda v, s=s, r=r: 1e-14 * np.expm1(v / VT) + (v - s) / r, -700, 2, xtol=1e-14)
        for s, r in zip(supply.flat, resistance.flat, strict=True)
    ]
    np.testing.assert_allclose(jax.jit(diode_and_resistor)(supply, resistance).ravel(), exact, atol=1e-11)


def test_gradients_are_implicit_in_both_modes():
    voltage = float(diode_and_resistor(2.0, 1e3))
    slope = 1 / (1 + 1e3 * 1e-14 / VT * np.exp(voltage / VT))
    for differentiate in (jax.jacfwd, jax.grad):
        assert jax.jit(differentiate(diode_and_resistor))(2.0, 1e3) == close(slope, 1e-9)


def test_rows_of_any_scale_a_floating_node_and_a_distant_root():
    def unknowns(far):
        def residuals(x, _):
            return 1e9 * (x[1] - x[0] - 1), 1e-16 * jnp.tanh(x[0] - far), 0 * x[2]

        return jnp.stack(solve(residuals, (0.0, 0.0, 0.25), 1e-12))

    value, slope = jax.jit(lambda far: jax.jvp(unknowns, (far,), (1.0,)))(3.0)
    assert value == close([3, 4, 0.25], 1e-10) and slope.tolist() == close([1, 1, 0], 1e-10)


def test_a_saturated_current_leads_to_the_root_and_no_root_is_nan():
    offset = np.array([0.5, 2.0, np.nan])
    found = jax.jit(lambda: solve(lambda x, _: (jnp.tanh((x[0] - 40) / VT) + offset,), (0.0,), 1e-12)[0])()
    assert found[0] == close(40 - VT * np.arctanh(0.5), 1e-12) and np.isnan(found[1:]).all()


def test_a_body_that_avalanche_or_the_bias_drives_forward_equals_ngspice(tmp_path):
    """From a cold start Newton's method stalls at a fold here, so the bias must be ramped."""
    card = """.model n nmos level=54 version=4.5 toxe=11.6n vth0=0.8 k1=0.9 u0=0.04 vsat=1e5 rsh=1 alpha0=2e-6 alpha1=0
+ beta0=18 rbodymod=1 rbpb=550 rbpd=550 rbps=550 rbdb=1e5 rbsb=1e5 jss=4e-4 njs=1.08 rgatemod=0
.subckt part d g s b
m1 d g s b n w=70u l=0.5u ad=3p as=2p pd=9u ps=8u nrd=50 nrs=30
.ends
"""
    (tmp_path / "part.lib").write_text(card)
    volts = np.array([[vd, vg, 0, vb] for vd, vb in ((3, 1.3), (-1.4, 0), (8, 0), (9, 0)) for vg in (2, 3.5, 5)])
    model, device = jaxmos.load(tmp_path / "part.lib", "part"), jaxmos.Device(w=70e-6, l=0.5e-6)
    theirs = their_currents(card, [(4, "part")], volts, record=True)[0, 0, :, 0]
    assert jaxmos.drain_current(model, device, bias_of(volts))[0] == close(theirs, 1e-6)


def test_elimination_equals_numpys():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(50, 7, 7)) * (rng.random((50, 7, 7)) < 0.6) + np.eye(7)[::-1]
    x = rng.normal(size=(50, 7))
    matrix *= 10.0 ** rng.integers(-15, 9, (50, 7, 1))
    ours = jax.jit(eliminate)(matrix.transpose(1, 2, 0), np.einsum("kij,kj->ik", matrix, x))
    np.testing.assert_allclose(ours.T, x, atol=1e-9)
