"""The circuit of a vertical power MOSFET: a channel behind three resistors, and a diode across the whole."""

import dataclasses
import math
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxmos._network import Balance, Network, Source, Terminals
from jaxmos._network.network import Unknowns
from jaxmos._parameters import Values
from jaxmos.models.spice._diode import junction_current, junction_voltage
from jaxmos.models.spice._parasitics import junction_charge, product
from jaxmos.numerics import Real, is_zero, log1p, newton, safe_divide, safe_power, softplus
from jaxmos.numerics._safe import held_constant
from jaxmos.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE


def overdrive(p: Values, vgs: Real, vds: Real) -> Real:
    """k·ln(1 + exp((Vg − Vth − subshift)/k)), with Vg taken from the lower end of the channel."""
    return p.softness * softplus((vgs - jnp.where(vds < 0, vds, 0.0) - p.vth - p.subshift) / p.softness)


def channel_current(p: Values, vgs: Real, vds: Real) -> Real:
    """kp·(1 + λ·Vds)/(1 + θ·Vgs)·(Vov − V/2)·V, with V = min(mtriode·|Vds|, Vov).

    As in ngspice, λ and θ see the drawn source in both directions.
    """
    way, drive = jnp.where(vds < 0, -1.0, 1.0).astype(jnp.result_type(vds)), overdrive(p, vgs, vds)
    drop = jnp.where(p.mtriode * way * vds < drive, p.mtriode * way * vds, drive)
    return way * p.gain * (1 + p.modulation * vds) / (1 + p.theta * vgs) * (drive - 0.5 * drop) * drop


def gate_drain_charge(p: Values, vgd: Real) -> Real:
    """The integral from zero of Cgd = C0 + S·tanh(a·Vgd) above the drain, and C0 + S·atan(a·Vgd) below it."""
    if is_zero(p.cgdmax, p.cgdmin):
        return 0.0
    swing, above = (p.cgdmax - p.cgdmin) / (1 + math.pi / 2), vgd > 0
    up, down = jnp.where(above, p.a * vgd, 0.0), jnp.where(above, 0.0, p.a * vgd)
    curved = up + softplus(-2 * up) - math.log(2) + down * jnp.arctan(down) - 0.5 * log1p(down * down)
    return (p.cgdmax - swing) * vgd + swing * curved / p.a


class PowerTransistor(Network):
    """Its unknowns are the n-channel drops across whichever of rd, rs, rg and rb the card has."""

    p: Values
    copies: Real
    sign: int = eqx.field(static=True)
    noisy: bool = eqx.field(static=True, default=False)

    def for_noise(self) -> Self:
        return dataclasses.replace(self, noisy=True)

    def guess(self, volts: Terminals) -> Unknowns:
        return (0.0,) * len(self._resistances(volts))

    def solve(self, volts: Terminals) -> Unknowns:
        """The channel and the diode lie in parallel, so each is one bracketed equation however large the drops."""
        vgs, vds = self._applied(volts)
        r = self._resistances(volts)
        rd, rs = r.get("d", 0.0), r.get("s", 0.0)
        current = channel_current(self.p, vgs, vds)
        if not is_zero(rd, rs):
            # The resistors can pass no more than Vds/R, and only take from the current that flows without them.
            limit = jnp.minimum(2 * jnp.abs(current), safe_divide(jnp.abs(vds), rd + rs, jnp.inf)) + 1e-9

            def mismatch(i: Real) -> Real:
                return i - channel_current(self.p, vgs - rs * i, vds - (rd + rs) * i)

            bracket = jnp.where(vds < 0, -limit, -1e-9), jnp.where(vds < 0, 1e-9, limit)
            current = newton(mismatch, jnp.clip(current, -0.5 * limit, 0.5 * limit), bracket=bracket).value
        diode = -vds - junction_voltage(self.p.diode, -vds)
        drops = {"d": rd * current, "s": -rs * current, "g": jnp.zeros_like(current), "b": diode}
        return tuple(jnp.broadcast_arrays(*(drops[name] for name in r), current, *volts)[: len(r)])

    def static(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        vgs, vds, forward = self._inside(volts, unknowns)
        shunt = product(self.p.shunt, self._applied(volts)[1])
        caused = self._rows(volts, channel_current(self.p, vgs, vds), diode=junction_current(self.p.diode, forward))
        d, g, s, b = caused.terminals
        terminals = Terminals(d + self.sign * self.copies * shunt, g, s - self.sign * self.copies * shunt, b)
        return Balance(terminals, tuple(drop + row for drop, row in zip(unknowns, caused.residuals, strict=True)))

    def dynamic(self, volts: Terminals, unknowns: Unknowns) -> Balance:
        (vgs, vds, forward), diode = self._inside(volts, unknowns), self.p.diode
        stored = junction_charge(diode.capacitors, forward) + product(
            diode.transit_time, junction_current(diode, forward)
        )
        to_drain = gate_drain_charge(self.p, vgs - vds)
        return self._rows(volts, -to_drain, gate=to_drain + self.p.cgs * vgs, diode=stored, held=True)

    def thresholds(self, volts: Terminals, unknowns: Unknowns) -> tuple[Real, Real]:
        vgs, vds, _ = self._inside(volts, unknowns)
        return self.sign * self.p.vth, self.sign * overdrive(self.p, vgs, vds) / self.p.mtriode

    def noise_sources(self, volts: Terminals, unknowns: Unknowns) -> tuple[Source, ...]:
        """SPICE's 4kT·⅔·gm and kf·Id^af/(f·Cox²) for an oxide of 100 nm, the resistors, and the diode's shot noise."""
        p, (vgs, vds, forward) = self.p, self._inside(volts, unknowns)
        vgs, thermal = jnp.asarray(vgs), 4 * BOLTZMANN * p.temp_k / self.copies
        current, gm = jax.jvp(lambda vgs: channel_current(p, vgs, vds), (vgs,), (jnp.ones_like(vgs),))
        flicker = product(p.flicker, safe_power(self.copies * jnp.abs(current), p.af) / self.copies**3)
        shot = 2 * ELEMENTARY_CHARGE * jnp.abs(junction_current(p.diode, forward)) / self.copies
        channel, resistances = self._rows(volts, 1.0), self._resistances(volts)
        silent, across = Terminals(0.0, 0.0, 0.0, 0.0), Terminals(self.copies, 0.0, -self.copies, 0.0)
        return (
            Source("thermal", thermal * 2 / 3 * jnp.abs(gm), channel),
            Source("flicker", flicker, channel, exponent=1.0),
            Source("ibd", shot, self._rows(volts, 0.0, diode=1.0)),
            *[Source("rds", thermal * p.shunt, Balance(across, (0.0,) * len(unknowns)))] * (not is_zero(p.shunt)),
            *(
                Source(f"r{name}", thermal * r, Balance(silent, tuple(float(name == row) for row in resistances)))
                for name, r in resistances.items()
            ),
        )

    def _applied(self, volts: Terminals) -> tuple[Real, Real]:
        return self.sign * (volts.g - volts.s), self.sign * (volts.d - volts.s)

    def _resistances(self, volts: Terminals) -> dict[str, Real]:
        """No steady current crosses rg, so only noise and capacitance need it."""
        p, vds = self.p, self._applied(volts)[1]
        rd = p.rd if is_zero(p.rq) else p.rd + p.rq * jnp.where(vds > 0, safe_divide(vds, vds + p.vq), 0.0)
        found = {"d": rd, "s": p.rs, "g": p.rg if self.noisy else 0.0, "b": p.diode.resistance}
        return {name: resistance for name, resistance in found.items() if not is_zero(resistance)}

    def _inside(self, volts: Terminals, unknowns: Unknowns) -> tuple[Real, Real, Real]:
        """Vgs and Vds of the channel, and the diode's forward voltage."""
        vgs, vds = self._applied(volts)
        drops = dict.fromkeys("dsgb", 0.0) | dict(zip(self._resistances(volts), unknowns, strict=True))
        return vgs - drops["g"] + drops["s"], vds - drops["d"] + drops["s"], -vds - drops["b"]

    def _rows(
        self, volts: Terminals, drain: Real, *, gate: Real = 0.0, diode: Real = 0.0, held: bool = False
    ) -> Balance:
        """What flows in the inner drain, the gate and the diode add to each row. The source returns them all.

        The resistance that a charging current meets is `held`: it is R·dQ/dt that drops across it, not d(R·Q)/dt.
        """
        scale, flows = self.sign * self.copies, {"d": drain, "g": gate, "s": -drain - gate, "b": diode}
        terminals = Terminals(scale * (drain - diode), scale * gate, scale * (diode - drain - gate), 0.0)
        resistances = self._resistances(Terminals(*map(held_constant, volts)) if held else volts)
        return Balance(terminals, tuple(-resistance * flows[name] for name, resistance in resistances.items()))
