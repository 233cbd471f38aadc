"""What the standard headers define (Verilog-AMS LRM 2.4, annex D), so that no copy of them is needed."""

import math
import re

# Each discipline's access functions: for its potential, and for its flow.
DISCIPLINES: dict[str, tuple[str | None, str | None]] = {
    "electrical": ("V", "I"),
    "voltage": ("V", None),
    "current": (None, "I"),
    "thermal": ("Temp", "Pwr"),
    "magnetic": ("MMF", "Phi"),
    "kinematic": ("Pos", "F"),
    "kinematic_v": ("Vel", "F"),
    "rotational": ("Theta", "Tau"),
    "rotational_omega": ("Omega", "Tau"),
}
NATURES = {"Voltage": "V", "Current": "I", "Charge": "Q", "Flux": "Phi", "Temperature": "Temp", "Power": "Pwr"}

_NUMBERS = {
    "M_E": math.e, "M_LOG2E": 1 / math.log(2), "M_LOG10E": 1 / math.log(10), "M_LN2": math.log(2),
    "M_LN10": math.log(10), "M_PI": math.pi, "M_TWO_PI": math.tau, "M_PI_2": math.pi / 2, "M_PI_4": math.pi / 4,
    "M_1_PI": 1 / math.pi, "M_2_PI": 2 / math.pi, "M_2_SQRTPI": 2 / math.sqrt(math.pi), "M_SQRT2": math.sqrt(2),
    "M_SQRT1_2": math.sqrt(0.5), "P_C": 2.99792458e8, "P_U0": 4e-7 * math.pi, "P_CELSIUS0": 273.15,
}  # fmt: skip
_PHYSICAL = ("P_Q", "P_K", "P_H", "P_EPS0")
_EDITIONS = {
    "SPICE": (1.60219e-19, 1.38062e-23, 6.62620e-34, 8.854214871e-12),
    "OLD": (1.6021918e-19, 1.3806226e-23, 6.6260755e-34, 8.85418792394420013968e-12),
    "NIST2010": (1.602176565e-19, 1.3806488e-23, 6.62606957e-34, 8.854187817e-12),
    "NIST1998": (1.602176462e-19, 1.3806503e-23, 6.62606876e-34, 8.854187817e-12),
}
VOLTS_PER_KELVIN = _EDITIONS["NIST2010"][1] / _EDITIONS["NIST2010"][0]
"""k/q in `$vt`, as OpenVAF has it."""


def standard_macros(name: str, defined: set[str]) -> dict[str, str] | None:
    """The macros of the standard header with this file name, or None if there is none such."""
    if not (match := re.fullmatch(r"(?:.*/)?(constant|discipline)s?\.(?:vams|va|h)", name)):
        return None
    if match[1] == "discipline":
        return {"DISCIPLINES_VAMS": "1"}
    chosen = next((edition for edition in _EDITIONS if f"PHYSICAL_CONSTANTS_{edition}" in defined), "NIST1998")
    numbers = _NUMBERS | dict(zip(_PHYSICAL, _EDITIONS[chosen], strict=True))
    for edition, values in _EDITIONS.items():
        numbers |= {f"{constant}_{edition}": value for constant, value in zip(_PHYSICAL, values, strict=True)}
    return {"CONSTANTS_VAMS": "1"} | {macro: repr(value) for macro, value in numbers.items()}
