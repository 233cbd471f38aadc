"""Filling the page. Tables are written here; plots are drawn by the page's script from embedded points."""

import base64
import hashlib
from pathlib import Path

import jinja2

from fitting._assess.findings import Findings
from fitting._report import formats, tables
from fitting._report.sheets import plot_data

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = ("dom", "axes", "plot", "sweeps", "transistor", "trends", "main")


def render(result: Findings) -> str:
    """The whole page. It evaluates no model, so it compiles nothing."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= formats.FILTERS
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = "\n".join((_PAGE / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    plots = plot_data(result)
    page = environment.get_template("report.html").render(
        result=result,
        plots=plots,
        style=(_PAGE / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **tables.contents(result, plots["sheets"]),
    )
    # A file name that the system could not decode holds surrogates, which UTF-8 cannot.
    return page.encode(errors="replace").decode()
