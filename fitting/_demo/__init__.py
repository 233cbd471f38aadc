"""The small simulated data set that ships in the package. `simulate.py` makes it."""

from dataclasses import replace
from pathlib import Path

from fitting._read.dataset import Dataset
from fitting._read.reading import read

FOLDER = Path(__file__).with_name("data")
LABEL = "Simulated, not measured: an invented 180 nm BSIM4 card in ngspice, plus instrument noise."


def demo() -> Dataset:
    """Simulated Id-Vg and Id-Vd sweeps of a 1.8 V NMOS, which need no download.

    W/L is 10/10, 10/1, 10/0.35, 10/0.18, 0.4/10 and 0.4/0.18 µm at 27 °C, and 10/10 and 10/0.18 µm at 85 °C too.
    """
    data = read(FOLDER)
    return replace(data, notes=(LABEL, *data.notes))
