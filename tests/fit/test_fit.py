import numpy as np
import pytest

import fitting
import jaxmos
from fitting._result import FitInterrupted
from fitting._solve.stages import Runner
from jaxmos import JaxmosError
from support.compiles import counting_compiles
from support.synthetic import TRUTH, Ekv, measured, noisy, sweeps
from support.tolerance import close

SIZES = [(w * 1e-6, l * 1e-6) for w in (0.5, 1, 10) for l in (0.2, 0.4, 1, 3, 10)]


@pytest.fixture(scope="module")
def data():
    return measured()


def values(result, names=TRUTH):
    return [float(result.model.params[name]) for name in names]


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_a_users_model_is_fitted_with_no_recipe_and_no_start(polarity):
    result = fitting.fit(Ekv, measured(Ekv(polarity, **TRUTH), relative=1e-4))
    assert result.model.polarity == polarity
    assert values(result) == close(list(TRUTH.values()), 2e-3)
    assert result.sound
    assert result.stages["converged"].all()


def test_errors_follow_their_definition(data):
    result = fitting.fit(Ekv, data, free=["vt0", "kp"])
    model = np.asarray(jaxmos.drain_current(result.model, data.device, data.bias))
    current, biased = data.points["id"].to_numpy(), data.points["vd"].to_numpy() >= 0.01
    on, seen = biased & (current >= 0.1 * current.max()), biased & (current >= 1e-9)
    assert result.floor == 1e-9
    assert result.prediction["id"].to_numpy() == close(model, 1e-9)
    assert result.errors["on"][0] == close(100 * np.sqrt(np.mean((model[on] / current[on] - 1) ** 2)))
    assert result.errors["log"][0] == close(np.sqrt(np.mean(np.log10(model[seen] / current[seen]) ** 2)))


def test_the_user_chooses_parameters_and_bounds(data):
    result = fitting.fit(Ekv(n=1.5), data, fixed=["n"], bounds={"vt0": (0.45, 0.6)})
    assert values(result, ["n", "vt0"]) == close([1.5, 0.45])
    assert result.defaults == {"n": "fixed by the user"}
    assert result.uncertainty.index[result.uncertainty["on_bound"]].tolist() == ["vt0"]


def test_weights_trade_strong_against_weak_inversion(data):
    start, free = Ekv(**TRUTH | {"n": 1.2}), ["vt0", "kp"]
    on, log = (fitting.fit(start, data, free=free, weights={name: 100}).errors.iloc[0] for name in ("on", "id"))
    assert on["on"] < 0.5 * log["on"]
    assert log["log"] < 0.8 * on["log"]


def test_points_without_weight_have_no_say():
    table = noisy(sweeps(Ekv(**TRUTH)))
    table.loc[37:73, "id"] *= 1.3
    data = fitting.read(table)
    result = fitting.fit(Ekv, data, point_weights=1.0 * (data.points["curve"] != data.points["curve"][40]))
    assert values(result) == close(list(TRUTH.values()), 0.05)
    assert (~result.prediction["used"]).sum() == 37


def test_a_few_wild_points_do_not_move_the_fit():
    table = noisy(sweeps(Ekv(**TRUTH)))
    table.loc[[20, 31, 55, 66, 100], "id"] *= 0.2
    result = fitting.fit(Ekv, fitting.read(table), screen=False)
    assert values(result, ["vt0", "kp", "n"]) == close([0.42, 3e-4, 1.45], 0.01)


def test_noise_below_the_floor_is_not_chased():
    data = fitting.read(noisy(sweeps(Ekv(**TRUTH | {"vt0": 0.7})), relative=1e-3, absolute=2e-9))
    result = fitting.fit(Ekv, data)
    assert result.floor == 1e-7
    assert values(result, ["vt0", "n"]) == close([0.7, 1.45], 0.02)


def test_points_at_compliance_and_dead_devices_are_named_and_left_out():
    table = noisy(sweeps(Ekv(**TRUTH), sizes=[(1e-6, 1e-6), (2e-6, 1e-6), (1e-6, 2e-6)]))
    table["id"] = np.where(table["l"] > 1e-6, np.random.default_rng(1).normal(0, 1e-12, len(table)), table["id"])
    table["id"] = table["id"].clip(upper=2e-4)
    result = fitting.fit(Ekv, fitting.read(table))
    assert values(result) == close(list(TRUTH.values()), 0.05)
    assert sorted(result.errors["status"]) == ["excluded", "fitted", "fitted"]
    assert sorted(result.screening["excluded"]) == [False, True]
    assert not result.prediction["used"][table["id"] == 2e-4].any()


def test_size_terms_are_recovered_and_predict_the_sizes_held_out(tmp_path):
    (tmp_path / "r.toml").write_text('format = 1\n[[stage]]\nfree = ["all"]\nscale = ["vt0"]\n')
    terms = {"lvt0": -0.02, "wvt0": 0.03, "pvt0": 0.002}
    data = measured(Ekv(**TRUTH, **terms), sizes=SIZES, relative=1e-3)
    result = fitting.fit(Ekv, data, recipe=tmp_path / "r.toml", hold_out=0.2)
    assert values(result, terms) == close(list(terms.values()), 0.02)
    held = result.errors[result.errors["status"] == "held out"]
    assert len(held) == 3
    assert held["on"].max() < 0.15
    assert not result.prediction["used"][data.points["transistor"].isin(held["transistor"])].any()


def test_a_held_out_transistor_has_no_say():
    table = noisy(sweeps(Ekv(**TRUTH), sizes=SIZES[:2]))
    data, other = fitting.read(table), fitting.read(table.assign(id=table["id"] * np.where(table["l"] > 3e-7, 1.2, 1)))
    label = data.points["transistor"].iloc[-1]
    assert values(fitting.fit(Ekv, data, hold_out=[label])) == values(fitting.fit(Ekv, other, hold_out=[label]))


def test_the_same_seed_gives_the_same_model(data):
    assert values(fitting.fit(Ekv, data, seed=3, starts=5)) == values(fitting.fit(Ekv, data, seed=3, starts=5))


def test_new_values_stages_and_amounts_of_data_compile_nothing(data, tmp_path):
    (tmp_path / "r.toml").write_text('format = 1\n[[stage]]\nfree = ["kp"]\n[[stage]]\nfree = ["all"]\npoints = 50\n')
    longer = measured(sizes=SIZES[:3], steps=101)
    fitting.fit(Ekv, data)
    with counting_compiles() as compiles:
        fitting.fit(Ekv(vt0=0.3, theta=1.0), longer, recipe=tmp_path / "r.toml", bounds={"n": (1.1, 2.0)})
    assert not compiles


def test_an_interrupted_fit_keeps_its_last_finished_stage(data, tmp_path, monkeypatch):
    run = Runner.run

    def stop_in_the_second(self, *arguments):
        if self.history:
            raise KeyboardInterrupt
        run(self, *arguments)

    monkeypatch.setattr(Runner, "run", stop_in_the_second)
    with pytest.raises(FitInterrupted) as stopped:
        fitting.fit(Ekv, data, checkpoint=tmp_path / "stage.json")
    result = stopped.value.result
    assert result.interrupted
    assert result.stages["name"].tolist() == ["rough"]
    assert jaxmos.load(tmp_path / "stage.json").given == result.model.given
    assert result.errors["on"][0] < 1


def test_only_a_long_fit_shows_progress(data, capsys, monkeypatch):
    monkeypatch.setattr("fitting._solve.progress._QUIET_SECONDS", 1e9)
    fitting.fit(Ekv, data)
    monkeypatch.setattr("fitting._solve.progress._QUIET_SECONDS", 0.0)
    fitting.fit(Ekv, data, progress=False)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("fitting._solve.progress._REFRESH_SECONDS", {False: 0.0})
    fitting.fit(Ekv, data)
    assert "stage 2 of 2, final: step 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": ["vto"]}, "no parameter 'vto'. Did you mean 'vt0'"),
        ({"fixed": ["thetaa"]}, "no parameter 'thetaa'"),
        ({"free": ["shift"]}, "'shift' declares no bounds"),
        ({"free": []}, "Nothing is left to fit"),
        ({"bounds": {"vt0": (1.0, 0.0)}}, "rising order"),
        ({"bounds": {"vt0": 1.0}}, "two numbers"),
        ({"free": ["kp"], "bounds": {"vt0": (0, 1)}}, "not fitted"),
        ({"weights": {"gdss": 1}}, "Did you mean 'gds'"),
        ({"weights": {"id": -1}}, "not negative"),
        ({"weights": dict.fromkeys(["id", "on", "gm", "gds"], 0)}, "No stage has anything to fit"),
        ({"point_weights": [1, 2]}, "one for each point"),
        ({"optimiser": "adm"}, "Did you mean 'adam'"),
        ({"optimiser": [1]}, "no optimiser"),
        ({"steps": 0}, "at least 1"),
        ({"hold_out": 1.5}, "between 0 and 1"),
        ({"hold_out": 0.2}, "corner"),
        ({"hold_out": ["nobody"]}, "no transistor 'nobody'"),
        ({"floor": -1.0}, "above zero"),
        ({"floor": 1.0}, "No drain current reaches"),
        ({"recipe": "missing.toml"}, "no recipe"),
    ],
)
def test_bad_options_are_named(data, options, message):
    with pytest.raises(JaxmosError, match=message):
        fitting.fit(Ekv, data, **options)


def test_bad_models_and_data_are_named(data):
    dead = fitting.read(noisy(sweeps(Ekv()).assign(id=0.0)), polarity="nmos")
    for model, own, message in (
        (Ekv("pmos"), data, "data are NMOS, but model 'pmos' is PMOS"),
        ("bsim5", data, "no model 'bsim5'"),
        (data, Ekv, "for the data"),
        (Ekv(vt0=np.array([0.4, 0.5])), data, "array of values"),
        (Ekv, data.select("vd > 9"), "no points"),
        (Ekv, data.select("vd == 0"), "No point is left"),
        (Ekv, dead, "No point is left"),
    ):
        with pytest.raises(JaxmosError, match=message):
            fitting.fit(model, own)
