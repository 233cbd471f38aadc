"""The ordinary models that a set of cards stands for, with each point's parameters taken from its own bin."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxmos._inputs import Device
from jaxmos._model import Model
from jaxmos._runtime.jit import is_tracing
from jaxmos.cards._formulas import value_of
from jaxmos.cards._layout import Bin, Layout, deviation_at
from jaxmos.cards._mixture import Mixture
from jaxmos.cards._wiring import LookUp, with_fields
from jaxmos.numerics import Real, is_zero


class Numbers(eqx.Module):
    """Named values that broadcast against the device and the bias, as parameters do."""

    given: dict[str, Real]


class AbstractCards(Model):
    """The cards of one name. `given` holds the parameters that are equal in all bins, and `table` the others."""

    table: Any
    offsets: Numbers
    layout: Layout = eqx.field(static=True, repr=False)


def placed(cards: AbstractCards, inner: Device, look_up: LookUp, draws: Mapping[str, Any]) -> tuple[Model, Device]:
    """The model for each size of transistor, and that transistor, whose `m` is NaN outside every bin."""
    layout, index = cards.layout, 0
    # Where a subcircuit's zero means the same as no value, no value spares the stress terms or an internal node.
    no_squares = cards.switches.get("rgeomod") == 0 and "rgeomod" not in layout.unshared
    names = ("sa", "sb", "delvto", *("nrd", "nrs") * no_squares)
    spared = [name for name in names if is_zero(getattr(inner, name)) and name not in cards.given]
    inner = with_fields(inner, dict.fromkeys(spared))
    if layout.edges:
        xp = jnp if is_tracing() else np  # Outside a trace, JAX would compile each operation by itself.
        index, found = layout.rule.choose(layout.edges, inner, xp)
        inner = with_fields(inner, {"m": xp.where(found, inner.m, np.nan)})
    if len(layout.kinds) > 1:
        return _mixture(cards, index, inner, look_up, draws), inner
    return member(cards, 0, look_up, draws, index), inner


def outside(cards: AbstractCards, inner: Device) -> list[str]:
    """A sentence about the first concrete size that lies outside every bin, if one does."""
    layout = cards.layout
    names = [f"{cards.name}.{bin.number}" for bin in layout.bins]
    complaint = layout.edges and layout.rule.complaint(layout.edges, names, inner)
    return [complaint] if complaint else []


def sentences(method: str, model: Model, inner: Device, temp_k: Real) -> list[str]:
    """The "problems" or the "cautions" of what `placed` gave."""
    parts = zip(model.members, model.devices, strict=True) if isinstance(model, Mixture) else [(model, inner)]
    return [sentence for part, own in parts for sentence in getattr(part, method)(own, temp_k)]


def ordinary(cards: AbstractCards, bin: Bin, values: Mapping[str, Any]) -> Model:
    """Made without its constructor, whose checks and warnings came when the library was read."""
    switches = tuple(sorted(dict(cards.given_switches + bin.switches).items()))
    blank = object.__new__(cards.layout.model_class)
    return blank._with_fields(polarity=cards.polarity, name=cards.name, given=values, given_switches=switches)


def member(cards: AbstractCards, like: int, look_up: LookUp, draws: Mapping[str, Any], index: Any = None) -> Model:
    """The model with the structure of bin `like`, and the values of the bins `index`."""
    layout, bin = cards.layout, cards.layout.bins[like]
    index = like if index is None else index
    row = jnp.asarray(cards.table)[index] if isinstance(index, jax.Array) else cards.table[index]
    values = cards.given | {name: row[..., n] for n, name in enumerate(layout.columns) if name not in bin.omitted}
    for name, terms in layout.deviations(draws).items():
        if isinstance(index, int):
            deviation = value_of(terms.get(index, 0.0), look_up)
        else:
            deviation = deviation_at(terms, index, len(layout.bins), look_up)
        if name not in bin.omitted:
            values[name] = values.get(name, 0.0) + deviation
    params = ordinary(cards, bin, values).params
    moved = {name: params[name] + offset for name, offset in cards.offsets.given.items()}
    return ordinary(cards, bin, values | moved)


def _mixture(cards: AbstractCards, index: Any, inner: Device, look_up: LookUp, draws: Mapping[str, Any]) -> Mixture:
    """Where another kind of bin holds, each kind is given a size of its own first bin, at which it is finite."""
    layout = cards.layout
    kind_of = np.zeros(len(layout.bins), int)
    for kind, rows in enumerate(layout.kinds):
        kind_of[rows] = kind
    chosen, members, devices = jnp.asarray(kind_of)[index], [], []
    for kind, (first, *_) in enumerate(layout.kinds):
        holds = chosen == kind
        members.append(member(cards, first, look_up, draws, jnp.where(holds, index, first)))
        devices.append(spare_size(cards, first, inner, holds))
    return Mixture(tuple(members), tuple(devices), chosen)


def spare_size(cards: AbstractCards, bin: int, inner: Device, needed: Any) -> Device:
    """The transistor, with a size at which this bin is finite wherever it is not `needed`."""
    edges = cards.layout.bins[bin].edges
    spare = {"l": edges.lmin or edges.lmax, "w": edges.wmin or edges.wmax} if edges else {"l": 1e-5, "w": 1e-5}
    sizes = {name: jnp.where(needed, getattr(inner, name), size) for name, size in (spare | {"nf": 1.0}).items()}
    return with_fields(inner, sizes)
