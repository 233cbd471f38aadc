"""The sets of public measurements that the fitting benchmarks use."""

from pathlib import Path

from fitting.datasets._download import fetch, files_in


def _folder(source: str, name: str) -> Path:
    """A folder in the copy that `JAXMOS_DATA` names, or else downloaded as `fitting.datasets` does."""
    return fetch(source, files_in(source, name))[0].parent


SKY130 = _folder("measured/sky130", "nfet_01v8")
IHP = {polarity: _folder("measured/ihp-sg13g2", f"SG13_{polarity}Xm1Y3") for polarity in ("nmos", "pmos")}
_REFERENCE_MODULES = ("8008", "8392", "8701")


def reference_set() -> dict[str, list[Path]]:
    """The files of each of the 19 transistors of three SKY130 modules that agree with their labels."""
    sites: dict[str, list[Path]] = {}
    for path in sorted(SKY130.glob("*_IDV[GD]*.mdm")):
        site = path.name.partition("(")[2].partition("_IDV")[0]
        if site.startswith(_REFERENCE_MODULES):
            sites.setdefault(site, []).append(path)
    return sites


def reference_files() -> list[Path]:
    return [path for paths in reference_set().values() for path in paths]


def ihp_at_300k(polarity: str) -> list[Path]:
    """The transistor sweeps of the 38 sizes."""
    return sorted(IHP[polarity].glob("*~dc_idv*~300K.mdm"))
