"""Idioms of real libraries, each in a small made-up file. The right values are ngspice 39's."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError, JaxmosWarning
from jaxmos._doubts import warn_of_inputs
from jaxmos.models import Diode, Level1
from support.subcircuits import our_currents
from support.tolerance import close

pytestmark = pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
CASES = Path(__file__).parent / "cases"
SIZE, ON, POWER = {"w": 10e-6, "l": 2e-6}, Bias(vg=1.5, vd=1.5), Bias(vg=4.0, vd=1.0)


def current(file, name=None, bias=ON, compiled=False, **size):
    """BSIM's equations are run by NumPy, to spare compiling them for each card."""
    model, device = jaxmos.load(CASES / file, name), Device(**SIZE | size)
    if compiled:
        return float(jaxmos.drain_current(model, device, bias))
    warn_of_inputs(model, device, bias)
    return float(our_currents(model, device, bias)[0])


@pytest.mark.parametrize(
    ("file", "options", "right"),
    [
        ("m-counted-twice.lib", {"m": 3}, 750e-6),
        ("subckt-in-microns.lib", {}, 786.6e-6),
        ("source-and-drain-crossed.lib", {}, 248.8e-6),
        ("hash-comment.lib", {}, 250e-6),
        ("option-badmos3.lib", {}, 194.8e-6),
        ("bsim3-version-3.1.lib", {}, 163.8e-6),
        ("mulu0-mismatch.lib", {}, 786.6e-6),
        ("if-on-size.lib", {"compiled": True}, 500e-6),
        ("if-on-size.lib", {"compiled": True, "l": 0.5e-6}, 1000e-6),
        ("dummy-finger.lib", {"compiled": True}, 250e-6),
        ("three-pins.lib", {}, 160e-6),
        ("vdmos.lib", {"bias": POWER}, 0.8841),
        ("pspice-level-7.lib", {}, 224.6e-6),
        ("pspice-ako.lib", {"name": "n"}, 160e-6),
    ],
)
def test_the_current_is_ngspices(file, options, right):
    assert current(file, **options) == close(right, 3e-4)


@pytest.mark.parametrize(
    ("file", "options", "right", "message"),
    [
        (
            "two-parts-one-inner-name.lib",
            {"name": "large", "bias": POWER, "compiled": True},
            3.768,
            "fixes [wl] at 0.0001",
        ),
        ("two-parts-one-inner-name.lib", {"name": "small", "bias": POWER}, 0.8914, "fixes [wl] at 0.0001"),
        ("size-on-model-card.lib", {}, 405e-6, "fixes w at 2e-05"),
        ("spare-pin.lib", {}, 160e-6, "spare pin iso of 'n' is tied to the body"),
        ("temp-dropped.lib", {}, 250e-6, "'.temp 100' is ignored: the Bias sets the temperature"),
        ("single-card-out-of-range.lib", {}, 786.6e-6, "l=2e-06 is outside the card's lmin to lmax"),
    ],
)
def test_the_current_comes_with_a_warning(file, options, right, message):
    with pytest.warns(JaxmosWarning, match=message):
        assert current(file, **options) == close(right, 3e-4)


def test_a_fixed_size_brings_no_warning_at_that_size():
    assert current("size-on-model-card.lib", w=20e-6) == close(405e-6)


def test_a_name_in_two_subcircuits_is_an_error_with_a_way_to_choose():
    file = CASES / "two-parts-one-inner-name.lib"
    with pytest.raises(JaxmosError, match=r"each define a model 'core': small, large\. .*'small:core'"):
        jaxmos.load(file, "core")
    assert [jaxmos.load(file, f"{part}:core").params["kp"] for part in ("small", "large")] == [0.5, 2]


def test_a_random_parameter_is_drawn_once_however_often_it_is_used():
    drawn = jaxmos.load(CASES / "agauss-used-twice.lib").sample(0, 20_000).resolve(Device(**SIZE))[0]
    assert np.std(drawn.params["vto"]) == close(0.04, 0.02)


@pytest.mark.parametrize("name", ["spectre.scs", "renamed.lib"])
def test_spectre_is_refused_by_name(tmp_path, name):
    (tmp_path / name).write_text((CASES / "spectre.scs").read_text())
    with pytest.raises(JaxmosError, match=r"Spectre syntax.*ngspice or HSPICE version"):
        jaxmos.load(tmp_path / name, section="tt")


@pytest.mark.parametrize("size", [{"w": 10}, {"ad": 1.5}, {"ps": 4}])
def test_a_size_in_microns_brings_a_warning(size):
    with pytest.warns(JaxmosWarning, match=r"is very large. Sizes are in (square )?metres"):
        jaxmos.drain_current(Level1(), Device(**SIZE | size), ON)


def test_a_power_transistor_and_a_diodes_area_factor_bring_none():
    with warnings.catch_warnings(action="error"):
        warn_of_inputs(Level1(), Device(w=0.3, l=1e-6))
        warn_of_inputs(Diode(), Device(**SIZE, ad=2))
