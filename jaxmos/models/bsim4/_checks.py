"""The limits that ngspice puts on a BSIM4 card: fatal ones, and those that it warns of."""

from collections.abc import Iterator

from jaxmos.models._limits import Limit
from jaxmos.models.bsim4._junction import WALLS, built_in_potential
from jaxmos.models.bsim4._layout import is_stressed, scattered_dose
from jaxmos.models.bsim4._size import Transistor
from jaxmos.numerics import Real

_LABELS = {
    "leff": "Leff",
    "weff": "Weff",
    "leff_cv": "Leff for charges",
    "weff_cv": "Weff for charges",
    "weff_cj": "Weff for junctions",
    "doping": "ndep",
    "phi": "The surface potential from ndep and phin",
    "mobility": "u0 at this temperature",
    "velocity": "vsat at this temperature",
}
_BODY_LAWS = "rbps0 rbpd0 rbpbx0 rbpby0 rbdbx0 rbdby0 rbsbx0 rbsby0"


def _outside(
    t: Transistor, names: str, complaint: str, low: float | None = None, high: float | None = None
) -> Iterator[Limit]:
    for name in names.split():
        value = getattr(t, name)
        broken = (low is not None and value < low) | (high is not None and value > high)
        yield Limit(_LABELS.get(name, name), value, broken, complaint)


def _not_positive(t: Transistor, names: str, complaint: str, where: Real = True) -> Iterator[Limit]:
    for name in names.split():
        yield Limit(_LABELS.get(name, name), getattr(t, name), (getattr(t, name) <= 0) & where, complaint)


def fatal_limits(t: Transistor) -> Iterator[Limit]:
    """What makes a device impossible."""
    yield from _not_positive(t, "leff weff leff_cv weff_cv weff_cj", "must be positive: enlarge the device")
    positive = "toxe toxp toxm toxref doping phi nsub xj mobility velocity pclm"
    positive += " nigbinv nigbacc" * int(t.switches["igbmod"]) + " nigc poxedge pigcd" * bool(t.switches["igcmod"])
    yield from _not_positive(t, positive, "must be positive")
    yield from _not_positive(t, _BODY_LAWS if t.release >= 480 else "", "must be positive")
    yield from _not_positive(t, "saref sbref", "must be positive", is_stressed(t))
    trap_limits = " ".join(f"vts{wall}{side}" for wall in WALLS for side in "sd")
    not_negative = f"ngate dvt1 dvt1w dsub delta drout fprout pdits pditsl clc {trap_limits}"
    yield from _outside(t, not_negative, "must not be negative", 0.0)
    yield from _outside(t, "ngate", "must not exceed 1e25", high=1e25)
    yield from _outside(t, "nf ngcon", "must be at least 1", 1.0)
    for name in ("lpe0", "lpeb"):
        yield Limit(name, getattr(t, name), getattr(t, name) < -t.leff, "must not be below -Leff")
    for name in ("w0", "b1"):
        yield Limit(name, getattr(t, name), getattr(t, name) == -t.weff, "must not equal -Weff")
    yield Limit("lintnoi", t.lintnoi, t.lintnoi > t.leff / 2, "must not exceed Leff/2")
    yield Limit("xgl", t.xgl, t.xgl >= t.length, "must be less than the length plus xl")


def doubtful_limits(t: Transistor) -> Iterator[Limit]:
    """What is evaluated, but is unusual, is replaced, or has no effect."""
    yield from _outside(t, "noff", "is below 0.1", 0.1)
    yield from _outside(t, "voffcv", "is below -0.5", -0.5)
    yield from _outside(t, "moin", "is outside 5 to 25", 5.0, 25.0)
    yield from _outside(t, "acde" * (t.switches["capmod"] == 2), "is outside 0.1 to 1.6", 0.1, 1.6)
    yield from _outside(t, "ckappas ckappad", "is raised to 0.02", 0.02)
    yield from _outside(t, "pdiblc2 cgso cgdo cgbo", "is negative", 0.0)
    yield from _outside(t, "eu ucs wlod jtweff", "is negative, and is set to zero", 0.0)
    yield from _outside(t, "gbmin", "is too small", 1e-20)
    yield Limit("ngcon", t.ngcon, (t.ngcon != 1) & (t.ngcon != 2), "should be 1 or 2")
    if t.release > 480:
        yield from _outside(t, "dlcig dlcigd", "is negative, and is set to zero", 0.0)
    yield from _not_positive(t, "rshg", "should be positive", t.switches["rgatemod"] != 0)
    yield from _not_positive(t, "xrcrg1", "should be positive", t.switches["rgatemod"] in (2, 3))
    for name in ("rdw", "rsw", "rdwmin", "rswmin") * int(t.switches["rdsmod"]):
        heated = t.heated(getattr(t, name), t.prt)
        yield Limit(f"{name} at this temperature", heated, heated < 0, "is negative, and is set to zero")
    yield from _junction_limits(t)
    yield from _layout_limits(t)
    yield from _ignored(t)
    if t.switches["paramchk"]:
        yield from _extra_checks(t)


def _junction_limits(t: Transistor) -> Iterator[Limit]:
    for side in "sd":
        yield from _not_positive(t, f"ijth{side}fwd ijth{side}rev bv{side}", "is not positive, and is replaced")
        yield from _outside(t, f"nj{side}", "is too low", 0.7 if t.release >= 470 else 0.0)
        yield from _outside(t, f"cjsw{side}", "is negative", 0.0)
        for wall in WALLS:
            yield from _outside(t, f"pb{wall}{side}", "is raised to 0.1", 0.1)
            yield from _outside(t, f"mj{wall}{side}", "is lowered to 0.99", high=0.99)
            heated = built_in_potential(t, side, wall)
            yield Limit(f"pb{wall}{side} at this temperature", heated, heated < 0.01, "is raised to 0.01")
    for wall in WALLS:
        rise = t.params[f"tcj{wall}"]
        yield Limit(f"tcj{wall}", rise, rise * t.warmer < -1, "makes its capacitance negative, so that is set to zero")
        yield from _outside(t, f"njts{wall} njts{wall}d", "is negative", 0.0)


def _layout_limits(t: Transistor) -> Iterator[Limit]:
    stressed = is_stressed(t)
    yield from _not_positive(t, "lodk2 lodeta0", "is not positive", stressed)
    yield Limit("kvsat", t.kvsat, stressed & (abs(t.kvsat) > 1), "is limited to ±1")
    yield Limit("ku0", t.ku0, stressed & (t.ku0 != 0), "changes vsat but not the mobility, as in ngspice 39")
    if t.switches["wpemod"]:
        yield Limit("ku0we", t.ku0we, t.ku0we * scattered_dose(t) != 0, "has no effect, as in ngspice 39")
        yield from _not_positive(t, "scref", "is not positive")


def _ignored(t: Transistor) -> Iterator[Limit]:
    for name, other in (("k1", "k2"), ("k2", "k1")):
        yield Limit(name, getattr(t, name), t.given(other) and not t.given(name), f"is assumed: give it with {other}")
    if t.given("k1") or t.given("k2"):
        for name in filter(t.given, ("nsub", "xt", "vbx", "gamma1", "gamma2")):
            yield Limit(name, getattr(t, name), True, "does not set the body effect, as k1 or k2 is given")
    for name in ("k1", "k2", "vth0", "vfb", "gamma1", "gamma2", "vbx", "pigcd", "lambda", "vtl"):
        for term in filter(t.given, (prefix + name for prefix in "lwp" if not t.given(name))):
            yield Limit(term, t.params[term], t.params[term] != 0, f"has no effect unless {name} is given")
    for stem in ("aig", "big", "cig"):
        for name in filter(t.given, (stem + side for side in "sd" if t.given(f"{stem}sd"))):
            yield Limit(name, t.params[name], t.params[name] != t.params[f"{stem}sd"], f"gives way to {stem}sd")
    if all(map(t.given, ("toxe", "toxp", "dtox"))):
        yield Limit("dtox", t.dtox, abs(t.toxe - t.toxp - t.dtox) > 1e-20, "is ignored: it is not toxe − toxp")


def _extra_checks(t: Transistor) -> Iterator[Limit]:
    yield from _outside(t, "leff leff_cv weff weff_cv", "may be too small", 1e-9)
    yield from _outside(t, "toxe toxp toxm", "is below 0.1 nm", 1e-10)
    yield from _outside(t, "doping", "is outside 1e12 to 1e21", 1e12, 1e21)
    yield from _outside(t, "nsub", "is outside 1e14 to 1e21", 1e14, 1e21)
    yield from _outside(t, "dvt0 nfactor cdsc cdscd eta0 pdiblc1", "is negative", 0.0)
    yield from _outside(t, "prwg rdsw rdswmin", "is negative, and is set to zero", 0.0)
    yield from _outside(t, "a2", "is raised to 0.01", 0.01)
    yield from _outside(t, "a2", "is lowered to 1, and a1 is set to zero", high=1.0)
    yield from _outside(t, "velocity", "may be too small", 1e3)
    yield from _outside(t, "lambda", "may be too large", high=1e-9)
    yield from _not_positive(t, "pscbe2", "is not positive")
    for name in ("rdsw", "rdswmin"):
        heated = t.heated(nominal := getattr(t, name), t.prt)
        negative = (heated < 0) & (nominal >= 0)
        yield Limit(f"{name} at this temperature", heated, negative, "is negative, and is set to zero")
    yield Limit("ngate", t.ngate, (t.ngate > 0) & (t.ngate <= 1e18), "is too low for poly depletion")
    yield Limit("gidlclamp", t.gidlclamp, t.gidlclamp >= 0, "should be negative")
    yield Limit("vtl", t.vtl, (t.vtl > 0) & (t.vtl < 6e4), "may be too small")
    yield Limit("xn", t.xn, (t.vtl > 0) & (t.xn < 3), "is below 3")
    for name in ("w0", "b1"):
        total = getattr(t, name) + t.weff
        yield Limit(f"{name} + Weff", total, abs(total) < 1e-9, "may be too small")
