"""What the commands print about a fit or a check."""

import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitting._cli.reading_options import printable

if TYPE_CHECKING:
    from fitting._assess.findings import Findings

_FAULTS_OF_A_CHECK = 3
_COLUMNS = {
    "on": ("on (%)", 2),
    "log": ("log", 4),
    "vth": ("vth (mV)", 1),
    "swing": ("swing (%)", 1),
    "gds": ("gds (%)", 1),
    "gain": ("gain (%)", 1),
}


def print_result(result: "Findings", paths: Sequence[Path]) -> None:
    """The errors, the verdict and the files on standard output, and whatever calls for care on standard error."""
    for line in _cautions(result):
        print(printable(line), file=sys.stderr)
    for line in (*_errors(result), *_correction(result), *_parameters(result), *_verdict(result)):
        print(printable(line))
    if paths:
        print("wrote", printable(", ".join(map(str, paths))))


def _errors(result: "Findings") -> Iterator[str]:
    errors = result.errors
    width = max([10, *map(len, errors["transistor"])])
    if len(errors):
        headings = "".join(f" {heading:>9}" for heading, _ in _COLUMNS.values())
        yield f"{'transistor':{width}} {'W (um)':>8} {'L (um)':>8} {'T (C)':>6}{headings}"
    for row in errors.to_dict("records"):
        size = f"{row['transistor']:{width}} {row['w'] * 1e6:8.4g} {row['l'] * 1e6:8.4g} {row['temp_c']:6.4g}"
        status = "" if row["status"] in ("fitted", "checked") else f"  {row['status']}"
        yield size + "".join(f" {_figure(name, row[name]):>9}" for name in _COLUMNS) + status
    for status, count, on, log in result.summary.itertuples():
        yield f"median of {count} {status}: on {on:.2f} %, log {log:.4f} decades above {result.floor:g} A"
        if status != "excluded":
            scores = result.scores(status)
            yield "  and " + _listed(scores["median"][2:])
            if count > 1:
                yield "  90th percentile: " + _listed(scores["p90"])
    if len(errors) > 1 and (worst := result.verdict.worst):
        size = f"W/L = {worst['w'] * 1e6:.4g}/{worst['l'] * 1e6:.4g} um at {worst['temp_c']:.4g} C"
        yield f"worst size: {worst['transistor']}, {size}: {_listed({worst['error']: worst[worst['error']]})}"
    # The slopes have their own figures above, and a second "gds" would only confuse.
    others = result.target_errors[result.target_errors["target"] != "gds"]
    if len(medians := others.groupby("target", sort=False)["rms"].median()):
        yield "median RMS error of " + ", ".join(f"{target} {rms:.3g} %" for target, rms in medians.items())


def _correction(result: "Findings") -> Iterator[str]:
    if plain := result.plain:
        size = (
            "correction: typically {typical:.2g} % of a current; its factor lies between {lowest:.3g} and {highest:.3g}"
        )
        yield size.format(**result.correction)
        for status in plain.summary.index.drop("excluded", errors="ignore"):
            yield f"  without it, {status}: {_listed(plain.scores(status)['median'])}"


def _figure(name: str, value: float) -> str:
    if math.isfinite(value):
        return f"{value:.{_COLUMNS[name][1]}f}"
    return "none" if math.isinf(value) or name in ("on", "log") else "-"


def _listed(figures: Any) -> str:
    from fitting._assess.verdict import UNITS

    return ", ".join(
        f"{name} {_figure(name, value)}{f' {UNITS[name]}' * math.isfinite(value)}" for name, value in figures.items()
    )


def _parameters(result: "Findings") -> Iterator[str]:
    from fitting._assess.findings import DETERMINED, FROZEN, NOT_DETERMINED, ON_BOUND

    flags = result.flags
    names = {flag: list(flags.index[flags == flag]) for flag in (DETERMINED, NOT_DETERMINED, ON_BOUND, FROZEN)}
    if len(flags):
        counts = ", ".join(f"{len(own)} {flag}" for flag, own in names.items() if flag != DETERMINED)
        yield f"{len(flags)} parameters fitted: {len(names.pop(DETERMINED))} determined by the data, {counts}"
    yield from (f"  {flag}: {', '.join(own)}" for flag, own in names.items() if own)
    if result.pelgrom:
        yield "mismatch of a pair, estimated: vth {vth:.2g} mV um, beta {beta:.2g} % um".format(**result.pelgrom)
    if result.guessed:
        yield f"guessed, since the data do not tell: {', '.join(result.guesses)}"


def _verdict(result: "Findings") -> Iterator[str]:
    if result.errors.empty and len(result.stages):
        yield "soundness: not checked, since the data hold no transistor's drain current"
        return
    counts = result.soundness["check"].value_counts(sort=False)
    yield "soundness: " + ("every check passed" if result.sound else f"{len(result.soundness)} checks FAILED")
    yield from (f"  {check}: at {count} of the probes" for check, count in counts.items())
    verdict = result.verdict
    yield f"verdict: {verdict.outcome if result.passed else verdict.outcome.upper()}"
    yield from (f"  {reason}" for reason in verdict.reasons)


def _cautions(result: "Findings") -> Iterator[str]:
    for row in result.screening.itertuples():
        yield f"{'excluded' if row.excluded else 'screening'}: {row.transistor}: {row.reason}"
    for note in result.notes:
        yield f"note: {note}"
    for row in result.soundness.groupby("check", sort=False).head(_FAULTS_OF_A_CHECK).itertuples():
        where = f" at w={row.w:.3g}, l={row.l:.3g}, {row.temp_c:g} C" if row.w == row.w else ""
        yield f"unsound: {row.check}{where}: {row.detail}"
