"""The `.plt` files of Sentaurus Device: a list of named data sets, and then their numbers point by point."""

import re

import numpy as np

from fitting._read.columns import Columns
from fitting._read.frames import read_columns
from fitting._read.names import squeeze
from fitting._read.table import NotMeasurementsError, Table
from jaxmos._errors import JaxmosError

MAX_DATASETS = 10_000
# What a contact reports besides its voltage and current, and the entries of an AC matrix other than the gate's own.
_DETAIL = re.compile(
    r"time|.* (?:innervoltage|quasifermipotential|displacementcurrent|[eh]current|charge)|a\(.*|c\((?!g,g\)).*"
)


def is_sentaurus(text: str) -> bool:
    return bool(re.search(r"^\s*DF-ISE\s+text", text[:2000], re.MULTILINE | re.IGNORECASE))


def read_sentaurus(file: str, text: str, columns: Columns) -> list[Table]:
    """The voltage outside each contact's resistance, and its total current."""
    tables = read_columns(file, datasets_in(file, text, columns), columns)
    for table in tables:
        table.notes.append(
            "Sentaurus gives a 2-D device's current for a width of 1 µm times its AreaFactor, so that is its --w"
        )
    return tables


def datasets_in(file: str, text: str, columns: Columns) -> dict[str, np.ndarray]:
    """The data sets that describe the terminals, and any others that the user has named."""
    kind = re.search(r"\btype\s*=\s*(\w+)", text[:2000])
    if kind and kind[1].lower() != "xyplot":
        raise NotMeasurementsError(f"{file}: it holds a {kind[1][:20]}, not curves. Name the .plt file of the sweep.")
    listed = re.search(r"\bdatasets\s*=\s*\[", text)
    opening = re.search(r"\bData\s*\{", text)
    if not listed or not opening or (end := text.find("}", opening.end())) < 0:
        raise JaxmosError(f"{file}: the file is cut off: its Data block is missing or open. Let the simulation finish.")
    names = re.findall(r'"([^"]*)"', re.split(r"\]\s*(?:functions|\})", text[listed.end() : opening.start()])[0])
    if len(names) > MAX_DATASETS:
        raise JaxmosError(f"{file}: it has more than {MAX_DATASETS:,} data sets. Plot fewer.")
    words = text[opening.end() : end].split()
    if not names or not words or len(words) % len(names) or len(set(names)) < len(names):
        problem = f"its {len(words)} numbers do not fill {len(names)} distinct data sets"
        raise JaxmosError(f"{file}: the file is cut off or damaged: {problem}. Run the simulation again.")
    try:
        values = np.array(words, float).reshape(-1, len(names))
    except ValueError:
        raise JaxmosError(f"{file}: one of its values is not a number. Run the simulation again.") from None
    wanted = (squeeze(name) in columns or not _DETAIL.fullmatch(name.lower()) for name in names)
    return {name: column for name, column, keep in zip(names, values.T, wanted, strict=True) if keep}
