"""The open foundries' transistor subcircuits, each at a size and at biases that suit it."""

import warnings
from typing import NamedTuple

import numpy as np

import jaxmos
from jaxmos.cards._read import transistor_subcircuits
from jaxmos.cards._scope import Scope
from jaxmos.cards._sources import library_statements
from support.paths import DATA

TEMPERATURES = (-40, 27, 125)
# vd, vg, vs and vb in units of the supply: saturated, linear, weak, with body bias, off, reversed twice, and at rest.
_BIASES = np.array(
    [
        [1, 1, 0, 0],
        [0.05, 0.9, 0, 0],
        [0.6, 0.15, 0, 0],
        [0.8, 0.7, 0.1, -0.2],
        [1, -0.05, 0, 0],
        [0.02, 0.9, 0.7, 0],
        [-0.04, 0.6, 0, -0.01],
    ]
)


class Foundry(NamedTuple):
    paths: list
    section: str | None = None
    nominal: dict | None = None

    def pin_counts(self):
        """For each transistor subcircuit."""
        scope = Scope()
        scope.read(library_statements(self.paths, self.section))
        return {name: len(scope.subcircuits[name].pins) for name in transistor_subcircuits(scope)}

    def load(self, name, **params):
        with warnings.catch_warnings(action="ignore"):
            return jaxmos.load(self.paths, name, self.section, params=(self.nominal or {}) | params)

    @property
    def text(self):
        """The lines that read it in ngspice."""
        *first, last = self.paths
        lines = [f'.include "{path}"' for path in first]
        lines += [f'.lib "{last}" {self.section}' if self.section else f'.include "{last}"']
        return "\n".join([*lines, *(f".param {name}={value}" for name, value in (self.nominal or {}).items())])


FOUNDRIES = {
    "sky130": Foundry([DATA / "cards" / "sky130" / "tt.spice"]),
    "sky130-composite": Foundry([DATA / "cards" / "sky130-composite" / "tt.spice"]),
    "gf180mcu": Foundry(
        [DATA / "cards" / "gf180mcu" / name for name in ("design.ngspice", "sm141064.ngspice")],
        "typical",
        {"sw_stat_global": 0, "sw_stat_mismatch": 0},
    ),
}


def size_of(model):
    """A device inside its middle bin, and the words that say so on an instance's line."""
    layout, taken = model.layout, dict(model.layout.wiring.defaults).keys() & model.layout.wiring.used
    size = {"w": 10e-6, "l": 2e-6}
    if layout.edges:
        lmin, lmax, wmin, wmax = layout.edges[len(layout.edges) // 2]
        size = {"w": float(f"{(2 * wmin + wmax) / 3:.5g}"), "l": float(f"{(2 * lmin + lmax) / 3:.5g}")}
    scale = layout.rule.scale
    size |= {name: value for name, value in {"ad": 3e-12, "as": 2e-12, "pd": 9e-6, "ps": 8e-6}.items() if name in taken}
    words = [
        f"{name}={value / scale ** (1 + name.startswith('a')):.6g}" for name, value in size.items() if name in taken
    ]
    return jaxmos.Device(**{name.replace("as", "as_"): value for name, value in size.items()}), " ".join(words)


def volts_of(model):
    """Up to the gate's and the drain's ratings, as the name gives them."""
    ratings = {"20v0": (5, 20), "16v0": (5, 16), "10v5": (5, 10), "05v0": (5, 5), "6p0": (6, 6), "3p3": (3.3, 3.3)}
    gate, drain = next((rating for word, rating in ratings.items() if word in model.name.lower()), (1.8, 1.8))
    volts = _BIASES * gate
    volts[:5, 0] *= drain / gate
    return model.sign * volts
