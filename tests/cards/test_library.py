"""Bins, subcircuits and statistics, against ngspice and against the bins evaluated one by one."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError, JaxmosWarning
from jaxmos.cards import Library
from jaxmos.models import Bsim3
from support.compiles import counting_compiles
from support.libraries import METRES, MICRONS, bins, load_text, our_current, their_current
from support.tolerance import close

pytestmark = pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")

# On every edge, a picometre to either side of the inner ones, and between them; in microns.
L, W = np.array(
    list(itertools.product((0.35, 0.999999, 1, 1.000001, 2, 3, 3.000001), (0.42, 1.259999, 1.26, 5, 7, 7.00001)))
).T
SIZES = {"w": W / 1e6, "l": L / 1e6}
ON = Bias(vg=1.0, vd=1.0)


def foundry(folder, section="tt", **params):
    return load_text(folder, METRES, None, section, file="foundry.lib", params={"mismatch": 0, "process": 0} | params)


@pytest.mark.parametrize("order", [range(9), (4, 8, 0, 5, 2, 7, 1, 3, 6)])
def test_a_shared_edge_goes_to_the_first_bin_in_the_file(tmp_path, order):
    text, (l, w) = bins("n", order), np.array(list(itertools.product((0.35, 1, 1.002, 3, 20), (0.42, 1.26, 7, 100)))).T
    theirs = their_current(text, [f"m n w={width}u l={length}u" for width, length in zip(w, l, strict=True)])
    assert our_current(load_text(tmp_path, text), w=w / 1e6, l=l / 1e6) == close(theirs)


@pytest.mark.parametrize("l", [0.999999, 1.00000003, 1.0000001])
def test_next_to_an_edge_the_bin_is_that_of_a_lone_transistor(tmp_path, l):
    """Within a nanometre of an edge, ngspice's choice depends on what else the circuit holds."""
    theirs = their_current(bins("n"), [f"m n w=1u l={l}u"])
    assert our_current(load_text(tmp_path, bins("n")), w=1e-6, l=l / 1e6) == close(theirs[0])


def test_bins_inside_a_scaled_subcircuit_equal_ngspice(tmp_path):
    theirs = their_current(MICRONS, [f"x fet w={w} l={l}" for w, l in zip(W, L, strict=True)])
    assert our_current(load_text(tmp_path, MICRONS), **SIZES) == close(theirs)


def test_subcircuit_defaults_and_copies_equal_ngspice(tmp_path):
    """Forward-biased, the drain junction shows its area."""
    model = load_text(tmp_path, MICRONS)
    theirs = their_current(MICRONS, ["x fet w=2 l=2", "x fet w=2 l=2 ad=5 m=3"], volts=-0.7)
    ours = [our_current(model, -0.7, w=2e-6, l=2e-6, **more) for more in ({}, {"ad": 5e-12, "m": 3})]
    assert ours == close(theirs)


def test_a_subcircuit_that_calls_another_equals_ngspice(tmp_path):
    text = f"""
    .subckt inner d g s b wide=1u long=1u
    m1 d g s b n w={{wide}} l={{long+0.1u}} m=2
    .ends
    .subckt outer p1 p2 p3 p4 params: w=1u l=1u
    x1 p1 p2 p3 p4 inner wide={{w*2}} long={{l}}
    .ends
    {bins("n")}""".replace("    ", "")
    theirs = their_current(text, ["x outer w=1u l=0.95u"])
    with pytest.warns(JaxmosWarning, match="ngspice 39 would not"):
        assert our_current(load_text(tmp_path, text, "outer"), w=1e-6, l=0.95e-6, m=3) == close(3 * theirs[0])


def test_sections_select_the_corner(tmp_path):
    bare = load_text(tmp_path, METRES, "model:fet", "tt", file="foundry.lib", params={"process": 0})
    assert our_current(foundry(tmp_path, "FF"), **SIZES) == close(our_current(bare, **SIZES, delvto=-0.05), 1e-12)
    assert our_current(foundry(tmp_path), **SIZES, delvto=0.1) == close(our_current(bare, **SIZES, delvto=0.1), 1e-12)


@pytest.mark.parametrize(("option", "vth0"), [("", 0.43), (".option wnflag=0", 0.52)])
def test_the_width_of_one_finger_chooses_the_bin(tmp_path, option, vth0):
    assert load_text(tmp_path, f"{option}\n{bins('n')}").bin(Device(w=4e-6, l=2e-6, nf=4)).params["vth0"] == vth0


def test_one_compiled_call_crosses_bins_and_has_their_gradients(tmp_path):
    model = load_text(tmp_path, MICRONS)

    def current(l, shift):
        return jaxmos.drain_current(model.shifted(vth0=shift), Device(w=2e-6, l=l), ON).sum()

    slopes, lengths = jax.jit(jax.grad(current, (0, 1))), np.array([0.5e-6, 2e-6, 5e-6])
    slopes(lengths * 3, 0.0)
    with counting_compiles() as compiles:
        by_length, by_shift = slopes(lengths, 0.0)
    assert not compiles
    longer, shorter = (our_current(model, w=2e-6, l=lengths + step) for step in (1e-11, -1e-11))
    assert by_length == close((longer - shorter) / 2e-11, 1e-5)
    higher, lower = (our_current(model.shifted(vth0=step), w=2e-6, l=lengths).sum() for step in (1e-5, -1e-5))
    assert by_shift == close((higher - lower) / 2e-5, 1e-5)


def test_a_size_outside_all_bins_names_the_nearest(tmp_path):
    model, device = load_text(tmp_path, bins("n")), Device(w=[2e-6, 2e-6], l=[1e-6, 0.3e-6])
    message = r"w=2e-06, l=3e-07 is outside every bin. The nearest is n\.3: l from 3.5e-07"
    with pytest.raises(JaxmosError, match=message):
        jaxmos.drain_current(model, device, ON)
    with pytest.raises(JaxmosError, match=message):
        model.bin(device)


def test_a_library_first_gives_its_bin(tmp_path):
    model, size = load_text(tmp_path, MICRONS), {"w": 2e-6, "l": 2e-6}
    assert model.params["tox"] == 7e-9 and model.kind == "bsim3"
    for use in (lambda: model.params["vth0"], lambda: model.replace(VTH0=0.5), lambda: model.params["nfactor"]):
        with pytest.raises(JaxmosError, match=r"differs with size.*model\.bin\(device\)"):
            use()
    with pytest.raises(JaxmosError, match="lie in 2 bins"):
        model.bin(Device(w=2e-6, l=[0.5e-6, 2e-6]))
    chosen = model.bin(Device(**size))
    assert (chosen.params["vth0"], chosen.params["nfactor"]) == close((0.52, 1.05), 1e-12)
    nearby = {"w": 2e-6, "l": [1.5e-6, 2e-6]}
    assert our_current(chosen, **nearby) == close(our_current(model, **nearby), 1e-12)
    assert our_current(chosen.replace(vth0=0.6), **size) == close(our_current(model.shifted(vth0=0.08), **size), 1e-12)
    assert type(model.card(Device(**size))) is Bsim3


def test_what_all_bins_share_stays_plain(tmp_path):
    model = load_text(tmp_path, bins("n", extra="lk3=0 dvt0=0"))
    assert model.layout.columns == ("lu0", "vth0")
    assert set(model.given) == {"tox", "k1", "k2", "dvt0"}


def test_bins_that_differ_in_switches_or_omissions_equal_ngspice(tmp_path):
    text = "\n".join([bins("n", [0], "mobmod=2"), bins("n", [1], "rsh=300 vfb=-0.9 ngate=5e19"), bins("n", [2])])
    theirs = their_current(text, [f"m n w=1u l={l}u nrd=2 nrs=2" for l in (0.5, 2, 5)])
    assert our_current(load_text(tmp_path, text), w=1e-6, l=[0.5e-6, 2e-6, 5e-6], nrd=2, nrs=2) == close(theirs, 1e-5)


def test_random_functions_are_nominal_without_a_key(tmp_path):
    random = foundry(tmp_path, mismatch=1, process=1)
    assert random.random_variables == ("mismatch:normal:own", "process:normal:spread")
    assert our_current(random, **SIZES) == close(our_current(foundry(tmp_path), **SIZES), 1e-14)
    first, again, other = (
        our_current(load_text(tmp_path, MICRONS, params={"mismatch": 1}, key=key), w=1e-6, l=1e-6) for key in (1, 1, 2)
    )
    assert first == again != other


def test_mismatch_scales_with_area_as_the_library_writes_it(tmp_path):
    sizes = Device(w=np.array([1e-6, 8e-6]), l=np.array([1e-6, 2e-6]))
    card, transistor = foundry(tmp_path, mismatch=1, process=1, par=4).sample(0, (20_000, 1)).resolve(sizes)
    assert np.std(transistor.delvto, axis=0) == close([2.5e-3, 2.5e-3 / 4], 0.02)
    assert np.std(card.params["voff"], axis=0) == close([0.01, 0.01], 0.02)
    assert abs(np.corrcoef(transistor.delvto[:, 0], card.params["voff"][:, 0])[0, 1]) < 0.03
    card, _ = load_text(tmp_path, MICRONS, params={"mismatch": 1}).sample(0, (20_000, 1)).resolve(sizes)
    assert np.std(card.params["voff"], axis=0) == close([5e-3, 5e-3 / 4], 0.02)


def test_a_batch_of_samples_equals_the_samples_one_by_one(tmp_path):
    batch = foundry(tmp_path, mismatch=1).sample(jax.random.key(3), (4, 1), process=False)
    shifts = np.asarray(batch.resolve(Device(**SIZES))[1].delvto)
    together = jaxmos.drain_current(batch, Device(**SIZES), ON)
    assert together == close(our_current(foundry(tmp_path), **SIZES, delvto=shifts), 1e-10)


@pytest.mark.parametrize(
    ("function", "mean", "deviation"),
    [
        ("gauss(2,0.3,3)", 2, 0.2),
        ("aunif(1,0.3)", 1, 0.3 / 3**0.5),
        ("unif(2,0.3)", 2, 0.6 / 3**0.5),
        ("limit(1,0.3)", 1, 0.3),
    ],
)
def test_each_random_function_has_its_spread(tmp_path, function, mean, deviation):
    model = load_text(tmp_path, f".model n nmos level=49 k1={{{function}}}")
    assert isinstance(model, Library) and model.params["k1"] == mean
    drawn = model.sample(0, (20_000, 1)).resolve(Device(w=1e-6, l=1e-6))[0].params["k1"]
    assert (jnp.mean(drawn), jnp.std(drawn)) == close((mean, deviation), 0.02)


def test_a_subcircuit_ignores_nothing_in_silence(tmp_path):
    text = ".subckt s d g s b w=1u ad=0\nm1 d g s b n w=w l=2u pd=1u\n.ends\n.model n nmos level=49"
    model = load_text(tmp_path, text)
    fixed = our_current(model, w=1e-6, l=2e-6)
    with pytest.warns(JaxmosWarning, match="fixes l at 2e-06"):
        assert our_current(model, w=1e-6, l=1e-6) == fixed
    with pytest.raises(JaxmosError, match="sets pd itself"):
        our_current(model, w=1e-6, l=2e-6, pd=3e-6)
    with pytest.warns(JaxmosWarning, match="takes ad but does not use it"):
        our_current(model, w=1e-6, l=2e-6, ad=1e-12)
