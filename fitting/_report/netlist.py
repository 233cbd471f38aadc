"""The small ngspice netlist that goes with a written Verilog-A module, and shows how to use it."""

from fitting._assess.findings import Findings
from jaxmos._veriloga.write import module_name
from jaxmos.cards._write import spice_name

_STEPS, _CURVES = 20, 4
_USUAL = (1e-6, 1e-6, 27.0, 1.0, 1.0)  # w, l, temp_c, vgs and vds, if no transistor was measured


def example_netlist(result: Findings, stem: str) -> str:
    """Output curves of the widest and then longest transistor that was used. The module's file is `stem`.va.

    It has no `quit`, on which ngspice 46 crashes once it has loaded any module.
    """
    model, span = result.model, result.measured
    sizes = result.errors[result.errors["status"] == "fitted"].sort_values(["w", "l"], ascending=False)
    w, l, temp_c, vgs, vds = _USUAL
    if span and len(sizes):
        w, l, temp_c = sizes.iloc[0][["w", "l", "temp_c"]]
        vgs, vds = max(span.vgs, key=abs), max(map(abs, span.vds))
    name, vg, vd = spice_name(model.name), model.sign * vgs, model.sign * vds
    return f"""\
* Output curves of {name}, written by jaxmos. Compile the module, and run this in ngspice 40 or later:
*     openvaf {stem}.va
*     ngspice -b example.cir

* A card names the module. It may also set any of the module's parameters.
.model {name} {module_name(model)}

* An instance of a module starts with n. Its nodes are drain, gate, source and body.
n1 d g 0 0 {name} w={w:.6g} l={l:.6g}
vd d 0 0
vg g 0 0
.temp {temp_c:.6g}

.control
pre_osdi {stem}.osdi
dc vd 0 {vd:.6g} {vd / _STEPS:.9g} vg {vg / _CURVES:.9g} {vg:.6g} {vg / _CURVES:.9g}
let id = -i(vd)
print v(g) id
.endc
.end
"""
