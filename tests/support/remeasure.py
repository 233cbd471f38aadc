"""Measured sweeps repeated in ngspice on a card, and their errors worked out without the product."""

import numpy as np

from support import ngspice


def simulated(card, name, points, *, letter="m", unit=1.0):
    """ngspice's drain current at each point. `card` is the text that defines `name`, whose sizes are in `unit`."""
    current = points["id"] * np.nan
    for (_, temp_c), own in points.groupby(["transistor", "temp_c"]):
        first = own.iloc[0]
        lines = ["remeasure", card, ngspice.TIGHT, f".temp {temp_c}", *(f"v{pin} {pin} 0 0" for pin in "dgsb")]
        lines += [f"{letter}1 d g s b {name} w={first.w / unit:.9g} l={first.l / unit:.9g}", ".control"]
        lines += ["set appendwrite", "save i(vd)"]
        curves = [curve for _, curve in own.groupby("curve")]
        for curve in curves:
            swept = curve["swept"].iloc[0]
            start, stop = curve[swept].iloc[[0, -1]]
            step = (stop - start) / (len(curve) - 1)
            lines += [f"alter v{pin} = {curve[f'v{pin}'].iloc[0]}" for pin in "dgsb"]
            lines += [f"dc {swept} {start} {stop + step / 2} {step}", "wrdata out.txt i(vd)"]
        amps = ngspice.table("\n".join([*lines, ".endc", ".end"]))[:, 1]
        current[np.concatenate([curve.index for curve in curves])] = -first.m * amps
    return current


def median_errors(points, current, floor):
    """The medians, over transistors and temperatures, of the on and log errors as docs/check.md defines them."""
    errors = []
    for _, own in points[(points["vd"] - points["vs"]).abs() >= 0.01].groupby(["transistor", "temp_c"]):
        size, ratio = own["id"].abs(), current[own.index] / own["id"]
        on, seen = ratio[size >= 0.1 * size.max()] - 1, np.maximum(ratio.abs(), floor / 100 / size)[size >= floor]
        errors.append((100 * np.sqrt(np.mean(on**2)), np.sqrt(np.mean(np.log10(seen) ** 2))))
    return np.median(errors, axis=0)
