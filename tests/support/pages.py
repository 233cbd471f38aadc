"""Follow a page of the manual as a reader would, and hold it to what it shows.

A `python` block is run, and so is each `jaxmos` or `ngspice` command in a `sh` block. A `spice` block is saved under
the name in its first line. A `text` block is what the block before it prints, where a line `...` stands for any lines.
"""

import contextlib
import io
import math
import re
import shlex
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest

from fitting._cli import main

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"((?<![\w.])-?\d+\.\d+(?:e[-+]?\d+)?)")
# `.ci/run` runs these, and it is they that bring us here.
INSTALLING = ("pip install .", 'pip install ".[test]"', "pytest")


def follow(page):
    """Carry out every block in the current folder."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    blocks = list(BLOCK.finditer(text))
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        language, code = block.groups()
        if language == "text":
            continue
        printed, line = io.StringIO(), text.count("\n", 0, block.start(2))
        with contextlib.redirect_stdout(printed):
            if language == "python":
                exec(compile("\n" * line + code, page, "exec"), names)
            elif language == "spice":
                Path(code.split()[1]).write_text(code, encoding="utf-8")
            else:
                assert language == "sh", f"{page.name}:{line}: a '{language}' block cannot be run"
                for command in re.split(r"&&|\n", re.sub(r" +#.*", "", code).strip()):
                    _run(command.strip())
        shown = following[2] if following and following[1] == "text" else ""
        # A fit's last digits depend on the processor and on JAX's version, so a command's figures get a tenth.
        if shown or language == "python":
            share = 0.0 if language == "python" else 0.1
            assert shows(shown, printed.getvalue(), share), f"{page.name}:{line} printed:\n{printed.getvalue()}"


def _run(command):
    if command in INSTALLING:
        return
    program, *arguments = shlex.split(command)
    if program == "jaxmos":
        with pytest.raises(SystemExit, match=r"^0$"):
            main(arguments)
    elif shutil.which(program) or program != "ngspice":
        subprocess.run([program, *arguments], check=True, capture_output=True, timeout=120)
    else:
        pytest.skip("ngspice is not installed")


def shows(shown, printed, share=0.0):
    """Whether the lines agree: the words exactly, and each fraction to its last digit or within `share` of itself."""

    def agree(wanted, found):
        if not wanted:
            return not found
        if wanted[0] == "...":
            return any(agree(wanted[1:], found[skipped:]) for skipped in range(len(found) + 1))
        return bool(found) and _same_line(wanted[0], found[0], share) and agree(wanted[1:], found[1:])

    return agree(*([" ".join(line.split()) for line in text.splitlines()] for text in (shown, printed)))


def _same_line(wanted, found, share):
    wanted, found = NUMBER.split(wanted), NUMBER.split(found)
    return wanted[::2] == found[::2] and all(
        math.isclose(float(a), float(b), rel_tol=share, abs_tol=1.01 * 10.0 ** Decimal(a).as_tuple().exponent)
        for a, b in zip(wanted[1::2], found[1::2], strict=True)
    )
