"""Tables from pandas frames, structured arrays and mappings of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fitting._read.columns import Columns, check_one_unit, collect, lift_temperature_unit
from fitting._read.headers import groups_in, with_steps
from fitting._read.names import recognise
from fitting._read.numbers import to_numbers
from fitting._read.table import WORDS, NotMeasurementsError, Table
from jaxmos._errors import JaxmosError


def is_in_memory(source: Any) -> bool:
    return isinstance(source, pd.DataFrame | Mapping | np.ndarray)


def read_frame(label: str, source: Any, columns: Columns) -> list[Table]:
    """The tables in a frame. The arrays of a mapping are broadcast against each other."""
    frame = _as_frame(source)
    if frame.empty:
        raise JaxmosError(f"{label}: it is empty.")
    header = with_steps([str(name) for name in frame.columns], columns)
    groups, unread = groups_in(header, columns, {})
    tables = []
    for group in groups:
        table = Table(label, len(frame), step=group.step)
        table.state(group.constants)
        table.unread |= {name: frame.iloc[:, at].to_numpy() for at, name in group.unread.items()}
        table.notes += [f"These columns are not read: {', '.join(unread[:12])}"] if unread else []
        found, names = {}, {}
        for at, name in group.headers.items():
            names[header[at]], found[header[at]] = _cells(table, frame.iloc[:, at], name)
        collect(table, found, names)
        tables.append(table)
    return tables


def read_columns(file: str, named: Mapping[str, np.ndarray], columns: Columns) -> list[Table]:
    """The tables in a simulator's vectors."""
    if not named:
        raise NotMeasurementsError(f"{file}: it holds no voltage and no current.")
    return read_frame(file, pd.DataFrame(named), columns)


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source.reset_index() if any(source.index.names) and not set(source.index.names) & set(source) else source
    if isinstance(source, np.ndarray):
        if source.dtype.names is None and source.ndim != 2:
            raise JaxmosError("An array of measurements needs a row for each point. Or pass {'vg': ..., 'id': ...}.")
        return pd.DataFrame(source.ravel() if source.dtype.names else source)
    arrays = {name: np.asarray(value) for name, value in source.items()}
    try:
        return pd.DataFrame(dict(zip(arrays, map(np.ravel, np.broadcast_arrays(*arrays.values())), strict=True)))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise JaxmosError(f"The arrays do not broadcast to one shape: {shapes}.") from None


def _cells(table: Table, column: pd.Series, name: str) -> tuple[str, np.ndarray]:
    """The name to recognise, and the values."""
    meaning = recognise(name)
    if pd.api.types.is_complex_dtype(column):
        raise table.error(f"column '{column.name}' is complex. Give its real part.")
    if meaning and meaning.quantity in WORDS:
        return name, column.to_numpy(object, na_value="")
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return name, column.to_numpy(float, na_value=np.nan)
    name, cells = lift_temperature_unit(name, column.to_numpy(object, na_value=None).tolist())
    check_one_unit(table, str(column.name), name, cells)
    try:
        return name, to_numbers(cells)
    except ValueError as error:
        raise table.error(f"{cells[error.args[0]]!r} in column '{column.name}' is not a number. Correct it.") from None
