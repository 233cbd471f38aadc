import dataclasses
import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import wrightomega

import jaxmos
from jaxmos import Bias, Device, JaxmosError, Model, Parameter, _evaluate, drain_current, operating_point
from support.compiles import counting_compiles
from support.toy import Toy

DEVICE = Device(w=2e-6, l=0.5e-6)


class Probe(Model):
    """Its current tells which value of every input reached it."""

    parameters = (Parameter("gain", 1.0),)

    def channel_current(self, p, v):
        return p.gain * v.vds * (p.w / p.l + 3 * v.vgs + 7 * v.vbs + p.temp_k / 300)


@pytest.mark.parametrize(
    "shapes",
    [
        ((), (), (), (), ()),
        ((1,), (), (1, 1), (), ()),
        ((), (), (), (70, 1), (300,)),
        ((5, 1, 1), (7,), (), (33, 1), ()),
        ((), (9000,), (), (3, 1), ()),
        ((), (), (4, 1), (2, 4, 5000), (5000,)),
        ((1500, 1), (), (), (100,), ()),
        ((), (), (), (), (140_000,)),
        ((), (3,), (), (), ()),
    ],
)
def test_every_argument_broadcasts(shapes):
    gain, w, temp, vg, vd = (np.random.default_rng(1).uniform(1, 2, shape) for shape in shapes)
    got = drain_current(Probe(gain=gain), Device(w=w * 1e-6, l=1e-6, m=2), Bias(vg=vg, vd=vd, vb=-0.1, temp_c=temp))
    expected = 2 * gain * vd * (w + 3 * vg - 0.7 + (temp + 273.15) / 300)
    assert got.shape == expected.shape
    np.testing.assert_allclose(got, expected, rtol=1e-13)


def test_new_values_and_lengths_compile_nothing():
    drain_current(Probe(gain=2.0), DEVICE, Bias(vg=np.ones(1000), vd=1.0))
    with counting_compiles() as compiles:
        drain_current(Probe(gain=0.0), Device(w=1e-6, l=1e-6), Bias(vg=1.0, vd=np.ones((7, 3000))))
        assert not compiles
        jax.jit(lambda x: x + 1)(1.0)
        assert compiles


def test_pmos_mirrors_nmos_and_source_and_drain_exchange():
    vg, vd = np.array([0.9, 0.9]), np.array([0.4, -0.4])
    n = operating_point(Toy("nmos"), DEVICE, Bias(vg=vg, vd=vd, vb=-0.5))
    p = operating_point(Toy("pmos"), DEVICE, Bias(vg=-vg, vd=-vd, vb=0.5))
    swapped = operating_point(Toy("nmos"), DEVICE, Bias(vg=vg, vd=0.0, vs=vd, vb=-0.5))
    assert n.id[0] > 0 > n.id[1] and n.gm[0] > 0
    np.testing.assert_allclose([p.id, p.gm, p.gds], [-n.id, n.gm, n.gds], rtol=1e-13)
    np.testing.assert_allclose(p.c, n.c, rtol=1e-12, atol=1e-30)
    np.testing.assert_allclose([swapped.is_, swapped.cgs], [n.id, n.cgd], rtol=1e-11)


@pytest.mark.parametrize("resistance", [0.0, 5.0, 2e3, 1e6])
def test_internal_nodes_against_a_scalar_root_finder(resistance):
    def mismatch(amps):
        drop = amps * resistance
        return drain_current(Toy(), DEVICE, Bias(vg=1.5, vd=0.7 - drop, vs=drop)) - amps

    expected = brentq(mismatch, 0, min(1e-2, 0.35 / max(resistance, 1)), xtol=1e-20)
    assert drain_current(Toy(rs=resistance), DEVICE, Bias(vg=1.5, vd=0.7)) == pytest.approx(expected, rel=1e-8)


class Clamped(Model):
    """A steep diode behind a resistance, which plain iteration cannot solve."""

    def channel_current(self, p, v):
        return 1e-14 * jax.numpy.expm1(v.vds / 0.025)

    def internal_nodes(self, p):
        return ("d",)

    def node_drops(self, p, inner, terminal, currents):
        return jaxmos.Nodes(d=100.0 * currents.d)


def test_newton_takes_over_where_iteration_fails():
    vd = np.array([0.2, 0.7, 1.5, 3.0])
    expected = 0.025 / 100 * wrightomega(np.log(1e-12 / 0.025) + (vd + 1e-12) / 0.025).real - 1e-14
    bias = Bias(vg=0.0, vd=vd)
    assert np.isnan(_evaluate._drain_current(Clamped(), DEVICE, bias, np.dtype(float), quick=True)[-1])
    np.testing.assert_allclose(drain_current(Clamped(), DEVICE, bias), expected, rtol=1e-7)
    np.testing.assert_allclose(jax.jit(drain_current)(Clamped(), DEVICE, bias), expected, rtol=1e-7)


def test_conductances_through_internal_nodes_match_finite_differences():
    steps = 1e-4 * np.concatenate([np.zeros((1, 4)), np.eye(4), -np.eye(4)])
    vd, vg, vs, vb = (np.array([0.6, 1.1, 0.1, -0.3]) + steps).T
    point = operating_point(Toy(rs=500.0), DEVICE, Bias(vg=vg, vd=vd, vs=vs, vb=vb))
    slopes = (point.id[1:5] - point.id[5:]) / 2e-4
    np.testing.assert_allclose([point.gds[0], point.gm[0], point.gmb[0]], slopes[np.array([0, 1, 3])], rtol=1e-6)
    assert point.cgs[0] == -point.c[0, 1, 2] and point.cgg[0] == point.c[0, 1, 1] > 0


def test_capacitances_behind_resistors_are_those_of_the_terminals_admittance():
    bias = Bias(vg=1.1, vd=0.6, vs=0.1, vb=-0.3)
    point = operating_point(Toy(rs=500.0), DEVICE, bias)
    inner = dataclasses.replace(bias, vd=0.6 - 500 * point.id, vs=0.1 + 500 * point.id)
    bare, omega = operating_point(Toy(), DEVICE, inner), 1e3
    by_node = np.array([bare.gds, bare.gm, -(bare.gds + bare.gm + bare.gmb), bare.gmb])
    admittance = np.outer([1, 0, -1, 0], by_node) + 1j * omega * np.asarray(bare.c)
    seen = np.linalg.solve(np.eye(4) + admittance @ np.diag([500, 0, 500, 0]), admittance)
    np.testing.assert_allclose(point.c, seen.imag / omega, rtol=1e-6, atol=1e-24)


def test_a_resistance_of_zero_has_its_true_gradient():
    bias = Bias(vg=1.5, vd=0.7)
    point = operating_point(Toy(), DEVICE, bias)
    gradient = jax.grad(lambda rs: drain_current(Toy().replace(rs=rs), DEVICE, bias))(0.0)
    np.testing.assert_allclose(gradient, -point.id * (point.gm + point.gmb + 2 * point.gds), rtol=1e-10)


def test_a_model_may_use_linear_algebra():
    class Ladder(Model):
        def channel_current(self, p, v):
            return v.vds * jax.numpy.linalg.solve(np.array([[2.0, 1.0], [1.0, 3.0]]) * p.w, np.array([1.0, 0.0]))[0]

    assert drain_current(Ladder(), DEVICE, Bias(vg=0.0, vd=1.0)) == pytest.approx(0.6 / DEVICE.w)


def test_layout_that_a_model_does_not_use_brings_a_warning():
    with pytest.warns(jaxmos.JaxmosWarning, match="does not use the device's sa, delvto"):
        drain_current(Probe(), Device(w=1e-6, l=1e-6, sa=1e-6, delvto=0.1), Bias(vg=1.0, vd=1.0))


def test_a_point_without_a_solution_raises_and_is_nan_under_jit():
    broken, bias = Toy(n=0.0), Bias(vg=np.array([1.0, 2.0]), vd=0.25)
    with pytest.raises(jaxmos.ConvergenceError, match=r"vg=1, vd=0\.25"):
        drain_current(broken, DEVICE, bias)
    assert np.isnan(jax.jit(drain_current)(broken, DEVICE, bias)).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Device(w=0.0, l=1e-6), "w=0 .* greater than zero"),
        (lambda: Device(w=[1e-6, -1e-6], l=1e-6), "w=-1e-06"),
        (lambda: Device(w=1, l=0.15), "l=0.15 .* metres"),
        (lambda: Device(w="1u", l=1e-6), "not a real number"),
        (lambda: Device(w=1e-6, l=1e-6, ad=-1.0), "ad=-1"),
        (lambda: Bias(vg=np.nan, vd=0), "vg=nan"),
        (lambda: Bias(vg=0, vd=0, temp_c=-300), "absolute zero"),
        (lambda: Toy(vto=0.4), "no parameter 'vto'. Did you mean 'vt0'"),
        (lambda: Toy().replace(vt0=1, VT0=2), "twice"),
        (lambda: Toy("n"), "'nmos' or 'pmos'"),
        (lambda: drain_current(Toy(), DEVICE, Bias(vg=np.ones(3), vd=np.ones(4))), r"\(3,\), \(4,\) do not broadcast"),
        (lambda: drain_current(Toy(), Bias(vg=1, vd=1), DEVICE), "model, device, bias"),
        (lambda: drain_current(Toy(), DEVICE, Bias(vg=1, vd=1), dtype="float16"), "float16"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(JaxmosError, match=message):
        make()


def test_importing_turns_on_64_bits_and_nothing_else():
    script = (
        "import sys, jax; before = dict(jax.config.values); import jaxmos; jaxmos.drain_current, jaxmos.load\n"
        "print([k for k, v in before.items() if jax.config.values[k] != v], {'matplotlib', 'fitting'} & {*sys.modules})"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == "['jax_enable_x64'] set()"
