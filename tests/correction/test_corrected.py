"""What `Corrected` guarantees by its construction, with weights that are random and large."""

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError, effects, models
from jaxmos._runtime import interpreted
from jaxmos.effects import Corrected
from support.corrections import RANGES, randomly_corrected
from support.tolerance import close
from support.toy import Toy

BASE = Toy(rs=50.0)
MODEL = randomly_corrected(BASE)
DEVICE = Device(w=2e-6, l=1e-6)
VD, VG, VS = np.random.default_rng(1).uniform(0.0, 1.8, (3, 200))
BIAS = Bias(vd=VD, vg=VG, vs=VS, vb=-0.1)
POINT, CURRENT = interpreted(jaxmos.operating_point), interpreted(jaxmos.drain_current)


def test_the_current_is_the_bases_times_the_factor_and_the_charges_are_the_bases():
    ours, base, factor = POINT(MODEL, DEVICE, BIAS), POINT(BASE, DEVICE, BIAS), MODEL.factor(DEVICE, BIAS)
    assert np.ptp(factor) > 0.2
    np.testing.assert_allclose([ours.id, ours.is_], [factor * base.id, factor * base.is_], rtol=1e-8)
    np.testing.assert_allclose(ours.q, base.q, rtol=1e-8)
    np.testing.assert_allclose(jaxmos.drain_current(MODEL, DEVICE, BIAS), ours.id, rtol=1e-8)


def test_it_conducts_nothing_without_drain_bias_and_is_the_same_from_either_end():
    assert not CURRENT(MODEL, DEVICE, Bias(vd=VD, vg=VG, vs=VD)).any()
    exchanged = CURRENT(MODEL, DEVICE, Bias(vd=VS, vg=VG, vs=VD, vb=-0.1))
    np.testing.assert_allclose(exchanged, -CURRENT(MODEL, DEVICE, BIAS), rtol=1e-8)


def test_a_pmos_and_more_fingers_get_the_same_factor():
    mirrored = randomly_corrected(Toy("pmos")).factor(Device(w=6e-6, l=1e-6, nf=3), Bias(-VG, -VD, -VS, 0.1))
    np.testing.assert_allclose(mirrored, MODEL.factor(DEVICE, BIAS), rtol=1e-12)


def test_the_factor_is_bounded_whatever_the_weights():
    factor = randomly_corrected(BASE, scale=300.0).factor(DEVICE, BIAS)
    assert 0.5 <= factor.min() < 0.51 and 1.99 < factor.max() <= 2


@pytest.mark.parametrize(
    "far", [dict(w=3.1e-5), dict(l=6e-8), dict(temp_c=166.0), dict(vg=3.7), dict(vd=3.7), dict(vd=-3.7), dict(vb=-3.7)]
)
def test_it_is_the_physical_model_far_outside_each_range(far):
    def factor(w=2e-6, l=1e-6, vg=1.0, vd=1.0, **rest):
        return MODEL.factor(Device(w=w, l=l), Bias(vg=vg, vd=vd, **rest))

    assert factor(**far) == 1 != factor()


def test_its_curvature_is_continuous_through_zero_drain_bias_and_through_the_fade():
    curvature = jax.jit(jax.vmap(jax.grad(jax.grad(lambda vd: MODEL.factor(DEVICE, Bias(vg=1.0, vd=vd))))))
    coarse, fine = (np.abs(np.diff(curvature(np.linspace(-4, 4, count)))).max() for count in (4001, 40001))
    assert fine == close(coarse / 10, 0.05)  # A jump would not shrink with the step.


def test_it_saves_and_loads_and_can_be_scaled_or_moved_to_another_base(tmp_path):
    jaxmos.save(MODEL.replace(vt0=0.4, correction=0.5), tmp_path / "model.json")
    loaded, factor = jaxmos.load(tmp_path / "model.json"), MODEL.factor(DEVICE, BIAS)
    expected = np.sqrt(factor) * CURRENT(BASE.replace(vt0=0.4), DEVICE, BIAS)
    np.testing.assert_allclose(CURRENT(loaded, DEVICE, BIAS), expected, rtol=1e-8)
    aged = effects.Aged(BASE, aged_dvth=0.05)
    np.testing.assert_allclose(CURRENT(MODEL.on(aged), DEVICE, BIAS), factor * CURRENT(aged, DEVICE, BIAS), rtol=1e-8)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda _: Corrected(BASE, {"w": (1e-6, 2e-6)}), "each of w, l, temp_c"),
        (lambda _: Corrected(BASE, RANGES | {"l": (0, 1e-6)}), "l=.* is no possible range"),
        (lambda _: Corrected(BASE, RANGES | {"vds": (0, 0)}), "beyond zero"),
        (lambda _: effects.Aged(MODEL), "model.on"),
        (lambda _: MODEL.on(Toy("pmos")), "for the type nmos"),
        (lambda path: jaxmos.save(randomly_corrected(models.Level1()), path / "a.lib"), r"\.va"),
    ],
)
def test_what_is_not_possible_is_refused(attempt, message, tmp_path):
    with pytest.raises(JaxmosError, match=message):
        attempt(tmp_path)
