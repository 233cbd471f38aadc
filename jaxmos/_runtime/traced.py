"""The tuning under a user's `jit`, `vmap`, `grad` or `scan`.

A call is one primitive that holds the plain program. Each transformation applies to that program, and wraps the result
in the primitive again. Only when it is lowered for a CPU is it rewritten, so its meaning is always the plain one's.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend import core
from jax.interpreters import ad, batching, mlir

from jaxmos._runtime import tape
from jaxmos._runtime.pieces import Separable
from jaxmos._runtime.rewrite import rewritten
from jaxmos._runtime.tiling import cores

_POINTS_PER_CORE = 12_288  # in a tile: enough to repay waking a thread, and few enough to stay in cache


def tuned(function: Callable[..., Any], *arguments: Any, separable: Separable | None = None) -> Any:
    """`function(*arguments)`, for pytrees of arrays, under any trace."""
    leaves = jax.tree.leaves(arguments)
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
    # XLA divides a program on a mesh among the devices by itself, and effects must keep their order.
    on_a_mesh = not jax.sharding.get_abstract_mesh().empty or any(not a.sharding.mesh.empty for a in closed.in_avals)
    if on_a_mesh or closed.effects or any(isinstance(constant, jax.core.Tracer) for constant in closed.consts):
        results = core.jaxpr_as_fun(closed)(*leaves)
    else:
        results = _TUNED.bind(*leaves, jaxpr=closed, separable=separable)
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


def _plain(*arguments: Any, jaxpr: core.ClosedJaxpr, separable: Separable | None = None) -> list[Any]:
    return core.jaxpr_as_fun(jaxpr)(*arguments)


def _lowered_for_cpu(context: Any, *arguments: Any, jaxpr: core.ClosedJaxpr, separable: Separable | None) -> Any:
    program = functools.partial(rewritten, jaxpr)
    on_one_device = getattr(context.module_context.axis_context, "num_devices", None) == 1
    if separable and on_one_device and separable.points >= (tile := _POINTS_PER_CORE * cores()):
        program = functools.partial(separable.piece_by_piece, tile, threads=True)
    return mlir.lower_fun(lambda *leaves: jax.tree.leaves(program(*leaves)))(context, *arguments)


def _batched(arguments: Sequence[Any], axes: Sequence[Any], *, jaxpr: core.ClosedJaxpr, separable: Any) -> Any:
    function = jax.vmap(core.jaxpr_as_fun(jaxpr), in_axes=tuple(axes))
    members = next(argument.shape[axis] for argument, axis in zip(arguments, axes, strict=True) if axis is not None)
    if separable:
        separable = Separable(function, tuple(axes), 0, members, members * separable.points)
    return tuned(function, *arguments, separable=separable), [0] * len(jaxpr.out_avals)


def _part_of(jaxpr: core.ClosedJaxpr, fixed: Sequence[Any], chosen: Sequence[int]) -> Callable[..., list[Any]]:
    """The program as a function of the `chosen` arguments alone."""

    def part(*values: Any) -> list[Any]:
        given = dict(zip(chosen, values, strict=True))
        return _plain(*(given.get(index, value) for index, value in enumerate(fixed)), jaxpr=jaxpr)

    return part


def _differentiated(primals: Sequence[Any], tangents: Sequence[Any], *, jaxpr: core.ClosedJaxpr, separable: Any) -> Any:
    """Two calls, of which the second is linear in the tangents, and so can be transposed."""
    moving = [index for index, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero)]
    is_real = [jnp.issubdtype(aval.dtype, jnp.inexact) for aval in jaxpr.out_avals]
    if separable and all(is_real) and len(moving) == 1 and not jnp.shape(primals[moving[0]]):
        results, slopes = _by_one_number(separable, moving[0], primals)
        return results, [slope * tangents[moving[0]].astype(slope.dtype) for slope in slopes]
    unpack: Any = None

    def forward(*primals: Any) -> Any:
        def real_results(*values: Any) -> tuple[list[Any], list[Any]]:
            results = _part_of(jaxpr, primals, moving)(*values)
            return [result for result, real in zip(results, is_real, strict=True) if real], results

        nonlocal unpack
        _, linear, results = jax.linearize(real_results, *(primals[index] for index in moving), has_aux=True)
        residuals, unpack = _packed(linear)
        return results, residuals

    results, residuals = tuned(forward, *primals)
    slopes = iter(tuned(lambda kept, along: unpack(kept)(*along), residuals, [tangents[index] for index in moving]))
    pairs = zip(jaxpr.out_avals, is_real, strict=True)
    return results, [next(slopes) if real else ad.Zero(aval.to_tangent_aval()) for aval, real in pairs]


def _by_one_number(separable: Separable, index: int, primals: Sequence[Any]) -> Any:
    """The results and their slopes by one argument, in one forward pass. That stores nothing, even under `grad`."""

    def with_slopes(*arguments: Any) -> Any:
        def results(value: Any) -> list[Any]:
            return jax.tree.leaves(separable.function(*arguments[:index], value, *arguments[index + 1 :]))

        return jax.jvp(results, (arguments[index],), (jnp.ones_like(arguments[index]),))

    return tuned(with_slopes, *primals, separable=dataclasses.replace(separable, function=with_slopes))


def _packed(tree: Any) -> tuple[list[Any], Callable[[list[Any]], Any]]:
    """A pytree's single numbers as one vector, before its other leaves, so that they pass from tape to tape."""
    leaves, structure = jax.tree.flatten(tree)
    avals = list(map(jax.typeof, leaves))
    singles = [
        jnp.asarray(leaf, float).reshape(1) for leaf, aval in zip(leaves, avals, strict=True) if tape.fits(aval, 1)
    ]
    others = [leaf for leaf, aval in zip(leaves, avals, strict=True) if not tape.fits(aval, 1)]

    def unpack(arrays: list[Any]) -> Any:
        numbers, rest = (lax.slice(arrays[0], (n,), (n + 1,)) for n in range(len(singles))), iter(arrays[1:])
        return jax.tree.unflatten(
            structure,
            [next(numbers).reshape(a.shape).astype(a.dtype) if tape.fits(a, 1) else next(rest) for a in avals],
        )

    return [lax.concatenate(singles, 0) if singles else jnp.zeros(0), *others], unpack


def _transposed(cotangents: Sequence[Any], *arguments: Any, jaxpr: core.ClosedJaxpr, **_: Any) -> list[Any]:
    linear = [index for index, argument in enumerate(arguments) if ad.is_undefined_primal(argument)]
    # A result that nobody uses is left out, so that an infinite slope of it cannot spoil the others.
    used = [index for index, cotangent in enumerate(cotangents) if not isinstance(cotangent, ad.Zero)]

    def backward(known: list[Any], pulls: list[Any]) -> Any:
        def used_results(*values: Any) -> list[Any]:
            results = _part_of(jaxpr, known, linear)(*values)
            return [results[index] for index in used]

        return jax.linear_transpose(used_results, *(arguments[index].aval for index in linear))(pulls)

    known = [None if index in linear else argument for index, argument in enumerate(arguments)]
    pulled = dict(zip(linear, tuned(backward, known, [cotangents[index] for index in used]), strict=True))
    return [pulled.get(index) for index in range(len(arguments))]


_TUNED = core.Primitive("jaxmos_tuned")
_TUNED.multiple_results = True
_TUNED.is_high = lambda *_, **__: False  # type: ignore[method-assign]  # Its lowering expands composite primitives.
_TUNED.def_impl(_plain)
_TUNED.def_abstract_eval(lambda *_, jaxpr, separable: jaxpr.out_avals)
mlir.register_lowering(_TUNED, mlir.lower_fun(_plain))
mlir.register_lowering(_TUNED, _lowered_for_cpu, platform="cpu")
batching.primitive_batchers[_TUNED] = _batched
ad.primitive_jvps[_TUNED] = _differentiated
ad.primitive_transposes[_TUNED] = _transposed
