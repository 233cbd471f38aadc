"""The one type that holds measurements, whatever file they came from."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from fitting._read.table import LAYOUT as LAYOUT_COLUMNS
from jaxmos import Bias, Device, JaxmosError

_MOST_QUESTIONS = 3
_NEEDED = {
    "w": ("The width", "10u"),
    "l": ("The length", "0.15u"),
    "vg": ("The gate voltage", "1.2"),
    "vd": ("The drain voltage", "0.05"),
    "ad": ("The junction's area", ""),
}


def only_polarity(points: pd.DataFrame) -> str | None:
    """The polarity that all points of known polarity share."""
    found = points["polarity"].dropna().unique() if "polarity" in points else []
    return str(found[0]) if len(found) == 1 else None


class Question(NamedTuple):
    """What must be answered before some curves can be fitted together.

    Attributes:
        pairs: The curves that differ for no known reason. The question lapses once a selection parts them all.
        about: The voltage that `files` leave out, if any.
    """

    text: str
    pairs: tuple[tuple[int, int], ...]
    files: tuple[str, ...]
    about: str


@dataclass(frozen=True)
class Dataset:
    """Measured points, and what was assumed in reading them.

    `points` has one row for each point, in SI units, with NaN for what was not measured or stated:

    | Column | Meaning |
    |---|---|
    | `file`, `curve`, `swept` | Its file; an integer unique to its sweep; the swept voltage, such as `vg` |
    | `transistor` | The label of the physical device, the same in all of its files and at every temperature |
    | `kind` | `iv` or `cv` on a transistor; `junction_iv` or `junction_cv` on a junction alone |
    | `polarity` | `nmos` or `pmos` |
    | `w`, `l`, `nf`, `m`, `temp_c` | Size and temperature |
    | `ad`, `as_`, `pd`, `ps`, `nrd`, `nrs`, `sa`, `sb`, `sd` | Layout |
    | `vd`, `vg`, `vs`, `vb` | Terminal voltages |
    | `id`, `ig`, `is_`, `ib` | Currents into the terminals, of all `m` copies together |
    | `capacitance`, `high`, `low` | A capacitance between two sets of terminals, such as `g` and `ds` |
    | `noise` | The RMS noise of `id` near zero current, estimated from the data |
    | `compliance` | The instrument's limit on `id` |

    A junction is given as the drain's: area `ad`, perimeter `pd`, bias `vb - vd` and current `id`.

    Attributes:
        polarity: `nmos` or `pmos`; None if the data do not tell, or hold both.
        notes: One sentence for each thing that was assumed, converted or left out.

    Examples:
        >>> import fitting
        >>> data = fitting.read({"vg": [0.6, 1.2], "vd": 0.05, "id": [4e-7, 9e-6]}, w="10u", l="1u")
        >>> len(data), data.polarity, data.needs
        (2, 'nmos', ())
    """

    points: pd.DataFrame
    polarity: str | None
    notes: tuple[str, ...] = ()
    _questions: tuple[Question, ...] = field(default=(), repr=False, compare=False, kw_only=True)

    def __len__(self) -> int:
        return len(self.points)

    def select(self, rows: Any) -> Self:
        """Some of the points.

        Args:
            rows: A Boolean mask over `points`, or a pandas query such as `"l > 1e-6"`, in SI units.

        Returns:
            A dataset of those points, with the same notes.
        """
        picked = self.points.query(rows) if isinstance(rows, str) else self.points[rows]
        return replace(self, points=picked.reset_index(drop=True), polarity=self.polarity or only_polarity(picked))

    @property
    def needs(self) -> tuple[str, ...]:
        """One sentence for each thing that a fit needs and the files do not give."""
        points = self.points
        curves = set(points["curve"].unique()) if self._questions else set()
        asked = [each for each in self._questions if any(curves.issuperset(pair) for pair in each.pairs)]
        needs = [question.text for question in asked[:_MOST_QUESTIONS]]
        needs += [f"The same holds for {len(asked) - len(needs)} more files."] * (len(asked) > len(needs))
        on_transistor = points["kind"].isin(("iv", "cv")).to_numpy()
        for name, (meaning, example) in _NEEDED.items():
            rows = np.isnan(points[name].to_numpy(float)) & (on_transistor != (name == "ad"))
            files = points["file"][rows].unique() if rows.any() else ()
            # One value for all steps would be the wrong advice.
            covered = {file for question in asked if question.about == name for file in question.files}
            if lacking := [file for file in files if file not in covered]:
                where = lacking[0] + (f" and {len(lacking) - 1} more" if len(lacking) > 1 else "")
                how = f"with --{name} {example}, or in a manifest" if example else f"as {name} in a manifest"
                needs.append(f"{meaning} is not stated in {where}: give it {how}.")
        if self.polarity is None and "polarity" in points and points["polarity"].nunique() > 1:
            needs.append("The data hold both NMOS and PMOS devices: give the files of one polarity at a time.")
        elif self.polarity is None:
            needs.append("The data do not tell the polarity: give it with --polarity nmos or --polarity pmos.")
        return tuple(needs)

    def require_complete(self) -> None:
        """Check that the data can be fitted as they are.

        Raises:
            JaxmosError: With the sentences of `needs`, if there are any.
        """
        if needs := self.needs:
            raise JaxmosError(" ".join(needs))

    @property
    def device(self) -> Device:
        """Each point's device. A layout value counts only if every point states it."""
        if self.points[["w", "l"]].isna().any(axis=None):
            self.require_complete()
        stated = [name for name in LAYOUT_COLUMNS if self.points[name].notna().all()]
        return Device(**{name: self.points[name].to_numpy(float) for name in ("w", "l", "nf", "m", *stated)})

    @property
    def bias(self) -> Bias:
        """Each point's bias."""
        return Bias(**{name: self.points[name].to_numpy(float) for name in ("vg", "vd", "vs", "vb", "temp_c")})
