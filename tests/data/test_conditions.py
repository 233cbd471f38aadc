"""Conditions around a table are data. What looks like one and is not used gets a note, or stops a fit."""

import numpy as np
import pandas as pd
import pytest

import fitting
from jaxmos import JaxmosError
from support.sweeps import assert_points, current, lines, mirrored, noted, save, transfer

SIZE = dict(w="1u", l="1u")
TWO = transfer(vd=(0.1, 0.2))
ONE = TWO[:19]
PAIRS, OTHERS = lines(ONE[["vg", "id"]]), lines(TWO[19:][["vg", "id"]])
WIDE = TWO.pivot(index="vg", columns="vd", values="id").reset_index()
MILLI = lines(ONE.assign(id=ONE["id"] * 1e3)[["vg", "vd", "id"]])
MICRO = lines(ONE.assign(id=ONE["id"] * 1e6)[["vg", "vd", "id"]])


def first(data, *names):
    return tuple(data.points[list(names)].iloc[0].replace(np.nan, None))


@pytest.mark.parametrize(
    ("name", "temp_c", "vd", "vb"),
    [
        ("n_4.2K_Vd=50mV", -268.95, 0.05, 0),
        ("n_4p2K_vds0p1_vbm1p5", -268.95, 0.1, -1.5),
        ("T=4K Vd = 1.8 V", -269.15, 1.8, 0),
        ("nfet-77K_VDS_100mV_VSB_0.5", -196.15, 0.1, -0.5),
        ("die3_4K_Vd1_Vsub_neg2", -269.15, 1, -2),
        ("Id_Vg_2_100mK_vd1v8", -273.05, 1.8, 0),
        ("idvg_Tj=125C_Vd0,05V", 125, 0.05, 0),
        ("n_4,2K_Vd100mV", -268.95, 0.1, 0),
        ("idvg_n40C_vd_2", -40, 2, 0),
    ],
)
def test_a_name_gives_temperature_and_bias(tmp_path, name, temp_c, vd, vb):
    data = save(tmp_path, ["vg,id", *PAIRS], f"{name}.csv")
    assert first(data, "temp_c", "vd", "vb") == (temp_c, vd, vb)
    assert not noted(data, "not used")


@pytest.mark.parametrize(
    "name",
    ["Vd05", "Vd50", "vd_0_05", "idvg-vd-0.1", "Vd0.1to1.8", "Vd0.1-1.8V", "n_4_2K", "n-85C", "1.8V", "n_10um", "n_1k"],
)
def test_a_name_with_two_readings_is_noted_and_not_used(tmp_path, name):
    data = save(tmp_path, ["vg,id", *PAIRS], f"{name}.csv")
    assert first(data, "temp_c", "vd") == (27, None)
    assert noted(data, "file's name holds")


def test_a_folders_name_gives_a_bias_and_an_option_beats_a_name(tmp_path):
    (folder := tmp_path / "Vb=-1").mkdir()
    data = save(folder, ["vg,id", *PAIRS], "vd1.8.csv", vd=0.1)
    assert first(data, "vd", "vb") == (0.1, -1)
    assert noted(data, "another vd")


def test_a_pmos_name_with_a_magnitude_is_told_its_sign(tmp_path):
    rows = ["vg,id", *lines(mirrored(ONE)[["vg", "id"]])]
    with pytest.raises(JaxmosError, match=r"--vd -0\.1"):
        save(tmp_path, rows, "vd0.1.csv")
    assert_points(save(tmp_path, rows, "vd0.1.csv", vd=-0.1), mirrored(ONE))


LAYOUTS = {
    "footer": ["vg,id", *PAIRS, "Vd = 0.1", "vg,id", *OTHERS, "Vd = 0.2"],
    "footer in two cells": ["vg,id", *PAIRS, "Vd,0.1", *OTHERS, "Vd,0.2", "Averages,3"],
    "footer behind an index": ["n,vg,id", *(f"1,{p}" for p in PAIRS), "Vd,0.1", *(f"2,{p}" for p in OTHERS), "Vd:,0.2"],
    "footer for each group": ["vg,id,id", *lines(WIDE), "Vd (mV),100,200"],
    "percent comments": ["% Vd/V = 0.1", "% vg,id", *PAIRS, "% Vd/V = 0.2", *OTHERS],
    "labels in a column": ["label,vg,id", *(f"Vd=0.1V,{p}" for p in PAIRS), *(f"Vd=0.2V,{p}" for p in OTHERS)],
    "labels in the header": ["Vg,Id_Vd0.1,Id (Vd 200mV)", *lines(WIDE)],
    "labels and a row of units": ["Vg,Id @ Vd=0.1,Id @ Vd=0.2", "V,A,A", *lines(WIDE)],
    "matrix": ["Vgs\\Vds,0.1,0.2", *lines(WIDE)],
    "matrix with a slash and units": ["Vg (V) / Vd (mV),100,200", *lines(WIDE)],
    "matrix of labels": ["Vg,Vd=0.1V,Vd=0.2V", *lines(WIDE)],
    "matrix with a title": ["Id (uA)", "Vg\\Vd,0.1 V,0.2 V", *lines(WIDE * [1, 1e6, 1e6])],
    "matrix with its top named above": [",Vds (V),", "Vgs,0.1,0.2", *lines(WIDE)],
    "matrix set in": [",Vg\\Vd,0.1,0.2", *(f",{line}" for line in lines(WIDE))],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("separator", [",", "\t", ";\t"])
def test_each_sweep_gets_its_own_drain_voltage(tmp_path, layout, separator):
    data = save(tmp_path, [row.replace(",", separator) for row in LAYOUTS[layout]], **SIZE)
    assert_points(data, TWO)
    assert data.needs == ()
    assert not noted(data, "not used")


def test_a_matrix_of_output_curves_with_empty_cells(tmp_path):
    points = save(tmp_path, ["Vd \\ Vg 1 2", "0.5 1e-6 3e-6", "1 2e-6 5e-6", "2 2.1e-6"]).points
    assert points[["vg", "vd"]].to_numpy().tolist() == [[1, 0.5], [1, 1], [1, 2], [2, 0.5], [2, 1]]
    points = save(tmp_path, ["Vg\\Vd,1,2", "1,,1e-6", "2,2e-6,3e-6", "3,4e-6,"]).points
    assert points["id"].tolist() == [2e-6, 4e-6, 1e-6, 3e-6]
    with pytest.raises(JaxmosError, match="corner is empty"):
        save(tmp_path, [",0.1,0.2", *lines(WIDE)])


def test_settings_beside_the_table(tmp_path):
    sides = [",,Vd (V),0.1", ",,L (um),2", *[""] * 17]
    data = save(tmp_path, ["Vg,Id,,W (um),10", *(pair + side for pair, side in zip(PAIRS, sides, strict=True))])
    assert_points(data, ONE.assign(w=1e-5, l=2e-6), ["vg", "vd", "id", "w", "l"])


@pytest.mark.parametrize(
    ("rows", "body"),
    [
        (["V,V,mA", "Vg,Vd,Id"], MILLI),
        (["volts,volts,milliamps", "Vg,Vd,Id"], MILLI),
        (["[V],[V],[mA]", "Vg,Vd,Id"], MILLI),
        ([",,mA", "Vg,Vd,Id"], MILLI),
        (["# V,V,mA", "# Vg,Vd,Id"], MILLI),
        (["Vg,Vd,Id", "V,V,\\g(m)A"], MICRO),
        (["Vg,Vd,Id", "gate,drain,measured", "V,V,Microamperes"], MICRO),
        (["Vg,Vd,Id (\\g(m)A)"], MICRO),
        (["Vg,Vd,Id ($\\mu$A)"], MICRO),
        (["Vg,Vd,Id (1e-6 A)"], MICRO),
        (["Vg,Vd,Id (x10^-3 A)"], MILLI),
        (["All currents in mA", "Vg,Vd,Id"], MILLI),
        (["Vg,Vd,Id", "V,V,mA"], [*MILLI[:9], "Vg,Vd,Id", *MILLI[9:]]),
        (["Vg,Vd,Id"], [*MICRO, "Current unit: µA"]),
    ],
)
def test_a_unit_apart_from_its_column(tmp_path, rows, body):
    data = save(tmp_path, rows + body)
    assert_points(data, ONE)
    assert not noted(data, "not used")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(["V,V,mAh", "Vg,Vd,Id"], "unknown unit"), (["Vg,Vd,Id (A)", "V,V,mA"], "another unit")],
)
def test_a_doubtful_unit_is_refused_and_the_advice_works(tmp_path, rows, cause):
    with pytest.raises(JaxmosError, match=cause):
        save(tmp_path, rows + MILLI)
    header = next(row for row in rows if "Id" in row).split(",")[2]
    assert_points(save(tmp_path, rows + MILLI, columns={header: "id (mA)"}), ONE)


def test_units_that_look_like_names(tmp_path):
    data = save(tmp_path, ["Vg,Id,Temp", "V,A,C", *(f"{pair},85" for pair in PAIRS)])
    assert first(data, "temp_c") == (85,)


@pytest.mark.parametrize(
    "rows",
    [
        ["25C,,125C,", "Vg,Id,Vg,Id"],
        ["Vg,Id,Vg,Id", "25C,,125C,"],
        ["25 °C,125 °C", "Vg,Id,Vg,Id"],
        [",298.15 K,,398.15 K", "Vg,Id,Vg,Id"],
        ["Ta = 77°F,,Ta = 257°F,", "Vg,Id,Vg,Id"],
        ["Vg,Id_25C,Vg,Id_125C"],
        ["Vg,Id (25°C),Vg,Id (125°C)"],
        ["Vg,Id @ Tj=25C,Vg,Id @ Tj=125C"],
    ],
)
def test_a_temperature_for_each_group(tmp_path, rows):
    data = save(tmp_path, [*rows, *lines(WIDE.iloc[:, [0, 1, 0, 2]])], vd=1, **SIZE)
    assert_points(data, TWO.assign(temp_c=np.repeat([25, 125], 19)), ["vg", "id", "temp_c"])
    assert (data.needs, data.points["transistor"].nunique()) == ((), 1)


def test_a_bare_temperature_between_blocks(tmp_path):
    data = save(tmp_path, ["vg,id", "-40C", *PAIRS, "85C", *OTHERS], vd=1)
    assert_points(data, TWO.assign(temp_c=np.repeat([-40, 85], 19)), ["vg", "id", "temp_c"])


@pytest.mark.parametrize(
    ("header", "cells", "temp_c"),
    [("Tj", "85", 85), ("Sample temperature (K)", "4.2", -268.95), ("Ambient temp,Temp", "22,85", 85)],
)
def test_a_constant_column_of_temperature(tmp_path, header, cells, temp_c):
    assert first(save(tmp_path, [f"vg,id,{header}", *(f"{p},{cells}" for p in PAIRS)]), "temp_c") == (temp_c,)


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("Measured at 77 K", None),
        ("Annealed at 400 C", "400 C"),
        ("Anneal temperature: 400", "400"),
        ("Die 3C", "3C"),
        ("Vdd = 1.8", "Vdd = 1.8"),
        ("Vx,0.3", "Vx 0.3"),
        ("Channel 10 um by 2 um", "2 um"),
        ("Scale: mA", "mA"),
        ("T = 300", "T = 300"),
    ],
)
def test_what_looks_like_a_condition_is_used_or_noted(tmp_path, text, unused):
    for rows in ([text, "vg,id", *PAIRS], ["vg,id", *PAIRS, text]):
        data = save(tmp_path, rows)
        assert_points(data, ONE, ["vg", "id"])
        assert first(data, "temp_c") == (27 if unused else -196.15,)
        assert [unused in note for note in data.notes if "is not used" in note] == ([True] if unused else [])


def test_a_spoilt_row_at_the_edge_of_a_table_is_noted(tmp_path):
    assert noted(save(tmp_path, ["vg,id", *PAIRS, "about 1.9,4e-5"]), "'about 1.9' is passed over")
    assert noted(save(tmp_path, ["about 0,0", *PAIRS], columns={"A": "vg", "B": "id"}), "'about 0' is passed over")


def test_spoilt_rows_that_end_a_table_are_all_counted(tmp_path):
    rows = ["vg,id", *PAIRS, "about 1.9,4e-5", "about 2,5e-5", "about 2.1,6e-5"]
    assert noted(save(tmp_path, rows), "'about 1.9' is passed over, and so are 2 more like it")


def test_a_number_in_brackets_is_negative(tmp_path):
    data = save(tmp_path, ["vd,id", "(1),(2)", "0.0,(2.1E-9)", "(0.025),(3e-06)", "(0.05),(0.0001)"], vg=-1.6)
    assert data.points[["vd", "id"]].to_numpy().tolist() == [[0, -2.1e-9], [-0.025, -3e-6], [-0.05, -1e-4]]


def test_a_footer_that_contradicts_the_title_is_noted(tmp_path):
    data = save(tmp_path, ["Vd=0.1", "vg,id", *PAIRS, "Vd=0.2"])
    assert first(data, "vd") == (0.1,)
    assert noted(data, "'Vd=0.2', which is not used")


def test_comments_describe_the_columns_of_a_table_without_a_header(tmp_path):
    described = ["# Column 1: Vg (V)", "# Column 2: Vd (V)", "# Column 3: Id (mA)"]
    assert_points(save(tmp_path, described + MILLI), ONE)
    described[2] = "# Column 3: meter 2 (mA)"
    assert_points(save(tmp_path, described + MILLI, columns={"C": "id"}), ONE)


@pytest.mark.parametrize("mark", ["#", "%", "!", "*", "//"])
def test_comments_in_a_table_with_spaces(tmp_path, mark):
    body = [line.replace(",", " ") for line in MILLI]
    assert_points(save(tmp_path, [f"{mark} Vg Vd Id(mA)", f"{mark} 9 9 9", *body]), ONE)
    for comment in ("Vg Id", "from 0 V to 1.8 V", "Vg is swept and Id measured"):
        letters = {"A": "vg", "B": "vd", "C": "id (mA)"}
        assert_points(save(tmp_path, [f"{mark} {comment}", *body], columns=letters), ONE)


def test_each_column_with_its_own_copy_of_the_sweep(tmp_path):
    data = save(tmp_path, ["Vg,Id,Vg,Ig", *lines(ONE.assign(ig=1e-12)[["vg", "id", "vg", "ig"]])])
    assert_points(data, ONE.assign(ig=1e-12), ["vg", "id", "ig"])


BODY = transfer(vd=(0.1,), vb=(0.0, -0.5, -1.0))
UNNAMED = BODY.rename(columns={"vb": "V4"})[["vg", "vd", "V4", "id"]]
SERPENTINE = pd.concat([UNNAMED[:19], UNNAMED[19:38][::-1], UNNAMED[38:]])
STEPS = {
    "column": lines(UNNAMED),
    "inner loop": lines(UNNAMED.sort_values("vg", kind="stable")),
    "up and down": lines(SERPENTINE),
    "other grids": lines(pd.concat([UNNAMED[:19:2], UNNAMED[20:38:2], UNNAMED[38::3]])),
}


@pytest.mark.parametrize("how", STEPS)
def test_an_unknown_column_that_steps_is_asked_about(tmp_path, how):
    rows = ["vg,vd,V4,id", *STEPS[how]]
    (need,) = save(tmp_path, rows, **SIZE).needs
    assert "--column V4=vb" in need
    data = save(tmp_path, rows, columns={"V4": "vb"}, **SIZE)
    assert data.needs == ()
    np.testing.assert_allclose(data.points["id"], current(*data.points[["vg", "vd", "vb"]].to_numpy().T), rtol=1e-5)


@pytest.mark.parametrize("how", STEPS)
def test_steps_that_nothing_records_take_a_list(tmp_path, how):
    rows = ["vg,vd,V4,id", *STEPS[how]]
    options = dict(columns={"V4": "ignore"}, **SIZE)
    (need,) = save(tmp_path, rows, **options).needs
    assert "--vb 0,-0.5" in need
    data = save(tmp_path, rows, vb="0,-0.5,-1", **options)
    assert data.needs == ()
    np.testing.assert_allclose(data.points["id"], current(*data.points[["vg", "vd", "vb"]].to_numpy().T), rtol=1e-5)


def test_steps_in_frames_groups_and_settings_are_asked_about(tmp_path):
    assert "V4" in fitting.read(UNNAMED, **SIZE).needs[0]
    groups = ["vg(1),id(1),AV(1),vg(2),id(2),AV(2)", *(f"{a},0.1,{b},0.2" for a, b in zip(PAIRS, OTHERS, strict=True))]
    settings = ["vg,id", "Step Information: V1=100m V3=0", *PAIRS, "Step Information: V1=200m V3=0", *OTHERS]
    for rows, name in ((groups, "AV"), (settings, "V1")):
        assert f"--column {name}=vd" in save(tmp_path, rows, **SIZE).needs[0]
        assert_points(save(tmp_path, rows, columns={name: "vd"}), TWO)


@pytest.mark.parametrize("header", ["Vg,Id1,Id2", "Vg,Id_1 (A),Id_2 (A)", "Vg,Id_0.1V,Id_200mV"])
def test_numbered_currents_are_steps(tmp_path, header):
    assert "two steps" in save(tmp_path, [header, *lines(WIDE)]).needs[0]
    assert_points(save(tmp_path, [header, *lines(WIDE)], vd="0.1,0.2"), TWO)


def test_a_list_follows_the_steps_within_each_known_bias(tmp_path):
    both = transfer(vd=(0.1, 0.2), vb=(0.0, -1.0))
    assert_points(fitting.read(both.drop(columns="vd"), vd=[0.1, 0.2]), both)
    with pytest.raises(JaxmosError, match="3 values of vd are given, and it has 2 steps"):
        fitting.read(both.drop(columns="vd"), vd=[0.1, 0.2, 0.3])
    (tmp_path / "manifest.toml").write_text("format = 1\nvd = [0.1, 0.2]")
    assert_points(save(tmp_path, ["vg,id", *PAIRS, *OTHERS]), TWO)


@pytest.mark.parametrize(("text", "volts"), [("0,05", 0.05), ("1,5", 1.5), ("1,5V", 1.5)])
def test_a_decimal_comma_is_no_list(text, volts):
    assert set(fitting.read(BODY.drop(columns="vd")[:38], vd=text).points["vd"]) == {volts}


def test_repeats_and_hysteresis_ask_nothing():
    scatter = np.random.default_rng(0).normal(1, 0.01, 38)
    again = pd.concat([ONE.assign(run=1), ONE.assign(run=2)])
    assert fitting.read(again.assign(id=again["id"] * scatter), **SIZE).needs == ()
    assert fitting.read(pd.concat([ONE, ONE[::-1].assign(id=ONE["id"] * 1.3)]), **SIZE).needs == ()


def test_the_user_may_say_that_nothing_was_stepped():
    drifted = pd.concat([ONE, ONE.assign(id=ONE["id"] * 1.1)])
    assert "--repeats" in fitting.read(drifted, **SIZE).needs[0]
    for repeats, transistors in (("same", 1), ("devices", 2)):
        data = fitting.read(drifted, repeats=repeats, **SIZE)
        assert (data.needs, data.points["transistor"].nunique()) == ((), transistors)


def test_one_voltage_for_two_files_of_one_transistor(tmp_path):
    save(tmp_path, ["vg,id", *PAIRS], "d1_lin.csv")
    save(tmp_path, ["vg,id", *OTHERS], "d1_sat.csv")
    (need,) = fitting.read(tmp_path, vd=0.1, **SIZE).needs
    assert "neither states vd" in need


@pytest.mark.parametrize("how", ["option", "column", "cell", "title", "name", "table in metres"])
def test_a_wide_transistor_with_its_unit(tmp_path, how):
    body = lines(ONE.assign(id=ONE["id"] * 3e5)[["vg", "vd", "id"]])
    extra = {"column": (",W (um)", ",300000"), "cell": (",W", ",300mm"), "table in metres": (",w,l", ",0.3,1e-6")}
    name, cell = extra.get(how, ("", ""))
    rows = ["W = 30 cm" * (how == "title"), f"vg,vd,id{name}", *(line + cell for line in body)]
    data = save(tmp_path, rows, "w300000u.csv" if how == "name" else "a.csv", w="300m" if how == "option" else None)
    assert first(data, "w") == (0.3,)


def test_a_wide_transistor_without_its_unit_is_told_both_ways():
    with pytest.raises(JaxmosError, match=r"--w 0\.3u.*300mm"):
        fitting.read(ONE, w=0.3)


def test_kelvins_in_an_option_are_refused_with_their_celsius():
    with pytest.raises(JaxmosError, match=r"give -272\.85"):
        fitting.read(ONE, temp_c="0.3K")


@pytest.mark.parametrize("vd", [np.linspace(0, 1.8, 10), np.linspace(0, 1.5, 6), np.zeros(10)])
def test_a_single_pmos_curve_from_a_source_at_the_supply(vd):
    vg = np.full(len(vd), 0.6) if vd.any() else np.linspace(0, 1.8, 10)
    sweep = {"vg": vg, "vd": vd, "id": -current(1.8 - vg, 1.8 - vd)}
    for signs in (None, "reversed"):
        with pytest.raises(JaxmosError, match="--vs"):
            fitting.read(sweep, signs=signs)
    assert fitting.read(sweep, vs=1.8).polarity == "pmos"


@pytest.mark.parametrize("factors", [(3, 1, 2, 3), (0, 1, 0, 1), (-1, 1, 3, 1), (1.5, 0.5, 1.5, 0.5)])
@pytest.mark.parametrize("swept", ["vg", "vd"])
def test_spikes_are_not_noise(factors, swept):
    bias = {"vg": 1.8, "vd": 1.8, swept: np.linspace(0.1, 1.8, 35)}
    amps = current(**bias)
    amps[26:30] *= factors
    assert fitting.read(bias | {"id": amps}).points["noise"].max() < 1e-2 * np.abs(amps).max()


@pytest.mark.parametrize(
    "above",
    [
        ["V_DS = 0.1 V, V_BS = −1 V, T = 358.15 K, W = 10 μm, L = 0.18 μm"],
        ["Vd=0.1 W/L=10um/180nm Vb=-1 Temp=85±1 C"],
        ['# {"vd": 0.1, "vb": -1, "temperature_C": 85, "width_um": 10, "length_nm": 180}'],
        ["# vd_V: 0.1", "# vb_mV: -1000", "# temp_C: 85 +/- 2", "# W_um: 10", "# L_nm: 180"],
        ["Device,W (um),L (um),Temp (C),Vds (V),Vbs (V)", "N1,10,0.18,85,0.1,-1", ""],
    ],
    ids=["spaced", "tolerance", "json", "units-in-names", "names-over-values"],
)
def test_ways_to_state_every_condition(tmp_path, above):
    data = save(tmp_path, [*above, "Vg,Id", *PAIRS])
    assert first(data, "vd", "vb", "temp_c", "w", "l") == pytest.approx((0.1, -1, 85, 10e-6, 180e-9), rel=1e-12)
    assert_points(data, ONE, ["vg", "id"])


def test_each_table_takes_the_row_of_values_above_it(tmp_path):
    tables = [["W,Vd", f"1u,{vd}", "Vg,Id", *rows] for vd, rows in ((0.1, PAIRS), (0.2, OTHERS))]
    assert_points(save(tmp_path, [*tables[0], *tables[1]]), TWO)


def test_a_table_on_its_side(tmp_path):
    rows = [",".join([name, *map(repr, ONE[name])]) for name in ("vg", "id")]
    assert_points(save(tmp_path, ["Vd=0.1", *rows]), ONE)


@pytest.mark.parametrize(("cell", "temp_c"), [("77K", -196.15), ("185F", 85), ("300 °C", 300)])
def test_a_temperatures_unit_in_its_cells(tmp_path, cell, temp_c):
    in_file = save(tmp_path, ["vg,id,Temp", *(f"{pair},{cell}" for pair in PAIRS)])
    for data in (in_file, fitting.read(ONE.assign(Temp=cell))):
        assert first(data, "temp_c") == pytest.approx((temp_c,))


@pytest.mark.parametrize(
    ("above", "name", "words"),
    [
        ("W = 4 x 2.5 um", "a.csv", "'W = 4'"),
        ("Normalised to the width (A/um)", "a.csv", "'A/um'"),
        ("In liquid nitrogen", "a.csv", "'liquid nitrogen'"),
        ("W,L,T\n,1u,85", "a.csv", "'T: 85'"),
        ("", "idvg_uA.csv", "'uA'"),
    ],
)
def test_what_is_not_sure_is_noted(tmp_path, above, name, words):
    data = save(tmp_path, [above, "Vg,Id", *PAIRS], name)
    assert noted(data, words) and first(data, "w", "temp_c") == (None, 27)
    assert_points(data, ONE, ["vg", "id"])


def test_every_folder_below_the_named_one_gives_conditions(tmp_path):
    (folder := tmp_path / "77K" / "Vd100mV" / "die1").mkdir(parents=True)
    alone = save(folder, ["vg,id", *PAIRS], "W1mm_L5um.csv")
    assert first(alone, "temp_c", "vd", "w") == (27, None, 1e-3) and noted(alone, "folder '77K' may give temp_c")
    assert first(fitting.read(tmp_path), "temp_c", "vd") == (-196.15, 0.1)
