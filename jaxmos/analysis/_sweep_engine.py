"""Evaluating a grid block by block, on one device or on many."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxmos._evaluate import drain_current, operating_point
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._runtime import cached
from jaxmos._runtime.leaves import Statics, is_traced
from jaxmos.analysis._points import quantity
from jaxmos.analysis._sweep_grid import Block, Grid

# Points in a block. An operating point holds 27 numbers, and a sharded block is not cut further into tiles.
CURRENT_BLOCK, OPERATING_POINT_BLOCK, SHARDED_CPU_BLOCK = 2**21, 2**19, 2**15

Results = dict[str, np.ndarray]


def evaluate(
    grid: Grid, outputs: tuple[str, ...], dtype: np.dtype, devices: Sequence[Any]
) -> Iterator[tuple[Block, Results]]:
    """Each block with its results, in the order of the grid."""
    points = CURRENT_BLOCK if outputs == ("id",) else OPERATING_POINT_BLOCK
    if len(devices) == 1:
        for block in grid.blocks(points):
            with jax.default_device(None if devices[0] == jax.local_devices()[0] else devices[0]):
                results = _outputs(*grid.arguments(block), outputs, dtype)
            yield block, _trimmed(results, block)
        return
    points = min(SHARDED_CPU_BLOCK if devices[0].platform == "cpu" else points, -(-grid.size // len(devices)))
    yield from _sharded(grid, grid.blocks(points), outputs, dtype, Mesh(np.array(devices), ("blocks",)))


def _outputs(model: Model, device: Device, bias: Bias, outputs: tuple[str, ...], dtype: np.dtype) -> dict[str, Any]:
    if outputs == ("id",):
        return {"id": drain_current(model, device, bias, dtype=dtype)}
    point = operating_point(model, device, bias, dtype=dtype)
    if not isinstance(point.id, jax.core.Tracer):
        point = jax.tree.map(np.asarray, point)  # slicing these compiles nothing
    return {name: quantity(point, name) for name in outputs}


def _trimmed(results: dict[str, Any], block: Block) -> Results:
    evaluated, kept = tuple(map(len, block.indices)), tuple(map(slice, block.shape))
    return {name: np.asarray(values).reshape(evaluated)[kept] for name, values in results.items()}


def _sharded(
    grid: Grid, blocks: Iterator[Block], outputs: tuple[str, ...], dtype: np.dtype, mesh: Mesh
) -> Iterator[tuple[Block, Results]]:
    """One block on each device at a time. Every process receives all the results."""

    def placed(array: np.ndarray, *axes: str) -> jax.Array:
        return jax.make_array_from_callback(array.shape, NamedSharding(mesh, PartitionSpec(*axes)), array.__getitem__)

    program = _program(grid.statics, outputs, dtype, mesh)
    fixed = {n: placed(np.asarray(x)) for n, x in enumerate(grid.leaves) if n not in grid.axes and is_traced(x)}
    while batch := list(itertools.islice(blocks, mesh.size)):
        filled = batch + batch[-1:] * (mesh.size - len(batch))
        varying = jax.tree.map(lambda *parts: placed(np.stack(parts), "blocks"), *map(grid.varying, filled))
        gathered = {name: _gathered(values) for name, values in program(fixed, varying).items()}
        for position, block in enumerate(batch):
            results = {name: values[position] for name, values in gathered.items()}
            if not all(np.isfinite(values).all() for values in results.values()):
                results = _outputs(*grid.arguments(block), outputs, dtype)  # on concrete values, the error says why
            yield block, _trimmed(results, block)


def _gathered(array: jax.Array) -> np.ndarray:
    return np.asarray(array if array.is_fully_addressable else multihost_utils.process_allgather(array, tiled=True))


@cached(16)
def _program(statics: Statics, outputs: tuple[str, ...], dtype: np.dtype, mesh: Mesh) -> Callable[..., Any]:
    def one_block(fixed: dict[int, Any], varying: dict[int, Any]) -> dict[str, Any]:
        leaves = fixed | {n: leaf[0] for n, leaf in varying.items()}
        model, device, bias = statics.join([leaves[n] for n in sorted(leaves)])
        return {name: values[None] for name, values in _outputs(model, device, bias, outputs, dtype).items()}

    shared, split = PartitionSpec(), PartitionSpec("blocks")
    return jax.jit(jax.shard_map(one_block, mesh=mesh, in_specs=(shared, split), out_specs=split, check_vma=False))
