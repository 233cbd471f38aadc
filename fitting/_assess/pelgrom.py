"""The transistors' offsets from the nominal card, against their area."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fitting._plan.samples import Sample
from fitting._solve.mismatch import Offsets, areas_of


def mismatch_table(samples: Sequence[Sample], offsets: Offsets) -> pd.DataFrame:
    sizes, areas = {s.transistor: s.size for s in samples if s.kind == "iv"}, areas_of(samples)
    rows = [(name, *sizes[name], areas[name], 1e3 * vth, 100 * np.expm1(gain)) for name, (vth, gain) in offsets.items()]
    return pd.DataFrame(rows, columns=["transistor", "w", "l", "area", "vth", "beta"])


def pelgrom_figures(table: pd.DataFrame) -> dict[str, float]:
    """A in σ(difference within a pair) = A/√area, from the smaller half, where the card's own error counts least."""
    if table.empty:
        return {}
    small = table[table["area"] <= table["area"].median()]
    return {name: float(np.sqrt(2 * np.mean(small[name] ** 2 * small["area"] * 1e12))) for name in ("vth", "beta")}
