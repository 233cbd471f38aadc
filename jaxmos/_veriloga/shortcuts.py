"""Seeing through `if (p != 0)` where it only saves time.

Modules often skip a term whose coefficient is zero. The value is then right, but the slope by that coefficient is lost,
so a fit could never move it from its default.
"""

from jaxmos._veriloga.graph import BIAS, NOISE, NUMPY, RATE, SLOPE, Graph, Node, Value, flags_of, is_op

_DEPTH = 8  # operations between the coefficient and the variable


def without_shortcut(g: Graph, condition: Value, then: Value, otherwise: Value) -> Value:
    """The condition for a selection, changed to take the general arm at zero too, if that gives the same value."""
    if is_op(condition, "not"):
        return g.invert(without_shortcut(g, condition.args[0], otherwise, then))
    if not is_op(condition, "eq") or condition.flags & BIAS or 0.0 not in condition.args:
        return condition
    if type(otherwise) is not Node or otherwise.is_test or flags_of(otherwise) & (RATE | NOISE | SLOPE):
        return condition
    coefficient = next(arg for arg in condition.args if type(arg) is Node)

    def at_zero(value: Value, depth: int) -> Value:
        if value is coefficient:
            return 0.0
        if not depth or type(value) is not Node or value.op not in NUMPY or value.number < coefficient.number:
            return value
        args = tuple(at_zero(arg, depth - 1) for arg in value.args)
        return value if args == value.args else g.apply(value.op, *args)

    if otherwise is then or at_zero(otherwise, _DEPTH) != then:
        return condition
    return g.both(condition, g.invert(g.apply("finite", otherwise)))  # The shortcut may also keep out 0·∞.
