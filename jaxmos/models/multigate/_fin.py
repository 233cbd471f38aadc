"""Poisson's equation across a rectangular fin that is gated on three sides.

Without carriers the equation is linear, and a small Galerkin system solves it. That gives two numbers:
how much earlier the fin turns on than a slab of the same area and gated surface, and how fast the first
carriers use up that lead. Far above threshold the fin is the slab. A smooth curve joins the two limits.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import legendre

from jaxmos.models.multigate._charge import Section
from jaxmos.models.multigate._cholesky import solver_of
from jaxmos.models.multigate._slab import Slab, slab_section
from jaxmos.numerics import Real, exp, expm1, log, power, smooth_max
from jaxmos.physics.constants import ELEMENTARY_CHARGE, SILICON_PERMITTIVITY
from jaxmos.physics.silicon import thermal_voltage

_SQUARE_CORNER = 0.559  # capacitance per length of a right-angled bend in a dielectric, over its permittivity

# The joining curve's shape, calibrated on finite-element solutions.
_LEAST_SLOPE, _LEAST_SPAN = 0.018, 0.134
_HASTE, _TAIL = 0.1, 0.064
_CURVATURE_SPAN, _CURVATURE_EXPONENT = 2.73, 0.81

# Even Legendre polynomials on 0..1, from a plane of symmetry to a gate. The fin's foot is such a plane.
_ORDER = 6
_NODES, _WEIGHTS = (half[16:] for half in legendre.leggauss(32))
_EVEN = np.eye(2 * _ORDER)[:, ::2]
_BASIS, _BASIS_SLOPE = legendre.legval(_NODES, _EVEN), legendre.legval(_NODES, legendre.legder(_EVEN))
_MASS, _STIFFNESS = (_BASIS * _WEIGHTS) @ _BASIS.T, (_BASIS_SLOPE * _WEIGHTS) @ _BASIS_SLOPE.T
_AT_GATE = np.ones((_ORDER, _ORDER))
_AT_CENTRE = np.kron(legendre.legval(0.0, _EVEN), legendre.legval(0.0, _EVEN))


class Fin(NamedTuple):
    """The `Profile` of a fin."""

    slab: Slab
    lead: Real  # of the fin over the slab, in drive
    span: Real  # the charge that uses up the lead
    curvature: Real  # the rest of the initial slope: carriers crowd more in a convex body
    curvature_span: Real
    flat_mobility: Real
    corner_mobility: Real

    def confinement(self, y: Real) -> Real:
        fading = 1 / (1 + y / self.curvature_span)
        return self.slab.confinement(y) - self.lead * expm1(-self._spent(y)) + self.curvature * y * fading * fading

    def mobility(self, y: Real) -> Real:
        return self.flat_mobility * (1 + (self.corner_mobility - 1) * self.corner_share(y))

    def corner_share(self, y: Real) -> Real:
        """The share of the charge that is there only because of the corners' lead."""
        return -expm1(-smooth_max(self.lead, 0.0, 0.02) * exp(-self._spent(y)) / (1 + y))

    def _spent(self, y: Real) -> Real:
        return y / self.span * (1 + _HASTE * y) / (1 + _TAIL * y / self.slab.ratio)


def fin_section(
    *,
    width: Real,
    height: Real,
    tox: Real,
    permittivity: Real,
    doping: Real,
    temp_k: Real,
    corner: Real,
    top_mobility: Real,
    corner_mobility: Real,
) -> Section:
    """The section of a fin, in SI units. The work is done on one half of it."""
    half = 0.5 * width
    area, surface = half * height, half + height
    capacitance = permittivity * (surface / tox + _SQUARE_CORNER)
    section = slab_section(area / surface, capacitance / surface, doping, temp_k)
    slab, vt = section.profile, thermal_voltage(temp_k)
    assert isinstance(slab, Slab)

    green = _green(half, height, tox, permittivity / SILICON_PERMITTIVITY)
    uniform = green(np.eye(_ORDER**2)[0])
    fall = jnp.asarray(ELEMENTARY_CHARGE * doping * area / (SILICON_PERMITTIVITY * vt))[..., None] * uniform
    log_mean_density, carriers = _first_carriers(fall)
    self_potential = jnp.sum(carriers * green(carriers), axis=-1) * capacitance / SILICON_PERMITTIVITY
    zero = jnp.zeros_like(self_potential)
    slope = self_potential - 1 - jax.jvp(slab.confinement, (zero,), (zero + 1,))[1]
    lead = log_mean_density + log(slab.crowding) + section.depletion / vt

    span = jnp.sqrt(lead * lead / (slope * slope + _LEAST_SLOPE**2) + _LEAST_SPAN**2)
    profile = Fin(
        slab=slab,
        lead=corner * lead,
        span=span,
        curvature=corner * (slope - lead / span),
        curvature_span=_CURVATURE_SPAN * power(slab.ratio, _CURVATURE_EXPONENT),
        flat_mobility=(height + top_mobility * half) / surface,
        corner_mobility=corner_mobility,
    )
    scale_length = jnp.sqrt(area * (uniform @ _AT_CENTRE))
    return section._replace(profile=profile, onset=section.onset - vt * profile.lead, scale_length=scale_length)


def _green(half: Real, height: Real, tox: Real, relative_permittivity: Real) -> Callable[[Real], Real]:
    """Solves the Galerkin system of −∇², with the dielectric as a boundary layer of linear potential."""
    a, h, t, k = (jnp.asarray(value)[..., None, None] for value in (half, height, tox, relative_permittivity))
    silicon = h / a * np.kron(_STIFFNESS, _MASS) + a / h * np.kron(_MASS, _STIFFNESS)
    across = h / t * np.kron(_AT_GATE, _MASS) + a / t * np.kron(_MASS, _AT_GATE)
    along = t / (3 * h) * np.kron(_AT_GATE, _STIFFNESS) + t / (3 * a) * np.kron(_STIFFNESS, _AT_GATE)
    matrix = silicon + k * (across + along + _SQUARE_CORNER * np.kron(_AT_GATE, _AT_GATE))
    return solver_of(matrix)


def _first_carriers(fall: Real) -> tuple[Real, Real]:
    """ln of the mean of exp(−fall) over the fin, and the moments of that distribution. `fall` holds coefficients."""
    shape = fall.shape[:-1]
    exponent = -_BASIS.T @ fall.reshape(*shape, _ORDER, _ORDER) @ _BASIS
    peak = exponent[..., -1, -1]  # at the corner
    density = np.outer(_WEIGHTS, _WEIGHTS) * exp(exponent - peak[..., None, None])
    moments = (_BASIS @ density @ _BASIS.T).reshape(*shape, -1)
    return peak + log(moments[..., 0]), moments / moments[..., :1]
