import re
import runpy

import matplotlib
import pytest

from support.paths import ROOT

README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))  # test_guides.py runs these and the README.
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name)
@pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
def test_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for example in EXAMPLE.finditer(text_of(page)):
        lines_before = text_of(page).count("\n", 0, example.start(1))
        exec(compile("\n" * lines_before + example[1], page, "exec"), names)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_links_lead_somewhere():
    broken = []
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), ROOT / "notebooks" / "README.md"]:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def test_the_readme_lists_every_page():
    assert not [page.name for page in PAGES + GUIDES if f"({page.relative_to(ROOT).as_posix()})" not in text_of(README)]


def test_parameter_tables_match_the_declarations():
    folder = ROOT / "docs" / "parameters"
    generated = runpy.run_path(str(folder / "generate.py"))["pages"]()
    assert {page.name: text_of(page) for page in folder.glob("*.md")} == generated, "run docs/parameters/generate.py"
