"""The sizes, biases and temperatures over which a card was measured, and the lines that say so in the card."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fitting._plan.samples import Sample

Span = tuple[float, float]

_UNITS = {"w": "m a finger", "l": "m", "vgs": "V", "vds": "V", "vbs": "V", "temp_c": "C"}
_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
_LINE = re.compile(rf"(?m)^(?:\* |// )?Measured (\w+): ({_NUMBER}) to ({_NUMBER}) ")


class Range(NamedTuple):
    """The lowest and the highest of each value, in SI units and °C. Voltages are as for an n-channel device.

    Attributes:
        w: The width of one finger.
    """

    w: Span
    l: Span
    vgs: Span
    vds: Span
    vbs: Span
    temp_c: Span

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> Self | None:
        """The range of the transistor sweeps among `samples`; None if there are none."""
        sweeps = [sample for sample in samples if sample.kind == "iv" and sample.biased.any()]
        if not sweeps:
            return None
        w, l, temp_c = np.array([(s.device["w"] / s.device["nf"], s.device["l"], s.device["temp_c"]) for s in sweeps]).T
        volts = (np.concatenate([sample[name] for sample in sweeps]) for name in ("vgs", "vds", "vbs"))
        return cls(*((float(values.min()), float(values.max())) for values in (w, l, *volts, temp_c)))

    def lines(self, sign: int) -> list[str]:
        """One line for each value, with the voltages' own signs. `sign` is −1 for a PMOS."""
        spans = {name: _signed(name, span, sign) for name, span in self._asdict().items()}
        return [f"Measured {name}: {low:.6g} to {high:.6g} {_UNITS[name]}" for name, (low, high) in spans.items()]

    def in_words(self, sign: int) -> str:
        """The range as a phrase, with sizes in microns."""

        def phrase(name: str, label: str, unit: str, factor: float = 1.0) -> str:
            ends = dict.fromkeys(f"{factor * end:.4g}" for end in _signed(name, getattr(self, name), sign))
            return f"{label} {' to '.join(ends)} {unit}"

        sizes = [phrase(name, name.upper(), "µm", 1e6) for name in "wl"]
        volts = [phrase(name, name.capitalize(), "V") for name in ("vgs", "vds", "vbs")]
        return ", ".join([*sizes, *volts, phrase("temp_c", "T", "°C")])

    @classmethod
    def from_lines(cls, text: str, sign: int) -> Self | None:
        """The range that `lines` wrote into a text; None unless the text holds exactly one."""
        found = _LINE.findall(text)
        if sorted(name for name, _, _ in found) != sorted(cls._fields):
            return None
        return cls(**{name: _signed(name, (float(low), float(high)), sign) for name, low, high in found})


def _signed(name: str, span: Span, sign: int) -> Span:
    low, high = sorted(value * (sign if name.startswith("v") else 1) + 0.0 for value in span)
    return low, high
