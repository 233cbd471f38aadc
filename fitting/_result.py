"""What a fit returns, and its files."""

import json
import os
import warnings
from contextlib import ExitStack
from dataclasses import MISSING, Field, dataclass, fields, replace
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
from jaxmos import JaxmosError, JaxmosWarning, Model
from jaxmos._files import replacing, write_text

FORMAT = 1
_RECORD, _POINTS, _MODEL, _CARD, _REPORT = "result.json", "points.npz", "model.json", "model.lib", "report.html"
_MODULE, _NETLIST = "model.va", "example.cir"
_OURS = "written by jaxmos"  # in the first line of those two
_LACKS = f"This card LACKS the learned correction, which is in {_MODULE}. The figures below are its own."
_TYPES = {"f": float, "i": int, "b": bool}
_STORED_APART = ("model", "data", "prediction", "plain")
_OF_PLAIN = ("errors", "target_errors", "soundness")  # what a correction changes, beside the model and the prediction
_DESIGN = "design_errors"  # the columns of `errors` that the first release lacked, kept apart so that it can read on


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FitResult(Findings):
    __doc__ = Findings.__doc__

    def __repr__(self) -> str:
        medians = "".join(f"; {s}: on {row.on:.2f} %, log {row.log:.4f}" for s, row in self.summary.iterrows())
        return f"FitResult({self.model.kind or type(self.model).__name__}, {len(self.uncertainty)} parameters{medians})"

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> list[Path]:
        """Write `model.json`, `model.lib` for a SPICE model, `report.html`, and what `load` needs.

        A model that has no SPICE card, and one fitted with `correct`, gets `model.va` and the netlist `example.cir`.
        `model.lib` never holds a correction.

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
        measured = span.lines(self.model.sign) if (span := self.measured) else []
        card = (self.plain or self).model
        texts = self._module_texts(folder, measured) if self.correction or not _has_card(card) else {}
        names = [_MODEL, *[_CARD] * _has_card(card), *texts, *[_REPORT] * report, _RECORD, _POINTS]
        with ExitStack() as stack:
            scratch = {name: stack.enter_context(replacing(folder / name)) for name in names}
            jaxmos.save(self.model, scratch[_MODEL])
            if _CARD in names:
                comment = f"{_LACKS}\n{self.plain._comment(measured)}" if self.plain else self._comment(measured)
                jaxmos.save(card, scratch[_CARD], comment=comment)
            for name, text in texts.items():
                write_text(scratch[name], text)
            if report:
                scratch[_REPORT].write_text(render(self), encoding="utf-8")
            scratch[_RECORD].write_text(json.dumps(self._record() | {"measured": measured}, indent=1), encoding="utf-8")
            arrays = _packed("data", self.data.points) | _packed("model", self.prediction)
            np.savez_compressed(
                scratch[_POINTS], **arrays, **_packed("plain", self.plain.prediction) if self.plain else {}
            )
        for stale in {_CARD, _REPORT}.difference(names) if had_result else ():
            (folder / stale).unlink(missing_ok=True)
        # A module that was itself fitted may be the model.va of this very folder.
        for stale in (_MODULE, _NETLIST) if had_result and not texts and not is_module(card) else ():
            if _is_ours(folder / stale):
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
                uncorrected = {"prediction": _unpacked("plain", arrays)}
            uncorrected |= {name: _decoded(table, pd.DataFrame) for name, table in record.get("plain", {}).items()}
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
        result = cls(model=model, data=data, prediction=prediction, **values)
        if "plain" not in record:
            return result
        return replace(result, plain=replace(result, model=model.base, correction={}, **uncorrected))  # type: ignore[attr-defined]

    def _module_texts(self, folder: Path, measured: list[str]) -> dict[str, str]:
        """The Verilog-A module and its netlist. If they cannot be written, the rest of the result still is."""
        from fitting._report.netlist import example_netlist  # here, since a SPICE card needs no translation
        from jaxmos._veriloga.write import veriloga_text

        try:
            if foreign := [name for name in (_MODULE, _NETLIST) if not _is_ours(folder / name)]:
                raise JaxmosError(f"It would replace your own {folder / foreign[0]}. Save into another folder.")
            module = veriloga_text(self.model, self._comment(measured))
        except Exception as error:  # A user's equations may raise anything when they are traced in a new way.
            warnings.warn(f"{_MODULE} was not written. {error}", JaxmosWarning, stacklevel=3)
            return {}
        return {_MODULE: module, _NETLIST: example_netlist(self, Path(_MODULE).stem)}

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
        if self.plain:
            record["plain"] = {name: _encoded(getattr(self.plain, name)) for name in _OF_PLAIN}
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
    return bool(model.spice_levels) or model.kind in ("diode", "vdmos")


def _is_ours(path: Path) -> bool:
    """Whether a file may be replaced: jaxmos wrote it, or there is none."""
    return not path.exists() or _OURS.encode() in path.read_bytes().partition(b"\n")[0]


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
