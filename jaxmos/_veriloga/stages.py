"""A module specialised to one card's switches, and split into a size stage and a bias stage."""

import functools
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from jaxmos._veriloga import functions
from jaxmos._veriloga.analog import Analog, Message
from jaxmos._veriloga.circuit import Circuit
from jaxmos._veriloga.declarations import Given, Interface
from jaxmos._veriloga.graph import BIAS, CARRIED, UNKNOWN, Node, Value, frontier, ordered
from jaxmos._veriloga.program import Program
from jaxmos._veriloga.system import System, systems

_SLOW_TO_COMPILE = 2000  # operations


class BiasStage:
    """The programs of one system. Each takes the size stage's results, the four voltages and the unknowns."""

    def __init__(self, system: System, inputs: Sequence[Node]) -> None:
        self.system, self._inputs = system, [*inputs, *system.unknowns]
        self.program, self.iteration = functools.cache(self._program), functools.cache(self._iteration)

    def _program(self, *outputs: Value) -> Program:
        return Program(self._inputs, outputs)

    def _iteration(self, *by_products: Value) -> tuple[Program, Program]:
        """What no unknown changes, and from that and the unknowns, their next values and the by-products."""
        outputs = [*(self.system.update or ()), *by_products]
        fixed = frontier(outputs, UNKNOWN | -CARRIED)
        return Program(self._inputs, fixed), Program([*fixed, *self.system.unknowns], outputs)


class Stages:
    """What depends on no voltage goes to the size stage, whatever its place in the source.

    Args:
        interface: The module.
        given: The parameters that are set: to a constant, or with None to any value.
        mirrored: Whether voltages and currents change sign, which makes a PMOS of a module that has none.
        variables: Variables of the module to work out too, by their declared names.
        with_messages: Work out, in their place, the conditions and numbers of its `messages`.
    """

    def __init__(
        self, interface: Interface, given: Given, mirrored: bool, variables: Sequence[str], with_messages: bool
    ) -> None:
        module = interface.module
        with interface.guarded():
            analog = Analog(module, given, tuple(interface.ports.values()))
            analog.run_module()
            g, self.messages = analog.g, [*interface.range_messages(analog), *analog.messages()]
            stops = (message.reached for message in self.messages if message.task in functions.FATAL)
            fault = g.select(functools.reduce(g.either, stops, False), float("nan"), 0.0)
            values = [analog.read(module.declarations[name]) for name in variables]
            if with_messages:
                values = [value for message in self.messages for value in _numbers(analog, message)]
            circuit = Circuit(analog, interface.ports, -1.0 if mirrored else 1.0, fault, values)
            plain, noisy = systems(circuit)
        self.temperature, self.copies = analog.temperature, analog.copies
        self.shared = frontier([*plain.roots(), *noisy.roots()], BIAS | -CARRIED)
        inputs = [*self.shared, *circuit.volts]
        self.plain, self.noisy = BiasStage(plain, inputs), BiasStage(noisy, inputs)
        self._name, self._inputs = module.name, _inputs(self.shared)
        self._numbers = [g.number(node) if node.is_test else node for node in self.shared]

    def arguments(
        self, parameters: Mapping[str, Any], temp_k: Any, copies: Any, roots: Sequence[Value] = ()
    ) -> dict[Node, Any]:
        """The value of each input of the size stage, or of other `roots` that do not depend on bias."""
        surroundings = {self.temperature: temp_k, self.copies: copies}
        leaves = _inputs(roots) if roots else self._inputs
        return {leaf: surroundings[leaf] if leaf in surroundings else parameters[leaf.label] for leaf in leaves}

    @functools.cached_property
    def size_stage(self) -> Program:
        """From `arguments` to all that the bias stage reads. A truth value comes as 0 or 1, like any other leaf."""
        operations = len(ordered(self.plain.system.roots()))
        if operations > _SLOW_TO_COMPILE and _is_watched():
            notice = f"jaxmos: compiling {self._name}, {operations:,} operations. Each first call takes a while."
            print(notice, file=sys.stderr, flush=True)
        return Program(self._inputs, self._numbers)


def _is_watched() -> bool:
    """Whether a person waits for this process, at a terminal or in a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _inputs(roots: Sequence[Value]) -> list[Node]:
    return [node for node in ordered(roots) if node.op in ("parameter", "temperature", "copies")]


def _numbers(analog: Analog, message: Message) -> list[Value]:
    return [analog.g.number(message.reached), *(value for value in message.arguments if type(value) is not str)]
