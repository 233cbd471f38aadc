"""Every transistor subcircuit of SKY130 and GF180 against ngspice, and its slopes against central differences.

`python -m benchmarks.subcircuits [--lib FILE SECTION] [WORD...]` takes those whose names hold one of the words.
NumPy runs the equations, since compiling would take most of the time. The tests check a few compiled too.
"""

import argparse
import contextlib
import re
import sys
import warnings
from pathlib import Path

import numpy as np

from benchmarks.paths import ROOT
from jaxmos import JaxmosError
from jaxmos.cards._sources import library_statements

sys.path.insert(0, str(ROOT / "tests"))
from support.foundries import FOUNDRIES, TEMPERATURES, Foundry, size_of, volts_of
from support.subcircuits import bias_of, currents_and_slope_error, excess, their_currents


def definitions(foundry: Foundry) -> list[tuple[set[str], str]]:
    """Each subcircuit, model, `.param` line and option at the top of a library: the names it defines, and its text."""
    found: list[tuple[set[str], str]] = []
    depth = 0
    for statement in library_statements(foundry.paths, foundry.section):
        text = statement.written.rstrip()
        if depth:
            found[-1] = found[-1][0], f"{found[-1][1]}\n{text}"
        elif statement.keyword in (".subckt", ".model"):
            found.append(({statement.word(1).lower().partition(".")[0]}, text))
        elif statement.keyword.startswith("."):
            found.append((set(re.findall(r"(\w+)\s*=", text.lower()) if statement.keyword == ".param" else ()), text))
        depth += (statement.keyword == ".subckt") - (statement.keyword == ".ends")
    return found + [({name}, f".param {name}={value}") for name, value in (foundry.nominal or {}).items()]


def pruned(library: list[tuple[set[str], str]], name: str) -> str:
    """The library without what this subcircuit never mentions, since ngspice takes seconds to read all of SKY130."""
    kept: list[str] = []
    words = {name}
    while len(more := [text for names, text in library if names & words or not names]) > len(kept):
        kept = more
        words |= set(re.findall(r"\w+", "\n".join(kept).lower()))
    return "\n".join(kept)


def simulated(library: str, instance: tuple[int, str], volts: np.ndarray) -> np.ndarray:
    """ngspice's currents. If one circuit of all the biases does not converge, each is tried alone, or is NaN."""
    with contextlib.suppress(AssertionError):
        return their_currents(library, [instance], volts, TEMPERATURES)[0]
    currents = np.full((len(TEMPERATURES), len(volts), 4), np.nan)
    for row, column in np.ndindex(currents.shape[:2]):
        with contextlib.suppress(AssertionError):
            currents[row, column] = their_currents(library, [instance], volts[[column]], [TEMPERATURES[row]]).ravel()
    return currents


def compare(foundry: Foundry, library: str, name: str, pins: int) -> tuple[float, float, int]:
    """The worst current's error in units of 1e-4 plus 1 pA, the worst slope's, and the points that ngspice missed.

    It missed a point if it did not converge, or if it differs from ours by no more than its own four currents fail
    to add up to zero. That is rounding across a tiny resistance, such as a gate's that carries no current.
    """
    model = foundry.load(name)
    (device, words), volts = size_of(model), volts_of(model)
    theirs = simulated(library, (pins, f"{name} {words}"), volts)
    ours, slope_error = currents_and_slope_error(model, device, bias_of(volts, TEMPERATURES))
    beyond = np.abs(ours - theirs) - (1e-4 * np.abs(theirs) + 1e-12)
    is_rounding = (beyond.max(axis=-1) > 0) & (beyond.max(axis=-1) <= np.abs(theirs.sum(axis=-1)))
    solved = np.isfinite(theirs[..., 0]) & ~is_rounding
    return excess(ours[solved], theirs[solved]) if solved.any() else np.nan, slope_error, int((~solved).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lib", nargs=2, metavar=("FILE", "SECTION"), help="another library, such as all of SKY130")
    parser.add_argument("words", nargs="*", default=[""])
    arguments = parser.parse_args()
    other = arguments.lib and {arguments.lib[0]: Foundry([Path(arguments.lib[0]).resolve()], arguments.lib[1])}
    warnings.simplefilter("ignore")
    for title, foundry in (other or FOUNDRIES).items():
        errors, library = [], definitions(foundry)
        for name, pins in foundry.pin_counts().items():
            if any(word in name for word in arguments.words):
                try:
                    current, slope, missed = compare(foundry, pruned(library, name), name, pins)
                    found = f"current {current:8.2g}  slope {slope:8.2g}" + f"  ngspice missed {missed}" * (missed > 0)
                except JaxmosError as error:
                    current, slope, found = np.nan, np.nan, str(error)
                errors.append((current, slope))
                print(f"  {name:60} {found}", flush=True)
        currents, slopes = np.reshape(errors, (-1, 2)).T
        print(
            f"{title}: of {len(errors)}, {sum(currents <= 1)} equal ngspice and {sum(slopes <= 1e-4)} have right slopes"
        )


if __name__ == "__main__":
    main()
