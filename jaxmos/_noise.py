"""Noise at the terminals of any network: its sources, carried through its internal nodes."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxmos._errors import JaxmosError
from jaxmos._evaluate import bias_stage, evaluate
from jaxmos._inputs import Bias, Device, as_real
from jaxmos._model import Model
from jaxmos._network import Balance, Network, Source, Terminals
from jaxmos._network.network import Unknowns
from jaxmos._network.solver import eliminate
from jaxmos.numerics import Real, is_zero, power, safe_divide, safe_sqrt
from jaxmos.numerics._newton import solve_linear


class Noise(eqx.Module):
    """One-sided spectral densities of the currents into a transistor whose terminals are held at their voltages.

    Attributes:
        id, ig: Of the drain and the gate current, in A²/Hz.
        igd: Their complex cross-spectral density ⟨ig·id*⟩, in A²/Hz.
        sources: Each source's share of `id`, in A²/Hz, by name. The shares add up to `id`.
        gate_sources: Each source's share of `ig`, likewise.
    """

    id: Array
    ig: Array
    igd: Array
    sources: dict[str, Array]
    gate_sources: dict[str, Array]

    @property
    def correlation(self) -> Array:
        """The complex coefficient ⟨ig·id*⟩/√(⟨ig²⟩·⟨id²⟩), and zero where either current is silent."""
        return safe_divide(self.igd, safe_sqrt(self.id) * safe_sqrt(self.ig))


class BiasAndFrequency(Bias):
    """The frequency travels with the bias, so that it is broadcast and tiled as the temperature is."""

    frequency: Real = 1.0


def noise(model: Model, device: Device, bias: Bias, frequency: Real) -> Noise:
    """The noise of the drain and gate currents. Every number in the four arguments broadcasts.

    Args:
        model: Any model that has sources of noise.
        device: Its size and layout, in metres.
        bias: The terminal voltages (V) and the temperature (°C).
        frequency: In Hz, greater than zero.

    Returns:
        The densities in A²/Hz, their correlation, and each source's share.

    Raises:
        JaxmosError: If the model has no sources, or a point cannot be evaluated. Under `jit`, `vmap` or `grad`
            such a point is NaN.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.models.Level1(vto=0.5, kp=1e-4, tox=1e-8, kf=1e-30)
        >>> result = jaxmos.noise(model, jaxmos.Device(w=10e-6, l=1e-6), jaxmos.Bias(vg=1.0, vd=1.0), [1.0, 1e6])
        >>> print(f"{result.sources['thermal'][0]:.3g} {result.sources['flicker'][0]:.3g} A²/Hz at 1 Hz")
        5.53e-24 1.05e-18 A²/Hz at 1 Hz
    """
    if not isinstance(bias, Bias):
        raise JaxmosError(
            f"Got a {type(bias).__name__} for a jaxmos.Bias. The order is model, device, bias, frequency."
        )
    frequency = as_real("frequency", frequency)
    if isinstance(frequency, np.ndarray) and (frequency <= 0).any():
        raise JaxmosError(f"frequency={frequency.min():g} is not possible: it must be greater than zero, in Hz.")
    point = BiasAndFrequency(bias.vg, bias.vd, bias.vs, bias.vb, bias.temp_c, frequency)
    return evaluate(_noise, model, device, point, "float64")


def _noise(model: Model, device: Device, bias: BiasAndFrequency, dtype: np.dtype, quick: bool = False) -> Noise:
    network, volts = bias_stage(model, device, bias, dtype, quick)
    network, volts = network.for_noise(), Terminals(*map(jnp.asarray, volts))
    unknowns = network.solve(volts)
    sources = sources_of(model, network, volts, unknowns)
    omega = 2 * math.pi * bias.frequency
    adjoints = _adjoints(network, volts, unknowns, omega)
    zero = jnp.zeros_like(volts.d, dtype)
    drain: dict[str, Array] = {}
    gate: dict[str, Array] = {}
    cross = zero + 0j
    for source in sources:
        density = source.density * (1.0 if is_zero(source.exponent) else power(bias.frequency, -source.exponent))
        to_drain, to_gate = (_transfer(source, row, adjoints[row], omega) for row in (0, 1))
        for shares, gain in ((drain, to_drain), (gate, to_gate)):
            shares[source.name] = shares.get(source.name, zero) + density * (gain.real**2 + gain.imag**2)
        real = to_gate.real * to_drain.real + to_gate.imag * to_drain.imag
        imag = to_gate.imag * to_drain.real - to_gate.real * to_drain.imag
        cross = cross + lax.complex(zero + density * real, zero + density * imag)
    return Noise(sum(drain.values(), zero), sum(gate.values(), zero), cross, drain, gate)


def sources_of(model: Model, network: Network, volts: Terminals, unknowns: Unknowns) -> tuple[Source, ...]:
    """The network's sources, or an error if it has none."""
    if not (sources := network.noise_sources(volts, unknowns)):
        raise JaxmosError(
            f"Model '{model.name}' has no sources of noise. A model declares them in `intrinsic_noise` and "
            "`extrinsic_noise`, or a Verilog-A module with `white_noise` and `flicker_noise`."
        )
    return sources


class _Phasor(NamedTuple):
    """A complex number as two real ones, whose arithmetic vectorises."""

    real: Real
    imag: Real


def _adjoints(network: Network, volts: Terminals, unknowns: Unknowns, omega: Real) -> list[list[_Phasor]]:
    """For the drain and the gate: the current that a unit error in each residual sends into that terminal.

    With Y = G + jωC split into the terminals' rows T and the residuals' rows R, it is the λ of Rᵀ·λ = −Tᵀ.
    One solve for each terminal then serves every source.
    """
    if not unknowns:
        return [[], []]

    def balances(*moved: Array) -> Any:
        leaves, structure = jax.tree.flatten((network.static(volts, moved), network.dynamic(volts, moved)))
        return jax.tree.unflatten(structure, jnp.broadcast_arrays(*leaves, *volts)[: len(leaves)])

    def along(direction: Array) -> Any:
        steps = tuple(jnp.full_like(x, step) for x, step in zip(unknowns, direction, strict=True))
        return jax.jvp(balances, unknowns, steps)[1]

    slopes = lax.optimization_barrier(jax.vmap(along)(jnp.eye(len(unknowns))))
    admittance: Balance = jax.tree.map(lambda g, c: lax.complex(g, omega * c), *slopes)
    solution = adjoint_of(admittance, -jnp.stack(admittance.terminals[:2], axis=1))
    return [[_Phasor(part[row].real, part[row].imag) for part in solution] for row in (0, 1)]


def adjoint_of(slopes: Balance, target: Array) -> tuple[Array, ...]:
    """The λ of Rᵀ·λ = `target`, where R holds the residuals' slopes by the unknowns along their first axes."""
    if (size := len(slopes.residuals)) > 3:  # Unrolled elimination runs faster, but its program grows with size³.
        matrix = jnp.stack(slopes.residuals, axis=1)
        return tuple(eliminate(matrix[:, :, None] if target.ndim == matrix.ndim else matrix, target))
    return solve_linear([[row[n] for row in slopes.residuals] for n in range(size)], tuple(target)) if size else ()


def _transfer(source: Source, terminal: int, adjoint: list[_Phasor], omega: Real) -> _Phasor:
    """The current that a unit of the source sends into a terminal."""

    def carried(weights: Balance) -> _Phasor:
        through = functools.partial(weighted, weights.residuals)
        real, imag = through([part.real for part in adjoint]), through([part.imag for part in adjoint])
        return _Phasor(weights.terminals[terminal] + real, imag)

    steady = carried(source.static)
    if source.dynamic is None:
        return steady
    charge, rate = carried(source.dynamic), omega * lax.rsqrt(1 + (omega * source.lag) ** 2)
    return _Phasor(steady.real - rate * charge.imag, steady.imag + rate * charge.real)


def weighted(weights: tuple[Real, ...], values: Sequence[Real]) -> Real:
    """The sum of products, without the terms whose weight is the constant zero."""
    return sum((w * value for w, value in zip(weights, values, strict=True) if not is_zero(w)), 0.0)
