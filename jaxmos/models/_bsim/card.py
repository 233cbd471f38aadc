"""A card's values at one size, and the body effect that follows from the doping when a card omits it.

The equations are those of appendix A of the BSIM3v3.3 and BSIM4 manuals (UC Berkeley), with the simulator's constants.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._parameters import Params
from jaxmos.numerics import Real, exp, is_zero, power

# BSIM's own rounded constants. Exact ones would move the results away from the simulator's.
CHARGE = 1.60219e-19  # C
VOLTS_PER_KELVIN = 8.617087e-5
SILICON_PERMITTIVITY = 1.03594e-10  # F/m


def band_gap(temp_k: Real) -> Real:
    """Eg = 1.16 − 7.02e-4·T²/(T + 1108), in eV."""
    return 1.16 - 7.02e-4 * temp_k**2 / (temp_k + 1108.0)


def intrinsic_density(temp_k: Real) -> Real:
    """ni = 1.45e10·(T/300.15)^1.5·exp(21.5565981 − Eg/2kT), in cm⁻³."""
    return 1.45e10 * (temp_k / 300.15) ** 1.5 * exp(21.5565981 - band_gap(temp_k) / (2 * VOLTS_PER_KELVIN * temp_k))


def edge_offset(p: Params, axis: str, base: Real, length: Real, width: Real, *, for_charge: bool) -> Real:
    """dL = base + ll/L^lln + lw/W^lwn + lwl/(L^lln·W^lwn) for `axis` "l", and dW likewise for "w"."""
    by_length, by_width, by_area = (p[axis + term + "c" * for_charge] for term in ("l", "w", "wl"))
    if is_zero(by_length, by_width, by_area):
        return base
    per_length, per_width = power(length, -p[f"{axis}ln"]), power(width, -p[f"{axis}wn"])
    return base + by_length * per_length + (by_width + by_area * per_length) * per_width


def mobility_multiplier(device: Device) -> Real:
    """The instance's mulu0."""
    factor = getattr(device, "mulu0", None)
    return 1.0 if factor is None else factor


def _body_factor(p: "Card", doping: Real) -> Real:
    """γ = √(2·q·εsi·N)/Cox."""
    return 5.753e-12 * jnp.sqrt(doping) / p.cox


def _k2(p: "Card") -> Real:
    """From a two-step doping profile: the threshold is matched at vbx and vbm."""
    if p.given("k1"):
        return -0.0186
    at_step, deepest, root = (jnp.sqrt(p.phi + jnp.abs(bias)) for bias in (p.vbx, p.vbm, 0.0))
    return (p.gamma1 - p.gamma2) * (at_step - root) / (2 * root * (deepest - root) - jnp.abs(p.vbm))


def _k1(p: "Card") -> Real:
    return 0.53 if p.given("k2") else p.gamma2 - 2 * p.k2 * jnp.sqrt(p.phi + jnp.abs(p.vbm))


def _threshold_above_flat_band(p: "Card") -> Real:
    return p.phi + p.k1 * jnp.sqrt(p.phi)


DERIVED: dict[str, Callable[["Card"], Real]] = {
    "gamma1": lambda p: _body_factor(p, p.doping),
    "gamma2": lambda p: _body_factor(p, p.nsub),
    "vbx": lambda p: p.phi - 7.7348e-4 * p.doping * p.xt**2,
    "k1": _k1,
    "k2": _k2,
    "vfb": lambda p: p.sign * p.vth0 - _threshold_above_flat_band(p) if p.given("vth0") else -1.0,
    "vth0": lambda p: p.sign * (p.vfb + _threshold_above_flat_band(p)),
}
"""How each of these is computed, at every size, when the card omits it. Its L, W and P terms are then unused."""


class Card:
    """Parameter values as attributes: P = P0 + PL/Leff + PW/Weff + PP/(Leff·Weff), or P0 without a size.

    A subclass adds the channel's `doping`, the surface potential `phi` and the oxide capacitance `cox`.
    """

    largest_per_cm3: ClassVar[Mapping[str, float]] = {}
    """A doping above its limit is taken to be per m³."""
    given: Callable[[str], bool]
    sign: int

    def __init__(self, params: Params, leff: Real = None, weff: Real = None) -> None:
        self.params, self.given, self.sign, self.switches = params, params.given, params.sign, params.switches
        unit = 1e-6 if params.switches["binunit"] == 1 else 1.0
        self._per_size = {} if leff is None else {"l": unit / leff, "w": unit / weff, "p": unit**2 / (leff * weff)}

    def __getattr__(self, name: str) -> Any:
        value = DERIVED[name](self) if name in DERIVED and not self.given(name) else self.stated(name)
        # Python asks __getattr__ only for what is missing, so each value is traced once.
        setattr(self, name, value)
        return value

    @property
    def nominal_kelvin(self) -> Real:
        """The temperature at which the card was extracted."""
        return self.tnom + ZERO_CELSIUS

    def stated(self, name: str) -> Real:
        """The value from the parameter and its size terms alone."""
        value = self._in_card_units(name)
        if self.params.declared[name].binnable:
            for prefix, per_size in self._per_size.items():
                if not is_zero(term := self._in_card_units(prefix + name)):
                    value = value + term * per_size
        return value

    def _in_card_units(self, name: str) -> Real:
        value = self.params[name]
        if name in self.largest_per_cm3 and self.given(name) and not is_zero(value):
            return jnp.where(value > self.largest_per_cm3[name], value * 1e-6, value)
        return value
