"""Values that are impossible, or that betray a missing unit."""

import numpy as np

from fitting._read.table import CONDITIONS, LAYOUT, NotMeasurementsError, Table
from fitting._read.units import WithUnit

_DENSEST = 2e4  # A/m. Ten times what the best transistors carry.
_LARGEST_CURRENT = 1.05  # A. The limit of a parameter analyser.
_LARGEST_GATE_VOLTAGE = 210.0
_LARGEST_CAPACITANCE = 1e-4
_HOTTEST = 1000.0  # °C


def check_conditions(table: Table) -> None:
    """Refuse a size or temperature that cannot be."""
    for name in (name for name in (*CONDITIONS, *LAYOUT) if name in table.values):
        value = np.atleast_1d(table.values[name])
        lowest = -273.15 if name == "temp_c" else 0.0
        if (wrong := value < 0 if name in LAYOUT else value <= lowest).any():
            rule = "not be negative" if name in LAYOUT else f"be greater than {lowest:g}"
            raise table.error(f"{name}={value[wrong][0]:g} is not possible: it must {rule}.")
    if (hot := table.column("temp_c") > _HOTTEST).any():
        value = table.column("temp_c")[hot][0]
        raise table.error(f"temp_c={value:g} is too hot. A K after a number means 1000: give the temperature in °C.")
    w, l = table.column("w"), table.column("l")
    for name, wrong in (("l", l >= 0.01), ("w", (w >= 0.1) & (w > 0.01 * table.column("nf")))):
        if wrong.any() and not _in_metres(table, name):
            value = table.column(name)[wrong][0]
            remedy = f"Give its unit, as in --{name} {value:g}u or a header '{name.upper()} (um)'."
            remedy += f" If it is in metres, write {value * 1e3:g}mm." if name == "w" else ""
            raise table.error(f"{name}={value:g} is too large to be in metres. {remedy}")


def _in_metres(table: Table, name: str) -> bool:
    """Whether a large size came with its unit, or is in a table of SI units whose current needs such a width."""
    if name in table.with_unit or isinstance(table.values[name], WithUnit):
        return True
    in_si = name == "w" and table.varies("w") and table.varies("l")
    return in_si and bool((np.abs(table.column("id")) > _DENSEST * 1e-6 * table.column("w") * table.column("m")).any())


def check_capacitance(table: Table) -> None:
    """Refuse a capacitance that cannot be in farads, or that has the sign of a charge's derivative."""
    capacitance = table.column("capacitance")
    if not capacitance.any():
        raise NotMeasurementsError(f"{table.source}: its capacitance is zero throughout, so nothing was measured.")
    if (capacitance < 0).all():
        raise table.error("its capacitance is negative. To reverse the sign, use --column Cgd=-cgd or the like.")
    if (capacitance > _LARGEST_CAPACITANCE).any():
        raise table.error("its capacitance is too large to be in farads. Give the unit, as in --column 'C=c (pF)'.")


def check_magnitudes(table: Table) -> None:
    """Refuse currents and voltages that cannot be in amperes and volts, and note those that are unlikely to be."""
    current = np.abs(table.column("id"))
    density = current / (table.column("w") * table.column("m"))
    if (np.abs(table.column("vg")) > _LARGEST_GATE_VOLTAGE).any():
        raise table.error("its gate voltage is too large to be in volts. Give the unit, as in --column 'Vg=vg (mV)'.")
    if (wrong := (current > _LARGEST_CURRENT) & (density > _DENSEST)).any():
        remedy = "Give the column's unit, as in --column 'Id=id (uA)', or correct the width."
        raise table.error(f"a drain current of {current[wrong].max():.3g} A is too large for its width. {remedy}")
    if (density > _DENSEST).any() or (current[np.isnan(density)] > _LARGEST_CURRENT).any():
        table.notes.append("The drain current is taken as in amperes, but is large for that (--column 'Id=id (mA)')")
