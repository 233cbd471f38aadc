"""One of each kind of composite in the open libraries. `python -m benchmarks.subcircuits` checks them all."""

import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device
from support.foundries import FOUNDRIES, TEMPERATURES, size_of, volts_of
from support.subcircuits import (
    bias_of,
    currents_and_slope_error,
    excess,
    our_capacitances,
    our_currents,
    their_capacitances,
    their_currents,
)
from support.tolerance import close

pytestmark = [pytest.mark.shared, pytest.mark.ngspice]
SKY130, GF180 = FOUNDRIES["sky130-composite"], FOUNDRIES["gf180mcu"]


@pytest.mark.parametrize(
    ("name", "pins"), [("nfet_20v0_iso", 5), ("rf_nfet_01v8_bm02w1p65l0p15", 4), ("rf_pfet_01v8_mvt_af02w1p68l0p15", 4)]
)
def test_sky130_equals_ngspice(name, pins):
    model = SKY130.load(f"sky130_fd_pr__{name}")
    (device, words), volts = size_of(model), volts_of(model)
    theirs = their_currents(SKY130.text, [(pins, f"{model.name} {words}")], volts, TEMPERATURES)[0]
    assert excess(our_currents(model, device, bias_of(volts, TEMPERATURES)), theirs) < 1


def test_gf180_with_a_silicide_block_equals_ngspice_and_has_its_slopes():
    model = GF180.load("pmos_3p3_sab", s_sab="1u").replace(d_sab=3e-6)
    (device, words), volts = size_of(model), volts_of(model)
    theirs = their_currents(GF180.text, [(4, f"pmos_3p3_sab {words} s_sab=1u d_sab=3u")], volts, TEMPERATURES)[0]
    ours, slope_error = currents_and_slope_error(model, device, bias_of(volts, TEMPERATURES))
    assert excess(ours, theirs) < 1 and slope_error < 1e-4


def test_a_compiled_drift_transistor_equals_ngspice():
    model = SKY130.load("sky130_fd_pr__nfet_g5v0d16v0")
    theirs = their_currents(SKY130.text, [(4, f"{model.name} w=20 l=0.7")], [(10, 5, 0, 0)])
    assert jaxmos.drain_current(model, Device(w=20e-6, l=0.7e-6), Bias(vg=5, vd=10)) == close(theirs.flat[0], 1e-5)


@pytest.mark.parametrize(
    ("foundry", "name", "words", "size"),
    [
        (GF180, "nmos_3p3", "w=10u l=0.4u nrd=1 nrs=1", {"nrd": 1, "nrs": 1}),
        (GF180, "nmos_3p3_sab", "w=10u l=0.4u nrd=1 nrs=1", {"nrd": 1, "nrs": 1}),
        (SKY130, "sky130_fd_pr__rf_pfet_01v8_mvt_af02w1p68l0p15", "", {}),
    ],
    ids=["nmos_3p3", "nmos_3p3_sab", "rf_pfet"],
)
def test_capacitances_are_those_of_ngspices_ac_analysis(foundry, name, words, size):
    model = foundry.load(name)
    # At exactly zero, the side of BSIM 4.5's junction capacitance depends on rounding, so the body is biased.
    volts = volts_of(model)[[0, 1, 3, 4, 5]] - model.sign * np.array([0, 0, 0, 0.1])
    ours = our_capacitances(model, Device(w=10e-6, l=0.4e-6, **size), bias_of(volts))[0]
    theirs = their_capacitances(foundry.text, (4, f"{name} {words}"), volts)
    # ngspice's own slopes of version 4.5's charges are a little wrong, which shows in a matrix's small entries.
    scale = np.abs(theirs) + (1e-3 if foundry is GF180 else 1) * np.abs(theirs).max(axis=(1, 2), keepdims=True)
    assert np.max(np.abs(ours - theirs) / scale) < 1e-3
