"""Planted faults are named, and sound transistors are left alone."""

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting._screen import screen
from support.paths import DATA
from support.sweeps import current, mirrored, transfer

SIZES = [(w * 1e-6, l * 1e-6) for w in (0.4, 2, 10) for l in (0.15, 0.5, 5)]
RANDOM = np.random.default_rng(0)


def family(change=lambda sweep: sweep, victim=4):
    sweeps = [transfer(w=w, l=l, step=0.05).assign(w=w, l=l, device=f"t{at}") for at, (w, l) in enumerate(SIZES)]
    sweeps[victim] = change(sweeps[victim])
    return pd.concat(sweeps)


def test_a_sound_family_has_no_finding():
    found = screen(fitting.read(family()))
    assert found.usable.all()
    assert found.findings.empty


FAULTS = {
    "no more than noise": lambda s: s.assign(id=RANDOM.normal(0, 1e-12, len(s))),
    "does not follow the gate": lambda s: s.assign(id=s["vd"] / 500),
    "gate is shorted": lambda s: s.assign(ig=s["vg"] / 1e3),
    "does not turn off": lambda s: s.assign(id=s["id"] + s["vd"] * s["id"].max() / 3),
    "erratic": lambda s: s.assign(id=s["id"] * RANDOM.uniform(0.3, 1, len(s))),
    "carries 3": lambda s: s.assign(id=s["id"] * 3.3),
    "carries 0.2": lambda s: s.assign(m=4),
}


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
@pytest.mark.parametrize("reason", FAULTS)
def test_a_planted_fault_is_named_and_excluded(reason, polarity):
    table = family(FAULTS[reason]).fillna({"m": 1})
    table["m"] = table.get("m", 1)
    data = fitting.read(mirrored(table) if polarity == "pmos" else table)
    found = screen(data)
    ((name, why, excluded),) = found.findings.itertuples(index=False)
    assert (name, excluded) == ("t4", True)
    assert reason in why
    np.testing.assert_array_equal(found.usable, data.points["transistor"] != "t4")


def test_two_transistors_that_disagree_are_doubted_but_kept():
    table = family(FAULTS["carries 3"]).query("device in ('t4', 't7')")
    found = screen(fitting.read(table))
    assert found.usable.all()
    assert "may contradict" in found.findings["reason"].item()


def test_sweeps_of_one_transistor_that_disagree():
    found = screen(fitting.read(family(lambda s: pd.concat([s, s.assign(id=s["id"] * 0.7)]))))
    assert found.usable.all()
    assert "differ by 30 %" in found.findings["reason"].item()


def test_a_contact_lost_at_one_temperature_costs_only_those_points():
    hot = family(FAULTS["no more than noise"]).assign(temp_c=125)
    data = fitting.read(pd.concat([family().assign(temp_c=27), hot]))
    found = screen(data)
    assert not found.findings["excluded"].item()
    assert "at 125 °C" in found.findings["reason"].item()
    np.testing.assert_array_equal(~found.usable, data.points.eval("transistor == 't4' and temp_c == 125"))


@pytest.mark.parametrize("stated", [True, False])
def test_points_at_compliance(stated):
    sweep = transfer(step=0.05)
    table = sweep.assign(id=np.minimum(sweep["id"], 1.234e-4), **({"compliance": 1.234e-4} if stated else {}))
    found = screen(fitting.read(table))
    np.testing.assert_array_equal(~found.usable, sweep["id"] >= 1.234e-4)
    assert not found.findings["excluded"].item()


def test_a_clamped_output_curve_is_told_from_a_saturated_one():
    vd = np.linspace(0, 3, 61)
    clamped = np.minimum(current(3.0, vd, w=1e-5), 2e-3)
    assert (~screen(fitting.read({"vg": 3.0, "vd": vd, "id": clamped})).usable).sum() == (clamped == 2e-3).sum()
    square_law = 1e-3 * (1 - (1 - np.minimum(vd, 1)) ** 2)
    assert screen(fitting.read({"vg": 1.5, "vd": vd, "id": square_law})).usable.all()


def test_a_current_that_peaks_with_the_gate_is_not_at_compliance():
    vg = np.linspace(0.5, 3, 251)
    peaked = 1e-4 * (vg - 0.5) / (1 + 0.3 * (vg - 0.5) ** 2)
    assert screen(fitting.read({"vg": vg, "vd": 0.05, "id": peaked})).usable.all()


VG = np.linspace(-2, 2, 81)


def capacitor(name, area, shape, **label):
    return {"device": name, "vg": VG, "w": 1e-4, "l": area / 1e-4, "polarity": "nmos", **shape(5e-3 * area)} | label


def test_a_capacitance_that_contradicts_its_area():
    def channel(full):
        return {"cgc": full / (1 + np.exp((0.5 - VG) / 0.05))}

    sound = [capacitor(f"c{at}", area, channel) for at, area in enumerate((1e-10, 1e-9, 1e-8))]
    ((name, why, excluded),) = screen(fitting.read([*sound, capacitor("x", 1e-9, channel, m=2)])).findings.to_numpy()
    assert (name, excluded) == ("x", True)
    assert "2.5 fF/µm², against the others' 5" in why


def test_only_a_capacitor_without_a_channel_loses_its_inversion_side():
    depleting = 0.2 + 0.8 / (1 + np.exp((VG + 0.7) / 0.1))
    plate = capacitor("plate", 1e-8, lambda full: {"cgb": full * depleting})
    transistor = capacitor("transistor", 1e-8, lambda full: {"cgb": full * depleting / (1 + np.exp((VG - 0.5) / 0.05))})
    data = fitting.read([plate, transistor])
    dropped = data.points[~screen(data).usable]
    assert set(dropped["transistor"]) == {"plate"}
    assert dropped["vg"].min() == pytest.approx(0.3, abs=0.06)


@pytest.mark.shared
def test_sky130_modules_that_contradict_their_labels_from_the_data_alone():
    data = fitting.read(DATA / "measured/sky130/nfet_01v8")
    code, names = data.points["transistor"].factorize()
    anonymous = data.points.assign(transistor=code.astype(str), file=data.points["file"].factorize()[0].astype(str))
    findings = screen(fitting.Dataset(anonymous, "nmos")).findings
    assert set(names[findings["transistor"].astype(int)]) == {name for name in names if name[:4] in ("2602", "5290")}
    assert findings["excluded"].all()
    reference = data.select(data.points["transistor"].str[:4].isin(["8008", "8392", "8701"]))
    assert screen(reference).findings.empty


@pytest.mark.shared
@pytest.mark.parametrize(("polarity", "mislabelled"), [("nmos", []), ("pmos", ["Cgds1", "Cgds3", "Cgdsb1", "Cgdsb3"])])
def test_no_good_ihp_device_is_flagged(polarity, mislabelled):
    """Four PMOS C-V files state the length of another site, and the oxide capacitor has no source or drain."""
    data = fitting.read(DATA / f"measured/ihp-sg13g2/SG13_{polarity}Xm1Y3")
    found = screen(data)
    touched = data.points["file"][data.points["transistor"].isin(found.findings["transistor"])].unique()
    assert sorted(file.split("~")[-3].split("_")[0] for file in touched) == [*mislabelled, "Cox"]
    assert found.findings["excluded"].sum() == len(mislabelled) / 2
