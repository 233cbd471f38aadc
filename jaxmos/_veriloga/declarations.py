"""What a module shows to the outside: its terminals, parameters, switches, ranges and polarity."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import jax

from jaxmos._errors import JaxmosError
from jaxmos._inputs import LAYOUT
from jaxmos._parameters import Parameter, Params, Switch
from jaxmos._veriloga.analog import Analog, Message
from jaxmos._veriloga.circuit import TERMINALS
from jaxmos._veriloga.graph import Graph, Node, Value, ordered
from jaxmos._veriloga.interpreter import Interval, keys_of
from jaxmos._veriloga.limits import shown
from jaxmos._veriloga.program import Program, evaluate
from jaxmos._veriloga.syntax import Declaration, Module, Name

Given = Mapping[str, float | str | None]

_PORT_NAMES = {
    "d": ("d", "drain", "nd"),
    "g": ("g", "gate", "ng", "fg"),
    "s": ("s", "source", "ns"),
    "b": ("b", "bulk", "body", "nb", "sub", "substrate", "e", "bg"),
}


class Interface:
    """Names here are in lower case, as on a card.

    Attributes:
        ports: The module's port for each of d, g, s and b that it has.
        from_device: The parameters that always come from the `Device`.
        layout: The parameter that each of the `Device`'s optional fields sets.
        polarity: The parameter that selects the polarity, if any, and its value for a PMOS. For an NMOS it is 1.
        ranges: The ranges of the parameters, where those are constants.
    """

    def __init__(self, module: Module) -> None:
        self.module, self.ports = module, _terminals(module)
        self.declarations: dict[str, Declaration] = {}
        self.defaults: dict[str, Any] = {}
        self.ranges: dict[str, list[Interval]] = {}
        with self.guarded():
            self._read_parameters(Analog(module, {}, tuple(self.ports.values())))
        self.instance = frozenset(n for n, d in self.declarations.items() if d.attributes.get("type") == "instance")
        # A model's own `nf` may be anything, such as an emission coefficient.
        self.from_device = frozenset({"w", "l"} & self.declarations.keys() | {"nf"} & self.instance)
        self.polarity = self._polarity()
        settable = {name: d for name, d in self.declarations.items() if name not in self.from_device}
        switches = {name for name in settable if self._is_switch(name)}
        self.options = tuple(self._switch(name) for name in settable if name in switches)
        self.parameters = tuple(self._parameter(name) for name in settable if name not in switches)
        self.layout = {field: name for field in LAYOUT if (name := field.rstrip("_")) in settable.keys() - switches}
        self.aliases = {alias.lower(): target.lower() for alias, target in module.aliases.items()}

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """Each kind of nesting has its limit, but together they can still exhaust Python's stack."""
        try:
            yield
        except RecursionError:
            raise self.module.place.error("the module's blocks, calls and defaults nest too deeply.") from None

    def _read_parameters(self, analog: Analog) -> None:
        analog.declare_module()
        for declaration in self.module.declarations.values():
            if declaration.role != "parameter":
                continue
            for name, key in keys_of(analog.slot(Name(declaration.name, declaration.place))).items():
                if other := self.declarations.get(name):
                    fault = f"{shown(declaration.name)} and {shown(other.name)} differ only in case"
                    raise declaration.place.error(f"the parameters {fault}, which a card cannot tell apart.")
                if type(value := analog.read(key)) is Node or (type(value) is float and math.isnan(value)):
                    raise declaration.place.error(f"the default of {shown(declaration.name)} is not a constant number.")
                self.declarations[name], self.defaults[name] = declaration, value
                if not _names_any(declaration.ranges):
                    self.ranges[name] = analog.intervals(declaration)

    def _polarity(self) -> tuple[str | None, int]:
        for name in ("type", "devtype"):
            if name in self.ranges and self.defaults[name] in (1, 0, -1):
                allowed = [value for value in (-1, 0, 1, 2) if is_inside(Graph(), float(value), self.ranges[name])]
                if ({-1, 1} <= set(allowed) and self.defaults[name] != 0) or allowed == [-1]:  # or only a PMOS
                    return name, -1
                if allowed == [0, 1]:
                    return name, 0
        return None, 0

    def _is_switch(self, name: str) -> bool:
        """A real parameter that is only ever compared with numbers is one too: knowing it prunes the equations."""
        declaration = self.declarations[name]
        is_flag = declaration.name in self.module.only_compared and declaration.name not in self.module.aliases.values()
        is_size = name in (field.rstrip("_") for field in LAYOUT)
        return declaration.kind in ("integer", "string") or name == self.polarity[0] or (is_flag and not is_size)

    def _text(self, name: str, *attributes: str) -> str:
        found = (self.declarations[name].attributes.get(attribute) for attribute in attributes)
        return next((" ".join(text.split()) for text in found if isinstance(text, str)), "")

    def _switch(self, name: str) -> Switch:
        default = self.defaults[name]
        is_whole = type(default) is float and default.is_integer()
        return Switch(name, int(default) if is_whole else default, None, self._text(name, "desc", "info"))

    def _parameter(self, name: str) -> Parameter:
        declaration, default = self.declarations[name], self.defaults[name]
        return Parameter(
            name,
            functools.partial(self._default, name) if _names_any(declaration.value) else default,
            self._text(name, "units", "unit"),
            _bounds(self.ranges.get(name, []), default),
            self._text(name, "desc", "info"),
            aliases=tuple(alias.lower() for alias, target in self.module.aliases.items() if target == declaration.name),
        )

    def settings(self, switches: Mapping[str, Any], sign: int) -> dict[str, float | str]:
        """The switches as the module takes them."""
        settings = {name: value if isinstance(value, str) else float(value) for name, value in switches.items()}
        name, for_pmos = self.polarity
        return settings | ({name: 1.0 if sign > 0 else float(for_pmos)} if name else {})

    def _default(self, name: str, params: Params) -> Any:
        """A default that depends on other parameters."""
        changed = {o.name: params.switches[o.name] for o in self.options if params.switches[o.name] != o.default}
        given = {p.name: None for p in self.parameters if p.name != name and not params._is_default(p.name)}
        analog = Analog(self.module, given | self.settings(changed, params.sign), tuple(self.ports.values()))
        declaration = self.declarations[name]
        value = analog.read(keys_of(analog.slot(Name(declaration.name, declaration.place)))[name])
        known = {leaf: params[leaf.label] for leaf in ordered([value]) if leaf.op == "parameter"}
        if any(isinstance(number, jax.core.Tracer) for number in known.values()):
            return Program(list(known), [value])(*known.values())[0]
        return evaluate([value], known)[0]

    def range_messages(self, analog: Analog) -> Iterator[Message]:
        """Checks of the ranges that cannot be made when a parameter is set: of sizes, and of ranges that move."""
        for name, declaration in self.declarations.items():
            if name in analog.given and (name in self.from_device or name not in self.ranges):
                value = analog.read(keys_of(analog.slot(Name(declaration.name, declaration.place)))[name])
                intervals = analog.intervals(declaration)
                ends = (end for interval in intervals for end in interval[:2])
                text = f"{name}=%g lies outside its range, {range_text(intervals, lambda _: '%g')}."
                outside = analog.g.invert(is_inside(analog.g, value, intervals))
                yield Message("$error", declaration.place, outside, (text, value, *ends))


def is_inside(g: Graph, value: Value, intervals: list[Interval]) -> Value:
    """Whether a value lies in one of the `from` ranges, if there are any, and in none that is excluded."""

    def holds(interval: Interval) -> Value:
        if str in map(type, (value, interval.low, interval.high)):
            return value == interval.low
        above = g.apply("le" if interval.low_closed else "lt", interval.low, value)
        return g.both(above, g.apply("le" if interval.high_closed else "lt", value, interval.high))

    allowed, excluded = ([holds(i) for i in intervals if i.excluded == kind] for kind in (False, True))
    inside = functools.reduce(g.either, allowed, not allowed)
    return g.both(inside, g.invert(functools.reduce(g.either, excluded, False)))


def range_text(intervals: list[Interval], text: Any = lambda end: end if type(end) is str else f"{end:g}") -> str:
    return " ".join(
        f"{'exclude' if i.excluded else 'from'} {'(['[i.low_closed]}{text(i.low)}:{text(i.high)}{')]'[i.high_closed]}"
        for i in intervals
    )


def _bounds(intervals: list[Interval], default: float) -> tuple[float, float] | None:
    """The range that holds the default. An open end is moved in a little, since a fit may stop on its bound."""
    allowed = [interval for interval in intervals if not interval.excluded]
    if not allowed:
        return None
    low, high, low_closed, high_closed, _ = next((i for i in allowed if i.low <= default <= i.high), allowed[0])

    def margin(end: float, is_closed: bool) -> float:
        return 0.0 if is_closed or math.isinf(end) else 1e-9 * (abs(end) or min(abs(default) or 1.0, high - low))

    bounds = low + margin(low, low_closed), high - margin(high, high_closed)
    return None if bounds == (-math.inf, math.inf) else bounds


def _names_any(syntax: Any) -> bool:
    """Whether a piece of syntax names a parameter."""
    return isinstance(syntax, Name) or (isinstance(syntax, tuple) and any(map(_names_any, syntax)))


def _terminals(module: Module) -> dict[str, str]:
    electrical = [
        port
        for port in module.ports
        if port not in module.grounds and {"V", "I"} & set(module.disciplines[module.nodes[port]])
    ]
    if len(electrical) < 2:
        raise JaxmosError(f"{module.place}: the module {shown(module.name)} needs at least two electrical ports.")
    named = {t: port for t in TERMINALS for port in reversed(electrical) if port.lower() in _PORT_NAMES[t]}
    if not named.keys() >= {"d", "g", "s"}:
        return dict(zip("ds" if len(electrical) == 2 else TERMINALS, electrical, strict=False))
    rest = [port for port in electrical if port not in named.values()]
    return ({"b": rest[0]} if rest else {}) | named
