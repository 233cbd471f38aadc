"""Files as people save them give the same data as a clean one, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest

import fitting
from jaxmos import JaxmosError
from support.sweeps import assert_points, current, lines, mirrored, noted, save, transfer

SWEEP = transfer()
BODY = lines(SWEEP)
CLEAN = "\n".join(["vg,vd,vs,vb,id", *BODY]) + "\n"
MICRO = "\n".join(["Vg (V),Vd (V),Vs (V),Vb (V),Id (µA)", *lines(SWEEP.assign(id=SWEEP["id"] * 1e6))])

SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": MICRO.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows code page": MICRO.encode("cp1252"),
    "dos code page": MICRO.encode("cp850"),
    "greek mu": MICRO.replace("µ", "μ"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + MICRO.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in CLEAN.split()
    ),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Lot 7, wafer 3\n2024-03-01,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "empty columns": "\n".join(f",{line}," for line in CLEAN.split()),
    "upper case": CLEAN.upper(),
    "row of units": "\n".join(["vg,vd,vs,vb,id", "V,V,V,V,uA", *MICRO.split("\n")[1:]]),
    "repeated header": "\n".join(["vg,vd,vs,vb,id", *BODY[:19], "vg,vd,vs,vb,id", *BODY[19:]]),
    "footer": CLEAN + "End of data\n",
    "error in a first column": "\n".join(["gm,vg,vd,vs,vb,id", *(f"#REF,{line}" for line in BODY)]),
    "index column": SWEEP.to_csv(),
    "suffixes": "\n".join(
        ["vg,vd,vs,vb,id", *(f"{r.vg}V,{r.vd * 1e3:g}m,0,0,{r.id * 1e9:.6g}nA" for r in SWEEP.itertuples())]
    ),
    "wrapped header": '"Vg\n(V)","Vd\n(V)",Vs,Vb,"Id\n(A)"\n' + "\n".join(BODY),
    "stray quote": 'Wafer,"8 inch\n' + CLEAN,
    "name stated once": "\n".join(["device,vg,vd,vs,vb,id", f"die 1,{BODY[0]}", *(f",{line}" for line in BODY[1:])]),
    "typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_gives_the_same_points(tmp_path, how):
    data = save(tmp_path, SAVED[how])
    assert_points(data, SWEEP)
    assert data.polarity == "nmos"
    assert data.points["curve"].nunique() == 2


@pytest.mark.parametrize(
    "header",
    [
        "VGS,VDS,VS,VBS,IDS",
        "GateV,DrainV,SourceV,BulkV,DrainI",
        "Vgate,Vdrain,Vsource,Vsubs,Idrain",
        "Gate Voltage [V],Drain Voltage [V],Source Voltage [V],Body Voltage [V],Drain Current [A]",
        "V_G/V,V_D/V,V_S/V,V_B/V,I_D/A",
        "vg_V,vd_V,vs_V,vb_V,id_A",
        "V(g),V(d),V(s),V(b),I(d)",
        "V(VGS),V(VDS),V(VS),V(VBS),I(IDS)",
        "v(vg),v(drain),v(s),v(b),Id(M1)",
        '"V(gate,source)",V(M1:d),Vs(M1),V(n_sub:b) [V],Ix(U1:D) [A]',
        "vg,vd,vs,vb,-i(vd)",
    ],
)
def test_usual_column_names(tmp_path, header):
    assert_points(save(tmp_path, [header, *BODY]), SWEEP)


@pytest.mark.parametrize("name", ["I(Vd)", "i(vds)", "vd#branch"])
def test_a_spice_sources_current_counts_out_of_the_drain(tmp_path, name):
    data = save(tmp_path, [f"vg,vd,vs,vb,{name}", *lines(SWEEP.assign(id=-SWEEP["id"]))])
    assert_points(data, SWEEP)
    assert noted(data, "is negated")
    with pytest.raises(JaxmosError, match="--signs reversed"):  # A source that is wired as an ammeter.
        save(tmp_path, [f"vg,vd,vs,vb,{name}", *BODY])


@pytest.mark.parametrize("columns", [{"Current (µA)": "id"}, {"Current": "id"}, {"Current (µA)": "id (uA)"}])
def test_a_named_column_keeps_its_headers_unit(tmp_path, columns):
    assert_points(save(tmp_path, MICRO.replace("Id", "Current"), columns=columns), SWEEP)


def test_a_named_column_keeps_its_steps(tmp_path):
    wide = pd.concat([SWEEP[["vg", "vd", "id"]][at : at + 19].reset_index(drop=True) for at in (0, 19)], axis=1)
    text = ["AV(1),BV(1),BI(1),AV(2),BV(2),BI(2)", *lines(wide)]
    assert_points(save(tmp_path, text, columns={"AV": "vg", "BV": "vd", "BI": "id"}), SWEEP)


def test_a_voltage_given_both_ways_tells_the_sources(tmp_path):
    raised = SWEEP.assign(vg=SWEEP["vg"] + 1, vd=SWEEP["vd"] + 1, vs=1.0, vb=1.0)
    frame = raised[["vg", "vd", "id"]].assign(vgs=SWEEP["vg"])
    assert_points(fitting.read(frame), raised)
    with pytest.raises(JaxmosError, match="vgs is not vg - vs"):
        fitting.read(frame, vs=0)
    assert_points(save(tmp_path, ["Vd = 1.8", "vg,vds,vs,vb,id", *BODY]), SWEEP)


def test_voltages_against_the_source_are_moved_to_the_terminals(tmp_path):
    data = save(tmp_path, ["Vsg,Vsd,Vs,Vsb,Isd", *lines(SWEEP.assign(vs=1.8, vb=-0.5))])
    expected = mirrored(SWEEP)
    assert_points(data, expected.assign(vg=expected["vg"] + 1.8, vd=expected["vd"] + 1.8, vs=1.8, vb=2.3))
    assert data.polarity == "pmos"


@pytest.mark.parametrize("name", ["Id (A/um)", "Id/W (A/µm)"])
def test_a_current_per_width(name):
    assert_points(fitting.read(SWEEP.assign(id=SWEEP["id"] / 4).rename(columns={"id": name}), w="4u"), SWEEP)


def test_a_column_for_each_drain_voltage(tmp_path):
    wide = SWEEP.pivot(index="vg", columns="vd", values="id").reset_index()
    assert_points(save(tmp_path, ["Vg,Id (Vd=50mV),Id @ Vd=1.8 V", *lines(wide)]), SWEEP)


def test_settings_above_the_table_and_between_its_blocks(tmp_path):
    pairs = lines(SWEEP[["vg", "id"]])
    text = [
        "# W = 10 um, L=180nm",
        "Temperature (K),358.15",
        "Vg,Id",
        "# Vd=0.05",
        *pairs[:19],
        "# Vd=1.8",
        *pairs[19:],
    ]
    data = save(tmp_path, text)
    assert_points(data, SWEEP.assign(w=10e-6, l=0.18e-6, temp_c=85.0), ["vg", "vd", "id", "w", "l", "temp_c"])


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ([0, 1, 0, 2], ["Vd=0.05,,Vd=1.8,", "Vg,Id,Vg,Id"]),
        ([0, 1, 0, 2], ["Vd,50 mV,Vd,1.8 V", "Vg,Id,Vg,Id"]),
        ([0, 1, 2], ["Vd (V),0.05,1.8", "Vg,Id,Id"]),
        ([0, 1, 2], ["Vg,Id,Id", "V,A,A", ",Vd = 50 mV,Vd = 1.8 V"]),
    ],
)
def test_each_group_of_columns_takes_the_bias_above_it(tmp_path, columns, header):
    wide = SWEEP.pivot(index="vg", columns="vd", values="id").reset_index()
    assert_points(save(tmp_path, [*header, *lines(wide.iloc[:, columns])]), SWEEP)


@pytest.mark.parametrize(
    ("title", "facts"),
    [
        ("W/L = 10um/0.18um", {"w": 10e-6, "l": 0.18e-6}),
        ("W/L=10/0.18 um Vd=50 mV 300 K", {"w": 10e-6, "l": 0.18e-6, "vd": 0.05}),
        ("WxL = 10umx180nm", {"w": 10e-6, "l": 0.18e-6}),
        ("W/L (um): 10/0.18", {"w": 10e-6, "l": 0.18e-6}),
        ("W = 10 um (drawn) L = 180 nm (drawn)", {"w": 10e-6, "l": 0.18e-6}),
        ("W=10u L (um)=0.18", {"w": 10e-6, "l": 0.18e-6}),
        ("W\t10\tum\tL\t180n", {"w": 10e-6, "l": 0.18e-6}),
        ("Vd = 50 mV", {"vd": 0.05}),
        ("Step Information: Vd=50m  (Run: 1/3)", {"vd": 0.05}),
        ("Gate length: 180 nm Drain voltage: 0.05", {"l": 0.18e-6, "vd": 0.05}),
        ("Pulse width: 1e-6 s", {}),
        ("W/L = 55", {}),
        ("Vd\t1\t2", {}),
        ("Vd = 0.05 and 1.8 V", {}),
        ("Vd = 0.05 V to 1.8 V", {}),
        ("Vd=0.05, 1.8", {}),
        ("Vd=0:0.1:1.8", {}),
        ("Vd=0.05 then Vd=1.8", {}),
    ],
)
@pytest.mark.parametrize("separator", ["\t", " "])
def test_a_title_gives_what_it_states_beyond_doubt(tmp_path, title, facts, separator):
    rows = [title.replace("\t", separator), f"Vg{separator}Id", *lines(SWEEP[["vg", "id"]][:19], separator)]
    data = save(tmp_path, rows)
    assert data.points[["w", "l", "vd"]].iloc[0].dropna().to_dict() == facts
    assert not facts or noted(data, f"text around the table gives {', '.join(facts)}")


def test_an_up_and_down_sweep_is_two_curves(tmp_path):
    both = pd.concat([SWEEP[:19], SWEEP[:19][::-1]])
    data = save(tmp_path, ["vg,vd,vs,vb,id", *lines(both)])
    assert_points(data, both)
    assert data.points["curve"].nunique() == 2
    assert set(data.points["swept"]) == {"vg"}


@pytest.mark.parametrize(
    "overflow",
    ["9.9E+37", "-9.91e37", "199.999E+99", "7.0E+22", "1E+22", "OVERFLOW", "inf", "C 100.002 mA", "T 7.9 mA"],
)
def test_an_overflow_value_is_not_a_current(tmp_path, overflow):
    body = [*BODY[:5], BODY[5].rpartition(",")[0] + f",{overflow}", *BODY[6:]]
    data = save(tmp_path, ["vg,vd,vs,vb,id", *body])
    assert_points(data, SWEEP.drop(5))
    assert noted(data, "overflow")


def test_columns_without_a_header_are_named_by_letter(tmp_path):
    with pytest.raises(JaxmosError, match=r"no header.*--column A=vg"):
        save(tmp_path, BODY)
    assert_points(save(tmp_path, BODY, columns={"A": "vg", "B": "vd", "E": "id"}), SWEEP)


def test_magnitudes_of_a_pmos_current_need_the_users_word(tmp_path):
    text = ["vg,vd,vs,vb,id", *lines(mirrored(SWEEP).assign(id=SWEEP["id"]))]
    with pytest.raises(JaxmosError, match="magnitudes"):
        save(tmp_path, text)
    assert_points(save(tmp_path, text, signs="magnitudes"), mirrored(SWEEP))


def test_a_pmos_sweep_of_magnitudes_alone_is_not_taken_for_nmos(tmp_path):
    with pytest.raises(JaxmosError, match=r"said to be PMOS.*magnitudes"):
        save(tmp_path, CLEAN, "pmos.csv")
    assert_points(save(tmp_path, CLEAN, "pmos.csv", signs="magnitudes"), mirrored(SWEEP))


def test_a_pmos_sweep_from_a_source_at_the_supply(tmp_path):
    raised = mirrored(SWEEP) + np.array([1.8, 1.8, 1.8, 1.8, 0])
    frame = raised[["vg", "vd", "id"]][:19]
    with pytest.raises(JaxmosError, match="--vs"):
        fitting.read(frame)
    assert noted(fitting.read(frame, signs="reversed"), "above its source")
    assert_points(fitting.read(frame, vs=1.8), raised[:19])


@pytest.mark.parametrize("polarity", [None, "nmos"])
def test_a_transistor_that_is_on_below_zero_volts_keeps_its_polarity(tmp_path, polarity):
    vd = np.linspace(0, 1.8, 10)
    wide = pd.DataFrame({"vd": vd, **{vg: current(vg, vd, vth=-1.0) for vg in (-0.5, 0.5)}})
    data = save(tmp_path, ["Vd,Id @ Vg=-0.5,Id @ Vg=0.5", *lines(wide)], polarity=polarity)
    assert (data.polarity, data.points["transistor"].nunique()) == ("nmos", 1)


@pytest.mark.parametrize("amps", [2e-11 - 1e-11 * SWEEP["vg"], 1e-3 - 1e-6 * SWEEP["vg"]], ids=["open", "short"])
def test_a_dead_transistor_shows_no_polarity(amps):
    assert fitting.read(SWEEP.assign(id=amps)).polarity is None


def test_a_current_counted_out_of_the_drain(tmp_path):
    text = ["vg,vd,vs,vb,id", *lines(SWEEP.assign(id=-SWEEP["id"]))]
    with pytest.raises(JaxmosError, match="--signs reversed"):
        save(tmp_path, text)
    assert_points(save(tmp_path, text, signs="reversed"), SWEEP)


BAD = {
    "is empty": "\n\n",
    "header but no data": "vg,vd,id\n",
    "cut off": CLEAN[:-15],
    "inside its last number": SWEEP.to_csv(index=False, float_format="%.5e")[:-5],
    "no drain current": CLEAN.replace("id", "ig"),
    "no row names": CLEAN.replace("v", "x"),
    "'1.2.3' on line 4": CLEAN.replace("0.2,", "1.2.3,", 1),
    "decimal marks and separators": CLEAN.replace(".", ","),
    "unknown unit": CLEAN.replace("id", "id (furlong)"),
    "both give id": "vg,vd,id,ids\n0,1,1e-6,2e-6\n1,1,2e-6,3e-6\n",
    "has a unit, and so has": "vg,vd,id (mA)\n0,1,1mA\n1,1,2mA\n",
    "thousands": "vg (mV);vd;id\n900;1;1e-6\n1,000;1;2e-6\n",
    "w=0 is not possible": "w,vg,vd,id\n0,0,1,1e-9\n0,1,1,1e-6\n",
    "too large to be in metres": "l,vg,vd,id\n0.15,0,1,1e-9\n0.15,1,1,1e-6\n",
    "too large for its width": "w,vg,vd,id\n1u,0,1,0.1\n1u,1,1,300\n",
    "too large to be in volts": "vg,vd,id\n0,50,1e-9\n1800,50,1e-6\n",
    "too large to be in farads": "vg,cgg\n0,1.2\n1,3.4\n",
    "capacitance is negative": "vg,cgd\n0,-1p\n1,-3p\n",
    "zero throughout": "vg,cgg\n0,0\n1,0\n",
    "no row has both": "vg,vd,id\n0,1,\n1,1,\n",
    "too hot": "temp,vg,vd,id\n30000,0,1,1n\n30000,1,1,1u\n",
    "most rows leave vd empty": "vg,vd,id\n0,1,1n\n1,,1u\n2,,2u\n",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0\0\0\1\0\x08",
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_gets_one_line_that_names_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(JaxmosError, match=cause) as refusal:
        save(tmp_path, BAD[cause])
    assert "sweep.csv" in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_missing_file_and_an_empty_folder(tmp_path):
    with pytest.raises(JaxmosError, match="no such file"):
        fitting.read(tmp_path / "absent.csv")
    with pytest.raises(JaxmosError, match="holds no file"):
        fitting.read(tmp_path)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(100_000_001)
    with pytest.raises(JaxmosError, match="larger than 100 MB"):
        fitting.read(tmp_path / "huge.csv")


def test_frames_and_arrays():
    assert_points(fitting.read(SWEEP.rename(columns={"id": "Id (A)"}).set_index("vg")), SWEEP)
    assert_points(fitting.read(SWEEP.to_records(index=False)), SWEEP)
    assert_points(fitting.read(SWEEP.to_numpy(), columns={0: "vg", 1: "vd", 4: "id"}), SWEEP)
    grid = {"vg": SWEEP["vg"][:19].to_numpy(), "vd": [[0.05], [1.8]], "id": SWEEP["id"].to_numpy().reshape(2, -1)}
    assert_points(fitting.read(grid), SWEEP)
    with pytest.raises(JaxmosError, match="do not broadcast"):
        fitting.read({"vg": np.zeros(3), "id": np.zeros(4)})


@pytest.mark.parametrize("noise", [1e-12, 2e-9])
def test_the_noise_floor_is_estimated_from_the_data(noise):
    sweep = transfer(vb=(0.0, -0.9, -1.8), step=0.02, vth=0.7)
    data = fitting.read(sweep.assign(id=sweep["id"] + np.random.default_rng(0).normal(0, noise, len(sweep))))
    assert data.points["noise"].iloc[0] == pytest.approx(noise, rel=0.25, abs=0)
