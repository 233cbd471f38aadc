"""Where the public data come from. The keys are the folders of a local copy."""

from typing import NamedTuple


class Source(NamedTuple):
    repository: str
    commit: str
    authors: str
    licence: str = "Apache-2.0"


_IHP = Source("IHP-GmbH/IHP-Open-PDK", "5cccb161f7492697cfa52eb14dc03beb00bdca9e", "IHP PDK Authors")
SOURCES = {
    "measured/sky130": Source(
        "google/skywater-pdk-sky130-raw-data",
        "1f7214f2f81a0629303947a07e1ec00a28ae8a33",
        "SkyWater PDK Authors, measured by CoolCAD Electronics",
    ),
    "measured/ihp-sg13g2": _IHP,
    "cards/sky130": Source(
        "google/skywater-pdk-libs-sky130_fd_pr", "f62031a1be9aefe902d6d54cddd6f59b57627436", "SkyWater PDK Authors"
    ),
    "cards/gf180mcu": Source(
        "google/globalfoundries-pdk-libs-gf180mcu_fd_pr",
        "9f992d5a9186d1f7820c58f039c484ad35b2edea",
        "GlobalFoundries PDK Authors",
    ),
    "cards/ihp-sg13g2": _IHP,
    "veriloga/ihp-sg13g2": _IHP._replace(
        authors="NXP Semiconductors, CEA, Delft University of Technology and Arizona State University",
        licence="ECL-2.0",
    ),
}
