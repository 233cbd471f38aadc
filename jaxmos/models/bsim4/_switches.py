"""BSIM4's switches."""

import re
from dataclasses import dataclass

from jaxmos._errors import JaxmosError
from jaxmos._parameters import Switch, SwitchValue
from jaxmos.models._bsim.declarations import BINUNIT, XPART


@dataclass(frozen=True)
class _Version(Switch):
    """A version as the card spells it, such as 4.62 or 4.6.2, so that it is written back the same."""

    def checked(self, value: SwitchValue) -> SwitchValue:
        text = str(value).strip().strip("\"'")
        if not re.fullmatch(r"4(\.[0-8](\.?\d+)?)?", text):
            raise JaxmosError(f"BSIM4 version={text} is not supported. Use 4.5, 4.6, 4.7, 4.8, 4.8.1 or 4.8.2.")
        return "4.0" if text == "4" else text


SWITCHES = (
    _Version("version", "4.8.2", ("4.5", "4.6", "4.7", "4.8", "4.8.1", "4.8.2"), "Release of the equations"),
    Switch("mobmod", 0, tuple(range(7)), "Mobility law"),
    Switch("rdsmod", 0, (0, 1), "Bias-dependent series resistance: 0 inside the current, 1 on internal nodes"),
    Switch("tempmod", 0, (0, 1, 2, 3), "Temperature laws: 0 adds to a parameter, 1 to 3 multiply it"),
    Switch("igcmod", 0, (0, 1, 2), "Tunnelling to the channel and diffusions: off, from vth0, from the full threshold"),
    Switch("igbmod", 0, (0, 1), "Tunnelling to the body"),
    Switch("gidlmod", 0, (0, 1), "Law of gate-induced drain and source leakage"),
    Switch("diomod", 1, (0, 1, 2), "Junction diode: with breakdown, with a current limit, with both"),
    Switch("capmod", 2, (0, 1, 2), "Charge model: piecewise, smooth, charge thickness"),
    Switch("cvchargemod", 0, (0, 1), "Overdrive of the charges: 0 from noff, 1 from minvcv"),
    XPART,
    Switch("geomod", 0, tuple(range(11)), "Whether the outer diffusions are isolated, shared or merged"),
    Switch("permod", 1, (0, 1), "1 if ps and pd include the gate's edge"),
    Switch("rgeomod", 0, (0, 1), "1 computes the diffusions' resistance where nrd and nrs are omitted"),
    Switch("rgatemod", 0, (0, 1, 2, 3), "Gate resistance: none, the electrode's, and for 2 and 3 the channel's too"),
    Switch("rbodymod", 0, (0, 1, 2), "Body network: none, five fixed resistors, five that scale"),
    Switch("wpemod", 0, (0, 1), "Well proximity"),
    Switch("mtrlmod", 0, (0,), "Materials other than silicon and polysilicon; not supported"),
    Switch("mtrlcompatmod", 0, (0, 1), "No effect while mtrlmod is 0"),
    BINUNIT,
    Switch("paramchk", 1, (0, 1), "1 adds checks, and clamps a2, prwg, rdsw and rdswmin"),
    Switch("fnoimod", 1, None, "Flicker noise: 0 a power of the current, 1 from oxide traps"),
    Switch("tnoimod", 0, None, "Thermal noise: 0 from the charge, 1 holistic, 2 with induced gate noise"),
    Switch("trnqsmod", 0, None, "Non-quasi-static transients; not evaluated"),
    Switch("acnqsmod", 0, None, "Non-quasi-static AC; not evaluated"),
)
