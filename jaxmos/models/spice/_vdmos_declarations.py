"""The parameters of the vertical power MOSFET, with ngspice's defaults."""

from functools import partial

from jaxmos._parameters import Parameter
from jaxmos.models._noise import AF, KF

_kept = partial(Parameter, evaluated=False)

_CHANNEL = (
    Parameter("vto", 0.0, "V", (-6.0, 8.0), "Threshold", signed=True, aliases=("vth0",)),
    Parameter("kp", 1.0, "A/V²", (1e-4, 2e3), "Gain of the whole device", log=True),
    Parameter("lambda", 0.0, "1/V", (0.0, 0.5), "Channel-length modulation", aliases=("lambda_",)),
    Parameter("theta", 0.0, "1/V", (0.0, 1.0), "Fall of the gain with Vgs"),
    Parameter("mtriode", 1.0, "", (0.1, 5.0), "Multiplies Vds in the linear region", log=True),
    Parameter("ksubthres", 0.1, "V", (0.01, 1.0), "Width of the turn-on; ln Id falls by 2 for each", log=True),
    Parameter("subshift", 0.0, "V", (-1.0, 1.0), "Added to the threshold's magnitude"),
)

_RESISTANCE = (
    Parameter("rd", 0.0, "Ω", (0.0, 1e3), "Drain resistance"),
    Parameter("rs", 0.0, "Ω", (0.0, 1e2), "Source resistance"),
    Parameter("rg", 0.0, "Ω", (0.0, 1e3), "Gate resistance"),
    Parameter("rq", 0.0, "Ω", (0.0, 1e3), "Quasi-saturation: rd rises by rq·Vds/(Vds + vq); needs rd and vq"),
    Parameter("vq", 0.0, "V", (0.1, 1e3), "Voltage scale of quasi-saturation", log=True),
    Parameter("rds", 0.0, "Ω", (1e3, 1e14), "Shunt from drain to source; 0 for none", log=True),
)

_DIODE = (
    Parameter("is", 1e-14, "A", (1e-20, 1e-4), "Body diode: saturation current", log=True, aliases=("is_",)),
    Parameter("n", 1.0, "", (0.8, 6.0), "Body diode: emission coefficient"),
    Parameter("rb", 0.0, "Ω", (0.0, 1e2), "Body diode: series resistance"),
    Parameter("bv", 1e6, "V", (2.0, 1e4), "Breakdown voltage; none if omitted", log=True),
    Parameter("ibv", 1e-10, "A", (1e-12, 1.0), "Current at bv", log=True),
    Parameter("nbv", 1.0, "", (0.5, 100.0), "Emission coefficient of breakdown", log=True),
)

_CHARGE = (
    Parameter("cgs", 0.0, "F", (0.0, 1e-7), "Gate-source capacitance"),
    Parameter("cgdmax", 0.0, "F", (0.0, 1e-7), "Gate-drain capacitance with the gate far above the drain"),
    Parameter("cgdmin", 0.0, "F", (0.0, 1e-8), "Gate-drain capacitance with the gate far below the drain"),
    Parameter("a", 1.0, "1/V", (0.02, 10.0), "Steepness of the change between them", log=True),
    Parameter("cjo", 0.0, "F", (0.0, 1e-7), "Body diode: zero-bias capacitance"),
    Parameter("vj", 0.8, "V", (0.2, 2.5), "Body diode: built-in potential"),
    Parameter("m", 0.5, "", (0.05, 0.95), "Body diode: grading"),
    Parameter("fc", 0.5, "", (0.0, 0.95), "Share of vj above which the capacitance is linear"),
    Parameter("tt", 0.0, "s", (0.0, 1e-5), "Body diode: transit time"),
)

_TEMPERATURE = (
    Parameter("tnom", 27.0, "°C", None, "Temperature at which the card holds"),
    Parameter("tcvth", 0.0, "V/K", (-0.02, 0.02), "Fall of the threshold's magnitude", aliases=("vtotc",)),
    Parameter("mu", -1.5, "", (-4.0, 2.0), "Temperature exponent of kp", aliases=("bex",)),
    Parameter("texp0", 0.0, "", (0.0, 4.0), "Temperature exponent of rd; if given, it replaces trd1 and trd2"),
    Parameter("texp1", 0.3, "", (-1.0, 4.0), "Temperature exponent of rq"),
    *(
        Parameter(f"t{name}{order}", 0.0, unit, (-span, span), f"{word}-order rise of {name} with temperature")
        for name in ("rd", "rs", "rg", "rb", "ksubthres")
        for order, word, unit, span in ((1, "First", "1/K", 2e-2), (2, "Second", "1/K²", 1e-4))
    ),
    Parameter("eg", 1.11, "eV", (0.3, 3.5), "Body diode: activation energy"),
    Parameter("xti", 3.0, "", (-5.0, 12.0), "Body diode: temperature exponent of is"),
)

_NOT_EVALUATED = (
    _kept("phi", 0.6, "V", None, "Surface potential; it has no effect"),
    _kept("rthjc", 1.0, "K/W", None, "Thermal resistance from junction to case, for an instance with thermal nodes"),
    _kept("rthca", 1e3, "K/W", None, "Thermal resistance from case to ambient, likewise"),
    _kept("cthj", 1e-5, "J/K", None, "Thermal capacitance, likewise"),
    _kept("rth_ext", 1e3, "K/W", None, "Thermal resistance with a heat sink, for the safe limits"),
    _kept("derating", 0.0, "W/K", None, "Fall of the safe power with temperature"),
    *(_kept(f"v{pair}_max", 1e99, "V", None, "Safe limit of a voltage") for pair in ("gs", "gd", "ds", "gsr", "gdr")),
    *(_kept(f"{name}_max", 1e99, "A", None, "Safe limit of the current") for name in ("id", "idr")),
    _kept("pd_max", 1e99, "W", None, "Safe limit of the power"),
    _kept("te_max", 1e99, "°C", None, "Safe limit of the temperature"),
)

PARAMETERS = (*_CHANNEL, *_RESISTANCE, *_DIODE, *_CHARGE, *_TEMPERATURE, KF, AF, *_NOT_EVALUATED)
