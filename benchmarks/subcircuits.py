"""Every transistor subcircuit of SKY130 and GF180 against ngspice, and its slopes against central differences.

`python -m benchmarks.subcircuits [--lib FILE SECTION] [WORD...]` takes those whose names hold one of the words.
NumPy runs the equations, since compiling would take most of the time. The tests check a few compiled too.
"""

import argparse
import contextlib
import sys
import warnings
from pathlib import Path

import numpy as np

from benchmarks.paths import ROOT
from jaxmos import JaxmosError

sys.path.insert(0, str(ROOT / "tests"))
from support.foundries import FOUNDRIES, TEMPERATURES, Foundry, size_of, volts_of
from support.subcircuits import bias_of, currents_and_slope_error, excess, their_currents


def simulated(foundry: Foundry, instance: tuple[int, str], volts: np.ndarray) -> np.ndarray:
    """ngspice's currents. Where one circuit of all the biases does not converge, each is tried alone, or else is NaN."""
    with contextlib.suppress(AssertionError):
        return their_currents(foundry.text, [instance], volts, TEMPERATURES)[0]
    currents = np.full((len(TEMPERATURES), len(volts), 4), np.nan)
    for row, column in np.ndindex(currents.shape[:2]):
        with contextlib.suppress(AssertionError):
            currents[row, column] = their_currents(
                foundry.text, [instance], volts[[column]], [TEMPERATURES[row]]
            ).ravel()
    return currents


def compare(foundry: Foundry, name: str, pins: int) -> tuple[float, float, int]:
    """The worst current's error in units of 1e-4 plus 1 pA, the worst slope's, and the points that ngspice missed."""
    model = foundry.load(name)
    (device, words), volts = size_of(model), volts_of(model)
    theirs = simulated(foundry, (pins, f"{name} {words}"), volts)
    ours, slope_error = currents_and_slope_error(model, device, bias_of(volts, TEMPERATURES))
    solved = np.isfinite(theirs[..., 0])
    return excess(ours[solved], theirs[solved]) if solved.any() else np.nan, slope_error, int((~solved).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lib", nargs=2, metavar=("FILE", "SECTION"), help="another library, such as all of SKY130")
    parser.add_argument("words", nargs="*", default=[""])
    arguments = parser.parse_args()
    other = arguments.lib and {arguments.lib[0]: Foundry([Path(arguments.lib[0]).resolve()], arguments.lib[1])}
    warnings.simplefilter("ignore")
    for title, foundry in (other or FOUNDRIES).items():
        errors = []
        for name, pins in foundry.pin_counts().items():
            if any(word in name for word in arguments.words):
                try:
                    current, slope, missed = compare(foundry, name, pins)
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
