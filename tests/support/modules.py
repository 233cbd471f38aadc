"""Verilog-A modules from text, random cards for published ones, and how far they lie from OpenVAF's."""

import functools
import re
from typing import NamedTuple

import jax
import numpy as np

import jaxmos
from jaxmos._evaluate import _drain_current, _operating_point
from jaxmos._runtime import interpreted
from jaxmos._veriloga import module_from, read_modules
from support import osdi
from support.paths import DATA

IHP, ASAP7 = DATA / "cards/ihp-sg13g2/cornerMOSlv.lib", DATA / "cards/asap7/7nm_TT_160803.pm"
_FIXED = ("level", "version", "m", "mult", "temp", "tnom")  # some defaults stand for "not given"


def from_text(text, name="m"):
    return module_from({"module": name, "main": "m.va", "files": {"m.va": text}})


@functools.cache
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


def simulated(source, model, sizes, volts, temp_c, frequency=osdi.FREQUENCY):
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
    return osdi.operating_points(source, "\n".join(cards), lines, volts, temp_c, frequency=frequency)


def evaluated(model, sizes, volts, temp_c, compiled=True):
    """The operating points. Without `compiled`, NumPy runs the traced program, which is quicker for a few points."""
    vd, vg, vs, vb = np.transpose(volts)
    arguments = model, jaxmos.Device(**sizes), jaxmos.Bias(vg, vd, vs, vb, np.full(len(vd), temp_c))
    if compiled:
        return jaxmos.operating_point(*arguments)
    point = _quick_point(*arguments)
    return point if np.isfinite(point.id).all() else _full_point(*arguments)


_quick_point, _full_point = (
    interpreted(functools.partial(_operating_point, dtype=np.dtype(float), quick=quick)) for quick in (True, False)
)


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


def ihp(name, section="mos_tt"):
    return jaxmos.load(IHP, name, section, veriloga=osdi.SOURCES["psp"])


def ihp_distances(model, text, rng, temp_c, compiled):
    """For one of IHP's subcircuits, which ngspice reads from `text`, at random sizes and biases."""
    sizes = dict(w=np.round(rng.uniform(0.15, 10, 12), 2) * 1e-6, l=np.round(10 ** rng.uniform(-0.88, 1, 12), 2) * 1e-6)
    lines = [f"x{{}} {{}} {model.name} w={w:.6g} l={l:.6g}" for w, l in zip(sizes["w"], sizes["l"], strict=True)]
    volts = random_volts(rng, 12, 1.2, model.sign)
    oracle = osdi.operating_points(osdi.SOURCES["psp"], text, lines, volts, temp_c)
    return distances(evaluated(model, sizes, volts, temp_c, compiled), oracle)


def asap7_distances(model, rng, temp_c, compiled):
    """For one of ASAP7's cards. ngspice gets the card's own text, with only its first line made a module's."""
    (text,) = re.findall(rf"(?ms)^\.model {model.name} .*?\n(.*?)(?=^\.model|\Z)", ASAP7.read_text())
    known = [f"{n}={v}" for n, v in re.findall(r"(\w+)\s*=\s*(\S+)", text) if published("bsimcmg").canonical_name(n)]
    card = f".model card bsimcmg_va type={model.sign} {' '.join(known)}"
    lengths, fins = rng.uniform(18e-9, 60e-9, 12), rng.integers(1, 6, 12).astype(float)
    lines = [f"n{{}} {{}} card l={l} nfin={nfin}" for l, nfin in zip(lengths, fins, strict=True)]
    volts = random_volts(rng, 12, 0.7, model.sign)
    oracle = osdi.operating_points(osdi.SOURCES["bsimcmg"], card, lines, volts, temp_c)
    return distances(evaluated(model.replace(nfin=fins), dict(w=1e-7, l=lengths), volts, temp_c, compiled), oracle)


class Gradients(NamedTuple):
    """Counts of parameters, and the worst relative errors over the pairs of a parameter and a bias."""

    parameters: int
    not_finite: int
    compared: int
    kinked: int
    between_modes: float
    from_differences: float


def check_gradients(model, device, volts):
    """The drain current's gradient by every real parameter, in both modes and by differences, on NumPy."""
    names, bias = list(model.declared()), jaxmos.Bias(*np.transpose(volts)[[1, 0, 2, 3]])
    values = np.array([float(model.params[name]) for name in names])[:, None] * np.ones(len(volts))

    def current(rows):
        return _drain_current(model.replace(**dict(zip(names, rows, strict=True))), device, bias, np.dtype(float))

    # Each bias has its own copy of the parameters, so one reverse pass gives all of their gradients.
    reverse = np.array(interpreted(jax.grad(lambda rows: current(rows).sum()))(list(values)))
    along = interpreted(lambda rows, steps: jax.jvp(current, (rows,), (steps,)))
    each = np.eye(len(names))[:, :, None] * np.ones(len(volts))
    here, forward = along(list(values[:, None] + 0 * each), list(each))
    # A step that moves the current by 1e-5, but a parameter by no more than a thousandth.
    with np.errstate(all="ignore"):
        step = np.fmin(1e-5 * np.abs(here / forward), np.where(values, 1e-3 * np.abs(values), 1e-3))
    up, down = (along(list(values[:, None] + sign * step * each), list(each))[0] - here for sign in (1, -1))
    seen = np.maximum(np.abs(up), np.abs(down)) > 1e-8 * np.abs(here)  # above the solver's tolerance
    smooth = seen & (np.abs(up + down) < 2e-3 * np.abs(up - down))
    return Gradients(
        len(names),
        int((~np.isfinite(forward + reverse)).any(axis=1).sum()),
        int(smooth.any(axis=1).sum()),
        int((seen & ~smooth).any(axis=1).sum()),
        np.max(np.abs(reverse[seen & (forward != 0)] / forward[seen & (forward != 0)] - 1)),
        np.max(np.abs(forward[smooth] * 2 * step[smooth] / (up - down)[smooth] - 1)),
    )
