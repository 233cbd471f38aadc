"""Each method for drain currents recovers the value that simulated curves were made with."""

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.direct import extract, geometry, mobility, saturation, threshold
from fitting.direct._starts import starting_values
from jaxmos import JaxmosError
from support.closed_forms import (
    COX,
    DELTA_L,
    DELTA_W,
    DIBL,
    EXPONENT,
    GAMMA,
    MU0,
    PHI,
    RSD_W,
    SILICON,
    SLOPE,
    THETA,
    TOX,
    VTH,
    VTH_TC,
    Q,
    current,
    output_family,
)
from support.paths import DATA
from support.sweeps import mirrored

VG = np.round(np.arange(0, 2.501, 0.02), 6)


def near(value, rel=0.0, abs=0.0):
    return pytest.approx(value, rel=rel, abs=abs)


def ideal(vg, vd, **options):
    return current(vg, vd, theta=0, rsd_w=0, **options)


BETA = MU0 * COX * (10e-6 - DELTA_W) / (10e-6 - DELTA_L)
SQUARES = BETA / (MU0 * COX)


def test_thresholds():
    assert threshold.linear_extrapolation(VG, ideal(VG, 0.05), vds=0.05) == near(VTH, abs=1e-3)
    assert threshold.square_root(VG, ideal(VG, 3.05)) == near(VTH - 3 * DIBL, abs=3e-3)
    assert threshold.constant_current(VG, ideal(VG, 0.05), current=ideal(0.51, 0.05)) == near(0.51, abs=1e-3)
    rounded_corner = 1e-5 * np.logaddexp(0, (VG - 0.613) / 0.04)
    assert threshold.peak_gm_change(VG, rounded_corner) == near(0.613, abs=1e-3)


def test_points_may_come_in_any_order_and_repeat():
    order = np.random.default_rng(0).permutation(2 * len(VG)) % len(VG)
    assert threshold.linear_extrapolation(VG[order], ideal(VG, 0.05)[order], vds=0.05) == near(VTH, abs=1e-3)
    with pytest.raises(JaxmosError, match="one length"):
        threshold.square_root(VG, VG[1:])


def test_a_curve_that_ends_in_weak_inversion_gives_no_threshold():
    assert np.isnan(threshold.linear_extrapolation(VG[:22], ideal(VG[:22], 0.05), vds=0.05))


def test_body_effect_flat_band_and_dibl():
    vsb = np.array([0.0, 0.5, 1.0, 2.0])
    assert threshold.body_effect(vsb, -0.9 + PHI + GAMMA * np.sqrt(PHI + vsb)) == near((GAMMA, PHI, -0.9), rel=1e-4)
    assert np.isnan(threshold.body_effect(vsb, 0.5 + 0.1 * vsb).phi)
    assert threshold.dibl([0.05, 1, 2], [0.5, 0.5 - 0.95 * DIBL, 0.5 - 1.95 * DIBL]) == near(DIBL, rel=1e-9)


def test_swing_above_noise():
    noisy = ideal(VG, 0.05) + np.random.default_rng(0).normal(0, 1e-13, len(VG))
    assert threshold.swing(VG, noisy, vth=VTH, floor=1e-11) == near(SLOPE * np.log(10), rel=0.02)


@pytest.mark.parametrize("method", [mobility.resistance_line, mobility.suciu_johnston])
def test_gain_and_degradation_at_a_known_threshold(method):
    law = method(VG, current(VG, 0.05, rsd_w=0), vds=0.05, vth=VTH)
    assert (law.beta, law.theta) == near((BETA, THETA), rel=0.02)


def test_transresistance_is_free_of_series_resistance():
    law = mobility.transresistance(VG, current(VG, 0.05, rsd_w=5e-3), vds=0.05)
    assert law.vth == near(VTH, abs=0.01)
    assert (law.beta, law.theta) == near((BETA, THETA + BETA * 500), rel=0.03)


def test_mobilities():
    amps, overdrive, known = current(VG, 0.05, rsd_w=0), VG - VTH - 0.025, {"vds": 0.05, "squares": SQUARES}
    on = overdrive > 0.6
    true = MU0 / (1 + THETA * overdrive)
    cgc = COX / (1 + np.exp((VTH - VG) / SLOPE))
    assert mobility.effective(VG, amps, vth=VTH, cox=COX, **known)[on] == near(true[on], rel=1e-3)
    assert mobility.field_effect(VG, amps, cox=COX, **known)[on] == near(true[on] ** 2 / MU0, rel=1e-3)
    assert mobility.split_cv(VG, amps, VG, cgc, **known)[on] == near(true[on], rel=1e-3)
    assert mobility.charge(VG, np.full(len(VG), 2.0), start=1.0) == near(2 * (VG - 1), abs=1e-12)
    assert threshold.split_cv(VG, cgc, COX - cgc) == near(VTH, abs=1e-3)


def test_low_field_mobility():
    inversion = np.linspace(1e-3, 1e-2, 10)
    true = MU0 / (1 + 2e-8 * (2e-3 + 0.3 * inversion) / SILICON)
    field = mobility.effective_field(2e-3, inversion, polarity="pmos")
    assert mobility.low_field(field, true) == near((MU0, 2e-8), rel=1e-6)


def test_lengths_that_follow_the_gate_and_two_transistors_alone():
    l, overdrive = np.array([0.3e-6, 1e-6, 5e-6]), np.array([0.5, 1.0, 1.5])
    resistance = 40 + (l[:, None] - DELTA_L) / (3e-9 * overdrive)
    assert geometry.terada_muta(l, resistance) == near((DELTA_L, 40), rel=1e-9)
    resistance[:, 2] = resistance[:, 1] + (l - 2 * DELTA_L) * (1 / 4.5e-9 - 1 / 3e-9)
    assert geometry.paired_gate_voltages(l, resistance)[0] == near([DELTA_L, 2 * DELTA_L], rel=1e-9)
    beta = 3e-9 / (l[::2] - DELTA_L)
    assert geometry.length_from_gain(l[::2], beta, THETA + 40 * beta) == near((DELTA_L, 40), rel=1e-9)


def test_saturation_voltage():
    vds = np.linspace(0, 4, 81)
    vdsat, amps, substrate = output_family(vds)
    assert [saturation.conductance_peak(vds, curve) for curve in amps] == near(vdsat, abs=0.05)
    noisy = substrate + np.random.default_rng(0).normal(0, 1e-13, amps.shape)
    assert saturation.substrate_current_loci([vds] * 4, amps, noisy) == near(vdsat, abs=0.02)
    assert np.isnan(saturation.substrate_current_loci([vds] * 4, amps, noisy - substrate)).all()


@pytest.fixture(scope="module")
def process():
    sizes = [(10, 10, 27), (10, 2, 27), (10, 1, 27), (10, 0.5, 27), (2, 10, 27), (0.5, 10, 27), (10, 10, 100)]
    vb, vd, vg = (axis.ravel() for axis in np.meshgrid([0, -1, -2], [0.05, 1.0, 3.0], VG, indexing="ij"))
    sweeps = []
    for w, l, temp_c in sizes:
        device = {"w": w * 1e-6, "l": l * 1e-6, "temp_c": temp_c}
        amps = current(vg, vd, vb, **device)
        sweeps.append(pd.DataFrame({"vg": vg, "vd": vd, "vs": 0.0, "vb": vb, "id": 2 * amps, "m": 2, **device}))
    return pd.concat(sweeps)


def test_the_table_of_a_transistor(process):
    row = extract(fitting.read(process), tox=TOX).transistors.iloc[0]
    assert (row.vth_linear, row.vth_gm) == near((VTH, VTH), abs=0.035)
    assert current(row.vth_current, 0.05) == near(1e-7, rel=0.01)
    assert (row.gamma, row.phi, row.swing) == near((GAMMA, PHI, SLOPE * np.log(10)), rel=0.02)
    assert row.vfb == near(VTH - PHI - GAMMA * PHI**0.5, abs=0.03)
    assert row.beta == near(2 * BETA, rel=0.02)
    assert row.dibl == near(DIBL, rel=0.2)
    assert (row.doping, row.doping_profile) == near([(GAMMA * COX) ** 2 / (2 * Q * SILICON)] * 2, rel=0.05)
    assert row.mu_eff == near(MU0 / (1 + THETA * 0.25), rel=0.03)


def test_every_method_for_the_process(process):
    found = extract(fitting.read(process)).process
    assert found.groupby("quantity").size().to_dict() == {
        "delta_l": 6,
        "rsd_w": 5,
        "delta_w": 3,
        "vth_tc": 1,
        "mobility_exponent": 1,
    }
    true = {"delta_l": DELTA_L, "delta_w": DELTA_W, "rsd_w": RSD_W, "vth_tc": VTH_TC, "mobility_exponent": EXPONENT}
    for row in found.query("not (method == 'peak gm' and quantity == 'delta_l')").itertuples():
        assert row.value == near(true[row.quantity], rel=0.05), row


def test_peak_gm_gives_the_length_where_there_is_no_series_resistance():
    l = np.array([0.5e-6, 1e-6, 10e-6])
    peaks = [np.gradient(current(VG, 0.05, l=each, rsd_w=0), VG).max() for each in l]
    assert geometry.length_from_gain(l, peaks).delta_l == near(DELTA_L, rel=1e-6)


def test_pmos_gives_the_same_tables(process):
    nmos, pmos = (extract(fitting.read(table)) for table in (process, mirrored(process)))
    pd.testing.assert_frame_equal(nmos.transistors, pmos.transistors)
    pd.testing.assert_frame_equal(nmos.process, pmos.process)


def test_starting_values(process):
    found = starting_values(fitting.read(process))
    assert [found[name] for name in ("vth", "gamma", "delta_l", "delta_w", "rsd_w", "vth_tc")] == near(
        [VTH, GAMMA, DELTA_L, DELTA_W, RSD_W, VTH_TC], rel=0.05
    )
    assert found["kp"] == near(MU0 * COX, rel=0.15)
    assert np.isnan(found["tox"])


COARSE = np.arange(0, 2.6, 0.25)
AWKWARD = {
    "saturation alone": {"vg": VG, "vd": 3.0},
    "drain tied to gate": {"vg": VG, "vd": VG},
    "output curves alone": {"vg": COARSE[:, None], "vd": np.arange(0, 2.5, 0.05)},
}


@pytest.mark.parametrize("how", AWKWARD)
def test_starting_values_from_other_sweeps(how):
    bias = AWKWARD[how]
    found = starting_values(fitting.read({**bias, "id": ideal(bias["vg"], bias["vd"]), "w": 1e-5, "l": 1e-5}))
    assert found["vth"] == near(VTH, abs=0.07)
    assert found["kp"] == near(MU0 * COX, rel=0.1)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("points", [1, 2, 3, 4, 6, 30])
@pytest.mark.parametrize("kind", ["iv", "cv", "junction_iv", "junction_cv"])
def test_curves_that_tell_nothing_raise_nothing(kind, points):
    random = np.random.default_rng(points)
    for values in (np.zeros(points), np.ones(points), random.normal(0.5, 0.5, points), np.arange(points)):
        for swept, held in (("vg", "vd"), ("vd", "vg")):
            # The reader refuses a capacitance that is zero throughout, so read one more point and drop it.
            table = {
                swept: [*np.linspace(-1, 1, points), 2.0],
                held: 0.05,
                "capacitance" if "cv" in kind else "id": [*1e-6 * values, 1e-6],
            }
            data = fitting.read(table | {"kind": kind, "ad": 1e-9}, w=1e-6, l=1e-6, polarity="nmos", signs="terminal")
            data = data.select(np.arange(points + 1) < points)
            assert not np.isinf(list(starting_values(data).values())).any()
            assert not np.isinf(extract(data, screen=False).transistors.iloc[:, 1:].to_numpy(float)).any()


@pytest.mark.shared
def test_methods_agree_on_measured_ihp_data():
    files = (DATA / "measured/ihp-sg13g2/SG13_nmosXm1Y3").glob("*~300K.mdm")
    found = extract(fitting.read([file for file in files if "dc_idvg" in file.name or "~c_" in file.name]))
    table = found.transistors
    assert len(table) == 38
    assert np.ptp(table[["vth_current", "vth_linear", "vth_gm"]].to_numpy(), axis=1).max() < 0.2
    assert table["swing"].between(0.0595, 0.1).all()
    large = table.query("w > 9e-6 and l > 9e-6").iloc[0]
    assert large.mu_split == near(large.mu_fe, rel=0.15)
    in_transistor, in_capacitor = found.capacitors.query("l > 9e-6")["doping_profile"]
    assert in_transistor == near(in_capacitor, rel=0.1)
