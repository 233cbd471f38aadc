"""Cutting a broadcast grid of any shape into tiles of a few fixed shapes.

Fixed shapes mean that a new grid compiles nothing, and small tiles stay in the CPU's cache.
A row is one parameter set, size and temperature; the columns are its biases.
"""

import math
import os
from collections.abc import Iterator, Sequence

import jax
import numpy as np

SMALL_TILE = 64
CPU_TILE = 8192
LONG_CPU_TILE = 2**15
ACCELERATOR_TILE = 2**20
LARGE_GRID = 2**17
_ROW_LENGTHS = (8, 16, 32, 64, 104, 128, 256, 512, 1024)


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Tiling:
    """The tiles of the grid that `row_shapes` (parameters, size, temperature) and `bias_shapes` broadcast to."""

    def __init__(self, row_shapes: Sequence[tuple[int, ...]], bias_shapes: Sequence[tuple[int, ...]]) -> None:
        self.shape = np.broadcast_shapes(*row_shapes, *bias_shapes)
        self.size = math.prod(self.shape)
        varying = np.broadcast_shapes(*row_shapes, (1,) * len(self.shape))
        row_axes = [axis for axis, length in enumerate(varying) if length != 1]
        if row_axes and self.size < _ROW_LENGTHS[0] * math.prod(varying):
            row_axes = list(range(len(self.shape)))  # rows too short to fill a vector register
        self._order = row_axes + [axis for axis in range(len(self.shape)) if axis not in row_axes]
        ordered = tuple(self.shape[axis] for axis in self._order)
        self._row_shape, self._column_shape = ordered[: len(row_axes)], ordered[len(row_axes) :]
        self.rows, self.columns = math.prod(self._row_shape), math.prod(self._column_shape)
        self.is_small = self.size <= 8 * SMALL_TILE and 1 in (self.rows, self.columns)
        self.is_large = self.size >= LARGE_GRID
        self._tile_rows, self._tile_columns = self._tile_shape()

    def _tile_shape(self) -> tuple[int, int]:
        if self.is_small:
            points = SMALL_TILE
        elif self.is_large and jax.default_backend() != "cpu":
            points = ACCELERATOR_TILE
        else:
            # A flat tile is cut into pieces again, in compiled code, so only Python's overhead decides its size.
            points = LONG_CPU_TILE if self.is_large and 1 in (self.rows, self.columns) else CPU_TILE
        if self.rows == 1:
            return 1, points
        if self.columns == 1:
            return points, 1
        # A long row is quickest alone, as a flat tile.
        if self.is_large and -self.columns % points <= 0.2 * self.columns:
            return 1, points
        # The longest row that pads by no more than a fifth, or else the one that pads least.
        padded = {length: -(-self.columns // length) * length for length in _ROW_LENGTHS}
        length = max((n for n in _ROW_LENGTHS if padded[n] <= 1.2 * self.columns), default=_ROW_LENGTHS[0])
        return points // length, length

    def __iter__(self) -> Iterator[tuple[slice, slice]]:
        for row in range(0, self.rows, self._tile_rows):
            for column in range(0, self.columns, self._tile_columns):
                yield slice(row, row + self._tile_rows), slice(column, column + self._tile_columns)

    def as_table(self, array: np.ndarray) -> np.ndarray:
        """`array` as rows by columns. An axis along which it is constant keeps length one."""
        if array.size == 1:
            return array.reshape(1, 1)
        ordered = array.reshape((1,) * (len(self.shape) - array.ndim) + array.shape).transpose(self._order)
        rows, columns = ordered.shape[: len(self._row_shape)], ordered.shape[len(self._row_shape) :]
        rows = self._row_shape if math.prod(rows) > 1 else rows
        columns = self._column_shape if math.prod(columns) > 1 else columns
        return np.broadcast_to(ordered, rows + columns).reshape(math.prod(rows), math.prod(columns))

    def cut(self, table: np.ndarray, tile: tuple[slice, slice], *, is_bias: bool) -> np.ndarray:
        """One tile of a table, padded with copies of a real point. Only a bias varies along the columns."""
        part = table[tile[0] if table.shape[0] > 1 else slice(None), tile[1] if table.shape[1] > 1 else slice(None)]
        shape = (self._tile_rows, self._tile_columns if is_bias else 1)
        if part.shape != shape:
            padded = np.empty(shape)
            padded[...] = part[0, 0]
            padded[: part.shape[0] if table.shape[0] > 1 else None, : part.shape[1] if table.shape[1] > 1 else None] = (
                part
            )
            part = padded
        return part.reshape(-1) if 1 in (self._tile_rows, self._tile_columns) else part

    def paste(self, table: np.ndarray, tile: tuple[slice, slice], result: np.ndarray) -> None:
        """Put a tile's result, without its padding, into a table of results."""
        if 1 in (self._tile_rows, self._tile_columns):
            result = result.reshape(self._tile_rows, self._tile_columns, *result.shape[1:])
        target = table[tile]
        target[...] = result[: target.shape[0], : target.shape[1]]

    def empty_table(self, like: np.ndarray) -> np.ndarray:
        """Room for the whole grid's results, given one tile's."""
        extra = like.shape[1 if 1 in (self._tile_rows, self._tile_columns) else 2 :]
        return _aligned_empty((self.rows, self.columns, *extra), like.dtype)

    def as_grid(self, table: np.ndarray) -> np.ndarray:
        """A table of results in the grid's own shape."""
        ordered = table.reshape(self._row_shape + self._column_shape + table.shape[2:])
        inverse = sorted(range(len(self._order)), key=self._order.__getitem__)
        return ordered.transpose(*inverse, *range(len(inverse), ordered.ndim))


def _aligned_empty(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """JAX adopts a large array without a copy if it starts on a 64-byte boundary."""
    size = math.prod(shape) * dtype.itemsize
    if size < 2**16:
        return np.empty(shape, dtype)
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
