"""A ring oscillator and a common-source stage in ngspice 46, with written modules `nch` and `pch`."""

import re
from typing import NamedTuple

import numpy as np

import jaxmos
from jaxmos._runtime import interpreted
from jaxmos._veriloga.write import module_name
from support import osdi

STAGES = 5


class Ring(NamedTuple):
    """The period and the last cycle's extremes, and what the transient cost."""

    period: float
    low: float
    high: float
    seconds: float
    iterations: int


def written(folder, **models):
    """The cards for these models by name, and their modules' files."""
    for name, model in models.items():
        jaxmos.save(model, folder / f"{name}.va")
    cards = "".join(f".model {name} {module_name(model)}\n" for name, model in models.items())
    return cards, [folder / f"{name}.va" for name in models]


def ring(cards, sources, supply, length, duration, load=0.0, steps=2000):
    """Five inverters from a cold start, with ngspice's default tolerances. W is 2 µm, and twice that for the PMOS."""
    lines = [f"vdd vdd 0 {supply}", ".ic v(x0)=0"]
    for k in range(STAGES):
        ends = f"x{(k + 1) % STAGES} x{k}"
        lines += [f"nn{k} {ends} 0 0 nch w=2u l={length}", f"np{k} {ends} vdd vdd pch w=4u l={length}"]
        lines.append(f"c{k} x{k} 0 {load}")
    commands = f"tran {duration / steps} {duration}\nwrdata out.txt v(x0)\nrusage all"
    numbers, printed = osdi.run(cards + "\n".join(lines), commands, sources)
    assert numbers is not None and numbers[-2] > 0.999 * duration, printed
    time, volts = numbers.reshape(-1, 2).T
    rising = np.flatnonzero((volts[:-1] < supply / 2) & (volts[1:] >= supply / 2))
    assert len(rising) > 3, "The ring does not oscillate."
    first, last = (np.interp(supply / 2, volts[k : k + 2], time[k : k + 2]) for k in rising[[1, -1]])
    cycle = volts[rising[-2] : rising[-1]]
    seconds, iterations = (
        re.search(rf"Transient {name} = (\S+)", printed)[1] for name in ("analysis time", "iterations")
    )
    return Ring((last - first) / (len(rising) - 2), cycle.min(), cycle.max(), float(seconds), int(iterations))


def common_source(cards, sources, supply, nch, pch, length, amps):
    """The gain of an NMOS with a PMOS current source as its load: in ngspice, and as jaxmos predicts it.

    jaxmos alone chooses the two gate voltages, so that `amps` flow with the output at half the supply.
    """
    device, slopes, gates = jaxmos.Device(w=5e-6, l=length), [], []
    for model in (nch, pch):
        drive = np.linspace(0.0, supply, 65)
        for _ in range(4):  # Each pass narrows the sweep to one step of the last.
            point = POINT(model, device, jaxmos.Bias(vg=model.sign * drive, vd=model.sign * supply / 2))
            k = np.searchsorted(model.sign * np.asarray(point.id), amps)
            gate, drive = drive[k], np.linspace(drive[k - 1], drive[k], 65)
        gates.append(gate)
        slopes.append((float(point.gm[k]), float(point.gds[k])))
    circuit = f"""{cards}vdd vdd 0 {supply}
vin in 0 {gates[0]:.12g} ac 1
vbias vdd bias {gates[1]:.12g}
n1 out in 0 0 nch w=5u l={length}
n2 out bias vdd vdd pch w=5u l={length}
{osdi.OPTIONS}"""
    numbers, printed = osdi.run(circuit, "ac lin 1 10 10\nwrdata out.txt real(v(out))", sources)
    assert numbers is not None, printed
    return numbers[1], -slopes[0][0] / (slopes[0][1] + slopes[1][1])


POINT = interpreted(jaxmos.operating_point)  # A few hundred points do not repay compiling.
