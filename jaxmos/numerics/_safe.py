"""Guarded and smoothed maths.

`where` sends NaN through the gradient of its unused branch, so each guard here also
keeps that branch's argument harmless.
"""

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from jaxmos.numerics._elementary import Real, exp, expm1, log1p, power


def is_zero(*values: Real) -> bool:
    """Whether every value is the Python constant zero, as an omitted parameter is.

    The answer is known at trace time, so an `if` on it can leave a whole term out of the compiled code. An array or a
    tracer never counts as zero: a parameter that is stated as 0 keeps its term, and so its gradient.

    Args:
        *values: Numbers, arrays or tracers.

    Returns:
        True if all are the `int` or `float` zero.

    Examples:
        >>> import numpy as np
        >>> from jaxmos.numerics import is_zero
        >>> is_zero(0.0, 0), is_zero(np.zeros(()))
        (True, False)
    """
    return all(type(value) in (int, float) and value == 0 for value in values)


@jax.custom_jvp
def held_constant(value: Real) -> Real:
    """The value, as a constant for the derivative that makes capacitances of charges, but not for any later one."""
    return value


held_constant.defjvp(lambda x, _: (x[0], SymbolicZero(jax.typeof(x[0]).to_tangent_aval())), symbolic_zeros=True)


def safe_sqrt(x: Real) -> Real:
    """The square root, with a finite gradient everywhere.

    Args:
        x: Any real number.

    Returns:
        √x, and zero with zero slope for x ≤ 0.

    Examples:
        >>> import jax
        >>> from jaxmos.numerics import safe_sqrt
        >>> float(jax.grad(safe_sqrt)(0.0))
        0.0
    """
    outside = x <= 0
    return jnp.where(outside, 0.0, jnp.sqrt(jnp.where(outside, 1.0, x)))


def safe_power(base: Real, exponent: Real) -> Real:
    """A real power whose base may reach zero.

    Args:
        base: Any real number.
        exponent: Any real number.

    Returns:
        `base` to the power `exponent`, and zero with zero slope for base ≤ 0.
    """
    outside = base <= 0
    return jnp.where(outside, 0.0, power(jnp.where(outside, 1.0, base), exponent))


def safe_divide(numerator: Real, denominator: Real, fallback: Real = 0.0) -> Real:
    """A quotient whose denominator may be zero.

    Args:
        numerator: Any real number.
        denominator: Any real number.
        fallback: The result where the denominator is exactly zero, in the unit of the quotient.

    Returns:
        The quotient or the fallback. Neither sends NaN through a gradient.
    """
    zero = denominator == 0
    return jnp.where(zero, fallback, numerator / jnp.where(zero, 1.0, denominator))


def softplus(x: Real) -> Real:
    """A smooth max(x, 0), which does not overflow.

        ln(1 + eˣ)

    Args:
        x: Any real number, without unit.

    Returns:
        About eˣ far below zero, and about x far above it.
    """
    # One test chooses both terms. With `maximum` and `abs`, which settle a tie separately, the higher derivatives would
    # be wrong at x = 0.
    positive = x > 0
    return jnp.where(positive, x, 0.0) + log1p(exp(jnp.where(positive, -x, x)))


def exprel(x: Real) -> Real:
    """The relative growth of the exponential, smooth through zero.

        (eˣ − 1)/x

    Args:
        x: Any real number, without unit.

    Returns:
        The ratio, which is 1 at x = 0.
    """
    # Near zero the quotient's derivatives cancel to nothing, so Taylor's series takes over.
    small = jnp.abs(x) < 0.03
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    series: Real = 1.0
    for order in range(9, 1, -1):
        series = 1 + series * near * (1 / order)
    return jnp.where(small, series, expm1(far) / far)


def smooth_max(a: Real, b: Real, width: Real) -> Real:
    """The greater of two values, with the corner rounded by a hyperbola.

        (a + b + √((a − b)² + 4·width²))/2

    It is computed in a form that keeps its digits far from the corner.

    Args:
        a: One value.
        b: The other, in the same unit.
        width: How far the result lies above the two where they are equal, in that unit. It must not be zero.

    Returns:
        A value above both, which tends to the greater as they move apart.

    Examples:
        >>> from jaxmos.numerics import smooth_max
        >>> print(f"{smooth_max(0.0, 0.0, 0.1):.3f} {smooth_max(5.0, 0.0, 0.1):.3f}")
        0.100 5.002
    """
    gap = a - b
    above = gap > 0
    spread = jnp.where(above, gap, -gap) + jnp.sqrt(gap * gap + 4 * width * width)
    return jnp.where(above, a, b) + 2 * width * width / spread


def smooth_min(a: Real, b: Real, width: Real) -> Real:
    """The lesser of two values, with the corner rounded by a hyperbola.

        (a + b − √((a − b)² + 4·width²))/2

    Args:
        a: One value.
        b: The other, in the same unit.
        width: How far the result lies below the two where they are equal, in that unit. It must not be zero.

    Returns:
        A value below both, which tends to the lesser as they move apart.
    """
    return -smooth_max(-a, -b, width)
