"""A gm/Id look-up table as a MATLAB file, as NetCDF and as a page of charts."""

import math
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxmos._errors import JaxmosError, JaxmosWarning
from jaxmos._files import replacing
from jaxmos._inputs import ZERO_CELSIUS
from jaxmos._model import Model
from jaxmos._text import one_line
from jaxmos.analysis._lookup_fields import UNITS

if TYPE_CHECKING:
    import xarray as xr

FORMAT, VERSION = "jaxmos-table", 1
AXES = {"l": "m", "vgs": "V", "vds": "V", "vsb": "V"}
_CHARTS = (".html", ".pdf", ".png", ".svg")
_LARGEST_MAT = 2**31  # bytes in one variable


class Table(NamedTuple):
    """The fields of one corner at one temperature, over the four axes."""

    model: Model
    corner: str
    temp_c: float
    w: float
    nf: float
    axes: dict[str, np.ndarray]
    values: dict[str, np.ndarray]


def check(paths: list[Path], shape: tuple[int, ...], corners: list[str]) -> None:
    """Refuse what could not be written, before any work is done."""
    for path in paths:
        if path.suffix.lower() not in (".mat", ".nc", *_CHARTS):
            raise JaxmosError(f"'{path.name}' is no file for a table. End it in .mat, .nc, or {', '.join(_CHARTS)}.")
        if path.is_dir():
            raise JaxmosError(f"'{path}' is a folder. Name a file.")
    suffixes = {path.suffix.lower() for path in paths}
    if suffixes & set(_CHARTS) and shape[1] < 3:
        raise JaxmosError("The charts need at least three values of vgs.")
    if ".mat" not in suffixes:
        return
    if 8 * len(UNITS) * math.prod(shape) >= _LARGEST_MAT:
        raise JaxmosError(f"{math.prod(shape):,} points do not fit in a .mat file's 2 GB. Use fewer, or write .nc.")
    if len({_safe(str(corner)).lower() for corner in corners}) < len(corners):
        raise JaxmosError("Two corners would share one .mat file. Give them names that differ in letters or digits.")
    if single := [name for name, length in zip(AXES, shape, strict=True) if length == 1]:
        message = f"pygmid and `lookup` interpolate along every axis: give {', '.join(single)} two values or more."
        warnings.warn(message, JaxmosWarning, stacklevel=4)


def write(tables: list[Table], paths: list[Path]) -> list[Path]:
    """Write each file whole or not at all, and return their names."""
    written = []
    for path in paths:
        if path.suffix.lower() == ".mat":
            written += [_write_mat(table, _own_path(path, table, tables)) for table in tables]
            continue
        with replacing(path) as scratch:
            if path.suffix.lower() == ".nc":
                as_dataset(tables).to_netcdf(scratch, engine="h5netcdf")
            else:
                from jaxmos.analysis._lookup_charts import write_charts

                write_charts(tables, scratch)
        written.append(path)
    return written


def _safe(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name, flags=re.ASCII)


def _own_path(path: Path, table: Table, tables: list[Table]) -> Path:
    """nch.mat, or nch_ff_125C.mat where there are several corners and temperatures."""
    corner = f"_{_safe(table.corner)}" * (len({own.corner for own in tables}) > 1)
    temperature = f"_{table.temp_c:.12g}C" * (len({own.temp_c for own in tables}) > 1)
    return path.with_stem(path.stem + corner + temperature)


def _write_mat(table: Table, path: Path) -> Path:
    """One structure, `nch` or `pch`. The book has sizes in microns, the temperature in kelvins, and column vectors."""
    from scipy.io import savemat

    axes = {name.upper(): np.round(1e6 * axis, 9) if name == "l" else axis for name, axis in table.axes.items()}
    structure = {
        "INFO": f"{one_line(table.model.name)}, {FORMAT} {VERSION}",
        "CORNER": one_line(table.corner) or "NOM",
        "TEMP": table.temp_c + ZERO_CELSIUS,
        "NFING": table.nf,
        "W": round(1e6 * table.w, 9),
        **axes,
        **{name.upper(): values for name, values in table.values.items()},
    }
    with replacing(path) as scratch, scratch.open("wb") as file:
        savemat(file, {"nch" if table.model.sign > 0 else "pch": structure}, oned_as="column")
    return path


def as_dataset(tables: list[Table]) -> "xr.Dataset":
    """The tables as one dataset, with an axis for the corners and one for the temperatures where there are several."""
    import xarray as xr

    first = tables[0]
    outer = {name: list(dict.fromkeys(getattr(table, name) for table in tables)) for name in ("corner", "temp_c")}
    several = {name: labels for name, labels in outer.items() if len(labels) > 1}
    shape = (*map(len, several.values()), *map(len, first.axes.values()))

    def joined(name: str) -> np.ndarray:
        return np.stack([table.values[name] for table in tables]).reshape(shape) if several else first.values[name]

    dataset = xr.Dataset(
        {name: ((*several, *AXES), joined(name), {"units": UNITS[name]}) for name in first.values},
        {name: labels[0] for name, labels in outer.items()} | several | first.axes | {"w": first.w, "nf": first.nf},
        {"format": FORMAT, "format_version": VERSION, "model": one_line(first.model.name)},
    )
    for name, unit in (AXES | {"w": "m", "temp_c": "°C"}).items():
        dataset[name].attrs["units"] = unit
    return dataset.assign_attrs(polarity=first.model.polarity)
