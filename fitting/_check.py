"""`check`: the soundness and the errors of any card, without fitting it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import jaxmos
from fitting._assess.cards import card_faults, extent, predict_card, serves
from fitting._assess.findings import CHECKED, Findings
from fitting._assess.scores import error_table, target_table
from fitting._assess.soundness import fault_table
from fitting._assess.stated_range import assumed_range, overridden, written_range
from fitting._assess.verdict import checked_limits
from fitting._plan.job import screened_points
from fitting._plan.samples import USUAL_LEAST_FLOOR, Sample, noise_floor, samples_of
from fitting._read.dataset import Dataset
from fitting._report import render
from fitting._result import check_folder, holds_result
from fitting._solve.probes import probes_over
from fitting._solve.ranges import Range, Span
from jaxmos import JaxmosError, Model
from jaxmos._files import write_text
from jaxmos._runtime.dispatch import is_parameter

_UNCERTAINTY = {"value": float, "unit": object, "std": float, "low": float, "high": float}
_FLAGS = {"on_bound": bool, "determined": bool, "frozen": bool}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CheckResult(Findings):
    """What `check` found. It has the attributes of a `FitResult`, of which those about fitting are empty.

    Attributes:
        probed: The sizes, biases and temperatures around which the soundness was checked.
    """

    probed: Range

    def __repr__(self) -> str:
        return f"CheckResult({self.model.name!r}, {self.verdict.outcome}, {len(self.soundness)} faults)"

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `report.html`.

        Args:
            folder: Where to write it. It is made if it does not exist.

        Returns:
            The report's path, in a list as `FitResult.save` gives.

        Raises:
            JaxmosError: If that would replace the report of a fit.
        """
        path = report_path(Path(folder))
        write_text(path, render(self))
        return [path]


def report_path(folder: Path) -> Path:
    """Where a check's report goes, or an error if it cannot."""
    check_folder(folder)
    if holds_result(folder) and (folder / "report.html").exists():
        raise JaxmosError(f"{folder} holds a fit, whose report this would replace. Name another folder.")
    return folder / "report.html"


def check(
    model: Model | str | os.PathLike[str],
    data: Dataset | None = None,
    *,
    lengths: Span | None = None,
    widths: Span | None = None,
    supply: float | None = None,
    temperatures: Span | None = None,
    limits: Mapping[str, float | None] | None = None,
    floor: float | None = None,
    screen: bool = True,
) -> CheckResult:
    """Run the soundness checks on a card or a library, and score it against measurements if there are any.

    The checks cover the range of the data. Without data they cover the range that a fit wrote into the card's file,
    or else a library's bins or usual sizes, and `notes` says which.

    Args:
        model: Any transistor model, or a file that holds one.
        data: What `fitting.read` returns.
        lengths: The shortest and the longest gate to check, in metres. The probes reach 20 % beyond.
        widths: The same for the width of one finger.
        supply: The largest gate and drain voltage to check, in volts.
        temperatures: The lowest and the highest to check, in °C.
        limits: The largest medians that pass, for any of `on` (%), `log` (decades), `vth` (mV), `swing`, `gds` and
            `gain` (%). None leaves an error out of the verdict.
        floor: The smallest current that counts, in amperes. By default it follows from the noise.
        screen: Leave out points at compliance, dead devices, and those that contradict their labels.

    Returns:
        The faults in `soundness`, the `errors` and their `scores()`, and the `verdict`. `passed` sums it up.

    Raises:
        JaxmosError: If the model is no single transistor, or the data are of the other polarity.

    Examples:
        >>> import fitting, jaxmos
        >>> card = jaxmos.models.Level1(vto=0.5, kp=1e-4)
        >>> fitting.check(card).passed
        True
        >>> set(fitting.check(card.replace(**{"lambda": -0.05})).soundness["check"])
        {'gds > 0'}
    """
    paths = [Path(model)] if isinstance(model, str | os.PathLike) else []
    card = jaxmos.load(paths[0]) if paths else model
    spans = {"lengths": lengths, "widths": widths, "temperatures": temperatures}
    return check_card(card, paths, data, spans, supply, limits, floor, screen)  # type: ignore[arg-type]


def check_card(
    model: Model,
    paths: Sequence[Path],
    data: Dataset | None,
    spans: Mapping[str, Span | None],
    supply: float | None,
    limits: Mapping[str, float | None] | None,
    floor: float | None,
    screen: bool,
) -> CheckResult:
    """`check`, for a model that has been read from `paths`."""
    _require_fitting_together(model, data, floor)
    if data is None and any(limit is not None for limit in (limits or {}).values()):
        raise JaxmosError("Limits are given for the errors, but no measurements to find them from. Give some.")
    judged = {} if data is None else checked_limits(limits)
    samples, usable, screening = _samples(model, data, screen)
    kept = [sample.take(usable[sample.rows]) for sample in samples if usable[sample.rows].any()]
    floor = floor or (noise_floor(kept) if kept else USUAL_LEAST_FLOOR)
    base, source = _range_and_source(model, paths, kept)
    probed = overridden(base, supply, spans)
    layouts = [sample.device for sample in kept if sample.kind == "iv"]
    probes = probes_over(probed, model.sign, floor, layouts, extent(model))
    if not serves(model, probes.devices).any() or not _overlaps(probed, extent(model)):
        raise JaxmosError(f"'{model.name}' has no bin for the sizes to check. Give lengths and widths inside its bins.")
    prediction = predict_card(model, samples, len(usable))
    scored = [sample.take(usable[sample.rows]) if usable[sample.rows].any() else sample for sample in samples]
    status = [CHECKED if usable[sample.rows].any() else "excluded" for sample in samples]
    modelled = {name: values if np.nan_to_num(values).any() else values + np.nan for name, values in prediction.items()}
    is_changed = supply is not None or any(span is not None for span in spans.values())
    notes = [f"The checks cover {probed.in_words(model.sign)}: {source}{', but for what was given' * is_changed}."]
    if outside := [s.transistor for s in kept if s.kind == "iv" and not serves(model, [s.device])[0]]:
        notes.append(f"The library has no bin for {', '.join(dict.fromkeys(outside))}.")
    return CheckResult(
        model=model,
        data=Dataset(pd.DataFrame(), model.polarity) if data is None else data,
        prediction=pd.DataFrame(prediction | {"used": usable}),
        errors=error_table(scored, status, prediction["id"], floor),
        floor=floor,
        target_errors=target_table(kept, modelled, floor),
        uncertainty=pd.DataFrame({name: np.empty(0, kind) for name, kind in (_UNCERTAINTY | _FLAGS).items()}),
        covariance=pd.DataFrame(),
        inseparable=(),
        defaults={},
        soundness=fault_table(card_faults(model, probes)),
        screening=screening,
        stages=pd.DataFrame(),
        notes=tuple(notes),
        limits=judged,
        probed=probed,
    )


def _require_fitting_together(model: Model, data: Dataset | None, floor: float | None) -> None:
    if not isinstance(model, Model):
        raise JaxmosError(f"Got a {type(model).__name__} for the model. Give a jaxmos.Model, or a card's file.")
    if model.kind == "diode":
        raise JaxmosError(f"'{model.name}' is a diode, and the checks are for transistors.")
    if any(np.ndim(leaf) for path, leaf in jax.tree.leaves_with_path(model) if is_parameter(path)):
        raise JaxmosError(f"Model '{model.name}' holds an array of values. Check one card at a time.")
    if floor is not None and not 0 < floor < np.inf:
        raise JaxmosError(f"floor={floor:g} is not possible. Give a current above zero, such as 1e-9.")
    if data is None:
        return
    if not isinstance(data, Dataset):
        raise JaxmosError(f"Got a {type(data).__name__} for the data. Give what fitting.read returns, after the model.")
    if not len(data):
        raise JaxmosError("The data hold no points. Check the selection.")
    is_untold = data.polarity is None and data.points["polarity"].isna().all()
    (replace(data, polarity=model.polarity) if is_untold else data).require_complete()
    if not is_untold and data.polarity != model.polarity:
        raise JaxmosError(
            f"The data are {str(data.polarity).upper()}, but model '{model.name}' is {model.polarity.upper()}. "
            f"Name a model of type {data.polarity}."
        )


def _samples(model: Model, data: Dataset | None, screen: bool) -> tuple[list[Sample], np.ndarray, pd.DataFrame]:
    """The samples, the points that pass screening, and its findings."""
    if data is None:
        return [], *screened_points(Dataset(pd.DataFrame(), None), False)
    usable, screening = screened_points(data, screen)
    return samples_of(data, model, np.ones(len(data)), usable), usable, screening


def _range_and_source(model: Model, paths: Sequence[Path], samples: Sequence[Sample]) -> tuple[Range, str]:
    if measured := Range.of(samples):
        return measured, "the range of the data"
    if paths and (written := written_range(paths, model.sign)):
        return written, "the range to which the card was fitted"
    return assumed_range(model), "its bins, at an assumed supply" if extent(model) else "an assumed range"


def _overlaps(probed: Range, bins: Mapping[str, Span]) -> bool:
    return all(
        getattr(probed, axis)[0] <= 1.001 * high and low <= 1.001 * getattr(probed, axis)[1]
        for axis, (low, high) in bins.items()
    )
