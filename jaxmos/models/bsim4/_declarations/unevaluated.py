"""Parameters that change no current or charge: those of noise, and those kept so that a card is written back whole."""

from jaxmos.models._bsim.declarations import by_polarity, kept
from jaxmos.models._noise import AF, EF, KF, noise_parameter

_NOISE = (
    noise_parameter("noia", by_polarity(6.25e41, 6.188e40), "", (1e37, 1e47), "Flicker noise: traps", log=True),
    noise_parameter("noib", by_polarity(3.125e26, 1.5e25), "", (0.0, 1e31), "Flicker noise: linear term"),
    noise_parameter("noic", 8.75e9, "", (0.0, 1e15), "Flicker noise: quadratic term"),
    noise_parameter("em", 4.1e7, "V/m", None, "Flicker noise: saturation field"),
    EF,
    AF,
    KF,
    noise_parameter("lintnoi", 0.0, "m", None, "Flicker noise: length lost at each end"),
    noise_parameter("ntnoi", 1.0, "", None, "Thermal noise: excess factor"),
    noise_parameter("rnoia", 0.577, "", None, "Thermal noise: channel coefficient"),
    noise_parameter("rnoib", 0.5164, "", None, "Thermal noise: gate coefficient"),
    noise_parameter("rnoic", 0.395, "", None, "Thermal noise: correlation"),
    noise_parameter("tnoia", 1.5, "1/m", None, "Length dependence of rnoia"),
    noise_parameter("tnoib", 3.5, "1/m", None, "Length dependence of rnoib"),
    noise_parameter("tnoic", 0.0, "1/m", None, "Length dependence of rnoic"),
    noise_parameter("idovvds", 1e-9, "S", None, "Thermal noise: least channel conductance"),
)

_MATERIALS = (
    kept("eot", 1.5e-9, "m", None, "Equivalent oxide thickness, for mtrlmod 1"),
    kept("vddeot", 1.5, "V", None, "Gate voltage at which eot holds", signed=True),
    kept("tempeot", 300.15, "K", None, "Temperature at which eot holds"),
    kept("leffeot", 1.0, "m", None, "Length at which eot holds"),
    kept("weffeot", 10.0, "m", None, "Width at which eot holds"),
    kept("phig", 4.05, "V", None, "Work function of the gate, for mtrlmod 1"),
    kept("epsrgate", 11.7, "", None, "Relative permittivity of the gate, for mtrlmod 1"),
    kept("easub", 4.05, "V", None, "Electron affinity of the body, for mtrlmod 1"),
    kept("epsrsub", 11.7, "", None, "Relative permittivity of the body, for mtrlmod 1"),
    kept("ni0sub", 1.45e10, "cm⁻³", None, "Intrinsic density of the body, for mtrlmod 1"),
    kept("bg0sub", 1.16, "eV", None, "Band gap of the body at 0 K, for mtrlmod 1"),
    kept("tbgasub", 7.02e-4, "eV/K", None, "First temperature coefficient of that band gap"),
    kept("tbgbsub", 1108.0, "K", None, "Second temperature coefficient of that band gap"),
)

_SAFE_AREA = tuple(
    kept(f"v{pair}_max", 1e99, "V", None, f"Largest safe {'reverse ' * (len(pair) > 2)}V{pair[:2]}")
    for pair in ("gs", "gd", "gb", "ds", "bs", "bd", "gsr", "gdr", "gbr", "bsr", "bdr")
)

PARAMETERS = (*_NOISE, *_MATERIALS, *_SAFE_AREA)
