"""The loss, its derivatives and the optimisers."""

import jax
import numpy as np
import optax
import pytest
from scipy.optimize import minimize

import fitting
from fitting._plan.inputs import checked_weights
from fitting._plan.job import make_job
from fitting._plan.planner import Choices, make_plan
from fitting._solve import descent
from fitting._solve.levenberg import bounded_step
from fitting._solve.mismatch import Mismatch
from fitting._solve.objective import Objective
from fitting._solve.padded import bucket, padded
from fitting._solve.targets import blocks_for
from fitting.recipes._recipe import recipe_for
from jaxmos.models import Bsim4, Surface
from support.compiles import counting_compiles
from support.synthetic import TRUTH, Ekv, measured
from support.tolerance import close


def problem(model, data, recipe=None, free=None):
    weights = checked_weights()
    job = make_job(model, data, weights)
    plan = make_plan(model, recipe_for(model.kind, recipe), job.facts, Choices(free))
    objective = Objective(plan.model, plan.space, job.layout, job.quantities)
    return objective, blocks_for(job.fitted, weights, job.facts["floor"], None)


@pytest.fixture(scope="module")
def scaled(tmp_path_factory):
    recipe = tmp_path_factory.mktemp("recipe") / "r.toml"
    recipe.write_text('format = 1\n[[stage]]\nfree = ["all"]\nscale = ["vt0"]\n')
    objective, blocks = problem(Ekv(), measured(sizes=[(1e-6, 2e-7), (3e-7, 1e-6), (5e-6, 5e-6)]), recipe)
    x = objective.space.origin + np.random.default_rng(0).uniform(0, 0.05, len(objective.space.origin))
    objective.adapt_cutoffs(objective.space.origin, blocks)
    return objective, blocks, x


def test_the_gradient_equals_finite_differences(scaled):
    objective, blocks, x = scaled
    ends = [[objective.quadratic(x + s * h, blocks).loss for s in (1, -1)] for h in 1e-6 * np.eye(len(x))]
    assert objective.quadratic(x, blocks).gradient == close([(up - down) / 2e-6 for up, down in ends], 1e-5)


def test_the_gradient_by_the_offsets_equals_finite_differences():
    objective, blocks = problem(Ekv("pmos"), measured(Ekv("pmos", **TRUTH), sizes=[(1e-6, 2e-7), (3e-7, 1e-6)]))
    mismatch = Mismatch({block.transistor: i for i, block in enumerate(blocks)}, np.full(4, 0.2), 0.01)
    x = np.concatenate([objective.space.origin, [0.4, 0.7, 0.55, 0.3]])
    ends = [[objective.quadratic(x + s * h, blocks, mismatch).loss for s in (1, -1)] for h in 1e-6 * np.eye(len(x))]
    assert objective.quadratic(x, blocks, mismatch).gradient == close([(up - down) / 2e-6 for up, down in ends], 1e-5)


def test_the_traced_loss_is_the_same_loss(scaled):
    objective, blocks, x = scaled
    program, arrays = padded(objective, blocks)
    loss, gradient = jax.jit(jax.value_and_grad(program.loss))(x, arrays)
    expected = objective.quadratic(x, blocks)
    assert loss == close(expected.loss, 1e-10)
    assert gradient == close(expected.gradient, 1e-8)


def test_bounds_of_a_scaled_parameter_hold_at_every_size(scaled):
    space = scaled[0].space
    for x in np.random.default_rng(0).integers(0, 2, (20, len(space.origin))):
        p = dict(zip(space.names, space.theta(x.astype(float)), strict=True))
        w, l = np.geomspace(0.3, 1e3, 7)[:, None], np.geomspace(0.2, 1e3, 7)
        threshold = p["vt0"] + p["lvt0"] / l + p["wvt0"] / w + p["pvt0"] / (w * l)
        assert ((threshold > -1e-12) & (threshold < 1.2 + 1e-12)).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_bounded_step_is_the_minimum_in_its_box(seed):
    random = np.random.default_rng(seed)
    root, gradient = random.normal(size=(12, 6)), 5 * random.normal(size=6)
    hessian, low, high = root.T @ root, -random.uniform(0, 1, 6), random.uniform(0, 1, 6)
    best = minimize(lambda s: s @ (gradient + hessian @ s / 2), np.zeros(6), bounds=np.c_[low, high], tol=1e-14)
    assert bounded_step(gradient, hessian, low, high) == close(best.x, within=1e-5)


@pytest.mark.parametrize("optimiser", ["adam", "lbfgs", optax.nadam(optax.exponential_decay(0.05, 200, 0.3))])
def test_optax_optimisers_reach_the_minimum_of_levenberg_marquardt(optimiser):
    data, bounds = measured(), {"clm": (0.1, 0.5)}
    expected = fitting.fit(Ekv, data, bounds=bounds).uncertainty["value"]
    result = fitting.fit(Ekv, data, bounds=bounds, optimiser=optimiser, starts=1)
    assert result.uncertainty["value"].to_numpy() == close(expected, 0.01)
    assert result.model.params["clm"] >= 0.1


def test_several_starts_find_what_one_start_cannot():
    class Rippled(Ekv):
        def channel_current(self, p, v):
            return super().channel_current(p, v) * (2 - jax.numpy.cos(25 * (p.vt0 - 0.42))) ** 8

    data, start = measured(), Rippled(**TRUTH | {"vt0": 0.68})
    one, many = (fitting.fit(start, data, free=["vt0"], optimiser="adam", steps=300, starts=n) for n in (1, 16))
    assert abs(one.model.params["vt0"] - 0.42) > 0.1
    assert many.model.params["vt0"] == close(0.42, 0.01)


def test_the_optax_loop_compiles_once_for_a_bucket(tmp_path):
    recipe = tmp_path / "r.toml"
    recipe.write_text('format = 1\n[[stage]]\nfree = ["kp"]\nsteps = 7\n[[stage]]\nfree = ["all"]\nsteps = 70\n')
    first, second = measured(), measured(steps=50)
    fitting.fit(Ekv, first, optimiser="adam", starts=1, steps=5)
    with counting_compiles() as compiles:
        fitting.fit(Ekv(vt0=0.3), second, optimiser="adam", recipe=recipe)
    assert not compiles
    assert [bucket(count) for count in (1, 3, 5, 7, 13, 100)] == [1, 3, 6, 8, 16, 128]


@pytest.mark.parametrize(("model", "optimiser"), [(Ekv, "lbfgs"), (Surface, "adam"), (Bsim4, "adam")])
def test_the_optax_loop_lowers_for_cuda_without_a_host_callback(model, optimiser):
    objective, blocks = problem(model(), measured())
    (program, arrays), method, x = padded(objective, blocks), descent.method_for(optimiser), objective.space.origin
    box, angles = descent.box_and_angles(np.eye(len(x)), [x, x])
    leaves, tree = jax.tree.flatten((descent.begin(method, angles), box, arrays))

    def loop(*leaves):
        return descent.advance(program, method, *jax.tree.unflatten(tree, leaves), np.array([0, 9, 9])).least

    exported = jax.export.export(jax.jit(loop), platforms=["cuda"])(*leaves)
    assert exported.platforms == ("cuda",)
    assert "stablehlo.while" in exported.mlir_module()
    assert "custom_call" not in exported.mlir_module()
