"""Fitted models that have no SPICE card, in a ring oscillator and in an amplifier. The data are the demo's."""

import numpy as np
import pytest

import fitting
import jaxmos
from fitting import _demo
from fitting._correct.choice import Fold, correct, folds_of
from fitting._plan.inputs import DEFAULT_WEIGHTS
from fitting._plan.job import make_job
from fitting._solve.progress import Progress
from support import circuits
from support.tolerance import close

SUPPLY, LOAD = 1.8, 1e-13


def both_polarities():
    """The demo's NMOS at 27 °C, and its mirror image."""
    points = _demo.demo().points.query("temp_c == 27")
    table = points[["w", "l", "vg", "vd", "vb", "id"]].reset_index(drop=True)
    return fitting.read(table), fitting.read(table * [1, 1, -1, -1, -1, -1])


def surface():
    return [fitting.fit("surface", data, starts=1, steps=8, progress=False).model for data in both_polarities()]


def corrected_bsim4():
    """The card that made the data, with a wrong output conductance. It is not fitted, so that nothing else compiles."""
    card, data = jaxmos.load(_demo.FOLDER.with_name("process.lib")).replace(pclm=0.3), both_polarities()[0]
    job = make_job(card, data, DEFAULT_WEIGHTS)
    folds = [Fold(transistors, card) for transistors in folds_of(job)]
    result = correct(job, fitting.check(card, data), folds, 0, Progress(False))
    assert result.scores()["median"]["gain"] < result.plain.scores()["median"]["gain"] / 2
    mirror = type(card)("pmos", **dict(card.given_switches), **card.given | {"vth0": -card.given["vth0"]})
    return result.model, result.model._with_fields(base=mirror, polarity="pmos", name="pmos")


@pytest.fixture(scope="module", params=[surface, corrected_bsim4])
def pair(request, tmp_path_factory):
    nch, pch = request.param()
    return circuits.written(tmp_path_factory.mktemp("pair"), nch=nch, pch=pch), nch, pch


@pytest.mark.osdi
def test_a_ring_oscillates_from_rail_to_rail_at_the_speed_that_the_currents_allow(pair):
    written, *models = pair
    found = circuits.ring(*written, SUPPLY, 0.18e-6, 15e-9, LOAD)
    assert found.low < 0.02 * SUPPLY and found.high > 0.98 * SUPPLY
    # A stage's delay is C·Vdd/2 over its effective current (Na and others, IEDM 2002), which is good to some 30 %.
    delays = []
    for model, width in zip(models, (2e-6, 4e-6), strict=True):
        vg, vd = model.sign * SUPPLY * np.array([[1.0, 0.5], [0.5, 1.0]])
        amps = circuits.POINT(model, jaxmos.Device(w=width, l=0.18e-6), jaxmos.Bias(vg=vg, vd=vd)).id
        delays.append(LOAD * SUPPLY / 2 / np.abs(amps).mean())
    assert found.period == close(circuits.STAGES * sum(delays), 0.3)


@pytest.mark.osdi
def test_a_common_source_stage_has_the_gain_that_we_predict(pair):
    written, *models = pair
    simulated, predicted = circuits.common_source(*written, SUPPLY, *models, 0.5e-6, 20e-6)
    assert simulated == close(predicted, 1e-3) and predicted < -10
