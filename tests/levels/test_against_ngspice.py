import itertools
from dataclasses import replace

import numpy as np
import pytest

from support.bench import Bench, current_error, slope_error
from support.level_cards import random_bench, random_diode

SHAPE = {"cards": 2, "biases": 12}


@pytest.mark.parametrize(("level", "seed"), [*itertools.product([1, 2, 3, 4], range(4)), (2, 7), (4, 5), (4, 6)])
def test_transistor(level, seed):
    bench = random_bench(level, seed, **SHAPE)
    ours, theirs = bench.ours(), bench.theirs(record=seed < 4)
    assert current_error(ours.i, theirs.i).max() < 1
    assert slope_error(ours.g, bench.differenced(charges=False, record=seed < 4).g, 1e-12).max() < 1
    vd, _, vs, vb = (bench.volts * bench.inputs()[0].sign).T
    trusted = (vd > vs) & (vb < vs) if level == 4 else slice(None)
    assert slope_error(ours.c, theirs.c, 1e-24)[:, trusted].max() < 0.01


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_series_resistance(level):
    bench = random_bench(level, level, resistive=True, **SHAPE)
    assert current_error(bench.ours().i, bench.theirs().i).max() < 1


def test_level_2_jumps_where_ngspice_loses_the_root_of_its_quartic():
    volts = np.stack(np.broadcast_arrays(5.0, np.linspace(0.5, 3.25, 12), 0.0, 0.0), axis=-1)
    card = {"vto": 0.7, "gamma": 0.5, "tox": 2e-8, "vmax": 1e5}
    bench = replace(random_bench(2, 0), card=card, device={"w": 1e-5, "l": np.array([[1e-6], [2e-5]])}, volts=volts)
    theirs = bench.theirs().i
    assert current_error(bench.ours().i, theirs).max() < 1
    pinched = replace(bench, card=card | {"vmax": 0.0}).ours().i
    assert (np.abs(theirs - pinched)[1, 2:, 0] < 1e-12).tolist() == [True] * 3 + [False] * 7


def test_level_4_is_symmetric_though_ngspice_is_not():
    bench = random_bench(4, 0, **SHAPE)
    bench = replace(bench, card=bench.card | {"cgso": 0, "cgdo": 0, "cj": 0, "cjsw": 0})
    order = [2, 1, 0, 3]
    mirrored = replace(bench, volts=bench.volts[:, order])
    for c, mirrored_c, symmetric in (
        (bench.ours().c, mirrored.ours().c, True),
        (bench.theirs().c, mirrored.theirs().c, False),
    ):
        assert (slope_error(c, mirrored_c[..., order, :][..., order], 0).max() < 1) == symmetric


@pytest.mark.parametrize("resistive", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_diode(seed, resistive):
    bench = random_diode(seed, resistive=resistive, cards=2, biases=12)
    # ngspice's own conductance, and so its diffusion capacitance, is wrong with isr or ikr.
    if "isr" in bench.card or "ikr" in bench.card:
        bench.card.pop("tt", None)
    ours, theirs = bench.ours(), bench.theirs()
    assert current_error(ours.i, theirs.i).max() < 1
    if not resistive:
        assert slope_error(ours.g, bench.differenced(charges=False).g, 1e-12).max() < 1
        assert slope_error(ours.c, theirs.c, 1e-24).max() < 0.01


class Spice2(Bench):
    def model_line(self, k):
        return ".option badmos3\n" + super().model_line(k).replace("badmos3=1", "")


@pytest.mark.parametrize("without", ["", "vmax"])
def test_badmos3(without):
    plain = random_bench(3, 0, cards=2, biases=12)
    plain = replace(plain, card={name: value for name, value in plain.card.items() if name != without})
    bench = Spice2(**vars(plain) | {"card": plain.card | {"badmos3": 1}})
    theirs = bench.differenced(charges=False).i
    assert current_error(bench.ours().i, theirs).max() < 1 < current_error(plain.ours().i, theirs).max()
