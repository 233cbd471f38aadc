"""The output of ngspice, LTspice and Sentaurus. ngspice writes its own; the others are written to their layouts."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import fitting
from fitting._read import sentaurus, spice_raw
from jaxmos import JaxmosError
from support.sweeps import assert_points, lines, mirrored, noted, save, transfer

CASES = Path(__file__).with_name("cases")
SWEEP = transfer(vd=(0.1, 1.5))
SIZE = dict(w="1u", l="1u")

DECK = """sweeps
vd d 0 0
vg g 0 0 ac 1
vb b 0 0
m1 d g 0 b t w=2u l=1u
.model t {kind} level=1 vto={sign}0.5 kp=1e-4
.control
save all @m1[id] @m1[gm] @m1[vgs] @m1[cgs]
dc vd 0 {sign}2 {sign}0.5 vg {sign}1 {sign}2 {sign}1
write binary.raw
write channel.raw v(g) v(d) @m1[id]
write negated.raw v(g) v(d) 0-i(vd)
write nested.raw i(vd)
wrdata bare.txt v(g) i(vd)
print v(g) v(d) i(vd) > printed.txt
set wr_vecnames
wrdata named.txt v(g) v(d) i(vd)
set wr_singlescale
wrdata all.txt all
set filetype=ascii
write ascii.raw
set appendwrite
write plots.raw v(g) v(d) i(vd)
ac dec 1 1 10
write plots.raw v(g)
tran 1n 2n
write plots.raw v(g) v(d) i(vd)
.endc
.end
"""
OPTIONS = {
    **{name: {} for name in ("binary.raw", "ascii.raw", "channel.raw", "plots.raw", "named.txt", "all.txt")},
    "printed.txt": {},
    "bare.txt": dict(columns={"A": "vd", "B": "vg", "D": "-id"}),
}


@pytest.mark.ngspice
@pytest.mark.parametrize(("kind", "sign"), [("nmos", 1), ("pmos", -1)])
def test_all_that_ngspice_writes_gives_the_square_law(tmp_path, kind, sign):
    (tmp_path / "deck.cir").write_text(DECK.format(kind=kind, sign="-" * (sign < 0)))
    subprocess.run(["ngspice", "-b", "deck.cir"], cwd=tmp_path, capture_output=True, timeout=60, check=False)
    vg, vd = np.repeat([1.0, 2.0], 5), np.tile(np.linspace(0, 2, 5), 2)
    channel = np.minimum(vd, vg - 0.5)
    expected = sign * np.stack([vg, vd, 2e-4 * (vg - 0.5 - channel / 2) * channel], axis=1)
    nested = dict(columns={"v-sweep": "vd"})
    assert "two steps" in fitting.read(tmp_path / "nested.raw", **nested).needs[0]
    for name, options in (OPTIONS | {"nested.raw": nested | dict(vg=[sign, 2 * sign])}).items():
        data = fitting.read(tmp_path / name, **options, **SIZE)
        np.testing.assert_allclose(data.points[["vg", "vd", "id"]], expected, rtol=1e-5, atol=1e-11, err_msg=name)
        assert (data.polarity, data.needs) == (kind, ()), name
    assert noted(fitting.read(tmp_path / "plots.raw"), "'Transient Analysis' holds no DC sweep")


def ltspice(vectors, flags="", *, binary=True, encoding="utf-16-le", analysis="DC transfer characteristic"):
    rows = np.stack(list(vectors.values()), axis=1)
    header = [
        *("Title: * C:\\sweeps\\µ.asc", "Date: Mon Jan  1 00:00:00 2024", f"Plotname: {analysis}"),
        *(f"Flags: real forward {flags}", f"No. Variables: {len(vectors)}", f"No. Points: {len(rows):12}"),
        *("Offset:   0.0000000000000000e+000", "Command: Linear Technology Corporation LTspice XVII", "Variables:"),
        *(f"\t{at}\t{name}\tvoltage" for at, name in enumerate(vectors)),
    ]
    if not binary:
        body = (f"{at}\t\t" + "\r\n\t".join(f"{value:.15e}" for value in row) for at, row in enumerate(rows))
        return "\r\n".join([*header, "Values:", *body, ""]).encode(encoding)
    kinds = ["<f8", *["<f8" if "double" in flags else "<f4"] * (len(vectors) - 1)]
    columns = [column.astype(kind) for column, kind in zip(rows.T, kinds, strict=True)]
    pieces = columns if "fastaccess" in flags else (cell for row in zip(*columns, strict=True) for cell in row)
    return "\n".join([*header, "Binary:", ""]).encode(encoding) + b"".join(piece.tobytes() for piece in pieces)


def vectors(sweep):
    return {"v1": sweep["vg"], "V(g)": sweep["vg"], "V(d)": sweep["vd"], "Id(M1)": sweep["id"], "I(Vd)": -sweep["id"]}


def assert_single(data, sweep):
    assert_points(data, sweep, ["vg", "vd"])
    np.testing.assert_allclose(data.points["id"], sweep["id"], rtol=1e-7)


@pytest.mark.parametrize(
    "how",
    [{}, dict(flags="double"), dict(flags="fastaccess"), dict(encoding="cp1252"), dict(binary=False)],
    ids=str,
)
@pytest.mark.parametrize("sweep", [SWEEP, mirrored(SWEEP)], ids=["nmos", "pmos"])
def test_ltspice_raw(tmp_path, how, sweep):
    assert_single(save(tmp_path, ltspice(vectors(sweep), **how), "a.raw"), sweep)


def test_ltspice_may_leave_an_empty_record(tmp_path):
    assert_single(save(tmp_path, ltspice(vectors(SWEEP)) + bytes(24), "a.raw"), SWEEP)


def test_ltspice_steps_come_from_its_log_or_are_asked_for(tmp_path):
    content = ltspice({"v1": SWEEP["vg"], "I(V2)": -SWEEP["id"]}, "stepped")
    columns = {"v1": "vg", "V2": "vd"}
    assert "two steps" in save(tmp_path, content, "a.raw", columns=columns).needs[0]
    (tmp_path / "a.log").write_text(".step v2=0.1 temp=85°C\n.step v2=1.5 temp=85°C\n", encoding="utf-16-le")
    data = save(tmp_path, content, "a.raw", columns=columns)
    assert_single(data, SWEEP)
    assert set(data.points["temp_c"]) == {85}


def test_ltspice_text_export_with_two_stepped_values(tmp_path):
    rows = ["vgs\tId(M1)\tIg(M1)"]
    for at, (vd, width) in enumerate((("100m", "10µ"), ("1.5", "2µ"))):
        part = SWEEP[19 * at :][:19].assign(ig=0.0)[["vg", "id", "ig"]]
        rows += [f"Step Information: Vds={vd} W={width} Temp=85  (Step: {at + 1}/2)", *lines(part, "\t")]
    data = save(tmp_path, "\r\n".join(rows).encode("cp1252"), "a.txt")
    assert_points(data, SWEEP.assign(w=np.repeat([1e-5, 2e-6], 19), temp_c=85), ["vg", "vd", "id", "w", "temp_c"])


def plt(datasets):
    names = " ".join(f'"{name}"' for name in datasets)
    numbers = np.stack(np.broadcast_arrays(*datasets.values()), axis=1)
    body = "\n".join(" ".join(f"{value:.14E}" for value in row) for row in numbers)
    info = f" version = 1.0\n type = xyplot\n datasets = [\n {names} ]"
    return f"DF-ISE text\n\nInfo {{\n{info}\n}}\n\nData {{\n{body}\n}}\n"


def contacts(sweep, gate="gate"):
    return {
        "time": np.linspace(0, 1, len(sweep)),
        f"{gate} OuterVoltage": sweep["vg"],
        f"{gate} InnerVoltage": sweep["vg"] - 0.3,
        "Drain OuterVoltage": sweep["vd"],
        "Drain eCurrent": 0.9 * sweep["id"],
        "Drain TotalCurrent": sweep["id"],
        "substrate OuterVoltage": sweep["vb"],
        "substrate TotalCurrent": 0.0,
    }


def test_sentaurus_contacts(tmp_path):
    sweep = mirrored(transfer(vb=(-1.0,)))
    data = save(tmp_path, plt(contacts(sweep)), "a.plt")
    assert_points(data, sweep)
    assert noted(data, "AreaFactor")
    with pytest.raises(JaxmosError, match="top OuterVoltage=vg"):
        save(tmp_path, plt(contacts(sweep[:19], "top")), "a.plt")
    assert_points(save(tmp_path, plt(contacts(sweep, "top")), "a.plt", columns={"top": "vg"}), sweep)


def test_sentaurus_capacitance_and_the_export_of_its_viewer(tmp_path):
    vg = np.linspace(-1, 1, 5)
    matrix = {"frequency": 1e6, "v(g)": vg, "a(g,g)": 1e-9, "c(g,g)": 1e-15 * (2 + vg**2), "c(g,d)": -1e-16}
    assert save(tmp_path, plt(matrix), "a.plt").points["capacitance"].max() == pytest.approx(3e-15, abs=0)
    header = "gate OuterVoltage(n1_des) X,drain TotalCurrent(n1_des) Y"
    assert_points(save(tmp_path, [header, *lines(SWEEP[:19][["vg", "id"]])], vd=0.1), SWEEP[:19])


def test_a_folder_does_not_mix_simulations_into_measurements(tmp_path):
    save(tmp_path, ltspice(vectors(SWEEP)), "a.raw")
    (tmp_path / "settings.txt").write_text("lot,wafer\n1,2\n")
    assert len(fitting.read(tmp_path)) == 38
    save(tmp_path, ["vg,vd,id", *lines(SWEEP[:19][["vg", "vd", "id"]])])
    data = fitting.read(tmp_path)
    assert len(data) == 19
    assert noted(data, "a.raw")


ASCII, BINARY = ((CASES / "ngspice" / name).read_bytes() for name in ("ascii.raw", "binary.raw"))
PLT = (CASES / "sentaurus/idvg.plt").read_bytes()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BINARY[:-3], "cut off"),
        (ASCII[:-30], "cut off"),
        (ASCII.rstrip()[:-1], "inside its last number"),
        (ASCII[:130], "cut off"),
        (BINARY.replace(b"Points: 6", b"Points: 5"), "more than the 5 points"),
        (BINARY.replace(b"Points: 6", b"Points: 999999999999"), "cut off"),
        (BINARY.replace(b"Variables: 5", b"Variables: 10001"), "more than 10,000 variables"),
        (ltspice(vectors(SWEEP), analysis="Transient Analysis"), "no DC sweep"),
        (PLT[:-40], "cut off"),
        (PLT.replace(b'"time"', b""), "do not fill"),
        (PLT.replace(b"xyplot", b"grid"), "not curves"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_names_its_fault(tmp_path, content, cause):
    with pytest.raises(JaxmosError, match=cause):
        save(tmp_path, content, "a.raw")


def test_the_limits_on_plots_and_data_sets(tmp_path, monkeypatch):
    monkeypatch.setattr(spice_raw, "MAX_PLOTS", 2)
    monkeypatch.setattr(sentaurus, "MAX_DATASETS", 9)
    assert len(save(tmp_path, BINARY * 2, "a.raw")) == 12
    for content, cause in ((BINARY * 3, "2 plots"), (PLT, "9 data sets")):
        with pytest.raises(JaxmosError, match=cause):
            save(tmp_path, content, "a.raw")
