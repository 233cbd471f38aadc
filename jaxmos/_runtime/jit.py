"""`jax.jit` for long element-wise programs that are called on concrete values."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.extend import core

from jaxmos._runtime.rewrite import rewritten

# Callers run tiles on threads, so one loop needs only one. JAX 0.10 would also drop our barriers before forming loops.
_CPU_OPTIONS = {"xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner"}

with jax.core.eval_context():
    _UNTRACED = core.get_opaque_trace_state()


def is_tracing() -> bool:
    """Whether the caller is inside `jit`, `vmap`, `grad` or another transformation."""
    return core.get_opaque_trace_state() != _UNTRACED


def jit_is_off() -> bool:
    """Whether the caller is inside `jax.disable_jit`."""
    return jax.config.jax_disable_jit


def tuned_jit(function: Callable[..., Any]) -> Any:
    """`jax.jit` of a function of pytrees of arrays, for one core. It must not be called under a transformation."""

    @functools.wraps(function)
    def tuned(*arguments: Any) -> Any:
        if jit_is_off() or jax.default_backend() != "cpu":
            return function(*arguments)
        closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
        return jax.tree.unflatten(jax.tree.structure(shapes), rewritten(closed, *jax.tree.leaves(arguments)))

    return jit_for_one_core(tuned)


def jit_for_one_core(function: Callable[..., Any]) -> Any:
    """`jax.jit` for code that is rewritten already."""
    return jax.jit(function, compiler_options=_CPU_OPTIONS if jax.default_backend() == "cpu" else None)
