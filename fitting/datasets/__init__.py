"""Public measurements and model libraries, downloaded once from pinned commits and checked against their checksums.

The environment variable `JAXMOS_DATA` names a local copy to use instead, with the folders `measured/` and `cards/`.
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

__all__ = ["credit", "demo", "ihp", "library", "sky130"]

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
    """
    return _measurements("measured/sky130", _choice(device, _SKY130), match)


def ihp(polarity: str = "nmos", *, match: str | tuple[str, ...] = "*") -> Dataset:
    """IHP SG13G2 sweeps: 38 sizes at 300 K, some also at 233, 343 and 398 K, with gate C-V and junctions.

    Args:
        polarity: `nmos` or `pmos`.
        match: Only the files whose names match a pattern, such as `"*~dc_*~300K*"` for the transistors at 300 K.
    """
    return _measurements("measured/ihp-sg13g2", _choice(polarity, _IHP), match)


def library(name: str) -> list[Path]:
    """The files of a foundry's BSIM4 library, in the order in which `jaxmos.load` takes them.

    Args:
        name: `sky130` for the 1.8 V transistors at the typical corner, or `gf180mcu`, whose sections are `typical`,
            `ff`, `ss`, `fs` and `sf`.
    """
    source = _choice(name, {"sky130": "cards/sky130", "gf180mcu": "cards/gf180mcu"})
    folder = fetch(source, files_in(source))[0].parent
    if source == "cards/gf180mcu":
        return [folder / "design.ngspice", folder / "sm141064.ngspice"]
    # The foundry has no file for these two transistors alone, so we gather theirs.
    gathered = folder / "tt.spice"
    if not (local_copy() and gathered.is_file()):
        lines = [f"* {credit(source)}", ".option scale=1.0u", *(f'.include "{file}"' for file in _SKY130_TYPICAL)]
        write_text(gathered, "\n".join(lines) + "\n")
    return [gathered]


def credit(source: str) -> str:
    """Authors, licence and origin of `measured/sky130`, `measured/ihp-sg13g2`, `cards/sky130` or `cards/gf180mcu`."""
    found = SOURCES[_choice(source, {name: name for name in SOURCES})]
    return f"Credit: {found.authors}; Apache-2.0; github.com/{found.repository}, commit {found.commit[:12]}."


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
