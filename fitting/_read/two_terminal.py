"""Capacitors and diodes, restated on the four terminals of a transistor."""

import re
from pathlib import Path

import numpy as np

from fitting._read.filenames import junction_polarity_in, low_side_in
from fitting._read.table import CURRENTS, VOLTAGES, Table


def looks_like_junction(table: Table) -> bool:
    name = Path(table.source).name.lower()
    return "vg" not in table.values and bool(re.search(r"diode|junction|[np]plus", name))


def restate_junction(table: Table) -> None:
    """Give a junction as the drain's: the bulk at zero, the diffusion at `vd`, and the current into it as `id`."""
    values = table.values
    is_cv = "capacitance" in values
    if "s" in f"{values.get('high', '')}{values.get('low', '')}" and "d" not in f"{values['high']}{values['low']}":
        values |= {new: values[old] for new, old in (("ad", "as_"), ("pd", "ps"), ("vd", "vs")) if old in values}
    if "polarity" not in values and (polarity := junction_polarity_in(Path(table.source).name)):
        values["polarity"] = polarity
    response = table.column("capacitance" if is_cv else "id" if "id" in values else "i")
    vd = _diffusion_voltage(table, response)
    for name in (*VOLTAGES, *CURRENTS, "v", "i", "as_", "ps"):
        values.pop(name, None)
    values |= {"vd": vd, "vg": 0.0, "vs": 0.0, "vb": 0.0}
    if is_cv:
        values |= {"high": "b", "low": "d"}
    else:
        # A junction is passive, whichever way the meter was connected.
        values["id"] = response * (-1 if np.nansum(response * vd) < 0 else 1)
    if "ad" not in values and "w" in values and "l" in values:
        values |= {"ad": values["w"] * values["l"], "pd": 2 * (values["w"] + values["l"])}
        table.notes.append("A junction's area and perimeter are taken as those of a rectangle of its size")
    if "ad" in values:
        values.setdefault("pd", 0.0)


def _diffusion_voltage(table: Table, response: np.ndarray) -> np.ndarray:
    values = table.values
    if "v" not in values and ("vd" in values or "vb" in values):
        return np.nan_to_num(table.column("vd")) - np.nan_to_num(table.column("vb"))
    if "v" not in values:
        raise table.unstated("it gives the junction no voltage. Name that column, as with --column V1=vd.")
    across = table.column("v")
    if "high" in values:
        return -across if "b" in values["high"] else across
    table.notes.append("A junction's forward direction is taken from its data, not from its terminals' names")
    if "polarity" not in values:
        values["polarity"] = "nmos"
        table.notes.append("A junction of unstated type is taken as n in p, as in an NMOS transistor (--polarity)")
    forward = across * _forward_sign(across, response, "capacitance" in values)
    return -forward if values["polarity"] == "nmos" else forward


def _forward_sign(across: np.ndarray, response: np.ndarray, is_capacitance: bool) -> float:
    """The sign of `across` under forward bias."""
    known = np.isfinite(across + response)
    across, response = across[known], np.abs(response[known])
    if not len(across):
        return 1.0
    if is_capacitance:
        return 1.0 if response[across.argmax()] > response[across.argmin()] else -1.0
    # Beyond a volt or two, a large current is breakdown.
    near = np.abs(across) <= 1.5
    peak = np.argmax(response * near)
    conducts = response[peak] > 100 * np.median(response[np.abs(across) <= np.abs(across).min() + 0.1])
    return (1.0 if across[peak] > 0 else -1.0) * (1 if conducts else -1)


def restate_gate_capacitor(table: Table) -> None:
    """Give a gate capacitance its terminals, with the source at zero."""
    values = table.values
    if "v" in values and "vg" not in values:
        values["vg"] = table.column("v") * (-1 if "g" in values.get("low", "") else 1)
    if "vg" not in values:
        raise table.unstated("it gives the capacitance no gate voltage. Name that column, as with --column V1=vg.")
    source = np.nan_to_num(table.column("vs"))
    values |= {name: table.column(name) - source if name in values else 0.0 for name in VOLTAGES}
    if "low" not in values:
        values["low"] = low_side_in(Path(table.source).stem) or _low_side_by_shape(table)
        table.notes.append(f"A capacitance is taken as that between the gate and terminals '{values['low']}'")
    values.setdefault("high", "g")


def _low_side_by_shape(table: Table) -> str:
    """The bulk answers the gate in accumulation, and source and drain do in inversion."""
    capacitance = table.column("capacitance")
    drive = table.column("vg") * (-1 if table.values.get("polarity") == "pmos" else 1)
    accumulated, inverted = capacitance[drive.argmin()], capacitance[drive.argmax()]
    return "dsb" if min(accumulated, inverted) > 0.75 * capacitance.max() else "b" if accumulated > inverted else "ds"
