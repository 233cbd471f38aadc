"""Poisson's equation across a doped slab between two equal gates.

With x in half thicknesses and the potential w in thermal voltages, equation 10 of Dunga et al. is
w″ = exp(w) + b. Its first integral ties the surface density to the inversion charge q = ∫exp(w)dx:

    exp(ws)/q = q/2 + b − b·d + exp(w0)/q

where d is the carriers' mean depth and w0 the potential at the centre. The last two terms are known
exactly at q = 0 and vanish for large q, and each is given a first-order fall between those limits.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos.models.multigate._charge import Section
from jaxmos.numerics import Real, exp, exprel, integrate, log, log1p, newton
from jaxmos.physics.constants import ELEMENTARY_CHARGE, SILICON_PERMITTIVITY
from jaxmos.physics.silicon import fermi_potential, thermal_voltage

# The charges q that halve the two terms, calibrated on numerical solutions for b from 0 to 40.
_CENTRE_HALVED = 5.5
_DEPTH_HALVED = 7.5
_DEPTH_HALVED_BY_DOPING = 2.0


class Slab(NamedTuple):
    """The `Profile` of a slab."""

    ratio: Real  # the half slab's capacitance over the oxide's, so that y = ratio·q
    doping: Real  # b
    crowding: Real  # the surface density over the mean density, at q = 0
    centre: Real  # the centre's density over the mean density, at q = 0

    def confinement(self, y: Real) -> Real:
        q = y / self.ratio
        depth = self.doping - self.crowding + self.centre
        depth_halved = _DEPTH_HALVED + _DEPTH_HALVED_BY_DOPING * self.doping
        return log1p(q * (0.5 + depth / (depth_halved + q) - self.centre / (_CENTRE_HALVED + q)) / self.crowding)

    def mobility(self, y: Real) -> Real:
        return 1.0

    def band_bending(self, y: Real) -> Real:
        """ws − w0: the one for which the first integral spans exactly half the slab."""
        surface = y / self.ratio * self.crowding * exp(self.confinement(y))
        doping = self.doping + 1e-12

        def log_span_squared(log_bending: Real) -> Real:
            bending = exp(log_bending)

            def slowness(s: Real) -> Real:  # s² is the share of the bending, which removes the pole at the centre
                rise = bending * s * s
                return 1 / jnp.sqrt(surface * exp(rise - bending) * exprel(-rise) + doping)

            return log(2 * bending) + 2 * log(integrate(slowness, 0.0, 1.0, order=24))

        most = log(doping + 2 * log1p(surface))
        return exp(newton(log_span_squared, most - 0.7, bracket=(most - 3, most), atol=1e-9).value)


def slab_section(half_thickness: Real, cox: Real, doping: Real, temp_k: Real) -> Section:
    """The section of a slab, for a doping in m⁻³."""
    vt = thermal_voltage(temp_k)
    ratio = SILICON_PERMITTIVITY / (half_thickness * cox)
    depletion = ELEMENTARY_CHARGE * doping * half_thickness / cox
    b = depletion / (ratio * vt)
    # In a heavily doped slab the carriers keep to the surface, so the integral stops where they have died away.
    crowding = 1 / integrate(lambda d: exp(b * d * (0.5 * d - 1)), 0.0, 40 / jnp.maximum(b, 40.0), order=24)
    surface_density = crowding * cox * vt / (ELEMENTARY_CHARGE * half_thickness)
    return Section(
        profile=Slab(ratio, b, crowding, crowding * exp(-0.5 * b)),
        cox=cox,
        depletion=depletion,
        onset=depletion + fermi_potential(surface_density, temp_k),
        scale_length=half_thickness * jnp.sqrt(0.5 + ratio),
    )
