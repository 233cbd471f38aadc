"""Elementary functions. A Python number stays one, so that the terms which a card omits can vanish."""

import math
from typing import Any, TypeAlias

import jax.numpy as jnp

Real: TypeAlias = Any
"""A Python float, a NumPy or JAX array, or a tracer. Their mixed arithmetic has no narrower type."""


def _is_constant(x: Real) -> bool:
    return type(x) in (int, float)


def exp(x: Real) -> Real:
    """e to the power x."""
    return math.exp(x) if _is_constant(x) and x < 700 else jnp.exp(x)


def expm1(x: Real) -> Real:
    """exp(x) - 1, accurate near zero."""
    return jnp.expm1(x)


def log(x: Real) -> Real:
    """The natural logarithm."""
    return math.log(x) if _is_constant(x) and x > 0 else jnp.log(x)


def log1p(x: Real) -> Real:
    """log(1 + x), accurate near zero."""
    return jnp.log1p(x)


def power(base: Real, exponent: Real) -> Real:
    """base ** exponent for a positive base."""
    return exp(exponent * log(base))
