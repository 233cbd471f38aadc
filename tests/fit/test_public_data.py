"""Cards fitted to the public measurements, judged in ngspice."""

import numpy as np
import pandas as pd
import pytest

import fitting
import jaxmos
from support import ngspice
from support.paths import DATA
from support.remeasure import median_errors, simulated
from support.tolerance import close

pytestmark = [pytest.mark.shared, pytest.mark.ngspice]

SKY130 = DATA / "measured" / "sky130" / "nfet_01v8"
IHP_LIMITS = {"nmos": (1.3 * 4.3, 1.3 * 0.065), "pmos": (1.3 * 3.3, 1.3 * 0.040)}


def sky130(*sites):
    return [path for site in sites for path in sorted(SKY130.glob(f"*({site}_*.mdm"))]


def in_ngspice(result, transistors=""):
    """The card's median on and log errors, for the transistors whose names match. They must be the fit's own."""
    points = result.data.points
    points = points[(points["kind"] == "iv") & points["transistor"].str.match(transistors)]
    current = simulated(jaxmos.cards.spice_text(result.model), result.model.name, points)
    assert result.prediction["id"][points.index].to_numpy() == pytest.approx(current.to_numpy(), rel=1e-4, abs=1e-12)
    errors = median_errors(points, current, result.floor)
    own = result.errors[result.errors["transistor"].str.match(transistors)]
    assert own[["on", "log"]].median().tolist() == close(errors, 1e-3)
    return errors


def test_a_bsim3_card_has_the_reported_errors_in_ngspice():
    assert in_ngspice(fitting.fit("bsim3", fitting.read(sky130("8008_10_11"))))[0] < 1


def test_each_reference_transistor_alone():
    data = fitting.read(sky130("8008", "8392", "8701"))
    results = [
        fitting.fit("bsim4", data.select(data.points["transistor"] == name)) for name in set(data.points["transistor"])
    ]
    errors = pd.concat(result.errors for result in results)
    assert len(errors) == 19
    assert errors["on"].median() <= 0.7
    assert errors["log"].median() <= 0.007
    assert all(result.sound for result in results)


def test_one_card_for_the_reference_set():
    result = fitting.fit("bsim4", fitting.read(sky130("8008", "8392", "8701")))
    on, log = in_ngspice(result)
    assert on <= 2.0
    assert log <= 0.025
    assert result.sound


def test_the_whole_folder_loses_its_mislabelled_modules_and_beats_the_foundry_card():
    result = fitting.fit("bsim4", fitting.read(SKY130))
    modules, out = result.errors["transistor"].str[:4], result.errors["status"] == "excluded"
    assert out[modules.isin(["2602", "5290"])].all()
    assert not out[modules.isin(["8008", "8392", "8701"])].any()
    assert in_ngspice(result, "8008|8392|8701")[0] < 8.7


def ihp_folder(polarity):
    return DATA / "measured" / "ihp-sg13g2" / f"SG13_{polarity}Xm1Y3"


@pytest.fixture(scope="module")
def ihp():
    return {polarity: fitting.fit("bsim4", fitting.read(ihp_folder(polarity))) for polarity in IHP_LIMITS}


@pytest.mark.parametrize("polarity", IHP_LIMITS)
def test_one_card_for_four_temperatures_capacitances_and_diodes(ihp, polarity):
    result = ihp[polarity]
    assert (result.errors[["on", "log"]].median().to_numpy() <= IHP_LIMITS[polarity]).all()
    assert result.sound
    others = result.target_errors.set_index("target")
    assert np.sqrt(np.average(others["rms"]["cv"] ** 2, weights=others["points"]["cv"])) < 5
    assert others["rms"]["junction_cv"].max() < 5
    assert others["rms"]["junction_iv"].median() < 50
    assert others["rms"]["ig"].median() < 50


def test_ngspice_agrees_at_every_temperature(ihp):
    assert (ihp["pmos"].errors["transistor"] == "S548_2").sum() == 4
    in_ngspice(ihp["pmos"], "S548_2")


def test_ngspice_agrees_on_the_gate_capacitance(ihp):
    result = ihp["nmos"]
    points = result.data.points.join(result.prediction["capacitance"].rename("fitted"))
    point = points.query("high == 'g' and low == 'ds' and vg > 0.3").iloc[0]
    deck = f"""cv
{jaxmos.cards.spice_text(result.model)}
vg g 0 {point.vg}
vd d 0 0 ac 1
m1 d g d 0 nmos w={point.w} l={point.l} nf={point.nf} m={point.m}
.control
ac lin 1 1e3 1e3
wrdata out.txt imag(i(vg))
.endc
.end"""
    assert abs(ngspice.table(deck)[0, -1]) / (2e3 * np.pi) == close(point.fitted, 1e-3)


def test_a_ring_of_the_two_cards_oscillates_without_a_warning(ihp):
    layout = "l=0.13u ad=0.4p as=0.4p pd=4.4u ps=4.4u"
    stages = (
        f"mp{k} n{(k + 1) % 5} n{k} vdd vdd pmos w=2u {layout}\nmn{k} n{(k + 1) % 5} n{k} 0 0 nmos w=1u {layout}"
        for k in range(5)
    )
    cards = jaxmos.cards.spice_text([result.model for result in ihp.values()])
    control = (".ic v(n0)=0", ".control", "tran 2p 4n", "wrdata out.txt v(n0)", ".endc", ".end")
    table, printed = ngspice.run("\n".join(["ring", cards, "vdd vdd 0 1.2", *stages, *control]))
    late = table[table[:, 0] > 1e-9, 1]
    assert np.ptp(late) > 1.0
    assert 4 <= np.count_nonzero((late[:-1] < 0.6) & (late[1:] >= 0.6)) <= 40
    assert "warning" not in printed.lower()


@pytest.mark.parametrize("polarity", IHP_LIMITS)
def test_the_cards_are_sound_away_from_the_probes_too(ihp, polarity):
    random, sign = np.random.default_rng(0), ihp[polarity].model.sign
    w, l = np.exp(random.uniform(np.log([0.14e-6, 0.115e-6]), np.log(11e-6), (20_000, 2))).T
    vg, vd, vb, temp_c = random.uniform([0.2, 0.02, -1.3, -40], [1.45, 1.45, 0, 125], (20_000, 4)).T

    def current(dg=0.0, dd=0.0):
        bias = jaxmos.Bias(vg=sign * (vg + dg), vd=sign * (vd + dd), vb=sign * vb, temp_c=temp_c)
        return sign * np.asarray(jaxmos.drain_current(ihp[polarity].model, jaxmos.Device(w=w, l=l), bias))

    conducts = current() > 1e-8
    assert (current(dg=1e-3) > current())[conducts].all()
    assert (current(dd=1e-3) > current())[conducts].all()
