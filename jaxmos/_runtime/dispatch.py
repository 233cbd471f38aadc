"""Running a function of a model, a device and a bias quickly: at any size, on concrete values or under a trace."""

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import Bias, Device, is_placed
from jaxmos._model import Model
from jaxmos._runtime import store
from jaxmos._runtime.caches import cached
from jaxmos._runtime.digests import own_digest
from jaxmos._runtime.jit import is_tracing, jit_for_one_core, jit_is_off
from jaxmos._runtime.leaves import Statics, is_traced, split
from jaxmos._runtime.pieces import Separable
from jaxmos._runtime.tiling import Tiling, cores
from jaxmos._runtime.traced import tuned

Evaluation = Callable[[Model, Device, Bias, Any], Any]

_PIECE = 256  # points; what the equations store for so many stays in the first-level cache
_VOLTAGES = 4  # the first leaves of a Bias

# How each leaf reaches a compiled tile. Single numbers travel as one vector, since each argument costs a microsecond.
_PACKED, _TILED, _WHOLE = "packed", "tiled", "whole"


class _Call(NamedTuple):
    """All that a call's code depends on, but for shapes. The leaves are the bias's, the device's and the model's."""

    function: Evaluation
    dtype: Any
    statics: Statics

    def results(self, *leaves: Any) -> Any:
        bias, device, model = self.statics.join(leaves)
        return self.function(model, device, bias, self.dtype)


def is_parameter(path: tuple[Any, ...]) -> bool:
    """Whether the leaf at this path in a model is a parameter, which broadcasts against the bias."""
    return len(path) > 1 and getattr(path[-2], "name", None) == "given"


@cached(1024)
def _routes(statics: Statics) -> tuple[str, ...]:
    """At one point. What a model holds outside `given`, such as a table of bins, goes whole and does not broadcast."""
    paths = jax.tree.leaves_with_path(statics.join([0.0] * (statics.structure.num_leaves - len(statics.others))))
    return tuple(_PACKED if path[0].idx < 2 or is_parameter(path) else _WHOLE for path, x in paths if is_traced(x))


def run(function: Evaluation, model: Model, device: Device, bias: Bias, dtype: Any) -> tuple[Any, bool]:
    """The function's pytree of results over the whole broadcast grid, and whether all are already seen to be finite.

    Each point's results must depend on that point alone.
    """
    leaves, statics = split((bias, device, model))
    call, routes = _Call(function, dtype, statics), list(_routes(statics))
    # A call on one point is mostly loops over hundreds of leaves, so these are few and plain.
    varying = {n: x.shape for n, x in enumerate(leaves) if type(x) is not float and x.ndim and routes[n] != _WHOLE}
    grid = _grid(list(varying.values())) if varying else ()
    if jit_is_off():
        return call.results(*map(jax.numpy.asarray, leaves)), False
    # JAX's own rules decide where the results of arrays that the user has placed go.
    if is_tracing() or any(is_placed(leaf) for leaf in leaves if type(leaf) is not np.ndarray):
        return _under_jit(call)(*leaves), False
    if not math.prod(grid):
        raise JaxmosError(f"There is no point to evaluate: the arrays broadcast to shape {grid}.")
    if not varying:
        return _kernel(call, tuple(routes))(*_fixed_arguments(leaves, routes)), False
    routes = [_TILED if n in varying else route for n, route in enumerate(routes)]
    rows, biases = ([shape for n, shape in varying.items() if (n < _VOLTAGES) == is_bias] for is_bias in (False, True))
    tiling = Tiling(rows, biases)
    if tiling.is_large:  # It then pays to compile for the voltages that are the same at every point.
        routes[1] = _TILED  # one voltage always carries the tile's shape
    else:
        routes[:_VOLTAGES] = [_TILED] * _VOLTAGES
    kernel, fixed = _kernel(call, tuple(routes)), _fixed_arguments(leaves, routes)
    tables = {n: tiling.as_table(np.asarray(leaves[n], np.float64)) for n, way in enumerate(routes) if way == _TILED}

    def arguments(tile: tuple[slice, slice]) -> list[Any]:
        return [*fixed, *(tiling.cut(table, tile, is_bias=n < _VOLTAGES) for n, table in tables.items())]

    def evaluate(tile: tuple[slice, slice]) -> tuple[list[np.ndarray], Any]:
        results, structure = jax.tree.flatten(kernel(*arguments(tile)))
        return list(map(np.asarray, results)), structure

    if tiling.is_large and store.folder():
        types = tuple((np.shape(a), np.result_type(a).name) for a in arguments(next(iter(tiling))))
        kernel = _stored_kernel(call, tuple(routes), types)
    return _gather(tiling, evaluate)


def _grid(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*set(shapes))
    except ValueError:
        listed = ", ".join(map(str, dict.fromkeys(shapes)))
        raise JaxmosError(f"Arrays of shapes {listed} do not broadcast. For a grid, add axes: vg[:, None].") from None


@cached(256)
def _under_jit(call: _Call) -> Callable[..., Any]:
    return jax.jit(lambda *leaves: tuned(call.results, *leaves, separable=_separable(call, leaves)))


def _separable(call: _Call, leaves: Sequence[Any]) -> Separable:
    """The call, cut along the grid's longest axis."""
    shapes = [() if way == _WHOLE else leaf.shape for leaf, way in zip(leaves, _routes(call.statics), strict=True)]
    grid = _grid(shapes)
    back = int(np.argmax(grid)) - len(grid) if grid else -1  # counted from the right, as broadcasting counts
    axes = tuple(len(shape) + back if len(shape) >= -back and shape[back] > 1 else None for shape in shapes)
    return Separable(call.results, axes, len(grid) + back, max(grid, default=1), math.prod(grid))


def _fixed_arguments(leaves: list[Any], routes: list[str]) -> list[Any]:
    packed, whole = (list(itertools.compress(leaves, map(way.__eq__, routes))) for way in (_PACKED, _WHOLE))
    return [np.array(packed, float), *whole]


@cached(1024)
def _kernel(call: _Call, routes: tuple[str, ...]) -> Any:
    """A function of the packed numbers, the whole arrays and then the tiles."""
    fixed = 1 + routes.count(_WHOLE)

    def unpacked(*arguments: Any) -> Any:
        numbers = (jax.lax.index_in_dim(arguments[0], n, keepdims=False) for n in range(len(arguments[0])))
        sources = {_PACKED: numbers, _WHOLE: iter(arguments[1:]), _TILED: iter(arguments[fixed:])}
        return call.results(*(next(sources[route]) for route in routes))

    def kernel(*arguments: Any) -> Any:
        length = max((len(tile) for tile in arguments[fixed:] if tile.ndim == 1), default=0)
        if length <= _PIECE or jax.default_backend() != "cpu":
            return tuned(unpacked, *arguments)
        axes = (None,) * fixed + tuple(0 if len(tile) > 1 else None for tile in arguments[fixed:])
        return Separable(unpacked, axes, 0, length, length).piece_by_piece(_PIECE, *arguments, threads=False)

    return jit_for_one_core(kernel)


@cached()
def _stored_kernel(call: _Call, routes: tuple[str, ...], types: tuple[Any, ...]) -> Callable[..., Any]:
    """The kernel for arguments of these shapes and dtypes. One of our own is kept on disk, which spares tracing it."""
    kernel, key = _kernel(call, routes), own_digest((call, routes, types))
    if not (path := key and store.path_for(key)):
        return kernel
    if kept := store.load(path):
        return kept[0]["kernel"]
    compiled = kernel.lower(*itertools.starmap(jax.ShapeDtypeStruct, types)).compile()
    store.save(path, {"kernel": compiled}, None)
    return compiled


def _gather(tiling: Tiling, evaluate: Callable[[tuple[slice, slice]], tuple[list[np.ndarray], Any]]) -> Any:
    """Evaluate the first tile, which compiles, and then the rest on every core."""
    first, *rest = tiling
    results, structure = evaluate(first)
    tables = list(map(tiling.empty_table, results))

    def paste(tile: tuple[slice, slice], results: list[np.ndarray] | None = None) -> bool:
        results = results or evaluate(tile)[0]
        for table, result in zip(tables, results, strict=True):
            tiling.paste(table, tile, result)
        return all(np.isfinite(result).all() for result in results)  # now, while they are in the cache

    with ThreadPoolExecutor(cores()) as pool:
        others = (pool.map if len(rest) > 2 else map)(paste, rest)
        finite = all([paste(first, results), *others])
    return structure.unflatten(jax.device_put(list(map(tiling.as_grid, tables)))), finite
