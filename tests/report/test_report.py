"""The report: its tables, the points that it embeds, and what a browser draws from them."""

import base64
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting._cli.fit_output import print_result
from fitting._report import formats, render
from support.compiles import counting_compiles
from support.tolerance import close
from support.toy import Toy

NAME = '</script><img src=x onerror="alert(1)">_{a}&{{7*7}}'
SIZES = {NAME: (10e-6, 1e-6), "long": (10e-6, 4e-6), "narrow": (1e-6, 4e-6), "spare": (10e-6, 2e-6)}
KP, KNEE = 2e-4, 0.08
VOLTS = np.linspace(0.0, 1.8, 37)


def threshold(l, temp_c):
    return 0.5 - 2e-8 / l - 1e-4 * (temp_c - 27)


def current(w, l, temp_c, vg, vd):
    source, drain = (KNEE * np.logaddexp(0, (vg - threshold(l, temp_c) - end) / KNEE) for end in (0.0, vd))
    return 0.5 * KP * w / l * (source**2 - drain**2)


def pmos_sweeps():
    curves = [(VOLTS, 0.1), (VOLTS, 1.8), (1.0, VOLTS), (1.8, VOLTS)]
    for name, temp_c in [*((name, 27.0) for name in SIZES), (NAME, 85.0)]:
        w, l = SIZES[name]
        for vg, vd in curves:
            conditions = {"transistor": name, "w": w, "l": l, "temp_c": temp_c}
            yield pd.DataFrame({"vg": -vg, "vd": -vd, "id": -current(w, l, temp_c, vg, vd), **conditions})


@pytest.fixture(scope="module")
def result():
    data = fitting.read(pd.concat(pmos_sweeps()), polarity="pmos", noise=1e-12)
    fitted = fitting.fit(Toy, data, free=["vt0", "kp", "n"], hold_out=["spare"], progress=False)
    return replace(
        fitted, data=replace(data, points=data.points.assign(file=f"/home/me/{NAME.replace('/', '')}\udcff"))
    )


class Page(HTMLParser):
    """The tags, the visible text and the embedded data of a page."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.text, self.data, self.inside = [], "", None, None
        self.feed(source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.inside = dict(attributes).get("id", tag) if tag in ("script", "style") else None
        self.text += " " if tag in ("td", "figure", "text") else ""

    def handle_endtag(self, tag):
        self.inside = None

    def handle_data(self, data):
        if self.inside == "data":
            self.data = json.loads(data)
        elif self.inside is None:
            self.text += data


def sheet_of(page, name, temp_c=27.0):
    return next(sheet for sheet in page.data["sheets"] if (sheet["name"], sheet["temp_c"]) == (name, temp_c))


def test_it_compiles_nothing_and_fetches_nothing(result):
    with counting_compiles() as compiles:
        page = Page(render(result))
    assert not compiles
    assert not [tag for tag, attributes in page.tags if "src" in attributes or attributes.get("href", "#")[0] != "#"]


def test_names_stay_text_and_folders_stay_private(result):
    source = render(replace(result, notes=(f"About {NAME}",)))
    page = Page(source)
    assert f"About {NAME}" in page.text
    assert f"{NAME} 10 1 1 27" in page.text
    assert "img" not in dict(page.tags)
    assert "/home/me" not in source.encode().decode()


def test_the_embedded_points_are_the_measured_and_the_modelled_ones(result):
    sheet = sheet_of(Page(render(result)), "narrow")
    columns = {name: np.frombuffer(base64.b64decode(text), "<f4") for name, text in sheet["columns"].items()}
    rows = result.data.points["transistor"] == "narrow"
    assert columns["x"] == close(np.tile(-VOLTS, 4), 1e-6)
    assert columns["id"] == close(result.data.points["id"][rows].to_numpy(), 1e-6)
    assert columns["idModel"] == close(result.prediction["id"][rows].to_numpy(), 1e-6, within=1e-30)
    held = [(curve["swept"], curve.get("vg"), curve.get("vd")) for curve in sheet["curves"]]
    assert held == [("vg", None, -0.1), ("vg", None, -1.8), ("vd", -1.0, None), ("vd", -1.8, None)]


@pytest.mark.parametrize(("name", "temp_c"), [(NAME, 85.0), ("narrow", 27.0)], ids=["hot", "narrow"])
def test_threshold_and_saturation_current_against_the_closed_form(result, name, temp_c):
    sheet, (w, l) = sheet_of(Page(render(result)), name, temp_c), SIZES[name]
    overdrive = KNEE * np.log(np.expm1(np.sqrt(2 * 1e-7 / KP) / KNEE))
    assert sheet["vthHigh"][0] == close(threshold(l, temp_c) + overdrive, within=1e-3)
    assert sheet["vthHigh"][0] < sheet["vthLow"][0]
    assert sheet["idsat"][0] == close(current(w, l, temp_c, 1.8, 1.8) / w)
    assert sheet["idsat"][1] == close(sheet["idsat"][0], 0.1)


def test_every_finding_of_the_fit_is_printed(result):
    table = result.uncertainty.assign(on_bound=[True, False, False], determined=[False, False, True])
    doubtful = replace(
        result,
        uncertainty=table,
        inseparable=(("kp", "n"),),
        defaults={"theta": "needs has_cv and body_biases > 2"},
        screening=pd.DataFrame([{"transistor": "long", "reason": "It is dead.", "excluded": True}]),
        soundness=pd.DataFrame([{"check": "gds > 0", "w": 2e-6, "l": np.nan, "temp_c": 27.0, "detail": "It falls."}]),
        interrupted=True,
    )
    phrases = [
        "on a bound Threshold",
        "not determined",
        "kp with n",
        "needs gate C-V data and 3 body biases theta 0.1 1/V",
    ]
    phrases += ["long It is dead. left out", "gds > 0 2 – 27 It falls.", "was interrupted"]
    plain, text = Page(render(result)).text, Page(render(doubtful)).text
    assert [phrase for phrase in phrases if phrase not in text or phrase in plain] == []
    spare = result.errors.set_index("transistor").loc["spare"]
    assert f"Held out: 1 transistor{spare['on']:.2f} %" in plain
    assert f"spare 10 2 1 27 {spare['on']:.2f} {spare['log']:.4f}" in plain


def test_the_terminal_the_table_and_the_report_give_each_parameter_one_flag(result, capsys):
    flags = {"on_bound": [True, False, False], "frozen": [True, False, False], "determined": [False, False, True]}
    doubtful = replace(result, uncertainty=result.uncertainty.assign(**flags))
    assert doubtful.flags.to_dict() == {"vt0": "on a bound", "kp": "not determined", "n": "determined"}
    print_result(doubtful, [])
    printed = capsys.readouterr().out
    assert "1 determined by the data, 1 not determined, 1 on a bound, 0 frozen" in printed
    assert "not determined: kp\n  on a bound: vt0\n" in printed
    assert "1 determined, 1 not, 1 on a bound" in Page(render(doubtful)).text


def test_nothing_but_a_passed_error_is_green_while_another_fails(result):
    def colours(**errors):
        good = result.errors.assign(on=1.0, log=0.01, vth=1.0, swing=1.0, gds=1.0, gain=1.0)
        page = Page(render(replace(result, errors=good.assign(**errors), soundness=result.soundness[:0])))
        classes = [attributes.get("class") for _, attributes in page.tags]
        return next(name for name in classes if name and name.startswith("verdict")), classes.count("good")

    assert colours() == ("verdict good", 7)
    assert colours(gain=-32.0) == colours(gain=np.inf) == colours(on=np.nan) == ("verdict bad", 5)
    assert colours(gain=np.nan) == ("verdict doubt", 5)


def test_numbers():
    assert [formats.number(value) for value in (-1.5e-9, 2e17, -0.0, np.nan)] == ["−1.5e−9", "2e17", "0", "–"]
    assert [formats.amperes(value) for value in (1e-9, 3e-7, 2.0)] == ["1 nA", "300 nA", "2 A"]


def drawn(source, folder):
    """The page as Chromium holds it once its script has run."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        (pytest.fail if os.environ.get("JAXMOS_TEST_EVERYTHING") else pytest.skip)("Chromium is not installed")
    (folder / "report.html").write_text(source, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, (folder / "report.html").as_uri()]
    return Page(subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=300).stdout)


def test_a_browser_draws_every_plot(result, tmp_path):
    offsets = pd.DataFrame({"transistor": [NAME, "long"], "area": [1e-11, 4e-11], "vth": [2.0, -1], "beta": [-1.0, 1]})
    page = drawn(render(replace(result, mismatch=offsets, pelgrom={"vth": 4.0, "beta": 1.5})), tmp_path)
    titles = {attributes["aria-label"] for tag, attributes in page.tags if attributes.get("role") == "img"}
    trends = {f"{figure} against {axis}" for figure in ("Threshold", "Saturation current") for axis in "LWT"}
    curves = {"Transfer", "Transfer, logarithmic", "Output", "Transconductance", "Output conductance", "Efficiency"}
    design = {"gm/ID against ID/W", "Threshold offset against area", "Gain offset against area"}
    assert titles >= trends | curves | design
    assert "On-state error over size" in page.text
    assert f"W/L = 10/1 µm · {NAME}" in page.text
    assert "img" not in dict(page.tags)
    assert not [attributes for _, attributes in page.tags if re.search("NaN|Infinity", attributes.get("d", ""))]


def test_the_script_differentiates_a_pmos_correctly(result, tmp_path):
    probe = """
    document.querySelector('#errors tbody tr:last-child a').click();
    const [, transfer, , output] = curvesOf(DATA.sheets.find((sheet) => sheet.name === "narrow"), "id");
    const at = [slopes(transfer.points)[23], efficiencies(transfer.points)[23], slopes(output.points)[5]];
    const shown = document.querySelector("#curves select").value;
    document.getElementById("data").textContent = JSON.stringify([shown, ...at.map((point) => point.y)]);
    </script></body>"""
    source = re.sub("<meta http-equiv.*?>", "", render(result)).replace("</script>\n</body>", probe)
    shown, *found = drawn(source, tmp_path).data
    assert shown.endswith("narrow")
    overdrive = 1.2 - threshold(4e-6, 27.0)
    assert found == close([KP / 4 * overdrive, 2 / overdrive, KP / 4 * (overdrive + 0.3)], 3e-3)
