"""`read`: measurements from files, folders, frames or arrays."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from fitting._read.assembly import assemble
from fitting._read.columns import Columns, Watched
from fitting._read.completion import complete
from fitting._read.dataset import Dataset
from fitting._read.files import SIMULATED, SUFFIXES, files_in, read_file
from fitting._read.frames import is_in_memory, read_frame
from fitting._read.options import MANIFEST, Manifest, check_options, merge, read_manifest
from fitting._read.preview import Column, columns_in
from fitting._read.table import NotMeasurementsError, Table, UnstatedError, read_each
from jaxmos._errors import JaxmosError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | np.ndarray
Number = float | str | None
Stepped = Number | Sequence[float | str] | np.ndarray
_VAGUE = ("", "v", "i")


def read(
    paths: Source | Iterable[Source],
    *,
    w: Stepped = None,
    l: Stepped = None,
    nf: Number = None,
    m: Number = None,
    temp_c: Stepped = None,
    polarity: str | None = None,
    vd: Stepped = None,
    vg: Stepped = None,
    vs: Stepped = None,
    vb: Stepped = None,
    columns: Mapping[Any, str] | None = None,
    signs: str | None = None,
    noise: Number = None,
    manifest: str | os.PathLike[str] | None = None,
    repeats: str | None = None,
) -> Dataset:
    """Read measurements into one dataset. Whatever is assumed is listed in its `notes`.

    Args:
        paths: Files (IC-CAP .mdm, CSV and other delimited text, instrument exports, workbooks, SPICE raw files,
            Sentaurus .plt), folders, pandas frames, or mappings of arrays such as
            `{"vg": vg, "vd": 0.05, "id": current}`. One, or several.
        w, l, nf, m, temp_c: Size (m) and temperature (°C), in place of what the files or their names say.
            Text such as `"0.15u"` will do.
        polarity: `nmos` or `pmos`, likewise.
        vd, vg, vs, vb: A constant voltage (V), for the files that do not state it. For a file that repeats its sweep
            in steps, give a list with a value for each step. So too for `w`, `l` and `temp_c`.
        columns: The meaning of columns with unusual names, such as `{"V1": "vg", "I2": "id (uA)", "R": "ignore"}`.
        signs: `magnitudes` if signs were dropped, `reversed` if the drain current counts out of the drain, or
            `terminal` to take the signs as they stand, unchecked.
        noise: The drain current's RMS noise (A), in place of the estimate.
        manifest: A TOML file that says such things file by file. The default is a `manifest.toml` beside the files.
        repeats: What a file's sweeps are if they differ and nothing was stepped: `same` for one transistor measured
            again, or `devices` for a transistor each.

    Returns:
        The points in SI units, with the notes.

    Raises:
        JaxmosError: A file is missing, empty, cut off or ambiguous. A missing size, bias or polarity is not an
            error: see `Dataset.needs`.

    Examples:
        >>> import fitting
        >>> steps = {"vg": [1.0, 2.0], "Id(1) (uA)": [1.0, 3.0], "Id(2) (uA)": [2.0, 6.0]}
        >>> fitting.read(steps, vd=[0.1, 0.2]).points["vd"].tolist()
        [0.1, 0.1, 0.2, 0.2]
    """
    conditions = {"w": w, "l": l, "nf": nf, "m": m, "temp_c": temp_c, "vd": vd, "vg": vg, "vs": vs, "vb": vb}
    options = {**conditions, "polarity": polarity, "columns": columns, "signs": signs, "noise": noise}
    return Reader.of(paths, options | {"repeats": repeats}, manifest).dataset()


@dataclass
class Reader:
    """Gathers tables. If `unclear` is a dict, it takes the files that the user must explain, with the reasons."""

    options: dict[str, Any]
    manifest: Manifest | None
    unclear: dict[Path, tuple[str, list[Column]]] | None = None
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seen: set[Path] = field(default_factory=set)
    renamed: set[str] = field(default_factory=set)
    nearby: dict[Path, Manifest | None] = field(default_factory=dict)

    @classmethod
    def of(cls, paths: Any, options: Mapping[str, Any], manifest: Any, *, lenient: bool = False) -> Self:
        reader = cls(
            check_options(options), read_manifest(Path(manifest)) if manifest else None, {} if lenient else None
        )
        single = isinstance(paths, str | os.PathLike) or is_in_memory(paths) or not isinstance(paths, Iterable)
        sources = [paths] if single else list(paths)
        for number, source in enumerate(sources, 1):
            if is_in_memory(source):
                reader.tables += reader._read_frame(source, "data" if len(sources) == 1 else f"frame {number}")
            elif isinstance(source, str | os.PathLike):
                reader.tables += reader._read_path(Path(source).expanduser())
            else:
                raise JaxmosError(f"Cannot read a {type(source).__name__}: give paths, frames or mappings of arrays.")
        return reader

    def _read_frame(self, source: Any, label: str) -> list[Table]:
        tables = read_frame(label, source, Watched(self.options.get("columns", {}), self.renamed))
        return complete(tables, self.options, self.notes)

    def _read_path(self, path: Path) -> list[Table]:
        if path.is_dir():
            return self._read_folder(path)
        # Not every shell expands wildcards.
        if not path.exists() and (matches := sorted(glob.glob(str(path)))):  # noqa: PTH207
            return [table for match in matches for table in self._read_path(Path(match))]
        return self._read_or_preview(path, path.parent)

    def _read_folder(self, folder: Path) -> list[Table]:
        """A folder's measurements. Only if it has none are its simulators' files read, lest the two be mixed."""
        measured, simulated = files_in(folder, self.notes), files_in(folder, [], SIMULATED)
        if not measured and not simulated:
            raise JaxmosError(f"{folder}: it holds no file that ends in {', '.join(SUFFIXES + SIMULATED)}.")
        refusal = None
        for files in filter(None, (measured, simulated)):
            try:
                tables = read_each(files, lambda file: self._read_or_preview(file, folder, alone=False), self.notes)
            except NotMeasurementsError as error:
                refusal = error
                continue
            self.notes += [f"Passed over {refusal}"] if refusal else []
            if files is measured and simulated:
                names = ", ".join(file.name for file in simulated[:5])
                self.notes.append(f"Simulators' files beside others are not read unless they are named: {names}.")
            return tables
        if self.unclear is None:
            raise refusal  # type: ignore[misc]
        return read_each(measured + simulated, lambda file: self._read_or_preview(file, folder), self.notes)

    def _read_or_preview(self, path: Path, root: Path, *, alone: bool = True) -> list[Table]:
        """Unless `alone`, a file without a sweep is left for the caller to pass over, as it is in a fit."""
        try:
            return self._read_file(path, root)
        except UnstatedError as error:
            columns = [] if self.unclear is None else columns_in(path)
            # Where every column is known and none is a drain current, there is nothing left to explain.
            hopeless = isinstance(error, NotMeasurementsError) and (
                not alone or all(column.meaning not in _VAGUE for column in columns)
            )
            if self.unclear is None or not columns or hopeless:
                raise
            self.unclear[path] = str(error), columns
            return []

    def _read_file(self, path: Path, root: Path) -> list[Table]:
        if path.resolve() in self.seen:
            return []
        manifest = self.manifest or self._manifest_in(path.parent) or self._manifest_in(root)

        def options_for(sheet: str | None) -> dict[str, Any]:
            return merge(manifest.options_for(path, sheet) if manifest else {}, self.options)

        def columns_for(sheet: str | None) -> Columns | None:
            if (options := options_for(sheet)).get("skip"):
                self.notes.append(f"The manifest leaves out {path.name}{f':{sheet}' if sheet else ''}.")
                return None
            return Watched(options["columns"], self.renamed)

        found = read_file(path, columns_for, self.notes)
        sheets: dict[str | None, list[Table]] = {}
        for table in found:
            sheets.setdefault(table.sheet, []).append(table)
        tables = read_each(
            sheets, lambda sheet: complete(sheets[sheet], options_for(sheet), self.notes, root), self.notes
        )
        self.seen.add(path.resolve())
        return tables

    def _manifest_in(self, folder: Path) -> Manifest | None:
        if folder not in self.nearby:
            self.nearby[folder] = read_manifest(folder / MANIFEST) if (folder / MANIFEST).is_file() else None
        return self.nearby[folder]

    def dataset(self) -> Dataset:
        if not self.tables:
            raise JaxmosError("There is nothing to read: no file is given, or the manifest leaves them all out.")
        if unmatched := [header for header in self.options.get("columns", {}) if header not in self.renamed]:
            self.notes.append(f"No file has a column {', '.join(unmatched)}, so its given meaning is not used.")
        for manifest in filter(None, (self.manifest, *self.nearby.values())):
            unused = f" No file matches {', '.join(manifest.unused)}." if manifest.unused else ""
            self.notes.append(f"The manifest {manifest.path} is used.{unused}")
        return assemble(self.tables, list(dict.fromkeys(self.notes)))
