"""A Verilog-A model's own sources: IHP's PSP beside OpenVAF's in ngspice."""

import numpy as np
import pytest

import jaxmos
from jaxmos._runtime import interpreted
from support import osdi
from support.noise_bench import FREQUENCIES
from support.paths import DATA

LIBRARY = DATA / "cards" / "ihp-sg13g2" / "cornerMOSlv.lib"
VOLTS = np.array([(0.6, 0.3, 0, 0), (0.05, 1.2, 0, -0.3), (1.2, 0.8, 0, -0.5), (0, 1.0, 0.7, -0.2)], float)


def their_noise(name, row, pin):
    lines = [f'.lib "{LIBRARY}" mos_tt', osdi.OPTIONS, f"x1 d g s b {name} w=5u l=0.5u", f"h out 0 v{pin} 1"]
    lines += [f"v{node} {node} 0 dc {value} ac 1" for node, value in zip("dgsb", row, strict=True)]
    commands = "set sqrnoise\nnoise v(out) vg dec 1 1 1e7\nsetplot noise1\nwrdata out.txt onoise_spectrum"
    numbers, printed = osdi.run("\n".join(lines), commands, [osdi.SOURCES["psp"]])
    assert numbers is not None, printed
    return numbers[1::2]


@pytest.mark.shared
@pytest.mark.osdi
def test_ihps_psp():
    model = jaxmos.load(LIBRARY, "sg13_lv_nmos", "mos_tt", veriloga=[osdi.SOURCES["psp"]])
    vd, vg, vs, vb = VOLTS.T[..., None]
    bias = jaxmos.Bias(vg=vg, vd=vd, vs=vs, vb=vb)
    found = interpreted(jaxmos.noise)(model, jaxmos.Device(w=5e-6, l=0.5e-6), bias, FREQUENCIES)
    for ours, pin in ((found.id, "d"), (found.ig, "g")):
        np.testing.assert_allclose(ours, [their_noise("sg13_lv_nmos", row, pin) for row in VOLTS], rtol=1e-3)
