"""Any model as one Verilog-A module, by translating its traced equations. See docs/export.md."""

import functools
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np

from jaxmos._errors import JaxmosError
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos._runtime.graph import Graph
from jaxmos._veriloga.write_code import FUNCTIONS, Atom, Code, text_of
from jaxmos._veriloga.write_rows import SIZES, Noise, Rows, count_unknowns, rows_of, stated
from jaxmos._veriloga.write_text import OURS, identifier, plain

_TERMINALS = "dgsb"
# No equation reads this. It tells whoever loads the file which way the device conducts.
_ONLY_PMOS = '(* desc="This is a PMOS" *) parameter integer type = -1 from [-1:0);'
_FEW_PARAMETERS = 150  # A model with no more than these is written with all of them, stated or not.


def module_name(model: Model) -> str:
    """Such as `jaxmos_surface_nmos`: the type on a `.model` line, which must not begin as one of SPICE's own does."""
    return identifier(f"jaxmos_{model.kind or type(model).__name__}_{model.name}")


def veriloga_text(model: Model, comment: str = "") -> str:
    """The source of a module with ports d, g, s and b, whose parameters default to the model's values."""
    model = _with_defaults_stated(_one_transistor(model))
    values, nodes = stated(model), [f"{OURS}node{n + 1}" for n in range(count_unknowns(model))]
    names: dict[str, str] = {}
    for name in values:
        names[name] = identifier(name, {*names.values(), *_TERMINALS, *SIZES, "m", "temp", "dtemp", "type"})
    probes = [f"V({terminal}, s)" for terminal in "dgb"] + [f"V({node})" for node in nodes]
    code = Code()
    arguments = names, {size: size for size in SIZES}, "$temperature", [code.variable(float, v) for v in probes]
    leaves, structure = jax.tree.flatten(arguments)
    trace = jax.make_jaxpr(functools.partial(rows_of, model), return_shape=True)
    closed, like = trace(*jax.tree.unflatten(structure, [np.ones(())] * len(leaves)))
    graph = Graph(closed)
    rows: Rows = jax.tree.unflatten(jax.tree.structure(like), [_number(result) for result in code.run(graph, *leaves)])
    read = {*graph.outputs, *(value for operation in graph.operations for value in operation.inputs)}
    # A parameter that nothing reads is left out, so that a simulator refuses it and does not ignore it.
    used = {"w", "l"} | {leaf for leaf, value in zip(leaves, graph.inputs, strict=True) if value in read}
    contributions = list(_contributions(rows, probes, [*_TERMINALS, *nodes]))
    contributions += [line for key, source in rows.noise.items() for line in _noise(*key, source, nodes)]
    declarations = [
        "inout d, g, s, b;",
        f"electrical {', '.join([*_TERMINALS, *nodes])};",
        *[_ONLY_PMOS] * (model.sign < 0),
        *(_size(name) for name in SIZES if name in used),
        *(_parameter(model, name, names[name], float(values[name])) for name in values if names[name] in used),
        *_variables(code),
        *(
            f"analog function real {name}; input x; real x; {name} = {body}; endfunction"
            for name, body in FUNCTIONS.items()
        ),
    ]
    header = [
        f"{model.name}: a {model.kind or type(model).__name__} {model.polarity}, written by jaxmos.",
        *comment.splitlines(),
    ]
    return "\n".join(
        [
            *(f"// {plain(line)}" for line in header),
            '`include "disciplines.vams"',
            "",
            f"module {module_name(model)}(d, g, s, b);",
            *(f"    {line}" for line in declarations),
            "    analog begin",
            *(f"        {line}" for line in ("jx_zero = 0.0;", *code.lines, *contributions)),
            "    end",
            "endmodule\n",
        ]
    )


def _one_transistor(model: Model) -> Model:
    if not isinstance(model, Model):
        raise JaxmosError(f"A Verilog-A file holds one model, not a {type(model).__name__}. Save each apart.")
    inner = model
    while hasattr(inner, "base"):
        inner = inner.base
    if getattr(getattr(inner, "layout", None), "edges", None):
        raise JaxmosError(f"'{model.name}' has bins, and a module holds one. Save model.bin(device).")
    if arrays := [name for name, value in stated(model).items() if np.ndim(value)]:
        raise JaxmosError(f"{arrays[0]} is an array, and a Verilog-A parameter is one number. Save each value apart.")
    return model


def _with_defaults_stated(model: Model) -> Model:
    """With every omitted parameter that can be stated without changing the model, or adding a node to it."""
    from jaxmos.analysis._variables import can_state

    declared, params = model.declared(), model.params
    if len(declared) > _FEW_PARAMETERS:
        return model
    omitted = [name for name, p in declared.items() if not params.given(name) and not callable(p.default)]
    unknowns = count_unknowns(model)

    def admit(model: Model, group: Sequence[str]) -> Model:
        if count_unknowns(fuller := model.replace(**{name: params[name] for name in group})) == unknowns:
            return fuller
        half = len(group) // 2
        return admit(admit(model, group[:half]), group[half:]) if half else model

    return admit(model, can_state(model, Device(w=2e-6, l=1e-6), Bias(vg=0.0, vd=0.0, temp_c=60.0), [omitted]))


def _number(result: np.ndarray) -> Atom:
    if result.size != 1:
        raise JaxmosError("The model's equations give several currents for one bias, which a module cannot.")
    return result.item()


def _size(name: str) -> str:
    value, unit, meaning = SIZES[name]
    return f'(* type="instance", units="{unit}", desc="{meaning}" *) parameter real {name} = {value!r} from (0:inf);'


def _parameter(model: Model, name: str, written: str, value: float) -> str:
    declared, limits = model.declared()[name], ""
    if bounds := declared.bounds_for(model.sign):  # A card may hold a value outside them.
        low, high = min(bounds[0], value), max(bounds[1], value)
        limits = f" from {f'[{low!r}' if np.isfinite(low) else '(-inf'}:{f'{high!r}]' if np.isfinite(high) else 'inf)'}"
    attributes = f'units="{plain(declared.unit)}", desc="{plain(declared.meaning)}"'
    return f"(* {attributes} *) parameter real {written} = {value!r}{limits};"


def _variables(code: Code) -> Iterator[str]:
    for kind, names in code.variables.items():
        for line in textwrap.wrap(", ".join(names + ["jx_zero"] * (kind == "real")), 100):
            yield f"{kind} {line.rstrip(',')};"


def _branch(row: str, common: str = "s") -> str:
    """One terminal's row is minus the sum of the others', so they all return through that `common` one."""
    return f"I({row}, {common})" if row in _TERMINALS else f"I({row})"


def _contributions(rows: Rows, probes: Sequence[str], names: Sequence[str]) -> Iterator[str]:
    """Charges return through the gate: OpenVAF has been seen to get the slope of BSIM4's gate charge wrong."""
    for index, name in enumerate(names):
        terms = [(rows.currents[index], "{}", "s"), (rows.charges[index], "ddt({})", "g")]
        terms += [(by[index], f"{{}}*ddt({probe})", "g") for by, probe in zip(rows.capacitances, probes, strict=False)]
        for atom, form, common in terms:
            if atom != 0 and name != common:
                yield f"{_branch(name, common)} <+ {form.format(text_of(atom))};"


def _noise(number: int, name: str, source: Noise, nodes: list[str]) -> Iterator[str]:
    """A source between two terminals is one contribution. Any other gets a node, which is added to `nodes`."""

    def call(density: str) -> str:
        if source.exponent == 0:
            return f'white_noise({density}, "{plain(name)}")'
        return f'flicker_noise({density}, {text_of(source.exponent)}, "{plain(name)}")'

    names: list[Any] = [*_TERMINALS, *nodes]
    static, dynamic = ([(row, w) for row, w in zip(names, part, strict=False) if w != 0] for part in source[-2:])
    if source.density == 0 or not (static or dynamic):
        return
    if not dynamic and len(static) == 2 and static[1][0] in _TERMINALS:
        (start, weight), (end, _) = static
        yield f"I({start}, {end}) <+ {call('*'.join(map(text_of, (weight, weight, source.density))))};"
        return
    nodes.append(node := f"{OURS}noise{number + 1}")
    yield f"I({node}) <+ V({node}) - {call(text_of(source.density))};"
    yield from (f"{_branch(row)} <+ {text_of(weight)}*V({node});" for row, weight in static if row != "s")
    if dynamic and source.lag != 0:
        nodes.append(slow := f"{node}_lag")
        yield f"I({slow}) <+ V({slow}) - V({node}) + ddt({text_of(source.lag)}*V({slow}));"
        node = slow
    yield from (f"{_branch(row)} <+ ddt({text_of(weight)}*V({node}));" for row, weight in dynamic if row != "s")
