"""What a written module contributes: a network's rows, their charges and their noise, as traced values."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._model import Model
from jaxmos._network import Balance, Network, Terminals
from jaxmos._network.transistor import Instance, instantiate
from jaxmos._nodes import Nodes
from jaxmos._runtime.graph import Graph
from jaxmos.numerics import Real

SIZES = {"w": (1e-6, "m", "Width of all fingers"), "l": (1e-6, "m", "Length"), "nf": (1.0, "", "Number of fingers")}


class Noise(NamedTuple):
    """A `Source` with its weights as rows."""

    density: Real
    exponent: Real
    lag: Real
    static: list[Real]
    dynamic: list[Real]


class Rows(NamedTuple):
    """The rows are d, g, s and b, and then one for each unknown.

    Attributes:
        charges: Whose rates of change add to the currents.
        capacitances: For each probe, what multiplies its rate of change, in the rows that have no true charge.
        noise: By name, after a number that keeps equal names apart.
    """

    currents: list[Real]
    charges: list[Real]
    capacitances: list[list[Real]]
    noise: dict[tuple[int, str], Noise]


def network_of(model: Model, values: Mapping[str, Real], sizes: Mapping[str, Real], temp_k: Real) -> Network:
    return instantiate(model.replace(**values), Device(**sizes), temp_k - ZERO_CELSIUS).for_noise()


def count_unknowns(model: Model) -> int:
    def guess(values: Any, sizes: Any, x: Real) -> Any:
        return network_of(model, values, sizes, x).guess(Terminals(x, x, x, x))

    return len(jax.eval_shape(guess, stated(model), dict.fromkeys(SIZES, 1.0), 1.0))


def stated(model: Model) -> dict[str, Real]:
    params = model.params
    return {name: params[name] for name in model.declared() if params.given(name)}


def rows_of(model: Model, values: Mapping[str, Real], sizes: Mapping[str, Real], temp_k: Real, probes: Any) -> Rows:
    """The `probes` are the voltages of d, g and b above s, and then those of the internal nodes.

    An internal node's voltage is its unknown less the guess, so that a simulator starts where we do.
    """
    network = network_of(model, values, sizes, temp_k)

    def point(vd: Real, vg: Real, vb: Real, *nodes: Real) -> tuple[Terminals, tuple[Real, ...]]:
        volts = Terminals(vd, vg, jnp.zeros(()), vb)
        return volts, tuple(guess + node for guess, node in zip(network.guess(volts), nodes, strict=True))

    def charges(*probes: Real) -> list[Real]:
        return _flat(network.dynamic(*point(*probes)))

    # Meyer's capacitances are the slopes of no charge. Nor is R·dQ/dt the rate of anything where R depends on bias.
    first = 0 if model.reciprocal else 4 if _has_varying_resistance(network) else 4 + len(probes)
    kept, capacitances = charges(*probes), []
    for index, probe in enumerate(probes if first < len(kept) else ()):
        moved = jax.jvp(lambda v, at=index: charges(*probes[:at], v, *probes[at + 1 :]), (probe,), (1.0,))[1]
        capacitances.append([0.0] * first + moved[first:])
    noise = {
        (number, source.name): Noise(
            source.density, source.exponent, source.lag, _flat(source.static), _flat(source.dynamic)
        )
        for number, source in enumerate(network.noise_sources(*point(*probes)))
    }
    return Rows(_flat(network.static(*point(*probes))), kept[:first] + [0.0] * len(kept[first:]), capacitances, noise)


def _flat(balance: Balance | None) -> list[Real]:
    return [] if balance is None else [jnp.asarray(row, float) for row in (*balance.terminals, *balance.residuals)]


def _has_varying_resistance(network: Network) -> bool:
    def varies(part: Instance) -> bool:
        def resistances(*volts: Real) -> Any:
            return part.drops_by(Nodes(*volts), Nodes(*volts), Nodes(*[1.0] * len(volts)), Nodes(*volts))

        graph = Graph(jax.make_jaxpr(resistances)(*Nodes()))
        read = {*graph.outputs, *(value for operation in graph.operations for value in operation.inputs)}
        return not read.isdisjoint(graph.inputs)

    parts = jax.tree.leaves(network, is_leaf=lambda node: isinstance(node, Instance))
    return any(varies(part) for part in parts if isinstance(part, Instance))
