"""Saved results, and the command that makes them."""

import json

import pandas as pd
import pytest

import fitting
import jaxmos
from fitting import FitResult
from fitting._cli import main
from fitting._solve.stages import Runner
from jaxmos import JaxmosError
from jaxmos.models import Level1
from support.synthetic import Ekv, measured, noisy, sweeps
from support.tolerance import close

CARD = {"vto": 0.5, "kp": 2e-4, "lambda": 0.05}
ONLY = ["--free", ",".join(CARD)]


@pytest.fixture(scope="module")
def result():
    return fitting.fit(Ekv, measured(), fixed=["n"])


@pytest.fixture
def csv(tmp_path):
    noisy(sweeps(Level1(**CARD)), relative=1e-3).to_csv(tmp_path / "sweeps.csv", index=False)
    return str(tmp_path / "sweeps.csv")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_saved_result_opens_again_whole(result, tmp_path):
    written = {path.name for path in result.save(tmp_path)}
    assert written == {"model.json", "model.va", "example.cir", "report.html", "result.json", "points.npz"}
    opened = FitResult.load(tmp_path)
    assert opened.screening["excluded"].dtype == bool
    assert opened.model.given == result.model.given
    assert (opened.defaults, opened.notes, opened.floor) == (result.defaults, result.notes, result.floor)
    for name in (
        "errors",
        "uncertainty",
        "covariance",
        "prediction",
        "stages",
        "target_errors",
        "screening",
        "soundness",
    ):
        pd.testing.assert_frame_equal(
            getattr(opened, name), getattr(result, name), check_dtype=False, check_index_type=False
        )
    assert fitting.fit(Ekv, opened.data, fixed=["n"]).model.given == result.model.given


def test_a_newer_or_damaged_result_is_refused(result, tmp_path):
    result.save(tmp_path, report=False)
    record = json.loads((tmp_path / "result.json").read_text())
    for text, message in ((json.dumps(record | {"format": 2}), "Upgrade jaxmos"), ("{", "no readable fit result")):
        (tmp_path / "result.json").write_text(text)
        with pytest.raises(JaxmosError, match=message):
            FitResult.load(tmp_path)


def test_a_save_that_fails_leaves_the_earlier_result_as_it_was(result, tmp_path, monkeypatch):
    fitting.fit(Ekv, measured(seed=1)).save(tmp_path)
    before = contents(tmp_path)

    def disk_full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr("numpy.savez_compressed", disk_full)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path)
    assert contents(tmp_path) == before


def test_the_command_writes_a_card_and_refines_one(csv, tmp_path, capsys):
    main_exits(0, "fit", csv, "--model", "level1", "--out", tmp_path / "a", *ONLY, "--name", "nch", "--fix", "phi=0.7")
    assert "median of 1 fitted: on 0.1" in capsys.readouterr().out
    card = jaxmos.load(tmp_path / "a" / "model.lib")
    assert card.name == "nch"
    assert [card.params[name] for name in (*CARD, "phi")] == close([*CARD.values(), 0.7], 0.01)
    assert set(contents(tmp_path / "a")) == {"model.json", "model.lib", "report.html", "result.json", "points.npz"}

    options = (*ONLY, "--bound", "vto=520m:1", "--weight", "gds=0.1")
    main_exits(0, "fit", csv, "--start", tmp_path / "a" / "model.lib", "--out", tmp_path / "b", *options)
    refined = jaxmos.load(tmp_path / "b" / "model.lib")
    assert (refined.name, refined.params["phi"], refined.params["vto"]) == ("nch", 0.7, close(0.52))


def test_an_interrupted_command_saves_its_last_stage_but_not_over_a_finished_fit(csv, tmp_path, monkeypatch):
    arguments, run = ("fit", csv, "--model", "level1", *ONLY, "--out"), Runner.run
    main_exits(0, *arguments, tmp_path / "done")
    before = contents(tmp_path / "done")

    def stop_in_the_second(self, *stage):
        if self.history:
            raise KeyboardInterrupt
        run(self, *stage)

    monkeypatch.setattr(Runner, "run", stop_in_the_second)
    for folder, saved in (("new", "new"), ("done", "done/interrupted")):
        main_exits(130, *arguments, tmp_path / folder)
        assert FitResult.load(tmp_path / saved).interrupted
    assert contents(tmp_path / "done") == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--model KIND"),
        (["--model", "bsim"], "Did you mean 'bsim"),
        (["--model", "level1", "--free", "vtx"], "no parameter 'vtx'"),
        (["--model", "level1", "--bound", "vto=1"], "NAME=LOW:HIGH"),
        (["--model", "level1", "--weight", "gm"], "is not a number"),
        (["--model", "level1", "--w", "0"], "w=0 is not possible"),
        (["--start", "{pmos}"], "data are NMOS"),
        (["--start", "{pmos}", "--model", "bsim4"], "holds a level1 model"),
        (["--model", "level1", "--out", "{pmos}/x"], "is a file"),
    ],
)
def test_bad_input_ends_the_command_with_one_line(csv, tmp_path, capsys, options, message):
    jaxmos.save(Level1("pmos"), tmp_path / "p.lib")
    main_exits(1, "fit", csv, "--out", tmp_path / "out", *(word.format(pmos=tmp_path / "p.lib") for word in options))
    errors = [line for line in capsys.readouterr().err.splitlines() if not line.startswith("note:")]
    assert len(errors) == 1
    assert message in errors[0]
    assert not (tmp_path / "out").exists()


def test_a_printed_recipe_can_be_given_back(tmp_path, capsys):
    main_exits(0, "recipe", "generic")
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out.replace('"final"', '"mine"'))
    assert fitting.fit(Ekv, measured(), recipe=tmp_path / "mine.toml").stages["name"].tolist() == ["rough", "mine"]


def main_exits(status, *arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    assert (ended.value.code or 0) == status
