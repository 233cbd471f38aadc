"""Sweeps over any grid of bias, size, temperature and parameters, in bounded memory."""

import collections
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import xarray as xr
from jax.typing import DTypeLike
from numpy.typing import ArrayLike
from rich.console import Console
from rich.progress import Progress

from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._model import Model
from jaxmos.analysis import _sweep_files as files
from jaxmos.analysis._points import POINT_UNITS
from jaxmos.analysis._sweep_engine import Results, evaluate
from jaxmos.analysis._sweep_grid import Block, Grid


def sweep(
    model: Model,
    *,
    w: ArrayLike,
    l: ArrayLike,
    vg: ArrayLike,
    vd: ArrayLike,
    vs: ArrayLike = 0.0,
    vb: ArrayLike = 0.0,
    temp_c: ArrayLike = 27.0,
    parameters: Mapping[str, ArrayLike] | None = None,
    samples: Mapping[str, ArrayLike] | None = None,
    outputs: str | Sequence[str] = "id",
    out: str | os.PathLike[str] | None = None,
    dtype: DTypeLike = "float64",
    devices: Sequence[Any] | None = None,
    progress: bool | None = None,
    **layout: ArrayLike,
) -> xr.Dataset:
    """Evaluate a model at every combination of the inputs.

    Each list of values is an axis of the result. `xarray.DataArray`s that name one dimension vary together.

    Args:
        model: Any model or library.
        w: The width (m).
        l: The length (m).
        vg: The gate voltage (V).
        vd: The drain voltage (V).
        vs: The source voltage (V).
        vb: The body voltage (V).
        temp_c: The temperature (°C).
        parameters: Model parameters, each along its own axis.
        samples: Model parameters that vary together along the axis "sample", as do arrays that the model holds.
        outputs: Fields of `OperatingPoint`, charges `qd`, `qg`, `qs` and `qb`, or "all".
        out: A `.nc` (NetCDF-4) or `.csv` file to stream the results to.
        dtype: "float32" runs the bias stage, and stores the results, in single precision.
        devices: The JAX devices to share the work; by default all, those of other processes included.
        progress: Whether to show a progress bar; by default, in a terminal.
        **layout: Other fields of `Device`, such as `nf` or `ad`, in SI units.

    Returns:
        The labelled results. From a `.nc` file they are read as they are used. For a `.csv` file, and
        in a process other than the first when there is a file, the labels alone.

    Raises:
        JaxmosError: If a name is not known, a point cannot be evaluated, or the result would not fit in memory or
            on the disk.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.models.Level1(vto=0.5, kp=1e-4)
        >>> result = jaxmos.analysis.sweep(model, w=10e-6, l=[1e-6, 2e-6], vg=[0.5, 1.0, 1.5], vd=2.0)
        >>> result.id.dims
        ('l', 'vg')
        >>> print(f"{result.id.sel(l=1e-6, vg=1.5).item():.3g} A")
        0.0005 A
    """
    if not isinstance(model, Model):
        raise JaxmosError(f"Got a {type(model).__name__} for a jaxmos.Model. Open a file with jaxmos.load first.")
    inputs = {"w": w, "l": l, "vg": vg, "vd": vd, "vs": vs, "vb": vb, "temp_c": temp_c}
    inputs |= {name: values for name, values in layout.items() if values is not None}
    grid = Grid(model, inputs, dict(parameters or {}), dict({} if samples is None else samples))
    names, precision, path = _output_names(outputs, grid), np.dtype(dtype), _path(out)
    if not (devices := jax.devices() if devices is None else list(devices)):
        raise JaxmosError("devices is empty. Give some of jax.devices(), or leave it out.")
    stream = evaluate(grid, names, precision, devices)
    if path and devices[0].process_index != jax.process_index():
        collections.deque(stream, maxlen=0)
        return files.labels(grid)
    files.require_room(grid, names, precision, path)
    stream = _with_progress(stream, grid.size, progress)
    if path is None:
        return files.to_memory(grid, names, precision, stream)
    write = files.to_csv if path.suffix.lower() == ".csv" else files.to_netcdf
    return write(grid, names, precision, stream, path)


def _output_names(outputs: str | Sequence[str], grid: Grid) -> tuple[str, ...]:
    asked = [str(name).strip().lower() for name in (outputs.split(",") if isinstance(outputs, str) else outputs)]
    names = tuple(POINT_UNITS if asked == ["all"] else dict.fromkeys("is_" if name == "is" else name for name in asked))
    for name in names or ("",):
        if name not in POINT_UNITS:
            raise JaxmosError(
                f"There is no output '{name}'.{nearest_hint(name, POINT_UNITS)} Choose from: {', '.join(POINT_UNITS)}."
            )
        if name in grid.coords or name in grid.sizes:
            raise JaxmosError(f"'{name}' is both an output and an axis. Leave one out.")
    return names


def _path(out: str | os.PathLike[str] | None) -> Path | None:
    if out is not None and (Path(out).suffix.lower() not in files.SUFFIXES or Path(out).is_dir()):
        raise JaxmosError(f"A sweep cannot be written to {out}. Name a file that ends in .csv or .nc (NetCDF).")
    return None if out is None else Path(out)


def _with_progress(
    stream: Iterator[tuple[Block, Results]], points: int, show: bool | None
) -> Iterator[tuple[Block, Results]]:
    console = Console(stderr=True)
    if not (console.is_terminal if show is None else show):
        yield from stream
        return
    with Progress(console=console, transient=show is None) as bar:
        task = bar.add_task(f"{points:,} points", total=points)
        for block, results in stream:
            yield block, results
            bar.advance(task, float(np.prod(block.shape)))
