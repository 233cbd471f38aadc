"""Verilog-A as a backend of the engine's graph: each element of each array becomes one variable."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._runtime.graph import Graph, Operation, Value, unrolled, user_line
from jaxmos._runtime.numpy_steps import numpy_step
from jaxmos._veriloga import write_algebra as algebra
from jaxmos._veriloga.write_text import OURS

Atom = Any
"""A number, or the name of a variable that is not assigned again."""

MOST_STATEMENTS = 200_000
_FORMS = {
    "add": "{0} + {1}", "add_any": "{0} + {1}", "sub": "{0} - {1}", "mul": "{0}*{1}", "div": "{0}/{1}", "neg": "-{0}",
    "square": "{0}*{0}", "one_minus_square": "(1.0 - {0})*(1.0 + {0})",
    "sqrt": "sqrt({0})", "rsqrt": "1.0/sqrt({0})", "pow": "pow({0}, {1})",
    "cbrt": "{0} >= 0 ? pow({0}, 1.0/3.0) : -pow(-{0}, 1.0/3.0)",
    "abs": "{0} >= 0 ? {0} : -{0}", "sign": "{0} > 0 ? 1 : ({0} < 0 ? -1 : 0)",
    # At a tie JAX takes half of each slope.
    "max": "{0} > {1} ? {0} : ({0} < {1} ? {1} : ({0} + {1})/2)",
    "min": "{0} < {1} ? {0} : ({0} > {1} ? {1} : ({0} + {1})/2)",
    "clamp": "{1} < {0} ? {0} : ({1} > {2} ? {2} : {1})",
    # OpenVAF crashes on `ceil`.
    "floor": "floor({0})", "ceil": "-floor(-{0})", "rem": "{0} - {1}*({0}*{1} < 0 ? -floor(-{0}/{1}) : floor({0}/{1}))",
    "exp": "jx_exp({0})", "exp2": "jx_exp({0}*ln(2.0))", "expm1": "jx_expm1({0})", "logistic": "jx_logistic({0})",
    "log": "ln({0})", "log1p": "jx_log1p({0})", "atan2": "atan2({0}, {1})",
    "sinh": "0.5*(jx_expm1({0}) - jx_expm1(-{0}))", "cosh": "0.5*(jx_exp({0}) + jx_exp(-{0}))",
    "tanh": "{0} > 20.0 ? 1.0 : ({0} < -20.0 ? -1.0 : tanh({0}))",
    **{name: name + "({0})" for name in ("sin", "cos", "tan", "asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "eq": "{0} == {1}", "ne": "{0} != {1}", "lt": "{0} < {1}", "le": "{0} <= {1}", "gt": "{0} > {1}",
    "ge": "{0} >= {1}", "and": "{0} && {1}", "or": "{0} || {1}", "not": "!{0}", "is_finite": "abs({0}) < 1e300",
}  # fmt: skip
_REDUCTIONS = {"reduce_sum": "add", "reduce_prod": "mul", "reduce_max": "max", "reduce_min": "min"}
_REDUCTIONS |= {"reduce_and": "and", "reduce_or": "or"}
# Operations that only move elements, and how many of their operands hold the elements. The others are indices.
_MOVES = dict.fromkeys(("broadcast_in_dim", "reshape", "squeeze", "transpose", "slice", "rev", "split", "unstack"), 1)
_MOVES |= {"dynamic_slice": 1, "gather": 1, "tile": 1, "pad": 2, "dynamic_update_slice": 2}
_MOVES |= {"concatenate": MOST_STATEMENTS, "stack": MOST_STATEMENTS}

FUNCTIONS = {
    # Straight beyond a limit so high that the result is JAX's wherever that is far from overflowing.
    "jx_exp": "x < 650.0 ? exp(x) : exp(650.0)*(x - 649.0)",
    "jx_expm1": "abs(x) < 1e-3 ? x*(1.0 + x*(0.5 + x*(1.0/6.0 + x/24.0))) : jx_exp(x) - 1.0",
    "jx_log1p": "abs(x) < 1e-3 ? x*(1.0 - x*(0.5 - x*(1.0/3.0 - x*(0.25 - 0.2*x)))) : ln(1.0 + x)",
    "jx_logistic": "x > 0.0 ? 1.0/(1.0 + jx_exp(-x)) : jx_exp(x)/(1.0 + jx_exp(x))",
}
"""The analog functions that statements may call, each of `x`. Each calls only those before it."""


def text_of(atom: Atom) -> str:
    """Verilog-A has no literal for NaN or infinity."""
    if isinstance(atom, str):
        return atom
    if isinstance(atom, bool | int | np.bool_ | np.integer):
        return f"({int(atom)})" if atom < 0 else str(int(atom))
    if math.isnan(atom):
        return "(jx_zero/jx_zero)"
    text = repr(float(np.clip(atom, -1e300, 1e300)))
    return f"({text})" if text.startswith("-") else text


def atoms(values: Any) -> np.ndarray:
    """Numbers or names as an array of Python objects."""
    return np.asarray(values if isinstance(values, np.ndarray | jax.Array) else np.array(values, object)).astype(object)


class Code:
    """The statements of an analog block, and the variables that they need."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.variables: dict[str, list[str]] = {"real": [], "integer": []}
        self._known: dict[str, str] = {}
        self._numbers, self._depth = itertools.count(1), 0

    def run(self, graph: Graph, *arguments: Any) -> list[np.ndarray]:
        """Write a graph's statements. Its arguments and results are arrays of atoms."""
        return graph.program(self._step, _constant)(*map(atoms, arguments))

    def variable(self, dtype: Any, value: str | None = None) -> str:
        name = f"{OURS}{next(self._numbers)}"
        self.variables["real" if np.dtype(dtype).kind == "f" else "integer"].append(name)
        if value is not None:
            self._write(f"{name} = {value};")
        return name

    def apply(self, name: str, *operands: Atom, dtype: Any = np.float64) -> Atom:
        """One element of an element-wise primitive."""
        numbers = [None if isinstance(operand, str) else operand for operand in operands]
        if None not in numbers and (step := numpy_step(name, {}, [np.result_type(n) for n in (*numbers, dtype)])):
            with np.errstate(all="ignore"):
                return np.asarray(step(*numbers), dtype).item()
        # The zeros and ones of small matrices would otherwise fill most of the file.
        if name == "mul" and 0 in numbers:
            return np.zeros((), dtype).item()
        if (neutral := {"add": 0, "add_any": 0, "mul": 1, "and": True, "or": False}.get(name, np.nan)) in numbers:
            return operands[1 - numbers.index(neutral)]
        if name in ("add", "add_any") and 1 in numbers:
            # OpenVAF simplifies some products with x + 1 wrongly, which loses a derivative. It leaves this form alone.
            return self._assigned(f"{operands[1 - numbers.index(1)]} - (-1)", dtype)
        return self._assigned(_FORMS[name].format(*map(text_of, operands)), dtype)

    def _assigned(self, expression: str, dtype: Any) -> str:
        if (key := f"{np.dtype(dtype).kind == 'f'} {expression}") not in self._known:
            self._known[key] = self.variable(dtype, expression)
        return self._known[key]

    def _write(self, line: str) -> None:
        if len(self.lines) >= MOST_STATEMENTS:
            raise JaxmosError(f"The model needs over {MOST_STATEMENTS:,} statements of Verilog-A. Make it smaller.")
        self.lines.append("    " * self._depth + line)

    @contextlib.contextmanager
    def _block(self, opening: str | None = None) -> Iterator[None]:
        """What is computed inside may not be reused outside."""
        known, indent = dict(self._known), opening is not None
        if indent:
            self._write(f"{opening} begin")
        self._depth += indent
        yield
        self._known, self._depth = known, self._depth - indent
        if indent:
            self._write("end")

    def _step(self, operation: Operation) -> Any:
        def step(*operands: np.ndarray) -> Any:
            results = self._results(operation, *operands)
            return list(map(atoms, results)) if isinstance(results, list) else atoms(results)

        return step

    def _results(self, operation: Operation, *operands: np.ndarray) -> Any:
        name, params = operation.name, operation.params
        types = [value.aval.dtype for value in operation.inputs + operation.outputs]
        if not operation.outputs or any(not isinstance(t, np.dtype) or t.kind not in "fiub" for t in types):
            raise _unwritable(operation)
        if name in ("while", "cond", "scan"):
            return getattr(self, "_" + name)(operation, *operands)
        if name in ("optimization_barrier", "stop_gradient", "copy"):
            return list(operands) if name == "optimization_barrier" else operands[0]
        if name in _MOVES:
            return _moved(operation, operands)
        if name in _REDUCTIONS:
            combine = functools.partial(self.apply, _REDUCTIONS[name], dtype=types[-1])
            return algebra.reduced(combine, operands[0], params["axes"])
        if name in algebra.OPERATIONS:
            return algebra.OPERATIONS[name](self.apply, *operands, **params)
        if element := self._element(operation, types):
            return np.frompyfunc(element, len(operands), 1)(*operands)
        if not any(isinstance(atom, str) for operand in operands for atom in operand.flat):
            with jax.core.eval_context():
                return jax.tree.map(
                    atoms, operation.bind(*(x.astype(t) for x, t in zip(operands, types, strict=False)))
                )
        raise _unwritable(operation)

    def _element(self, operation: Operation, types: Sequence[np.dtype]) -> Any:
        """The function for each element of an element-wise operation. None for any other."""
        name, dtype = operation.name, types[-1]
        if name == "select_n":
            return functools.partial(self._selected, dtype)
        if name == "integer_pow":
            return functools.partial(self._power, operation.params["y"], dtype)
        if name == "convert_element_type":
            return functools.partial(self._converted, types[0], dtype)
        is_bitwise = name in ("and", "or", "not") and dtype.kind != "b"
        return functools.partial(self.apply, name, dtype=dtype) if name in _FORMS and not is_bitwise else None

    def _selected(self, dtype: np.dtype, index: Atom, *cases: Atom) -> Atom:
        if not isinstance(index, str):
            return cases[int(index)]
        expression = text_of(cases[0])
        for number, case in enumerate(cases[1:], 1):
            expression = f"{index if len(cases) == 2 else f'{index} == {number}'} ? {text_of(case)} : {expression}"
        return self._assigned(expression, dtype)

    def _power(self, exponent: int, dtype: np.dtype, base: Atom) -> Atom:
        """By products: `pow` has no derivative at a base that is negative or zero, in some simulators."""
        multiply = functools.partial(self.apply, "mul", dtype=dtype)
        product = functools.reduce(multiply, [base] * abs(exponent), np.ones((), dtype).item())
        return product if exponent >= 0 else self.apply("div", 1.0, product)

    def _converted(self, old: np.dtype, new: np.dtype, x: Atom) -> Atom:
        if not isinstance(x, str):
            return np.asarray(x).astype(new).item()
        if new.kind == "b" and old.kind != "b":
            return self._assigned(f"{x} != 0", new)
        if old.kind == "f" and new.kind != "f":  # Verilog-A rounds, where JAX cuts towards zero.
            return self._assigned(f"{x} < 0 ? -floor(-{x}) : floor({x})", new)
        return x if (old.kind == "f") == (new.kind == "f") else self._assigned(x, new)

    def _fresh(self, values: Sequence[Value]) -> list[np.ndarray]:
        names = [[self.variable(value.aval.dtype) for _ in range(value.aval.size)] for value in values]
        return [np.array(own, object).reshape(value.aval.shape) for own, value in zip(names, values, strict=True)]

    def _copy(self, targets: Sequence[np.ndarray], sources: Sequence[np.ndarray]) -> None:
        for target, source in zip(targets, sources, strict=True):
            for name, atom in zip(target.flat, source.flat, strict=True):
                self._write(f"{name} = {text_of(atom)};")

    def _while(self, loop: Operation, *operands: np.ndarray) -> list[np.ndarray]:
        first, second = loop.params["cond_nconsts"], loop.params["cond_nconsts"] + loop.params["body_nconsts"]
        condition, body = Graph(loop.params["cond_jaxpr"]), Graph(loop.params["body_jaxpr"])
        if condition.outputs[0].aval.shape:
            raise _unwritable(loop, "a loop under vmap")
        state, following, (going,) = (
            self._fresh(loop.outputs),
            self._fresh(loop.outputs),
            self._fresh(condition.outputs),
        )

        def test() -> None:
            with self._block():
                self._copy([going], self.run(condition, *operands[:first], *state))

        self._copy(state, operands[second:])
        test()
        with self._block(f"while ({going.item()})"):
            with self._block():  # By way of `following`, since one new value may be another's old one.
                self._copy(following, self.run(body, *operands[first:second], *state))
            self._copy(state, following)
            test()
        return state

    def _cond(self, choice: Operation, index: np.ndarray, *operands: np.ndarray) -> list[np.ndarray]:
        results, branches = self._fresh(choice.outputs), choice.params["branches"]
        for number, branch in enumerate(branches):
            test = f"if ({text_of(index.item())} == {number})" * (number < len(branches) - 1)
            with self._block(("else " * bool(number) + test).strip()):
                self._copy(results, self.run(Graph(branch), *operands))
        return results

    def _scan(self, scan: Operation, *operands: np.ndarray) -> list[np.ndarray]:
        return unrolled(scan, functools.partial(self.run, Graph(scan.params["jaxpr"])), *operands)


def _constant(value: Value) -> np.ndarray:
    number = value.constant if value.uniform is None else value.uniform
    return atoms(np.broadcast_to(np.asarray(number, value.aval.dtype), value.aval.shape))


def _moved(operation: Operation, operands: Sequence[np.ndarray]) -> Any:
    """Apply the operation to the elements' numbers, which shows where each goes."""
    data, indices = operands[: _MOVES[operation.name]], operands[_MOVES[operation.name] :]
    if any(isinstance(atom, str) for index in indices for atom in index.flat):
        raise _unwritable(operation, "indexing by a value that is not constant")
    pool = np.concatenate([operand.ravel() for operand in data])
    starts = np.cumsum([0, *(operand.size for operand in data)])
    numbers = [start + np.arange(x.size).reshape(x.shape) for start, x in zip(starts, data, strict=False)]
    if step := numpy_step(operation.name, operation.params, [np.dtype(int)] * 2):
        return pool[step(*numbers)]
    with jax.core.eval_context():
        moved = operation.bind(*numbers, *(index.astype(int) for index in indices))
    return jax.tree.map(lambda positions: pool[np.asarray(positions)], moved)


def _unwritable(operation: Operation, what: str = "") -> JaxmosError:
    where = f" at {line}" if (line := user_line(operation)) else ""
    return JaxmosError(
        f"Verilog-A cannot express the operation '{operation.name}'{f' ({what})' * bool(what)}{where}. "
        "Write it with arithmetic, elementary functions and jnp.where."
    )
