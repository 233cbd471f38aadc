"""`fit --correct` on simulated data, whose truth is known."""

import contextlib
import io
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

import fitting
import jaxmos
from fitting import FitInterrupted, FitResult
from fitting._cli import main
from jaxmos import Bias, Device, JaxmosWarning
from jaxmos.effects import Corrected
from jaxmos.models import Level1
from support import osdi
from support.synthetic import noisy, sweeps
from support.tolerance import close

CARD = {"vto": -0.5, "kp": 2e-4, "lambda": 0.08}
SIZES = [(w * 1e-6, l * 1e-6) for w in (1, 3, 10) for l in (0.3, 0.6, 1.2, 2.5)]
FREE = dict(free=list(CARD), progress=False)


def truth(l):
    """Level 1 has one lambda for all lengths, so no card can follow this."""
    return Level1("pmos", **CARD | {"lambda": 0.08 * (1e-6 / l) ** 0.6})


def table(model_at):
    return noisy(
        pd.concat([sweeps(model_at(w, l), sizes=[(w, l)]) for w, l in SIZES], ignore_index=True), relative=2e-4
    )


def run(*arguments):
    with contextlib.redirect_stdout(printed := io.StringIO()), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    assert not ended.value.code, printed.getvalue()
    return printed.getvalue()


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """The command's folder, what it printed, and its data."""
    folder = tmp_path_factory.mktemp("corrected")
    table(lambda w, l: truth(l)).to_csv(csv := folder / "sweeps.csv", index=False)
    options = ("--model", "level1", "--free", ",".join(CARD), "--hold-out", "0.2", "--correct")
    return folder, run("fit", csv, *options, "--out", folder), fitting.read(csv)


def test_it_learns_what_the_model_lacks_even_at_a_size_never_measured(fitted):
    result = FitResult.load(fitted[0])
    assert isinstance(result.model, Corrected) and result.sound
    for status in ("fitted", "held out"):
        assert result.scores(status)["median"]["gds"] < 5 < 20 < result.plain.scores(status)["median"]["gds"]
    device, bias = Device(w=5e-6, l=0.42e-6), Bias(vg=-1.0, vd=-1.2)
    ours, plain, true = (
        jaxmos.operating_point(m, device, bias).gds for m in (result.model, result.plain.model, truth(0.42e-6))
    )
    assert ours == close(true, 0.05) and plain != close(true, 0.15)


def test_the_results_errors_are_those_of_the_saved_models(fitted):
    folder, _, data = fitted
    result = FitResult.load(folder)
    for own, file in ((result, "model.json"), (result, "model.va"), (result.plain, "model.lib")):
        checked = fitting.check(folder / file, data)
        np.testing.assert_allclose(checked.prediction["id"], own.prediction["id"], rtol=1e-6, atol=1e-13)
        np.testing.assert_allclose(checked.errors[["on", "gds"]], own.errors[["on", "gds"]], rtol=1e-4)
    assert "to which the card was fitted" in fitting.check(folder / "model.va").notes[0]
    assert "verdict: passed" in run("check", folder / "model.json")


def test_the_card_the_printout_and_the_report_tell_the_two_models_apart(fitted):
    folder, printed, _ = fitted
    result, card = FitResult.load(folder), (folder / "model.lib").read_text()
    plain, corrected = (own.scores("fitted")["median"]["gds"] for own in (result.plain, result))
    assert "LACKS the learned correction" in card and f"gds {plain:.3g} %" in card
    assert f"gds {corrected:.3g} %" in (folder / "model.va").read_text()
    assert re.search(rf"without it, fitted: .* gds {plain:.1f} %", printed)
    section = (folder / "report.html").read_text().partition('<section id="correction">')[2].partition("</section>")[0]
    assert f">{plain:.1f}<" in section and f">{corrected:.1f}<" in section
    assert f"{result.correction['highest']:.3g}" in section


def test_the_same_seed_gives_the_same_files(fitted, tmp_path):
    fitting.fit("level1", fitted[2], hold_out=0.2, correct=True, **FREE).save(tmp_path, report=False)
    for name in ("model.va", "model.json"):
        assert (tmp_path / name).read_bytes() == (fitted[0] / name).read_bytes()


@pytest.mark.osdi
def test_the_example_netlist_runs_and_prints_our_currents(fitted):
    folder = fitted[0]
    for command in re.findall(r"(?m)^\* {5}(.*)", netlist := (folder / "example.cir").read_text()):
        program, *words = command.split()
        done = subprocess.run(
            [osdi.ORACLES / "bin" / program, *words], cwd=folder, capture_output=True, text=True, check=True
        )
    vd, vg, amps = np.array(re.findall(r"(?m)^\d+\t(\S+)\s+(\S+)\s+(\S+)", done.stdout), float).T
    assert len(amps) == 84 and "w=1e-05 l=2.5e-06" in netlist
    ours = jaxmos.drain_current(jaxmos.load(folder / "model.json"), Device(w=1e-5, l=2.5e-6), Bias(vg=vg, vd=vd))
    np.testing.assert_allclose(amps, ours, rtol=2e-3, atol=1e-10)  # ngspice's default reltol is 1e-3


def test_the_test_of_a_correction_uses_cards_that_never_saw_its_sizes(fitted, monkeypatch):
    folds, data = [], fitted[2]
    monkeypatch.setattr("fitting._correct.choice.correct", lambda job, plain, own, *_: folds.extend(own) or plain)
    errors = fitting.fit("level1", data, hold_out=0.2, correct=True, **FREE).errors
    held, used = (list(errors["transistor"][errors["status"] == status]) for status in ("held out", "fitted"))
    assert sorted(name for fold in folds for name in fold.left_out) == sorted(used)
    for fold in folds:
        rest = data.select(~data.points["transistor"].isin([*held, *fold.left_out]))
        assert fold.model.params["lambda"] == close(fitting.fit("level1", rest, **FREE).model.params["lambda"], 1e-3)


def test_mismatch_and_noise_are_not_learned(tmp_path):
    rng = np.random.default_rng(0)

    def mismatched(w, l):
        vto, kp = rng.normal(size=2) * (8e-9, 2e-8) / np.sqrt(w * l)
        return Level1("pmos", **CARD | {"vto": CARD["vto"] + vto, "kp": CARD["kp"] * (1 + kp)})

    result = fitting.fit("level1", fitting.read(table(mismatched)), hold_out=0.2, correct=True, **FREE)
    assert type(result.model) is Level1 and result.plain is None
    assert "did not lower the error on sizes left out" in result.notes[-1]
    assert "model.va" in [path.name for path in result.save(tmp_path, report=False)]
    assert "LACKS" not in (tmp_path / "model.lib").read_text()


def test_a_refit_drops_the_old_correction_and_its_files(fitted, tmp_path):
    old = FitResult.load(fitted[0])
    old.save(tmp_path, report=False)
    result = fitting.fit(old.model, fitted[2], **FREE)
    assert type(result.model) is Level1 and "correction was dropped" in result.notes[0]
    result.save(tmp_path, report=False)
    assert not (tmp_path / "model.va").exists() and not (tmp_path / "example.cir").exists()


def test_a_users_own_module_in_the_folder_is_never_replaced(fitted, tmp_path):
    (tmp_path / "model.va").write_text("// mine\n")
    with pytest.warns(JaxmosWarning, match="would replace your own"):
        FitResult.load(fitted[0]).save(tmp_path, report=False)
    FitResult.load(fitted[0]).plain.save(tmp_path, report=False)
    assert (tmp_path / "model.va").read_text() == "// mine\n"


def test_too_few_sizes_or_ctrl_c_leave_the_finished_fit(fitted, monkeypatch):
    one = fitting.fit("level1", fitting.read(noisy(sweeps(truth(1e-6)))), correct=True, **FREE)
    assert "3 sizes or more" in one.notes[-1]

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("fitting._correct.choice.Trainer", stop)
    with pytest.raises(FitInterrupted) as stopped:
        fitting.fit("level1", fitted[2], hold_out=0.2, correct=True, **FREE)
    assert stopped.value.result.model.given == FitResult.load(fitted[0]).plain.model.given
