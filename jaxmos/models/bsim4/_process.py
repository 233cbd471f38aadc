"""A BSIM4 card's oxide and doping (BSIM4 manual, UC Berkeley, chapters 1 and 2)."""

from functools import cached_property

from jaxmos._parameters import Params
from jaxmos.models._bsim.card import VOLTS_PER_KELVIN, Card, intrinsic_density
from jaxmos.numerics import Real, log

# BSIM4's own rounded constants. Exact ones would move the results away from the simulator's.
VACUUM_PERMITTIVITY = 8.85418e-12  # F/m
PI = 3.141592654

_LARGEST_PER_CM3 = {"nsd": 1.000001e24, "ngate": 1.000001e24, "ndep": 1e20} | {
    prefix + name: limit for name, limit in (("ndep", 1e20), ("nsd", 1e23), ("ngate", 1e23)) for prefix in "lwp"
}


def oxide_capacitance(p: Params) -> Real:
    """Coxe = epsrox·ε0/toxe, in F/m²."""
    return p.epsrox * VACUUM_PERMITTIVITY / p.toxe


def doping_from_body_factor(gamma1: Real, cox: Real) -> Real:
    """N = (γ·Cox)²/(2·q·εsi), in cm⁻³."""
    return 3.01248e22 * (gamma1 * cox) ** 2


class Process(Card):
    """A card's values, with what follows from its oxide and doping at the nominal temperature."""

    largest_per_cm3 = _LARGEST_PER_CM3

    @cached_property
    def cox(self) -> Real:
        return oxide_capacitance(self.params)

    @cached_property
    def doping(self) -> Real:
        if self.given("gamma1") and not self.given("ndep"):
            return doping_from_body_factor(self.gamma1, self.cox)
        return self.ndep

    @cached_property
    def nominal_vt(self) -> Real:
        return VOLTS_PER_KELVIN * self.nominal_kelvin

    @cached_property
    def ni(self) -> Real:
        return intrinsic_density(self.nominal_kelvin)

    @cached_property
    def phi(self) -> Real:
        """Φs = 0.4 + Vt·ln(ndep/ni) + phin."""
        return 0.4 + self.nominal_vt * log(self.doping / self.ni) + self.phin
