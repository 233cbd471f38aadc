"""What version 3.1 of BSIM3 lacks. Like ngspice, it ignores whatever came after it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from jaxmos._parameters import SwitchValue

EARLIEST, LATEST = "3.1", "3.3.0"

_ADDED = "xl xw lmlt llc lwc lwlc wlc wwc wwlc toxm ijth tcj tcjsw tcjswg tpb tpbsw tpbswg ld ldif rd rs rdc rsc wmlt"
_ADDED_WITH_SIZE_TERMS = "vfb alpha1 noff voffcv acde moin"
_LATER_PARAMETERS = frozenset(_ADDED.split()) | {
    prefix + name for name in _ADDED_WITH_SIZE_TERMS.split() for prefix in ("", "l", "w", "p")
}


def parameters_in_effect(given: Mapping[str, Any], switches: Mapping[str, SwitchValue]) -> Mapping[str, Any]:
    """The given parameters that the version has."""
    if switches["version"] != EARLIEST:
        return given
    return {name: value for name, value in given.items() if name not in _LATER_PARAMETERS}


def switches_in_effect(switches: Mapping[str, SwitchValue]) -> Mapping[str, SwitchValue]:
    """Version 3.1 has no acm, and its charge models end at 2, which is its default."""
    if switches["version"] != EARLIEST:
        return switches
    return {**switches, "acm": 0, "calcacm": 0, "capmod": min(switches["capmod"], 2)}


def anachronisms(given: Iterable[str], switches: Mapping[str, SwitchValue]) -> Iterator[str]:
    """A sentence for each thing on a card that its version ignores or replaces. `switches` are those it states."""
    if switches.get("version") != EARLIEST:
        return
    if switches.get("capmod") == 3:
        yield "BSIM3 3.1 has no capmod=3, so 2 is used; ngspice would give no intrinsic charge. Set a later version."
    ignored = [name for name in given if name in _LATER_PARAMETERS]
    if ignored := ignored + [name for name in ("acm", "calcacm") if switches.get(name)]:
        yield f"BSIM3 3.1 ignores {', '.join(ignored)}, as in ngspice. Set version=3.2.4 for them to count."
