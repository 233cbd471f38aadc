"""Hot-carrier currents in closed form, for an n-channel device.

Arguments and results are in SI units, even where an empirical formula is written in centimetres. Most results are the
ratio of a current to the current that feeds it. The functions are pure and differentiable, and raise nothing.
"""

import math

import jax.numpy as jnp

from jaxmos.numerics import Real, exp, power, safe_power, safe_sqrt
from jaxmos.physics.constants import ELEMENTARY_CHARGE
from jaxmos.physics.silicon import thermal_voltage

__all__ = [
    "gate_ratio_from_substrate",
    "injection_probability",
    "ionisation_length",
    "lowered_barrier",
    "lucky_electron_ratio",
    "power_law_ratio",
    "substrate_ratio",
    "thermionic_current_density",
    "thin_oxide_ionisation_length",
]

_CM = 1e-2
_ELECTRON_MASS = 9.1093837e-31  # kg
_LEAST_VOLTAGE = 1e-6  # far below where exp(−V0/V) leaves zero
_LEAST_BARRIER = 0.1  # V


def ionisation_length(tox: Real, xj: Real) -> Real:
    """The length of the region in which impact ionisation takes place, for thick oxides and long channels.

        l = 0.22·tox^(1/3)·Xj^(1/2),   with lengths in cm

    Args:
        tox: The oxide thickness, in m.
        xj: The junction depth Xj, in m.

    Returns:
        l, in m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.1, equation 8.15.
    """
    return 0.22 * _CM * power(tox / _CM, 1 / 3) * power(xj / _CM, 1 / 2)


def thin_oxide_ionisation_length(tox: Real, xj: Real, length: Real) -> Real:
    """The length of the region of impact ionisation, for oxides below 15 nm and channels below 0.5 µm.

        l = 0.017·tox^(1/8)·Xj^(1/3)·L^(1/5),   with lengths in cm

    Args:
        tox: The oxide thickness, in m.
        xj: The junction depth Xj, in m.
        length: The channel's length L, in m.

    Returns:
        l, in m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.1, equation 8.16.
    """
    return 0.017 * _CM * power(tox / _CM, 1 / 8) * power(xj / _CM, 1 / 3) * power(length / _CM, 1 / 5)


def substrate_ratio(excess: Real, length: Real, *, ai: Real = 2.45e8, bi: Real = 1.92e8) -> Real:
    """The substrate current of weak impact ionisation, as a share of the drain current.

        Ib/Id = (Ai/Bi)·(Vds − Vdsat)·exp(−l·Bi/(Vds − Vdsat))

    Args:
        excess: Vds − Vdsat, the voltage across the velocity-saturated region, in V.
        length: The ionisation length l, in m.
        ai: The ionisation prefactor Ai, in 1/m. The defaults of Ai and Bi are those of electrons at the surface.
        bi: The ionisation field Bi, in V/m.

    Returns:
        Ib/Id. It is zero up to Vdsat.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.1, equation 8.12.

    Examples:
        >>> from jaxmos.effects import hot_carrier_laws
        >>> print(f"{hot_carrier_laws.substrate_ratio(3.0, 1e-7):.4f}")
        0.0064
    """
    return ai / bi * jnp.maximum(excess, 0.0) * exp(-length * bi / jnp.maximum(excess, _LEAST_VOLTAGE))


def power_law_ratio(excess: Real, vds: Real, *, a0: Real = 2.24e-5, a1: Real = -1e-6, exponent: Real = 6.4) -> Real:
    """The substrate current as an empirical power of the voltage beyond saturation.

        Ib/Id = (a0 + a1·Vds)·(Vds − Vdsat)^b

    Args:
        excess: Vds − Vdsat, the voltage across the velocity-saturated region, in V.
        vds: The drain-to-source voltage Vds, in V.
        a0: The ratio at 1 V beyond saturation, extrapolated to Vds = 0. The three defaults are Sakurai's.
        a1: Its change with Vds, in 1/V.
        exponent: The power b, of a voltage in V.

    Returns:
        Ib/Id. It is zero up to Vdsat.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.1, equation 8.14.
    """
    return (a0 + a1 * vds) * safe_power(excess, exponent)


def lowered_barrier(oxide_field: Real, *, barrier: Real = 3.2, tunnelling: Real = 4e-5) -> Real:
    """The barrier to the oxide, lowered by the image force and by tunnelling.

        Φb = Φb0 − 2.59e-4·Eox^(1/2) − a0·Eox^(2/3),   with Eox in V/cm

    Args:
        oxide_field: The field Eox in the oxide at the drain, in V/m. It is positive where it draws electrons to the
            gate.
        barrier: The barrier Φb0 at zero field, in V.
        tunnelling: a0, in (V·cm²)^(1/3), as in the book.

    Returns:
        Φb, in V. It is held at 0.1 V or above.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.2, equation 8.24.
    """
    field = oxide_field * _CM
    return jnp.maximum(barrier - 2.59e-4 * safe_sqrt(field) - tunnelling * safe_power(field, 2 / 3), _LEAST_BARRIER)


def injection_probability(oxide_field: Real, tox: Real, length: Real) -> Real:
    """The chance that a hot electron reaches the interface, and then crosses the image well, without a collision.

    With lengths in cm and Eox in V/cm:

        P2 = 5.66e-6·Eox/(1 + Eox/1.45e5)/(1 + (2e-3/L)·exp(−⅔·Eox·tox)) + 0.025
        P3 = exp(−300/√Eox)

    Args:
        oxide_field: The field Eox in the oxide at the drain, in V/m. It is positive where it draws electrons to the
            gate.
        tox: The oxide thickness, in m.
        length: The channel's length L, in m.

    Returns:
        P2·P3. It is zero for a field that opposes the electrons.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.2, equations 8.26 and 8.27. The printed 8.27 has the
        permittivity for the field.
    """
    field = jnp.maximum(oxide_field * _CM, _LEAST_VOLTAGE)
    reaching = 5.66e-6 * field / (1 + field / 1.45e5) / (1 + 2e-3 * _CM / length * exp(-2 / 3 * field * tox / _CM))
    return (reaching + 0.025) * exp(-300 / jnp.sqrt(field))


def lucky_electron_ratio(
    peak_field: Real, barrier: Real, tox: Real, *, free_path: Real = 9.2e-9, redirection: Real = 61.6e-9
) -> Real:
    """The share of the channel's electrons that gain the barrier's energy and are turned towards the oxide.

        ½·(tox/λr)·(λ·Em/Φb)²·exp(−Φb/(λ·Em))

    Times `injection_probability` it is Ig/Id of an NMOS. In a PMOS the electrons come from impact ionisation, so the
    product is Ig/Ib.

    Args:
        peak_field: The field Em along the channel at the drain, in V/m.
        barrier: The barrier Φb from the silicon to the oxide, in V.
        tox: The oxide thickness, in m.
        free_path: The mean free path λ of hot electrons, in m.
        redirection: The mean free path λr between collisions that redirect an electron, in m.

    Returns:
        The share, without unit.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.2, equations 8.29 and 8.30.
    """
    energy = jnp.maximum(free_path * peak_field, _LEAST_VOLTAGE) / barrier
    return 0.5 * tox / redirection * energy * energy * exp(-1 / energy)


def gate_ratio_from_substrate(
    ratio: Real, factor: Real, *, barrier: Real = 3.2, bi: Real = 1.7e8, free_path: Real = 9.2e-9
) -> Real:
    """The gate current from the substrate current, since one peak field drives both.

        Ig/Id = C·(Ib/Id)^(Φb/(Bi·λ))

    Args:
        ratio: Ib/Id.
        factor: The fitted constant C, without unit.
        barrier: The barrier Φb from the silicon to the oxide, in V.
        bi: The ionisation field Bi, in V/m.
        free_path: The mean free path λ of hot electrons, in m.

    Returns:
        Ig/Id.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.3, equation 8.32.
    """
    return factor * safe_power(ratio, barrier / (bi * free_path))


def thermionic_current_density(density: Real, electron_temp_k: Real, *, barrier: Real = 3.2, mass: Real = 0.26) -> Real:
    """The current that a gas of heated electrons emits over the barrier into the oxide.

        Jg = q·ns·√(k·Te/(2·π·m*))·exp(−q·Φb/(k·Te))

    Its integral over the gate is Ig. For that a device simulator has to supply ns and Te along the channel.

    Args:
        density: The density ns of electrons at the surface, in m⁻³.
        electron_temp_k: Their temperature Te, in K.
        barrier: The barrier Φb from the silicon to the oxide, in V.
        mass: Their effective mass m*, in electron masses.

    Returns:
        Jg, in A/m².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 8.2, equations 8.20 and 8.21.
    """
    vt = thermal_voltage(electron_temp_k)
    speed = jnp.sqrt(ELEMENTARY_CHARGE / (2 * math.pi * _ELECTRON_MASS) * vt / mass)
    return ELEMENTARY_CHARGE * density * speed * exp(-barrier / vt)
