"""A subcircuit once it is flat: its elements, and how its nodes hang from the four terminals."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from jaxmos._errors import JaxmosError
from jaxmos.cards._formulas import Term, names_in

TERMINALS = ("d", "g", "s", "b")
NODE_COUNTS = {"m": 4, "d": 2, "r": 2, "c": 2, "l": 2, "v": 2}
"""By kind: transistor, diode, resistor, capacitor, inductor and steady voltage source."""


class Element(NamedTuple):
    """One element, in the library's unit of length.

    Attributes:
        name: With those of the instances that hold it, such as `xr1.rb`.
        values: What a transistor's or a diode's line gives it. Any other element has a `value` and an `m`,
            and a resistor says whether it is `noisy`.
        cards: Which of the library's sets of cards it uses. Zero is the main transistor's.
        active: Not zero where the branch of `.if` that holds it is taken.
    """

    name: str
    kind: str
    nodes: tuple[str, ...]
    values: tuple[tuple[str, Term], ...]
    cards: int = 0
    active: Term = 1.0


class Branch(NamedTuple):
    """An element that is the `child` node's link towards a terminal, or towards a free node."""

    element: int
    parent: str
    child: str


@dataclass(frozen=True)
class Netlist:
    """The elements, of which the first is the main transistor, and the name of that one's model."""

    elements: tuple[Element, ...]
    model: str

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables that the elements' formulas use."""
        terms = [term for element in self.elements for term in (element.active, *dict(element.values).values())]
        return frozenset().union(*map(names_in, terms))

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node for element in self.elements for node in element.nodes))

    @cached_property
    def forest(self) -> tuple[tuple[str, ...], tuple[Branch, ...]]:
        """The free nodes, and the branches from them and from the terminals, each parent before its children.

        A node that resistors tie to a terminal is found by the drops across them, not by its voltage. A nanoohm's
        current is then no difference of two nearly equal numbers. A free node is one that has no such tie.
        """
        links = self._links()
        free: list[str] = []
        branches: list[Branch] = []
        reached = list(TERMINALS)
        while waiting := [node for node in self.nodes if node not in reached]:
            onward = (
                Branch(index, *ends)
                for index in links
                for ends in (self.elements[index].nodes, self.elements[index].nodes[::-1])
                if ends[0] in reached and ends[1] in waiting
            )
            if branch := next(onward, None):
                branches.append(branch)
            else:
                free.append(waiting[0])
            reached.append(branch.child if branch else waiting[0])
        return tuple(free), tuple(branches)

    def root(self, node: str) -> str:
        """The terminal or free node from which this one hangs."""
        parents = {branch.child: branch.parent for branch in self.forest[1]}
        while node in parents:
            node = parents[node]
        return node

    def _links(self) -> list[int]:
        """The elements of a spanning forest. Sources and inductors go first, since they have no conductance."""
        group = {node: "" if node in TERMINALS else node for node in self.nodes}
        links = []
        for kinds in ("vl", "r"):
            for index, element in enumerate(self.elements):
                if element.kind not in kinds:
                    continue
                first, second = (group[node] for node in element.nodes)
                if first != second and element.active == 1:
                    links.append(index)
                    group = {node: first if own == second else own for node, own in group.items()}
                elif element.kind != "r":
                    raise JaxmosError(
                        f"'{element.name}' shorts two pins, closes a loop of sources and inductors, "
                        "or depends on a .if of size. Put a resistor in its place."
                    )
        return links
