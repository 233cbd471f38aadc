"""`jaxmos demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from fitting._cli.fit_output import print_result
from fitting._cli.reading_options import printable

_KIND = "bsim4"


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the result and its data.")] = Path("jaxmos-demo"),
) -> None:
    """Fit a BSIM4 card to simulated data that ship with jaxmos. It needs no network and no ngspice.

    Example: jaxmos demo --out first-fit
    """
    import fitting
    from fitting import _demo
    from fitting._result import check_folder
    from jaxmos._files import write_text

    check_folder(out)
    print(_demo.LABEL)
    result = fitting.fit(_KIND, _demo.demo())
    written = result.save(out)
    for file in _demo.FOLDER.glob("*.csv"):
        write_text(out / "data" / file.name, file.read_text(encoding="utf-8"))
    print_result(result, written)
    command = shlex.join(["jaxmos", "fit", str(out / "data"), "--model", _KIND, "--out", str(out)])
    print(printable(f"Open {out / 'report.html'} in a browser. The same fit, as you would run it on your own files:"))
    print(printable(f"  {command}"))
