"""The MOS capacitor, with Boltzmann statistics and no quantum confinement.

The equations are written for a p-type body. For an n-type one, the voltages and charges change sign.
"""

from typing import Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxmos._errors import JaxmosError
from jaxmos.numerics import Real, log, newton, softplus
from jaxmos.physics.charge import meyer_capacitances
from jaxmos.physics.constants import ELEMENTARY_CHARGE, SILICON_PERMITTIVITY
from jaxmos.physics.flat_band import oxide_capacitance
from jaxmos.physics.junction import depletion_width
from jaxmos.physics.silicon import body_factor, debye_length, fermi_potential, thermal_voltage
from jaxmos.physics.surface_potential import surface_charge, surface_potential

__all__ = [
    "MosCapacitor",
    "band_bending",
    "capacitance",
    "depletion_capacitance",
    "flat_band_capacitance",
    "gate_charge",
    "high_frequency_minimum",
    "low_frequency_minimum",
]

_Mode = Literal["low_frequency", "high_frequency", "deep_depletion"]
_NO_MINORITY_CARRIERS = 1e4  # V; a channel bias that no surface potential reaches
_CHANNEL_BIAS = {"low_frequency": 0.0, "high_frequency": 0.0, "deep_depletion": _NO_MINORITY_CARRIERS}
_LEAST = {"tox": (0, "m"), "temp_k": (0, "K"), "doping": (1e18, "m⁻³"), "gate_doping": (1e22, "m⁻³")}


class MosCapacitor(eqx.Module):
    """A gate stack on a doped body. Every number may be an array.

    Attributes:
        tox: The oxide thickness, in m.
        doping: The body's doping, in m⁻³.
        vfb: The flat-band voltage without `oxide_charge`, in V.
        temp_k: The temperature, in K.
        oxide_charge: The fixed charge Qo at the interface, in C/m².
        dit: The interface traps Dit for each m² and eV. They are even across the band gap, and neutral at flat band.
        gate_doping: The doping of a polysilicon gate of the type opposite to the body's, in m⁻³. None means a metal.
        body: "p" for the body of an NMOS, and "n" for that of a PMOS.
        gamma0: The linear body effect γ0 of a doping that rises with depth, without unit. The body holds Cox·γ0·ψs more
            charge, as in Arora's equation 5.46.

    Raises:
        JaxmosError: If `body` is neither "p" nor "n", if `tox` or `temp_k` is not positive, or if a doping is so low
            that it must be in cm⁻³.
    """

    tox: Real
    doping: Real
    vfb: Real = 0.0
    temp_k: Real = 300.0
    oxide_charge: Real = 0.0
    dit: Real = 0.0
    gate_doping: Real | None = None
    body: str = eqx.field(static=True, default="p")
    gamma0: Real = 0.0

    def __check_init__(self) -> None:
        if self.body not in ("p", "n"):
            raise JaxmosError(f"body={self.body!r} is not known. Use 'p' or 'n'.")
        for name, (least, unit) in _LEAST.items():
            value = getattr(self, name)
            if value is not None and not isinstance(value, jax.core.Tracer) and not (np.asarray(value) > least).all():
                raise JaxmosError(
                    f"{name}={np.min(value):g} is not possible: it must be in {unit}, and above {least:g}."
                )


def band_bending(vg: Real, stack: MosCapacitor, *, mode: _Mode = "low_frequency") -> Real:
    """The surface potential ψs, from the balance of the voltages across the stack.

        Vg = Vfb − Qo/Cox + ψs + Q/Cox + Vpoly
        Q = −Qs(ψs) + (q·Dit + γ0·Cox)·ψs

    Qs is the silicon's charge, as in `surface_potential.surface_charge`. A polysilicon gate of body factor γp depletes
    for Q > 0, and then drops Vpoly = (Q/(γp·Cox))².

    Args:
        vg: The gate's voltage against the body, in V.
        stack: The capacitor.
        mode: "low_frequency", "high_frequency" or "deep_depletion". Only in the last does no inversion layer form.

    Returns:
        ψs, in V.

    Raises:
        JaxmosError: If the mode is not known.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 4.2 and 4.2.3, equations 4.20 and 4.48.
    """
    return _sign(stack) * _potential(vg, stack, _channel_bias(mode))


def gate_charge(vg: Real, stack: MosCapacitor, *, mode: _Mode = "low_frequency") -> Real:
    """The charge on the gate, which balances that in the silicon, the traps and the oxide.

        Qg = −Qs(ψs) + (q·Dit + γ0·Cox)·ψs − Qo

    ψs is that of `band_bending`.

    Args:
        vg: The gate's voltage against the body, in V.
        stack: The capacitor.
        mode: "low_frequency", "high_frequency" or "deep_depletion". Only in the last does no inversion layer form.

    Returns:
        Qg, in C/m².

    Raises:
        JaxmosError: If the mode is not known.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 4.2 and 4.2.3, equations 4.20 and 4.48.
    """
    vcb = _channel_bias(mode)
    induced = _induced(_potential(vg, stack, vcb), stack, vcb)
    return _sign(stack) * oxide_capacitance(stack.tox) * induced - stack.oxide_charge


def capacitance(vg: Real, stack: MosCapacitor, *, mode: _Mode = "low_frequency") -> Real:
    """The small-signal capacitance of the gate: the oxide, the silicon and a depleted gate in series.

        1/C = 1/Cox + 1/(Cs + Cit + γ0·Cox) + 1/Cpoly,   Cs = −dQs/dψs,   Cit = q·Dit

    The mode says which charges keep up with the measurement:

    - At "low_frequency" every charge follows the signal.
    - At "high_frequency" the traps and the inversion layer follow the sweep, but not the signal. Cit drops out, and Cs
      is that of the majority carriers, which levels off smoothly at the value of `high_frequency_minimum`.
    - In "deep_depletion" no inversion layer forms, and the traps follow only the sweep.

    Args:
        vg: The gate's voltage against the body, in V.
        stack: The capacitor.
        mode: One of the three above.

    Returns:
        C, in F/m².

    Raises:
        JaxmosError: If the mode is not known.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 4.3, 4.3.2 and 4.5, equations 4.57, 4.61, 4.75 and 4.78.
    """
    vcb = _channel_bias(mode)
    psi = _potential(vg, stack, vcb)
    if mode == "low_frequency":
        silicon = _silicon_capacitance(psi, stack, vcb) + _trap_capacitance(stack)
    else:
        vt, pinned = thermal_voltage(stack.temp_k), _pinned_potential(stack)
        depleting = psi - vt * softplus((psi - pinned) / vt) if mode == "high_frequency" else psi
        silicon = _silicon_capacitance(depleting, stack, _NO_MINORITY_CARRIERS)
    induced = _induced(psi, stack, vcb)
    return oxide_capacitance(stack.tox) / (1 + 1 / (silicon + stack.gamma0) + 2 * _gate_depletion(induced, stack))


def depletion_capacitance(vg: Real, stack: MosCapacitor) -> Real:
    """The capacitance in the depletion approximation, without traps, γ0 or gate depletion.

        C = Cox/√(1 + 4·(Vg − Vfb)/γ²)

    Vfb includes the shift by the oxide's charge. In accumulation C is Cox, and the surface never inverts.

    Args:
        vg: The gate's voltage against the body, in V.
        stack: The capacitor.

    Returns:
        C, in F/m².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.3, equation 4.66.
    """
    cox = oxide_capacitance(stack.tox)
    return cox * meyer_capacitances(0.0, 0.0, _gate_drive(vg, stack), body_factor(stack.doping, cox)).gb


def flat_band_capacitance(stack: MosCapacitor) -> Real:
    """The capacitance at flat band: the oxide in series with one Debye length of silicon.

        1/Cfb = 1/Cox + Ld/εsi

    Args:
        stack: The capacitor. Its traps, γ0 and gate depletion do not count.

    Returns:
        Cfb, in F/m².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.3, equation 4.69.

    Examples:
        >>> from jaxmos.physics import flat_band, mos_capacitor
        >>> stack = mos_capacitor.MosCapacitor(tox=10e-9, doping=1e23)
        >>> print(f"{mos_capacitor.flat_band_capacitance(stack) / flat_band.oxide_capacitance(10e-9):.2f}")
        0.70
    """
    return _behind_oxide(debye_length(stack.doping, stack.temp_k), stack)


def low_frequency_minimum(stack: MosCapacitor) -> Real:
    """An estimate of the dip in the low-frequency curve.

        1/Cmin = 1/Cox + 2·√(φf/Vt − 1)·Ld/εsi

    The silicon's true minimum is a little above this estimate of it: by 7 % at a doping of 1e17 cm⁻³.

    Args:
        stack: The capacitor. Its traps, γ0 and gate depletion do not count.

    Returns:
        Cmin, in F/m².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.3.1, equations 4.71 and 4.72.
    """
    reduced = fermi_potential(stack.doping, stack.temp_k) / thermal_voltage(stack.temp_k)
    return _behind_oxide(2 * jnp.sqrt(reduced - 1) * debye_length(stack.doping, stack.temp_k), stack)


def high_frequency_minimum(stack: MosCapacitor, *, redistribution: bool = True) -> Real:
    """The high-frequency capacitance in strong inversion, where the depletion layer has stopped growing.

        1/Cmin = 1/Cox + √(2·ψ/(q·εsi·Nb))
        ψ = 2φf + Vt·(ln(1.15·(φf/Vt − 1)) − 1)

    Args:
        stack: The capacitor. Its traps, γ0 and gate depletion do not count.
        redistribution: Whether to use this ψ, Berman and Kerr's, which lets the inversion layer shift with the signal.
            Otherwise ψ is 2φf.

    Returns:
        Cmin, in F/m².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.3.2, equations 4.73 to 4.75.
    """
    classical = 2 * fermi_potential(stack.doping, stack.temp_k)
    potential = _pinned_potential(stack) - thermal_voltage(stack.temp_k) if redistribution else classical
    return _behind_oxide(depletion_width(stack.doping, potential), stack)


# Below, the body is p-type, and charges and capacitances are divided by Cox.


def _channel_bias(mode: str) -> float:
    if mode not in _CHANNEL_BIAS:
        raise JaxmosError(f"mode={mode!r} is not known. Use one of: {', '.join(_CHANNEL_BIAS)}.")
    return _CHANNEL_BIAS[mode]


def _sign(stack: MosCapacitor) -> int:
    return 1 if stack.body == "p" else -1


def _behind_oxide(depth: Real, stack: MosCapacitor) -> Real:
    return 1 / (1 / oxide_capacitance(stack.tox) + depth / SILICON_PERMITTIVITY)


def _gate_drive(vg: Real, stack: MosCapacitor) -> Real:
    return _sign(stack) * (vg - stack.vfb + stack.oxide_charge / oxide_capacitance(stack.tox))


def _body(stack: MosCapacitor) -> dict[str, Real]:
    return {
        "gamma": body_factor(stack.doping, oxide_capacitance(stack.tox)),
        "phi_f": fermi_potential(stack.doping, stack.temp_k),
        "vt": thermal_voltage(stack.temp_k),
    }


def _pinned_potential(stack: MosCapacitor) -> Real:
    """The band bending at which the majority carriers alone give the capacitance of 4.75."""
    fermi, vt = fermi_potential(stack.doping, stack.temp_k), thermal_voltage(stack.temp_k)
    return 2 * fermi + vt * log(1.15 * jnp.maximum(fermi / vt - 1, 1.0))


def _trap_capacitance(stack: MosCapacitor) -> Real:
    return ELEMENTARY_CHARGE * stack.dit / oxide_capacitance(stack.tox)


def _induced(psi: Real, stack: MosCapacitor, vcb: float) -> Real:
    """The gate charge that the silicon and the traps induce."""
    return (_trap_capacitance(stack) + stack.gamma0) * psi - surface_charge(psi, vcb, **_body(stack))


def _silicon_capacitance(psi: Real, stack: MosCapacitor, vcb: float) -> Real:
    return -jax.jvp(lambda x: surface_charge(x, vcb, **_body(stack)), (psi,), (jnp.ones_like(psi),))[1]


def _gate_depletion(induced: Real, stack: MosCapacitor) -> Real:
    """Q/γp² for the gate's depleting charge Q. The gate drops Q times this, and Cox/Cpoly is twice this."""
    if stack.gate_doping is None:
        return 0.0
    return jnp.where(induced > 0, induced, 0.0) / body_factor(stack.gate_doping, oxide_capacitance(stack.tox)) ** 2


def _potential(vg: Real, stack: MosCapacitor, vcb: float) -> Real:
    # Traps and gamma0 add a term in ψ, which only rescales the drive and the body factor.
    drive, body, stretch = _gate_drive(vg, stack), _body(stack), 1 + _trap_capacitance(stack) + stack.gamma0
    under_metal = surface_potential(drive / stretch, vcb, **body | {"gamma": body["gamma"] / stretch})
    if stack.gate_doping is None:
        return under_metal

    def residual(psi: Real) -> Real:
        induced = _induced(psi, stack, vcb)
        return psi + induced * (1 + _gate_depletion(induced, stack)) - drive

    guess = lax.stop_gradient(under_metal)
    return newton(residual, guess, bracket=(jnp.minimum(guess, 0.0) - 0.01, guess + 0.01)).value
