"""The trap equation as a SPICE subcircuit (Dunga et al., figure 6).

The voltage on a capacitor of 1 F stands for each population's filled share, and a source in series with the gate
takes the threshold shift from the gate voltage.
"""

import dataclasses
from collections.abc import Iterator

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos.cards._library import Library
from jaxmos.cards._write import spice_name, spice_text
from jaxmos.effects._effect import Effect
from jaxmos.effects._trap_kinetics import LARGEST_EXPONENT, LEAST_CAPTURE, LEAST_LOSS, Population


def subcircuit_text(traps: Effect, populations: list[Population], device: Device | None, *, empty: bool) -> str:
    """The series source, and with a `device` the whole transistor."""
    if any(np.ndim(value) for value in jax.tree.leaves((populations, device))):
        raise JaxmosError("A subcircuit holds one value of each parameter and size. Pick one from the arrays.")
    name = spice_name(traps.name)
    lines = [
        "* Gate dielectric traps. Connect g to the circuit and gi to the transistor's gate; d and s are only sensed.",
        "* The equation is stiff: simulate with .option method=gear",
        f".subckt {name}_traps g gi d s",
        *_series_source(populations, traps.sign, empty),
        f".ends {name}_traps",
    ]
    return "\n".join(lines if device is None else [*lines, *_transistor(traps.base, name, device)]) + "\n"


def _series_source(populations: list[Population], sign: int, empty: bool) -> Iterator[str]:
    vgs, inner = (f"max(v({g},s),v({g},d))" if sign > 0 else f"max(v(s,{g}),v(d,{g}))" for g in ("g", "gi"))
    for number, traps in enumerate(populations, 1):
        p, node = Population(*map(_number, traps)), f"n{number}"
        vox = f"({inner}-{p.voff})"
        yield f"cfill{number} {node} 0 1"
        yield f"bfill{number} 0 {node} i={p.c1}*max(1+{p.c2}*{vox},{LEAST_CAPTURE})"
        yield f"+ *exp(min(-{p.depth}*(1-{vox}*({p.c3}+{p.c4}*{vox})),{LARGEST_EXPONENT}))"
        yield f"+ *(1-v({node})*max(1+{p.a0}*exp(min(-{vgs}/{p.v0},{LARGEST_EXPONENT}))"
        yield f"+ +{vgs}*({p.a1}+{p.a2}*{vgs}),{LEAST_LOSS}))"
        if empty:
            yield f".ic v({node})=0"
    shift = "+".join(f"{_number(sign * traps.dvth)}*v(n{number})" for number, traps in enumerate(populations, 1))
    yield f"bshift g gi v={shift}"


def _number(value: float) -> str:
    return f"({float(value)!r})" if np.signbit(value) else repr(float(value))


def _transistor(base: Model, name: str, device: Device) -> Iterator[str]:
    if not base.spice_levels:
        raise JaxmosError(f"SPICE has no {base.kind or 'such'} model. Leave out the device, to get the traps alone.")
    if isinstance(base, Library) and base.layout.netlist:
        raise JaxmosError(f"'{base.name}' is a circuit. Leave out the device, to get the traps alone.")
    if isinstance(base, Library):
        base, device = base.card(device), jax.tree.map(np.asarray, base.resolve(device)[1])
    stated = {f.name.rstrip("_"): getattr(device, f.name) for f in dataclasses.fields(device)}
    copies = float(stated.pop("m"))
    sizes = {key: float(value) for key, value in stated.items() if value is not None and (key, value) != ("nf", 1)}
    yield spice_text(base._with_fields(name=f"{name}_card")).rstrip()
    yield f".subckt {name} d g s b " + " ".join(f"{key}={value!r}" for key, value in sizes.items())
    yield f"xtraps g gi d s {name}_traps"
    yield f"mcore d gi s b {name}_card m={copies!r} " + " ".join(f"{key}={{{key}}}" for key in sizes)
    yield f".ends {name}"
