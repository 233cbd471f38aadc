"""The BSIM4 tables that ngspice's own tests use."""

import itertools
import re

import numpy as np
import pytest

import jaxmos
from jaxmos._runtime import interpreted
from jaxmos.models import Bsim4
from support import ngspice
from support.bsim4_cards import all_currents
from support.paths import DATA

pytestmark = pytest.mark.shared
STEPS = np.arange(1, 13) / 10
TEMPERATURES = (27, -50, 150)
GMIN = 1e-12  # S
POLARITIES = pytest.mark.parametrize(("polarity", "sign"), [("nmos", 1), ("pmos", -1)])


def assignments(text):
    return {name: float(value) for name, value in re.findall(r"(\w+)\)?\s*=\s*\(?([-+.\de]+)", text)}


def cases(polarity, prefix):
    """Each test of the specification whose name starts so: its name, model, device, body voltage and table."""
    folder = DATA / "qa" / "bsim4" / polarity
    card = assignments((folder / "parameters" / f"{polarity}Parameters").read_text())
    for block in re.split(r"^test\s+", (folder / "qaSpec").read_text(), flags=re.MULTILINE)[1:]:
        if (name := block.split()[0]).startswith(prefix) and "nqs" not in name:
            changes, layout, volts = (
                assignments(" ".join(re.findall(rf"^{keyword}\s+(.*)", block, re.MULTILINE)))
                for keyword in ("modelParameters", "instanceParameters", "biases")
            )
            table = np.loadtxt(folder / "reference" / f"{name}.standard", skiprows=1)
            yield name, Bsim4(polarity, version="4.8.0", **card | changes), layout, volts["b"], table[:, 1:]


def drain_currents(model, layout, vb, sign):
    """Ours, with the current through the simulator's gmin, which the tables hold."""
    temp_c, vg, vd = np.array(list(itertools.product(TEMPERATURES, sign * STEPS, sign * STEPS))).T
    bias = jaxmos.Bias(vg=vg, vd=vd, vb=vb, temp_c=temp_c)
    return all_currents(model, jaxmos.Device(**layout), bias)[:, 0] + GMIN * (vd - vb)


def installed_ngspice(model, layout, sign):
    card = " ".join(f"{name}={value}" for name, value in (dict(model.given_switches) | model.given).items())
    sizes = " ".join(f"{name}={value}" for name, value in layout.items())
    lines = ["qa", f".model card {model.polarity} level=14 {card}", f"m0 d g 0 0 card {sizes}", "vd d 0 0", "vg g 0 0"]
    span = f"{0.1 * sign} {1.2 * sign} {0.1 * sign}"
    lines += [".option reltol=1e-7", ".control", "set appendwrite"]
    for temp_c in TEMPERATURES:
        lines += [f"option temp={temp_c}", f"dc vd {span} vg {span}", "wrdata out.txt i(vd)"]
    return -ngspice.table("\n".join([*lines, ".endc", ".end"]))[:, 1]


@POLARITIES
def test_drain_current(polarity, sign):
    errors = {
        name: np.max(np.abs(drain_currents(model, layout, vb, sign) / table[:, 0] - 1))
        for name, model, layout, vb, table in cases(polarity, "dcSweep")
        if "_nr" not in name
    }
    assert len(errors) == 16
    assert [name for name, error in errors.items() if not error < 1e-6] == []


@pytest.mark.ngspice
@POLARITIES
def test_drain_current_behind_a_resistor_is_as_near_as_ngspices(polarity, sign):
    """These tables are not converged to their seven digits."""
    for _, model, layout, vb, table in cases(polarity, "dcSweep_nr"):
        ours, theirs = drain_currents(model, layout, vb, sign), installed_ngspice(model, layout, sign)
        assert np.all(np.abs(ours - table[:, 0]) <= np.abs(theirs - table[:, 0]) + 1e-6 * np.abs(theirs))


def small_signal(model, layout, sign):
    """Without the resistors that carry next to nothing here, since they are slow to differentiate."""
    model = model.replace(rbodymod=0, rgatemod=int(sign > 0))
    temp_c, vd = np.array(list(itertools.product((27, 150), sign * STEPS))).T
    bias = jaxmos.Bias(vg=1.2 * sign, vd=vd, temp_c=temp_c)
    return interpreted(jaxmos.operating_point)(model, jaxmos.Device(**layout), bias)


def error_of(ours, table):
    return np.max(np.abs(np.stack(ours, axis=-1) - table).max(-1) / np.abs(table).max(-1))


@POLARITIES
def test_small_signal_values_along_the_drain_voltage(polarity, sign):
    ((_, model, layout, _, table),) = cases(polarity, "acVd")
    point = small_signal(model, layout, sign)
    errors = error_of((point.gm, point.gds), table[:, :2]), error_of((point.cgs, point.cgd), table[:, 2:])
    assert max(errors) < 1e-4


@POLARITIES
def test_capacitances_at_the_lowest_frequency(polarity, sign):
    errors = {}
    for name, model, layout, _, table in cases(polarity, "acFreq"):
        point = small_signal(model, layout, sign)
        errors[name] = error_of([c[len(STEPS) - 1] for c in (point.cgg, point.cgs, point.cgd)], table[0])
    assert len(errors) == 8
    assert max(errors.values()) < 1e-4
