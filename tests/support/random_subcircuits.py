"""Seeded random subcircuits that try nesting, scope, pin order, `m`, `.if` and scale."""

import random
import warnings
from typing import NamedTuple

import jaxmos
from jaxmos._doubts import warn_of_inputs
from support.libraries import load_text
from support.subcircuits import bias_of, excess, our_currents, their_currents

VOLTS = [(1.8, 1.8, 0, 0), (0.1, 1.5, 0, -0.5), (2.5, 0.2, 0.1, 0), (0, 2, 1.2, -0.1)]
TEMPERATURES = (27, 100)


class Case(NamedTuple):
    text: str
    pins: int
    line: str
    device: jaxmos.Device
    params: dict


class _Writer:
    """Every subcircuit is a path from its drain to its source, through a transistor or another subcircuit."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.unit = self.random.choice(["u", ""])
        self.definitions, self.count = [], 0

    def chance(self, probability):
        return self.random.random() < probability

    def number(self, low, high):
        return f"{self.random.uniform(low, high):.3g}"

    def factor(self):
        """`k` and `j` are defined at the top, and any subcircuit may define them again."""
        return self.random.choice(["1", "k", "j", "k*j", "(k>1?j:2)", self.number(0.5, 2)])

    def card(self, name):
        series = f" rd={self.number(10, 500)} rs={self.number(10, 500)}" * self.chance(0.2)
        gain = f"kp={{{self.number(20, 200)}u*{self.factor()}}}"
        return f".model {name} nmos level=1 {gain} vto={self.number(0.3, 0.8)} gamma=0.4 lambda=0.05{series}"

    def copies(self, declares_m):
        return self.random.choice(["", "", " m=2", " m={k}", *[" m={m}"] * 3 * declares_m])

    def transistor(self, name, nodes, declares_m):
        d, g, s, b = nodes
        ends = (s, g, d) if self.chance(0.3) else (d, g, s)
        width = self.random.choice(["w", "w", f"w*{self.factor()}", f"3{self.unit}"])
        return f"{name} {' '.join(ends)} {b} {self.random.choice('ce')} w={{{width}}} l={{l}}{self.copies(declares_m)}"

    def resistor(self, name, first, second, declares_m):
        value = f"{self.number(100, 5000)}*{self.factor()}"
        value += self.random.choice(["", "", "*(1+temper/300)", f"*(1+0.3*abs(v({first},{second})))"])
        warming = f" tc1={self.number(0, 4)}m tc2={self.number(0, 9)}u" * self.chance(0.4)
        return f"{name} {first} {second} r={{{value}}}{warming}{self.copies(declares_m)}"

    def instance(self, name, nodes, declares_m, depth, local):
        order = self.random.sample(range(4), 4)
        called, takes = self.subcircuit([f"p{k}" for k in range(4)], order, depth + 1, local)
        values = [f"w={{w*{self.number(0.5, 2)}}}", "l={l}"]
        values += [f"{own}={{{self.factor()}}}" for own in takes if self.chance(0.4)]
        return f"{name} {' '.join(nodes[k] for k in order)} {called} {' '.join(values)}{self.copies(declares_m)}"

    def subcircuit(self, pins, order, depth, home):
        """Defines one in `home`. Returns its name, and which of `k` and `j` it takes."""
        name, self.count = f"sub{self.count}", self.count + 1
        takes, declares_m = [own for own in "kj" if self.chance(0.4)], self.chance(0.25)
        in_header = [f"{own}={self.number(0.5, 2)}" for own in takes if self.chance(0.7)]
        body = [f".param {own}={self.number(0.5, 2)}" for own in takes if not any(own == word[0] for word in in_header)]
        body += [self.card(own) for own in "ce" if self.chance(0.25)]
        local = body if self.chance(0.2) else self.definitions
        d, g, s, b = (*pins, pins[2])[:4]
        for pin, inner in ((d, "di"), (g, "gi"), (s, "si")):
            if self.chance(0.25):
                body.append(self.resistor(f"r{inner}", pin, inner, declares_m))
                d, g, s = (inner if node == pin else node for node in (d, g, s))
        if self.chance(0.2):
            body.append(self.transistor("mtop", (d, g, "mid", b), declares_m))
            d = "mid"

        def core(name):
            if depth < 2 and self.chance(0.5):
                return self.instance(f"x{name}", (d, g, s, b), declares_m, depth, local)
            return self.transistor(f"m{name}", (d, g, s, b), declares_m)

        if self.chance(0.35):
            condition = self.random.choice([f"l<1.5{self.unit}", f"w>5{self.unit} && l>1{self.unit}", "k>1.2"])
            extra = [self.resistor("rpar", d, s, declares_m)] * self.chance(0.4)
            body += [f".if ({condition})", core("a"), *extra, ".else", core("b"), ".endif"]
        else:
            body.append(core("a"))
        body += [f"dj {b} {d} junction area={self.number(1, 5)}{self.copies(declares_m)}"] * self.chance(0.25)
        body += [f"cf {g} {d} 1f"] * self.chance(0.2)
        body += [self.transistor("mdummy", (b, b, s, b), declares_m)] * self.chance(0.15)
        header = (
            f".subckt {name} {' '.join(pins[k] for k in order)} w=2{self.unit} l=1{self.unit} {' '.join(in_header)}"
        )
        home += [header + " m=1" * declares_m, *body, ".ends"]
        return name, takes


def random_case(seed):
    writer = _Writer(seed)
    pins = writer.random.choice(
        [["d", "g", "s", "b"], ["1", "2", "3", "4"], ["d", "g", "s"], ["d", "g", "s", "b", "sub"]]
    )
    name, takes = writer.subcircuit(pins, range(len(pins)), 0, writer.definitions)
    lines = [f".param k={writer.number(0.5, 2)} j={{k*{writer.number(0.5, 2)}}}", *writer.definitions]
    lines += [
        writer.card("c"),
        writer.card("e"),
        ".model junction d is=1n rs=20",
        *[".option scale=1u"] * (not writer.unit),
    ]
    w, l, m = writer.random.choice([3, 8]), writer.random.choice([1, 2]), writer.random.choice([1, 1, 3])
    params = {own: float(writer.number(0.5, 2)) for own in takes if writer.chance(0.3)}
    # `params` replaces a parameter at the top as well as the subcircuit's own.
    lines += [f".param {own}={value}" for own, value in params.items()]
    words = [
        name,
        f"w={w}{writer.unit}",
        f"l={l}{writer.unit}",
        *[f"m={m}"] * (m != 1),
        *(f"{k}={v}" for k, v in params.items()),
    ]
    return Case("\n".join(lines), len(pins), " ".join(words), jaxmos.Device(w=w * 1e-6, l=l * 1e-6, m=m), params)


def verdict(seed, folder):
    """ "equal", "refused", "warned" where a warning says that ngspice differs and it does, or "different"."""
    case = random_case(seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            model = load_text(folder, case.text, "sub0", params=case.params)
        except jaxmos.JaxmosError:
            return "refused"
        warn_of_inputs(model, case.device)
        ours = our_currents(model, case.device, bias_of(VOLTS, TEMPERATURES))
    try:
        theirs = their_currents(case.text, [(case.pins, case.line)], VOLTS, TEMPERATURES)[0]
    except AssertionError:
        return "refused by ngspice"
    if excess(ours, theirs) <= 1:
        return "equal"
    return "warned" if any("ngspice 39" in str(warning.message) for warning in caught) else "different"
