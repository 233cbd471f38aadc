"""Which operations may take the CPU compiler's less travelled paths.

These are lists of what is known to work, so an operation in a user's own model is slower at worst, never wrong.
"""

from collections.abc import Collection

from jax.extend import core

_BASIC = {
    "abs", "add", "add_any", "and", "argmax", "argmin", "broadcast_in_dim", "closed_call", "concatenate",
    "convert_element_type", "copy", "custom_jvp_call", "div", "dynamic_slice", "eq", "exp", "expm1", "floor", "gather",
    "ge", "gt", "integer_pow", "iota", "is_finite", "jit", "le", "log", "log1p", "logistic", "lt", "max", "min", "mul",
    "ne", "neg", "not", "or", "pow", "reduce_and", "reduce_max", "reduce_min", "reduce_or", "reduce_sum", "rem",
    "reshape", "rsqrt", "select_n", "sign", "slice", "sqrt", "square", "squeeze", "stack", "stop_gradient", "sub",
    "tanh", "while",
}  # fmt: skip

IN_ONE_FUNCTION = _BASIC | {"atan"}
"""XLA ends the process when a program compiled as one function holds a library call, such as a linear solve."""

IN_WIDE_VECTORS = _BASIC | {
    "asinh", "bitcast_convert_type", "cbrt", "ceil", "cond", "cos", "cosh", "dot_general", "optimization_barrier",
    "pad", "rev", "scan", "shift_left", "shift_right_arithmetic", "sin", "sinh", "split", "transpose", "unstack",
}  # fmt: skip
"""In 512-bit vectors, XLA's arctangent returns zero in most lanes."""


def uses_only(jaxpr: core.Jaxpr, allowed: Collection[str]) -> bool:
    """Whether every operation is among the `allowed`, those inside loops and calls included."""
    return all(
        equation.primitive.name in allowed
        and all(uses_only(inner, allowed) for inner in core.jaxprs_in_params(equation.params))
        for equation in jaxpr.eqns
    )
