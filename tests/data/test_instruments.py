"""Instrument exports, written to their published layouts."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import fitting
from jaxmos import JaxmosError
from support.sweeps import assert_points, lines, mirrored, noted, save, transfer

SWEEP = transfer(vb=(-0.5,))
LOW = SWEEP[:19]
TITLE = ['Setup title,"Id-Vg"', "Test date,3/1/2024", "Test time,10:02:11 AM", 'Device ID,"die 4"', "Count,1", "Flag,"]


def crlf(rows):
    return "\r\n".join(rows) + "\r\n"


def b1500(sweep, function="CONST", extra=()):
    steps = sweep["vd"].nunique()
    return [
        "",
        "SetupTitle, IdVg",
        "PrimitiveTest, I/V Sweep",
        "TestParameter, Channel.Unit, SMU1:HR, SMU2:HR, SMU3:HR, SMU4:HR",
        "TestParameter, Channel.IName, GateI, DrainI, SourceI, BulkI",
        "TestParameter, Channel.VName, GateV, DrainV, SourceV, BulkV",
        "TestParameter, Channel.Mode, V, V, COMMON, V",
        f"TestParameter, Channel.Func, VAR1, {function}, CONST, CONST",
        f"TestParameter, Measurement.Bias.Source, 0, {sweep['vd'].iloc[0]}, 0, -0.5",
        "TestParameter, Measurement.Bias.Compliance, 0.001, 0.02, 0.1, 0.1",
        *extra,
        "MetaData, TestRecord.TestTarget, die 4",
        "AnalysisSetup, Analysis.Setup.Vector.Graph.YAxis.Name, DrainI, GateI",
        "Dimension1, 19, 19, 19",
        f"Dimension2, {steps}, {steps}, {steps}",
        "DataName, GateV, DrainI, GateI",
        *(f"DataValue, {line}, 1E-13" for line in lines(sweep[["vg", "id"]], ", ")),
    ]


def test_easyexpert_short_export(tmp_path):
    table = SWEEP[["vd", "id", "vg", "vs", "vb"]].assign(per_width=SWEEP["id"] / 1e-5)
    header = "Vdrain,Idrain,Vgate,Vsource,Vsubs,IdrainPerWg"
    data = save(tmp_path, crlf([*TITLE, "Application test name,Id-Vg", header, *lines(table)]))
    assert_points(data, SWEEP)
    assert set(data.points["transistor"]) == {"die 4"}


def test_easyexpert_classic_export_takes_held_voltages_from_its_channel_rows(tmp_path):
    channels = [
        'Classic test name,"I/V Sweep"',
        "Channel.IName,Ig,Id,Is,Ib",
        "Channel.VName,Vg,Vd,Vs,Vb",
        "Channel.Func,VAR1,VAR2,CONST,CONST",
        "Measurement.Secondary.Start,0.05",
        "Measurement.Secondary.Step,1.75",
        "Measurement.Secondary.Count,2",
        "Measurement.Bias.Source,0,0,0,-0.5",
        "AutoAnalysis.Marker.Data.StartCondition,",
    ]
    rows = [*TITLE, *channels, "Vg,Id", "V,A", *lines(SWEEP[["vg", "id"]])]
    assert_points(save(tmp_path, crlf(rows)), SWEEP)
    for lost in (1, 2):  # With two rows lost, the rest can still be halved.
        with pytest.raises(JaxmosError, match="cut off"):
            save(tmp_path, crlf(rows[:-lost]))


def test_a_pch_application_test_forces_the_negatives_of_its_parameters(tmp_path):
    rows = [
        "SetupTitle, Id-Vg",
        "ApplicationTest, Id-Vg, Public",
        "TestParameter, Name, Gate, VgStart, Vd, Vsubs",
        "TestParameter, Value, SMU1:HR, 0, 0.05, -0.5",
        "DutParameter, Name, Polarity, Lg, Wg, Temp",
        "DutParameter, Value, -1, 1E-06, 1E-05, 25",
        "DataName, Vgate, Idrain",
        *(f"DataValue, {line}" for line in lines(mirrored(LOW)[["vg", "id"]], ", ")),
    ]
    data = save(tmp_path, crlf(rows))
    assert_points(data, mirrored(LOW).assign(w=1e-5, l=1e-6, temp_c=25), ["vg", "vd", "vb", "id", "w", "l", "temp_c"])
    assert noted(data, "parameters give")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_b1500_full_export(tmp_path, encoding):
    data = save(tmp_path, crlf(b1500(LOW)).encode(encoding))
    assert_points(data, LOW.assign(ig=1e-13, compliance=0.02), ["vg", "vd", "vs", "vb", "id", "ig", "compliance"])


def test_b1500_second_variable_that_is_not_among_the_columns(tmp_path):
    steps = ["TestParameter, Measurement.Secondary.Start, 0.05", "TestParameter, Measurement.Secondary.Step, 1.75"]
    assert_points(save(tmp_path, crlf(b1500(SWEEP, "VAR2", steps))), SWEEP)


def test_b1500_tests_in_one_file_keep_their_own_settings(tmp_path):
    assert_points(save(tmp_path, crlf(b1500(LOW) + b1500(SWEEP[19:]))), SWEEP)


def test_b1500_test_of_something_else_is_passed_over(tmp_path):
    data = save(tmp_path, crlf(["SetupTitle, Contact", "DataName, V1, R", "DataValue, 0.1, 12", *b1500(LOW)]))
    assert_points(data, LOW)
    assert noted(data, "Passed over a test")


def test_b1500_second_gate_is_noted(tmp_path):
    assert noted(save(tmp_path, crlf(b1500(LOW)).replace("BulkV", "Vbg")), "channel Vbg is not read")


def test_b1500_export_saved_again_by_a_spreadsheet(tmp_path):
    rows = [row.replace(", ", ";").replace("0.", "0,") + ";" * (6 - row.count(",")) for row in b1500(LOW)]
    assert_points(save(tmp_path, rows), LOW)


def test_b1500_channel_of_unknown_meaning_is_noted_and_can_be_named(tmp_path):
    text = crlf(b1500(LOW)).replace("BulkV", "V4")
    assert noted(save(tmp_path, text), "channel V4 is not read")
    assert_points(save(tmp_path, text, columns={"V4": "vb"}), LOW)


@pytest.mark.parametrize("kept", [8, -3])
def test_b1500_cut_off(tmp_path, kept):
    with pytest.raises(JaxmosError, match="cut off"):
        save(tmp_path, crlf(b1500(LOW)[:kept]))


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def clarius_run(names=("DrainI", "DrainV", "GateV")):
    single = {"DrainI": SWEEP["id"], "DrainV": np.float32(SWEEP["vd"]), "GateV": np.float32(SWEEP["vg"])}
    columns = {f"{name}({n + 1})": list(map(float, single[name]))[19 * n :][:19] for n in (0, 1) for name in names}
    columns["GM(2)"] = ["#REF", *[1e-5] * 18]
    return [list(columns), *zip(*columns.values(), strict=True)]


def clarius_settings(run, bulk=-0.5, mode="Operation Mode", start="Start/Bias"):
    return [
        ["----------"],
        [run],
        ["Test Name", "vgs-id#1@1"],
        ["Device Terminal", "Drain", "Gate", "Source", "Bulk"],
        ["Name", "DrainV", "GateV", "SourceV", "BulkV"],
        [mode, "Voltage Step", "Voltage Linear Sweep", "Common", "Voltage Bias"],
        [start, "0.05", "0", "N/A", str(bulk)],
        ["Step", "1.75", "0.1", "N/A", "N/A"],
        ["Compliance", "0.01", "0.001", "N/A", "0.1"],
    ]


def test_keithley_workbook(tmp_path):
    sheets = {"W=0.25um L=0.35um": clarius_run(), "Calc": [], "Settings": clarius_settings("Run20")}
    data = fitting.read(workbook(tmp_path / "die.xlsx", sheets))
    assert_points(data, SWEEP.assign(w=0.25e-6, l=0.35e-6, compliance=0.01), [*SWEEP, "w", "l", "compliance"])
    assert data.needs == ()


def test_keithley_runs_take_their_own_settings(tmp_path):
    settings = clarius_settings("Run21", -1.0) + clarius_settings("Run20")
    sheets = {"Run20": clarius_run(), "Calc": [], "Settings": settings, "Run21": clarius_run()}
    points = fitting.read(workbook(tmp_path / "die.xlsx", sheets)).points
    assert points["vb"].tolist() == [-0.5] * 38 + [-1.0] * 38
    assert points["transistor"].nunique() == 1


def test_kite_workbook_with_a_stepped_voltage_that_is_not_recorded(tmp_path):
    settings = clarius_settings("", mode="Forcing Function", start="Start/Level")
    sheets = {"Data": clarius_run(("DrainI", "GateV")), "Calc": [], "Settings": settings}
    assert_points(fitting.read(workbook(tmp_path / "die.xlsx", sheets)), SWEEP)


def test_keithley_terminals_of_other_names(tmp_path):
    settings = clarius_settings("Run1")
    settings[3][4], settings[4][4] = "Chuck", "ChuckV"
    path = workbook(tmp_path / "die.xlsx", {"Run1": clarius_run(), "Settings": settings})
    assert noted(fitting.read(path), "terminal Chuck is not read")
    assert_points(fitting.read(path, columns={"ChuckV": "vb"}), SWEEP)


def test_a_sheet_without_drain_current_is_passed_over_and_a_broken_one_can_be_skipped(tmp_path):
    sheets = {"Run1": clarius_run(), "Leak": [["GateV", "GateI"], [0, 1e-12], [1, 2e-12]], "Run2": clarius_run()[:1]}
    path = workbook(tmp_path / "die.xlsx", sheets)
    with pytest.raises(JaxmosError, match="Run2: it has a header but no data"):
        fitting.read(path)
    (tmp_path / "manifest.toml").write_text('format = 1\n[[files]]\nmatch = "*:Run2"\nskip = true')
    data = fitting.read(path, vb=-0.5)
    assert_points(data, SWEEP)
    assert noted(data, "Leak: it has no drain current")


def test_the_older_xls_format(tmp_path):
    """clarius.xls holds the simulated `clarius_run` and `clarius_settings` above."""
    path = Path(__file__).with_name("clarius.xls")
    assert_points(fitting.read(path), SWEEP)
    for kept in (100, 600, 3000):
        with pytest.raises(JaxmosError, match="cut off, damaged"):
            save(tmp_path, path.read_bytes()[:kept], "cut.xls")


def test_ordinary_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    table = [
        ["Wafer 3"],
        [],
        [None, "Vg", "Vd", "Vs", "Vb", "Id"],
        *([None, *row] for row in SWEEP.to_numpy().tolist()),
    ]
    data = fitting.read(workbook(tmp_path / "die.xlsx", {"Notes": [["Probed twice"]], "Sweep": table}))
    assert_points(data, SWEEP)
    assert noted(data, "Passed over")


def test_damaged_and_oversized_workbooks(tmp_path):
    whole = workbook(tmp_path / "die.xlsx", {"Run1": clarius_run()}).read_bytes()
    with pytest.raises(JaxmosError, match="cut off, damaged"):
        save(tmp_path, whole[:2000], "die.xlsx")
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = book.active["A1"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(JaxmosError, match="spans more than"):
        fitting.read(tmp_path / "far.xlsx")


def plain_book():
    book = openpyxl.Workbook()
    for row in (list(LOW), *LOW.to_numpy().tolist()):
        book.active.append(row)
    return book


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_passed_over_and_a_hidden_row_is_noted(tmp_path, state):
    book = plain_book()
    book.copy_worksheet(book.active).sheet_state = state
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "a.xlsx")
    data = fitting.read(tmp_path / "a.xlsx")
    assert_points(data, LOW)
    assert noted(data, "Sheet Copy: the sheet is hidden")
    assert noted(data, "hidden rows")


def test_a_boolean_is_no_current(tmp_path):
    book = plain_book()
    book.active["E5"] = True
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(JaxmosError, match="'TRUE' on line 5, column 'id', is not a number"):
        fitting.read(tmp_path / "a.xlsx")
    for amps in ([False, True], np.array([1e-9, True], object)):
        with pytest.raises(JaxmosError, match="is not a number"):
            fitting.read({"vg": [0, 1], "id": amps})


@pytest.mark.parametrize("number", [1e22, -1e22])
@pytest.mark.parametrize("style", ["yyyy-mm-dd", "[h]:mm:ss"])
def test_an_overflow_in_a_cell_that_is_formatted_as_a_date(tmp_path, capfd, number, style):
    book = plain_book()
    book.active["E5"], book.active["E5"].number_format = number, style
    book.save(tmp_path / "a.xlsx")
    data = fitting.read(tmp_path / "a.xlsx")
    assert_points(data, LOW.drop(3))
    assert noted(data, "overflow")
    assert not capfd.readouterr().err


def test_damaged_compression(tmp_path):
    plain_book().save(tmp_path / "a.xlsx")
    whole = (tmp_path / "a.xlsx").read_bytes()
    at = whole.index(b"sheet1.xml") + len(b"sheet1.xml")
    with pytest.raises(JaxmosError, match=r"damaged.*decompressing"):
        save(tmp_path, whole[:at] + b"\xff" * 8 + whole[at + 8 :], "a.xlsx")


def test_b1500_step_of_unknown_meaning_is_asked_about(tmp_path):
    steps = ["TestParameter, Measurement.Secondary.Start, 0.05", "TestParameter, Measurement.Secondary.Step, 1.75"]
    text = crlf(b1500(SWEEP, "VAR2", steps)).replace("DrainV", "V2")
    assert "--column V2=vd" in save(tmp_path, text).needs[0]
    assert_points(save(tmp_path, text, columns={"V2": "vd"}), SWEEP)
