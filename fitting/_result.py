"""What a fit returns, and its files."""

import json
import os
from contextlib import ExitStack
from dataclasses import MISSING, Field, dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

import jaxmos
from fitting._assess.findings import Findings
from fitting._assess.scores import design_table
from fitting._assess.verdict import UNITS
from fitting._plan.modules import is_module
from fitting._plan.unknown_size import SIZE_ASSUMED
from fitting._read.dataset import Dataset
from fitting._report import render
from fitting._solve.design import DESIGN_ERRORS
from jaxmos import JaxmosError, Model
from jaxmos._files import replacing

FORMAT = 1
_RECORD, _POINTS, _MODEL, _CARD, _REPORT = "result.json", "points.npz", "model.json", "model.lib", "report.html"
_TYPES = {"f": float, "i": int, "b": bool}
_STORED_APART = ("model", "data", "prediction")
_DESIGN = "design_errors"  # the columns of `errors` that the first release lacked, kept apart so that it can read on


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FitResult(Findings):
    __doc__ = Findings.__doc__

    def __repr__(self) -> str:
        medians = "".join(f"; {s}: on {row.on:.2f} %, log {row.log:.4f}" for s, row in self.summary.iterrows())
        return f"FitResult({self.model.kind or type(self.model).__name__}, {len(self.uncertainty)} parameters{medians})"

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> list[Path]:
        """Write `model.json`, `model.lib` for a SPICE model, `report.html`, and what `load` needs.

        No file replaces an earlier one until all have been written.

        Args:
            folder: Where to write them. It is made if it does not exist.
            report: Whether to write `report.html`.

        Returns:
            The paths of the files.

        Raises:
            JaxmosError: If the folder cannot be written to.
        """
        folder = Path(folder)
        check_folder(folder)
        had_result = (folder / _RECORD).exists()
        names = [_MODEL, *[_CARD] * _has_card(self.model), *[_REPORT] * report, _RECORD, _POINTS]
        measured = span.lines(self.model.sign) if (span := self.measured) else []
        with ExitStack() as stack:
            scratch = {name: stack.enter_context(replacing(folder / name)) for name in names}
            for name in {_MODEL, _CARD}.intersection(names):
                jaxmos.save(self.model, scratch[name], comment=self._comment(measured) if name == _CARD else "")
            if report:
                scratch[_REPORT].write_text(render(self), encoding="utf-8")
            scratch[_RECORD].write_text(json.dumps(self._record() | {"measured": measured}, indent=1), encoding="utf-8")
            np.savez_compressed(
                scratch[_POINTS], **_packed("data", self.data.points), **_packed("model", self.prediction)
            )
        for stale in {_CARD, _REPORT}.difference(names) if had_result else ():
            (folder / stale).unlink(missing_ok=True)
        return [folder / name for name in names]

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Open a result that `save` wrote.

        Args:
            folder: The folder given to `save`, or to `jaxmos fit --out`.

        Returns:
            The result, with its model and its data.

        Raises:
            JaxmosError: If the folder holds no result, or one from a newer jaxmos.
        """
        folder = Path(folder)
        try:
            record = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
            if record["format"] > FORMAT:
                raise JaxmosError(f"{folder} holds a result of format {record['format']}. Upgrade jaxmos to open it.")
            with np.load(folder / _POINTS) as arrays:
                points, prediction = _unpacked("data", arrays), _unpacked("model", arrays)
            # A field that came after the first release has a default, and an older file lacks it.
            values = {f.name: _decoded(record[f.name], f.type) for f in fields(cls) if _is_read(f, record)}
            design = _decoded(record[_DESIGN], pd.DataFrame) if _DESIGN in record else None
            data = Dataset(points, record["data"]["polarity"], tuple(record["data"]["notes"]))
        except JaxmosError:
            raise
        except Exception as error:
            raise JaxmosError(
                f"{folder} holds no readable fit result ({error}). Name the fit's --out folder."
            ) from None
        model = jaxmos.load(folder / _MODEL)
        design = design_table(model, data, prediction, values["floor"]) if design is None else design
        values["errors"] = values["errors"].join(design)
        return cls(model=model, data=data, prediction=prediction, **values)

    def _comment(self, measured: list[str]) -> str:
        """What whoever gets the card alone must know: where it holds, how well, and what in it is a guess."""
        lines = [*(note for note in self.notes if note.startswith(SIZE_ASSUMED)), *measured]
        if measured:
            medians = self.scores("fitted")["median"].dropna()
            lines.append("Median errors: " + ", ".join(f"{n} {x:.3g} {UNITS[str(n)]}" for n, x in medians.items()))
            lines.append(f"Verdict: {self.verdict.outcome}")
        if self.guessed:
            lines.append(f"Guessed, since the data do not tell: {', '.join(self.guesses)}")
        return "\n".join(lines)

    def _record(self) -> dict[str, Any]:
        record = {f.name: _encoded(getattr(self, f.name)) for f in fields(self) if f.name not in _STORED_APART}
        design = list(DESIGN_ERRORS)
        record |= {"errors": _encoded(self.errors.drop(columns=design)), _DESIGN: _encoded(self.errors[design])}
        return {"format": FORMAT, **record, "data": {"polarity": self.data.polarity, "notes": self.data.notes}}


class FitInterrupted(KeyboardInterrupt):
    """A fit was stopped. `result` is that of its last finished stage."""

    def __init__(self, result: FitResult) -> None:
        super().__init__("The last finished stage is in this exception's `result`.")
        self.result = result


def holds_result(folder: Path) -> bool:
    return any((folder / name).exists() for name in (_MODEL, _CARD))


def check_folder(folder: Path) -> None:
    """Raise an error if a result could not be saved there."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise JaxmosError(f"{nearest} is a file. Name a folder for the result.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise JaxmosError(f"{nearest} cannot be written to. Name another folder for the result.")


def _has_card(model: Model) -> bool:
    if is_module(model):  # A card cannot say that a module with no `type` is mirrored for a PMOS.
        return model.polarity == "nmos" or model.polarity_parameter is not None  # type: ignore[attr-defined]
    return bool(model.spice_levels) or model.kind == "diode"


def _is_read(field: Field[Any], record: dict[str, Any]) -> bool:
    is_optional = field.default is not MISSING or field.default_factory is not MISSING
    return field.name not in _STORED_APART and (field.name in record or not is_optional)


def _encoded(value: Any) -> Any:
    if not isinstance(value, pd.DataFrame):
        return value
    columns = {name: [_cell(cell) for cell in column.tolist()] for name, column in value.items()}
    return {
        "index": value.index.tolist(),
        "types": [column.dtype.kind for _, column in value.items()],
        "columns": columns,
    }


def _cell(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    return None if value != value else str(value) if value in (np.inf, -np.inf) else value


def _decoded(value: Any, kind: Any) -> Any:
    if kind is pd.DataFrame:
        table = pd.DataFrame(value["columns"], index=value["index"])
        types = dict(zip(table, value["types"], strict=True))
        return table.astype(
            {name: _TYPES.get(code, object) for name, code in types.items() if code != "O" or table.empty}
        )
    return tuple(_decoded(item, None) for item in value) if isinstance(value, list) else value


def _packed(prefix: str, table: pd.DataFrame) -> dict[str, Any]:
    """Columns as plain arrays, with text as codes into a list of words. Nothing needs pickling."""
    arrays = {}
    for name, column in table.items():
        if column.dtype.kind in "biuf":
            arrays[f"{prefix}.{name}"] = column.to_numpy()
        else:
            arrays[f"{prefix}.{name}"], words = pd.factorize(column)
            arrays[f"words.{prefix}.{name}"] = np.array(words, dtype=str)
    return arrays


def _unpacked(prefix: str, arrays: Any) -> pd.DataFrame:
    def column(key: str) -> np.ndarray:
        words = f"words.{key}"
        return np.array([*arrays[words].tolist(), None], object)[arrays[key]] if words in arrays else arrays[key]

    return pd.DataFrame({key.partition(".")[2]: column(key) for key in arrays if key.startswith(f"{prefix}.")})
