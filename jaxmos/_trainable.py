"""A model's parameters as numbers that any optimiser can move: the transform that `fitting.fit` uses too."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._model import Model

M = TypeVar("M", bound=Model)

# On a bound itself an angle has no slope, so a start is moved this share of the range inside.
_INSIDE = 1e-7


class Range(NamedTuple):
    """The map from a share between 0 and 1 to a value between two bounds, even in the value or in its logarithm."""

    start: Any
    span: Any
    log: Any

    @classmethod
    def around(cls, value: Any, low: float, high: float, log: bool) -> Self:
        """The range between the bounds, widened to hold `value`. It is logarithmic only if all of it is positive."""
        low, high = min(low, np.min(value)), max(high, np.max(value))
        if log := log and low > 0:
            low, high = np.log(low), np.log(high)
        return cls(low, high - low, bool(log))

    def value(self, share: Any, xp: Any = np) -> Any:
        line = self.start + self.span * share
        return xp.where(self.log, xp.exp(xp.where(self.log, line, 0.0)), line)

    def share(self, value: Any) -> Any:
        return ((np.log(value) if self.log else value) - self.start) / self.span


def share_at(angle: Any) -> Any:
    """Bounds hold at any angle, with no projection. Unlike a sigmoid, a sine lets a value come back from its bound."""
    return (1 + jnp.sin(angle)) / 2


def angle_at(share: Any, inside: float = _INSIDE) -> Any:
    return np.arcsin(2 * np.clip(share, inside, 1 - inside) - 1)


def parameter_name(model: Model, spelling: str) -> str:
    """The declared name of a real-valued parameter, or an error."""
    name = model.canonical_name(spelling)
    if name is None:
        hint = nearest_hint(spelling, model.declared())
        raise JaxmosError(f"The {model.kind or type(model).__name__} model has no parameter '{spelling}'.{hint}")
    if name not in model.declared():
        raise JaxmosError(f"'{spelling}' is a switch, which cannot be fitted. Set it on the starting model.")
    return name


def trainable(model: M, names: str | Iterable[str] | None = None) -> tuple[dict[str, Any], Callable[[Any], M]]:
    """A model's parameters as unbounded, well-scaled numbers, for optax or any other optimiser.

    A parameter with bounds becomes an angle u, and its value is low + (high − low)·(1 + sin u)/2, in the logarithm if
    it is declared so. A step of 0.01 then moves any parameter by at most 0.5 % of its range. The bounds widen to hold
    the model's own value. A parameter with one infinite bound moves in the logarithm of its distance from the other.
    One without bounds moves in units of its starting value, or of one if that is zero.

    Args:
        model: Where the training starts. Call this outside `jit`.
        names: Parameters, stated or not, and fields that hold arrays, such as an `equinox.nn.MLP`. By default all such
            fields, and the parameters with bounds that the model states, or all with bounds if it states none.

    Returns:
        `free`, a dictionary by name, and `build`, a differentiable function from such a dictionary to a model.

    Raises:
        JaxmosError: If a name is not known or is a switch, or if there is nothing to train.

    Examples:
        >>> import jaxmos
        >>> free, build = jaxmos.trainable(jaxmos.models.Level1(vto=0.7), ["vto", "kp"])
        >>> list(free), round(float(build(free).params["vto"]), 6)
        (['vto', 'kp'], 0.7)
    """
    fields = _array_fields(model)
    chosen = [*_usual_names(model), *fields] if names is None else [names] if isinstance(names, str) else list(names)
    if not chosen:
        raise JaxmosError("There is nothing to train. Name one or more parameters.")
    free: dict[str, Any] = {}
    decoders: dict[str, Callable[[Any], Any]] = {}
    for spelling in chosen:
        if spelling in fields:
            free[spelling] = eqx.filter(fields[spelling], eqx.is_inexact_array)
        else:
            name = parameter_name(model, spelling)
            free[name], decoders[name] = _encoded(model, name)

    def build(free: Any) -> M:
        trained = {name: eqx.combine(free[name], field) for name, field in fields.items() if name in chosen}
        return model._with_fields(**trained).replace(**{name: decode(free[name]) for name, decode in decoders.items()})

    return free, build


def _usual_names(model: Model) -> list[str]:
    params = model.params
    bounded = [name for name, parameter in model.declared().items() if parameter.bounds and parameter.evaluated]
    return [name for name in bounded if params.given(name)] or bounded


def _array_fields(model: Model) -> dict[str, Any]:
    """The fields that hold real arrays. A model inside another is reached by its parameters' names instead."""

    def is_model(node: Any) -> bool:
        return isinstance(node, Model)

    fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model) if field.name != "given"}
    leaves = {name: jax.tree.leaves(field, is_leaf=is_model) for name, field in fields.items()}
    return {
        name: fields[name]
        for name, own in leaves.items()
        if any(map(eqx.is_inexact_array, own)) and not any(map(is_model, own))
    }


def _encoded(model: Model, name: str) -> tuple[Any, Callable[[Any], Any]]:
    """A parameter's free number, and the function that turns such a number back into its value."""
    declared = model.declared()
    parameter, value = declared[name], np.asarray(model.params[name], float)
    if not parameter.evaluated:
        raise JaxmosError(f"'{name}' changes no current or charge, so it cannot be trained. Leave it out.")
    if bounds := parameter.bounds_for(model.sign):
        if not np.isfinite(bounds).all():
            return _beside_one_bound(value, *bounds)
        own = Range.around(value, *bounds, parameter.log)
        return jnp.asarray(angle_at(own.share(value))), lambda angle: own.value(share_at(angle), jnp)
    unit = np.abs(value).max()
    if not unit and name[0] in "lwp" and name[1:] in declared and declared[name[1:]].binnable:
        # A size term that starts at zero takes its scale from its parameter, as at a size of 0.1 µm.
        metres = 1e-6 if model.switches.get("binunit", 1) != 1 else 1.0
        unit = np.abs(model.params[name[1:]]).max() * (0.1 * metres) ** (2 if name[0] == "p" else 1)
    return jnp.zeros_like(value), lambda step: value + (unit or 1.0) * step


def _beside_one_bound(value: np.ndarray, low: float, high: float) -> tuple[Any, Callable[[Any], Any]]:
    """For a range with one infinite end: the logarithm of the distance to the other, or its root if that is zero."""
    end, side = (min(low, value.min()), 1.0) if np.isfinite(low) else (max(high, value.max()), -1.0)
    if (value != end).all():
        return jnp.zeros_like(value), lambda step: end + (value - end) * jnp.exp(step)
    unit = side * (np.abs(value).max() or 1.0)
    return jnp.sqrt(np.maximum((value - end) / unit, _INSIDE)), lambda root: end + unit * root**2
