"""The operating point: currents, charges and their exact derivatives."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmos._network import Balance, Network, Terminals
from jaxmos._network.network import Unknowns
from jaxmos._network.solver import eliminate
from jaxmos._network.transistor import Instance
from jaxmos.numerics._newton import solve_linear

_ORDER = "dgsb"


def _capacitance(pair: str) -> property:
    row, column = map(_ORDER.index, pair)
    sign = 1 if row == column else -1
    return property(
        lambda point: sign * point.c[..., row, column], doc=f"{'−' * (sign < 0)}∂Q{pair[0]}/∂V{pair[1]}, in farads."
    )


class OperatingPoint(eqx.Module):
    """A transistor's state at each bias, in SI units.

    Attributes:
        id, ig, is_, ib: Currents into the terminals.
        gm, gds, gmb: The derivatives of `id` by `vg`, `vd` and `vb`.
        q: Terminal charges; the last axis is d, g, s, b.
        c: `c[..., i, j]` is ∂Qi/∂Vj in that order. `cgs` and the like negate the off-diagonal terms.
            With internal nodes it is what an AC analysis measures at the terminals at low frequency, Im(Y)/ω.
        vth, vdsat: The model's own threshold and saturation voltages, from the end that acts as the source.
            Both are negative for an enhancement PMOS, and None for a model that has none.
    """

    id: Array
    ig: Array
    is_: Array
    ib: Array
    gm: Array
    gds: Array
    gmb: Array
    q: Array
    c: Array
    vth: Array | None = None
    vdsat: Array | None = None

    cdd, cdg, cds, cdb = map(_capacitance, ("dd", "dg", "ds", "db"))
    cgd, cgg, cgs, cgb = map(_capacitance, ("gd", "gg", "gs", "gb"))
    csd, csg, css, csb = map(_capacitance, ("sd", "sg", "ss", "sb"))
    cbd, cbg, cbs, cbb = map(_capacitance, ("bd", "bg", "bs", "bb"))


def linearise(network: Network, volts: Terminals) -> OperatingPoint:
    """The network's operating point at these voltages."""
    return linearise_fully(network.for_charging(), Terminals(*map(jnp.asarray, volts)))[0]


def linearise_fully(network: Network, volts: Terminals) -> tuple[OperatingPoint, Unknowns, Balance]:
    """The operating point, the unknowns, and the slopes of the steady rows by the unknowns along a first axis.

    It differentiates by vd, vg and vb. Only differences of voltages matter, which gives the source's column.
    """
    at = (volts.d, volts.g, volts.b, *network.solve(volts))

    def balances(vd: Array, vg: Array, vb: Array, *unknowns: Array) -> tuple[Balance, Balance]:
        moved = Terminals(vd, vg, volts.s, vb)
        parts = network.static(moved, unknowns), network.dynamic(moved, unknowns)
        leaves, structure = jax.tree.flatten(parts)
        return jax.tree.unflatten(structure, jnp.broadcast_arrays(*leaves, *volts)[: len(leaves)])

    def along(direction: Array) -> tuple[Any, Any]:
        return jax.jvp(balances, at, tuple(jnp.full_like(v, step) for v, step in zip(at, direction, strict=True)))

    (currents, charges), slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(at)))
    conductances, capacitances = (part.terminals for part in slopes)
    if len(at) > 3:
        slopes = _stored(slopes)
        conductances, capacitances = _through_unknowns(network, *slopes)
    # Unless these are stored, XLA moves the model into the stacking loop, which does not vectorise.
    (id_, ig, is_, ib), q, (gds, gm, gmb), by_node = _stored(
        (currents.terminals, charges.terminals, conductances[0], capacitances)
    )
    rows = [jnp.stack([by_d, by_g, -(by_d + by_g + by_b), by_b], axis=-1) for by_d, by_g, by_b in by_node]
    voltages = [jnp.broadcast_to(voltage, id_.shape) for voltage in network.thresholds(volts, at[3:]) or ()]
    point = OperatingPoint(id_, ig, is_, ib, gm, gds, gmb, jnp.stack(q, axis=-1), jnp.stack(rows, axis=-2), *voltages)
    return point, at[3:], jax.tree.map(lambda row: row[3:], slopes[0])


def _stored(tree: Any) -> Any:
    """One barrier for each array. In JAX 0.10 a shared one lets an unused result's NaN slope spoil a gradient."""
    return jax.tree.map(lax.optimization_barrier, tree)


def _through_unknowns(network: Network, static: Balance, dynamic: Balance) -> tuple[list[Array], list[Array]]:
    """The terminals' admittance G + jωC to first order in ω, from slopes by the three voltages and then the unknowns.

    The unknowns follow the voltages by `moves`. The currents that charge them move them again, by jω·`lags`.
    Eliminating them here differentiates the model once, where differentiating the solve would do so three times.
    """
    matrix = [list(row[3:]) for row in static.residuals]

    def carried(row: Array, changes: tuple[Array, ...]) -> Any:
        return sum(slope * change for slope, change in zip(row[3:], changes, strict=True))

    def solved(target: tuple[Array, ...]) -> tuple[Array, ...]:
        # Unrolled elimination runs faster, but its program grows with the cube of the size.
        if isinstance(network, Instance) and len(matrix) <= 3:
            return solve_linear(matrix, target)
        return tuple(eliminate(jnp.stack([row[3:, None] for row in static.residuals]), jnp.stack(target)))

    moves = solved(tuple(-row[:3] for row in static.residuals))
    lags = solved(tuple(-row[:3] - carried(row, moves) for row in dynamic.residuals))
    conductances = [row[:3] + carried(row, moves) for row in static.terminals]
    pairs = zip(dynamic.terminals, static.terminals, strict=True)
    return conductances, [charge[:3] + carried(charge, moves) + carried(current, lags) for charge, current in pairs]
