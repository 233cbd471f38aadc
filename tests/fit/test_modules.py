"""Fits of Verilog-A modules: a researcher's own with no recipe, and the standard ones with theirs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
import jaxmos
from jaxmos import JaxmosError
from jaxmos._veriloga import read_modules
from support import osdi
from support.sweeps import run
from support.synthetic import TRUTH as EKV
from support.synthetic import Ekv, noisy, sweeps

TFT = Path(__file__).parent / "modules" / "oxide_tft.va"
TRUTH = {"vt": 2.3, "mu0": 4e-4, "gamma": 0.45, "ss": 0.18, "alpha": 0.7, "knee": 3.2, "lambda": 0.008, "rcw": 0.6}


@pytest.fixture(scope="module")
def table():
    """Simulated transfer and output curves of two lengths, with 0.5 % noise."""
    gate, drain = np.linspace(-2, 15, 86), np.linspace(0, 15, 31)
    vg = np.concatenate([gate, gate, np.repeat([6.0, 10.0, 15.0], 31)])
    vd = np.concatenate([np.repeat([0.1, 10.0], 86), np.tile(drain, 3)])
    both = pd.concat([pd.DataFrame({"vg": vg, "vd": vd, "w": 1e-4, "l": l}) for l in (5e-6, 4e-5)], ignore_index=True)
    device, bias = jaxmos.Device(w=1e-4, l=both["l"].values), jaxmos.Bias(vg=both["vg"].values, vd=both["vd"].values)
    model = read_modules(TFT)["oxide_tft"](**TRUTH)
    return noisy(both.assign(id=np.asarray(jaxmos.drain_current(model, device, bias))), absolute=1e-13)


def test_a_module_with_no_recipe_recovers_its_parameters(table, tmp_path, capsys):
    table.to_csv(tmp_path / "tft.csv", index=False)
    status, _, told = run(capsys, "fit", tmp_path / "tft.csv", "--model", TFT, "--out", tmp_path / "out")
    assert not status, told
    result = fitting.FitResult.load(tmp_path / "out")
    # The oxide does what the mobility does, and the noise and the nominal temperature are not in the currents.
    assert {name: float(value) for name, value in result.model.given.items()} == pytest.approx(TRUTH, rel=0.03)
    assert result.errors["on"].max() < 0.6


def test_the_users_choices_hold_for_a_module(table):
    module, data = read_modules(TFT)["oxide_tft"], fitting.read(table)
    # Both of these lie beyond the bounds that are first guessed, and one range is endless at both ends.
    start = module(**TRUTH | {"vt": 0.0, "mu0": 4e-6})
    fitted = fitting.fit(start, data, free=["VT", "MU0"]).model.params
    assert (fitted.vt, fitted.mu0) == pytest.approx((2.3, 4e-4), rel=0.01)
    with pytest.raises(JaxmosError, match="no real parameter left"):
        fitting.fit(TFT, data, fixed=list(module.declared()))


def test_a_file_of_two_modules_needs_a_name(table, tmp_path):
    (tmp_path / "two.va").write_text(TFT.read_text() + TFT.read_text().replace("oxide_tft", "other"))
    with pytest.raises(JaxmosError, match="oxide_tft, other"):
        fitting.fit(tmp_path / "two.va", fitting.read(table))


def in_ngspice(result, source, folder):
    """The saved card's drain currents at some of the fitted points, from OpenVAF, and the fit's own there."""
    result.save(folder, report=False)
    points = result.data.points[::7]
    sized = "w" in result.model.from_device
    ports = " ".join(f"{{1[{'dgsb'.index(t)}]}}" if t else "0" for t in result.model.terminals)
    lines = [f"n{{0}} {ports} {result.model.name} l={row.l}" + f" w={row.w}" * sized for row in points.itertuples()]
    volts = points[["vd", "vg", "vs", "vb"]].to_numpy()
    simulated = osdi.operating_points(source, (folder / "model.lib").read_text(), lines, volts)
    return simulated.i[:, 0], result.prediction["id"][::7].to_numpy()


@pytest.mark.osdi
@pytest.mark.parametrize(("name", "polarity"), [("psp", "nmos"), ("bsimcmg", "pmos")])
def test_a_standard_module_is_fitted_from_nothing_and_its_card_runs(name, polarity, tmp_path):
    data = fitting.read(noisy(sweeps(Ekv(polarity, **EKV), sizes=[(1e-6, 1e-7)])))
    result = fitting.fit(osdi.SOURCES[name], data)
    assert result.stages["name"][0] == "threshold and gain"
    assert result.errors["on"].item() < 1.5
    assert result.errors["log"].item() < 0.05
    theirs, ours = in_ngspice(result, osdi.SOURCES[name], tmp_path)
    assert theirs == pytest.approx(ours, rel=1e-4, abs=1e-12)
