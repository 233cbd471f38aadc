"""All four terminal currents of a subcircuit, from ngspice and from jaxmos."""

import dataclasses
import re

import jax
import jax.numpy as jnp
import numpy as np

import jaxmos
from jaxmos._network import Terminals
from jaxmos._network.transistor import instantiate
from jaxmos._operating_point import linearise
from jaxmos._runtime import interpreted
from support import ngspice

# A drift resistor that reads its own voltage does not converge in ngspice at a tighter reltol.
OPTIONS = ".option reltol=1e-7 abstol=1e-16 vntol=1e-10 gmin=1e-18 itl1=1000"


def deck(library, instances, volts, temperatures, analysis="op"):
    """Each instance, given as its count of pins and the rest of its line, at each row of vd, vg, vs and vb."""
    lines, probes = ["subcircuits", library, OPTIONS], []
    for k, ((count, line), row) in enumerate((instance, row) for instance in instances for row in volts):
        lines += [f"v{pin}{k} {pin}{k} 0 {value:.12g}" for pin, value in zip("dgsb", row, strict=True)]
        lines.append(f"x{k} {' '.join(f'{pin}{k}' for pin in 'dgsbbbb'[:count])} {line}")
        probes.append(" ".join(f"i(v{pin}{k})" for pin in "dgsb"))
    control = [".control", "set appendwrite"]
    for temperature in temperatures:
        # Without a reset, ngspice 39 applies a diode's m again at each analysis.
        control += ["reset"] * bool(re.search(r"^d", library, re.MULTILINE))
        control += [f"option temp={temperature}", analysis, *(f"wrdata out.txt {probe}" for probe in probes)]
    return "\n".join([*lines, *control, ".endc", ".end"])


def their_currents(library, instances, volts, temperatures=(27,), record=False):
    """The axes are instance, temperature, bias and terminal."""
    table = ngspice.table(deck(library, instances, volts, temperatures), record=record)
    assert len(table) == len(temperatures) * len(instances) * len(volts), "ngspice did not converge"
    return -table[:, 1::2].reshape(len(temperatures), len(instances), len(volts), 4).swapaxes(0, 1)


def terminal_currents(model, device, bias):
    volts = Terminals(*jnp.broadcast_arrays(bias.vd, bias.vg, bias.vs, bias.vb, bias.temp_c)[:4])
    return jnp.stack(jnp.broadcast_arrays(*instantiate(model, device, bias.temp_c).currents(volts), volts.d)[:4], -1)


def bias_of(volts, temperatures=(27,)):
    vd, vg, vs, vb = np.array(volts, float).T
    return jaxmos.Bias(vg=vg, vd=vd, vs=vs, vb=vb, temp_c=np.array(temperatures, float)[:, None])


our_currents = interpreted(terminal_currents)
"""The same equations run by NumPy, so that many circuits need no compiling."""


def excess(ours, theirs):
    """The worst error, in units of 1e-4 plus 1 pA."""
    return np.max(np.abs(ours - theirs) / (1e-4 * np.abs(theirs) + 1e-12))


# What a slope is taken by, and the step of its central difference. Those of sizes are relative.
# BSIM's body bias bends sharply at Vbs = 0, where a step of 1e-5 puts the difference itself 1e-4 out.
STEPS = {"vd": 1e-5, "vg": 1e-5, "vb": 2e-6, "temp_c": 1e-3, "w": 1e-5, "l": 1e-5, "vth0": 1e-5}


@interpreted
def _with_slopes(model, device, bias):
    """The first two axes are the variable, and its step: none, up and down. One trace gives all."""
    steps = np.diag(list(STEPS.values()))[:, :, None, None, None] * np.ones((3, 1, 1))

    def currents(moves):
        by = dict(zip(STEPS, moves, strict=True))
        sized = dataclasses.replace(device, **{name: getattr(device, name) * (1 + by[name]) for name in "wl"})
        biased = dataclasses.replace(bias, **{name: getattr(bias, name) + by[name] for name in list(STEPS)[:4]})
        return terminal_currents(model.shifted(vth0=by["vth0"]), sized, biased)

    return jax.jvp(currents, (steps * np.array([0, 1, -1])[:, None, None],), (steps,))


def currents_and_slope_error(model, device, bias):
    """The currents, and the worst relative error of a drain current's slope against central differences."""
    currents, slopes = _with_slopes(model, device, bias)
    differences, slopes = (currents[:, 1, ..., 0] - currents[:, 2, ..., 0]) / 2, slopes[:, 0, ..., 0]
    # Rounding leaves a difference uncertain by about 1e-11 of the current, which is 1e-4 of this floor.
    floor = 1e-7 * np.abs(currents[0, 0]).max(axis=-1) + 1e-18
    return currents[0, 0], np.max(np.abs(slopes - differences) / (np.abs(differences) + floor))


@interpreted
def our_capacitances(model, device, bias):
    volts = Terminals(*jnp.broadcast_arrays(bias.vd, bias.vg, bias.vs, bias.vb, bias.temp_c)[:4])
    return linearise(instantiate(model, device, bias.temp_c), volts).c


def their_capacitances(library, instance, volts, record=False):
    """Im(Y)/ω at 10 kHz. The axes are bias, the terminal that is read, and the one that is driven."""
    text = deck(library, [instance], np.repeat(volts, 4, axis=0), (27,), "ac lin 1 10k 10k")
    for k in range(4 * len(volts)):
        text = re.sub(rf"^v{'dgsb'[k % 4]}{k} .*", r"\g<0> ac 1", text, flags=re.MULTILINE)
    return -ngspice.table(text, record=record)[:, 2::3].reshape(-1, 4, 4).swapaxes(1, 2) / (2e4 * np.pi)
