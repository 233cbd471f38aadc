"""What the gate C-V curves of a dataset tell."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fitting._read.runs import Run
from fitting.direct import doping, geometry, oxide, threshold
from fitting.direct._numerics import NAN, ascending, median, within
from fitting.direct._series import Finding
from jaxmos.physics.constants import OXIDE_PERMITTIVITY

COLUMNS = (
    *("cox_max", "cox_mcnutt", "cox_closed", "cox_ricco", "cox_channel", "tox", "vfb", "vth_split"),
    *("doping_minimum", "doping_profile", "doping_ziegler", "overlap"),
)
_NO_CURVE = (np.empty(0), np.empty(0))


class Capacitor:
    """One device's curves of capacitance (F) against gate voltage, with the other terminals at the bulk's voltage.

    Attributes:
        channel: Between the gate and source and drain.
        body: Between the gate and the bulk, with or without source and drain.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.area = run, run.w * run.l * run.m
        self.channel, self.total, bulk = (self._curve(terminals) for terminals in ("dgs", "bdgs", "bg"))
        self.body = self.total if len(self.total[0]) else bulk

    def _curve(self, terminals: str) -> tuple[np.ndarray, np.ndarray]:
        for rows in sorted(self.run.curves(), key=len, reverse=True):
            high, low = self.run["high"][rows[0]], self.run["low"][rows[0]]
            unbiased = np.abs([self.run["vds"][rows], self.run["vbs"][rows]]).max() < 0.11
            if "".join(sorted(f"{high}{low}")) == terminals and "g" in (high, low) and unbiased and len(rows) > 4:
                volts, farads = ascending(self.run["vgs"][rows], self.run["capacitance"][rows])
                return volts, farads
        return _NO_CURVE

    @property
    def cox(self) -> float:
        """The largest capacitance per area (9.12)."""
        return max((curve[1].max() for curve in (self.channel, self.body) if len(curve[1])), default=NAN) / self.area

    @property
    def accumulated(self) -> float:
        """The channel's curve where there is no channel: overlap and stray capacitance. NaN if it is never off."""
        farads = self.channel[1]
        return farads[0] if len(farads) and farads[0] < 0.8 * farads.max() else NAN

    @property
    def inversion(self) -> tuple[np.ndarray, np.ndarray]:
        """The channel's own capacitance per area, against gate voltage."""
        volts, farads = self.channel
        if not np.isfinite(self.accumulated):
            return _NO_CURVE
        # The overlap grows with the gate voltage, so take it where the channel's rise is about to start.
        foot = max(np.searchsorted(volts, volts[np.diff(farads).argmax()] - 0.4), 0)
        return volts[foot:], (farads[foot:] - farads[foot]) / self.area

    def row(self) -> dict[str, Any]:
        volts, per_area = oxide.falling_branch(self.body[0], self.body[1] / self.area)
        temp_c = self.run.temp_c
        flat_band = oxide.ricco(volts, per_area, temp_c=temp_c)
        closed = oxide.closed_form(volts, per_area, temp_c=temp_c)
        cox = np.fmax(closed, self.cox)
        profile = doping.profile(volts, per_area, cox=cox, temp_c=temp_c)
        return self.run.identity | {
            "cox_max": self.cox,
            "cox_mcnutt": oxide.mcnutt_sah(volts, per_area),
            "cox_closed": closed,
            "cox_ricco": flat_band.cox,
            "cox_channel": oxide.channel(*self.channel) / self.area,
            "tox": OXIDE_PERMITTIVITY / self.cox,
            "vfb": flat_band.vfb,
            "vth_split": self._split_threshold(),
            "doping_minimum": doping.from_minimum(per_area.min(initial=np.inf), cox=cox, temp_c=temp_c),
            "doping_profile": median(profile.doping),
            "doping_ziegler": median(doping.ziegler(volts, per_area, cox=cox, temp_c=temp_c).doping),
            "overlap": oxide.overlap(self.run.w * self.run.m, self.accumulated),
        }

    def _split_threshold(self) -> float:
        volts, inversion = self.inversion
        bulk = (within(volts, *self.total) - within(volts, *self.channel)) / self.area
        return threshold.split_cv(volts, inversion, bulk - bulk[-1:])


def best_capacitor(capacitors: list[Capacitor]) -> Capacitor | None:
    """The one in which edges count least: the longest with a channel, else the largest without."""
    usable = [capacitor for capacitor in capacitors if capacitor.cox > 0]
    longest = max((min(c.run.l, c.run.w) for c in usable), default=0.0)
    large = [c for c in usable if min(c.run.l, c.run.w) >= min(longest, 5e-6)]
    return max(large, key=lambda c: (len(c.channel[0]) > 0, c.run.l, -abs(c.run.temp_c - 27)), default=None)


def capacitor_findings(capacitors: list[Capacitor]) -> Iterator[Finding]:
    """Overlap, ΔL and ΔW from the capacitors at one temperature."""
    series = [c for c in capacitors if np.isfinite(c.accumulated * c.area)]
    if not series:
        return
    temp_c = series[0].run.temp_c
    w, l, nf, m = (np.array([getattr(c.run, name) for c in series]) for name in ("w", "l", "nf", "m"))
    rise, off = np.array([(oxide.channel(*c.channel), c.accumulated) for c in series]).T
    shortest, longest, finger = l == l.min(), l == l.max(), w / nf
    overlap = oxide.overlap((w * m)[shortest], off[shortest])
    yield Finding("overlap", "C-V", overlap, "F/m", temp_c, shortest.sum())
    wide = finger >= finger.max() / 2
    delta_l = geometry.offset_from_capacitance(l[wide], (rise / (w * m))[wide])
    yield Finding("delta_l", "C-V", delta_l, "m", temp_c, wide.sum())
    delta_w = geometry.offset_from_capacitance(finger[longest], (rise / (nf * m))[longest])
    yield Finding("delta_w", "C-V", delta_w, "m", temp_c, longest.sum())
