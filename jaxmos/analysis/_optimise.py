"""Sizing under constraints: optax on an augmented Lagrangian, from several starts at once."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy.stats import qmc

from jaxmos._errors import ConvergenceError, JaxmosError, nearest_hint
from jaxmos._runtime.in_numpy import interpreted
from jaxmos.analysis._limits import Limits, as_limits, require_whole

_PENALTY = 20.0
_MULTIPLIER_RATE = 0.05
_MET = 1e-6  # relative
_POLISHING_STEPS = 12


@dataclass(frozen=True, kw_only=True)
class Design:
    """The best design that `optimise` found. It meets every constraint.

    Attributes:
        variables: The variables by name.
        results: What the function returns for them.
    """

    variables: dict[str, float]
    results: dict[str, float]


class _Box(NamedTuple):
    """The variables' ranges. Coordinates run from 0 to 1, along the logarithm for a range of a decade or more."""

    low: np.ndarray
    high: np.ndarray

    def at(self, x: Any, xp: Any = np) -> Any:
        wide = (self.low > 0) & (self.high >= 10 * self.low)
        log_ratio = np.log(np.where(wide, self.high, 1.0) / np.where(wide, self.low, 1.0))
        return xp.where(wide, self.low * xp.exp(x * log_ratio), self.low + x * (self.high - self.low))


class _Terms(NamedTuple):
    """The objective and then the constraints, each as sign·(asinh(result/knee) − asinh(limit/knee)) ≤ 0."""

    rows: np.ndarray
    signs: np.ndarray
    limits: np.ndarray
    equal: np.ndarray
    knees: Any = None

    def scaled_to(self, results: np.ndarray) -> "_Terms":
        """A result that keeps its sign counts by its logarithm, since currents span decades."""
        values = results[:, self.rows]
        size = np.where(self.limits != 0, np.abs(self.limits), np.median(np.abs(values), axis=0))
        one_sign = np.abs(np.sign(values).sum(axis=0)) == len(values)
        logarithmic = one_sign & ((self.limits * values[0] > 0) | (np.arange(len(self.rows)) == 0))
        return self._replace(knees=np.where(size > 0, size, 1.0) * np.where(logarithmic, 1e-6, 1.0))

    def __call__(self, results: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = results[:, self.rows]
        excess = self.signs * (np.arcsinh(values / self.knees) - np.arcsinh(self.limits / self.knees))
        return excess, (self.signs / np.hypot(values, self.knees))[..., None] * slopes[:, self.rows]

    def violation(self, excess: np.ndarray) -> np.ndarray:
        """How far each constraint is from being met, with its sign."""
        return np.where(self.equal, excess, np.maximum(excess, 0.0))[:, 1:]


def optimise(
    function: Callable[..., Mapping[str, Any]],
    variables: Mapping[str, Limits],
    *,
    minimise: str | None = None,
    maximise: str | None = None,
    constraints: Mapping[str, float | Limits] | None = None,
    starts: int = 16,
    steps: int = 400,
    optimiser: optax.GradientTransformation | None = None,
    seed: int = 0,
) -> Design:
    """The variables, such as sizes and biases, that best meet a specification.

    The search is local, from several starts, so it may miss the global optimum.

    Args:
        function: A JAX function that takes the variables by name and returns a dict of single numbers.
        variables: Each one's range in its own unit, as `{"w": (1e-6, 50e-6)}`.
        minimise: The result to make least.
        maximise: The result to make greatest. With neither, any design that meets the constraints will do.
        constraints: For each result, a value to equal, or (low, high) with None for an open end.
        starts: The number of searches. Several get past local optima, and the jumps between a library's bins.
        steps: The optimiser's steps in each search.
        optimiser: Adam with a decaying rate by default. Each variable's range counts as one.
        seed: For the starting points.

    Returns:
        The best design that was found. It meets every constraint to a part in 10⁶.

    Raises:
        JaxmosError: If no design meets the constraints. The message says how near the best came.
        ConvergenceError: If the function is not finite at any start.

    Examples:
        The narrowest transistor that carries 125 µA with at most 1 V on its gate:

        >>> from jaxmos import Bias, Device, analysis, drain_current, models
        >>> model = models.Level1(vto=0.5, kp=1e-4)
        >>> def source(w, vg):
        ...     return {"w": w, "id": drain_current(model, Device(w=w, l=1e-6), Bias(vg=vg, vd=2.0))}
        >>> ranges = {"w": (1e-6, 1e-4), "vg": (0.6, 1.0)}
        >>> design = analysis.optimise(source, ranges, minimise="w", constraints={"id": 125e-6})
        >>> print(f"{design.variables['w']:.2e} m")
        1.00e-05 m
    """
    require_whole(1, starts=starts, steps=steps)
    require_whole(0, seed=seed)
    box = _box(variables)
    evaluate, names = _evaluator(function, list(variables), box)
    x = qmc.LatinHypercube(len(variables), seed=seed).random(starts)
    results, slopes = evaluate(x)
    if not (sound := _finite(results, slopes)).any():
        raise ConvergenceError("The function is not finite at any start. Keep the ranges inside the model's own.")
    x = np.where(sound[:, None], x, x[sound.argmax()])
    terms = _terms(names, minimise, maximise, constraints or {}).scaled_to(results[sound])
    schedule = optax.exponential_decay(0.05, steps, 0.01)
    x = _search(lambda x: terms(*evaluate(x)), terms, x, optimiser or optax.adam(schedule, b1=0.8, b2=0.95), steps)
    x = _polish(lambda x: terms(*evaluate(x)), terms, x)
    results, slopes = evaluate(x)
    best = _best(terms, terms(results, slopes)[0], results, names)
    return Design(
        variables=dict(zip(variables, np.clip(box.at(x[best]), *box).tolist(), strict=True)),
        results=dict(zip(names, results[best].tolist(), strict=True)),
    )


def _box(variables: Mapping[str, Limits]) -> _Box:
    ranges = [as_limits(name, pair) for name, pair in variables.items()]
    if not ranges or not all(end.ndim == 0 and np.isfinite(end) for ends in ranges for end in ends):
        raise JaxmosError("Each variable needs a range with two finite ends, as in {'w': (1e-6, 50e-6)}.")
    return _Box(*np.array(ranges).T)


def _evaluator(function: Callable[..., Any], variables: list[str], box: _Box) -> tuple[Any, list[str]]:
    """The results and their Jacobian for a batch of coordinates, and a list that the first call fills with names."""
    names: list[str] = []

    def results(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        named = function(**dict(zip(variables, box.at(x, jnp), strict=True)))
        if not isinstance(named, Mapping) or not named or any(np.size(value) != 1 for value in named.values()):
            raise JaxmosError("The function must return a dict of single numbers, such as {'gain': ..., 'id': ...}.")
        names[:] = named
        return (jnp.stack([jnp.asarray(value, float).reshape(()) for value in named.values()]),) * 2

    return interpreted(lambda x: jax.vmap(jax.jacfwd(results, has_aux=True))(x)[::-1]), names


def _terms(names: list[str], minimise: str | None, maximise: str | None, constraints: Mapping[str, Any]) -> _Terms:
    if (minimise and maximise) or not (minimise or maximise or constraints):
        raise JaxmosError("Name one result to minimise or maximise, or give constraints alone.")
    terms = [(minimise or maximise or names[0], bool(minimise) - bool(maximise), 0.0, False)]
    for name, wanted in constraints.items():
        low, high = map(float, as_limits(name, wanted if isinstance(wanted, tuple | list) else (wanted, wanted)))
        ends = [(1, high)] if low == high else [(-1, low), (1, high)]
        terms += [(name, sign, limit, low == high) for sign, limit in ends if math.isfinite(limit)]
    if unknown := [name for name in [terms[0][0], *constraints] if name not in names]:
        raise JaxmosError(f"The function returns no '{unknown[0]}'.{nearest_hint(unknown[0], names)}")
    return _Terms(*map(np.array, zip(*((names.index(name), *rest) for name, *rest in terms), strict=True)))


def _finite(values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    return np.isfinite(values).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))


def _search(evaluate: Any, terms: _Terms, x: np.ndarray, optimiser: Any, steps: int) -> np.ndarray:
    """Descend in the coordinates while the multipliers ascend. A step to where the model fails is taken back."""
    state, update = jax.vmap(optimiser.init)(x), jax.jit(jax.vmap(optimiser.update))
    multipliers, last_sound = np.zeros((len(x), len(terms.rows))), x
    for _ in range(steps):
        excess, slopes = evaluate(x)
        sound = _finite(excess, slopes)[:, None]
        last_sound = np.where(sound, x, last_sound)
        forces = multipliers + _PENALTY * excess
        forces = np.where(sound, np.where(terms.equal, forces, np.maximum(forces, 0.0)), multipliers)
        forces[:, 0] = 1.0
        multipliers += _MULTIPLIER_RATE * (forces - multipliers)
        change, state = update(np.where(sound, np.einsum("st,stv->sv", forces, slopes), 0.0), state, last_sound)
        x = np.where(sound, np.clip(x + np.asarray(change), 0.0, 1.0), last_sound)
    return last_sound


def _polish(evaluate: Any, terms: _Terms, x: np.ndarray) -> np.ndarray:
    """The shortest Newton steps onto the constraints. One that was broken once stays active."""
    active = np.broadcast_to(terms.equal[1:], (len(x), len(terms.rows) - 1))
    for _ in range(_POLISHING_STEPS if active.size else 0):
        excess, slopes = (np.nan_to_num(part[:, 1:], posinf=0.0, neginf=0.0) for part in evaluate(x))
        active = active | (excess > 0)
        wanted, rows = -(excess * active)[..., None], slopes * active[..., None]
        step = (np.linalg.pinv(rows) @ wanted)[..., 0]
        free = ~(((x <= 0) & (step < 0)) | ((x >= 1) & (step > 0)))
        step = (np.linalg.pinv(rows * free[:, None]) @ wanted)[..., 0]
        x = np.clip(x + step / np.maximum(1.0, np.abs(step).max(axis=1, keepdims=True) / 0.02), 0.0, 1.0)
    return x


def _best(terms: _Terms, excess: np.ndarray, results: np.ndarray, names: list[str]) -> int:
    misses = np.nan_to_num(np.abs(terms.violation(excess)), nan=np.inf)
    if (met := (misses <= _MET).all(axis=1) & np.isfinite(results).all(axis=1)).any():
        return int(np.where(met, excess[:, 0], np.inf).argmin())
    nearest = int(misses.sum(axis=1).argmin())
    missed = ", ".join(
        f"{names[row]} is {results[nearest, row]:.4g} against {limit:g}"
        for row, limit, miss in zip(terms.rows[1:], terms.limits[1:], misses[nearest], strict=True)
        if miss > _MET
    )
    raise JaxmosError(f"No design meets the constraints: at the nearest, {missed}. Relax them, or widen the ranges.")
