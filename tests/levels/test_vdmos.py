from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device
from jaxmos.models import Vdmos
from support.bench import current_error, slope_error
from support.level_cards import random_vdmos
from support.tolerance import close

PART = Device(w=1e-6, l=1e-6)


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_currents_and_their_slopes(seed):
    bench = random_vdmos(seed, cards=2, biases=12)
    ours, theirs = bench.ours(), bench.differenced(charges=False, step=1e-4)
    assert current_error(ours.i, theirs.i).max() < 1
    assert slope_error(ours.g, theirs.g, 1e-9).max() < 1


@pytest.mark.parametrize("seed", [1, 2])
def test_capacitances(seed):
    """ngspice's AC analysis leaves out the slope of rq, and in reverse has wrong slopes for lambda and theta."""
    bench = random_vdmos(seed, cards=2, biases=12)
    bench = replace(bench, card={k: v for k, v in bench.card.items() if k not in ("rq", "lambda", "theta")})
    assert slope_error(bench.ours().c, bench.theirs().c, 0).max() < 1


def test_parts_in_parallel_add_their_gate_capacitance_as_they_do_not_in_ngspice():
    one = replace(random_vdmos(3, biases=4), card={"vto": -2.0, "cgs": 1e-9}, device={"w": 1e-6, "l": 1e-6, "m": 1})
    three = replace(one, device=one.device | {"m": 3})
    assert three.ours().c[..., 1, 1] == close(np.full((1, 4), 3e-9))
    assert three.theirs().c[..., 1, 1] == close(np.full((1, 4), 1e-9))


def test_hundreds_of_volts_across_the_resistors():
    model = Vdmos(vto=3.0, kp=50.0, rd=2.0, rs=0.01, rb=0.5)
    current = jax.jit(jaxmos.drain_current)(model, PART, Bias(vg=30.0, vd=[400.0]))
    channel = 27 - 0.01 * current - np.sqrt((27 - 0.01 * current) ** 2 - 2 * current / 50)
    assert channel + 2.01 * current == close([400.0], 1e-9)


def test_bad_cards_are_named():
    with pytest.raises(jaxmos.JaxmosError, match="ksubthres at this temperature = 0 must be positive"):
        jaxmos.drain_current(Vdmos(ksubthres=0.0), PART, Bias(vg=1.0, vd=1.0))
    assert "needs rd and vq" in Vdmos(rq=1.0).cautions(PART, 300.0)[0]
    with pytest.raises(jaxmos.JaxmosError, match="cannot go on a vdmos"):
        jaxmos.effects.Aged(Vdmos())
