"""BSIM3's source and drain diffusions: junction current and charge (manual, chapter 9), and resistance.

The `acm` switch chooses how their shape is found, after HSPICE's area calculation methods.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos._parameters import Values
from jaxmos.models._bsim.card import (
    VOLTS_PER_KELVIN,
    band_gap,
)
from jaxmos.models._bsim.smoothing import rectified, scaled
from jaxmos.models.bsim3._size import Transistor
from jaxmos.models.bsim3._versions import EARLIEST, LATEST
from jaxmos.numerics import Real, exp, is_zero, log, log1p
from jaxmos.physics.junction import depletion_charge

_FALLBACK_SATURATION = 1e-14  # A, for a junction of no size
_NO_KNEE = 1e3  # V
_FIXED_KNEE = 0.5  # V, in version 3.1


class Layout(NamedTuple):
    """What a netlist says of one diffusion, with None where it is silent."""

    area: Real | None
    perimeter: Real | None
    squares: Real | None


def _or_zero(value: Real | None) -> Real:
    return 0.0 if value is None else value


def _diffusion_width(t: Transistor) -> Real:
    return t.device.w * t.wmlt + t.xw


def _completed(t: Transistor, layout: Layout) -> Layout:
    """Version 3.1 takes what is omitted from hdif, and widens a perimeter to the gate's edge."""
    if t.switches["version"] != EARLIEST:
        return layout
    area = scaled(t.hdif, 2 * t.device.w) if layout.area is None else layout.area
    drawn = 2 * t.device.w + 4 * t.hdif if t.given("hdif") else 0.0
    perimeter = drawn if layout.perimeter is None else layout.perimeter
    widened = (perimeter < t.weff) & ((t.cjsw > 0) | (t.cjswg > 0))
    return Layout(area, jnp.where(widened, t.weff, perimeter), layout.squares)


def shape(t: Transistor, layout: Layout) -> tuple[Real, Real]:
    """The junction's area and perimeter."""
    acm, width, length = t.switches["acm"], _diffusion_width(t), 2 * t.hdif * t.wmlt
    if acm == 0 or (acm == 12 and not t.switches["calcacm"]):
        return _or_zero(layout.area), _or_zero(layout.perimeter)
    if acm in (1, 11):
        return width * t.wmlt, width
    outline = 2 * length + (width if acm in (3, 13) else 2 * width)
    return (
        length * width if layout.area is None else layout.area * t.wmlt**2,
        outline if layout.perimeter is None else layout.perimeter * t.wmlt,
    )


def resistance(t: Transistor, layout: Layout, sheet: Real, contact: Real) -> Real:
    """The resistance in series with one terminal. `sheet` is that of the lightly doped part."""
    acm = t.switches["acm"]
    if is_zero(t.rsh) and (acm == 0 or is_zero(sheet, contact)):
        return 0.0
    if layout.squares is not None:
        squares = layout.squares
    else:
        squares = {0: 1.0, 1: 0.0, 11: 0.0}.get(int(acm), t.hdif * t.wmlt / _diffusion_width(t))
    lightly_doped = 0.0 if acm == 0 else sheet * (t.ld + t.ldif) / _diffusion_width(t) + contact
    return rectified(t.rsh * squares + lightly_doped)


def saturation_current(t: Transistor, area: Real, perimeter: Real, *, by_acm: bool) -> Real:
    """(js·area + jsw·perimeter)·exp((Eg0/Vt0 − Eg/Vt + xti·ln(T/Tnom))/nj)."""
    if is_zero(area, perimeter):
        return _FALLBACK_SATURATION
    tnom = t.nominal_kelvin
    activation = band_gap(tnom) / (VOLTS_PER_KELVIN * tnom) - band_gap(t.temp_k) / t.vt
    warming = exp((activation + t.xti * log(t.temp_k / tnom)) / t.nj)
    current = (rectified(t.js) * area + rectified(t.jsw) * perimeter) * warming
    return jnp.where(current <= 0 if by_acm else (area <= 0) & (perimeter <= 0), _FALLBACK_SATURATION, current)


def _diode(t: Transistor, layout: Layout) -> Values:
    """The diode, which passes ijth at its knee and is linear from there."""
    saturation = at_knee = saturation_current(t, *shape(t, layout), by_acm=t.switches["acm"] != 0)
    if t.switches["version"] == EARLIEST:
        per_volt = 1 / (t.nj * t.vt)
        current = saturation * exp(jnp.minimum(_FIXED_KNEE * per_volt, 600.0))
        return Values(saturation=saturation, per_volt=per_volt, knee=_FIXED_KNEE, knee_current=current)
    if t.switches["acm"] and t.switches["version"] == LATEST:
        # This version places the knee by the netlist's junction, whatever acm makes of it.
        at_knee = saturation_current(t, _or_zero(layout.area), _or_zero(layout.perimeter), by_acm=False)
    limited, placed, scale = t.ijth > 0, at_knee > 0, t.nj * t.vt
    # A knee that cannot be placed stays at zero volts and zero amperes, so that junction never conducts.
    knee = placed * scale * log1p(t.ijth / jnp.where(limited & placed, at_knee, 1.0))
    return Values(
        saturation=saturation,
        per_volt=1 / scale,
        knee=jnp.where(limited, knee, _NO_KNEE),
        knee_current=placed * (t.ijth + at_knee),
    )


def _capacitor(t: Transistor, side: str, extent: Real, *, heated: bool = True) -> tuple[Real, Real, Real]:
    """Zero-bias capacitance, built-in potential and grading of the bottom (`side` "") or a sidewall."""
    density, rise, potential, fall, grading = (getattr(t, name + side) for name in ("cj", "tcj", "pb", "tpb", "mj"))
    warmer = t.temp_k - t.nominal_kelvin
    density = density * rectified(1 + rise * warmer) if heated else density
    return scaled(extent, density), jnp.maximum(jnp.maximum(potential, 0.1) - fall * warmer, 0.01), grading


def _capacitors(t: Transistor, layout: Layout) -> tuple[tuple[Real, Real, Real], ...]:
    """The bottom, the sidewall towards the field oxide, and the sidewall under the gate."""
    acm = t.switches["acm"]
    area, perimeter = shape(t, layout)
    if acm == 13:
        area, perimeter = _or_zero(layout.area) * t.wmlt**2, _or_zero(layout.perimeter) * t.wmlt
    width = _diffusion_width(t) if acm else t.weff
    gate_side: Real
    if acm in (1, 11) or is_zero(perimeter):
        field_side, gate_side = perimeter, 0.0
    elif acm == 3:
        field_side, gate_side = perimeter, width
    else:
        gate_side = jnp.where(perimeter > width, width, perimeter)
        field_side = perimeter - gate_side
    under_gate = _capacitor(t, "swg", gate_side, heated=acm == 0 or t.switches["version"] != LATEST)
    beside = _capacitor(t, "sw", field_side)
    if acm == 2:
        # A perimeter within the width has the gate side's capacitance, but the field side's bias dependence.
        moved = jnp.where(perimeter > width, 0.0, under_gate[0])
        beside, under_gate = (beside[0] + moved, *beside[1:]), (under_gate[0] - moved, *under_gate[1:])
    return _capacitor(t, "", area), beside, under_gate


def prepare_diffusions(t: Transistor) -> Values:
    """The drain's and the source's diode, capacitors and resistance."""

    def diffusion(layout: Layout, sheet: Real, contact: Real) -> Values:
        layout = _completed(t, layout)
        parts = Values(capacitors=_capacitors(t, layout), resistance=resistance(t, layout, sheet, contact))
        return _diode(t, layout) | parts

    d = t.device
    return Values(
        drain=diffusion(Layout(d.ad, d.pd, d.nrd), t.rd, t.rdc),
        source=diffusion(Layout(d.as_, d.ps, d.nrs), t.rs, t.rsc),
    )


def junction_current(j: Values, forward: Real) -> Real:
    """Is·(exp(V/(nj·Vt)) − 1) from the body into a diffusion, and its tangent above the knee."""
    below = forward < j.knee
    exponential = j.saturation * exp(jnp.where(below, forward, 0.0) * j.per_volt)
    return jnp.where(below, exponential, j.knee_current * (1 + (forward - j.knee) * j.per_volt)) - j.saturation


def junction_charge(j: Values, forward: Real) -> Real:
    """The body's charge. The capacitance is Cj/(1 − V/pb)^mj in reverse bias, and its tangent in forward bias."""
    return sum((depletion_charge(forward, *part, knee=0.0) for part in j.capacitors if not is_zero(part[0])), 0.0)
