"""Cards and JSON out, and back in."""

import json
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxmos
from jaxmos import Device, JaxmosError, JaxmosWarning, effects, models
from jaxmos._catalogue import KINDS, model_class
from jaxmos.cards import spice_text
from jaxmos.models import Bsim3
from support import ngspice
from support.libraries import METRES, MICRONS, bins, deck, load_text, our_current, same_model, their_current
from support.tolerance import close
from support.toy import Toy

pytestmark = pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
SPICE_MODELS = {
    "bsim3": {"version": "3.2.4", "tox": 7e-9, "vth0": 0.5, "k1": 0.5, "k2": 0.01, "lu0": 1e-3, "capmod": 2},
    "bsim4": {"version": "4.6.2", "toxe": 3e-9, "vth0": 0.4, "k1": 0.5, "k2": 0.01, "mobmod": 1},
    "level1": {"vto": 0.5, "kp": 1e-4, "lambda": 0.02},
    "level2": {"vto": 0.5, "tox": 2e-8, "nsub": 1e16, "tpg": -1},
    "level3": {"vto": 0.5, "tox": 2e-8, "is": 1e-15},
    "level4": {"tox": 0.02, "vdd": 3, "vfb": -0.8, "phi": 0.7, "k1": 0.7, "muz": 500, "mus": 550, "n0": 1.4},
    "diode": {"is": 1e-15, "n": 1.1, "level": 3},
}


def reloaded(model, path):
    jaxmos.save(model, path)
    return jaxmos.load(path)


def libraries(folder):
    statistical = load_text(folder, METRES, None, "tt", file="foundry.lib", params={"mismatch": 1, "process": 1})
    scaled = load_text(folder, MICRONS)
    mixed = load_text(folder, f".option wnflag=0\n{bins('n', [0], 'mobmod=2 rsh=3')}\n{bins('n', [1])}")
    return scaled, mixed, statistical


@pytest.mark.parametrize("kind", KINDS)
def test_every_built_in_model_returns_from_json(tmp_path, kind):
    cls = model_class(kind)
    model = cls("pmos", name="ü\n", **{cls.parameters[0].name: [[0.1], [1 / 3]], cls.parameters[1].name: 1e-9 / 3})
    assert same_model(reloaded(model, tmp_path / "a.json"), model)


@pytest.mark.parametrize("kind", SPICE_MODELS)
def test_every_spice_model_returns_from_its_card(tmp_path, kind):
    model = model_class(kind)(name="Dut", **SPICE_MODELS[kind])
    assert same_model(reloaded(model, tmp_path / "a.lib"), model)


@pytest.mark.ngspice
@pytest.mark.parametrize("name", [None, "a b\n.control", "1e3", "gnd"])
@pytest.mark.parametrize("kind", SPICE_MODELS)
def test_ngspice_takes_a_card_without_a_warning(kind, name):
    text = spice_text(model_class(kind)(name=name, **SPICE_MODELS[kind]), comment="#echo Warning\n.end\rerror")
    written = next(line.split()[1] for line in text.splitlines() if line.startswith(".model"))
    circuit = deck(text, [f"m {written} w=5u l=2u pd=12u ps=12u"])
    table, printed = ngspice.run(
        circuit.replace(f"m0 d0 g 0 0 {written}", f"d0 d0 0 {written} area=1 ;") if kind == "diode" else circuit
    )
    assert table[0, 1] < -1e-9 and not any(word in printed.lower() for word in ("warning", "error", "unrecognized"))


@seeded
@given(
    st.text(),
    st.text(),
    st.dictionaries(st.sampled_from(list(Bsim3.declared())), st.floats(allow_nan=False, allow_infinity=False)),
)
def test_any_name_and_values_return_and_start_no_command(tmp_path_factory, name, comment, values):
    model, path = Bsim3("pmos", name=name, version="3.3", **values), tmp_path_factory.getbasetemp() / "random.lib"
    jaxmos.save({name: model}, path, comment=comment)
    starts = [line.split()[0] for line in path.read_text(encoding="utf-8").splitlines() if line]
    assert [word for word in starts if word not in "*+"] == [".lib", ".model", ".endl"]
    assert jaxmos.load(path).given == model.given
    assert same_model(reloaded(model, path.with_suffix(".json")), model)


def test_sections_give_our_currents_in_ngspice(tmp_path):
    nominal = load_text(tmp_path, MICRONS)
    corners = {"tt": [nominal, Bsim3("pmos")], "ff": [nominal.shifted(vth0=-0.04, u0=0.01), Bsim3("pmos")]}
    text = spice_text(corners)
    for section, (model, _) in corners.items():
        body = text.split(f".lib {section}\n")[1].split(".endl")[0]
        theirs = their_current(body, ["x fet w=1 l=1 m=2", "x fet w=8 l=0.5"])
        for ours in (model, load_text(tmp_path, text, "fet", section)):
            assert our_current(ours, w=[1e-6, 8e-6], l=[1e-6, 0.5e-6], m=[2, 1]) == close(theirs)


def test_a_sample_and_a_bin_give_our_currents_in_ngspice(tmp_path):
    statistical = libraries(tmp_path)[2]
    drawn = statistical._with_fields(draws=type(statistical.draws)(dict.fromkeys(statistical.random_variables, 1.5)))
    for model in (statistical, drawn, drawn.bin(Device(w=2e-6, l=2e-6)).replace(vth0=0.3)):
        theirs = their_current(spice_text(model), ["x fet w=2u l=2u m=2"])
        with pytest.warns(JaxmosWarning, match="m multiplies this whole subcircuit"):
            assert our_current(model, w=2e-6, l=2e-6, m=2) == close(theirs[0])


def test_libraries_return_whole(tmp_path):
    scaled, mixed, statistical = libraries(tmp_path)
    for model in (scaled, mixed):
        assert same_model(reloaded(model, tmp_path / "a.lib"), model)
    changed = statistical.sample(0, (3, 1)).shifted(vth0=[[0.1], [0.2], [0.3]]).replace(k1=0.6, capmod=1)
    for model in (scaled, mixed, statistical, changed, scaled.bin(Device(w=2e-6, l=2e-6))):
        assert same_model(reloaded(model, tmp_path / "a.json"), model)


def test_a_users_model_and_wrappers_return_from_json(tmp_path):
    wrapped = effects.Stress(effects.Traps(libraries(tmp_path)[0]))
    for model in (Toy(vt0=0.3), wrapped, effects.HotCarriers(Toy(), hot_ai=2.0)):
        assert same_model(reloaded(model, tmp_path / "a.json"), model)


def test_a_file_makes_nothing_be_imported(tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    jaxmos.save(Toy(), tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text().replace("support.toy", "theirs").replace('"Toy"', '"Theirs"')
    with pytest.raises(JaxmosError, match=r"needs the class 'Theirs' from 'theirs'. Import that"):
        load_text(tmp_path, text, file="a.json")
    assert "theirs" not in sys.modules


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "Upgrade jaxmos"),
        ("jaxmos-model", "other", "not a model that jaxmos saved"),
        ('"k1"', '"k11"', "Did you mean 'k1'"),
        ('"k1"', '"k2"', "given twice"),
        ("0.5", "NaN", "must be finite"),
        ("0.5", '"0.5"', "not a real number"),
        ('"polarity": "nmos",', "", "'polarity' is missing"),
        ('"parameters"', '"parameter"', "'parameter' is not known"),
        ("}\n}", "", "line .*cut short"),
        ("0.5", "[" * 100_000, "damaged"),
    ],
    ids=lambda text: text[:20],
)
def test_damaged_json_is_refused(tmp_path, old, new, message):
    jaxmos.save(Bsim3(k1=0.5, k2=0.0), tmp_path / "a.json")
    with pytest.raises(JaxmosError, match=message):
        load_text(tmp_path, (tmp_path / "a.json").read_text().replace(old, new), file="a.json")


def test_any_damage_to_a_saved_library_gives_a_model_or_our_error(tmp_path):
    jaxmos.save(libraries(tmp_path)[2], tmp_path / "a.json")
    text, rng, refused = (tmp_path / "a.json").read_text(), np.random.default_rng(0), 0
    for _ in range(200):
        content = node = json.loads(text)
        while node and isinstance(node, dict | list):
            parent, key = node, list(node if isinstance(node, dict) else range(len(node)))[rng.integers(len(node))]
            node = parent[key] if rng.random() < 0.85 else None
        parent[key] = [None, "x\n.end", -1, [], {}, [1, ["+", 2]]][rng.integers(6)]
        try:
            assert "\n.end\n" not in spice_text(load_text(tmp_path, json.dumps(content), file="b.json"))
        except JaxmosError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("model", "file", "message"),
    [
        (models.Surface(), "a.lib", "SPICE has no surface model"),
        (effects.Stress(Bsim3()), "a.lib", "Save it as .json"),
        (Bsim3(vth0=[0.1, 0.2]), "a.lib", "vth0 has 2 values"),
        ([Bsim3(name="a b"), Bsim3(name="A_b")], "a.lib", "its own name"),
        (Bsim3(noimod="1\n.end"), "a.lib", "cannot stand on a card"),
        ([Bsim3()], "a.json", "holds one model"),
    ],
)
def test_what_cannot_be_written_leaves_the_earlier_file(tmp_path, model, file, message):
    (tmp_path / file).write_text("earlier")
    with pytest.raises(JaxmosError, match=message):
        jaxmos.save(model, tmp_path / file)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
