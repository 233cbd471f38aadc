"""`jaxmos table`, read by pygmid and compared with a table that ngspice makes."""

import itertools

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat

import jaxmos
from fitting._cli import main
from jaxmos import JaxmosError, JaxmosWarning, analysis
from jaxmos.models import Bsim4, Level1
from support import noise_bench
from support.bsim4_cards import ResistiveBench
from support.quick_compile import quick_compile  # noqa: F401
from support.tolerance import close
from support.toy import Toy

CARD = {"toxe": 2e-9, "k1": 0.5, "k2": 0.0, "u0": 0.03, "igcmod": 1, "capmod": 1, "dlcig": 2e-8, "lint": 1e-8}
AXES = {"L": [0.2, 0.5], "VGS": [0.3, 0.6, 0.9, 1.2], "VDS": [0.1, 0.6, 1.2], "VSB": [0.0, 0.4]}
GRID = ["--w", "5u", "--l", "0.2u,0.5u", "--vgs", "0.3:1.2:0.3", "--vds", "0.1,0.6,1.2", "--vsb", "0,0.4"]


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["table", *map(str, arguments)])
    return stop.value.code


def ngspice_table(polarity, card):
    """Currents at the terminals, admittances from an AC analysis, and the noise analysis's own shares."""
    sign = 1 if polarity == "nmos" else -1
    volts = sign * np.array([(d, g, 0, -b) for g, d, b in itertools.product(AXES["VGS"], AXES["VDS"], AXES["VSB"])])
    bench = ResistiveBench(Bsim4, polarity, card, {"w": 5e-6, "l": 1e-6 * np.array(AXES["L"])[:, None]}, volts, 50.0)
    found, gate = bench.theirs(("vth", "vdsat")), bench.theirs(("igs", "igcs", "igd", "igcd"))
    table = {"ID": sign * found.i[..., 0], "VT": found.vth, "VDSAT": found.vdsat}
    table |= {"IGS": gate.igs + gate.igcs, "IGD": gate.igd + gate.igcd}
    table |= dict(zip(("GDS", "GM", "GMB"), np.moveaxis(found.g, -1, 0), strict=True))
    for row, column in ("GG", "GS", "SG", "GD", "DG", "GB", "DD", "SS"):
        table[f"C{row}{column}"] = found.c[..., "DGSB".index(row), "DGSB".index(column)] * (1 if row == column else -1)
    noise = {name: noise_bench.theirs(bench, source=source)[..., 0] for name, source in NOISE.items()}
    table |= noise | {"SWHITE": sum(noise_bench.theirs(bench, source=s)[..., 0] for s in (".id", ".igd"))}
    return {name: values.reshape([len(axis) for axis in AXES.values()]) for name, values in table.items()}


NOISE = {"STH": ".id", "SFL": ".1overf"}


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_pygmid_reads_what_ngspice_would_write(polarity, tmp_path):
    pygmid = pytest.importorskip("pygmid")
    card = CARD | {"vth0": 0.4 if polarity == "nmos" else -0.4}
    jaxmos.save(Bsim4(polarity, **card), tmp_path / "card.lib")
    assert run(tmp_path / "card.lib", *GRID, "--temp-c", 50, "--out", tmp_path / "table.mat") == 0
    ours, theirs = pygmid.Lookup(str(tmp_path / "table.mat")), ngspice_table(polarity, card)
    assert [ours[name].tolist() for name in (*AXES, "W", "NFING", "TEMP")] == [*AXES.values(), 5, 1, 323.15]
    for name, values in theirs.items():
        np.testing.assert_allclose(ours[name], values, rtol=1e-3, err_msg=name)
    gm_id = theirs["GM"][1, 1, 1, 0] / theirs["ID"][1, 1, 1, 0]
    assert ours.look_up("ID_W", GM_ID=gm_id, L=0.5, VDS=0.6) == close(theirs["ID"][1, 1, 1, 0] / 5, 1e-3)


CORNERS = "".join(
    f".lib {name}\n.model n nmos level=1 vto={vto} kp=1e-4 tox=10n lambda=0.1\n.endl\n"
    for name, vto in (("tt", 0.5), ("ff", 0.4))
)


def test_corners_temperatures_netcdf_and_charts(tmp_path, capsys):
    (tmp_path / "card.lib").write_text(CORNERS)
    outs = [part for name in ("n.mat", "n.nc", "n.html") for part in ("--out", tmp_path / name)]
    assert run(tmp_path / "card.lib", *GRID, "--section", "tt,ff", "--temp-c", "27,125", *outs) == 0
    assert "Wrote 4 tables of 2 × 4 × 3 × 2 points" in capsys.readouterr().out
    table, mat = xr.load_dataset(tmp_path / "n.nc"), loadmat(tmp_path / "n_ff_125C.mat", simplify_cells=True)["nch"]
    assert table.id.dims == ("corner", "temp_c", "l", "vgs", "vds", "vsb") and table.format_version == 1
    assert (mat["CORNER"], mat["TEMP"]) == ("ff", 398.15)
    assert np.array_equal(mat["ID"], table.id.sel(corner="ff", temp_c=125))
    at = table.id.sel(temp_c=27, l=0.5e-6, vgs=0.9, vds=1.2, vsb=0)
    assert at.sel(corner=["tt", "ff"]).values == close(5e-4 * 1.12 * np.array([0.4, 0.5]) ** 2)
    assert "data:image/svg+xml" in (tmp_path / "n.html").read_text()


def test_a_model_without_noise_gets_the_other_fields_and_its_name_stays_text(tmp_path):
    with pytest.warns(JaxmosWarning, match="has no vt, vdsat, sth, sfl, swhite"):
        table = analysis.lookup_table(
            Toy(name="<script>$x"), w=1e-6, l=1e-6, vgs=[0.5, 0.8, 1.0], vds=1.0, out=tmp_path / "page.html"
        )
    assert "gm" in table and "sth" not in table and "<script>" not in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vds": [0, -0.9, -1.8]}, "holds magnitudes"),
        ({"out": "table.xlsx"}, "no file for a table"),
        ({"w": [1e-6, 2e-6]}, "one number"),
        ({"vgs": []}, "at least one"),
        ({"nrdd": 1.0}, "Did you mean 'nrd'"),
        ({"l": 0.15}, "in metres"),
        ({"vgs": np.arange(5e3), "vds": np.arange(5e3), "out": "table.mat"}, "2 GB"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(JaxmosError, match=message):
        analysis.lookup_table(Level1("pmos"), **{"w": 1e-6, "l": 1e-6, "vgs": [0, 1], "vds": [0, 1]} | change)
