"""The learned factor of a corrected model: a small network, and the bounds and fades around it."""

import itertools
import math
from collections.abc import Mapping
from typing import cast

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxmos._errors import JaxmosError
from jaxmos.numerics import Real, exp, log

LARGEST_FACTOR = 2.0
RANGES = ("w", "l", "temp_c", "vgs", "vds", "vbs")

_LAYERS = (9, 16, 16, 1)
_ROUNDING, _KNEE = 0.04, 0.15  # of the supply: how softly |Vds| turns at zero, and the scale of the linear region
_SIZE_ROUNDING = 0.03  # in ln(size)
# Beyond a range the correction holds for a margin, and then fades over a reach. A fade adds a slope of its own to
# the current, so along the voltages it is slow.
_SIZE_FADE = (0.0, math.log(3.0))  # in ln(size)
_TEMPERATURE_FADE = (5.0, 75.0)  # K
_VOLTAGE_FADE = (0.1, 0.9)  # of the supply


class Correction(eqx.Module):
    """ln(factor) = ln 2 · fade · s(network), where s(x) = x/√(1 + x²), which is also the network's activation.

    Attributes:
        layers: The network.
        ranges: The lowest and the highest of each of `RANGES`.
    """

    layers: tuple[eqx.nn.Linear, ...]
    ranges: tuple[tuple[float, float], ...] = eqx.field(static=True)

    def __init__(self, ranges: Mapping[str, tuple[float, float]], seed: int = 0) -> None:
        """Random hidden layers and a last layer of zeros, so that the factor starts as 1."""
        self.ranges = _checked(ranges)
        keys = jax.random.split(jax.random.key(seed), len(_LAYERS) - 1)
        shapes = zip(itertools.pairwise(_LAYERS), keys, strict=True)
        *hidden, last = (eqx.nn.Linear(*shape, key=key) for shape, key in shapes)
        self.layers = (*hidden, jax.tree.map(jnp.zeros_like, last))

    def __call__(self, w: Real, l: Real, temp_c: Real, vd: Real, vg: Real, vb: Real) -> Real:
        """ln(factor), for one finger's width and for n-channel voltages above the drawn source."""
        return self.from_inputs(*self.inputs(w, l, temp_c, vd, vg, vb))

    def inputs(self, w: Real, l: Real, temp_c: Real, vd: Real, vg: Real, vb: Real) -> tuple[jax.Array, jax.Array]:
        """The network's inputs along a last axis, and the fade: 1 inside the ranges, and 0 far outside."""
        widths, lengths, temperatures, gates, drains, bodies = self.ranges
        supply = max(map(abs, (*gates, *drains)))
        # A rounded |Vds| and the lower end that goes with it are smooth, and the same for either order of the ends.
        vds = _rounded(vd, _ROUNDING * supply)
        lower = (vd - vds) / 2
        margin, reach = (supply * share for share in _VOLTAGE_FADE)
        *by_width, width_fade = _size_inputs(w, widths)
        *by_length, length_fade = _size_inputs(l, lengths)
        (heat, gate, drain, body), fades = zip(
            _placed(temp_c, temperatures, *_TEMPERATURE_FADE),
            _placed(vg - lower, gates, margin, reach),
            _placed(vds, (0.0, max(map(abs, drains))), margin, reach),
            _placed(vb - lower, bodies, margin, reach),
            strict=True,
        )
        knee = 3 * _squashed(vds / (_KNEE * supply)) - 2  # The linear region changes fastest, so it has its own input.
        # The sizes come first, so that a simulator sums their terms once and not at each bias.
        columns = jnp.broadcast_arrays(*by_width, *by_length, heat, 2 * gate, drain, body / 2, knee)
        return jnp.stack(columns, axis=-1), math.prod(fades, start=jnp.asarray(width_fade * length_fade))

    def from_inputs(self, inputs: jax.Array, fade: jax.Array) -> jax.Array:
        """ln(factor), from what `inputs` returns."""
        for layer in self.layers:
            inputs = _squashed(inputs @ layer.weight.T + cast(jax.Array, layer.bias))
        return math.log(LARGEST_FACTOR) * fade * inputs[..., 0]


def _squashed(x: Real) -> jax.Array:
    """Like tanh, at a fraction of its cost in a simulator."""
    return x * jax.lax.rsqrt(1 + x * x)


def _rounded(x: Real, width: float) -> jax.Array:
    """|x|, with its corner rounded."""
    return jnp.sqrt(x * x + width**2)


def _size_inputs(size: Real, span: tuple[float, float]) -> tuple[Real, Real, Real]:
    """Two inputs, of which the first tells the smallest sizes apart, and the fade."""
    low, high, x = math.log(span[0]), math.log(span[1]), log(size)
    fade = _placed(x, (low, high), *_SIZE_FADE)[1]
    if high - low < _SIZE_ROUNDING:
        return 0.0, 0.0, fade
    # Beyond the measured sizes the network sees the nearest of them, so that it never extrapolates.
    held = (low + high + _rounded(x - low, _SIZE_ROUNDING) - _rounded(x - high, _SIZE_ROUNDING)) / 2
    return 3 * _squashed(exp(low - held)) - 1, _placed(held, (low, high), *_SIZE_FADE)[0], fade


def _placed(x: Real, span: tuple[float, float], margin: float, reach: float) -> tuple[Real, Real]:
    """`x` with its span scaled to ±1, and its fade. Both have two continuous derivatives."""
    middle, half = (span[0] + span[1]) / 2, (span[1] - span[0]) / 2
    beyond = jnp.clip((jnp.abs(x - middle) - half - margin) / reach, 0.0, 1.0)
    fade = 1 - beyond**3 * (10 - beyond * (15 - 6 * beyond))
    # The network is not told of a value that the data hardly vary: it could learn nothing of it.
    return (x - middle) / max(half, reach / 4) if half > reach / 50 else 0.0, fade


def _checked(ranges: Mapping[str, tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    if not isinstance(ranges, Mapping) or set(ranges) != set(RANGES):
        raise JaxmosError(f"The ranges must give the lowest and the highest of each of {', '.join(RANGES)}.")
    spans = {}
    for name in RANGES:
        try:
            low, high = map(float, ranges[name])
        except (TypeError, ValueError):
            low = high = math.nan
        if not (0 if name in ("w", "l") else -math.inf) < low <= high < math.inf:
            raise JaxmosError(f"{name}={ranges[name]!r} is no possible range. Give its lowest and its highest value.")
        spans[name] = low, high
    if not any(spans["vds"]):
        raise JaxmosError("The range of vds must reach beyond zero.")
    return tuple(spans.values())
