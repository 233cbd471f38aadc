"""The compiled functions of a fit.

The size kernel maps parameters to the prepared values of one size and temperature, with their
Jacobian. A bias kernel gives a chunk of points, each with its gradient by those values. Every
shape is fixed, so neither new values, nor another stage, nor more data compile anything.
"""

import dataclasses
import functools
import hashlib
import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting._plan.samples import CURRENTS
from jaxmos import Device, JaxmosError, Model
from jaxmos._network import Network, Terminals
from jaxmos._network.transistor import instantiate
from jaxmos._runtime import cached, store
from jaxmos._runtime.digests import loaded_digest, traced_digest
from jaxmos._runtime.jit import tuned_jit

CHUNK = 256
"""Points in one call of a bias kernel."""
_PLAIN_FIELDS = len(dataclasses.fields(Model))
_SOURCE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


@dataclasses.dataclass(frozen=True)
class Structure:
    """All that the compiled code depends on. Two are equal if they compile to the same code.

    Attributes:
        key: A digest of the equations and of all that is constant in them.
        model: Its single numbers are replaced by `held`. Its other leaves, such as a network's, are constants.
    """

    key: str
    model: Model = dataclasses.field(compare=False)
    free: tuple[str, ...]
    layout: tuple[str, ...]
    quantities: tuple[str, ...]
    built_in: bool = False

    def instance(self, theta: Array, held: Array, geometry: Array) -> Network:
        """The model prepared for `geometry`, whose first axis runs over the `layout` values and then `temp_c`."""
        numbers = iter(_rows(held))
        model = jax.tree.map(lambda leaf: next(numbers) if _is_number(leaf) else leaf, self.model)
        model = model.replace(**dict(zip(self.free, _rows(theta), strict=True)))
        *layout, temp_c = _rows(geometry)
        return instantiate(model, Device(**dict(zip(self.layout, layout, strict=True))), temp_c)


def structure_of(
    model: Model, free: Sequence[str], layout: Sequence[str], quantities: Sequence[str]
) -> tuple[Structure, np.ndarray]:
    """The structure of a fit, and the values of all the parameters that `model` states.

    A user's equations are traced anew for each fit, since a helper, a global or an array of theirs may have changed.
    """
    held = np.array([leaf for leaf in jax.tree.leaves(model) if _is_number(leaf)], dtype=float)
    structure, kind = Structure("", model, tuple(free), tuple(layout), tuple(quantities)), type(model)
    plain = kind.__module__.startswith("jaxmos.models.") and len(dataclasses.fields(kind)) == _PLAIN_FIELDS
    if plain and (code := loaded_digest()):
        card = (
            code,
            _SOURCE,
            kind.__module__,
            kind.__name__,
            model.polarity,
            model.given_switches,
            sorted(model.given),
        )
        return dataclasses.replace(structure, key=repr(card), built_in=True), held
    return dataclasses.replace(structure, key=_Split(structure).digest()), held


def _is_number(leaf: Any) -> bool:
    return isinstance(leaf, float) or (eqx.is_inexact_array(leaf) and leaf.ndim == 0)


def terminal_values(instance: Network, volts: Sequence[Array], quantity: str) -> Terminals:
    """The currents or the charges at the voltages of d, g, s and b."""
    terminals = Terminals(*volts)
    return instance.currents(terminals) if quantity == CURRENTS else instance.currents_and_charges(terminals)[1]


class Kernels(NamedTuple):
    """The compiled stages.

    Attributes:
        size: From (theta, held, geometry), the prepared values and their Jacobian by theta.
        bias: For each quantity, a function of those values and of rows [vd, vg, vs, vb, and a factor for each
            terminal]. It gives the four terminals' values, then the gradient of their weighted sum,
            and last its derivative by vg.
        active: For each quantity, the prepared values by which that gradient is taken.
    """

    size: Callable[..., tuple[Array, Array]]
    bias: dict[str, Callable[[Array, Any], Array]]
    active: dict[str, list[int]]


@cached(maxsize=32)
def kernels_for(structure: Structure) -> Kernels:
    """The compiled stages, from the disk if they are there."""
    described = (structure.key, structure.free, structure.layout, structure.quantities)
    path = store.path_for(repr(described)) if structure.built_in else None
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
    table, rows = _floats(split.places[-1]), _floats(8, CHUNK)
    with ThreadPoolExecutor() as pool:
        bias = {q: pool.submit(_lowered(split.bias_kernel(q), table, rows).compile) for q in split.active}
        size = _lowered(split.size_kernel, *split.arguments).compile()
    active = {
        quantity: [split.places[split.kept.index(i)] for i in chosen] for quantity, chosen in split.active.items()
    }
    return Kernels(size, {quantity: job.result() for quantity, job in bias.items()}, active)


class _Split:
    """A model cut between its size and bias stages, with only the values that cross the cut."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        numbers = sum(map(_is_number, jax.tree.leaves(structure.model)))
        self.arguments = tuple(map(_floats, (len(structure.free), numbers, len(structure.layout) + 1)))
        self.prepare = jax.jit(self._prepare)
        prepare = self.prepare.trace(*self.arguments).jaxpr
        varying = [
            varies and jnp.issubdtype(value.dtype, jnp.floating)
            for varies, value in zip(_follows_first_input(prepare.jaxpr), prepare.out_avals, strict=True)
        ]
        if any(varies and value.shape for varies, value in zip(varying, prepare.out_avals, strict=True)):
            raise JaxmosError("This model cannot be fitted: `prepare` must not make an array from a fitted parameter.")
        self.values = [
            jax.ShapeDtypeStruct((CHUNK,) if varies else value.shape, value.dtype)
            for varies, value in zip(varying, prepare.out_avals, strict=True)
        ]
        self.evaluate = {q: jax.jit(functools.partial(self._evaluate, q)) for q in structure.quantities}
        traces = {q: f.trace(self.values, [_floats(CHUNK)] * 4).jaxpr for q, f in self.evaluate.items()}
        self.digest = functools.partial(traced_digest, prepare, *traces.values())
        used = {q: _inputs_used(trace.jaxpr) for q, trace in traces.items()}
        self.kept = [i for i in range(len(varying)) if any(flags[i] for flags in used.values())]
        self.active = {q: [i for i in self.kept if flags[i] and varying[i]] for q, flags in used.items()}
        self.shapes = [prepare.out_avals[i].shape for i in self.kept]
        self.places = [0, *itertools.accumulate(map(math.prod, self.shapes))]

    def _prepare(self, theta: Array, held: Array, geometry: Array) -> list[Array]:
        # Python constants stay on this side, so that the terms which they switch off still vanish.
        leaves, self.tree = jax.tree.flatten(self.structure.instance(theta, held, geometry))
        self.constants = [None if isinstance(leaf, jax.core.Tracer) else leaf for leaf in leaves]
        return [leaf for leaf in leaves if isinstance(leaf, jax.core.Tracer)]

    def _evaluate(self, quantity: str, values: list[Array], volts: list[Array]) -> list[Array]:
        traced = iter(values)
        instance = jax.tree.unflatten(self.tree, [next(traced) if c is None else c for c in self.constants])
        return [jnp.broadcast_to(value, (CHUNK,)) for value in terminal_values(instance, volts, quantity)]

    def size_kernel(self, theta: Array, held: Array, geometry: Array) -> tuple[Array, Array]:
        def table(theta: Array) -> tuple[Array, Array]:
            values = self.prepare(theta, held, geometry)
            stacked = lax.concatenate([values[i].astype(float).reshape(-1) for i in self.kept], 0)
            return stacked, stacked

        jacobian, values = jax.jacfwd(table, has_aux=True)(theta)
        return values, jacobian

    def bias_kernel(self, quantity: str) -> Callable[[Array, Array], Array]:
        def kernel(table: Array, rows: Array) -> Array:
            parts = zip(self.kept, self.shapes, itertools.pairwise(self.places), strict=True)
            stated = {i: table[first:last].reshape(shape) for i, shape, (first, last) in parts}
            values = [jnp.full(value.shape, stated.get(i, 0), value.dtype) for i, value in enumerate(self.values)]

            # Each point has its own copy of every value, so one reverse pass gives every point's gradient.
            def terminals(copies: dict[int, Array], vg: Array) -> list[Array]:
                own = [copies.get(i, value) for i, value in enumerate(values)]
                return self.evaluate[quantity](own, [vd, vg, vs, vb])

            vd, vg, vs, vb, *factors = _rows(rows)
            result, pull_back = jax.vjp(terminals, {i: values[i] for i in self.active[quantity]}, vg)
            gradients, by_gate = pull_back(factors)
            return _stacked([*result, *gradients.values(), by_gate])

        return kernel


def _lowered(kernel: Callable[..., Any], *shapes: jax.ShapeDtypeStruct) -> Any:
    return tuned_jit(kernel).lower(*shapes)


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
