"""Running a graph: as JAX operations that any transformation can go through, or on NumPy arrays."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from jaxmos._veriloga import limits
from jaxmos._veriloga.calculus import tangents
from jaxmos._veriloga.graph import CARRIED, INPUT, NUMPY, TANGENT, Graph, Node, Value, frontier, ordered

_Function = Callable[..., Sequence[Any]]


def _select(condition: Any, then: Any, otherwise: Any) -> Array:
    shape = lax.broadcast_shapes(*map(np.shape, (condition, then, otherwise)))
    arms = [arm if np.shape(arm) == shape else _broadcast(arm, shape) for arm in (otherwise, then)]
    return lax.select_n(condition if np.shape(condition) in ((), shape) else _broadcast(condition, shape), *arms)


def _broadcast(array: Any, shape: tuple[int, ...]) -> Array:
    return lax.broadcast_in_dim(array, shape, tuple(range(np.ndim(array))))


# Straight to `lax`: a compact model has thousands of operations, and `jax.numpy` takes thrice as long to trace one.
_JAX: dict[str, Callable[..., Any]] = {op: getattr(lax, op, _select) for op in NUMPY} | {
    "not": lax.bitwise_not, "and": lax.bitwise_and, "or": lax.bitwise_or, "finite": lax.is_finite,
    "select": _select,
}  # fmt: skip


class Program:
    """`outputs` as a function of the nodes `inputs`, element by element on arrays that broadcast, in 64 bits."""

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Value]) -> None:
        # A copy in which the inputs are leaves, so that no simplification looks behind them.
        self._graph = g = Graph()
        copies: dict[Value, Value] = {node: g.fresh("input", INPUT, node.is_test) for node in inputs}
        leaves = list(copies.values())
        for node in _between(copies, outputs):
            args = tuple(copies.get(arg, arg) for arg in node.args)
            label = node.label
            if node.op == "loop":
                label = label[0], tuple(_carried(g, leaf) for leaf in label[1])
            copies[node] = _carried(g, node) if node.op == "carried" else g.node(node.op, args, label)
        self._outputs = [copies.get(output, output) for output in outputs]
        self._order = [node for node in ordered(self._outputs) if node.args and node.flags < CARRIED]
        read = {*self._outputs, *(arg for node in ordered(self._outputs) for arg in node.args)}
        self._used = [position for position, leaf in enumerate(leaves) if leaf in read]
        self._inputs = [leaves[position] for position in self._used]
        self._linearised = functools.cache(self._linearise)

    def __len__(self) -> int:
        return len(self._order)

    def __call__(self, *arguments: Any) -> list[Any]:
        """The outputs. One that is a constant stays a Python number."""
        used = [arguments[position] for position in self._used]
        rank = max(map(np.ndim, used), default=0)
        arrays = [_conformed(array, rank, leaf.is_test) for array, leaf in zip(used, self._inputs, strict=True)]
        results = iter(self._function(*arrays) if any(type(output) is Node for output in self._outputs) else ())
        return [next(results) if type(output) is Node else output for output in self._outputs]

    @functools.cached_property
    def _function(self) -> _Function:
        if any(node.op == "loop" for node in self._order):
            return jax.jit(self._in_segments())
        function = jax.custom_jvp(self._straight)
        function.defjvp(self._straight_jvp, symbolic_zeros=True)
        return jax.jit(function)

    def _straight(self, *arrays: Any) -> list[Any]:
        values = _traced(self._order, dict(zip(self._inputs, arrays, strict=True)))
        return [values[output] for output in self._outputs if type(output) is Node]

    def _straight_jvp(self, primals: Sequence[Any], changes: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """Our own derivatives, since JAX's would let a branch that is not taken spoil a gradient."""
        active = tuple(type(change) is not SymbolicZero and change.dtype != jax.dtypes.float0 for change in changes)
        nonlinear, factors, seeds, moved = self._linearised(active)
        results = nonlinear(*primals)
        values = dict(zip(factors, results[len(moved) :], strict=True))
        values |= zip(seeds, (change for change, on in zip(changes, active, strict=True) if on), strict=True)
        values = _traced([node for node in ordered(moved, TANGENT) if node.args], values)
        pairs = zip(results, moved, strict=False)
        return results[: len(moved)], [_shaped_as(result, values.get(change)) for result, change in pairs]

    def _linearise(self, active: tuple[bool, ...]) -> tuple["Program", list[Node], list[Node], list[Value]]:
        """A program for the outputs and the slopes; those slopes; the inputs' changes; and the outputs' changes."""
        g, outputs = self._graph, [output for output in self._outputs if type(output) is Node]
        seeds = {leaf: g.fresh("change", TANGENT) for leaf, on in zip(self._inputs, active, strict=True) if on}
        moved = tangents(g, outputs, INPUT, dict(seeds))
        factors = frontier(moved, TANGENT)
        return Program(self._inputs, [*outputs, *factors]), factors, list(seeds.values()), moved

    def _in_segments(self) -> _Function:
        """Straight programs, with the loops between them."""
        steps: list[tuple[_Function, list[Node], list[Node]]] = []
        loops = [node for node in self._order if node.op == "loop"]
        results = {loop: [node for node in self._order if node.args[0] is loop] for loop in loops}
        known, made = list(self._inputs), {*self._inputs, *(node for nodes in results.values() for node in nodes)}
        for loop in (*loops, None):
            reads = _reads(loop) if loop else [o for o in self._outputs if type(o) is Node]
            nodes = _between(made, reads)
            made.update(nodes)
            later = {*reads, *self._outputs, *(a for n in ordered(self._outputs) if n not in made for a in n.args)}
            kept = [node for node in nodes if node in later]
            steps.append((Program(known, kept), list(known), kept))
            known += kept
            if loop:
                steps.append((_looping(loop, reads, [node.label for node in results[loop]]), reads, results[loop]))
                known += results[loop]
                made.add(loop)

        def run(*arrays: Any) -> list[Any]:
            values = dict(zip(self._inputs, arrays, strict=True))
            for function, reads, writes in steps:
                values.update(zip(writes, function(*(values[node] for node in reads)), strict=True))
            return [values[output] for output in self._outputs if type(output) is Node]

        return run


def _reads(loop: Node) -> list[Node]:
    """What a loop takes from outside: all that bears neither its bit nor that of a loop further in."""
    return frontier(loop.args, -loop.label[0])


def _carried(g: Graph, leaf: Node) -> Node:
    return g.leaf("carried", ("copy", leaf.label), leaf.flags & -CARRIED)


def _between(known: Any, outputs: Sequence[Value]) -> list[Node]:
    """The nodes that the outputs need beyond those `known`, in order."""
    seen: set[Node] = set()
    stack = list(outputs)
    while stack:
        node = stack.pop()
        if type(node) is Node and node not in seen and node not in known:
            seen.add(node)
            stack += node.args
    return sorted(seen, key=lambda node: node.number)


def _conformed(array: Any, rank: int, is_test: bool) -> Array:
    array = jnp.asarray(array, bool if is_test else jnp.float64)
    return array if array.ndim in (0, rank) else lax.expand_dims(array, range(rank - array.ndim))


def _shaped_as(primal: Any, change: Any) -> Any:
    if change is None:
        return zero_from_primal(primal, symbolic_zeros=True)
    return change if change.shape == primal.shape else _broadcast(change, primal.shape)


def _traced(order: Sequence[Node], values: dict[Node, Any]) -> dict[Node, Any]:
    for node in order:
        values[node] = _JAX[node.op](*[values[arg] if type(arg) is Node else np.float64(arg) for arg in node.args])
    return values


def _looping(loop: Node, reads: Sequence[Node], wanted: Sequence[int]) -> _Function:
    """Some results of a loop, as a function of what it reads. Each element stops when its own condition fails."""
    carried = loop.label[1]
    condition, first, following = loop.args[0], loop.args[1 : 1 + len(carried)], loop.args[1 + len(carried) :]
    # Inside its own body, a loop's variables are plain inputs.
    test, body = (Program([*reads, *carried], outputs) for outputs in ([condition], following))

    def run(*arrays: Any) -> list[Array]:
        shape, values = jnp.broadcast_shapes(*map(np.shape, arrays)), dict(zip(reads, arrays, strict=True))

        def running(state: Sequence[Array]) -> Array:
            return jnp.broadcast_to(test(*arrays, *state)[0], shape)

        def advance(now: tuple[list[Array], Array, Array]) -> tuple[list[Array], Array, Array]:
            state, active, passes = now
            state = [jnp.where(active, new, old) for new, old in zip(body(*arrays, *state), state, strict=True)]
            return state, active & running(state), passes + 1

        start = [jnp.broadcast_to(jnp.asarray(values.get(value, value), jnp.float64), shape) for value in first]
        state, active, _ = lax.while_loop(
            lambda now: now[1].any() & (now[2] < limits.LOOP_PASSES), advance, (start, running(start), jnp.asarray(0))
        )
        return [jnp.where(active, jnp.nan, state[position]) for position in wanted]

    return _with_explicit_slopes(run)


def _with_explicit_slopes(function: _Function) -> _Function:
    """An element-wise function that reverse mode can go through, though it holds a loop of unknown length.

    Forward mode finds each element's slopes, and the derivative is then a plain sum of products.
    """
    wrapped = jax.custom_jvp(function)

    def rule(primals: Sequence[Any], changes: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        active = [k for k, c in enumerate(changes) if type(c) is not SymbolicZero and c.dtype != jax.dtypes.float0]

        def with_slopes(*arrays: Any) -> list[Any]:
            def of_active(*moved: Any) -> Sequence[Any]:
                return function(*(dict(zip(active, moved, strict=True)).get(k, x) for k, x in enumerate(arrays)))

            def along(direction: Array) -> Any:
                at = [arrays[k] for k in active]
                return jax.jvp(of_active, at, [jnp.full_like(x, step) for x, step in zip(at, direction, strict=True)])

            results, slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(active)))
            return [*results, *(jnp.where(jnp.isfinite(slope), slope, 0.0) for slope in slopes)]

        both = _with_explicit_slopes(with_slopes)(*primals)
        results, slopes = both[: len(both) // 2], both[len(both) // 2 :]
        moved = [functools.reduce(jnp.add, (slope[n] * changes[k] for n, k in enumerate(active))) for slope in slopes]
        return list(results), moved

    wrapped.defjvp(rule, symbolic_zeros=True)
    return wrapped


def evaluate(outputs: Sequence[Value], known: Mapping[Node, Any]) -> list[Any]:
    """The outputs in NumPy, which compiles nothing: for defaults and for a model's own messages."""
    values = dict(known)
    with np.errstate(all="ignore"):
        for node in _between(known, outputs):
            if node.flags >= CARRIED and not _is_ready(node, values):
                continue
            if node.op == "loop":
                values[node] = _loop_in_numpy(node, values)
            elif node.op == "result":
                values[node] = values[node.args[0]][node.label]
            else:
                values[node] = NUMPY[node.op](*[values[arg] if type(arg) is Node else arg for arg in node.args])
    return [values[output] if type(output) is Node else output for output in outputs]


def _is_ready(node: Node, values: Mapping[Node, Any]) -> bool:
    """Whether a node inside some loop belongs to the one being run, and not to one further in."""
    reads = _reads(node) if node.op == "loop" else node.args
    return bool(node.args) and all(type(arg) is not Node or arg in values for arg in reads)


def _loop_in_numpy(loop: Node, values: Mapping[Node, Any]) -> list[Any]:
    carried = loop.label[1]
    outside = {node: values[node] for node in _reads(loop)}
    state, active = evaluate(loop.args[1 : 1 + len(carried)], outside), np.True_
    for _ in range(limits.LOOP_PASSES):
        known = outside | dict(zip(carried, state, strict=True))
        holds, *following = evaluate([loop.args[0], *loop.args[1 + len(carried) :]], known)
        if not (active := active & holds).any():
            break
        state = [np.where(active, new, old) for new, old in zip(following, state, strict=True)]
    return [np.where(active, np.nan, value) for value in state]
