"""The optimisers' coordinates, and their map to a model's parameters.

Every coordinate runs from 0 to 1 between a parameter's bounds. A parameter with L, W and P terms has one
coordinate for its value at each corner of the range of sizes. Its value is bilinear in 1/L and 1/W, so
bounds on the corners hold for every size between them.
"""

from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fitting.recipes._expressions import evaluate
from jaxmos import Model
from jaxmos._parameters import Params
from jaxmos._trainable import Range

ENDLESS = 1e30
"""The size of a corner at which size terms have no effect."""
_COMPLEX_STEP = 1e-30
_CORNER_NAMES = {"": "", "l": "[short]", "w": "[narrow]", "p": "[short, narrow]"}


@dataclass(frozen=True)
class Variable:
    """A parameter that some stage frees.

    Attributes:
        axes: `l`, `w`, both or neither: the sizes with which it may vary.
        prior, size_prior: The loss of moving across the whole range, and of corners that far apart.
        followers: Parameters that take the same value.
    """

    name: str
    low: float
    high: float
    log: bool = False
    axes: str = ""
    prior: float = 0.0
    size_prior: float = 0.0
    followers: tuple[str, ...] = ()

    @property
    def prefixes(self) -> tuple[str, ...]:
        return ("", "l", "w", "p") if len(self.axes) == 2 else ("", *self.axes)


class Axis(NamedTuple):
    """The sizes of the two corners, and the expression in `l` or `w` that multiplies a size term."""

    factor: str
    large: float
    small: float


class Chart(NamedTuple):
    """The numbers that define the map, apart from its structure. A value is `offset` plus that of its range."""

    ranges: Range
    offset: Any
    corners: Any
    constants: dict[str, Any]


class Wiring(NamedTuple):
    """The structure of the map. It is hashable, so that compiled code can be kept by it."""

    names: tuple[str, ...]
    sources: tuple[int, ...]
    factors: tuple[tuple[str, str], ...]
    pairs: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]

    def theta(self, x: Any, chart: Chart, xp: Any = np) -> Any:
        """The parameters at coordinates `x`, along the last axis."""
        value = chart.ranges.value(x, xp) + chart.offset
        if not self.factors:
            return value[..., np.array(self.sources)]
        known = ChainMap(_Columns(self.names, self.sources, value), chart.constants)
        for (axis, factor), (large, small), sizes in zip(self.factors, self.pairs, chart.corners, strict=True):
            far, near = (evaluate(factor, known.new_child({axis: size})) for size in sizes)
            far = far * (sizes[0] < ENDLESS)
            slope = (value[..., np.array(small)] - value[..., np.array(large)]) / (near - far)
            value = xp.where(np.arange(len(large)) == large, value - far * slope, slope)
        return value[..., np.array(self.sources)]


class _Columns(dict[str, Any]):
    """Parameter values by name, cut out only when an expression asks for them."""

    def __init__(self, names: Sequence[str], sources: Sequence[int], value: Any) -> None:
        self.index, self.value = dict(zip(names, sources, strict=True)), value

    def __missing__(self, name: str) -> Any:
        return self.value[..., self.index[name], None]


class Space:
    """The coordinates of one fit.

    Attributes:
        origin: The coordinates of the starting model.
        prior: The matrix Q of the loss (x − origin)ᵀ·Q·(x − origin).
    """

    def __init__(self, model: Model, variables: Sequence[Variable], axes: Mapping[str, Axis], chart_names: set[str]):
        self.variables, self._source = variables, (model, axes, chart_names)
        self.coordinates = [(variable, prefix) for variable in variables for prefix in variable.prefixes]
        params = model.params
        known = {name: float(params[name]) if name in params else params.switches[name] for name in chart_names}
        factors = {
            name: [evaluate(axis.factor, known | {name: size}) for size in (axis.large, axis.small)]
            for name, axis in axes.items()
        }
        in_use = [name for name in axes if any(name in variable.axes for variable in variables)]
        self.wiring = self._wiring({name: axes[name].factor for name in in_use})
        ranges = [_range(params, variable, prefix, factors) for variable, prefix in self.coordinates]
        start, span, log, offset, self.origin = map(np.array, zip(*ranges, strict=True))
        corners = np.array([axes[name][1:] for name in in_use]).reshape(-1, 2)
        self.chart = Chart(Range(start, span, log), offset, corners, known)
        self.prior = self._prior()
        self._follows = np.eye(len(self.origin))[list(self.wiring.sources)]

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that `theta` gives."""
        return self.wiring.names

    @property
    def labels(self) -> list[str]:
        """A name for each coordinate."""
        return [variable.name + _CORNER_NAMES[prefix] for variable, prefix in self.coordinates]

    def theta(self, x: np.ndarray) -> np.ndarray:
        return self.wiring.theta(x, self.chart)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """∂theta/∂x, exact to rounding by the complex step."""
        if not self.wiring.factors:  # With no size terms, each parameter follows one coordinate.
            return self._follows * (self.theta(x + 1j * _COMPLEX_STEP).imag / _COMPLEX_STEP)[:, None]
        return self.wiring.theta(x + 1j * _COMPLEX_STEP * np.eye(len(x)), self.chart).imag.T / _COMPLEX_STEP

    def moves(self, free: Collection[str], scaled: Collection[str], frozen: Collection[int] = ()) -> np.ndarray:
        """A stage's directions, as columns of zeros and ones. Corners move together unless they are `scaled`."""
        columns: dict[tuple[str, str], list[int]] = {}
        for i, (variable, prefix) in enumerate(self.coordinates):
            if i not in frozen and (variable.name in free or variable.name in scaled):
                columns.setdefault((variable.name, prefix if variable.name in scaled else ""), []).append(i)
        moves = np.zeros((len(self.coordinates), len(columns)))
        for j, rows in enumerate(columns.values()):
            moves[rows, j] = 1.0
        return moves

    def without(self, free: Collection[str], scaled: Collection[str]) -> tuple["Space", list[int]]:
        """The space without these parameters and these size terms, and the positions of the coordinates that stay."""
        model, axes, chart_names = self._source
        params = model.params
        # Size terms that the starting model brings are part of the corners' ranges, so those corners stay.
        flat = [name for name in scaled if not any(params[prefix + name] for prefix in "lwp")]
        variables = [replace(v, axes="") if v.name in flat else v for v in self.variables if v.name not in free]
        space = Space(model, variables, axes, chart_names)
        return space, list(map(self.labels.index, space.labels))

    def _wiring(self, factors: Mapping[str, str]) -> Wiring:
        position = {(variable.name, prefix): i for i, (variable, prefix) in enumerate(self.coordinates)}
        sources = {
            prefix + name: i
            for i, (variable, prefix) in enumerate(self.coordinates)
            for name in (variable.name, *variable.followers)
        }
        pairs = []
        for axis in factors:
            large, small = list(range(len(position))), list(range(len(position)))
            for (name, prefix), i in position.items():
                partner = position.get((name, {"": axis, "lw".replace(axis, ""): "p"}.get(prefix, "?")))
                if partner is not None:
                    small[i], large[partner] = partner, i
            pairs.append((tuple(large), tuple(small)))
        return Wiring(tuple(sources), tuple(sources.values()), tuple(factors.items()), tuple(pairs))

    def _prior(self) -> np.ndarray:
        prior, first = np.zeros((len(self.coordinates),) * 2), 0
        for variable in self.variables:
            count = len(variable.prefixes)
            own = slice(first, first + count)
            mean = np.full((count, count), 1 / count)
            prior[own, own] = variable.prior * mean / count + variable.size_prior * (np.eye(count) - mean)
            first += count
        return prior


def limits_of(moves: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each direction may go down and up from `x` before one of its coordinates meets a bound."""
    return np.where(moves, -x[:, None], -np.inf).max(axis=0), np.where(moves, 1 - x[:, None], np.inf).min(axis=0)


def _range(
    params: Params, variable: Variable, prefix: str, factors: Mapping[str, Sequence[float]]
) -> tuple[float, float, bool, float, float]:
    """A coordinate's start, span, scale, offset and origin. Bounds widen to hold the starting value."""
    value = float(params[variable.name])
    terms = {p: float(params[p + variable.name]) for p in "lwp" if params.declared[variable.name].binnable}
    if not any(terms.values()):
        own = Range.around(value, variable.low, variable.high, variable.log)
        return *own, 0.0, own.share(value)
    small = {"l": prefix in ("l", "p"), "w": prefix in ("w", "p")}
    ends = {axis: [f[small[axis]]] if axis in variable.axes else f for axis, f in factors.items()}
    l, w = np.meshgrid(ends["l"], ends["w"])
    parts = {name: terms[name] * f for name, f in (("l", l), ("w", w), ("p", l * w))}
    shifts = parts["l"] + parts["w"] + parts["p"]
    # Size terms that are not fitted still shift the value that the bounds are about, and vary it with size.
    offset = -sum(part.mean() for name, part in parts.items() if name not in variable.prefixes)
    middle = shifts.sum() / shifts.size
    spread = min(np.abs(shifts - middle).max(), 0.4 * (variable.high - variable.low))
    own = Range.around(value + middle, variable.low + spread, variable.high - spread, variable.log)
    return *own, offset, own.share(value + middle)
