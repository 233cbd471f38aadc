"""Each C-V and diode method recovers the value that simulated curves were made with."""

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.direct import doping, extract, junction, oxide
from fitting.direct._starts import starting_values
from support.closed_forms import CV_COX, CV_DOPING, CV_VG, DEBYE, SILICON, VFB, VT, Q, deep_depletion, diode_curve


def near(value, rel=0.0, abs=0.0):
    return pytest.approx(value, rel=rel, abs=abs)


CURVE, _ = deep_depletion()


def test_oxide_capacitance_from_a_curve_that_does_not_reach_it():
    assert CURVE.max() < 0.985 * CV_COX
    assert oxide.mcnutt_sah(CV_VG, CURVE) == near(CV_COX, rel=3e-3)
    assert oxide.closed_form(CV_VG, CURVE) == near(CV_COX, rel=3e-3)


def test_ricco():
    found = oxide.ricco(CV_VG, CURVE)
    assert found.cox == near(CV_COX, rel=0.02)
    assert found.vfb == near(VFB, abs=0.01)
    assert found.silicon == near(SILICON / DEBYE, rel=0.05)


def test_doping_from_the_minimum():
    depth = np.sqrt(4 * SILICON * VT * np.log(CV_DOPING / 1.47e16) / (Q * CV_DOPING))
    assert doping.from_minimum(1 / (1 / CV_COX + depth / SILICON), cox=CV_COX) == near(CV_DOPING, rel=0.005)


def test_a_graded_profile():
    depth = np.linspace(1e-12, 4e-7, 4000)
    true = CV_DOPING * (1 + depth / 2e-7)
    charge, bending = (
        Q * CV_DOPING * (depth + depth**2 / 4e-7),
        Q * CV_DOPING / SILICON * (depth**2 / 2 + depth**3 / 6e-7),
    )
    found = doping.profile(bending + charge / CV_COX, 1 / (1 / CV_COX + depth / SILICON), cox=CV_COX)
    inside = (found.depth > 5e-8) & (found.depth < 3.5e-7)
    assert inside.sum() > 2000
    assert found.doping[inside] == near(np.interp(found.depth[inside], depth, true), rel=0.005)


def test_traps_are_corrected_with_a_low_frequency_curve():
    high, low = deep_depletion(traps=0.3 * CV_COX)
    assert np.median(doping.profile(CV_VG, high, cox=CV_COX).doping) > 1.15 * CV_DOPING
    assert np.median(doping.profile(CV_VG, high, cox=CV_COX, low_frequency=low).doping) == near(CV_DOPING, rel=0.02)


def test_ziegler_holds_up_to_the_surface():
    found = doping.ziegler(CV_VG, CURVE, cox=CV_COX)
    assert found.depth.min() < DEBYE
    assert found.doping == near(np.full(len(found.doping), CV_DOPING), rel=0.02)


def test_doping_from_the_threshold():
    vsb, gamma = np.linspace(0, 3, 7), np.sqrt(2 * Q * SILICON * CV_DOPING) / CV_COX
    found = doping.from_threshold(vsb, gamma * np.sqrt(0.8 + vsb), cox=CV_COX)
    assert found.doping == near([CV_DOPING] * 5, rel=1e-6)
    assert found.depth == near(np.sqrt(2 * SILICON * (0.8 + vsb[1:-1]) / (Q * CV_DOPING)), rel=0.02)
    assert doping.from_body_factor(gamma, cox=CV_COX) == near(CV_DOPING, rel=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_capacitors_of_a_dataset(sign):
    overlap, stray, delta_l, delta_w = 3e-10, 2e-14, 0.08e-6, 0.2e-6
    channel, polarity = CV_COX / (1 + np.exp((0.7 - CV_VG) / 0.05)), "nmos" if sign > 0 else "pmos"
    tables = [{"vg": sign * CV_VG, "cgb": CURVE * 1e-8, "w": 1e-4, "l": 1e-4}]
    for w, l in ((1e-4, 0.5e-6), (2e-4, 0.5e-6), (2e-4, 2e-5), (2e-6, 2e-5)):
        cgc = channel * (w - delta_w) * (l - delta_l) + 2 * overlap * w + stray
        tables.append({"vg": sign * CV_VG, "cgc": cgc, "w": w, "l": l})
    data = fitting.read(tables, polarity=polarity)
    found = extract(data)
    plate, values = found.capacitors.iloc[0], found.process.set_index("quantity")["value"]
    assert (plate.cox_mcnutt, plate.cox_closed, plate.cox_ricco) == near([CV_COX] * 3, rel=0.02)
    assert (plate.doping_profile, plate.doping_ziegler) == near([CV_DOPING] * 2, rel=0.02)
    assert found.capacitors["cox_channel"][3] == near(CV_COX, rel=0.01)
    assert values[["overlap", "delta_l", "delta_w"]].tolist() == near([overlap, delta_l, delta_w], rel=0.01)
    assert starting_values(data)["tox"] == near(10e-9, rel=0.02)


def test_diode():
    volts, amps = diode_curve(2e-15)
    assert junction.diode(volts, amps) == near((2e-15, 1.1, 12.0), rel=0.01)
    assert junction.resistance_from_offset(volts, amps, saturation_current=2e-15, ideality=1.1) == near(12, rel=1e-3)
    noisy = amps + np.random.default_rng(0).normal(0, 1e-11, len(amps))
    assert junction.diode(volts, noisy, floor=1e-8).ideality == near(1.1, rel=0.01)


def test_junction_capacitance_with_and_without_stray():
    volts = np.linspace(-5, 0.2, 27)
    farads = 2e-12 / (1 - volts / 0.75) ** 0.4
    assert junction.capacitance(volts, farads)[:3] == near((2e-12, 0.75, 0.4), rel=1e-4)
    assert junction.capacitance(volts, farads + 3e-13, stray=None) == near((2e-12, 0.75, 0.4, 3e-13), rel=1e-3)


def test_junctions_of_a_dataset_are_split_into_area_and_perimeter():
    js, jsw, cj, cjsw, tables = 2e-7, 3e-13, 1e-3, 1e-10, []
    for name, ad, pd_ in (("square", 4e-8, 8e-4), ("comb", 1e-8, 2e-2)):
        volts, amps = diode_curve(js * ad + jsw * pd_)
        reverse, shape = np.linspace(0, 4, 21), {"device": name, "ad": ad, "pd": pd_}
        farads = (cj * ad + cjsw * pd_) / (1 + reverse / 0.75) ** 0.4
        tables.append(pd.DataFrame({"vd": -volts, "id": -amps, "kind": "junction_iv", **shape}))
        tables.append(pd.DataFrame({"vd": reverse, "cj": farads, **shape}))
    data = fitting.read(tables, polarity="nmos")
    found = extract(data)
    assert found.process["value"].tolist() == near([js, jsw, cj, cjsw], rel=0.01)
    assert found.junctions[["ideality", "rs", "rs_offset", "pb", "mj"]].iloc[1].tolist() == near(
        [1.1, 12, 12, 0.75, 0.4], rel=0.01
    )
    assert starting_values(data)["cj"] == near(cj, rel=0.01)
    assert np.isnan(junction.area_and_perimeter([1, 2], [1, 2], [1, 2])).all()
