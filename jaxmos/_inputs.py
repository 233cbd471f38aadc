"""What a model is evaluated at: a device's size and layout, and its bias."""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos.numerics import Real

ZERO_CELSIUS = 273.15


def is_placed(value: Any) -> bool:
    """Whether this array lies anywhere but on the first CPU alone, so that its results must stay there too."""
    if not isinstance(value, jax.Array) or isinstance(value, jax.core.Tracer):
        return False
    return value.devices() != {jax.local_devices()[0]} or jax.default_backend() != "cpu"


def as_real(name: str, value: Any) -> Real:
    """The value in float64, or an error that names `name` if it is not finite. It stays on its device."""
    if type(value) is float and math.isfinite(value):
        return np.asarray(value)
    if isinstance(value, jax.core.Tracer):
        return value if value.dtype == np.float64 else value.astype(float)
    if isinstance(value, list | tuple) and any(isinstance(item, jax.core.Tracer) for item in jax.tree.leaves(value)):
        return jax.numpy.asarray(value, float)
    try:
        if value is None or isinstance(value, str) or np.iscomplexobj(value):
            raise TypeError
        numbers = value.astype(float) if is_placed(value) else np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise JaxmosError(f"{name}={value!r} is not a real number or an array of them.") from None
    _require(name, numbers, np.isfinite, "be finite")
    return numbers


def _require(name: str, value: Any, holds: Callable[[Any], Any], rule: str) -> None:
    if is_placed(value) and value.is_fully_addressable:
        value = np.asarray(value)
    if not isinstance(value, np.ndarray) or (value.ndim == 0 and holds(float(value))):
        return
    if not (good := holds(value)).all():
        raise JaxmosError(f"{name}={value[~good].flat[0]:g} is not possible: it must {rule}.")


class Device(eqx.Module):
    """One transistor's size and layout, in SI units. Every number may be an array.

    A layout value left at None is the model's to choose, as when a netlist omits it.

    Attributes:
        w, l: Drawn width (of all fingers together) and length, in metres.
        nf, m: Number of fingers, and of copies in parallel.
        ad, as_, pd, ps: Drain and source junction areas (m²) and perimeters (m).
        nrd, nrs: Squares of drain and source diffusion.
        sa, sb, sd: Distances from the gate to the two edges of the active area, and between fingers (m).
        sca, scb, scc, sc: Well-proximity integrals, and the distance to the well's edge (m).
        delvto: Shift of this instance's threshold voltage (V).
        mulu0: Factor on this instance's mobility.

    Raises:
        JaxmosError: If a value is not finite or has an impossible sign, or if `l` is too large to be in metres.

    Examples:
        >>> import jaxmos
        >>> jaxmos.Device(w=2e-6, l=[0.15e-6, 0.5e-6, 1e-6], nf=4).l.shape
        (3,)
    """

    w: Real
    l: Real
    nf: Real = 1.0
    m: Real = 1.0
    ad: Real | None = None
    as_: Real | None = None
    pd: Real | None = None
    ps: Real | None = None
    nrd: Real | None = None
    nrs: Real | None = None
    sa: Real | None = None
    sb: Real | None = None
    sd: Real | None = None
    sca: Real | None = None
    scb: Real | None = None
    scc: Real | None = None
    sc: Real | None = None
    delvto: Real | None = None
    mulu0: Real | None = None

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            value, is_size = getattr(self, name), name in ("w", "l", "nf", "m")
            if value is None and not is_size:
                continue
            value = as_real(name, value)
            setattr(self, name, value)
            if is_size:
                _require(name, value, lambda x: x > 0, "be greater than zero")
            elif name != "delvto":
                _require(name, value, lambda x: x >= 0, "not be negative")
        _require("l", self.l, lambda x: x < 0.01, "be in metres, such as 0.15e-6")


LAYOUT = tuple(name for name, field in Device.__dataclass_fields__.items() if field.default is None)
"""The optional fields of a `Device`."""


class Bias(eqx.Module):
    """Terminal voltages and the temperature. Every number may be an array, and they broadcast together.

    Attributes:
        vg, vd, vs, vb: The gate, drain, source and body voltages against ground (V). A PMOS whose source is at
            zero conducts at negative `vg` and `vd`.
        temp_c: The temperature (°C).

    Raises:
        JaxmosError: If a value is not finite, or the temperature is not above absolute zero.

    Examples:
        Two transfer curves, of 91 points each:

        >>> import numpy as np
        >>> import jaxmos
        >>> bias = jaxmos.Bias(vg=np.linspace(0, 1.8, 91)[:, None], vd=[0.05, 1.8])
        >>> np.broadcast_shapes(bias.vg.shape, bias.vd.shape)
        (91, 2)
    """

    vg: Real
    vd: Real
    vs: Real = 0.0
    vb: Real = 0.0
    temp_c: Real = 27.0

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            setattr(self, name, as_real(name, getattr(self, name)))
        _require("temp_c", self.temp_c, lambda x: x > -ZERO_CELSIUS, "be above absolute zero, -273.15 °C")
