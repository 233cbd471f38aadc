"""Seeded random cards against ngspice. The first few of each kind are recorded."""

from dataclasses import replace

import numpy as np
import pytest

import jaxmos
from support.bench import current_error, slope_error
from support.bsim4_cards import all_currents, differenced, random_bench

RECORDED = 2
SEEDS = range(35)


def seeds(numbers):
    return pytest.mark.parametrize(
        "seed", [pytest.param(n, marks=[pytest.mark.ngspice] * (n >= RECORDED)) for n in numbers]
    )


def without(bench, *names, **changes):
    card = {name: value for name, value in bench.card.items() if name not in names and name[1:] not in names}
    return replace(bench, card=card | changes)


def test_the_seeds_cover_every_switch_in_every_version():
    cards = [random_bench(seed).card for seed in SEEDS]
    for name, counts in {
        "mobmod": (3, 4, 4, 7),
        "tempmod": (3, 4, 4, 4),
        "capmod": (3,) * 4,
        "diomod": (3,) * 4,
    }.items():
        for version, count in zip(("4.5", "4.6", "4.7", "4.8"), counts, strict=True):
            assert {card[name] for card in cards if card["version"].startswith(version)} == set(range(count))
    assert {card["geomod"] for card in cards} == set(range(11))


@seeds(SEEDS)
def test_currents(seed):
    bench = random_bench(seed)
    assert current_error(all_currents(*bench.inputs()), bench.theirs(record=seed < RECORDED).i).max() < 1


@pytest.mark.ngspice
def test_compiled_currents():
    """The other tests run op by op. Here every parameter is an array in a compiled loop."""
    bench = random_bench(3)
    assert (
        current_error(np.asarray(jaxmos.drain_current(*bench.inputs())), bench.theirs(record=False).i[..., 0]).max() < 1
    )


@seeds(range(9))
def test_slopes_equal_those_of_ngspices_differenced_output(seed):
    bench = random_bench(seed)
    ours, theirs = bench.ours(), differenced(bench, record=seed < RECORDED)
    assert slope_error(ours.g, theirs.g, 1e-12).max() < 1
    assert slope_error(ours.c, theirs.c, 1e-22).max() < 1


@seeds([0, 2, 3, 4])
def test_slopes_equal_those_of_ac_analysis_where_its_formulas_are_right(seed):
    bench = without(random_bench(seed), "vtl", "lambda", gidlmod=0, igcmod=0)
    ours, theirs = bench.ours(), bench.theirs(record=seed < RECORDED)
    assert slope_error(ours.g, theirs.g, 1e-13).max() < 1
    assert slope_error(ours.c, theirs.c, 1e-22).max() < 1


@seeds(range(12))
def test_currents_with_internal_nodes(seed):
    bench = random_bench(seed, resistive=True)
    theirs = bench.theirs(record=seed < RECORDED).i
    if bench.card["rbodymod"] == 2:
        # Rounding across this network's 1 mΩ leaves picoamperes in ngspice's body current, which then breaks KCL.
        theirs[..., 3] = -theirs[..., :3].sum(-1)
    assert current_error(all_currents(*bench.inputs()), theirs, 1e-4).max() < 1


@pytest.mark.ngspice
def test_slopes_with_internal_nodes():
    """The capacitances are the terminals', so only AC analysis gives them. Its own conductances are 7e-4 off here."""
    bench = without(random_bench(1, resistive=True), "vtl", "lambda", gidlmod=0, igcmod=0)
    ours = bench.ours()
    assert slope_error(ours.g, bench.differenced(charges=False, step=1e-4, record=False).g, 1e-9).max() < 1
    assert slope_error(ours.c, bench.theirs(record=False).c, 1e-22).max() < 10  # that is, within 1e-3


SOUND = {"version": "4.8.2", "vth0": 0.4, "k1": 0.4, "k2": 0.0, "toxe": 2e-9, "ndep": 1e18, "k3": 0, "lpe0": 0, "ud": 0}
NGSPICE_FAULTS = {
    "ballistic limit": ("g", {"vtl": 6e4, "xn": 3, "dwg": 2e-8}),
    "velocity overshoot": ("g", {"lambda": 1e-9, "version": "4.5"}),
    "Coulomb scattering": ("g", {"ud": 1e17, "version": "4.5"}),
    "gate-induced leakage": ("g", {"gidlmod": 1, "agidl": 1e-6, "bgidl": 3e8, "egidl": 0.1, "rgidl": 0.7, "kgidl": 1}),
    "gate current": ("g", None),
    "smooth charges": ("c", {"capmod": 2, "version": "4.5"}),
    "piecewise charges": ("c", {"capmod": 0, "ngate": 2e19, "version": "4.5"}),
}


@pytest.mark.ngspice
@pytest.mark.parametrize("fault", NGSPICE_FAULTS)
def test_where_ngspice_disagrees_with_its_own_differences_we_follow_the_differences(fault):
    kind, changes = NGSPICE_FAULTS[fault]
    device = {"w": np.array([[1e-6], [2e-6]]), "l": np.array([[1e-7], [2e-7]])}
    if changes:
        bench = replace(random_bench(0), card=SOUND | changes, device=device, temp_c=27)
    else:
        bench = without(random_bench(2), "vtl", "lambda", pigcd=1.0)  # igcmod=2
    true, formula, ours = (
        getattr(x, kind) for x in (differenced(bench, False), bench.theirs(record=False), bench.ours())
    )
    floor = 1e-12 if kind == "g" else 1e-22
    print(fault, f"{1e-4 * slope_error(formula, true, floor).max():.1e}")  # the figure in the docs
    assert slope_error(ours, true, floor).max() < 1 < slope_error(formula, true, floor).max()
