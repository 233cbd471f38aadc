"""What every device is to the engine: four terminals, and some unknowns inside that balance equations."""

from typing import NamedTuple

import equinox as eqx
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


class Network(eqx.Module):
    """A device prepared for a size and a temperature: only the bias is left to give.

    Its equations are `static` + d/dt `dynamic`, element by element on arrays that broadcast. They include polarity
    and multiplicity. Every number that depends on a parameter, the size or the temperature is a leaf.

    Where a node lies behind a resistor, add its residual to that terminal's row, in both parts. The resistor's own
    current then cancels, with its rounding error, and the node's charge counts towards the terminal.
    """

    def guess(self, volts: Terminals) -> Unknowns:
        """Where the search for each unknown starts. Their number must be known at trace time."""
        return ()

    def static(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        """The steady currents, in amperes, and the residuals."""
        raise NotImplementedError

    def dynamic(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        """The charges, in coulombs, whose rates of change add to the rows of `static`."""
        raise NotImplementedError

    def solve(self, volts: Terminals) -> Unknowns:
        """The steady unknowns, with implicit derivatives. NaN where they did not converge."""
        if not (guess := self.guess(volts)):
            return ()
        return solve(lambda unknowns: self.static(volts, unknowns).residuals, guess, tolerance(volts))

    def currents(self, volts: Terminals) -> Terminals:
        """The steady currents into the terminals."""
        return self.static(volts, self.solve(volts)).terminals

    def currents_and_charges(self, volts: Terminals) -> tuple[Terminals, Terminals]:
        """Those currents, and the charge behind each terminal."""
        unknowns = self.solve(volts)
        return self.static(volts, unknowns).terminals, self.dynamic(volts, unknowns).terminals


def tolerance(volts: Terminals) -> Real:
    """The error allowed in an inner voltage. It shrinks with Vds, as the current does."""
    vds = jnp.abs(volts.d - volts.s)
    return 2e-6 * vds + 1e-8 if vds.dtype == jnp.float32 else 1e-9 * vds + 1e-14
