"""The few direct results that a fit starts from. Each is NaN unless it is plausible."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from fitting._read.dataset import Dataset
from fitting._read.runs import Run, runs_of
from fitting.direct import doping
from fitting.direct._capacitors import Capacitor, best_capacitor, capacitor_findings
from fitting.direct._curves import Transistor
from fitting.direct._junctions import junction_findings, junction_rows
from fitting.direct._numerics import NAN, median, quiet
from fitting.direct._series import Finding, finger_width, length_findings, temperature_findings, width_findings
from jaxmos.physics.constants import OXIDE_PERMITTIVITY

_PLAUSIBLE = {
    "vth": (-20.0, 20.0),  # V, at low drain bias and no body bias, of the largest transistor
    "vth_short": (-20.0, 20.0),
    "gamma": (0.0, 5.0),  # √V
    "phi": (0.5, 1.2),
    "swing": (0.002, 1.0),  # V/decade
    "dibl": (0.0, 0.5),  # of the shortest transistor
    "kp": (1e-12, 1e3),  # µ·Cox at the peak of gm, A/V²
    "theta": (0.0, 5.0),
    "delta_l": (-1e-5, 1e-5),
    "delta_w": (-1e-5, 1e-5),
    "rsd_w": (0.0, 1.0),  # ohm·m
    "vth_tc": (-0.02, 0.02),
    "mobility_exponent": (-4.0, 1.0),
    "tox": (3e-10, 1e-6),
    "doping": (1e13, 1e20),  # cm⁻³, as on a card
    "overlap": (0.0, 1e-8),
    "js": (0.0, 1e3),
    "ideality": (0.7, 4.0),
    "cj": (0.0, 0.1),
    "cjsw": (0.0, 1e-7),
    "pb": (0.2, 2.0),
    "mj": (0.05, 0.95),
}
_TRIED = 3  # A value is the median over this many transistors of nearly one size.


@quiet
def starting_values(data: Dataset, runs: Mapping[str, list[Run]] | None = None) -> dict[str, float]:
    """Values at the temperature nearest 27 °C, for an n-channel device. Every key is always there.

    `runs` holds the `iv` and `cv` runs of `data`, if the caller has them already.
    """
    sweeps, plates = (runs[kind] if runs else runs_of(data, kind) for kind in ("iv", "cv"))
    transistors = [Transistor(run) for run in _nearest_room(sweeps)]
    found = _of_transistors(transistors) | _of_capacitors(_nearest_room(plates)) | _of_junctions(data)
    if len(transistors) < len(sweeps):
        found |= _by_quantity(temperature_findings([Transistor(run) for run in _longest_heated(sweeps)]))
    found["doping"] = 1e-6 * doping.from_body_factor(found["gamma"], cox=OXIDE_PERMITTIVITY / found["tox"])
    values = {name: float(found.get(name, NAN)) for name in _PLAUSIBLE}
    return {name: values[name] if low <= values[name] <= high else NAN for name, (low, high) in _PLAUSIBLE.items()}


def _nearest_room(runs: list[Run]) -> list[Run]:
    temp_c = min((run.temp_c for run in runs), key=lambda temp_c: abs(temp_c - 27), default=NAN)
    return [run for run in runs if run.temp_c == temp_c]


def _longest_heated(runs: list[Run]) -> list[Run]:
    temperatures: dict[tuple[float, float], set[float]] = {}
    for run in runs:
        temperatures.setdefault((run.l, run.w), set()).add(run.temp_c)
    size = max(temperatures, key=lambda size: (len(temperatures[size]) > 1, size))
    return [run for run in runs if (run.l, run.w) == size]


def _by_quantity(findings: Iterable[Finding]) -> dict[str, float]:
    """The median over the methods."""
    values: dict[str, list[float]] = {}
    for finding in findings:
        values.setdefault(finding.quantity, []).append(finding.value)
    return {quantity: median(each) for quantity, each in values.items()}


def _of_transistors(transistors: list[Transistor]) -> dict[str, float]:
    large = sorted(transistors, key=lambda t: 1 / t.run.l + 0.3 / finger_width(t))
    short = sorted(transistors, key=lambda t: (t.run.l, -finger_width(t)))
    found = {
        "vth": _first(large, _unbiased_threshold),
        "vth_short": _first(short, _unbiased_threshold),
        "gamma": _first(large, lambda t: t.body.gamma),
        "phi": _first(large[:1], lambda t: t.body.phi),
        "swing": _first(large, lambda t: t.swing),
        "dibl": _first(short, lambda t: t.dibl),
        "kp": _first(large, lambda t: t.gain / t.run.squares),
        "theta": _first(large, lambda t: t.law.theta),
    } | _by_quantity([*length_findings(transistors), *width_findings(transistors)])
    smallest = {"delta_l": [t.run.l for t in transistors], "delta_w": list(map(finger_width, transistors))}
    return found | {name: NAN for name, sizes in smallest.items() if sizes and abs(found.get(name, 0)) > min(sizes) / 2}


def _first(transistors: list[Transistor], read: Callable[[Transistor], float]) -> float:
    """The value of the first transistor that gives one, or the median over a few of its size."""
    values: list[float] = []
    size = None
    for transistor in transistors:
        if len(values) == _TRIED or size not in (None, (transistor.run.w, transistor.run.l)):
            break
        if np.isfinite(value := read(transistor)):
            values.append(value)
            size = transistor.run.w, transistor.run.l
    return median(values)


def _unbiased_threshold(transistor: Transistor) -> float:
    phi = np.nan_to_num(transistor.body.phi, nan=0.8) if transistor.vbs else 0.0
    shift = transistor.body.gamma * (np.sqrt(phi - transistor.vbs) - np.sqrt(phi)) if transistor.vbs else 0.0
    return transistor.vth - np.nan_to_num(shift)


def _of_capacitors(runs: list[Run]) -> dict[str, float]:
    capacitors = [Capacitor(run) for run in runs]
    best = best_capacitor(capacitors)
    overlap = _by_quantity(capacitor_findings(capacitors)).get("overlap", NAN)
    return {"tox": OXIDE_PERMITTIVITY / best.cox if best else NAN, "overlap": overlap}


def _of_junctions(data: Dataset) -> dict[str, float]:
    junction = data.points["kind"].isin(("junction_iv", "junction_cv"))
    if not junction.any():
        return {}
    offset = (data.points["temp_c"] - 27).abs()
    rows = junction_rows(data.select(junction & (offset < offset[junction].min() + 1)))
    found = _by_quantity(junction_findings(rows))
    rows.sort(key=lambda row: np.divide(row["perimeter"], row["area"]))

    def squarest(values: Iterable[float]) -> float:
        return next(filter(np.isfinite, values), NAN)

    for name, total in (("js", "is"), ("cj", "cj0")):
        if not found[name] > 0:
            found[name] = squarest(np.divide(row[total], row["area"]) for row in rows)
    return found | {name: squarest(row[name] for row in rows) for name in ("ideality", "pb", "mj")}
