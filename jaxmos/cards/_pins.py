"""Which terminal each pin of a subcircuit is."""

from collections.abc import Mapping

from jaxmos._errors import JaxmosError
from jaxmos.cards._netlist import TERMINALS
from jaxmos.cards._options import Options
from jaxmos.cards._scope import Subcircuit
from jaxmos.cards._sources import listed
from jaxmos.cards._statements import quoted

_NAMES = {"drain": "d", "gate": "g", "source": "s", "body": "b", "bulk": "b"} | {name: name for name in TERMINALS}
_WORDS = {"d": "drain", "g": "gate", "s": "source", "b": "body"}


def terminals_of(subcircuit: Subcircuit, chosen: Mapping[str, str], options: Options) -> dict[str, str]:
    """Each pin's terminal, or "" for one that is left open.

    Pins are drain, gate, source and body in that order, unless their names give another. A spare pin is tied to the
    body. What the user has `chosen` comes first.
    """
    header, pins = subcircuit.header, subcircuit.pins
    name, chosen = quoted(header.word(1)), _checked(chosen, [*pins, *sorted(options.global_nodes)])
    if len(set(pins)) != len(pins) or len(pins) < 3:
        raise header.error(
            f"subcircuit {name} has the pins {listed(pins)}, but a transistor needs three different ones."
        )
    named = {pin: _NAMES[pin] for pin in pins if pin in _NAMES}
    if len(set(named.values())) != len(named) or not {"d", "g", "s"} <= set(named.values()):
        named = {}
    found = named | chosen
    # A spare pin that the user ties to a terminal joins it, and takes no other pin's place.
    taken = [found[pin] for pin in (named or pins[:4]) if pin in found]
    unclaimed = (terminal for terminal in TERMINALS if terminal not in taken)
    for pin in pins:
        if pin not in found and (terminal := next(unclaimed, None)):
            found[pin] = terminal
    if not chosen and (order := [found[pin] for pin in pins[:4] if pin in found]) != list(TERMINALS[: len(pins)]):
        words = ", ".join(_WORDS[terminal] for terminal in order)
        header.warn(f"by their names, the first pins of {name} are {words}. To change that, use pins= or --pin.")
    if spare := [pin for pin in pins if pin not in found]:
        header.warn(
            f"the spare pin {listed(spare)} of {name} is tied to the body. To choose d, g, s, b or open, "
            f"write pins={{'{spare[0][:40]}': 'b'}} or --pin {spare[0][:40]}=b."
        )
    return dict.fromkeys(spare, "b") | found


def _checked(chosen: Mapping[str, str], known: list[str]) -> dict[str, str]:
    found = {}
    for pin, terminal in ((str(pin).lower(), str(terminal).lower()) for pin, terminal in chosen.items()):
        if pin not in known:
            raise JaxmosError(f"pins: the subcircuit has no pin {quoted(pin)}. Choose from: {listed(known)}.")
        if terminal not in (*_NAMES, "open"):
            raise JaxmosError(f"pins: {pin} cannot be tied to {quoted(terminal)}. Choose d, g, s, b or open.")
        found[pin] = _NAMES.get(terminal, "")
    return found
