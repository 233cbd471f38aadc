"""Tracing a graph again, in the form that XLA's CPU compiler does best with."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend import core

from jaxmos._runtime import tape
from jaxmos._runtime.graph import Graph, Operation, Value, shapes_of
from jaxmos._runtime.loops import values_to_store
from jaxmos._runtime.numpy_steps import Step
from jaxmos._runtime.series import SERIES
from jaxmos._runtime.tape import fetched

_SERIES_FROM = 256  # elements; for fewer, the series' compiling costs more than they save
_THREADS_FROM = 10_000  # elements; more than a tile that has one core to itself


def rewritten(closed: core.ClosedJaxpr, *arguments: Any) -> list[Any]:
    """The jaxpr's results. They must not be differentiated."""
    return list(map(fetched, program_of(Graph(closed))(*arguments)))


def program_of(graph: Graph) -> Step:
    """The graph as a function that takes and gives arrays or `tape.Slot`s."""
    tape.with_tapes(graph)
    return graph.program(functools.partial(_step, values_to_store(graph)), _constant)


def _constant(value: Value) -> Any:
    if value.uniform is None:
        return value.constant
    return lax.full(value.aval.shape, np.asarray(value.uniform)) if value.aval.shape else value.uniform


def _step(stored: set[Value], operation: Operation) -> Step:
    name, aval = operation.name, operation.outputs[0].aval if operation.outputs else None
    if name == "tape":
        return functools.partial(tape.play, operation)
    if name == "while" and operation.params["cond_jaxpr"].out_avals[0].shape == ():
        return functools.partial(_while, operation)
    if name == "cond":
        return functools.partial(_cond, operation)
    apply: Callable[..., Any] = functools.partial(operation.bind, **_with_rewritten_bodies(operation.params))
    if name in SERIES and aval is not None and aval.dtype == np.float64 and aval.size >= _SERIES_FROM:
        apply = SERIES[name]

    def step(*operands: Any) -> Any:
        result = apply(*map(fetched, operands))
        return lax.optimization_barrier(result) if stored.intersection(operation.outputs) else result

    return step


def _while(loop: Operation, *operands: Any) -> Any:
    """The loop closes over its constants, so that those on a tape stay there."""
    first, second = loop.params["cond_nconsts"], loop.params["cond_nconsts"] + loop.params["body_nconsts"]
    is_long = any(value.aval.size >= _THREADS_FROM for value in loop.outputs)

    def going(state: list[Any]) -> Any:
        (result,) = rewritten(loop.params["cond_jaxpr"], *operands[:first], *state)
        return on_every_core(result) if is_long else result

    def advance(state: list[Any]) -> list[Any]:
        return rewritten(loop.params["body_jaxpr"], *operands[first:second], *state)

    return lax.while_loop(going, advance, [jnp.asarray(fetched(operand)) for operand in operands[second:]])


def _cond(choice: Operation, index: Any, *operands: Any) -> Any:
    branches = [functools.partial(rewritten, branch, *operands) for branch in choice.params["branches"]]
    return lax.switch(fetched(index), branches)


def on_every_core(going: Array) -> Array:
    """A loop's condition, unchanged. XLA compiles a loop as one function for one core, unless it holds a sort."""
    return lax.sort(jnp.stack([going, True]))[0]


def _with_rewritten_bodies(params: dict[str, Any]) -> dict[str, Any]:
    """The same treatment for a scan, or for a loop under `vmap`."""
    bodies = {name: params[name] for name in ("jaxpr", "body_jaxpr") if isinstance(params.get(name), core.ClosedJaxpr)}
    return {
        name: jax.make_jaxpr(functools.partial(rewritten, body))(*shapes_of(body.in_avals))
        for name, body in bodies.items()
        if not body.consts
    }
