"""Seeded noise, and one wild point, on simulated curves: neither may steer a direct method or the start of a fit."""

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting._plan.inputs import checked_weights
from fitting._plan.job import make_job
from fitting._plan.planner import Choices, make_plan
from fitting.direct import doping, extract, junction, mobility, oxide, saturation, threshold
from fitting.recipes._recipe import recipe_for
from jaxmos._catalogue import KINDS, model_class
from support.closed_forms import COX, CV_COX, CV_VG, RSD_W, VT, current, deep_depletion, diode_curve, output_family

VG, VDS, REVERSE = np.arange(0, 3.001, 0.05), np.linspace(0, 4, 81), np.linspace(-5, 0.2, 53)
LINEAR, SATURATED = current(VG, 0.1), current(VG, 3.0)
CORNER = 1e-5 * np.maximum(VG - 0.75, 0) / (1 + 0.05 * np.maximum(VG - 0.75, 0))
CGC, CV = COX / (1 + np.exp((0.6 - VG) / 0.033)), deep_depletion()[0]
DIODE_VOLTS, DIODE = diode_curve(2e-15)
_, FAMILY, SUBSTRATE = output_family(VDS)
KNOWN = {"vds": 0.1, "squares": 1.0}

# A method, its curve, and how far nine of ten results may move: in volts, or with a % sign as a share.
METHODS = {
    "constant current": (lambda y: threshold.constant_current(VG, y, current=1e-7), LINEAR, 0.002),
    "extrapolation": (lambda y: threshold.linear_extrapolation(VG, y, vds=0.1), LINEAR, 0.015),
    "extrapolation, sharp": (lambda y: threshold.linear_extrapolation(VG, y, vds=0.1), CORNER, 0.01),
    "extrapolation, far": (lambda y: threshold.linear_extrapolation(VG[30:], y, vds=0.1), VG[30:] - 0.75, 0.04),
    "square root": (lambda y: threshold.square_root(VG, y), SATURATED, 0.01),
    "change of gm": (lambda y: threshold.peak_gm_change(VG, y), LINEAR, 0.04),
    "split threshold": (lambda y: threshold.split_cv(VG, y, COX - CGC), CGC, 0.002),
    "transresistance vth": (lambda y: mobility.transresistance(VG, y, vds=0.1).vth, LINEAR, 0.01),
    "transresistance beta %": (lambda y: mobility.transresistance(VG, y, vds=0.1).beta, CORNER, 0.03),
    "swing %": (lambda y: threshold.swing(VG, y, vth=0.6), LINEAR, 0.01),
    "resistance line %": (lambda y: mobility.resistance_line(VG, y, vds=0.1, vth=0.6).beta, LINEAR, 0.02),
    "Suciu-Johnston %": (lambda y: mobility.suciu_johnston(VG, y, vds=0.1, vth=0.6).beta, LINEAR, 0.02),
    "field effect %": (lambda y: mobility.field_effect(VG, y, cox=COX, **KNOWN).max(), LINEAR, 0.06),
    "effective %": (lambda y: np.nanmax(mobility.effective(VG, y, vth=0.6, cox=COX, **KNOWN)), LINEAR, 0.04),
    "split mobility %": (lambda y: np.nanmax(mobility.split_cv(VG, y, VG, CGC, **KNOWN)), LINEAR, 0.04),
    "conductance peak %": (lambda y: saturation.conductance_peak(VDS, y), FAMILY[-1], 0.2),
    "loci": (lambda y: saturation.substrate_current_loci([VDS] * 4, y, SUBSTRATE)[-1], FAMILY, 0.04),
    "McNutt-Sah %": (lambda y: oxide.mcnutt_sah(CV_VG, y), CV, 0.06),
    "closed form %": (lambda y: oxide.closed_form(CV_VG, y), CV, 0.01),
    "channel %": (lambda y: oxide.channel(VG, y), CGC, 0.04),
    "minimum %": (lambda y: doping.from_minimum(y.min(), cox=CV_COX), CV, 0.1),
    "profile %": (lambda y: np.median(doping.profile(CV_VG, y, cox=CV_COX).doping), CV, 0.02),
    "Ziegler %": (lambda y: np.median(doping.ziegler(CV_VG, y, cox=CV_COX).doping), CV, 0.02),
    "saturation current %": (lambda y: junction.diode(DIODE_VOLTS, y).saturation_current, DIODE, 0.06),
    "ideality %": (lambda y: junction.diode(DIODE_VOLTS, y).ideality, DIODE, 0.005),
    "diode resistance %": (lambda y: junction.diode(DIODE_VOLTS, y).resistance, DIODE, 0.16),
    "grading %": (lambda y: junction.capacitance(REVERSE, y).grading, (1 - REVERSE / 0.75) ** -0.4, 0.03),
}


def scattered(values, share, seed):
    return values * np.random.default_rng(seed).normal(1, share, np.shape(values))


@pytest.mark.parametrize("name", METHODS)
def test_a_method_withstands_noise_and_any_wild_point(name):
    method, curve, limit = METHODS[name]
    clean, count = method(curve), curve.shape[-1]
    limit *= abs(clean) if name.endswith("%") else 1
    moves = np.abs([method(scattered(curve, 0.005, seed)) - clean for seed in range(30)])
    assert np.count_nonzero(moves <= limit) >= 27
    places = {*range(0, count, count // 30), 1, 2, count - 3, count - 2, count - 1}
    wild = [curve * (1 + off * (np.arange(count) == at)) for at in places for off in (-0.03, 0.03)]
    assert np.abs([method(each) - clean for each in wild]).max() <= limit


def test_ricco_gives_nothing_rather_than_a_root_of_the_noise():
    found = np.array([oxide.ricco(CV_VG, scattered(CV, 0.005, seed)).cox for seed in range(10)])
    assert not (np.abs(found / CV_COX - 1) > 0.05).any()
    assert oxide.ricco(CV_VG, scattered(CV, 1e-5, 0)).cox == pytest.approx(CV_COX, rel=0.03)


def test_a_finely_stepped_curve_need_not_rise_at_every_step():
    vg, volts = np.arange(0, 1.5, 0.001), np.arange(0.2, 0.8, 0.0005)
    assert threshold.swing(vg, scattered(current(vg, 0.1), 0.02, 0), vth=0.6) == pytest.approx(0.076, rel=0.03)
    assert junction.diode(volts, scattered(1e-15 * np.exp(volts / VT), 0.02, 0)).ideality == pytest.approx(1, rel=0.02)


def test_the_table_is_right_for_a_noisy_curve_and_says_that_it_is_noisy():
    def found(amps):
        return extract(fitting.read({"vg": VG, "vd": 0.1, "id": amps}, w=1e-5, l=1e-5), tox=5e-9)

    tables = [found(scattered(CORNER, 0.01, seed)) for seed in range(10)]
    rows = pd.concat(table.transistors for table in tables)
    assert rows["vth_linear"].tolist() == pytest.approx([0.7] * 10, abs=0.01)
    assert rows["beta"].tolist() == pytest.approx([1e-4] * 10, rel=0.05)
    assert all("scatters by" in table.notes[-1] for table in tables)
    assert not found(CORNER).notes


def family(share, seed):
    vb, vd, vg = (axis.ravel() for axis in np.meshgrid([0, -1, -2], [0.05, 3.0], VG, indexing="ij"))
    sizes = [(10e-6, 10e-6), (10e-6, 1e-6), (10e-6, 0.3e-6), (0.5e-6, 10e-6)]
    table = pd.concat(
        pd.DataFrame({"vg": vg, "vd": vd, "vb": vb, "id": current(vg, vd, vb, w, l), "w": w, "l": l}) for w, l in sizes
    )
    return fitting.read(table.assign(id=scattered(table["id"], share, seed)))


@pytest.fixture(scope="module")
def families():
    return [family(0.0, 0), *(family(0.01, seed) for seed in range(2))]


def test_the_methods_for_a_process_withstand_noise(families):
    clean, *noisy = (extract(data, tox=5e-9) for data in families)
    for found in noisy:
        assert found.transistors["gamma"].tolist() == pytest.approx(clean.transistors["gamma"].tolist(), rel=0.15)
        assert found.transistors["dibl"].tolist() == pytest.approx(clean.transistors["dibl"].tolist(), rel=0.05)
        moves = (found.process["value"] - clean.process["value"]).abs().groupby(clean.process["quantity"]).max()
        assert moves[["delta_l", "delta_w"]].max() < 50e-9
        assert moves["rsd_w"] < 0.5 * RSD_W


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "diode"])
def test_noise_moves_no_start_and_no_bound_of_any_model(kind, families):
    model = model_class(kind)()

    def space(data):
        return make_plan(model, recipe_for(kind, None), make_job(model, data, checked_weights()).facts, Choices()).space

    def ends(own):
        """Each parameter's lower bound, start and upper bound."""
        start = dict(zip(own.names, own.theta(own.origin), strict=True))
        values = [np.array([v.low, start[v.name], v.high]) for v in own.variables]
        return np.array([np.log(each) if v.log else each for v, each in zip(own.variables, values, strict=True)])

    clean, *noisy = (ends(space(data)) for data in families)
    assert (np.abs(noisy - clean) < 0.05 * np.ptp(clean, axis=1, keepdims=True)).all()
