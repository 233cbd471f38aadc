"""A module as a model: its declarations, its circuit, and what the rest of the library does with it."""

import pickle
import shutil
from pathlib import Path

import jax
import numpy as np
import optax
import pytest
from scipy.optimize import brentq

import jaxmos
from jaxmos import Bias, Device
from jaxmos._veriloga import read_modules
from support import modules, osdi
from support.modules import from_text
from support.quick_compile import quick_compile  # noqa: F401

SOURCE = Path(__file__).parent / "modules/fet.va"
Fet = read_modules(SOURCE)["fet"]
DEVICE = Device(w=2e-6, l=0.5e-6)
FULL = dict(heating=1, rs=40.0, rd=60.0, rg=500.0, kf=1e-10)


def circuit(statements, declarations="", ports="d, g, s, b"):
    return from_text(f"module m({ports}); electrical {ports}; {declarations} analog begin {statements} end endmodule")


def test_declarations_come_from_the_source():
    kp, rd = Fet.declared()["kp"], Fet.declared()["rd"]
    assert (kp.default, kp.unit, kp.bounds, kp.meaning) == (3e-4, "A/V^2", (0, 1), "Transconductance")
    assert rd.bounds == (0, np.inf) and Fet.declared()["vto"].bounds is None
    assert Fet(VTH0=0.3, RS=7.0).params.vto == 0.3 and Fet(rs=7.0).params.rd == 7
    assert jax.grad(lambda rs: Fet(rs=rs).params.rd)(7.0) == 1
    assert Fet().switches == {"type": 1, "heating": 0}
    assert (Fet.terminals, Fet.from_device, Fet().reads_layout()) == (("d", "g", "s", "b", None), {"w", "l"}, ("ad",))
    assert read_modules(SOURCE)["fet"] is Fet


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (dict(slope=0.5), r"slope=0.5 lies outside .* from \[1:3\]"),
        (dict(kp=np.array([1e-4, 2.0])), "kp=2 lies outside"),
        (dict(heating=2), "heating=2 lies outside"),
        (dict(heating=np.array([0, 1])), "one plain number"),
        (dict(w=1e-6), r"Device\(w="),
        (dict(lamda=0.1), "Did you mean 'lambda'"),
        (dict(polarity="pmos", type=1), "contradicts"),
    ],
)
def test_wrong_parameters_are_refused(values, words):
    with pytest.raises(jaxmos.JaxmosError, match=words):
        Fet(**values)


def test_a_real_parameter_that_is_only_compared_is_a_switch():
    cls = circuit("if (flag > 0.5 && r > 0) I(d, s) <+ V(d, s) / r;", "parameter real flag = 0, r = 2;")
    assert (cls(flag=0.7).switches, list(cls.declared())) == ({"flag": 0.7}, ["r"])


def test_polarity_and_type_set_each_other():
    assert Fet(type=-1).polarity == Fet().replace(TYPE=-1).polarity == "pmos"
    assert Fet("pmos").switches["type"] == -1


def test_a_module_without_a_type_is_mirrored_and_ports_go_by_name():
    cls = circuit("I(drain, source) <+ exp(V(gate, source)) * V(drain, source);", ports="gate, source, drain")
    assert cls.terminals == ("g", "s", "d")
    current = jaxmos.drain_current(cls("pmos"), Device(w=1e-6, l=1e-6, m=3), Bias(vg=-1.0, vd=-2.0))
    assert current == pytest.approx(-6 * np.e)


@pytest.mark.parametrize(
    ("statements", "declarations", "wanted"),
    [
        ("V(d, s) <+ 4 * I(d, s) + 1;", "", 0.5),
        ("I(d, s) <+ V(d, s) - I(d, s) / 2;", "", 2),
        ("I(d, x) <+ V(d, x) / 2; I(d, s) <+ 10 * I(x, s);", "electrical x;", 16.5),
        ("I(one) <+ V(one); I(two) <+ 2 * I(one); I(g, s) <+ I(<d>);", "branch (d, s) one, two;", 9),
        ("I(d, s) <+ 5; V(d, s) <+ 7; I(d, s) <+ 1; I(s, d) <+ 3;", "", -2),
        ("if (V(d, s) > 1) V(d, x) <+ 1; else I(d, x) <+ 0; I(x, s) <+ V(x, s);", "electrical x, unused;", 2),
        ("V(d, x) <+ 0; V(x, y) <+ 0; V(y, d) <+ 0; I(y, gnd) <+ V(y);", "electrical x, y, gnd; ground gnd;", 3),
        ("I(d, x) <+ 2u * V(d, x); I(y, s) <+ 2u * V(y, s); I(x, y) <+ 10k * V(x, y);", "electrical x, y;", 3e-6),
        ("I(d, x) <+ V(d, x) / 1n; I(x, s) <+ 1p * V(x, s);", "electrical x;", 3e-12),
        ('I(d, s) <+ 1 + analysis("tran") + 2 * analysis("ac", "noise") + 4 * analysis("static");', "", 5),
    ],
)
def test_small_circuits(statements, declarations, wanted):
    current = jaxmos.drain_current(circuit(statements, declarations)(), DEVICE, Bias(vg=0.0, vd=3.0))
    assert current == pytest.approx(wanted, rel=1e-8, abs=0)


def test_nodes_that_need_newton():
    """A diode behind a resistor defeats plain iteration, and a node between two diodes gives it no guide."""
    diode = "1e-14 * (limexp(V({0}) / 0.025) - 1)"
    behind = circuit(f"I(d, x) <+ V(d, x) / 1k; I(x, s) <+ {diode.format('x, s')};", "electrical x;")
    between = circuit(f"I(d, x) <+ {diode.format('d, x')}; I(x, s) <+ {diode.format('x, s')};", "electrical x;")
    wanted = brentq(lambda i: 1e3 * i + 0.025 * np.log1p(i / 1e-14) - 1.4, 0, 1, xtol=1e-18)
    assert jaxmos.drain_current(behind(), DEVICE, Bias(0.0, 1.4)) == pytest.approx(wanted, rel=1e-8)
    assert jaxmos.drain_current(between(), DEVICE, Bias(0.0, 1.4)) == pytest.approx(1e-14 * np.expm1(28), rel=1e-8)


@pytest.mark.parametrize("leak", ["1e-18 * exp(V(x, b))", "tiny"], ids=["tunnelling", "misleading"])
def test_a_leak_that_looks_like_a_resistor_does_not_hide_the_real_one(leak):
    """As in BSIM's gate network. A constant leak does mislead the choice of unknowns, at a cost in time only."""
    statements = f"I(x, b) <+ V(x, b) * {leak}; I(g, x) <+ V(g, x) / r; I(d, s) <+ exp(V(x, s));"
    cls = circuit(statements, "electrical x; parameter real tiny = 1, r = 1;")
    model, bias = cls(tiny=1e-18, r=1e-3), Bias(vg=1.7, vd=1.0, vb=-0.4)
    assert jaxmos.drain_current(model, DEVICE, bias) == pytest.approx(np.exp(1.7), rel=1e-9)
    by_gate = jax.grad(lambda vg: jaxmos.drain_current(model, DEVICE, Bias(vg=vg, vd=1.0, vb=-0.4)))(1.7)
    assert by_gate == pytest.approx(np.exp(1.7), rel=1e-9)


def test_capacitances_of_every_form():
    statements = """x = ddt(2p * V(g, s)); I(g, s) <+ 3 * x; I(g, b) <+ 1p * V(g, b) * ddt(V(g, b));
        I(d, y) <+ V(d, y) / 10; I(y, s) <+ V(y, s) / 30 + ddt(16p * V(y, s));"""
    point = jaxmos.operating_point(circuit(statements, "real x; electrical y;")(), DEVICE, Bias(vg=2.0, vd=1.0))
    np.testing.assert_allclose([point.cgs, point.cgb, point.cdd, point.gds], [6e-12, 2e-12, 9e-12, 1 / 40])


@pytest.mark.osdi
@pytest.mark.parametrize("values", [{}, FULL | dict(type=-1)], ids=["plain", "full"])
def test_against_openvaf(values):
    rng, model = np.random.default_rng(0), Fet(**values)
    sizes = dict(w=rng.uniform(1e-6, 9e-6, 12), l=rng.uniform(1e-7, 1e-6, 12), ad=rng.uniform(0, 1e-11, 12))
    sizes["m"], volts = rng.integers(1, 4, 12), modules.random_volts(rng, 12, 1.5, model.sign)
    oracle = modules.simulated(SOURCE, model, sizes, volts, 85.0)
    assert max(modules.distances(modules.evaluated(model, sizes, volts, 85.0), oracle)) < 1


@pytest.mark.osdi
def test_noise_against_openvaf():
    card = " ".join(f"{name}={value}" for name, value in FULL.items())
    lines = f".model c fet {card}\nvd d 0 1\nvg g 0 0.9 ac 1\nn1 d g 0 0 c w=2u l=0.5u\nhd od 0 vd 1\nhg og 0 vg 1"
    commands = "\n".join(
        f"noise v({out}) vg dec 1 1e3 1e8\nsetplot noise{plot}\nwrdata out.txt onoise_spectrum"
        for out, plot in (("od", 1), ("og", 3))
    )
    numbers, printed = osdi.run(f"{lines}\n{osdi.OPTIONS}", commands, [SOURCE])
    assert numbers is not None, printed
    (frequency, drain), (_, gate) = numbers.reshape(2, -1, 2).transpose(0, 2, 1)
    ours = jaxmos.noise(Fet(**FULL), Device(w=2e-6, l=0.5e-6, m=2), Bias(0.9, 1.0), frequency)
    np.testing.assert_allclose([ours.id, ours.ig], [2 * drain**2, 2 * gate**2], rtol=1e-4)
    assert set(ours.sources) == {"channel", "flicker", "rs", "rg"}


def test_noise_that_a_shared_node_or_variable_correlates():
    statements = """x = white_noise(9e-20, "own"); I(d, s) <+ x - 2 * x + V(n); I(g, s) <+ ddt(1n * V(n));
        I(n) <+ V(n) / 2 - white_noise(1e-20, "shared");"""
    found = jaxmos.noise(circuit(statements, "real x; electrical n;")(), DEVICE, Bias(1.0, 1.0), 1e9 / (2 * np.pi))
    np.testing.assert_allclose([found.sources["own"], found.sources["shared"], found.ig], [9e-20, 4e-20, 4e-20])


def test_gradients_agree_with_differences():
    values = dict(vto=0.4, kp=4e-4, alpha=1.1, rs=40.0, rd=60.0, rth=1e4)

    def current(scales):
        model = Fet(heating=1, **{name: value * scales[k] for k, (name, value) in enumerate(values.items())})
        return jaxmos.drain_current(model, DEVICE, Bias(vg=1.2, vd=1.0))

    steps = 1e-4 * np.eye(len(values))
    differenced = (current(1 + steps) - current(1 - steps)) / 2e-4
    np.testing.assert_allclose(jax.grad(current)(np.ones(len(values))), differenced, rtol=1e-5)


def test_sweeps_sensitivities_and_training_take_a_module():
    declarations = "parameter real w = 1u, l = 1u, kp = 1e-4 from (0:inf), vto = 0.5 from [0:1], half = kp / 2;"
    model = circuit("I(d, s) <+ half * w / l * pow(V(g, s) - vto, 2);", declarations)()
    table = jaxmos.analysis.sweep(model, w=2e-6, l=[1e-6, 2e-6], vg=1.5, vd=1.0, parameters={"kp": [1e-4, 3e-4]})
    np.testing.assert_allclose(np.sort(table["id"].values.ravel()), [0.5e-4, 1e-4, 1.5e-4, 3e-4])
    slopes = jaxmos.analysis.sensitivity(model, DEVICE, Bias(1.5, 1.0)).absolute
    np.testing.assert_allclose([slopes[name] for name in ("kp", "vto", "l")], [2, -4e-4, -400])
    free, build = jaxmos.trainable(model, ["kp", "vto"])
    assert build(jax.tree.map(lambda x: x - 20, free)).params.kp > 0


def test_adam_trains_parameters_whose_ranges_have_one_infinite_end():
    declarations = "parameter real g = 1m from (0:inf), k = 0 from [0:inf), c = -2 from (-inf:0];"
    model = circuit("I(d, s) <+ 1k * g * V(d, s) + k * pow(V(d, s), 2) + c;", declarations)()
    free, build = jaxmos.trainable(model, ["g", "k", "c"])
    np.testing.assert_allclose([build(free).params[name] for name in "gkc"], [1e-3, 0, -2], atol=2e-7)
    assert np.isfinite(jaxmos.analysis.sensitivity(model, DEVICE, Bias(0.0, 1.0)).effect["k"])
    vd = np.linspace(-2, 2, 9)
    wanted = 3 * vd + 0.2 * vd**2 - 0.5
    slope = jax.jit(jax.grad(lambda x: ((jaxmos.drain_current(build(x), DEVICE, Bias(0.0, vd)) - wanted) ** 2).mean()))
    state = (adam := optax.adam(1e-2)).init(free)
    for _ in range(3000):
        step, state = adam.update(slope(free), state)
        free = optax.apply_updates(free, step)
    np.testing.assert_allclose([build(free).params[name] for name in "gkc"], [3e-3, 0.2, -0.5], rtol=0.01)


def test_operating_point_variables():
    bias = Bias(vg=np.array([0.3, 1.0]), vd=1.0)
    found, point = Fet().variables(DEVICE, bias), jaxmos.operating_point(Fet(), DEVICE, bias)
    assert list(found) == ["ids", "gm"]
    np.testing.assert_allclose([found["ids"], found["gm"]], [point.id, point.gm], atol=2e-14)
    with pytest.raises(jaxmos.JaxmosError, match="Did you mean 'pinch'"):
        Fet().variables(DEVICE, bias, ["pinc"])


def test_a_saved_model_opens_without_its_source(tmp_path):
    shutil.copytree(SOURCE.parent, tmp_path / "source")
    with (tmp_path / "source/fet.va").open("a") as file:
        file.write("// a copy")
    model = jaxmos.load(tmp_path / "source/fet.va").replace(vto=0.3, type=-1)
    jaxmos.save(model, tmp_path / "fet.json")
    shutil.rmtree(tmp_path / "source")
    for opened in (jaxmos.load(tmp_path / "fet.json"), pickle.loads(pickle.dumps(model))):
        assert type(opened) is type(model) and (opened.polarity, opened.params.vto) == ("pmos", 0.3)
