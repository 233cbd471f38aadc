"""The thermal noise of the `surface` model's channel."""

from jaxmos._nodes import NoiseSource
from jaxmos._parameters import Values
from jaxmos.models._noise import sheet_thermal
from jaxmos.models.surface._channel import Channel, effective_gain
from jaxmos.numerics import Real
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE

_NO_CHARGE = 1e-100  # V


def thermal_noise(p: Values, channel: Channel) -> NoiseSource:
    """4kT·µ·|Qinv|/L², over the part of the channel that is not saturated."""
    sheet = channel.sheet
    fall, diffusing = sheet.slope * sheet.drop, sheet.slope * channel.vt
    # The mean over the length exceeds that of the ends, because the charge falls fastest near the drain.
    mean = sheet.inversion + fall * fall / (12 * (sheet.inversion + diffusing))
    conductance = effective_gain(p, channel) * mean * _sheet_correction(p, channel)
    emptied, weakness = fall / (2 * sheet.inversion + _NO_CHARGE), diffusing / (sheet.inversion + diffusing)
    return sheet_thermal(p.vt * (ELEMENTARY_CHARGE / BOLTZMANN), conductance, channel.vt / p.vt, emptied, weakness)


def _sheet_correction(p: Values, channel: Channel) -> Real:
    """(Q + α·Vt)·(dψs/dV)/Q: the charge sheet's conductance at Vds = 0 over µ·Q·W/L.

    It is up to a few percent below 1 in moderate inversion. With it the noise meets Nyquist's there too.
    """
    inversion, depletion, vt = channel.sheet.inversion, channel.sheet.depletion, channel.vt
    stiffness = inversion * (inversion + 2 * depletion) + vt * (2 * (inversion + depletion) + p.gamma**2)
    return (inversion + channel.sheet.slope * vt) * (inversion + 2 * depletion) / stiffness
