"""Completed tables as one dataset."""

import os
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from fitting._read.curves import split_curves
from fitting._read.dataset import Dataset, only_polarity
from fitting._read.filenames import site_in, without_sweep_words
from fitting._read.noise import estimate_noise
from fitting._read.questions import questions_about
from fitting._read.table import CONDITIONS, CURRENTS, LAYOUT, VOLTAGES, Table

COLUMNS = (
    *("file", "curve", "swept", "transistor", "kind", "polarity"),
    *(*CONDITIONS, *LAYOUT, *VOLTAGES, *CURRENTS),
    *("capacitance", "high", "low", "noise", "compliance"),
)
_TEXT = ("file", "swept", "transistor", "kind", "polarity", "high", "low")


def assemble(tables: list[Table], notes: list[str]) -> Dataset:
    first_curve = 0
    for table, label in zip(tables, _labels(tables), strict=True):
        curve, swept = split_curves(table)
        table.values.setdefault("transistor", label)
        if table.copy_number is not None and table.copy_number.any():
            numbered = zip(np.broadcast_to(table.values["transistor"], table.size), table.copy_number, strict=True)
            table.values["transistor"] = np.array([f"{name}_{n}".lstrip("_") for name, n in numbered], object)
        table.values |= {"file": table.source, "curve": curve + first_curve, "swept": swept}
        first_curve += curve[-1] + 1
    points = pd.DataFrame({name: _column(tables, name) for name in COLUMNS})
    points[list(VOLTAGES)] += 0.0  # No negative zeros.
    points["transistor"] = _one_label_for_each_size(points)
    points["noise"] = points["noise"].fillna(pd.Series(estimate_noise(points)))
    polarity = only_polarity(points)
    if polarity:
        points["polarity"] = points["polarity"].fillna(polarity)
    return Dataset(points, polarity, (*_summarise(tables), *notes), _questions=questions_about(tables, points))


def _column(tables: list[Table], name: str) -> np.ndarray:
    if name not in _TEXT:
        return np.concatenate([table.column(name) for table in tables]).astype(int if name == "curve" else float)
    words = np.concatenate([np.broadcast_to(np.asarray(t.values.get(name, ""), object), t.size) for t in tables])
    return words if name == "transistor" else np.where(words == "", None, words)  # type: ignore[call-overload]


def _labels(tables: list[Table]) -> list[str]:
    """A test site if the name has one; else the path, less what the files share and what only names a sweep."""
    folders = [str(Path(table.file).absolute().parent) for table in tables]
    try:
        root = os.path.commonpath(folders)
    except ValueError:  # Different drives.
        root = ""
    return [
        site_in(Path(table.file).name) or without_sweep_words(f"{folder[len(root) :]}/{_name_of(table)}")
        for table, folder in zip(tables, folders, strict=True)
    ]


def _name_of(table: Table) -> str:
    stem = Path(table.file).stem
    return stem if table.sheet in (None, stem) else f"{stem}/{table.sheet}"


def _one_label_for_each_size(points: pd.DataFrame) -> pd.Series:
    """Add the size to labels that are empty or stand for several transistors."""
    junction = points["kind"].isin(("junction_iv", "junction_cv"))
    keys = points[["transistor", "w", "l", "nf", "m"]].assign(junction=junction, polarity=points["polarity"])
    keys["polarity"] = keys["polarity"].fillna(keys.groupby("transistor")["polarity"].transform("first"))
    device = keys.groupby(list(keys), sort=False, dropna=False).ngroup()
    devices = keys[~device.duplicated()]
    labels = devices["transistor"].astype(object)
    parts = {
        "size": [
            f"W{row.w * 1e6:.6g}u_L{row.l * 1e6:.6g}u" if row.w * row.l > 0 else "device"
            for row in devices.itertuples()
        ],
        "polarity": devices["polarity"].fillna("unknown").tolist(),
        "copies": [f"nf{row.nf:g}_m{row.m:g}" for row in devices.itertuples()],
        "number": [str(number) for number in range(1, len(devices) + 1)],
    }
    for words in parts.values():
        part = pd.Series(words, devices.index, object)
        unclear = (labels == "") | (part.groupby(labels).transform("nunique") > 1)
        labels = labels.where(~unclear, (labels + "_" + part).str.lstrip("_"))
    return pd.Series(labels.to_numpy()[device.to_numpy()], points.index)


def _summarise(tables: list[Table]) -> list[str]:
    """Each note once, with the files that it applies to."""
    files: dict[str, dict[str, None]] = defaultdict(dict)
    for table in tables:
        for note in table.notes:
            files[note][table.source] = None
    everything = len({table.source for table in tables})
    return [f"{note}: {_which(list(sources), everything)}." for note, sources in files.items()]


def _which(sources: list[str], everything: int) -> str:
    if len(sources) == everything > 1:
        return "both files" if everything == 2 else f"all {everything} files"
    return Path(sources[0]).name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
