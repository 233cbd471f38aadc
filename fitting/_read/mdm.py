"""The syntax of IC-CAP's measured data management (.mdm) files."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fitting._read.numbers import to_number, to_numbers
from jaxmos._errors import JaxmosError

_SWEEPS = ("lin", "log", "list", "con", "sync", "lsync", "seg", "ac", "hb", "exp", "pulse", "pwl", "sffm", "sin", "tdr")
_SECTIONS = ("user_inputs", "iccap_inputs", "iccap_outputs", "iccap_values")


class Variable(NamedTuple):
    """An input or output. `options` follow its mode: two nodes, a unit and, for an input, a compliance."""

    mode: str
    options: list[str]
    sweep: str = ""
    arguments: tuple[str, ...] = ()

    def argument(self, index: int) -> float:
        number = to_number(self.arguments[index]) if index < len(self.arguments) else None
        return math.nan if number is None else number

    @property
    def promised(self) -> float:
        """The least number of values that the header promises."""
        if self.sweep == "seg" and len(self.arguments) == 2 + 3 * self.argument(1):
            # Each segment has a start, a stop and a count. Neighbours may share a point.
            return 1 + sum(self.argument(at) - 1 for at in range(4, len(self.arguments), 3))
        position = {"lin": 3, "list": 1, "log": 5}.get(self.sweep)
        return 1 if position is None else self.argument(position)


@dataclass
class Mdm:
    """A file's header, and a number for every point under each variable's name. Names are in lower case."""

    inputs: dict[str, Variable] = field(default_factory=dict)
    outputs: dict[str, Variable] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    blocks: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    notes: list[str] = field(default_factory=list)


@dataclass
class _Block:
    held: dict[str, float] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def is_mdm(text: str) -> bool:
    return "begin_header" in text[:100_000].lower()


def parse(text: str) -> Mdm:
    """Read a whole file. One that is cut off or inconsistent raises an error."""
    lines = text.lower().splitlines()
    end = next((number for number, line in enumerate(lines) if line.split()[:1] == ["end_header"]), None)
    if end is None:
        raise JaxmosError("the file is cut off, or is not an MDM file: it has no END_HEADER. Export it again.")
    mdm = _parse_header(lines[:end])
    blocks = _parse_blocks(lines, end + 1)
    _gather(mdm, blocks)
    _check_counts(mdm, blocks)
    _add_unlisted_inputs(mdm)
    return mdm


def _parse_header(lines: list[str]) -> Mdm:
    mdm, section = Mdm(), ""
    for words in map(str.split, lines):
        if not words or words[0].startswith("!"):
            continue
        name, *rest = words
        if name in _SECTIONS:
            section = name
        elif section == "iccap_values":
            mdm.values[name] = " ".join(rest).strip('" ')
        elif section == "iccap_outputs" and rest:
            mdm.outputs[name] = Variable(rest[0], rest[1:])
        elif section and rest:
            mdm.inputs[name] = _parse_input(["p", *rest] if section == "user_inputs" else rest)
    return mdm


def _parse_input(words: list[str]) -> Variable:
    start = 3 if words[0] in ("v", "i", "u") else 1  # A node may be called like a sweep.
    at = next((index for index in range(start, len(words)) if words[index] in _SWEEPS), len(words))
    return Variable(words[0], words[1:at], "".join(words[at : at + 1]), tuple(words[at + 1 :]))


def _parse_blocks(lines: list[str], start: int) -> list[_Block]:
    blocks: list[_Block] = []
    block = None
    for number, line in enumerate(lines[start:], start + 1):
        words = (line.partition("!")[0] if "!" in line else line).split()
        if not words:
            continue
        if block is None:
            if words[0] != "begin_db":
                raise JaxmosError(f"line {number} is outside BEGIN_DB and END_DB. Export the file again.")
            block = _Block()
        elif words[0] == "end_db":
            blocks.append(block)
            block = None
        elif words[0] in ("iccap_var", "user_var"):
            if len(words) < 3 or (value := to_number(words[2])) is None:
                raise JaxmosError(f"line {number} gives its variable no number: the file is cut off or damaged.")
            block.held[words[1]] = value
        elif words[0][0] == "#":
            block.names = block.names or " ".join(words)[1:].split()
        elif len(words) == len(block.names):
            block.cells += words
            block.lines.append(number)
        else:
            problem = f"line {number} has {len(words)} values for {len(block.names)} columns"
            raise JaxmosError(f"{problem}: the file is cut off or damaged. Export it again.")
    if block is not None:
        raise JaxmosError("the file is cut off: its last block has no END_DB. Export it again.")
    if not any(block.cells for block in blocks):
        raise JaxmosError("the file has a header but no data: it may be cut off. Export it again.")
    return blocks


def _gather(mdm: Mdm, blocks: list[_Block]) -> None:
    names = set(blocks[0].names) | set(blocks[0].held)
    parts: dict[str, list[np.ndarray]] = {name: [] for name in [*blocks[0].names, *blocks[0].held]}
    for block in blocks:
        if set(block.names) | set(block.held) != names or len(set(block.names)) < len(block.names):
            raise JaxmosError("its blocks do not all have the same variables, once each. Export the file again.")
        try:
            rows = to_numbers(block.cells).reshape(-1, len(block.names))
        except ValueError as error:
            position = error.args[0]
            line = block.lines[position // len(block.names)]
            raise JaxmosError(f"'{block.cells[position][:40]}' on line {line} is not a number. Correct it.") from None
        found = {name: np.full(len(rows), value) for name, value in block.held.items()}
        for name, numbers in (found | dict(zip(block.names, rows.T, strict=True))).items():
            parts[name].append(numbers)
    mdm.columns = {name: np.concatenate(numbers) for name, numbers in parts.items()}
    mdm.blocks = np.repeat(np.arange(len(blocks)), [len(block.lines) for block in blocks])


def _check_counts(mdm: Mdm, blocks: list[_Block]) -> None:
    promised = math.prod(variable.promised for variable in mdm.inputs.values())
    if len(mdm.blocks) < promised:
        problem = f"the header promises {promised:.0f} points but there are {len(mdm.blocks)}"
        raise JaxmosError(f"the file is cut off: {problem}. Export it again, or correct its header.")
    if len({len(block.lines) for block in blocks}) > 1:
        mdm.notes.append("The blocks differ in length, which IC-CAP's own never do")


def _add_unlisted_inputs(mdm: Mdm) -> None:
    """Work out constant and synchronised inputs that the blocks leave out."""
    unlisted = {name: variable for name, variable in mdm.inputs.items() if name not in mdm.columns}
    for name, variable in sorted(unlisted.items(), key=lambda item: item[1].sweep.endswith("sync")):
        master = next((mdm.columns[word] for word in variable.arguments if word in mdm.columns), None)
        if variable.sweep == "con":
            mdm.columns[name] = np.full(len(mdm.blocks), variable.argument(0))
        elif variable.sweep == "sync" and master is not None:
            mdm.columns[name] = variable.argument(0) * master + variable.argument(1)
        elif variable.sweep == "lsync" and master is not None:
            mdm.columns[name] = _follow_list(name, variable, master)
        elif variable.sweep in ("lin", "list") and variable.promised == 1:
            mdm.columns[name] = np.full(len(mdm.blocks), variable.argument(1 if variable.sweep == "lin" else 2))
        elif variable.mode == "v" and variable.sweep != "ac":
            raise JaxmosError(f"the header sweeps {name}, but the data do not give it. Export the file again.")


def _follow_list(name: str, variable: Variable, master: np.ndarray) -> np.ndarray:
    """LSYNC lists one value for each of its master's, with or without their count before them."""
    _, first, position = np.unique(master, return_index=True, return_inverse=True)
    listed = [number for number in map(to_number, variable.arguments) if number is not None]
    if len(listed) != len(first) and listed[: -len(first)] != [len(first)]:
        raise JaxmosError(f"{name} lists {len(listed)} values for its master's {len(first)}. Correct the header.")
    return np.array(listed[-len(first) :])[np.argsort(np.argsort(first))[position]]
