"""SPICE text in: syntax, expressions, errors and limits."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxmos
from jaxmos import Device, JaxmosError, JaxmosWarning
from jaxmos.models import Bsim3
from support import ngspice
from support.libraries import METRES, MICRONS, bins, load_text, same_model
from support.tolerance import close

pytestmark = pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
CARD = ".model n nmos level=49 "


@pytest.mark.parametrize(
    "text",
    [
        ".model nch nmos level=49 version=3.2.4 vth0=0.45 tox=4e-9 cj=1e-3",
        "A title\n.MODEL nch NMOS (LEVEL=49, VERSION='3.24', VTHO=450m,\n+TOX=4nm, CJ=1mF )\n.end",
        "  .model nch nmos(level = 49 $ HSPICE\n* note\n\n"
        "\t+ version = 3.2.4 ; vth0=9\n+ vth0 =\n+ .45 // c\n+tox=4n cj=1m)",
        ".model nch nmos level 49 version=3.2.4 vth0 0.45 \\\\\n tox 4n cj 1m",
        ".param a = 0.9 b = a / 2\n.func twice(x) {2*x}\n"
        ".model nch nmos level=49 version=3.2.4 vth0=b tox={twice(2n)} cj=’1m’",
        ".param f(x,y)='x*y' v=1\n"
        ".model nch nmos level={7*7} version=3.2.4 vth0='f(v,\n+ 1)' tox=4n cj=1m\n.param v=0.45",
        ".param k=2\n.if (k==1)\n.param v=1\n.elseif(k==2)\n.param v=.45\n.else\n.param v=3\n.endif\n"
        ".control\nlet x=1\n.endc\n.model nch nmos level=8 version=3.2.4 vth0=v tox=4n cj=1m",
    ],
)
def test_every_spelling_gives_the_same_model(tmp_path, text):
    assert same_model(load_text(tmp_path, text), Bsim3(name="nch", version="3.2.4", vth0=0.45, tox=4e-9, cj=1e-3))


def test_a_card_saved_on_windows_is_read(tmp_path):
    (tmp_path / "Sub Dir").mkdir()
    (tmp_path / "Sub Dir" / "A$;b.inc").write_bytes("* 4 µm\r\n.param t=4n\r\n".encode("cp1252"))
    (tmp_path / "a.lib").write_bytes(
        f'.INC "Sub Dir\\a$;B.inc" $ note\r\n{CARD}\r\n+ tox=t k2=−0.1\r\n'.encode("utf-16")
    )
    assert jaxmos.load(tmp_path / "a.lib").given == {"tox": 4e-9, "k2": -0.1}


EXPRESSIONS = str.split(
    "-2**2 2**3**2 2^3 1+-2**2 2*-3 2**-1 (-2)**3 pow(2,0.5) pwr(-2,3) log(10) ln(10) log10(5) exp(1) sqrt(2) abs(-2) "
    "int(-2.7) nint(2.5) floor(-1.5) ceil(1.2) sgn(-3) -7%4 1<2==1 !0+1 1||0&&0 1?2:0?3:4 1<>2 2>=2 3-2-1 8/4/2 sqr(3) "
    "min(1,2)+max(3,4) ternary_fcn(0,1,2) atan(1) tanh(1) cos(1) 2meg/4k 10pf*1t (1==0)?1e-15:5u"
)


def test_expressions_equal_ngspices(tmp_path):
    lines = [f".param a{k}={{{text}}}\nv{k} n{k} 0 {{a{k}}}" for k, text in enumerate(EXPRESSIONS)]
    writes = [f"wrdata out.txt v(n{k})" for k in range(len(lines))]
    deck = "\n".join(["sums", *lines, ".control", "set appendwrite", "op", *writes, ".endc", ".end"])
    ours = [load_text(tmp_path, f"{CARD} k3={{{text}}}").params["k3"] for text in EXPRESSIONS]
    assert ours == close(ngspice.table(deck, record=True)[:, 1], 1e-12)


def test_files_are_read_in_order_and_params_override_them(tmp_path):
    (tmp_path / "design").write_text(".param a=1 b=2\n.option tnom=25 nomod")
    (tmp_path / "cards").write_text(f".lib tt\n.param a=3\n{CARD} k3={{a*b}}\n.endl\n.lib ff\n.endl")
    paths = [tmp_path / "design", tmp_path / "cards"]
    assert jaxmos.load(paths, section="tt").given == {"k3": 6, "tnom": 25}
    assert jaxmos.load(paths, "N", "TT", params={"A": "b+3"}).params["k3"] == 10


def test_a_model_inside_a_subcircuit_can_be_named(tmp_path):
    text = MICRONS.replace(".ends", "r1 d s 1k\n.ends")
    assert load_text(tmp_path, text, "core").bin(Device(w=2e-6, l=2e-6)).params["nfactor"] == close(1.05)


def test_what_is_not_evaluated_is_kept(tmp_path):
    model = load_text(tmp_path, f"{CARD} noia=2e20 noimod=2 nqsmod=1")
    assert "noimod=2 nqsmod=1\n+ noia=2e+20" in jaxmos.cards.spice_text(model)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (f"{CARD}\n* c\n+ vht0=1", {}, r"card.lib, line 3: bsim3 has no parameter 'vht0'.* Did you mean 'vth0'"),
        (f"{CARD} vth0=1 vtho=2", {}, "vth0 is given twice"),
        (f"{CARD} k3=1\n{CARD} k3=2", {}, "line 2: 'n' is defined again"),
        (f"{CARD}\nparam a=1", {}, "line 2: 'param a=1' is no part of a model"),
        (f".param mismatch=1\n{CARD}", {"params": {"mismach": 0}}, "no parameter 'mismach'.* Did you mean 'mismatch'"),
        (CARD, {"key": 0}, "no random variable"),
    ],
)
def test_nothing_is_dropped_in_silence(tmp_path, text, options, message):
    with pytest.warns(JaxmosWarning, match=message):
        load_text(tmp_path, text, **options)


WRAP = f".subckt s d g s b w=1u l=1u\n{{}}\n.ends\n{CARD}"
DOUBLING = "\n".join(f".func f{k + 1}(x) {{f{k}(x)+f{k}(x)}}" for k in range(60))
ERRORS = {
    f".param slope=1\n{CARD}\n\n+ k1=1\n+ k3={{2*slop}}": r"card.lib, line 5: in k3, 'slop'.*mean 'slope'",
    f".param a={{b}} b={{a}}\n{CARD} k3=a": "defined by way of itself",
    f"{CARD} k3={{__import__('os')}}": "not defined",
    f"{CARD} k3={{sqr2(4)}}": "no function 'sqr2' of 1 values. Did you mean 'sqr",
    f"{CARD} k3={{1/0}}": "is inf",
    f"{CARD} k3={{1+}}": "out of place",
    f"{CARD} k3={{time}}": "simulator's own variable",
    f"{CARD} vth0=0,45": "decimal mark",
    f"{CARD} vth0=": "ends too soon",
    f"{CARD} vth0=1 flag": "'flag' is out of place",
    f"{CARD}\nvth0=1": "line 2: .* Start the line with '\\+'",
    f"{CARD}\n+ capmod=7": "line 2: capmod=7 is not supported",
    f"{CARD} version=3.0": "version=3.0 is not supported",
    ".model n nmos level=71": "level=71 is not supported",
    ".model q npn": "type 'npn' is not supported",
    "+ vth0=1": "continues nothing",
    "": "holds no .model",
    f".option scalm=2\n{CARD}": "scalm is not supported",
    f"{CARD}\n.model p pmos": "2 devices. Choose one by name: n, p",
    ".model n.1 nmos level=49 lmin=0": "lacks lmax, wmin, wmax",
    bins("n").replace("n.3 nmos", "n.3 pmos"): "level or polarity differs",
    ".include card.lib": r"include cycle \(card.lib\)",
    ".lib a\n.lib card.lib b\n.endl\n.lib b\n.lib card.lib a\n.endl\n.lib card.lib a": "card.lib a -> card.lib b",
    ".include gone.lib": "line 1: 'gone.lib' does not exist",
    f".lib tt\n{CARD}": "has no .endl",
    METRES: "Choose a section: tt, ff, fets",
    f".subckt s d g s b\nm1 d g s b n\n{CARD}": "has no .ends",
    WRAP.format("m1 d g s b n mulid0=1.1"): "'mulid0' is not supported",
    WRAP.format(".param ad=as as=ad\nm1 d g s b n ad=ad"): "by way of each other",
    f"{CARD} k3={'(' * 5000}1{')' * 5000}": "nested more than 100 deep",
    f"{CARD} k3={'-' * 5000}1": "nested more than 100 deep",
    "".join(f".param a{k}=a{k + 1}\n" for k in range(500)) + f"{CARD} k3=a0": "more than 100 deep",
    f".func f0(x) {{x}}\n{DOUBLING}\n{CARD} k3=f60(1)": "functions expand",
    ".param a0=agauss(0,1,1)" + "".join(f" a{k + 1}=a{k}*a{k}" for k in range(60)) + f"\n{CARD} k3=a60": "grows past",
}


@pytest.mark.parametrize("text", ERRORS, ids=ERRORS.values())
def test_an_error_is_one_line_that_names_the_cause(tmp_path, text):
    with pytest.raises(JaxmosError, match=ERRORS[text]) as error:
        load_text(tmp_path, text)
    assert "\n" not in str(error.value) and len(str(error.value)) < 600


def test_a_wrong_name_or_section_gets_the_nearest(tmp_path):
    with pytest.raises(JaxmosError, match="Did you mean 'fet'"):
        load_text(tmp_path, MICRONS, "nfet")
    with pytest.raises(JaxmosError, match=r"no section 'ttt'. Did you mean 'tt'"):
        load_text(tmp_path, METRES, None, "ttt")


@pytest.mark.parametrize(("copies", "depth", "message"), [(1, 100, "nested more than 64"), (2, 40, "20,000 includes")])
def test_includes_are_limited(tmp_path, copies, depth, message):
    for level in range(depth + 1):
        (tmp_path / str(level)).write_text(f".include {level + 1}\n" * copies * (level < depth))
    with pytest.raises(JaxmosError, match=message):
        jaxmos.load(tmp_path / "0")


def test_long_and_deep_expressions_within_the_limits_are_read(tmp_path):
    chain = "".join(f".param a{k}={{1+a{k + 1}}}\n" for k in range(95))
    model = load_text(
        tmp_path, f"{chain}.param a95={'abs(' * 95}1{')' * 95}\n{CARD} k3=a0 k3b={'+'.join('1' * 20_000)}"
    )
    assert model.given == {"k3": 96, "k3b": 20_000}


def _operation(parts):
    (left, a), symbol, (right, b) = parts
    value = {"+": a + b, "-": a - b, "*": a * b, "<": float(a < b), "&&": float(bool(a and b))}[symbol]
    return f"({left}{symbol} {right})", value


@seeded
@given(
    st.recursive(
        st.tuples(st.integers(0, 999), st.sampled_from([("", 1), ("K", 1e3), ("e2", 100), ("MEGohm", 1e6)])).map(
            lambda number: (f"{number[0]}{number[1][0]}", float(number[0] * number[1][1]))
        ),
        lambda inner: st.tuples(inner, st.sampled_from(["+", "-", "*", "<", "&&"]), inner).map(_operation),
        max_leaves=12,
    )
)
def test_random_expressions_have_their_value(tmp_path_factory, expression):
    model = load_text(tmp_path_factory.getbasetemp(), f".param a = {expression[0]} b='a'\n{CARD} k3=b")
    assert model.params["k3"] == expression[1]


def test_a_damaged_library_gives_a_model_or_our_error(tmp_path):
    rng, loaded = np.random.default_rng(0), 0
    pieces = [*"(){}'\"=+*$.,\n -0", ".ends", ".endl", ".lib", ".if", ".subckt", ".model", ".param", "1e400", "agauss("]
    for case in range(600):
        text, section = ((MICRONS, None), (METRES, "tt"))[case % 2]
        for start in rng.integers(0, 700, rng.integers(1, 4)):
            text = text[:start] + rng.choice(pieces) + text[start + rng.integers(0, 12) :]
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(JaxmosError):
            model = load_text(tmp_path, text, None, section, file="foundry.lib", params={"mismatch": 1, "process": 1})
            loaded += isinstance(model, jaxmos.Model)
    assert 0 < loaded < 400


def test_a_corners_own_file_is_its_section(tmp_path):
    (tmp_path / "tt.spice").write_text(".model n nmos vto=0.4")
    assert jaxmos.load([tmp_path / "tt.spice"], "n", "TT").params["vto"] == 0.4
    with pytest.raises(JaxmosError, match="has no section 'ff'"):
        jaxmos.load(tmp_path / "tt.spice", "n", "ff")
