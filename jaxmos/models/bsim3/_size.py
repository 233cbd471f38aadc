"""BSIM3's effective sizes (manual, sections 2.8 and 4.2), and its card at one size and temperature."""

from functools import cached_property

import jax.numpy as jnp

from jaxmos._inputs import Device
from jaxmos._parameters import Params
from jaxmos.models._bsim.card import (
    VOLTS_PER_KELVIN,
    edge_offset,
    mobility_multiplier,
)
from jaxmos.models.bsim3._process import Card
from jaxmos.models.bsim3._versions import LATEST
from jaxmos.numerics import Real, is_zero, power


class Transistor(Card):
    """A card's values for one device at one temperature."""

    def __init__(self, params: Params, device: Device, temp_k: Real) -> None:
        self.device, self.temp_k = device, temp_k
        length = device.l if params.switches["version"] == LATEST else device.l * params.lmlt
        self.leff, self.leff_cv, self.weff, self.weff_cv = (
            drawn + params[f"x{axis}"] - 2 * edge_offset(params, axis, params[base], length, device.w, for_charge=cv)
            for axis, drawn in (("l", length), ("w", device.w))
            for base, cv in ((f"{axis}int", False), (f"d{axis}c", True))
        )
        super().__init__(params, self.leff, self.weff)

    @cached_property
    def vt(self) -> Real:
        return VOLTS_PER_KELVIN * self.temp_k

    @cached_property
    def heating(self) -> Real:
        """T/Tnom − 1."""
        return self.temp_k / self.nominal_kelvin - 1

    @cached_property
    def mobility(self) -> Real:
        """mulu0·u0·(T/Tnom)^ute, in m²/(V·s)."""
        nominal = jnp.where(self.u0 > 1, self.u0 * 1e-4, self.u0) * mobility_multiplier(self.device)
        return nominal * power(1 + self.heating, self.ute)

    @cached_property
    def velocity(self) -> Real:
        """vsat − at·(T/Tnom − 1)."""
        return self.vsat - self.at * self.heating

    @cached_property
    def resistance(self) -> Real:
        """Rds at zero bias: (rdsw + prt·(T/Tnom − 1))/(Weff/µm)^wr."""
        if is_zero(self.rdsw, self.prt):
            return 0.0
        return (self.rdsw + self.prt * self.heating) * power(self.weff * 1e6, -self.wr)
