"""Verilog-A modules from text, random cards for published ones, and how far they lie from OpenVAF's."""

import numpy as np

import jaxmos
from jaxmos._veriloga import module_from, read_modules
from support import osdi

_FIXED = ("level", "version", "m", "mult", "temp", "tnom")  # some defaults stand for "not given"


def from_text(text, name="m"):
    return module_from({"module": name, "main": "m.va", "files": {"m.va": text}})


def published(name):
    (cls,) = read_modules(osdi.SOURCES[name]).values()
    return cls


def perturbed(cls, rng, spread=0.05):
    """Every real parameter whose default is a number other than zero, moved at random within its range."""
    values = {}
    for p in cls.parameters:
        if not callable(p.default) and p.default != 0 and p.name not in _FIXED:
            values[p.name] = float(np.clip(p.default * (1 + spread * rng.uniform(-1, 1)), *(p.bounds or (None, None))))
    return values


def random_volts(rng, count, supply=1.0, sign=1):
    """Rows of (vd, vg, vs, vb), with either end as the source, and a body that is seldom forward biased."""
    return sign * supply * rng.uniform([0, -0.2, 0, -0.5], [1, 1.2, 0.4, 0.1], (count, 4))


def simulated(source, model, sizes, volts, temp_c):
    """OpenVAF's results for a module's model. `sizes` holds an array for each of the Device's fields."""
    values = {name: np.asarray(value).item() for name, value in (model.given | dict(model.given_switches)).items()}
    cards, lines = [], []
    for k in range(len(volts)):
        own = values | {name: size[k] for name, size in sizes.items() if name in model.interface.declarations}
        on_card = " ".join(f"{n}={v}" for n, v in own.items() if n not in model.instance_parameters)
        on_line = " ".join(f"{n}={v}" for n, v in own.items() if n in model.instance_parameters)
        nodes = " ".join(f"{{1[{'dgsb'.index(terminal)}]}}" for terminal in model.terminals if terminal)
        cards.append(f".model card{k} {model.kind} {on_card}")
        lines.append(f"n{{0}} {nodes} card{k} {on_line}" + (f" m={sizes['m'][k]}" if "m" in sizes else ""))
    return osdi.operating_points(source, "\n".join(cards), lines, volts, temp_c)


def evaluated(model, sizes, volts, temp_c):
    vd, vg, vs, vb = np.transpose(volts)
    return jaxmos.operating_point(model, jaxmos.Device(**sizes), jaxmos.Bias(vg, vd, vs, vb, temp_c))


def distances(point, oracle):
    """The worst errors in current, conductance and capacitance, each as a share of its tolerance.

    Currents may be off by 1e-4 and 1 pA. Slopes may be off by 1e-3, and by what rounding leaves in the simulator:
    1 pS, and a millionth of the point's largest capacitance.
    """
    i = np.stack([point.id, point.ig, point.is_, point.ib], axis=-1)
    g, wanted_g = np.stack([point.gds, point.gm, point.gmb], axis=-1), oracle.g[:, 0, [0, 1, 3]]
    floor = 1e-6 * np.abs(oracle.c).max(axis=(1, 2), keepdims=True) + 1e-30
    return (
        np.max(np.abs(i - oracle.i) / (1e-4 * np.abs(oracle.i) + 1e-12)),
        np.max(np.abs(g - wanted_g) / (1e-3 * np.abs(wanted_g) + 1e-12)),
        np.max(np.abs(np.asarray(point.c) - oracle.c) / (1e-3 * np.abs(oracle.c) + floor)),
    )
