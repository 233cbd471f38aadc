"""What the junction curves of a dataset tell."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fitting._read.dataset import Dataset
from fitting._read.runs import Run, runs_of
from fitting.direct import junction
from fitting.direct._numerics import NAN, median, thermal_voltage
from fitting.direct._series import Finding

COLUMNS = ("transistor", "area", "perimeter", "temp_c", "is", "ideality", "rs", "rs_offset", "cj0", "pb", "mj")


def junction_rows(data: Dataset) -> list[dict[str, Any]]:
    """A row for each junction at each temperature. Area and perimeter are those of all copies together."""
    rows: dict[tuple[str, float], dict[str, Any]] = {}
    for kind, read in (("junction_iv", _current), ("junction_cv", _capacitance)):
        for run in runs_of(data, kind):
            shape = {"transistor": run.transistor, "area": run.ad * run.m, "perimeter": run.pd * run.m}
            row = rows.setdefault((run.transistor, run.temp_c), dict.fromkeys(COLUMNS, NAN) | shape)
            row |= {"temp_c": run.temp_c} | read(run)
    return list(rows.values())


def _current(run: Run) -> dict[str, float]:
    volts, amps = run["vbs"] - run["vds"], -run["id"]
    found = junction.diode(volts, amps, temp_c=run.temp_c, floor=30 * median(run["noise"]))
    offset = junction.resistance_from_offset(
        volts, amps, saturation_current=found.saturation_current, ideality=found.ideality, temp_c=run.temp_c
    )
    offset = offset if np.isfinite(found.resistance) else NAN
    return {"is": found.saturation_current, "ideality": found.ideality, "rs": found.resistance, "rs_offset": offset}


def _capacitance(run: Run) -> dict[str, float]:
    rows = max(run.curves(), key=lambda rows: np.ptp(run["vds"][rows]))
    found = junction.capacitance((run["vbs"] - run["vds"])[rows], run["capacitance"][rows])
    return {"cj0": found.cj0, "pb": found.potential, "mj": found.grading}


def junction_findings(rows: list[dict[str, Any]]) -> Iterator[Finding]:
    """The parts per area and per perimeter, from the junctions at one temperature."""
    if not rows:
        return
    column = {name: np.array([row[name] for row in rows]) for name in COLUMNS[1:]}
    temp_c = rows[0]["temp_c"]
    totals = {
        ("js", "jsw", "A"): _at_one_ideality(column["is"], column["ideality"], temp_c),
        ("cj", "cjsw", "F"): column["cj0"],
    }
    for (bottom, wall, unit), total in totals.items():
        per_area, per_length = junction.area_and_perimeter(column["area"], column["perimeter"], total)
        count = int(np.isfinite(total).sum())
        yield Finding(bottom, "area and perimeter", per_area, f"{unit}/m²", temp_c, count)
        yield Finding(wall, "area and perimeter", per_length, f"{unit}/m", temp_c, count)


def _at_one_ideality(saturation: np.ndarray, ideality: np.ndarray, temp_c: float) -> np.ndarray:
    """The saturation currents that give the same currents at 0.5 V under the median ideality, so that they add."""
    return saturation * np.exp(0.5 / thermal_voltage(temp_c) * (1 / ideality - 1 / median(ideality)))
