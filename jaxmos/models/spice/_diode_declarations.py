"""The diode's parameters, with ngspice's defaults. Currents and capacitances are per unit of area or perimeter."""

from functools import partial
from operator import attrgetter as same_as

from jaxmos._parameters import Parameter, Switch
from jaxmos.models._noise import AF, KF

_kept = partial(Parameter, evaluated=False)

_CURRENT = (
    Parameter("is", 1e-14, "A", (1e-24, 1.0), "Saturation current per unit area", log=True, aliases=("js", "is_")),
    Parameter("n", 1.0, "", (0.8, 4.0), "Emission coefficient"),
    Parameter("jsw", 0.0, "A", (0.0, 1e-6), "Saturation current per unit perimeter"),
    Parameter("ns", 1.0, "", (0.8, 4.0), "Emission coefficient of the perimeter; if omitted, n sets its slope"),
    Parameter("rs", 0.0, "Ω", (0.0, 1e3), "Series resistance of a unit area"),
    Parameter("isr", 0.0, "A", (0.0, 1e-3), "Recombination current per unit area"),
    Parameter("nr", 1.0, "", (1.0, 6.0), "Emission coefficient of recombination"),
    Parameter(
        "ikf", 0.0, "A", (1e-6, 1e12), "Forward knee current per unit area; 0 for none", log=True, aliases=("ik",)
    ),
    Parameter("ikr", 0.0, "A", (1e-6, 1e12), "Reverse knee current per unit area; 0 for none", log=True),
    Parameter("bv", 1e6, "V", (0.5, 1e4), "Breakdown voltage; none if omitted", log=True),
    Parameter("ibv", 1e-3, "A", (1e-12, 1.0), "Current at bv; per unit area in level 3", log=True, aliases=("ib",)),
    Parameter("nbv", same_as("n"), "", (0.5, 100.0), "Emission coefficient of breakdown", log=True),
    Parameter("jtun", 0.0, "A", (0.0, 1.0), "Tunnelling current per unit area"),
    Parameter("jtunsw", 0.0, "A", (0.0, 1e-6), "Tunnelling current per unit perimeter"),
    Parameter("ntun", 30.0, "", (3.0, 300.0), "Emission coefficient of tunnelling", log=True),
)

_CHARGE = (
    Parameter("cjo", 0.0, "F", (0.0, 1e-2), "Zero-bias capacitance per unit area", aliases=("cj0", "cj")),
    Parameter("vj", 1.0, "V", (0.2, 1.5), "Built-in potential", aliases=("pb",)),
    Parameter("m", 0.5, "", (0.05, 0.9), "Grading", aliases=("mj",)),
    Parameter("fc", 0.5, "", (0.0, 0.95), "Share of vj above which the capacitance is linear"),
    Parameter("cjp", 0.0, "F", (0.0, 5e-9), "Zero-bias capacitance per unit perimeter", aliases=("cjsw",)),
    Parameter("php", 1.0, "V", (0.2, 1.5), "Built-in potential of the perimeter"),
    Parameter("mjsw", 0.33, "", (0.01, 0.9), "Grading of the perimeter"),
    Parameter("fcs", 0.5, "", (0.0, 0.95), "As fc, for the perimeter"),
    Parameter("tt", 0.0, "s", (0.0, 1e-5), "Transit time"),
)

_TEMPERATURE = (
    Parameter("tnom", 27.0, "°C", None, "Temperature at which the card holds", aliases=("tref",)),
    Parameter("eg", 1.11, "eV", (0.3, 3.5), "Activation energy of the saturation currents"),
    Parameter("xti", 3.0, "", (-5.0, 12.0), "Temperature exponent of the saturation currents"),
    Parameter("keg", 1.0, "", (0.0, 10.0), "Multiplies eg for tunnelling"),
    Parameter("xtitun", 3.0, "", (-100.0, 100.0), "Temperature exponent of tunnelling"),
    Parameter("tcv", 0.0, "V/K", (-0.05, 0.05), "Fall of bv with temperature; in 1/K with tlev=1"),
    Parameter("trs", 0.0, "1/K", (-3e-3, 1e-2), "First-order rise of rs with temperature", aliases=("trs1",)),
    Parameter("trs2", 0.0, "1/K²", (-2e-5, 2e-5), "Second-order rise of rs with temperature"),
    Parameter("ttt1", 0.0, "1/K", (-3e-3, 1e-2), "First-order rise of tt with temperature"),
    Parameter("ttt2", 0.0, "1/K²", (-2e-5, 2e-5), "Second-order rise of tt with temperature"),
    Parameter("tm1", 0.0, "1/K", (-3e-3, 3e-3), "First-order rise of m with temperature"),
    Parameter("tm2", 0.0, "1/K²", (-2e-5, 2e-5), "Second-order rise of m with temperature"),
    Parameter("cta", 0.0, "1/K", (-2e-3, 5e-3), "Rise of cjo with temperature, with tlevc=1", aliases=("ctc",)),
    Parameter("ctp", 0.0, "1/K", (-2e-3, 5e-3), "Rise of cjp with temperature, with tlevc=1"),
    Parameter("tpb", 0.0, "V/K", (-1e-3, 5e-3), "Fall of vj with temperature, with tlevc=1", aliases=("tvj",)),
    Parameter("tphp", 0.0, "V/K", (-1e-3, 5e-3), "Fall of php with temperature, with tlevc=1"),
)

_GEOMETRY = (
    Parameter("area", 1.0, "", None, "Area of a device that states none"),
    Parameter("pj", 0.0, "", None, "Perimeter of a device that states none"),
    *(
        parameter
        for layer, noun, oxide in (("m", "metal", "xom"), ("p", "polysilicon", "xoi"))
        for parameter in (
            Parameter(f"w{layer}", 0.0, "m", None, f"Width of the {noun} capacitor, in level 3"),
            Parameter(f"l{layer}", 0.0, "m", None, f"Length of the {noun} capacitor, in level 3"),
            Parameter(f"x{layer}", 0.0, "m", None, f"Mask and etch bias of the {noun}, in level 3"),
            Parameter(oxide, 1e4, "Å", None, f"Oxide thickness under the {noun}, in level 3"),
        )
    ),
)

_NOT_EVALUATED = (
    _kept("rth0", 0.0, "K/W", None, "Thermal resistance, for an instance with a thermal node"),
    _kept("cth0", 1e-5, "J/K", None, "Thermal capacitance, for an instance with a thermal node"),
    _kept("fv_max", 1e99, "V", None, "Safe limit of the forward voltage"),
    _kept("bv_max", 1e99, "V", None, "Safe limit of the reverse voltage"),
    _kept("id_max", 1e99, "A", None, "Safe limit of the current"),
    _kept("pd_max", 1e99, "W", None, "Safe limit of the power"),
    _kept("te_max", 1e99, "°C", None, "Safe limit of the temperature"),
)

PARAMETERS = _CURRENT + _CHARGE + _TEMPERATURE + _GEOMETRY + (KF, AF) + _NOT_EVALUATED

SWITCHES = (
    Switch("level", 1, (1, 3), "3 takes the size from w and l, and adds the wiring's capacitance"),
    Switch("tlev", 0, (0, 1), "Temperature law of bv: 0 for an absolute tcv, 1 for a relative one"),
    Switch("tlevc", 0, (0, 1), "Temperature law of capacitance: 0 from the band gap, 1 from cta, ctp, tpb and tphp"),
)
