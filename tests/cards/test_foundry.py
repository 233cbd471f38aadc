"""The public libraries, unedited. Their currents are compared with ngspice's in the tests of BSIM4."""

import re

import numpy as np
import pytest

import jaxmos
from jaxmos import Device, JaxmosError
from support import ngspice
from support.libraries import same_model, their_current
from support.paths import DATA
from support.tolerance import close

pytestmark = [pytest.mark.shared, pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")]
SKY130 = DATA / "cards" / "sky130" / "tt.spice"
GF180 = [DATA / "cards" / "gf180mcu" / name for name in ("design.ngspice", "sm141064.ngspice")]
PFET = "sky130_fd_pr__pfet_01v8"


@pytest.fixture(scope="module")
def pfet():
    return jaxmos.load(SKY130, PFET)


@pytest.mark.ngspice
def test_sky130_edges_and_fingers_fall_in_ngspices_bins(pfet):
    """Rounding puts some of these sizes in the bin below the edge."""
    edges = np.array(pfet.layout.edges) * 1e6
    lengths, widths = np.unique(edges[:, 0]), np.unique(edges[:, 2])[1:]
    sizes = np.round([(w * nf, lengths[(k + nf) % 9], nf) for k, w in enumerate(widths) for nf in (1, 2, 3, 7)], 4)
    lines = [f"x{k} d d 0 0 {PFET} w={w} l={l} nf={nf:g}" for k, (w, l, nf) in enumerate(sizes)]
    printed = ngspice.run(
        "\n".join(["bins", f'.include "{SKY130}"', *lines, ".control", "listing e", ".endc", ".end"])
    )[1]
    theirs = {int(k): number for k, number in re.findall(r"\.model x(\d+)[:.]\S+\.(\d+) ", printed)}
    device = Device(w=sizes[:, 0] * 1e-6, l=sizes[:, 1] * 1e-6, nf=sizes[:, 2])
    ours = pfet.layout.rule.choose(pfet.layout.edges, device, np)[0]
    assert {k: pfet.layout.bins[index].number for k, index in enumerate(ours)} == theirs


@pytest.mark.ngspice
def test_sky130_written_again_gives_ngspice_the_same_currents(pfet, tmp_path):
    for file in ("a.lib", "a.json"):
        jaxmos.save(pfet, tmp_path / file)
        assert same_model(jaxmos.load(tmp_path / file), pfet)
    instances = [f"x {PFET} w={w} l={l} m=2" for w, l in ((0.42, 0.15), (1, 1), (5, 0.18), (30, 25))]
    written, shipped = (
        their_current(f'.include "{path}"', instances, -1.8, False) for path in (tmp_path / "a.lib", SKY130)
    )
    assert written == close(shipped, 1e-10)


def test_sky130_mismatch_is_switched_on_by_overriding_a_parameter():
    model = jaxmos.load(SKY130, PFET, params={f"{PFET}__vth0_slope_spectre": "agauss(0,1,1)"})
    card, _ = model.sample(0, (4000, 1)).resolve(Device(w=np.array([10e-6, 40e-6]), l=30e-6))
    slope = float(re.search(r"vth0_slope\s*=\s*(\S+)", next(SKY130.parent.glob("*pfet*mismatch*")).read_text())[1])
    assert np.std(card.params["vth0"], axis=0) == close(slope / np.sqrt([300, 1200]), 0.04)


@pytest.mark.parametrize("corner", ["typical", "ff", "ss", "fs", "sf"])
def test_gf180_loads_in_every_corner(corner):
    for name in ("nmos_3p3", "pmos_6p0"):
        model = jaxmos.load(GF180, name, corner)
        assert (model.kind, model.polarity, model.random_variables) == ("bsim4", name[:4], ("mismatch:normal:mis_vth",))
    assert not jaxmos.load(GF180, "nmos_3p3", corner, params={"sw_stat_mismatch": 0}).random_variables


def test_gf180_says_what_it_needs():
    with pytest.raises(JaxmosError, match=r"sm141064.ngspice, line \d+: .*'sw_stat_mismatch' is not defined"):
        jaxmos.load(GF180[1], "nmos_3p3", "typical")
