"""A library's random functions, as formulas of standard random variables that are zero until they are drawn."""

import zlib
from collections.abc import Iterable

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos.cards._formulas import Term, apply, variable

# The variable's distribution, and whether the spread is relative to the nominal value.
RANDOM_FUNCTIONS = {
    ("agauss", 3): ("normal", False),
    ("agauss", 2): ("normal", False),
    ("gauss", 3): ("normal", True),
    ("gauss", 2): ("normal", True),
    ("aunif", 2): ("uniform", False),
    ("unif", 2): ("uniform", True),
    ("limit", 2): ("sign", False),
}
_DISTRIBUTIONS = {
    "normal": lambda key, shape: jax.random.normal(key, shape),
    "uniform": lambda key, shape: jax.random.uniform(key, shape, minval=-1.0, maxval=1.0),
    "sign": lambda key, shape: jax.random.rademacher(key, shape, dtype=float),
}


def is_random(name: str) -> bool:
    """Whether this is a random variable's name, such as `mismatch:normal:mis_vth`."""
    reach, _, rest = name.partition(":")
    return reach in ("process", "mismatch") and rest.partition(":")[0] in _DISTRIBUTIONS


def random_term(function: str, values: tuple[Term, ...], label: str, *, is_mismatch: bool) -> Term:
    """`agauss(nominal, spread, sigmas)` is nominal + spread/sigmas·z, and the others likewise."""
    distribution, relative = RANDOM_FUNCTIONS[function, len(values)]
    nominal, spread, sigmas = (*values, 1.0)[:3]
    if sigmas == 0:
        return nominal
    size = apply("*", nominal, spread) if relative else spread
    size = apply("?", sigmas, apply("/", size, apply("?", sigmas, sigmas, 1.0)), 0.0)
    chance = variable(f"{'mismatch' if is_mismatch else 'process'}:{distribution}:{label}")
    return apply("+", nominal, apply("*", chance, size))


def draw(names: Iterable[str], key: jax.Array | int, shape: tuple[int, ...], device: str) -> dict[str, jax.Array]:
    """Values of these variables. With one key, all devices share a process variable and none shares a mismatch."""
    if isinstance(key, int | np.integer):
        key = jax.random.key(key)
    elif not isinstance(key, jax.Array):
        raise JaxmosError(f"key={key!r} is not a random key. Pass an integer, or jax.random.key(0).")

    def one(name: str) -> jax.Array:
        reach, distribution, _ = name.split(":", 2)
        stream = zlib.crc32((name + device * (reach == "mismatch")).encode())
        return _DISTRIBUTIONS[distribution](jax.random.fold_in(key, stream), shape)

    return {name: one(name) for name in names}
