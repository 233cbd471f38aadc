"""How well the data determine each parameter (Arora, MOSFET Models for VLSI Circuit Simulation, 10.58-10.73).

The loss does not weight points by their variance, so the covariance is the sandwich H⁻¹·V·H⁻¹ (Huber, 1967;
White, 1980) and not σ²·H⁻¹. H is the Gauss-Newton Hessian without the prior, and V is the variance of the
gradient as the residuals show it. Residuals that run together along a sweep count as fewer points.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from fitting._solve.loss import Block
from fitting._solve.objective import Evaluation, Objective
from fitting._solve.targets import DESIGN_TARGETS, SLOPE_TARGETS

_ON_BOUND = 1e-6
WIDEST_STD = 0.125  # of the range between the bounds, so that the interval would cover half of it
_LARGEST_INFLATION = 1e8  # of a variance by its correlations, beyond which rounding hides the difference
_PARTNER_SHARE = 0.2
_MOST_PARTNERS = 4
_STRONGEST_RUN = 0.95


class Analysis(NamedTuple):
    """The uncertainty in the coordinates.

    Attributes:
        redundant: Coordinates that the data do not determine. Holding them makes the others determined.
        groups: Each redundant coordinate that has partners, followed by them.
    """

    covariance: np.ndarray
    redundant: list[int]
    groups: list[list[int]]


def on_bound(x: np.ndarray) -> np.ndarray:
    return np.minimum(x, 1 - x) < _ON_BOUND


def analyse(objective: Objective, x: np.ndarray, blocks: Sequence[Block], frozen: Collection[int]) -> Analysis:
    """The covariance of the coordinates that are neither frozen nor on a bound."""
    free = np.array([i for i in np.flatnonzero(~on_bound(x)) if i not in frozen], dtype=int)
    chain = objective.space.jacobian(x)[:, free]
    hessian, variance, count = np.zeros((len(free),) * 2), np.zeros((len(free),) * 2), 0
    for evaluation in objective.evaluate(x, blocks):
        own_hessian, own_variance, points = _moments(evaluation)
        link = evaluation.chain @ chain
        hessian, variance = hessian + link.T @ own_hessian @ link, variance + link.T @ own_variance @ link
        count += points
    variance *= count / max(count - len(free), 1e-3)
    noise = max(np.trace(variance) / max(np.trace(hessian), 1e-300), 1e-30)
    # A direction that the data leave open gets the whole range between the bounds as its standard deviation.
    ridge = np.diag(noise + 1e-13 * np.diag(hessian))
    inverse = _inverse(hessian + ridge)
    covariance = np.zeros((len(x), len(x)))
    covariance[np.ix_(free, free)] = inverse @ (variance + ridge @ ridge) @ inverse
    redundant, groups = _redundancies(hessian + ridge, noise)
    return Analysis(covariance, free[redundant].tolist(), [free[group].tolist() for group in groups])


def _moments(evaluation: Evaluation) -> tuple[np.ndarray, np.ndarray, int]:
    """One block's H and V by the prepared values, and its number of measured points."""
    block, slopes = evaluation.block, evaluation.slopes * evaluation.seen_slope
    deviation, steepness = block.loss.deviations(evaluation.seen)
    stiffness = block.loss.value_and_weights(deviation)[1] * steepness**2
    influence, residual = np.zeros_like(slopes), np.zeros(len(block.floor))
    measured = np.zeros(len(residual), bool)
    for term, span in zip(block.terms, block.spans, strict=True):
        parts = list(zip(term.stencil, term.index, strict=True))
        pull = sum(factor * slopes.take(rows, axis=1) for factor, rows in parts) * stiffness[span]
        for factor, rows in parts:
            influence[:, rows] += factor * pull
        if term.target_name not in SLOPE_TARGETS:
            residual[term.index[0]], measured[term.index[0]] = deviation[span] / term.unit, True
    hessian = influence @ slopes.T
    # The chords of a designer's figures have rows of their own, but share the noise of the points that they repeat.
    chords = [term.index.ravel() for term in block.terms if term.target_name in DESIGN_TARGETS]
    if chords and measured.any():
        position = {block.rows[:, row].tobytes(): row for row in np.flatnonzero(measured)}
        for row in np.unique(np.concatenate(chords)):
            if (twin := position.get(block.rows[:, row].tobytes())) is not None:
                influence[:, twin] += influence[:, row]
    influence = influence[:, measured] * residual[measured]
    return 0.5 * (hessian + hessian.T), _run_length(residual[measured]) * influence @ influence.T, int(measured.sum())


def _run_length(residual: np.ndarray) -> float:
    """(1 + ρ)/(1 − ρ), with the neighbours' correlation ρ taken from their signs, as their sizes vary widely."""
    agreement = np.mean(np.sign(residual[1:] * residual[:-1])) if len(residual) > 1 else 0.0
    rho = np.clip(np.sin(np.pi / 2 * agreement), 0.0, _STRONGEST_RUN)
    return float((1 + rho) / (1 - rho))


def _inverse(matrix: np.ndarray) -> np.ndarray:
    scale = np.outer(*(2 * [np.sqrt(np.diag(matrix))]))
    return np.linalg.inv(matrix / scale) / scale


def _redundancies(hessian: np.ndarray, noise: float) -> tuple[list[int], list[list[int]]]:
    """Set aside the least determined coordinate until all are determined, then see which others mimic each."""
    kept, redundant = list(range(len(hessian))), []
    while kept:
        variances = np.diag(_inverse(hessian[np.ix_(kept, kept)]))
        excess = np.maximum(noise * variances / WIDEST_STD**2, variances * np.diag(hessian)[kept] / _LARGEST_INFLATION)
        if excess.max() < 1:
            break
        redundant.append(kept.pop(int(excess.argmax())))
    effect = np.sqrt(np.diag(hessian))
    mimicry = np.abs(_inverse(hessian[np.ix_(kept, kept)]) @ hessian[np.ix_(kept, redundant)]) * effect[kept, None]
    groups = []
    for own, shares in zip(redundant, (mimicry / effect[redundant]).T, strict=True):
        partners = [kept[k] for k in np.argsort(-shares)[:_MOST_PARTNERS] if shares[k] > _PARTNER_SHARE]
        if partners and noise / effect[own] ** 2 < WIDEST_STD**2:
            groups.append([own, *partners])
    return redundant, groups
