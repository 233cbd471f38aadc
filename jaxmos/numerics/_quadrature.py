"""Differentiable quadrature."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxmos.numerics._elementary import Real


def integrate(function: Callable[[Real], Real], start: Real, stop: Real, order: int = 32) -> Real:
    """Integrate a smooth function by Gauss-Legendre quadrature.

    The nodes are fixed, so the result is differentiable in the limits and in whatever the function closes over. There
    is no estimate of the error: split the range at any corner of the integrand.

    Args:
        function: The integrand. It works element by element.
        start: The lower limit.
        stop: The upper limit, which broadcasts against `start`.
        order: The number of nodes. A polynomial of degree up to 2·order − 1 is integrated exactly.

    Returns:
        The integral, in the unit of the integrand times that of the limits.

    Examples:
        >>> from jaxmos.numerics import integrate
        >>> print(f"{integrate(lambda x: x * x, 0.0, 3.0):.6f}")
        9.000000
    """
    nodes, weights = np.polynomial.legendre.leggauss(order)
    samples = jax.vmap(lambda fraction: function(start + (stop - start) * fraction))(jnp.asarray((nodes + 1) / 2))
    return (stop - start) * jnp.tensordot(weights / 2, samples, axes=1)
