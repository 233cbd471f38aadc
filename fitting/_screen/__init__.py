"""What is wrong with real measurements: points at compliance, dead devices, and labels that the data contradict."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fitting._read.dataset import Dataset
from fitting._read.runs import Run, runs_of
from fitting._screen.capacitors import without_channel, wrong_areas
from fitting._screen.compliance import at_compliance
from fitting._screen.faults import disagreement, erratic, fatal_fault
from fitting._screen.peers import contradictions, stuck_on


@dataclass(frozen=True)
class Screening:
    """The points to trust, and why the others are not trusted.

    Attributes:
        usable: For each point of the dataset, whether to use it.
        findings: `transistor`, `reason`, and whether all of its currents (or, without any, all its points) are
            `excluded`.
        runs: The runs of kinds `iv` and `cv`, with all their points.
    """

    usable: np.ndarray
    findings: pd.DataFrame
    runs: dict[str, list[Run]] = field(default_factory=dict)


def screen(data: Dataset) -> Screening:
    """Judge each transistor by its own curves, and then the sound ones against each other."""
    judge = _Judge(data)
    for run in runs_of(data, "junction_iv"):
        judge.drop_clamped(run, "vds")
    runs = {kind: runs_of(data, kind) for kind in ("iv", "cv")}
    _judge_currents(judge, runs["iv"])
    _judge_capacitances(judge, runs["cv"])
    return judge.result(runs)


def no_findings() -> pd.DataFrame:
    """The findings of data in which nothing is doubtful."""
    types = {"transistor": object, "reason": object, "excluded": bool}
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in types.items()})


def _judge_currents(judge: "_Judge", runs: list[Run]) -> None:
    alive = []
    for run in runs:
        if fault := fatal_fault(run):
            judge.report(run, fault, drop=True)
        else:
            alive.append(judge.drop_clamped(run, "vgs"))
    steady = judge.keep_steady([run for run in alive if len(run.rows)])
    for peers in _by_condition(steady):
        for test in (stuck_on, contradictions):
            verdicts = test(peers)
            for at, (reason, certain) in verdicts.items():
                judge.report(peers[at], reason, drop=certain)
            peers = [run for at, run in enumerate(peers) if at not in verdicts]
        for run in peers:
            if doubt := disagreement(run):
                judge.report(run, doubt, drop=False)


def _judge_capacitances(judge: "_Judge", runs: list[Run]) -> None:
    for peers in _by_condition(runs):
        verdicts = wrong_areas(peers)
        for at, run in enumerate(peers):
            if at in verdicts:
                judge.report(run, verdicts[at][0], drop=verdicts[at][1])
            else:
                judge.drop_uninverted(run)


def _by_condition(runs: list[Run]) -> list[list[Run]]:
    found: dict[tuple[str, float], list[Run]] = {}
    for run in runs:
        found.setdefault((run.polarity, run.temp_c), []).append(run)
    return list(found.values())


class _Judge:
    def __init__(self, data: Dataset) -> None:
        self.points = data.points
        self.usable = np.ones(len(data), bool)
        self.findings: list[tuple[str, str]] = []
        self.several_temperatures = np.ptp(self.points["temp_c"].to_numpy()) > 2 if len(data) else False

    def report(self, run: Run, reason: str, *, drop: bool) -> None:
        where = f" (at {run.temp_c:g} °C)" if self.several_temperatures else ""
        self.findings.append((run.transistor, f"{reason}{where}."))
        self.usable[run.rows] &= not drop

    def drop_clamped(self, run: Run, drive: str) -> Run:
        """The run without its points at compliance."""
        clamped = at_compliance(run, drive)
        if clamped.any():
            limit = np.median(np.abs(run["id"][clamped]))
            count = f"{clamped.sum()} of its {len(clamped)} points"
            self.report(run, f"{count} are at the instrument's limit of {limit:.3g} A, and are left out", drop=False)
            self.usable[run.rows[clamped]] = False
        return run.take(~clamped)

    def drop_uninverted(self, run: Run) -> None:
        if (beyond := without_channel(run)).any():
            reason = f"It forms no channel, as if it had no source or drain: {beyond.sum()} points in inversion"
            self.report(run, f"{reason} are left out", drop=False)
            self.usable[run.rows[beyond]] = False

    def keep_steady(self, runs: list[Run]) -> list[Run]:
        """Erratic runs are dropped only where most runs are better."""
        reasons = [erratic(run) for run in runs]
        steady = [run for run, reason in zip(runs, reasons, strict=True) if not reason]
        for run, reason in zip(runs, reasons, strict=True):
            if reason:
                self.report(run, reason, drop=2 * len(steady) > len(runs))
        return steady

    def result(self, runs: dict[str, list[Run]]) -> Screening:
        if not self.findings:
            return Screening(self.usable, no_findings(), runs)
        currents = self.points["kind"].isin(("iv", "junction_iv")).to_numpy()
        names = self.points["transistor"]
        telling = currents | ~names.isin(names[currents].unique()).to_numpy()
        left = set(names[self.usable & telling].unique())
        rows = [(name, reason, name not in left) for name, reason in self.findings]
        findings = pd.DataFrame(rows, columns=["transistor", "reason", "excluded"])
        return Screening(self.usable, findings.astype({"excluded": bool}), runs)
