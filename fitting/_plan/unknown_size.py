"""A size for a part whose own is not known, such as a packaged transistor."""

from dataclasses import replace

import numpy as np

from fitting._plan.facts import USUAL_OXIDE_FIELD
from fitting._read.dataset import Dataset
from fitting._read.runs import SMALLEST_VDS, Run, runs_of
from fitting.direct._curves import Transistor
from fitting.direct._numerics import median, quiet
from jaxmos import Model
from jaxmos.physics.constants import OXIDE_PERMITTIVITY

SIZE_ASSUMED = "The size is not stated"
"""How the note begins. The card repeats it."""

_MOBILITY = {"nmos": 0.035, "pmos": 0.012}  # m²/(V·s)
_SHORTEST = 2e-6  # m. Long enough to bring no short-channel effect, and short enough to allow velocity saturation.
_DRAIN_FIELD = 5e6  # V/m
_MOST_STATED = 4  # A model that states more is a card of some process, which holds only for true sizes.


def with_size(data: Dataset, model: object) -> tuple[Dataset, tuple[str, ...]]:
    """The data with a width and length, and a note, if they are the currents of one part that lacks either.

    Currents tell only the product of µ·Cox and W/L. So W/L is what gives the measured gain at a usual mobility and
    oxide field, and the fit then refines that product. Any other data come back as they are.
    """
    if not isinstance(data, Dataset) or not data.points["w"].isna().all():
        return data, ()
    points = data.points
    is_card = isinstance(model, Model) and (len(model.given) > _MOST_STATED or type(model).resolve is not Model.resolve)
    one_part = points["transistor"].nunique() == 1 and points["l"].nunique(dropna=False) == 1
    if is_card or not one_part or (points["kind"] != "iv").any() or not (runs := runs_of(data, "iv")):
        return data, ()
    run = min(runs, key=lambda run: abs(run.temp_c - 27))
    cox = OXIDE_PERMITTIVITY * USUAL_OXIDE_FIELD / max(np.abs(run["vgs"]).max(), 0.7)
    squares = _gain(run) / run.m / (_MOBILITY[run.polarity] * cox)
    if not squares > 0:
        return data, ()
    length = run.l if run.l > 0 else _rounded(max(_SHORTEST, _SHORTEST / squares, run["vds"].max() / _DRAIN_FIELD))
    width = _rounded(squares * length)
    note = (
        f"{SIZE_ASSUMED}, so W/L = {width / length:.3g} is taken from the gain, at a usual mobility. Use the "
        f"model with w={width * 1e6:g}u l={length * 1e6:g}u. If you know the true size, give it with --w and --l."
    )
    return replace(data, points=points.assign(w=width, l=length)), (note,)


@quiet
def _gain(run: Run) -> float:
    """µ·Cox·W/L by direct extraction, or else by the square law with the threshold at a quarter of the gate voltage."""
    if (gain := Transistor(run).gain) > 0:
        return gain
    on = run.take((run["vds"] >= SMALLEST_VDS) & (run["id"] > 0.5 * run["id"].max()))
    drive = np.maximum(0.75 * on["vgs"], 0.1)
    vds = np.minimum(on["vds"], drive)
    return median(on["id"] / ((drive - vds / 2) * vds))


def _rounded(size: float) -> float:
    return float(f"{size:.2g}")
