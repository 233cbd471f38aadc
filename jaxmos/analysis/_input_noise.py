"""A transistor's noise as a voltage at its gate, which is how a specification states it."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._errors import JaxmosError
from jaxmos._evaluate import operating_point
from jaxmos._inputs import Bias, Device, as_real
from jaxmos._model import Model
from jaxmos._noise import noise
from jaxmos.analysis._points import shape_of
from jaxmos.numerics import Real

# Along ln f the integrand is a sum of exponentials. Over twelve decades this rule is exact to 1e-7.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def input_noise(model: Model, device: Device, bias: Bias, frequency: Real) -> Array:
    """The drain's noise referred to the gate: Sid/|gm − jω·cdg|². Every number broadcasts, and it is differentiable.

    Args:
        model: Any model that has sources of noise.
        device: Its size and layout, in metres.
        bias: The terminal voltages (V) and the temperature (°C).
        frequency: In Hz.

    Returns:
        The one-sided density in V²/Hz. It is infinite where the gate has no effect on the drain.

    Raises:
        JaxmosError: As for `jaxmos.noise`.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> density = analysis.input_noise(model, device, Bias(vg=1.0, vd=1.0), 1e3)
        >>> print(f"{1e9 * density**0.5:.2f} nV/√Hz")
        4.70 nV/√Hz
    """
    density, point = noise(model, device, bias, frequency).id, operating_point(model, device, bias)
    return density / (point.gm**2 + (2 * math.pi * jnp.asarray(frequency) * point.cdg) ** 2)


def rms_input_noise(model: Model, device: Device, bias: Bias, low: Real, high: Real) -> Array:
    """The root of `input_noise` integrated over a band.

    Args:
        model: Any model that has sources of noise.
        device: Its size and layout, in metres.
        bias: The terminal voltages (V) and the temperature (°C).
        low, high: The band's ends, in Hz.

    Returns:
        The RMS voltage, in V.

    Raises:
        JaxmosError: Unless 0 < low < high.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> volts = analysis.rms_input_noise(model, device, Bias(vg=1.0, vd=1.0), 1.0, 1e6)
        >>> print(f"{1e6 * volts:.2f} µV")
        4.70 µV
    """
    low, high = as_real("low", low), as_real("high", high)
    if isinstance(low, np.ndarray) and isinstance(high, np.ndarray) and not np.all((low > 0) & (low < high)):
        raise JaxmosError(f"The band from {low} to {high} Hz is not possible: it needs 0 < low < high.")
    axes = len(np.broadcast_shapes(shape_of(model, device, bias), np.shape(low), np.shape(high)))
    nodes, weights = (0.5 * part.reshape(-1, *(1,) * axes) for part in (_NODES + 1, _WEIGHTS))
    span = jnp.log(high / low)
    frequency = low * jnp.exp(span * nodes)
    return jnp.sqrt(span * (weights * frequency * input_noise(model, device, bias, frequency)).sum(axis=0))
