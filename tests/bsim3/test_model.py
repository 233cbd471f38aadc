import jax
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError
from jaxmos.models import Bsim3
from support.bsim3_cards import random_bench
from support.sensitivity import wrong_gradients
from support.tolerance import close

DEVICE = Device(w=1e-6, l=2.5e-7, ad=1e-12, as_=2e-12, pd=4e-6, ps=5e-6)
VG, VD, VB = np.array(
    [
        (-1.5, 0.4, -0.3),
        (0.2, 1.5, -1),
        (0.6, 0.05, -0.4),
        (1.8, 0.3, -2),
        (1.2, 2.5, -0.2),
        (1, -0.2, 0.5),
        (1, 0, 0.1),
    ]
).T
BIAS = Bias(vg=VG, vd=VD, vb=VB, temp_c=70.0)
CARD = {"tox": 5e-9, "vth0": 0.45, "k1": 0.5, "k2": -0.02, "a2": 0.9, "ngate": 1e20, "beta0": 15.0}
# These would add a solve for internal nodes, which has its own test.
RESISTANCES = ("rsh", "rd", "rs", "rdc", "rsc")
EVALUATED = [name for name, p in Bsim3.declared().items() if p.evaluated and name not in RESISTANCES]


def gradient_faults(model, device=DEVICE, bias=BIAS, without=()):
    names = [name for name in EVALUATED if name not in without]
    return wrong_gradients(model, device, bias, names)


def test_every_parameter_that_a_card_omits_has_its_true_gradient():
    wrong, idle = gradient_faults(Bsim3(**CARD))
    assert wrong == []
    assert not {"rdsw", "alpha0", "cgsl", "dvt0w", "a1", "b0", "jsw", "dwg", "pvag", "lvth0", "pu0", "lwl"} & set(idle)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_gradients_on_random_cards(seed):
    model, device, _ = random_bench(seed).inputs()
    omitted_terms = [name for name in EVALUATED if name not in model.given and not model.declared()[name].bounds]
    assert gradient_faults(model.replace(a2=0.9), device, without=omitted_terms)[0] == []


def test_gradients_through_the_doping_profile():
    derived = ("k1", "k2", "vth0", "gamma1", "gamma2", "vbx")
    wrong, idle = gradient_faults(Bsim3(tox=8e-9, a2=0.9, ngate=1e20), without=derived)
    assert wrong == []
    assert not {"nsub", "xt", "vbm"} & set(idle)


def test_a_resistance_of_zero_has_its_true_gradient():
    def current(rsh):
        return jaxmos.drain_current(Bsim3(**CARD, rsh=rsh), DEVICE, Bias(vg=1.8, vd=0.3))

    with jax.disable_jit():
        assert jax.grad(current)(0.0) == close((current(0.01) - current(0.0)) / 0.01, 1e-4)


def test_stating_a_default_of_zero_changes_nothing():
    model = Bsim3(**CARD)
    zeros = {name: 0.0 for name in EVALUATED if type(model.params[name]) is float and model.params[name] == 0}
    with jax.disable_jit():
        omitted, stated = (jaxmos.operating_point(m, DEVICE, BIAS) for m in (model, model.replace(**zeros)))
    assert stated.id == close(omitted.id, 1e-12)
    assert stated.c == close(omitted.c, within=1e-27)


@pytest.mark.parametrize("seed", [0, 3])
def test_single_precision(seed):
    inputs = random_bench(seed, cards=2, biases=12).inputs()
    with jax.disable_jit():
        double, single = (jaxmos.operating_point(*inputs, dtype=dtype) for dtype in ("float64", "float32"))
    assert np.all(np.abs(single.id - double.id) <= 1e-3 * np.abs(double.id) + 1e-15)
    assert np.all(np.abs(single.gm - double.gm) <= 1e-3 * (np.abs(double.gm) + np.abs(double.gds)) + 1e-15)
    assert np.all(np.abs(single.c - double.c).max((-1, -2)) <= 1e-3 * np.abs(double.c).max((-1, -2)))


@pytest.mark.parametrize(("xpart", "drain_share"), [(0, 0.4), (0.5, 0.5), (1, 0.0)])
def test_partition_in_saturation(xpart, drain_share):
    bare = {"cgso": 0, "cgdo": 0, "cgbo": 0, "cf": 0, "cj": 0, "cjsw": 0}
    with jax.disable_jit():
        q = jaxmos.operating_point(Bsim3(**CARD, **bare, capmod=1, xpart=xpart), DEVICE, BIAS).q[4]
    assert q[0] / (q[0] + q[2]) == close(drain_share, within=1e-9)


@pytest.mark.parametrize(
    ("spelling", "meant"), [(3.3, "3.3.0"), ("3.24", "3.2.4"), ("3.2.1", "3.2"), (3.2, "3.2"), ("3.2.2", "3.2.2")]
)
def test_spellings_of_the_version(spelling, meant):
    assert Bsim3(version=spelling).switches["version"] == meant


@pytest.mark.parametrize("switch", [{"version": "3.0"}, {"capmod": 4}, {"mobmod": 0}, {"acm": 4}])
def test_an_unsupported_switch_is_an_error(switch):
    with pytest.raises(JaxmosError, match="not supported"):
        Bsim3(**switch)


@pytest.mark.parametrize(("change", "named"), [({"lint": 2e-7}, "Leff"), ({"pclm": -1}, "pclm"), ({"at": 1e6}, "vsat")])
def test_an_impossible_card_is_named(change, named):
    with jax.disable_jit(), pytest.raises(JaxmosError, match=named):
        jaxmos.drain_current(Bsim3(**CARD | change), DEVICE, BIAS)


def test_cautions():
    assert Bsim3(**CARD).cautions(DEVICE, 300.0) == []
    (sentence,) = Bsim3(**CARD, lvfb=0.1).cautions(DEVICE, 300.0)
    assert "lvfb = 0.1 has no effect unless vfb is given" in sentence
