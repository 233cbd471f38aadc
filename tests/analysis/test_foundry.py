"""The analyses on foundry libraries, with ngspice as the judge."""

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device
from jaxmos.analysis import Variation, corners, figure_of_merit, optimise, save_corners, sensitivity, solve
from support import ngspice
from support.paths import DATA
from support.tolerance import close

pytestmark = pytest.mark.shared
SKY130 = DATA / "cards" / "sky130" / "tt.spice"
NFET, PFET = "sky130_fd_pr__nfet_01v8", "sky130_fd_pr__pfet_01v8"


@pytest.fixture(scope="module")
def nfet():
    return jaxmos.load(SKY130, NFET)


def simulate(*lines):
    """The numbers that the commands append to out.txt."""
    return ngspice.table("\n".join(["check", ngspice.TIGHT, *lines, ".endc", ".end"]))


@pytest.mark.ngspice
def test_sensitivities_match_central_differences_in_ngspice(nfet):
    w, l, gates, step = 1.1, 0.16, np.array([0.4, 0.9, 1.4]), 1e-4
    result = sensitivity(nfet, Device(w=w * 1e-6, l=l * 1e-6), Bias(vg=gates, vd=1.2, vb=-0.3))
    stated = nfet.bin(Device(w=w * 1e-6, l=l * 1e-6)).given
    rows = result.table.query("value != 0 and abs(normalised) > 1e-4")
    values = {name: value for name, value in rows["value"].items() if name in stated}
    transistor, sweep = f"@m.x1.m{NFET}", "dc vg 0.4 1.4 0.5\nwrdata out.txt i(vd)\ndestroy"
    magnitudes = values | {"tnom": values["tnom"] + 273.15}
    changes = [(f"altermod {transistor}[{name}] =", value, step * magnitudes[name]) for name, value in values.items()]
    changes += [(f"alter {transistor}[{name}] =", size, step * size) for name, size in (("w", w), ("l", l))]
    changes += [("option temp =", 27.0, step * 300.15)]
    commands = [
        f"{edit} {value + change!r}\n{sweep}\n{edit} {value - change!r}\n{sweep}\n{edit} {value!r}"
        for edit, value, change in changes
    ]
    circuit = [f'.include "{SKY130}"', f"x1 d g 0 b {NFET} w={w} l={l}", "vd d 0 1.2", "vg g 0 0", "vb b 0 -0.3"]
    currents = -simulate(*circuit, ".control", "set appendwrite", *commands)[:, 1].reshape(-1, 2, 3)
    theirs = (currents[:, 0] - currents[:, 1]) / (2 * step) / currents.mean(axis=1)
    ours = np.array([result.normalised[name] for name in [*values, "w", "l", "temp_c"]])
    error = np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1e-4)
    print(f"{len(ours)} variables at {len(gates)} biases: the worst relative error is {error.max():.1e}")
    assert len(ours) > 50 and error.max() < 1e-5
    assert np.isfinite(result.table["effect"]).all() and len(result.table) > 400


@pytest.mark.ngspice
def test_ngspice_gives_our_currents_in_every_corner(nfet, tmp_path):
    variation = Variation({"vth0": 0.015, "toxe": 5e-11, "lint": 2e-9}, correlation={("vth0", "toxe"): 0.3})
    device, models = Device(w=1.1e-6, l=0.16e-6), (nfet, jaxmos.load(SKY130, PFET))
    n, p = (corners(model, device, Bias(vg=1.8 * model.sign, vd=1.8 * model.sign), variation) for model in models)
    save_corners(tmp_path / "corners.lib", n, p)
    # The offsets were found in one bin, and are checked in another too.
    sizes, gates, on, worst = (
        Device(w=np.array([[1.1e-6], [4e-6]]), l=np.array([[0.16e-6], [0.6e-6]])),
        [0.6, 1.2, 1.8],
        {},
        0,
    )
    circuit = ["vg g 0 0", "ep gp 0 g 0 -1"]
    for index, size in enumerate(("w=1.1 l=0.16", "w=4 l=0.6")):
        circuit += [f"xn{index} n{index} g 0 0 {NFET} {size}", f"vn{index} n{index} 0 1.8"]
        circuit += [f"xp{index} p{index} gp 0 0 {PFET} {size}", f"vp{index} p{index} 0 -1.8"]
    for section in ("tt", "ff", "ss", "fs", "sf"):
        commands = [".control", "set wr_singlescale", "dc vg 0.6 1.8 0.6", "wrdata out.txt i(vn0) i(vn1) i(vp0) i(vp1)"]
        theirs = -simulate(f'.lib "{tmp_path / "corners.lib"}" {section}', *circuit, *commands)[:, 1:].T.reshape(
            2, 2, 3
        )
        for found, letter, currents in zip((n, p), section, theirs, strict=True):
            model = getattr(found, {"t": "typical", "f": "fast", "s": "slow"}[letter])
            ours = figure_of_merit(model, sizes, Bias(vg=model.sign * np.array(gates), vd=1.8 * model.sign), "id")
            worst = max(worst, np.abs(ours / currents - 1).max())
        on[section] = np.abs(theirs[:, 0, -1])
    print(f"The worst relative error is {worst:.1e}")
    assert worst < 1e-7
    assert on["fs"] == close([n.values["fast"], -p.values["slow"]], 1e-4)
    assert (on["ss"] < 0.97 * on["tt"]).all() and (on["ff"] > 1.03 * on["tt"]).all()


@pytest.mark.ngspice
def test_a_common_source_stage_meets_its_targets_in_ngspice(nfet):
    load, current, gain = 9e3, 100e-6, 10.0

    def stage(w, l, vg):
        def drain(vg, vd):
            return jaxmos.drain_current(nfet, Device(w=w, l=l), Bias(vg=vg, vd=vd))

        gm, gds = jax.jacfwd(lambda v: drain(vg + v[0], 0.9 + v[1]))(np.zeros(2))
        return {"id": drain(vg, 0.9), "gain": gm / (gds + 1 / load), "area": w * l}

    ranges = {"w": (1e-6, 50e-6), "l": (0.15e-6, 2e-6), "vg": (0.4, 1.2)}
    design = optimise(stage, ranges, minimise="area", constraints={"id": current, "gain": gain}, steps=100)
    w, l, vg = design.variables.values()
    circuit = [f'.include "{SKY130}"', f"x1 d g 0 0 {NFET} w={w * 1e6!r} l={l * 1e6!r}", f"vg g 0 {vg!r} ac 1"]
    circuit += ["vdd s 0 1.8", f"r1 s d {load}", ".control", "set appendwrite", "op", "wrdata out.txt i(vdd)"]
    drawn, amplified = np.abs(simulate(*circuit, "ac lin 1 1k 1k", "wrdata out.txt mag(v(d))")[:, 1])
    print(design, f"ngspice: {drawn:.6g} A, gain {amplified:.6g}")
    assert [drawn, amplified] == close([current, gain], 1e-4)


def test_widths_are_solved_across_bins(nfet):
    bias, currents = Bias(vg=0.9, vd=0.9), np.array([1.5e-5, 1e-4, 3e-3])
    widths = solve(nfet, Device(w=1e-6, l=0.16e-6), bias, vary="w", target=currents)
    assert figure_of_merit(nfet, Device(w=widths, l=0.16e-6), bias, "id") == close(currents, 1e-9)
    assert widths[0] < 1e-6 and widths[-1] > 7e-6
