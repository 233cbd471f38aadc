"""A recipe for a Verilog-A module that has none: the parameters that the data can tell apart, by sensitivity."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fitting._plan.job import Job
from fitting._plan.modules import candidates, guessed_rule, is_module
from fitting._plan.planner import Choices, Plan, make_plan
from fitting._solve.loss import Block
from fitting._solve.objective import Objective
from fitting._solve.solution import Solution
from fitting._solve.targets import blocks_for
from fitting.recipes._recipe import GENERIC, Recipe, Rule, Stage
from jaxmos import JaxmosError, Model
from jaxmos._trainable import parameter_name

_MOST = (10, 40)  # parameters, after the first round and after the second
_LEAST_EFFECT = 1e-3  # RMS relative change of the data, across a parameter's range, that no other can mimic
_POINTS = 192
_ROUGH = Stage("rough", points=_POINTS, steps=40, tolerance=0.02, starts=6)
_VALUES = ("id", "on", "ig", "ib", "cv", "junction_iv", "junction_cv")
# These are usually known, and what they do to a current a mobility or a threshold does too. So they are chosen last.
_PROCESS = re.compile(r"tox\w*|eot|cox|ci|eps\w*|t(ins|si|ch|fin)|kappa_?ox|hfin")
_LAST = 1e-2


def completed(model: Model, recipe: Recipe, job: Job, choices: Choices, solve: Callable[[Plan], Solution]) -> Recipe:
    """The recipe with what a Verilog-A module lacks: finite bounds, and without a recipe, a choice of parameters."""
    if not is_module(model):
        return recipe
    if choices.free is None and recipe.source == GENERIC:
        return _chosen_recipe(model, recipe, job, choices, solve)
    listed = [name for stage in recipe.stages for name in stage.free] if choices.free is None else choices.free
    return _with_guessed_bounds(model, recipe, job, [name for name in listed if name not in ("all", "earlier")])


def _with_guessed_bounds(model: Model, recipe: Recipe, job: Job, names: Sequence[str]) -> Recipe:
    """The recipe with a rule for each of `names` that it gives no bounds."""
    declared, params = model.declared(), model.params
    rules = {parameter_name(model, name): rule for name, rule in recipe.rules.items()}
    for name in (parameter_name(model, name) for name in names):
        if not (own := rules.get(name, Rule())).bounds:
            guess = guessed_rule(declared[name], float(params[name]), job.facts)
            rules[name] = replace(own, bounds=guess.bounds, log=guess.log if own.log is None else own.log)
    return replace(recipe, rules=rules)


def _chosen_recipe(
    model: Model, recipe: Recipe, job: Job, choices: Choices, solve: Callable[[Plan], Solution]
) -> Recipe:
    """Choose a few parameters at the defaults and fit them roughly. Then choose the rest, where they matter.

    The result is the generic `recipe`, for those parameters and from where the rough fit ended.
    """
    held = {model.canonical_name(name) for name in choices.fixed}
    wanted = [parameter_name(model, name) for name in choices.bounds]
    names = [name for name in dict.fromkeys([*wanted, *candidates(model)]) if name not in held]
    if not names:
        raise JaxmosError(f"{model.kind} has no real parameter left to fit. Name some with --free.")
    recipe = _with_guessed_bounds(model, replace(recipe, sound=False), job, names)
    blocks = blocks_for(job.fitted, {t: w for t, w in job.weights.items() if t in _VALUES}, job.facts["floor"], _POINTS)

    def plan_of(recipe: Recipe) -> Plan:
        return make_plan(model, replace(recipe, stages=(Stage(free=tuple(names)),)), job.facts, choices)

    def start_of(plan: Plan) -> dict[str, np.ndarray]:
        return _sensitivities(Objective(plan.model, plan.space, job.layout, job.quantities), plan.space.origin, blocks)

    recipe = _with_scales(model, recipe, job, plan := plan_of(recipe), start_of(plan))
    plan = plan_of(recipe)
    # A default of zero more often turns an effect off than it is a guess, so those wait for the second round.
    first = {name: column for name, column in start_of(plan).items() if model.params[name] or name in wanted}
    if not (chosen := _distinct(first, wanted, _MOST[0]) or _distinct(start_of(plan), wanted, _MOST[0])):
        raise JaxmosError(
            f"No parameter of {model.kind} changes the current at these biases. Its defaults may leave it off: "
            "give it values under which it conducts, or name the parameters with --free."
        )
    rough = solve(replace(plan, stages=(replace(_ROUGH, free=tuple(chosen)),)))
    ended = dict(zip(plan.space.names, plan.space.theta(rough.x).tolist(), strict=True))
    chosen = _distinct(_sensitivities(rough.objective, rough.x, blocks), chosen, _MOST[1])
    rules = {name: replace(recipe.rules[name], start=ended[name]) for name in chosen}
    return replace(recipe, rules=rules, stages=tuple(replace(stage, free=tuple(chosen)) for stage in recipe.stages))


def _with_scales(model: Model, recipe: Recipe, job: Job, plan: Plan, columns: dict[str, np.ndarray]) -> Recipe:
    """Let each parameter whose default is zero reach as far as changes the data by about their own size."""
    rules = dict(recipe.rules)
    for variable in plan.space.variables:
        effect = float(np.linalg.norm(columns[variable.name]))
        if not model.params[variable.name] and effect > 0:
            reach = float(variable.high - variable.low) / effect
            rules[variable.name] = guessed_rule(model.declared()[variable.name], 0.0, job.facts, reach)
    return replace(recipe, rules=rules)


def _sensitivities(objective: Objective, x: np.ndarray, blocks: Sequence[Block]) -> dict[str, np.ndarray]:
    """For each parameter, the relative change of each point as it crosses its range, weighted to give an RMS."""
    parts, chain = [np.zeros((0, len(x)))], objective.space.jacobian(x)
    for evaluation in objective.evaluate(x, blocks):
        rows = (evaluation.slopes * evaluation.seen_slope).T @ (evaluation.chain @ chain)
        for term in evaluation.block.terms:
            change = sum(factor * rows[index] for factor, index in zip(term.stencil, term.index, strict=True))
            parts += [change * (term.unit * np.sqrt(term.share))[:, None]] if term.target_name in _VALUES else []
    table = np.nan_to_num(np.vstack(parts), posinf=0.0, neginf=0.0) / np.sqrt(len(parts))
    return dict(zip(objective.space.labels, table.T, strict=True))


def _distinct(columns: dict[str, np.ndarray], first: Sequence[str], most: int) -> list[str]:
    """After `first`, again and again the parameter with the largest effect that those before it cannot mimic.

    This is a QR decomposition with column pivoting.
    """
    names, chosen = list(columns), list(first)
    if not names:
        return chosen
    left = np.array(list(columns.values()))
    whole = np.linalg.norm(left, axis=1)
    # Among equals, the one that the source declares first wins.
    favour = np.array([_LAST if _PROCESS.fullmatch(name) else 1.0 for name in names]) * (1 - 1e-6) ** np.arange(
        len(names)
    )
    for count in range(most):
        effects = np.linalg.norm(left, axis=1)
        if count < len(first):
            at = names.index(first[count])
        else:
            merit = np.where(effects > np.maximum(_LEAST_EFFECT, 1e-5 * whole), effects * favour, 0.0)
            if not merit.any():
                break
            chosen.append(names[at := int(merit.argmax())])
        if effects[at] > 0:
            left = left - np.outer(left @ left[at], left[at]) / effects[at] ** 2
    return chosen
