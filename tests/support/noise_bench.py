"""ngspice's noise analysis of a bench: the density of one terminal's current, for every card and bias."""

from dataclasses import replace

import numpy as np

import jaxmos
from jaxmos._runtime import interpreted
from jaxmos.models.bsim4._versions import parameters_in_effect
from support import ngspice
from support.bench import Draw

FREQUENCIES = 10.0 ** np.arange(8)
# ngspice gives a transistor's junctions no shot noise.
NOT_IN_NGSPICE = ("ibd", "ibs")


def shares(header, instance_lines, volts, names, pin="d", record=True):
    """ngspice's vectors `names`, in A²/Hz by frequency. Instance `n` has the nodes dn, gn, sn and bn.

    The output is the sum of the instances' terminal currents, so one analysis gives the share of each.
    """
    lines = ["noise", ngspice.TIGHT, *header, "vend out0 0 0"]
    for n, (line, row) in enumerate(zip(instance_lines, volts, strict=True)):
        lines += [line, *(f"v{p}{n} {p}{n} 0 dc {value:.9g} ac 1" for p, value in zip("dgsb", row, strict=True))]
        lines.append(f"h{n} out{n + 1} out{n} v{pin}{n} 1")
    # BSIM4 makes the nodes for tnoimod=1 only for an analysis that stands outside the control block.
    lines += [f".noise v(out{len(volts)}) vg0 dec 1 1 1e7 1", ".control", "set appendwrite", "set sqrnoise", "run"]
    lines += ["setplot noise1", *(f"wrdata out.txt {name}" for name in names), "quit", ".endc", ".end"]
    return ngspice.table("\n".join(lines), record=record)[:, 1].reshape(len(names), len(FREQUENCIES))


def theirs(bench, pin="d", source="", record=True):
    """A bench's density by card, bias and frequency: the whole, or that of one `source` such as ".id"."""
    cases = [(k, row) for k in range(bench.cards) for row in bench.volts]
    header = [f".temp {bench.temp_c}", *map(bench.model_line, range(bench.cards))]
    lines = [bench.instance_line(k, str(n)) for n, (k, _) in enumerate(cases)]
    joint = "." if bench.model.kind in ("bsim3", "bsim4") else "_"
    names = [f"onoise{joint}{line.split()[0]}{source}" for line in lines]
    found = shares(header, lines, [row for _, row in cases], names, pin, record)
    return found.reshape(bench.cards, len(bench.volts), -1)


def ours(bench):
    """The drain's and the gate's, likewise, without the junctions' share. NumPy is cheaper than compiling each."""
    found = interpreted(jaxmos.noise)(*bench.inputs(), FREQUENCIES[:, None, None])
    totals = (comparable(shares) for shares in (found.sources, found.gate_sources))
    return tuple(np.moveaxis(total, 0, -1).reshape(bench.cards, len(bench.volts), -1) for total in totals)


def comparable(shares, without=NOT_IN_NGSPICE):
    return np.asarray(sum(share for name, share in shares.items() if name.rpartition(".")[2] not in without))


BSIM3 = {"kf": (1e-28, 1e-25), "af": (0.8, 1.6), "ef": (0.8, 1.2), "noia": (1e19, 1e21), "noib": (1e3, 1e5),
         "noic": (0, 3e-12), "em": (1e7, 6e7)}  # fmt: skip
BSIM4 = BSIM3 | {
    "noia": (1e40, 1e42), "noib": (1e24, 1e27), "noic": (1e8, 1e10), "lintnoi": (-2e-8, 2e-8), "ntnoi": (0.8, 1.5),
    "rnoia": (0.5, 0.9), "rnoib": (0.2, 0.45), "rnoic": (0.2, 0.4), "tnoia": (1e5, 1e7), "tnoib": (1e4, 1e6),
    "tnoic": (1e4, 1e6),
}  # fmt: skip


def with_noise(bench, seed, ranges, **switches):
    """The bench with random noise parameters."""
    drawn = Draw([9, seed], bench.cards).some(ranges, 0.85)
    if bench.model.kind == "bsim4":
        drawn = parameters_in_effect(drawn, bench.card)
    return replace(bench, card=bench.card | drawn | switches)


def conducting(bench, either_way=True):
    """Near and above threshold, with a reverse body bias. Elsewhere ngspice's own slopes and rounding decide."""
    rows = [(1.2, 0.6, 0, 0), (0.05, 1.4, 0, -0.3), (0.9, 1.3, 0, -0.8), (0.3, 0.9, 0, -0.1), (1.5, 1.5, 0, 0)]
    rows += [(0, 1.2, 0.8, -0.2) if either_way else (0.8, 1.2, 0, -0.2)]
    return replace(bench, volts=np.array(rows, float) * (1 if bench.polarity == "nmos" else -1))
