"""exp and log in float64 as plain arithmetic, within a rounding error or two of XLA's own.

XLA's are two to four times slower on a CPU, and in JAX 0.10 its logarithm stops a whole loop from vectorising.
"""

import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax import Array, lax

_MANTISSA_BITS = 52
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_SMALLEST_NORMAL = 2.0**-1022
_LOG_TWO = (0.6931471803691238, 1.9082149292705877e-10)  # The first part's multiples are exact.
# log(m) = 2·atanh(s) with s = (m − 1)/(m + 1). For √½ ≤ m < √2 these terms leave less than one rounding error.
_ATANH_SERIES = tuple(2 / order for order in range(3, 21, 2))
_EXP_SERIES = tuple(1 / math.factorial(order) for order in range(2, 14))  # Likewise for |r| ≤ ln(2)/2.


def _polynomial(x: Array, coefficients: Sequence[Array | float]) -> Array:
    """Estrin's scheme: its products do not wait for each other, as Horner's do."""
    terms = list(coefficients)
    while len(terms) > 1:
        terms, x = [terms[i] + terms[i + 1] * x if terms[i + 1 :] else terms[i] for i in range(0, len(terms), 2)], x * x
    return jnp.asarray(terms[0])


def _log(x: Array, excess: Array | None = None) -> Array:
    """log(x). `excess` is x − 1 where the caller knows that more exactly than x shows it."""
    bits = lax.bitcast_convert_type(x, jnp.int64)
    twos = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    fraction = lax.bitcast_convert_type(bits - (twos << _MANTISSA_BITS), jnp.float64) - 1
    if excess is not None:
        fraction = lax.select(twos == 0, excess, fraction)
    s = fraction / (2 + fraction)
    value = twos.astype(jnp.int32) * math.log(2) + s * (2 + s * s * _polynomial(s * s, _ATANH_SERIES))
    special = jnp.where(x > 1, x, jnp.where(x >= 0, -jnp.inf, jnp.nan))
    return jnp.where((x >= _SMALLEST_NORMAL) & (x < jnp.inf), value, special)


def _reduced(x: Array) -> tuple[Array, Array]:
    """2^(k − 1) and exp(r) − 1, where x = k·ln(2) + r. Half of the power stays finite wherever exp(x) does."""
    k = jnp.round(x * (1 / math.log(2)))
    r = (x - k * _LOG_TWO[0]) - k * _LOG_TWO[1]
    # Adding 1.5·2⁵² leaves a whole number in the low bits, and the shift makes it an exponent.
    bits = lax.bitcast_convert_type(k + (1.5 * 2**_MANTISSA_BITS + 1022), jnp.int64) << _MANTISSA_BITS
    return lax.bitcast_convert_type(bits, jnp.float64), r + r * r * _polynomial(r, _EXP_SERIES)


def _exp(x: Array) -> Array:
    half, excess = _reduced(x)
    return jnp.where(x < -708, 0.0, jnp.where(x > 710, jnp.inf, half * (2 + 2 * excess)))


def _expm1(x: Array) -> Array:
    half, excess = _reduced(x)
    return jnp.where(x < -708, -1.0, jnp.where(x > 710, jnp.inf, 2 * (half * excess + (half - 0.5))))


SERIES: dict[str, Callable[[Array], Array]] = {
    "exp": jax.jit(_exp),
    "expm1": jax.jit(_expm1),
    "log": jax.jit(_log),
    "log1p": jax.jit(lambda x: _log(1 + x, x)),
}
