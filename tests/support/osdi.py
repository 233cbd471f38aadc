"""OpenVAF in ngspice 46 as the oracle for Verilog-A. `.ci/install-oracles` installs both; JAXMOS_ORACLES finds them."""

import functools
import os
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

ORACLES = Path(os.environ.get("JAXMOS_ORACLES", "oracles")).resolve()
NGSPICE, OPENVAF = ORACLES / "bin/ngspice", ORACLES / "bin/openvaf"
SOURCES = {"psp": ORACLES / "models/ihp/psp103/psp103.va", "r3_cmc": ORACLES / "models/ihp/r3_cmc/r3_cmc.va"} | {
    name: ORACLES / f"models/vajax/{name}/{name}.va"
    for name in ("bsimcmg", "bsimbulk", "bsimimg", "ekv", "asmhemt", "mvsg_cmc", "hisim2")
}
# Rounding leaves 1e-13 A in the current through a milliohm, so ngspice stalls at a tighter abstol.
OPTIONS = ".option reltol=1e-7 abstol=1e-12 vntol=1e-10 gmin=1e-18"
FREQUENCY = 1e3  # Hz: far below any electrical pole, and high enough for ωC to show beside G


def is_installed():
    return NGSPICE.exists() and OPENVAF.exists()


@functools.cache
def _scratch():
    return tempfile.TemporaryDirectory()


def compiled(source):
    """The .osdi file of a Verilog-A source, compiled once for each process and text."""
    return _compiled(Path(source).resolve(), Path(source).read_bytes())


@functools.cache
def _compiled(source, _text):
    target = Path(tempfile.mkdtemp(dir=_scratch().name), "module.osdi")
    done = subprocess.run([OPENVAF, "-D__NGSPICE__", "-o", target, source], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return target


def run(circuit, commands, sources):
    """Run commands on a circuit with these sources. Returns the numbers in out.txt (or None) and the printout."""
    loads = [f"pre_osdi {compiled(source)}" for source in sources]
    deck = ["oracle", circuit, ".control", *loads, "set numdgt=15", "set appendwrite", commands, ".endc", ".end", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text("\n".join(deck))
        Path(folder, ".spiceinit").write_text("set ngbehavior=hsa\nset num_threads=1\n")
        done = subprocess.run([NGSPICE, "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, timeout=600)
        out = Path(folder, "out.txt")
        return (np.array(out.read_text().split(), float) if out.exists() else None), done.stdout + done.stderr


class Simulated(NamedTuple):
    """For each point: inflowing currents [4], and conductances and capacitances [4, 4], in the order d, g, s, b."""

    i: np.ndarray
    g: np.ndarray
    c: np.ndarray


def operating_points(source, cards, instances, volts, temp_c=27.0, options=OPTIONS, frequency=FREQUENCY):
    """Simulate one instance at each row (vd, vg, vs, vb) of `volts`.

    `cards` is the text that defines the models. Each of `instances` is a line such as "n{} {} nch w=1u": the first
    gap takes a number, and the second the four nodes. "{1[0]} {1[2]}" would pick the drain and the source.
    """
    lines, probes = [cards, options, f".temp {temp_c}"], []
    for k, (instance, row) in enumerate(zip(instances, volts, strict=True)):
        nodes = _Nodes(f"{terminal}{k}" for terminal in "dgsb")
        lines += [f"v{node} {node} 0 dc {v:.17g} ac 0" for node, v in zip(nodes, row, strict=True)]
        lines.append(instance.format(k, nodes))
        probes += [f"i(v{node})" for node in nodes]
    write = "\n".join(f"wrdata out.txt {probe}" for probe in probes)
    commands = ["optran 1 1 1 0 0 0", "op", write]  # a transient in place of the solution takes minutes, and is rough
    for terminal in "dgsb":
        on, off = ([f"alter v{terminal}{k} acmag={size}" for k in range(len(volts))] for size in (1, 0))
        commands += [*on, f"ac lin 1 {frequency} {frequency}", write, *off]
    numbers, printed = run("\n".join(lines), "\n".join(commands), [source])
    assert numbers is not None and len(numbers) == 14 * len(probes), printed
    steady, small = np.split(-numbers, [2 * len(probes)])
    admittance = small.reshape(4, -1, 4, 3).transpose(1, 2, 0, 3)
    return Simulated(steady[1::2].reshape(-1, 4), admittance[..., 1], admittance[..., 2] / (2 * np.pi * frequency))


class _Nodes(tuple):
    def __format__(self, _):
        return " ".join(self)
