"""The base class of every transistor model."""

import copy
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import equinox as eqx

from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._inputs import ZERO_CELSIUS, Bias, Device, as_real
from jaxmos._nodes import ChannelBias, Nodes, NoiseSource
from jaxmos._parameters import Parameter, Params, Switch, SwitchValue, Values
from jaxmos.numerics import Real

_SIGNS = {"nmos": 1, "pmos": -1}

if TYPE_CHECKING:
    # A type checker would give each subclass a dataclass's constructor, where equinox lets it inherit ours.
    class _Module:
        __dataclass_fields__: ClassVar[dict[str, Any]]

else:
    _Module = eqx.Module


class Model(_Module):
    """A transistor model: declared parameters, and equations for an n-channel device.

    A subclass lists its `parameters` and writes `channel_current`; all else is optional.
    The equations work element by element on arrays that broadcast, parameters included.
    Polarity, source-drain exchange, multiplicity, internal nodes and derivatives are not
    their concern.

    A model is an immutable pytree. Its leaves are the parameters that it states; one that it omits is a constant.

    Args:
        polarity: "nmos" or "pmos".
        name: The name on a card. By default, the polarity.
        **values: Parameters in their declared units, and switches. Names may be in any letter case.

    Raises:
        JaxmosError: If a name is not known, a value is not finite, or a switch's setting is not supported.

    Examples:
        >>> import jaxmos
        >>> class Resistor(jaxmos.Model):
        ...     parameters = (jaxmos.Parameter("rsh", 1e3, "Ω", (1.0, 1e6), "Sheet resistance", log=True),)
        ...     def channel_current(self, p, v):
        ...         return v.vds / p.rsh * p.w / p.l
        >>> current = jaxmos.drain_current(Resistor(rsh=500.0), jaxmos.Device(2e-6, 1e-6), jaxmos.Bias(vg=0, vd=1))
        >>> print(f"{current:.3f} A")
        0.004 A
    """

    kind: ClassVar[str] = ""
    """The model's name on the command line and in saved files."""
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    options: ClassVar[tuple[Switch, ...]] = ()
    spice_levels: ClassVar[tuple[int, ...]] = ()
    """The SPICE levels that select this model. The first is written on cards."""
    reciprocal: ClassVar[bool] = False
    """Whether `c` holds reciprocal capacitances, such as Meyer's, which are not the slopes of `q`."""

    given: dict[str, Real]
    polarity: str = eqx.field(static=True)
    name: str = eqx.field(static=True)
    given_switches: tuple[tuple[str, SwitchValue], ...] = eqx.field(static=True)

    def __init__(self, polarity: str = "nmos", *, name: str | None = None, **values: Any) -> None:
        """A model with these parameters and switches, and defaults for the rest."""
        if polarity not in _SIGNS:
            raise JaxmosError(f"polarity={polarity!r} is not known. Use 'nmos' or 'pmos'.")
        self.polarity, self.name = polarity, name or polarity
        self.given, switches = self._sorted_out(values)
        self.given_switches = tuple(sorted(switches.items()))

    @classmethod
    def declared(cls) -> Mapping[str, Parameter]:
        """Every parameter's declaration by name, the L, W and P coefficients included."""
        return _declarations(cls.parameters)

    @classmethod
    def canonical_name(cls, name: str) -> str | None:
        """The declared parameter or switch that `name` stands for, in any letter case, or None."""
        return _spellings(cls).get(name.lower())  # type: ignore[arg-type]  # a class is hashable

    @property
    def sign(self) -> int:
        """1 for an NMOS, -1 for a PMOS."""
        return _SIGNS[self.polarity]

    @property
    def switches(self) -> dict[str, SwitchValue]:
        """Every switch's setting."""
        return {option.name: option.default for option in self.options} | dict(self.given_switches)

    @property
    def params(self) -> Params:
        """Every parameter's value, defaults included."""
        return Params(self.declared(), self.given, self.switches, self.sign)

    def replace(self, **values: Any) -> Self:
        """A copy with some parameters or switches changed. It is differentiable in the parameters.

        Args:
            **values: New values by name, in the declared units. A parameter may be an array, or a JAX tracer.

        Returns:
            The changed copy. This model stays as it is.

        Raises:
            JaxmosError: If a name is not known, a value is not finite, or a switch's setting is not supported.
        """
        given, switches = self._sorted_out(values)
        return self._with_fields(
            given=self.given | given, given_switches=tuple(sorted((dict(self.given_switches) | switches).items()))
        )

    def bin(self, device: Device) -> "Model":
        """The model that serves `device`: its bin for a binned library, and otherwise this model."""
        return self

    def _with_fields(self, **fields: Any) -> Self:
        changed = copy.copy(self)
        for field, value in fields.items():
            object.__setattr__(changed, field, value)
        return changed

    def _sorted_out(self, values: Mapping[str, Any]) -> tuple[dict[str, Real], dict[str, SwitchValue]]:
        """Checked parameters and switches under their declared names."""
        options = {option.name: option for option in self.options}
        given: dict[str, Real] = {}
        switches: dict[str, SwitchValue] = {}
        for spelling, value in values.items():
            name = self.canonical_name(spelling)
            if name is None:
                hint = nearest_hint(spelling, [*self.declared(), *options])
                raise JaxmosError(f"The {self.kind or type(self).__name__} model has no parameter '{spelling}'.{hint}")
            if name in given or name in switches:
                raise JaxmosError(f"'{name}' is given twice, once as '{spelling}'. Keep one.")
            if name in options:
                switches[name] = options[name].checked(value)
            else:
                given[name] = as_real(name, value)
        return given, switches

    # The equations, in the order in which they are used.

    def reads_layout(self) -> tuple[str, ...]:
        """The optional fields of `Device` that the equations use. Giving any other brings a warning."""
        return ()

    def resolve(self, device: Device) -> tuple["Model", Device]:
        """The model whose equations apply, and the device as it sees it. For bins and subcircuits."""
        return self, device

    def prepare(self, device: Device, temp_k: Real) -> Any:
        """All that depends on size and temperature but not on bias, as a pytree.

        The other equations get it as `p`, and take every number from it, not from `self`.
        By default it holds every parameter, `w`, `l` and `temp_k`. NaN marks a size that cannot be evaluated.
        """
        return Values(**self.params, w=device.w, l=device.l, temp_k=temp_k)

    def channel_current(self, p: Any, v: ChannelBias) -> Real:
        """The current from drain to source through the channel, in amperes."""
        raise NotImplementedError(f"{type(self).__name__} must define channel_current or intrinsic_currents.")

    def intrinsic_currents(self, p: Any, v: ChannelBias) -> Nodes:
        """Currents into d, g, s and b that follow the exchange of source and drain."""
        current = self.channel_current(p, v)
        return Nodes(d=current, s=-current)

    def intrinsic_charges(self, p: Any, v: ChannelBias) -> Nodes:
        """Charges on d, g, s and b that follow the exchange of source and drain."""
        return Nodes()

    def extrinsic_currents(self, p: Any, v: Nodes) -> Nodes:
        """Currents tied to the drawn source and drain, such as junction leakage, at node voltages `v`."""
        return Nodes()

    def extrinsic_charges(self, p: Any, v: Nodes) -> Nodes:
        """Charges tied to the drawn source and drain, such as overlap and junction charge."""
        return Nodes()

    def internal_nodes(self, p: Any) -> tuple[str, ...]:
        """The fields of `Nodes` that lie behind a resistance. This must be known at trace time."""
        return ()

    def node_drops(self, p: Any, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        """Terminal minus inner voltage when the inner nodes draw `currents`: R·I for a plain resistor."""
        return Nodes()

    def threshold_and_vdsat(self, p: Any, v: ChannelBias) -> tuple[Real, Real] | None:
        """The n-channel threshold and saturation voltages, in volts, if the model has them."""
        return None

    def intrinsic_noise(self, p: Any, v: ChannelBias) -> tuple[NoiseSource, ...]:
        """Sources of noise that follow the exchange of source and drain, such as the channel's."""
        return ()

    def extrinsic_noise(self, p: Any, v: Nodes) -> tuple[NoiseSource, ...]:
        """Sources of noise tied to the drawn source and drain, such as their resistances and junctions."""
        return ()

    def _resistance_behind_overlaps(self, p: Any, inner: Nodes) -> Real:
        """The part of the gate's resistance, in ohms, that only the intrinsic charge's current crosses."""
        return 0.0

    def noise_nodes(self, p: Any) -> tuple[str, ...]:
        """Internal nodes that only noise and capacitance need: behind a resistance that no steady current crosses."""
        return ()

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        """Why this concrete device cannot be evaluated: one sentence for each limit that it breaks."""
        return []

    def problems_at(self, device: Device, bias: Bias) -> list[str]:
        """The `problems` at this bias's temperature, and any that the voltages themselves cause."""
        return self.problems(device, bias.temp_c + ZERO_CELSIUS)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        """What a simulator would warn of for this concrete device, one sentence each."""
        return []


_DECLARATIONS: dict[int, tuple[tuple[Parameter, ...], dict[str, Parameter]]] = {}


def _declarations(parameters: tuple[Parameter, ...]) -> dict[str, Parameter]:
    # Keyed by identity: hashing a thousand declarations on every look-up would be slow.
    if id(parameters) not in _DECLARATIONS:
        size_terms = {term.name: term for parameter in parameters for term in parameter.size_terms()}
        stated = {parameter.name: parameter for parameter in parameters}
        _DECLARATIONS[id(parameters)] = parameters, stated | size_terms | stated
    return _DECLARATIONS[id(parameters)][1]


@functools.cache
def _spellings(model: type[Model]) -> dict[str, str]:
    declared = model.declared()
    aliases = {alias: name for name, parameter in declared.items() for alias in parameter.aliases}
    return aliases | {name.lower(): name for name in [*declared, *(option.name for option in model.options)]}
