"""Transport along the channel of a multigate transistor.

The Pao-Sah integral of the charge over the channel potential is taken in the charge y itself,
∫y·d(drive) = ∫drive_slope(y)·dy, whose integrand is nearly a straight line.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxmos._nodes import ChannelBias
from jaxmos.models._quadrature import running_quadrature
from jaxmos.models.multigate._charge import channel_ends, drive_slope
from jaxmos.numerics import Real, expm1, is_zero, log1p, power, safe_power

_DIBL_ROUNDING = 0.02  # V; keeps the current smooth where source and drain exchange
_NODES, _WEIGHTS, _PARTIAL_WEIGHTS = running_quadrature(4)


class Channel(NamedTuple):
    """The channel at one bias. Charges are in units of Cox·n·Vt."""

    source: Real
    fall: Real  # of the charge, from source to drain
    charges: Real  # the first axis holds the quadrature's nodes
    integrand: Real


def threshold(p: Any, vds: Real) -> Real:
    """The gate voltage of zero drive, lowered by DIBL."""
    return p.threshold - p.dibl * (jnp.sqrt(vds * vds + _DIBL_ROUNDING**2) - _DIBL_ROUNDING)


def solve_channel(p: Any, v: ChannelBias, *, charge_sheet: bool) -> Channel:
    """With `charge_sheet`, the integrand is that of equation 11 of Dunga et al."""
    drive = (v.vgs - threshold(p, v.vds)) / p.nvt
    source, lost = channel_ends(p.profile, drive, v.vds / p.nvt)
    fall = source * _velocity_limited(p, source, lost)
    charges = source - _NODES.astype(fall.dtype).reshape(-1, *(1,) * fall.ndim) * fall
    slope = 1 + charges if charge_sheet else drive_slope(p.profile, charges)
    return Channel(source, fall, charges, slope * p.profile.mobility(charges))


def current(p: Any, v: ChannelBias, channel: Channel) -> Real:
    """The long-channel current, less scattering and velocity saturation, times channel-length modulation."""
    return _gain(p, v, channel) * channel.fall * _weighted(_WEIGHTS, channel.integrand)


def mean_conductance(p: Any, v: ChannelBias, channel: Channel) -> Real:
    """The mean over the channel's length of the conductance that it would have with the charge of each point."""
    local = channel.charges * channel.integrand / drive_slope(p.profile, channel.charges)
    mean = _weighted(_WEIGHTS, local * channel.integrand) / _weighted(_WEIGHTS, channel.integrand)
    return _gain(p, v, channel) / p.nvt * mean


def saturation_voltage(p: Any, channel: Channel) -> Real:
    """The drop that empties the channel or saturates the velocity, and 4·n·Vt for diffusion to saturate."""
    return p.nvt * (channel.source * _velocity_limited(p, channel.source, jnp.ones_like(channel.source)) + 4)


def _gain(p: Any, v: ChannelBias, channel: Channel) -> Real:
    scattering = _scattering(p, channel.source - 0.5 * channel.fall)
    saturation = p.saturation * channel.fall
    result = p.gain / jnp.sqrt(scattering * scattering + saturation * saturation)
    if is_zero(p.modulation):
        return result
    excess = (v.vds - p.nvt * channel.fall) / p.vp
    return result * (1 + 0.5 * p.modulation * log1p(excess * excess))


def partition(channel: Channel) -> tuple[Real, Real]:
    """The mean charge along the channel, and the drain's part of it (Ward and Dutton)."""
    length = _weighted(_WEIGHTS, channel.integrand)
    held = channel.charges * channel.integrand / length
    distances = jnp.stack([_weighted(row, channel.integrand) for row in _PARTIAL_WEIGHTS])
    return _weighted(_WEIGHTS, held), _weighted(_WEIGHTS, held * distances) / length


def _weighted(weights: np.ndarray, values: Real) -> Real:
    return sum(weight * value for weight, value in zip(weights.tolist(), values, strict=True))


def _scattering(p: Any, y: Real) -> Real:
    """What divides the low-field mobility. The series resistance acts through it too."""
    field = p.depletion + 0.5 * p.nvt * y
    return 1 + field * (p.ua + p.ub * field) + p.resistance * y


def _velocity_limited(p: Any, source: Real, lost: Real) -> Real:
    """`lost`, held below the fraction at which the current would peak. Without saturation it is unchanged.

    The peak is at 1 − t = κ·t³/2, and (1 + 3κ/2)^(−1/3) lies just below that t for every κ.
    """
    speed = p.saturation * source / _scattering(p, source)
    excess = expm1(p.mexp / 3 * log1p(1.5 * speed * speed))
    return lost * power(1 + excess * safe_power(lost, p.mexp), -1 / p.mexp)
