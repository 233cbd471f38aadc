"""Seeded damage to a file of each format gives data or one clear line, and never another exception."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from jaxmos import JaxmosError
from support.sweeps import save

CASES = Path(__file__).with_name("cases")
ROUNDS = 50
DEBRIS = [
    b"",
    b"\n",
    b",",
    b" ",
    b"\t",
    b'"',
    b"-",
    b"e999",
    b"nan",
    b"#",
    b"(1)",
    b"=",
    b"0",
    b"9" * 12,
    b"\0",
    b"\xff",
]
DEBRIS += [b"25C", b"\\", b"}", b"]", b"Vd=1", b"mA", b"Title:", b"<", "²".encode()]
OPTIONS = {
    "ngspice/ascii.raw": {},
    "ngspice/binary.raw": {},
    "ngspice/wrdata.txt": dict(columns={"v-sweep": "vg"}),
    "sentaurus/idvg.plt": {},
    "step-named-after-source/out.txt": dict(columns={"v1": "vd", "V2": "vg"}),
    "corner-matrix/m.csv": {},
    "group-labels/transfer.csv": dict(vd=[1, 2]),
    "footer-settings/t.txt": {},
    "unit-row-above-header/idvg.csv": {},
    "percent-comment-header/part.dat": dict(columns={"C": "vd", "D": "id", "H": "vg"}),
}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(content, random):
    for _ in range(random.integers(1, 4)):
        at = int(len(content) * random.uniform() ** 2)  # More often in the header.
        content = content[:at] + DEBRIS[random.integers(len(DEBRIS))] + content[at + random.choice([0, 1, 3, 20]) :]
    return content[: random.integers(len(content))] if random.uniform() < 0.1 else content


def check(folder, contents, name, **options):
    refused = 0
    for content in contents:
        try:
            points = save(folder, content, name, **options).points
        except JaxmosError as error:
            assert name in str(error)
            assert "\n" not in str(error)
            refused += 1
        else:
            assert np.isfinite(points["id"].fillna(points["capacitance"])).all()
    assert refused


@pytest.mark.parametrize("case", OPTIONS)
def test_text_and_raw_files(tmp_path, case):
    random, content = np.random.default_rng(0), (CASES / case).read_bytes()
    check(tmp_path, (damaged(content, random) for _ in range(ROUNDS)), Path(case).name, **OPTIONS[case])


def test_workbooks(tmp_path):
    book, random = openpyxl.Workbook(), np.random.default_rng(0)
    for row in (["vg", "vd", "id"], *([vg, 0.1, 1e-6 * vg] for vg in range(9))):
        book.active.append(row)
    book.save(whole := io.BytesIO())

    def with_damaged_member():
        with zipfile.ZipFile(whole) as source, zipfile.ZipFile(result := io.BytesIO(), "w") as target:
            for name in source.namelist():
                target.writestr(name, damaged(source.read(name), random) if "sheet1" in name else source.read(name))
        return result.getvalue()

    def with_changed_bytes(content):
        changed = np.frombuffer(content, np.uint8).copy()
        changed[random.integers(4, len(content), 3)] = random.integers(256, size=3)
        return changed.tobytes()

    check(tmp_path, (with_damaged_member() for _ in range(ROUNDS)), "a.xlsx")
    check(tmp_path, (with_changed_bytes(whole.getvalue()) for _ in range(ROUNDS)), "a.xlsx")
    older = CASES.with_name("clarius.xls").read_bytes()
    check(tmp_path, (with_changed_bytes(older) for _ in range(ROUNDS)), "a.xls")
