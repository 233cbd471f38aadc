"""What a library or a subcircuit defines, and the values of its expressions. Only what is asked for is evaluated."""

import contextlib
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._text import parse_number
from jaxmos.cards._chance import RANDOM_FUNCTIONS, random_term
from jaxmos.cards._expressions import MAX_EXPRESSION_DEPTH, parse
from jaxmos.cards._formulas import (
    OPERATIONS,
    TEMPERATURE,
    Formula,
    Term,
    apply,
    is_behavioural,
    is_voltage,
    names_in,
    substituted,
    value_of,
    variable,
    voltage,
)
from jaxmos.cards._statements import Assignment, Statement, quoted, split_assignments

MAX_FUNCTION_STEPS = 1_000_000
GROUND = voltage("0")
_FUNCTION = re.compile(r"\S+\s+(\w+)\s*\(([\w\s,]*)\)\s*=?(.*)", re.DOTALL)
_CONDITIONALS = (".if", ".elseif", ".else", ".endif")
_PARAMETERS = (".param", ".params", ".parameter", ".parameters")
_OPENING, _CLOSING = (".subckt", ".macro"), (".ends", ".eom")


class _PlacedError(JaxmosError):
    """An error that already names its file and line."""


class Subcircuit(NamedTuple):
    header: Statement
    body: list[Statement]

    @property
    def pins(self) -> list[str]:
        return split_assignments(self.header)[0][1:]

    @property
    def parameters(self) -> set[str]:
        """The names that an instance may set: those of its header, and of its own `.param` lines."""
        in_body = (assignment for assignment, _ in _parameters_in(self.body))
        return {assignment.name for assignment in (*split_assignments(self.header)[1], *in_body)}


@dataclass
class _Work:
    """What all the scopes of one library share."""

    in_progress: list[Assignment] = field(default_factory=list)
    function_steps: int = 0
    names_used: set[str] = field(default_factory=set)


class Scope:
    """The definitions at the top of a library, or in one instance of a subcircuit.

    As in ngspice, an instance sees the parameters of its `parent`, which calls it, but the models and subcircuits of
    its `home`, where it is defined.

    Attributes:
        label: Goes before the names of its random variables, to tell them from another instance's.
        node: Gives the flattened name of one of its nodes.
        decide: Says which way to take a `.if` that depends on size.
    """

    def __init__(self, parent: "Scope | None" = None, overrides: Mapping[str, Assignment] | None = None) -> None:
        self.parent, self.overrides = parent, overrides or {}
        self.home, self.label = parent, ""
        self.node: Callable[[str], str] | None = None
        self.decide: Callable[[Formula], bool] | None = None
        self.work: _Work = parent.work if parent else _Work()
        self.parameters: dict[str, Assignment] = {}
        self.functions: dict[str, Assignment] = {}
        self.values: dict[str, Term] = {}
        self.models: dict[str, Statement] = {}
        self.subcircuits: dict[str, Subcircuit] = {}
        self.redefined: dict[str, Statement] = {}
        self.others: list[Statement] = []

    def define(self, assignments: Iterable[Assignment]) -> None:
        """As in ngspice, the last definition of a parameter holds everywhere."""
        for assignment in assignments:
            (self.parameters if assignment.arguments is None else self.functions)[assignment.name] = assignment

    def read(self, statements: Sequence[Statement]) -> None:
        stream, has_branches = iter(statements), any(statement.keyword == ".if" for statement in statements)
        written = list(_parameters_in(statements)) if has_branches else []
        certain = {item.name: item for item, in_branch in written if not in_branch}
        self._read(stream, certain)
        for name, last in {item.name: item for item, _ in written if self.parent}.items():
            if name in self.parameters and name not in self.overrides and self.parameters[name].value != last.value:
                last.warn(f"ngspice 39 takes this value of {name} whichever branch holds. jaxmos obeys the .if.")

    def _read(self, stream: Iterator[Statement], certain: Mapping[str, Assignment]) -> None:
        for statement in self._chosen(stream, certain):
            if statement.keyword in _PARAMETERS:
                words, assignments = split_assignments(statement)
                if words:
                    raise statement.error(f"{quoted(words[0])} has no value. Write name=value.")
                self.define(assignments)
            elif statement.keyword == ".func":
                self.define([_function(statement)])
            elif statement.keyword == ".model":
                self._keep_first(self.models, statement, statement)
            elif statement.keyword in _OPENING:
                self._keep_first(self.subcircuits, statement, Subcircuit(statement, _body(statement, stream)))
            else:
                self.others.append(statement)

    def _keep_first(self, known: dict, statement: Statement, definition: Statement | Subcircuit) -> None:
        if not (name := statement.word(1).lower()):
            raise statement.error(f"this {statement.keyword} has no name. Give it one.")
        if name not in self.redefined and _differ(known.setdefault(name, definition), definition):
            self.redefined[name] = statement

    def warn_if_redefined(self, name: str) -> None:
        if name in self.redefined:
            self.redefined[name].warn(f"{quoted(name)} is defined again. As in ngspice, the first definition holds.")

    def _chosen(self, stream: Iterator[Statement], certain: Mapping[str, Assignment]) -> Iterator[Statement]:
        """The statements in the branches of `.if` that hold. The `certain` parameters count wherever they stand."""
        opened: list[tuple[Statement, str]] = []  # each `.if`, and whether it is "waiting", "active" or "done"
        for statement in stream:
            state = opened[-1][1] if opened else "active"
            if statement.keyword not in _CONDITIONALS:
                if state == "active":
                    yield statement
            elif statement.keyword == ".if":
                opened.append((statement, self._branch(statement, certain) if state == "active" else "done"))
            elif not opened:
                raise statement.error(f"this {statement.keyword} follows no .if. Remove it.")
            elif statement.keyword == ".endif":
                opened.pop()
            else:
                opened[-1] = opened[-1][0], self._branch(statement, certain) if state == "waiting" else "done"
        if opened:
            raise opened[-1][0].error("this .if has no .endif. Is the file cut short?")

    def _branch(self, statement: Statement, certain: Mapping[str, Assignment]) -> str:
        if statement.keyword == ".else":
            return "active"
        condition = Assignment(statement.keyword, statement.text.lower()[len(statement.keyword) :], statement)
        known, defined = dict(self.values), self.parameters
        self.parameters = defined | dict(certain)
        holds = self.evaluate(condition) if self.decide else self.constant(condition)
        self.values, self.parameters = known, defined  # a parameter may yet be defined again
        if is_behavioural(holds):
            raise statement.error("a .if may not depend on a voltage or on the temperature. Use a ? b : c.")
        return "active" if (self.decide(holds) if self.decide and isinstance(holds, Formula) else holds) else "waiting"

    def chain(self) -> Iterator["Scope"]:
        """This scope and those around it."""
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def homes(self) -> Iterator["Scope"]:
        """This scope and those in which it is defined."""
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.home

    def constant(self, assignment: Assignment) -> float:
        if isinstance(value := self.evaluate(assignment), Formula):
            raise assignment.error(
                f"{assignment.name} may not depend on size, temperature or chance. Give it one value."
            )
        return value

    def evaluate(self, assignment: Assignment, label: str = "") -> Term:
        """A finite number, or a formula of the device's size and of random variables, named after `label`."""
        if (number := parse_number(assignment.value)) is not None:
            return number
        value = self._evaluate(assignment, {}, _labels(self.label + label + assignment.name))
        if isinstance(value, float) and not math.isfinite(value):
            raise assignment.error(f"{assignment.name} = {quoted(assignment.value)} is {value}. Check its terms.")
        return value

    def _evaluate(self, assignment: Assignment, arguments: Mapping[str, Term], labels: Iterator[str]) -> Term:
        def look_up(name: str) -> Term:
            if is_voltage(name) and any("v" in scope.functions for scope in self.chain()):
                values = (parse(text).evaluate(look_up, call) for text in name[2:-1].split(","))
                return call("v", *values)
            return arguments[name] if name in arguments else self._value(name, assignment)

        def call(name: str, *values: Term) -> Term:
            return self._call(name, values, labels)

        self.work.in_progress.append(assignment)
        try:
            if len(self.work.in_progress) > MAX_EXPRESSION_DEPTH:
                raise JaxmosError(
                    f"definitions refer to each other more than {MAX_EXPRESSION_DEPTH} deep. Simplify them."
                )
            value = parse(assignment.value).evaluate(look_up, call)
            # A function's own value, or a parameter's, may be one side of a difference.
            return self._without_ground(value) if len(self.work.in_progress) == 1 else value
        except _PlacedError:
            raise
        except JaxmosError as error:
            raise _PlacedError(str(assignment.error(f"in {assignment.name}, {error}"))) from None
        finally:
            self.work.in_progress.pop()

    def _value(self, name: str, user: Assignment) -> Term:
        if is_voltage(name):
            return self._voltage(name[2:-1].split(","))
        self.work.names_used.add(name)
        for scope in self.chain():
            definition = scope.overrides.get(name) or scope.parameters.get(name)
            if definition is user and scope.parent:
                continue  # `w=w` in a subcircuit takes the outer w
            if name in scope.values:
                return scope.values[name]
            if definition:
                if any(definition is other for other in self.work.in_progress):
                    raise JaxmosError(f"'{name}' is defined by way of itself. Give it a value.")
                value = parse_number(definition.value)
                scope.values[name] = (
                    scope._evaluate(definition, {}, _labels(scope.label + name)) if value is None else value
                )
                return scope.values[name]
        if name == TEMPERATURE:
            return variable(name)
        if name in ("temp", "time", "hertz"):
            raise JaxmosError(
                f"'{name}' is a simulator's own variable, which is not supported. Fix it: params={{'{name}': 27}}."
            )
        hint = nearest_hint(name, [known for scope in self.chain() for known in scope.parameters][:5000])
        raise JaxmosError(
            f"{quoted(name)} is not defined.{hint} Name the file that defines it before this one, or give it a value."
        )

    def _voltage(self, nodes: Sequence[str]) -> Term:
        if not self.node:
            raise JaxmosError("a voltage can be read only inside a subcircuit. Move the expression there.")
        first, second = voltage(self.node(nodes[0])), GROUND
        if nodes[1:]:
            second = voltage(self.node(nodes[1]))
        else:
            with contextlib.suppress(JaxmosError):  # Unless the user has tied ground to a terminal, it must cancel.
                second = voltage(self.node("0"))
        return apply("-", first, second)

    def _without_ground(self, term: Term) -> Term:
        """`v(a)-v(b)` needs no ground. A term whose value changes with the ground's voltage is an error."""
        if not self.node or not GROUND.names <= names_in(term):
            return term
        draws = np.random.default_rng(0).lognormal(0, 2, (len(names := sorted(names_in(term))), 256))
        values = dict(zip(names, draws, strict=True))
        grounded = substituted(term, dict.fromkeys(GROUND.names, 0.0))
        with_it, without = (value_of(one, values.__getitem__) for one in (term, grounded))
        if not np.isfinite(without).any() or not np.allclose(with_it, without, rtol=1e-6, atol=0, equal_nan=True):
            self.node("0")  # raises the error that says how to tie it
        return grounded

    def _call(self, name: str, values: tuple[Term, ...], labels: Iterator[str]) -> Term:
        function = next((scope.functions[name] for scope in self.chain() if name in scope.functions), None)
        if function and len(names := function.arguments or ()) == len(values):
            self.work.function_steps += len(function.value)
            if self.work.function_steps > MAX_FUNCTION_STEPS:
                raise JaxmosError(f"functions expand to more than {MAX_FUNCTION_STEPS:,} characters. Simplify them.")
            return self._evaluate(function, dict(zip(names, values, strict=True)), labels)
        if name in ("pow", "pwr") and len(values) == 2 and any(map(is_behavioural, values)):
            # In a behavioural expression ngspice's pow drops the sign of its base, and its pwr keeps it.
            keeps_sign = name == "pwr" and not (isinstance(values[0], Formula) and values[0].steps[-1] == ("abs", 1))
            return apply("*", apply("sgn", values[0]) if keeps_sign else 1.0, apply("pwr", *values))
        if name == "**":
            return apply("pow", *values)
        if (name, len(values)) in OPERATIONS:
            return apply(name, *values)
        if (name, len(values)) in RANDOM_FUNCTIONS:
            return random_term(name, values, next(labels), is_mismatch=self.parent is not None)
        if (name, len(values)) == ("limit", 3):
            return apply("min", apply("max", *values[:2]), values[2])
        known = {known for known, _ in (*OPERATIONS, *RANDOM_FUNCTIONS)} | set(self.functions)
        hint = "" if name in known else nearest_hint(name, known)
        raise JaxmosError(f"there is no function {quoted(name)} of {len(values)} values.{hint}")


def _parameters_in(statements: Iterable[Statement]) -> Iterator[tuple[Assignment, bool]]:
    """Each parameter that is not in a subcircuit among these, and whether it stands in a branch of `.if`."""
    depth = branches = 0
    for statement in statements:
        depth += (statement.keyword in _OPENING) - (statement.keyword in _CLOSING)
        branches += (statement.keyword == ".if") - (statement.keyword == ".endif")
        if not depth and statement.keyword in _PARAMETERS:
            yield from ((item, branches > 0) for item in split_assignments(statement)[1] if item.arguments is None)


def _labels(name: str) -> Iterator[str]:
    """Names for the random variables in one definition."""
    return (f"{name}#{count}" if count else name for count in itertools.count())


def _differ(first: Statement | Subcircuit, second: Statement | Subcircuit) -> bool:
    def words(definition: Statement | Subcircuit) -> list[list[str]]:
        statements = [definition] if isinstance(definition, Statement) else [definition.header, *definition.body]
        return [statement.text.lower().split() for statement in statements]

    return first is not second and words(first) != words(second)


def _function(statement: Statement) -> Assignment:
    if not (parts := _FUNCTION.fullmatch(statement.text.lower())):
        raise statement.error("write a function as .func name(a, b) {expression}.")
    return Assignment(parts[1], parts[3].strip(), statement, None, tuple(parts[2].replace(",", " ").split()))


def _body(header: Statement, stream: Iterator[Statement]) -> list[Statement]:
    body: list[Statement] = []
    depth = 1
    for statement in stream:
        depth += (statement.keyword in _OPENING) - (statement.keyword in _CLOSING)
        if not depth:
            return body
        body.append(statement)
    raise header.error(f"subcircuit {quoted(header.word(1))} has no .ends. Is the file cut short?")
