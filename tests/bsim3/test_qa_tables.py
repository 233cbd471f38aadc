"""The BSIM3 tables that ngspice's own tests use."""

import itertools
import re

import numpy as np
import pytest

import jaxmos
from jaxmos._runtime import interpreted
from jaxmos.models import Bsim3
from support.paths import DATA
from support.tolerance import close

pytestmark = pytest.mark.shared
DRAIN, GATE = np.arange(1, 19) / 10, np.arange(1, 10) / 5
DC_TABLES = {
    "lw1": {}, "lw1_vb1": {"vb": -0.2}, "lw2": {"l": 2e-7}, "lw3": {"w": 1e-6, "l": 2e-7}, "lw4": {"w": 1e-6},
    "nrd_nrs": {"squares": 2.0},
}  # fmt: skip


def card(polarity, **changes):
    text = (DATA / f"qa/bsim3/{polarity}/parameters/{polarity}Parameters").read_text()
    values = {name: float(value) for name, value in re.findall(r"(\w+)\s*=\s*\(([^)]*)\)", text)}
    return Bsim3(polarity, **values | changes)


def table(polarity, name):
    return np.loadtxt(DATA / f"qa/bsim3/{polarity}/reference/{name}.standard", skiprows=1)


def inputs(vg, vd, temp_c, vb=0.0, w=1e-5, l=1e-6, squares=1.0):
    return jaxmos.Device(w=w, l=l, nrd=squares, nrs=squares), jaxmos.Bias(vg=vg, vd=vd, vb=vb, temp_c=temp_c)


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_drain_current(polarity):
    temp_c, vg, vd = np.array(list(itertools.product((27, -50, 150), GATE, DRAIN))).T
    for name, changes in DC_TABLES.items():
        expected = table(polarity, f"dcSweep_{name}")[:, 1]
        device, bias = inputs(vg, vd, temp_c, **changes)
        ours = jaxmos.drain_current(card(polarity), device, bias)
        assert np.all(np.abs(ours - expected) <= 1e-6 * np.abs(expected) + 1e-14), name


VARIANTS = {"": {}, "_mobmod": {"mobmod": 2}, "_capmod": {"capmod": 1}, "_xpart": {"xpart": 1}}


@pytest.mark.parametrize(("polarity", "name"), [*(("nmos", name) for name in VARIANTS), ("pmos", "")])
def test_small_signal_values(polarity, name):
    """The PMOS tables have positive voltages, so that device is off and its variants hardly differ."""
    temp_c, vd = np.array(list(itertools.product((27, 150), DRAIN))).T
    point = interpreted(jaxmos.operating_point)(card(polarity, **VARIANTS[name]), *inputs(1.8, vd, temp_c))
    at_lowest_frequency = table(polarity, f"acFreq{name}")[0, 1:]
    ours = np.stack([point.cgg, point.cgs, point.cgd])[:, len(DRAIN) - 1]
    assert ours == close(at_lowest_frequency, within=1e-4 * at_lowest_frequency.max())
    if not name:
        gm, gds, cgs, cgd = table(polarity, "acVd")[:, 1:].T
        assert np.all(np.abs([point.gm - gm, point.gds - gds]) < 1e-6 * np.maximum(gm, gds) + 1e-14)
        assert np.all(np.abs(point.cgd - cgd) < 1e-4 * np.maximum(cgs, cgd))
        # The table's cgs holds ngspice's wrong slope near saturation: see test_ngspice_contradicts_its_own_charges.
        near_saturation = (polarity == "nmos") & (vd > 0.55)
        assert np.all(np.abs(point.cgs - cgs) < np.where(near_saturation, 4e-3, 1e-4) * np.maximum(cgs, cgd))
