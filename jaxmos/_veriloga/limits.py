"""How much a source may ask for, and the error that says where it went wrong. docs/veriloga.md lists the limits."""

from typing import NamedTuple

from jaxmos._errors import JaxmosError

SOURCE_BYTES = 8 * 2**20  # of all files together, each counted as often as it is included
INCLUDES = 1000
INCLUDE_DEPTH = 20
MACRO_DEPTH = 50
TOKENS = 2_000_000  # read, and made by macros
NESTING = 100  # of brackets, blocks and function calls
ARRAY_LENGTH = 10_000
LOOP_PASSES = 10_000
STEPS = 300_000  # statements and operators carried out to unroll the loops and calls
OPERATIONS = 500_000  # in one graph, derivatives included
ANALOG_OPERATORS = 500  # calls of ddt, ddx and sources of noise, and branches
INTERNAL_NODES = 100


class Place(NamedTuple):
    """A line of a source file."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def error(self, fault: str) -> JaxmosError:
        """The error to raise for a fault here."""
        return JaxmosError(f"{self}: {fault}")


def shown(text: str) -> str:
    """A piece of the source, quoted, and made short and printable enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
