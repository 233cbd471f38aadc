"""Where a sweep's results go: memory, NetCDF or CSV. What would not fit is refused before any work is done."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxmos._errors import JaxmosError
from jaxmos._files import replacing
from jaxmos._text import one_line, spreadsheet_safe
from jaxmos.analysis._limits import free_memory
from jaxmos.analysis._points import POINT_UNITS
from jaxmos.analysis._sweep_engine import Results
from jaxmos.analysis._sweep_grid import Block, Grid

FORMAT, VERSION = "jaxmos-sweep", 1
SUFFIXES = (".csv", ".nc")
_LONGEST_NUMBER = len(repr(-1.2345678901234567e-100))
_CSV_ROWS = 2**14
_CSV_FIRST = ("w", "l", "temp_c", "vd", "vg", "vs", "vb")

Stream = Iterable[tuple[Block, Results]]


def labels(grid: Grid) -> xr.Dataset:
    """The coordinates and attributes, without results."""
    attributes = {"format": FORMAT, "format_version": VERSION, "model": one_line(grid.model.name)}
    return xr.Dataset(coords=grid.coords, attrs=attributes | {"kind": grid.model.kind or type(grid.model).__name__})


def require_room(grid: Grid, outputs: tuple[str, ...], dtype: np.dtype, path: Path | None) -> None:
    needed = grid.size * len(outputs) * dtype.itemsize
    if path is None:
        free, where, remedy = free_memory(), "of memory", "Stream it to a file with out='sweep.nc'"
    else:
        folder = next(folder for folder in path.absolute().parents if folder.exists())
        free, where, remedy = shutil.disk_usage(folder).free, f"in {folder}", "Use fewer points or outputs"
        if path.suffix.lower() == ".csv":
            widths = [max(map(len, _texts(np.ravel(coord.data)[-1000:]))) + 1 for coord in grid.coords.values()]
            needed = grid.size * (sum(widths) + len(outputs) * (_LONGEST_NUMBER + 1))
    if needed > free:
        shape = " × ".join(f"{length:,} {name}" for name, length in grid.sizes.items())
        raise JaxmosError(
            f"The sweep has {grid.size:,} points ({shape}) and needs {needed / 1e9:,.1f} GB, "
            f"but {free / 1e9:,.1f} GB {where} is free. {remedy}."
        )


def to_memory(grid: Grid, outputs: tuple[str, ...], dtype: np.dtype, stream: Stream) -> xr.Dataset:
    arrays = {name: np.empty(grid.shape, dtype) for name in outputs}
    _fill(arrays, stream)
    return labels(grid).assign(
        {name: (tuple(grid.sizes), arrays[name], {"units": POINT_UNITS[name]}) for name in outputs}
    )


def _fill(arrays: Mapping[str, Any], stream: Stream) -> None:
    for block, results in stream:
        for name, values in results.items():
            arrays[name][block.place] = values


def to_netcdf(grid: Grid, outputs: tuple[str, ...], dtype: np.dtype, stream: Stream, path: Path) -> xr.Dataset:
    """Write NetCDF-4, and open it lazily."""
    import h5netcdf

    for name in map(str, (*grid.sizes, *grid.coords)):
        if "/" in name or name in ("", ".") or not name.isprintable():
            raise JaxmosError(f"A NetCDF file cannot hold an axis named {name!r}. Rename it, or write a .csv file.")
    with replacing(path) as scratch, h5netcdf.File(scratch, "w") as file:
        file.attrs.update(labels(grid).attrs)
        file.dimensions = grid.sizes
        for name, coord in grid.coords.items():
            file.create_variable(name, coord.dims, data=coord.data).attrs.update(coord.attrs)
        arrays = {name: file.create_variable(name, tuple(grid.sizes), dtype) for name in outputs}
        for name, array in arrays.items():
            array.attrs.update(units=POINT_UNITS[name], coordinates=" ".join(grid.coords))
        _fill(arrays, stream)
    # Opened by its path, the file would be shared with an earlier result, or opened again after a later sweep has
    # replaced it. An open handle keeps this sweep's own data.
    handle = path.open("rb")
    result = xr.open_dataset(handle, engine="h5netcdf", cache=False, decode_times=False, decode_timedelta=False)
    result.encoding["source"] = str(path.absolute())
    result.set_close(handle.close)
    return result


def to_csv(grid: Grid, outputs: tuple[str, ...], dtype: np.dtype, stream: Stream, path: Path) -> xr.Dataset:
    """Write one row for each point, with every digit."""
    inputs = {name: grid.coords[name] for name in (*_CSV_FIRST, *grid.coords)}
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.write(",".join(map(_header, (*inputs, *outputs))) + "\n")
        for block, results in stream:
            flat = [np.ravel(results[name]) for name in outputs]
            for start in range(0, flat[0].size, _CSV_ROWS):
                rows = np.arange(start, min(start + _CSV_ROWS, flat[0].size))
                where = zip(grid.sizes, block.place, np.unravel_index(rows, block.shape or (1,)), strict=False)
                indices = {axis: part.start + index for axis, part, index in where}
                columns = [_column(coord, indices, len(rows)) for coord in inputs.values()]
                columns += [_texts(values[rows]) for values in flat]
                file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")
    return labels(grid)


def _header(name: str) -> str:
    return name if name.isidentifier() else '"{}"'.format(spreadsheet_safe(name).replace('"', '""'))


def _column(coord: xr.Variable, indices: Mapping[str, np.ndarray], rows: int) -> list[str]:
    """Each value of an axis is turned into text once."""
    if not coord.ndim:
        return _texts(np.ravel(coord.data)) * rows
    used, positions = np.unique(indices[str(coord.dims[0])], return_inverse=True)
    return np.array(_texts(coord.data[used]), object)[positions].tolist()


def _texts(values: np.ndarray) -> list[str]:
    return values.astype(str).tolist() if values.dtype == np.float32 else list(map(repr, values.tolist()))
