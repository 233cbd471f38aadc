"""Long runs of arithmetic on single numbers, as data for one small loop.

XLA compiles each number that is used twice as a kernel of its own, which takes about 10 ms. The size stage, and a
gradient at one bias, have hundreds of them. The loop compiles in a fraction of a second, and takes 12 ns a step.
"""

import collections
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxmos._runtime.graph import Graph, Operation, Value
from jaxmos._runtime.numpy_steps import ELEMENT_WISE, numpy_step

_STEPS = {*ELEMENT_WISE, "div", "select_n", "integer_pow", "convert_element_type", "rsqrt", "logistic", "floor"}
_SLOW = {"div", "sqrt", "rsqrt", "integer_pow", "pow", "exp", "expm1", "log", "log1p", "tanh", "asinh", "logistic"}
_MOVES = {"broadcast_in_dim", "reshape", "squeeze", "transpose", "slice", "concatenate", "stack"}  # These take no step.
_WORTH_A_TAPE = 60  # operations
_MOST_COMPUTED, _MOST_MOVED = 12, 4096  # elements of one array


class Slot(NamedTuple):
    """An array that stays in a tape's vector until it is used, since cutting it out would take a kernel."""

    vector: Array
    positions: np.ndarray
    dtype: np.dtype


def fetched(value: Any) -> Any:
    """The array that a `Slot` stands for, and anything else as it is."""
    if not isinstance(value, Slot):
        return value
    flat = value.positions.ravel()
    in_a_row = (np.diff(flat) == 1).all()
    numbers = lax.slice(value.vector, (flat[0],), (flat[-1] + 1,)) if in_a_row else value.vector[flat]
    return lax.convert_element_type(lax.reshape(numbers, value.positions.shape), value.dtype)


def fits(aval: Any, most: int = _MOST_COMPUTED) -> bool:
    """Whether a value of this type can be held in a few float64s."""
    return 0 < aval.size <= most and aval.dtype in (np.float64, np.bool_)


def with_tapes(graph: Graph) -> None:
    """Sort the operations into runs on single numbers and runs on arrays, and make each long run one "tape"."""
    run_of: dict[Value, int] = {}
    runs = collections.defaultdict(list)
    for operation in graph.operations:
        run = max((run_of.get(value, 0) for value in operation.inputs), default=0)
        run += run % 2 != _is_small(operation)  # Odd runs are those on single numbers.
        run_of |= dict.fromkeys(operation.outputs, run)
        runs[run].append(operation)
    shared = {v for run, operations in runs.items() for o in operations for v in o.inputs if run_of.get(v) != run}
    shared.update(graph.outputs)
    graph.operations = []
    for run, operations in sorted(runs.items()):
        if run % 2 and len(operations) >= _WORTH_A_TAPE:
            inputs = list(dict.fromkeys(v for o in operations for v in o.inputs if run_of.get(v) != run))
            outputs = [v for o in operations for v in o.outputs if v in shared]
            operations = [Operation("tape", {"operations": operations}, inputs, outputs)]
        graph.operations += operations


def _is_small(operation: Operation) -> bool:
    name, values = operation.name, operation.inputs + operation.outputs
    if name == "slice":  # One number of a packed vector, or of a bin's row.
        return fits(operation.inputs[0].aval, _MOST_MOVED) and fits(operation.outputs[0].aval)
    if name == "concatenate":
        return all(fits(value.aval) for value in operation.inputs)
    known = name in _STEPS or (name in _MOVES and _move(operation) is not None)
    return known and all(fits(value.aval) for value in values)


def _move(operation: Operation) -> Any:
    return numpy_step(operation.name, operation.params, [np.dtype(int)] * 2)


def play(tape: Operation, *operands: Any) -> list[Slot]:
    """Trace the loop. Each step reads up to three earlier numbers of a vector, and appends its result."""
    vector, positions = _gathered(operands)
    where = dict(zip(tape.inputs, positions, strict=True))
    steps: list[list[int]] = []
    kinds: dict[Any, tuple[int, Operation]] = {}
    for operation in tape.params["operations"]:
        reads, result = [where[value] for value in operation.inputs], operation.outputs[0]
        if operation.name in _MOVES:
            where[result] = np.asarray(_move(operation)(*reads))
            continue
        kind = (operation.name, operation.params.get("y"), operation.inputs[-1].aval.dtype, result.aval.dtype)
        number, first = kinds.setdefault(kind, (len(kinds), operation))[0], len(vector) + len(steps)
        where[result] = np.arange(first, first + result.aval.size).reshape(result.aval.shape)
        steps += ([number, *lane, 0, 0][:4] for lane in np.broadcast(*reads))
    if steps:
        # The mark has XLA compile the loop as one function, so that a step is not a call into its runtime.
        loop = jax.jit(functools.partial(_loop, [operation for _, operation in kinds.values()], np.array(steps)))
        vector = set_xla_metadata(loop(vector), xla_cpu_small_call="true", inlineable="false")
    return [Slot(vector, where[value], value.aval.dtype) for value in tape.outputs]


def _gathered(values: Sequence[Any]) -> tuple[Array, list[np.ndarray]]:
    """One vector that holds these constants, arrays and `Slot`s, and the positions of each in it."""
    constants = [value for value in values if isinstance(value, np.generic)]
    starts = {id(constant): start for start, constant in enumerate(constants)}
    parts: list[Any] = [np.array(constants, float)]
    length, positions = len(constants), []
    for value in values:
        array = value.vector if isinstance(value, Slot) else value
        if id(array) not in starts:
            starts[id(array)], length = length, length + np.size(array)
            parts.append(lax.reshape(lax.convert_element_type(array, float), (np.size(array),)))
        own = value.positions if isinstance(value, Slot) else np.arange(np.size(array)).reshape(np.shape(array))
        positions.append(np.asarray(starts[id(array)] + own))
    return lax.concatenate(parts, 0), positions


def _loop(kinds: list[Operation], steps: np.ndarray, vector: Array) -> Array:
    at = functools.partial(lax.dynamic_index_in_dim, keepdims=False, allow_negative_indices=False)
    quick, slow = ([n for n, kind in enumerate(kinds) if (kind.name in _SLOW) == wanted] for wanted in (False, True))

    def one_kind(number: int, _: Array, *operands: Array) -> Array:
        pairs = zip(operands, kinds[number].inputs, strict=False)
        return lax.convert_element_type(kinds[number].bind(*(x.astype(v.aval.dtype) for x, v in pairs)), float)

    def any_quick_kind(choice: Array, *operands: Array) -> Array:
        """They share one branch: computing them all costs less than choosing, and compiles as one kernel."""
        return lax.select_n(choice, *(one_kind(number, choice, *operands) for number in quick), operands[0])

    branches: list[Any] = [any_quick_kind, *(functools.partial(one_kind, number) for number in slow)]
    choices = np.array([(1 + slow.index(n), 0) if n in slow else (0, quick.index(n)) for n in range(len(kinds))])
    table = np.hstack([choices[steps[:, 0]], steps[:, 1:]]).astype(np.int32)

    def step(count: Array, numbers: Array) -> Array:
        branch, choice, *reads = at(table, count)
        result = lax.switch(branch, branches, choice, *(at(numbers, position) for position in reads))
        return lax.dynamic_update_index_in_dim(numbers, result, len(vector) + count, 0, allow_negative_indices=False)

    return lax.fori_loop(0, len(steps), step, lax.pad(vector, 0.0, [(0, len(steps), 0)]))
