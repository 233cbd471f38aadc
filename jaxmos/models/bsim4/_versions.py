"""What each release of BSIM4 knows. Like ngspice, a release ignores whatever came after it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from jaxmos._parameters import SwitchValue

_ADDED = {
    460: "ados bdos ucs ucste minvcv voffcvl dlcigd agisl bgisl cgisl egisl aigs bigs cigs aigd bigd cigd jtweff "
    "njtsd njtsswd njtsswgd tnjtsd tnjtsswd tnjtsswgd eot vddeot tempeot leffeot weffeot phig epsrgate easub "
    "epsrsub ni0sub bg0sub tbgasub tbgbsub",
    470: "dvtp2 dvtp3 dvtp4 dvtp5 tnfactor teta0 rgidl kgidl fgidl rgisl kgisl fgisl tnoic rnoic",
    480: "tvoffcv gidlclamp idovvds",  # 4.7 reads tvoffcv, but does not use it
}
_FIRST_RELEASE = {
    prefix + name: first for first, names in _ADDED.items() for name in names.split() for prefix in ("", "l", "w", "p")
}
_FIRST_RELEASE_OF_SETTING: dict[tuple[str, Any], int] = {
    ("mobmod", 3): 460,
    ("tempmod", 3): 460,
    ("cvchargemod", 1): 460,
    ("gidlmod", 1): 470,
    ("tnoimod", 2): 470,
    **{("mobmod", law): 480 for law in (4, 5, 6)},
}


def release(switches: Mapping[str, SwitchValue]) -> int:
    """450, 460, 470, 480 or 481: the set of equations and defaults that ngspice 39 runs for `version`."""
    digits = str(switches["version"]).replace(".", "")
    return 481 if digits[:3] in ("481", "482") else max(450, 10 * int(digits[:2]))


def switches_in_effect(switches: Mapping[str, SwitchValue]) -> dict[str, SwitchValue]:
    """The switches, with 0 for a setting that the release does not have."""
    own = release(switches)
    return {
        name: value if _FIRST_RELEASE_OF_SETTING.get((name, value), 0) <= own else 0 for name, value in switches.items()
    }


def parameters_in_effect(given: Mapping[str, Any], switches: Mapping[str, SwitchValue]) -> dict[str, Any]:
    """The given parameters that the release has."""
    own = release(switches)
    return {name: value for name, value in given.items() if _FIRST_RELEASE.get(name, 0) <= own}


def anachronisms(given: Iterable[str], switches: Mapping[str, SwitchValue]) -> Iterator[str]:
    """A sentence for each thing on a card that its release ignores or replaces."""
    version, own = switches["version"], release(switches)
    if str(version) < "4.5":
        yield f"BSIM4 version {version} is evaluated as 4.5, as in ngspice."
    for name, value in switches_in_effect(switches).items():
        if value != switches[name]:
            yield f"BSIM4 {version} has no {name}={switches[name]}, so 0 is used, as in ngspice. Set a later version."
    if ignored := [name for name in given if _FIRST_RELEASE.get(name, 0) > own]:
        yield f"BSIM4 {version} ignores {', '.join(ignored)}, as in ngspice. Set a later version."
