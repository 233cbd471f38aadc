"""Seeded random BSIM4 cards. Successive seeds go round every switch and version."""

import functools
from dataclasses import replace

import jax
import numpy as np

from jaxmos._network import Terminals
from jaxmos._network.transistor import instantiate
from jaxmos._runtime import interpreted
from jaxmos.models import Bsim4
from jaxmos.models.bsim4._versions import parameters_in_effect
from support.bench import Bench, Draw, rounded

WALLS = ("", "sw", "swg")
CHANNEL = {
    "toxe": (1.6e-9, 8e-9), "toxp": (1.5e-9, 5e-9), "toxm": (2.5e-9, 5e-9), "dtox": (0, 5e-10), "epsrox": (3.7, 5),
    "ados": (0.5, 1.5), "bdos": (0.7, 1.3), "xj": (2e-8, 2e-7), "ndep": (1e17, 3e18), "nsub": (1e16, 1e17),
    "nsd": (5e19, 4e20), "ngate": (1e19, 5e22), "phin": (-0.05, 0.1), "vbm": (-5, -2), "xt": (3e-8, 1e-7),
    "vfb": (-1.1, -0.4), "k3": (-10, 40), "k3b": (-3, 3), "w0": (1e-7, 3e-6), "lpe0": (-1e-8, 2e-7),
    "lpeb": (-2e-8, 5e-8), "dvt0": (0, 3), "dvt1": (0.4, 1.5), "dvt2": (-0.1, 0.3), "dvt0w": (-0.3, 0.3),
    "dvt1w": (1e6, 6e6), "dvt2w": (-0.1, 0.3), "eta0": (0, 0.15), "etab": (-0.1, 0.05), "dsub": (0.4, 1),
    "dvtp0": (-2e-8, 2e-7), "dvtp1": (0, 2), "dvtp2": (0, 1e-4), "dvtp3": (0, 0.4), "dvtp4": (0, 3),
    "dvtp5": (-0.01, 0.03), "voff": (-0.2, 0.02), "voffl": (-5e-9, 5e-9), "minv": (-1, 1.5), "nfactor": (0.3, 2.5),
    "cit": (-1e-4, 1e-3), "cdsc": (0, 5e-3), "cdscb": (-5e-4, 5e-4), "cdscd": (0, 3e-3), "ub": (0, 2e-18),
    "up": (-0.3, 0.6), "lp": (1e-8, 5e-7), "eu": (0.8, 1.7), "ucs": (0.8, 2), "ucste": (-0.3, 0.3), "vsat": (6e4, 2e5),
    "a0": (0.2, 2), "ags": (-0.2, 1), "b0": (-1e-7, 2e-7), "b1": (0, 1e-6), "keta": (-0.1, 0.1), "a1": (-0.1, 0.2),
    "a2": (0.4, 1.1), "delta": (0.002, 0.05), "lambda": (-2e-10, 1e-9), "vtl": (6e4, 3e5), "xn": (2.5, 5),
    "lc": (-2e-9, 2e-8), "rdsw": (-20, 600), "rdswmin": (-10, 150), "prwg": (-0.1, 1.5), "prwb": (-0.3, 0.3),
    "wr": (0.7, 1.2), "pclm": (0.05, 3), "pdiblc1": (0, 0.6), "pdiblc2": (-0.002, 0.02), "pdiblcb": (-0.2, 0.4),
    "drout": (0.3, 1), "pvag": (-0.5, 3), "pscbe1": (2e8, 9e8), "pscbe2": (1e-8, 3e-5), "fprout": (0, 500),
    "pdits": (0, 0.5), "pditsl": (0, 3e6), "pditsd": (0, 1), "dwg": (-1e-8, 2e-8), "dwb": (-1e-8, 2e-8),
    "tnom": (20, 50), "kt1": (-0.4, 0), "kt1l": (-5e-9, 5e-9), "kt2": (-0.06, 0.03), "ute": (-2, -0.8),
    "tvoff": (-2e-3, 3e-3), "tnfactor": (-0.3, 0.8), "teta0": (-0.02, 0.03), "lint": (-1e-8, 2e-8),
    "wint": (-2e-8, 3e-8), "xl": (-2e-8, 2e-8), "xw": (-2e-8, 2e-8),
    **{axis + name: (0.8, 1.02) for axis in "lw" for name in ("ln", "wn")},
    **{axis + name: (-3e-16, 3e-16) for axis in "lw" for name in ("l", "w", "lc", "wc")},
    **{axis + name: (-3e-23, 3e-23) for axis in "lw" for name in ("wl", "wlc")},
}  # fmt: skip
CHARGES = {
    "dlc": (-1e-8, 2e-8), "dwc": (-2e-8, 3e-8), "dwj": (-2e-8, 3e-8), "cgso": (0, 4e-10), "cgdo": (0, 4e-10),
    "cgbo": (0, 2e-10), "cgsl": (0, 1e-10), "cgdl": (0, 1e-10), "ckappas": (0.01, 2), "ckappad": (0.01, 2),
    "cf": (0, 1e-10), "clc": (0, 2e-7), "cle": (0.4, 1), "vfbcv": (-1.2, -0.5), "noff": (0.6, 3),
    "voffcv": (-0.2, 0.1),
    "voffcvl": (-5e-9, 5e-9), "tvoffcv": (-2e-3, 3e-3), "minvcv": (-1, 1), "acde": (0.3, 1.5),
    "moin": (6, 24),
}  # fmt: skip
LEAKAGE = {
    "alpha0": (-1e-8, 1e-6), "alpha1": (0, 2), "beta0": (5, 25), "gidlclamp": (-0.1, -1e-3), "toxref": (1.5e-9, 4e-9),
    **{letter + side: span for side in ("gidl", "gisl") for letter, span in {
        "a": (1e-10, 1e-7), "b": (3e8, 2e9), "c": (0.01, 2), "e": (0, 0.9), "r": (0.6, 1.3),
        "k": (0, 1.5), "f": (0.8, 2),
    }.items()},
    **{letter + "ig" + path: span for path in ("c", "sd", "s", "d", "bacc", "binv") for letter, span in {
        "a": (0.009, 0.015), "b": (5e-4, 2e-3), "c": (0, 0.08),
    }.items()},
    "nigc": (0.8, 3), "nigbacc": (0.8, 3), "nigbinv": (1, 4), "eigbinv": (0.6, 1.3), "poxedge": (0.9, 1.2),
    "ntox": (0, 3),
    "dlcig": (-2e-9, 2e-8), "dlcigd": (-2e-9, 2e-8), "vfbsdoff": (-0.1, 0.1), "tvfbsdoff": (-3e-3, 3e-3),
}  # fmt: skip
JUNCTIONS = {
    **{name.format(side): span for side in "sd" for name, span in {
        "js{}": (1e-7, 1e-2), "jsw{}": (0, 1e-9), "jswg{}": (0, 1e-9), "nj{}": (0.9, 1.6), "xti{}": (2, 4),
        "ijth{}fwd": (1e-8, 0.1), "ijth{}rev": (1e-8, 1e-3), "bv{}": (2.6, 8), "xjbv{}": (0.2, 2), "cj{}": (2e-4, 2e-3),
        "cjsw{}": (0, 5e-10), "cjswg{}": (0, 5e-10), "jts{}": (0, 10), "jtssw{}": (0, 1e-6), "jtsswg{}": (0, 1e-6),
    }.items()},
    **{name + wall + side: span for wall in WALLS for side in "sd" for name, span in {
        "mj": (0.1, 0.7), "pb": (0.5, 1.1), "xts": (0, 0.3), "vts": (3, 20),
    }.items()},
    **{name + wall + side: span for wall in WALLS for side in ("", "d") for name, span in {
        "njts": (8, 40), "tnjts": (-0.3, 0.8),
    }.items()},
    **{name + wall: (0, 3e-3) for wall in WALLS for name in ("tcj", "tpb")},
    "jtweff": (0, 1e-6), "dmcg": (5e-8, 3e-7), "dmci": (5e-8, 3e-7), "dmdg": (5e-8, 3e-7), "dmcgt": (0, 4e-8),
}  # fmt: skip
LAYOUT_EFFECTS = {
    "saref": (5e-7, 5e-6), "sbref": (5e-7, 5e-6), "wlod": (-1e-7, 1e-6), "ku0": (-3e-8, 3e-8), "kvsat": (-1.2, 1.2),
    "tku0": (-0.5, 0.5), "kvth0": (-1e-8, 1e-8), "stk2": (-3e-9, 3e-9), "steta0": (-3e-9, 3e-9), "lodk2": (0.5, 1.5),
    "lodeta0": (0.5, 1.5), "kvth0we": (-3e-3, 3e-3), "k2we": (-1e-3, 1e-3), "ku0we": (-3e-3, 3e-3), "web": (0, 100),
    "wec": (0, 500), "scref": (5e-7, 1.5e-6),
    **{prefix + name: (0.7, 1) for prefix in ("llod", "wlod") for name in ("ku0", "vth")},
    **{prefix + name: (0, 1e-13 if prefix == "p" else 3e-7) for prefix in "lwp" for name in ("ku0", "kvth0")},
}  # fmt: skip
RESISTORS = {
    "rsw": (-10, 300), "rdw": (-10, 300), "rswmin": (0, 100), "rdwmin": (0, 100), "rshg": (10, 5e3), "xgw": (0, 1e-6),
    "xgl": (-1e-8, 2e-8), "xrcrg1": (2, 15), "xrcrg2": (0.5, 5), "gbmin": (1e-12, 1e-4),
    **dict.fromkeys(("rbpb", "rbps", "rbpd", "rbsb", "rbdb", "rbps0", "rbpd0"), (5, 2e3)),
    **{name + axis + "0": (10, 2e3) for name in ("rbpb", "rbsb", "rbdb") for axis in "xy"},
    **{f"rb{name}{by}": (-0.6, 0.6) for name in ("ps", "pd", "pbx", "pby", "sdbx", "sdby") for by in ("l", "w", "nf")},
}  # fmt: skip
BODY_EFFECT = {"k1": (0.2, 0.8), "k2": (-0.08, 0.05)}
PROFILE = {"gamma1": (0.25, 0.5), "gamma2": (0.1, 0.3), "vbx": (-3, 2)}
DIFFUSIONS = {
    "ad": (1e-13, 1e-11),
    "as_": (1e-13, 1e-11),
    "pd": (5e-7, 3e-5),
    "ps": (5e-7, 3e-5),
    "delvto": (-0.05, 0.05),
}
STRESS = {"sa": (2e-7, 3e-6), "sb": (2e-7, 3e-6), "sd": (2e-7, 6e-7)}
WELL = {"sca": (0, 10), "scb": (0, 0.02), "scc": (0, 2e-3)}
VERSIONS = ("4.8.2", "4.5", "4.6.5", "4.8.0", "4.7.0")
LAWS = {"4.5": 3, "4.6": 4, "4.7": 4, "4.8": 7}


class ResistiveBench(Bench):
    """Rounding across a resistor keeps ngspice from settling to the usual tolerance."""

    def model_line(self, k):
        return ".option reltol=1e-7 abstol=1e-12 vntol=1e-9\n" + super().model_line(k)


def switches_for(seed, draw):
    version, lap = VERSIONS[seed % 5], seed // 5
    family = version[:3]
    return {
        "version": version,
        "mobmod": (lap + 3 * (version == "4.8.0")) % LAWS[family],
        "capmod": seed % 3,
        "xpart": (0, 0.5, 1)[seed // 3 % 3],
        "tempmod": (seed + 2 * lap) % (3 if family == "4.5" else 4),
        "diomod": (seed + lap // 3) % 3,
        "geomod": seed % 11,
        "igcmod": (seed + lap // 2) % 3,
        "gidlmod": draw.pick(0, 1) * (family >= "4.7"),
        "cvchargemod": draw.pick(0, 1) * (family >= "4.6"),
        "binunit": draw.pick(1, 2),
    } | {name: draw.pick(0, 1) for name in ("igbmod", "permod", "wpemod", "paramchk")}


def switched_ranges(switches):
    """Parameters whose unit follows a switch: those that a card must give, and those that it may."""
    law, tempmod = switches["mobmod"], switches["tempmod"]
    span = {2: 1e-15, 6: 1e-15, 3: 0.5}.get(law, 1e-9)
    uc = 0.05 if law in (1, 5) else 0.05 * span
    needed = {"ua": (0, span), "uc": (-uc, uc)} if law > 1 else {}
    optional = {"ua": (-span / 2, span), "uc": (-uc, uc), "ud": (0, 0.5 if law == 3 else 1e17)}
    if tempmod == 0:
        needed |= {"ua1": (0, span / 2), "uc1": (-uc, uc)} if law > 1 else {}
        optional |= {"ua1": (0, span), "ub1": (-1e-18, 0), "uc1": (-uc, uc), "ud1": (0, optional["ud"][1] / 5)}
        return needed, optional | {"at": (0, 5e4), "prt": (0, 200)}
    slopes = dict.fromkeys(("ua1", "ub1", "uc1", "ud1"), (-1, 1) if tempmod == 3 else (-3e-3, 3e-3))
    return needed | {"at": (0, 2e-3)}, optional | slopes | {"prt": (-1e-3, 3e-3)}


def random_card(draw, switches, sign, share):
    needed, optional = switched_ranges(switches)
    ranges = CHANNEL | CHARGES | LEAKAGE | JUNCTIONS | LAYOUT_EFFECTS | optional
    card = draw.some(ranges | {"u0": draw.pick((0.01, 0.06), (100, 600))}, share) | draw.some(needed, 1.0)
    for name in ("aigsd", "bigsd", "cigsd", "toxe", "vtl"):
        if draw.chance(0.4):
            card.pop(name, None)
    card |= draw.some(BODY_EFFECT, 0.85) if draw.chance(0.75) else {"ndep": draw(1e17, 5e17)} | draw.some(PROFILE, 0.5)
    card |= {name: sign * value for name, value in draw.some({"vth0": (0.2, 0.7)}, 0.8).items()}
    if "gamma1" in card and draw.chance(0.5):
        del card["ndep"]
    card |= draw.some({"pigcd": (0.5, 3)}, 0.8)
    return card | size_terms(draw, card, 1.0 if switches["binunit"] == 1 else 1e-6)


def size_terms(draw, card, unit):
    """L, W and P terms that move a parameter by up to a tenth at the smallest size."""
    return {
        prefix + name: rounded(card[name] * scale * draw(-0.1, 0.1))
        for name in card
        for prefix, scale in (("l", 0.08 * unit), ("w", 0.2 * unit), ("p", 0.016 * unit**2))
        if Bsim4.declared()[name].binnable and draw.chance(0.1)
    }


def random_device(draw):
    fingers = draw.rng.integers(1, 7, (draw.cards, 1)) if draw.chance(0.7) else 1
    device = {"w": rounded(fingers * draw(3e-7, 5e-6)), "l": draw(1.5e-7, 3e-6), "nf": fingers, "m": draw.pick(1, 3)}
    well = draw.some(WELL, 0.7) if draw.chance(0.5) else {"sc": draw(3e-7, 2e-6)}
    return device | draw.some(DIFFUSIONS, 0.6) | draw.some(STRESS, 0.85) | well


def random_bench(seed, cards=2, biases=16, resistive=False):
    """Cards that give, or omit, each parameter at random.

    ngspice skips its clamps for a model whose name it has just checked, so a deck needs two cards or more.
    """
    draw, sign = Draw(seed, cards), (1, -1)[seed // 2 % 2]
    switches, share = switches_for(seed, draw), draw.pick(0.4, 0.8, 1.0)
    card, device = random_card(draw, switches, sign, share), random_device(draw)
    if resistive:
        switches |= {"rdsmod": seed % 2, "rgatemod": seed % 4, "rbodymod": seed // 2 % 3, "rgeomod": draw.pick(0, 1)}
        card |= draw.some(RESISTORS, share) | {"rsh": draw(5, 200), "ngcon": draw.pick(1, 2)}
        device |= draw.some({"nrd": (0.2, 4), "nrs": (0.2, 4)}, 0.5)
    card = switches | parameters_in_effect(card, switches)
    volts = draw.volts(biases, sign, top=1.6, forward=0.7)
    bench = ResistiveBench if resistive else Bench
    return bench(Bsim4, "nmos" if sign > 0 else "pmos", card, device, volts, draw.pick(-40, 27, 60, 125))


def differenced(bench, record=True, step=1e-5):
    """ngspice's slopes by differencing its own output, where its formulas for them are wrong.

    It reports intrinsic charges only, with the lower end as the source. Overlaps and junctions come from AC analysis.
    """
    found = bench.differenced(step=step, record=record)
    sign = 1 if bench.polarity == "nmos" else -1
    swapped = sign * bench.volts[:, 0] < sign * bench.volts[:, 2]
    intrinsic = np.where(swapped[:, None, None], found.c[..., [2, 1, 0, 3], :], found.c)
    found.c = intrinsic + replace(bench, card=bench.card | {"xpart": -1}).theirs(record=record).c
    return found


def _currents(model, device, bias, quick):
    instance = instantiate(model, device, bias.temp_c, quick=quick)
    return jax.numpy.broadcast_arrays(*instance.currents(Terminals(bias.vd, bias.vg, bias.vs, bias.vb)))


_ATTEMPTS = [interpreted(functools.partial(_currents, quick=quick)) for quick in (True, False)]


def all_currents(model, device, bias):
    """The four terminal currents along a last axis, in NumPy and without the cost of their slopes."""
    for attempt in _ATTEMPTS:
        if np.isfinite(currents := np.stack(attempt(model, device, bias), axis=-1)).all():
            break
    return currents
