"""A test bench: many biases of a batch of cards in one ngspice deck, written without the product's card writer."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

import jaxmos
from jaxmos._runtime import interpreted
from support import ngspice

HERTZ = 1e3
INSTANCE_NAMES = {"as_": "as"}


def rounded(values, digits=5):
    """Numbers that a deck and a model hold alike."""
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"))(values)


class Draw:
    """Seeded values for a batch of cards, each as a column."""

    def __init__(self, seed, cards=1):
        self.rng, self.cards = np.random.default_rng(seed), cards

    def __call__(self, low, high):
        """Uniform, or log-uniform over a positive range that spans more than a decade."""
        share = self.rng.random((self.cards, 1))
        return rounded(low * (high / low) ** share if low > 0 and high > 10 * low else low + (high - low) * share)

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, ranges, probability):
        return {name: self(*span) for name, span in ranges.items() if self.chance(probability)}

    def volts(self, count, sign, top, forward=0.55):
        """Rows of vd, vg, vs, vb with either sign of Vds, and a body from reverse to forward bias."""
        vds, vgs, vbs = (self.rng.uniform(low, high, count) for low, high in ((0, top), (-0.4 * top, top), (-top, 0)))
        vds[::5] *= 0.05
        vgs[::2] = abs(vgs[::2])
        vbs[::3] = self.rng.uniform(0, forward, len(vbs[::3]))
        swapped = self.rng.random(count) < 0.3
        rows = np.stack([np.where(swapped, 0, vds), vgs, np.where(swapped, vds, 0), vbs], axis=-1)
        return np.round(sign * rows + self.rng.uniform(-0.3, 0.3), 4)


@dataclass
class Bench:
    """A batch of cards of one structure, a device for each, and the biases that all of them get."""

    model: type
    polarity: str
    card: dict
    device: dict
    volts: np.ndarray
    temp_c: float = 27.0
    instance_names: dict = field(default_factory=lambda: INSTANCE_NAMES)

    @property
    def cards(self):
        return max(np.size(value) for value in [*self.card.values(), *self.device.values()])

    def inputs(self):
        vd, vg, vs, vb = self.volts.T
        bias = jaxmos.Bias(vg=vg, vd=vd, vs=vs, vb=vb, temp_c=self.temp_c)
        return self.model(self.polarity, **self.card), jaxmos.Device(**self.device), bias

    def ours(self):
        """Currents, their slopes, charges and capacitances, in NumPy: far cheaper than compiling each structure."""
        point = interpreted(jaxmos.operating_point)(*self.inputs())
        shape = (self.cards, len(self.volts))
        return SimpleNamespace(
            i=np.stack([point.id, point.ig, point.is_, point.ib], axis=-1).reshape(*shape, 4),
            g=np.stack([point.gds, point.gm, point.gmb], axis=-1).reshape(*shape, 3),
            q=np.reshape(point.q, (*shape, 4)),
            c=np.reshape(point.c, (*shape, 4, 4)),
        )

    def theirs(self, probes=(), record=True):
        """The same from ngspice, by its operating point and AC analysis, and the instance values `probes`."""
        lines, direct, alternating = ["bench", ngspice.TIGHT, f".temp {self.temp_c}"], [], []
        for k in range(self.cards):
            lines.append(self.model_line(k))
            for n, volts in enumerate(self.volts):
                for driven in "dgb":
                    name = f"{k}_{n}{driven}"
                    lines.append(self.instance_line(k, name))
                    for pin, value in zip("dgsb", volts, strict=True):
                        lines.append(f"v{pin}{name} {pin}{name} 0 dc {value:.9g} ac {int(pin == driven)}")
                    alternating.append(" ".join(f"i(v{pin}{name})" for pin in "dgsb"))
                asked = [f"@{self.instance_line(k, name).split()[0]}[{probe}]" for probe in probes]
                direct.append(" ".join([alternating[-1], *asked, *["0*i(vd0_0d)"] * (4 - len(probes))]))
        # Some models scale their card again in every analysis, unless the circuit is read anew.
        lines += [".control", "set appendwrite", "set wr_singlescale", "op", *(f"wrdata out.txt {v}" for v in direct)]
        lines += ["reset", f"ac lin 1 {HERTZ} {HERTZ}", *(f"wrdata out.txt {v}" for v in alternating), ".endc", ".end"]
        table = ngspice.table("\n".join(lines), record=record)[:, 1:]
        shape = (self.cards, len(self.volts))
        static, swing = table[: len(direct)].reshape(*shape, 8), -table[len(direct) :].reshape(*shape, 3, 4, 2)
        by_d, by_g, by_b = np.moveaxis(swing[..., 1], -2, 0) / (2 * np.pi * HERTZ)
        return SimpleNamespace(
            i=-static[..., :4],
            g=swing[..., 0, 0],
            c=np.stack([by_d, by_g, -(by_d + by_g + by_b), by_b], axis=-1),
            **{probe: static[..., 4 + n] for n, probe in enumerate(probes)},
        )

    def differenced(self, charges=True, step=1e-5, record=True):
        """ngspice's currents and charges, with their slopes by central differences of its operating points."""
        moves = np.concatenate([np.zeros((1, 4)), *(sign * step * np.eye(4)[[0, 1, 3]] for sign in (1, -1))])
        lines, outputs = ["bench", ngspice.TIGHT, f".temp {self.temp_c}"], []
        for k in range(self.cards):
            lines.append(self.model_line(k))
            for n, volts in enumerate((self.volts[:, None] + moves).reshape(-1, 4)):
                name = f"{k}_{n}"
                lines.append(self.instance_line(k, name))
                lines += [f"v{pin}{name} {pin}{name} 0 {value:.9g}" for pin, value in zip("dgsb", volts, strict=True)]
                outputs.append(
                    [f"i(v{pin}{name})" for pin in "dgsb"] + [f"@m{name}[q{pin}]" for pin in "dgb" * charges]
                )
        lines += [".control", "set appendwrite", "set wr_singlescale", "op"]
        lines += [*("wrdata out.txt " + " ".join(output) for output in outputs), ".endc", ".end"]
        table = ngspice.table("\n".join(lines), record=record)[:, 1:].reshape(self.cards, len(self.volts), 7, -1)
        values = -table[..., :4]
        if charges:
            qd, qg, qb = np.moveaxis(table[..., 4:], -1, 0) * (1 if self.polarity == "nmos" else -1)
            values = np.concatenate([values, np.stack([qd, qg, -(qd + qg + qb), qb], axis=-1)], axis=-1)
        by_d, by_g, by_b = np.moveaxis(values[:, :, 1:4] - values[:, :, 4:], 2, 0) / (2 * step)
        slopes = np.stack([by_d, by_g, -(by_d + by_g + by_b), by_b], axis=-1)
        return SimpleNamespace(
            i=values[:, :, 0, :4], g=slopes[..., 0, [0, 1, 3]], q=values[:, :, 0, 4:], c=slopes[..., 4:, :]
        )

    def model_line(self, k):
        return f".model card{k} {self.polarity} level={self.model.spice_levels[0]} {assignments(self.card, k)}"

    def instance_line(self, k, name):
        layout = {self.instance_names.get(key, key): value for key, value in self.device.items()}
        return f"m{name} d{name} g{name} s{name} b{name} card{k} {assignments(layout, k)}"


def assignments(values, k):
    """The k-th card's values as `name=value` text."""
    return " ".join(f"{name}={np.ravel(value)[k if np.size(value) > 1 else 0]}" for name, value in values.items())


def current_error(ours, theirs, relative=1e-6):
    """In units of the tolerance: `relative` plus 1 pA."""
    return np.abs(ours - theirs) / (relative * np.abs(theirs) + 1e-12)


def slope_error(ours, theirs, floor):
    """In units of the tolerance: 1e-4 of the largest of its kind at that bias, plus `floor`."""
    axes = tuple(range(2, theirs.ndim))
    return np.abs(ours - theirs).max(axes) / (1e-4 * np.abs(theirs).max(axes) + floor)
