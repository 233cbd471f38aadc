"""BSIM3's switches."""

from dataclasses import dataclass

from jaxmos._errors import JaxmosError
from jaxmos._parameters import Switch, SwitchValue
from jaxmos.models._bsim.declarations import BINUNIT, XPART
from jaxmos.models.bsim3._versions import EARLIEST, LATEST


@dataclass(frozen=True)
class _Version(Switch):
    """A version under any spelling that ngspice takes: 3.24 is 3.2.4, and 3.2.1 is 3.2."""

    def checked(self, value: SwitchValue) -> SwitchValue:
        text = str(value).strip().strip("\"'")
        if text.startswith("3.3"):
            return LATEST
        if text.startswith(EARLIEST):
            return EARLIEST
        if not text.startswith("3.2"):
            raise JaxmosError(
                f"BSIM3 version={text} is not supported: its equations differ. Use 3.1, 3.2, 3.2.2 to 3.2.4, or 3.3."
            )
        for minor in "234":
            if text == f"3.2.{minor}" or text.startswith(f"3.2{minor}"):
                return f"3.2.{minor}"
        return "3.2"


SWITCHES = (
    _Version("version", LATEST, (EARLIEST, "3.2", "3.2.2", "3.2.3", "3.2.4", LATEST), "Release of the equations"),
    Switch("mobmod", 1, (1, 2, 3), "Mobility law"),
    Switch("capmod", 3, (0, 1, 2, 3), "Charge: piecewise, smooth threshold, smooth, charge thickness (from 3.2)"),
    XPART,
    BINUNIT,
    Switch("paramchk", 0, (0, 1), "1 adds checks, and clamps a2, rdsw and the overlap capacitances"),
    Switch("acm", 0, (0, 1, 2, 3, 11, 12, 13), "How the diffusions' area, perimeter and resistance are found"),
    Switch("calcacm", 0, (0, 1), "1 lets acm=12 compute omitted areas and perimeters from hdif"),
    Switch("noimod", 1, None, "Noise model, 1 to 4; version 3.3 has 5 and 6 too"),
    Switch("nqsmod", 0, None, "Non-quasi-static transients; not evaluated"),
    Switch("acnqsmod", 0, None, "Non-quasi-static AC; not evaluated"),
)
