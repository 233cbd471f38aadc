"""From a model's n-channel equations to terminal currents and charges.

Polarity, source-drain exchange, multiplicity and internal nodes are written here, once.
"""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxmos._errors import JaxmosWarning
from jaxmos._inputs import LAYOUT, ZERO_CELSIUS, Device
from jaxmos._model import Model
from jaxmos._network.iteration import fixed_point
from jaxmos._network.network import Balance, Network, Source, Terminals, Unknowns, scaled, tolerance
from jaxmos._network.solver import LARGEST_STEP
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource, add_nodes, channel_bias
from jaxmos.numerics import Real, is_zero
from jaxmos.numerics._safe import held_constant


class Instance(Network):
    """One transistor. Its unknowns are the drops across its resistances: drop = R·I holds at R = 0 too.

    A `quick` one compiles and runs faster, but gives NaN where its internal nodes need Newton's method,
    and cannot be differentiated through them.
    """

    model: Model
    prepared: Any
    copies: Real
    quick: bool = eqx.field(static=True, default=False)
    noisy: bool = eqx.field(static=True, default=False)

    def currents(self, volts: Terminals) -> Terminals:
        """Currents into the terminals. NaN where the internal nodes did not converge."""
        if not self._internal_nodes():
            return self._at_terminals(self._node_currents(self._terminal_nodes(volts)))
        return Terminals(*self._solved(volts, with_currents=True)[-4:])

    def guess(self, volts: Terminals) -> Unknowns:
        return (0.0,) * len(self._internal_nodes())

    def solve(self, volts: Terminals) -> Unknowns:
        return self._solved(volts, with_currents=False) if self._internal_nodes() else ()

    def static(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        caused, currents = self._drops_and_currents(self._terminal_nodes(volts), unknowns)
        return Balance(currents, tuple(drop - new for drop, new in zip(unknowns, caused, strict=True)))

    def dynamic(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        terminal = self._terminal_nodes(volts)
        inner = self._lowered(terminal, unknowns)
        charges = self._node_charges(inner)
        if not unknowns:
            return Balance(self._at_terminals(charges))
        held, terminal, steady = _held((inner, terminal, self._node_currents(inner)))
        drops = dict(zip(self._internal_nodes(), self.drops_by(held, terminal, charges, steady), strict=True))
        if "g" in drops and not is_zero(bypassed := self.model._resistance_behind_overlaps(self.prepared, held)):
            drops["g"] = drops["g"] - bypassed * self.model.extrinsic_charges(self.prepared, inner).g
        return Balance(self._at_terminals(charges), tuple(-drop for drop in drops.values()))

    def thresholds(self, volts: Terminals, unknowns: Unknowns) -> tuple[Real, Real] | None:
        inner = self._lowered(self._terminal_nodes(volts), unknowns)
        found = self.model.threshold_and_vdsat(self.prepared, channel_bias(inner))
        return None if found is None else (self.model.sign * found[0], self.model.sign * found[1])

    def for_noise(self) -> Self:
        return dataclasses.replace(self, noisy=True)

    def noise_sources(self, volts: Terminals, unknowns: Unknowns) -> tuple[Source, ...]:
        terminal = self._terminal_nodes(volts)
        inner, names = self._lowered(terminal, unknowns), self._internal_nodes()
        steady = self._node_currents(inner) if names else Nodes()

        def drawn(source: NoiseSource) -> NoiseSource:
            currents, charges, drops = (
                _to_drawn_ends(n, inner) for n in (source.currents, source.charges, source.drops)
            )
            return source._replace(currents=currents, charges=charges, drops=drops)

        def rows(small: Nodes, series: Nodes) -> Balance:
            caused = (0.0,) * len(names) if is_zero(*small) else self.drops_by(inner, terminal, small, steady)
            residuals = tuple(-drop - getattr(series, name) for name, drop in zip(names, caused, strict=True))
            return Balance(self._at_terminals(small), residuals)

        def placed(s: NoiseSource) -> Source:
            dynamic = None if is_zero(*s.charges) else rows(s.charges, Nodes())
            # The rows hold the mean of the copies' sources, which are independent.
            return Source(s.name, s.density / self.copies, rows(s.currents, s.drops), dynamic, s.exponent, s.lag)

        intrinsic = map(drawn, self.model.intrinsic_noise(self.prepared, channel_bias(inner)))
        return tuple(map(placed, (*intrinsic, *self.model.extrinsic_noise(self.prepared, inner))))

    def drops_by(self, inner: Nodes, terminal: Nodes, small: Nodes, steady: Nodes | None = None) -> tuple[Real, ...]:
        """The further drops that small currents into the inner nodes would cause, such as those that charge them."""
        if not (names := self._internal_nodes()):
            return ()
        steady = self._node_currents(inner) if steady is None else steady
        at = Nodes(*jnp.broadcast_arrays(*steady, *small, *inner)[: len(inner)])
        along = Nodes(*(jnp.broadcast_to(part, at.d.shape).astype(at.d.dtype) for part in small))
        drops = functools.partial(self.model.node_drops, self.prepared, inner, terminal)
        slopes = jax.jvp(drops, (Nodes(*(part.astype(at.d.dtype) for part in at)),), (along,))[1]
        return tuple(getattr(slopes, name) for name in names)

    def node_voltages(self, volts: Terminals) -> Nodes:
        """The n-channel voltages behind the resistances."""
        return self._lowered(self._terminal_nodes(volts), self.solve(volts))

    def _node_currents(self, v: Nodes) -> Nodes:
        """One n-channel device's currents at these inner voltages."""
        intrinsic = _exchanged(self.model.intrinsic_currents, self.prepared, v)
        return add_nodes(intrinsic, self.model.extrinsic_currents(self.prepared, v))

    def _node_charges(self, v: Nodes) -> Nodes:
        """Its charges, likewise."""
        intrinsic = _exchanged(self.model.intrinsic_charges, self.prepared, v)
        return add_nodes(intrinsic, self.model.extrinsic_charges(self.prepared, v))

    def _internal_nodes(self) -> tuple[str, ...]:
        further = self.model.noise_nodes(self.prepared) if self.noisy else ()
        return tuple(dict.fromkeys((*self.model.internal_nodes(self.prepared), *further)))

    def _solved(self, volts: Terminals, *, with_currents: bool) -> tuple[Real, ...]:
        """The drops, and after them the terminal currents if those are asked for."""

        def update(drops: tuple[Real, ...], share: Real) -> tuple[Real, ...]:
            caused, currents = self._drops_and_currents(self._terminal_nodes(scaled(volts, share)), drops)
            return (*caused, *currents) if with_currents else caused

        size = len(self._internal_nodes())
        return fixed_point(update, size, atol=tolerance(volts), max_step=LARGEST_STEP, quick=self.quick)

    def _at_terminals(self, nodes: Nodes) -> Terminals:
        scale = self.model.sign * self.copies
        return Terminals(scale * nodes.d, scale * nodes.g, scale * nodes.s, scale * (nodes.b + nodes.db + nodes.sb))

    def _terminal_nodes(self, volts: Terminals) -> Nodes:
        d, g, s, b = (self.model.sign * v for v in volts)
        return Nodes(d, g, s, b, db=b, sb=b)

    def _drops_and_currents(self, terminal: Nodes, drops: tuple[Real, ...]) -> tuple[tuple[Real, ...], Terminals]:
        """The currents that flow with these drops across the resistances, and the drops that they would cause."""
        names, inner = self._internal_nodes(), self._lowered(terminal, drops)
        currents = self._node_currents(inner)
        caused = self.model.node_drops(self.prepared, inner, terminal, currents) if names else Nodes()
        return tuple(getattr(caused, name) for name in names), self._at_terminals(currents)

    def _lowered(self, terminal: Nodes, drops: tuple[Real, ...]) -> Nodes:
        pairs = zip(self._internal_nodes(), drops, strict=True)
        inner = {name: getattr(terminal, name) - drop for name, drop in pairs}
        body = inner.get("b", terminal.b)
        return terminal._replace(**{"db": body, "sb": body} | inner)


def _held(tree: Any) -> Any:
    """The values, with no slope in the first differentiation and their true slopes in any further one.

    A resistance that depends on bias drops R·dQ/dt, so R must stay out of the slopes that give capacitances.
    """
    return jax.tree.map(lambda leaf: held_constant(leaf) if isinstance(leaf, jax.core.Tracer) else leaf, tree)


def instantiate(model: Model, device: Device, temp_c: Real, *, quick: bool = False) -> Network:
    """Run the size and temperature stage. A model that is not one transistor prepares a `Network` of its own."""
    stated = [name for name in LAYOUT if getattr(device, name) is not None]
    model, device = model.resolve(device)
    if unused := [name for name in stated if getattr(device, name) is not None and name not in model.reads_layout()]:
        kind = model.kind or type(model).__name__
        message = f"The {kind} model does not use the device's {', '.join(unused)}: see its `reads_layout`."
        warnings.warn(message, JaxmosWarning, stacklevel=2)
    prepared = model.prepare(device, temp_c + ZERO_CELSIUS)
    if isinstance(prepared, Network):
        return prepared.quickly() if quick else prepared
    return Instance(model, prepared, device.m, quick)


def _exchanged(equations: Callable[[Any, ChannelBias], Nodes], prepared: Any, v: Nodes) -> Nodes:
    """Evaluate intrinsic equations with the lower end as the source, and return to the drawn ends."""
    return _to_drawn_ends(equations(prepared, channel_bias(v)), v)


def _to_drawn_ends(result: Nodes, v: Nodes) -> Nodes:
    if is_zero(result.d, result.s):
        return result
    forward = v.d >= v.s
    return result._replace(d=jnp.where(forward, result.d, result.s), s=jnp.where(forward, result.s, result.d))
