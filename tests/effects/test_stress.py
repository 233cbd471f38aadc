"""Stress mobility: its formula, its place in each model, and its recovery from data."""

import numpy as np
import pytest

import jaxmos
from fitting import calibrate
from jaxmos import Bias, Device, JaxmosError, drain_current
from jaxmos._catalogue import KINDS, model_class
from jaxmos.effects import Stress
from jaxmos.models import Level3, Level4
from support.paths import DATA
from support.toy import Toy

CAP = {"stress_a1": 0.05, "stress_a2": 9e-8, "stress_a3": 2e-7, "stress_a4": 1.2e-8, "stress_a5": 3e-8}
CAP |= {"stress_b2": -6e-8, "stress_b3": 2.5e-7}
BSIM1 = {"tox": 0.02, "vdd": 3, "vfb": -0.8, "phi": 0.7, "k1": 0.7, "muz": 500, "mus": 550, "lmus": 90, "n0": 1.4}


def equation_5(l, lsd):
    return (1.05 + 0.09 / (0.2 + l) - 0.012 / (0.03 + l)) * (1 - 0.06 / (0.25 + lsd))


def test_the_factor_is_equation_5_averaged_over_the_fingers():
    factor = Stress(Toy(), **CAP).mobility_factor
    assert factor(Device(1e-6, 1e-7, sa=3e-7, sb=3e-7)) == pytest.approx(equation_5(0.1, 0.3))
    assert factor(Device(1e-6, 1e-7)) == factor(Device(1e-6, 1e-7, sa=0.0)) == pytest.approx(equation_5(0.1, 1.0))
    sides = np.array([0.3, 0.2, 0.2, 0.2, 0.2, 2.0])
    assert factor(Device(1e-6, 1e-7, nf=3, sa=3e-7, sb=2e-6, sd=2e-7)) == pytest.approx(equation_5(0.1, sides).mean())


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("diode", "pao-sah", "tri-gate", "vdmos")])
def test_each_model_s_low_field_current_follows_the_factor(kind):
    cards = {"level2": {"kp": 5e-5}, "level3": {"tox": 2e-8}, "level4": BSIM1, "bsim3": {"u0": 0.04, "lu0": 0.5}}
    model = Stress(model_class(kind)(**cards.get(kind, {})), stress_a1=np.array([0.0, 0.3]))
    plain, stressed = np.asarray(drain_current(model, Device(w=1e-5, l=1e-4), Bias(vg=2.0, vd=1e-3)))
    assert stressed / plain == pytest.approx(1.3, rel=2e-3)


def test_the_size_terms_of_level_4_are_scaled_too():
    model = Stress(Level4(**BSIM1, wx3ms=40), stress_a1=np.array([0.0, 0.3]))
    plain, stressed = np.asarray(drain_current(model, Device(w=2e-6, l=1e-6), Bias(vg=2.0, vd=2.5)))
    assert stressed / plain == pytest.approx(1.3, rel=1e-8)


def test_velocity_saturation_takes_part_of_the_gain():
    base, device, bias = Level3(u0=300.0, vmax=8e4, tox=5e-9), Device(w=1e-6, l=1e-7), Bias(vg=1.5, vd=1.5)
    found = float(drain_current(Stress(base, stress_a1=0.3), device, bias))
    assert found == pytest.approx(float(drain_current(base.replace(u0=390.0), device, bias)), rel=1e-12)
    assert 1 < found / drain_current(base, device, bias) < 1.2


@pytest.mark.shared
def test_each_bin_of_a_foundry_library_is_stressed(tmp_path):
    folder = DATA / "cards" / "gf180mcu"
    files = [folder / "design.ngspice", folder / "sm141064.ngspice"]
    library = jaxmos.load(files, "nmos_3p3", "typical", params={"sw_stat_global": 0, "sw_stat_mismatch": 0})
    model, bias = Stress(library, **CAP), Bias(vg=1.5, vd=1.0)
    lengths = np.array([0.28, 0.7, 5.0])
    jaxmos.save(model, tmp_path / "stressed.json")
    found = drain_current(jaxmos.load(tmp_path / "stressed.json"), Device(2e-6, lengths * 1e-6, sa=4e-7, sb=4e-7), bias)
    for length, current in zip(lengths, found, strict=True):
        device = Device(2e-6, length * 1e-6, sa=4e-7, sb=4e-7)
        card = model.bin(device).base
        scaled = {name: equation_5(length, 0.4) * card.params[name] for name in ("u0", "lu0", "wu0", "pu0")}
        np.testing.assert_allclose(current, drain_current(card.replace(**scaled), device, bias), rtol=1e-7)


def test_known_parameters_are_recovered_from_noisy_currents():
    lsd = np.geomspace(1e-7, 5e-6, 16)
    device = Device(w=1e-6, l=np.geomspace(3e-8, 1e-5, 60)[:, None], sa=lsd, sb=lsd)
    bias = Bias(vg=1.2, vd=0.05)
    exact = drain_current(Toy(), Device(device.w, device.l), bias) * equation_5(device.l * 1e6, lsd * 1e6)
    noisy = exact * (1 + np.random.default_rng(0).normal(0, 1e-3, exact.shape))
    start = Stress(Toy(), stress_a2=2e-8, stress_a4=2e-9, stress_b2=-1e-8)
    result = calibrate(start, lambda m: drain_current(m, device, bias), noisy, free=list(CAP), log=True)
    print(result.values, result.standard_errors)
    for name, value in CAP.items():
        assert abs(result.values[name] - value) < 4 * result.standard_errors[name] < 0.4 * abs(value)


def test_a_negative_mobility_is_refused():
    with pytest.raises(JaxmosError, match="leave no mobility"):
        drain_current(Stress(Toy(), stress_a4=4e-7, stress_b1=-2.0), Device(1e-6, 1e-7), Bias(vg=1.0, vd=1.0))
