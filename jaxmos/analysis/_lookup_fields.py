"""The fields of a gm/Id look-up table (Jespers and Murmann), from one linearisation of the model."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._evaluate import bias_stage
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._network import Source, Terminals
from jaxmos._noise import adjoint_of, weighted
from jaxmos._operating_point import linearise_fully
from jaxmos.numerics import Real, is_zero
from jaxmos.physics.constants import ELEMENTARY_CHARGE

CAPACITANCES = ("cgg", "cgs", "csg", "cgd", "cdg", "cgb", "cdd", "css")
UNITS = {
    "id": "A",
    "vt": "V",
    "vdsat": "V",
    "igd": "A",
    "igs": "A",
    "gm": "S",
    "gmb": "S",
    "gds": "S",
    **dict.fromkeys(CAPACITANCES, "F"),
    **dict.fromkeys(("sth", "sfl", "swhite"), "A²/Hz"),
}
# Ours, and what Verilog-A modules such as PSP and BSIM-CMG call it.
_CHANNEL_THERMAL = ("thermal", "idid", "id")


def fields(model: Model, device: Device, bias: Bias, dtype: np.dtype, quick: bool = False) -> dict[str, Array]:
    """Every field that the model has, with an NMOS's signs for either polarity. Noise is that at 1 Hz."""
    network, volts = bias_stage(model, device, bias, dtype, quick)
    network, volts = network.for_noise(), Terminals(*map(jnp.asarray, volts))
    point, unknowns, slopes = linearise_fully(network, volts)
    found: dict[str, Real] = {"id": model.sign * point.id}
    found |= {name: getattr(point, name) for name in ("gm", "gmb", "gds", *CAPACITANCES)}
    if point.vth is not None and point.vdsat is not None:
        found |= {"vt": model.sign * point.vth, "vdsat": model.sign * point.vdsat}
    sources = network.noise_sources(volts, unknowns)
    found |= {name: _gate_current(sources, name, model.sign) for name in ("igd", "igs")}
    if sources:
        # At 1 Hz no capacitance counts, so the steady slopes carry the sources to the drain.
        adjoint = adjoint_of(slopes, -slopes.terminals.d)
        white, channel, flicker = [], [], []
        for source in sources:
            share = source.density * (source.static.terminals.d + weighted(source.static.residuals, adjoint)) ** 2
            white.append(share if is_zero(source.exponent) else jnp.where(source.exponent == 0, share, 0.0))
            flicker.append(0.0 if is_zero(source.exponent) else share - white[-1])
            channel += white[-1:] * (_transistors_name(source) in _CHANNEL_THERMAL)
        found |= {"sth": sum(channel or white), "sfl": sum(flicker), "swhite": sum(white)}
    return {name: jnp.broadcast_to(value, point.id.shape).astype(dtype) for name, value in found.items()}


def _transistors_name(source: Source) -> str:
    """Without the path to its element in a subcircuit. Empty for a resistor's."""
    *path, name = source.name.split(".")
    return "" if path and path[-1].startswith("r") else name


def _gate_current(sources: tuple[Source, ...], name: str, sign: int) -> Real:
    """The terminals do not tell where the gate's current goes, but its shot noise does: it is 2q·I, along I."""
    own = [(s.density, sign * s.static.terminals.g) for s in sources if _transistors_name(s) == name]
    return sum((density * way * jnp.abs(way) for density, way in own), 0.0) / (2 * ELEMENTARY_CHARGE)
