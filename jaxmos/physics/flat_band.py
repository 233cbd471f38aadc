"""Work functions, oxide charge and the flat-band voltage."""

from jaxmos.numerics import Real, log
from jaxmos.physics.constants import ELECTRON_AFFINITY, OXIDE_PERMITTIVITY
from jaxmos.physics.silicon import fermi_temperature_coefficient, polynomial_band_gap, thermal_voltage

__all__ = [
    "flat_band_temperature_coefficient",
    "flat_band_voltage",
    "implant_flat_band_shift",
    "oxide_capacitance",
    "polysilicon_work_function",
    "silicon_work_function",
]


def oxide_capacitance(tox: Real) -> Real:
    """The capacitance of silicon dioxide for each unit of area.

        Cox = εox/tox,   εox = 3.9·ε0

    Args:
        tox: The oxide thickness, in m. For another dielectric, give the equivalent thickness of SiO₂.

    Returns:
        Cox, in F/m².

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.1, equation 4.1.
    """
    return OXIDE_PERMITTIVITY / tox


def silicon_work_function(fermi: Real, temp_k: Real) -> Real:
    """The work function of doped silicon.

        Φs = χ + Eg/2 + φf

    The electron affinity χ is 4.05 V, and Eg is that of `silicon.polynomial_band_gap`.

    Args:
        fermi: The body's Fermi potential φf, in V: positive for a p-type body, and negative for an n-type one.
        temp_k: The temperature T, in K.

    Returns:
        Φs, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.1.1, equations 4.3 and 4.6. The printed 4.6 has Eg for
        Eg/2.
    """
    return ELECTRON_AFFINITY + 0.5 * polynomial_band_gap(temp_k) + fermi


def polysilicon_work_function(temp_k: Real, *, p_type: bool = False) -> Real:
    """The work function of a degenerate polysilicon gate, whose Fermi level lies at a band edge.

        Φm = χ        for n⁺
        Φm = χ + Eg   for p⁺

    Args:
        temp_k: The temperature T, in K.
        p_type: Whether the gate is p⁺.

    Returns:
        Φm, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.1.1, equations 4.9 to 4.11.
    """
    return ELECTRON_AFFINITY + p_type * polynomial_band_gap(temp_k)


def flat_band_voltage(
    gate_work_function: Real, fermi: Real, cox: Real, temp_k: Real, *, oxide_charge: Real = 0.0, centroid: Real = 1.0
) -> Real:
    """The gate voltage at which the bands in the silicon are flat.

        Vfb = Φm − Φs − centroid·Qo/Cox

    Args:
        gate_work_function: Φm, in V.
        fermi: The body's Fermi potential φf, in V: positive for a p-type body, and negative for an n-type one.
        cox: The oxide capacitance Cox, in F/m².
        temp_k: The temperature T, in K.
        oxide_charge: The charge Qo in the oxide, in C/m².
        centroid: Where that charge lies, as a share of the thickness: 0 at the gate, and 1 at the silicon.

    Returns:
        Vfb, in V.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, sections 4.1.2 and 4.1.3, equations 4.12 to 4.14.

    Examples:
        >>> from jaxmos.physics import flat_band
        >>> gate, cox = flat_band.polysilicon_work_function(300.0), flat_band.oxide_capacitance(10e-9)
        >>> print(f"{flat_band.flat_band_voltage(gate, 0.4, cox, 300.0):.2f}")
        -0.96
    """
    return gate_work_function - silicon_work_function(fermi, temp_k) - centroid * oxide_charge / cox


def implant_flat_band_shift(surface_doping: Real, doping: Real, temp_k: Real) -> Real:
    """The built-in potential between an implanted surface and the body beneath it.

        ΔVfb = Vt·ln(Ns/Nb)

    Args:
        surface_doping: The implant's doping Ns, in m⁻³.
        doping: The body's doping Nb, in m⁻³.
        temp_k: The temperature T, in K.

    Returns:
        ΔVfb, in V. Add it to Vfb for a p-type body, and subtract it for an n-type one.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.7, equation 4.79.
    """
    return thermal_voltage(temp_k) * log(surface_doping / doping)


def flat_band_temperature_coefficient(work_function_difference: Real, temp_k: Real, *, same_type: bool = False) -> Real:
    """The drift of the flat-band voltage with temperature, for an n⁺ polysilicon gate.

        dΦms/dT = (Φms + 2·(0.603 + 1.5·Vt))/T   on a p-type body
        dΦms/dT = Φms/T                          on an n-type body

    Both take the gate to be non-degenerate. So they differ a little from the slope of `flat_band_voltage` for a gate
    whose Fermi level stays at the band edge.

    Args:
        work_function_difference: Φms = Φm − Φs at this temperature, in V.
        temp_k: The temperature T, in K.
        same_type: Whether the body is n-type, like the gate.

    Returns:
        dΦms/dT, in V/K.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 4.7.1, equations 4.81 and 4.82.
    """
    drift = 0.0 if same_type else -2 * fermi_temperature_coefficient(0.0, temp_k)
    return work_function_difference / temp_k + drift
