"""Completing a table from the user's options, its file's name and the defaults, with a note of each."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fitting._read.filenames import facts_in, without_split_sizes
from fitting._read.letters import UNNAMED
from fitting._read.names import looks_like_voltage, polarity_in, terminals_in
from fitting._read.options import KINDS
from fitting._read.plausibility import check_capacitance, check_conditions, check_magnitudes
from fitting._read.repeats import give_steps
from fitting._read.signs import family_polarities, settle_signs
from fitting._read.table import CONDITIONS, NUMBERS, VOLTAGES, WORDS, NotMeasurementsError, Table, read_each
from fitting._read.two_terminal import looks_like_junction, restate_gate_capacitor, restate_junction
from fitting._read.unused import unused_in

DEFAULT_TEMP_C = 27.0
_FOLDERS_NOTED = 2


def complete(
    tables: Sequence[Table], options: Mapping[str, Any], notes: list[str], root: Path | None = None
) -> list[Table]:
    """The points of each kind in the tables of one file or sheet, with all that can be known about them.

    `root` is the folder that the user named. Its name counts, and so do those of the folders between it and the file.
    """
    for table in tables:
        _tidy(table)
        table.repeats_meant = "repeats" in options
    options = give_steps(tables, options)
    parts = read_each(tables, lambda table: _with_conditions(table, options, root), notes, "a part of ")
    sweeps = [part for part in parts if part.values["kind"] == "iv"]
    for part, shown in zip(sweeps, family_polarities(sweeps), strict=True):
        settle_signs(part, options.get("signs"), shown)
        check_magnitudes(part)
    return parts


def _with_conditions(table: Table, options: Mapping[str, Any], root: Path | None) -> list[Table]:
    _apply_options(table, options)
    _apply_names(table, options, root)
    _apply_defaults(table)
    check_conditions(table)
    parts = _split_kinds(table)
    for part in parts:
        kind = part.values["kind"]
        _drop_unmeasured(part)
        if not part.size:
            continue
        check_capacitance(part)
        if kind.startswith("junction"):
            restate_junction(part)
        elif kind == "cv":
            restate_gate_capacitor(part)
        else:
            _complete_bias(part)
    if not any(part.size for part in parts):
        raise NotMeasurementsError(f"{table.source}: no row has both its voltages and a drain current or capacitance.")
    return [part for part in parts if part.size]


def _tidy(table: Table) -> None:
    """Put words in their standard form, and forget columns that are empty."""
    values = table.values
    standard = {
        "polarity": lambda word: polarity_in(word) or polarity_in(f"{word}mos") or "",
        "kind": lambda word: word.lower() if word.lower() in KINDS else "",
        "transistor": lambda word: " ".join(word.split()).removesuffix(".0"),
    }
    for name, value in list(values.items()):
        if name in WORDS and np.ndim(value):
            words, position = np.unique(value.astype(str), return_inverse=True)
            tidy = np.array([standard.get(name, terminals_in)(str(word).strip()) for word in words], object)
            filled = _fill_down(tidy[position], tidy[position] == "") if name == "transistor" else tidy[position]
            values[name] = filled[0] if (filled == filled[0]).all() else filled
        if name in WORDS and not np.ndim(values[name]) and not values[name]:
            del values[name]
        elif name not in WORDS and np.ndim(value) and name not in ("id", "capacitance"):
            if np.isnan(value).all():
                del values[name]
            elif name in (*CONDITIONS, "temp") and np.isnan(value).any() and "kind" not in values:
                values[name] = _fill_down(value, np.isnan(value))
                table.notes.append(f"An empty cell of {name} takes the value above it")


def _fill_down(cells: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """A spreadsheet states a name or a size once, in the first row that it applies to."""
    return cells[np.maximum.accumulate(np.where(empty, 0, np.arange(len(cells))))]


def _apply_options(table: Table, options: Mapping[str, Any]) -> None:
    values = table.values
    if "temp_c" in options or "temp_c" in table.origins:
        values.pop("temp", None)
    for name in (name for name in (*NUMBERS, *WORDS, "noise") if name in options):
        if name in VOLTAGES and table.has_voltage(name):
            table.notes.append(f"The given {name} is not used where a file has its own")
            continue
        if name in values and np.any(values[name] != options[name]):
            table.notes.append(f"The given {name} replaces the file's own")
            table.signed = table.signed and name != "polarity"
        values[name] = options[name]
        table.origins[name] = "option"
        table.with_unit -= {name}


def _apply_names(table: Table, options: Mapping[str, Any], root: Path | None) -> None:
    """The sheet's name, the file's, and for size, temperature and voltages the folders' too."""
    path = Path(table.file)
    named = list(path.parents).index(root) + 1 if root and root in path.parents else 1
    folders = [folder.name for folder in path.parents]
    sources = {
        "sheet's": facts_in(table.sheet or ""),
        "file's": facts_in(_stem(path)),
        "folder's": {name: value for folder in folders[:named][::-1] for name, value in _of_folder(folder).items()},
    }
    for source, facts in sources.items():
        taken = [name for name in facts if not _is_stated(table, name)]
        for name in facts if source != "folder's" else ():
            own = next((each for each in (name, name[:2], f"{name}s") if each in table.values), "")
            # A given size is meant to replace the name's. A given voltage may have been meant for other files.
            if own and (name not in options or name[0] == "v") and _differs(table.values[own], facts[name]):
                table.notes.append(f"The {source} name gives another {name} than is stated, and is not followed")
        table.values |= {name: facts[name] for name in taken}
        table.origins |= {name[:2] if name[0] == "v" else name: "name" for name in taken}
        if taken:
            table.notes.append(f"The {source} name gives {', '.join(taken)}")
    for source, name in (("sheet's", table.sheet or ""), ("file's", _stem(path))):
        if unused := unused_in([without_split_sizes(name)], chain(sources.values(), [table.values])):
            table.notes.append(f"The {source} name holds {unused}, which is not used")
    # A folder that the user did not name may be about anything, so its name is only pointed out.
    for folder in folders[named : named + _FOLDERS_NOTED]:
        if lost := [name for name in _of_folder(folder) if not _is_stated(table, name)]:
            table.notes.append(f"The folder '{folder}' may give {', '.join(lost)}, which is used only if it is named")


def _of_folder(folder: str) -> dict[str, Any]:
    facts = facts_in(folder, cautious=True)
    return {name: value for name, value in facts.items() if name in ("temp_c", "w", "l") or name[0] == "v"}


def _stem(path: Path) -> str:
    """A name without its extension. The `.1` of `idvg_vd0.1` is none."""
    return path.name if path.suffix[1:2].isdigit() else path.stem


def _is_stated(table: Table, name: str) -> bool:
    if name[0] == "v":
        return table.has_voltage(name) or (name[1] == "g" and bool({"v", "vgb"} & set(table.values)))
    return name in table.values or (name == "temp_c" and "temp" in table.values)


def _differs(stated: Any, named: Any) -> bool:
    if isinstance(named, str):
        return bool(np.any(stated != named))
    return not np.allclose(stated, named, rtol=0.02, atol=0 if abs(named) < 1 else 0.5)


def _apply_defaults(table: Table) -> None:
    values = table.values
    if "temp" in values and "temp_c" not in values:
        in_kelvin = np.nanmin(values["temp"]) > 0 and np.nanmax(values["temp"]) > 250
        values["temp_c"] = np.round(values["temp"] - 273.15, 9) if in_kelvin else values["temp"]
        table.notes.append(f"A temperature without a unit is taken as {'kelvin' if in_kelvin else '°C'} (--temp-c)")
    if "temp_c" not in values:
        values["temp_c"] = DEFAULT_TEMP_C
        table.notes.append(f"No temperature is stated, so {DEFAULT_TEMP_C:g} °C is assumed (--temp-c)")
    values.setdefault("nf", 1.0)
    values.setdefault("m", 1.0)
    if "id_per_w" in values and "id" not in values:
        if "w" not in values:
            raise table.unstated("its current is given per width, and the width is not stated. Give it with --w.")
        values["id"] = values["id_per_w"] * values["w"] * values["m"]
        table.notes.append("A current per width is multiplied by the width")


def _split_kinds(table: Table) -> list[Table]:
    """Tables that each hold one kind of measurement, between one pair of terminals."""
    mixed = [name for name in ("kind", "high", "low") if table.varies(name)]
    if mixed:
        words = table.values[mixed[0]]
        parts = [table.part(words == word, **{mixed[0]: word}) for word in dict.fromkeys(words)]
        return [each for part in parts for each in _split_kinds(part)]
    table.values = {
        name: value for name, value in table.values.items() if not (name in WORDS and not np.ndim(value) and not value)
    }
    kinds = [table.values["kind"]] if "kind" in table.values else _kinds(table)
    parts = [table.part(kind=kind) for kind in kinds]
    for part in parts:
        for name in ("id", "abs_id") if part.values["kind"].endswith("cv") else ("capacitance", "high", "low"):
            part.values.pop(name, None)
    return parts


def _kinds(table: Table) -> list[str]:
    values = table.values
    sides = values.get("high", "") + values.get("low", "")
    junction = looks_like_junction(table)
    kinds = []
    if {"id", "abs_id"} & set(values) or (junction and "i" in values):
        kinds.append("junction_iv" if junction else "iv")
    if "capacitance" in values:
        kinds.append("junction_cv" if ("g" not in sides if sides else junction) else "cv")
    return kinds or ["iv"]


def _drop_unmeasured(table: Table) -> None:
    kind = table.values["kind"]
    wanted = {"iv": ("id", "abs_id"), "junction_iv": ("id", "i")}.get(kind, ("capacitance",))
    measured = next((name for name in wanted if name in table.values), None)
    if measured is None:
        found = ", ".join(name for name, value in table.values.items() if np.ndim(value)) or "nothing known"
        what = {"iv": "drain current", "junction_iv": "current"}.get(kind, "capacitance")
        likely = next((name for name in table.unread if name[:1].lower() == wanted[0][0]), "I1")
        remedy = f"If a column holds it, say which, as with --column {shlex.quote(f'{likely}={wanted[0]}')}."
        raise NotMeasurementsError(f"{table.source}: it has no {what} (found: {found}). {remedy}")
    voltages = [name for name in (*VOLTAGES, "vgs", "vds", "vbs", "vgb", "v") if name in table.values]
    missing = np.isnan([table.column(name) for name in (measured, *voltages)])
    # Groups of columns may differ in length. Their empty ends are no loss.
    empty = missing[[0, *(at for at, name in enumerate(voltages, 1) if np.ndim(table.values[name]))]].all(axis=0)
    unbiased = missing[1:] & ~missing[0]
    if 2 * unbiased.any(axis=0).sum() > (~missing[0]).sum():
        name = voltages[unbiased.sum(axis=1).argmax()]
        raise table.error(f"most rows leave {name} empty. Fill it in on each row, or remove it and use --{name[:2]}.")
    if (missing.any(axis=0) & ~empty).any():
        table.notes.append(f"Points that lack a voltage or their {measured} are left out")
    if missing.any():
        table.keep(np.asarray(~missing.any(axis=0)))


def _complete_bias(table: Table) -> None:
    values = table.values
    twice = [name for name in ("vd", "vg", "vb") if table.varies(name) and table.varies(f"{name}s")]
    if "vs" not in values:
        table.origins |= {} if twice else {"vs": "default"}
        values["vs"] = np.round(values[twice[0]] - values[f"{twice[0]}s"], 12) if twice else 0.0
        if not {"vgs", "vds"} & set(values):
            table.notes.append("No source voltage is stated, so 0 V is assumed (--vs)")
    for name in (name for name in ("vd", "vg", "vb") if f"{name}s" in values):
        terminal = values[f"{name}s"] + values["vs"]
        if name in twice and not np.allclose(terminal, values[name], rtol=0.01, atol=0.005):
            raise table.unstated(f"{name}s is not {name} - vs. Leave out one column, as with --column {name}s=ignore.")
        if name not in values or (table.varies(f"{name}s") and name not in twice):  # A column beats a setting.
            values[name] = terminal
    if "vb" not in values:
        values["vb"], table.origins["vb"] = values["vs"], "default"
        table.notes.append("No bulk voltage is stated, so the bulk is taken as tied to the source (--vb)")
    if "vgb" in values:
        values.setdefault("vg", values["vgb"] + values["vb"])
    _check_swept(table)


def _check_swept(table: Table) -> None:
    arrays = [table.column(name) for name in (*VOLTAGES, *CONDITIONS) if table.varies(name)]
    if table.size < 2 or any(np.ptp(array) > 0 for array in arrays):
        return
    moving = [name for name, cells in table.unread.items() if np.ndim(cells) and (cells != cells[0]).any()]
    likely = next(filter(looks_like_voltage, moving), "")
    if likely or not arrays or (moving and not {"vg", "vd"} <= set(table.values)):
        meaning = "vd" if "vg" in table.values and "vd" not in table.values else "vg"
        example = shlex.quote(f"{(likely or next(iter(moving), 'V1')).removeprefix(UNNAMED)}={meaning}")
        raise table.unstated(f"no column gives the swept voltage. Say which does, as with --column {example}.")
