"""Where to cut a graph into loops.

XLA's CPU compiler gives each loop one result. It copies cheap arithmetic into every loop that needs it,
however long the chain, so a compact model gets computed several times over. Storing the shared values stops that.
A loop whose operations all wait for each other is slow too: the CPU cannot start on the next points meanwhile.
"""

import collections

from jaxmos._runtime.graph import Graph, Operation, Value

# XLA never copies these, so a shared one is stored in any case.
_COSTLY = {"div", "sqrt", "rsqrt", "exp", "expm1", "log", "log1p", "pow", "tanh", "logistic", "sin", "cos", "tan"}
_FREE = {"broadcast_in_dim", "reshape", "squeeze", "slice", "convert_element_type", "bitcast_convert_type", "neg"}
_ENDS_LOOP = {"while", "cond", "scan", "dot_general", "concatenate", "gather", "scatter", "scatter-add", "sort"}
_ENDS_LOOP |= {"stack", "optimization_barrier", "tape"}
_WORTH_STORING = 8  # repeated operations that cost about as much as a loop of their own
# Clock cycles until a result is ready, roughly. Other operations take two.
_LATENCY = {"mul": 3, "div": 13, "sqrt": 20, "rsqrt": 33, "exp": 45, "expm1": 45, "log": 60, "log1p": 60, "pow": 100}
_LONGEST_WAIT = 100  # cycles, of one chain in a loop
_LONG_ARRAY = 256  # elements; a shorter one does not repay compiling more loops


def values_to_store(graph: Graph) -> set[Value]:
    """The values that cost more to repeat in several loops than to store, and those that end a long chain."""
    # What a value costs depends on what is stored before it, so start from nothing stored, and revise.
    stored: set[Value] = set()
    for _ in range(2):
        stored = _choose(graph, _costs(graph, stored))
    return stored | _ends_of_chains(graph, stored)


def _ends_of_chains(graph: Graph, stored: set[Value]) -> set[Value]:
    uses = collections.Counter(value for operation in graph.operations for value in set(operation.inputs))
    waits: dict[Value, int] = collections.defaultdict(int)
    ends = set()
    for operation in graph.operations:
        name = operation.name
        if name in _ENDS_LOOP or len(operation.outputs) != 1 or operation.outputs[0].aval.size < _LONG_ARRAY:
            continue
        own, (result,) = 0 if name in _FREE else _LATENCY.get(name, 2), operation.outputs
        for value in operation.inputs:
            if waits[value] > max(_LONGEST_WAIT - own, _LONGEST_WAIT / 3) and value.aval.dtype != bool:
                ends.add(value)
                waits[value] = 0
        if result not in stored and not (name in _COSTLY and uses[result] > 1):
            waits[result] = own + max((waits[value] for value in operation.inputs), default=0)
    return ends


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
