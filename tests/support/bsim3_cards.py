"""Seeded random BSIM3 cards. Successive seeds go round every switch and version."""

from dataclasses import replace

from jaxmos.models import Bsim3
from jaxmos.models.bsim3._versions import parameters_in_effect
from support.bench import Bench, Draw, rounded

RANGES = {
    "tox": (3e-9, 1.5e-8), "toxm": (5e-9, 1e-8), "xj": (5e-8, 3e-7), "nch": (4e16, 8e17), "nsub": (1e16, 1e17),
    "ngate": (5e18, 5e21), "vbm": (-5, -2), "xt": (5e-8, 2e-7), "vfb": (-1.1, -0.5), "k3": (-10, 40), "k3b": (-3, 3),
    "w0": (0, 3e-6), "nlx": (0, 3e-7), "dvt0": (0, 4), "dvt1": (0.3, 1), "dvt2": (-0.1, 0.25), "dvt0w": (-0.5, 0.5),
    "dvt1w": (2e5, 6e6), "dvt2w": (-0.1, 0.25), "eta0": (0, 0.2), "etab": (-0.1, 0.05), "dsub": (0.3, 1),
    "voff": (-0.2, 0.02), "nfactor": (0.3, 2), "cit": (-1e-4, 1e-3), "cdsc": (0, 2e-3), "cdscb": (-3e-4, 3e-4),
    "cdscd": (0, 1e-3), "ua": (-1e-9, 2e-9), "ub": (0, 3e-18), "vsat": (6e4, 2e5), "a0": (0.2, 2), "ags": (-0.2, 1),
    "b0": (-1e-7, 3e-7), "b1": (0, 1e-6), "keta": (-0.1, 0.1), "a1": (-0.1, 0.2), "a2": (0.4, 1.1), "rdsw": (0, 900),
    "prwg": (-0.3, 0.5), "prwb": (-0.3, 0.3), "wr": (0.7, 1.2), "delta": (0.002, 0.05), "pclm": (0.2, 4),
    "pdiblc1": (0, 0.8), "pdiblc2": (-0.002, 0.02), "pdiblcb": (-0.2, 0.3), "drout": (0.2, 1), "pvag": (-0.5, 3),
    "pscbe1": (2e8, 9e8), "pscbe2": (1e-8, 3e-5), "alpha0": (0, 2e-6), "alpha1": (0, 2), "beta0": (8, 30),
    "dwg": (-1e-8, 2e-8), "dwb": (-1e-8, 2e-8), "kt1": (-0.4, 0), "kt1l": (-1e-8, 1e-8), "kt2": (-0.06, 0.03),
    "ute": (-2, -1), "ua1": (0, 2e-9), "ub1": (-2e-18, 0), "at": (0, 5e4), "prt": (0, 200), "tnom": (20, 50),
    "lint": (-2e-8, 3e-8), "wint": (-3e-8, 5e-8), "dlc": (-1e-8, 3e-8), "dwc": (-2e-8, 4e-8), "xl": (-2e-8, 2e-8),
    "xw": (-2e-8, 2e-8), "cgso": (0, 4e-10), "cgdo": (0, 4e-10), "cgbo": (0, 2e-10), "cgsl": (0, 2e-10),
    "cgdl": (0, 2e-10), "ckappa": (0.2, 2), "cf": (0, 1e-10), "clc": (0, 2e-7), "cle": (0.4, 1), "vfbcv": (-1.2, -0.5),
    "noff": (0.6, 3), "voffcv": (-0.2, 0.2), "acde": (0.5, 1.5), "moin": (6, 24), "js": (1e-7, 1e-3),
    "jsw": (0, 1e-9), "nj": (0.9, 1.6), "xti": (2, 4), "ijth": (1e-7, 0.1), "cj": (2e-4, 2e-3), "mj": (0.2, 0.7),
    "pb": (0.6, 1.1), "cjsw": (0, 5e-10), "mjsw": (0.1, 0.5), "pbsw": (0.5, 1), "cjswg": (0, 5e-10),
    "mjswg": (0.1, 0.6), "pbswg": (0.5, 1), "tcj": (0, 2e-3), "tcjsw": (0, 2e-3), "tcjswg": (0, 2e-3),
    "tpb": (0, 3e-3), "tpbsw": (0, 3e-3), "tpbswg": (0, 3e-3),
    **{axis + name: (0.8, 1.02) for axis in "lw" for name in ("ln", "wn")},
    **{axis + name: (-1e-15, 1e-15) for axis in "lw" for name in ("l", "w", "lc", "wc")},
    **{axis + name: (-2e-22, 2e-22) for axis in "lw" for name in ("wl", "wlc")},
}  # fmt: skip
BODY_EFFECT = {"k1": (0.2, 0.9), "k2": (-0.08, 0.05)}
PROFILE = {"gamma1": (0.4, 0.8), "gamma2": (0.2, 0.5), "vbx": (-3, 2)}
ACM = {"hdif": (1e-7, 6e-7), "wmlt": (0.9, 1.1)}
ACM_RESISTANCE = {"ld": (0, 5e-8), "ldif": (0, 2e-7), "rd": (0, 900), "rs": (0, 900), "rdc": (1, 9), "rsc": (1, 9)}
LAYOUT = {"ad": (1e-13, 2e-11), "as_": (1e-13, 2e-11), "pd": (5e-7, 3e-5), "ps": (5e-7, 3e-5), "delvto": (-0.05, 0.05)}
VERSIONS = ("3.3.0", "3.2.4", "3.2", "3.3.0", "3.2.2", "3.2.3", "3.3.0")


def random_bench(seed, cards=1, biases=16, resistive=False):
    """Cards that give, or omit, each parameter at random."""
    draw, sign = Draw(seed, cards), (1, -1)[seed // 4 % 2]
    switches = {"version": VERSIONS[seed % 7], "mobmod": 1 + seed // 2 % 3, "capmod": seed % 4}
    switches |= {"xpart": (0, 0.5, 1)[seed // 4 % 3], "binunit": draw.pick(1, 2), "paramchk": draw.pick(0, 1)}
    share = draw.pick(0.4, 0.8, 1.0)
    uc = (-0.06, 0.05) if switches["mobmod"] == 3 else (-8e-11, 8e-11)
    card = draw.some(RANGES | {"uc": uc, "uc1": uc, "u0": draw.pick((0.01, 0.06), (100, 600))}, share)
    card |= draw.some(BODY_EFFECT, 0.85) if draw.chance(0.75) else {"nch": draw(4e16, 2e17)} | draw.some(PROFILE, 0.5)
    card |= {name: sign * value for name, value in draw.some({"vth0": (0.2, 0.9)}, 0.8).items()}
    if "gamma1" in card and draw.chance(0.5):
        del card["nch"]
    card |= size_terms(draw, card, 1.0 if switches["binunit"] == 1 else 1e-6)
    device = {"w": draw(4e-7, 2e-5), "l": draw(2e-7, 5e-6)} | draw.some(LAYOUT, 0.7)
    if switches["version"] != "3.3.0":
        card |= draw.some({"lmlt": (0.95, 1.1)}, 0.3)
    if seed % 3 == 1:
        switches["acm"] = (1, 2, 3, 11, 12, 13, 12)[seed // 3 % 7]
        switches["calcacm"] = int(seed // 3 % 7 == 6)
        card |= draw.some(ACM, 0.9) | (draw.some(ACM_RESISTANCE, 0.7) if resistive else {})
    if resistive:
        card["rsh"] = draw(5, 200)
        device |= draw.some({"nrd": (0.2, 4), "nrs": (0.2, 4)}, 0.5)
    volts = draw.volts(biases, sign, top=3.0, forward=0.7)
    return Bench(Bsim3, "nmos" if sign > 0 else "pmos", switches | card, device, volts, draw.pick(-40, 27, 60, 125))


def earliest_bench(seed, cards=1, biases=16, resistive=False):
    """The same for version 3.1. ngspice widens the perimeter of only the first instance of a size, so all are wide."""
    bench = random_bench(seed, cards, biases, resistive)
    switches = {"version": "3.1", "capmod": seed % 3}
    card = {name: value for name, value in (bench.card | switches).items() if name not in ("acm", "calcacm")}
    device = {name: value for name, value in bench.device.items() if name not in ("delvto", "pd", "ps")}
    if "hdif" not in card:
        device |= {"pd": rounded(2.5 * device["w"]), "ps": rounded(1.5 * device["w"])}
    return replace(bench, card=dict(parameters_in_effect(card, switches)), device=device)


def size_terms(draw, card, unit):
    """L, W and P terms that move a parameter by up to a tenth at the smallest size."""
    binnable = [name for name in card if Bsim3.declared()[name].binnable]
    return {
        prefix + name: rounded(card[name] * scale * draw(-0.1, 0.1))
        for name in binnable
        for prefix, scale in (("l", 0.2 * unit), ("w", 0.4 * unit), ("p", 0.08 * unit**2))
        if draw.chance(0.1)
    }
