"""Root finding with implicit gradients, and maths whose gradients stay finite.

These are the building blocks of a model's equations. They work element by element on arrays that broadcast, and they
know no units: a result has the unit that its arguments give it. None raises an error for a value outside its domain,
because under `jit` it could not.
"""

from jaxmos.numerics._elementary import Real, exp, expm1, log, log1p, power
from jaxmos.numerics._newton import Root, newton, newton_system
from jaxmos.numerics._quadrature import integrate
from jaxmos.numerics._safe import (
    exprel,
    is_zero,
    safe_divide,
    safe_power,
    safe_sqrt,
    smooth_max,
    smooth_min,
    softplus,
)

__all__ = [
    "Real",
    "Root",
    "exp",
    "expm1",
    "exprel",
    "integrate",
    "is_zero",
    "log",
    "log1p",
    "newton",
    "newton_system",
    "power",
    "safe_divide",
    "safe_power",
    "safe_sqrt",
    "smooth_max",
    "smooth_min",
    "softplus",
]
