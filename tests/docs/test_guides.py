"""The README and the guides run, and print what they show. `JAXMOS_RECORD=1` saves their plots beside them."""

import os
import re
import shutil
from pathlib import Path

import matplotlib
import pytest

from support.pages import follow, shows
from support.paths import ROOT

GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))
pytestmark = pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")


@pytest.fixture(scope="module")
def after_the_readme(tmp_path_factory):
    """A folder in which the README has been followed, so that it holds `jaxmos-demo`."""
    folder = tmp_path_factory.mktemp("readme")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        follow(ROOT / "README.md")
    return folder


def test_the_readme_leaves_the_report_that_it_names(after_the_readme):
    assert (after_the_readme / "jaxmos-demo" / "report.html").is_file()


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_prints_and_draws_what_it_shows(guide, request, tmp_path, monkeypatch):
    text = guide.read_text(encoding="utf-8")
    matplotlib.use("agg")
    monkeypatch.chdir(request.getfixturevalue("after_the_readme") if "jaxmos-demo" in text else tmp_path)
    follow(guide)
    plots = re.findall(r'savefig\("(.*?)"', text)
    assert plots and all(f"]({plot})" in text and Path(plot).is_file() for plot in plots)
    for plot in plots if os.environ.get("JAXMOS_RECORD") else ():
        shutil.copy(plot, guide.parent)


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("id 1.24e-03 A\nmore\n8 files", True),
        ("id  1.23e-03 A\n8 files", True),
        ("id 1.25e-03 A\n8 files", False),
        ("id -1.23e-03 A\n8 files", False),
        ("id 1.23e-03 V\n8 files", False),
        ("id 1.23e-03 A\n9 files", False),
        ("id 1.23e-03 A\n8 files\nmore", False),
        ("", False),
    ],
)
def test_what_counts_as_the_same_output(printed, agrees):
    assert shows("id 1.23e-03 A\n...\n8 files", printed) == agrees
