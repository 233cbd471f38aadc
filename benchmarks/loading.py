"""Loading a foundry's transistor, against ngspice; and how loading grows with a library's size.

Times are CPU seconds, the best of five. ngspice's is a whole run that reads the library and sets up one transistor,
less a run on an empty deck. Ours is `jaxmos.load`, with jaxmos already imported.
"""

import resource
import subprocess
import tempfile
import time
from pathlib import Path

import jaxmos
from benchmarks.timing import best_time
from fitting import datasets
from jaxmos.cards import _cards, _expressions

SKY130 = datasets.library("sky130")
GF180 = datasets.library("gf180mcu")
CASES = (
    (SKY130, "sky130_fd_pr__nfet_01v8", None, "w=1 l=0.15"),
    (SKY130, "sky130_fd_pr__pfet_01v8", None, "w=1 l=0.15"),
    (GF180, "nmos_3p3", "typical", "w=1u l=0.28u"),
    (GF180, "pmos_6p0", "ss", "w=1u l=0.7u"),
)


def _children_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def ngspice_seconds(lines: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text("\n".join(["load", *lines, "v d 0 0", "r d 0 1", ".op", ".end"]))
        Path(folder, ".spiceinit").write_text("set ngbehavior=hsa\nset num_threads=1\n")
        command = ["ngspice", "-b", "-r", "out.raw", "deck.cir"]
        return best_time(
            lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True),
            warm=False,
            clock=_children_time,
        )


def our_seconds(paths: list[Path], name: str | None, section: str | None) -> float:
    def load() -> None:
        _expressions.parse.cache_clear()
        _cards._number.cache_clear()
        jaxmos.load(paths, name, section)

    return best_time(load, warm=False, clock=time.process_time)


def synthetic_library(bins: int) -> str:
    """Bins of 100 values each, a tenth of them expressions of parameters of their own."""
    names = [parameter.name for parameter in jaxmos.models.Bsim3.parameters if parameter.binnable][:50]
    lines = []
    for k in range(bins):
        lines += [f".param d{k}={k}m", f".model n.{k} nmos level=49 lmin={k + 1}u lmax={k + 2}u wmin=1u wmax=1m"]
        lines += [
            f"+ l{name}={k}.{n}e-9 w{name}={{{n}e-9*(1+d{k})}}" if n < 10 else f"+ l{name}={k}.{n}e-9 w{name}=0"
            for n, name in enumerate(names)
        ]
    return "\n".join(lines)


def main() -> None:
    start_up = ngspice_seconds([])
    print(f"{'Transistor':26}{'jaxmos, s':>10}{'ngspice, s':>12}{'ratio':>8}   (at most 2)")
    for paths, name, section, size in CASES:
        lines = [f'.include "{path}"' for path in paths]
        lines[-1] = f'.lib "{paths[-1]}" {section}' if section else lines[-1]
        ours, theirs = (
            our_seconds(paths, name, section),
            ngspice_seconds([*lines, f"x d d 0 0 {name} {size}"]) - start_up,
        )
        print(f"{name:26}{ours:10.3f}{theirs:12.3f}{ours / theirs:8.2f}")
    print(f"\n{'Bins':>6}{'MB':>8}{'s':>8}{'s per MB':>10}")
    with tempfile.TemporaryDirectory() as folder:
        for bins in (20, 200, 2000):
            megabytes = (path := Path(folder, "bins.lib")).write_text(synthetic_library(bins)) / 1e6
            seconds = our_seconds([path], None, None)
            print(f"{bins:6}{megabytes:8.2f}{seconds:8.2f}{seconds / megabytes:10.2f}")


if __name__ == "__main__":
    main()
