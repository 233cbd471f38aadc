"""Evaluating and probing a card that is not being fitted: any model, a binned library included."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeGuard

import jax
import jax.numpy as jnp
import numpy as np

from fitting._assess.scores import prediction_from
from fitting._assess.soundness import limit_faults
from fitting._plan.samples import CHARGES, CLEAR_OF_NOISE, CURRENTS, Sample
from fitting._solve.probes import Fault, Probes
from fitting._solve.ranges import Span
from fitting._solve.size_checks import CURRENT, GAIN, THRESHOLD
from fitting._solve.sweeps import column
from fitting._solve.targets import capacitance_rows
from jaxmos import Bias, Device, Model
from jaxmos._evaluate import bias_stage
from jaxmos._runtime import dispatch
from jaxmos.cards import Library

BIN_STEP, TURNS_ON = "no step at a bin's edge", "turns on"

_LARGEST_STEP = {THRESHOLD: 0.005, CURRENT: 0.02, GAIN: 0.2}  # V, and of the logarithms
_ASIDE = 1e-4  # of a size; bins are chosen in single precision
_BATCH = 8192  # points in one call, so that the data and the probes share one compiled function


def predict_card(model: Model, samples: Sequence[Sample], count: int) -> dict[str, np.ndarray]:
    """Columns of `id`, `ig`, `ib` and `capacitance` for a dataset of `count` points; NaN where there are none."""
    found = []
    for quantity, function in ((CURRENTS, _currents), (CHARGES, _charges)):
        own = [sample for sample in samples if sample.quantity == quantity]
        rows = [capacitance_rows(sample) if quantity == CHARGES else sample.volts for sample in own]
        values = _evaluate(function, model, [sample.device for sample in own], rows)
        found += [
            (s, v, (v * r[4:]).sum(axis=0) if len(r) > 4 else v[0]) for s, r, v in zip(own, rows, values, strict=True)
        ]
    return prediction_from(found, count)


def terminal_currents(
    model: Model, devices: Sequence[Mapping[str, float]], volts: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """For each device, the currents into d, g, s and b at its rows of vd, vg, vs and vb."""
    return _evaluate(_currents, model, devices, volts)


def card_faults(model: Model, probes: Probes) -> list[Fault]:
    """Every check that a card fails. Sizes that a library has no bin for are passed over."""
    served = serves(model, probes.devices)
    currents = _probed(model, probes, probes.devices)
    faults = probes.faults_in(currents, served)
    # Every other check would pass for want of a current to look at.
    if np.isfinite(currents).any() and np.nanmax(np.abs(currents)) < CLEAR_OF_NOISE * probes.floor:
        highest = model.sign * probes.sweeps.gate[-1]
        faults.append(Fault(TURNS_ON, {}, f"No probe conducts up to vg = {highest:.3g} V. Is the supply higher?"))
    devices = list(itertools.compress(probes.devices, served))
    return [*limit_faults(model, devices), *faults, *_bin_steps(model, probes)]


def bin_edges(model: Model) -> np.ndarray:
    """Each bin's limits of w and of l, shaped (bins, 2, 2). There are none unless the model is a binned library."""
    edges = model.layout.edges if _is_binned(model) else []
    return np.array([((e.wmin, e.wmax), (e.lmin, e.lmax)) for e in edges], float).reshape(-1, 2, 2)


def extent(model: Model) -> dict[str, Span]:
    """The smallest and the largest `w` and `l` of a library's bins."""
    edges = bin_edges(model)
    return {axis: (edges[:, k].min(), edges[:, k].max()) for k, axis in enumerate("wl") if len(edges)}


def serves(model: Model, devices: Sequence[Mapping[str, float]]) -> np.ndarray:
    """Whether the model has a bin for each device."""
    if not _is_binned(model):
        return np.ones(len(devices), bool)
    sizes = Device(**{name: column(devices, name) for name in ("w", "l", "nf")})
    return np.asarray(model.layout.rule.choose(model.layout.edges, sizes, np)[1])


def _is_binned(model: Model) -> TypeGuard[Library]:
    """Whether a device's own size chooses among bins. A subcircuit of a fixed size always takes the same one."""
    if not (isinstance(model, Library) and model.layout.edges):
        return False
    instance = dict(model.layout.wiring.instance) if model.layout.wiring else {}
    return all(name in getattr(instance[name], "names", ()) for name in ("w", "l") if name in instance)


def _bin_steps(model: Model, probes: Probes) -> Iterator[Fault]:
    """Compare the two sides of each edge that two bins share among the probed sizes, in the middle of that edge."""
    box = np.array([(sizes[0], sizes[-1]) for sizes in (probes.widths, probes.lengths)])
    edges, places = bin_edges(model), {}
    for k, axis in enumerate("wl"):
        for lower, upper in itertools.permutations(edges, 2):
            edge, spans = lower[k, 1], np.array([lower[1 - k], upper[1 - k], box[1 - k]])
            start, end = spans[:, 0].max(), spans[:, 1].min()
            if abs(edge - upper[k, 0]) < _ASIDE * edge and box[k, 0] < edge < box[k, 1] and start < end:
                places[axis, edge, start] = {axis: edge, "lw"[k]: np.sqrt(start * end)}
    if not places:
        return
    temp_c = min(column(probes.devices, "temp_c"), key=lambda temp_c: abs(temp_c - 27))
    base = probes.devices[0] | {"nf": 1.0, "temp_c": temp_c}
    sides = [
        base | place | {axis: edge * factor}
        for (axis, edge, _), place in places.items()
        for factor in (1 - _ASIDE, 1 + _ASIDE)
    ]
    figures = probes.figures(_probed(model, probes, sides), sides)
    steps = np.nan_to_num([np.abs(f.value[1::2] - f.value[::2]) / _LARGEST_STEP[f.check] for f in figures])
    for k, ((axis, edge, _), place) in sorted(enumerate(places.items()), key=lambda item: -steps[:, item[0]].max()):
        if (depth := steps[:, k].max()) > 1:
            words = figures[steps[:, k].argmax()].change(2 * k, 2 * k + 1, model.sign)
            yield Fault(BIN_STEP, base | place, f"{words} across {axis} = {edge:.4g} m.", depth)


def _probed(model: Model, probes: Probes, devices: Sequence[Mapping[str, float]]) -> np.ndarray:
    values = _evaluate(_currents, model, devices, [probes.sweeps.terminal_volts] * len(devices))
    return np.array([own[0] for own in values])


def _evaluate(
    function: Callable[..., Any], model: Model, devices: Sequence[Mapping[str, float]], rows: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """For each device, the four terminals' values at its rows of vd, vg, vs and vb. NaN where there is no solution."""
    if not devices:
        return []
    counts = [own.shape[1] for own in rows]
    columns = {name: np.repeat(column(devices, name), counts) for name in devices[0]}
    columns |= dict(zip(("vd", "vg", "vs", "vb"), np.hstack([own[:4] for own in rows]), strict=True))
    served, parts = np.repeat(serves(model, devices), counts), []
    for start in range(0, sum(counts), _BATCH):
        batch = {name: np.resize(values[start : start + _BATCH], _BATCH) for name, values in columns.items()}
        bias = Bias(**{name: batch.pop(name) for name in ("vd", "vg", "vs", "vb", "temp_c")})
        # The thorough solver of internal nodes is compiled only if the quick one leaves a point without a solution.
        for attempt in (_QUICK[function], function):
            values = np.array(dispatch.run(attempt, model, Device(**batch), bias, np.dtype(float))[0])
            if np.isfinite(values[:, np.resize(served[start : start + _BATCH], _BATCH)]).all():
                break
        parts.append(values)
    return np.split(np.hstack(parts)[:, : sum(counts)], np.cumsum(counts)[:-1], axis=1)


def _currents(model: Model, device: Device, bias: Bias, dtype: np.dtype, quick: bool = False) -> list[jax.Array]:
    network, volts = bias_stage(model, device, bias, dtype, quick)
    return list(jnp.broadcast_arrays(*network.currents(volts), volts.d)[:4])


def _charges(model: Model, device: Device, bias: Bias, dtype: np.dtype, quick: bool = False) -> list[jax.Array]:
    network, volts = bias_stage(model, device, bias, dtype, quick)
    return list(jnp.broadcast_arrays(*network.currents_and_charges(volts)[1], volts.d)[:4])


_QUICK = {function: functools.partial(function, quick=True) for function in (_currents, _charges)}
