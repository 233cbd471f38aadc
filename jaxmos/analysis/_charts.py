"""The analyses' charts. Only this module imports matplotlib, and it does so without pyplot's global state."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors, figure, ticker

from jaxmos._errors import JaxmosError
from jaxmos.analysis._points import AXIS_UNITS

Grid = dict[str, np.ndarray]
RISING, FALLING = "#b2182b", "#2166ac"


class Figure(figure.Figure):
    """A figure that a notebook shows whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def panels(count: int, width: float, height: float, *, columns: int = 3) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes of this size in inches, in rows."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    chart = Figure(figsize=(width * columns, height * rows), dpi=110, layout="constrained")
    return chart, [chart.add_subplot(rows, columns, index + 1) for index in range(count)]


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def _label(name: str, unit: str) -> str:
    return plain(f"{name} ({unit})" if unit else name)


def _axis(name: str, values: np.ndarray) -> tuple[str, np.ndarray]:
    return (_label(name, "µm"), values * 1e6) if AXIS_UNITS[name] == "m" else (_label(name, AXIS_UNITS[name]), values)


def _axes_of(grid: Grid, shape: tuple[int, ...]) -> list[tuple[str, np.ndarray] | None]:
    """For each axis longer than one, the label and values of a coordinate that varies along it alone."""

    def along(axis: int) -> tuple[str, np.ndarray] | None:
        for name, values in grid.items():
            lines = np.moveaxis(values, axis, 0).reshape(shape[axis], -1) if values.shape == shape else np.eye(2)
            if not np.ptp(lines, axis=1).any() and len(np.unique(lines)) == len(lines):
                return _axis(name, lines[:, 0])
        return None

    return [along(axis) for axis, length in enumerate(shape) if length > 1]


def _effect_label(result: Any) -> str:
    return plain(f"Effect: (scale/|{result.output}|)·∂{result.output}/∂p")


def effect_bars(result: Any, top: int) -> Figure:
    """The greatest effects, one bar each."""
    if top < 1 or not (table := result.table.dropna(subset="effect").head(top)).size:
        raise JaxmosError(f"There is no bar to draw: top={top}, or {result.output} is zero. Choose another bias.")
    chart, (axes,) = panels(1, 7.0, 1.4 + 0.27 * len(table))
    labels = [plain(f"{name} (now 0)" if value == 0 else str(name)) for name, value in table["value"].items()]
    bars = axes.barh(labels, table["effect"], color=np.where(table["effect"] > 0, RISING, FALLING))
    axes.bar_label(bars, fmt="%.3g", padding=3, fontsize=8)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.15, y=0.02)
    axes.invert_yaxis()
    where = f"= {result.value.item():.4g} {result.unit}" if result.value.size == 1 else "where each effect is greatest"
    axes.set(xlabel=_effect_label(result), title=plain(f"Sensitivity of {result.output} {where}"))
    return chart


def effect_map(result: Any, grid: Grid, names: list[str]) -> Figure:
    """Parameters against one axis as one map; over two axes, a map for each parameter."""
    found = _axes_of(grid, result.value.shape)
    if len(found) not in (1, 2) or None in found:
        raise JaxmosError("A map needs a grid with one or two axes, such as a range of vg and a list of vd.")
    (x_label, x), *second = sorted(filter(None, found), key=lambda axis: -len(axis[1]))
    names = names or list(result.effect)[: 6 if second else 15]
    effects = [result.effect[name].squeeze() for name in names]
    if not second:
        chart, (axes,) = panels(1, 7.5, 1.4 + 0.27 * len(names))
        mesh = _mesh(axes, x, np.arange(len(names)), np.array(effects))
        # One scale serves parameters whose effects differ by decades.
        mesh.set_norm(colors.AsinhNorm(mesh.norm.vmax / 100, mesh.norm.vmin, mesh.norm.vmax))
        chart.colorbar(mesh, label=_effect_label(result), format="{x:g}")
        axes.set_yticks(range(len(names)), list(map(plain, names)))
        axes.set(xlabel=x_label, title=plain(f"Sensitivity of {result.output}"))
        axes.invert_yaxis()
        return chart
    (y_label, y), (chart, every) = second[0], panels(len(names), 3.8, 3.0)
    for axes, name, effect in zip(every, names, effects, strict=True):
        chart.colorbar(_mesh(axes, x, y, effect.T if found[0] and found[0][0] == x_label else effect))
        axes.set(xlabel=x_label, ylabel=y_label, title=plain(name))
    chart.suptitle(_effect_label(result))
    return chart


def _mesh(axes: Any, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> Any:
    limit = np.abs(values[np.isfinite(values)]).max(initial=0.0) or 1.0
    across, up = np.argsort(x), np.argsort(y)
    colours = colormaps["RdBu_r"].with_extremes(bad="0.6")
    return axes.pcolormesh(x[across], y[up], values[up][:, across], cmap=colours, vmin=-limit, vmax=limit)


def distributions(result: Any, grid: Grid, limits: dict[str, Any]) -> Figure:
    """A panel for each sampled output."""
    chart, every = panels(len(result.values), 4.4, 3.4)
    for axes, (name, values) in zip(every, result.values.items(), strict=True):
        label, found = _label(name, result.units[name]), _axes_of(grid, values.shape[1:])
        ends = [end for end in limits.get(name, ()) if np.isfinite(end).any()]
        if len(found) > 1:
            raise JaxmosError(
                f"{name} has {len(found)} axes, and a chart shows one. Use the table, or sample one curve."
            )
        if found:
            x_label, x = found[0] or ("Point", np.arange(values[0].size))
            _bands(axes, x, values.reshape(len(values), -1), ends)
            axes.set(xlabel=x_label, ylabel=label)
        else:
            _histogram(axes, values[np.isfinite(values)], ends)
            axes.set(xlabel=label, ylabel="Samples")
        if found or ends:
            handles, labels = axes.get_legend_handles_labels()
            named = dict(zip(labels, handles, strict=True))
            axes.legend(named.values(), named, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize=8)
    return chart


def _spans_decades(values: np.ndarray, decades: int) -> bool:
    return bool(np.nanmin(values) > 0 and np.nanmax(values) > 10**decades * np.nanmin(values))


def _histogram(axes: Any, values: np.ndarray, ends: list[np.ndarray]) -> None:
    count = min(50, max(5, math.isqrt(len(values))))
    if _spans_decades(values, 1):
        axes.hist(values, np.geomspace(values.min(), values.max(), count), color=FALLING)
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.hist(values, count, color=FALLING)
        axes.xaxis.set(major_formatter=ticker.EngFormatter(), major_locator=ticker.MaxNLocator(5))
    for end in ends:
        axes.axvline(end.item(), color=RISING, linestyle="--", label="Limit")


def _bands(axes: Any, x: np.ndarray, values: np.ndarray, ends: list[np.ndarray]) -> None:
    lowest, low, median, high, highest = np.nanpercentile(values, (1, 16, 50, 84, 99), axis=0)
    axes.fill_between(x, lowest, highest, color=FALLING, alpha=0.2, linewidth=0, label="1-99 %")
    axes.fill_between(x, low, high, color=FALLING, alpha=0.4, linewidth=0, label="16-84 %")
    axes.plot(x, median, color=FALLING, label="Median")
    for end in ends:
        axes.plot(x, np.broadcast_to(end.ravel(), x.shape), color=RISING, linestyle="--", label="Limit")
    if _spans_decades(median, 3):
        axes.set_yscale("log")
    elif _spans_decades(-median, 3):
        axes.set_yscale("symlog", linthresh=-np.nanmax(median))
    else:
        axes.yaxis.set_major_formatter(ticker.EngFormatter())


def gm_id_panels(table: pd.DataFrame) -> Figure:
    """Four design charts, with a curve for each combination of whatever varies besides vg."""
    shown = {"vg": "vg (V)", "id_w": "|id|/W (µA/µm)", "gain": "gm/gds (V/V)", "ft": "fT (Hz)"}
    shown = {column: label for column, label in shown.items() if table[column].notna().any()}
    chart, every = panels(len(shown), 4.6, 3.2, columns=2)
    varying = [name for name in AXIS_UNITS if name != "vg" and table[name].nunique() > 1]
    curves = list(table.groupby(varying)) if varying else [((), table)]
    for (key, curve), colour in zip(curves, colormaps["viridis"](np.linspace(0, 0.85, len(curves))), strict=True):
        # Beyond the peak of gm/Id lies leakage, which would fold the curves back.
        off_to_on = curve.sort_values("vg", ascending=bool(curve["id"].sum() > 0))
        useful = off_to_on.iloc[int(np.nan_to_num(off_to_on["gm_id"]).argmax()) :]
        label = ", ".join(map(_setting, varying, key))
        for axes, column in zip(every, shown, strict=True):
            axes.plot(useful["gm_id"], useful[column], color=colour, label=label)
    for axes, (column, label) in zip(every, shown.items(), strict=True):
        axes.set(xlabel="gm/|id| (1/V)", ylabel=label, yscale="linear" if column == "vg" else "log")
        axes.grid(alpha=0.3)
        if column != "vg":
            _plain_decades(axes.yaxis, ticker.EngFormatter() if column == "ft" else ticker.StrMethodFormatter("{x:g}"))
    if varying:
        chart.legend(*every[0].get_legend_handles_labels(), loc="outside right upper", fontsize=9)
    return chart


def _plain_decades(axis: Any, formatter: ticker.Formatter) -> None:
    """Plain numbers on a logarithmic axis, at 1, 2 and 5 if it is short."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set(major_formatter=formatter, minor_formatter=ticker.NullFormatter())


def _setting(name: str, value: float) -> str:
    return (
        f"{name.upper()} = {value * 1e6:.4g} µm"
        if AXIS_UNITS[name] == "m"
        else f"{name} = {value:.4g} {AXIS_UNITS[name]}"
    )
