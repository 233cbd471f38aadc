"""The inversion charge against gate drive, for any fully depleted cross-section.

Charges are in units of Cox·Vt and voltages in units of Vt. Gauss's law and Poisson's equation then give

    drive = ln y + y + confinement(y)

for the inversion charge y. The confinement is zero at y = 0, and grows as the carriers gather at the surface.
"""

from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp

from jaxmos.numerics import Real, exp, expm1, log, log1p, newton


class Profile(Protocol):
    """How the carriers spread over a cross-section as their charge y grows."""

    def confinement(self, y: Real) -> Real:
        """The drive that the change in their distribution costs."""

    def mobility(self, y: Real) -> Real:
        """Their mean mobility, over that of a side wall."""


class Section(NamedTuple):
    """What the channel's equations need to know of a cross-section, in SI units."""

    profile: Profile
    cox: Real  # for each unit of gated surface
    depletion: Real  # the dopants' charge over Cox
    onset: Real  # the gate's potential, from intrinsic silicon, at zero drive
    scale_length: Real  # λ: its square times q·N/ε is the fall in potential from the gate to the body's centre


def log_charge(profile: Profile, drive: Real) -> Real:
    """ln y at this drive."""

    def residual(x: Real) -> Real:
        y = exp(x)
        return x + y + profile.confinement(y) - drive

    below, above = jnp.minimum(drive, 0.0), jnp.maximum(drive, 0.0)
    # ln y is the drive itself far below threshold, and about its logarithm far above. The last term mends the knee.
    guess = below + log1p(0.8 * above) - 0.7 / (1 + drive * drive)
    return newton(residual, guess, bracket=(below - 60, log(above + 1e3)), atol=1e-9).value


def drive_slope(profile: Profile, y: Real) -> Real:
    """d(drive)/d(ln y)."""
    return 1 + y + jax.jvp(profile.confinement, (y,), (y,))[1]


def channel_ends(profile: Profile, drive: Real, drop: Real) -> tuple[Real, Real]:
    """The charge at the source, and the fraction of it that is gone where the drive is lower by `drop`."""
    ends = jnp.broadcast_arrays(drive, drive - drop, *jax.tree.leaves(profile))[:2]
    at_source, at_drain = log_charge(profile, jnp.stack(ends))
    fall = at_source - at_drain
    # The difference of the two solutions loses its digits near Vds = 0, where the slope between them is exact.
    close = fall < 4 * float(jnp.finfo(fall.dtype).eps) ** (1 / 3)
    fall = jnp.where(close, drop / drive_slope(profile, exp(at_source - 0.5 * fall)), fall)
    return exp(at_source), -expm1(-fall)
