"""A module, prepared for a size and a temperature, as the engine sees it."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
from jax import lax

from jaxmos._network import Balance, Network, Source, Terminals
from jaxmos._network.iteration import fixed_point
from jaxmos._network.network import Unknowns, scaled, tolerance
from jaxmos._network.solver import LARGEST_STEP
from jaxmos._veriloga.graph import Value
from jaxmos._veriloga.stages import Stages
from jaxmos._veriloga.system import System
from jaxmos.numerics import Real


class ModuleNetwork(Network):
    """`shared` holds what the size stage hands to the bias stage."""

    needs_64_bits: ClassVar[bool] = True  # published models count on numbers such as 1e-100

    shared: tuple[Real, ...]
    copies: Real
    stages: Stages = eqx.field(static=True)
    noisy: bool = eqx.field(static=True, default=False)
    quick: bool = eqx.field(static=True, default=False)

    def quickly(self) -> Self:
        return dataclasses.replace(self, quick=True)

    def for_noise(self) -> Self:
        return dataclasses.replace(self, noisy=True)

    def for_charging(self) -> Self:
        return self

    def guess(self, volts: Terminals) -> Unknowns:
        return (0.0,) * len(self._system.unknowns)

    def static(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        return self._balance(self._run(self._system.static, volts, unknowns))

    def dynamic(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        return self._balance(self._run(self._system.dynamic, volts, unknowns))

    def values(self, volts: Terminals) -> list[Real]:
        """The drain current, and the further values that the stages were made for, at the solution."""
        return self._run([self._system.static[0], *self._system.values], volts, self.solve(volts))

    def solve(self, volts: Terminals) -> Unknowns:
        if self.noisy:
            plain = dataclasses.replace(self, noisy=False)
            solved = dict(zip(plain._system.unknowns, plain.solve(volts), strict=True))
            zero = jnp.zeros(jnp.broadcast_shapes(*map(jnp.shape, (*volts, *solved.values()))))
            return tuple(solved.get(unknown, zero) for unknown in self._system.unknowns)
        return self._iterated(volts, ()) if self._system.update else super().solve(volts)

    def currents(self, volts: Terminals) -> Terminals:
        if not self._system.update or self.noisy:
            return super().currents(volts)
        return self._balance(self._iterated(volts, self._system.static[:4])[-4:]).terminals

    def noise_sources(self, volts: Terminals, unknowns: Unknowns) -> tuple[Source, ...]:
        sources = self._system.noise
        outputs = [value for n in sources for value in (n.density, n.exponent, *n.static, *n.dynamic)]
        results, found = iter(self._run(outputs, volts, unknowns)), []
        for source in sources:
            density, exponent = next(results), next(results)
            static, dynamic = (self._balance(list(itertools.islice(results, len(source.static)))) for _ in range(2))
            # The rows count every copy, but each copy's noise is its own.
            has_charge = any(weight != 0 for weight in source.dynamic)
            found.append(Source(source.name, density / self.copies, static, dynamic if has_charge else None, exponent))
        return tuple(found)

    @property
    def _system(self) -> System:
        return (self.stages.noisy if self.noisy else self.stages.plain).system

    def _run(self, outputs: Sequence[Value], volts: Terminals, unknowns: Sequence[Real]) -> list[Real]:
        stage = self.stages.noisy if self.noisy else self.stages.plain
        return stage.program(*outputs)(*self.shared, *volts, *unknowns)

    def _balance(self, rows: Sequence[Real]) -> Balance:
        # Our slopes are finite everywhere. This factor makes them NaN again where the value is.
        terminals = (row if type(row) is float else row * jnp.where(jnp.isnan(row), jnp.nan, 1.0) for row in rows[:4])
        return Balance(Terminals(*terminals), tuple(rows[4:]))

    def _iterated(self, volts: Terminals, by_products: Sequence[Value]) -> Unknowns:
        once, each_time = self.stages.plain.iteration(*by_products)
        fixed = once(*self.shared, *volts)
        # A power device may drop many volts across its resistances.
        max_step = lax.stop_gradient(LARGEST_STEP * (1 + jnp.abs(volts.d - volts.s)))
        shape = jnp.broadcast_shapes(*map(jnp.shape, volts))
        return fixed_point(
            lambda unknowns, _: [jnp.zeros(shape) + part for part in each_time(*fixed, *unknowns)],
            len(self._system.unknowns),
            atol=tolerance(Terminals(*map(jnp.asarray, volts))),
            max_step=max_step,  # type: ignore[arg-type]
            quick=self.quick,
            residuals=lambda unknowns, share: self._run(self._system.static[4:], scaled(volts, share), unknowns),
        )
