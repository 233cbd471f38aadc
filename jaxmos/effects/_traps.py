"""Charge trapping in a high-k gate dielectric."""

import dataclasses
import functools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, final

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._errors import ConvergenceError, JaxmosError
from jaxmos._evaluate import drain_current
from jaxmos._inputs import Bias, Device, as_real
from jaxmos._nodes import Nodes
from jaxmos._parameters import Parameter, Values
from jaxmos.effects._effect import Effect
from jaxmos.effects._trap_kinetics import Population, fillings
from jaxmos.effects._trap_subcircuit import subcircuit_text
from jaxmos.effects._waveform import checked_time
from jaxmos.numerics import Real

_POPULATION = (
    Parameter("dvth", 0.0, "V", (0.0, 0.5), "Rise of the threshold's magnitude with all these traps filled"),
    Parameter("a0", 0.0, "", (1e-3, 1e12), "Emission over capture at Vgs = 0, exp((ET − EF)/kT)", log=True),
    Parameter("v0", 0.1, "V", (0.02, 2.0), "Gate voltage that divides that ratio by e", log=True),
    Parameter("a1", 0.0, "1/V", (-20.0, 20.0), "Emission over capture, first order in Vgs"),
    Parameter("a2", 0.0, "1/V²", (0.0, 20.0), "Emission over capture, second order in Vgs"),
    Parameter("c1", 1e6, "1/s", (1e-6, 1e15), "Capture rate before tunnelling", log=True),
    Parameter("c2", 0.0, "1/V", (0.0, 10.0), "Rise of that rate with the oxide voltage"),
    Parameter("c3", 0.0, "1/V", (0.0, 1.0), "Thinning of the tunnel barrier, first order in the oxide voltage"),
    Parameter("c4", 0.0, "1/V²", (-0.2, 0.2), "Thinning of the tunnel barrier, second order"),
    Parameter("depth", 10.0, "", (0.0, 30.0), "Thickness to tunnel through, over the decay length"),
    Parameter("voff", 0.0, "V", (-1.0, 1.0), "Vgs at which the empty dielectric has no voltage across it"),
)
_NAME = re.compile(rf"trap([1-9][0-9]?)_({'|'.join(Population._fields)})")
_STARTS = ("empty", "steady")


@functools.cache
def _numbered(count: int) -> dict[str, Parameter]:
    names = (
        (f"trap{number}_{parameter.name}", parameter) for number in range(1, count + 1) for parameter in _POPULATION
    )
    return {name: dataclasses.replace(parameter, name=name) for name, parameter in names}


class Transient(NamedTuple):
    """The response of a transistor with traps, at each instant of a waveform.

    Attributes:
        id: The drain current, in A.
        threshold_shift: ΔVth, in V. It is negative for a PMOS.
        filling: The filled share of each population, along a last axis.
    """

    id: Array
    threshold_shift: Array
    filling: Array


@final
class Traps(Effect):
    """Any transistor model, with traps in its gate dielectric that fill and empty over time.

    Each population of traps has a filled share n, and together they shift the threshold by ΔVth = Σ dvth·n:

        dn/dt = k·(1 − (1 + A)·n)
        A = a0·exp(−Vgs/v0) + a1·Vgs + a2·Vgs²
        k = c1·(1 + c2·Vox)·exp(−depth·(1 − c3·Vox − c4·Vox²)),   Vox = Vgs − ΔVth − voff

    k is the rate of capture, and A is emission over capture. As a model it gives the steady state, n = 1/(1 + A). Its
    methods give the response to a waveform.

    Args:
        base: The transistor model beneath: a built-in one, a library's, your own, or another effect.
        name: The model's name in saved files. By default it is the base's.
        **values: The first population's `trap1_dvth`, `trap1_v0` and `trap1_voff` in V, `trap1_c1` in 1/s, and so on,
            in the units that make the equations hold. They have the signs of an n-channel device. Naming `trap2_dvth`
            adds a second population. Any other name is the base's.

    Raises:
        JaxmosError: If the base is not a transistor model with a size, a name is not known, or a value is not possible.

    References:
        Dunga et al., "BSIM4 and BSIM Multi-Gate Progress", section 3, equations 6 to 9. The term in a0 and the decay
        length in `depth` are ours.

    Examples:
        >>> import jaxmos
        >>> traps = jaxmos.effects.Traps(jaxmos.models.Level1(), trap1_dvth=0.05, trap1_c1=1e3, trap1_depth=0.0)
        >>> print(f"{traps.threshold_shift([0.0, 1e-3], [1.0, 1.0])[-1]:.4f}")  # after one time constant
        0.0316
    """

    kind = "traps"
    parameters = tuple(_numbered(1).values())
    _may_be_zero = ("_a0",)

    def threshold_shift(self, time: Real, vgs: Real, *, start: Any = "empty") -> Array:
        """The shift of the threshold under a gate waveform. The integrator chooses its own steps between the samples.

        Args:
            time: The instants of the samples, in s, in rising order. A repeated instant makes a step.
            vgs: The gate-to-source voltage at each instant, in V, along the last axis. It runs straight from sample to
                sample.
            start: The state at the first instant: "empty", "steady" for the first voltage, or each population's filled
                share along a last axis.

        Returns:
            ΔVth at each instant, in V. It is negative for a PMOS.

        Raises:
            JaxmosError: If the time runs backwards, the shapes do not match, or `start` is not known.
            ConvergenceError: If the rate equation could not be integrated. Under a trace the result is NaN instead.
        """
        return self._history(time, as_real("vgs", vgs), start)[0]

    def transient(self, time: Real, device: Device, bias: Bias, *, start: Any = "empty") -> Transient:
        """The drain current under a waveform, as the traps fill and empty. It omits displacement current.

        Args:
            time: The instants of the samples, in s, in rising order. A repeated instant makes a step.
            device: The transistor's size and layout, in m.
            bias: The terminal voltages, in V, with time along the last axis. They run straight from sample to sample.
            start: The state at the first instant: "empty", "steady" for the first voltage, or each population's filled
                share along a last axis.

        Returns:
            The drain current, the threshold's shift and the fillings at each instant.

        Raises:
            JaxmosError: As for `threshold_shift`, or if the base cannot evaluate this device.
            ConvergenceError: If the rate equation or the base has no solution.
        """
        if not isinstance(bias, Bias):
            raise JaxmosError(f"Got a {type(bias).__name__} for a jaxmos.Bias. The order is time, device, bias.")
        checked_time(time, vars(bias), {})
        source = self.sign * jnp.minimum(self.sign * bias.vs, self.sign * bias.vd)
        shift, filling = self._history(time, bias.vg - source, start)
        return Transient(
            drain_current(self.base, device, dataclasses.replace(bias, vg=bias.vg - shift)), shift, filling
        )

    def subcircuit(self, device: Device | None = None, *, start: str = "empty") -> str:
        """The traps as a SPICE subcircuit, `<name>_traps g gi d s`, to put in series with the gate of any transistor.

        Args:
            device: A size, in m. With one, the text also holds the base's card and `<name> d g s b`, which is that
                transistor with its traps.
            start: "empty" or "steady": the state in which a transient analysis starts.

        Returns:
            The SPICE text.

        Raises:
            JaxmosError: If `start` is not known, a parameter is an array, or a device is given and the base has no
                SPICE card.
        """
        return subcircuit_text(self, self._populations(), device, empty=_checked_start(start) == "empty")

    def prepare(self, device: Device, temp_k: Real) -> Values:
        return Values(base=self.base.prepare(device, temp_k), populations=self._populations())

    def internal_nodes(self, p: Values) -> tuple[str, ...]:
        return self._nodes_with(p, "g")

    def node_drops(self, p: Values, inner: Nodes, terminal: Nodes, currents: Nodes) -> Nodes:
        vgs = terminal.g - jnp.minimum(terminal.s, terminal.d)
        shift = sum(traps.dvth / traps.loss(vgs) for traps in p.populations)
        return self._with_series_drop(p, "g", shift, inner, terminal, currents)

    def _count(self) -> int:
        given = getattr(self, "given", ())  # a model that is being loaded has none yet
        return max((int(match[1]) for match in map(_NAME.fullmatch, given) if match), default=1)

    def _own_declarations(self) -> Mapping[str, Parameter]:
        return _numbered(self._count())

    def _owns(self, name: str) -> bool:
        return _NAME.fullmatch(name) is not None

    def _populations(self) -> list[Population]:
        p = self.params
        return [Population(*(p[f"trap{n + 1}_{field}"] for field in Population._fields)) for n in range(self._count())]

    def _history(self, time: Real, vgs: Real, start: Any) -> tuple[Array, Array]:
        time, populations = checked_time(time, {"vgs": vgs}, self.given), self._populations()
        steady = isinstance(start, str) and _checked_start(start) == "steady"
        if isinstance(start, str):
            start = np.zeros(len(populations))
        elif np.shape(start := as_real("start", start))[-1:] not in ((), (len(populations),)):
            raise JaxmosError(f"start needs {len(populations)} values along its last axis, one for each population.")
        shift, filling = _integrated(populations, time, self.sign * vgs, start, steady)
        if not isinstance(shift, jax.core.Tracer) and not np.isfinite(shift).all():
            raise ConvergenceError("The trap equation could not be integrated. Check the voltages and the parameters.")
        return self.sign * shift, filling


def _checked_start(start: str) -> str:
    if start not in _STARTS:
        raise JaxmosError(f"start={start!r} is not known. Use 'empty' or 'steady'.")
    return start


@jax.jit
def _integrated(
    populations: list[Population], time: Array, vgs: Array, start: Array, steady: bool
) -> tuple[Array, Array]:
    """The shift and the fillings. A parameter's last axis, which faces time, comes to hold the populations."""

    def joined(*values: Real) -> Array:
        return jnp.concatenate(jnp.broadcast_arrays(*map(jnp.atleast_1d, values)), axis=-1, dtype=float)

    traps = jax.tree.map(joined, *populations)
    vgs = vgs + jnp.zeros_like(time)
    start = jnp.where(steady, 1 / traps.loss(vgs[..., :1]), start)
    signature = "(t),(p)" + ",(p)" * len(traps) + "->(t,p)"
    filling = jnp.vectorize(lambda v, n, *row: fillings(Population(*row), time, v, n), signature=signature)(
        vgs, start, *traps
    )
    return jnp.sum(filling * traps.dvth[..., None, :], axis=-1), filling
