"""From a model's n-channel equations to terminal currents and charges.

Polarity, source-drain exchange, multiplicity and internal nodes are written here, once.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp

from jaxmos._errors import JaxmosWarning
from jaxmos._inputs import LAYOUT, ZERO_CELSIUS, Device
from jaxmos._model import Model
from jaxmos._nodes import ChannelBias, Nodes, add_nodes
from jaxmos.numerics import Real
from jaxmos.numerics._fixed_point import fixed_point

LARGEST_NODE_STEP = 0.5  # V


class Terminals(NamedTuple):
    """A voltage, an inflowing current or a charge for each terminal."""

    d: Real
    g: Real
    s: Real
    b: Real


class Instance(eqx.Module):
    """A model prepared for a size and a temperature: only the bias is left to give.

    A `quick` one compiles and runs faster, but gives NaN where its internal nodes need Newton's method,
    and cannot be differentiated through them.
    """

    model: Model
    prepared: Any
    copies: Real
    quick: bool = eqx.field(static=True, default=False)

    def currents(self, volts: Terminals) -> Terminals:
        """Currents into the terminals. NaN where the internal nodes did not converge."""
        if not self._internal_nodes():
            return self._at_terminals(self._node_currents(self._terminal_nodes(volts)))
        return Terminals(*self._solved(volts, with_currents=True)[-4:])

    def currents_and_charges(self, volts: Terminals) -> tuple[Terminals, Terminals]:
        """Currents into the terminals, and the charge behind each."""
        return self.state(volts, self.drops(volts))[:2]

    def drops(self, volts: Terminals) -> tuple[Real, ...]:
        """The voltage across each internal node's resistance. The form drop = R·I holds at R = 0 too."""
        return self._solved(volts, with_currents=False) if self._internal_nodes() else ()

    def state(self, volts: Terminals, drops: tuple[Real, ...]) -> tuple[Terminals, Terminals, tuple[Real, ...]]:
        """The currents and charges with these drops, and the drops that those currents would cause."""
        terminal = self._terminal_nodes(volts)
        caused, currents = self._drops_and_currents(terminal, drops)
        return currents, self._at_terminals(self._node_charges(self._lowered(terminal, drops))), caused

    def node_voltages(self, volts: Terminals) -> Nodes:
        """The n-channel voltages behind the resistances."""
        return self._lowered(self._terminal_nodes(volts), self.drops(volts))

    def _node_currents(self, v: Nodes) -> Nodes:
        """One n-channel device's currents at these inner voltages."""
        intrinsic = _exchanged(self.model.intrinsic_currents, self.prepared, v)
        return add_nodes(intrinsic, self.model.extrinsic_currents(self.prepared, v))

    def _node_charges(self, v: Nodes) -> Nodes:
        """Its charges, likewise."""
        intrinsic = _exchanged(self.model.intrinsic_charges, self.prepared, v)
        return add_nodes(intrinsic, self.model.extrinsic_charges(self.prepared, v))

    def _internal_nodes(self) -> tuple[str, ...]:
        return self.model.internal_nodes(self.prepared)

    def _solved(self, volts: Terminals, *, with_currents: bool) -> tuple[Real, ...]:
        """The drops, and after them the terminal currents if those are asked for."""
        terminal = self._terminal_nodes(volts)

        def update(drops: tuple[Real, ...]) -> tuple[Real, ...]:
            caused, currents = self._drops_and_currents(terminal, drops)
            return (*caused, *currents) if with_currents else caused

        size = len(self._internal_nodes())
        return fixed_point(update, size, atol=_tolerance(terminal), max_step=LARGEST_NODE_STEP, quick=self.quick)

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


def _tolerance(terminal: Nodes) -> Real:
    """The error allowed in the drops, in volts. It shrinks with Vds, as the current does."""
    vds = jnp.abs(terminal.d - terminal.s)
    return 2e-6 * vds + 1e-8 if vds.dtype == jnp.float32 else 1e-9 * vds + 1e-14


def instantiate(model: Model, device: Device, temp_c: Real, *, quick: bool = False) -> Instance:
    """Run the size and temperature stage."""
    stated = [name for name in LAYOUT if getattr(device, name) is not None]
    model, device = model.resolve(device)
    if unused := [name for name in stated if getattr(device, name) is not None and name not in model.reads_layout()]:
        kind = model.kind or type(model).__name__
        message = f"The {kind} model does not use the device's {', '.join(unused)}: see its `reads_layout`."
        warnings.warn(message, JaxmosWarning, stacklevel=2)
    return Instance(model, model.prepare(device, temp_c + ZERO_CELSIUS), device.m, quick)


def _exchanged(equations: Callable[[Any, ChannelBias], Nodes], prepared: Any, v: Nodes) -> Nodes:
    """Evaluate intrinsic equations with the lower end as the source, and return to the drawn ends."""
    forward = v.d >= v.s
    source, drain = jnp.where(forward, v.s, v.d), jnp.where(forward, v.d, v.s)
    result = equations(prepared, ChannelBias(v.g - source, drain - source, v.b - source))
    return result._replace(d=jnp.where(forward, result.d, result.s), s=jnp.where(forward, result.s, result.d))
