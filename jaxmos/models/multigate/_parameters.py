"""The parameters of the multigate models."""

from jaxmos._parameters import Parameter
from jaxmos.models._noise import TRAP_FLICKER

SHARED = (
    Parameter("tfin", 1e-8, "m", (3e-9, 5e-8), "Body thickness, from gate to gate", log=True),
    Parameter("tox", 1e-9, "m", (4e-10, 1e-8), "Thickness of the gate dielectric", log=True),
    Parameter("epsrox", 3.9, "", (3.0, 30.0), "Relative permittivity of the gate dielectric", log=True),
    Parameter("nbody", 1e15, "cm⁻³", (1e13, 1e19), "Body doping; zero for none", log=True),
    Parameter("phig", lambda p: 4.61 - 0.2 * p.sign, "eV", (3.7, 5.5), "Work function of the gate"),
    Parameter("dvt0", 0.4, "V", (-1.0, 4.0), "Roll-off: the threshold falls by dvt0·θ, with θ = 1/cosh(dvt1·L/2λ)"),
    Parameter("dvt1", 1.0, "", (0.1, 4.0), "Factor on L over the scale length λ of the cross-section", log=True),
    Parameter("eta0", 0.5, "", (0.0, 4.0), "DIBL: the threshold falls by eta0·θ for each volt on the drain"),
    Parameter("cdsc", 1.0, "", (0.0, 8.0), "Short channel: the swing rises by the fraction cdsc·θ"),
    Parameter("cit", 0.0, "", (0.0, 1.0), "Interface traps: the swing rises by this fraction"),
    Parameter("lint", 0.0, "m", (-5e-9, 3e-9), "Shortening of the channel at each end"),
    Parameter("u0", 300.0, "cm²/(V·s)", (10.0, 2000.0), "Low-field mobility", log=True),
    Parameter("lu", 0.0, "m", (0.0, 3e-7), "Short channel: the mobility is divided by 1 + lu/L"),
    Parameter("ua", 0.0, "1/V", (0.0, 5.0), "Mobility degradation, first order in the surface field"),
    Parameter("ub", 0.0, "1/V²", (0.0, 10.0), "Mobility degradation, second order in the surface field"),
    Parameter("rdsw", 0.0, "Ω·µm", (0.0, 3e3), "Source plus drain resistance for 1 µm of gated surface"),
    Parameter("vsat", 1e5, "m/s", (1e4, 1e6), "Saturation velocity", log=True),
    Parameter("mexp", 4.0, "", (2.0, 10.0), "Sharpness of the turn into velocity saturation"),
    Parameter("pclm", 0.0, "", (0.0, 3.0), "Channel-length modulation"),
    Parameter("vp", 0.2, "V", (0.02, 3.0), "Voltage scale of channel-length modulation", log=True),
    Parameter("cgso", 0.0, "F/m", (0.0, 1e-9), "Gate-source overlap and fringe capacitance, by gated width"),
    Parameter("cgdo", 0.0, "F/m", (0.0, 1e-9), "Gate-drain overlap and fringe capacitance, by gated width"),
    Parameter("tnom", 27.0, "°C", None, "Temperature at which the parameters hold"),
    Parameter("kt1", 0.0, "V", (-0.5, 0.5), "Further rise of the threshold's magnitude, times T/Tnom − 1"),
    Parameter("ute", -1.5, "", (-3.0, 1.0), "Temperature exponent of the mobility"),
    Parameter("vte", 0.0, "", (-2.0, 2.0), "Temperature exponent of the saturation velocity"),
    *TRAP_FLICKER,
)

TRI_GATE = (
    Parameter("hfin", 3e-8, "m", (5e-9, 1e-7), "Height of the fin", log=True),
    Parameter("corner", 1.0, "", (0.0, 1.0), "Strength of the corners: 1 for square ones, less for rounded ones"),
    Parameter("utop", 1.0, "", (0.2, 5.0), "Mobility of the top over that of the side walls", log=True),
    Parameter("ucorner", 1.0, "", (0.2, 5.0), "Mobility of the corners over that of the flat surfaces", log=True),
)
