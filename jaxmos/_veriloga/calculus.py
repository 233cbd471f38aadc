"""Forward-mode derivatives of a graph: for `ddx`, for charges and noise, and for JAX's own derivatives."""

from collections.abc import Callable, Sequence

from jaxmos._veriloga.graph import Graph, Node, Value, ordered

_Slope = Callable[[Graph, Value, Value], Value]


def _from_root(sign: float, offset: float, square: float) -> _Slope:
    return lambda g, x, _: g.div(sign, g.apply("sqrt", g.add(offset, g.mul(square, g.mul(x, x)))))


# The slope of y = f(x), from x and y.
_SLOPES: dict[str, _Slope] = {
    "abs": lambda g, x, _: g.select(g.apply("lt", x, 0.0), -1.0, 1.0),
    "sqrt": lambda g, _, y: g.div(0.5, y),
    "exp": lambda _, __, y: y,
    "expm1": lambda g, _, y: g.add(y, 1.0),
    "log": lambda g, x, _: g.div(1.0, x),
    "log1p": lambda g, x, _: g.div(1.0, g.add(x, 1.0)),
    "sin": lambda g, x, _: g.apply("cos", x),
    "cos": lambda g, x, _: g.neg(g.apply("sin", x)),
    "tan": lambda g, _, y: g.add(1.0, g.mul(y, y)),
    "asin": _from_root(1.0, 1.0, -1.0),
    "acos": _from_root(-1.0, 1.0, -1.0),
    "atan": lambda g, x, _: g.div(1.0, g.add(1.0, g.mul(x, x))),
    "sinh": lambda g, x, _: g.apply("cosh", x),
    "cosh": lambda g, x, _: g.apply("sinh", x),
    "tanh": lambda g, _, y: g.mul(g.add(1.0, y), g.sub(1.0, y)),
    "asinh": _from_root(1.0, 1.0, 1.0),
    "acosh": _from_root(1.0, -1.0, 1.0),
    "atanh": lambda g, x, _: g.div(1.0, g.sub(1.0, g.mul(x, x))),
}


def tangents(g: Graph, roots: Sequence[Value], mask: int, seeds: dict[Node, Value], guard: bool = True) -> list[Value]:
    """How the roots change when each of `seeds` changes by its value. Every seed has a flag of `mask`.

    With `guard`, a slope that is not finite counts as zero. Reverse mode multiplies the slopes in a branch that was
    not taken by zero, which is harmless only if they are finite. It also gives √x the slope zero at zero.
    """
    changes: dict[Value, Value] = dict(seeds)

    def scaled(change: Value, slope: Callable[[], Value]) -> Value:
        if change == 0:
            return 0.0
        factor = slope()
        return g.mul(_finite(g, factor) if guard else factor, change)

    def change_of(y: Node, da: Value, db: Value = 0.0, dc: Value = 0.0) -> Value:
        a, b = (*y.args, None)[:2]
        match y.op:
            case "add" | "sub":
                return g.apply(y.op, da, db)
            case "neg":
                return g.neg(da)
            case "select":
                return g.select(a, db, dc)
            case "mul" if a is b:
                return scaled(da, lambda: g.mul(a, 2.0))
            case "mul":
                return g.add(scaled(da, lambda: b), scaled(db, lambda: a))
            case "div":
                return scaled(g.sub(da, scaled(db, lambda: y)), lambda: g.div(1.0, b))
            case "pow":
                by_base = scaled(da, lambda: g.mul(b, g.apply("pow", a, g.sub(b, 1.0))))
                return g.add(by_base, scaled(db, lambda: g.mul(y, g.apply("log", a))))
            case "atan2":
                turn = g.sub(scaled(da, lambda: b), scaled(db, lambda: a))
                return scaled(turn, lambda: g.div(1.0, g.add(g.mul(a, a), g.mul(b, b))))
        return scaled(da, lambda: _SLOPES[y.op](g, a, y)) if y.op in _SLOPES else 0.0

    for node in ordered(roots, mask):
        if node in changes or node.is_test:
            continue
        if node.op == "loop":
            changes[node] = _through_loop(g, node, mask, changes, guard)
        elif node.op == "result":
            changes[node] = changes[node.args[0]][node.label]
        elif any(inner := [changes.get(arg, 0.0) for arg in node.args]):
            changes[node] = change_of(node, *inner)
    return [changes.get(root, 0.0) for root in roots]


def _finite(g: Graph, value: Value) -> Value:
    if type(value) is Node and value.op == "select" and _is_guarded(value):
        return value
    return g.select(g.apply("finite", value), value, 0.0)


def _is_guarded(select: Node) -> bool:
    condition, then, otherwise = select.args
    is_flag = all(type(arm) is not Node and abs(arm) < 1e300 for arm in (then, otherwise))
    return is_flag or (condition.op == "finite" and condition.args[0] is then and otherwise == 0)


def _through_loop(g: Graph, loop: Node, mask: int, changes: dict[Value, Value], guard: bool) -> Sequence[Value]:
    """The changes of a loop's results, from a second loop that carries them beside the values."""
    bit, carried = loop.label
    condition, first, following = loop.args[0], loop.args[1 : 1 + len(carried)], loop.args[1 + len(carried) :]
    moved = [g.fresh("carried", leaf.flags) for leaf in carried]
    outside = {node: change for node, change in changes.items() if not node.flags & bit}
    next_changes = tangents(g, following, mask | bit, outside | dict(zip(carried, moved, strict=True)), guard)
    first_changes = [changes.get(value, 0.0) for value in first]
    results = g.loop(bit, [*carried, *moved], condition, [*first, *first_changes], [*following, *next_changes])
    return results[len(carried) :]
