"""Fits where the usual guesses fail: noise, wrong estimates, the cold, no size, and shapes that no model has."""

import numpy as np
import pandas as pd
import pytest

import fitting
import jaxmos
from fitting._plan import job
from jaxmos import ConvergenceError, JaxmosError, JaxmosWarning
from jaxmos.models import Bsim4
from support import ngspice
from support.paths import DATA
from support.sweeps import current, run
from support.synthetic import TRUTH, Ekv, noisy, sweeps

VG = np.linspace(1.5, 3, 31)
LINE = 2.5e-5 * (VG - 0.725)  # vto = 0.7 V and kp = 1e-4 A/V²


def level1(amps, **options):
    return fitting.fit("level1", fitting.read({"vg": VG, "vd": 0.05, "id": amps}, w=10e-6, l=2e-6), **options)


def test_noise_or_a_wild_point_moves_a_fitted_threshold_little():
    wild = [LINE * (1 + off * (np.arange(31) == at)) for at in (0, 1, 15, 28, 29, 30) for off in (-0.03, 0.03)]
    scattered = [LINE * np.random.default_rng(seed).normal(1, 0.01, 31) for seed in range(15)]
    fitted = [level1(amps).model.params for amps in wild + scattered]
    assert max(abs(p.vto - 0.7) for p in fitted) < 0.05
    assert max(abs(p.kp / 1e-4 - 1) for p in fitted) < 0.05


@pytest.mark.parametrize("wrong", [{"vth": -1.5}, {"vth": 0.7, "kp": 2e-7}, {"vth": -0.5, "kp": 2e-6}])
def test_a_guessed_bound_gives_way_but_the_users_does_not(wrong, monkeypatch):
    estimates = job.starting_values
    monkeypatch.setattr(job, "starting_values", lambda *given: estimates(*given) | wrong)
    result = level1(LINE)
    assert (result.model.params.vto, result.model.params.kp) == pytest.approx((0.7, 1e-4), rel=0.03)
    assert any("widened" in note for note in result.notes)
    assert level1(LINE, bounds={"vto": (0.0, 0.5)}).model.params.vto <= 0.5


def test_a_part_of_unknown_size_gets_one_from_its_gain(tmp_path, capsys):
    table = sweeps(Ekv(**TRUTH), sizes=[(3e-2, 1e-6)]).drop(columns=["w", "l"])
    result = fitting.fit(Ekv, fitting.read(table))
    size = result.data.points.iloc[0]
    assert result.errors["on"].item() < 0.1
    assert result.model.params.kp * size.w / size.l == pytest.approx(TRUTH["kp"] * 3e4, rel=0.01)
    assert f"w={size.w * 1e6:g}u l={size.l * 1e6:g}u" in result.notes[0]
    # The sizes of two parts cannot both be unknown, and a fit of chosen parameters may not include the gain.
    two = fitting.read([table.assign(transistor=name) for name in "ab"])
    for data, options in ((two, {}), (fitting.read(table), {"free": ["vt0"]})):
        with pytest.raises(JaxmosError, match="width is not stated"):
            fitting.fit(Ekv, data, **options)
    pd.DataFrame({"vg": VG, "vd": 0.05, "id": 1e4 * LINE}).to_csv(tmp_path / "part.csv", index=False)
    status, _, told = run(capsys, "fit", tmp_path / "part.csv", "--model", "level1", "--out", tmp_path / "out")
    assert not status
    assert "W/L =" in told


def shaped(how):
    table = sweeps(Ekv(**TRUTH))
    vg, vd, amps = table["vg"], table["vd"], table["id"]
    if how == "slow traps":
        back = sweeps(Ekv(**TRUTH | {"vt0": 0.6}))[36::-1]
        return pd.concat([table[:37], back, table[37:]])
    changed = {
        "ambipolar": amps + 1e-4 * np.maximum(0.4 - vg, 0) * vd,
        "surface scattering": amps * np.where(vg > 1.2, np.exp(-2 * (vg - 1.2)), 1),
        "self-heating": amps / (1 + 4 * np.maximum(vd - 1.2, 0) ** 2),
        "Schottky": amps * np.where(np.arange(len(table)) < 74, 1, np.tanh(vd / 0.2)),
    }
    return table.assign(id=changed[how])


@pytest.mark.parametrize("how", ["ambipolar", "surface scattering", "self-heating", "Schottky", "slow traps"])
def test_a_shape_that_the_model_lacks_brings_a_warning_with_its_cause(how):
    with pytest.warns(JaxmosWarning) as caught:
        result = fitting.fit(Ekv, fitting.read(noisy(shaped(how)), polarity="nmos"), bounds={"clm": (0, 1)})
    assert any(how in str(warning.message) for warning in caught)
    assert any(how in note for note in result.notes)


@pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
def test_noise_and_wild_points_are_no_such_shape():
    table = noisy(sweeps(Ekv(**TRUTH)), relative=0.01, absolute=1e-8)
    table.loc[[2, 30, 100, 140], "id"] = [1e-5, 1e-6, 1e-6, 1e-6]
    assert not any("cannot describe" in note for note in fitting.fit(Ekv, fitting.read(table)).notes)


def cold():
    vd, vg = (axis.ravel() for axis in np.meshgrid([0.1, 1.8], np.arange(0, 1.81, 0.05), indexing="ij"))
    amps = current(vg, vd, w=2e-6, vth=0.7, swing=0.01) + 1e-12
    return fitting.read({"vg": vg, "vd": vd, "id": amps}, w=2e-6, l=1e-6, temp_c=-269)


@pytest.mark.ngspice
def test_a_bsim4_card_for_4_kelvin_runs_in_ngspice(tmp_path):
    result = fitting.fit("bsim4", cold())
    assert result.errors["on"].item() < 2
    assert result.errors["log"].item() < 0.1
    jaxmos.save(result.model, tmp_path / "cold.lib")
    circuit = f"vd d 0 1.8\nvg g 0 0\nm1 d g 0 0 {result.model.name} w=2u l=1u\n.temp -269\n{ngspice.TIGHT}"
    control = ".control\ndc vg 0 1.8 0.05\nwrdata out.txt -i(vd)\n.endc\n.end"
    simulated = ngspice.table(f"cold\n{(tmp_path / 'cold.lib').read_text()}\n{circuit}\n{control}")[:, 1]
    assert simulated == pytest.approx(result.prediction["id"][37:].to_numpy(), rel=1e-4, abs=1e-12)


def test_a_model_that_fails_in_the_cold_names_one_that_works():
    with pytest.raises(ConvergenceError, match=r"4\.15 K.*surface"):
        fitting.fit(Bsim4(tnom=-269.0), cold())


@pytest.mark.shared
@pytest.mark.filterwarnings("ignore::jaxmos.JaxmosWarning")
def test_a_transistor_measured_at_4_kelvin():
    errors = fitting.fit("surface", fitting.read(DATA / "measured" / "sky130-4k")).errors
    assert errors["on"].item() < 2.5
    assert errors["log"].item() < 0.12
