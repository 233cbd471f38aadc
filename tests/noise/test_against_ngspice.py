"""Noise from 1 Hz to 10 MHz beside ngspice's `.noise`, and the cases in which ngspice is at fault."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos._runtime import interpreted
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE
from support import bsim3_cards, bsim4_cards, level_cards, ngspice, noise_bench
from support.noise_bench import BSIM3, BSIM4, FREQUENCIES, comparable, conducting, with_noise
from support.paths import DATA
from support.tolerance import close

SHAPE = {"cards": 2, "biases": 6}


def error(ours, theirs):
    """In units of 1e-3, with a floor at the shot noise of an attoampere."""
    return (np.abs(ours - theirs) / (1e-3 * theirs + 3e-37)).max()


def assert_agrees(bench, gate=True):
    drain, at_gate = noise_bench.ours(bench)
    assert error(drain, noise_bench.theirs(bench)) < 1
    assert not gate or error(at_gate, noise_bench.theirs(bench, "g")) < 1


@pytest.mark.parametrize(("seed", "noimod"), [(0, 5), (1, 2), (2, 2), (3, 6), (5, 3), (6, 4), (10, 1)])
def test_bsim3(seed, noimod):
    bench = with_noise(bsim3_cards.random_bench(seed, **SHAPE), seed, BSIM3, noimod=noimod)
    assert_agrees(conducting(bench, either_way=False) if noimod > 4 else bench, gate=False)


@pytest.mark.parametrize("noimod", [1, 2])
def test_bsim3_version_3_1(noimod):
    bench = with_noise(bsim3_cards.earliest_bench(13, **SHAPE), 0, BSIM3, noimod=noimod)
    assert_agrees(conducting(bench), gate=False)


@pytest.mark.parametrize(
    ("seed", "tnoimod", "fnoimod", "resistive"),
    [(0, 0, 0, False), (1, 1, 1, False), (2, 0, 1, False), (4, 2, 1, False), (5, 2, 1, True), (10, 1, 1, True)],
)
def test_bsim4(seed, tnoimod, fnoimod, resistive):
    bench = bsim4_cards.random_bench(seed, resistive=resistive, **SHAPE)
    if seed == 1:  # tnoimod 1 follows gm, which ngspice's version 4.5 gets wrong with Coulomb scattering.
        bench = replace(bench, card={name: x for name, x in bench.card.items() if not name.endswith(("ud", "ud1"))})
    # At 10 MHz the gate's noise follows the square of capacitances, which that version has wrong by 0.07 %.
    assert_agrees(with_noise(bench, seed, BSIM4, tnoimod=tnoimod, fnoimod=fnoimod), gate=seed != 1)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_levels(level):
    """Without the terms for which ngspice's gm is approximate, since its noise is ⅔·gm."""
    card = {"vto": 0.3, "kp": 1e-4, "gamma": 0.4, "tox": 1e-8, "ld": 5e-8, "kf": 1e-27, "af": 1.2, "cgdo": 3e-10}
    card |= {"rd": 60.0, "rs": np.array([[40.0], [400.0]])}
    bench = replace(level_cards.random_bench(level, 0, **SHAPE), card=card, device={"w": 2e-5, "l": 2e-6})
    assert_agrees(conducting(bench))


def test_diode():
    card = {"level": 1, "is": 1e-14, "n": 1.1, "rs": 30.0, "cjo": 1e-13, "kf": 1e-15, "af": 1.1}
    volts = np.outer([0.3, 0.6, 0.9, 1.5, -1.0], [1, 0, 0, 0])
    bench = replace(level_cards.random_diode(1), card=card, device={"w": 1e-6, "l": 1e-6}, volts=volts)
    assert_agrees(bench, gate=False)


def test_vdmos():
    """ngspice gives rg, rb, rds and the body diode no noise."""
    card = {"vto": 0.5, "kp": 2.0, "rd": 0.4, "rs": 0.1, "cgs": 6e-11, "cgdmax": 4e-11, "kf": 1e-22, "af": 1.1}
    assert_agrees(conducting(replace(level_cards.random_vdmos(2), card=card), either_way=False))


def plain_bsim4(volts, **card):
    card = {"toxe": 3e-9, "vth0": 0.4, "k1": 0.5, "k2": 0.0, "rdsw": np.zeros((2, 1)), "noia": 0.0} | card
    bench = bsim4_cards.random_bench(0, **SHAPE)
    return replace(bench, card=card, device={"w": 1e-5, "l": 2e-6}, volts=np.array(volts, float), temp_c=27)


def test_ngspice_gives_the_junctions_no_shot_noise():
    bench = replace(plain_bsim4([(0.0, -1.0, 0.5, 0.6)]), device={"w": 1e-5, "l": 2e-6, "ad": 1e-11})
    with jax.disable_jit():
        found, current = jaxmos.noise(*bench.inputs(), 1.0), jaxmos.drain_current(*bench.inputs())
    assert found.sources["ibd"] == close(2 * ELEMENTARY_CHARGE * np.abs(current), 1e-6)
    assert noise_bench.theirs(bench).max() < 1e-6 * found.id.min()


def test_ngspices_noimod_5_is_not_symmetric():
    bench = bsim3_cards.random_bench(0, **SHAPE)
    card, volts = (
        {"tox": np.full((2, 1), 4e-9), "vth0": 0.4, "noimod": 5},
        np.array([(1, 1, 0, 0), (0, 1, 1, 0)], float),
    )
    bench = replace(bench, card=card, device={"w": 1e-5, "l": 1e-6}, volts=volts)
    ours, theirs = noise_bench.ours(bench)[0][0, :, 0], noise_bench.theirs(bench)[0, :, 0]
    assert ours == close([theirs[0]] * 2, 1e-4) and theirs[1] > 2 * theirs[0]


@pytest.mark.parametrize(("version", "share"), [("4.5", 1 - 0.5164**2), ("4.8", 1.0)])
def test_tnoimod_1_meets_nyquist_only_after_version_4_5(version, share):
    bench = plain_bsim4([(1e-5, 1.2, 0.0, 0.0)], version=version, tnoimod=1, delta=1e-5, tnoia=0.0, tnoib=0.0)
    nyquist = 4 * BOLTZMANN * 300.15 * bench.theirs().g[0, 0, 0]
    assert noise_bench.ours(bench)[0][0, 0, 0] == close(share * nyquist, 1e-3)
    assert noise_bench.theirs(bench)[0, 0, 0] == close(share * nyquist, 1e-3)


SKY130 = [DATA / "cards" / "sky130" / "tt.spice"]
GF180 = [DATA / "cards" / "gf180mcu" / name for name in ("design.ngspice", "sm141064.ngspice")]


@pytest.mark.shared
@pytest.mark.ngspice
@pytest.mark.parametrize(
    ("files", "section", "name", "unit"),
    [(SKY130, None, "sky130_fd_pr__pfet_01v8", 1e6), (GF180, "typical", "nmos_3p3", 1.0)],
    ids=["sky130", "gf180"],
)
def test_foundries(files, section, name, unit):
    model = jaxmos.load(files, name, section)
    volts = model.sign * conducting(plain_bsim4([])).volts
    lengths, layout = np.resize([0.3e-6, 1.1e-6, 4e-6], len(volts)), {"nrd": 0.1, "nrs": 0.1}
    header = [f'.include "{path}"' for path in files[: len(files) - bool(section)]]
    header += [f'.lib "{files[-1]}" {section}', ".param sw_stat_global=0 sw_stat_mismatch=0"] * bool(section)
    header += [".option reltol=1e-7 abstol=1e-13 vntol=1e-9"]
    prefix = "m" if section else "x"
    lines = [
        f"{prefix}{n} d{n} g{n} s{n} b{n} {name} w={5e-6 * unit:g} l={length * unit:g} nrd=0.1 nrs=0.1"
        for n, length in enumerate(lengths)
    ]
    names = [f"onoise.m{n}" if section else f"onoise.m.x{n}.m{name}" for n in range(len(volts))]
    vd, vg, vs, vb = volts.T
    device, bias = jaxmos.Device(w=5e-6, l=lengths, **layout), jaxmos.Bias(vg=vg, vd=vd, vs=vs, vb=vb)
    found = interpreted(jaxmos.noise)(model, device, bias, FREQUENCIES[:, None])
    assert error(comparable(found.sources).T, noise_bench.shares(header, lines, volts, names, record=False)) < 1


@pytest.mark.parametrize("kind", ["level3", "bsim3", "bsim4"])
def test_threshold_and_vdsat_are_those_that_ngspice_prints(kind):
    """For a PMOS, ngspice's levels 1 to 3 print negative values, and its BSIM models magnitudes."""
    bench, probe, sign = {
        "level3": (level_cards.random_bench(3, 1, **SHAPE), "von", 1),
        "bsim3": (bsim3_cards.random_bench(5, **SHAPE), "vth", -1),
        "bsim4": (bsim4_cards.random_bench(2, **SHAPE), "vth", -1),
    }[kind]
    point = interpreted(jaxmos.operating_point)(*bench.inputs())
    theirs = bench.theirs(probes=(probe, "vdsat"))
    assert bench.polarity == "pmos" and point.vth == close(sign * getattr(theirs, probe), 1e-6)
    assert point.vdsat == close(sign * theirs.vdsat, 1e-6)


def test_the_map_from_ngspices_printed_capacitances():
    """The table in docs/operating-point.md, for a PMOS with overlaps and junctions."""
    bench = replace(
        plain_bsim4([(-1.0, -1.1, 0.0, 0.3)], vth0=-0.4, capmod=1, cgdo=3e-10, cgso=2e-10, cf=0.0), polarity="pmos"
    )
    names = ["id", "gm", "gds", "gmbs", "cgg", "cgd", "cgs", "cdg", "cdd", "cds", "capbd"]
    lines = ["map", ngspice.TIGHT, *map(bench.model_line, (0, 1)), bench.instance_line(0, "0")]
    lines += [f"v{pin} {pin}0 0 {value}" for pin, value in zip("dgsb", bench.volts[0], strict=True)]
    writes = "wrdata out.txt " + " ".join(f"@m0[{name}]" for name in names)
    row = ngspice.table("\n".join([*lines, ".control", "op", writes, ".endc", ".end"]), record=True)[0, 1::2]
    n = dict(zip(names, row, strict=True)) | {"cgdo": 3e-15, "cgso": 2e-15}
    p = jax.tree.map(lambda x: x[0, 0], interpreted(jaxmos.operating_point)(*bench.inputs()))
    assert [p.id, p.gm, p.gds, p.gmb] == close([-n["id"], n["gm"], n["gds"], n["gmbs"]], 1e-5)
    assert [p.cgg, p.cgd, p.cgs, p.cdg, p.cds, p.cdd] == close(
        [
            n["cgg"] + n["cgdo"] + n["cgso"],
            n["cgdo"] - n["cgd"],
            n["cgso"] - n["cgs"],
            n["cgdo"] - n["cdg"],
            -n["cds"],
            n["cdd"] + n["cgdo"] + n["capbd"],
        ],
        1e-4,
    )
