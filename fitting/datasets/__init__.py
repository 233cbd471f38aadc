"""Public measurements and model libraries, downloaded once from pinned commits and checked against their checksums.

The environment variable `JAXMOS_DATA` names a local copy to use instead, with the folders `measured/`, `cards/`
and `veriloga/`.
"""

from dataclasses import replace
from pathlib import Path

from fitting._demo import demo
from fitting._read.dataset import Dataset
from fitting._read.reading import read
from fitting.datasets._download import fetch, files_in, local_copy
from fitting.datasets._sources import SOURCES
from jaxmos._errors import JaxmosError
from jaxmos._files import write_text

__all__ = ["credit", "demo", "ihp", "library", "sky130", "veriloga"]

_SKY130 = {
    "nfet_01v8": "nfet_01v8",
    "pfet_01v8": "pfet_01v8",
    "nfet_03v3_nvt": "nfet_03v3_nvt",
    "nfet_03v3_nvt/CV": "nfet_03v3_nvt/CV",
    "nfet_g5v0d10v5": "nfet_g5v0d10v5",
    "nfet_g5v0d10v5/CV": "nfet_g5v0d10v5/CV",
    "diode": "unsorted/diode/IV",
}
_IHP = {"nmos": "SG13_nmosXm1Y3", "pmos": "SG13_pmosXm1Y3"}
_SKY130_TYPICAL = (
    "lod.spice",
    *(f"sky130_fd_pr__{kind}fet_01v8__{part}.corner.spice" for part in ("mismatch", "tt") for kind in "np"),
)


def sky130(device: str = "nfet_01v8", *, match: str | tuple[str, ...] = "*") -> Dataset:
    """SkyWater 130 nm sweeps at room temperature, measured by CoolCAD Electronics.

    Args:
        device: `nfet_01v8`, `pfet_01v8`, `nfet_03v3_nvt`, `nfet_g5v0d10v5`, either of the last two with `/CV`, or
            `diode`.
        match: Only the files whose names match a pattern, such as `"*(8008_*"` for one test module.

    Returns:
        The points, with the credit as the first note.

    Raises:
        JaxmosError: The name is not known, no file matches, or the files cannot be downloaded.

    Examples:
        >>> from fitting import datasets
        >>> datasets.sky130("nfet_01v8", match="*(8008_*").polarity  # doctest: +SKIP
        'nmos'
    """
    return _measurements("measured/sky130", _choice(device, _SKY130), match)


def ihp(polarity: str = "nmos", *, match: str | tuple[str, ...] = "*") -> Dataset:
    """IHP SG13G2 sweeps: 38 sizes at 300 K, some also at 233, 343 and 398 K, with gate C-V and junctions.

    Args:
        polarity: `nmos` or `pmos`.
        match: Only the files whose names match a pattern, such as `"*~dc_*~300K*"` for the transistors at 300 K.

    Returns:
        The points, with the credit as the first note.

    Raises:
        JaxmosError: The name is not known, no file matches, or the files cannot be downloaded.

    Examples:
        >>> from fitting import datasets
        >>> datasets.ihp("pmos", match="*~dc_*~300K*").polarity  # doctest: +SKIP
        'pmos'
    """
    return _measurements("measured/ihp-sg13g2", _choice(polarity, _IHP), match)


def library(name: str) -> list[Path]:
    """The files of a foundry's library, in the order in which `jaxmos.load` takes them.

    Args:
        name: `sky130` for the 1.8 V transistors at the typical corner, `tt`; `gf180mcu`, with the sections `typical`,
            `ff`, `ss`, `fs` and `sf`; or `ihp-sg13g2` for the 1.2 V transistors, whose sections are `mos_tt` and so
            on, and whose cards need the model that `veriloga` gives.

    Returns:
        The paths of the local copies.

    Raises:
        JaxmosError: The name is not known, or the files cannot be downloaded.

    Examples:
        >>> from fitting import datasets
        >>> [path.name for path in datasets.library("gf180mcu")]  # doctest: +SKIP
        ['design.ngspice', 'sm141064.ngspice']
    """
    source = _choice(name, {each: f"cards/{each}" for each in ("sky130", "gf180mcu", "ihp-sg13g2")})
    folder = fetch(source, files_in(source))[0].parent
    if source == "cards/ihp-sg13g2":
        return [folder / "cornerMOSlv.lib"]
    if source == "cards/gf180mcu":
        return [folder / "design.ngspice", folder / "sm141064.ngspice"]
    # The foundry has no file for these two transistors alone, so we gather theirs.
    gathered = folder / "tt.spice"
    if not (local_copy() and gathered.is_file()):
        lines = [f"* {credit(source)}", ".option scale=1.0u", *(f'.include "{file}"' for file in _SKY130_TYPICAL)]
        write_text(gathered, "\n".join(lines) + "\n")
    return [gathered]


def veriloga(name: str) -> list[Path]:
    """The Verilog-A source of the model that a library's cards are written for, to pass to `jaxmos.load`.

    Args:
        name: `ihp-sg13g2`, for PSP 103.6 as IHP ships it. Its included files and `psp103_nqs.va` are put beside it.

    Returns:
        The path of the local copy, in a list.

    Raises:
        JaxmosError: The name is not known, or the files cannot be downloaded.

    Examples:
        >>> from fitting import datasets
        >>> [path.name for path in datasets.veriloga("ihp-sg13g2")]  # doctest: +SKIP
        ['psp103.va']
    """
    source = _choice(name, {"ihp-sg13g2": "veriloga/ihp-sg13g2"})
    return [fetch(source, files_in(source))[0].parent / "psp103.va"]


def credit(source: str) -> str:
    """A sentence with the authors, licence and origin of some public files.

    Args:
        source: Their folder in a local copy, such as `measured/sky130`, `cards/gf180mcu` or `veriloga/ihp-sg13g2`.

    Returns:
        The sentence.

    Raises:
        JaxmosError: The folder is not known.

    Examples:
        >>> from fitting import datasets
        >>> datasets.credit("cards/ihp-sg13g2")
        'Credit: IHP PDK Authors; Apache-2.0; github.com/IHP-GmbH/IHP-Open-PDK, commit 5cccb161f749.'
    """
    found = SOURCES[_choice(source, {name: name for name in SOURCES})]
    return f"Credit: {found.authors}; {found.licence}; github.com/{found.repository}, commit {found.commit[:12]}."


def _choice(name: str, known: dict[str, str]) -> str:
    found = {key.lower(): value for key, value in known.items()}.get(str(name).lower())
    if found is None:
        raise JaxmosError(f"'{name}' is not among the public data. Use one of {', '.join(known)}.")
    return found


def _measurements(source: str, folder: str, match: str | tuple[str, ...]) -> Dataset:
    patterns = (match,) if isinstance(match, str) else match
    names = files_in(source, folder, patterns)
    if not names:
        example = Path(files_in(source, folder)[0]).name
        raise JaxmosError(f"No file of {source}/{folder} matches {match!r}. Their names are like {example}.")
    data = read(fetch(source, names))
    return replace(data, notes=(credit(source), *data.notes))
