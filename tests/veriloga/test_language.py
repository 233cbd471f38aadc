"""What expressions, statements and directives mean, against values worked out by hand or by NumPy."""

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos._veriloga import read_modules
from support.modules import from_text
from support.quick_compile import quick_compile  # noqa: F401

DEVICE = jaxmos.Device(w=1e-6, l=1e-6)
X = np.array([-2.5, -0.3, 0.4, 1.5, 3.7])


def result(statements, declarations="", before=""):
    """The value that the statements give y, as the module's own $strobe prints it. This compiles nothing."""
    text = f"""{before}
        module m(a, b); electrical a, b; real y; {declarations}
        analog begin {statements} $strobe("%g", y); end endmodule"""
    return float(from_text(text)().cautions(DEVICE, 300.0)[-1].split()[-1])


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("7 / 2", 3), ("-7 / 2", -3), ("7 / 2.0", 3.5), ("1 / 2 * 4.0", 0), ("4.0 * 1 / 2", 2), ("-7 % 3", -1),
        ("5.5 % 2", 1.5), ("2 ** 3 ** 2", 64), ("-2 ** 2", 4), ("2 ** -1", 0), ("2.0 ** -1", 0.5), ("1 + 2 * 3 - 4", 3),
        ("(1 ? 1 : 2.0) / 2", 0.5), ("(3 > 2) / 2", 0), ("abs(-3) / 2", 1), ("max(3, 1.0) / 2", 1.5), ("8 - 4 - 2", 2),
        ("0 ? 1 : 0 ? 2 : 3", 3), ("1 || 0 && 0", 1), ("!2 + !0", 1), ("1 < 2 == 1", 1), ("6 & 3 | 8", 10), ("~5", -6),
        ("6 ^ 3", 5), ("1 << 4 >> 1", 8), ("1_000 + 2k + 1M", 1.003e6), ("3m / 1u", 3000), ("1.5e3", 1500),
        ("log(1000)", 3), ("ceil(-1.5)", -1), ("pow(-2, 3)", -8), ("10000000000 / 4000000000", 2.5),
        ("$temperature", 300), ("$vt(600) / $vt", 2), ("$vt", 0.025852), ("$mfactor", 1), ('$simparam("gmin", 1)', 0),
        ('$simparam("other", 7)', 7), ("$port_connected(a)", 1), ('"x" == "x"', 1),
    ],
)  # fmt: skip
def test_expressions(expression, wanted):
    assert result(f"y = {expression};") == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize(
    ("statements", "declarations", "wanted"),
    [
        ("k = 2.5; y = k; k = -2.5; y = 10 * y + k;", "integer k;", 27),
        ("y = 7; y = y / 2;", "", 3.5),
        ("for (k = 0; k < 5; k = k + 1) y = y + k;", "integer k;", 10),
        ("repeat (3) repeat (2) y = y + 1;", "", 6),
        ("while (y < $temperature) y = y + 7;", "", 301),
        ("while (y < $temperature) begin k = 0; while (k < y / 100 + 1) k = k + 1; y = y + 50 * k; end",
         "integer k;", 300),
        ("case (2) 1: y = 1; 3, 2: y = 2; default y = 3; endcase", "", 2),
        ("case ($temperature) default: y = 3; 1: y = 1; endcase", "", 3),
        ("if ($temperature < 1) y = 1; else if ($temperature < 400) y = 2; else if (1) y = 3;", "", 2),
        ("if (1) if (0) y = 1; else y = 2;", "", 2),
        ("y = 1; begin : inner real y; y = 5; end", "", 1),
        ('@(initial_step) y = 4; @(final_step) y = 5; @(initial_step("tran")) y = 6;', "", 4),
        ("for (k = 1; k < 4; k = k + 1) v[k] = k * k; y = v[$temperature / 100];", "genvar k; real v[1:3];", 9),
        ("y = c[0] + 10 * c[2];", "parameter real c[2:0] = '{1, 2, 3};", 13),
        ("y = p + z;", "parameter real p = 2 * q; localparam q = 4; real z = 1;", 9),
        ('if (mode == "fast") y = 1;', 'parameter string mode = "fast" from \'{"fast", "slow"};', 1),
        ("y = f(3, z); y = y + z;",
         "real z; analog function f; input x; output o; real x, o; begin o = 2 * x; f = x / 2; end endfunction", 7.5),
        ("y = f(1) + f(1);",
         "analog function integer f; input x; integer x, own; begin own = own + x; f = own; end endfunction", 2),
        ("y = 2; if ($temperature < 1 && f(y)) y = 9;", "analog function f; inout x; real x; x = 5; endfunction", 2),
    ],
)  # fmt: skip
def test_statements(statements, declarations, wanted):
    assert result(statements, declarations) == wanted


@pytest.mark.parametrize(
    ("before", "expression", "wanted"),
    [
        ('`include "constants.vams"', "`M_PI * `P_CELSIUS0 * `P_K / `P_Q", np.pi * 273.15 * 8.617342e-5),
        ("`define TWICE(x) (2 * (x))\n`define ONE (1)", "`TWICE(`TWICE(max(`ONE, 3)))", 12),
        ("`define A 1 + \\\n 2 // a comment \\\n + 3 /* and\nanother */ + 4\n", "`A", 10),
        ("`define A\n`ifdef B\n`define Y 1\n`elsif A\n`ifndef A\n`define Y 2\n"
         "`else\n`define Y 3\n`endif\n`else\n`define Y 4\n`endif", "`Y", 3),
        ("`define A 1\n`undef A\n`ifdef A\n`undefined ?\n`else\n`define A 2\n`endif", "`A", 2),
        ('`define S(x) "x" == "x // y" ? 1 : x\n`timescale 1ns / 1ps', "`S(5)", 5),
    ],
)  # fmt: skip
def test_directives(before, expression, wanted):
    assert result(f"y = {expression};", before=before) == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_files_as_other_systems_save_them(tmp_path, encoding):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/a.inc").write_text('`include "b.inc"')
    (tmp_path / "parts/b.inc").write_bytes(b"`define R \\\r\n 50\r\n")
    text = '// 1 µm\r\n`include "parts\\a.inc"\r\nmodule R(inout electrical p, n); parameter r = `R; endmodule'
    (tmp_path / "r.va").write_bytes(text.encode(encoding))
    assert read_modules(tmp_path / "r.va")["r"]().params.r == 50


FUNCTIONS = {
    "abs(x)": np.abs, "sqrt(x + 3)": lambda x: np.sqrt(x + 3), "exp(x)": np.exp, "limexp(x)": np.exp,
    "ln(x + 3)": lambda x: np.log(x + 3), "log(x + 3)": lambda x: np.log10(x + 3), "expm1(x)": np.expm1,
    "ln1p(x / 4)": lambda x: np.log1p(x / 4), "sin(x)": np.sin, "cos(x)": np.cos, "tan(x)": np.tan,
    "asin(x / 4)": lambda x: np.arcsin(x / 4), "acos(x / 4)": lambda x: np.arccos(x / 4), "atan(x)": np.arctan,
    "sinh(x)": np.sinh, "cosh(x)": np.cosh, "tanh(x)": np.tanh, "asinh(x)": np.arcsinh,
    "acosh(x + 4)": lambda x: np.arccosh(x + 4), "atanh(x / 4)": lambda x: np.arctanh(x / 4),
    "atan2(x, 1 - x)": lambda x: np.arctan2(x, 1 - x), "hypot(x, 2)": lambda x: np.hypot(x, 2),
    "floor(x)": np.floor, "ceil(x)": np.ceil, "min(x, 1)": lambda x: np.minimum(x, 1), "x % 2": lambda x: np.fmod(x, 2),
    "max(x, -x / 2)": lambda x: np.maximum(x, -x / 2), "pow(x, three)": lambda x: x**3, "pow(x, -5)": lambda x: x**-5.0,
    "pow(x + 3, 2.5)": lambda x: (x + 3) ** 2.5, "(x + 3) ** x": lambda x: (x + 3) ** x, "1 / x": lambda x: 1 / x,
    '$limit(V(a, b), "pnjlim", 1, 1)': lambda x: x,
}  # fmt: skip


def test_functions_of_bias_and_their_slopes():
    names = [f"{kind}{k}" for k in range(len(FUNCTIONS)) for kind in "ys"]
    body = "".join(f"y{k} = {text}; s{k} = ddx(y{k}, V(b));" for k, text in enumerate(FUNCTIONS))
    model = from_text(f"""module m(a, b); electrical a, b; parameter real three = 1; real x, {", ".join(names)};
        analog begin x = V(a, b); {body} end endmodule""")(three=3.0)
    values, slopes = jax.jvp(lambda x: model.variables(DEVICE, jaxmos.Bias(0.0, x), names), (X,), (np.ones_like(X),))
    for k, (text, function) in enumerate(FUNCTIONS.items()):
        differenced = (function(X + 1e-6) - function(X - 1e-6)) / 2e-6
        np.testing.assert_allclose(values[f"y{k}"], function(X), rtol=1e-12, err_msg=text)
        np.testing.assert_allclose(slopes[f"y{k}"], differenced, rtol=1e-7, atol=1e-9, err_msg=text)
        np.testing.assert_allclose(values[f"s{k}"], -differenced, rtol=1e-7, atol=1e-9, err_msg=text)


def current_of(statements, declarations=""):
    cls = from_text(f"""module m(a, b); electrical a, b; parameter real p = 1; real x, y; {declarations}
        analog begin x = V(a, b); {statements} I(a, b) <+ y; end endmodule""")
    return lambda x, p: jaxmos.drain_current(cls(p=p), DEVICE, jaxmos.Bias(0.0, x))


def test_a_branch_not_taken_spoils_no_gradient():
    current = current_of(
        """z = exp(1e4 * x) * x / p;
        if (x > 0) y = sqrt(x) * ln(x) * z; else if (p > 0) y = x / p + pow(p - 1, 0.3); else y = 3 * x + 2 * p * x * x;
        y = y + sqrt(p * x * x) * 0.0 + pow(x + 1, 1 + p);""",
        "real z;",
    )
    for mode in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(mode(current, (0, 1))(-1.0, 0.0), (4, 2))
    assert jax.grad(jax.grad(current), 1)(-1.0, 0.0) == pytest.approx(-4)
    assert np.isnan(jax.grad(current)(-1.0, 0.5))  # in the branch that is taken, the fault shows


@pytest.mark.parametrize(
    ("source", "value", "slopes"),
    [
        ("y = x; if (p != 0) y = y * (1 + p * x);", 3, (1, 9)),
        ("if (p == 0) y = 2 * x; else y = 2 * x + p * x;", 6, (2, 3)),
        ("y = x; if (p) y = x + p / (x - 3);", 3, (1, 0)),  # keeps out 0/0
        ("y = x; if (p != 0) y = 2 * x + p;", 3, (1, 0)),  # a real step
    ],
)
def test_a_term_that_is_skipped_at_zero_keeps_its_slope(source, value, slopes):
    np.testing.assert_allclose(np.hstack(jax.value_and_grad(current_of(source), (0, 1))(3.0, 0.0)), [value, *slopes])


def test_a_loop_that_depends_on_bias_has_derivatives_in_both_modes():
    current = current_of("if (x > 0) begin y = 1; while (abs(y * y - p * x) > 1e-14) y = (y + p * x / y) / 2; end")
    x = np.array([-1.0, 1.0, 9.0])
    np.testing.assert_allclose(current(x, 4.0), [0, 2, 6])
    np.testing.assert_allclose(jax.grad(lambda x: current(x, 4.0).sum())(x), [0, 1, 1 / 3])
    assert jax.grad(lambda p: jax.jvp(lambda x: current(x, p), (9.0,), (1.0,))[1])(4.0) == pytest.approx(1 / 24)
