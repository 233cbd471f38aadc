"""The expressions of a recipe: arithmetic, comparisons and a few functions, on numbers or arrays. Never `eval`."""

import ast
import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jaxmos._errors import JaxmosError, nearest_hint

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "clip": np.clip,
}


@functools.lru_cache(maxsize=1024)
def parse(text: str) -> ast.expr:
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        raise JaxmosError(f"'{text}' is not an expression. Write one such as 'lengths > 1 and l_min < 1e-6'.") from None


@functools.lru_cache(maxsize=1024)
def names_in(text: str) -> frozenset[str]:
    """The values that an expression needs."""
    return frozenset(node.id for node in ast.walk(parse(text)) if isinstance(node, ast.Name)).difference(_FUNCTIONS)


def evaluate(expression: Any, known: Mapping[str, Any]) -> Any:
    """The value of an expression. Anything but a string is its own value."""
    if not isinstance(expression, str):
        return expression
    try:
        return _function_of(parse(expression))(known)
    except KeyError as missing:
        name = missing.args[0]
        raise JaxmosError(f"'{name}' is not known in '{expression}'.{nearest_hint(name, known)}") from None
    except JaxmosError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:
        raise JaxmosError(f"'{expression}' cannot be evaluated: {error}.") from None


@functools.lru_cache(maxsize=4096)
def _function_of(node: ast.expr) -> Callable[[Mapping[str, Any]], Any]:
    """The expression as nested closures. A fit evaluates those of its size terms at every step."""
    match node:
        case ast.Constant(value=int() | float() | str() as constant):
            value = constant if isinstance(constant, str) else float(constant)
            return lambda known: value
        case ast.Name(id=name):
            return operator.itemgetter(name)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _applied(_OPERATORS[type(op)], operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _applied(_OPERATORS[type(op)], left, right)
        case ast.BoolOp(op=op, values=values):
            return _applied(lambda *sides: functools.reduce(_OPERATORS[type(op)], sides), *values)
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _OPERATORS for op in ops):
            return _applied(functools.partial(_chained, [_OPERATORS[type(op)] for op in ops]), left, *rest)
        case ast.IfExp(test=test, body=body, orelse=orelse):
            return lambda known: _function_of(body if _function_of(test)(known) else orelse)(known)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            return _applied(_FUNCTIONS[name], *arguments)
    raise TypeError(f"'{ast.unparse(node)}' is not arithmetic, a comparison or one of {', '.join(_FUNCTIONS)}")


def _applied(function: Callable[..., Any], *operands: ast.expr) -> Callable[[Mapping[str, Any]], Any]:
    parts = list(map(_function_of, operands))
    return lambda known: function(*[part(known) for part in parts])


def _chained(tests: list[Callable[..., Any]], *sides: Any) -> Any:
    """A comparison such as `a < b < c`."""
    return functools.reduce(np.logical_and, map(operator.call, tests, sides, sides[1:]))
