"""Running a function of a model, a device and a bias on concrete values, quickly at any size."""

import functools
import os
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._runtime import Points, tuned_jit
from jaxmos._runtime.tiling import Tiling

Evaluation = Callable[[Model, Device, Bias, Any], Any]

_SPECIALISE_FROM = 2**17
"""From this many points it pays to compile for the parameters that are zero and the voltages that are constant."""
_VOLTAGES = 4  # the first leaves of a Bias

# How each leaf reaches the compiled function.
_PACKED, _TILED, _WHOLE, _ZERO = "packed", "tiled", "whole", "zero"


class _Layout:
    """A pytree's structure and each leaf's route. Equal layouts are one object, so comparing them is free."""

    def __init__(self, structure: Any, routes: tuple[str, ...]) -> None:
        self.structure, self.routes = structure, routes

    def rebuild(self, packed: Any, arrays: list[Any], tiles: list[Any]) -> Any:
        sources = {_PACKED: iter(packed), _WHOLE: iter(arrays), _TILED: iter(tiles)}
        return self.structure.unflatten([0.0 if route == _ZERO else next(sources[route]) for route in self.routes])


_layout = functools.cache(_Layout)


class _Arguments(NamedTuple):
    """A pytree sorted by route. Single numbers travel as one vector, since each argument costs a microsecond."""

    layout: _Layout
    packed: np.ndarray
    whole: list[Any]
    tiled: list[np.ndarray]


def _sort(leaves: list[Any], structure: Any, routes: list[str]) -> _Arguments:
    def along(wanted: str) -> list[Any]:
        return [leaf for leaf, route in zip(leaves, routes, strict=True) if route == wanted]

    packed, tiled = np.array(along(_PACKED), np.float64), [np.asarray(leaf, np.float64) for leaf in along(_TILED)]
    return _Arguments(_layout(structure, tuple(routes)), packed, list(map(jax.device_put, along(_WHOLE))), tiled)


_SORTED_MODELS: dict[tuple[int, bool], _Arguments] = {}


def _model_arguments(model: Model, specialise: bool) -> _Arguments:
    """Sorted once for each model object. What a model holds outside `given`, such as a table of bins, goes whole."""
    key = id(model), specialise
    if key not in _SORTED_MODELS:
        paths, structure = jax.tree.flatten_with_path(model)
        routes = [_route(leaf, specialise) if is_parameter(path) else _WHOLE for path, leaf in paths]
        _SORTED_MODELS[key] = _sort([leaf for _, leaf in paths], structure, routes)
        weakref.finalize(model, _SORTED_MODELS.pop, key, None)
    return _SORTED_MODELS[key]


def is_parameter(path: tuple[Any, ...]) -> bool:
    """Whether the leaf at this path in a model is a parameter, which broadcasts against the bias."""
    return len(path) > 1 and getattr(path[-2], "name", None) == "given"


def _route(leaf: Any, drop_zero: bool) -> str:
    if np.ndim(leaf):
        return _TILED
    return _ZERO if drop_zero and leaf == 0 else _PACKED


@functools.cache
def _kernel(
    function: Evaluation, dtype: Any, model_layout: _Layout, input_layout: _Layout, points: Points
) -> Callable[..., Any]:
    model_tiles = model_layout.routes.count(_TILED)

    def kernel(model_numbers: Any, whole: list[Any], input_numbers: Any, tiles: list[Any]) -> Any:
        model = model_layout.rebuild(model_numbers, whole, tiles[:model_tiles])
        bias, device = input_layout.rebuild(input_numbers, [], tiles[model_tiles:])
        return function(model, device, bias, dtype)

    return tuned_jit(kernel, points=points)


def run(function: Evaluation, model: Model, device: Device, bias: Bias, dtype: Any) -> Any:
    """The function's pytree of results over the whole broadcast grid."""
    leaves, structure = jax.tree.flatten((bias, device))
    card = _model_arguments(model, False)
    routes = [_route(leaf, False) for leaf in leaves]
    if not card.tiled and _TILED not in routes:
        kernel = _kernel(function, dtype, card.layout, _layout(structure, tuple(routes)), "one")
        return kernel(card.packed, card.whole, np.array(leaves, np.float64), [])
    tiling = _tiling(card, leaves)
    if tiling.size >= _SPECIALISE_FROM:
        card = _model_arguments(model, True)
        routes[1] = _TILED  # one voltage always carries the tile's shape
    else:
        routes[:_VOLTAGES] = [_TILED] * _VOLTAGES
    inputs = _sort(leaves, structure, routes)
    kernel = _kernel(function, dtype, card.layout, inputs.layout, "few" if tiling.is_small else "many")
    tables = [tiling.as_table(array) for array in card.tiled + inputs.tiled]
    biases = range(len(card.tiled), len(card.tiled) + routes[:_VOLTAGES].count(_TILED))

    def evaluate(tile: tuple[slice, slice]) -> tuple[list[np.ndarray], Any]:
        tiles = [tiling.cut(table, tile, is_bias=index in biases) for index, table in enumerate(tables)]
        results, result_structure = jax.tree.flatten(kernel(card.packed, card.whole, inputs.packed, tiles))
        return list(map(np.asarray, results)), result_structure

    return _gather(tiling, evaluate)


def _tiling(card: _Arguments, leaves: list[Any]) -> Tiling:
    row_shapes = [shape for leaf in (*card.tiled, *leaves[_VOLTAGES:]) if (shape := np.shape(leaf))]
    bias_shapes = [shape for leaf in leaves[:_VOLTAGES] if (shape := np.shape(leaf))]
    try:
        tiling = Tiling(row_shapes, bias_shapes)
    except ValueError:
        shapes = ", ".join(map(str, dict.fromkeys(bias_shapes + row_shapes)))
        raise JaxmosError(f"Arrays of shapes {shapes} do not broadcast. For a grid, add axes: vg[:, None].") from None
    if not tiling.size:
        raise JaxmosError(f"There is no point to evaluate: the arrays broadcast to shape {tiling.shape}.")
    return tiling


def _gather(tiling: Tiling, evaluate: Callable[[tuple[slice, slice]], tuple[list[np.ndarray], Any]]) -> Any:
    """Evaluate the first tile, which compiles, and then the rest on every core."""
    tiles = iter(tiling)
    first = next(tiles)
    results, structure = evaluate(first)
    tables = list(map(tiling.empty_table, results))

    def paste(tile: tuple[slice, slice], results: list[np.ndarray]) -> None:
        for table, result in zip(tables, results, strict=True):
            tiling.paste(table, tile, result)

    def work_through(share: list[tuple[slice, slice]]) -> None:
        for tile in share:
            paste(tile, evaluate(tile)[0])

    paste(first, results)
    rest = list(tiles)
    if len(rest) < 8:
        work_through(rest)
    else:
        workers = min(_cores(), len(rest))
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(work_through, [rest[start : start + 8] for start in range(0, len(rest), 8)]))
    return structure.unflatten(jax.device_put(list(map(tiling.as_grid, tables))))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
