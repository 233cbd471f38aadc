"""What an analysis may vary: a model's parameters, a device's size and layout, and the temperature."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._inputs import ZERO_CELSIUS, Bias, Device
from jaxmos._model import Model
from jaxmos._network import Terminals
from jaxmos._network.transistor import Instance, instantiate
from jaxmos._nodes import Nodes
from jaxmos._parameters import Parameter, Params
from jaxmos._runtime.in_numpy import interpreted
from jaxmos.analysis._points import shape_of, take
from jaxmos.cards import Library
from jaxmos.effects._effect import Effect
from jaxmos.numerics import Real

_DEVICE_UNITS = {"ad": "m²", "as_": "m²", "delvto": "V"} | dict.fromkeys(
    ("nf", "m", "nrd", "nrs", "sca", "scb", "scc", "mulu0"), ""
)
_DEVICE_MEANINGS = {"w": "Drawn width", "l": "Drawn length"}
_SURROUNDINGS = {
    field.name: Parameter(
        field.name, 0.0, _DEVICE_UNITS.get(field.name, "m"), None, _DEVICE_MEANINGS.get(field.name, "Device layout")
    )
    for field in fields(Device)
} | {"temp_c": Parameter("temp_c", 0.0, "°C", None, "Temperature")}

_ZERO_STEP = 0.1  # of its range, for a parameter that is zero
_NEXT_TO_ZERO = 1e-60
# Rows of d, g, s and b for strong, weak and reversed conduction, and accumulation.
_PROBES = np.array([[1.1, 0.1, 0.0, 0.9], [1.2, 0.3, 1.0, -1.0], [0.0, 0.0, 0.4, 0.0], [-0.6, 0.0, 0.0, 0.0]])


class Variable(NamedTuple):
    """A variable at one point or many.

    Attributes:
        magnitude: The p of p·∂y/∂p: the value, with temperatures in kelvin.
        scale: A change that is large for this variable: |magnitude|, unless that is zero.
    """

    value: Any
    magnitude: Any
    scale: Any


def declaration(model: Model, name: str) -> Parameter:
    """The unit and meaning of any variable."""
    return model.declared().get(name) or _SURROUNDINGS[name]


def canonical(model: Model, spellings: Iterable[str]) -> tuple[str, ...]:
    """Variables' names as they are declared, or an error for one that cannot be varied."""
    names: list[str] = []
    for spelling in [spellings] if isinstance(spellings, str) else map(str, spellings):
        name = model.canonical_name(spelling) or spelling.lower()
        if name in model.switches:
            raise JaxmosError(f"'{name}' is a switch between equations, so it cannot be varied. Leave it out.")
        if name not in model.declared() and name not in _SURROUNDINGS:
            hint = nearest_hint(spelling, [*model.declared(), *_SURROUNDINGS])
            raise JaxmosError(f"Model '{model.name}' has no parameter '{spelling}'.{hint}")
        if name in names:
            raise JaxmosError(f"'{name}' is named twice, once as '{spelling}'. Keep one.")
        names.append(name)
    return tuple(names)


def look_up(model: Model, device: Device, bias: Bias, name: str) -> Variable:
    """A variable's value and scale. `model` is one bin."""
    declared = declaration(model, name)
    value = np.asarray(model.params[name] if name in model.declared() else _surrounding(device, bias, name), float)
    magnitude = value + ZERO_CELSIUS if declared.unit == "°C" else value
    scale = np.abs(magnitude)
    return Variable(
        value, magnitude, scale if scale.all() else np.where(scale, scale, _step(model, device, bias, name))
    )


def _step(model: Model, device: Device, bias: Bias, name: str) -> Any:
    """The scale of a variable that is zero: a tenth of its range, or of its parent's scale for a size term."""
    declared, parent = declaration(model, name), _parent(model, name)
    if declared.bounds and np.isfinite(declared.bounds).all():
        return _ZERO_STEP * (declared.bounds[1] - declared.bounds[0])
    if parent:
        unit = 1e-6 if model.switches.get("binunit", 1) == 1 else 1.0
        size = {"l": device.l / unit, "w": device.w / device.nf / unit}
        return _ZERO_STEP * look_up(model, device, bias, parent).scale * size.get(name[0], size["l"] * size["w"])
    by_unit = {"m": device.l, "m²": device.l * device.w}.get(declared.unit, 1.0)
    return _ZERO_STEP * by_unit


def _parent(model: Model, name: str) -> str | None:
    """The parameter of which `name` is the L, W or P coefficient."""
    parent = model.declared().get(name[1:])
    return parent.name if parent and parent.binnable and name[0] in "lwp" else None


def _surrounding(device: Device, bias: Bias, name: str) -> Real:
    value = bias.temp_c if name == "temp_c" else getattr(device, name)
    if value is None and name != "delvto":
        raise JaxmosError(f"The device does not state {name}, so it cannot be varied. Give Device({name}=...).")
    return 0.0 if value is None else value


def every_variable(model: Model, device: Device, bias: Bias, *, derived: bool = True) -> tuple[str, ...]:
    """The stated parameters, the omitted ones that `can_state`, the stated sizes and the temperature.

    Omitted L, W and P coefficients are left out: at one size they only repeat their parents. So is any `_switched_off`.
    """
    params, declared = model.params, {name: p for name, p in model.declared().items() if p.evaluated}
    omitted = [name for name in declared if not params.given(name) and not _parent(model, name)]
    groups = [[name for name in omitted if callable(declared[name].default) == kind] for kind in (False, True)]
    harmless = can_state(model, device, bias, groups if derived else groups[:1])
    sizes = [f.name for f in fields(device) if f.name not in ("nf", "m") and getattr(device, f.name) is not None]
    own = [name for name in declared if params.given(name) or name in harmless]
    off = _switched_off(model, device, bias, own)
    return tuple(name for name in dict.fromkeys([*own, *sizes, "temp_c"]) if name not in off)


def require_stateable(model: Model, device: Device, bias: Bias, names: Sequence[str]) -> None:
    """Raise an error if varying one of these would first change the model."""
    omitted = [name for name in names if name in model.declared() and not model.params.given(name)]
    harmless = can_state(model, device, bias, [omitted])
    if refused := [name for name in omitted if name not in harmless]:
        raise JaxmosError(
            f"Model '{model.name}' omits {', '.join(refused)}, and stating it changes other defaults. "
            f"Put it on the card first, as with model.replace({refused[0]}=...)."
        )


def require_switched_on(model: Model, device: Device, bias: Bias, names: Sequence[str]) -> None:
    """Raise an error if the least change in one of these would make a current jump."""
    if off := _switched_off(model, device, bias, [name for name in names if name in model.declared()]):
        raise JaxmosError(
            f"In model '{model.name}', {off[0]}=0 switches a term off, so it cannot be varied. Give it a value first."
        )


def _switched_off(model: Model, device: Device, bias: Bias, names: Sequence[str]) -> list[str]:
    """The parameters for which zero means "absent", and is no limit of small values: SPICE's vmax=0 is infinite."""
    model, device, bias = take(model, device, bias, 0, shape_of(model, device, bias))
    params = model.params
    if not (zeros := [name for name in names if params[name] == 0]):
        return []
    nudges = _NEXT_TO_ZERO * np.eye(len(zeros), len(zeros) + 1, 1)[..., None]  # the first model has none
    nudged = _with_offsets(model, dict(zip(zeros, nudges, strict=True)))
    (before, *after), _ = _fingerprint(nudged, device, bias)
    return [name for name, moved in zip(zeros, after, strict=True) if not _same(before, moved)]


def can_state(model: Model, device: Device, bias: Bias, groups: Sequence[Sequence[str]]) -> list[str]:
    """The omitted parameters that can be stated at their defaults without changing the model.

    Not all can: BSIM derives k2 from the doping only while k1 is absent too.
    """
    if not any(groups):
        return []
    accepted: list[str] = []
    model, device, bias = take(model, device, bias, 0, shape_of(model, device, bias))
    before = _fingerprint(model, device, bias)

    def admit(group: Sequence[str], may_pass: bool = True) -> bool:
        """Accept what can be, by halves. Returns whether that was the whole group."""
        if may_pass:
            stated = _with_offsets(model, dict.fromkeys([*accepted, *group], 0.0))
            if all(map(_same, before, _fingerprint(stated, device, bias))):
                accepted.extend(group)
                return True
        if half := len(group) // 2:
            admit(group[half:], may_pass=not admit(group[:half]))
        return False

    for group in filter(None, groups):
        admit(group)
    return accepted


@interpreted
def _fingerprint(model: Model, device: Device, bias: Bias) -> tuple[Array, Array]:
    """The currents with their resistive drops, and the charges, at a few biases and with no solve for inner nodes."""
    network, volts = instantiate(model, device, bias.temp_c), Terminals(*model.sign * _PROBES)
    unknowns = network.guess(volts)
    (currents, drops), charges = network.static(volts, unknowns), network.dynamic(volts, unknowns).terminals
    if isinstance(network, Instance):  # by name, so that a new node without resistance changes nothing
        drops = Nodes(**dict(zip(network.model.internal_nodes(network.prepared), drops, strict=True)))
    zeros = np.zeros(np.broadcast_shapes(shape_of(model, device, bias), _PROBES[0].shape))
    return jnp.stack([zeros + i for i in (*currents, *drops)], -1), jnp.stack([zeros + q for q in charges], -1)


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    # The shapes differ where a parameter adds a node to a model that is not one plain transistor.
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=1e-30, equal_nan=True)


def shift(model: Model, device: Device, bias: Bias, offsets: Mapping[str, Real]) -> tuple[Model, Device, Bias]:
    """The arguments with an offset added to each named variable, in every bin of a library."""
    own = {name: offset for name, offset in offsets.items() if name in model.declared()}
    others = {name: _surrounding(device, bias, name) + offset for name, offset in offsets.items() if name not in own}
    if "temp_c" in others:
        bias = replace(bias, temp_c=others.pop("temp_c"))
    return _with_offsets(model, own) if own else model, replace(device, **others), bias


def _with_offsets(model: Model, offsets: Mapping[str, Real]) -> Model:
    if isinstance(model, Effect):
        own = {p.name: model.params[p.name] + offsets[p.name] for p in model.parameters if p.name in offsets}
        base = _with_offsets(model.base, {name: offset for name, offset in offsets.items() if name not in own})
        return model._with_fields(base=base).replace(**own)
    params = model.params
    following = [name for name in offsets if callable(model.declared()[name].default) and not params.given(name)]
    if isinstance(model, Library) and (has_bins(model) or not following):
        return model.shifted(**offsets)
    shifted = _ShiftedParams(params, offsets)
    return model.replace(**{name: shifted[name] for name in offsets})


def has_bins(model: Model) -> bool:
    """Whether some parameter has no one value, because it depends on the size."""
    if isinstance(model, Effect):
        return has_bins(model.base)
    return isinstance(model, Library) and bool(model.layout.unshared)


class _ShiftedParams(Params):
    """Parameters with offsets. A default that follows another parameter, as dlc does lint, follows its offset too."""

    def __init__(self, params: Params, offsets: Mapping[str, Real]) -> None:
        given = {name: params[name] for name in params if params.given(name)}
        super().__init__(params.declared, given, params.switches, params.sign)
        self._offsets = offsets

    def _is_default(self, name: str) -> bool:
        return name not in self._offsets and super()._is_default(name)

    def __getitem__(self, name: str) -> Any:
        value = super().__getitem__(name)
        return value + self._offsets[name] if name in self._offsets else value
