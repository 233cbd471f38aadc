"""Newton's method for the unknowns of any network."""

from collections.abc import Callable, Sequence

from jaxmos.numerics import Real, newton_system
from jaxmos.numerics._newton import Vector

LARGEST_STEP = 0.5  # V


def solve(residuals: Callable[[Vector], Sequence[Real]], guess: Sequence[Real], atol: Real) -> Vector:
    """The unknowns at which every residual is zero, with implicit derivatives. NaN where they did not converge."""
    return newton_system(residuals, guess, atol=1e-12, max_step=LARGEST_STEP).value
