"""The parameters of the surface-potential models. By default, nothing is added to the charge sheet from 70 K up."""

from functools import partial

from jaxmos._parameters import Parameter
from jaxmos.models._noise import TRAP_FLICKER

_scalable = partial(Parameter, binnable=True)

LONG_CHANNEL = (
    Parameter("tox", 4e-9, "m", (1e-9, 1e-7), "Electrical oxide thickness", log=True),
    Parameter("nsub", 3e17, "cm⁻³", (1e14, 1e19), "Body doping", log=True),
    Parameter("vfb", -0.9, "V", (-2.5, 0.5), "Flat-band voltage", signed=True),
    Parameter("u0", 400.0, "cm²/(V·s)", (10.0, 2000.0), "Low-field mobility", log=True),
)

THRESHOLD = (
    _scalable("dvt", 0.0, "V", (-0.5, 0.5), "Increase in the threshold's magnitude"),
    _scalable("dgamma", 0.0, "", (-1.0, 1.0), "Logarithm of a factor on the body effect"),
    _scalable("k2", 0.0, "", (-0.2, 0.3), "Non-uniform doping: threshold fall for each volt of reverse body bias"),
    _scalable("k2b", 0.0, "1/V", (-0.1, 0.1), "Non-uniform doping: curvature of the threshold against body bias"),
    Parameter("lpe", 0.0, "m", (0.0, 1e-6), "Roll-up: pocket implants raise the doping by the factor 1 + lpe/L"),
    Parameter("dvt0", 0.0, "V", (0.0, 3.0), "Roll-off: the threshold falls by dvt0·exp(−L/lt)"),
    Parameter("lt", 5e-8, "m", (1e-8, 1e-6), "Characteristic length of roll-off and DIBL", log=True),
    Parameter("kw", 0.0, "V", (-0.2, 0.2), "Narrow width: the threshold rises by kw·1 µm/(W + w0)"),
    Parameter("w0", 0.0, "m", (0.0, 5e-6), "Width below which the narrow-width effect levels off"),
    _scalable("eta", 0.0, "", (0.0, 0.25), "DIBL: threshold fall for each volt on the drain"),
    Parameter("eta0", 0.0, "", (0.0, 2.0), "Further DIBL of a short channel, eta0·exp(−L/2lt)"),
    _scalable("etab", 0.0, "1/V", (-0.3, 1.5), "Body dependence of DIBL"),
    _scalable("etad", 0.0, "1/V", (0.0, 5.0), "Levelling-off of DIBL at high drain bias"),
    Parameter("dvtb", 0.0, "V", (0.0, 1.0), "Barrier at frozen-out channel ends, which a small drain bias removes"),
    Parameter("vtb", 0.1, "V", (0.01, 2.0), "Drain bias that removes most of that barrier", log=True),
    _scalable("ct", 0.0, "", (0.0, 1.5), "Interface traps and fringing: relative increase in the swing"),
    _scalable("ctb", 0.0, "1/V", (-0.15, 0.3), "Body dependence of the swing"),
    _scalable("ctd", 0.0, "1/V", (-0.05, 0.3), "Drain dependence of the swing"),
)

TRANSPORT = (
    _scalable("du0", 0.0, "", (-1.0, 1.0), "Logarithm of a factor on the mobility"),
    _scalable("ua", 0.0, "1/V", (0.0, 3.0), "Mobility degradation, first order in the vertical field"),
    _scalable("ub", 0.0, "1/V²", (0.0, 3.0), "Mobility degradation, second order in the vertical field"),
    _scalable("uc", 0.0, "1/V", (-0.4, 0.4), "Body dependence of the mobility"),
    _scalable("ucs", 0.0, "", (0.0, 20.0), "Coulomb scattering, which the inversion charge screens"),
    _scalable("qcs", 0.1, "V", (0.005, 2.0), "Inversion charge over Cox that screens Coulomb scattering", log=True),
    Parameter("feta", 0.5, "", (0.2, 3.0), "Weight of the inversion charge in the vertical field", log=True),
    _scalable("rdsw", 0.0, "Ω·µm", (0.0, 1e4), "Source plus drain resistance of a 1 µm wide device"),
    _scalable("rsg", 0.0, "1/V", (0.0, 5.0), "Fall of the series resistance with gate drive"),
    _scalable("rsb", 0.0, "1/V", (-0.5, 0.5), "Body dependence of the series resistance"),
    _scalable("ksat", 0.0, "", (0.0, 8.0), "Velocity saturation: 1e5 m/s over the saturation velocity"),
    _scalable("thesat", 0.0, "1/V", (0.0, 3.0), "Early saturation that does not scale with length"),
    _scalable("satg", 0.0, "1/V", (-1.0, 2.0), "Gate dependence of velocity saturation"),
    _scalable("satb", 0.0, "1/V", (-0.5, 0.5), "Body dependence of velocity saturation"),
    _scalable("knee", 0.5, "", (0.01, 50.0), "Roundness of the turn into velocity saturation", log=True),
    _scalable("alp", 0.0, "", (0.0, 0.5), "Channel-length modulation"),
    _scalable("alpg", 0.0, "1/V", (0.0, 20.0), "Fall of channel-length modulation with gate drive"),
    _scalable("vp", 0.3, "V", (0.03, 10.0), "Voltage scale of channel-length modulation", log=True),
)

LEAKAGE = (
    Parameter("agidl", 0.0, "A/(V·m)", (0.0, 10.0), "Gate-induced drain leakage, for each metre of width"),
    Parameter("bgidl", 20.0, "V", (2.0, 100.0), "Exponent of gate-induced drain leakage", log=True),
)

GEOMETRY = (
    Parameter("lint", 0.0, "m", (-5e-8, 4e-8), "Shortening of the channel at each end"),
    Parameter("wint", 0.0, "m", (-1e-7, 5e-8), "Narrowing of the channel at each side"),
    Parameter("cov", 0.0, "F/m", (0.0, 2e-9), "Gate overlap capacitance to the source, and to the drain"),
    Parameter("covl", 0.0, "F/m", (0.0, 2e-9), "Further overlap capacitance, lost as the gate depletes the extension"),
    Parameter("vov", 0.3, "V", (0.05, 3.0), "Voltage scale of that depletion", log=True),
    Parameter("dlc", 0.0, "m", (-5e-8, 4e-8), "Further shortening at each end, for the charges alone"),
    Parameter("cgbo", 0.0, "F/m", (0.0, 2e-9), "Gate overlap capacitance to the body, for each metre of length"),
)

TEMPERATURE = (
    Parameter("tnom", 27.0, "°C", None, "Temperature at which the parameters hold"),
    _scalable("tvt", 0.0, "V/K", (-3e-3, 3e-3), "Drift of the threshold's magnitude, beyond that of φf"),
    _scalable("ute", 0.0, "", (-3.0, 1.0), "Temperature exponent of the mobility"),
    Parameter("uate", 0.0, "", (-4.0, 4.0), "Temperature exponent of mobility degradation"),
    Parameter("ucste", 0.0, "", (-4.0, 4.0), "Temperature exponent of Coulomb scattering"),
    _scalable("satte", 0.0, "", (-2.0, 3.0), "Temperature exponent of velocity saturation"),
    Parameter("rste", 0.0, "", (-3.0, 3.0), "Temperature exponent of the series resistance"),
    Parameter("ctte", 0.0, "", (-3.0, 3.0), "Temperature exponent of ct"),
    Parameter("ttail", 35.0, "K", (1.0, 300.0), "Band tail: the swing levels off at its value for this temperature"),
)

SURFACE = LONG_CHANNEL + THRESHOLD + TRANSPORT + LEAKAGE + GEOMETRY + TEMPERATURE + TRAP_FLICKER
