"""`jax.jit` for long element-wise programs."""

import functools
from collections.abc import Callable
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

from jaxmos._runtime.graph import Graph, Value
from jaxmos._runtime.loops import values_to_store
from jaxmos._runtime.primitives import IN_ONE_FUNCTION, IN_WIDE_VECTORS, uses_only
from jaxmos.numerics._elementary import jit_is_off

_CPU_OPTIONS = {
    # Keep our barriers until loops are formed. Callers run chunks on threads, so one loop needs only one.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
}
_WIDE_VECTORS = {"xla_cpu_prefer_vector_width": 512}
# XLA's older emitter compiles in less than half the time, and its loops are slower only when they are long.
_QUICK_COMPILE = {"xla_cpu_use_fusion_emitters": False}
Points = Literal["one", "few", "many"]

with jax.core.eval_context():
    _UNTRACED = core.get_opaque_trace_state()


def tuned_jit(function: Callable[..., Any], *, points: Points = "many") -> Callable[..., Any]:
    """Compile `function` of pytrees of arrays, to be called on concrete values and not differentiated further.

    Under a trace it is plain `jax.jit`. `points` says how long its arrays are.
    """
    plain = jax.jit(function)
    wide = points == "many"

    @functools.cache
    def tuned(wide: bool) -> Any:
        options = _cpu_options(wide, points != "many")
        return jax.jit(_rewritten(function, bool(options), points == "one", wide), compiler_options=options or None)

    def attempt(method: str, *arguments: Any) -> Any:
        nonlocal wide
        try:
            return getattr(tuned(wide), method)(*arguments)
        except _NarrowVectorsNeeded:
            wide = False
        return getattr(tuned(False), method)(*arguments)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return plain(*arguments) if is_tracing() or jit_is_off() else attempt("__call__", *arguments)

    call.lower = functools.partial(attempt, "lower")  # type: ignore[attr-defined]
    return call


class _NarrowVectorsNeeded(Exception):
    """Tracing found an operation that is not known to be right in wide vectors."""


def is_tracing() -> bool:
    """Whether the caller is inside `jit`, `vmap`, `grad` or another transformation."""
    return core.get_opaque_trace_state() != _UNTRACED


@functools.cache
def _cpu_options(wide: bool, compile_quickly: bool) -> dict[str, Any]:
    """The options, if the default device is a CPU and this version of XLA takes them."""
    if jax.default_backend() != "cpu":
        return {}
    options = _CPU_OPTIONS | (_WIDE_VECTORS if wide else {}) | (_QUICK_COMPILE if compile_quickly else {})
    try:
        jax.jit(lambda x: 2 * lax.optimization_barrier(x + 1), compiler_options=options)(1.0)
    except jax.errors.JaxRuntimeError:
        return _cpu_options(wide, False) if compile_quickly else {}
    return options


def _rewritten(function: Callable[..., Any], cut_loops: bool, one_point: bool, wide: bool) -> Callable[..., Any]:
    @functools.wraps(function)
    def rewritten(*arguments: Any) -> Any:
        closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
        if cut_loops and wide and not uses_only(closed.jaxpr, IN_WIDE_VECTORS):
            raise _NarrowVectorsNeeded
        if cut_loops and one_point and uses_only(closed.jaxpr, IN_ONE_FUNCTION):
            results = _as_one_function(functools.partial(_replay, closed, False), *jax.tree.leaves(arguments))
        else:
            results = _replay(closed, cut_loops, *jax.tree.leaves(arguments), one_point=one_point)
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return rewritten


def _as_one_function(function: Callable[..., Any], *arguments: Any) -> Any:
    """Have XLA compile the call whole. Starting a few hundred loops costs more than one point's arithmetic."""
    return set_xla_metadata(jax.jit(function)(*arguments), xla_cpu_small_call="true", inlineable="false")


def _replay(closed: core.ClosedJaxpr, cut_loops: bool, *arguments: Any, one_point: bool = False) -> list[Any]:
    """Trace a jaxpr again from its simplified graph."""
    graph = Graph(closed)
    stored = values_to_store(graph, one_point) if cut_loops else set()
    arrays = dict(zip(graph.inputs, arguments, strict=True))

    def read(value: Value) -> Any:
        if value not in arrays:
            number: Any = value.constant if value.uniform is None else value.uniform
            arrays[value] = number if jnp.shape(number) == value.aval.shape else lax.full(value.aval.shape, number)
        return arrays[value]

    for operation in graph.operations:
        primitive = operation.equation.primitive
        params = {name: _inner(value, cut_loops) for name, value in operation.equation.params.items()}
        results = primitive.bind(*map(read, operation.inputs), **primitive.get_bind_params(params))
        for value, array in zip(operation.outputs, results if primitive.multiple_results else [results], strict=True):
            arrays[value] = lax.optimization_barrier(array) if value in stored else array
    return list(map(read, graph.outputs))


def _inner(param: Any, cut_loops: bool) -> Any:
    """The same treatment for the body of a loop or a branch."""
    if isinstance(param, core.ClosedJaxpr) and not param.consts:
        shapes = [jax.ShapeDtypeStruct(aval.shape, aval.dtype, weak_type=aval.weak_type) for aval in param.in_avals]
        return jax.make_jaxpr(functools.partial(_replay, param, cut_loops))(*shapes)
    if type(param) is tuple and param and all(isinstance(item, core.ClosedJaxpr) for item in param):
        return tuple(_inner(item, cut_loops) for item in param)
    return param
