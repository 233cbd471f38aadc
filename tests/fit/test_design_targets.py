"""Slopes, mismatch and optional stages, on simulated transistors."""

import numpy as np
import pandas as pd
import pytest

import fitting
from support.synthetic import TRUTH, Ekv, measured, noisy, sweeps
from support.tolerance import close

SIZES = [(w * 1e-6, l * 1e-6) for w in (0.3, 1, 10) for l in (0.2, 0.4, 1, 3, 10)]
STAGE = 'format = 1\nsound = false\n[[stage]]\nfree = ["all"]\n'


@pytest.fixture
def recipe(tmp_path):
    def write(more):
        (tmp_path / "r.toml").write_text(STAGE + more)
        return tmp_path / "r.toml"

    return write


def bent(relative=0.0, steps=61):
    """A long channel whose Early voltage is 250 V, and whose linear region the model cannot match."""
    table = sweeps(Ekv(**TRUTH | {"clm": 0.004}), steps=steps)
    table["id"] *= 1 - 0.1 * np.exp(-table["vd"] / 0.1)
    return fitting.read(noisy(table, relative=relative))


def test_more_weight_lowers_the_printed_gds_error():
    data = bent(relative=1e-4)
    errors = [fitting.fit(Ekv, data, weights={"gds": w, "gain": 0}).errors["gds"][0] for w in (0, 0.002, 0.2)]
    assert errors[0] > errors[1] > errors[2]
    assert errors[0] > 100
    assert errors[2] < 10


def test_a_slope_that_noise_hides_between_neighbours_is_found_over_longer_chords():
    # Two steps rise by 7e-5, a seventh of the noise.
    result = fitting.fit(Ekv, bent(relative=5e-4, steps=201), weights={"gds": 0.3, "gain": 0})
    assert result.model.params["clm"] == close(0.004, 0.2)


def test_mismatch_stays_out_of_the_card_and_gives_pelgroms_coefficients(recipe):
    sizes = [(w * (1 + 0.02 * k), l) for w, l in SIZES for k in range(3)]
    sigmas = np.outer(np.prod(sizes, axis=1) ** -0.5, [5e-9, 2e-8]) / np.sqrt(2)  # 5 mV·µm and 2 %·µm
    planted = np.random.default_rng(0).normal(0, sigmas)
    own = (Ekv(**TRUTH | {"vt0": 0.42 + vth, "kp": 3e-4 * (1 + beta)}) for vth, beta in planted)
    table = pd.concat([sweeps(model, sizes=[size], steps=19) for model, size in zip(own, sizes, strict=True)])
    data = fitting.read(noisy(table.reset_index(drop=True), relative=1e-3))
    plain, result = (fitting.fit(Ekv, data, recipe=recipe(f'scale = ["vt0"]\nmismatch = {m}')) for m in (0, 0.01))
    assert plain.mismatch.empty
    assert result.mismatch["vth"].to_numpy() == close(1e3 * planted[:, 0], within=5)
    assert result.mismatch["beta"].to_numpy() == close(100 * planted[:, 1], within=0.5)
    assert [result.pelgrom["vth"], result.pelgrom["beta"]] == close([5, 2], 0.3)

    def worst(fitted):
        return max(abs(fitted.model.params[name] / TRUTH[name] - 1) for name in ("n", "theta", "clm"))

    assert worst(result) < min(0.01, worst(plain))


OPTIONAL = """[[stage]]
name = "by size"
optional = true
free = ["earlier"]
scale = ["vt0"]
[[stage]]
free = ["earlier"]
scale = ["earlier"]
"""


def test_an_optional_stage_is_kept_where_it_predicts_other_sizes(recipe):
    result = fitting.fit(Ekv, measured(Ekv(**TRUTH, lvt0=-0.02), sizes=SIZES, steps=19), recipe=recipe(OPTIONAL))
    assert "by size" in set(result.stages["name"])
    assert result.model.params["lvt0"] == close(-0.02, 0.02)


def test_an_optional_stage_is_dropped_where_it_only_follows_one_odd_transistor(recipe):
    odd = (Ekv(**TRUTH | {"vt0": 0.42 + 0.03 * (size == SIZES[0])}) for size in SIZES[:7])
    table = pd.concat([sweeps(model, sizes=[size], steps=19) for model, size in zip(odd, SIZES, strict=False)])
    data = fitting.read(noisy(table.reset_index(drop=True)))
    result = fitting.fit(Ekv, data, recipe=recipe(OPTIONAL))
    forced = fitting.fit(Ekv, data, recipe=recipe(OPTIONAL.replace("true", "false")))
    assert forced.errors["log"].mean() < result.errors["log"].mean()
    assert result.defaults == dict.fromkeys(["lvt0", "wvt0", "pvt0"], "no help on the sizes left out")
    assert set(result.model.given) == set(result.uncertainty.index) == set(TRUTH)
    assert result.model.params["vt0"] == close(0.42, 0.01)
