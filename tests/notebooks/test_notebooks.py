"""Every notebook runs, and what its text claims is so."""

import os
import re
from pathlib import Path

import nbclient
import nbformat
import pytest

from support.osdi import ORACLES
from support.paths import DATA

FOLDER = Path(__file__).parents[2] / "notebooks"
SHARED, NGSPICE, OSDI = pytest.mark.shared, pytest.mark.ngspice, pytest.mark.osdi
STRICT = "import warnings, jaxmos; warnings.simplefilter('error', jaxmos.JaxmosWarning)"
# Each claim is evaluated in the notebook's own namespace, after its last cell.
CLAIMS = {
    "01-fit-one-transistor": ([SHARED], "result.errors['on'].item() < 1 and len(sweep) > 20"),
    "02-scalable-card": ([SHARED, NGSPICE], "difference < 1e-5 and result.sound and (result.summary['on'] < 6).all()"),
    "03-sensitivity-and-uncertainty": ([SHARED], "(axes.lines[1].get_ydata() < axes.lines[0].get_ydata() / 3).all()"),
    "04-sweeps-and-sizing": ([SHARED], "np.allclose(designs[['gm', 'gm_id']], [0.3e-3, 15], rtol=2e-3, atol=0)"),
    "05-statistics-and-corners": (
        [SHARED],
        "np.allclose(dies.summary['std'] / offsets.std(), 1, rtol=0.03)"
        " and np.allclose(rows['ellipsoid'], rows['Monte Carlo'], rtol=0.01)",
    ),
    "06-surface-potential": ([], "error(curves(drive, 0.0)[1]) < 1e-11 < min(differenced)"),
    "07-double-gate-stress-traps": (
        [],
        "all(abs(found.values[name] - trapping.params[name]) < 3 * found.standard_errors[name] for name in guess)",
    ),
    "08-your-own-model": ([SHARED], "result.errors['on'].item() < 2 and abs(by_threshold / gm + 1) < 1e-9"),
    "09-low-noise-input-pair": ([SHARED, NGSPICE], "(check['difference (%)'].abs() < 1).all()"),
    "10-your-own-verilog-a": ([], "np.allclose(found['value'][list(truth)], list(truth.values()), rtol=0.03, atol=0)"),
    "11-corrected-amplifier": (
        [SHARED, OSDI],
        "abs(simulated / predicted - 1) < 0.01 and 'toxe=' in Path('amplifier/model.va').read_text()"
        " and all(medians['corrected', own]['gds'] < medians['plain', own]['gds'] for own in ('fitted', 'held out'))",
    ),
}


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@pytest.mark.parametrize("name", [pytest.param(name, marks=marks) for name, (marks, _) in CLAIMS.items()])
def test_it_runs(name, tmp_path, monkeypatch):
    monkeypatch.setenv("JAXMOS_DATA", str(DATA))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    if OSDI in CLAIMS[name][0]:
        monkeypatch.setenv("PATH", str(ORACLES / "bin"), prepend=os.pathsep)
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    saved = pictures(notebook)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(STRICT))
    notebook.cells.append(nbformat.v4.new_code_cell(f"assert {CLAIMS[name][1]}"))
    nbclient.NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert pictures(notebook) == saved > 0


def test_each_is_listed_and_saved_clean():
    paths = sorted(FOLDER.glob("*.ipynb"))
    assert [path.stem for path in paths] == list(CLAIMS)
    for path in paths:
        notebook = nbformat.read(path, as_version=4)
        assert f"({path.name})" in (FOLDER / "README.md").read_text(encoding="utf-8")
        assert not [
            output for output in outputs(notebook) if output.get("name", output.output_type) in ("stderr", "error")
        ]
        code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
        assert not re.search(r"\._[a-z]", code), "a notebook uses a private name"
        text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert all((FOLDER / link).exists() for link in re.findall(r"\]\((.*?)\)", text))
