"""Made-up files of the kinds that labs and simulators write, read through the command as a user would."""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
from jaxmos import JaxmosError
from support.sweeps import run

CASES = Path(__file__).with_name("cases")
S = "--w 20u --l 4u"
STEPPED = f"{S} --column V1=vg --column V2=vd --column I2=id"

# The options, the number of points, the largest current, and all values of some columns.
RIGHT = {
    "pmos-wide-source-at-supply": ("--vs 1 --w 1u --l 1u", 126, -4.23e-3, dict(polarity=["pmos"], vs=[1])),
    "name-4k-and-bias": ("", 74, 11.5e-6, dict(temp_c=[-269.15], vd=[0.1], vb=[-1.5, 0], transistor=["nfet_w2u_l1u"])),
    "footer-settings": ("", 37, -44e-6, dict(vd=[-0.4], w=[500e-6], l=[10e-6])),
    "steps-share-one-vd": (f"{S} --vd 0.1,0.2", 74, 24e-6, dict(vd=[0.1, 0.2])),
    "percent-comment-header": (
        "--w 100m --l 1u --column C=vd --column D=id --column H=vg",
        15,
        3.375,
        dict(temp_c=[25]),
    ),
    "corner-matrix": (S, 12, 72e-6, dict(vg=[0.5, 0.9, 1.3, 1.7], vd=[0.5, 1, 1.5])),
    "derived-file-needs": ("--w 1u --l 1u", 37, 12.5e-6, dict(vd=[0.1])),
    "unit-row-above-header": (S, 31, 89.58e-6, dict(vd=[0.1])),
    "group-labels": (f"{S} --vd 3", 62, 869.3e-6, dict(temp_c=[25, 125])),
    "stepped-channel-unnamed": (f"{STEPPED} --column V4=vb", 39, 89.58e-6, dict(vb=[-3, -1.5, 0])),
    "semicolon-and-tab": (f"{S} --vg 3 --column A=vd --column B=id", 13, 862.7e-6, dict(vg=[3])),
    "wide-power-device": ("--w 300000u --l 1u", 31, 2.031, dict(w=[0.3])),
    "step-named-after-source": (f"{S} --column v1=vd --column V2=vg", 39, 862.7e-6, dict(vg=[1, 2, 3])),
    "ngspice/ascii.raw": (S, 6, 122.5e-6, dict(vd=[0.1], vg=[0.5, 1, 1.5, 2, 2.5, 3])),
    "ngspice/binary.raw": (S, 6, 122.5e-6, dict(vd=[0.1], vg=[0.5, 1, 1.5, 2, 2.5, 3])),
    "ngspice/wrdata.txt": (f"{S} --column v-sweep=vg", 6, 122.5e-6, dict(vd=[0.1], vg=[0.5, 1, 1.5, 2, 2.5, 3])),
    "sentaurus/idvg.plt": (S, 13, 89.58e-6, dict(vd=[0.1])),
    "sentaurus": (S, 13, 89.58e-6, dict(vd=[0.1])),
}


def inspect(capsys, case, options=""):
    status, out, err = run(capsys, "inspect", CASES / case, *shlex.split(options))
    return status, out + err


def points_of(capsys, case, options):
    status, out, err = run(capsys, "inspect", CASES / case, "--full", *shlex.split(options))
    assert status == 0, err
    assert "fit needs" not in err
    return pd.read_csv(io.StringIO(out))


@pytest.mark.parametrize("case", RIGHT)
def test_the_right_points(capsys, case):
    options, count, largest, values = RIGHT[case]
    points = points_of(capsys, case, options)
    assert len(points) == count
    assert points["id"][points["id"].abs().idxmax()] == pytest.approx(largest, rel=2e-3 if largest < 0 else 2e-4)
    assert {name: sorted(set(points[name])) for name in values} == values


def test_spikes_on_a_conducting_transistor_are_not_noise():
    data = fitting.read(CASES / "spikes-become-noise", vd=-0.6, w="1000u", l="20u")
    assert 0 < data.points["noise"].max() < 6e-7  # The smallest current of the file.


@pytest.mark.parametrize("options", ["", "--signs reversed", "--signs magnitudes", "--polarity pmos"])
def test_a_source_at_the_supply_is_asked_for_and_never_gives_an_nmos(capsys, options):
    status, text = inspect(capsys, "pmos-wide-source-at-supply", options)
    assert status == 1
    assert "--vs 1" in text
    assert "--signs" not in text


@pytest.mark.parametrize("options", [S, f"{S} --vd 0.1"])
def test_two_steps_ask_for_two_voltages(capsys, options):
    _, text = inspect(capsys, "steps-share-one-vd", options)
    (need,) = (line for line in text.splitlines() if line.startswith("fit needs"))
    assert "two steps" in need
    assert "--vd 0.1,0.2" in need
    assert "doubt" not in text


def test_each_step_takes_its_own_voltage(capsys):
    largest = points_of(capsys, "steps-share-one-vd", f"{S} --vd 0.1,0.2").groupby("vd")["id"].max()
    assert largest.to_dict() == {0.1: 12.5e-6, 0.2: 24e-6}


def test_a_comment_is_no_header(capsys):
    _, text = inspect(capsys, "percent-comment-header")
    assert [line.split(":")[0].strip() for line in text.splitlines()[2:-1]] == list("ABCDEFGHIJK")
    assert "--column A=" in text


def test_a_matrix_has_its_rows_first(capsys):
    points = points_of(capsys, "corner-matrix", S).set_index(["vg", "vd"])["id"]
    assert (points[1.7, 0.5], points[0.5, 1.5]) == (4.75e-5, 1.1771e-7)


def test_a_derived_file_is_passed_over_and_not_needed(capsys):
    _, text = inspect(capsys, "derived-file-needs", "--w 1u --l 1u")
    assert any("Passed over" in line and "gm.txt" in line for line in text.splitlines())
    assert [line for line in text.splitlines() if "fit needs" in line] == ["fit needs nothing more."]


def test_each_group_takes_the_temperature_above_it(capsys):
    groups = points_of(capsys, "group-labels", f"{S} --vd 3").groupby("temp_c")["id"]
    assert groups.size().tolist() == [31, 31]
    np.testing.assert_allclose(groups.max(), [869.3e-6, 613.4e-6], rtol=1e-4)


def test_an_unnamed_step_stops_a_fit_with_a_question(capsys, tmp_path):
    assert "--column V4=vb" in inspect(capsys, "stepped-channel-unnamed", STEPPED)[1]
    arguments = "fit", CASES / "stepped-channel-unnamed", "--model", "level1", "--out", tmp_path / "out"
    status, _, err = run(capsys, *arguments, *STEPPED.split())
    assert status == 1
    assert "3 steps of V4" in err
    data = fitting.read(CASES / "stepped-channel-unnamed", w=1e-6, l=1e-6, columns=dict(V1="vg", V2="vd", I2="id"))
    with pytest.raises(JaxmosError, match="V4"):
        fitting.fit("level1", data)
    assert data.select("curve == 0").needs == ()


@pytest.mark.parametrize(
    ("case", "options", "advice"),
    [
        ("step-named-after-source", f"{S} --column v1=vd", "--column V2=vg"),
        ("step-named-after-source", S, "--column 'v1="),
        ("ngspice/wrdata.txt", S, "--column v-sweep=vg"),
    ],
)
def test_the_advice_names_the_files_own_column(capsys, case, options, advice):
    assert advice in inspect(capsys, case, options)[1]
