"""Subcircuits as small circuits: their elements, names and pins, against ngspice."""

import json
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError, JaxmosWarning, effects
from jaxmos._doubts import warn_of_inputs
from jaxmos._network.transistor import Instance, instantiate
from jaxmos.cards import spice_text
from support import ngspice
from support.libraries import bins, load_text, same_model
from support.random_subcircuits import verdict
from support.subcircuits import (
    OPTIONS,
    bias_of,
    excess,
    our_capacitances,
    our_currents,
    their_capacitances,
    their_currents,
)
from support.tolerance import close

pytestmark = pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
VOLTS = [(2, 1.8, 0, 0), (0.1, 1.5, 0, -1), (3, 0, 0, 0), (0, 2, 1, 0), (-0.6, 1, 0, 0), (0, 1, 0, 0)]
TEMPERATURES = (-40, 125)
DEVICE = Device(w=10e-6, l=2e-6)
CARDS = """
.model c nmos level=1 kp=100u vto=0.5 gamma=0.4 lambda=0.03 cgso=1n cgdo=0.5n
.model dj d is=1p rs=5 cjo=0.1p
"""
DRIFT = """
.subckt n d g s b w=1u l=1u drift=2u
.param sheet={300*(1+(temper-27)*4m)}
m0 di gi s b c w=w l=l
rd d di r={sheet*drift/w*(1+pwr(abs(v(d,di))/2,1.5))} tc1=1m
rg g gi 2k
cgd gi di 30f m=2
dj b di dj area={w/1u}
.ends
"""


PMOS = "\n.model p pmos level=1 kp=40u vto=-0.6 rs=30"


def wrapped(body, header="d g s b w=1u l=1u"):
    return f".subckt n {header}\n{body}\n.ends{CARDS}"


M0 = "m0 d g s b c w=w l=l"
BEHIND = "m0 di g s b c w=w l=l\n"
CIRCUITS = {
    "drift": DRIFT + CARDS,
    "stack": wrapped("m1 d g x b c w=w l=l\nm2 x g y b c w={2*w} l=l\nm3 y g s b c w=w l=l m=2"),
    "both polarities": wrapped(f"{M0}\nmp d b s s p w=w l=l") + PMOS,
    "zero ohms": wrapped(BEHIND + "r1 di d 0"),
    "package": wrapped("m0 x g y b c w=w l=l\nld d di 5n\nrd di x 100\nvs y s dc 0.1\nr3 x y 1meg"),
    "resistor model": ".option tnom=50\n.model rm r rsh=90 narrow=0.1u tc1=2m\n"
    + wrapped(BEHIND + "r1 d di rm w=1u l=8u m=2"),
    "warmer": wrapped(BEHIND.strip() + " dtemp=40\nr1 d di 1k tc1=3m tc2=5u dtemp=-20\nd1 b d dj area=3 temp=60"),
    "temper on a card": wrapped("m0 d g s b t w=w l=l\n.model t nmos kp=100u vto={0.6-1m*temper}"),
    "signed powers": wrapped(BEHIND + "r1 d di r={2k+99*pwr(v(s,g),2)+50*pow(v(s,g),3)+20*v(s,g)**3}"),
    "branches": wrapped(f".if (l<1u)\n{M0}\n.elseif (w>5u)\n{BEHIND}r1 d di 1k\n.else\nm1 d g s b p w=w l=l\n.endif")
    + PMOS,
    "dialects": wrapped(BEHIND.strip() + " off\nr1 d x r={1k*(1+abs(v(d)-v(di)))}\nr2 x y rm 1k\nr3 y di 1k tc=2m -3u")
    + ".model rm res (r=1 tc1=4m)",
    "a later parameter in .if": wrapped(f".if (k>1)\n{M0} m=2\n.else\n{M0}\n.endif\n.param k=2"),
    "a vendor's part": wrapped("ld d di 2n\nrg g gi 3\nm1 di gi s power\ndb s di dj\nrb b s 1g")
    + ".model power VDMOS(nchan mfg=Any Vds=30 Ron=20m Qg=5n vto=1.2 kp=0.5 rd=0.4 rs=0.1)",
    "a p-channel part": wrapped("m1 d g s power m=2") + ".model power VDMOS(pchan vto=-0.5 kp=0.5 rb=1 rs=0.1)",
    "models are lexical": wrapped("x1 d g s b inner\n.model c nmos kp=1m")
    + ".subckt inner d g s b k=1\n"
    + M0
    + "\n.ends",
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_currents_equal_ngspices_also_once_written(tmp_path, name):
    model = load_text(tmp_path, CIRCUITS[name], "n")
    ours = our_currents(model, DEVICE, bias_of(VOLTS, TEMPERATURES))
    for text in (CIRCUITS[name], spice_text(model)):
        assert excess(ours, their_currents(text, [(4, "n w=10u l=2u")], VOLTS, TEMPERATURES, record=True)[0]) < 1
    jaxmos.save(model, tmp_path / "a.json")
    assert same_model(jaxmos.load(tmp_path / "a.json"), model)


@pytest.mark.ngspice
def test_no_random_subcircuit_differs_from_ngspice_in_silence(tmp_path):
    verdicts = {seed: verdict(seed, tmp_path) for seed in range(25)}
    assert [seed for seed, found in verdicts.items() if found == "different"] == []
    assert list(verdicts.values()).count("equal") >= 18


@pytest.fixture(scope="module")
def drift(tmp_path_factory):
    return load_text(tmp_path_factory.mktemp("drift"), DRIFT + CARDS)


def test_the_compiled_operating_point_has_ngspices_currents_and_capacitances(drift):
    volts = VOLTS[:4]
    point = jaxmos.operating_point(drift, DEVICE, bias_of(volts))
    theirs = their_currents(DRIFT + CARDS, [(4, "n w=10u l=2u")], volts, record=True)[0]
    assert excess(np.stack([point.id, point.ig, point.is_, point.ib], -1), theirs) < 1
    theirs = their_capacitances(DRIFT + CARDS, (4, "n w=10u l=2u"), volts, record=True)
    np.testing.assert_allclose(point.c[0], theirs, rtol=1e-3, atol=1e-19)


@pytest.mark.parametrize("name", ["package", "stack"])
def test_an_inductor_and_a_free_node_give_ngspices_capacitances(tmp_path, name):
    ours = our_capacitances(load_text(tmp_path, CIRCUITS[name]), DEVICE, bias_of(VOLTS[:2]))[0]
    theirs = their_capacitances(CIRCUITS[name], (4, "n w=10u l=2u"), VOLTS[:2], record=True)
    np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-19)


def test_bias_dependent_resistances_give_ngspices_capacitances(tmp_path):
    """As in SKY130's RF transistors: the series resistances and the channel's share of the gate's follow the bias."""
    card = "level=54 version=4.8 toxe=4n vth0=0.5 k1=0.5 k2=0 rdsmod=1 rdw=900 rsw=900 prwg=0.5 rgatemod=3 rshg=5"
    text, volts = wrapped(f"m0 d g s b rf w=w l=l\n.model rf nmos {card}"), [(1.8, 1.8, 0, -0.1), (0, 1.6, 1.2, -0.1)]
    ours = our_capacitances(load_text(tmp_path, text, "n"), Device(w=2e-6, l=0.15e-6), bias_of(volts))[0]
    np.testing.assert_allclose(ours, their_capacitances(text, (4, "n w=2u l=0.15u"), volts, record=True), atol=1e-21)


def test_analyses_take_a_composite(drift):
    bias = Bias(vg=2.0, vd=1.0)
    swept = jaxmos.analysis.sweep(drift, w=10e-6, l=2e-6, vg=2.0, vd=1.0, parameters={"drift": [2e-6, 4e-6]})["id"]
    assert swept.values == close([our_currents(drift.replace(drift=x), DEVICE, bias)[0] for x in (2e-6, 4e-6)])


def test_compiled_gradients_by_bias_size_and_parameters_equal_differences(drift):
    def current(x):
        model = drift.replace(drift=x[0] * 1e-6, kp=x[1] * 1e-4).shifted(vto=x[2])
        return jaxmos.drain_current(model, Device(w=x[3] * 1e-6, l=2e-6), Bias(vg=x[4], vd=x[5], temp_c=x[6]))

    at, both = np.array([3, 2, 0.1, 10, 2, 1.2, 60]), jax.jit(jax.value_and_grad(current))
    differences = [(both(at + step)[0] - both(at - step)[0]) / 2e-5 for step in 1e-5 * np.eye(7)]
    assert both(at)[1] == close(differences, 1e-6)


def test_a_subcircuits_own_parameter_is_set_at_loading_or_later(drift, tmp_path):
    theirs = their_currents(DRIFT + CARDS, [(4, "n w=10u l=2u drift=9u")], VOLTS, record=True)[0]
    loaded = load_text(tmp_path, DRIFT + CARDS, params={"drift": "9u"})
    for model in (loaded, drift.replace(DRIFT=9e-6), drift.shifted(drift=7e-6)):
        assert model.params["drift"] == close(9e-6) and excess(our_currents(model, DEVICE, bias_of(VOLTS)), theirs) < 1


def test_noise_equals_ngspices(tmp_path):
    text = wrapped("m1 d gi x b c w=w l=l\nm2 x gi si b c w=w l=l m=2\nrs si s 500 m=2\nrg g gi 1meg\nr1 d s 50k")
    # The source in series with the drain is a short, so a transresistance of one shows its current as a voltage.
    deck = f"noise\n{text}\nvd d 0 2\nvg g 0 1.8 ac 1\nx1 d g 0 0 n w=10u l=2u\nh1 out 0 vd 1\n{OPTIONS}\n.control\n"
    deck += (
        "set sqrnoise\nnoise v(out) vg dec 1 1meg 100meg\nsetplot noise1\nwrdata out.txt onoise_spectrum\n.endc\n.end"
    )
    frequency, theirs = ngspice.table(deck, record=True).T
    ours = jaxmos.noise(load_text(tmp_path, text), DEVICE, Bias(vg=1.8, vd=2.0), frequency)
    assert ours.id == close(theirs, 1e-4) and {"thermal", "m1.thermal", "rs.thermal"} <= ours.sources.keys()


def test_an_effect_wraps_the_main_transistor(tmp_path):
    text = wrapped(f"mdummy b b s b c w=w l=l\n{M0}\nr1 d s 10k")
    stressed = effects.Stress(load_text(tmp_path, text), stress_a1=0.2)
    channel = 250e-6 * (1 + 0.03 * 1.5)
    assert our_currents(stressed, DEVICE, Bias(vg=1.5, vd=1.5))[0] == close(1.2 * channel + 1.5 / 10e3)


def test_a_nanoohm_loses_no_digits(tmp_path):
    ours, plain = (
        our_currents(load_text(tmp_path, wrapped(body)), DEVICE, bias_of(VOLTS)) for body in (BEHIND + "r1 d di 1n", M0)
    )
    np.testing.assert_allclose(ours, plain, rtol=1e-8, atol=1e-20)


def test_one_transistor_keeps_its_own_path_and_like_ones_share_a_copy(tmp_path):
    alone = load_text(tmp_path, wrapped(f".if (l<1u)\n{M0} m=2\n.else\n{M0}\n.endif"))
    assert isinstance(instantiate(alone, DEVICE, 27.0), Instance)
    (members,) = instantiate(load_text(tmp_path, CIRCUITS["stack"]), DEVICE, 27.0).members
    assert sorted(members.names) == ["m1", "m2", "m3"]


def test_a_composite_gives_its_bin_and_moves_all_its_transistors(tmp_path):
    text = f".subckt n d g s b w=1u l=1u\nm0 d g s b k w=w l=l\nm1 d g s b k w=2u l=0.5u\n.ends\n{bins('k')}"
    model = load_text(tmp_path, text)
    chosen = model.shifted(vth0=0.1).bin(DEVICE)
    assert chosen.params["vth0"] == close(0.71) and chosen._parts[0].params["vth0"] == close(0.59)
    assert chosen.replace(tox=5e-9)._parts[0].params["tox"] == 5e-9
    assert model.problems(Device(w=1e-3, l=1e-6), 300.0)[0].startswith("In m0: w=0.001, l=1e-06 is outside every bin")


def test_each_instance_has_its_own_mismatch(tmp_path):
    inner = ".subckt one d g s b k=1\n.param dv=agauss(0,1m,1)\nm0 d g s b e w=1u l=1u\n.model e nmos vto={dv}\n.ends"
    model = load_text(tmp_path, wrapped("xa d g s b one\nxb d g s b one") + inner, "n")
    assert model.random_variables == ("mismatch:normal:xa.dv", "mismatch:normal:xb.dv")


def test_pins_can_be_tied_and_reordered(tmp_path):
    text, bias = wrapped(f"{M0}\nr1 iso s 1k\nr2 iso d 3k", "d g s b iso w=1u l=1u"), Bias(vg=1.5, vd=2.0)
    channel = our_currents(load_text(tmp_path, wrapped(M0)), DEVICE, bias)[0]
    for terminal, more in {"d": 2e-3, "s": 2 / 3e3, "g": 0.5 / 3e3, "open": 0.5e-3}.items():
        assert our_currents(load_text(tmp_path, text, pins={"iso": terminal}), DEVICE, bias)[0] == close(channel + more)
    numbered = wrapped("m0 2 1 3 4 c w=w l=l", "1 2 3 4 w=1u l=1u")
    with pytest.warns(JaxmosWarning, match="puts its transistor's gate on vd"):
        load_text(tmp_path, numbered)
    with pytest.warns(JaxmosWarning, match="first pins of 'n' are gate, drain, source, body"):
        named = load_text(tmp_path, wrapped(M0, "g d s b w=1u l=1u"))
    grounded = load_text(tmp_path, wrapped("m0 d g s 0 c w=w l=l", "d g s w=1u l=1u"), pins={"0": "b"})
    for model in (named, grounded, load_text(tmp_path, numbered, pins={"1": "g"})):
        assert our_currents(model, DEVICE, bias)[0] == channel


INNER = ".subckt inner d g s b w=1u l=1u\n" + M0 + "\n.ends\n"


@pytest.mark.parametrize(
    ("text", "inputs", "message"),
    [
        (wrapped("m0 d g s b c"), {}, r"fixes [wl] at 0\.0001"),
        (wrapped(M0, "d g s b w=1u l=1u m=1"), {"m": 2}, "ngspice 39 would not"),
        (wrapped(f"{M0} m=m", "d g s b w=1u l=1u m=4"), {}, "own default is m=4"),
        (wrapped("m0 d g s s c w=w l=l", "d g s w=1u l=1u"), {}, "no body pin"),
        (INNER + wrapped("x1 d g s b inner w={2*w} l={l+w}"), {}, "'w' in l is the called subcircuit's own"),
        (INNER + wrapped("x1 d g s b inner w=w l=l k=2"), {}, "takes no parameter 'k'"),
        (wrapped(f".if (l>1u)\n.param k=1\n.else\n.param k=2\n.endif\n{M0} m=k"), {}, "whichever branch holds"),
        (".option rshunt=1meg\n" + wrapped(M0), {}, "option 'rshunt' is ignored"),
        (".option gmin=1n\n" + wrapped(M0), {}, "gmin is ignored"),
        (".option reltol=1e-4 temp=85\n" + wrapped(M0), {}, "the Bias sets the temperature"),
        (wrapped(M0) + ".control\naltermod c vto=1\n.endc", {}, "'altermod c vto=1' is no part"),
        (".model n nmos w=1m l=1u", {}, "holds over the card's w=0.001"),
    ],
)
def test_what_would_surprise_brings_a_warning(tmp_path, text, inputs, message):
    with pytest.warns(JaxmosWarning, match=message):
        warn_of_inputs(load_text(tmp_path, text, "n"), Device(w=1e-5, l=2e-6, **inputs), Bias(vg=1, vd=1, vb=-1))


ERRORS = {
    wrapped(f"{M0}\nq1 d b s npn"): "line 3: 'q1' is a bipolar transistor that is not supported",
    wrapped(f"{M0}\ne1 d s g s 2"): "'e1' is a controlled source",
    wrapped(f"{M0}\nc1 g s c={{1f*v(g,s)}}"): "depends on a voltage",
    wrapped(f"{M0}\nr1 d s 1k ac=2k"): "'ac' on 'r1' is not supported",
    wrapped(f"{M0}\nr1 d s r={{1k+v(d)-2*v(s)}}"): "in value, the subcircuit uses the global node '0'",
    wrapped(f"{M0}\nr1 d s rm 1k\n.model rm res r=2"): "PSpice multiplies by this model's r",
    wrapped(f"{M0}\nr1 d s"): "'r1' has no value",
    wrapped(f"{M0}\nv1 d x pulse(0 1 0)"): "one steady value",
    wrapped(f"{M0}\nl1 d s 1n"): "'l1' shorts two pins",
    wrapped(f"{M0}\nc1 d 0 1f"): "global node '0'.*--pin 0=b",
    wrapped(f"{M0}\nr1 d s r={{1+v(typo,s)}}"): "node 'typo' has no steady path",
    wrapped("m0 d x s b c w=w l=l\nc1 g x 1p"): "node 'x' has no steady path",
    wrapped("m0 d g s c w=w l=l"): "3 nodes, and its model takes 4",
    wrapped(f"{M0} mulu0=0.9"): "'mulu0' is not supported by level1",
    wrapped(f".if (temper>50)\n{M0}\n.endif"): "may not depend on a voltage or on the temperature",
    wrapped("r1 d s 1k"): "holds no transistor",
    wrapped(M0, "d s"): "needs three different",
    wrapped("x1 d g s b n"): "call themselves",
    INNER + wrapped("x1 d g s inner"): "has 4 pins, and this line gives 3",
    wrapped(M0 + "".join(f"\nr{k} d s 1k" for k in range(300))): "more than 200 elements",
    wrapped(M0 + "".join(f"\nr{k} d x{k} 1k" for k in range(40))): "more than 30 internal nodes",
    wrapped(M0 + "".join(f"\n.if (w>{k}u)\n.endif" for k in range(1, 20))): "over 64 ways",
    ".model n ako:n nmos": "in a circle",
    ".model n ako:c pmos" + CARDS: "copies a model of its own type",
}


@pytest.mark.parametrize("text", ERRORS, ids=ERRORS.values())
def test_what_is_not_supported_is_named(tmp_path, text):
    with pytest.raises(JaxmosError, match=ERRORS[text]):
        load_text(tmp_path, text, "n")


def test_a_saved_composite_keeps_opening():
    saved = jaxmos.load(Path(__file__).parent / "saved" / "composite.json")
    theirs = their_currents(DRIFT + CARDS, [(4, "n w=10u l=2u drift=9u")], VOLTS, record=True)[0]
    assert excess(our_currents(saved.replace(drift=9e-6), DEVICE, bias_of(VOLTS)), theirs) < 1


def test_a_damaged_composite_gives_a_model_or_our_error(drift, tmp_path):
    jaxmos.save(drift, tmp_path / "a.json")
    saved, rng, refused = (tmp_path / "a.json").read_text(), np.random.default_rng(0), 0
    pieces = [
        *"(){}'=+,\n 0",
        "v(",
        ".if (l>1u)\n",
        ".endif\n",
        ".ends\n",
        "x1 d g s b n\n",
        " m=0 ",
        "ako:c ",
        "temper",
    ]
    for _ in range(300):
        content = json.loads(saved)
        node, text, start = content["circuit"], DRIFT + CARDS, rng.integers(len(DRIFT))
        while node and isinstance(node, dict | list):
            parent, key = node, list(node if isinstance(node, dict) else range(len(node)))[rng.integers(len(node))]
            node = parent[key] if rng.random() < 0.85 else None
        parent[key] = [None, "x\n.end", -1, [], {}, [1, ["+", 2]]][rng.integers(6)]
        text = text[:start] + rng.choice(pieces) + text[start + rng.integers(8) :]
        for damaged, file in ((json.dumps(content), "b.json"), (text, "b.lib")):
            try:
                with warnings.catch_warnings(action="ignore"):
                    assert "\n.end\n" not in spice_text(load_text(tmp_path, damaged, file=file))
            except JaxmosError:
                refused += 1
    assert 300 < refused < 600
