"""A module's analog block carried out for one card: what each branch is given, and what the module would print."""

from collections.abc import Mapping
from typing import NamedTuple

from jaxmos._veriloga import functions, limits
from jaxmos._veriloga import graph as flag
from jaxmos._veriloga.graph import Node, Value, flags_of
from jaxmos._veriloga.headers import VOLTS_PER_KELVIN
from jaxmos._veriloga.interpreter import Interpreter, keys_of
from jaxmos._veriloga.limits import Place, shown
from jaxmos._veriloga.syntax import Call, Contribution, Module, Name, Task

GROUND = ""
_PROBED = flag.BIAS | flag.SMOOTH
_ANALYSES = {"static": "dc", "dc": "dc", "ac": "ac", "noise": "noise"}
_ARGUMENTS = {
    "ddt": (1, 2), "ddx": (2, 2), "white_noise": (1, 2), "flicker_noise": (2, 3), "analysis": (1, 9), "$limit": (1, 99),
    "$param_given": (1, 1), "$simparam": (1, 2), "$vt": (0, 1), "$port_connected": (1, 1),
}  # fmt: skip


class Branch(NamedTuple):
    """A flow runs from `start` to `end`. A port's own branch has the `name` "<port>", and an unnamed one has none."""

    start: str
    end: str
    name: str = ""


class Given(NamedTuple):
    """What the contributions to a branch add up to. `is_potential` says which of the two sums holds."""

    flow: Value
    potential: Value
    is_potential: Value


class Message(NamedTuple):
    """A call of $error, $strobe or the like: where it is `reached`, and its strings and numbers."""

    task: str
    place: Place
    reached: Value
    arguments: tuple[Value, ...]

    @property
    def is_error(self) -> bool:
        return self.task in (*functions.FATAL, "loop")


class Analog(Interpreter):
    """Probes, `ddt`, `ddx` and noise stay as nodes of their own, until the equations are formed."""

    def __init__(self, module: Module, given: Mapping[str, float | str | None], connected: tuple[str, ...]) -> None:
        super().__init__(module, given)
        self.temperature = self.g.leaf("temperature", None, flag.TEMPERATURE)
        self.copies = self.g.leaf("copies", None)
        self._connected = connected
        self._branches: dict[Branch, None] = {}
        self._tasks: dict[Task, list[str | None]] = {}
        self._operators = 0
        self._driven = {self._branch(call)[0] for call in module.contributed}

    def run_module(self) -> None:
        self.declare_module()
        for statement in (*self.module.initial, *self.module.statements):
            self.run(statement)

    def branches(self) -> dict[Branch, Given]:
        g = self.g
        given = {branch: Given(*(self.read((branch, part)) for part in Given._fields)) for branch in self._branches}
        # A branch that is probed for its flow, and is given nothing anywhere, is an ammeter.
        return {
            branch: sums._replace(is_potential=branch not in self._driven or g.truth(sums.is_potential))
            for branch, sums in given.items()
        }

    def messages(self) -> list[Message]:
        found = []
        for task, texts in self._tasks.items():
            arguments = tuple(self.read((task, k)) if text is None else text for k, text in enumerate(texts))
            found.append(Message(task.call.name, task.place, self.g.truth(self.read(task)), arguments))
        endless = f"this loop does not end within the limit of {limits.LOOP_PASSES:,} passes."
        for place, ended in self.loops:
            found.append(Message("loop", place, self.g.invert(self.g.apply("finite", ended)), (endless,)))
        return found

    def contribute(self, contribution: Contribution) -> None:
        g, place = self.g, contribution.place
        branch, sign = self._branch(contribution.target)
        if self.loop_depth or branch.name.startswith("<"):
            where = "in a loop whose length depends on a real parameter or on bias" if self.loop_depth else "to a port"
            raise place.error(f"a contribution {where} is not supported.")
        is_potential = self._is_potential(contribution.target, branch)
        own, other = ("potential", "flow") if is_potential else ("flow", "potential")
        value = g.mul(sign, self.number(contribution.value, place))
        self._branches[branch] = None
        self._check_size(place)
        self.write((branch, own), g.add(self.read((branch, own)), value))
        self.write((branch, other), 0.0)
        self.write((branch, "is_potential"), float(is_potential))

    def perform(self, task: Task) -> None:
        """A message is kept as variables, so that conditions and loops treat it like any other."""
        name = task.call.name
        if name in functions.WITHOUT_EFFECT:
            return
        if name not in (*functions.FATAL, *functions.PRINTING):
            raise task.place.error(f"the task {name} is not supported.")
        values = list(map(self.value, task.call.arguments))
        self._tasks[task] = [value if type(value) is str else None for value in values]
        self.write(task, 1.0)
        for position, value in enumerate(values):
            if type(value) is not str:
                self.write((task, position), value)

    def _check_size(self, place: Place) -> None:
        if max(self._operators, len(self._branches)) > limits.ANALOG_OPERATORS:
            raise place.error(
                f"the module passes the limit of {limits.ANALOG_OPERATORS} branches, or analog operators."
            )

    # Probes

    def _branch(self, call: Call) -> tuple[Branch, float]:
        """The branch that an access function names, and -1 if it names it backwards."""
        names = [
            argument.name for argument in call.arguments if isinstance(argument, Name) and argument.subscript is None
        ]
        if len(names) != len(call.arguments) or len(names) not in (1, 2):
            raise call.place.error(f"{call.name[:40]}() takes one branch, or one or two nodes.")
        name = names[0] if len(names) == 1 and names[0] in self.module.branches else ""
        ends = [*self.module.branches.get(name, names), GROUND][:2]
        if ends[0].startswith("<"):
            name, ends[0] = ends[0], ends[0][1:-1]
            if ends[0] not in self.module.ports:
                raise call.place.error(f"{shown(ends[0])} is not a port.")
        start, end = (GROUND if node in self.module.grounds else node for node in ends)
        if unknown := [node for node in (start, end) if node != GROUND and node not in self.module.nodes]:
            raise call.place.error(f"{shown(unknown[0])} is not a node or a branch.")
        return (Branch(start, end, name), 1.0) if name or start >= end else (Branch(end, start), -1.0)

    def _is_potential(self, call: Call, branch: Branch) -> bool:
        discipline = self.module.nodes.get(branch.start or branch.end, "electrical")
        potential, flow = self.module.disciplines[discipline]
        if call.name not in (potential, flow, "potential", "flow"):
            raise call.place.error(f"{shown(call.name)} is no access function of a node that is {discipline}.")
        return call.name in (potential, "potential")

    def potential(self, start: str, end: str) -> Value:
        if start < end:
            return self.g.neg(self.potential(end, start))
        return 0.0 if start == end else self.g.leaf("potential", (start, end), flag.POTENTIAL | _PROBED)

    def _probe(self, call: Call) -> Value:
        branch, sign = self._branch(call)
        if self._is_potential(call, branch):
            return self.g.mul(sign, self.potential(branch.start, branch.end))
        if not branch.name.startswith("<"):
            self._branches[branch] = None
        return self.g.mul(sign, self.g.leaf("flow", branch, flag.FLOW | _PROBED))

    # Functions

    def call(self, call: Call) -> Value:
        name, arguments, place = call
        if function := self.module.functions.get(name):
            return self.invoke(function, call)
        if name == "idt" and len(arguments) == 2 and self.value(arguments[0]) == 0:
            return self.number(arguments[1], place)  # as PSP leaves it when its NQS model is off
        if name in functions.NOT_SUPPORTED:
            raise place.error(f"{name} is not supported.")
        if name not in functions.KNOWN or name in ("potential", "flow"):
            return self._probe(call)
        count, make = functions.MATHS.get(name, (0, None))
        fewest, most = _ARGUMENTS.get(name, (count, count))
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest} or {'more' if most > fewest + 1 else most}" if most > fewest else fewest
            raise place.error(f"{name} takes {wanted} argument{'s' * (most != 1)}, not {len(arguments)}.")
        if make:
            return make(self.g, *(self.number(argument, place) for argument in arguments))
        return self._system_function(call) if name[0] == "$" else self._analog_operator(call)

    def _system_function(self, call: Call) -> Value:
        name, arguments, place = call
        first = arguments[0] if arguments else None
        match name, first:
            case "$temperature", _:
                return self.temperature
            case "$vt", _:
                return self.g.mul(VOLTS_PER_KELVIN, self.temperature if first is None else self.number(first, place))
            case "$mfactor", _:
                return self.copies
            case "$abstime" | "$realtime", _:
                return 0.0
            case "$limit", _:
                return self.number(arguments[0], place)  # limiting changes the path to a solution, not the solution
            case "$param_given", Name() as parameter if self.slot(parameter).declaration.role != "variable":
                return float(any(key in self.given for key in keys_of(self.slot(parameter))))
            case "$port_connected", Name(port) if port in self.module.ports:
                return float(port in self._connected)
            case "$simparam", str(key) if key in functions.SIMULATOR_PARAMETERS:
                return functions.SIMULATOR_PARAMETERS[key]
            case "$simparam", str(key):
                if len(arguments) == 1:
                    raise place.error(f"$simparam does not know {shown(key)}. Give a default as its second argument.")
                return self.number(arguments[1], place)
        wanted = {"$param_given": "a parameter", "$port_connected": "a port", "$simparam": "a name in quotes"}
        raise place.error(f"{name} takes {wanted[name]}." if name in wanted else f"the task {name} has no value.")

    def _analog_operator(self, call: Call) -> Value:
        g, (name, arguments, place) = self.g, call
        if name == "analysis":
            kinds = dict.fromkeys(_ANALYSES.get(kind) for kind in map(self.value, arguments))
            return g.number(g.truth(g.total(g.leaf("analysis", kind, flag.ANALYSIS) for kind in kinds if kind)))
        if self.loop_depth:
            raise place.error(f"{name} in a loop whose length depends on a real parameter or on bias is not supported.")
        operand = self.number(arguments[0], place)
        self._operators += 1
        self._check_size(place)
        if name == "ddt":
            return g.node("ddt", (operand,), None, flag.OWN_FLAGS["ddt"]) if flags_of(operand) & flag.BIAS else 0.0
        if name == "ddx":
            return self._slope(operand, call)
        exponent = self.number(arguments[1], place) if name == "flicker_noise" else 0.0
        label = self.value(arguments[-1]) if len(arguments) == _ARGUMENTS[name][1] else name.removesuffix("_noise")
        # Each call is a source of its own, whatever its name and density.
        return g.node("noise", (operand, exponent), (str(label), self._operators), flag.OWN_FLAGS["noise"])

    def _slope(self, operand: Value, call: Call) -> Value:
        """ddx, labelled with the node by whose potential it differentiates, or with the leaf."""
        probe = call.arguments[1]
        by = self.value(probe) if isinstance(probe, Call) else None
        sign = 1.0
        if type(by) is Node and by.op == "neg":
            sign, by = -1.0, by.args[0]
        if type(by) is not Node or by.op not in ("potential", "flow", "temperature"):
            raise call.place.error("the second argument of ddx must be a probe, such as V(g), or $temperature.")
        label = by.label[0] if by.op == "potential" and by.label[1] == GROUND else by
        return self.g.mul(sign, self.g.node("ddx", (operand,), label, flag.OWN_FLAGS["ddx"]))
