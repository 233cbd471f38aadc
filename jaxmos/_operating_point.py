"""The operating point: currents, charges and their exact derivatives."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmos._network.transistor import Instance, Terminals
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

    cdd, cdg, cds, cdb = map(_capacitance, ("dd", "dg", "ds", "db"))
    cgd, cgg, cgs, cgb = map(_capacitance, ("gd", "gg", "gs", "gb"))
    csd, csg, css, csb = map(_capacitance, ("sd", "sg", "ss", "sb"))
    cbd, cbg, cbs, cbb = map(_capacitance, ("bd", "bg", "bs", "bb"))


def linearise(instance: Instance, volts: Terminals) -> OperatingPoint:
    """Differentiate by vd, vg and vb. Only differences of voltages matter, which gives the source's column."""
    volts = Terminals(*map(jnp.asarray, volts))
    at = (volts.d, volts.g, volts.b, *instance.drops(volts))

    def state(vd: Array, vg: Array, vb: Array, *drops: Array) -> list[Array]:
        results = jax.tree.leaves(instance.state(Terminals(vd, vg, volts.s, vb), drops))
        return jnp.broadcast_arrays(*results, *volts)[: len(results)]

    def along(direction: Array) -> tuple[list[Array], list[Array]]:
        return jax.jvp(state, at, tuple(jnp.full_like(v, step) for v, step in zip(at, direction, strict=True)))

    values, slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(at)))
    if len(at) > 3:
        slopes = _through_internal_nodes(lax.optimization_barrier(slopes))
    # Without the barrier XLA moves the model into the stacking loop, which does not vectorise.
    values, (gds, gm, gmb), by_node = lax.optimization_barrier((values[:8], slopes[0], slopes[4:]))
    rows = [jnp.stack([by_d, by_g, -(by_d + by_g + by_b), by_b], axis=-1) for by_d, by_g, by_b in by_node]
    id_, ig, is_, ib = values[:4]
    return OperatingPoint(id_, ig, is_, ib, gm, gds, gmb, jnp.stack(values[4:], axis=-1), jnp.stack(rows, axis=-2))


def _through_internal_nodes(slopes: list[Array]) -> list[Array]:
    """Total slopes by the three voltages, from partial slopes by those and then by the drops.

    The first eight slopes are of currents and charges, and the rest of the drops that they cause. Eliminating the
    drops here differentiates the model once, where differentiating the solve would do so three times.
    """
    results, caused = slopes[:8], slopes[8:]
    matrix = [[float(i == j) - row[3 + j] for j in range(len(caused))] for i, row in enumerate(caused)]
    moves = solve_linear(matrix, tuple(row[:3] for row in caused))
    return [row[:3] + sum(row[3 + j] * move for j, move in enumerate(moves)) for row in results]
