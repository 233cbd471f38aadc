"""Models written as Verilog-A: in ngspice with OpenVAF, and read back."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, JaxmosError, Model, Nodes, Parameter, effects, models, numerics
from jaxmos._runtime import interpreted
from jaxmos._veriloga.write import module_name
from jaxmos._veriloga.write_text import plain
from support import osdi
from support.corrections import randomly_corrected
from support.every_model import BSIM, MODELS
from support.modules import random_volts
from support.toy import Toy


class Solved(Model):
    """A user's model with implicit equations. One guess is exact at Vds = 0, where a slope is easily lost."""

    parameters = (Parameter("vt0", 0.4, "V", (0.0, 1.0), "Threshold"), Parameter("r", 2e3, "Ω", (0.0, 1e4)))

    def channel_current(self, p, v):
        drive = (v.vgs - p.vt0) / 0.05
        charge = jnp.exp(numerics.newton(lambda u: u + jnp.exp(u) - drive, 0.0, bracket=(-200.0, 6.0)).value)
        gain = 1e-5 * p.w / p.l * charge
        return 1e-3 * numerics.newton(lambda i: i - 1e3 * gain * jnp.tanh(v.vds - 1e-3 * p.r * i), 0.0).value

    def intrinsic_charges(self, p, v):
        gate = 1e-2 * p.w * p.l * numerics.newton(lambda q: q + q**3 - v.vgs + 0.5 * v.vds, 0.0).value
        return Nodes(d=-0.5 * gate, g=gate, s=-0.5 * gate)


CASES = MODELS | {
    "newton": Solved,
    "stressed pmos": lambda: effects.Stress(models.Surface("pmos", tox=3e-9), stress_a2=5e-8, stress_b1=0.1),
    "corrected pmos": lambda: randomly_corrected(models.Bsim4("pmos", toxe=4e-9, **BSIM | {"vth0": -0.45})),
    "corrected, with nodes": lambda: randomly_corrected(Toy(rs=300.0)),
    "bsim4 with nodes": lambda: models.Bsim4(toxe=4e-9, rdsmod=1, rsw=400.0, rdw=900.0, **BSIM),
    "bsim4 with a body network": lambda: models.Bsim4(toxe=4e-9, rbodymod=1, rgatemod=1, **BSIM),
}
POINT = interpreted(jaxmos.operating_point)


@pytest.fixture(scope="module", params=CASES)
def written(request, tmp_path_factory):
    """A model's file, and its operating points."""
    model, path = CASES[request.param](), tmp_path_factory.mktemp("written") / "model.va"
    jaxmos.save(model, path)
    return model, path, POINT(model, *sample(model)[1:])


def sample(model):
    rng = np.random.default_rng(3)
    volts = np.vstack([random_volts(rng, 7, 1.5, model.sign), model.sign * np.array([0.0, 1.0, 0.0, -0.1])])
    if model.kind == "diode":
        volts *= 0.5
    device = Device(w=rng.uniform(1e-6, 5e-6, 8), l=rng.uniform(0.5e-6, 2e-6, 8), m=np.resize([1.0, 3.0], 8))
    return volts, device, Bias(*volts.T[[1, 0, 2, 3]], temp_c=70.0)


def tables(point):
    currents, slopes = [point.id, point.ig, point.is_, point.ib], [point.gds, point.gm, point.gmb]
    return np.stack(currents, -1), np.stack(slopes, -1), point.c


def assert_close(found, point):
    (i, g, c), ours = found, tables(point)
    np.testing.assert_allclose(i, ours[0], rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(g, ours[1], rtol=1e-4, atol=1e-12 + 1e-10 * np.abs(g).max())
    np.testing.assert_allclose(c, ours[2], rtol=1e-3, atol=1e-6 * np.abs(point.c).max() + 1e-30)


def in_ngspice(path, model, card=""):
    volts, device, _ = sample(model)
    lines = [f"n{{0}} {{1}} card w={w} l={l} m={m}" for w, l, m in zip(device.w, device.l, device.m, strict=True)]
    found = osdi.operating_points(path, f".model card {module_name(model)} {card}", lines, volts, 70.0)
    return found.i, found.g[:, 0, [0, 1, 3]], found.c


@pytest.mark.osdi
def test_every_model_gives_our_results_in_ngspice(written):
    model, path, point = written
    assert_close(in_ngspice(path, model), point)


def test_a_written_module_loads_again(written):
    model, path, point = written
    loaded = jaxmos.load(path)
    assert loaded.polarity == model.polarity
    assert_close(tables(POINT(loaded, *sample(model)[1:])), point)


@pytest.mark.osdi
def test_parameters_stay_parameters_even_those_left_at_their_defaults(tmp_path):
    jaxmos.save(Toy(vt0=0.45), path := tmp_path / "model.va")
    declared = '(* units="A/V^2", desc="Transconductance factor" *) parameter real kp = 0.0002 from [1e-06:0.01];'
    assert declared in path.read_text()
    assert_close(in_ngspice(path, Toy(), "vt0=0.3 theta=1"), POINT(Toy(vt0=0.3, theta=1.0), *sample(Toy())[1:]))


@pytest.mark.osdi
@pytest.mark.parametrize("name", ["surface", "level1", "bsim4 with nodes"])
def test_a_written_module_carries_its_noise(name, tmp_path):
    model = CASES[name]().replace(**{"kf": 1e-26} if name == "level1" else {})
    jaxmos.save(model, path := tmp_path / "model.va")
    circuit = f".model card {module_name(model)}\nvg g 0 1.2 ac 1\nvd d 0 0.7\nhout out 0 vd 1\n{osdi.OPTIONS}\n"
    commands = "noise v(out) vg dec 1 1 1e7\nsetplot noise1\nwrdata out.txt onoise_spectrum"
    found, printed = osdi.run(circuit + "n1 d g 0 0 card w=3u l=0.8u m=2", commands, [path])
    assert found is not None, printed
    frequency, density = found.reshape(-1, 2).T
    ours = interpreted(jaxmos.noise)(model, Device(w=3e-6, l=0.8e-6, m=2), Bias(vg=1.2, vd=0.7), frequency)
    np.testing.assert_allclose(density**2, ours.id, rtol=1e-3)


def test_users_names_and_words_stay_text(tmp_path):
    awkward = 'x" *) `define A \\\nendmodule /* Ω'

    class Odd(Model):
        kind = "my model"
        parameters = (Parameter("real", 2.0, awkward, None, awkward), Parameter("g", 3.0), Parameter("a b", 5.0))

        def channel_current(self, p, v):
            return 1e-6 * p.real * p.g * vars(p)["a b"] * v.vds

    jaxmos.save(Odd(name=awkward), path := tmp_path / "model.va", comment=awkward)
    assert path.read_text().isascii() and path.read_text().count("`") == 1
    loaded = jaxmos.load(path).replace(real_=4.0)
    assert POINT(loaded, Device(w=1e-6, l=1e-6), Bias(vg=0.0, vd=1.0)).id == pytest.approx(6e-5)


def test_units_are_spelled_in_ascii():
    assert plain("cm⁻³, A/V², Ω/□, m⁶") == "cm^-3, A/V^2, Ohm/square, m^6"


def test_every_exponential_is_guarded(written):
    code = re.sub('".*"', "", written[1].read_text())
    (line,) = [line for line in code.splitlines() if re.search(r"\b(exp|sinh|cosh)\(", line)]
    assert "x < 650.0 ? exp(x)" in line


def test_what_cannot_be_written_is_named_with_the_users_line(tmp_path):
    class Special(Model):
        def channel_current(self, p, v):
            return v.vds * jax.scipy.special.gammaln(v.vgs)

    line = Special.channel_current.__code__.co_firstlineno + 1
    with pytest.raises(JaxmosError, match=rf"'lgamma' at .*test_writing.py:{line}\b"):
        jaxmos.save(Special(), tmp_path / "model.va")
    with pytest.raises(JaxmosError, match="vt0 is an array"):
        jaxmos.save(Toy(vt0=[0.4, 0.5]), tmp_path / "model.va")
    assert not list(tmp_path.iterdir())


def test_small_arrays_scans_and_linear_algebra_are_written_out(tmp_path):
    class Arrays(Model):
        def channel_current(self, p, v):
            def one(vgs, vds):
                matrix = jnp.array([[2 + vgs**2, vds], [vds, 3 + vds**2]])
                x = jax.scipy.linalg.cho_solve((jnp.linalg.cholesky(matrix), True), jnp.array([vds, 1.0])[::-1])
                return vds * jax.lax.scan(lambda total, row: (0.5 * total + row, total), 0.0, jnp.pad(x, 1))[1].sum()

            return 1e-3 * jnp.vectorize(one)(v.vgs, v.vds)

    jaxmos.save(Arrays(), tmp_path / "model.va")
    _, device, bias = sample(Arrays())
    ours, again = (jaxmos.drain_current(m, device, bias) for m in (Arrays(), jaxmos.load(tmp_path / "model.va")))
    np.testing.assert_allclose(again, ours, rtol=1e-12)
