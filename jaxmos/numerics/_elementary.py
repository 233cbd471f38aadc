"""Elementary functions. A Python number stays one, so that the terms which a card omits can vanish."""

import math
from typing import Any, TypeAlias

import jax.numpy as jnp

Real: TypeAlias = Any
"""A Python float, a NumPy or JAX array, or a tracer. Their mixed arithmetic has no narrower type."""


def _is_constant(x: Real) -> bool:
    return type(x) in (int, float)


def exp(x: Real) -> Real:
    """The exponential.

    Args:
        x: The exponent, without unit.

    Returns:
        eˣ. For a Python number below 700 it is a Python float.
    """
    # math.exp raises OverflowError a little above 709, where JAX gives infinity.
    return math.exp(x) if _is_constant(x) and x < 700 else jnp.exp(x)


def expm1(x: Real) -> Real:
    """The exponential less one, accurate near zero.

    Args:
        x: The exponent, without unit.

    Returns:
        eˣ − 1, as an array.
    """
    return jnp.expm1(x)


def log(x: Real) -> Real:
    """The natural logarithm.

    Args:
        x: A positive number, without unit.

    Returns:
        ln x, which is −∞ at zero and NaN below it. For a positive Python number it is a Python float.
    """
    return math.log(x) if _is_constant(x) and x > 0 else jnp.log(x)


def log1p(x: Real) -> Real:
    """The logarithm of one plus a number, accurate near zero.

    Args:
        x: A number above −1, without unit.

    Returns:
        ln(1 + x), as an array.
    """
    return jnp.log1p(x)


def power(base: Real, exponent: Real) -> Real:
    """A real power of a positive base, as exp(exponent·ln base).

    Args:
        base: A positive number. Use `safe_power` if it can reach zero.
        exponent: Any real number.

    Returns:
        `base` to the power `exponent`, and NaN for a negative base.
    """
    return exp(exponent * log(base))
