"""Checking what the user hands to a fit, and choosing the points that it uses."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from fitting._plan.modules import module_in, names_source
from fitting._plan.samples import Sample
from fitting._read.dataset import Dataset
from jaxmos import Device, JaxmosError, Model
from jaxmos._catalogue import model_class
from jaxmos._errors import nearest_hint

ModelLike = Model | type[Model] | str | os.PathLike[str]

DEFAULT_WEIGHTS = {
    "id": 1.0,
    "on": 2.5,
    "gm": 0.02,
    "gds": 0.02,
    "gain": 0.02,
    "ig": 0.01,
    "ib": 0.01,
    "cv": 1.0,
    "junction_iv": 0.02,
    "junction_cv": 0.1,
}
"""What can be fitted. Each weight multiplies an RMS relative error, averaged over the samples."""


def starting_model(model: ModelLike, data: Dataset) -> Model:
    """A model of the data's polarity. A binned library gives the one bin that holds every measured size."""
    if not isinstance(data, Dataset):
        raise JaxmosError(f"Got a {type(data).__name__} for the data. Give what fitting.read returns, after the model.")
    if not len(data):
        raise JaxmosError("The data hold no points. Check the selection.")
    if isinstance(model, Model) and data.polarity is None and data.points["polarity"].isna().all():
        data = replace(data, polarity=model.polarity)
    data.require_complete()
    if isinstance(model, str | os.PathLike) and names_source(model):
        model = module_in(model)
    model = model_class(model) if isinstance(model, str) else model
    if isinstance(model, type) and issubclass(model, Model):
        return model(str(data.polarity))
    if not isinstance(model, Model):
        raise JaxmosError(
            f"Got a {type(model).__name__} for the model. Give a jaxmos.Model, or a kind such as 'bsim4'."
        )
    if type(model).bin is Model.bin and _holds_arrays(model):
        raise JaxmosError(f"Model '{model.name}' holds an array of values. A fit starts from one value for each.")
    if model.polarity != data.polarity:
        raise JaxmosError(
            f"The data are {str(data.polarity).upper()}, but model '{model.name}' is {model.polarity.upper()}. "
            f"Start from a model of type {data.polarity}."
        )
    return _only_bin(model, data)


def uncorrected(model: ModelLike) -> tuple[ModelLike, tuple[str, ...]]:
    """A start without its learned correction, which holds only for its old parameters; and a note."""
    if not isinstance(model, Model) or model.kind != "corrected":
        return model, ()
    return model.base, ("The starting model's correction was dropped, since it holds only for its old parameters.",)  # type: ignore[attr-defined]


def _holds_arrays(model: Model) -> bool:
    """Whether a parameter is an array. A field of the user's own, such as a network, may hold any."""
    inner = [field for field in vars(model).values() if isinstance(field, Model)]
    return any(getattr(value, "ndim", 0) for value in model.given.values()) or any(map(_holds_arrays, inner))


def _only_bin(model: Model, data: Dataset) -> Model:
    if type(model).bin is Model.bin:
        return model
    sizes = data.points.loc[data.points["kind"].isin(("iv", "cv")), ["w", "l", "nf"]].drop_duplicates().to_numpy(float)
    # A library's `card` is its bin without the subcircuit around it and without the size limits.
    bins = [getattr(model, "card", model.bin)(Device(w=w, l=l, nf=nf)) for w, l, nf in sizes]
    if (
        count := len(
            {tuple(float(v) for v in jax.tree.leaves(own) if np.shape(v) == () and not callable(v)) for own in bins}
        )
    ) != 1:
        raise JaxmosError(
            f"The measured sizes lie in {count} bins of '{model.name}', and a fit refines one card. "
            "Give the files of one bin at a time, or fit a new card to them all."
        )
    return bins[0]


def checked_weights(*layers: Mapping[str, Any] | None) -> dict[str, float]:
    """The targets' weights. Later layers override earlier ones, and all override the defaults."""
    weights = DEFAULT_WEIGHTS | {name: weight for layer in layers for name, weight in (layer or {}).items()}
    for name, weight in weights.items():
        check_targets([name])
        if not isinstance(weight, int | float | np.number) or not 0 <= weight < np.inf:
            raise JaxmosError(f"The weight of '{name}' is {weight!r}. Give a number that is not negative.")
    return weights


def check_targets(names: Collection[str]) -> None:
    for name in names:
        if name not in DEFAULT_WEIGHTS:
            hint = nearest_hint(name, DEFAULT_WEIGHTS)
            raise JaxmosError(f"There is no target '{name}'.{hint} Choose from: {', '.join(DEFAULT_WEIGHTS)}.")


def checked_point_weights(weights: Any, data: Dataset) -> np.ndarray:
    array = np.ones(len(data)) if weights is None else np.asarray(weights, float)
    if array.shape != (len(data),) or not (np.isfinite(array) & (array >= 0)).all():
        raise JaxmosError(f"point_weights must be {len(data)} numbers, one for each point, and none may be negative.")
    return array


def as_names(names: str | Collection[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def held_out(samples: Sequence[Sample], request: float | Collection[str] | None, seed: int) -> set[str]:
    """The transistors to leave out: those named, or all those of a share of the sizes.

    They are evenly spaced in the order of area, from a random first one, so that their mismatch resembles that of
    the rest. The sizes nearest the four corners stay in, so that the test is one of interpolation.
    """
    sweeps = [sample for sample in samples if sample.kind == "iv"]
    if request is None or request == 0:
        return set()
    if not isinstance(request, int | float):
        known = {sample.transistor for sample in samples}
        for name in set(as_names(request)) - known:
            raise JaxmosError(f"There is no transistor '{name}' to hold out.{nearest_hint(name, known)}")
        return set(as_names(request))
    if not 0 < request < 1:
        raise JaxmosError(f"The share to hold out is {request:g}. Give one between 0 and 1, such as 0.2.")
    count, inner = len({sample.size for sample in sweeps}), inner_sizes(sweeps)
    if not inner:
        raise JaxmosError(f"Each of the {count} sizes is at a corner of the range. Name a transistor to hold out.")
    count = int(np.clip(round(request * count), 1, len(inner)))
    chosen = ((np.arange(count) + np.random.default_rng(seed).uniform()) * len(inner) / count).astype(int)
    return {sample.transistor for sample in sweeps if sample.size in [inner[i] for i in chosen]}


def inner_sizes(sweeps: Sequence[Sample]) -> list[tuple[float, float]]:
    """The widths and lengths in order of area, but for those nearest the four corners of their range."""
    sizes = sorted({sample.size for sample in sweeps})
    corners = {sizes[(np.log(sizes) @ (w, l)).argmax()] for w in (-1, 1) for l in (-1.01, 1.01) if sizes}
    return sorted((size for size in sizes if size not in corners), key=np.prod)
