"""Libraries whose cards are for Verilog-A modules."""

import warnings

import numpy as np
import pytest

import jaxmos
from fitting._cli import main
from jaxmos import Bias, Device, JaxmosError, JaxmosWarning
from jaxmos.cards import spice_text
from support import osdi
from support.libraries import load_text, same_model
from support.paths import DATA
from support.subcircuits import bias_of, excess, our_currents
from support.tolerance import close

pytestmark = pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
SQUARE = """
`include "disciplines.vams"
module NAME(d, g, s, b);
    inout d, g, s, b; electrical d, g, s, b;
    (* type="instance" *) parameter real w = 1e-6, l = 1e-6, nf = 1, mult = 1 from (0:inf), shift = 0;
    parameter integer type = 1;
    parameter real kp = 1e-4, vt = 0.5, version = 2.1;
    analog I(d, s) <+ type * mult * kp * w / l * pow(max(type * V(g, s) - vt - shift, 0), 2) * (1 + (nf - 1) / 100);
endmodule
"""
LIBRARY = """
.subckt fet d g s b w=1u l=1u ng=1 m=1
.if (ng > 1)
n1 d g s b core w=w l=l nf=ng mult=m shift={agauss(0.1, 1n/sqrt(w*l), 1)}
.else
n1 d g s b core w=w l=l nf=ng mult=m shift=0
.endif
.model core square type=-1 kp=200u
.ends
.subckt loaded d g s b w=1u l=1u
x1 d g si b fet w=w l=l m=1
rs si s 1k
.ends
"""
DEVICE, ON = Device(w=4e-6, l=2e-6), Bias(vg=-1.5, vd=-1.0)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "square.va").write_text(SQUARE.replace("NAME", "square"))
    return tmp_path / "square.va"


def test_a_module_loads_with_its_defaults_and_returns_from_a_card_and_from_json(source, tmp_path):
    assert jaxmos.load(source).params["kp"] == 1e-4
    model = jaxmos.load(source, params={"vt": "300m", "type": -1})
    assert jaxmos.drain_current(model, DEVICE, ON) == close(-2e-4 * 1.2**2)
    for file in ("a.lib", "a.json"):
        jaxmos.save(model, tmp_path / file)
    assert same_model(jaxmos.load(tmp_path / "a.lib", veriloga=source), model)
    source.unlink()
    assert same_model(jaxmos.load(tmp_path / "a.json"), model)


def test_an_instance_sets_the_modules_parameters_in_each_branch(source, tmp_path):
    model = load_text(tmp_path, LIBRARY, "fet", veriloga=source)
    assert (model.polarity, model.random_variables, model.layout.netlist) == ("pmos", ("mismatch:normal:shift",), None)
    for file in ("a.lib", "a.json"):
        jaxmos.save(model, tmp_path / file)
    device = Device(w=4e-6, l=2e-6, nf=[1, 2], m=3)
    for same in (model, jaxmos.load(tmp_path / "a.lib", veriloga=source), jaxmos.load(tmp_path / "a.json")):
        assert our_currents(same, device, bias_of([(-1, -1.5, 0, 0)] * 2))[0, :, 0] == close(
            [-1.2e-3, -1.2e-3 * 0.81 * 1.01]
        )


def test_a_module_sits_in_a_circuit(source, tmp_path):
    current = -jaxmos.drain_current(load_text(tmp_path, LIBRARY, "loaded", veriloga=source), DEVICE, ON)
    assert current == close(4e-4 * (1 - 1e3 * current) ** 2, 1e-10) and current > 1e-4


def test_a_level_finds_its_module_and_another_version_is_reported(tmp_path):
    (tmp_path / "cmg.va").write_text(SQUARE.replace("NAME", "bsimcmg_va"))
    card = ".model p pmos level=72 l=20n kp=1m version={}"
    assert load_text(tmp_path, card.format(2.1), veriloga=tmp_path / "cmg.va").polarity == "pmos"
    with pytest.warns(JaxmosWarning, match=r"written for version 107, and the module bsimcmg_va is version 2\.1"):
        load_text(tmp_path, card.format(107), veriloga=tmp_path / "cmg.va")


@pytest.mark.parametrize(("text", "needed"), [(LIBRARY, "'square'"), (".model fet nmos level=72", "BSIM-CMG")])
def test_without_the_source_the_error_names_the_model_and_the_option(tmp_path, text, needed):
    with pytest.raises(JaxmosError, match=f"Verilog-A module.*{needed}.*veriloga=FILE, or --veriloga FILE"):
        load_text(tmp_path, text, "fet")


def test_a_command_takes_the_source(source, tmp_path):
    (tmp_path / "a.lib").write_text(LIBRARY)
    options = f"--name fet --w 4u --l 2u --vg -1.5 --vd -1 --veriloga {source} --out {tmp_path / 'a.csv'}"
    with pytest.raises(SystemExit, match="0"):
        main(["sweep", str(tmp_path / "a.lib"), *options.split()])
    assert float((tmp_path / "a.csv").read_text().split(",")[-1]) == close(-4e-4)


VOLTS = np.array([(1.2, 1.2, 0, 0), (0.05, 0.9, 0, -0.4), (0.8, 0.2, 0, 0), (0, 1, 0.6, 0)])


@pytest.mark.shared
@pytest.mark.osdi
@pytest.mark.parametrize(("name", "section"), [("sg13_lv_nmos", "mos_ss"), ("sg13_lv_pmos", "mos_ff_mismatch")])
def test_ihp_equals_ngspice(name, section):
    """ngspice draws its own mismatch, so it is given the library that we write of our draw."""
    path, is_drawn = DATA / "cards" / "ihp-sg13g2" / "cornerMOSlv.lib", section.endswith("mismatch")
    model = jaxmos.load(path, name, section, veriloga=osdi.SOURCES["psp"], key=1 if is_drawn else None)
    fingers, volts = [1, 2, 3, 4], model.sign * VOLTS
    lines = [f"x{{}} {{}} {name} w=2u l=0.2u {'nf' if is_drawn else 'ng'}={count} m=2" for count in fingers]
    text = spice_text(model) if is_drawn else f'.lib "{path}" {section}'
    theirs = osdi.operating_points(osdi.SOURCES["psp"], text, lines, volts, 85).i
    assert excess(our_currents(model, Device(w=2e-6, l=0.2e-6, nf=fingers, m=2), bias_of(volts, [85]))[0], theirs) < 1


@pytest.mark.shared
@pytest.mark.osdi
def test_asap7_equals_ngspice_with_a_warning_of_its_version():
    path = DATA / "cards" / "asap7" / "7nm_TT_160803.pm"
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = jaxmos.load(path, "pmos_rvt", veriloga=osdi.SOURCES["bsimcmg"])
    assert any("written for version 107" in str(warning.message) for warning in caught)
    # ngspice knows a module's card only by the module's name.
    text = path.read_text().replace("pmos level = 72", f"{model.kind} type=-1").replace("nmos level = 72", model.kind)
    theirs = osdi.operating_points(osdi.SOURCES["bsimcmg"], text, ["n{} {} pmos_rvt l=21n nfin=3"] * 4, -0.6 * VOLTS).i
    assert excess(our_currents(model.replace(nfin=3), Device(w=1e-7, l=21e-9), bias_of(-0.6 * VOLTS))[0], theirs) < 1
