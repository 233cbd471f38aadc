"""Warnings of a device that can be evaluated, but is probably not what was meant."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxmos._errors import JaxmosWarning
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model

# From here on a value is likelier to be in microns than in metres. Power transistors are tenths of a metre wide.
_TOO_LARGE = {
    **dict.fromkeys(("w", "pd", "ps"), (0.35, "metres, such as 10e-6")),
    **dict.fromkeys(("sa", "sb", "sd", "sc"), (0.01, "metres, such as 0.5e-6")),
    **dict.fromkeys(("ad", "as_"), (1e-3, "square metres, such as 1.5e-12")),
}
_EDGES = ("lmin", "lmax", "wmin", "wmax")
_SLACK = 1e-6


def warn_of_inputs(model: Model, device: Device, bias: Bias | None = None) -> None:
    """Warn of a size in microns, outside the card's range, or that a subcircuit ignores. Traced values pass."""
    if not _is_concrete(*vars(device).values()):
        return
    while isinstance(base := getattr(model, "base", None), Model):
        model = base
    found = [] if model.kind in ("diode", "vdmos") else list(_unit_doubts(device))  # a diode's area is a factor
    if not hasattr(model, "_doubts"):
        found += range_doubts(model, lambda: device)
    elif _is_concrete(*model._settings.given.values()):  # type: ignore[attr-defined]
        found += model._doubts(device, bias if bias and _is_concrete(bias.vb, bias.vs) else None)
    for sentence in found:
        warnings.warn(f"{model.name}: {sentence}", JaxmosWarning, stacklevel=4)


def _is_concrete(*values: Any) -> bool:
    return all(value is None or isinstance(value, np.ndarray | np.generic | float) for value in values)


def _unit_doubts(device: Device) -> Iterator[str]:
    for name, (limit, unit) in _TOO_LARGE.items():
        value = getattr(device, name)
        if value is not None and (largest := np.max(value, initial=0) if np.ndim(value) else float(value)) >= limit:
            yield f"{name}={largest:g} is very large. Sizes are in {unit}."


def range_doubts(model: Model, transistor: Callable[[], Device]) -> Iterator[str]:
    """For a lone card that states `lmin` and the like. A simulator evaluates it outside them, in silence."""
    edges = {name: model.given[name] for name in _EDGES if name in model.given}
    if not edges or not _is_concrete(*edges.values()):
        return
    device = transistor()
    for name, size in (("l", device.l), ("w", device.w / device.nf)):
        low, high = edges.get(f"{name}min", 0.0), edges.get(f"{name}max", np.inf)
        if np.any(wrong := (size < low * (1 - _SLACK)) | ((size > high * (1 + _SLACK)) & (high > 0))):
            first = [np.broadcast_to(value, np.shape(wrong)).flat[np.argmax(wrong)] for value in (size, low, high)]
            yield "{0}={1:g} is outside the card's {0}min to {0}max, {2:g} to {3:g} m.".format(name, *first)
