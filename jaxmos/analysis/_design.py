"""From a target back to a bias or a size, and gm/Id tables."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxmos._errors import JaxmosError
from jaxmos._evaluate import operating_point
from jaxmos._inputs import Bias, Device, as_real
from jaxmos._model import Model
from jaxmos._runtime import cached
from jaxmos._runtime.in_numpy import interpreted
from jaxmos._runtime.jit import is_tracing
from jaxmos.analysis._crossing import first_crossing, log_miss
from jaxmos.analysis._outputs import (
    GATE_RANGE,
    Function,
    Named,
    Output,
    as_array,
    as_function,
    evaluate_or_nan,
    label_of,
    require_finite,
)
from jaxmos.analysis._points import AXIS_UNITS, shape_of, take
from jaxmos.numerics import Real

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZES = {"w": (1e-8, 1e-2), "l": (5e-9, 1e-3)}
_VOLTAGES = ("vg", "vd", "vs", "vb")


def solve(
    model: Model,
    device: Device,
    bias: Bias,
    *,
    vary: str,
    target: Any,
    output: Output = "id",
    bounds: tuple[Real, Real] | None = None,
) -> Array:
    """The voltage or size at which an output meets a target. Every number broadcasts.

    The result is differentiable. Its gradient comes from the implicit function theorem, not from the search.

    Args:
        model: Any model or library.
        device: The size and layout, in SI units.
        bias: The terminal voltages (V) and the temperature (°C).
        vary: "vg", "vd", "vs", "vb", "w" or "l". Its value in the device or bias is not used.
        target: The value to reach, in the output's SI unit.
        output: A name that `figure_of_merit` takes, or a function of model, device and bias that works element
            by element.
        bounds: Where to look, in volts or metres. Of several solutions, the one nearest to the first bound is
            returned. The default for `vg` starts from the conducting side, 8 V from the source.

    Returns:
        The voltage (V) or the size (m), in the broadcast shape.

    Raises:
        JaxmosError: If a target cannot be reached. The message gives the range that can. Under `jit`, `vmap` or
            `grad` the result is NaN instead.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=1.5, vd=2.0)
        >>> print(f"{analysis.solve(model, device, bias, vary='vg', target=125e-6):.3f} V")
        1.000 V
    """
    function, target = as_function(output), as_real("target", target)
    if vary not in (*_VOLTAGES, *_SIZES):
        raise JaxmosError(f"vary={vary!r} is not possible. Use vg, vd, vs, vb, w or l.")
    shape = shape_of(model, device, bias)
    ends = _default_bounds(model, bias, vary) if bounds is None else _checked_bounds(vary, bounds)
    try:
        np.broadcast_shapes(shape, *map(np.shape, (target, *ends)))
    except ValueError:
        raise JaxmosError(f"The target and bounds do not broadcast with the grid, of shape {shape}.") from None
    falling = bounds is None and vary == "vg" and function == Named("id")
    if is_tracing():
        return _solution(function, vary, falling, model, device, bias, target, ends)
    solver = _kept_solver if isinstance(function, Named) else _solver
    found = solver(function, vary, falling)(model, device, bias, target, ends)
    if not np.isfinite(found).all():
        raise _out_of_reach(function, vary, ~np.isfinite(found), model, device, bias, target, ends)
    return jax.device_put(found)


def _solver(function: Function, vary: str, falling: bool) -> Any:
    return interpreted(functools.partial(_solution, function, vary, falling))


_kept_solver = cached(32)(_solver)


def _solution(
    function: Function, vary: str, falling: bool, model: Model, device: Device, bias: Bias, target: Real, ends: Any
) -> Array:
    forward, back = (jnp.log, jnp.exp) if vary in _SIZES else (jnp.asarray, jnp.asarray)

    def miss(x: Array) -> Array:
        return log_miss(as_array(function(model, *_with(device, bias, vary, back(x)))), target)

    return back(first_crossing(miss, *map(forward, ends), falling=falling))


def _with(device: Device, bias: Bias, name: str, value: Real) -> tuple[Device, Bias]:
    return (replace(device, **{name: value}), bias) if name in _SIZES else (device, replace(bias, **{name: value}))


def _default_bounds(model: Model, bias: Bias, vary: str) -> tuple[Real, Real]:
    span = model.sign * GATE_RANGE
    return {
        "vg": (bias.vs + span, bias.vs - span),
        "vd": (bias.vs, bias.vs + span),
        "vs": (bias.vd, bias.vd - span),
        "vb": (bias.vs + 0.5 * model.sign, bias.vs - span),
        **_SIZES,
    }[vary]


def _checked_bounds(vary: str, bounds: Any) -> tuple[Real, Real]:
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise JaxmosError(f"bounds={bounds!r} must be a pair of values for {vary}.")
    first, last = (as_real("bounds", end) for end in bounds)
    for end in (first, last) if vary in _SIZES else ():
        Device(**{"w": 1e-6, "l": 1e-6, vary: end})
    return first, last


def _out_of_reach(
    function: Function, vary: str, missed: np.ndarray, model: Model, device: Device, bias: Bias, target: Real, ends: Any
) -> JaxmosError:
    """The error for the first target that was missed, with the range that the output does cover."""
    point = int(missed.argmax())
    goal, first, last = (np.broadcast_to(value, missed.shape).flat[point] for value in (target, *ends))
    trials = np.geomspace(first, last, 200) if vary in _SIZES else np.linspace(first, last, 200)
    model, device, bias = take(model, device, bias, point, missed.shape)
    values = np.asarray(evaluate_or_nan(function, model, *_with(device, bias, vary, trials)))
    name, unit = label_of(function)
    message = f"{name} = {goal:g} {unit}".strip() + f" cannot be reached with {vary} from {first:g} to {last:g}"
    if not (values := values[np.isfinite(values)]).size:
        return JaxmosError(
            f"{message} {AXIS_UNITS[vary]}: the model has no finite value there. Check the size and bias."
        )
    remedy = "Change the target, or give other bounds."
    if values.min() < goal < values.max():
        remedy = "It jumps past the target, as it may at the edge of a bin. Move the target a little."
    elif name == "id" and goal * model.sign < 0:
        remedy = "Currents flow into the terminals: id is positive for a conducting NMOS, and negative for a PMOS."
    return JaxmosError(f"{message} {AXIS_UNITS[vary]}: it runs from {values.min():.3g} to {values.max():.3g}. {remedy}")


def gm_id_table(model: Model, device: Device, bias: Bias) -> pd.DataFrame:
    """The quantities of gm/Id design, with a row for each point of the grid.

    Args:
        model: Any model or library.
        device: The size and layout, in SI units.
        bias: The terminal voltages (V) and the temperature (°C).

    Returns:
        A table of the size and bias, `id` (A), `gm_id` (1/V), `id_w` (the current's magnitude for each metre of
        width, A/m), `gain` (gm/gds), `ft` (Hz) and `cgg_w` (F/m). A ratio whose divisor is zero is NaN.

    Raises:
        JaxmosError: If a point cannot be evaluated.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4, tox=1e-8), Device(w=10e-6, l=1e-6)
        >>> analysis.gm_id_table(model, device, Bias(vg=[0.7, 1.0, 1.5], vd=2.0))["gm_id"].round(2).tolist()
        [10.0, 4.0, 2.0]
    """
    shape = shape_of(model, device, bias)
    point = _operating_point(model, device, bias)
    require_finite(point.id, Named("id"), model, device, bias)
    current, width = np.abs(point.id), device.w * device.m
    columns = {name: getattr(device if name in _SIZES else bias, name) for name in AXIS_UNITS}
    with np.errstate(divide="ignore", invalid="ignore"):
        columns |= {"id": point.id, "gm_id": point.gm / current, "id_w": current / width, "gain": point.gm / point.gds}
        columns |= {"ft": point.gm / (2 * np.pi * point.cgg), "cgg_w": point.cgg / width}
    table = pd.DataFrame({name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()})
    return table.replace([np.inf, -np.inf], np.nan)


_operating_point = interpreted(operating_point)


def plot_gm_id(table: pd.DataFrame) -> "Figure":
    """Charts of gate voltage, current density, gain and fT against gm/Id.

    Args:
        table: What `gm_id_table` returned for a sweep of `vg`.

    Returns:
        A matplotlib figure.

    Raises:
        JaxmosError: If the table is of another kind, or has fewer than three gate voltages.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4, tox=1e-8, lambda_=0.05), Device(w=10e-6, l=1e-6)
        >>> table = analysis.gm_id_table(model, device, Bias(vg=[0.7, 1.0, 1.5], vd=2.0))
        >>> analysis.plot_gm_id(table).savefig("gm_id.png")
    """
    from jaxmos.analysis._charts import gm_id_panels

    if not {*AXIS_UNITS, "gm_id"} <= set(table) or table["vg"].nunique() < 3:
        raise JaxmosError("The charts need a table from gm_id_table, with vg swept over at least three values.")
    return gm_id_panels(table)
