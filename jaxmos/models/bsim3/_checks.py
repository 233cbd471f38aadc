"""The limits that ngspice puts on a BSIM3 card: fatal ones, and those that it warns of."""

from collections.abc import Iterator

import jax.numpy as jnp

from jaxmos.models._limits import Limit
from jaxmos.models.bsim3._size import Transistor
from jaxmos.models.bsim3._versions import LATEST

_SIZES = {"leff": "Leff", "weff": "Weff", "leff_cv": "Leff for charges", "weff_cv": "Weff for charges"}


def fatal_limits(t: Transistor) -> Iterator[Limit]:
    """What makes a device impossible."""
    for name, label in _SIZES.items():
        yield Limit(label, getattr(t, name), getattr(t, name) <= 0, "must be positive: enlarge the device")
    positive = {name: t.stated(name) for name in ("tox", "toxm", "nch", "nsub", "xj", "pclm")}
    for name, value in (
        positive | {"u0 at this temperature": t.mobility, "vsat at this temperature": t.velocity}
    ).items():
        yield Limit(name, value, value <= 0, "must be positive")
    for name in ("ngate", "dvt1", "dvt1w", "dsub", "delta", "drout", "ijth", "clc"):
        yield Limit(name, getattr(t, name), getattr(t, name) < 0, "must not be negative")
    yield Limit("ngate", t.ngate, t.ngate > 1e25, "must not exceed 1e25")
    yield Limit("nlx", t.nlx, t.nlx < -t.leff, "must not be below -Leff")
    for name in ("w0", "b1"):
        yield Limit(name, getattr(t, name), getattr(t, name) == -t.weff, "must not equal -Weff")
    if t.switches["version"] == LATEST:
        yield Limit("lintnoi", t.lintnoi, t.lintnoi > t.leff / 2, "must not exceed Leff/2")


def doubtful_limits(t: Transistor) -> Iterator[Limit]:
    """What is evaluated, but is unusual or has no effect."""
    yield Limit("pscbe2", t.pscbe2, t.pscbe2 <= 0, "is not positive")
    ranges = {"noff": (0.1, 4.0), "voffcv": (-0.5, 0.5), "moin": (5.0, 25.0)}
    for name, (low, high) in (ranges | ({"acde": (0.4, 1.6)} if t.switches["capmod"] == 3 else {})).items():
        value = getattr(t, name)
        yield Limit(name, value, (value < low) | (value > high), f"is outside {low:g} to {high:g}")
    yield from _junction_limits(t)
    yield from _ignored(t)
    if t.switches["paramchk"]:
        yield from _extra_checks(t)


def _junction_limits(t: Transistor) -> Iterator[Limit]:
    warmer = t.heating * (t.temp_k / (1 + t.heating))
    for side in ("", "sw", "swg"):
        potential, fall, rise = (getattr(t, name + side) for name in ("pb", "tpb", "tcj"))
        yield Limit(f"pb{side}", potential, potential < 0.1, "is raised to 0.1")
        heated = jnp.maximum(potential, 0.1) - fall * warmer
        yield Limit(f"pb{side} at this temperature", heated, heated < 0.01, "is raised to 0.01")
        yield Limit(f"tcj{side}", rise, rise * warmer < -1, f"makes cj{side} negative, so that is set to zero")
    for name in ("pd", "ps"):
        # An omitted perimeter is a choice, not a slip, though ngspice warns of that too.
        if t.switches["acm"] == 0 and (perimeter := getattr(t.device, name)) is not None:
            yield Limit(name, perimeter, (perimeter < t.weff) & ((t.cjsw > 0) | (t.cjswg > 0)), "is less than Weff")


def _ignored(t: Transistor) -> Iterator[Limit]:
    for name, other in (("k1", "k2"), ("k2", "k1")):
        yield Limit(name, getattr(t, name), t.given(other) and not t.given(name), f"is assumed: give it with {other}")
    if t.given("k1") or t.given("k2"):
        for name in ("nsub", "xt", "vbx", "gamma1", "gamma2"):
            yield Limit(name, getattr(t, name), t.given(name), "does not set the body effect, as k1 or k2 is given")
    for name in ("k1", "k2", "vth0", "vfb", "gamma1", "gamma2", "vbx"):
        for term in filter(t.given, (prefix + name for prefix in "lwp" if not t.given(name))):
            yield Limit(term, t.params[term], t.params[term] != 0, f"has no effect unless {name} is given")
    if t.switches["version"] == LATEST:
        yield Limit("lmlt", t.lmlt, t.lmlt != 1, "has no effect in version 3.3")
    yield Limit("calcacm", 1, t.switches["calcacm"] and t.switches["acm"] != 12, "has no effect unless acm=12")
    yield Limit("nf", t.device.nf, t.device.nf != 1, "has no effect in BSIM3: give one finger's width, and m")


def _extra_checks(t: Transistor) -> Iterator[Limit]:
    smallest = {"leff": 5e-8, "leff_cv": 5e-8, "weff": 1e-7, "weff_cv": 1e-7, "nch": 1e15, "nsub": 1e14}
    for name, least in smallest.items():
        yield Limit(_SIZES.get(name, name), getattr(t, name), getattr(t, name) <= least, "may be too small")
    for name in ("nch", "nsub"):
        yield Limit(name, getattr(t, name), getattr(t, name) >= 1e21, "may be too large")
    for name in ("nlx", "dvt0", "nfactor", "cdsc", "cdscd", "eta0", "pdiblc1", "pdiblc2"):
        yield Limit(name, getattr(t, name), getattr(t, name) < 0, "is negative")
    for name in ("rdsw", "cgdo", "cgso", "cgbo"):
        yield Limit(name, getattr(t, name), getattr(t, name) < 0, "is negative, and is set to zero")
    for name in ("w0", "b1"):
        total = getattr(t, name) + t.weff
        yield Limit(f"{name} + Weff", total, abs(total) < 1e-7, "may be too small")
    yield Limit("tox", t.tox, t.tox < 1e-9, "is below 1 nm")
    yield Limit("ngate", t.ngate, (t.ngate > 0) & (t.ngate <= 1e18), "is too low for poly depletion")
    yield Limit("a2", t.a2, t.a2 < 0.01, "is raised to 0.01")
    yield Limit("a2", t.a2, t.a2 > 1, "is lowered to 1, and a1 is set to zero")
    yield Limit("Rds", t.resistance, (t.resistance > 0) & (t.resistance < 1e-3), "is below 1 mΩ, and is set to zero")
    yield Limit("vsat at this temperature", t.velocity, t.velocity < 1e3, "may be too small")
