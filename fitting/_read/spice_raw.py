"""The raw files of ngspice, LTspice and their kin, in ASCII or binary.

A file is a series of plots. Each has a header of `Key: value` lines, a numbered list of variables, and then the points
after a line `Values:` or `Binary:`. LTspice may write its header in UTF-16. It keeps all but the first variable in
single precision unless the flag `double` is set, and goes variable by variable under the flag `fastaccess`.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fitting._read.columns import Columns
from fitting._read.frames import read_columns
from fitting._read.numbers import to_number
from fitting._read.table import NotMeasurementsError, Table, read_each
from jaxmos._errors import JaxmosError
from jaxmos._text import decode, read_text

MAX_VARIABLES = 10_000
MAX_PLOTS = 10_000
_MAX_LOG_BYTES = 10_000_000
_HEADER_END = re.compile(rb"^[ \t]*(binary|values):[ \t\r]*\n", re.IGNORECASE | re.MULTILINE)
_WIDE_HEADER_END = "\nBinary:\n".encode("utf-16-le")
_NEXT_PLOT = re.compile(rb"^[ \t]*(?:title|plotname):", re.IGNORECASE | re.MULTILINE)
_STATIC = ("dc", "operating point")
_CUT_OFF = "Run the simulation again."


@dataclass
class _Plot:
    keys: dict[str, str] = field(default_factory=dict)
    variables: list[list[str]] = field(default_factory=list)  # A name, a type and options
    points: int = 0
    values: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))

    def flagged(self, flag: str) -> bool:
        return flag in self.keys.get("flags", "").lower().split()


def is_raw(path: Path) -> bool:
    """Whether a file's first lines are those of a raw file, in any encoding."""
    with path.open("rb") as stream:
        text = stream.read(8192).replace(b"\0", b"").lower()
    return bool(re.search(rb"(?:^|[\r\n])\s*plotname:", text) and re.search(rb"[\r\n]\s*(?:no\.|flags:)", text))


def read_raw(path: Path, columns: Columns, notes: list[str]) -> list[Table]:
    """The tables of the file's DC analyses. Others are passed over."""

    def read_plot(plot: _Plot) -> list[Table]:
        analysis = plot.keys.get("plotname", "")
        if not analysis.lower().startswith(_STATIC) or plot.flagged("complex") or not plot.points:
            raise NotMeasurementsError(f"{path}: '{analysis[:40]}' holds no DC sweep. Save that of a .dc analysis.")
        return read_columns(str(path), _named(plot) | _logged_steps(path, plot), columns)

    return read_each(plots_in(path), read_plot, notes, "a plot of ")


def first_columns(path: Path) -> dict[str, np.ndarray]:
    """The variables of the first DC analysis."""
    static = (plot for plot in plots_in(path) if plot.keys.get("plotname", "").lower().startswith(_STATIC))
    return next((_named(plot) for plot in static if not plot.flagged("complex")), {})


def plots_in(path: Path) -> list[_Plot]:
    content = path.read_bytes()
    if (end := content.find(_WIDE_HEADER_END)) >= 0:
        end += len(_WIDE_HEADER_END)
        content = content[:end].decode("utf-16-le", "replace").lstrip("\ufeff").encode() + content[end:]
    elif not (first := _HEADER_END.search(content)) or first[1].lower() == b"values":
        content = decode(content, str(path)).encode()
    plots, at = list[_Plot](), 0
    try:
        while content[at : at + 4096].strip() or not plots:
            if len(plots) == MAX_PLOTS:
                raise JaxmosError(f"it has more than {MAX_PLOTS:,} plots. Split it.")
            if not (found := _HEADER_END.search(content, at)):
                raise JaxmosError(f"the file is cut off or damaged: a plot has no values. {_CUT_OFF}")
            plot = _header(content[at : found.start()].decode(errors="replace"))
            at = (_binary if found[1].lower() == b"binary" else _ascii)(plot, content, found.end())
            plots.append(plot)
    except JaxmosError as error:
        raise JaxmosError(f"{path}: {error}") from None
    return plots


def _header(text: str) -> _Plot:
    plot = _Plot()
    for line in filter(str.strip, text.split("\n")):
        if "variables" in plot.keys:
            plot.variables.append(line.split()[1:])
            continue
        key, _, value = line.partition(":")
        plot.keys[key := key.strip().lower()] = value.strip()
        if key == "variables" and value.strip():
            plot.variables.append(value.split()[1:])
    counts = [plot.keys.get(key, "") for key in ("no. variables", "no. points")]
    if not all(re.fullmatch("[0-9]{1,12}", count) for count in counts):
        raise JaxmosError(f"its header is damaged: it does not count its variables and points. {_CUT_OFF}")
    if int(counts[0]) > MAX_VARIABLES:
        raise JaxmosError(f"it has more than {MAX_VARIABLES:,} variables. Save only those of the transistor.")
    if not 0 < int(counts[0]) == len(plot.variables) or not all(plot.variables):
        raise JaxmosError(f"its header is damaged: it does not list {counts[0]} variables. {_CUT_OFF}")
    if plot.flagged("unpadded"):
        raise JaxmosError("its vectors differ in length. Write it again without `set nopadding`.")
    plot.points = int(counts[1])
    return plot


def _binary(plot: _Plot, content: bytes, start: int) -> int:
    """Read a plot's values, and give the position after them."""
    count = len(plot.variables)
    ltspice = "ltspice" in plot.keys.get("command", "").lower() or "offset" in plot.keys
    kinds = ["<f8", *["<f4" if ltspice and not plot.flagged("double") else "<f8"] * (count - 1)]
    sizes = [16] * count if plot.flagged("complex") else [np.dtype(kind).itemsize for kind in kinds]
    end = start + sum(sizes) * plot.points
    if ltspice and not plot.keys.get("plotname", "").lower().startswith(_STATIC):
        return len(content)  # Its transients may be compressed, and it writes one plot to a file.
    if end > len(content):
        raise JaxmosError(f"the file is cut off: it holds fewer than its {plot.points} points. {_CUT_OFF}")
    if not content[end : end + sum(sizes) + 1].strip(b"\0") and len(content) - end <= sum(sizes):
        end = len(content)  # LTspice may leave an empty record after the last.
    if content[end : end + 4096].strip() and not _NEXT_PLOT.match(content[end : end + 4096].lstrip()):
        raise JaxmosError(f"it holds more than the {plot.points} points that its header counts. {_CUT_OFF}")
    if plot.flagged("complex") or not plot.points:
        return end
    if plot.flagged("fastaccess"):
        offsets = start + plot.points * np.cumsum([0, *sizes[:-1]])
        found = [np.frombuffer(content, kind, plot.points, at) for kind, at in zip(kinds, offsets, strict=True)]
    else:
        records = np.frombuffer(content, np.dtype([("", kind) for kind in kinds]), plot.points, start)
        found = [records[name] for name in records.dtype.names or ()]
    with np.errstate(invalid="ignore"):  # Damaged bytes may spell a signalling NaN.
        plot.values = np.stack(found, axis=1, dtype=float) + 0.0
    return end


def _ascii(plot: _Plot, content: bytes, start: int) -> int:
    end = following.start() if (following := _NEXT_PLOT.search(content, start)) else len(content)
    if plot.flagged("complex"):
        return end
    words, width = content[start:end].split(), len(plot.variables) + 1  # Each point starts with its index.
    if len(words) != width * plot.points:
        problem = f"it has {len(words)} numbers where its header promises {width * plot.points}"
        raise JaxmosError(f"the file is cut off or damaged: {problem}. {_CUT_OFF}")
    if len(words) > width and _exponent_digits(words[-1]) < min(_exponent_digits(words[-1 - width]), 2):
        raise JaxmosError(f"the file is cut off inside its last number. {_CUT_OFF}")
    try:
        rows = np.array(words, float).reshape(plot.points, width)
    except ValueError:
        raise JaxmosError(f"one of its values is not a number. {_CUT_OFF}") from None
    if (rows[:, 0] != np.floor(rows[:, 0])).any():
        raise JaxmosError(f"its values are out of step with its variables. {_CUT_OFF}")
    plot.values = rows[:, 1:]
    return end


def _exponent_digits(number: bytes) -> int:
    return len(number.lower().partition(b"e")[2].lstrip(b"+-"))


def _named(plot: _Plot) -> dict[str, np.ndarray]:
    named = {}
    for (name, *rest), values in zip(plot.variables, plot.values.T, strict=False):
        lengths = [word[5:] for word in rest if word.startswith("dims=") and "," not in word]
        if lengths in ([], [str(plot.points)]):  # A shorter vector is padded with zeros.
            # ngspice wraps each name in its type: `v(v-sweep)`, `i(@m1[id])`, `i(-i(vd))`.
            wrapped = re.fullmatch(r"[vi]\((v-sweep|i-sweep|@.*|.*[(#].*)\)", name)
            named["celsius" if name.lower() in ("temp", "temperature") else wrapped[1] if wrapped else name] = values
    return named


def _logged_steps(path: Path, plot: _Plot) -> dict[str, np.ndarray]:
    """The values of LTspice's `.step`, which it writes only to the log beside the raw file."""
    log = path.with_suffix(".log")
    if not plot.flagged("stepped") or not log.is_file():
        return {}
    lines = re.findall(r"^\.step (.*)", read_text(log, limit=_MAX_LOG_BYTES), re.MULTILINE)
    steps = [{name: to_number(value) for name, value in re.findall(r"(\w+)=(\S+)", line)} for line in lines]
    if not steps or plot.points % len(steps):
        return {}
    sweeps = plot.values[:, 0].reshape(len(steps), -1)
    if (sweeps != sweeps[0]).any():  # The log is that of another run.
        return {}
    found = {name: np.array([step.get(name) for step in steps], float).repeat(sweeps.shape[1]) for name in steps[0]}
    return {"celsius" if name.lower() == "temp" else name: values for name, values in found.items()}
