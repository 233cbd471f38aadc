"""Every transistor subcircuit of SKY130 and GF180 against ngspice, and its slopes against central differences.

`python -m benchmarks.subcircuits [--lib FILE SECTION] [WORD...]` takes those whose names hold one of the words.
NumPy runs the equations, since compiling would take most of the time. The tests check a few compiled too.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np

from benchmarks.paths import ROOT
from jaxmos import JaxmosError

sys.path.insert(0, str(ROOT / "tests"))
from support.foundries import FOUNDRIES, TEMPERATURES, Foundry, size_of, volts_of
from support.subcircuits import bias_of, currents_and_slope_error, excess, their_currents


def compare(foundry: Foundry, name: str, pins: int) -> tuple[float, float]:
    """The worst current's error in units of 1e-4 plus 1 pA, and the worst slope's relative error."""
    model = foundry.load(name)
    (device, words), volts = size_of(model), volts_of(model)
    theirs = their_currents(foundry.text, [(pins, f"{name} {words}")], volts, TEMPERATURES)[0]
    ours, slope_error = currents_and_slope_error(model, device, bias_of(volts, TEMPERATURES))
    return excess(ours, theirs), slope_error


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
                    errors.append(compare(foundry, name, pins))
                    print(f"  {name:60} current {errors[-1][0]:8.2g}  slope {errors[-1][1]:8.2g}", flush=True)
                except (JaxmosError, AssertionError) as error:  # our refusal, or ngspice's
                    errors.append((np.nan, np.nan))
                    print(f"  {name:60} {str(error)[-300:]}", flush=True)
        currents, slopes = np.reshape(errors, (-1, 2)).T
        print(
            f"{title}: of {len(errors)}, {sum(currents <= 1)} equal ngspice and {sum(slopes <= 1e-4)} have right slopes"
        )


if __name__ == "__main__":
    main()
