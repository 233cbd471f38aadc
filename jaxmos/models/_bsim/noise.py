"""The noise that BSIM3 and BSIM4 share: flicker from oxide traps, after Hung, Ko, Hu and Cheng.

`n` holds the coefficients that `prepare_flicker` makes.
"""

from collections.abc import Callable, Collection, Mapping

import jax
import jax.numpy as jnp

from jaxmos._errors import JaxmosError
from jaxmos._nodes import ChannelBias
from jaxmos._parameters import SwitchValue, Values
from jaxmos.models._bsim.card import Card
from jaxmos.models._bsim.smoothing import scaled
from jaxmos.numerics import Real, log, log1p
from jaxmos.physics.constants import ELEMENTARY_CHARGE

_NEGLIGIBLE = 1e-150  # A²/Hz; the slope of a quotient squares its denominator


def noise_mode(switches: Mapping[str, SwitchValue], name: str, known: Collection[int]) -> SwitchValue:
    """A noise switch's setting. A card may hold any value, so it is checked only when noise is asked for."""
    if switches[name] not in known:
        raise JaxmosError(f"{name}={switches[name]} is no noise model here. Use one of: {', '.join(map(str, known))}.")
    return switches[name]


def prepare_flicker(t: Card, *, energy: Real, width: Real, litl: Real, lintnoi: Real) -> Values:
    """`energy` is kT over the traps' tunnelling coefficient, in the units that suit the card's noia."""
    return Values(
        temp_k=t.temp_k,
        ef=t.ef,
        af=t.af,
        power_law=scaled(t.kf, 1 / (t.cox * t.leff**2)),
        traps=(energy * t.noia, energy * t.noib, energy * t.noic),
        cox=t.cox,
        width=width,
        length=t.leff,
        trap_length=t.leff - 2 * lintnoi,
        litl=litl,
        em=t.em,
    )


def pinched_length(n: Values, excess: Real, esat: Real) -> Real:
    """ΔLclm = litl·ln((excess/litl + em)/Esat), at `excess` volts past saturation. It is zero without em."""
    return (n.em > 0) * n.litl * log(jnp.maximum((excess / n.litl + n.em) / esat, 1e-38))


def strong_flicker(
    n: Values, current: Real, mobility: Real, ends: tuple[Real, Real], pinched: Real, nstar: Real
) -> Real:
    """The density at 1 Hz in strong inversion: traps along the gradual channel, and in the pinched length.

    `ends` are the carriers per m² at the source, and how many fewer there are at the drain. The traps' density
    is noia + noib·N + noic·N², and `nstar` is the N at which the channel starts to screen them.
    """
    (a, b, c), (source, fall) = n.traps, ends
    drain = source - fall
    along = a * log1p(fall / (drain + nstar)) + fall * (b + 0.5 * c * (source + drain))
    gradual = ELEMENTARY_CHARGE**2 * mobility / n.cox * along
    beyond = current * pinched / n.width * (a + drain * (b + c * drain)) / (drain + nstar) ** 2
    return current * (gradual + beyond) / n.trap_length**2


def with_weak_inversion(n: Values, strong: Real, current: Real, nstar: Real) -> Real:
    """Sw·Ss/(Sw + Ss), with Sw = noia·kT·Id²/(γ·W·L·N*²) below threshold."""
    weak = n.traps[0] * (current / nstar) ** 2 / (n.width * n.length)
    audible = weak + strong > _NEGLIGIBLE
    return jnp.where(audible, strong * weak / jnp.where(audible, weak + strong, 1.0), 0.0)


def slope_along(current: Callable[[ChannelBias], Real], v: ChannelBias, weights: tuple[Real, Real, Real]) -> Real:
    """gm, gds and gmb of the channel, added up with these weights."""
    *at, by_gate, by_drain, by_body = jnp.broadcast_arrays(*v, *weights)
    return jax.jvp(current, (ChannelBias(*at),), (ChannelBias(by_gate, by_drain, by_body),))[1]
