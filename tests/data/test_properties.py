"""Seeded properties of the readers and of the CSV writer."""

import contextlib
import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fitting
from fitting._read.csv_text import csv_text
from jaxmos import JaxmosError
from support.sweeps import assert_points, lines, save, transfer

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
NAMES = {
    "vg": ["Vg", "VGS", "GateV", "Vgate"],
    "vd": ["Vd", "Vds", "DrainV", "drain voltage"],
    "vb": ["Vb", "Vsub", "BulkV"],
    "id": ["Id", "IDS", "DrainI", "Idrain"],
}
PREFIXES = {"": 1.0, "m": 1e3, "µ": 1e6, "n": 1e9}


@seeded
@given(
    names=st.fixed_dictionaries({key: st.sampled_from(words) for key, words in NAMES.items()}),
    order=st.permutations(list(NAMES)),
    prefix=st.sampled_from(list(PREFIXES)),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Wafer 12, site 3", "2024-03-01;12:00", "Id-Vg of the 1.8 V device"]),
    vth=st.floats(0.2, 0.9),
)
def test_any_mix_of_dialects_reads_back(tmp_path, names, order, prefix, dialect, ending, encoding, title, vth):
    sweep = transfer(vb=(-0.3,), step=0.3, vth=vth)
    header = dialect[0].join((names | {"id": f"{names['id']} ({prefix}A)"})[key] for key in order)
    body = lines(sweep.assign(id=sweep["id"] * PREFIXES[prefix])[order], "|")
    rows = [title, header, *(line.replace(".", dialect[1]).replace("|", dialect[0]) for line in body)]
    assert_points(save(tmp_path, ending.join(rows).encode(encoding)), sweep)


PAIRS = lines(transfer(vd=(0.05,), step=0.45)[["vg", "id"]], " ")
SAMPLES = {
    "a.csv": ["W=1u L=1u", "Vg (V),Id (A),Vd", *(pair.replace(" ", ",") + ",0.05" for pair in PAIRS)],
    "b.csv": [
        *("SetupTitle, x", "TestParameter, Channel.VName, Vg, Vd", "TestParameter, Channel.Func, VAR1, CONST"),
        *("TestParameter, Measurement.Bias.Source, 0, 0.05", "Dimension1, 5", "DataName, Vg, Id"),
        *(f"DataValue, {pair.replace(' ', ', ')}" for pair in PAIRS),
    ],
    "c.mdm": [
        *("BEGIN_HEADER", "ICCAP_INPUTS", "vg V G GROUND SMU2 0.1 LIN 1 0 1.8 5 0.45", "vd V D GROUND SMU1 0.1 CON 1"),
        *("ICCAP_OUTPUTS", "id I D GROUND SMU1 B", "END_HEADER", "BEGIN_DB", "#vg id", *PAIRS, "END_DB"),
    ],
}
DEBRIS = ["", "\n", ",", " ", '"', "-", "e999", "nan", "#", "(1)", "=", "0", "\0", "C", "Vg", "kind"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, name):
    random = np.random.default_rng(0)
    for _ in range(150):
        text = "\n".join(SAMPLES[name])
        for at in random.integers(len(text), size=random.integers(1, 4)):
            text = text[:at] + DEBRIS[random.integers(len(DEBRIS))] + text[at + random.choice([0, 1, 3, 20]) :]
        with contextlib.suppress(JaxmosError):
            points = save(tmp_path, text, name).points
            assert np.isfinite(points["id"].fillna(points["capacitance"])).all()


@seeded
@given(text=st.text(st.sampled_from('=+-@\t\r\n ",;a1(|\u2028'), max_size=8), number=st.floats(allow_nan=False))
def test_written_text_stays_one_cell_of_text_and_numbers_keep_every_digit(text, number):
    written = csv_text(pd.DataFrame({"name": [text], "value": [number]}))
    assert len(written.splitlines()) == 2
    _, (cell, value) = csv.reader(io.StringIO(written))
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert float(value) == number


def test_a_datasets_own_table_reads_back(tmp_path):
    vg = np.linspace(-1, 1, 9)
    data = fitting.read(
        [
            transfer().assign(w=1e-6, l=2e-7, m=2, ig=1e-12),
            {"vg": vg, "cgc": 1e-12 * (2 + np.tanh(4 * vg)), "w": 1e-4, "l": 1e-5},
            {"vd": vg + 0.3, "id": -1e-15 * np.expm1(-(vg + 0.3) / 0.026), "kind": "junction_iv", "ad": 1e-9},
        ]
    )
    again = save(tmp_path, csv_text(data.points))
    pd.testing.assert_frame_equal(again.points.drop(columns="file"), data.points.drop(columns="file"))
