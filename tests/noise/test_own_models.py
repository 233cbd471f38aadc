"""Noise against closed forms: our own models, a user's, internal nodes, gradients and bad input."""

import jax
import numpy as np
import pytest

import fitting
import jaxmos
from jaxmos import Bias, Device, JaxmosError, JaxmosWarning, Nodes, NoiseSource, Parameter, analysis, effects, models
from jaxmos._runtime import interpreted
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE
from support.quick_compile import quick_compile  # noqa: F401
from support.tolerance import close
from support.toy import Toy

FOUR_KT = 4 * BOLTZMANN * 300.15
DEVICE = Device(w=2e-6, l=0.2e-6)
SHORT = dict(ua=0.3, rdsw=300.0, kf=1e-27, kfmu=2.0, ef=0.9)
OWN = {
    "charge sheet": lambda: models.Surface(),
    "surface": lambda: models.Surface(ct=0.3, ctd=0.1, eta=0.05, ksat=1.0, alp=0.1, ucs=1.0, **SHORT),
    "double-gate": lambda: models.DoubleGate(phig=4.6, cit=0.3, pclm=0.5, current="charge-sheet", **SHORT),
    "tri-gate": lambda: models.TriGate(phig=4.6, nbody=2e18, utop=0.5, **SHORT),
}


@pytest.mark.parametrize("name", OWN)
def test_nyquist_schottky_and_flicker(name):
    model, bias = OWN[name](), Bias(vg=np.linspace(-0.2, 1.6, 19), vd=np.array([[0.0], [0.8]]))
    found = interpreted(jaxmos.noise)(model, DEVICE, bias, 100.0)
    point = interpreted(jaxmos.operating_point)(model, DEVICE, bias)
    thermal = found.sources["thermal"]
    assert thermal[0] == close(FOUR_KT * point.gds[0], 1e-3)
    weak = np.asarray(bias.vg < point.vth[1] - 0.3)
    assert weak.any() and thermal[1, weak] == close(2 * ELEMENTARY_CHARGE * point.id[1, weak], 1e-2)
    assert 0 < point.vdsat[1, 0] < point.vdsat[1, -1] < 1.6
    if name == "surface":
        expected = 1e-27 * (point.gm + 2 * point.id) ** 2 / ((3.9 * 8.8541878128e-12 / 4e-9) ** 2 * 4e-13 * 100**0.9)
        assert found.sources["flicker"][1] == close(expected[1])
    if name == "charge sheet":
        assert thermal[1, -1] / (FOUR_KT * point.gds[0, -1]) == close(2 / 3, 0.05)


class Noisy(Toy):
    """A source of each kind, behind a source resistance."""

    parameters = (*Toy.parameters, Parameter("rs", 1e3))

    def intrinsic_noise(self, p, v):
        return (NoiseSource("channel", 1e-22, exponent=2.0, charges=Nodes(g=1e-9, s=-1e-9)),)

    def extrinsic_noise(self, p, v):
        return (NoiseSource("rs", FOUR_KT * p.rs, currents=Nodes(), drops=Nodes(s=1.0)),)

    def channel_current(self, p, v):
        return 1e-3 * v.vgs

    def intrinsic_charges(self, p, v):
        return Nodes(g=1e-12 * v.vgs, s=-1e-12 * v.vgs)

    def extrinsic_charges(self, p, v):
        return Nodes()

    def internal_nodes(self, p):
        return ("s",)

    def node_drops(self, p, inner, terminal, currents):
        return Nodes(s=p.rs * currents.s)


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_a_users_sources_pass_through_a_source_resistance(polarity):
    model, frequency = Noisy(polarity), np.geomspace(1.0, 1e10, 11)
    found = jaxmos.noise(model, Device(w=1e-6, l=1e-6, m=3), Bias(vg=0.5 * model.sign, vd=2 * model.sign), frequency)
    s = 2j * np.pi * frequency
    loop = 1 + 1e3 * (1e-3 + 1e-12 * s)
    rise = 1e3 * (1 + 1e-9 * s) / loop  # of the inner source, for each ampere of the channel's source
    drain, gate = (1 - 1e-3 * rise, -1e-3 / loop), (1e-9 * s - 1e-12 * s * rise, -1e-12 * s / loop)
    densities = (1e-22 / frequency**2, FOUR_KT * 1e3)

    def total(first, second):
        return 3 * sum(d * a * np.conj(b) for d, a, b in zip(densities, first, second, strict=True))

    np.testing.assert_allclose([found.id, found.ig], [total(drain, drain).real, total(gate, gate).real], rtol=1e-9)
    np.testing.assert_allclose(found.igd, total(gate, drain), rtol=1e-9)
    assert found.sources["rs"] == close(3 * FOUR_KT * 1e3 * np.abs(drain[1]) ** 2, 1e-9)
    assert np.abs(found.correlation).max() <= 1 + 1e-12


def test_induced_gate_noise_has_van_der_ziels_correlation():
    model = models.Bsim4(toxe=4e-9, vth0=0.4, k1=0.5, k2=0.0, tnoimod=2, noia=0.0)
    with jax.disable_jit():
        found = jaxmos.noise(model, Device(w=1e-5, l=1e-5), Bias(vg=2.5, vd=2.5), 1e6)
    assert found.correlation.imag == close(0.395, 0.05) and abs(found.correlation.real) < 0.01


LEVEL1 = dict(vto=0.5, kp=1e-4, tox=1e-8, lambda_=0.05, rs=50.0, kf=1e-31, af=1.2)
BIAS = Bias(vg=1.0, vd=1.0)


def test_an_aged_transistors_noise_follows_its_threshold():
    base = models.Level1(**LEVEL1)
    with jax.disable_jit():
        aged, shifted = effects.Aged(base, aged_dvth=0.1), base.replace(vto=0.6)
        assert jaxmos.noise(aged, DEVICE, BIAS, 10.0).id == close(jaxmos.noise(shifted, DEVICE, BIAS, 10.0).id)
        assert jaxmos.operating_point(aged, DEVICE, BIAS).vth == close(0.6)


def test_gradients_by_size_bias_parameter_and_frequency():
    def density(x):
        model = models.Level1(**LEVEL1 | {"rs": 50 * x[0], "kf": 1e-31 * x[1]})
        return jaxmos.noise(model, Device(w=1e-5 * x[2], l=1e-6), Bias(vg=x[3], vd=1.0), 1e3 * x[4]).id

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(density)))(1 + 1e-4 * np.vstack([np.eye(5), -np.eye(5)]))
    assert slopes.mean(axis=0) == close((values[:5] - values[5:]) / 2e-4, 1e-5)


def test_sizing_for_a_noise_limit_finds_the_closed_form():
    """With flicker and thermal noise alone, vn² = 8kT/(3·gm)·Δf + kf·Id·ln(f2/f1)/(W·L·Cox²·gm²)."""
    model = models.Level1(vto=0.5, kp=1e-4, tox=1e-8, kf=1e-31)

    def results(w):
        return {"w": w, "noise": analysis.rms_input_noise(model, Device(w=w, l=1e-6), Bias(vg=0.7, vd=1.0), 1.0, 1e6)}

    design = analysis.optimise(
        results, {"w": (1e-6, 1e-3)}, minimise="w", constraints={"noise": (None, 5e-6)}, starts=2
    )
    gm, current, cox = 20.0, 2.0, 3.9 * 8.854214871e-12 / 1e-8  # for each metre of width
    per_width = FOUR_KT * 2 / 3 / gm * (1e6 - 1)
    flicker = 1e-31 * current * np.log(1e6) / (1e-6 * cox**2 * gm**2)
    w = design.variables["w"]
    assert per_width / w + flicker / w**2 == close(25e-12, 1e-3)


def test_flicker_parameters_come_back_from_simulated_spectra():
    """With 10 % scatter, spurs of the mains and a missing point, from a card that has no flicker noise."""
    truth, frequency = models.Surface(kf=3e-27, kfmu=1.5, ef=0.93), np.geomspace(1, 1e5, 41)
    bias = Bias(vg=np.array([[0.5], [0.8], [1.2], [1.6]]), vd=0.1)
    with jax.disable_jit():
        spectra = np.array(jaxmos.noise(truth, DEVICE, bias, frequency).id)
    spectra *= np.exp(0.1 * np.random.default_rng(0).normal(size=spectra.shape))
    spectra[0, 14], spectra[2, 3] = 30 * spectra[0, 14], np.nan
    result = fitting.fit_noise(models.Surface(), DEVICE, bias, frequency, spectra)
    for name, value in truth.given.items():
        assert abs(result.values[name] - value) < 3 * result.errors[name] < 0.3 * value
    assert result.model.given.keys() == truth.given.keys() and 0.4 < result.rms_db < 1.5


def test_a_fit_says_what_the_spectra_cannot_tell():
    model = models.Level1(vto=0.5, tox=1e-8)
    with pytest.warns(JaxmosWarning, match="do not tell kf, af apart"):
        fitting.fit_noise(model, DEVICE, BIAS, [10.0, 100.0, 1e3], [1e-19, 1e-20, 1e-21])
    with pytest.raises(JaxmosError, match="not decibels"):
        fitting.fit_noise(model, DEVICE, BIAS, [10.0], [-190.0])


@pytest.mark.parametrize(
    ("model", "frequency", "message"),
    [
        (Toy, 1.0, "no sources of noise"),
        (models.Level1, [1.0, 0.0], "frequency=0 is not possible"),
        (models.Level1, np.nan, "must be finite"),
        (lambda: models.Bsim3(version="3.2", noimod=5), 1.0, "noimod=5 is no noise model"),
    ],
)
def test_bad_input_is_named(model, frequency, message):
    with pytest.raises(JaxmosError, match=message):
        jaxmos.noise(model(), DEVICE, BIAS, frequency)
