"""BSIM4's effective sizes and temperature (manual, chapters 1 and 13)."""

from functools import cached_property

from jaxmos._inputs import Device
from jaxmos._parameters import Params
from jaxmos.models._bsim.card import VOLTS_PER_KELVIN, edge_offset
from jaxmos.models.bsim4._process import Process
from jaxmos.models.bsim4._versions import release
from jaxmos.numerics import Real


class Geometry(Process):
    """A card's values at one size and temperature, before the layout shifts any. Widths are those of one finger."""

    def __init__(self, params: Params, device: Device, temp_k: Real) -> None:
        self.device, self.temp_k, self.nf, self.release = device, temp_k, device.nf, release(params.switches)
        self.length, self.width = device.l + params.xl, device.w / device.nf + params.xw

        def effective(axis: str, base: str) -> Real:
            offset = edge_offset(params, axis, params[base], self.length, self.width, for_charge=base[0] == "d")
            return (self.length if axis == "l" else self.width) - 2 * offset

        self.leff, self.leff_cv = effective("l", "lint"), effective("l", "dlc")
        self.weff, self.weff_cv, self.weff_cj = (effective("w", base) for base in ("wint", "dwc", "dwj"))
        super().__init__(params, self.leff, self.weff)

    @cached_property
    def vt(self) -> Real:
        return VOLTS_PER_KELVIN * self.temp_k

    @cached_property
    def tunnelling_vt(self) -> Real:
        """The thermal voltage in the pocket and tunnelling terms, which tempmod 2 and 3 hold at its nominal value."""
        return self.vt if self.switches["tempmod"] in (0, 1) else self.nominal_vt

    @cached_property
    def warmer(self) -> Real:
        """T − Tnom."""
        return self.temp_k - self.nominal_kelvin

    @cached_property
    def heating(self) -> Real:
        """T/Tnom − 1."""
        return self.warmer / self.nominal_kelvin
