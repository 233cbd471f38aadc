"""The syntax tree of a module. Statements and declarations compare by identity, so that they can be keys."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from jaxmos._veriloga.limits import Place


class Name(NamedTuple):
    """A variable, parameter, node or branch, or with a `subscript` one element of an array."""

    name: str
    place: Place
    subscript: "Expression | None" = None


class Call(NamedTuple):
    """A function, a system function or task, or a probe such as V(d, s). The port in I(<d>) is named "<d>"."""

    name: str
    arguments: tuple["Expression", ...]
    place: Place


class Unary(NamedTuple):
    operator: str
    operand: "Expression"
    place: Place


class Chain(NamedTuple):
    """Binary operators that apply from left to right. Kept flat, a long sum needs no recursion."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]
    place: Place


class Choice(NamedTuple):
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"
    place: Place


class Array(NamedTuple):
    items: tuple["Expression", ...]
    place: Place


Expression: TypeAlias = int | float | str | Name | Call | Unary | Chain | Choice | Array


class Range(NamedTuple):
    """One `from` or `exclude` clause of a parameter. A single value is a closed range."""

    low: Expression
    high: Expression
    low_closed: bool = True
    high_closed: bool = True
    excluded: bool = False


@dataclass(eq=False)
class Declaration:
    """A variable or a parameter. `kind` is "real", "integer" or "string", and `role` its keyword or "variable"."""

    name: str
    kind: str
    role: str
    place: Place
    value: Expression | None = None
    indices: tuple[Expression, Expression] | None = None
    ranges: tuple[Range, ...] = ()
    attributes: dict[str, Expression] = field(default_factory=dict)


@dataclass(eq=False)
class Assignment:
    target: Name
    value: Expression
    place: Place


@dataclass(eq=False)
class Contribution:
    target: Call
    value: Expression
    place: Place


@dataclass(eq=False)
class Block:
    declarations: dict[str, Declaration]
    statements: list["Statement"]
    place: Place


@dataclass(eq=False)
class Conditional:
    """An `if` with its `else if` arms, or a `case`, whose arms list the values of `subject` that choose them."""

    arms: list[tuple[tuple[Expression, ...], "Statement"]]
    otherwise: "Statement | None"
    place: Place
    subject: Expression | None = None


@dataclass(eq=False)
class Loop:
    condition: Expression
    body: "Statement"
    place: Place


@dataclass(eq=False)
class Task:
    """A system task such as $strobe."""

    call: Call
    place: Place


Statement: TypeAlias = Assignment | Contribution | Block | Conditional | Loop | Task


@dataclass(eq=False)
class Function:
    """An analog function. Its result is the variable of its own name, and `arguments` holds each one's direction."""

    name: str
    arguments: dict[str, str]
    declarations: dict[str, Declaration]
    body: Statement


@dataclass(eq=False)
class Module:
    """A parsed module. `nodes` holds each node's discipline, and `branches` each named branch's two nodes."""

    name: str
    place: Place
    disciplines: dict[str, tuple[str | None, str | None]]
    ports: list[str] = field(default_factory=list)
    nodes: dict[str, str] = field(default_factory=dict)
    grounds: set[str] = field(default_factory=set)
    branches: dict[str, tuple[str, ...]] = field(default_factory=dict)
    declarations: dict[str, Declaration] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)
    initial: list[Statement] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    contributed: list[Call] = field(default_factory=list)
    only_compared: set[str] = field(default_factory=set)  # names that are used only as in `mode > 0.5`
