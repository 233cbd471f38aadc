"""Where to cut a graph into loops.

XLA's CPU compiler gives each loop one result. It copies cheap arithmetic into every loop that needs it,
however long the chain, so a compact model gets computed several times over. Storing the shared values stops that.
"""

from jaxmos._runtime.graph import Graph, Operation, Value

# XLA never copies these, so a shared one is stored in any case.
_COSTLY = {"div", "sqrt", "rsqrt", "exp", "expm1", "log", "log1p", "pow", "tanh", "logistic", "sin", "cos", "tan"}
_FREE = {"broadcast_in_dim", "reshape", "squeeze", "slice", "convert_element_type", "bitcast_convert_type", "neg"}
_ENDS_LOOP = {"while", "cond", "scan", "dot_general", "concatenate", "gather", "scatter", "scatter-add", "sort"}
_ENDS_LOOP |= {"stack", "optimization_barrier", "tape"}
_WORTH_STORING = 8  # repeated operations that cost about as much as a loop of their own


def values_to_store(graph: Graph) -> set[Value]:
    """The values that several loops need, and that cost more to repeat than to store."""
    # What a value costs depends on what is stored before it, so start from nothing stored, and revise.
    stored: set[Value] = set()
    for _ in range(2):
        stored = _choose(graph, _costs(graph, stored))
    return stored


def _costs(graph: Graph, stored: set[Value]) -> dict[Value, int]:
    """How many operations a loop must repeat to get each value, counted no further than matters."""
    chains: dict[Value, frozenset[Operation]] = {}
    costs: dict[Value, int] = {}
    for operation in graph.operations:
        name = operation.name
        if name in _ENDS_LOOP or len(operation.outputs) != 1 or (result := operation.outputs[0]).aval.size == 1:
            continue
        chain = frozenset(() if name in _FREE else (operation,))
        for value in operation.inputs:
            if len(chain) < _WORTH_STORING:
                chain |= chains.get(value, frozenset())
        costs[result] = _WORTH_STORING if name in _COSTLY else len(chain)
        if result not in stored and name not in _COSTLY:
            chains[result] = chain
    return costs


def _choose(graph: Graph, costs: dict[Value, int]) -> set[Value]:
    """Walk back from the outputs, keeping the set of loops that would compute each value."""
    loops: dict[Value, set[Value]] = {value: {value} for value in graph.outputs}
    stored = set()
    for operation in reversed(graph.operations):
        around = set().union(*(loops.get(result, {result}) for result in operation.outputs))
        if operation.outputs and (len(around) - 1) * costs.get(operation.outputs[0], 0) >= _WORTH_STORING:
            around = {operation.outputs[0]}
            stored |= around
        for value in operation.inputs:
            loops.setdefault(value, set()).update({value} if operation.name in _ENDS_LOOP else around)
    return stored
