"""The language's operators and mathematical functions, on the values of a graph."""

import math
from collections.abc import Callable

from jaxmos._veriloga.graph import BIAS, CARRIED, Graph, Node, Value, flags_of

_VARYING = BIAS | -CARRIED
_LIMEXP_KNEE = math.log(1e30)  # as in OpenVAF; no solution of a sound model lies beyond it


def divide(g: Graph, a: Value, b: Value) -> Value:
    """a/b. A divisor that does not depend on bias is inverted once, in the size stage."""
    if flags_of(a) & BIAS and not flags_of(b) & _VARYING and b != 0:
        return g.mul(a, g.div(1.0, b))
    return g.div(a, b)


def truncated(g: Graph, x: Value) -> Value:
    whole = g.apply("floor", g.apply("abs", x))
    return g.select(g.apply("lt", x, 0.0), g.neg(whole), whole)


def rounded(g: Graph, x: Value) -> Value:
    """The nearest integer, with halves away from zero, as when a real is assigned to an integer."""
    return truncated(g, g.add(x, g.select(g.apply("lt", x, 0.0), -0.5, 0.5)))


def remainder(g: Graph, a: Value, b: Value) -> Value:
    return g.sub(a, g.mul(b, truncated(g, g.div(a, b))))


def power(g: Graph, x: Value, y: Value) -> Value:
    """x to the power y, as C has it. In the bias stage it is made of operations that vectorise."""
    if type(x) is Node and type(y) is not Node and abs(y) <= 16 and (2 * y).is_integer():
        result: Value = g.apply("sqrt", x) if y % 1 else 1.0
        square = x
        for digit in reversed(f"{int(abs(y)):b}"):
            result, square = g.mul(result, square) if digit == "1" else result, g.mul(square, square)
        return result if y >= 0 else g.div(1.0, result)
    if not (flags_of(x) | flags_of(y)) & BIAS:
        return g.apply("pow", x, y)
    size = g.apply("exp", g.mul(y, g.apply("log", g.apply("abs", x))))
    signed = g.mul(size, g.select(g.apply("lt", x, 0.0), g.apply("pow", -1.0, y), 1.0))
    at_zero = g.select(g.apply("eq", y, 1.0), x, g.apply("pow", 0.0, y))  # x, for its slope
    return g.select(g.apply("eq", x, 0.0), at_zero, signed)


def _limexp(g: Graph, x: Value) -> Value:
    beyond = g.mul(g.add(x, 1 - _LIMEXP_KNEE), 1e30)
    return g.select(g.apply("lt", _LIMEXP_KNEE, x), beyond, g.apply("exp", x))


def _plain(op: str) -> Callable[..., Value]:
    return lambda g, *args: g.apply(op, *args)


def _log10(g: Graph, x: Value) -> Value:
    return math.log10(x) if type(x) is not Node and x > 0 else g.div(g.apply("log", x), math.log(10))


_SAME_NAME = ("abs", "sqrt", "exp", "expm1", "floor", "sin", "cos", "tan", "asin", "acos", "atan")
_SAME_NAME += ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")  # type: ignore[assignment]
MATHS: dict[str, tuple[int, Callable[..., Value]]] = {name: (1, _plain(name)) for name in _SAME_NAME} | {
    "ln": (1, _plain("log")),
    "ln1p": (1, _plain("log1p")),
    "log": (1, _log10),
    "limexp": (1, _limexp),
    "ceil": (1, lambda g, x: g.neg(g.apply("floor", g.neg(x)))),
    "pow": (2, power),
    "atan2": (2, _plain("atan2")),
    "hypot": (2, lambda g, x, y: g.apply("sqrt", g.add(g.mul(x, x), g.mul(y, y)))),
    "min": (2, lambda g, x, y: g.select(g.apply("lt", x, y), x, y)),
    "max": (2, lambda g, x, y: g.select(g.apply("lt", y, x), x, y)),
}
"""Each function's number of arguments, and how to make it."""
MATHS |= {f"${name}": entry for name, entry in MATHS.items() if name != "log"}
MATHS |= {"$log10": MATHS["log"], "$rtoi": (1, truncated), "$itor": (1, lambda _, x: x)}

COMPARISONS: dict[str, Callable[[Graph, Value, Value], Value]] = {
    "<": lambda g, a, b: g.apply("lt", a, b),
    "<=": lambda g, a, b: g.apply("le", a, b),
    ">": lambda g, a, b: g.apply("lt", b, a),
    ">=": lambda g, a, b: g.apply("le", b, a),
    "==": lambda g, a, b: g.apply("eq", a, b),
    "!=": lambda g, a, b: g.invert(g.apply("eq", a, b)),
}
COMPARISONS |= {"===": COMPARISONS["=="], "!==": COMPARISONS["!="]}
ARITHMETIC: dict[str, Callable[[Graph, Value, Value], Value]] = {
    "+": Graph.add, "-": Graph.sub, "*": Graph.mul, "/": divide, "%": remainder, "**": power,
}  # fmt: skip
BITWISE: dict[str, Callable[[int, int], int]] = {
    "&": int.__and__, "|": int.__or__, "^": int.__xor__, "^~": lambda a, b: ~(a ^ b), "~^": lambda a, b: ~(a ^ b),
    "<<": lambda a, b: a << (b & 63), "<<<": lambda a, b: a << (b & 63),
    ">>": lambda a, b: a % 2**32 >> (b & 63), ">>>": lambda a, b: a >> (b & 63),
}  # fmt: skip

SIMULATOR_PARAMETERS = {"gmin": 0.0, "gdev": 0.0, "scale": 1.0, "shrink": 0.0, "tnom": 27.0, "sourceScaleFactor": 1.0}
"""What `$simparam` knows. Like the built-in models, a module gets no gmin."""

FATAL = ("$error", "$fatal", "$finish", "$stop")
PRINTING = ("$strobe", "$display", "$write", "$monitor", "$debug", "$info", "$warning")
WITHOUT_EFFECT = ("$discontinuity", "$bound_step")
NOT_SUPPORTED = (
    "idt", "idtmod", "absdelay", "transition", "slew", "last_crossing", "ac_stim", "noise_table", "noise_table_log",
    "laplace_nd", "laplace_np", "laplace_zd", "laplace_zp", "zi_nd", "zi_np", "zi_zd", "zi_zp", "$table_model",
    "$random", "$arandom", "$rdist_normal", "$rdist_uniform", "$dist_normal", "$dist_uniform", "$fopen", "$fclose",
    "$fdisplay", "$fstrobe", "$fwrite", "$fscanf", "$fgets", "$sformat", "$swrite", "$simprobe",
)  # fmt: skip
"""Standard functions that are refused only if the card's switches let them be reached."""
KNOWN = frozenset(
    {*MATHS, *FATAL, *PRINTING, *WITHOUT_EFFECT, *NOT_SUPPORTED, "ddt", "ddx", "white_noise", "flicker_noise",
     "analysis", "$limit", "$param_given", "$simparam", "$temperature", "$vt", "$mfactor", "$port_connected",
     "$abstime", "$realtime", "potential", "flow"}
)  # fmt: skip
