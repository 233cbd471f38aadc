"""Whatever is wrong, unsupported or too large gets an error that says where, and says so soon."""

import random
import re
from pathlib import Path

import numpy as np
import pytest

import jaxmos
from jaxmos._veriloga import limits, module_from, read_modules
from support.modules import from_text
from support.quick_compile import quick_compile  # noqa: F401

MODULES = Path(__file__).parent / "modules"
DEVICE = jaxmos.Device(w=1e-6, l=1e-6)


def module(statements="", declarations="", before=""):
    """The text before stands on line 1, the declarations on line 3, and the statements on line 4."""
    return (
        f"{before}\nmodule m(a, b); electrical a, b; real x;\n{declarations}\nanalog begin {statements} end\nendmodule"
    )


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (module("x = vgs;"), 4, "'vgs' is not declared"),
        (module("if (0) x = sqr(2);"), 4, "'sqr' is not known. Did you mean 'sqrt'"),
        (module("x = 1\n x = 2;"), 4, "expected ';'"),
        (module("x = 10uF;"), 4, "'10uF' is not a number"),
        (module("x = pow(2);"), 4, "pow takes 2 arguments, not 1"),
        (module("I(a, b) <+ idt(V(a, b), 0);"), 4, "idt is not supported"),
        (module("I(a, b) <+ absdelay(V(a, b), 1n);"), 4, "absdelay is not supported"),
        (module("@(cross(V(a), 1)) x = 1;"), 4, "event 'cross' is not supported"),
        (module('x = $fopen("log");'), 4, "$fopen is not supported"),
        (module("V(a): V(b) == 0;"), 4, "indirect contribution"),
        (module("I(a, x) <+ 1;"), 4, "'x' is not a node"),
        (module("Pwr(a) <+ 1;"), 4, "no access function"),
        (module('x = $simparam("what");'), 4, "Give a default"),
        (module("p = 1;", "parameter real p = 0;"), 4, "cannot be assigned"),
        (module("v[3] = 1;", "real v[0:2];"), 4, "outside the array"),
        (module("while (x < V(a)) I(a) <+ 1;"), 4, "contribution in a loop"),
        (module("x = f(1);", "analog function f; input u; f = f(u); endfunction"), 3, "calls itself"),
        (module("", "parameter real p = q, q = p;"), 3, "depends on itself"),
        (module("", "parameter real Vt = 1, VT = 2;"), 3, "differ only in case"),
        (module("", "resistor #(.r(1)) r1(a, b);"), 3, "Instances of other modules"),
        (module("", "electrical [0:3] bus;"), 3, "array of nodes"),
        (module("", "real x;"), 3, "declared twice"),
        (module("x = `M_PI;"), 4, 'Add `include "constants.vams"'),
        (module(before='`include "missing.inc"'), 1, "'missing.inc' is not there"),
        (module(before="`ifdef A"), 1, "no `endif"),
        (module("/* never closed"), 4, "never closed"),
        (module("x = `F(1);", before="`define F(u, v) u"), 4, "takes 2 arguments"),
        (module("x = __import__(\"os\");"), 4, "'__import__' is not known"),
    ],
)  # fmt: skip
def test_faults_are_named_with_their_line(text, line, words):
    with pytest.raises(jaxmos.JaxmosError, match=rf"^m\.va, line {line}: .*{re.escape(words)}"):
        from_text(text)


_DOUBLING = "`define A0 1+\n" + "".join(f"`define A{k + 1} `A{k} `A{k}\n" for k in range(40))
_CALLS = "analog function f0; input u; f0 = u; endfunction " + "".join(
    f"analog function f{k + 1}; input u; f{k + 1} = f{k}(u) + f{k}(u); endfunction " for k in range(30)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (module(before='`include "m.va"'), "include itself"),
        (module("x = `A;", before="`define A `A"), "use itself"),
        (module("x = `A40 1;", before=_DOUBLING), "tokens"),
        (module("x = " + "`F(" * 12 + "1" + ")" * 12 + ";", before="`define F(u) " + "u " * 99), "tokens"),
        (module("x = " + "(" * 5000 + "1" + ")" * 5000 + ";"), "nest"),
        (module("x = " + "-" * 5000 + "1;"), "nest"),
        (module("begin " * 5000), "nest"),
        (module("while (1) x = x + 1;"), "passes"),
        (module("repeat (9999) repeat (9999) x = x + 1;"), "steps"),
        (module("x = f30(1);", _CALLS), "steps"),
        (module("repeat (999) x = ddt(x + V(a));"), "analog operators"),
        (module("", "real v[0:1000000000];"), "array is longer"),
        (module("", "electrical " + ", ".join(f"n{k}" for k in range(500)) + ";"), "nodes"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_input_past_a_limit_is_refused(text, words):
    with pytest.raises(jaxmos.JaxmosError, match=words):
        from_text(text)


def test_a_file_that_is_too_large_or_no_file(tmp_path):
    (tmp_path / "big.va").write_bytes(b" " * (limits.SOURCE_BYTES + 1))
    (tmp_path / "empty.va").write_text("// nothing")
    for name, words in (("big.va", "larger than"), ("empty.va", "no Verilog-A module"), (".", "no Verilog-A file")):
        with pytest.raises(jaxmos.JaxmosError, match=words):
            read_modules(tmp_path / name)


def test_long_sums_and_chains_of_else_are_no_nesting():
    arms = "".join(f"if (V(a, b) < {k}) x = {k}; else " for k in range(2000))
    from_text(module(f"{arms} x = 0; I(a, b) <+ " + " + ".join(["x * V(a, b)"] * 3000) + ";"))


def mutants(seed, count):
    """The test transistor with a few tokens dropped, repeated, exchanged or replaced."""
    rng = random.Random(seed)
    files = {path.name: re.findall(r"[`$]?\w+|\s+|.", path.read_text()) for path in sorted(MODULES.glob("fet*"))}
    words = [*sorted({word for tokens in files.values() for word in tokens}), *"[]{}'\\\0µ#~%", "1e999", '"s"', "**"]
    for _ in range(count):
        changed = {name: list(tokens) for name, tokens in files.items()}
        for _ in range(rng.choice((1, 1, 2, 5))):
            tokens = changed["fet.va" if rng.random() < 0.9 else "fet_macros.include"]
            at, word = rng.randrange(len(tokens)), rng.choice(words)
            alike = rng.choice([token for token in words if token[0].isalnum() == tokens[at][0].isalnum()])
            tokens[at : at + 1] = rng.choice(
                ([], [word], [alike], [alike], [tokens[at], word], tokens[at : at + 9] * 2)
            )
        yield {name: "".join(tokens) for name, tokens in changed.items()}


def test_damaged_sources_load_or_get_a_clear_error():
    loaded = 0
    for files in mutants(seed=1, count=400):
        try:
            module_from({"module": "fet", "main": "fet.va", "files": files})().problems(DEVICE, 300.0)
            loaded += 1
        except jaxmos.JaxmosError as error:
            assert re.match(r"fet\S*(, line \d+:| holds) ", str(error)) and "\n" not in str(error)
    assert 20 < loaded < 380  # Both outcomes occur often.


def test_a_modules_own_errors_reach_the_user():
    statements = """if (p < 0) begin $strobe("Fatal: p = %e in %m is negative.", p); $finish(0); end
        if (p > 1) $warning("p is high: ", p);
        if (V(a, b) > 2) $error("breakdown at %4.1f V", V(a, b));
        while (x < V(a, b) * p) x = x + 1e-3;
        I(a, b) <+ x;"""
    model = from_text(module(statements, "parameter real p = 1; parameter real l = 1u from [0.1u:1];"))(name="mine")

    def current(p, vd=1.0, l=1e-6):
        return jaxmos.drain_current(model.replace(p=p), jaxmos.Device(w=1e-6, l=l), jaxmos.Bias(0.0, np.array([0, vd])))

    assert current(1.0)[1] == pytest.approx(1, abs=2e-3)
    assert model.replace(p=2.0).cautions(DEVICE, 300.0) == ["m.va, line 5: p is high: 2"]
    for arguments, words in (
        ((-3.0,), r"line 4: Fatal: p = -3 in mine is negative\..*\$finish"),
        ((1.0, 2.5), r"line 6: breakdown at 2\.5 V"),
        ((100.0,), "line 7: this loop does not end"),
        ((1.0, 1.0, 1e-8), r"l=1e-08 lies outside the range .* from \[1e-07:1\]"),
    ):
        with pytest.raises(jaxmos.JaxmosError, match=words):
            current(*arguments)
