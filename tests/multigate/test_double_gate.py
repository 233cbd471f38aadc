"""The double gate against finite-element solutions of the 1-D Poisson equation."""

import functools
import itertools

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from jaxmos import Bias, Device, JaxmosError, drain_current, operating_point
from jaxmos.models import DoubleGate
from support import fin_poisson
from support.fin_poisson import MIDGAP, TEMP_C, VT

# tfin and tox in nm, and the doping.
BODIES = [
    *itertools.product([5, 12, 20, 30], [1.0], [0.0, 2e17, 1e18, 3e18]),
    *[(8, 0.5, 3e18), (15, 3.0, 5e17), (25, 0.6, 6e17), (30, 2.0, 1e16), (30, 2.0, 3e18)],
]
DRIVES = np.arange(-0.1, 2.01, 0.03)
LONG = Device(w=1e-6, l=1e-4)


def all_bodies(current="pao-sah"):
    tfin, tox, doping = np.array(BODIES).T[..., None]
    return DoubleGate(
        tfin=tfin * 1e-9, tox=tox * 1e-9, nbody=doping, phig=MIDGAP, tnom=TEMP_C, vsat=1e9, current=current
    )


@functools.cache
def reference(holes):
    return np.array([fin_poisson.slab(*body, DRIVES, holes=holes) for body in BODIES]).transpose(1, 0, 2)


def along_channel(vg, vd):
    """Each body's charge at 2001 channel potentials. Without holes it depends on vg less that potential alone."""
    potential = np.linspace(0, vd, 2001)
    log_charge = CubicSpline(DRIVES, np.log(reference(False)[2]), axis=1)
    drive = vg - potential
    return potential, np.exp(log_charge(np.maximum(drive, DRIVES[0])) + np.minimum(drive - DRIVES[0], 0) / VT)


def pao_sah(vg, vd):
    potential, charge = along_channel(vg, vd)
    return 2 * 0.03 * LONG.w / LONG.l * np.trapezoid(charge, potential)


def test_the_reference_meets_the_closed_form_of_an_undoped_body():
    surface, centre, _ = reference(False)[:, BODIES.index((20, 1.0, 0.0))]
    beta = 10 * np.sqrt(fin_poisson.NI * np.exp(centre / VT) / (2 * 11.7 * fin_poisson.EPSILON * VT))
    np.testing.assert_allclose(surface, centre - 2 * VT * np.log(np.cos(beta)), atol=5e-5)


def test_potentials_are_within_a_millivolt_wherever_the_body_is_depleted():
    surface, centre, charge = reference(True)
    doping = np.array(BODIES)[:, 2:] * 1e-21
    depleted = fin_poisson.NI * np.exp(-centre / VT) < 0.01 * np.maximum(doping, 1e-6)
    assert depleted.mean() > 0.9
    state = all_bodies().cross_section(DRIVES, temp_c=TEMP_C)
    errors = [np.abs(error)[depleted].max() for error in (state[0] - surface, state[1] - centre, state[2] / charge + 1)]
    print(errors)
    assert errors[0] < 1e-3 and errors[1] < 1e-3 and errors[2] < 0.02


@pytest.mark.parametrize(("current", "least", "most"), [("pao-sah", 0, 0.02), ("charge-sheet", 0.02, 0.3)])
def test_long_channel_current_against_the_pao_sah_integral(current, least, most):
    vg, vd = np.array(list(itertools.product(np.arange(0.2, 2.0, 0.05), [1e-3, 0.05, 0.3, 1.5]))).T
    expected = np.array([pao_sah(*bias) for bias in zip(vg, vd, strict=True)]).T
    found = drain_current(all_bodies(current=current), LONG, Bias(vg=vg, vd=vd, temp_c=TEMP_C))
    print(np.abs(found / expected - 1).max())
    assert least < np.abs(found / expected - 1).max() < most


def test_the_charge_sheet_option_is_equation_11():
    model, (tfin, tox, doping) = all_bodies(current="charge-sheet"), np.array(BODIES).T[..., None]
    source, drain = (model.cross_section(DRIVES, channel=at, temp_c=TEMP_C).surface_potential for at in (0.0, 0.4))
    cox = 3.9 * 8.8541878e-3 / tox
    drive = DRIVES - (source + drain) / 2 - fin_poisson.Q * doping * 1e-3 * tfin / (2 * cox) + VT
    expected = 2 * 0.03 * cox * LONG.w / LONG.l * drive * (drain - source)
    found = drain_current(model, LONG, Bias(vg=DRIVES, vd=0.4, temp_c=TEMP_C))
    on = drain - source > 1e-4
    assert on.mean() > 0.5
    np.testing.assert_allclose(found[on], expected[on], rtol=1e-5)


def test_terminal_charges_are_the_ward_dutton_integrals():
    vg, vd = np.array(list(itertools.product([0.3, 0.6, 0.9, 1.5], [1e-4, 0.2, 1.2]))).T
    point = operating_point(all_bodies(), LONG, Bias(vg=vg, vd=vd, temp_c=TEMP_C))
    for index, bias in enumerate(zip(vg, vd, strict=True)):
        charge = along_channel(*bias)[1]
        charge = (charge[:, 1:] + charge[:, :-1]) / 2
        step = charge / charge.sum(axis=1, keepdims=True)
        position, held = step.cumsum(axis=1) - step / 2, -2 * LONG.w * LONG.l * charge * step
        np.testing.assert_allclose(point.q[:, index, 0], (held * position).sum(axis=1), rtol=0.01)
        np.testing.assert_allclose(point.q[:, index, 2], (held * (1 - position)).sum(axis=1), rtol=0.01)
    assert np.abs(point.q.sum(axis=-1)).max() < 1e-12 * np.abs(point.q).max()


def test_volume_inversion_makes_the_weak_charge_follow_the_thickness():
    state, weak = all_bodies().cross_section(DRIVES, temp_c=TEMP_C), 10
    thin, thick = BODIES.index((5, 1.0, 0.0)), BODIES.index((20, 1.0, 0.0))
    np.testing.assert_allclose(state.inversion_charge[thick, weak] / state.inversion_charge[thin, weak], 4, rtol=1e-3)
    np.testing.assert_allclose(state.centre_potential[thick, weak], DRIVES[weak], atol=1e-5)


@pytest.mark.parametrize(
    ("values", "message"), [({"nbody": 1e24}, "cm⁻³"), ({"tfin": -1e-8}, "tfin = -1e-08 must be positive")]
)
def test_impossible_parameters_are_named(values, message):
    with pytest.raises(JaxmosError, match=message):
        DoubleGate(**values).cross_section(1.0)
    with pytest.raises(JaxmosError, match=message):
        drain_current(DoubleGate(**{"nbody": 0.0, "tfin": 1e-8} | values), LONG, Bias(vg=1.0, vd=1.0))


def test_a_partly_depleted_body_is_pointed_out():
    assert DoubleGate(tfin=3e-8, nbody=3e18).cautions(LONG, 300.0) == []
    assert "not fully depleted" in DoubleGate(tfin=5e-8, nbody=3e18).cautions(LONG, 300.0)[0]
