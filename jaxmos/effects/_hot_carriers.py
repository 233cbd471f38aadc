"""Hot carriers: substrate and gate current, lifetime and ageing."""

from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmos._errors import ConvergenceError, JaxmosError
from jaxmos._inputs import ZERO_CELSIUS, Bias, Device, as_real
from jaxmos._network import Terminals
from jaxmos._network.transistor import Instance, instantiate
from jaxmos._nodes import ChannelBias, Nodes, add_nodes
from jaxmos._parameters import Values
from jaxmos.cards._mixture import Mixture
from jaxmos.effects import hot_carrier_laws as laws
from jaxmos.effects._aged import Aged
from jaxmos.effects._damage import between_samples, damage_rate
from jaxmos.effects._effect import Effect
from jaxmos.effects._hot_parameters import CURRENTS, DAMAGE, MODES
from jaxmos.effects._waveform import checked_time, require_broadcast
from jaxmos.numerics import Real, safe_power, smooth_max, softplus

_SURFACE_POTENTIAL = 0.8  # V
_TURN_ON = 0.07  # V, over which Vdsat leaves zero
_SHORTEST = 0.1  # of hot_l0: the polynomial could take the length below zero


class HotCurrents(NamedTuple):
    """The currents of a transistor under stress. Each flows into its terminal.

    Attributes:
        id: The channel's current, at the drain, in A.
        ib: The body's current from impact ionisation, in A.
        ig: The gate's current of hot electrons, in A.
    """

    id: Real
    ib: Real
    ig: Real


@final
class HotCarriers(Effect):
    """Any transistor model, with the substrate and gate currents of hot carriers, and with a lifetime.

        Ib = Id·(Ai/Bi)·(Vds − η·Vdsat)·exp(−l·Bi/(Vds − η·Vdsat))
        l = l0 + l1·(Vds − Vgs + Vth0) + l2·(Vds − Vgs + Vth0)²

    The gate's current is that of `hot_carrier_laws.lucky_electron_ratio`. Up to four modes of damage add their rates,
    and each counts once its constant is given. With the currents in A for each metre of width:

        1/τ = (Id·(Ib/Id)^m/H + Ib^mb/Cb + Id·(Ig/Id)^me/He + Ig^mg/Cg)·(1 µm/L)^nl

    `age_hgd` and `age_mgd` let H and m depend on Vgd.

    Args:
        base: The transistor model beneath: a built-in one, a library's, your own, or another effect.
        name: The model's name in saved files. By default it is the base's.
        **values: Parameters of the currents, such as `hot_ai` in 1/m, `hot_bi` in V/m and `hot_l0` in m, and of the
            damage, such as `age_h` in A·s/m and `age_m`. `HotCarriers.parameters` gives each one's unit. Any other name
            is the base's.

    Raises:
        JaxmosError: If the base is not a transistor model with a size, a name is not known, or a value is not possible.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 8.1, 8.2, 8.5 and 8.6, equations 8.19, 8.29, 8.30 and 8.33
        to 8.42.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.effects.HotCarriers(jaxmos.models.Level1(), age_dvth=0.01, age_n=0.5)
        >>> print(f"{model.aged(4.0).params['aged_dvth']:.3f} V")  # after four lifetimes
        0.020 V
    """

    kind = "hot-carriers"
    parameters = CURRENTS + DAMAGE

    def currents(self, device: Device, bias: Bias, *, id: Real | None = None) -> HotCurrents:
        """The currents due to hot carriers alone, without the base's leakage.

        Args:
            device: The transistor's size and layout, in m.
            bias: The terminal voltages, in V, and the temperature, in °C.
            id: A measured drain current, in A, to stand in for the model's.

        Returns:
            The channel's, the body's and the gate's current, in A.

        Raises:
            JaxmosError: If the arrays do not broadcast, the device is impossible, or the base is a whole subcircuit.
            ConvergenceError: If the base has no solution at this bias.
        """
        measured, _ = self._inputs(device, bias, {"id": id}, None)
        return self._finite(_currents(self, device, bias, measured), device, bias)

    def lifetime(self, device: Device, bias: Bias, *, time: Real | None = None, **measured: Real) -> Array:
        """The time that it takes this stress to bring the transistor to an age of one.

        Args:
            device: The transistor's size and layout, in m.
            bias: The terminal voltages, in V, and the temperature, in °C.
            time: The instants of one period of a waveform, in s. The last axis of `bias` then holds its samples, and
                runs straight between them. None means a steady stress.
            **measured: Measured currents `id`, `ib` or `ig`, in A, to stand in for the model's.

        Returns:
            The lifetime τ, in s. For a waveform, 1/τ is the mean of the rate over the period. It is infinite where no
            damage is done.

        Raises:
            JaxmosError: If no mode of damage has its constant, or as for `currents`.
            ConvergenceError: If the base has no solution at this bias.
        """
        return 1 / self.age(device, bias, 1.0, time=time, **measured)

    def age(self, device: Device, bias: Bias, duration: Real, *, time: Real | None = None, **measured: Real) -> Array:
        """The share of the lifetime that a stress uses up. The ages of several stresses add.

            age = duration/τ

        Args:
            device: The transistor's size and layout, in m.
            bias: The terminal voltages, in V, and the temperature, in °C.
            duration: How long the stress lasts, in s.
            time: The instants of one period of a waveform, in s. The last axis of `bias` then holds its samples, and
                runs straight between them. None means a steady stress.
            **measured: Measured currents `id`, `ib` or `ig`, in A, to stand in for the model's.

        Returns:
            The age, without unit.

        Raises:
            JaxmosError: If the duration is negative, or as for `lifetime`.
            ConvergenceError: If the base has no solution at this bias.
        """
        if not any(name in self.given for name in MODES):
            raise JaxmosError(f"A lifetime needs a constant from stress measurements. Give one of {', '.join(MODES)}.")
        if isinstance(duration := as_real("duration", duration), np.ndarray) and (duration < 0).any():
            raise JaxmosError(f"duration={duration.min():g} is not possible: it must not be negative.")
        rate = _rate(self, device, bias, *self._inputs(device, bias, measured, time))
        require_broadcast({"duration": duration, "the lifetime": rate})
        return duration * self._finite(rate, device, bias)

    def aged(self, age: Real) -> Aged:
        """This transistor after it has reached an age.

            drift = (the drift after one lifetime)·age^age_n

        The drifts after one lifetime are the parameters `age_dvth`, `age_dmu` and `age_rd`.

        Args:
            age: The age, without unit, as from `age`.

        Returns:
            A model with the shifted threshold, mobility and drain resistance.

        Raises:
            JaxmosError: If the age is negative.
        """
        if isinstance(age := as_real("age", age), np.ndarray) and (age < 0).any():
            raise JaxmosError(f"age={age.min():g} is not possible: it must not be negative.")
        p = self.params
        drifting = [name for name in ("dvth", "dmu", "rd") if name == "dvth" or f"age_{name}" in self.given]
        drifts = {f"aged_{name}": p[f"age_{name}"] * safe_power(age, p.age_n) for name in drifting}
        return Aged(self, **drifts)

    def prepare(self, device: Device, temp_k: Real) -> Values:
        p = self.params
        warming = temp_k - ZERO_CELSIUS - p.hot_tnom
        scattering, stretch = 1 + p.hot_tbi * warming, 1 + p.hot_tl * warming
        stretch = jnp.where((stretch > 0) & (scattering > 0), stretch, jnp.nan)
        return Values(
            base=self.base.prepare(device, temp_k),
            lengths=(p.hot_l0 * stretch, p.hot_l1 * stretch, p.hot_l2 * stretch),
            bi=p.hot_bi * scattering,
            free_path=p.hot_lambda / scattering,  # Bi is an energy over this path (8.31)
            critical_voltage=p.hot_ec * device.l,
            l=device.l,
            **{k: p[f"hot_{k}"] for k in ("ai", "eta", "vth", "gamma", "tox", "vox0", "phib", "a0", "lambdar")},
        )

    def intrinsic_currents(self, p: Values, v: ChannelBias) -> Nodes:
        currents = self.base.intrinsic_currents(p.base, v)
        substrate, gate = (-currents.s * ratio for ratio in self._ratios(p, v))
        gate = self.sign * gate  # electrons reach the gate in both polarities
        return add_nodes(currents, Nodes(d=substrate - gate, g=gate, b=-substrate))

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        p, warming = self.params, temp_k - ZERO_CELSIUS - self.params.hot_tnom
        broken = [name for name in ("hot_tbi", "hot_tl") if np.any(p[name] * warming <= -1)]
        found = [f"1 + {name}·(T − hot_tnom) must be greater than zero." for name in broken]
        return found + super().problems(device, temp_k)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        base, found = self.base.resolve(device)[0], super().cautions(device, temp_k)
        cards = [own.params for own in (base.members if isinstance(base, Mixture) else [base])]
        if any(name in p and np.any(p[name] != 0) for p in cards for name in ("alpha0", "alpha1")):
            return [*found, "The base has a substrate current too, and the two add. Set its alpha0 and alpha1 to 0."]
        return found

    def _ratios(self, p: Values, v: ChannelBias) -> tuple[Real, Real]:
        """The magnitudes of Ib/Id and Ig/Id."""
        depletion = jnp.sqrt(smooth_max(_SURFACE_POTENTIAL - v.vbs, 0.0, 1e-3)) - _SURFACE_POTENTIAL**0.5
        drive = _TURN_ON * softplus((v.vgs - p.vth - p.gamma * depletion) / _TURN_ON)
        # Vdsat = Vgt·L·Ec/(Vgt + L·Ec), from the effect's own parameters: not every base has a Vdsat.
        excess = v.vds - p.eta * drive * p.critical_voltage / (drive + p.critical_voltage)
        beyond, (l0, l1, l2) = v.vds - v.vgs + p.vth, p.lengths
        length = jnp.maximum(l0 + beyond * (l1 + l2 * beyond), _SHORTEST * l0)
        substrate = laws.substrate_ratio(excess, length, ai=p.ai, bi=p.bi)

        field = self.sign * (v.vgs - v.vds - p.vox0) / p.tox
        barrier = laws.lowered_barrier(field, barrier=p.phib, tunnelling=p.a0)
        lucky = laws.lucky_electron_ratio(excess / length, barrier, p.tox, free_path=p.free_path, redirection=p.lambdar)
        return substrate, lucky * laws.injection_probability(field, p.tox, p.l) * (1.0 if self.sign > 0 else substrate)

    def _inputs(self, device: Device, bias: Bias, measured: dict[str, Any], time: Any) -> tuple[dict[str, Real], Any]:
        """The measured currents and the time, checked."""
        if not isinstance(device, Device) or not isinstance(bias, Bias):
            raise JaxmosError("Give a jaxmos.Device and then a jaxmos.Bias.")
        if unknown := sorted(measured.keys() - set(HotCurrents._fields)):
            raise JaxmosError(f"'{unknown[0]}' is not a measured current. Give id, ib or ig.")
        measured = {name: as_real(name, value) for name, value in measured.items() if value is not None}
        waves, constants = vars(bias) | measured, vars(device) | self.base.given | self.given
        require_broadcast(waves | constants)
        return measured, None if time is None else checked_time(time, waves, constants)

    def _finite(self, result: Any, device: Device, bias: Bias) -> Any:
        if all(isinstance(leaf, jax.core.Tracer) or np.isfinite(leaf).all() for leaf in jax.tree.leaves(result)):
            return result
        if problems := self.problems(device, bias.temp_c + ZERO_CELSIUS):
            raise JaxmosError(" ".join(problems))
        raise ConvergenceError(f"Model '{self.name}' has no finite solution here. Check the bias and the parameters.")


@eqx.filter_jit
def _currents(model: HotCarriers, device: Device, bias: Bias, measured: dict[str, Real]) -> HotCurrents:
    instance = instantiate(model, device, bias.temp_c)
    if not isinstance(instance, Instance):
        raise JaxmosError(f"'{model.name}' is a circuit, but ageing is of one transistor. Use model.card(device).")
    nodes = instance.node_voltages(Terminals(bias.vd, bias.vg, bias.vs, bias.vb))
    source = jnp.minimum(nodes.s, nodes.d)
    v = ChannelBias(nodes.g - source, jnp.abs(nodes.d - nodes.s), nodes.b - source)

    def sources(hot: Any, p: Values) -> Nodes:
        if isinstance(hot, Mixture):
            return hot.selected(p, sources)
        substrate, gate = hot._ratios(p, v)
        return Nodes(s=hot.base.intrinsic_currents(p.base, v).s, b=substrate, g=gate)

    found = sources(instance.model, instance.prepared)
    channel = jnp.abs(measured.get("id", instance.copies * found.s))
    substrate, gate = channel * found.b, channel * found.g
    currents = jnp.sign(bias.vd - bias.vs) * channel, -model.sign * substrate, gate
    return HotCurrents(*jnp.broadcast_arrays(*currents))


@eqx.filter_jit
def _rate(model: HotCarriers, device: Device, bias: Bias, measured: dict[str, Real], time: Real | None) -> Array:
    """The rate of ageing, or its mean over a period (8.38)."""
    if time is not None:
        (bias, measured), weights = between_samples(time, (bias, measured))
        return jnp.sum(_rate(model, device, bias, measured, None) * weights, axis=-1)
    currents = _currents(model, device, bias, measured)._replace(**measured)
    vgd = model.sign * bias.vg - jnp.maximum(model.sign * bias.vd, model.sign * bias.vs)
    return damage_rate(model.params, device.l, vgd, *(jnp.abs(i) / (device.w * device.m) for i in currents))
