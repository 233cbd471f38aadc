"""A sweep's grid: named axes, and blocks of one shape that cover it in the order in which it is stored."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import xarray as xr

from jaxmos._doubts import warn_of_inputs
from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._inputs import Bias, Device, as_real
from jaxmos._model import Model
from jaxmos._runtime.dispatch import is_parameter
from jaxmos._runtime.leaves import split

SAMPLE = "sample"
_DEVICE = tuple(Device.__dataclass_fields__)
_BIAS = ("temp_c", "vs", "vb", "vd", "vg")  # the last varies fastest
_UNITS = {
    **dict.fromkeys(("w", "l", "pd", "ps", "sa", "sb", "sd", "sc"), "m"),
    **dict.fromkeys(("vg", "vd", "vs", "vb", "delvto"), "V"),
    "ad": "m2",
    "as_": "m2",
    "temp_c": "degC",
}


class Block(NamedTuple):
    """Where a block lies in the grid, and the indices that are evaluated: the last block repeats its last one."""

    place: tuple[slice, ...]
    indices: tuple[np.ndarray, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.place)


class Grid:
    """A model, a device and a bias in which each array lies along one axis.

    What needs the size stage again varies slowest, so that a block has few sizes and many biases.
    """

    def __init__(
        self, model: Model, inputs: Mapping[str, Any], parameters: Mapping[str, Any], samples: Mapping[str, Any]
    ) -> None:
        if unknown := [name for name in inputs if name not in _DEVICE + _BIAS]:
            hint = nearest_hint(unknown[0], _DEVICE + _BIAS)
            raise JaxmosError(f"A sweep has no input '{unknown[0]}'.{hint} A model's own go in parameters={{...}}.")
        coords = {name: _coordinate(name, values, SAMPLE) for name, values in samples.items()}
        for name, values in [
            *parameters.items(),
            *((name, inputs[name]) for name in _DEVICE + _BIAS if name in inputs),
        ]:
            if name in coords:
                raise JaxmosError(f"'{name}' is swept twice. Keep one.")
            coords[name] = _coordinate(name, values, name)
        device = Device(**{name: coords[name].data for name in _DEVICE if name in inputs})
        bias = Bias(**{name: coords[name].data for name in _BIAS})
        sizes = {name: np.ravel(coords[name].data) for name in _DEVICE if name in inputs}
        warn_of_inputs(model, Device(**dict(zip(sizes, np.ix_(*sizes.values()), strict=True))))
        model = _with_parameters(model, device, {name: coords[name] for name in (*samples, *parameters)})
        for name in inputs.keys() & _UNITS.keys():
            coords[name].attrs["units"] = _UNITS[name]
        self.model, self.coords = model, coords
        self.leaves, self.structure = jax.tree.flatten((model, device, bias))
        self.statics = split((model, device, bias))[1]
        self._place_leaves()

    def _place_leaves(self) -> None:
        """Find each array's axis. Arrays that the model came with are samples."""
        axis_of = {id(coord.data): str(coord.dims[0]) for coord in self.coords.values() if coord.ndim}
        axes = {n: axis_of[id(leaf)] for n, leaf in enumerate(self.leaves) if id(leaf) in axis_of}
        if len({id(self.leaves[n]) for n in axes}) != len(axis_of):
            raise JaxmosError("Only parameters that the model keeps as given can be swept. Sweep the others in a loop.")
        for n, (path, leaf) in enumerate(jax.tree.leaves_with_path(self.model)):
            if n in axes or not is_parameter(path) or not np.ndim(leaf):
                continue
            if np.size(leaf) != max(np.shape(leaf)):
                raise JaxmosError(f"The model holds an array of shape {np.shape(leaf)}. Give it one axis of samples.")
            self.leaves[n], axes[n] = np.ravel(leaf), SAMPLE
            if (name := path[-1].key).isidentifier() and name not in self.coords and len(path) == 2:
                self.coords[name] = xr.Variable(SAMPLE, self.leaves[n])
        order = [SAMPLE] * (SAMPLE in axes.values()) + list(axis_of.values())
        self.sizes = dict.fromkeys(order, 0)
        for n, axis in axes.items():
            if self.sizes[axis] not in (0, length := len(self.leaves[n])):
                raise JaxmosError(
                    f"The axis '{axis}' has {self.sizes[axis]} values here and {length} there. Match them."
                )
            self.sizes[axis] = length
        if SAMPLE in self.sizes:
            self.coords = {SAMPLE: xr.Variable(SAMPLE, np.arange(self.sizes[SAMPLE]))} | self.coords
        self.axes = {n: list(self.sizes).index(axis) for n, axis in sorted(axes.items())}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def blocks(self, points: int) -> Iterator[Block]:
        """Blocks of at most this many points. All are evaluated at one shape, so that one program serves."""
        steps: list[int] = []
        for length in reversed(self.shape):
            count = -(-length // max(points, 1))
            steps.insert(0, -(-length // count))
            points = points // length
        for starts in itertools.product(*map(range, itertools.repeat(0), self.shape, steps)):
            spans = list(zip(starts, steps, self.shape, strict=True))
            yield Block(
                tuple(slice(start, min(start + step, length)) for start, step, length in spans),
                tuple(np.minimum(np.arange(start, start + step), length - 1) for start, step, length in spans),
            )

    def varying(self, block: Block) -> dict[int, np.ndarray]:
        """The leaves that lie along an axis, cut to the block and shaped to broadcast."""
        return {
            n: self.leaves[n][block.indices[axis]].reshape(-1, *[1] * (len(self.sizes) - 1 - axis))
            for n, axis in self.axes.items()
        }

    def arguments(self, block: Block) -> tuple[Model, Device, Bias]:
        varying = {n: leaf.reshape(()) if leaf.size == 1 else leaf for n, leaf in self.varying(block).items()}
        return jax.tree.unflatten(self.structure, [varying.get(n, leaf) for n, leaf in enumerate(self.leaves)])


def _coordinate(name: str, values: Any, axis: str) -> xr.Variable:
    numbers = np.array(as_real(name, values))
    if numbers.ndim > 1 or not numbers.size:
        raise JaxmosError(
            f"{name} has shape {numbers.shape}. Give one number or a list of them; the sweep makes the grid."
        )
    if isinstance(values, xr.DataArray) and axis != SAMPLE:
        return xr.Variable(values.dims, numbers)
    return xr.Variable([axis] * numbers.ndim, numbers)


def _with_parameters(model: Model, device: Device, coords: Mapping[str, xr.Variable]) -> Model:
    if not coords:
        return model
    if not any(map(np.ndim, (device.w, device.l, device.nf))):
        model = model.bin(device)
    for name, coord in coords.items():
        if (declared := model.canonical_name(name)) in model.switches:
            raise JaxmosError(f"{name} is a switch, which cannot be swept. Set it with model.replace({name}=...).")
        if declared and model.declared()[declared].unit:
            coord.attrs["units"] = model.declared()[declared].unit
    return model.replace(**{name: coord.data for name, coord in coords.items()})
