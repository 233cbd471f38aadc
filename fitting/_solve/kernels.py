"""The compiled functions of a fit.

The size kernel maps parameters to the prepared values of one size and temperature, with their
Jacobian. A bias kernel gives a chunk of points, each with its gradient by those values. Every
shape is fixed, so neither new values, nor another stage, nor more data compile anything.
"""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting._plan.samples import CURRENTS
from fitting._solve import store
from jaxmos import Device, JaxmosError, Model
from jaxmos._network import Network, Terminals
from jaxmos._network.transistor import instantiate
from jaxmos._runtime.jit import Points, tuned_jit

CHUNK = 256
"""Points in one call of a bias kernel."""


class Structure(NamedTuple):
    """All that the compiled code depends on. It holds no values."""

    model: Any
    free: tuple[str, ...]
    layout: tuple[str, ...]
    quantities: tuple[str, ...]

    def instance(self, theta: Array, held: Array, geometry: Array) -> Network:
        """The model prepared for `geometry`, whose first axis runs over the `layout` values and then `temp_c`."""
        model = jax.tree.unflatten(self.model, _rows(held))
        model = model.replace(**dict(zip(self.free, _rows(theta), strict=True)))
        *layout, temp_c = _rows(geometry)
        return instantiate(model, Device(**dict(zip(self.layout, layout, strict=True))), temp_c)


def structure_of(
    model: Model, free: Sequence[str], layout: Sequence[str], quantities: Sequence[str]
) -> tuple[Structure, np.ndarray]:
    """The structure of a fit, and the values of all the parameters that `model` states."""
    leaves, tree = jax.tree.flatten(model._with_fields(name=""))
    return Structure(tree, tuple(free), tuple(layout), tuple(quantities)), np.array(leaves, dtype=float)


def terminal_values(instance: Network, volts: Array, quantity: str) -> Terminals:
    """The currents or the charges at `volts`, whose first axis runs over d, g, s and b."""
    terminals = Terminals(*_rows(volts))
    return instance.currents(terminals) if quantity == CURRENTS else instance.currents_and_charges(terminals)[1]


class Kernels(NamedTuple):
    """The compiled stages.

    Attributes:
        size: From (theta, held, geometry), the prepared values and their Jacobian by theta.
        bias: For each quantity, a function of those values and of rows [vd, vg, vs, vb, and a factor for each
            terminal]. It gives the four terminals' values, then the gradient of their weighted sum.
        active: For each quantity, the prepared values by which that gradient is taken.
    """

    size: Callable[..., tuple[Array, Array]]
    bias: dict[str, Callable[[Array, Any], Array]]
    active: dict[str, list[int]]


@functools.lru_cache(maxsize=32)
def kernels_for(structure: Structure) -> Kernels:
    """The compiled stages, from the disk if they are there."""
    path = store.path_for(jax.tree.unflatten(structure.model, [0.0] * structure.model.num_leaves), structure[1:])
    if path and (kept := store.load(path)):
        functions, active = kept
        return Kernels(functions.pop("size"), functions, active)
    kernels = _compiled(structure)
    if path:
        store.save(path, {"size": kernels.size, **kernels.bias}, kernels.active)
    return kernels


def _compiled(structure: Structure) -> Kernels:
    """Compile the stages, each while the next is being traced."""
    split = _Split(structure)
    table, rows = _floats(len(split.kept)), _floats(8, CHUNK)
    with ThreadPoolExecutor() as pool:
        bias = {q: pool.submit(_lowered(split.bias_kernel(q), table, rows).compile) for q in split.active}
        size = _lowered(split.size_kernel, *split.arguments, points="few").compile()
    active = {quantity: [split.kept.index(i) for i in chosen] for quantity, chosen in split.active.items()}
    return Kernels(size, {quantity: job.result() for quantity, job in bias.items()}, active)


class _Split:
    """A model cut between its size and bias stages, with only the values that cross the cut."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        sizes = len(structure.free), structure.model.num_leaves, len(structure.layout) + 1
        self.arguments = tuple(map(_floats, sizes))
        self.prepare = jax.jit(self._prepare)
        prepare = self.prepare.trace(*self.arguments).jaxpr
        self.types = [value.dtype for value in prepare.out_avals]
        self.varying = [
            varies and jnp.issubdtype(dtype, jnp.floating)
            for varies, dtype in zip(_follows_first_input(prepare.jaxpr), self.types, strict=True)
        ]
        self.evaluate = {q: jax.jit(functools.partial(self._evaluate, q)) for q in structure.quantities}
        values = [
            jax.ShapeDtypeStruct((CHUNK,) * varies, dtype)
            for varies, dtype in zip(self.varying, self.types, strict=True)
        ]
        used = {q: _inputs_used(f.trace(values, _floats(4, CHUNK)).jaxpr.jaxpr) for q, f in self.evaluate.items()}
        self.kept = [i for i in range(len(values)) if any(flags[i] for flags in used.values())]
        self.active = {q: [i for i in self.kept if flags[i] and self.varying[i]] for q, flags in used.items()}

    def _prepare(self, theta: Array, held: Array, geometry: Array) -> list[Array]:
        # Python constants stay on this side, so that the terms which they switch off still vanish.
        leaves, self.tree = jax.tree.flatten(self.structure.instance(theta, held, geometry))
        self.constants = [None if isinstance(leaf, jax.core.Tracer) else leaf for leaf in leaves]
        traced: list[Array] = [leaf for leaf in leaves if isinstance(leaf, jax.core.Tracer)]
        if any(leaf.ndim for leaf in traced):
            raise JaxmosError("This model cannot be fitted: `prepare` must give one number for each of its values.")
        return traced

    def _evaluate(self, quantity: str, values: list[Array], volts: Array) -> list[Array]:
        traced = iter(values)
        instance = jax.tree.unflatten(self.tree, [next(traced) if c is None else c for c in self.constants])
        return [jnp.broadcast_to(value, (CHUNK,)) for value in terminal_values(instance, volts, quantity)]

    def size_kernel(self, theta: Array, held: Array, geometry: Array) -> tuple[Array, Array]:
        def table(theta: Array) -> tuple[Array, Array]:
            values = self.prepare(theta, held, geometry)
            stacked = _stacked([values[i].astype(float) for i in self.kept])
            return stacked, stacked

        jacobian, values = jax.jacfwd(table, has_aux=True)(theta)
        return values, jacobian

    def bias_kernel(self, quantity: str) -> Callable[[Array, Array], Array]:
        def kernel(table: Array, rows: Array) -> Array:
            stated = dict(zip(self.kept, _rows(table), strict=True))
            values = [
                jnp.full((CHUNK,) * varies, stated.get(i, 0), dtype)
                for i, (varies, dtype) in enumerate(zip(self.varying, self.types, strict=True))
            ]

            # Each point has its own copy of every value, so one reverse pass gives every point's gradient.
            def terminals(copies: dict[int, Array]) -> list[Array]:
                return self.evaluate[quantity]([copies.get(i, value) for i, value in enumerate(values)], rows[:4])

            result, pull_back = jax.vjp(terminals, {i: values[i] for i in self.active[quantity]})
            (gradients,) = pull_back(_rows(rows[4:]))
            return _stacked([*result, *gradients.values()])

        return kernel


def _lowered(kernel: Callable[..., Any], *shapes: jax.ShapeDtypeStruct, points: Points = "many") -> Any:
    return tuned_jit(kernel, points=points).lower(*shapes)  # type: ignore[attr-defined]


def _rows(array: Array) -> list[Array]:
    """As `jnp.unstack`, but by slices, which `tuned_jit` can drop one by one."""
    return [lax.index_in_dim(array, i, keepdims=False) for i in range(len(array))]


def _stacked(arrays: Sequence[Array]) -> Array:
    return lax.concatenate([lax.expand_dims(array, (0,)) for array in arrays], 0)


def _floats(*shape: int) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(shape, float)


def _follows_first_input(jaxpr: Any) -> list[bool]:
    """For each output, whether it may depend on the first input."""
    reached = {id(jaxpr.invars[0])}
    for equation in jaxpr.eqns:
        if not reached.isdisjoint(map(id, equation.invars)):
            reached.update(map(id, equation.outvars))
    return [id(output) in reached for output in jaxpr.outvars]


def _inputs_used(jaxpr: Any) -> list[bool]:
    """For each input, whether an output may depend on it."""
    needed = set(map(id, jaxpr.outvars))
    for equation in reversed(jaxpr.eqns):
        if not needed.isdisjoint(map(id, equation.outvars)):
            needed.update(map(id, equation.invars))
    return [id(variable) in needed for variable in jaxpr.invars]
