"""The grid of points that a model, a device and a bias broadcast to."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._operating_point import OperatingPoint
from jaxmos._runtime.dispatch import is_parameter

AXIS_UNITS = {"w": "m", "l": "m", "vg": "V", "vd": "V", "vs": "V", "vb": "V", "temp_c": "°C"}
POINT_UNITS = {
    **dict.fromkeys(("id", "ig", "is_", "ib"), "A"),
    **dict.fromkeys(("gm", "gds", "gmb"), "S"),
    **{f"q{terminal}": "C" for terminal in "dgsb"},
    **{f"c{row}{column}": "F" for row in "dgsb" for column in "dgsb"},
}


def quantity(point: OperatingPoint, name: str) -> Any:
    """One of `POINT_UNITS`."""
    return point.q[..., "dgsb".index(name[1])] if name[0] == "q" else getattr(point, name)


def shape_of(model: Model, device: Device, bias: Bias) -> tuple[int, ...]:
    """The shape of the grid, or an error if the arguments make none."""
    for argument, wanted in ((model, Model), (device, Device), (bias, Bias)):
        if not isinstance(argument, wanted):
            raise JaxmosError(
                f"Got a {type(argument).__name__} for a jaxmos.{wanted.__name__}. The order is model, device, bias."
            )
    parameters = [leaf for path, leaf in jax.tree.leaves_with_path(model) if is_parameter(path)]
    shapes = dict.fromkeys(map(np.shape, jax.tree.leaves((bias, device, parameters))))
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(str(shape) for shape in shapes if shape)
        raise JaxmosError(f"Arrays of shapes {listed} do not broadcast. For a grid, add axes: vg[:, None].") from None
    if 0 in shape:
        raise JaxmosError(f"There is no point to evaluate: the arrays broadcast to shape {shape}.")
    return shape


def coordinates(device: Device, bias: Bias, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """The sizes, voltages and temperature that vary over an output of this shape, each with that shape."""
    values = {name: np.asarray(getattr(device if name in "wl" else bias, name)) for name in AXIS_UNITS}
    return {name: np.broadcast_to(v, shape) for name, v in values.items() if np.ptp(v) and fits(v, shape)}


def fits(value: Any, shape: tuple[int, ...]) -> bool:
    """Whether `value` broadcasts to exactly this shape."""
    own = np.shape(value)
    return len(own) <= len(shape) and all(n in (1, m) for n, m in zip(own[::-1], shape[::-1], strict=False))


def take(model: Model, device: Device, bias: Bias, points: Any, shape: tuple[int, ...]) -> tuple[Model, Device, Bias]:
    """The arguments at these positions of the flattened grid. A parameter that is one number stays so."""

    def pick(leaf: Any) -> Any:
        return np.broadcast_to(leaf, shape).flat[points]

    def pick_parameter(path: tuple[Any, ...], leaf: Any) -> Any:
        return pick(leaf) if is_parameter(path) and np.ndim(leaf) else leaf

    return jax.tree.map_with_path(pick_parameter, model), *jax.tree.map(pick, (device, bias))


def bins(model: Model, device: Device, bias: Bias) -> Iterator[tuple[Model, np.ndarray]]:
    """Each model that serves part of the grid, and the positions of that part."""
    shape = shape_of(model, device, bias)
    sizes = np.stack([np.broadcast_to(size, shape).ravel() for size in (device.w, device.l, device.nf)], axis=1)
    _, firsts, groups = np.unique(sizes, axis=0, return_index=True, return_inverse=True)
    for group, first in enumerate(firsts):
        serving = model.bin(jax.tree.map(lambda leaf, at=first: np.broadcast_to(leaf, shape).flat[at], device))
        if serving is model:
            yield model, np.arange(len(sizes))
            return
        yield serving, np.flatnonzero(groups == group)


def first_bin(model: Model, device: Device) -> Model:
    """The model that serves the first of the device's sizes."""
    return model.bin(jax.tree.map(lambda leaf: np.asarray(leaf).flat[0], device))
