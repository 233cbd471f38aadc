"""How a model declares its parameters and switches, and how their values are looked up."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import jax

from jaxmos._errors import JaxmosError, JaxmosWarning, nearest_hint

SwitchValue = int | float | str


@dataclass(frozen=True)
class Parameter:
    """The one declaration of a real-valued parameter.

    Attributes:
        name: The SPICE name, in lower case.
        default: A number, or a function of the model's `params` where it depends on others.
        unit: The unit on a card; empty if there is none.
        bounds: The range that a fit may search. A card may hold values outside it.
        meaning: One line for the docs and reports.
        log: The bounds span decades, so a fit searches the logarithm.
        signed: For a PMOS the bounds, and a numeric default, change sign.
        binnable: `l<name>`, `w<name>` and `p<name>` exist too, and default to zero.
        aliases: Other names that cards use for it.
        evaluated: False for a parameter that changes no current or charge.
        noise: True for such a parameter that the noise depends on. The others are only kept for writing.
    """

    name: str
    default: float | Callable[["Params"], Any]
    unit: str = ""
    bounds: tuple[float, float] | None = None
    meaning: str = ""
    _: KW_ONLY
    log: bool = False
    signed: bool = False
    binnable: bool = False
    aliases: tuple[str, ...] = ()
    evaluated: bool = True
    noise: bool = False

    def bounds_for(self, sign: int) -> tuple[float, float] | None:
        """The bounds for an NMOS (`sign` 1) or a PMOS (-1)."""
        if self.bounds is not None and self.signed and sign < 0:
            return -self.bounds[1], -self.bounds[0]
        return self.bounds

    def size_terms(self) -> tuple["Parameter", ...]:
        """The L, W and P coefficients of a binnable parameter."""
        return tuple(
            Parameter(
                prefix + self.name,
                0.0,
                f"{self.unit or '1'}·{unit}",
                None,
                f"{dependence} dependence of {self.name}",
                aliases=tuple(prefix + alias for alias in self.aliases),
                evaluated=self.evaluated,
                noise=self.noise,
            )
            for prefix, unit, dependence in (("l", "bin", "Length"), ("w", "bin", "Width"), ("p", "bin²", "Area"))
            if self.binnable
        )


@dataclass(frozen=True)
class Switch:
    """A static choice between equations, such as `capmod`. Changing it compiles the model again.

    Attributes:
        name: The SPICE name, in lower case.
        default: The setting where a card gives none.
        choices: The settings that are supported. None admits any value.
        meaning: One line for the docs and reports.
    """

    name: str
    default: SwitchValue
    choices: tuple[SwitchValue, ...] | None = None
    meaning: str = ""

    def checked(self, value: SwitchValue) -> SwitchValue:
        """`value` as it is declared (2 for 2.0), or an error if it is not supported."""
        if self.choices is None:
            return value
        for choice in self.choices:
            if choice == value:
                return choice
        supported = ", ".join(map(str, self.choices))
        raise JaxmosError(f"{self.name}={value} is not supported. Use one of: {supported}.")


class Params(Mapping[str, Any]):
    """Every parameter of a model, as `p["vth0"]` or `p.vth0`: its given value, or else its default.

    A default stays a Python float, so that terms which a card omits can vanish at trace time.
    """

    def __init__(
        self,
        declared: Mapping[str, Parameter],
        given: Mapping[str, Any],
        switches: Mapping[str, SwitchValue],
        sign: int,
    ) -> None:
        self.declared, self._given = declared, given
        self.switches, self.sign = switches, sign

    def given(self, name: str) -> bool:
        """Whether the card states this parameter."""
        return self._declaration(name).name in self._given

    def _is_default(self, name: str) -> bool:
        """Whether the value is sure to be the declared default."""
        return not self.given(name)

    def _declaration(self, name: str) -> Parameter:
        if name not in self.declared:
            raise KeyError(f"There is no parameter '{name}'.{nearest_hint(name, self.declared)}")
        return self.declared[name]

    def __getitem__(self, name: str) -> Any:
        if name in self._given:
            return self._given[name]
        parameter = self._declaration(name)
        _warn_if_taken_for_a_gradient(self._given)
        if callable(parameter.default):
            return parameter.default(self)
        return float(parameter.default) * (self.sign if parameter.signed else 1)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self.declared:
            raise AttributeError(f"There is no parameter '{name}'.")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self.declared

    def __iter__(self) -> Iterator[str]:
        return iter(self.declared)

    def __len__(self) -> int:
        return len(self.declared)

    def __repr__(self) -> str:
        stated = ", ".join(f"{name}={value}" for name, value in self._given.items())
        return f"Params({stated}; {len(self) - len(self._given)} more at their defaults)"


def _warn_if_taken_for_a_gradient(given: Mapping[str, Any]) -> None:
    """`jax.grad` by a model gives a model, in which an omitted parameter still reads as its default.

    Nothing marks a model as a gradient. But one that we made holds NumPy arrays, and one that JAX made holds its own.
    """
    value = next(iter(given.values()), None)
    if not isinstance(value, jax.Array) or isinstance(value, jax.core.Tracer):
        return
    caller, depth = sys._getframe(2), 3
    while caller.f_code.co_name in ("__getitem__", "__getattr__", "get") and caller.f_back:
        caller, depth = caller.f_back, depth + 1
    if caller.f_globals.get("__name__", "").partition(".")[0] not in ("jaxmos", "fitting"):
        message = (
            "This model came out of JAX, and does not state that parameter, so you get its default. If the model is "
            "a gradient, that is no derivative: state the parameter first, or use jaxmos.trainable."
        )
        warnings.warn(message, JaxmosWarning, stacklevel=depth)


@jax.tree_util.register_pytree_node_class
class Values:
    """Named values with attribute access: what `Model.prepare` returns for one size and temperature.

    Args:
        **values: Numbers or arrays. `values | {"beta": beta}` gives a copy with more.
    """

    def __init__(self, **values: Any) -> None:
        self.__dict__.update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"There is no value '{name}'.")

    def __or__(self, other: "Values | Mapping[str, Any]") -> "Values":
        return Values(**{**vars(self), **(vars(other) if isinstance(other, Values) else other)})

    def __repr__(self) -> str:
        return f"Values({vars(self)})"

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[str, ...]]:
        return tuple(vars(self).values()), tuple(vars(self))

    @classmethod
    def tree_unflatten(cls, names: tuple[str, ...], values: tuple[Any, ...]) -> "Values":
        return cls(**dict(zip(names, values, strict=True)))
