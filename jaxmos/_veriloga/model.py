"""A Verilog-A module as an ordinary model."""

import functools
import math
import numbers
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._errors import JaxmosError, JaxmosWarning, nearest_hint
from jaxmos._evaluate import drain_current
from jaxmos._inputs import ZERO_CELSIUS, Bias, Device
from jaxmos._model import Model
from jaxmos._network import Terminals
from jaxmos._parameters import SwitchValue
from jaxmos._runtime.caches import cached
from jaxmos._veriloga import program
from jaxmos._veriloga.declarations import Interface, is_inside, range_text
from jaxmos._veriloga.graph import BIAS, Graph, flags_of
from jaxmos._veriloga.limits import shown
from jaxmos._veriloga.messages import printed
from jaxmos._veriloga.network import ModuleNetwork
from jaxmos._veriloga.parse import parse
from jaxmos._veriloga.preprocess import preprocess
from jaxmos._veriloga.source import Source
from jaxmos._veriloga.stages import Stages
from jaxmos.numerics import Real


class VerilogA(Model):
    """The base of the classes that `jaxmos.load` makes of Verilog-A modules. See docs/veriloga.md.

    Real parameters, of the model and of the instance alike, are its `parameters`, and integer and string ones are its
    switches. Their names are in lower case.
    """

    interface: ClassVar[Interface]
    source: ClassVar[Source]
    digest: ClassVar[str]
    """A fingerprint of the source's text."""
    terminals: ClassVar[tuple[str | None, ...]]
    """For each port, the terminal that it is: "d", "g", "s" or "b", or None for one that is left open."""
    instance_parameters: ClassVar[frozenset[str]]
    from_device: ClassVar[frozenset[str]]
    """Those of w, l and nf that the module has. They come from the `Device`, and are not among the `parameters`."""
    polarity_parameter: ClassVar[str | None]
    """The switch that follows `polarity`. Without one, a PMOS is the module with all signs reversed."""

    def __init__(self, polarity: str | None = None, *, name: str | None = None, **values: Any) -> None:
        """The module with these parameters and switches. The polarity follows its `type`, unless it is given."""
        super().__init__(polarity or "nmos", name=name or self.kind, **values)
        if not (switch := self.polarity_parameter):
            return
        stated, follows = dict(self.given_switches), _polarity(self.switches[switch])
        if polarity and polarity != follows:
            if switch in stated:
                raise JaxmosError(f"{switch}={stated[switch]} contradicts polarity={polarity!r}. Give only one.")
            stated[switch] = int(self.interface.settings({}, self.sign)[switch])
        self.polarity, self.given_switches = polarity or follows, tuple(sorted(stated.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.saved_source(), vars(self))

    def __copy__(self) -> Self:
        return _with_state(type(self), vars(self))

    @classmethod
    def saved_source(cls) -> dict[str, Any]:
        """All that `module_from` needs to make this class again, as plain text."""
        return {"module": cls.kind, "main": cls.source.main, "files": dict(cls.source.files)}

    @classmethod
    def canonical_name(cls, name: str) -> str | None:
        return super().canonical_name(cls.interface.aliases.get(name.lower(), name))

    def replace(self, **values: Any) -> Self:
        changed, switch = super().replace(**values), self.polarity_parameter
        if switch and switch in map(self.canonical_name, values):
            return changed._with_fields(polarity=_polarity(changed.switches[switch]))
        return changed

    def _sorted_out(self, values: Mapping[str, Any]) -> tuple[dict[str, Real], dict[str, SwitchValue]]:
        if sizes := [name for name in values if name.lower() in self.from_device]:
            raise JaxmosError(f"'{sizes[0]}' belongs to the device: give it as Device({sizes[0].lower()}=...).")
        given, switches = super()._sorted_out(values)
        switches = {name: self._checked_switch(name, value) for name, value in switches.items()}
        if faults := self._outside_ranges(given | switches):
            raise JaxmosError(faults[0])
        return given, switches

    def _checked_switch(self, name: str, value: Any) -> SwitchValue:
        if self.interface.declarations[name].kind == "string":
            if not isinstance(value, str):
                raise JaxmosError(f"{name}={value!r} is not a string.")
            return value
        if isinstance(value, np.ndarray | jax.Array) and not isinstance(value, jax.core.Tracer) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, numbers.Real) or not -(2**31) < cast(float, value) < 2**31:
            raise JaxmosError(f"'{name}' is a switch of {self.kind}, so it takes one plain number.")
        if self.interface.declarations[name].kind != "integer" and name != self.polarity_parameter:
            return int(float(value)) if float(value).is_integer() else float(value)
        whole = int(math.copysign(math.floor(abs(float(value)) + 0.5), value))
        if whole != value and name not in ("level", "version"):
            warnings.warn(
                f"{name}={value} is taken as {whole}: it is an integer parameter.", JaxmosWarning, stacklevel=4
            )
        if name == self.polarity_parameter and whole not in (1, self.interface.polarity[1]):
            raise JaxmosError(
                f"{name}={value} is not possible: use 1 for an NMOS, {self.interface.polarity[1]} for a PMOS."
            )
        return whole

    def _outside_ranges(self, values: Mapping[str, Any]) -> list[str]:
        faults, g = [], Graph()
        for name, value in values.items():
            if (intervals := self.interface.ranges.get(name)) and not isinstance(value, jax.core.Tracer):
                ends = [value] if isinstance(value, str) else [float(np.min(value)), float(np.max(value))]
                if wrong := [end for end in ends if not is_inside(g, end, intervals)]:
                    allowed = range_text(intervals)
                    stated = f"{wrong[0]:.12g}" if type(wrong[0]) is float else repr(wrong[0])
                    faults.append(f"{name}={stated} lies outside the range that {self.kind} declares, {allowed}.")
        return faults

    # The equations

    def reads_layout(self) -> tuple[str, ...]:
        return tuple(self.interface.layout)

    def prepare(self, device: Device, temp_k: Real) -> ModuleNetwork:
        return self._prepared(device, temp_k)

    def _prepared(self, device: Device, temp_k: Real, *wanted: Any) -> ModuleNetwork:
        values = self._values(device)
        stages = self._stages(values, *wanted)
        shared = stages.size_stage(*stages.arguments(values, temp_k, device.m).values())
        return ModuleNetwork(tuple(shared), device.m, stages)

    def _values(self, device: Device) -> dict[str, Real]:
        fields = self.interface.layout | {name: name for name in self.from_device}
        return self.given | {name: value for f, name in fields.items() if (value := getattr(device, f)) is not None}

    def _stages(self, values: Mapping[str, Real], variables: tuple[str, ...] = (), messages: bool = False) -> Stages:
        # As in every model, a Python number is a constant, so that the terms which it turns off can vanish.
        given = {name: float(value) if type(value) in (int, float) else None for name, value in values.items()}
        settings = self.interface.settings(dict(self.given_switches), self.sign)
        mirrored = self.sign < 0 and not self.polarity_parameter
        return _stages(self.interface, frozenset((given | settings).items()), mirrored, variables, messages)

    def variables(self, device: Device, bias: Bias, names: Sequence[str] | None = None) -> dict[str, Array]:
        """The module's own operating-point variables, such as PSP's `vth` and `gm`, for one copy of the device.

        Args:
            device: The size and layout, in SI units.
            bias: The terminal voltages in volts, and the temperature in °C.
            names: Variables declared at the module's top level, in any letter case. By default, all that carry a
                `desc` or `units` attribute. Fewer compile sooner.

        Returns:
            Each variable's values over the broadcast grid, with the sign and unit that the module gives it.

        Raises:
            JaxmosError: If the module has no such variable, or a point cannot be evaluated.

        >>> source = '''module r(a, b); electrical a, b; (* units="W" *) real heat;
        ...     analog begin I(a, b) <+ V(a, b) / 2; heat = V(a, b) * I(a, b); end endmodule'''
        >>> model = module_from({"module": "r", "main": "r.va", "files": {"r.va": source}})()
        >>> float(model.variables(Device(w=1e-6, l=1e-6), Bias(vg=0.0, vd=3.0))["heat"])
        4.5
        """
        own = {n: d for n, d in self.interface.module.declarations.items() if d.role == "variable"}
        own = {name: d for name, d in own.items() if d.kind != "string" and not d.indices}
        marked = [name for name, d in own.items() if d.attributes.keys() & {"desc", "units"}]
        spellings = {name.lower(): name for name in (*own, *marked)} | {name: name for name in own}
        asked = marked if names is None else [names] if isinstance(names, str) else list(names)
        if not asked:
            raise JaxmosError(f"Name the variables to read: {self.kind} marks none with a `desc` or `units` attribute.")
        for name in asked:
            if name not in own and name.lower() not in spellings:
                raise JaxmosError(f"{self.kind} has no variable {shown(name)}.{nearest_hint(name, spellings)}")
        declared = tuple(name if name in own else spellings[name.lower()] for name in asked)
        current, *values = _run(self, device, bias, declared, False)
        if not isinstance(current, jax.core.Tracer) and not np.isfinite(current).all():
            drain_current(self, device, bias)  # which says why
        return dict(zip(asked, values, strict=True))

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return self._outside_ranges(self._values(device)) or self._printed(device, temp_k)[0]

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        return self._printed(device, temp_k)[1]

    def problems_at(self, device: Device, bias: Bias) -> list[str]:
        if found := self.problems(device, bias.temp_c + ZERO_CELSIUS):
            return found
        messages = self._stages(self._values(device)).messages
        if not any(message.is_error and flags_of(message.reached) & BIAS for message in messages):
            return []
        return printed(messages, list(map(np.asarray, _run(self, device, bias, (), True)[1:])), self.name)[0]

    def _printed(self, device: Device, temp_k: Real) -> tuple[list[str], list[str]]:
        """The messages that do not depend on bias."""
        values = self._values(device)
        stages = self._stages(values)
        wanted = [value for m in stages.messages for value in (m.reached, *m.arguments) if type(value) is not str]
        steady = [None if flags_of(value) & BIAS else value for value in wanted]
        known = stages.arguments(values, temp_k, device.m, steady)
        return printed(stages.messages, program.evaluate(steady, known), self.name)


def _polarity(setting: Any) -> str:
    return "nmos" if setting == 1 else "pmos"


@cached()
def _stages(interface: Interface, given: frozenset[Any], *options: Any) -> Stages:
    return Stages(interface, dict(given), *options)


@functools.partial(jax.jit, static_argnums=(3, 4))
def _run(model: VerilogA, device: Device, bias: Bias, *wanted: Any) -> list[Array]:
    """The drain current, and then the variables or the messages' numbers."""
    network = model._prepared(device, bias.temp_c + ZERO_CELSIUS, *wanted)
    volts = Terminals(bias.vd, bias.vg, bias.vs, bias.vb)
    values = network.values(volts)
    return list(jnp.broadcast_arrays(*values, *jax.tree.leaves((model, device, bias)))[: len(values)])


_CLASSES: dict[str, dict[str, type[VerilogA]]] = {}


def read_modules(path: str | os.PathLike[str]) -> dict[str, type[VerilogA]]:
    """A model class for each module in a Verilog-A file, by its name in lower case.

    The same text gives the same classes, so nothing is compiled twice.

    Raises:
        JaxmosError: With the file, line and construct, for whatever is wrong or not supported.
    """
    return _classes(Source.on_disk(Path(path)))


def module_from(saved: Mapping[str, Any]) -> type[VerilogA]:
    """The class whose `saved_source` this is. It reads no file."""
    if not all(isinstance(text, str) for text in saved["files"].values()):
        raise JaxmosError("the Verilog-A source must be text.")
    return _classes(Source(saved["main"], saved["files"]))[saved["module"]]


def _classes(source: Source) -> dict[str, type[VerilogA]]:
    try:
        tokens = preprocess(source)
        if (digest := source.digest()) in _CLASSES:
            return dict(_CLASSES[digest])
        modules = parse(tokens, source.main)
    except RecursionError:
        raise JaxmosError(f"{source.main}: its macros, brackets and blocks nest too deeply.") from None
    if not modules:
        raise JaxmosError(f"{source.main} holds no Verilog-A module.")
    classes = {}
    for module in modules:
        if module.name.lower() in classes:
            raise module.place.error(f"the module {shown(module.name)} is defined twice.")
        classes[module.name.lower()] = cls = _class(Interface(module), source, digest)
        # Run it with its defaults, so that what is not supported is refused now and not at the first evaluation.
        cls()._stages({})
    return dict(_CLASSES.setdefault(digest, classes))


def _class(interface: Interface, source: Source, digest: str) -> type[VerilogA]:
    module, roles = interface.module, {port: terminal for terminal, port in interface.ports.items()}
    members = {
        "__module__": f"{__package__}.{digest}",  # whatever keys a cache by a class's name then tells edits apart
        "__doc__": f"The Verilog-A module {module.name}.",
        "kind": module.name.lower(),
        "parameters": interface.parameters,
        "options": interface.options,
        "interface": interface,
        "source": source,
        "digest": digest,
        "terminals": tuple(roles.get(port) for port in module.ports),
        "instance_parameters": interface.instance,
        "from_device": interface.from_device,
        "polarity_parameter": interface.polarity[0],
    }
    name = module.name if module.name.isascii() and module.name.isidentifier() else "Module"
    return type(VerilogA)(name, (VerilogA,), members)  # type: ignore[misc]


def _with_state(cls: type[Any], state: Mapping[str, Any]) -> Any:
    model = object.__new__(cls)
    vars(model).update(state)
    return model


def _unpickled(saved: Mapping[str, Any], state: Mapping[str, Any]) -> VerilogA:
    return _with_state(module_from(saved), state)
