"""Mobility under process-induced stress."""

from typing import final

import jax.numpy as jnp
import numpy as np

from jaxmos._inputs import Device
from jaxmos._nodes import ChannelBias, Nodes
from jaxmos._parameters import Parameter, Values
from jaxmos.effects._effect import Effect
from jaxmos.effects._mobility import currents_with_mobility, prepare_with_mobility
from jaxmos.numerics import Real


@final
class Stress(Effect):
    """Any transistor model, with a mobility that depends on its layout through the stress of the process.

        µ = µ0·(1 + a1 + a2/(a3 + L) − a4/(a5 + L))·(1 + b1 + b2/(b3 + Lsd))

    L is the drawn length. Lsd is the length of the diffusion beside a gate: the device's `sa` and `sb`, and `sd`
    between fingers. The last term is averaged over both sides of every finger.

    Args:
        base: The transistor model beneath: a built-in one, a library's, your own, or another effect.
        name: The model's name in saved files. By default it is the base's.
        **values: `stress_a1` and `stress_b1`, without unit, and `stress_a2` to `stress_a5`, `stress_b2` and
            `stress_b3`, in m. `stress_lsd` is the Lsd of a device that states none, in m. Any other name is the base's.

    Raises:
        JaxmosError: If the base is not a transistor model with a size, a name is not known, or a value is not possible.

    References:
        Dunga et al., "BSIM4 and BSIM Multi-Gate Progress", section 2, equations 2 to 5.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.effects.Stress(jaxmos.models.Level1(), stress_a2=6e-8, stress_a3=2e-7)
        >>> print(f"{model.mobility_factor(jaxmos.Device(w=1e-6, l=0.1e-6)):.2f}")
        1.20
    """

    kind = "stress"
    parameters = (
        Parameter("stress_a1", 0.0, "", (-0.5, 1.0), "Mobility gain of a long channel"),
        Parameter("stress_a2", 0.0, "m", (-5e-7, 5e-7), "Gain that grows as the channel shortens"),
        Parameter("stress_a3", 2e-7, "m", (1e-8, 1e-5), "Length below which that gain levels off", log=True),
        Parameter("stress_a4", 0.0, "m", (-5e-7, 5e-7), "Loss that grows as the channel shortens"),
        Parameter("stress_a5", 5e-8, "m", (1e-8, 1e-5), "Length below which that loss levels off", log=True),
        Parameter("stress_b1", 0.0, "", (-0.5, 1.0), "Mobility gain with a long source and drain"),
        Parameter("stress_b2", 0.0, "m", (-5e-7, 5e-7), "Gain that grows as source and drain shorten"),
        Parameter("stress_b3", 3e-7, "m", (1e-8, 1e-5), "Length below which that gain levels off", log=True),
        Parameter("stress_lsd", 1e-6, "m", None, "Source and drain length of a device that states none", log=True),
    )

    def mobility_factor(self, device: Device) -> Real:
        """The factor by which the stress multiplies the mobility of one layout.

        Args:
            device: The transistor's size and layout, in m.

        Returns:
            µ/µ0. It is NaN where either bracket is not positive.
        """
        p = self.params
        by_length = 1 + p.stress_a1 + p.stress_a2 / (p.stress_a3 + device.l) - p.stress_a4 / (p.stress_a5 + device.l)
        by_diffusion = 1 + p.stress_b1 + p.stress_b2 * self._mean_closeness(device)
        return jnp.where((by_length > 0) & (by_diffusion > 0), by_length * by_diffusion, jnp.nan)

    def reads_layout(self) -> tuple[str, ...]:
        return (*self.base.reads_layout(), "sa", "sb", "sd")

    def prepare(self, device: Device, temp_k: Real) -> Values:
        return prepare_with_mobility(self.base, self.mobility_factor(device), device, temp_k)

    def intrinsic_currents(self, p: Values, v: ChannelBias) -> Nodes:
        return currents_with_mobility(self.base, p, v)

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        if np.isnan(self.mobility_factor(device)).any():
            return ["The stress terms leave no mobility at this size: keep both of their brackets above zero."]
        return super().problems(device, temp_k)

    def _mean_closeness(self, device: Device) -> Real:
        """The mean of 1/(b3 + Lsd) over both sides of every finger. As in BSIM, a length of zero is not stated."""
        p = self.params

        def closeness(length: Real | None, otherwise: Real) -> Real:
            return otherwise if length is None else jnp.where(length > 0, 1 / (p.stress_b3 + length), otherwise)

        outer = sum(closeness(side, 1 / (p.stress_b3 + p.stress_lsd)) for side in (device.sa, device.sb)) / 2
        return (outer + (device.nf - 1) * closeness(device.sd, outer)) / device.nf
