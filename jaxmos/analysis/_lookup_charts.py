"""The usual charts of a gm/Id look-up table."""

import base64
import html
import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps

from jaxmos._text import one_line
from jaxmos.analysis._charts import Figure, plain
from jaxmos.analysis._lookup_files import Table
from jaxmos.physics.constants import BOLTZMANN

_MOST_LENGTHS = 8
_GM_ID = "gm/Id (1/V)"


def write_charts(tables: list[Table], path: Path) -> None:
    """A row of charts for each table, as an image or as a web page that holds one."""
    chart = Figure(figsize=(15, 3.7 * len(tables)), dpi=110, layout="constrained")
    for row, table in zip(chart.subfigures(len(tables), squeeze=False)[:, 0], tables, strict=True):
        _draw(row, table)
    if path.suffix.lower() != ".html":
        chart.savefig(path, format=path.suffix.lower()[1:])
        return
    image, title = io.BytesIO(), html.escape(f"gm/Id charts of {one_line(tables[0].model.name)}")
    chart.savefig(image, format="svg")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    page = (
        f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>\n'
        f'<h1 style="font-family: sans-serif">{title}</h1>\n'
        f'<img style="width: 100%" alt="gm/Id against Id/W, and fT, gain and noise against gm/Id" src="{source}">\n'
    )
    path.write_text(page, encoding="utf-8")


def _draw(row: Any, table: Table) -> None:
    """By length, at the Vds nearest to half the largest and the Vsb nearest to zero: `lookup`'s defaults."""
    lengths, _, vds, vsb = table.axes.values()
    drain, body = np.abs(vds - vds.max() / 2).argmin(), np.abs(vsb).argmin()
    drain = drain if vds[drain] > 0 else -1
    shown = np.unique(np.linspace(0, len(lengths) - 1, _MOST_LENGTHS).round().astype(int))
    labels = [("Id/W (µA/µm)", _GM_ID), (_GM_ID, "fT (Hz)"), (_GM_ID, "gm/gds")]
    labels += [(_GM_ID, "Thermal noise over 4kT·gm")] * ("sth" in table.values)
    every = row.subplots(1, len(labels))
    for index, colour in zip(shown, colormaps["viridis"](np.linspace(0, 0.85, len(shown))), strict=True):
        at = {name: values[index, :, drain, body] for name, values in table.values.items()}
        with np.errstate(divide="ignore", invalid="ignore"):
            gm_id = np.where(at["id"] > 0, at["gm"] / at["id"], np.nan)
            gamma = at.get("sth", np.nan) / (4 * BOLTZMANN * (table.temp_c + 273.15) * at["gm"])
            curves = [(at["id"] / table.w, gm_id), (gm_id, at["gm"] / (2 * np.pi * at["cgg"]))]
            curves += [(gm_id, at["gm"] / at["gds"]), (gm_id, gamma)]
        # Below the peak of gm/Id lies leakage, which would fold the curves back.
        useful = slice(int(np.nan_to_num(gm_id).argmax()), None)
        for axes, (x, y) in zip(every, curves, strict=False):
            axes.plot(x[useful], y[useful], color=colour, label=f"{1e6 * lengths[index]:.4g} µm")
    for axes, (x_label, y_label) in zip(every, labels, strict=True):
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(alpha=0.3)
    every[0].set_xscale("log")
    for axes in every[1:3]:
        if any(np.any(np.isfinite(y := line.get_ydata()) & (y > 0)) for line in axes.lines):
            axes.set_yscale("log")
    every[0].legend(title="L", fontsize=8)
    conditions = f"{table.temp_c:g} °C, W = {1e6 * table.w:g} µm, Vds = {vds[drain]:g} V, Vsb = {vsb[body]:g} V"
    row.suptitle(plain(one_line(", ".join(filter(None, (table.model.name, table.corner, conditions))))))
