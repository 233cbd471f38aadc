"""Every direct method that a dataset allows, as tables."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from fitting._read.dataset import Dataset
from fitting._read.numbers import to_number
from fitting._read.runs import runs_of
from fitting._screen import screen as screen_data
from fitting.direct import _capacitors, _junctions, doping, mobility, saturation, threshold
from fitting.direct._capacitors import Capacitor, best_capacitor, capacitor_findings
from fitting.direct._curves import NOISY, Transistor
from fitting.direct._junctions import junction_findings, junction_rows
from fitting.direct._numerics import NAN, median, quiet, within
from fitting.direct._series import Finding, length_findings, temperature_findings, width_findings
from jaxmos._errors import JaxmosError
from jaxmos.physics.constants import OXIDE_PERMITTIVITY

_T = TypeVar("_T")
_IDENTITY = ("transistor", "w", "l", "nf", "m", "temp_c")
_COLUMNS = (
    *("vds", "vbs", "vth_current", "vth_linear", "vth_sqrt", "vth_gm", "gamma", "phi", "vfb", "dibl", "swing"),
    *("gm_max", "beta", "theta", "mu_fe", "mu_eff", "mu_split", "mu0", "theta_field", "doping", "doping_profile"),
    *("idsat", "vdsat", "vdsat_ib"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Extraction:
    """The results of `extract`, in SI units and with the signs of an n-channel device. NaN: the data do not tell.

    Attributes:
        transistors: A row for each transistor and temperature with drain currents.
        capacitors: Likewise for gate C-V.
        junctions: Likewise for junctions.
        process: What takes several devices: `quantity`, `method`, `value`, `unit`, `temp_c` and `devices` (a count).
        screening: What is doubtful in the data: `transistor`, `reason` and whether it was `excluded`.
        notes: One sentence for each thing that was assumed or is missing.
    """

    transistors: pd.DataFrame
    capacitors: pd.DataFrame
    junctions: pd.DataFrame
    process: pd.DataFrame
    screening: pd.DataFrame
    notes: tuple[str, ...]


@quiet
def extract(data: Dataset, *, tox: float | str | None = None, screen: bool = True) -> Extraction:
    """Apply every direct method that the data allow.

    Args:
        data: Measurements of one polarity. What needs a size is NaN where none is stated.
        tox: The electrical oxide thickness (m), for mobility and doping. The default is that of the gate C-V data.
        screen: Leave out points at compliance, and keep transistors that screening excludes out of `process`.

    Returns:
        A table each for transistors, capacitors, junctions and the process, in SI units.

    Raises:
        JaxmosError: If the data lack their polarity or a voltage, or `tox` is no possible thickness.

    Examples:
        A simulated transfer curve with a threshold of 0.7 V:

        >>> import numpy as np
        >>> import fitting
        >>> vg = np.linspace(0.0, 3.0, 61)
        >>> data = fitting.read({"vg": vg, "vd": 0.1, "id": 1e-5 * np.maximum(vg - 0.75, 0)}, w=1e-5, l=1e-5)
        >>> fitting.direct.extract(data).transistors["vth_linear"].round(2).tolist()
        [0.7]
    """
    if not isinstance(data, Dataset):
        raise JaxmosError(f"extract takes a Dataset, not a {type(data).__name__}: call fitting.read first.")
    if blocking := [need for need in data.needs if "polarity" in need or "voltage" in need]:
        raise JaxmosError(" ".join(blocking))
    screening = screen_data(data if screen else data.select(np.zeros(len(data), bool)))
    excluded = set(screening.findings["transistor"][screening.findings["excluded"]])
    if screen:  # An excluded transistor keeps its row, since that is where its fault shows.
        # The doping is read off the part of a C-V curve that no transistor model follows.
        kept = data.points["transistor"].isin(excluded) | (data.points["kind"] == "cv")
        data = data.select(screening.usable | kept)
    transistors = [Transistor(run) for run in runs_of(data, "iv")]
    capacitors = [Capacitor(run) for run in runs_of(data, "cv")]
    junctions = junction_rows(data)
    sound = [capacitor for capacitor in capacitors if capacitor.run.transistor not in excluded]
    capacitor = best_capacitor(sound)
    cox, notes = _oxide(tox, capacitor)
    findings = process_findings([t for t in transistors if t.run.transistor not in excluded], sound, junctions)
    return Extraction(
        transistors=pd.DataFrame([_row(t, cox, capacitor) for t in transistors], columns=[*_IDENTITY, *_COLUMNS]),
        capacitors=pd.DataFrame([c.row() for c in capacitors], columns=[*_IDENTITY, *_capacitors.COLUMNS]),
        junctions=pd.DataFrame(junctions, columns=list(_junctions.COLUMNS)),
        process=pd.DataFrame([f for f in findings if np.isfinite(f.value)], columns=list(Finding._fields)),
        screening=screening.findings,
        notes=(*data.needs, *(notes if transistors else ()), *_noise_notes(transistors)),
    )


def _noise_notes(transistors: list[Transistor]) -> Iterator[str]:
    shares = {transistor.run.transistor: transistor.scatter for transistor in transistors}
    if noisy := [name for name, share in shares.items() if share > NOISY]:
        worst, more = max(noisy, key=shares.__getitem__), f" ({len(noisy)} transistors are noisy)" * (len(noisy) > 1)
        yield (
            f"The current of {worst} scatters by {100 * shares[worst]:.1f} %{more}. Slopes are taken over longer "
            "stretches, which lowers a sharp peak of gm. A fit is the better way to read such curves."
        )


def _oxide(tox: float | str | None, capacitor: Capacitor | None) -> tuple[float, tuple[str, ...]]:
    """Cox in F/m², and where it comes from."""
    if tox is not None:
        thickness = to_number(tox if isinstance(tox, str) else float(tox))
        if thickness is None or not 1e-10 <= thickness <= 1e-5:
            raise JaxmosError(f"tox={tox} is not possible: give it in metres, as in 4e-9 or 4n.")
        return OXIDE_PERMITTIVITY / thickness, ()
    if capacitor is None:
        return NAN, ("Mobility and doping need the oxide thickness: give it with --tox, or add gate C-V data.",)
    thickness, name = OXIDE_PERMITTIVITY / capacitor.cox, capacitor.run.transistor
    return capacitor.cox, (f"Mobility and doping use tox = {thickness * 1e9:.3g} nm, from the C-V of {name} (--tox).",)


def process_findings(
    transistors: list[Transistor], capacitors: list[Capacitor], junctions: list[dict[str, Any]]
) -> Iterator[Finding]:
    for group in _by_temperature(transistors, lambda transistor: transistor.run.temp_c):
        yield from length_findings(group)
        yield from width_findings(group)
    yield from temperature_findings(transistors)
    for plates in _by_temperature(capacitors, lambda capacitor: capacitor.run.temp_c):
        yield from capacitor_findings(plates)
    for rows in _by_temperature(junctions, lambda row: row["temp_c"]):
        yield from junction_findings(rows)


def _by_temperature(items: Iterable[_T], temperature: Callable[[_T], float]) -> list[list[_T]]:
    found: dict[float, list[_T]] = {}
    for item in items:
        found.setdefault(temperature(item), []).append(item)
    return [found[temp_c] for temp_c in sorted(found)]


def _row(transistor: Transistor, cox: float, capacitor: Capacitor | None) -> dict[str, Any]:
    linear, saturated = transistor.linear, transistor.saturated
    return {
        **transistor.run.identity,
        "vds": transistor.lowest.vds if np.isfinite(transistor.lowest.vds) else NAN,
        "vbs": transistor.vbs + 0.0,
        "vth_current": transistor.vth_current,
        "vth_linear": threshold.linear_extrapolation(linear.vgs, linear.id, vds=linear.vds),
        "vth_sqrt": threshold.square_root(saturated.vgs, saturated.id),
        "vth_gm": threshold.peak_gm_change(linear.vgs, linear.id),
        **transistor.body._asdict(),
        "dibl": transistor.dibl,
        "swing": transistor.swing,
        "gm_max": transistor.gm_max,
        "beta": transistor.law.beta,
        "theta": transistor.law.theta,
        **_mobilities(transistor, cox, capacitor),
        "doping": doping.from_body_factor(transistor.body.gamma, cox=cox),
        "doping_profile": median(doping.from_threshold(*transistor.thresholds, cox=cox).doping),
        **_saturation(transistor),
    }


def _mobilities(transistor: Transistor, cox: float, capacitor: Capacitor | None) -> dict[str, float]:
    run, (vds, _, vgs, amps) = transistor.run, transistor.linear
    effective = mobility.effective(vgs, amps, vds=vds, vth=transistor.law.vth, squares=run.squares, cox=cox)
    bulk = transistor.body.gamma * cox * np.sqrt(np.nan_to_num(transistor.body.phi, nan=0.8) - transistor.vbs)
    field = mobility.effective_field(bulk, cox * (vgs - transistor.law.vth - vds / 2), polarity=run.polarity)
    mu0, theta = mobility.low_field(field, effective)
    # The channel's charge follows its threshold, so only a capacitor of the same length and temperature will do.
    matches = capacitor and np.isclose(capacitor.run.l, run.l, 0.1, 0) and capacitor.run.temp_c == run.temp_c
    split: Iterable[float] = (
        mobility.split_cv(vgs, amps, *capacitor.inversion, vds=vds, squares=run.squares)
        if capacitor and matches
        else []
    )
    return {
        "mu_fe": transistor.gm_max / (cox * vds * run.squares),
        "mu_eff": _largest(effective),
        "mu_split": _largest(split) if abs(transistor.vbs) < 0.01 else NAN,
        "mu0": mu0,
        "theta_field": theta,
    }


def _largest(values: Iterable[float]) -> float:
    return max(filter(np.isfinite, values), default=NAN)


def _saturation(transistor: Transistor) -> dict[str, float]:
    """At the highest gate voltage."""
    outputs, curve = transistor.outputs(), transistor.saturated
    if not outputs:
        return {"idsat": float(within(curve.vgs.max(initial=0.0), curve.vgs, curve.id)), "vdsat": NAN, "vdsat_ib": NAN}
    top = outputs[-1]
    loci = saturation.substrate_current_loci(*([getattr(c, name) for c in outputs] for name in ("vds", "id", "ib")))
    return {
        "idsat": top.id[top.vds.argmax()],
        "vdsat": saturation.conductance_peak(top.vds, top.id),
        "vdsat_ib": loci[-1],
    }
