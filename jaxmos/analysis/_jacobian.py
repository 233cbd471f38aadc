"""An output's derivatives by many variables, in reverse mode: the cost does not grow with their number."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._errors import ConvergenceError
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._runtime import cached
from jaxmos._runtime.in_numpy import interpreted
from jaxmos.analysis._outputs import Function, Named, as_array, require_finite
from jaxmos.analysis._points import bins, shape_of, take
from jaxmos.analysis._variables import Variable, look_up, shift

_CHUNKS = (16, 256, 2048)  # points for each call: few sizes, since each is traced anew


class Jacobian(NamedTuple):
    """An output, and its slopes with the variables along the first axis.

    `parts` splits each slope among the transistors that the output depends on, along a last axis.
    `areas` holds their gate areas, and broadcasts against one variable's parts.
    """

    value: np.ndarray
    parts: np.ndarray
    areas: np.ndarray

    @property
    def slopes(self) -> np.ndarray:
        return self.parts.sum(axis=-1)


def jacobian(
    function: Function, names: tuple[str, ...], *, by_transistor: bool = False
) -> Callable[[Model, Device, Bias], Jacobian]:
    """A function of concrete arguments that gives an output's derivatives. It traces once.

    Only with `by_transistor` are the `parts` of a user's function split. It then sees variables of the device's shape.
    """
    if isinstance(function, Named):
        differentiate = functools.partial(_point_by_point, _point_kernel(function, names), len(names))
    else:
        differentiate = functools.partial(_as_a_whole, _whole_kernel(function, names), len(names), by_transistor)

    def checked(model: Model, device: Device, bias: Bias) -> Jacobian:
        result = differentiate(model, device, bias)
        require_finite(result.value, function, model, device, bias)
        return result

    return checked


def require_finite_slopes(result: Jacobian, names: tuple[str, ...]) -> None:
    """Raise an error that names the variables by which there is no derivative."""
    if undefined := [name for name, parts in zip(names, result.parts, strict=True) if not np.isfinite(parts).all()]:
        raise ConvergenceError(f"There is no finite derivative by {', '.join(undefined)} here. Use monte_carlo.")


def gate_area(device: Device) -> np.ndarray:
    """The area of each transistor, all copies together. It has one element for each transistor."""
    return np.broadcast_to(device.w * device.l * device.m, np.broadcast_shapes(*map(np.shape, jax.tree.leaves(device))))


def _point_by_point(kernel: Callable[..., Any], count: int, model: Model, device: Device, bias: Bias) -> Jacobian:
    shape = shape_of(model, device, bias)
    value, slopes = np.empty(shape), np.empty((count, *shape))
    for serving, points in bins(model, device, bias):
        size = next((size for size in _CHUNKS if len(points) <= 2 * size), _CHUNKS[-1])
        for chunk in np.split(points, range(size, len(points), size)):
            arguments = take(serving, device, bias, np.resize(chunk, size), shape)
            values, gradients = kernel(*arguments, [np.zeros(size)] * count)
            value.flat[chunk] = values[: len(chunk)]
            slopes.reshape(count, -1)[:, chunk] = gradients[:, : len(chunk)]
    return Jacobian(value, slopes[..., None], gate_area(device)[..., None])


@cached(64)
def _point_kernel(function: Named, names: tuple[str, ...]) -> Callable[..., Any]:
    def kernel(model: Model, device: Device, bias: Bias, offsets: list[Array]) -> tuple[Array, Array]:
        # Each point has its own copy of every variable, so one reverse pass gives every point's gradient.
        values, pull = _linearised(function, model, device, bias, names, offsets)
        return values, jnp.stack(pull(jnp.ones_like(values))[0])

    return interpreted(kernel)


def _as_a_whole(
    kernel: Callable[..., Any], count: int, by_transistor: bool, model: Model, device: Device, bias: Bias
) -> Jacobian:
    """A user's function may combine points in any way, so each element of its result takes a reverse pass."""
    shape_of(model, device, bias)
    areas = gate_area(device) if by_transistor else np.ones(())
    offsets = [np.zeros(areas.shape)] * count
    value, first = kernel(model, device, bias, offsets, 0)
    parts = [first, *(kernel(model, device, bias, offsets, element)[1] for element in range(1, value.size))]
    return Jacobian(value, np.stack(parts, axis=1).reshape(count, *value.shape, areas.size), areas.ravel())


def _whole_kernel(function: Function, names: tuple[str, ...]) -> Callable[..., Any]:
    def kernel(model: Model, device: Device, bias: Bias, offsets: list[Array], element: Array) -> tuple[Array, Array]:
        value, pull = _linearised(function, model, device, bias, names, offsets)
        return value, jnp.stack(pull((element == np.arange(value.size).reshape(value.shape)).astype(float))[0])

    return interpreted(kernel)


def _linearised(
    function: Function, model: Model, device: Device, bias: Bias, names: tuple[str, ...], offsets: list[Array]
) -> tuple[Array, Callable[..., Any]]:
    def output(offsets: list[Array]) -> Array:
        return as_array(function(*shift(model, device, bias, dict(zip(names, offsets, strict=True)))))

    return jax.vjp(output, offsets)


def variables(model: Model, device: Device, bias: Bias, names: tuple[str, ...], shape: tuple[int, ...]) -> Variable:
    """The variables under each element of an output, along a first axis.

    Where the output mixes points at which a variable differs, that variable's mean stands for it.
    """
    grid = shape_of(model, device, bias)
    table = np.empty((3, len(names), int(np.prod(grid))))
    for serving, points in bins(model, device, bias):
        at = take(serving, device, bias, points, grid)
        for row, name in enumerate(names):
            for field, numbers in zip(table, look_up(*at, name), strict=True):
                field[row, points] = numbers
    if grid != shape:
        table = table.mean(axis=-1).reshape(3, len(names), *(1,) * len(shape))
        return Variable(*np.broadcast_to(table, (3, len(names), *shape)))
    return Variable(*table.reshape(3, len(names), *shape))
