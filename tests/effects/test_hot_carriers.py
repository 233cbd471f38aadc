"""Hot-carrier currents and lifetimes: the book's check values, hand calculations and measured data."""

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import quad

import fitting
from fitting import calibrate
from jaxmos import Bias, Device, JaxmosError, drain_current, operating_point
from jaxmos.effects import HotCarriers
from jaxmos.effects import hot_carrier_laws as laws
from jaxmos.models import Bsim3, Level1, Level3, Level4, Surface
from support.paths import DATA
from support.toy import Toy

# The device of the book's figure 8.1.
BOOK = {"hot_ai": 0.536e8, "hot_eta": 0.57, "hot_l0": 16e-8, "hot_l1": -2.34e-8, "hot_l2": 0.165e-8, "hot_tox": 15e-9}
DEVICE = Device(w=1e-5, l=0.78e-6, m=2)
GATES = np.linspace(0.5, 6.5, 61)


def book(polarity="nmos", **more):
    return HotCarriers(Toy(polarity, vt0=0.7), **BOOK | {"hot_vth": 0.7} | more)


@pytest.mark.parametrize(("field", "excess"), [(2e5, 0.09), (4e5, 0.18)])
def test_the_closed_form_exceeds_the_ionisation_integral_as_the_guide_says(field, excess):
    integral = 2.45e6 * 1e-5 * quad(lambda u: np.exp(-1.92e6 / (4e4 * np.cosh(u))), 0, np.arccosh(field / 4e4))[0]
    equation_10 = laws.substrate_ratio(field * 1e-5, 1e-7) * field / np.sqrt(field**2 - 4e4**2)
    assert equation_10 / integral - 1 == pytest.approx(excess, abs=0.006)


def test_constants_and_units_of_the_closed_forms():
    field, q, eps = 1e8, constants.e, constants.epsilon_0
    lowering = 3.2 - laws.lowered_barrier(field, tunnelling=0.0)
    assert lowering == pytest.approx(np.sqrt(q * field / (4 * np.pi * 2.15 * eps)), rel=1e-3)
    assert laws.lowered_barrier(field) == pytest.approx(3.2 - 0.259 - 0.4)
    well = np.exp(-np.sqrt(q / (16 * np.pi * field * 3.9 * eps)) / 3.2e-9)
    reaching = 5.66 / (1 + 1e6 / 1.45e5) / (1 + 20 * np.exp(-1)) + 0.025
    assert laws.injection_probability(field, 15e-9, 1e-6) == pytest.approx(reaching * well, rel=2e-3)
    assert laws.injection_probability(-field, 15e-9, 1e-6) == 0
    slope = np.log10(laws.gate_ratio_from_substrate(1e-2, 1.0) / laws.gate_ratio_from_substrate(1e-3, 1.0))
    assert slope == pytest.approx(2.05, abs=0.005)
    assert laws.ionisation_length(1e-8, 1e-6) == pytest.approx(0.22e-2 * 1e-2 * 1e-2)
    assert laws.thin_oxide_ionisation_length(1e-10, 1e-8, 1e-7) == pytest.approx(0.017e-2 * 1e-1 * 1e-2 * 1e-1)
    assert laws.power_law_ratio(2.0, 5.0) == pytest.approx(1.74e-5 * 2**6.4)
    # With the density of states for ns, 8.20 is Richardson's law, of 120.17 A/(cm²·K²).
    states = 2 * (2 * np.pi * constants.m_e * constants.k * 3000 / constants.h**2) ** 1.5
    richardson = 120.17e4 * 3000**2 * np.exp(-3.2 * q / (constants.k * 3000))
    assert laws.thermionic_current_density(states, 3000.0, mass=1.0) == pytest.approx(richardson, rel=1e-3)


def test_the_currents_are_equations_19_and_29_with_temperature():
    vg, vd, warming = 6.0, 5.0, 73.0
    bi, drive = 1.92e6 * (1 + 9.28e-4 * warming), vg - 0.7
    excess = vd - 0.57 * drive * 3.12 / (drive + 3.12)
    length = (16e-6 - 2.34e-6 * (vd - drive) + 0.165e-6 * (vd - drive) ** 2) * (1 + 1e-3 * warming)
    energy = 9.2e-7 * 1.92e6 / bi * excess / length / laws.lowered_barrier(1 / 15e-9)
    lucky = 0.5 * 15 / 61.6 * energy**2 * np.exp(-1 / energy) * laws.injection_probability(1 / 15e-9, 15e-9, 0.78e-6)
    id_, ib, ig = book(hot_tl=1e-3).currents(DEVICE, Bias(vg=vg, vd=vd, temp_c=100.0))
    assert -ib / id_ == pytest.approx(0.536e6 / bi * excess * np.exp(-bi * length / excess), rel=1e-5)
    np.testing.assert_allclose(ig / id_, lucky, rtol=1e-5)


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_the_currents_peak_where_the_book_says_and_reach_the_terminals(polarity):
    model = book(polarity, **({"rs": 20.0} if polarity == "nmos" else {}))
    sign, drains = model.sign, np.array([[4.6], [0.0]])
    bias = Bias(vg=sign * GATES, vd=sign * drains, vs=sign * drains[::-1])
    id_, ib, ig = map(np.asarray, model.currents(DEVICE, bias))
    assert (sign * ib < 0).all() and (ig >= 0).all()
    assert 0.25 < GATES[np.abs(ib[0]).argmax()] / 4.6 < 0.6
    assert GATES[ig[0].argmax()] / 4.6 > 1 if sign > 0 else GATES[ig[0].argmax()] / 4.6 < 0.5
    np.testing.assert_allclose([ib[0], ig[0], id_[0]], [ib[1], ig[1], -id_[1]], rtol=1e-6)
    np.testing.assert_allclose(drain_current(model, DEVICE, bias), [id_[0] - ib[0] - ig[0], id_[1]], rtol=1e-8)
    if sign < 0:
        point = operating_point(model, DEVICE, bias)
        np.testing.assert_allclose([point.ib, point.ig], [ib, ig], rtol=1e-9)


def test_defaults_follow_the_base_and_a_second_substrate_current_is_pointed_out():
    model = HotCarriers(Bsim3("pmos", tox=8e-9, xj=1e-7, vth0=-0.8))
    assert (model.params.hot_vth, model.params.hot_tox) == (0.8, 8e-9)
    assert model.params.hot_l0 == pytest.approx(float(laws.ionisation_length(8e-9, 1e-7)))
    warned = [any("the two add" in s for s in model.replace(alpha0=a).cautions(DEVICE, 300.0)) for a in (0.0, 1e-6)]
    assert warned == [False, True]


@pytest.mark.parametrize(
    ("base", "tox", "vth"),
    [
        (Level4(tox=0.02), 2e-8, 0.5),  # in microns
        (Level1(tox=0.0, vto=0.7), 1e-8, 0.7),
        (Level3(xj=0.0), 1e-7, 0.0),
        (Surface(), 4e-9, 0.5),
    ],
)
def test_defaults_take_the_base_s_units_zeros_and_own_defaults(base, tox, vth):
    p = HotCarriers(base).params
    expected = tox, vth, laws.ionisation_length(tox, 1.5e-7)
    np.testing.assert_allclose([p.hot_tox, p.hot_vth, p.hot_l0], expected, rtol=1e-12)


def test_the_modes_of_damage_add_as_rates():
    modes = {"age_h": 2e-3, "age_hgd": 0.4, "age_mgd": 0.1, "age_cb": 50.0, "age_he": 1e-12, "age_cg": 1e-4}
    found = book(**modes, age_nl=2.0).lifetime(DEVICE, Bias(vg=3.0, vd=5.0), id=4e-3, ib=-2e-6, ig=4e-12)
    drain, substrate, gate = 200.0, 0.1, 2e-7  # A/m
    rate = drain * (substrate / drain) ** 2.8 / (2e-3 * np.exp(-0.8)) + substrate**3 / 50
    rate += drain * (gate / drain) ** 2 / 1e-12 + gate**1.5 / 1e-4
    assert found == pytest.approx(0.78**2 / rate, rel=1e-9)


def test_ac_lifetime_is_the_time_average_of_the_dc_rate():
    model, time = book(age_h=1e-3, age_he=1e-16), np.array([0, 1, 4, 5, 10]) * 1e-9
    vg, vd = np.array([0, 5, 5, 0, 0.0]), np.array([5, 0.2, 0.2, 5, 5])
    fine = np.linspace(0, 1e-8, 4001)
    rates = 1 / model.lifetime(DEVICE, Bias(vg=np.interp(fine, time, vg), vd=np.interp(fine, time, vd)))
    found = model.lifetime(DEVICE, Bias(vg=vg, vd=vd), time=time)
    assert found == pytest.approx(1e-8 / np.trapezoid(rates, fine), rel=1e-4)
    assert model.age(DEVICE, Bias(vg=vg, vd=vd), 3 * found, time=time) == pytest.approx(3)


def test_an_aged_transistor_drifts_by_a_power_law_and_suffers_more_in_reverse():
    model, bias = book(age_dvth=0.02, age_dmu=0.05), Bias(vg=GATES, vd=0.05)
    expected = drain_current(book(vt0=0.74, kp=2e-4 / 1.1), DEVICE, bias)
    np.testing.assert_allclose(drain_current(model.aged(4.0), DEVICE, bias), expected, rtol=1e-9)

    aged = book(age_dvth=0.0, age_rd=500.0).aged(np.array([[0.0], [1.0]]))
    fresh, worn = drain_current(aged, DEVICE, Bias(vg=3.0, vd=np.array([1e-4, 3.0, 0]), vs=np.array([0, 0, 3.0])))
    assert 1e-4 / worn[0] - 1e-4 / fresh[0] == pytest.approx(500 / 10 / 2, rel=1e-3)
    forward, reverse = 1 - worn[1:] / fresh[1:]
    assert 0 < 5 * forward < reverse


def test_lifetime_parameters_are_recovered_from_noisy_stress_tests():
    truth = {"age_h": 4e-4, "age_m": 3.4, "age_nl": 2.2}
    device = Device(w=1e-5, l=np.array([[0.5e-6], [0.8e-6], [1.2e-6]]))
    bias = Bias(vg=np.linspace(2.0, 3.2, 20), vd=np.linspace(4.5, 7.5, 20))
    noisy = book(**truth).lifetime(device, bias) * np.exp(np.random.default_rng(2).normal(0, 0.1, (3, 20)))
    result = calibrate(book(age_h=1.0), lambda m: m.lifetime(device, bias), noisy, free=list(truth), log=True)
    print(result.values, result.standard_errors)
    for name, value in truth.items():
        assert abs(result.values[name] - value) < 4 * result.standard_errors[name] < 0.4 * value


@pytest.mark.shared
@pytest.mark.parametrize(("files", "more", "rms"), [("*300K.mdm", [], 0.048), ("*.mdm", ["hot_tl"], 0.099)])
def test_the_substrate_current_fits_the_measured_ihp_transistor(files, more, rms):
    paths = (DATA / "measured" / "ihp-sg13g2").glob(f"SG13_nmos*/*W10u0_L0u13_S540{files}")
    # Hot, and at a negative gate voltage, some current flows into the body instead. That is not ionisation.
    data = fitting.read(sorted(paths)).select("ib < -1e-10")
    assert len(data) > 190
    device, current = Device(w=10e-6, l=0.13e-6), data.points["id"].to_numpy()
    free = ["hot_ai", "hot_eta", "hot_l0", "hot_l1", "hot_l2", "hot_ec", *more]
    start = HotCarriers(Toy(), hot_vth=0.45, hot_tox=2.6e-9)
    result = calibrate(
        start, lambda m: m.currents(device, data.bias, id=current).ib, data.points["ib"], free=free, log=True
    )
    print(len(data), result.rms, result.values)
    assert result.rms == pytest.approx(rms, rel=0.1)
    assert result.values.get("hot_tl", -1) < 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, b: book().lifetime(DEVICE, b), "needs a constant"),
        (lambda m, b: m.lifetime(DEVICE, b, isub=1e-6), "not a measured current"),
        (lambda m, b: m.lifetime(b, DEVICE), "Device and then"),
        (lambda m, b: m.lifetime(DEVICE, b, id=[1, 2], ib=[1, 2, 3]), "do not broadcast"),
        (lambda m, b: m.lifetime(Device([1e-6, 2e-6], 1e-6), b, time=[0, 1]), "w cannot vary"),
        (lambda m, b: m.age(DEVICE, b, -1.0), "not be negative"),
        (lambda m, b: m.aged(-1.0), "not be negative"),
        (lambda m, b: m.replace(hot_l0=0.0), "greater than zero"),
        (lambda m, b: m.replace(hot_tl=-0.1).currents(DEVICE, Bias(vg=2.0, vd=5.0, temp_c=100.0)), "hot_tl"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(JaxmosError, match=message):
        call(book(age_h=1e-3), Bias(vg=2.0, vd=5.0))
