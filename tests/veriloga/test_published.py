"""Published models against OpenVAF. `python -m benchmarks.veriloga` covers every corner, card and module."""

import sys

import numpy as np
import pytest

import jaxmos
from support import modules, osdi

pytestmark = pytest.mark.osdi


@pytest.fixture(scope="module")
def asap7():
    with pytest.warns(jaxmos.JaxmosWarning) as caught:
        model = jaxmos.load(modules.ASAP7, "pmos_rvt", veriloga=osdi.SOURCES["bsimcmg"])
    assert any("107" in str(warning.message) for warning in caught)
    return model


@pytest.mark.parametrize("name", ["psp", "bsimcmg", "bsimbulk", "bsimimg", "asmhemt", "mvsg_cmc", "r3_cmc"])
def test_it_loads_and_accepts_its_own_defaults(name):
    model = jaxmos.load(osdi.SOURCES[name])
    assert len(model.parameters) > 100 and model.problems(jaxmos.Device(w=1e-6, l=1e-6), 300.0) == []


def test_ekv_with_random_parameters():
    rng, cls = np.random.default_rng(0), modules.published("ekv")
    model = cls(**modules.perturbed(cls, rng))
    point = dict(w=rng.uniform(1e-6, 5e-6, 8), l=rng.uniform(2e-7, 1e-6, 8)), modules.random_volts(rng, 8, 2.0), 0.0
    oracle = modules.simulated(osdi.SOURCES["ekv"], model, *point)
    assert max(modules.distances(modules.evaluated(model, *point, compiled=False), oracle)) < 1


@pytest.mark.shared
def test_ihp_in_a_corner():
    model, text = modules.ihp("sg13_lv_pmos", "mos_ss"), f'.lib "{modules.IHP}" mos_ss'
    assert max(modules.ihp_distances(model, text, np.random.default_rng(0), 110.0, compiled=False)) < 1


@pytest.mark.shared
def test_ihp_compiled_and_with_a_notice(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    volts = modules.random_volts(np.random.default_rng(1), 12, 1.2)
    text, lines = f'.lib "{modules.IHP}" mos_ff', ["x{} {} sg13_lv_nmos w=2u l=0.13u"] * 12
    wanted = osdi.operating_points(osdi.SOURCES["psp"], text, lines, volts).i[:, 0]
    device, bias = jaxmos.Device(w=2e-6, l=0.13e-6), jaxmos.Bias(*volts.T[[1, 0, 2, 3]])
    current = jaxmos.drain_current(modules.ihp("sg13_lv_nmos", "mos_ff"), device, bias)
    np.testing.assert_allclose(current, wanted, rtol=1e-4, atol=1e-12)
    assert "compiling PSP103VA" in capsys.readouterr().err


@pytest.mark.shared
def test_asap7(asap7):
    assert max(modules.asap7_distances(asap7, np.random.default_rng(0), -20.0, compiled=False)) < 1


@pytest.mark.shared
def test_every_gradient_of_bsimcmg(asap7):
    found = modules.check_gradients(asap7, jaxmos.Device(w=1e-7, l=21e-9), [[-0.7, -0.7, 0, 0], [-0.3, -0.1, 0, 0]])
    assert found.not_finite == 0 and found.compared > 100
    assert found.between_modes < 1e-6 and found.from_differences < 1e-4
