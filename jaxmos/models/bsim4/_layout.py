"""Stress from the trench isolation, and the nearness of the well's edge (manual, chapters 14 and 15)."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos.models._bsim.smoothing import rectified, scaled
from jaxmos.models.bsim4._geometry import Geometry
from jaxmos.numerics import Real, exp, log, power

_GUARD = 1e-9


class LayoutShifts(NamedTuple):
    """What the layout adds to three parameters, and its factor on vsat."""

    vth0: Real = 0.0
    k2: Real = 0.0
    eta0: Real = 0.0
    velocity_ratio: Real = 1.0


def layout_shifts(t: Geometry) -> LayoutShifts:
    """The effects of stress and well proximity together."""
    shifts = LayoutShifts() if t.device.sa is None or t.device.sb is None else _stress_shifts(t)
    if not t.switches["wpemod"]:
        return shifts
    dose = scattered_dose(t)
    return shifts._replace(vth0=shifts.vth0 + scaled(t.kvth0we, dose), k2=shifts.k2 + scaled(t.k2we, dose))


def finger_spacing(t: Geometry) -> Real:
    """sd, or the room for a contact where the device omits it."""
    return 2 * t.dmcg if t.device.sd is None else t.device.sd


def is_stressed(t: Geometry) -> Real:
    """Where the device gives all the distances that the stress model needs."""
    if t.device.sa is None or t.device.sb is None:
        return False
    return (t.device.sa > 0) & (t.device.sb > 0) & ((t.nf == 1) | (finger_spacing(t) > 0))


def _digamma(x: Real) -> Real:
    """ψ(x) for x > 0, within 2e-10: six steps of the recurrence, then the asymptotic series."""
    far = x + 6
    z = 1 / (far * far)
    tail = log(far) - 0.5 / far - z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z / 240)))
    return tail - sum(1 / (x + step) for step in range(6))


def mean_nearness(edge: Real, length: Real, spacing: Real, fingers: Real) -> Real:
    """The mean over the fingers i of 1/(edge + L/2 + i·(sd + L)), in closed form so that nf may be an array."""
    pitch = spacing + length
    first = (edge + 0.5 * length) / pitch
    return (_digamma(first + jnp.ceil(fingers)) - _digamma(first)) / (pitch * fingers)


def _size_dependence(t: Geometry, name: str, powers: str) -> Real:
    """1 + l/L^a + w/(W + wlod)^b + p/(L^a·(W + wlod)^b), for the terms of ku0 or kvth0."""
    by_length, by_width, by_area = (t.params[prefix + name] for prefix in "lwp")
    per_length = power(t.length, -t.params[f"llod{powers}"])
    per_width = power(t.width + rectified(t.wlod), -t.params[f"wlod{powers}"])
    return 1 + scaled(by_length, per_length) + scaled(by_width + scaled(by_area, per_length), per_width)


def _stress_shifts(t: Geometry) -> LayoutShifts:
    """Each shift is proportional to how much nearer the trench is than in the reference device."""
    device, length = t.device, t.device.l
    reference = 1 / (t.saref + 0.5 * length) + 1 / (t.sbref + 0.5 * length)
    nearness = sum(mean_nearness(edge, length, finger_spacing(t), t.nf) for edge in (device.sa, device.sb))
    excess = jnp.where(is_stressed(t), nearness - reference, 0.0)
    dilution = jnp.sqrt(_size_dependence(t, "kvth0", "vth") ** 2 + _GUARD)
    strain = t.ku0 / (_size_dependence(t, "ku0", "ku0") * (1 + t.tku0 * t.heating) + _GUARD)
    speeding = strain * jnp.where(jnp.abs(t.kvsat) > 1, jnp.sign(t.kvsat), t.kvsat)
    return LayoutShifts(
        vth0=scaled(t.kvth0, excess / dilution),
        k2=scaled(t.stk2, excess * power(dilution, -t.lodk2)),
        eta0=scaled(t.steta0, excess * power(dilution, -t.lodeta0)),
        velocity_ratio=1 + speeding * excess / (1 + speeding * reference),
    )


def scattered_dose(t: Geometry) -> Real:
    """sca + web·scb + wec·scc: the ions that the well's resist scatters into the channel."""
    integrals = (t.device.sca, t.device.scb, t.device.scc)
    if t.device.sc is not None and all(integral is None for integral in integrals):
        integrals = _dose_integrals(t.device.sc, t.device.w / t.nf, t.scref)
    first, second, third = (0.0 if integral is None else integral for integral in integrals)
    return first + scaled(t.web, second) + scaled(t.wec, third)


def _dose_integrals(distance: Real, width: Real, scref: Real) -> tuple[Real, Real, Real]:
    """The means across the width of (scref/x)², and of (x/scref)·exp(−r·x/scref) for r = 10 and 20."""
    present = distance > 0
    near = jnp.where(present, distance, scref)
    far = near + width

    def mean(rate: float) -> Real:
        inner, outer = ((x / rate + scref / rate**2) * exp(-rate * x / scref) for x in (near, far))
        return (inner - outer) / width

    return present * scref**2 / (near * far), present * mean(10.0), present * mean(20.0)
