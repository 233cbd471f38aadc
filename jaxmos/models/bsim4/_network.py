"""The resistors around BSIM4's intrinsic transistor: series, gate and body (manual, chapter 9 and section 5.3)."""

import jax.numpy as jnp

from jaxmos._nodes import Nodes
from jaxmos._parameters import Values
from jaxmos.models._bsim.smoothing import rectified, scaled
from jaxmos.models.bsim4._current import Flow, modulated_resistance
from jaxmos.models.bsim4._diffusion import sheet_resistance
from jaxmos.models.bsim4._size import Transistor
from jaxmos.numerics import Real, exp, is_zero, log

_SMALLEST = 1e-3  # Ω; what stands in for a resistor of no resistance


def prepare_network(t: Transistor) -> Values:
    """The resistances that the card's switches turn on."""
    network = Values(drain_series=_series(t, "d"), source_series=_series(t, "s"), vfbsd=t.diffusion_flat_band)
    if t.switches["rgatemod"]:
        network |= Values(electrode=electrode_resistance(t), xrcrg1=t.xrcrg1, diffusion_voltage=t.xrcrg2 * t.vt)
    return network | _body_network(t) if t.switches["rbodymod"] else network


def _series(t: Transistor, side: str) -> tuple[Real, Real]:
    """The fixed resistance of one side, and the part that the bias modulates."""
    sheet = sheet_resistance(t, side)
    if not t.switches["rdsmod"]:
        return sheet, 0.0
    floor, modulated = (rectified(t.resistance(getattr(t, f"r{side}{name}"))) for name in ("wmin", "w"))
    return jnp.where(sheet > 0, sheet, _SMALLEST) + floor / t.nf, scaled(modulated, 1 / t.nf)


def series_resistance(p: Values, parts: tuple[Real, Real], vgs: Real, vbs: Real) -> Real:
    """One side's resistance, which falls as the gate accumulates the diffusion under it."""
    above = vgs - p.vfbsd
    return modulated_resistance(parts, p.prwg, 0.5 * (above + jnp.sqrt(above * above + 1e-4)), -scaled(p.prwb, vbs))


def electrode_resistance(t: Transistor) -> Real:
    """Rgeltd = rshg·(xgw + Weffcj/(3·ngcon))/(ngcon·nf·(L − xgl))."""
    resistance = t.rshg * (t.xgw + t.weff_cj / (3 * t.ngcon)) / (t.ngcon * t.nf * (t.length - t.xgl))
    return jnp.where(resistance > 0, resistance, _SMALLEST)


def input_resistance(p: Values, flow: Flow) -> Real:
    """1/Rii = xrcrg1·(Ids/Vdseff + xrcrg2·Vt·β): the channel as the gate sees it."""
    return 1 / (p.xrcrg1 * (flow.conductance + p.diffusion_voltage * flow.gain))


def _scaled_resistances(t: Transistor) -> dict[str, Real | None]:
    """rbodymod 2: powers of length, width and nf. The card's parameters choose five, three or one resistor."""

    def law(name: str, powers: str) -> Real:
        sizes = {"l": t.leff * 1e6, "w": t.weff * 1e6, "nf": t.nf}
        return t.params[f"{name}0"] * exp(sum(t.params[powers + by] * log(size) for by, size in sizes.items()))

    def both_ways(name: str, powers: str) -> Real:
        return 1 / (1 / law(f"{name}x", f"{powers}x") + 1 / law(f"{name}y", f"{powers}y"))

    three = t.given("rbps0") and t.given("rbpd0")
    five = three and all(t.given(f"{name}x0") or t.given(f"{name}y0") for name in ("rbsb", "rbdb"))
    return (
        {"rbpb": both_ways("rbpb", "rbpb")}
        | {name: law(name, name) if three else 0.0 for name in ("rbpd", "rbps")}
        | {name: both_ways(name, "rbsdb") if five else None for name in ("rbdb", "rbsb")}
    )


def _body_network(t: Transistor) -> Values:
    """The five conductances, reduced to what `body_drops` needs."""

    def conductance(resistance: Real | None) -> Real:
        if resistance is None:
            return t.gbmin
        return jnp.where(resistance < _SMALLEST, 1 / _SMALLEST, t.gbmin + 1 / jnp.maximum(resistance, 0.5 * _SMALLEST))

    fixed = {name: t.params[name] for name in ("rbpb", "rbpd", "rbps", "rbdb", "rbsb")}
    resistances = fixed if t.switches["rbodymod"] == 1 else _scaled_resistances(t)
    g = {name: conductance(r) for name, r in resistances.items()}
    # The network is linear, so the two junction nodes are eliminated here, once for all biases.
    drain, source = 1 / (g["rbpd"] + g["rbdb"]), 1 / (g["rbps"] + g["rbsb"])
    drain_share, source_share = g["rbpd"] * drain, g["rbps"] * source
    return Values(
        body_resistance=1 / (g["rbpb"] + drain_share * g["rbdb"] + source_share * g["rbsb"]),
        drain_body=(drain, drain_share),
        source_body=(source, source_share),
        body_conductances=Values(**{name: g[name] for name, r in resistances.items() if not (r is None or is_zero(r))}),
    )


def body_drops(p: Values, currents: Nodes) -> Nodes:
    """The drops from the body terminal to the three body nodes, when they draw `currents`."""
    (drain, drain_share), (source, source_share) = p.drain_body, p.source_body
    middle = p.body_resistance * (currents.b + drain_share * currents.db + source_share * currents.sb)
    return Nodes(
        b=middle, db=drain * currents.db + drain_share * middle, sb=source * currents.sb + source_share * middle
    )
