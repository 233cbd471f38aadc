"""The parameters that levels 1 to 3 share, and how the electrical ones follow from the process (Arora, 11.2).

The defaults are ngspice's. The bounds of a fit suit processes from microns down to 130 nm.
"""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp

from jaxmos._inputs import ZERO_CELSIUS
from jaxmos._parameters import Parameter, Params, Switch
from jaxmos.models._noise import AF, KF
from jaxmos.models.spice._junction import CHARGE, OXIDE_PERMITTIVITY, SILICON_PERMITTIVITY, VOLTS_PER_KELVIN
from jaxmos.numerics import Real, is_zero, log, safe_divide, safe_sqrt
from jaxmos.physics.silicon import band_gap

IntrinsicDensity = Callable[[Params], Real]
"""ni at the nominal temperature, in cm⁻³. The levels do not agree on it."""


def oxide_capacitance(p: Params) -> Real:
    """εox/tox in F/m², and zero for a level 1 card without tox."""
    return 0.0 if is_zero(p.tox) else safe_divide(OXIDE_PERMITTIVITY, p.tox)


def depletion_depth(p: Params) -> Real:
    """Xd = √(2·εsi/(q·nsub)) in m/√V, and zero for a card without nsub."""
    return 0.0 if is_zero(p.nsub) else safe_sqrt(safe_divide(2e-6 * SILICON_PERMITTIVITY / CHARGE, p.nsub))


def _from_doping(otherwise: float, formula: Callable[[Params], Real]) -> Callable[[Params], Real]:
    def default(p: Params) -> Real:
        if is_zero(p.nsub) or is_zero(p.tox):
            return otherwise
        return jnp.where((p.nsub > 0) & (p.tox != 0), formula(p), otherwise)

    return default


def _surface_potential(intrinsic_density: IntrinsicDensity, p: Params) -> Real:
    """2φf = 2·Vt·ln(nsub/ni), and no less than 0.1 V."""
    doping = jnp.maximum(p.nsub / intrinsic_density(p), 1.0)
    return jnp.maximum(2 * VOLTS_PER_KELVIN * (p.tnom + ZERO_CELSIUS) * log(doping), 0.1)


def _body_factor(p: Params) -> Real:
    """γ = √(2·q·εsi·nsub)/Cox."""
    return safe_sqrt(2e6 * CHARGE * SILICON_PERMITTIVITY * p.nsub) * p.tox / OXIDE_PERMITTIVITY


def _threshold(p: Params) -> Real:
    """Vfb ± (2φf + γ·√(2φf)), with the work function of an aluminium or a degenerate gate (11.17, corrected)."""
    half_gap, gate = 0.5 * band_gap(p.tnom + ZERO_CELSIUS), p.switches["tpg"]
    from_midgap = -p.sign * gate * half_gap if gate else -0.05 - half_gap
    flat_band = from_midgap - 0.5 * p.sign * p.phi - 1e4 * CHARGE * p.nss * p.tox / OXIDE_PERMITTIVITY
    return flat_band + p.sign * (p.phi + p.gamma * jnp.sqrt(p.phi))


def _gain(p: Params) -> Real:
    """µ0·Cox."""
    return 2e-5 if is_zero(p.tox) else jnp.where(p.tox != 0, 1e-4 * p.u0 * oxide_capacitance(p), 2e-5)


def shared_parameters(*, tox: float, mjsw: float, intrinsic_density: IntrinsicDensity) -> tuple[Parameter, ...]:
    """What all three levels have. The arguments are the defaults in which they differ."""
    phi = _from_doping(0.6, partial(_surface_potential, intrinsic_density))
    vto = _from_doping(0.0, _threshold)
    return (
        Parameter("vto", vto, "V", (-1.5, 2.5), "Threshold at zero body bias", signed=True, aliases=("vt0",)),
        Parameter("kp", _gain, "A/V²", (1e-6, 5e-3), "Gain, µ0·Cox", log=True),
        Parameter("gamma", _from_doping(0.0, _body_factor), "√V", (0.0, 2.5), "Body factor"),
        Parameter("phi", phi, "V", (0.3, 1.3), "Surface potential in strong inversion"),
        Parameter("tox", tox, "m", (1e-9, 2e-7), "Gate oxide thickness", log=True),
        Parameter("u0", 600.0, "cm²/(V·s)", (20.0, 1500.0), "Surface mobility", log=True, aliases=("uo",)),
        Parameter("nsub", 0.0, "cm⁻³", (1e14, 1e19), "Substrate doping", log=True),
        Parameter("nss", 0.0, "cm⁻²", (-1e12, 1e12), "Fixed oxide charge, if vto is omitted"),
        Parameter("ld", 0.0, "m", (-2e-7, 5e-7), "Length lost at each end"),
        Parameter("tnom", 27.0, "°C", None, "Temperature at which the card holds"),
        Parameter("rd", 0.0, "Ω", (0.0, 1e4), "Drain resistance; overrides rsh"),
        Parameter("rs", 0.0, "Ω", (0.0, 1e4), "Source resistance; overrides rsh"),
        Parameter("is", 1e-14, "A", (1e-22, 1e-9), "Junction saturation current", log=True, aliases=("is_",)),
        Parameter("cbd", 0.0, "F", (0.0, 1e-11), "Drain junction capacitance; overrides cj"),
        Parameter("cbs", 0.0, "F", (0.0, 1e-11), "Source junction capacitance; overrides cj"),
        Parameter("pb", 0.8, "V", (0.3, 1.5), "Built-in potential of the junctions"),
        Parameter("mj", 0.5, "", (0.05, 0.9), "Grading of the bottom junction"),
        Parameter("mjsw", mjsw, "", (0.01, 0.9), "Grading of the sidewall junction"),
        Parameter("fc", 0.5, "", (0.0, 0.95), "Share of pb above which the junction capacitance is linear"),
        *PARASITICS,
    )


PARASITICS = (
    Parameter("rsh", 0.0, "Ω/sq", (0.0, 2e3), "Sheet resistance of the diffusions"),
    Parameter("js", 0.0, "A/m²", (1e-10, 1e-2), "Junction saturation current per area", log=True),
    Parameter("cj", 0.0, "F/m²", (0.0, 5e-3), "Bottom junction capacitance"),
    Parameter("cjsw", 0.0, "F/m", (0.0, 2e-9), "Sidewall junction capacitance"),
    Parameter("cgso", 0.0, "F/m", (0.0, 2e-9), "Gate-source overlap capacitance"),
    Parameter("cgdo", 0.0, "F/m", (0.0, 2e-9), "Gate-drain overlap capacitance"),
    Parameter("cgbo", 0.0, "F/m", (0.0, 2e-9), "Gate-body overlap capacitance"),
    KF,
    AF,
)
"""Level 4 has these too."""

SMALL_GEOMETRY = (
    Parameter("xj", 0.0, "m", (1e-9, 2e-6), "Junction depth, for charge sharing", log=True),
    Parameter("delta", 0.0, "", (0.0, 10.0), "Narrow-width effect"),
    Parameter("vmax", 0.0, "m/s", (2e4, 2e6), "Saturation velocity; 0 for none", log=True),
    Parameter("nfs", 0.0, "cm⁻²/V", (1e9, 3e13), "Fast surface states; 0 for no subthreshold current", log=True),
)
"""Levels 2 and 3 have these."""

GATE_TYPE = Switch("tpg", 1, (-1, 0, 1), "Gate, if vto is omitted: 1 opposite to the body, -1 alike, 0 aluminium")
