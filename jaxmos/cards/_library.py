"""A foundry's transistor: bins, the subcircuit around them, and their statistics, as one model."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, final

import jax
import numpy as np

from jaxmos._doubts import range_doubts
from jaxmos._errors import JaxmosError
from jaxmos._inputs import Bias, Device, as_real
from jaxmos._model import Model
from jaxmos._parameters import Parameter, Params, SwitchValue
from jaxmos.cards._bins import BinRule
from jaxmos.cards._chance import draw
from jaxmos.cards._composite import Composite
from jaxmos.cards._formulas import value_of
from jaxmos.cards._layout import Bin, Card, Layout, less
from jaxmos.cards._members import AbstractCards, Numbers, member, ordinary, outside, placed, sentences
from jaxmos.cards._netlist import Netlist
from jaxmos.cards._wiring import LookUp, Wiring
from jaxmos.numerics import Real


def _of_the_cards(name: str) -> Any:
    return property(lambda library: getattr(library.layout.model_class, name))


@final
class Library(AbstractCards):
    """A model that `jaxmos.load` makes of binned cards, of a subcircuit, or of a card with statistics.

    Each size finds its own bin inside the compiled call. `given` holds the parameters that are equal in all bins.
    In a subcircuit of several elements the parameters are those of the main transistor, and the subcircuit's own.

    Examples:
        >>> from pathlib import Path
        >>> import jaxmos
        >>> _ = Path("bins.lib").write_text('''
        ... .model nch.0 nmos level=49 lmin=0.3u lmax=1u wmin=1u wmax=50u vth0=0.55
        ... .model nch.1 nmos level=49 lmin=1u lmax=20u wmin=1u wmax=50u vth0=0.5
        ... ''')
        >>> library, device = jaxmos.load("bins.lib"), jaxmos.Device(w=10e-6, l=2e-6)
        >>> print(library.bin(device).params["vth0"], library.shifted(vth0=0.25).bin(device).params["vth0"])
        0.5 0.75
    """

    draws: Numbers
    _settings: Numbers
    _parts: tuple["Library", ...]

    kind, parameters, options, spice_levels = map(_of_the_cards, ("kind", "parameters", "options", "spice_levels"))
    reciprocal = _of_the_cards("reciprocal")

    def __init__(self, template: Model, cards: Sequence[Card], rule: BinRule, wiring: Wiring | None) -> None:
        """The `template` gives the cards' class, polarity and name."""
        declared, stated = template.declared(), {parameter.name for parameter in template.parameters}
        names = sorted(set().union(*(card.values for card in cards)))
        numbers = np.array([list(map(card.values.get, names, [0.0] * len(names))) for card in cards], float)
        # An omitted L, W or P term is zero. Any other omission may change the equations, so it is kept as one.
        omitted = [frozenset(stated.intersection(names).difference(card.values)) for card in cards]
        differs = (numbers != numbers[0]).any(axis=0) | np.isin(names, list(frozenset().union(*omitted)))
        switches = {pair for pair in cards[0].switches.items() if all(pair in card.switches.items() for card in cards)}
        self.polarity, self.name, self.given_switches = template.polarity, template.name, tuple(sorted(switches))
        self.given = {
            name: np.asarray(value)
            for name, value, varies in zip(names, numbers[0], differs, strict=True)
            if not varies and (value or name in stated or declared[name].default)
        }
        self.table, self.offsets, self.draws = np.ascontiguousarray(numbers[:, differs]), Numbers({}), Numbers({})
        self._settings, self._parts = Numbers({}), ()
        bins = tuple(
            Bin(
                card.number,
                card.edges,
                _sorted(card.switches.items() - switches),
                own,
                _sorted(card.deviations.items()),
            )
            for card, own in zip(cards, omitted, strict=True)
        )
        columns = tuple(name for name, varies in zip(names, differs, strict=True) if varies)
        self.layout = Layout(type(template), bins, columns, rule, wiring)

    def __repr__(self) -> str:
        return f"Library({self.name!r}, {self.polarity}, {self.layout!r})"

    def declared(self) -> Mapping[str, Parameter]:  # type: ignore[override]
        own = {name: Parameter(name, 0.0, meaning="A parameter of the subcircuit") for name in self._settings.given}
        of_cards = self.layout.model_class.declared()
        return ChainMap(own, of_cards) if own else of_cards  # type: ignore[arg-type]

    def canonical_name(self, name: str) -> str | None:  # type: ignore[override]
        return name.lower() if name.lower() in self._settings.given else self.layout.model_class.canonical_name(name)

    @property
    def params(self) -> Params:
        """The parameters that are equal in all bins. Asking for another is an error: take `bin(device)` first."""
        return _SharedParams(self)

    def replace(self, **values: Any) -> Self:
        """A copy with parameters changed in every bin.

        Args:
            **values: Parameters and switches of the card, or parameters of the subcircuit, in the library's units.

        Returns:
            The changed library.

        Raises:
            JaxmosError: A name is not known, or its value differs between bins. For the latter use `bin` or `shifted`.
        """
        settings = Numbers(self._settings.given | self._own_settings(values))
        for name in values:
            self._require_shared(self.canonical_name(name))
            if self.canonical_name(name) == getattr(self.layout.model_class, "polarity_parameter", ""):
                raise JaxmosError(f"{name} is the polarity of '{self.name}'. Load the library's other transistor.")
        kept = {
            name: value for name, value in self.offsets.given.items() if name not in map(self.canonical_name, values)
        }

        def changed(part: Library) -> Library:
            """Other transistors of the same `.model`, such as a dummy finger of another size, change too."""
            if not (self.layout.netlist and part.name == self.layout.netlist.model and self._is_like(part)):
                return part
            return part.replace(
                **{k: v for k, v in values.items() if part.canonical_name(k) not in part.layout.unshared}
            )

        parts = tuple(map(changed, self._parts))
        return super().replace(**values)._with_fields(offsets=Numbers(kept), _settings=settings, _parts=parts)

    def shifted(self, **offsets: Any) -> Self:
        """A copy with amounts added to parameters in every bin, as for a corner. It is differentiable.

        In a subcircuit, every transistor of the main one's model class and polarity moves.

        Args:
            **offsets: What to add to each parameter, in that parameter's unit. Arrays broadcast.

        Returns:
            The shifted library.

        Raises:
            JaxmosError: A name is not known, or is that of a switch.
        """
        moved = {name: self._settings.given[name] + value for name, value in self._own_settings(offsets).items()}
        given, switches = self._sorted_out(offsets)
        if switches:
            raise JaxmosError(f"{min(switches)} is a switch, and cannot be shifted. Use replace.")
        sums = {name: self.offsets.given.get(name, 0.0) + value for name, value in given.items()}
        return self._with_fields(
            offsets=Numbers(self.offsets.given | sums),
            _settings=Numbers(self._settings.given | moved),
            _parts=tuple(part.shifted(**offsets) if self._is_like(part) else part for part in self._parts),
        )

    @property
    def random_variables(self) -> tuple[str, ...]:
        """The library's uses of `agauss` and the like: "mismatch" inside the subcircuit, and "process" outside it."""
        return self.layout.random_variables

    def sample(
        self, key: jax.Array | int, shape: int | tuple[int, ...] = (), *, process: bool = True, mismatch: bool = True
    ) -> Self:
        """A copy whose random variables are drawn.

        Args:
            key: An integer or a JAX key. Transistors that are drawn with one key share their process variation.
            shape: The shape of the samples. They broadcast against the device and the bias.
            process: Whether to draw the variables outside the subcircuit.
            mismatch: Whether to draw those inside it.

        Returns:
            The library with those draws.

        Raises:
            JaxmosError: The library has no random variable of the chosen kinds.
        """
        names = [name for name in self.random_variables if (process if name.startswith("process") else mismatch)]
        if not names:
            raise JaxmosError(
                f"'{self.name}' has no such random variable. Load a statistical section, or switch it on."
            )
        values = draw(names, key, (shape,) if isinstance(shape, int) else tuple(shape), self.name)
        return self._with_fields(draws=Numbers({name: as_real(name, value) for name, value in values.items()}))

    def bin(self, device: Device) -> Model:
        """The bin that serves one size, still inside its subcircuit.

        Args:
            device: A concrete size, in metres.

        Returns:
            A model with the same currents at that size. It has no limits of size, and every parameter can be replaced.

        Raises:
            JaxmosError: The size is traced, lies in no bin, or holds sizes of several bins.
        """
        if not self.layout.edges and not self.layout.unshared and not self.offsets.given:
            return self
        index = self._one_index(device)
        card, look_up = self.stored_card(index), self._variables(device, {})
        model = self.card(device)
        if not self.layout.wiring and not card.deviations:
            return model
        for name, formula in card.deviations.items():
            if np.ndim(here := value_of(formula, look_up)):
                raise JaxmosError(f"{name} depends on the size in '{self.name}'. Give bin() one size.")
            card.deviations[name] = less(formula, float(here))
        alone = Library(model, [replace(card, number="", edges=None)], self.layout.rule, self.layout.wiring)
        layout = replace(alone.layout, is_one_bin=True, netlist=self.layout.netlist)
        return self._with_fields(
            given=model.given,
            given_switches=alone.given_switches,
            table=alone.table,
            offsets=alone.offsets,
            layout=layout,
        )

    def card(self, device: Device) -> Model:
        """The bin that serves one size, as a bare card.

        Args:
            device: A concrete size, in metres.

        Returns:
            An ordinary nominal model, such as a `Bsim4`, without the subcircuit's elements and defaults.

        Raises:
            JaxmosError: As for `bin`.
        """
        model = member(self, self._one_index(device), self._variables(device, {}), {})
        return model._with_fields(given={name: as_real(name, value) for name, value in model.given.items()})

    def stored_card(self, index: int) -> Card:
        """One bin as it was read, without the parameters that all share."""
        bin = self.layout.bins[index]
        own = dict(zip(self.layout.columns, np.asarray(self.table[index]).tolist(), strict=True))
        values = {name: value for name, value in own.items() if name not in bin.omitted}
        return Card(bin.number, bin.edges, dict(self.given_switches + bin.switches), values, dict(bin.deviations))

    def resolve(self, device: Device) -> tuple[Model, Device]:
        if self.layout.netlist and self.layout.wiring:
            values = self.draws.given | self._settings.given
            return Composite((self, *self._parts), values, self.layout.wiring, self.layout.netlist), device
        look_up = self._variables(device, self.draws.given)
        return placed(self, self._transistor(device, look_up), look_up, self.draws.given)

    def reads_layout(self) -> tuple[str, ...]:
        return member(self, 0, lambda name: 1.0, {}).reads_layout()

    def prepare(self, device: Device, temp_k: Real) -> Any:
        raise TypeError("A library has no equations of its own: call resolve(device) first.")

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        model, inner = self.resolve(device)
        return ([] if self.layout.netlist else outside(self, inner)) or sentences("problems", model, inner, temp_k)

    def problems_at(self, device: Device, bias: Bias) -> list[str]:
        if found := super().problems_at(device, bias):
            return found
        model, inner = self.resolve(device)
        return model.problems_at(inner, bias)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        return sentences("cautions", *self.resolve(device), temp_k)

    def _doubts(self, device: Device, bias: Bias | None) -> Iterator[str]:
        """What `warn_of_inputs` says of a concrete device."""
        wiring, netlist, look_up = self.layout.wiring, self.layout.netlist, self._variables(device, {})
        if wiring:
            yield from wiring.doubts(device, self.layout.rule.scale, look_up, netlist.names if netlist else ())
        if not self.layout.edges:
            yield from range_doubts(self, lambda: self._transistor(device, look_up))
        if netlist and bias and "b" not in netlist.nodes and np.any((bias.vb != 0) & (bias.vb != bias.vs)):
            yield "The subcircuit has no body pin, so vb has no effect."

    def _in_circuit(self, netlist: Netlist, parts: Sequence["Library"], settings: Mapping[str, Any]) -> Self:
        """As the main transistor of this netlist, whose other elements use the cards in `parts`."""
        numbers = Numbers({name: as_real(name, value) for name, value in settings.items()})
        return self._with_fields(layout=replace(self.layout, netlist=netlist), _parts=tuple(parts), _settings=numbers)

    def _sorted_out(self, values: Mapping[str, Any]) -> tuple[dict[str, Real], dict[str, SwitchValue]]:
        """A module's switches are checked by its own class."""
        given, switches = super()._sorted_out(values)
        return given, ordinary(self, self.layout.bins[0], {})._sorted_out(switches)[1] if switches else {}

    def _is_like(self, part: "Library") -> bool:
        return part.layout.model_class is self.layout.model_class and part.polarity == self.polarity

    def _own_settings(self, values: dict[str, Any]) -> dict[str, Real]:
        """Takes the subcircuit's own parameters out of `values`."""
        names = [name for name in values if name.lower() in self._settings.given]
        return {name.lower(): as_real(name, values.pop(name)) for name in names}

    def _variables(self, device: Device, draws: Mapping[str, Any]) -> LookUp:
        wiring = self.layout.wiring or Wiring((), ())
        return wiring.variables(device, self.layout.rule.scale, {**draws, **self._settings.given})

    def _transistor(self, device: Device, look_up: LookUp) -> Device:
        return self.layout.wiring.transistor(device, self.layout.rule.scale, look_up) if self.layout.wiring else device

    def _one_index(self, device: Device) -> int:
        if not self.layout.edges:
            return 0
        with jax.core.eval_context():
            inner = self._transistor(device, self._variables(device, {}))
        if any(isinstance(size, jax.core.Tracer) for size in (inner.w, inner.l, inner.nf)):
            raise JaxmosError("A bin is chosen by a concrete size. Call bin(device) outside jit and grad.")
        inner = jax.tree.map(np.asarray, inner)
        if complaints := outside(self, inner):
            raise JaxmosError(complaints[0])
        indices = np.unique(self.layout.rule.choose(self.layout.edges, inner, np)[0])
        if len(indices) > 1:
            raise JaxmosError(f"These sizes lie in {len(indices)} bins of '{self.name}'. Give sizes of one bin.")
        return int(indices[0])

    def _require_shared(self, name: str | None) -> None:
        if name in self.layout.unshared:
            raise JaxmosError(
                f"{name} differs with size in '{self.name}'. Take one bin first, model.bin(device), "
                f"or move it in all of them, model.shifted({name}=...)."
            )


def _sorted(pairs: Any) -> tuple[Any, ...]:
    return tuple(sorted(pairs, key=lambda pair: pair[0]))


class _SharedParams(Params):
    def __init__(self, library: Library) -> None:
        super().__init__(library.declared(), library.given | library._settings.given, library.switches, library.sign)
        self._library = library

    def given(self, name: str) -> bool:
        return super().given(name) or name in self._library.layout.columns

    def __getitem__(self, name: str) -> Any:
        self._library._require_shared(name)
        offsets = self._library.offsets.given
        return super().__getitem__(name) + offsets[name] if name in offsets else super().__getitem__(name)
