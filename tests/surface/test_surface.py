import jax
import numpy as np
import pytest

from jaxmos import Bias, ChannelBias, Device, JaxmosError, drain_current, operating_point
from jaxmos._network import Terminals
from jaxmos._network.transistor import instantiate
from jaxmos._runtime import interpreted
from jaxmos.models import PaoSah, Surface
from support.quick_compile import quick_compile  # noqa: F401
from support.random_parameters import within_bounds
from support.sensitivity import wrong_gradients

DEVICE = Device(w=1e-6, l=0.15e-6)
SHORT = Surface(
    tox=3e-9, k2=0.03, k2b=0.01, eta=0.05, etab=0.1, etad=0.5, ct=0.15, ctb=0.02, ctd=0.02, ua=0.2, ub=0.1, uc=0.05,
    ucs=0.5, rdsw=400.0, rsg=0.3, rsb=0.1, ksat=1.0, satg=0.2, satb=0.1, alp=0.05, alpg=1.0, agidl=1e-3, cov=3e-10,
)  # fmt: skip
# vd, vg, vs and vb in accumulation, depletion, weak inversion, the linear region, saturation, reverse, and at Vds = 0.
REGIONS = np.array([
    (0.4, -1.6, 0, -0.1), (1.2, -0.5, 0, -0.2), (0.6, 0.2, 0, -0.5), (0.1, 1.5, 0.02, -1), (1.6, 1.1, 0, 0.1),
    (0.1, 1.3, 0.5, -0.3), (0.2, 1.2, 0.2, -0.4),
]).T  # fmt: skip


def test_gummel_symmetry_is_smooth_to_the_third_derivative():
    vg = np.array([[0.1], [0.4], [1.2]])

    def current(vx):
        point = Bias(vg=vg, vd=vx, vs=-vx, vb=-0.2)
        return drain_current(SHORT.replace(agidl=0.0), DEVICE, point)

    def differentiated(function):
        return lambda vx: jax.jvp(function, (vx,), (np.ones(vx.shape),))[1]

    first = differentiated(current)
    second = differentiated(first)
    step = 2e-5
    # In NumPy: unoptimised, JAX 0.10's code for a third derivative runs for more than ten minutes.
    (_, d2), (_, d3) = interpreted(lambda vx: jax.jvp(lambda x: (first(x), second(x)), (vx,), (np.ones(5),)))(
        step * np.arange(-2.0, 3.0)
    )
    # The second derivative passes through zero without a jump, and the third has neither jump nor corner.
    np.testing.assert_allclose(d2, d3[:, 2:3] * step * np.arange(-2, 3), rtol=1e-3, atol=1e-6 * np.abs(d2).max())
    np.testing.assert_allclose(d3[:, 4] - d3[:, 2], 4 * (d3[:, 3] - d3[:, 2]), rtol=0.02)


def test_the_equations_themselves_are_symmetric():
    def current(vg, vd, vs):
        return SHORT.channel_current(SHORT.prepare(DEVICE, 300.0), ChannelBias(vg - vs, vd - vs, -0.3 - vs))

    forward, reverse = jax.jit(current)(np.array([0.2, 0.9]), np.array([[0.7], [0.1]]), np.array([[0.1], [0.7]]))
    np.testing.assert_allclose(forward, -reverse, rtol=1e-11)


def test_charges_are_conserved_and_the_current_rises_with_gate_and_drain():
    vg, vd = np.linspace(-1.5, 1.8, 67)[:, None], np.linspace(0, 1.8, 91)
    point = operating_point(SHORT.replace(agidl=0.0), DEVICE, Bias(vg=vg, vd=vd, vb=-0.3))
    assert np.abs(point.q.sum(-1)).max() < 1e-14 * np.abs(point.q).max()
    assert max(np.abs(point.c.sum(axis)).max() for axis in (-1, -2)) < 1e-14 * np.abs(point.c).max()
    assert (point.id[:, 1:] > 0).all() and (point.gm[:, 1:] > 0).all() and (point.gds > 0).all()


def test_velocity_saturation_limits_a_short_channel_to_charge_times_velocity():
    model = Surface(tox=3e-9, ksat=1.0, u0=2000.0, knee=0.01)
    device = Device(w=1e-6, l=0.02e-6)
    charge = -2 * operating_point(model, device, Bias(vg=2.5, vd=0.0)).q[0] / device.l
    np.testing.assert_allclose(drain_current(model, device, Bias(vg=2.5, vd=2.5)), charge * 1e5, rtol=0.03)


def test_values_and_gradients_are_finite_for_random_parameters():
    count, rng = 4000, np.random.default_rng(0)
    model = Surface(**within_bounds(Surface, rng, count))
    device = Device(w=10 ** rng.uniform(-6.8, -4, count), l=10 ** rng.uniform(-7, -4, count))
    vd = rng.uniform(-3, 3, count) * rng.integers(0, 2, count)
    bias = Bias(
        vg=rng.uniform(-3, 3, count), vd=vd, vb=rng.uniform(-3, 0.3, count), temp_c=rng.uniform(-196, 175, count)
    )

    def total(model, device, bias):
        volts = Terminals(bias.vd, bias.vg, bias.vs, bias.vb)
        i, q = instantiate(model, device, bias.temp_c).currents_and_charges(volts)
        return (i.d + q.g + 2 * q.d + 5 * q.b).sum()

    value, gradient = jax.jit(jax.value_and_grad(total, (0, 1, 2)))(model, device, bias)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves((value, gradient)))


def test_currents_and_charges_have_the_right_gradient_by_every_parameter():
    ranges = {p.name: (p.log, *p.bounds) for p in Surface.parameters if p.bounds}
    values = {name: a * (b / a) ** 0.3 if log else a + 0.3 * (b - a) for name, (log, a, b) in ranges.items()}
    model = Surface(**values | {"nsub": 3e17, "vfb": -0.7})
    bias = Bias(vg=REGIONS[1], vd=REGIONS[0], vs=REGIONS[2], vb=REGIONS[3], temp_c=70.0)
    # The band tail acts only in the cold, and the last three only on noise.
    assert wrong_gradients(model, DEVICE, bias, list(model.declared())) == ([], ["ttail", "kf", "kfmu", "ef"])
    assert wrong_gradients(model, DEVICE, Bias(**vars(bias) | {"temp_c": -260.0}), ["ttail"]) == ([], [])


@pytest.mark.parametrize("model", [SHORT.replace(covl=2e-10, cgbo=1e-10), PaoSah()], ids=["surface", "pao-sah"])
def test_conductances_and_capacitances_are_the_slopes_by_every_terminal(model):
    step = 1e-6
    vd, vg, vs, vb = REGIONS[:, None] + step * np.hstack([np.zeros((4, 1)), np.eye(4), -np.eye(4)])[..., None]
    point = jax.tree.map(np.asarray, operating_point(model, DEVICE, Bias(vg=vg, vd=vd, vs=vs, vb=vb)))
    g, c = (np.moveaxis(value[1:5] - value[5:], 0, -1) / (2 * step) for value in (point.id, point.q))
    exact = np.stack([point.gds[0], point.gm[0], -(point.gds + point.gm + point.gmb)[0], point.gmb[0]], axis=-1)
    assert (np.abs(g - exact) <= 1e-6 * np.abs(exact).max(axis=-1, keepdims=True)).all()
    np.testing.assert_allclose(point.c[0], c, rtol=0, atol=1e-6 * np.abs(c).max())


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Surface(lint=1e-7), "l − 2·lint = -5e-08"),
        (Surface(u0=-400.0), "u0 = -400 must be positive"),
        (Surface(nsub=3e23), "in cm⁻³"),
        (PaoSah(u0=-400.0), "u0 = -400 must be positive"),
    ],
)
def test_an_impossible_card_is_named(model, message):
    with jax.disable_jit(), pytest.raises(JaxmosError, match=message):
        drain_current(model, DEVICE, Bias(vg=1.0, vd=1.0))


def test_the_swing_follows_the_temperature_and_then_levels_off_at_the_band_tail():
    kelvin, vg = np.array([[300.0], [77.0], [10.0], [4.0], [0.05]]), np.arange(-0.5, 1.5, 0.0005)

    def swings(model):
        amps = np.asarray(drain_current(model, Device(w=1e-6, l=1e-6), Bias(vg=vg, vd=0.5, temp_c=kelvin - 273.15)))
        return amps, np.array([np.ptp(np.interp([-30, -25], np.log(a + 1e-300), vg)) / 5 for a in amps]) / 8.617e-5

    (amps, tailed), (sharp_amps, sharp) = swings(Surface()), swings(Surface(ttail=1.0))
    assert tailed / np.array([300, 77, 35.7, 35.1, 35]) == pytest.approx(np.full(5, 1.22), rel=0.05)  # 1 + Cdep/Cox
    assert sharp[2] == pytest.approx(11.8, rel=0.05)
    np.testing.assert_allclose(amps[:2], sharp_amps[:2], rtol=1e-11)
