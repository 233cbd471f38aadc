"""The fixed structure of a library, apart from its numbers."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxmos._model import Model
from jaxmos._parameters import SwitchValue
from jaxmos.cards._bins import BinRule, Edges
from jaxmos.cards._chance import is_random
from jaxmos.cards._formulas import Formula, Term, apply, names_in, substituted, value_of
from jaxmos.cards._netlist import Netlist
from jaxmos.cards._wiring import Wiring


@dataclass
class Card:
    """One `.model` statement. A parameter is its value plus its deviation, a formula of size and chance."""

    number: str = ""
    edges: Edges | None = None
    switches: dict[str, SwitchValue] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    deviations: dict[str, Formula] = field(default_factory=dict)
    sizes: dict[str, Term] = field(default_factory=dict)
    """What an instance that omits them gets for `w`, `ad` and the like."""

    def term(self, name: str, default: float) -> Term:
        return apply("+", self.values.get(name, default), self.deviations.get(name, 0.0))

    def set(self, name: str, term: Term) -> None:
        self.values[name], deviation = split_term(term)
        self.deviations.pop(name, None)
        self.deviations |= {name: deviation} if deviation else {}


@dataclass(frozen=True)
class Bin:
    """A card without its numbers: the switches that not all share, and the table's columns that it omits."""

    number: str
    edges: Edges | None
    switches: tuple[tuple[str, SwitchValue], ...]
    omitted: frozenset[str]
    deviations: tuple[tuple[str, Formula], ...]


@dataclass(frozen=True)
class Layout:
    """`columns` names the parameters that differ between bins, and `is_one_bin` marks the result of `bin(device)`.

    There is a `netlist` unless one transistor sits straight on the four terminals.
    """

    model_class: type[Model]
    bins: tuple[Bin, ...]
    columns: tuple[str, ...]
    rule: BinRule
    wiring: Wiring | None
    is_one_bin: bool = False
    netlist: Netlist | None = None

    def __hash__(self) -> int:
        return hash((self.model_class, len(self.bins), self.columns, self.rule))

    def __repr__(self) -> str:
        place = ", in a subcircuit" * bool(self.wiring) + (
            f" of {len(self.netlist.elements)} elements" if self.netlist else ""
        )
        return f"{self.model_class.__name__}, {len(self.bins)} bins{place}"

    @cached_property
    def edges(self) -> list[Edges]:
        """Empty for one card that serves every size."""
        return [bin.edges for bin in self.bins if bin.edges]

    @cached_property
    def random_variables(self) -> tuple[str, ...]:
        names = [formula.names for bin in self.bins for _, formula in bin.deviations]
        return tuple(sorted(filter(is_random, (self.wiring.used if self.wiring else frozenset()).union(*names))))

    @cached_property
    def kinds(self) -> list[list[int]]:
        """The bins in groups that share their equations."""
        groups = defaultdict(list)
        for index, bin in enumerate(self.bins):
            groups[bin.switches, bin.omitted].append(index)
        return list(groups.values())

    @cached_property
    def unshared(self) -> frozenset[str]:
        """The parameters and switches that have no one value. In a single bin each has, at the size that chose it."""
        by_size = () if self.is_one_bin else self.deviations({})
        return frozenset((*self.columns, *by_size, *(name for bin in self.bins for name, _ in bin.switches)))

    def deviations(self, drawn: Mapping[str, Any]) -> dict[str, dict[int, Term]]:
        """For each parameter, the bins where it deviates when only the variables in `drawn` are not zero."""
        zeros = {name: 0.0 for name in self.random_variables if name not in drawn}
        found: dict[str, dict[int, Term]] = defaultdict(dict)
        for index, bin in enumerate(self.bins):
            for name, formula in bin.deviations:
                if (term := substituted(formula, zeros)) != 0:
                    found[name][index] = term
        return found


def deviation_at(terms: Mapping[int, Term], index: Any, count: int, look_up: Callable[[str], Any]) -> Any:
    """The value of each point's own bin's term. Terms that differ only in their numbers are evaluated together."""
    if count == 1:
        return value_of(terms[0], look_up)
    alike = defaultdict(list)
    for row, term in terms.items():
        steps = term.steps if isinstance(term, Formula) else (term,)
        alike[tuple(None if isinstance(step, float) else step for step in steps)].append((row, steps))
    total: Any = 0.0
    for members in alike.values():
        rows, all_steps = zip(*members, strict=True)
        position = np.zeros(count, int)
        position[list(rows)] = range(len(rows))
        formula = Formula(tuple(_merged(steps, position, index) for steps in zip(*all_steps, strict=True)))
        total = jnp.where(jnp.asarray(np.isin(range(count), rows))[index], formula.evaluate(look_up), total)
    return total


def _merged(steps: Sequence[Any], position: np.ndarray, index: Any) -> Any:
    return steps[0] if len(set(steps)) == 1 else jnp.asarray(np.array(steps)[position])[index]


def names_in_cards(cards: Sequence[Card]) -> frozenset[str]:
    return frozenset(name for card in cards for formula in card.deviations.values() for name in formula.names)


def undrawn(term: Term) -> Term:
    """The term with every random variable at zero."""
    return substituted(term, dict.fromkeys(filter(is_random, names_in(term)), 0.0))


def split_term(term: Term) -> tuple[float, Formula | None]:
    """A parameter's nominal value, and its deviation from that. The value is zero if it depends on size."""
    if not isinstance(term, Formula):
        return term, None
    nominal = undrawn(term)
    return (0.0, term) if isinstance(nominal, Formula) else (nominal, less(term, nominal))


def less(formula: Formula, number: float) -> Formula:
    return Formula((*formula.steps, number, ("-", 2))) if number else formula
