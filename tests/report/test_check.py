"""`fitting.check` and `jaxmos check`: each check with a card that breaks it, the errors, and the verdict."""

import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import fitting
import jaxmos
from fitting._cli import main
from fitting._report.sheets import plot_data
from jaxmos import JaxmosError, Parameter
from jaxmos._parameters import Values
from support.paths import DATA, ROOT
from support.remeasure import median_errors, simulated
from support.synthetic import TRUTH, Ekv, noisy
from support.tolerance import close

SAVED = ROOT / "tests" / "compatibility" / "saved" / "1" / "result"
RANGE = {"lengths": (1e-6, 10e-6), "widths": (1e-6, 10e-6)}
KNOBS = ("ripple", "shoulder", "hole", "cliff", "dent", "narrow", "leaky", "hot")


class Faulty(Ekv):
    """Sound, until one of its knobs is turned. They share one compiled function."""

    parameters = (*Ekv.parameters, *(Parameter(name, 0.0, bounds=(-1.0, 60.0)) for name in KNOBS))

    def channel_current(self, p, v):
        def hill(x, width):
            return jnp.exp(-((x / width) ** 2))

        short = (0.8e-6 / p.l) ** 20
        threshold = p.vt0 - p.cliff * short + p.dent * hill(jnp.log(p.l / 3e-6), 0.3)
        own = {name: getattr(p, name) for name in self.declared()} | {"w": p.w, "l": p.l, "temp_k": p.temp_k}
        own |= {"vt0": threshold, "clm": p.clm * (1 + p.leaky * short), "n": p.n - p.hot * (p.temp_k - 300) / 100}
        current = super().channel_current(Values(**own), v) * (1 + p.narrow * (0.8e-6 / p.w) ** 20)
        current *= 1 + p.ripple * hill(v.vgs - 1.2, 0.1)
        current *= jnp.exp(p.shoulder * jnp.tanh((v.vgs - 0.25) / 0.05))
        return current * jnp.where(p.hole * v.vds > 1.9, jnp.nan, 1.0)

    def cautions(self, device, temp_k):
        return ["The shift is large."] if self.params["shift"] > 0.05 else []


def faulty(**knobs):
    return Faulty(**dict.fromkeys((*KNOBS, "shift"), 0.0) | TRUTH | knobs)


def sweeps(model, sizes=((10e-6, 1e-6),), outputs=(0.6, 1.0, 1.4)):
    ramp = np.linspace(0, 1.8, 73)
    curves = [(ramp, 0.05), (ramp, 1.8), *((gate, ramp) for gate in outputs)]
    vg, vd = model.sign * np.hstack([np.broadcast_arrays(*curve) for curve in curves])
    return pd.concat(
        pd.DataFrame({"vg": vg, "vd": vd, "w": w, "l": l}).assign(
            id=np.asarray(jaxmos.drain_current(model, jaxmos.Device(w=w, l=l), jaxmos.Bias(vg=vg, vd=vd)))
        )
        for w, l in sizes
    )


@pytest.fixture(scope="module")
def data():
    return fitting.read(sweeps(faulty()), noise=1e-13)


@pytest.mark.parametrize(
    ("knobs", "checks"),
    [
        ({}, set()),
        ({"n": 1.01}, set()),
        ({"n": 0.9}, {"swing >= kT/q ln 10"}),
        ({"clm": -0.1}, {"gds > 0"}),
        ({"ripple": 0.05}, {"no kink in gm/Id"}),
        ({"ripple": 0.6}, {"no kink in gm/Id", "gm > 0"}),
        ({"shoulder": 0.3}, {"no bump in gm/Id"}),
        ({"cliff": 0.2}, {"smooth threshold"}),
        ({"dent": 0.18}, {"smooth threshold"}),
        ({"narrow": 0.6}, {"smooth current"}),
        ({"clm": 0.01, "leaky": 5.0}, {"smooth gain"}),
        ({"vt0": 3.0}, {"turns on"}),
        ({"hole": 1.0}, {"finite current"}),
        ({"shift": 0.1}, {"parameter limits"}),
    ],
    ids=lambda value: str(sorted(value) if isinstance(value, set) else value),
)
def test_each_check_has_a_card_that_breaks_it(knobs, checks):
    result = fitting.check(faulty(**knobs), **RANGE)
    assert set(result.soundness["check"]) == checks
    assert result.passed == result.sound == (not checks)


def test_a_fault_says_where_and_how_much():
    assert "It is 53.6 mV a decade" in fitting.check(faulty(n=0.9), **RANGE).soundness["detail"][0]
    assert fitting.check(faulty(cliff=0.2), **RANGE).soundness["l"].tolist() == close([0.8e-6] * 6)
    assert fitting.check(faulty(hot=0.6), **RANGE).sound
    assert set(fitting.check(faulty(hot=0.6), **RANGE, temperatures=(-40, 125)).soundness["temp_c"]) == {125.0}


def test_the_foot_of_a_square_law_is_no_swing():
    for vto in np.linspace(-0.1, 0.8, 40):
        assert fitting.check(jaxmos.models.Level1(vto=vto, kp=1e-4), lengths=(1e-6, 1e-6), widths=(1e-6, 1e-6)).sound


@pytest.mark.parametrize("knob", [{"n": 0.97}, {"cliff": 0.25}, {"narrow": 0.6}, {"leaky": 8.0}], ids=str)
def test_a_fit_repairs_what_the_data_leave_open(knob, tmp_path):
    """The data see none of these faults but the first, and the fit starts from them."""
    sizes, (name,) = [(1.05e-6, 1.05e-6), (10e-6, 1.05e-6), (10e-6, 10e-6)], knob
    start = faulty(**{key: value * (1 if key == "n" else 3) for key, value in knob.items()})
    table = noisy(sweeps(start, sizes), relative=0.1 if name == "n" else 0.02)
    recipe = 'format = 1\n[parameters]\nn = {bounds = [0.5, 2]}\n[[stage]]\nname = "all"\n'
    (tmp_path / "recipe.toml").write_text(recipe + 'free = ["kp", "vt0", "n", "cliff", "narrow", "leaky"]')
    data = fitting.read(table)
    assert not fitting.check(start, data, screen=False).sound
    result = fitting.fit(start, data, recipe=tmp_path / "recipe.toml", screen=False)
    assert result.stages["name"].iloc[-1] == "soundness"
    assert result.sound


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_the_errors_against_closed_forms(polarity):
    def errors(**changes):
        truth = Faulty(polarity, **faulty().given)
        return fitting.check(truth.replace(**changes), fitting.read(sweeps(truth), noise=1e-13)).errors.iloc[0]

    assert errors(vt0=0.44)["vth"] == close(20.0, 0.01)
    assert errors(n=1.45 * 1.1)["swing"] == close(10.0, 0.05)
    assert errors(kp=3.3e-4)[["on", "gds", "gain"]].tolist() == close([10.0, 10.0, 0.0], within=1e-6)
    # Id is proportional to 1 + clm·Vds, and the stretch that is scored lies around 0.55 × 1.8 V.
    doubled = errors(clm=0.16)
    assert doubled[["gds", "gain"]].tolist() == close([100.0, 100 * ((1 + 0.16 * 0.99) / (2 + 0.16 * 0.99) - 1)], 0.01)


def test_green_needs_every_error(data):
    assert fitting.check(faulty(), data).passed
    flat = faulty(clm=0.05, kp=3.07e-4)
    result = fitting.check(flat, data)
    assert result.sound and not result.passed
    assert [name for name, outcome in result.verdict.errors.items() if outcome == "failed"] == ["gds", "gain"]
    assert result.verdict.worst["error"] == "gain"
    assert fitting.check(flat, data, limits={"gds": 50, "gain": None}).passed


def test_an_error_that_is_no_number_does_not_pass(data):
    broken = fitting.check(faulty(hole=1.5), data)
    assert broken.errors["on"].isna().all() and broken.verdict.errors["on"] == "failed"
    never_off = fitting.check(faulty(vt0=-0.5), data)
    assert np.isinf(never_off.errors["vth"][0]) and never_off.verdict.errors["vth"] == "failed"
    transfers = fitting.check(faulty(), fitting.read(sweeps(faulty(), outputs=()), noise=1e-13))
    assert transfers.verdict.outcome == "incomplete" and not transfers.passed
    assert [reason[:4] for reason in transfers.verdict.reasons] == ["gds:", "gain"]


def test_the_report_plots_the_gain_that_is_scored():
    data = fitting.read(sweeps(faulty(), [(10e-6, 1e-6), (10e-6, 4e-6)]), noise=1e-13)
    result = fitting.check(faulty(clm=0.16), data)
    sheets = plot_data(result)["sheets"]
    assert [100 * (s["intrinsicGain"][1] / s["intrinsicGain"][0] - 1) for s in sheets] == close(
        list(result.errors["gain"])
    )
    assert [s["gdsPerWidth"][1] / s["gdsPerWidth"][0] for s in sheets] == close([2.0, 2.0], 0.01)


def test_an_earlier_result_gets_the_new_errors_from_its_points(data, tmp_path):
    result = fitting.fit(faulty(clm=0.16), data, free=["kp"])
    result.save(tmp_path, report=False)
    record = json.loads((tmp_path / "result.json").read_text())
    earlier = {name: record[name] for name in json.loads((SAVED / "result.json").read_text())}
    (tmp_path / "result.json").write_text(json.dumps(earlier))
    assert result.errors["gds"][0] > 50
    pd.testing.assert_frame_equal(fitting.FitResult.load(tmp_path).errors, result.errors, check_dtype=False)


def test_bad_input_is_named(data):
    for arguments, options, message in [
        ((Faulty("pmos"), data), {}, "data are NMOS"),
        ((data, faulty()), {}, "Dataset for the model"),
        ((faulty(vt0=[0.4, 0.5]),), {}, "array of values"),
        ((faulty(),), {"lengths": (0.15, 10)}, "in metres"),
        ((faulty(),), {"limits": {"gain": 5}}, "no measurements"),
        ((faulty(), data), {"limits": {"gian": 5}}, "gain"),
    ]:
        with pytest.raises(JaxmosError, match=message):
            fitting.check(*arguments, **options)


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code or 0


@pytest.mark.parametrize(("step", "status"), [(0.0, 0), (0.02, 1)])
def test_a_step_across_a_bin_edge(step, status, tmp_path, capsys):
    card = ".model n.{} nmos level=49 version=3.3 tox=7n k1=0.5 k2=0 vth0={} lmin={} lmax={} wmin=1u wmax={}\n"
    # Nothing serves long and wide devices, which is no fault.
    (tmp_path / "n.lib").write_text(
        card.format(0, 0.5, "1u", "3u", "20u") + card.format(1, 0.5 + step, "3u", "20u", "9u")
    )
    assert run("check", tmp_path / "n.lib", "--out", tmp_path) == status
    printed = capsys.readouterr()
    assert ("across l = 3e-06 m" in printed.err) == ("bin's edge: at 1 of" in printed.out) == bool(step)
    assert ("across l = 3e-06 m" in (tmp_path / "report.html").read_text()) == bool(step)


def test_the_card_carries_its_range_and_its_guesses_to_the_check(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth = jaxmos.models.Level1("pmos", vto=-0.5, kp=1e-4, **{"lambda": 0.05})
    sweeps(truth, [(10e-6, 2e-6)]).to_csv("p.csv", index=False)
    assert run("fit", "p.csv", "--model", "level1", "--out", "fit") == 0
    printed, card = capsys.readouterr().out, (tmp_path / "fit" / "model.lib").read_text()
    assert "guessed, since the data do not tell: tox=4e-09" in printed
    assert "* Guessed, since the data do not tell: tox=4e-09" in card
    assert "* Measured vgs: -1.8 to 0 V" in card
    result = fitting.FitResult.load("fit")
    assert "tox" in result.guessed
    for file in ("model.lib", "model.json"):
        assert fitting.check(f"fit/{file}").probed == result.measured
    assert run("check", "fit/model.lib") == 0
    assert not (tmp_path / "jaxmos-check").exists()
    assert run("check", "fit/model.lib", "p.csv", "--limit", "swing=off") == 0
    assert "level1 check" in (tmp_path / "jaxmos-check" / "report.html").read_text()
    assert run("check", "fit/model.lib", "p.csv", "--out", "fit") == run("check", "none.lib") == 2
    assert run("check", "fit/model.lib", "--l", "1u") == 2


@pytest.mark.shared
@pytest.mark.ngspice
def test_a_binned_library_scores_as_in_ngspice():
    card, name = DATA / "cards" / "sky130" / "tt.spice", "sky130_fd_pr__nfet_01v8"
    data = fitting.read(sorted((DATA / "measured" / "sky130" / "nfet_01v8").glob("*(8008_*.mdm")))
    theirs = simulated(f'.include "{card}"', name, data.points, letter="x", unit=1e-6)
    result = fitting.check(jaxmos.load(card, name), data)
    assert result.prediction["id"].to_numpy() == pytest.approx(theirs.to_numpy(), rel=1e-4, abs=1e-12)
    assert result.scores()["median"][:2].tolist() == close(median_errors(data.points, theirs, result.floor), 1e-3)
