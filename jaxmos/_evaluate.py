"""The two functions that evaluate any model."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxmos._doubts import warn_of_inputs
from jaxmos._errors import ConvergenceError, JaxmosError
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._network import Network, Terminals
from jaxmos._network.transistor import instantiate
from jaxmos._operating_point import OperatingPoint, linearise
from jaxmos._runtime import dispatch
from jaxmos._runtime.jit import is_tracing


def drain_current(model: Model, device: Device, bias: Bias, *, dtype: DTypeLike = "float64") -> Array:
    """The current into the drain. Every number in the model, the device and the bias broadcasts.

    Args:
        model: Any model, or a library that `load` opened.
        device: The size and layout, in SI units.
        bias: The terminal voltages (V) and the temperature (°C).
        dtype: "float32" runs the bias stage in single precision.

    Returns:
        The current in amperes, in the broadcast shape. It is negative for a conducting PMOS.

    Raises:
        JaxmosError: If the size or a parameter breaks one of the model's limits.
        ConvergenceError: If a point has no finite solution. Under `jit`, `vmap` or `grad` neither error is raised,
            and the point is NaN.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.models.Level1(vto=0.5, kp=1e-4)
        >>> device = jaxmos.Device(w=10e-6, l=1e-6)
        >>> current = jaxmos.drain_current(model, device, jaxmos.Bias(vg=[1.0, 1.5], vd=2.0))
        >>> print(f"{current[0]:.3g} A, {current[1]:.3g} A")
        0.000125 A, 0.0005 A
    """
    return evaluate(_drain_current, model, device, bias, dtype)


def operating_point(model: Model, device: Device, bias: Bias, *, dtype: DTypeLike = "float64") -> OperatingPoint:
    """Currents, conductances, charges and capacitances. Every number in the three arguments broadcasts.

    It costs several times as much as `drain_current`, so use that where the current is enough.

    Args:
        model: Any model, or a library that `load` opened.
        device: The size and layout, in SI units.
        bias: The terminal voltages (V) and the temperature (°C).
        dtype: "float32" runs the bias stage in single precision.

    Returns:
        The values at the terminals, in SI units. The derivatives are exact, not finite differences.

    Raises:
        JaxmosError: If the size or a parameter breaks one of the model's limits.
        ConvergenceError: If a point has no finite solution. Under `jit`, `vmap` or `grad` neither error is raised,
            and the point is NaN.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.models.Level1(vto=0.5, kp=1e-4, tox=1e-8)
        >>> point = jaxmos.operating_point(model, jaxmos.Device(w=10e-6, l=1e-6), jaxmos.Bias(vg=1.5, vd=2.0))
        >>> print(f"gm = {point.gm:.3g} S, cgs = {point.cgs:.3g} F")
        gm = 0.001 S, cgs = 2.3e-14 F
    """
    return evaluate(_operating_point, model, device, bias, dtype)


def _drain_current(model: Model, device: Device, bias: Bias, dtype: np.dtype, quick: bool = False) -> Array:
    instance, volts = bias_stage(model, device, bias, dtype, quick)
    return jnp.broadcast_arrays(instance.currents(volts).d, volts.d)[0].astype(dtype)


def _operating_point(model: Model, device: Device, bias: Bias, dtype: np.dtype, quick: bool = False) -> OperatingPoint:
    return jax.tree.map(lambda array: array.astype(dtype), linearise(*bias_stage(model, device, bias, dtype, quick)))


def bias_stage(model: Model, device: Device, bias: Bias, dtype: np.dtype, quick: bool) -> tuple[Network, Terminals]:
    """The prepared model and the voltages, in the precision asked for. `vd` has the shape of the result."""
    parameters = [leaf for path, leaf in jax.tree.leaves_with_path(model) if dispatch.is_parameter(path)]
    shape = jnp.broadcast_shapes(*map(np.shape, jax.tree.leaves((parameters, device, bias))))
    volts = Terminals(*(jnp.asarray(v, float) for v in (jnp.broadcast_to(bias.vd, shape), bias.vg, bias.vs, bias.vb)))
    instance = instantiate(model, device, bias.temp_c, quick=quick)
    if dtype == np.float64 or instance.needs_64_bits:
        return instance, volts

    def narrowed(leaf: Any) -> Any:
        is_float_array = hasattr(leaf, "dtype") and jnp.issubdtype(leaf.dtype, jnp.floating)
        return jnp.asarray(leaf, dtype) if is_float_array else leaf

    # Voltages are taken from the source first, so that a small Vds keeps its digits.
    from_source = Terminals(*(jnp.asarray(v - volts.s, dtype) for v in volts))
    return jax.tree.map(narrowed, instance), from_source


@functools.cache
def _quick(function: Any) -> Any:
    return functools.partial(function, quick=True)


def evaluate(function: Any, model: Model, device: Device, bias: Bias, dtype: DTypeLike) -> Any:
    """`function(model, device, bias, dtype, quick)` over the broadcast grid, or an error where it is not finite."""
    precision = _checked(model, device, bias, dtype)
    warn_of_inputs(model, device, bias)
    if is_tracing():
        return dispatch.run(function, model, device, bias, precision)[0]
    attempts: list[Any] = [_quick(function), function]
    for attempt in attempts:
        result, is_finite = dispatch.run(attempt, model, device, bias, precision)
        if is_finite or (index := _first_not_finite(jax.tree.leaves(result))) is None:
            return result
        if problems := model.problems_at(device, bias):
            raise JaxmosError(" ".join(problems))
        failure = _no_solution(index, jax.tree.leaves(result)[0].shape, model, device, bias)
    raise failure


def _first_not_finite(arrays: list[Array]) -> tuple[int, ...] | None:
    for array in arrays:
        if array.is_fully_addressable and not (finite := np.isfinite(np.asarray(array))).all():
            return tuple(np.argwhere(~finite)[0][: arrays[0].ndim])
    return None


def _checked(model: Model, device: Device, bias: Bias, dtype: DTypeLike) -> np.dtype:
    for argument, wanted in ((model, Model), (device, Device), (bias, Bias)):
        if not isinstance(argument, wanted):
            raise JaxmosError(
                f"Got a {type(argument).__name__} for a jaxmos.{wanted.__name__}. The order is model, device, bias."
            )
    if (precision := np.dtype(dtype)) not in (np.float64, np.float32):
        raise JaxmosError(f"dtype={precision} is not supported. Use float64 or float32.")
    return precision


def _no_solution(
    index: tuple[int, ...], shape: tuple[int, ...], model: Model, device: Device, bias: Bias
) -> JaxmosError:
    values = {"w": device.w, "l": device.l} | {name: getattr(bias, name) for name in ("vg", "vd", "vs", "vb", "temp_c")}
    point = ", ".join(f"{name}={np.broadcast_to(value, shape)[index]:g}" for name, value in values.items())
    advice = "Check that bias, and the parameters' ranges."
    if np.broadcast_to(bias.temp_c, shape)[index] < -220 and model.kind != "surface":
        advice += " This model may overflow at such a low temperature. The surface model works there."
    return ConvergenceError(f"Model '{model.name}' has no finite solution at {point}. {advice}")
