"""Sampling a variation, and the yield against limits."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
import pandas as pd

from jaxmos._errors import ConvergenceError, JaxmosError, JaxmosWarning, nearest_hint
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._runtime.dispatch import is_parameter
from jaxmos._runtime.in_numpy import interpreted
from jaxmos.analysis._jacobian import gate_area
from jaxmos.analysis._limits import Limits, as_limits, require_whole
from jaxmos.analysis._outputs import Function, Named, Output, as_array, as_function, evaluate_or_nan, label_of
from jaxmos.analysis._points import coordinates, first_bin, fits, shape_of
from jaxmos.analysis._variables import shift
from jaxmos.analysis._variation import Variation, centred, covariance_root
from jaxmos.cards import Library
from jaxmos.effects._effect import Effect

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BATCH = 2**13  # points for each call of a user's function


class Yield(NamedTuple):
    """The share of samples that pass, and its 95 % Clopper-Pearson interval."""

    fraction: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MonteCarlo:
    """Sampled outputs. `result["id"]` has the samples along its first axis, and NaN where the model had no value.

    Attributes:
        values, units: Each output's samples and unit, by name.
        offsets: What was added to each of the variation's parameters, mismatch included.
    """

    values: dict[str, np.ndarray]
    units: dict[str, str]
    offsets: dict[str, np.ndarray]
    _coordinates: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.values:
            raise JaxmosError(f"'{name}' was not sampled.{nearest_hint(name, self.values)} Add it to `outputs`.")
        return self.values[name]

    @property
    def table(self) -> pd.DataFrame:
        """For each output, and each of its points: the mean, the standard deviation and three percentiles."""
        parts = []
        for name, values in self.values.items():
            flat, percentiles = values.reshape(len(values), -1), (1, 50, 99)
            grid = {axis: at.ravel() for axis, at in self._coordinates.items() if at.shape == values.shape[1:]}
            cells = {"unit": self.units[name], **grid, "mean": np.nanmean(flat, 0), "std": np.nanstd(flat, 0, ddof=1)}
            cells |= {f"{p} %": row for p, row in zip(percentiles, np.nanpercentile(flat, percentiles, 0), strict=True)}
            parts.append(pd.DataFrame(cells, index=pd.Index([name] * flat.shape[1], name="output")))
        return pd.concat(parts)

    def __repr__(self) -> str:
        samples = len(next(iter(self.values.values())))
        return f"{samples:,} samples\n{self.table.to_string(float_format='{:.4g}'.format, max_rows=20)}"

    def yield_within(self, **limits: Limits) -> Yield:
        """The share of samples that meet some limits. A sample must pass at every point of a grid.

        Args:
            **limits: For each output, (low, high) in its unit, with None for an open end: `ion=(4e-4, None)`.

        Returns:
            The `fraction`, and the `low` and `high` ends of its 95 % Clopper-Pearson interval.

        Raises:
            JaxmosError: If there are no limits, or one is for an output that was not sampled.
        """
        from scipy.stats import binomtest

        if not limits:
            raise JaxmosError("Give limits for at least one output, as in yield_within(id=(1e-4, None)).")
        passed = np.all([_within(name, self[name], *as_limits(name, pair)) for name, pair in limits.items()], axis=0)
        interval = binomtest(int(passed.sum()), len(passed)).proportion_ci()
        return Yield(float(passed.mean()), float(interval.low), float(interval.high))

    def plot(self, **limits: Limits) -> "Figure":
        """A histogram of each output, with any limits; for a curve, bands of percentiles."""
        from jaxmos.analysis._charts import distributions

        for name in limits:
            self[name]
        return distributions(self, self._coordinates, {name: as_limits(name, pair) for name, pair in limits.items()})


def _within(name: str, values: np.ndarray, low: Any, high: Any) -> np.ndarray:
    if not fits(low, values.shape[1:]) or not fits(high, values.shape[1:]):
        raise JaxmosError(f"The limits of {name} must be numbers, or arrays of its shape, {values.shape[1:]}.")
    return ((values >= low) & (values <= high)).reshape(len(values), -1).all(axis=1)


def monte_carlo(
    model: Model,
    device: Device,
    bias: Bias,
    variation: Variation | None = None,
    outputs: Output | Sequence[Output] | Mapping[str, Output] = "id",
    *,
    samples: int = 1000,
    seed: int = 0,
) -> MonteCarlo:
    """Evaluate outputs on random dies.

    Args:
        model: Any model or library.
        device: The size and layout, in SI units. Each element of its arrays is a transistor with its own mismatch.
        bias: The terminal voltages (V) and the temperature (°C).
        variation: How the parameters vary. Without one, the library's own `agauss` statistics are sampled.
        outputs: One or more names that `figure_of_merit` takes, or JAX functions of model, device and bias.
            A mapping names them.
        samples: The number of dies.
        seed: The same seed gives the same dies.

    Returns:
        The samples, in SI units. One for which the model has no value is NaN, and is counted in a warning.

    Raises:
        JaxmosError: If nothing varies, or the variation names what the model lacks.
        ConvergenceError: If no sample has a finite value.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=1.5, vd=2.0)
        >>> sampled = analysis.monte_carlo(model, device, bias, analysis.Variation({"vto": 0.02}), samples=2000)
        >>> print(f"{sampled['id'].mean():.1e} ± {sampled['id'].std():.1e} A")
        5.0e-04 ± 2.0e-05 A
        >>> round(sampled.yield_within(id=(4.6e-4, None)).fraction, 2)  # two standard deviations down
        0.98
    """
    functions = _by_name(outputs)
    require_whole(2, samples=samples)
    require_whole(0, seed=seed)
    shape = shape_of(model, device, bias)
    grid, leading = coordinates(device, bias, shape), (samples, *(1,) * len(shape))
    offsets: dict[str, np.ndarray] = {}
    if variation is None:
        model = library_samples(model, seed, leading, gate_area(device).shape, remedy="Give a Variation.")
    else:
        model, device, bias, variation = centred(model, device, bias, variation)
        offsets = _draw(variation, gate_area(device), leading, np.random.default_rng(seed))
        if gate_area(device).size == 1 and all(isinstance(function, Named) for function in functions.values()):
            model = first_bin(model, device)
        model, device, bias = shift(model, device, bias, offsets)
    values = {name: _sampled(function, (model, device, bias), samples) for name, function in functions.items()}
    for name, array in values.items():
        _report_failures(name, array)
    units = {name: label_of(function)[1] for name, function in functions.items()}
    drawn = {name: array.reshape(samples) if array.size == samples else array for name, array in offsets.items()}
    return MonteCarlo(values=values, units=units, offsets=drawn, _coordinates=grid)


def _by_name(outputs: Any) -> dict[str, Function]:
    if isinstance(outputs, Mapping):
        named = [(str(name), as_function(output)) for name, output in outputs.items()]
    else:
        functions = map(as_function, outputs if isinstance(outputs, list | tuple) else [outputs])
        named = [(label_of(function)[0], function) for function in functions]
    if not 0 < len(dict(named)) == len(named):
        raise JaxmosError("outputs must hold at least one output, and no name twice. Name them in a dict.")
    return dict(named)


def library_samples(
    model: Model, seed: int, leading: tuple[int, ...], sizes: tuple[int, ...] = (), *, remedy: str
) -> Model:
    """One draw of the process for each sample, and of the mismatch for each of the `sizes` in it."""
    if isinstance(model, Effect):
        return model._with_fields(base=library_samples(model.base, seed, leading, sizes, remedy=remedy))
    if not isinstance(model, Library) or not model.random_variables:
        raise JaxmosError(f"Model '{model.name}' has no agauss statistics, or they are switched off. {remedy}")
    dies = model.sample(seed, leading)
    if not sizes:
        return dies
    transistors = model.sample(seed, np.broadcast_shapes(leading, sizes))
    draws = {name: (dies if name.startswith("process") else transistors).draws.given[name] for name in dies.draws.given}
    return eqx.tree_at(lambda library: library.draws.given, dies, draws)


def _draw(
    variation: Variation, areas: np.ndarray, leading: tuple[int, ...], random: np.random.Generator
) -> dict[str, np.ndarray]:
    root = covariance_root(variation)
    between_dies = root @ random.standard_normal((root.shape[1], leading[0]))
    offsets = {name: row.reshape(leading) for name, row in zip(variation.sigma, between_dies, strict=True)}
    for name, coefficient in variation.mismatch.items():
        local = random.standard_normal(np.broadcast_shapes(leading, areas.shape))
        offsets[name] = offsets.get(name, 0.0) + coefficient / np.sqrt(areas) * local
    return offsets


def _sampled(function: Function, arguments: tuple[Model, Device, Bias], samples: int) -> np.ndarray:
    """An output on arguments in which whatever was drawn has one more axis than the rest, in front."""
    if isinstance(function, Named):
        return np.asarray(evaluate_or_nan(function, *arguments))
    shape = shape_of(*arguments)
    paths, structure = jax.tree.flatten_with_path(arguments)
    leaves = [leaf for _, leaf in paths]
    drawn = [i for i, (path, leaf) in enumerate(paths) if np.ndim(leaf) == len(shape) and _broadcasts(path)]

    def one_sample(rows: list[Any]) -> Any:
        own = dict(zip(drawn, rows, strict=True))
        return as_array(function(*jax.tree.unflatten(structure, [own.get(i, leaf) for i, leaf in enumerate(leaves)])))

    # A value that is the same for every point of a sample reaches the function as one number.
    tables = [np.reshape(leaves[i], samples) if np.size(leaves[i]) == samples else np.asarray(leaves[i]) for i in drawn]
    batch, run = min(samples, max(1, _BATCH // math.prod(shape[1:]))), interpreted(jax.vmap(one_sample))
    rows = [np.arange(start, start + batch) % samples for start in range(0, samples, batch)]
    return np.concatenate([run([table[part] for table in tables]) for part in rows])[:samples]


def _broadcasts(path: tuple[Any, ...]) -> bool:
    return path[0].idx > 0 or is_parameter(path)


def _report_failures(name: str, values: np.ndarray) -> None:
    failed = ~np.isfinite(values).reshape(len(values), -1).all(axis=1)
    advice = "Check the bias, and that no spread takes a parameter out of its range."
    if failed.all():
        raise ConvergenceError(f"No sample has a finite {name}. {advice}")
    if failed.any():
        message = f"{failed.sum()} of {len(failed)} samples have no finite {name}, and fail every limit. {advice}"
        warnings.warn(message, JaxmosWarning, stacklevel=3)
