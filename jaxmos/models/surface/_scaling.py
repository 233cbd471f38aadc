"""The `surface` model's parameters for one size and temperature."""

from collections.abc import Iterator

import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._parameters import Params, Values
from jaxmos.models._limits import Limit, nan_where_broken
from jaxmos.models._noise import prepare_trap_flicker
from jaxmos.models._physical import physical_limits
from jaxmos.models.surface._parameters import SURFACE
from jaxmos.numerics import Real, exp, is_zero, power
from jaxmos.physics.constants import CM2, MICRON, OXIDE_PERMITTIVITY, PER_CM3
from jaxmos.physics.silicon import band_tail_temperature, body_factor, fermi_potential, thermal_voltage

REFERENCE_VELOCITY = 1e5  # m/s


def fatal_limits(card: Params, device: Device) -> Iterator[Limit]:
    """What makes a device impossible."""
    return _limits(*_sized(card, device))


def _limits(p: Values, length: Real, finger: Real) -> Iterator[Limit]:
    for name, size in (("l − 2·lint", length), ("w/nf − 2·wint", finger)):
        yield Limit(name, size, size <= 0, "must be positive: enlarge the device")
    yield from physical_limits(SURFACE, vars(p))


def _sized(card: Params, device: Device) -> tuple[Values, Real, Real]:
    """The parameters at this size, the length of the channel, and the width of one finger."""
    length, finger = device.l - 2 * card.lint, device.w / device.nf - 2 * card.wint
    return _with_size_terms(card, MICRON / length, MICRON / finger), length, finger


def scaled(card: Params, device: Device, temp_k: Real) -> Values:
    """Every number that the bias stage needs."""
    p, length, finger = _sized(card, device)
    # A trace cannot raise an error, so an impossible device gets a width of NaN, which reaches every result.
    width = finger * device.nf * nan_where_broken(_limits(p, length, finger))
    # Mobility and the other power laws level off in the cold too, where phonons no longer limit them.
    carriers_k = band_tail_temperature(temp_k, p.ttail)
    warming = carriers_k / band_tail_temperature(p.tnom + ZERO_CELSIUS, p.ttail)

    def warmed(value: Real, exponent: Real) -> Real:
        return value if is_zero(value) or is_zero(exponent) else value * power(warming, exponent)

    cox = OXIDE_PERMITTIVITY / p.tox
    doping = p.nsub * PER_CM3 * (1 + p.lpe / length)
    mobility = warmed(p.u0 * CM2 * exp(p.du0), p.ute)
    gain = mobility * cox * width / length
    return p | Values(
        vt=thermal_voltage(carriers_k),
        # The band tail is a matter of the channel's carriers. The body's Fermi level follows the true temperature.
        phi=2 * fermi_potential(doping, temp_k),
        gamma=body_factor(doping, cox) * exp(p.dgamma),
        flat_band=card.sign * p.vfb + _threshold_shift(p, device, length, finger, temp_k, card.sign),
        # The drain's field need only reach the middle of the channel, hence half of the length.
        dibl=p.eta + p.eta0 * exp(-0.5 * length / p.lt),
        ct=warmed(p.ct, p.ctte),
        gain=gain,
        ua=warmed(p.ua, p.uate),
        ub=warmed(p.ub, p.uate),
        ucs=warmed(p.ucs, p.ucste),
        resistance=gain * warmed(p.rdsw, p.rste) * MICRON / width,
        saturation=warmed(p.ksat, p.satte) * mobility / (REFERENCE_VELOCITY * length) + p.thesat,
        gidl=p.agidl if is_zero(p.agidl) else p.agidl * width,
        oxide=cox * width * (length - 2 * p.dlc),
        overlap=p.cov * width,
        light_overlap=p.covl * width,
        body_overlap=p.cgbo * length * device.nf,
        flicker=prepare_trap_flicker(card, cox, width * length),
    )


def _with_size_terms(card: Params, per_length: Real, per_width: Real) -> Values:
    """P + lP/L + wP/W + pP/(L·W) with sizes in microns. A parameter that cannot be negative stops at its bound."""
    values = {}
    for parameter in SURFACE:
        name, value = parameter.name, card[parameter.name]
        if parameter.binnable and not is_zero(*(terms := [card[prefix + name] for prefix in "lwp"])):
            value = value + terms[0] * per_length + terms[1] * per_width + terms[2] * per_length * per_width
            if parameter.bounds and parameter.bounds[0] >= 0:
                value = jnp.where(value < parameter.bounds[0], parameter.bounds[0], value)
        values[name] = value
    return Values(**values)


def _threshold_shift(p: Values, device: Device, length: Real, finger: Real, temp_k: Real, sign: int) -> Real:
    roll_off = p.dvt0 * exp(-length / p.lt)
    narrow_width = p.kw * MICRON / (finger + p.w0)
    drift = p.tvt * (temp_k - ZERO_CELSIUS - p.tnom)
    own_shift = 0.0 if device.delvto is None else sign * device.delvto
    return p.dvt - roll_off + narrow_width + drift + own_shift
