"""Running a long program piece by piece in one compiled loop, so that what it stores stays in the CPU's cache."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmos._runtime.graph import Graph
from jaxmos._runtime.rewrite import on_every_core, program_of
from jaxmos._runtime.tape import fetched
from jaxmos._runtime.tiling import cores


@dataclass(frozen=True, eq=False)
class Separable:
    """A function of arrays whose results may be computed piece by piece, along one axis.

    Attributes:
        axes: That axis in each argument, or None for an argument that every piece needs whole.
        axis: That axis in all results.
        length: Its length.
        points: How many points the whole call evaluates.
    """

    function: Callable[..., Any]
    axes: tuple[int | None, ...]
    axis: int
    length: int
    points: int

    def piece_by_piece(self, points: int, *arguments: Any, threads: bool) -> Any:
        """The results, from pieces of about so many points. They must not be differentiated.

        The last piece overlaps the one before it, since a slice that would overrun is moved back.
        """
        step = math.ceil(self.length / max(math.ceil(self.points / points), 2))
        if threads and step > cores():  # Threads with unequal shares test every index, and run three times slower.
            step = min(math.ceil(step / cores()), self.length // cores()) * cores()
        pairs = list(zip(arguments, self.axes, strict=True))

        def piece(start: Any, argument: Any, axis: int | None) -> Any:
            return argument if axis is None else lax.dynamic_slice_in_dim(argument, start, step, axis)

        first = [piece(0, *pair) for pair in pairs]
        closed, like = jax.make_jaxpr(self.function, return_shape=True)(*first)
        graph = Graph(closed)
        if threads and self.axis == 0 and step % cores() == 0 and _gains_from_an_axis_of_cores(graph, step):
            graph = Graph(jax.make_jaxpr(self._with_an_axis_of_cores)(*first))
        once, each = map(program_of, graph.cut([axis is not None for axis in self.axes]))
        fixed = once(*(argument for argument, axis in pairs if axis is None))

        def advance(state: tuple[Array, list[Array]]) -> tuple[Array, list[Array]]:
            start, results = state
            parts = each(*fixed, *(piece(start, argument, axis) for argument, axis in pairs if axis is not None))
            # Without the barrier XLA moves the model into the loop that pastes it, which does not vectorise.
            parts = [lax.optimization_barrier(fetched(part)) for part in parts]
            pasted = zip(results, parts, strict=True)
            return start + step, [lax.dynamic_update_slice_in_dim(*pair, start, self.axis) for pair in pasted]

        def going(state: tuple[Array, list[Array]]) -> Array:
            return on_every_core(state[0] < self.length) if threads else state[0] < self.length

        shapes = [(*a.shape[: self.axis], self.length, *a.shape[self.axis + 1 :]) for a in closed.out_avals]
        blank = [jnp.zeros(shape, aval.dtype) for shape, aval in zip(shapes, closed.out_avals, strict=True)]
        return jax.tree.unflatten(jax.tree.structure(like), lax.while_loop(going, advance, (jnp.asarray(0), blank))[1])

    def _with_an_axis_of_cores(self, *arguments: Any) -> list[Array]:
        """A piece's results, from the function mapped over one share for each core."""

        def shared_out(array: Any, axis: int | None) -> Any:
            return array if axis is None else array.reshape(*array.shape[:axis], cores(), -1, *array.shape[axis + 1 :])

        results = jax.vmap(self.function, self.axes)(*map(shared_out, arguments, self.axes))
        return [lax.collapse(result, 0, 2) for result in jax.tree.leaves(results)]


def _gains_from_an_axis_of_cores(graph: Graph, step: int) -> bool:
    """XLA divides an array among threads by its first axis, and one of three slopes gives them unequal shares.

    An iteration would lose more than that, since each share would then stop by a test of its own.
    """
    shapes = (value.aval.shape for operation in graph.operations for value in operation.outputs)
    is_uneven = any(len(shape) > 1 and shape[0] % cores() and math.prod(shape) > step for shape in shapes)
    return is_uneven and not any(operation.name in ("while", "cond") for operation in graph.operations)
