"""The MOS capacitor against the printed charge equation, numerical integration and a measured curve."""

import jax
import numpy as np
import pytest
from scipy import integrate, optimize

import fitting
from jaxmos import JaxmosError
from jaxmos.physics import flat_band, silicon
from jaxmos.physics import mos_capacitor as mos
from jaxmos.physics.constants import ELEMENTARY_CHARGE, OXIDE_PERMITTIVITY, SILICON_PERMITTIVITY
from support.paths import DATA
from support.tolerance import close

VT = silicon.thermal_voltage(300.0)
TOX, DOPING = 1e-8, 1e23
COX = OXIDE_PERMITTIVITY / TOX
MINORITY = (1.45e16 / DOPING) ** 2
SCALE = np.sqrt(2 * ELEMENTARY_CHARGE * SILICON_PERMITTIVITY * DOPING * VT)
POINTS = 55  # one array shape throughout, to compile less
BENDING = np.linspace(-0.2, 1.0, POINTS) + 1e-3
capacitance = jax.jit(mos.capacitance, static_argnames="mode")


def field(x, minority=MINORITY):
    """4.48, in units of SCALE, at a potential of x thermal voltages."""
    return np.sign(x) * np.sqrt(np.expm1(-x) + x + minority * (np.expm1(x) - x))


def parametric_curve(minority=MINORITY, dit=0.0, gate_doping=np.inf, psi=BENDING):
    """Gate voltage, induced charge and their slope, from the surface potential: no equation is solved."""

    def point(psi):
        charge = SCALE * field(psi / VT, minority) + ELEMENTARY_CHARGE * dit * psi
        gate_drop = np.maximum(charge, 0) ** 2 / (2 * ELEMENTARY_CHARGE * SILICON_PERMITTIVITY * gate_doping)
        return np.array([psi + charge / COX + gate_drop, charge])

    step = point(psi + 1e-6) - point(psi - 1e-6)
    return *point(psi), step[1] / step[0]


def test_work_functions():
    fermi = silicon.fermi_potential(1e21, 300.0)
    assert flat_band.silicon_work_function(fermi, 300.0) == close(4.90, within=5e-3)
    assert flat_band.flat_band_voltage(4.1, fermi, COX, 300.0) == close(-0.51 - fermi, within=5e-3)
    n_gate, p_gate = (flat_band.polysilicon_work_function(300.0, p_type=kind) for kind in (False, True))
    assert flat_band.flat_band_voltage(n_gate, -fermi, COX, 300.0) == close(-0.56 + fermi, within=5e-3)
    assert p_gate == close(5.17, within=5e-3)
    charged = flat_band.flat_band_voltage(n_gate, -fermi, COX, 300.0, oxide_charge=COX, centroid=0.25)
    assert charged == close(-0.81 + fermi, within=5e-3)
    assert flat_band.implant_flat_band_shift(3e22, 1e21, 300.0) == close(silicon.fermi_potential(3e22, 300.0) - fermi)


@pytest.mark.parametrize("same_type", [False, True])
def test_flat_band_drift_is_that_of_the_two_fermi_potentials(same_type):
    def difference(t):
        gate, body = (
            silicon.thermal_voltage(t) * np.log(n / silicon.barber_intrinsic_density(t)) for n in (3e25, 1e22)
        )
        return -gate + (body if same_type else -body)

    slope = (difference(300.01) - difference(299.99)) / 0.02
    assert flat_band.flat_band_temperature_coefficient(difference(300.0), 300.0, same_type=same_type) == close(slope)


def test_low_frequency_curve_and_its_landmarks():
    stack = mos.MosCapacitor(TOX, DOPING)
    vg, _, expected = parametric_curve()
    assert capacitance(vg, stack) == close(expected, rel=1e-7)
    assert capacitance(0 * vg, stack) == close(mos.flat_band_capacitance(stack), rel=1e-9)
    dip = parametric_curve(psi=np.linspace(0.5, 0.9, 2000))[2].min()
    true, estimate = (1 / (1 / c - 1 / COX) for c in (dip, mos.low_frequency_minimum(stack)))
    assert true / estimate == close(1.07, within=0.005)


def test_an_n_type_body_with_traps_oxide_charge_and_a_depleting_gate():
    stack = mos.MosCapacitor(TOX, DOPING, vfb=0.3, oxide_charge=1e-3, dit=2e15, gate_doping=2e25, body="n")
    drive, induced, expected = parametric_curve(dit=2e15, gate_doping=2e25)
    curves = jax.jit(lambda vg: [f(vg, stack) for f in (mos.band_bending, mos.gate_charge, mos.capacitance)])
    psi, charge, slope = curves(0.3 - 1e-3 / COX - drive)
    assert psi == close(-BENDING, within=1e-10)
    assert charge == close(-induced - 1e-3, rel=1e-8)
    assert slope == close(expected, rel=1e-7)


def test_deep_depletion():
    stack = mos.MosCapacitor(TOX, DOPING)
    vg, _, expected = parametric_curve(minority=0.0, psi=np.linspace(-0.2, 5.0, POINTS))
    assert capacitance(vg, stack, mode="deep_depletion") == close(expected, rel=1e-7)
    assert mos.depletion_capacitance(vg[-1], stack) == close(expected[-1], rel=3e-3)


def test_gamma0_adds_charge_in_proportion_to_the_band_bending():
    stack = mos.MosCapacitor(TOX, DOPING, gamma0=0.05)
    vg, _, expected = parametric_curve(minority=0.0, dit=0.05 * COX / ELEMENTARY_CHARGE)
    assert capacitance(vg, stack, mode="deep_depletion") == close(expected, rel=1e-7)


def exact_high_frequency(x):
    """The electrons' number is fixed, while their quasi-Fermi level follows the signal."""

    def electrons(x, minority):
        return integrate.quad(lambda u: minority * np.expm1(u) / field(u, minority), 0, x, epsabs=0, epsrel=1e-11)[0]

    def charge(moved):
        held = optimize.brentq(lambda k: electrons(moved, k * MINORITY) / electrons(x, MINORITY) - 1, 0.5, 2)
        return SCALE * field(moved, held * MINORITY)

    return 1 / (1 / COX + 2e-3 * VT / (charge(x + 1e-3) - charge(x - 1e-3)))


def test_high_frequency_curve_against_the_exact_redistribution():
    stack = mos.MosCapacitor(TOX, DOPING)
    vg, _, low_frequency = parametric_curve()
    found = np.asarray(capacitance(vg, stack, mode="high_frequency"))
    inverting = BENDING > 0.6
    assert found[~inverting] == close(low_frequency[~inverting], rel=1e-3)
    assert found[inverting] == close([exact_high_frequency(psi / VT) for psi in BENDING[inverting]], rel=0.005)
    assert found[-1] == close(mos.high_frequency_minimum(stack), rel=1e-3)
    classical = np.sqrt(SILICON_PERMITTIVITY * ELEMENTARY_CHARGE * DOPING / (-2 * VT * np.log(MINORITY)))
    assert mos.high_frequency_minimum(stack, redistribution=False) == close(1 / (1 / COX + 1 / classical))


def test_traps_stretch_the_high_frequency_curve_but_add_nothing_to_it():
    clean, trapped = (
        capacitance(parametric_curve(dit=dit)[0], mos.MosCapacitor(TOX, DOPING, dit=dit), mode="high_frequency")
        for dit in (0.0, 1e16)
    )
    assert trapped == close(np.asarray(clean), rel=1e-8)


def test_mistakes_are_named():
    with pytest.raises(JaxmosError, match="m⁻³"):
        mos.MosCapacitor(TOX, 1e17)
    with pytest.raises(JaxmosError, match=r"gate_doping.*m⁻³"):
        mos.MosCapacitor(TOX, DOPING, gate_doping=1e20)
    with pytest.raises(JaxmosError, match="'p' or 'n'"):
        mos.MosCapacitor(TOX, DOPING, body="nmos")
    with pytest.raises(JaxmosError, match="high_frequency"):
        mos.capacitance(0.0, mos.MosCapacitor(TOX, DOPING), mode="hf")


@jax.jit
def log_capacitance_and_slopes(values, vg):
    def curve(values):
        stack = mos.MosCapacitor(1e-9 * values[0], 10 ** values[1], vfb=values[2], gamma0=values[3])
        value = mos.capacitance(vg, stack, mode="deep_depletion")
        return jax.numpy.log(value), value

    return jax.jacfwd(curve, has_aux=True)(values)


@pytest.mark.shared
@pytest.mark.parametrize(
    ("polarity", "sign", "documented"),
    [("nmos", 1, (2.63, 9.2e22, -0.948, 0.028, 0.87, 6.0)), ("pmos", -1, (2.48, 2.2e23, 0.857, 0.036, 0.89, 4.7))],
)
def test_fits_the_measured_ihp_oxide(polarity, sign, documented):
    """The capacitors have no source, and at 300 K no inversion layer forms during the sweep."""
    points = fitting.read(next((DATA / "measured" / "ihp-sg13g2").glob(f"*/SG13_{polarity}*c_oxide*"))).points
    vg = sign * (points.vg - points.vb).to_numpy()
    measured = (points.capacitance / (points.w * points.l * points.m)).to_numpy()

    def fitted(largest_gamma0):
        fit = optimize.least_squares(
            lambda values: np.log(log_capacitance_and_slopes(values, vg)[1] / measured),
            [4.0, 23.0, -0.5, 0.0],
            lambda values: np.asarray(log_capacitance_and_slopes(values, vg)[0]),
            bounds=([1, 21, -2, -largest_gamma0], [20, 25, 2, largest_gamma0]),
        )
        return fit.x, 100 * np.sqrt(np.mean(np.expm1(fit.fun) ** 2))

    (values, error), (_, uniform) = fitted(0.2), fitted(1e-9)
    tox, doping, vfb, gamma0 = values[0], 10 ** values[1], sign * values[2], values[3]
    print(
        f"{polarity}: {tox=:.2f} nm, {doping=:.2e} m⁻³, {vfb=:.3f} V, {gamma0=:.3f}: {error=:.2f} %, {uniform=:.1f} %"
    )
    assert len(points) == POINTS
    assert (tox, doping, vfb, gamma0, error, uniform) == pytest.approx(documented, rel=0.1)
