"""A model whose current is multiplied by a small learned factor."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self, final

import equinox as eqx
import jax.numpy as jnp

from jaxmos._errors import JaxmosError
from jaxmos._inputs import ZERO_CELSIUS, Bias, Device
from jaxmos._model import Model
from jaxmos._network import Balance, Network, Source, Terminals
from jaxmos._network.network import Unknowns
from jaxmos._network.transistor import instantiate
from jaxmos._parameters import Parameter
from jaxmos.effects._correction import RANGES, Correction
from jaxmos.effects._effect import Effect
from jaxmos.numerics import Real, exp


@final
class Corrected(Effect):
    """Any transistor model, with its current times a learned factor. `fitting.fit(..., correct=True)` trains one.

    The factor F is smooth, lies between 1/2 and 2, is the same with source and drain exchanged, and fades to 1
    outside the ranges. It adds (F − 1)·(Id − Is)/2 from drain to source. Charges, noise, and the currents of gate
    and body are the base's. See docs/correction.md.

    Args:
        base: The physical model. Any other effect goes inside it.
        ranges: Where the correction holds in full: the lowest and the highest `w` (of one finger) and `l` in metres,
            `temp_c`, and `vgs`, `vds` and `vbs` in volts, as for an n-channel device.
        seed: For the network's first weights. Until it is trained, the factor is 1.
        name: By default the base's.
        **values: `correction`, which scales ln F, and any parameter of the base.

    Raises:
        JaxmosError: If the base is no transistor, or a range is missing or impossible.

    >>> import jaxmos
    >>> ranges = dict(w=(1e-6, 1e-5), l=(2e-7, 1e-5), temp_c=(27, 27), vgs=(0, 1.8), vds=(0, 1.8), vbs=(-1.8, 0))
    >>> model = Corrected(jaxmos.models.Level1(vto=0.5), ranges)
    >>> float(model.factor(Device(w=2e-6, l=1e-6), Bias(vg=1.0, vd=1.0)))
    1.0
    """

    kind = "corrected"
    parameters = (Parameter("correction", 1.0, "", (0.0, 1.0), "Share of the learned correction: 0 leaves it out"),)

    network: Correction

    def __init__(
        self,
        base: Model,
        ranges: Mapping[str, tuple[float, float]],
        *,
        seed: int = 0,
        name: str | None = None,
        **values: Any,
    ) -> None:
        self.network = Correction(ranges, seed)
        super().__init__(base, name=name, **values)

    def factor(self, device: Device, bias: Bias) -> Real:
        """The factor F on the base's current.

        Args:
            device: The sizes, in metres.
            bias: The voltages and the temperature. They broadcast with the sizes.

        Returns:
            F, between 1/2 and 2.
        """
        factor = self._factor(device, bias.temp_c)
        return factor(Terminals(*(jnp.asarray(v, float) for v in (bias.vd, bias.vg, bias.vs, bias.vb))))

    def on(self, base: Model) -> Self:
        """The same factor on another model, such as the base with an effect or at a corner.

        Args:
            base: The other model.

        Returns:
            That model, corrected.

        Raises:
            JaxmosError: If that is no transistor of this polarity, or has a correction already.
        """
        other = Corrected(base, dict(zip(RANGES, self.network.ranges, strict=True)), name=self.name, **self.given)
        if other.polarity != self.polarity:
            raise JaxmosError(f"This correction is for the type {self.polarity}, but '{base.name}' is {base.polarity}.")
        return other._with_fields(network=self.network)

    def resolve(self, device: Device) -> tuple[Model, Device]:
        return self, device  # The factor belongs to the drawn size and the outer terminals, whatever lies inside.

    def prepare(self, device: Device, temp_k: Real) -> Network:
        temp_c = temp_k - ZERO_CELSIUS
        return _Scaled(instantiate(self.base, device, temp_c), self._factor(device, temp_c))

    def problems_at(self, device: Device, bias: Bias) -> list[str]:
        return self.base.problems_at(device, bias)

    def _factor(self, device: Device, temp_c: Real) -> "_Factor":
        return _Factor(self.network, (device.w / device.nf, device.l, temp_c), self.params.correction, self.sign)


class _Factor(eqx.Module):
    """F at one width, length and temperature."""

    network: Correction
    device: tuple[Real, Real, Real]
    share: Real
    sign: int = eqx.field(static=True)

    def __call__(self, volts: Terminals) -> Real:
        vd, vg, vb = (self.sign * (v - volts.s) for v in (volts.d, volts.g, volts.b))
        return exp(self.share * self.network(*self.device, vd, vg, vb))


class _Scaled(Network):
    """The factor acts at the terminals, so the inner network's unknowns and their solver stay as they are."""

    inner: Network
    factor: _Factor

    @property
    def needs_64_bits(self) -> bool:  # type: ignore[override]
        return self.inner.needs_64_bits

    def quickly(self) -> Self:
        return dataclasses.replace(self, inner=self.inner.quickly())

    def guess(self, volts: Terminals) -> Unknowns:
        return self.inner.guess(volts)

    def solve(self, volts: Terminals) -> Unknowns:
        return self.inner.solve(volts)

    def currents(self, volts: Terminals) -> Terminals:
        return self._corrected(self.inner.currents(volts), volts)

    def static(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        currents, residuals = self.inner.static(volts, unknowns)
        return Balance(self._corrected(currents, volts), residuals)

    def dynamic(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        return self.inner.dynamic(volts, unknowns)

    def noise_sources(self, volts: Terminals, unknowns: Unknowns) -> tuple[Source, ...]:
        return self.inner.noise_sources(volts, unknowns)

    def thresholds(self, volts: Terminals, unknowns: Unknowns) -> tuple[Real, Real] | None:
        return self.inner.thresholds(volts, unknowns)

    def _corrected(self, currents: Terminals, volts: Terminals) -> Terminals:
        added = (self.factor(volts) - 1) * (currents.d - currents.s) / 2
        return currents._replace(d=currents.d + added, s=currents.s - added)
