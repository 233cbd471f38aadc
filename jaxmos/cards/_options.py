"""The statements of a library that define nothing. Each that bears on a current is obeyed or reported."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from jaxmos._model import Model
from jaxmos.cards._bins import BinRule
from jaxmos.cards._scope import Scope
from jaxmos.cards._statements import Assignment, Statement, quoted, split_assignments

_KEYWORDS = (".option", ".options", ".opt")
_OBEYED = ("scale", "tnom", "wnflag", "defw", "defl", "badmos3")
# Each with the value at which it does nothing.
_UNSUPPORTED = {"scalm": 1.0, "geoshrink": 1.0, "defad": 0.0, "defas": 0.0, "defm": 1.0}
_LARGEST_GMIN = 1e-12  # S; a simulator's default
# Options that steer a simulator's solver or its printing.
_HARMLESS = re.compile(
    r"\w*tol|abs\w+|rel\w+|itl\d+|no(?:mod|page|de|acct|init|opiter|opac|elck|warn|top|modcheck)|acct|list|opts|post\w*"
    r"|probe|brief|ingold|numdgt|measdgt|method|maxord|minord|xmu|pivrel|gminsteps|srcsteps|keepopinfo|klu|sparse|seed"
    r"|seedinfo|savecurrents|accurate|runlvl|captab|dccap|co|width|limpts|plotwinsize|warn|maxwarns|interp|autostop"
    r"|trytocompact|ramptime|convstep|filetype|num_threads|lvltim|dvdt|delmax|unwrap|reuse|library|expand"
)
# Commands that say nothing of a model.
_PASSED_OVER = (
    *(".end", ".title", ".global", ".prot", ".protect", ".unprot", ".unprotect", ".width", ".ic", ".nodeset"),
    *(".op", ".dc", ".ac", ".tran", ".noise", ".tf", ".sens", ".pz", ".disto", ".four", ".csparam"),
    *(".print", ".plot", ".probe", ".save", ".meas", ".measure", ".backanno", ")"),
)
_STRAY_VALUE = re.compile(r"[(,]?\s*[\w.]+\s*=")
_TEMPERATURE = "is ignored: the Bias sets the temperature, by temp_c, or --temp-c on the command line."


@dataclass(frozen=True)
class Options:
    """What holds for a whole library.

    Attributes:
        tnom: The temperature of cards that state none, in °C.
        default_size: `w` and `l` in metres, for an instance of levels 1 to 3 that states none.
        modules: The Verilog-A modules that its cards may name.
        global_nodes: The nodes that every subcircuit shares.
    """

    rule: BinRule
    tnom: float | None
    badmos3: bool
    default_size: Mapping[str, float]
    modules: Mapping[str, type[Model]]
    global_nodes: frozenset[str]


def read_options(library: Scope, modules: Mapping[str, type[Model]]) -> Options:
    """As in ngspice, an option holds for the whole library even if it stands in a subcircuit."""
    inside = (statement for subcircuit in library.subcircuits.values() for statement in subcircuit.body)
    statements = [statement for statement in (*library.others, *inside) if statement.keyword in _KEYWORDS]
    found, unknown = {}, []
    for assignment in (assignment for statement in statements for assignment in _settings(statement)):
        name = assignment.name
        if name in (*_OBEYED, *_UNSUPPORTED):
            found[name] = _checked(assignment, library.constant(assignment))
        elif name == "temp":
            _warn_of_temperature(assignment)
        elif name in ("gmin", "gmindc"):
            if library.constant(assignment) > _LARGEST_GMIN:
                assignment.warn(f"the option {name} is ignored: jaxmos puts no conductance across junctions.")
        elif not _HARMLESS.fullmatch(name):
            unknown.append(assignment)
    if unknown:
        names = quoted(", ".join(dict.fromkeys(assignment.name for assignment in unknown)))
        unknown[0].warn(f"the option {names} is ignored, though it may change a simulator's currents.")
    check_other_statements(library.others)
    shared = (split_assignments(statement)[0] for statement in library.others if statement.keyword == ".global")
    return Options(
        BinRule(found.get("scale", 1.0), found.get("wnflag", 1.0) != 0),
        found.get("tnom"),
        bool(found.get("badmos3")),
        {"w": found.get("defw", 1e-4), "l": found.get("defl", 1e-4)},
        modules,
        frozenset(("0", "gnd")).union(*shared),
    )


def _settings(statement: Statement) -> Iterator[Assignment]:
    """Its assignments, and its flags as assignments of one."""
    flags, assignments = split_assignments(statement)
    yield from (Assignment(flag, "1", statement) for flag in flags)
    for assignment in assignments:
        value, *flags = re.findall(r"""\{.*\}|'.*'|".*"|\(.*\)|[^\s,]+""", assignment.value, re.DOTALL) or [""]
        yield assignment._replace(value=value)
        yield from (assignment._replace(name=flag, value="1") for flag in flags)


def _checked(assignment: Assignment, value: float) -> float:
    name = assignment.name
    if value != _UNSUPPORTED.get(name, value):
        raise assignment.error(f"the option {name} is not supported. Remove it, and work it into the cards.")
    if name in ("scale", "defw", "defl") and not 1e-12 <= value <= 1:
        raise assignment.error(f"{name}={value:g} is not a length in metres. Use one such as 1u.")
    return value


def _warn_of_temperature(assignment: Assignment) -> None:
    if assignment.value.strip("= ") not in ("27", "27.0"):  # the default of Bias too
        assignment.warn(f"{quoted(assignment.statement.text)} {_TEMPERATURE}")


def check_other_statements(statements: Sequence[Statement]) -> None:
    """A line that lost its `+` or its dot would take parameters with it, so nothing else passes in silence."""
    ignored = []
    for statement in statements:
        if _STRAY_VALUE.match(statement.text):
            raise statement.error(f"{quoted(statement.text)} belongs to no statement. Start the line with '+'.")
        if statement.keyword in (".alter", ".del", ".ends", ".eom"):
            raise statement.error(f"{statement.keyword} is not supported here. Remove it.")
        is_title = statement.line == 1 and "\n" not in statement.text and not statement.keyword.startswith(".")
        if statement.keyword.partition("=")[0] == ".temp":
            _warn_of_temperature(Assignment("temp", statement.text[len(".temp") :], statement))
        elif statement.keyword not in (*_KEYWORDS, *_PASSED_OVER) and not is_title:
            ignored.append(statement)
    if ignored:
        first, more = ignored[0], f" So are {len(ignored) - 1} more such statements." * (len(ignored) > 1)
        first.warn(f"{quoted(first.text)} is no part of a model, so it is ignored.{more}")


def is_stray(statement: Statement) -> bool:
    """Whether a line in a subcircuit is no element: a command, or values that lost their `+`."""
    return statement.keyword.startswith((".", ")")) or bool(_STRAY_VALUE.match(statement.text))
