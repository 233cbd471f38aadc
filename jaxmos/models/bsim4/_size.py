"""A BSIM4 card at one size and temperature (manual, chapters 1 and 13)."""

from functools import cached_property

import jax.numpy as jnp

from jaxmos.models._bsim.card import CHARGE, SILICON_PERMITTIVITY, mobility_multiplier
from jaxmos.models._bsim.smoothing import scaled
from jaxmos.models.bsim4._geometry import Geometry
from jaxmos.models.bsim4._layout import LayoutShifts, layout_shifts
from jaxmos.numerics import Real, exp, is_zero, log, power


class Transistor(Geometry):
    """A card's values for one device, with its layout, at one temperature."""

    def heated(self, value: Real, coefficient: Real) -> Real:
        """value + c·(T/Tnom − 1) for tempmod 0, and otherwise value·(1 + c·(T − Tnom))."""
        if self.switches["tempmod"] == 0:
            return value + scaled(coefficient, self.heating)
        return scaled(value, 1 + scaled(coefficient, self.warmer))

    @cached_property
    def shifts(self) -> LayoutShifts:
        return layout_shifts(self)

    @cached_property
    def shifted_vth0(self) -> Real:
        """The n-channel vth0 of this instance."""
        return self.sign * (self.vth0 + self.shifts.vth0 + self.delvto)

    @cached_property
    def delvto(self) -> Real:
        return 0.0 if self.device.delvto is None else self.device.delvto

    @cached_property
    def inversion_onset(self) -> Real:
        """Vfb + Φs."""
        return self.vfb + self.sign * self.delvto + self.phi

    @cached_property
    def depletion_depth(self) -> Real:
        """Xdep/√(Φs − Vbs) = √(2·εsi/(q·ndep))."""
        return jnp.sqrt(2 * SILICON_PERMITTIVITY / (CHARGE * 1e6 * self.doping))

    @cached_property
    def zero_bias_lengths(self) -> Real:
        """Leff/lt0, with lt0 = √(εsi·Xdep0/Coxe)."""
        return self.leff / jnp.sqrt(SILICON_PERMITTIVITY / self.cox * self.depletion_depth * jnp.sqrt(self.phi))

    @cached_property
    def k1ox(self) -> Real:
        return self.k1 * self.toxe / self.toxm

    @cached_property
    def diffusion_flat_band(self) -> Real:
        """Vfbsd = Vt·ln(ngate/nsd), and zero for a gate of no stated doping."""
        if is_zero(self.ngate):
            return 0.0
        return self.nominal_vt * log(jnp.where(self.ngate > 0, self.ngate / self.nsd, 1.0))

    @cached_property
    def mobility(self) -> Real:
        """mulu0·u0·(1 − up·exp(−Leff/lp))·(T/Tnom)^ute, in m²/(V·s). In ngspice 39 the layout does not change it."""
        pocket = 1.0 if is_zero(self.up) else 1 - self.up * exp(-self.leff / self.lp)
        # BSIM takes a u0 above 1 to be in cm²/(V·s), and any other in m²/(V·s).
        nominal = jnp.where(self.u0 > 1, self.u0 * 1e-4, self.u0) * mobility_multiplier(self.device)
        return nominal * pocket * power(1 + self.heating, self.ute)

    @cached_property
    def velocity(self) -> Real:
        """The saturation velocity at this temperature and stress."""
        return self.heated(self.vsat, -self.at) * self.shifts.velocity_ratio

    def resistance(self, per_width: Real) -> Real:
        """One finger's share of rdsw or the like: its value at this temperature over (Weffcj/µm)^wr."""
        return scaled(self.heated(per_width, self.prt), power(self.weff_cj * 1e6, -self.wr))
