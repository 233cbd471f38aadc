"""The vertical power MOSFET of LTspice and ngspice."""

from collections.abc import Iterator
from typing import final

import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS, Device
from jaxmos._model import Model
from jaxmos._parameters import Params, Values
from jaxmos.models._limits import Limit, nan_where_broken, sentences
from jaxmos.models.spice._diode import breakdown_onset, warmed
from jaxmos.models.spice._junction import OXIDE_PERMITTIVITY, VOLTS_PER_KELVIN, capacitance_growth, potential_at
from jaxmos.models.spice._parasitics import product
from jaxmos.models.spice._vdmos_declarations import PARAMETERS
from jaxmos.models.spice._vdmos_network import PowerTransistor
from jaxmos.numerics import Real, exp, is_zero, log, power, safe_divide

_LARGEST_FC = 0.95


def _at_temperature(card: Params, name: str, temp_k: Real) -> Real:
    return warmed(card[name], card[f"t{name}1"], card[f"t{name}2"], temp_k - card.tnom - ZERO_CELSIUS)


def _prepare_diode(card: Params, copies: Real, temp_k: Real) -> Values:
    """The body diode, as the SPICE diode's equations take it. As in ngspice, ibv is that of all copies together."""
    tnom_k, vt = card.tnom + ZERO_CELSIUS, VOLTS_PER_KELVIN * temp_k
    growth = exp(((temp_k / tnom_k - 1) * jnp.maximum(card.eg, 0.1) / vt + card.xti * log(temp_k / tnom_k)) / card.n)
    saturation, absent = jnp.maximum(card["is"], 1e-28) * growth, (0.0, 1.0)
    capacitance = product(card.cjo, capacitance_growth(card.vj, card.m, temp_k, tnom_k))
    breakdown = None
    if card.given("bv"):
        onset = breakdown_onset(jnp.abs(card.bv), card.ibv / (copies * saturation), vt, card.nbv)
        breakdown = onset, card.nbv * vt
    return Values(
        bottom=(saturation, card.n * vt),
        side=absent,
        recombination=absent,
        tunnelling=absent,
        per_knee=(0.0, 0.0),
        breakdown=breakdown,
        capacitors=((capacitance, potential_at(card.vj, temp_k, tnom_k), card.m, jnp.minimum(card.fc, _LARGEST_FC)),),
        resistance=_at_temperature(card, "rb", temp_k),
        transit_time=card.tt,
    )


@final
class Vdmos(Model):
    """The `VDMOS` power transistor of LTspice and ngspice, as ngspice 39 evaluates it without self-heating.

    It is a square law with a smooth turn-on, where k is `ksubthres`:

        Vov = k·ln(1 + exp((Vgs − Vth − subshift)/k))
        Ids = kp·(1 + λ·Vds)/(1 + θ·Vgs)·(Vov − V/2)·V,   V = min(mtriode·Vds, Vov)

    Around it lie series resistances, a body diode, and a gate-drain capacitance that depends on bias. The card
    describes a whole part, so the device's `w` and `l` have no effect, and `m` counts parts in parallel. The body is
    tied to the source inside, and the terminal b is not connected.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name on a card. By default it is the polarity.
        **values: Parameters with their SPICE names, units and defaults, as `Vdmos.declared()` lists them: `vto` in V,
            `kp` in A/V², `rd`, `rs` and `rg` in Ω, `cgs` in F, and so on. Write `is_` and `lambda_` for Python's
            keywords.

    Raises:
        JaxmosError: If the polarity or a parameter's name is not known, or a value is not a number.

    References:
        The tests hold this implementation to ngspice's results.

    Examples:
        >>> import jaxmos
        >>> model = jaxmos.models.Vdmos("nmos", vto=2.2, kp=1.1, rd=0.4, rs=0.1, lambda_=0.01)
        >>> print(f"{jaxmos.drain_current(model, jaxmos.Device(w=1e-6, l=1e-6), jaxmos.Bias(vg=4.0, vd=1.0)):.4f}")
        0.8841
    """

    kind = "vdmos"
    parameters = PARAMETERS

    def prepare(self, device: Device, temp_k: Real) -> PowerTransistor:
        card, tnom_k = self.params, self.params.tnom + ZERO_CELSIUS
        warming = temp_k / tnom_k
        rd = (
            product(card.rd, power(warming, card.texp0)) if card.given("texp0") else _at_temperature(card, "rd", temp_k)
        )
        saturates = card.given("rq") and card.given("vq") and not is_zero(rd)
        values = Values(
            gain=card.kp * power(warming, card.mu) * nan_where_broken(self._fatal_limits(temp_k)),
            vth=self.sign * card.vto - card.tcvth * (temp_k - tnom_k),
            softness=_at_temperature(card, "ksubthres", temp_k),
            modulation=card["lambda"],
            rd=rd,
            rs=_at_temperature(card, "rs", temp_k),
            rg=_at_temperature(card, "rg", temp_k),
            rq=product(card.rq, (rd > 0) * power(warming, card.texp1)) if saturates else 0.0,
            vq=jnp.abs(card.vq),
            shunt=0.0 if is_zero(card.rds) else safe_divide(1.0, jnp.maximum(card.rds, 0.0)),
            diode=_prepare_diode(card, device.m, temp_k),
            temp_k=temp_k,
            flicker=product(card.kf, (1e-7 / OXIDE_PERMITTIVITY) ** 2),
            **{name: card[name] for name in ("theta", "mtriode", "subshift", "cgs", "cgdmax", "cgdmin", "a", "af")},
        )
        return PowerTransistor(values, device.m, self.sign)

    def _fatal_limits(self, temp_k: Real) -> Iterator[Limit]:
        card = self.params
        for name in ("n", "nbv", "mtriode", "a", "vj"):
            yield Limit(name, card[name], card[name] <= 0, "must be positive")
        softness = _at_temperature(card, "ksubthres", temp_k)
        yield Limit("ksubthres at this temperature", softness, softness <= 0, "must be positive")
        for name in ("rd", "rs", "rg", "rb"):
            value = card[name] if name == "rd" and card.given("texp0") else _at_temperature(card, name, temp_k)
            yield Limit(f"{name} at this temperature", value, value < 0, "must not be negative")

    def problems(self, device: Device, temp_k: Real) -> list[str]:
        return sentences(self._fatal_limits(temp_k), device)

    def cautions(self, device: Device, temp_k: Real) -> list[str]:
        card = self.params
        limits = (
            Limit("fc", card.fc, card.fc > _LARGEST_FC, f"is lowered to {_LARGEST_FC}"),
            Limit("eg", card.eg, card.eg < 0.1, "is raised to 0.1"),
            Limit("rq", card.rq, (card.rq != 0) & ((card.rd == 0) | (not card.given("vq"))), "needs rd and vq to act"),
            Limit("nf", device.nf, device.nf != 1, "has no effect in this model: give m"),
        )
        return sentences(limits, device)
