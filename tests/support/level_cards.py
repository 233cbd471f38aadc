"""Seeded random cards for SPICE levels 1 to 4 and the diode."""

import numpy as np

from jaxmos.models import Diode, Level1, Level2, Level3, Level4, Vdmos
from support.bench import Bench, Draw, assignments, rounded

PARASITICS = {
    "js": (1e-7, 1e-3), "cj": (1e-4, 1e-3), "cjsw": (0, 5e-10), "pb": (0.6, 1.1), "mj": (0.2, 0.7), "mjsw": (0.1, 0.5),
    "cgso": (0, 4e-10), "cgdo": (0, 4e-10), "cgbo": (0, 4e-10),
}  # fmt: skip
SHARED = PARASITICS | {
    "kp": (1e-5, 3e-4), "gamma": (0, 1.1), "phi": (0.55, 0.95), "tox": (8e-9, 6e-8), "u0": (150, 750),
    "nsub": (2e15, 2e17), "nss": (-1e11, 2e11), "ld": (0, 1.2e-7), "tnom": (0, 60), "is": (1e-17, 1e-12),
    "cbd": (1e-15, 5e-14), "cbs": (1e-15, 5e-14), "fc": (0.2, 0.8),
}  # fmt: skip
SMALL = {"xj": (5e-8, 5e-7), "delta": (0, 3), "vmax": (3e4, 3e5), "nfs": (1e10, 3e12)}
RANGES = {
    1: SHARED | {"lambda": (0, 0.15)},
    2: SHARED | SMALL | {"lambda": (0, 0.15), "ucrit": (5e3, 2e5), "uexp": (0, 0.4), "neff": (0.5, 8)},
    3: SHARED | SMALL | {
        "theta": (0, 0.3), "eta": (0, 0.3), "kappa": (0.01, 3), "wd": (0, 1e-7), "xl": (-5e-8, 5e-8),
        "xw": (-1e-7, 1e-7), "delvto": (-0.1, 0.1),
    },
    4: {
        "k1": (0.2, 1.2), "k2": (-0.02, 0.15), "eta": (-0.01, 0.06), "x2e": (-0.01, 0.01), "x3e": (-0.005, 0.005),
        "x2mz": (-15, 15), "x2ms": (-15, 15), "x3ms": (-3, 30), "u0": (0, 0.2), "x2u0": (-0.02, 0.02), "u1": (0, 0.5),
        "x2u1": (-0.03, 0.03), "x3u1": (-0.03, 0.03), "nb": (-0.1, 0.3), "nd": (-0.05, 0.1), "phi": (0.55, 0.95),
    },
}  # fmt: skip
LEVEL4_NEEDS = {"vfb": (-1.1, -0.4), "mus": (200, 700), "n0": (1, 2.2)}
LAYOUT = {"ad": (1e-12, 5e-11), "as_": (1e-12, 5e-11), "pd": (2e-6, 5e-5), "ps": (2e-6, 5e-5), "m": (1, 4)}
DIODE = {
    "is": (1e-17, 1e-9), "n": (0.9, 2), "jsw": (1e-18, 1e-11), "ns": (0.9, 2), "isr": (1e-14, 1e-9), "nr": (1.5, 3),
    "ikf": (1e-4, 1), "ikr": (1e-4, 1), "bv": (3, 7), "ibv": (1e-9, 1e-2), "nbv": (1, 4), "jtun": (1e-13, 1e-9),
    "jtunsw": (1e-14, 1e-10), "ntun": (15, 60), "cjo": (1e-14, 1e-11), "vj": (0.5, 1.4), "m": (0.2, 0.95),
    "fc": (0.2, 0.9), "cjp": (1e-15, 1e-12), "php": (0.5, 1.4), "mjsw": (0.1, 0.6), "fcs": (0.2, 0.9),
    "tt": (1e-11, 1e-8), "tnom": (0, 60), "eg": (0.7, 1.3), "xti": (1, 5), "keg": (0.5, 2), "xtitun": (-3, 5),
    "tcv": (-2e-3, 2e-3), "trs": (0, 4e-3), "trs2": (0, 1e-5), "ttt1": (0, 4e-3), "ttt2": (0, 1e-5),
    "tm1": (-5e-4, 5e-4), "tm2": (0, 2e-6), "cta": (0, 2e-3), "ctp": (0, 2e-3), "tpb": (0, 2e-3), "tphp": (0, 2e-3),
    "area": (0.5, 4), "pj": (0, 8), "wm": (0, 3e-5), "lm": (0, 3e-5), "wp": (0, 3e-5), "lp": (0, 3e-5),
    "xm": (0, 1e-6), "xp": (0, 1e-6), "xom": (3e3, 2e4), "xoi": (3e3, 2e4),
}  # fmt: skip
TEMPERATURES = (-40, 27, 125)


def random_bench(level, seed, cards=1, biases=16, resistive=False):
    """Cards that give, or omit, each parameter at random."""
    draw, sign, share = Draw([level, seed], cards), (1, -1)[seed % 2], (1.0, 0.75, 0.75, 0.5)[seed // 2 % 4]
    card = draw.some(RANGES[level], share)
    if level == 4:
        card |= draw.some(LEVEL4_NEEDS, 1.0)
        card |= {
            axis + name: rounded(card[name] * draw(-0.1, 0.1)) for name in card for axis in "lw" if draw.chance(0.5)
        }
        card |= draw.some(PARASITICS | {"pbsw": (0.5, 1), "dl": (-0.1, 0.3), "dw": (-0.1, 0.4)}, share)
        card |= draw.some({"muz": (200, 700), "tox": (0.008, 0.05), "vdd": (2.5, 5)}, 1.0)
        card |= ({}, {"xpart": 1}, {"n0": 300}, {"xpart": 0})[seed // 2 % 4]
    else:
        card |= {name: sign * value for name, value in draw.some({"vto": (-0.3, 1.1)}, share - 0.2).items()}
        if level == 2 and "vmax" in card and "nsub" not in card:
            card["gamma"] = draw(0.1, 1.1)  # ngspice's quartic gives NaN without a body effect
        card["tpg"] = draw.pick(1, 1, 0, -1)
    device = {"w": draw(1e-6, 5e-5), "l": draw(6e-7, 1e-5)} | draw.some(LAYOUT, share)
    if resistive:
        card |= {"rsh": draw(5, 100)} | ({} if level == 4 else draw.some({"rd": (1, 200), "rs": (1, 200)}, 0.5))
        device |= draw.some({"nrd": (0.2, 4), "nrs": (0.2, 4)}, 0.5)
    model, volts = (Level1, Level2, Level3, Level4)[level - 1], draw.volts(biases, sign, top=5.0, forward=0.6)
    return Bench(model, "nmos" if sign > 0 else "pmos", card, device, volts, TEMPERATURES[seed % 3])


class DiodeBench(Bench):
    def model_line(self, k):
        return f".model card{k} d {assignments(self.card, k)}"

    def instance_line(self, k, name):
        names = {"ad": "area", "pd": "pj", "m": "m"}
        if self.card["level"] == 3 and "ad" not in self.device:
            names |= {"w": "w", "l": "l"}
        layout = {names[key]: value for key, value in self.device.items() if key in names}
        pins = f"d{name} b{name}" if self.polarity == "pmos" else f"b{name} d{name}"
        return f"d{name} {pins} card{k} {assignments(layout, k)}"


def random_diode(seed, cards=1, biases=16, resistive=False):
    """Diodes from breakdown to high injection."""
    draw, sign, share = Draw([0, seed], cards), (1, -1)[seed % 2], (1.0, 0.7, 0.7, 0.4)[seed // 2 % 4]
    card = {"level": draw.pick(1, 1, 3), "tlev": draw.pick(0, 1), "tlevc": draw.pick(0, 1)} | draw.some(DIODE, share)
    device = {"w": 1e-3, "l": 2e-3} | draw.some({"ad": (0.5, 20), "m": (1, 4)}, 0.6)
    if "ad" in device:
        device |= draw.some({"pd": (0.5, 20)}, 0.7)
    forward = np.concatenate([draw.rng.uniform(*span, biases // 4) for span in ((-2.3, 0), (-0.2, 0.2), (0, 0.7))])
    forward = np.append(
        forward, draw.rng.uniform(-9, 5, biases // 4) if resistive else np.linspace(-2.6, -2.9, biases // 4)
    )
    if resistive:
        card["rs"] = draw(1, 100)
    elif "bv" in card:
        card["bv"] = draw(2.6, 3)
    volts = np.round(np.outer(-sign * forward, [1, 0, 0, 0]) + draw.rng.uniform(-1, 1, (len(forward), 1)), 4)
    return DiodeBench(Diode, "nmos" if sign > 0 else "pmos", card, device, volts, TEMPERATURES[seed % 3])


VDMOS = {
    "kp": (0.05, 80), "lambda": (0, 0.03), "theta": (0, 0.1), "mtriode": (0.4, 2.5), "ksubthres": (0.06, 0.3),
    "subshift": (-0.1, 0.2), "rd": (2e-3, 5), "rs": (1e-3, 1), "rg": (0.5, 50), "rq": (0.01, 3), "vq": (5, 200),
    "rds": (1e6, 1e9), "is": (1e-14, 1e-9), "n": (1, 1.8), "bv": (17, 60), "ibv": (1e-8, 1e-3), "nbv": (1, 8),
    "cgs": (2e-11, 5e-9), "cgdmax": (1e-10, 3e-9), "cgdmin": (2e-12, 8e-11), "a": (0.2, 2), "cjo": (2e-11, 2e-9),
    "vj": (0.6, 1.2), "m": (0.3, 0.8), "fc": (0.2, 0.9), "tt": (1e-9, 2e-7), "tnom": (0, 60), "tcvth": (0, 6e-3),
    "mu": (-2.5, -0.5), "texp1": (0, 1), "eg": (0.9, 1.3), "xti": (1, 5),
    **{f"t{name}1": (0, 5e-3) for name in ("rd", "rs", "rg", "rb", "ksubthres")},
    **{f"t{name}2": (0, 2e-5) for name in ("rd", "rs", "rg", "rb", "ksubthres")},
}  # fmt: skip


class VdmosBench(Bench):
    def model_line(self, k):
        # Rounding across milliohms keeps ngspice from settling to the usual tolerance.
        options = ".option reltol=1e-8 abstol=1e-11 vntol=1e-10"
        return f"{options}\n.model card{k} vdmos {self.polarity[0]}chan {assignments(self.card, k)}"

    def instance_line(self, k, name):
        return f"m{name} d{name} g{name} s{name} card{k} m={self.device['m']}"


def random_vdmos(seed, cards=1, biases=16):
    """Power transistors from the diode's forward bias to its breakdown."""
    draw, sign, share = Draw([5, seed], cards), (1, -1)[seed % 2], (1.0, 0.7, 0.7, 0.4)[seed // 2 % 4]
    card = draw.some(VDMOS, share) | draw.some({"texp0": (1, 2.5)}, 0.4) | {"vto": sign * draw(0.8, 4)}
    card |= draw.some({"rb": (3e-3, 1)}, share)
    if "rb" not in card:
        card.pop("bv", None)
    if "rd" not in card:
        card.pop("rq", None)  # ngspice then divides by zero
    vds, vgs = draw.rng.uniform(0, 20, biases), draw.rng.uniform(0, 8, biases)
    vds[::4] *= 0.03
    vds[1::4] = -draw.rng.uniform(0, 1.5 if "rb" in card else 0.6, len(vds[1::4]))
    volts = np.round(sign * np.stack([vds, vgs, 0 * vds, 0 * vds], axis=-1) + draw.rng.uniform(-0.3, 0.3), 4)
    device = {"w": 1e-6, "l": 1e-6, "m": 3 if seed % 4 == 0 else 1}
    return VdmosBench(Vdmos, "nmos" if sign > 0 else "pmos", card, device, volts, TEMPERATURES[seed % 3])
