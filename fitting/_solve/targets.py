"""From measured samples to the rows and terms of the loss."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fitting._plan.samples import CLEAR_OF_NOISE, ON_SHARE, Sample, clear_leakage, leakage_noise
from fitting._solve.design import read_design
from fitting._solve.loss import Block, Term, rows_for

DRAIN_TARGETS = ("id", "on", "gm", "gds")
DESIGN_TARGETS = ("gain", "saturation")
SLOPE_TARGETS = ("gm", "gds", *DESIGN_TARGETS)

SIGNAL = 1e-3
"""The amplitude with which a capacitance is found from charges, as a meter finds it, in volts."""
_NOISE_WIDTHS = 3.0
_FAINT, _FAINT_WEIGHT = "faint", 0.05  # of id's: a point below the floor mostly says that the model must not leak
_FAINT_DENSITY = 0.2
_FLATTEST_RISE = 2e-4  # of ln Id along a chord: no data are trusted to show less
_SPANS = 2 ** np.arange(1, 9)[:, None]
_SURE = 3.0
_OUTPUT_DENSITY = 2.0
_CHORDS_ON_A_STRETCH = 3
_GM_REACH = 0.025  # V on either side of the gate bias at which the gain is read

Part = tuple[np.ndarray, np.ndarray, list[Term]]
"""Rows, their floors, and terms that index them."""


def blocks_for(samples: Sequence[Sample], weights: Mapping[str, float], floor: float, limit: int | None) -> list[Block]:
    """One block for each sample that has a wanted target, thinned to about `limit` points."""
    weights = {**weights, _FAINT: _FAINT_WEIGHT * weights.get("id", 0.0), "saturation": weights.get("gds", 0.0)}
    wanted = {name for name, weight in weights.items() if weight > 0}
    made = (_block(sample, wanted, floor, limit or 2 * len(sample)) for sample in samples if len(sample))
    blocks = [block for block in made if block is not None]
    terms = [term for block in blocks for term in block.terms]
    counts = Counter(term.target_name for term in terms)
    for term in terms:
        term.strength = weights[term.target_name] / counts[term.target_name]
    return blocks


def capacitance_rows(sample: Sample) -> np.ndarray:
    """All points with the low terminals lowered by the signal, then all with them raised."""
    high, low = (np.array([[t in group for group in sample[side]] for t in "dgsb"], float) for side in ("high", "low"))
    return np.hstack([np.vstack([sample.volts + step * low, high]) for step in (-SIGNAL, SIGNAL)])


def _block(sample: Sample, wanted: set[str], floor: float, limit: int) -> Block | None:
    if sample.kind == "iv":
        parts = [_leakage(sample, name, max(limit // 6, 32)) for name in ("ig", "ib") if name in wanted]
        parts += [_design(sample)] if "chord" in sample.columns and wanted & {"gain", "saturation"} else []
        room = max(limit - sum(rows.shape[1] for rows, _, _ in parts), limit // 2)
        parts += [_drain(sample, floor, room)] if wanted.intersection(DRAIN_TARGETS) else []
    elif sample.kind not in wanted:
        return None
    else:
        parts = [_junction_current(sample) if sample.kind == "junction_iv" else _capacitance(sample, limit)]
    offset, terms = 0, []
    for rows, _, own in parts:
        for term in own:
            term.index = term.index + offset
        terms += [term for term in own if term.target_name in wanted and term.share.sum() > 0]
        offset += rows.shape[1]
    if not terms:
        return None
    rows, floors = np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])
    owner = sample.transistor if sample.kind == "iv" else None
    return Block(np.array(list(sample.device.values())), sample.quantity, rows, floors, terms, owner)


def _thinned(density: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """At most `limit` positions, spread in proportion to `density`, and how many points each stands for."""
    count = np.count_nonzero(density)
    if count <= limit:
        return np.flatnonzero(density), np.ones(count)
    chance = np.minimum(density * limit / density.sum(), 1.0)
    picked = np.flatnonzero(np.diff(np.floor(np.cumsum(chance)), prepend=0))
    return picked, 1 / chance[picked]


def _values(name: str, chosen: np.ndarray, seen: np.ndarray, share: np.ndarray, weight: np.ndarray) -> Term:
    return Term(name, chosen[None], (1.0,), seen[chosen], (share * weight)[chosen] / max(share[chosen].sum(), 1e-300))


def _drain(sample: Sample, floor: float, limit: int) -> Part:
    density = np.where(sample["swept"] == "vd", _OUTPUT_DENSITY, 1.0)
    picked, count = _thinned(sample.biased * np.where(np.abs(sample["id"]) >= floor, density, _FAINT_DENSITY), limit)
    sample = sample.take(picked)
    current, noise = np.abs(sample["id"]), np.nan_to_num(sample["noise"])
    floors = np.maximum(_NOISE_WIDTHS * noise, floor / 30)
    seen = np.arcsinh(sample["id"] / floors)
    clear = current >= np.maximum(floor, _NOISE_WIDTHS * noise)
    masks = {"id": clear, _FAINT: ~clear, "on": clear & (current >= ON_SHARE * sample["largest"])}
    terms = [
        *(_values(name, np.flatnonzero(mask), seen, count, sample["weight"]) for name, mask in masks.items()),
        *(_slopes(name, sample, seen, clear & (sample["swept"] == v)) for name, v in (("gm", "vg"), ("gds", "vd"))),
    ]
    return rows_for(sample.volts), floors, terms


def _slopes(name: str, sample: Sample, seen: np.ndarray, usable: np.ndarray) -> Term:
    """The log ratio of gm/Id or gds/Id, from the same chords of the model's and the measured sweeps.

    Each chord is as short as the noise allows, and at most half of its sweep. One whose rise is still lost in the
    noise is judged against the noise.
    """
    points = np.flatnonzero(usable)
    if len(points) < 3:
        return Term(name, np.empty((2, 0), int), (1.0, -1.0), np.empty(0), np.empty(0))
    level, curve = seen[points], sample["curve"][points]
    breaks = np.flatnonzero((curve[1:] != curve[:-1]) | (points[1:] != points[:-1] + 1)) + 1
    edges = np.concatenate([[0], breaks, [len(points)]])
    stretch = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    bends = np.abs(np.diff(level, 4))[stretch[:-4] == stretch[4:]]
    # A fourth difference of white noise has a lower quartile of 2.7 times its RMS.
    scatter = np.sort(bends)[len(bends) // 4] / 2.7 if len(bends) else 0.0
    jitter = scatter + np.nan_to_num(sample["noise"][points]) / np.abs(sample["id"][points])
    middle = np.flatnonzero(stretch[:-2] == stretch[2:])[::2] + 1
    first, last = edges[stretch[middle]], edges[stretch[middle] + 1] - 1
    spans = np.minimum(_SPANS, np.maximum((last - first) // 2, 2))
    low = np.clip(middle - spans // 2, first, last - spans)
    doubt = CLEAR_OF_NOISE * jitter[middle] + _FLATTEST_RISE
    enough = np.abs(level[low + spans] - level[low]) > _SURE * doubt
    enough[-1] = True
    shortest = enough.argmax(axis=0), np.arange(len(middle))
    index = points[np.stack([(low + spans)[shortest], low[shortest]])]
    share = sample["weight"][index].min(axis=0) / max(len(middle), 1)
    # One wild point spoils two of the few chords, so these terms do not wait for a decile to show the outliers.
    return Term(name, index, (1.0, -1.0), seen[index[0]] - seen[index[1]], share, 1 / doubt, cutoff=1.0, relative=True)


def with_design_chords(sample: Sample, floor: float) -> Sample:
    """The sample with the chords marked on which a designer reads gds and gain, once for all stages.

    Two points share each `chord` number. `rise` is the size of its measured rise in ln Id, `gds_share` its weight
    among the saturated stretches, and `gain_share` its weight in the gain.
    """
    if sample.kind != "iv" or not (design := read_design(sample, sample["id"], floor)).stretches:
        return sample
    chord, rise, gds_share, gain_share = np.zeros((4, len(sample)))

    def mark(ends: np.ndarray, size: float, gds: float, gain: float) -> None:
        chord[ends], rise[ends], gds_share[ends], gain_share[ends] = chord.max() + 1, size, gds, gain

    for stretch in design.stretches:
        # Several chords about the same middle average the noise of a dense sweep.
        points, count = stretch.points, min(len(stretch.points) // 4, _CHORDS_ON_A_STRETCH)
        for k in range(count):
            ends = points[[k, -1 - k]]
            size = stretch.gds[0] / stretch.current[0] * np.ptp(sample["vds"][ends])
            mark(ends, size, 1 / count / len(design.stretches), (stretch is design.chosen) / count)
    if design.chosen and design.transfer is not None and np.isfinite(design.gain[0]):
        around = np.searchsorted(sample["vgs"][design.transfer], design.chosen.vgs + np.array([-_GM_REACH, _GM_REACH]))
        ends = design.transfer[np.clip(around - [1, 0], 0, len(design.transfer) - 1)]
        low, high = np.abs(sample["id"][ends])
        if floor < low < high:
            mark(ends, np.log(high / low), 0.0, 1.0)
    marks = {"chord": chord, "rise": rise, "gds_share": gds_share, "gain_share": gain_share}
    return replace(sample, columns=sample.columns | marks | {"floor": np.full(len(sample), floor)})


def _design(sample: Sample) -> Part:
    """The marked chords of which a stage has selected both ends."""
    marked = np.flatnonzero(sample["chord"])
    marked = marked[np.argsort(sample["chord"][marked], kind="stable")]
    first = np.flatnonzero(np.diff(sample["chord"][marked]) == 0)
    sample = sample.take(np.concatenate([marked[first + 1], marked[first]]))
    floors, index = sample["floor"] / 30, np.arange(len(sample)).reshape(2, -1)
    seen, weight = np.arcsinh(sample["id"] / floors), sample["weight"][index].min(axis=0)
    terms = []
    for name, shares in (("saturation", sample["gds_share"]), ("gain", sample["gain_share"])):
        high, low = ends = index[:, shares[index[0]] > 0]
        share, unit = shares[high] * weight[high], _SURE / sample["rise"][high]
        terms.append(Term(name, ends, (1.0, -1.0), seen[high] - seen[low], share, unit, cutoff=1.0, relative=True))
    return rows_for(sample.volts), floors, terms


def _leakage(sample: Sample, column: str, limit: int) -> Part:
    clear = clear_leakage(sample, column)
    quiet = np.isfinite(sample[column]) & clear.any()
    picked, _ = _thinned(np.where(clear, 1.0, quiet * clear.mean() * _FAINT_DENSITY), limit)
    floors = np.full(len(picked), _NOISE_WIDTHS * leakage_noise(sample, column))
    sample = sample.take(picked)
    seen, share = np.arcsinh(sample[column] / floors), np.ones(len(picked))
    term = _values(column, np.arange(len(picked)), seen, share, sample["weight"])
    return rows_for(sample.volts, column[1]), floors, [term]


def _junction_current(sample: Sample) -> Part:
    sample = sample.take(np.isfinite(sample["id"]))
    floors = CLEAR_OF_NOISE * np.fmax(sample["noise"], 1e-13)
    seen, share = np.arcsinh(sample["id"] / floors), np.ones(len(sample))
    return rows_for(sample.volts), floors, [_values(sample.kind, np.arange(len(sample)), seen, share, sample["weight"])]


def _capacitance(sample: Sample, limit: int) -> Part:
    sample = sample.take(_thinned(1.0 * (sample["capacitance"] > 0), limit)[0])
    count, charge = len(sample), 2 * SIGNAL * sample["capacitance"]
    # A floor of one coulomb leaves a charge as it is. Small capacitances are judged against 1 % of the largest.
    unit = 1 / np.maximum(charge, 0.01 * charge.max(initial=0))
    term = Term(sample.kind, np.arange(2 * count).reshape(2, -1), (1.0, -1.0), charge, sample["weight"] / count, unit)
    return capacitance_rows(sample), np.ones(2 * count), [term]
