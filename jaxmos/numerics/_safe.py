"""Guarded and smoothed maths.

`where` sends NaN through the gradient of its unused branch, so each guard here also
keeps that branch's argument harmless.
"""

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from jaxmos.numerics._elementary import Real, exp, expm1, log1p, power


def is_zero(*values: Real) -> bool:
    """Whether all are the Python constant zero, as omitted parameters are, so that their term can be left out."""
    return all(type(value) in (int, float) and value == 0 for value in values)


@jax.custom_jvp
def held_constant(value: Real) -> Real:
    """The value, as a constant for the derivative that makes capacitances of charges, but not for any later one."""
    return value


held_constant.defjvp(lambda x, _: (x[0], SymbolicZero(jax.typeof(x[0]).to_tangent_aval())), symbolic_zeros=True)


def safe_sqrt(x: Real) -> Real:
    """√x, and zero with zero slope for x ≤ 0."""
    outside = x <= 0
    return jnp.where(outside, 0.0, jnp.sqrt(jnp.where(outside, 1.0, x)))


def safe_power(base: Real, exponent: Real) -> Real:
    """base ** exponent, and zero with zero slope for base ≤ 0."""
    outside = base <= 0
    return jnp.where(outside, 0.0, power(jnp.where(outside, 1.0, base), exponent))


def safe_divide(numerator: Real, denominator: Real, fallback: Real = 0.0) -> Real:
    """The quotient, and `fallback` where the denominator is zero."""
    zero = denominator == 0
    return jnp.where(zero, fallback, numerator / jnp.where(zero, 1.0, denominator))


def softplus(x: Real) -> Real:
    """log(1 + exp(x)), with every derivative right at x = 0 too."""
    positive = x > 0
    return jnp.where(positive, x, 0.0) + log1p(exp(jnp.where(positive, -x, x)))


def exprel(x: Real) -> Real:
    """(exp(x) - 1) / x, smooth through zero."""
    small = jnp.abs(x) < 0.03
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    series: Real = 1.0
    for order in range(9, 1, -1):
        series = 1 + series * near * (1 / order)
    return jnp.where(small, series, expm1(far) / far)


def smooth_max(a: Real, b: Real, width: Real) -> Real:
    """The hyperbola (a + b + √((a - b)² + 4·width²)) / 2, in a form that does not cancel."""
    gap = a - b
    above = gap > 0
    spread = jnp.where(above, gap, -gap) + jnp.sqrt(gap * gap + 4 * width * width)
    return jnp.where(above, a, b) + 2 * width * width / spread


def smooth_min(a: Real, b: Real, width: Real) -> Real:
    """The mirror image of `smooth_max`."""
    return -smooth_max(-a, -b, width)
