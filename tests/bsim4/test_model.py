import jax
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError, JaxmosWarning
from jaxmos._network import Terminals
from jaxmos._network.transistor import instantiate
from jaxmos._nodes import Nodes
from jaxmos.models import Bsim4
from jaxmos.models.bsim4._layout import mean_nearness
from jaxmos.models.bsim4._versions import parameters_in_effect
from support.bsim4_cards import all_currents, random_bench
from support.paths import DATA
from support.sensitivity import wrong_gradients
from support.tolerance import close

DEVICE = Device(w=2e-6, l=2e-7, nf=2, ad=1e-12, as_=2e-12, pd=4e-6, ps=5e-6, sa=4e-7, sb=6e-7, sd=3e-7, sc=5e-7)
VG, VD, VB = np.array(
    [(-1.2, 1.1, -0.3), (0.2, 1.5, -1), (0.6, 0.05, -0.4), (1.5, 0.3, -2), (1.0, 1.7, -0.2), (1, -0.2, 0.5),
     (1, 0, 0.1)]
).T  # fmt: skip
BIAS = Bias(vg=VG, vd=VD, vb=VB, temp_c=70.0)
CARD = {"toxe": 2.5e-9, "vth0": 0.4, "k1": 0.5, "k2": -0.02, "a2": 0.9, "ngate": 2e20, "ndep": 5e17, "beta0": 12.0}
EVALUATED = [name for name, parameter in Bsim4.declared().items() if parameter.evaluated]


SIZE_TERMS = [term.name for parameter in Bsim4.parameters if parameter.evaluated for term in parameter.size_terms()]


def gradient_faults(model, device=DEVICE, bias=BIAS, without=()):
    """For every parameter of the version, and the size terms that the card gives."""
    left_out = {*without, *(name for name in SIZE_TERMS if not np.any(model.given.get(name, 0)))}
    left_out |= {name for name in ("vtl", "beta0") if not np.any(model.params[name])}  # zero is a switch: off
    names = parameters_in_effect(dict.fromkeys(EVALUATED), model.switches)
    return wrong_gradients(model, device, bias, [name for name in names if name not in left_out])


def first_of(inputs):
    return jax.tree.map(lambda values: np.asarray(np.ravel(values)[0]), inputs)


def test_every_parameter_that_a_card_omits_has_its_true_gradient():
    wrong, idle = gradient_faults(Bsim4(**CARD, igcmod=1, igbmod=1, wpemod=1))
    assert wrong == []
    zero = "alpha0 agidl dvtp0 pdits fprout lambda ud up minv cgsl dvt0w a1 b0 jswd jtsd"
    zero += " dwg pvag kvth0 kvth0we dlcigd lwl"
    assert not set(zero.split()) & set(idle)


def test_every_size_term_that_a_card_omits_has_its_true_gradient():
    wrong, idle = wrong_gradients(Bsim4(**CARD, igcmod=1, igbmod=1, wpemod=1), DEVICE, BIAS, SIZE_TERMS)
    assert wrong == []
    assert not {"lvth0", "pu0", "wrdsw", "lagidl", "lcgsl"} & set(idle)


@pytest.mark.parametrize("seed", [1, 3])
def test_gradients_on_random_cards(seed):
    model, device = first_of(random_bench(seed).inputs()[:2])
    bias = Bias(vg=model.sign * VG, vd=model.sign * VD, vb=model.sign * VB, temp_c=70.0)
    assert gradient_faults(model, device, bias)[0] == []


@pytest.mark.shared
@pytest.mark.parametrize(
    ("files", "name", "section"),
    [
        (["sky130/tt.spice"], "sky130_fd_pr__nfet_01v8", None),
        (["gf180mcu/design.ngspice", "gf180mcu/sm141064.ngspice"], "nmos_3p3", "ss"),
    ],
)
def test_gradients_on_foundry_cards(files, name, section):
    device = Device(w=2e-6, l=4e-7, ad=1e-12, as_=2e-12, pd=4e-6, ps=5e-6, sa=4e-7, sb=6e-7)
    card = jaxmos.load([DATA / "cards" / file for file in files], name, section).card(device)
    # a2 = 1 is on a clamp, which puts a kink in a1 too. With dvt1w = 0 any step of dvt0w shifts Vth by megavolts.
    without = ["a1", "a2"] * bool(card.params["a2"] == 1) + ["dvt0w"] * bool(card.params["dvt1w"] == 0)
    assert gradient_faults(card.replace(rbodymod=0), device, without=without)[0] == []


def test_gradients_through_the_doping_profile():
    derived = ("k1", "k2", "vth0", "gamma1", "gamma2", "vbx")
    wrong, idle = gradient_faults(Bsim4(a2=0.9, ngate=2e20, beta0=12.0), without=derived)
    assert wrong == []
    assert not {"nsub", "xt", "vbm"} & set(idle)


def test_gradients_of_the_resistors():
    """The solver that these drops go through has its own tests."""
    model = Bsim4(**CARD, rdsmod=1, rbodymod=1, rgatemod=2, igcmod=1, rsh=50)
    device, volts = Device(w=2e-6, l=2e-7, nrd=2, nrs=3), Nodes(d=1.2, g=1.0, b=-0.3)
    names = ("rsh", "rsw", "rswmin", "rdwmin", "prwg", "prwb", "rbpb", "rbdb", "rshg", "xrcrg1", "vth0")
    steps = np.array([1e-4 * (model.params[name] or 1.0) for name in names])
    moves = np.concatenate([np.zeros((1, len(names))), np.diag(steps), 2 * np.diag(steps)])

    def total_drop(moves):
        moved = model.replace(**{name: model.params[name] + moves[:, k] for k, name in enumerate(names)})
        return sum(moved.node_drops(moved.prepare(device, 300.0), volts, volts, Nodes(*[1.0] * 6)))

    with jax.disable_jit():
        values, pull_back = jax.vjp(total_drop, moves)
        exact = pull_back(np.ones(len(moves)))[0][0]
    once, twice = (values[1:] - values[0]).reshape(2, -1)
    assert exact == close((2 * once - 0.5 * twice) / steps, 1e-5)


def test_a_card_without_resistors_has_no_node_to_solve():
    def nodes(device=DEVICE, **card):
        model = Bsim4(**card)
        return model.internal_nodes(model.prepare(device, 300.0))

    assert nodes() == nodes(rsh=5) == nodes(rgatemod=1) == ()
    assert nodes(Device(w=1e-6, l=1e-6, nrd=1), rsh=5) == ("d",)
    assert nodes(rdsmod=1, rgatemod=1, igbmod=1, rbodymod=1) == ("d", "s", "g", "b", "db", "sb")


def test_stating_a_default_changes_nothing():
    model = Bsim4(**CARD, igcmod=1, wpemod=1, pigcd=1.0)
    stated = model.replace(**{name: model.params[name] for name in EVALUATED})
    assert all_currents(stated, DEVICE, BIAS) == close(all_currents(model, DEVICE, BIAS), 1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_zeros_may_be_constants(seed):
    """Large sweeps are compiled with the card's zeros as Python numbers."""
    model, device, bias = random_bench(seed).inputs()
    zeroed = [name for name in model.given if (bounds := model.declared()[name].bounds) and bounds[0] <= 0 <= bounds[1]]

    def state(model):
        with jax.disable_jit():
            instance = instantiate(model, device, bias.temp_c)
            currents, charges = instance.currents_and_charges(Terminals(bias.vd, bias.vg, bias.vs, bias.vb))
        return np.stack(np.broadcast_arrays(*currents, *charges))

    for names in (zeroed[::2], zeroed[1::2]):
        as_arrays = model.replace(**dict.fromkeys(names, 0.0))
        as_constants = model._with_fields(given=model.given | dict.fromkeys(names, 0.0))
        assert state(as_constants) == close(state(as_arrays), 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_single_precision(seed):
    inputs = random_bench(seed).inputs()
    with jax.disable_jit():
        double, single = (jaxmos.operating_point(*inputs, dtype=dtype) for dtype in ("float64", "float32"))
    assert np.all(np.abs(single.id - double.id) <= 1e-3 * np.abs(double.id) + 1e-15)
    assert np.all(np.abs(single.gm - double.gm) <= 1e-3 * (np.abs(double.gm) + np.abs(double.gds)) + 1e-15)
    assert np.all(np.abs(single.c - double.c).max((-1, -2)) <= 1e-3 * np.abs(double.c).max((-1, -2)))


def test_the_closed_form_of_the_mean_over_fingers():
    fingers = np.array([1, 2, 7, 200])
    summed = [np.mean(1 / (3e-7 + 5e-8 + np.arange(count) * 4.5e-7)) for count in fingers]
    assert mean_nearness(3e-7, 1e-7, 3.5e-7, fingers) == close(summed, 1e-9)


@pytest.mark.parametrize("switch", [{"version": "3.3"}, {"version": 4.9}, {"mobmod": 7}, {"capmod": 3}, {"mtrlmod": 1}])
def test_an_unsupported_switch_is_an_error(switch):
    with pytest.raises(JaxmosError, match="not supported"):
        Bsim4(**switch)


def test_what_a_version_lacks_is_ignored_aloud():
    plain = Bsim4(**CARD, version=4.5)
    with pytest.warns(JaxmosWarning, match="4.5 ignores tnfactor"):
        later_parameter = Bsim4(**CARD, version=4.5, tnfactor=1.0)
    with pytest.warns(JaxmosWarning, match="4.5 has no mobmod=4, so 0 is used"):
        later_law = plain.replace(mobmod=4)
    for model in (later_parameter, later_law):
        assert np.array_equal(all_currents(model, DEVICE, BIAS), all_currents(plain, DEVICE, BIAS))


@pytest.mark.parametrize(
    ("change", "named"),
    [({"lint": 2e-7}, "Leff"), ({"pclm": -1}, "pclm"), ({"at": 1e6}, "vsat"), ({"lpe0": -1e-6}, "lpe0")],
)
def test_an_impossible_card_is_named(change, named):
    with jax.disable_jit(), pytest.raises(JaxmosError, match=named):
        jaxmos.drain_current(Bsim4(**CARD | change), DEVICE, BIAS)


@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        ({"lvfb": 0.1}, "lvfb = 0.1 has no effect unless vfb is given"),
        ({"prwg": -0.1}, "prwg = -0.1 is negative, and is set to zero"),
        ({"ku0": 1e-8}, "ku0 = 1e-08 changes vsat but not the mobility"),
        ({"aigsd": 0.01, "aigs": 0.02}, "aigs = 0.02 gives way to aigsd"),
    ],
)
def test_cautions(change, sentence):
    (found,) = Bsim4(**CARD, **change).cautions(DEVICE, 300.0)
    assert sentence in found
