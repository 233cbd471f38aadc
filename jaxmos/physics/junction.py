"""The pn junction: its depletion layer, current, charge, and their change with temperature."""

import jax.numpy as jnp
from jax import lax

from jaxmos.numerics import Real, exp, expm1, exprel, log, log1p, newton, power, safe_sqrt
from jaxmos.physics.constants import ELEMENTARY_CHARGE, SILICON_PERMITTIVITY
from jaxmos.physics.silicon import band_gap, fermi_potential, fermi_potential_at, intrinsic_density, thermal_voltage

__all__ = [
    "breakdown_voltage",
    "built_in_potential",
    "built_in_potential_at",
    "depletion_capacitance",
    "depletion_charge",
    "depletion_width",
    "diffusion_capacitance",
    "diffusion_charge",
    "diode_current",
    "diode_voltage",
    "generation_current",
    "high_injection_current",
    "junction_width",
    "peak_field",
    "recombination_current",
    "reduced_doping",
    "resistive_diode_current",
    "saturation_current",
    "saturation_current_at",
    "storage_time",
    "zero_bias_capacitance",
    "zero_bias_capacitance_at",
]


def built_in_potential(na: Real, nd: Real, temp_k: Real) -> Real:
    """The potential step across a junction in equilibrium.

        φbi = Vt·ln(Na·Nd/ni²)

    Args:
        na: The acceptor doping Na of the p side, in m⁻³.
        nd: The donor doping Nd of the n side, in m⁻³.
        temp_k: The temperature T, in K.

    Returns:
        φbi, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.5.1, equation 2.44.

    Examples:
        >>> from jaxmos.physics import junction
        >>> print(f"{junction.built_in_potential(1e21, 1e25, 300.0):.3f}")
        0.814
    """
    return fermi_potential(na, temp_k) + fermi_potential(nd, temp_k)


def reduced_doping(na: Real, nd: Real) -> Real:
    """The doping of the one-sided junction that has the same width and charge as a two-sided one.

        N = Na·Nd/(Na + Nd)

    Args:
        na: The acceptor doping Na of the p side, in m⁻³.
        nd: The donor doping Nd of the n side, in m⁻³.

    Returns:
        N, in m⁻³.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.5.2, equations 2.51 and 2.53.
    """
    # The product of two dopings would overflow in single precision.
    return na / (1 + na / nd)


def depletion_width(doping: Real, potential: Real) -> Real:
    """The depth to which a band bending depletes uniformly doped silicon.

        Xd = √(2·εsi·φ/(q·N))

    Args:
        doping: The doping N, in m⁻³.
        potential: The band bending φ, in V.

    Returns:
        Xd, in m. It is zero for φ ≤ 0.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 2.5.2 and 4.2.2, equations 2.53 and 4.27.
    """
    return safe_sqrt(2 * SILICON_PERMITTIVITY / ELEMENTARY_CHARGE * potential / doping)


def junction_width(voltage: Real, na: Real, nd: Real, temp_k: Real, *, tails: bool = False) -> Real:
    """The width of a step junction's depletion layer, both sides together.

        Xd = √(2·εsi/q·(1/Na + 1/Nd)·(φbi − V))

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        na: The acceptor doping Na of the p side, in m⁻³.
        nd: The donor doping Nd of the n side, in m⁻³.
        temp_k: The temperature T, in K.
        tails: Whether to allow for the majority carriers that spill into the layer, by taking 2·Vt off φbi.

    Returns:
        Xd, in m. It is zero once the barrier is gone.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.5.2, equations 2.51 and 2.54.
    """
    barrier = built_in_potential(na, nd, temp_k) - voltage - 2 * tails * thermal_voltage(temp_k)
    return depletion_width(reduced_doping(na, nd), barrier)


def peak_field(voltage: Real, na: Real, nd: Real, temp_k: Real) -> Real:
    """The field at the metallurgical junction of a step junction.

        Emax = √(2·q/εsi·Na·Nd/(Na + Nd)·(φbi − V))

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        na: The acceptor doping Na of the p side, in m⁻³.
        nd: The donor doping Nd of the n side, in m⁻³.
        temp_k: The temperature T, in K.

    Returns:
        Emax, in V/m.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.5.2, equation 2.52.
    """
    return ELEMENTARY_CHARGE / SILICON_PERMITTIVITY * reduced_doping(na, nd) * junction_width(voltage, na, nd, temp_k)


def breakdown_voltage(na: Real, nd: Real, critical_field: Real = 4e7) -> Real:
    """The barrier at which a plane step junction's peak field reaches the critical field.

        Vbr = εsi·Ec²/(2·q)·(1/Na + 1/Nd)

    Args:
        na: The acceptor doping Na of the p side, in m⁻³.
        nd: The donor doping Nd of the n side, in m⁻³.
        critical_field: The field Ec of avalanche breakdown, in V/m.

    Returns:
        Vbr, in V. It is φbi − V, so the applied reverse voltage is less by φbi.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.6.3, equation 2.67.
    """
    return SILICON_PERMITTIVITY / (2 * ELEMENTARY_CHARGE) * critical_field * critical_field / reduced_doping(na, nd)


def saturation_current(area: Real, na: Real, nd: Real, temp_k: Real, *, dn: Real, dp: Real, ln: Real, lp: Real) -> Real:
    """The saturation current of an ideal diode, from the diffusion of minority carriers.

        Is = q·A·ni²·(Dp/(Lp·Nd) + Dn/(Ln·Na))

    Args:
        area: The junction's area A, in m².
        na: The acceptor doping Na of the p side, in m⁻³.
        nd: The donor doping Nd of the n side, in m⁻³.
        temp_k: The temperature T, in K.
        dn: The diffusivity Dn of electrons on the p side, in m²/s.
        dp: The diffusivity Dp of holes on the n side, in m²/s.
        ln: The electrons' diffusion length Ln, in m. For a side shorter than that, give its width.
        lp: The holes' diffusion length Lp, in m, or likewise the side's width.

    Returns:
        Is, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.6, equation 2.56.
    """
    ni = intrinsic_density(temp_k)
    return ELEMENTARY_CHARGE * area * ni * (dp / lp * ni / nd + dn / ln * ni / na)


def diode_current(voltage: Real, saturation: Real, temp_k: Real, *, ideality: Real = 1.0) -> Real:
    """Shockley's current through a junction.

        I = Is·(exp(V/(η·Vt)) − 1)

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        saturation: The saturation current Is, in A.
        temp_k: The temperature T, in K.
        ideality: The ideality factor η, without unit.

    Returns:
        I, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 2.6 and 2.6.1, equations 2.55 and 2.62.
    """
    return saturation * expm1(voltage / (ideality * thermal_voltage(temp_k)))


def diode_voltage(current: Real, saturation: Real, resistance: Real, temp_k: Real, *, ideality: Real = 1.0) -> Real:
    """The voltage that drives a current through a diode and its series resistance.

        V = η·Vt·ln(1 + I/Is) + rs·I

    Args:
        current: The forward current I, in A. It must be above −Is.
        saturation: The saturation current Is, in A.
        resistance: The series resistance rs, in Ω.
        temp_k: The temperature T, in K.
        ideality: The ideality factor η, without unit.

    Returns:
        V, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.6.2, equation 2.66.
    """
    return ideality * thermal_voltage(temp_k) * log1p(current / saturation) + resistance * current


def resistive_diode_current(
    voltage: Real, saturation: Real, resistance: Real, temp_k: Real, *, ideality: Real = 1.0
) -> Real:
    """The current of a diode behind a series resistance: the inverse of `diode_voltage`.

        I = Is·(exp((V − rs·I)/(η·Vt)) − 1)

    Args:
        voltage: The voltage V across diode and resistance together, in V. It is positive for forward bias.
        saturation: The saturation current Is, in A.
        resistance: The series resistance rs, in Ω.
        temp_k: The temperature T, in K.
        ideality: The ideality factor η, without unit.

    Returns:
        I, in A, by Newton's method. It is NaN if the solve fails.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.6.2, equation 2.65.
    """

    def current(inner: Real) -> Real:
        return diode_current(inner, saturation, temp_k, ideality=ideality)

    # The junction takes no more than the whole voltage, nor more than would pass the resistor's largest current.
    largest = jnp.maximum(voltage, 0.0) / jnp.maximum(resistance, 1e-100)
    limit = jnp.minimum(voltage, diode_voltage(largest, saturation, 0.0, temp_k, ideality=ideality))
    bracket = jnp.minimum(voltage, 0.0) - 0.01, jnp.maximum(limit, 0.0) + 0.01
    return current(newton(lambda inner: inner + resistance * current(inner) - voltage, limit, bracket=bracket).value)


def generation_current(area: Real, width: Real, lifetime: Real, temp_k: Real) -> Real:
    """The reverse current of the carriers that are generated in the depletion layer.

        I = q·A·ni·Xd/τ

    Args:
        area: The junction's area A, in m².
        width: The width Xd of the depletion layer, in m.
        lifetime: The generation lifetime τ, in s.
        temp_k: The temperature T, in K.

    Returns:
        The magnitude of I, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.6.1, equation 2.63.
    """
    return ELEMENTARY_CHARGE * area * intrinsic_density(temp_k) * width / lifetime


def recombination_current(voltage: Real, area: Real, width: Real, lifetime: Real, temp_k: Real) -> Real:
    """The forward current of the carriers that recombine in the depletion layer, which prevails at low bias.

        I = q·A·ni·Xd/τ·exp(V/(2·Vt))

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        area: The junction's area A, in m².
        width: The width Xd of the depletion layer, in m.
        lifetime: The recombination lifetime τ, in s.
        temp_k: The temperature T, in K.

    Returns:
        I, in A. It holds from a few Vt up, and does not vanish at V = 0.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.6.1, equation 2.60.
    """
    return generation_current(area, width, lifetime, temp_k) * exp(0.5 * voltage / thermal_voltage(temp_k))


def high_injection_current(voltage: Real, area: Real, diffusivity: Real, base_width: Real, temp_k: Real) -> Real:
    """The forward current once the injected carriers outnumber the dopants.

        I = 2·q·A·ni·D/Xb·exp(V/(2·Vt))

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        area: The junction's area A, in m².
        diffusivity: The diffusivity D of the injected carriers, in m²/s.
        base_width: The width Xb of the lightly doped side, in m.
        temp_k: The temperature T, in K.

    Returns:
        I, in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.6.1, equation 2.61.
    """
    scale = 2 * ELEMENTARY_CHARGE * area * intrinsic_density(temp_k) * diffusivity / base_width
    return scale * exp(0.5 * voltage / thermal_voltage(temp_k))


def zero_bias_capacitance(na: Real, nd: Real, temp_k: Real) -> Real:
    """The depletion capacitance of a step junction at zero bias.

        Cj0 = √(q·εsi/(2·φbi)·Na·Nd/(Na + Nd))

    Args:
        na: The acceptor doping Na of the p side, in m⁻³.
        nd: The donor doping Nd of the n side, in m⁻³.
        temp_k: The temperature T, in K.

    Returns:
        Cj0, in F/m².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.7.1, equation 2.72.
    """
    return SILICON_PERMITTIVITY / junction_width(0.0, na, nd, temp_k)


def _split_at_knee(voltage: Real, potential: Real, knee: Real) -> tuple[Real, Real]:
    """ln(1 − V/φ) with V held at the knee, and the voltage beyond the knee."""
    held = jnp.where(voltage < knee * potential, voltage, knee * potential)
    return log1p(-held / potential), voltage - held


def depletion_capacitance(voltage: Real, cj0: Real, potential: Real, grading: Real = 0.5, *, knee: Real = 0.5) -> Real:
    """A junction's depletion capacitance against its voltage.

    The power law would be infinite at V = φbi. So above a knee it follows its tangent, as in SPICE:

        Cj = Cj0/(1 − V/φbi)^m                                         below Fc·φbi
        Cj = Cj0/(1 − Fc)^m·(1 + m·(V − Fc·φbi)/((1 − Fc)·φbi))        above it

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        cj0: The capacitance Cj0 at zero bias, in F, F/m or F/m².
        potential: The built-in potential φbi, in V.
        grading: The grading coefficient m: ½ for a step junction, and ⅓ for a linear one.
        knee: The share Fc of φbi above which the capacitance follows its tangent. It must be below 1.

    Returns:
        Cj, in the unit of `cj0`.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.7.1, equations 2.74 and 2.75.

    Examples:
        >>> from jaxmos.physics import junction
        >>> print(f"{junction.depletion_capacitance(-2.4, 1e-12, 0.8):.2e}")
        5.00e-13
    """
    log_barrier, beyond = _split_at_knee(voltage, potential, knee)
    return cj0 * exp(-grading * log_barrier) * (1 + grading * beyond / ((1 - knee) * potential))


def depletion_charge(voltage: Real, cj0: Real, potential: Real, grading: Real = 0.5, *, knee: Real = 0.5) -> Real:
    """A junction's depletion charge: the integral of `depletion_capacitance` from zero bias.

        Q = Cj0·φbi·(1 − (1 − V/φbi)^(1 − m))/(1 − m)   below Fc·φbi

    Above the knee it goes on as a parabola. It holds for m = 1 too, where it becomes a logarithm.

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        cj0: The capacitance Cj0 at zero bias, in F, F/m or F/m².
        potential: The built-in potential φbi, in V.
        grading: The grading coefficient m: ½ for a step junction, and ⅓ for a linear one.
        knee: The share Fc of φbi above which the capacitance follows its tangent. It must be below 1.

    Returns:
        Q, in the unit of `cj0` times V. It has the sign of the voltage.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.7.1, equations 2.74 and 2.75. This is their integral.
    """
    log_barrier, beyond = _split_at_knee(voltage, potential, knee)
    curved = -potential * log_barrier * exprel((1 - grading) * log_barrier)
    straight = power(1 - knee, -grading) * beyond * (1 + 0.5 * grading * beyond / ((1 - knee) * potential))
    return cj0 * (curved + straight)


def diffusion_charge(voltage: Real, saturation: Real, transit: Real, temp_k: Real, *, ideality: Real = 1.0) -> Real:
    """The minority charge that a forward current stores.

        Q = τ·Is·(exp(V/(η·Vt)) − 1)

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        saturation: The saturation current Is, in A.
        transit: The transit time τ, in s.
        temp_k: The temperature T, in K.
        ideality: The ideality factor η, without unit.

    Returns:
        Q, in C.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.7.2, equation 2.76. The book's is for each unit of area.
    """
    return transit * diode_current(voltage, saturation, temp_k, ideality=ideality)


def diffusion_capacitance(
    voltage: Real, saturation: Real, transit: Real, temp_k: Real, *, ideality: Real = 1.0
) -> Real:
    """The slope of `diffusion_charge` with voltage.

        C = τ·Is/(η·Vt)·exp(V/(η·Vt))

    Args:
        voltage: The voltage V across the junction, in V. It is positive for forward bias.
        saturation: The saturation current Is, in A.
        transit: The transit time τ, in s.
        temp_k: The temperature T, in K.
        ideality: The ideality factor η, without unit.

    Returns:
        C, in F.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.7.2, equation 2.77. The book's is for each unit of area,
        and for η = 1.
    """
    scale = ideality * thermal_voltage(temp_k)
    return transit * saturation / scale * exp(voltage / scale)


def storage_time(forward: Real, reverse: Real, transit: Real, *, charge_control: bool = False) -> Real:
    """The time for which a diode goes on conducting after its current is reversed.

        erf(√(ts/τ)) = If/(If + Ir)   from the diffusion equation
        ts = τ·ln(1 + If/Ir)          by charge control

    Args:
        forward: The forward current If before the switch, in A.
        reverse: The magnitude Ir of the reverse current after it, in A.
        transit: The transit time τ, in s.
        charge_control: Whether to use the second form, which gives a longer time.

    Returns:
        ts, in s.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 11.1, equations 11.4 and 11.6. The printed 11.4 has If and
        Ir exchanged.
    """
    return transit * (log1p(forward / reverse) if charge_control else lax.erf_inv(forward / (forward + reverse)) ** 2)


def saturation_current_at(nominal: Real, temp_k: Real, tnom_k: Real, *, exponent: Real = 3.0) -> Real:
    """A junction's saturation current at one temperature, from its value at another.

        Is(T) = Is(T0)·(T/T0)^p·exp(Eg(T0)/Vt(T0) − Eg(T)/Vt(T))

    Args:
        nominal: Is(T0), in A.
        temp_k: The temperature T, in K.
        tnom_k: The nominal temperature T0, in K.
        exponent: The power p of the temperature, which SPICE calls `xti`.

    Returns:
        Is(T), in A.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.10.1, equation 2.92.
    """
    activation = band_gap(tnom_k) / thermal_voltage(tnom_k) - band_gap(temp_k) / thermal_voltage(temp_k)
    return nominal * exp(exponent * log(temp_k / tnom_k) + activation)


def built_in_potential_at(nominal: Real, temp_k: Real, tnom_k: Real) -> Real:
    """A junction's built-in potential at one temperature, from its value at another.

        φbi(T) = φbi(T0)·T/T0 − 2·Vt(T)·ln(ni(T)/ni(T0))

    Args:
        nominal: φbi(T0), in V.
        temp_k: The temperature T, in K.
        tnom_k: The nominal temperature T0, in K.

    Returns:
        φbi(T), in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.10.2, equation 2.95.
    """
    return 2 * fermi_potential_at(0.5 * nominal, temp_k, tnom_k)


def zero_bias_capacitance_at(nominal: Real, potential: Real, grading: Real, temp_k: Real, tnom_k: Real) -> Real:
    """A junction's zero-bias capacitance at one temperature, from its value at another.

        Cj0(T) = Cj0(T0)·(1 + m·(4e-4·(T − T0) − (φbi(T) − φbi(T0))/φbi(T0)))

    Args:
        nominal: Cj0(T0), in F, F/m or F/m².
        potential: The built-in potential φbi(T0), in V.
        grading: The grading coefficient m: ½ for a step junction, and ⅓ for a linear one.
        temp_k: The temperature T, in K.
        tnom_k: The nominal temperature T0, in K.

    Returns:
        Cj0(T), in the unit of `nominal`.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 2.10.3, equation 2.97.
    """
    barrier_change = built_in_potential_at(potential, temp_k, tnom_k) / potential - 1
    return nominal * (1 + grading * (4e-4 * (temp_k - tnom_k) - barrier_change))
