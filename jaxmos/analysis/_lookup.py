"""The four-dimensional look-up tables of the gm/Id method."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmos._errors import JaxmosError, JaxmosWarning, nearest_hint
from jaxmos._evaluate import evaluate
from jaxmos._inputs import LAYOUT, Bias, Device, as_real
from jaxmos._model import Model
from jaxmos.analysis import _lookup_files
from jaxmos.analysis._limits import free_memory
from jaxmos.analysis._lookup_fields import UNITS, fields
from jaxmos.analysis._lookup_files import AXES, Table

if TYPE_CHECKING:
    import xarray as xr

FilePath = str | os.PathLike[str]


def lookup_table(
    model: Model | Mapping[str, Model],
    *,
    w: float,
    l: Any,
    vgs: Any,
    vds: Any,
    vsb: Any = 0.0,
    temp_c: Any = 27.0,
    nf: float = 1.0,
    out: FilePath | Sequence[FilePath] = (),
    **layout: float,
) -> "xr.Dataset":
    """Currents, conductances, capacitances and noise over L × Vgs × Vds × Vsb.

    As in Jespers and Murmann's *Systematic Design of Analog CMOS Circuits*, a PMOS has the signs of an NMOS:
    its voltages are Vsg, Vsd and Vbs, and its current and threshold are positive.

    Args:
        model: Any transistor, or a mapping from corners' names to transistors.
        w: The width of all fingers together, in metres.
        l: The lengths, in metres.
        vgs, vds, vsb: The voltages, in volts. Each axis is sorted.
        temp_c: One temperature or several, in °C.
        nf: The number of fingers.
        out: Files to write. `.mat` is for pygmid and the book's `lookup`, one for each corner and temperature.
            `.nc` is NetCDF. `.html`, `.pdf`, `.png` and `.svg` are a page of charts.
        **layout: Other fields of `Device`, such as `ad`, as single numbers.

    Returns:
        A dataset in SI units over `l`, `vgs`, `vds` and `vsb`, and over `corner` and `temp_c` if there are several.
        Its fields are the book's in lower case, with `vdsat` and `swhite`.

    Raises:
        JaxmosError: For an axis or file name that is not possible, or a point that cannot be evaluated.

    Examples:
        >>> from jaxmos import analysis, models
        >>> model = models.Level1(vto=0.5, kp=1e-4, tox=1e-8)
        >>> table = analysis.lookup_table(model, w=10e-6, l=[1e-6, 2e-6], vgs=[0.7, 1.0], vds=[1.0])
        >>> print(f"gm/Id = {(table.gm / table.id).sel(l=1e-6, vgs=0.7).item():.1f} /V")
        gm/Id = 10.0 /V
    """
    paths = [Path(out)] if isinstance(out, str | os.PathLike) else list(map(Path, out))
    tables = make_tables(
        model, {"l": l, "vgs": vgs, "vds": vds, "vsb": vsb}, temp_c, {"w": w, "nf": nf} | layout, paths
    )
    _lookup_files.write(tables, paths)
    return _lookup_files.as_dataset(tables)


def make_tables(
    model: Model | Mapping[str, Model], axes: Mapping[str, Any], temp_c: Any, size: Mapping[str, Any], paths: list[Path]
) -> list[Table]:
    """A table for each corner and temperature. Whatever would stop `paths` from being written is refused first."""
    corners = dict(model) if isinstance(model, Mapping) else {"": model}
    if not corners or not all(isinstance(own, Model) for own in corners.values()):
        raise JaxmosError("A table needs a jaxmos.Model, or a mapping from corners' names to models.")
    axes, temperatures = {name: _axis(name, axes[name]) for name in AXES}, _axis("temp_c", temp_c)
    _check_size(size)
    _check_signs(axes, next(iter(corners.values())))
    shape = tuple(map(len, axes.values()))
    _lookup_files.check(paths, shape, list(corners))
    # The results are held twice while they are gathered or written.
    if (needed := 8 * len(UNITS) * math.prod(shape) * (len(corners) * len(temperatures) + 1)) > free_memory():
        raise JaxmosError(f"These tables need {needed / 1e9:,.1f} GB of memory. Use fewer points or corners.")
    l, vgs, vds, vsb = np.ix_(*axes.values())
    tables = []
    for corner, own in corners.items():
        for celsius in temperatures.tolist():
            bias = Bias(vg=own.sign * vgs, vd=own.sign * vds, vb=-own.sign * vsb, temp_c=celsius)
            found = evaluate(fields, own, Device(l=l, **size), bias, "float64")
            if found["id"].shape != shape:
                raise JaxmosError(f"Model '{own.name}' holds arrays of parameters. A table needs one value of each.")
            values = {name: np.asarray(found[name]) for name in UNITS if name in found}
            tables.append(Table(own, str(corner), celsius, float(size["w"]), float(size["nf"]), axes, values))
    if missing := [name for name in UNITS if name not in tables[0].values]:
        message = f"Model '{tables[0].model.name}' has no {', '.join(missing)}, so the table is without them."
        warnings.warn(message, JaxmosWarning, stacklevel=3)
    return tables


def _axis(name: str, values: Any) -> np.ndarray:
    if np.ndim(values := as_real(name, values)) > 1 or not np.size(values):
        raise JaxmosError(f"{name} must be a number, or a list of at least one.")
    return np.unique(values)


def _check_size(size: Mapping[str, Any]) -> None:
    for name, value in size.items():
        if name not in ("w", "nf", *LAYOUT):
            raise JaxmosError(f"A table takes no '{name}'.{nearest_hint(name, LAYOUT)} It takes {', '.join(LAYOUT)}.")
        if np.ndim(value):
            raise JaxmosError(f"{name} must be one number in a table. For more, use `sweep`.")


def _check_signs(axes: Mapping[str, np.ndarray], model: Model) -> None:
    """Terminal voltages for a PMOS would give a table of a transistor that is off, or upside down."""
    if axes["vds"].max() <= 0 and axes["vds"].min() < 0:
        raise JaxmosError(
            f"vds runs down to {axes['vds'].min():g} V. A table holds magnitudes, for a PMOS too: "
            "give vgs, vds and vsb as for an NMOS, such as 0:1.8:0.025."
        )
    if axes["vsb"].min() < -1 or (model.sign < 0 and axes["vgs"].max() <= 0 and axes["vgs"].min() < 0):
        message = "A table holds magnitudes: a positive vgs turns a PMOS on too, and a positive vsb is a reverse bias."
        warnings.warn(message, JaxmosWarning, stacklevel=4)
