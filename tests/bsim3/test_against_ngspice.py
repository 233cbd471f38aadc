from dataclasses import replace

import numpy as np
import pytest

from jaxmos import JaxmosWarning
from support.bench import Bench, current_error, slope_error
from support.bsim3_cards import earliest_bench, random_bench

SHAPE = {"cards": 2, "biases": 12}


@pytest.mark.parametrize("seed", [*range(12), 13, 16, 19])
def test_currents_charges_and_their_slopes(seed):
    bench = random_bench(seed, **SHAPE)
    ours, theirs = bench.ours(), bench.differenced(record=seed < 8)
    assert current_error(ours.i, theirs.i).max() < 1
    assert slope_error(ours.g, theirs.g, 1e-14).max() < 1
    assert slope_error(ours.q, theirs.q, 0).max() < 0.01
    assert slope_error(ours.c, theirs.c, 0).max() < 1


@pytest.mark.parametrize("seed", [0, 7])
def test_series_resistance(seed):
    bench = random_bench(seed, resistive=True, **SHAPE)
    ours, theirs = bench.ours(), bench.differenced(step=1e-4)
    assert current_error(ours.i, theirs.i).max() < 1
    assert slope_error(ours.g, theirs.g, 1e-11).max() < 1
    # Only AC analysis gives the terminals' capacitances, and ngspice's is wrong in capmod 0 and 3: see docs/bsim3.md.
    bench = replace(bench, card=bench.card | {"capmod": 2})
    assert slope_error(bench.ours().c, bench.theirs().c, 0).max() < 1


def plain_bench(volts=None, without=(), **changes):
    bench = random_bench(0, **SHAPE)
    card = {"tox": np.array([[4e-9], [9e-9]]), "vth0": 0.5, "k1": 0.5, "k2": 0.0, "cgsl": 1e-10} | changes
    device = {"w": 2e-6, "l": np.array([[3e-7], [2e-6]]), "ad": 1e-12, "as_": 1e-12, "pd": 5e-6, "ps": 5e-6}
    device = {name: value for name, value in device.items() if name not in without}
    return replace(bench, card=card, device=device, volts=bench.volts if volts is None else volts)


@pytest.mark.parametrize("capmod", [0, 1, 2])
def test_small_signal_analysis(capmod):
    bench = plain_bench(capmod=capmod)
    ours, theirs = bench.ours(), bench.theirs()
    assert slope_error(ours.g, theirs.g, 1e-12).max() < 1
    assert slope_error(ours.c, theirs.c, 0).max() < 1


def ramp(vd, vg, vb):
    return np.round(np.stack(np.broadcast_arrays(vd, np.linspace(*vg, 12), 0.0, vb), axis=-1), 4)


WRONG_IN_NGSPICE = {
    "capmod 0 with poly depletion": lambda: plain_bench(ramp(0.3, (1, 3), -0.2), capmod=0, ngate=2e19),
    "capmod 0 near the deepest body bias": lambda: plain_bench(ramp(0.3, (2, 3), -4.7), capmod=0, k2=-0.1),
    "capmod 3 near saturation": lambda: plain_bench(ramp(0.6, (0.8, 1.7), 0.3), capmod=3),
    "capmod 3 of 3.2 at a low threshold": lambda: plain_bench(
        ramp(0.3, (0, 1), -0.1), capmod=3, version="3.2", k1=0.05, eta0=0.5, dsub=0.05
    ),
    "forward body bias with a negative k2": lambda: plain_bench(ramp(0.3, (-3, -1), 0.05), capmod=2, k1=0.3, k2=-0.1),
}


@pytest.mark.parametrize("case", WRONG_IN_NGSPICE)
def test_ngspice_contradicts_its_own_charges(case):
    bench = WRONG_IN_NGSPICE[case]()
    truth = bench.differenced().c
    assert slope_error(bench.theirs().c, truth, 0).max() > 1
    assert slope_error(bench.ours().c, truth, 0).max() < 0.1


def test_a_junction_whose_knee_cannot_be_placed_never_conducts():
    bench = plain_bench(ramp(0.1, (0, 1), 0.7), without=("ad", "as_"), acm=2, hdif=5e-7)
    ours, theirs = bench.ours(), bench.differenced()
    assert current_error(ours.i, theirs.i).max() < 1
    assert np.abs(ours.i[..., 3]).max() < 1e-9


class Level49(Bench):
    def model_line(self, k):
        return super().model_line(k).replace("level=8", "level=49")


@pytest.mark.parametrize("seed", [1, 3])
def test_level_49_is_the_same_model(seed):
    bench = Level49(**vars(random_bench(seed, **SHAPE)))
    assert current_error(bench.ours().i, bench.differenced(charges=False).i).max() < 1


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_version_3_1(seed):
    bench = earliest_bench(seed, **SHAPE)
    ours, theirs = bench.ours(), bench.differenced(charges=False)
    assert current_error(ours.i, theirs.i)[..., :2].max() < 1
    # ngspice linearises the substrate current about Vbseff, not Vbs. For its source current, see the next test.
    assert current_error(ours.i, theirs.i, 1e-5)[..., 3].max() < 1
    assert slope_error(ours.g, theirs.g, 1e-14).max() < 1
    if bench.card["capmod"]:
        assert slope_error(ours.c, bench.theirs().c, 0).max() < 1


def test_ngspice_loses_current_from_a_forward_drain_junction_in_version_3_1():
    bench = plain_bench(ramp(-0.3, (0, 1), 0.3), version="3.1")
    ours, theirs = bench.ours().i, bench.differenced(charges=False).i
    assert np.abs(theirs.sum(-1) / theirs[..., 3]).min() > 1
    assert np.abs(ours.sum(-1) / ours[..., 3]).max() < 1e-9


def test_version_3_1_without_smoothing_has_ngspices_capacitances():
    bench = plain_bench(version="3.1", capmod=0, xpart=1)
    assert slope_error(bench.ours().c, bench.theirs().c, 0).max() < 1


def test_version_3_1_ignores_what_it_lacks_and_says_so():
    bench = plain_bench(ramp(1.0, (0, 2), -0.5), version="3.1", xl=-2e-8, xw=1e-7, acm=2, toxm=6e-9, vfb=-0.5)
    with pytest.warns(JaxmosWarning, match="3.1 ignores xl, xw, toxm, vfb, acm"):
        ours = bench.ours()
    assert current_error(ours.i, bench.differenced(charges=False).i).max() < 1
