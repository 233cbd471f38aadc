"""What an analysis can ask for by name: the operating point's fields, and figures of merit."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._errors import ConvergenceError, JaxmosError, nearest_hint
from jaxmos._evaluate import drain_current, operating_point
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._runtime import dispatch
from jaxmos._runtime.in_numpy import interpreted
from jaxmos._runtime.jit import is_tracing
from jaxmos.analysis._crossing import first_crossing, log_miss
from jaxmos.analysis._points import POINT_UNITS, quantity, shape_of
from jaxmos.numerics import Real

Function = Callable[[Model, Device, Bias], Any]
Output = str | Function

GATE_RANGE = 8.0
"""Gate voltages are sought within this many volts of the source."""

_FIGURE_UNITS = {"vth": "V", "ion": "A", "ioff": "A", "swing": "V/decade", "dibl": "V/V"}
_UNITS = POINT_UNITS | _FIGURE_UNITS | {"gm_id": "1/V", "gain": "", "ft": "Hz"}
OWN_GATE = tuple(_FIGURE_UNITS)
"""The outputs that set the gate themselves."""
_SOLVED = ("vth", "swing", "dibl")
_SWING_CURRENT = 0.01  # of the threshold current
_WORTH_COMPILING = 2**16  # points


@dataclass(frozen=True)
class Named:
    """A built-in output. Each element depends only on the same element of the inputs."""

    name: str
    current: float = 1e-7
    low_vds: float = 0.05

    def __post_init__(self) -> None:
        if self.name not in _UNITS:
            raise JaxmosError(
                f"There is no output '{self.name}'.{nearest_hint(self.name, _UNITS)} Use id, ig, is_, ib, gm, gds, "
                "gmb, a charge (qg), a capacitance (cgs), vth, ion, ioff, swing, dibl, gm_id, gain or ft."
            )
        if not (0 < self.current < math.inf and 0 < self.low_vds < math.inf):
            raise JaxmosError(f"current={self.current:g} and low_vds={self.low_vds:g} must both be above zero.")

    def __call__(self, model: Model, device: Device, bias: Bias, _dtype: Any = None) -> Array:
        if self.name in _FORMULAS:
            return jnp.broadcast_to(_FORMULAS[self.name](self, model, device, bias), shape_of(model, device, bias))
        return quantity(operating_point(model, device, bias), self.name)

    def failure(self, model: Model, where: str) -> JaxmosError:
        """The error for a point at which this output has no value."""
        reason = "Check that bias, and the parameters' ranges."
        if self.name in _SOLVED:
            level = self.current * (_SWING_CURRENT if self.name == "swing" else 1)
            reason = (
                f"The current never falls through {level:g}·W/L A. Check vd and its sign, or choose another current."
            )
        if self.name == "ft":
            reason = "Check that it has a gate capacitance: a SPICE card needs tox for one."
        if self.name == "dibl":
            reason += f" |vd − vs| must also differ from {self.low_vds:g} V."
        return ConvergenceError(f"Model '{model.name}' has no finite {self.name} at {where}. {reason}")


def as_function(output: Output) -> Function:
    """A name's built-in output, or the user's own function."""
    if isinstance(output, str):
        return Named({"is": "is_", "gm/id": "gm_id"}.get(output.lower(), output.lower()))
    if not callable(output):
        raise JaxmosError(f"output={output!r} must be a name, such as 'id', or a function of model, device and bias.")
    return output


def as_array(result: Any) -> Array:
    """What a user's function returned, as real numbers."""
    try:
        return jnp.asarray(result, float)
    except (TypeError, ValueError):
        raise JaxmosError(f"The output function returned a {type(result).__name__}. Return one array.") from None


def label_of(function: Function) -> tuple[str, str]:
    """An output's name and unit."""
    if isinstance(function, Named):
        return function.name, _UNITS[function.name]
    name = getattr(function, "__name__", "")
    return (name if name.isidentifier() else "output"), ""


def figure_of_merit(
    model: Model, device: Device, bias: Bias, name: str, *, current: float = 1e-7, low_vds: float = 0.05
) -> Array:
    """One figure of merit. Every number broadcasts, and the result is differentiable.

    | `name` | Unit | Definition |
    |---|---|---|
    | `vth` | V | The vg − vs at which the magnitude of id is `current`·m·W/L. Negative for an enhancement PMOS |
    | `ion`, `ioff` | A | The magnitude of id with the gate tied to the drain, and to the source |
    | `swing` | V | The gate voltage for each decade of id, at a hundredth of the threshold current |
    | `dibl` | V/V | The threshold's move towards conduction for each volt of drain, from `low_vds` to the bias's |
    | `gm_id`, `gain`, `ft` | 1/V, 1, Hz | gm over the magnitude of id; gm/gds; gm/(2π·cgg) |

    The first four rows set the gate themselves, and do not read `bias.vg`.

    Args:
        model: Any model or library.
        device: The size and layout, in SI units.
        bias: The terminal voltages (V) and the temperature (°C).
        name: One from the table, or a quantity of the operating point, such as "id", "gm", "qg" or "cgs".
        current: The drain current for each square that defines the threshold (A).
        low_vds: The lower of DIBL's two drain voltages (V).

    Returns:
        The figure, in the broadcast shape.

    Raises:
        JaxmosError: If the name is not known.
        ConvergenceError: If the figure does not exist at some point. Under `jit`, `vmap` or `grad` it is NaN.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=1.5, vd=2.0)
        >>> print(f"{analysis.figure_of_merit(model, device, bias, 'vth'):.3f} V")
        0.545 V
    """
    return evaluate(replace(as_function(str(name)), current=current, low_vds=low_vds), model, device, bias)  # type: ignore[type-var]


def evaluate(function: Function, model: Model, device: Device, bias: Bias) -> Array:
    """An output's values, or an error that names the first point that has none."""
    values = evaluate_or_nan(function, model, device, bias)
    if not is_tracing():
        require_finite(values, function, model, device, bias)
    return values


def evaluate_or_nan(function: Function, model: Model, device: Device, bias: Bias) -> Array:
    """An output's values. Only a large grid is worth compiling for, and goes tile by tile."""
    size = math.prod(shape_of(model, device, bias))
    if is_tracing() or not isinstance(function, Named):
        return as_array(function(model, device, bias))
    if size < _WORTH_COMPILING:
        return jax.device_put(interpreted(function)(model, device, bias))
    if function.name == "id":
        with contextlib.suppress(JaxmosError):  # the quickest way, where every point has a value
            return drain_current(model, device, bias)
    return dispatch.run(function, model, device, bias, np.dtype(float))[0]


def require_finite(values: Any, function: Function, model: Model, device: Device, bias: Bias) -> None:
    """Raise the best explanation of values that are not finite."""
    if (finite := np.isfinite(values)).all():
        return
    drain_current(model, device, bias)  # the model's own complaint says most
    if not isinstance(function, Named):
        raise ConvergenceError(
            f"The function '{label_of(function)[0]}' gave a value that is not finite. Check the bias."
        )
    raise function.failure(model, describe_point(~finite, device, bias))


def describe_point(mask: Any, device: Device, bias: Bias) -> str:
    """The size and bias of the first marked point."""
    values = {"w": device.w, "l": device.l} | {name: getattr(bias, name) for name in ("vg", "vd", "vs", "vb")}
    first = np.argmax(mask)
    return ", ".join(f"{name}={np.broadcast_to(v, np.shape(mask)).flat[first]:g}" for name, v in values.items())


def _slope(model: Model, device: Device, bias: Bias, terminal: str) -> tuple[Array, Array]:
    """The drain current and one of its derivatives. This compiles far less than the whole operating point."""
    at = jnp.asarray(getattr(bias, terminal), float)
    return jax.jvp(lambda v: drain_current(model, device, replace(bias, **{terminal: v})), (at,), (jnp.ones_like(at),))


def _gm_over_id(model: Model, device: Device, bias: Bias) -> Array:
    current, gm = _slope(model, device, bias, "vg")
    return gm / jnp.abs(current)


def _gate_drive(model: Model, device: Device, bias: Bias, current: float) -> Array:
    """The vg − vs at which the channel carries `current` for each square."""
    target = current * device.m * device.w / device.l * jnp.sign(bias.vd - bias.vs)

    def miss(vgs: Array) -> Array:
        value = drain_current(model, device, replace(bias, vg=bias.vs + vgs))
        return jnp.where(target == 0, jnp.nan, log_miss(value, target))

    return first_crossing(miss, model.sign * GATE_RANGE, -model.sign * GATE_RANGE, falling=True)


def _swing(named: Named, model: Model, device: Device, bias: Bias) -> Array:
    vgs = _gate_drive(model, device, bias, _SWING_CURRENT * named.current)
    return math.log(10) / _gm_over_id(model, device, replace(bias, vg=bias.vs + vgs))


def _dibl(named: Named, model: Model, device: Device, bias: Bias) -> Array:
    vds = jnp.broadcast_to(bias.vd - bias.vs, shape_of(model, device, bias))
    both = jnp.stack([jnp.sign(vds) * named.low_vds, vds])
    low, high = _gate_drive(model, device, replace(bias, vd=bias.vs + both), named.current)
    return model.sign * (low - high) / (jnp.abs(vds) - named.low_vds)


def _intrinsic_gain(model: Model, device: Device, bias: Bias) -> Array:
    def current(steps: Array) -> Array:
        return drain_current(model, device, replace(bias, vg=bias.vg + steps[0], vd=bias.vd + steps[1]))

    slopes = jax.jacfwd(current)(jnp.zeros(2))
    return slopes[..., 0] / slopes[..., 1]


def _transit_frequency(model: Model, device: Device, bias: Bias) -> Array:
    point = operating_point(model, device, bias)
    return point.gm / (2 * math.pi * point.cgg)


_FORMULAS: dict[str, Callable[[Named, Model, Device, Bias], Real]] = {
    "id": lambda _, *at: drain_current(*at),
    "gm": lambda _, *at: _slope(*at, "vg")[1],  # type: ignore[call-arg]
    "gds": lambda _, *at: _slope(*at, "vd")[1],  # type: ignore[call-arg]
    "gmb": lambda _, *at: _slope(*at, "vb")[1],  # type: ignore[call-arg]
    "vth": lambda named, model, device, bias: _gate_drive(model, device, bias, named.current),
    "ion": lambda _, model, device, bias: jnp.abs(drain_current(model, device, replace(bias, vg=bias.vd))),
    "ioff": lambda _, model, device, bias: jnp.abs(drain_current(model, device, replace(bias, vg=bias.vs))),
    "swing": _swing,
    "dibl": _dibl,
    "gm_id": lambda _, *at: _gm_over_id(*at),
    "gain": lambda _, *at: _intrinsic_gain(*at),
    "ft": lambda _, *at: _transit_frequency(*at),
}
