"""BSIM3's parameters, with ngspice's defaults. The bounds of a fit suit processes from microns down to 90 nm."""

import math
from collections.abc import Callable

from jaxmos._parameters import Parameter, Params
from jaxmos.models._bsim.card import (
    DERIVED,
)
from jaxmos.models._bsim.declarations import (
    BIN_EDGES,
    binned,
    by_polarity,
    kept,
    offset_terms,
    overlap_default,
    same_as,
)
from jaxmos.models._noise import AF, EF, KF, noise_parameter
from jaxmos.models.bsim3._process import OXIDE_PERMITTIVITY, Card, doping_from_body_factor, oxide_capacitance
from jaxmos.numerics import Real, log1p


def _derived(name: str) -> Callable[[Params], Real]:
    return lambda p: DERIVED[name](Card(p))


def _channel_doping(p: Params) -> Real:
    return doping_from_body_factor(p) if p.given("gamma1") else 1.7e17


def _by_mobmod(absolute: float, relative: float) -> Callable[[Params], float]:
    return lambda p: relative if p.switches["mobmod"] == 3 else absolute


def _fringe(p: Params) -> Real:
    return 2 * OXIDE_PERMITTIVITY / math.pi * log1p(0.4e-6 / p.tox)


_GEOMETRY = (
    Parameter("lint", 0.0, "m", (-2e-7, 4e-7), "Length lost at each end"),
    Parameter("wint", 0.0, "m", (-2e-7, 4e-7), "Width lost at each side"),
    Parameter("dlc", same_as("lint"), "m", (-2e-7, 4e-7), "Length lost at each end, for charges"),
    Parameter("dwc", same_as("wint"), "m", (-2e-7, 4e-7), "Width lost at each side, for charges"),
    Parameter("xl", 0.0, "m", (-2e-7, 2e-7), "Mask and etch bias of the length"),
    Parameter("xw", 0.0, "m", (-2e-7, 2e-7), "Mask and etch bias of the width"),
    Parameter("lmlt", 1.0, "", (0.5, 1.5), "Shrink factor of the length, in versions 3.2.x"),
    *offset_terms("l", "length"),
    *offset_terms("w", "width"),
    binned("dwg", 0.0, "m/V", (-5e-8, 5e-8), "Gate-bias dependence of the width"),
    binned("dwb", 0.0, "m/√V", (-5e-8, 5e-8), "Body-bias dependence of the width"),
    *BIN_EDGES,
)

_PROCESS = (
    Parameter("tox", 1.5e-8, "m", (1e-9, 1e-7), "Gate oxide thickness", log=True),
    Parameter("toxm", same_as("tox"), "m", (1e-9, 1e-7), "Oxide thickness at which k1 and k2 hold", log=True),
    binned("xj", 1.5e-7, "m", (1e-8, 1e-6), "Junction depth", log=True),
    binned("nch", _channel_doping, "cm⁻³", (1e15, 5e18), "Channel doping", log=True),
    binned("nsub", 6e16, "cm⁻³", (1e14, 5e18), "Substrate doping", log=True),
    binned("ngate", 0.0, "cm⁻³", (2e18, 1e23), "Gate doping; no poly depletion up to 1e18", log=True),
    binned("gamma1", _derived("gamma1"), "√V", (0.05, 2.0), "Body factor near the surface"),
    binned("gamma2", _derived("gamma2"), "√V", (0.05, 2.0), "Body factor in the bulk"),
    binned("vbx", _derived("vbx"), "V", (-10.0, 0.0), "Body bias at which the depletion edge reaches xt"),
    binned("vbm", -3.0, "V", (-10.0, -1.0), "Largest reverse body bias"),
    binned("xt", 1.55e-7, "m", (1e-8, 1e-6), "Depth of the channel implant", log=True),
)

_THRESHOLD = (
    binned("vth0", _derived("vth0"), "V", (-1.0, 2.0), "Long-channel threshold", signed=True, aliases=("vtho",)),
    binned("vfb", _derived("vfb"), "V", (-2.0, 0.5), "Flat-band voltage, for poly depletion"),
    binned("k1", _derived("k1"), "√V", (0.02, 1.6), "First-order body effect"),
    binned("k2", _derived("k2"), "", (-0.2, 0.2), "Second-order body effect"),
    binned("k3", 80.0, "", (-50.0, 100.0), "Narrow-width effect"),
    binned("k3b", 0.0, "1/V", (-20.0, 20.0), "Body-bias dependence of k3"),
    binned("w0", 2.5e-6, "m", (0.0, 1e-5), "Width offset of the narrow-width effect"),
    binned("nlx", 1.74e-7, "m", (0.0, 1e-6), "Reverse short-channel length"),
    binned("dvt0", 2.2, "", (0.0, 20.0), "Size of the short-channel roll-off"),
    binned("dvt1", 0.53, "", (0.02, 3.0), "Decay of the roll-off with length", log=True),
    binned("dvt2", -0.032, "1/V", (-0.3, 0.2), "Body-bias dependence of the roll-off"),
    binned("dvt0w", 0.0, "", (-5.0, 5.0), "Size of the small-device roll-off"),
    binned("dvt1w", 5.3e6, "1/m", (1e5, 2e7), "Decay of the small-device roll-off with area", log=True),
    binned("dvt2w", -0.032, "1/V", (-0.3, 0.2), "Body-bias dependence of the small-device roll-off"),
    binned("eta0", 0.08, "", (0.0, 2.0), "Drain-induced barrier lowering"),
    binned("etab", -0.07, "1/V", (-0.5, 0.05), "Body-bias dependence of eta0"),
    binned("dsub", same_as("drout"), "", (0.02, 2.0), "Decay of barrier lowering with length", log=True),
    binned("voff", -0.08, "V", (-0.35, 0.1), "Offset of the subthreshold current"),
    binned("nfactor", 1.0, "", (0.0, 5.0), "Weight of the depletion capacitance in the swing"),
    binned("cit", 0.0, "F/m²", (-1e-3, 5e-3), "Interface-trap capacitance"),
    binned("cdsc", 2.4e-4, "F/m²", (0.0, 2e-2), "Coupling of source and drain to the channel"),
    binned("cdscb", 0.0, "F/(V·m²)", (-5e-3, 5e-3), "Body-bias dependence of cdsc"),
    binned("cdscd", 0.0, "F/(V·m²)", (0.0, 1e-2), "Drain-bias dependence of cdsc"),
)

_TRANSPORT = (
    binned("u0", by_polarity(0.067, 0.025), "m²/(V·s)", (2e-3, 0.12), "Mobility; in cm²/(V·s) above 1", log=True),
    binned("ua", 2.25e-9, "m/V", (-2e-9, 5e-9), "First-order mobility degradation"),
    binned("ub", 5.87e-19, "m²/V²", (0.0, 1e-17), "Second-order mobility degradation"),
    binned("uc", _by_mobmod(-4.65e-11, -0.0465), "m/V", (-3e-10, 3e-10), "Body effect on mobility; 1/V in mobmod 3"),
    binned("vsat", 8e4, "m/s", (2e4, 5e5), "Saturation velocity", log=True),
    binned("a0", 1.0, "", (0.0, 3.0), "Length dependence of the bulk charge"),
    binned("ags", 0.0, "1/V", (-0.5, 2.0), "Gate-bias dependence of the bulk charge"),
    binned("b0", 0.0, "m", (-5e-7, 1e-6), "Width dependence of the bulk charge"),
    binned("b1", 0.0, "m", (0.0, 5e-6), "Width offset for b0"),
    binned("keta", -0.047, "1/V", (-0.2, 0.2), "Body-bias dependence of the bulk charge"),
    binned("a1", 0.0, "1/V", (-0.2, 0.5), "Gate-bias dependence of the non-saturation factor"),
    binned("a2", 1.0, "", (0.2, 1.0), "Non-saturation factor"),
    binned("rdsw", 0.0, "Ω·µm^wr", (0.0, 5e3), "Source plus drain resistance of a 1 µm width"),
    binned("prwg", 0.0, "1/V", (-0.3, 0.5), "Gate-bias dependence of rdsw"),
    binned("prwb", 0.0, "1/√V", (-0.5, 0.5), "Body-bias dependence of rdsw"),
    binned("wr", 1.0, "", (0.5, 1.5), "Power of width in the resistance"),
    binned("delta", 0.01, "V", (1e-3, 0.1), "Smoothing of the onset of saturation", log=True),
    binned("pclm", 1.3, "", (0.01, 10.0), "Channel-length modulation", log=True),
    binned("pdiblc1", 0.39, "", (0.0, 2.0), "Short-channel barrier lowering in the output resistance"),
    binned("pdiblc2", 0.0086, "", (0.0, 0.1), "Long-channel barrier lowering in the output resistance"),
    binned("pdiblcb", 0.0, "1/V", (-0.3, 0.3), "Body-bias dependence of pdiblc1 and pdiblc2"),
    binned("drout", 0.56, "", (0.02, 2.0), "Decay of pdiblc1 with length", log=True),
    binned("pvag", 0.0, "", (-0.5, 10.0), "Gate-bias dependence of the Early voltage"),
    binned("pscbe1", 4.24e8, "V/m", (1e8, 5e9), "Field at which substrate current raises the current", log=True),
    binned("pscbe2", 1e-5, "m/V", (1e-10, 1e-4), "Size of the substrate-current body effect", log=True),
    binned("alpha0", 0.0, "m/V", (0.0, 1e-5), "Impact ionisation, inversely with length"),
    binned("alpha1", 0.0, "1/V", (0.0, 20.0), "Impact ionisation at any length"),
    binned("beta0", 30.0, "V", (3.0, 60.0), "Voltage scale of impact ionisation", log=True),
)

_TEMPERATURE = (
    Parameter("tnom", 27.0, "°C", None, "Temperature at which the card holds"),
    binned("kt1", -0.11, "V", (-1.0, 0.2), "Temperature dependence of the threshold"),
    binned("kt1l", 0.0, "V·m", (-1e-7, 1e-7), "Length dependence of kt1"),
    binned("kt2", 0.022, "", (-0.15, 0.1), "Body-bias dependence of kt1"),
    binned("ute", -1.5, "", (-3.0, 0.0), "Temperature exponent of mobility"),
    binned("ua1", 4.31e-9, "m/V", (-5e-9, 8e-9), "Temperature dependence of ua"),
    binned("ub1", -7.61e-18, "m²/V²", (-1.5e-17, 5e-18), "Temperature dependence of ub"),
    binned("uc1", _by_mobmod(-5.6e-11, -0.056), "m/V", (-5e-10, 5e-10), "Temperature dependence of uc"),
    binned("at", 3.3e4, "m/s", (-5e4, 1.5e5), "Fall of vsat with temperature"),
    binned("prt", 0.0, "Ω·µm^wr", (-1e3, 3e3), "Temperature dependence of rdsw"),
)

_CHARGE = (
    Parameter(
        "cgso", overlap_default("cgsl", oxide_capacitance), "F/m", (0.0, 2e-9), "Gate-source overlap capacitance"
    ),
    Parameter("cgdo", overlap_default("cgdl", oxide_capacitance), "F/m", (0.0, 2e-9), "Gate-drain overlap capacitance"),
    Parameter("cgbo", lambda p: 2 * p.dwc * oxide_capacitance(p), "F/m", (0.0, 2e-9), "Gate-body overlap capacitance"),
    binned("cgsl", 0.0, "F/m", (0.0, 1e-9), "Overlap of the lightly doped source"),
    binned("cgdl", 0.0, "F/m", (0.0, 1e-9), "Overlap of the lightly doped drain"),
    binned("ckappa", 0.6, "V", (0.02, 5.0), "Voltage scale of the overlap's depletion", log=True),
    binned("cf", _fringe, "F/m", (0.0, 5e-10), "Fringing capacitance"),
    binned("clc", 1e-7, "m", (0.0, 5e-7), "Length scale of early saturation of the charges"),
    binned("cle", 0.6, "", (0.2, 2.0), "Exponent for clc"),
    binned("vfbcv", -1.0, "V", (-2.0, 0.5), "Flat-band voltage in capmod 0"),
    binned("noff", 1.0, "", (0.1, 4.0), "Widening of the onset of inversion charge"),
    binned("voffcv", 0.0, "V", (-0.5, 0.5), "Offset of the onset of inversion charge"),
    binned("acde", 1.0, "m/V", (0.4, 1.6), "Field dependence of the accumulation layer's thickness"),
    binned("moin", 15.0, "", (5.0, 25.0), "Rise of the surface potential in inversion"),
)

_DIFFUSION = (
    Parameter("js", 1e-4, "A/m²", (1e-10, 1e-2), "Junction saturation current per area", log=True),
    Parameter("jsw", 0.0, "A/m", (0.0, 1e-8), "Junction saturation current per perimeter"),
    Parameter("nj", 1.0, "", (0.8, 2.5), "Junction emission coefficient"),
    Parameter("xti", 3.0, "", (0.0, 8.0), "Temperature exponent of the junction current"),
    Parameter("ijth", 0.1, "A", (1e-5, 1.0), "Current above which a junction is linear; 0 for none", log=True),
    Parameter("cj", 5e-4, "F/m²", (1e-5, 5e-3), "Bottom junction capacitance", log=True),
    Parameter("mj", 0.5, "", (0.05, 0.9), "Grading of the bottom junction"),
    Parameter("pb", 1.0, "V", (0.3, 1.5), "Built-in potential of the bottom junction"),
    Parameter("cjsw", 5e-10, "F/m", (0.0, 2e-9), "Field-side junction capacitance"),
    Parameter("mjsw", 0.33, "", (0.01, 0.9), "Grading of the field-side junction"),
    Parameter("pbsw", 1.0, "V", (0.2, 1.5), "Built-in potential of the field-side junction"),
    Parameter("cjswg", same_as("cjsw"), "F/m", (0.0, 2e-9), "Gate-side junction capacitance"),
    Parameter("mjswg", same_as("mjsw"), "", (0.01, 0.9), "Grading of the gate-side junction"),
    Parameter("pbswg", same_as("pbsw"), "V", (0.2, 1.5), "Built-in potential of the gate-side junction"),
    *(Parameter(f"t{c}", 0.0, "1/K", (-2e-3, 5e-3), f"Rise of {c} with temperature") for c in ("cj", "cjsw", "cjswg")),
    *(Parameter(f"t{v}", 0.0, "V/K", (-1e-3, 5e-3), f"Fall of {v} with temperature") for v in ("pb", "pbsw", "pbswg")),
    Parameter("rsh", 0.0, "Ω/sq", (0.0, 500.0), "Sheet resistance of the diffusions"),
    Parameter("hdif", 0.0, "m", (0.0, 3e-6), "Half the length of the heavily doped diffusion, with acm"),
    Parameter("ldif", 0.0, "m", (0.0, 1e-6), "Length of the lightly doped diffusion, with acm"),
    Parameter("ld", 0.0, "m", (0.0, 5e-7), "Lateral diffusion under the gate, with acm"),
    Parameter("rd", 0.0, "Ω/sq", (0.0, 1e4), "Sheet resistance of the lightly doped drain, with acm"),
    Parameter("rs", 0.0, "Ω/sq", (0.0, 1e4), "Sheet resistance of the lightly doped source, with acm"),
    Parameter("rdc", 0.0, "Ω", (0.0, 1e3), "Drain contact resistance, with acm"),
    Parameter("rsc", 0.0, "Ω", (0.0, 1e3), "Source contact resistance, with acm"),
    Parameter("wmlt", 1.0, "", (0.5, 1.5), "Shrink factor of the diffusions, with acm"),
)

_NOISE = (
    noise_parameter("noia", by_polarity(1e20, 9.9e18), "1/(eV·m³)", (1e15, 1e25), "Flicker noise: traps", log=True),
    noise_parameter("noib", by_polarity(5e4, 2.4e3), "1/(eV·m)", (0.0, 1e9), "Flicker noise, linear in the carriers"),
    noise_parameter("noic", by_polarity(-1.4e-12, 1.4e-12), "m/eV", (-1e-7, 1e-7), "Flicker noise, quadratic in them"),
    noise_parameter("em", 4.1e7, "V/m", None, "Flicker noise: saturation field"),
    noise_parameter("lintnoi", 0.0, "m", None, "Flicker noise: length lost at each end, in version 3.3"),
    EF,
    AF,
    KF,
)

_NOT_EVALUATED = (
    kept("elm", 5.0, "", None, "Elmore constant of the non-quasi-static channel", binnable=True),
    *(
        kept(f"v{pair}_max", 1e99, "V", None, f"Safe limit of {'reverse ' * (len(pair) > 2)}V{pair[:2]}")
        for pair in ("gs", "gd", "gb", "ds", "bs", "bd", "gsr", "gdr", "gbr", "bsr", "bdr")
    ),
)

PARAMETERS = (
    _GEOMETRY + _PROCESS + _THRESHOLD + _TRANSPORT + _TEMPERATURE + _CHARGE + _DIFFUSION + _NOISE + _NOT_EVALUATED
)
