"""What every device is to the engine: four terminals, and some unknowns inside that balance equations."""

from typing import ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxmos._network.solver import solve
from jaxmos.numerics import Real

Unknowns = tuple[Real, ...]


class Terminals(NamedTuple):
    """A voltage, an inflowing current or a charge for each terminal."""

    d: Real
    g: Real
    s: Real
    b: Real


class Balance(NamedTuple):
    """What flows into each terminal, and a residual for each unknown, which is zero at the solution."""

    terminals: Terminals
    residuals: tuple[Real, ...] = ()


class Source(NamedTuple):
    """An independent source of noise, and what a unit of it adds to each row of a network's equations.

    Its density is `density`/f^`exponent`. The weights in `dynamic` are divided by √(1 + ω²·`lag`²).
    """

    name: str
    density: Real
    static: Balance
    dynamic: Balance | None = None
    exponent: Real = 0.0
    lag: Real = 0.0


class Network(eqx.Module):
    """A device prepared for a size and a temperature: only the bias is left to give.

    Its equations are `static` + d/dt `dynamic`, element by element on arrays that broadcast. They include polarity
    and multiplicity. Every number that depends on a parameter, the size or the temperature is a leaf.

    Where a node lies behind a resistor, add its residual to that terminal's row, in both parts. The resistor's own
    current then cancels, with its rounding error, and the node's charge counts towards the terminal.
    """

    needs_64_bits: ClassVar[bool] = False
    """Whether its leaves may lie outside single precision's range, so that it always runs in double."""

    def quickly(self) -> Self:
        """This network, allowed to give NaN where its unknowns are hard to find, and to have no derivatives by them."""
        return self

    def guess(self, volts: Terminals) -> Unknowns:
        """Where the search for each unknown starts. Their number must be known at trace time."""
        return ()

    def static(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        """The steady currents, in amperes, and the residuals."""
        raise NotImplementedError

    def dynamic(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        """The charges, in coulombs, whose rates of change add to the rows of `static`."""
        raise NotImplementedError

    def noise_sources(self, volts: Terminals, unknowns: Unknowns) -> tuple[Source, ...]:
        """Every source of noise at this solution."""
        return ()

    def for_noise(self) -> Self:
        """This network, and those that it holds, with the further unknowns that noise and charging currents need."""

        def is_part(node: object) -> bool:
            return isinstance(node, Network) and node is not self

        return jax.tree.map(lambda node: node.for_noise() if is_part(node) else node, self, is_leaf=is_part)

    def for_charging(self) -> Self:
        """As `for_noise`, but it may leave out the unknowns that nothing but noise moves."""
        return self.for_noise()

    def thresholds(self, volts: Terminals, unknowns: Unknowns) -> tuple[Real, Real] | None:
        """The threshold and saturation voltages, negative for an enhancement PMOS, if the device has them."""
        return None

    def solve(self, volts: Terminals) -> Unknowns:
        """The steady unknowns, with implicit derivatives. NaN where they did not converge."""
        if not (guess := self.guess(volts)):
            return ()
        return solve(lambda x, share: self.static(scaled(volts, share), x).residuals, guess, tolerance(volts))

    def currents(self, volts: Terminals) -> Terminals:
        """The steady currents into the terminals."""
        return self.static(volts, self.solve(volts)).terminals

    def currents_and_charges(self, volts: Terminals) -> tuple[Terminals, Terminals]:
        """Those currents, and the charge behind each terminal."""
        unknowns = self.solve(volts)
        return self.static(volts, unknowns).terminals, self.dynamic(volts, unknowns).terminals


def scaled(volts: Terminals, share: Real) -> Terminals:
    """That share of a bias."""
    return Terminals(*(share * v for v in volts))


def tolerance(volts: Terminals) -> Real:
    """The error allowed in an inner voltage. It shrinks with Vds, as the current does."""
    vds = jnp.abs(volts.d - volts.s)
    return 2e-6 * vds + 1e-8 if vds.dtype == jnp.float32 else 1e-9 * vds + 1e-14
