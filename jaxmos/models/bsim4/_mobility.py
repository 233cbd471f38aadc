"""BSIM4's seven mobility laws (manual, section 5.2).

Law 0 is µ0/µeff = 1 + (ua + uc·Vbs)·E + ub·E² + Coulomb scattering, with E = (Vgsteff + 2·Vth)/toxe.
Law 1 multiplies the field terms by 1 + uc·Vbs instead. Law 2 is the universal law (ua + uc·Vbs)·E^eu.
Laws 4, 5 and 6 are 0, 1 and 2 with a constant in place of the threshold. Law 3 suits high-k gates.
"""

import jax.numpy as jnp

from jaxmos._parameters import Values
from jaxmos.models._bsim.smoothing import rectified, scaled, soft_floor
from jaxmos.models._bsim.surface import Surface, swing_factor
from jaxmos.models.bsim4._size import Transistor
from jaxmos.models.bsim4._threshold import coupling, effective_overdrive
from jaxmos.numerics import Real, is_zero, power

_UNIVERSAL = (2, 3, 6)
_RELATIVE_BODY_EFFECT = (1, 5)


def _heated(t: Transistor, name: str) -> Real:
    value, coefficient = getattr(t, name), getattr(t, f"{name}1")
    if t.switches["tempmod"] == 3:
        return scaled(value, power(1 + t.heating, coefficient))
    return t.heated(value, coefficient)


def prepare_mobility(t: Transistor, threshold: Values) -> Values:
    """The coefficients of the card's law, for a field in volts."""
    law, eu = t.switches["mobmod"], rectified(t.eu)
    ua, ub, uc, ud = (_heated(t, name) for name in ("ua", "ub", "uc", "ud"))
    per_volt = power((6e8 if law == 3 else 1.0) * t.toxe, -eu) if law in _UNIVERSAL else 1 / t.toxe
    coefficients = Values(
        ua=ua * per_volt,
        ub=ub / t.toxe**2,
        uc=uc if law in _RELATIVE_BODY_EFFECT else uc * per_volt,
        ud=scaled(ud, t.toxe ** (4 if law == 2 and t.release == 450 else 2)),
        eu=eu,
        depletion_field=rectified((2.0 if t.sign > 0 else 2.5) * (t.shifted_vth0 - t.inversion_onset)),
    )
    if law != 3:
        return coefficients
    ucs = rectified(t.ucs * power(1 + t.heating, t.ucste))
    return coefficients | Values(ud=ud, ucs=ucs, threshold_overdrive=_overdrive_at_threshold(t, threshold))


def _overdrive_at_threshold(t: Transistor, p: Values) -> Real:
    n = swing_factor(p, 0.0, 0.0, p.root_phi, coupling(t.dvt1 * t.zero_bias_lengths))
    return effective_overdrive(p, 0.0, n, p.inversion_weight, p.voff)


def _field_scattering(p: Values, field: Real, vbs: Real, law: int) -> Real:
    if law in _UNIVERSAL:
        return (p.ua + p.uc * vbs) * power(field, p.eu)
    if law in _RELATIVE_BODY_EFFECT:
        return field * (p.ua + p.ub * field) * (1 + p.uc * vbs)
    return field * (p.ua + p.ub * field + p.uc * vbs)


def _coulomb_scattering(p: Values, vth: Real, overdrive: Real, field: Real, law: int, release: int) -> Real:
    """ud·(Vth·toxe/(Vgsteff + 2·|Vth|))², which the inversion charge screens."""
    if is_zero(p.ud):
        return 0.0
    if law == 3:
        return p.ud * power(0.5 + 0.5 * overdrive / p.threshold_overdrive, -p.ucs)
    screening = field if release == 450 else overdrive + 2 * jnp.sqrt(vth * vth + 1e-4)
    return p.ud * (vth / screening) ** 2


def mobility_degradation(p: Values, s: Surface, overdrive: Real, law: int, release: int) -> Real:
    """µ0/µeff."""
    field = overdrive + (2 * s.vth if law < 2 else p.depletion_field)
    coulomb = _coulomb_scattering(p, s.vth if law < 4 else p.depletion_field, overdrive, field, law, release)
    # Negative coefficients could take the divisor through zero, so BSIM4 bends it towards 0.1.
    return soft_floor(1 + _field_scattering(p, field, s.vbs, law) + coulomb, 0.2, 0.1)
