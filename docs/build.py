"""Build the manual as a site: `python -m docs.build [FOLDER]`. Any warning, such as a broken link, is an error.

The pages are written to be read in the repository. This gathers them in the same layout, adds the notebooks and the
reference as Markdown, and hands all that to Zensical.
"""

import importlib
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"\[([^\]]+)\]\(([^)#]+)\)")
# Code comes first, so that a dollar sign inside it is passed over.
CODE_OR_EQUATION = re.compile(r"```.*?```|`[^`\n]*`|\$\$(?P<block>.+?)\$\$|\$(?P<inline>[^\s$][^$\n]*)\$", re.DOTALL)
Contents = list[dict[str, Any]]


def build(site: Path) -> None:
    """Write the site to a folder, in place of any that an earlier call left there."""
    if site.exists() and any(site.iterdir()) and not (site / "reference" / "jaxmos.html").exists():
        raise SystemExit(f"{site} holds other files. Name an empty folder.")
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch, "pages")
        _copy_pages(pages)
        _convert_notebooks(pages / "notebooks")
        for page in pages.rglob("*.md"):
            page.write_text(_for_the_web(page.read_text(encoding="utf-8")), encoding="utf-8")
        contents = [*_contents(pages), {"Reference": list(_write_reference(pages, "jaxmos", "fitting"))}]
        settings = Path(scratch, "mkdocs.yml")
        own = (ROOT / "docs" / "site" / "settings.yml").read_text(encoding="utf-8")
        own = own.replace("CHECKOUT", json.dumps(ROOT.as_posix())[1:-1])
        settings.write_text(f"{own}nav: {json.dumps(contents, ensure_ascii=False)}\n", encoding="utf-8")
        if status := subprocess.call([sys.executable, "-m", "zensical", "build", "--strict"], cwd=scratch):
            raise SystemExit(status)
        shutil.rmtree(site, ignore_errors=True)
        shutil.move(Path(scratch, "site"), site)
    print(f"Open {site / 'index.html'} in a browser.")


def _copy_pages(pages: Path) -> None:
    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, pages / folder, ignore=shutil.ignore_patterns("*.py", "*.yml", "__*", ".*"))
    for name in ("README.md", "CONTRIBUTING.md", "LICENSE"):
        shutil.copy(ROOT / name, pages)


def _convert_notebooks(folder: Path) -> None:
    """Each notebook becomes a page with the outputs that it was saved with. None is run."""
    exporter = MarkdownExporter()
    for path in folder.glob("*.ipynb"):
        text, resources = exporter.from_filename(str(path), {"unique_key": path.stem})
        # The exporter indents what a cell printed, and gives each table a style of its own.
        text = re.sub(r"<style scoped>.*?</style>", "", text, flags=re.DOTALL)
        path.with_suffix(".md").write_text(re.sub(r"<table [^>]*>", "<table>", text), encoding="utf-8")
        for name, picture in resources["outputs"].items():
            (folder / name).write_bytes(picture)
        path.unlink()


def _for_the_web(text: str) -> str:
    """Links lead to the converted notebooks, and equations become MathML, which needs no script and no network."""

    def rendered(found: re.Match[str]) -> str:
        if not (kind := found.lastgroup):
            return found[0]
        markup = convert(found[kind], display=kind)
        if kind == "inline":
            markup = f"<span>{markup}</span>"  # A line that starts with <math> would end its paragraph.
        return re.sub(r"[*_]", lambda mark: f"&#{ord(mark[0])};", markup)  # Markdown would take these for emphasis.

    return CODE_OR_EQUATION.sub(rendered, re.sub(r"\.ipynb\)", ".md)", text))


def _contents(pages: Path) -> Contents:
    """The README's table of pages is the site's too, so that there is one list to keep."""
    manual = (pages / "README.md").read_text(encoding="utf-8").partition("## Manual")[2]
    contents: Contents = [{"Home": "README.md"}]
    for topic, links in re.findall(r"^\| (.+?) \| (\[.+) \|$", manual, re.MULTILINE):
        entries: Contents = []
        for title, path in LINK.findall(links):
            entries.append({title: _notebooks(pages) if path == "notebooks/README.md" else path})
            if path == "docs/models.md":
                tables = sorted((pages / "docs" / "parameters").glob("*.md"))
                entries.append({"Parameters": [{page.stem: f"docs/parameters/{page.name}"} for page in tables]})
        contents.append({topic: entries})
    return contents


def _notebooks(pages: Path) -> Contents:
    listed = LINK.findall((pages / "notebooks" / "README.md").read_text(encoding="utf-8"))
    return [{"Overview": "notebooks/README.md"}, *({title: f"notebooks/{path}"} for title, path in listed)]


def _write_reference(pages: Path, *modules: str) -> Iterator[dict[str, Any]]:
    """A page for each public module, with the docstring of each name that it exports."""
    (pages / "reference").mkdir(exist_ok=True)
    for path in modules:
        module = importlib.import_module(path)
        public = {f"{path}.{name}": getattr(module, name) for name in module.__all__}
        inner = [name for name, item in public.items() if inspect.ismodule(item)]
        # The results of fits get most of their members from a private base class. A model's are documented on Model.
        options = f"\n    options: {{inherited_members: {json.dumps(path == 'fitting')}}}"
        entries = [f"::: {name}{options}" for name in public if name not in inner]
        links = "\n".join(f"- [`{name}`]({name}.md)" for name in inner)
        text = "\n\n".join([f"# {path}", inspect.getdoc(module) or "", links, *entries])
        (pages / "reference" / f"{path}.md").write_text(text + "\n", encoding="utf-8")
        page, title = f"reference/{path}.md", path.rpartition(".")[2]
        yield {title: [{"Overview": page}, *_write_reference(pages, *inner)] if inner else page}


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "site")
