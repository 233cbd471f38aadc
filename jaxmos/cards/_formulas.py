"""Arithmetic that works alike on numbers, on arrays, and on values that are not known until a device is given."""

import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxmos._errors import JaxmosError

MAX_FORMULA_STEPS = 2000

Step = float | str | tuple[str, int]
"""A number, a name, or an operation and how many values it takes."""


def _named(name: str) -> Callable[..., Any]:
    return lambda xp, *values: getattr(xp, name)(*values)


def _test(holds: Callable[..., Any]) -> Callable[..., Any]:
    return lambda xp, *values: xp.where(holds(*values), 1.0, 0.0)


def _comparison(holds: Callable[..., Any]) -> Callable[..., Any]:
    """Values a rounding error apart are equal: a size in metres reaches a library's own unit by a division."""
    return lambda xp, a, b: xp.where(holds(xp.where(xp.abs(a - b) < 1e-15 * xp.abs(b), b, a), b), 1.0, 0.0)


def _magnitude_power(xp: Any, base: Any, exponent: Any) -> Any:
    """|base|^exponent, with zero slope at zero, where the drop across a behavioural resistor often lies."""
    return xp.where(
        base == 0,
        xp.where(exponent > 0, 0.0, xp.where(exponent == 0, 1.0, np.inf)),
        xp.power(xp.abs(xp.where(base == 0, 1.0, base)), exponent),
    )


_SAME_NAME = ("sqrt", "exp", "log", "log10", "abs", "floor", "ceil", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_BINARY = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "%": "fmod", "pow": "power"}
_NEVER_RAISING = {"+": operator.add, "-": operator.sub, "*": operator.mul}

# Each takes the array module first. Where simulators differ, the meaning is ngspice's.
OPERATIONS: dict[tuple[str, int], Callable[..., Any]] = {
    **{(name, 1): _named(name) for name in _SAME_NAME + _INVERSES},
    **{(name, 2): _named(function) for name, function in _BINARY.items()},
    **{(name, 2): _comparison(getattr(operator, function)) for name, function in _COMPARISONS.items()},
    ("-", 1): _named("negative"),
    ("int", 1): _named("trunc"),
    ("nint", 1): _named("rint"),
    ("sgn", 1): _named("sign"),
    ("sqr", 1): _named("square"),
    ("min", 2): _named("minimum"),
    ("max", 2): _named("maximum"),
    ("pwr", 2): _magnitude_power,
    ("!", 1): _test(lambda a: a == 0),
    ("&&", 2): _test(lambda a, b: (a != 0) & (b != 0)),
    ("||", 2): _test(lambda a, b: (a != 0) | (b != 0)),
    ("?", 3): lambda xp, condition, yes, no: xp.where(condition != 0, yes, no),
}


@dataclass(frozen=True)
class Formula:
    """An expression in postfix order, so that evaluating it needs no recursion."""

    steps: tuple[Step, ...]

    @functools.cached_property
    def names(self) -> frozenset[str]:
        return frozenset(step for step in self.steps if isinstance(step, str))

    def evaluate(self, look_up: Callable[[str], Any], call: Callable[..., Any] | None = None) -> Any:
        """Its value, given each name's. `call(operation, *values)` replaces the built-in operations."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, tuple):
                start = len(stack) - step[1]
                stack[start:] = [(call or apply)(step[0], *stack[start:])]
            else:
                stack.append(look_up(step) if isinstance(step, str) else step)
        return stack[0]

    def __str__(self) -> str:
        """As a simulator reads it."""
        return self.evaluate(str, _spelled_behavioural if is_behavioural(self) else _spelled)


Term = float | Formula
TEMPERATURE = "temper"
"""The variable that holds the circuit's temperature, in °C."""


def variable(name: str) -> Formula:
    return Formula((name,))


def voltage(node: str) -> Formula:
    return variable(f"v({node})")


def is_voltage(name: str) -> bool:
    return name.startswith("v(")


def is_behavioural(term: Term) -> bool:
    """Whether a simulator evaluates it while it runs, and not while it reads the library."""
    return any(name == TEMPERATURE or is_voltage(name) for name in names_in(term))


def names_in(term: Term) -> frozenset[str]:
    return term.names if isinstance(term, Formula) else frozenset()


def value_of(term: Term, look_up: Callable[[str], Any]) -> Any:
    return term.evaluate(look_up) if isinstance(term, Formula) else term


def substituted(term: Term, values: Mapping[str, float]) -> Term:
    """The term with these numbers in place of their names."""
    return value_of(term, lambda name: values[name] if name in values else variable(name))


def apply(operation: str, *values: Any) -> Any:
    """One operation. Python floats give a Python float, and what a zero or a one decides is decided at once."""
    function = OPERATIONS[operation, len(values)]
    if set(map(type, values)) == {float}:
        if operation in _NEVER_RAISING and len(values) == 2:
            return _NEVER_RAISING[operation](*values)
        with np.errstate(all="ignore"):
            return float(function(np, *values))
    if (decided := _decided(operation, *values)) is not None:
        return decided
    if not any(isinstance(value, Formula) for value in values):
        with np.errstate(all="ignore"):
            return function(np if all(isinstance(value, float | np.ndarray) for value in values) else jnp, *values)
    steps = sum([value.steps if isinstance(value, Formula) else (value,) for value in values], ())
    if len(steps) > MAX_FORMULA_STEPS:
        raise JaxmosError(f"it grows past {MAX_FORMULA_STEPS} terms that depend on size or chance. Simplify it.")
    return Formula((*steps, (operation, len(values))))


def _decided(operation: str, first: Any, *rest: Any) -> Any:
    if operation == "?" and type(first) is float:
        return rest[0] if first else rest[1]
    if len(rest) != 1:
        return None
    second = rest[0]
    if (operation in ("*", "/") and _is(0, first)) or (operation == "*" and _is(0, second)):
        return 0.0
    if (operation in ("+", "-") and _is(0, second)) or (operation in ("*", "/") and _is(1, second)):
        return first
    if (operation == "+" and _is(0, first)) or (operation == "*" and _is(1, first)):
        return second
    return None


def _is(number: int, value: Any) -> bool:
    return type(value) is float and value == number


def _spelled_behavioural(operation: str, *values: str | float) -> str:
    """There, ngspice's `pow` drops the sign of its base, and its `pwr` keeps it."""
    return _spelled({"pow": "**", "pwr": "pow"}.get(operation, operation), *values)


def _spelled(operation: str, *values: str | float) -> str:
    parts = [f"({value})" if isinstance(value, float) and value < 0 else str(value) for value in values]
    if operation[0].isalpha():
        return f"{operation}({','.join(parts)})"
    if operation == "?":
        return "ternary_fcn({},{},{})".format(*parts)
    return f"({operation}{parts[0]})" if len(parts) == 1 else f"({parts[0]}{operation}{parts[1]})"
