"""What the variables of an MDM file say about a transistor or a junction."""

import re

import numpy as np

from fitting._read import mdm as syntax
from fitting._read.columns import Columns, collect, renamed
from fitting._read.mdm import Mdm, Variable
from fitting._read.names import polarity_in, recognise, terminals_in
from fitting._read.numbers import to_number
from fitting._read.table import CONDITIONS, LAYOUT, VOLTAGES, NotMeasurementsError, Table
from fitting._read.two_terminal import looks_like_junction
from jaxmos._errors import JaxmosError

_GROUND = ("ground", "gnd", "0")


def read_mdm(file: str, text: str, columns: Columns) -> Table:
    """The points of an MDM file. Variables are known by their names, and only failing that by their nodes."""
    try:
        mdm = syntax.parse(text)
    except JaxmosError as error:
        raise JaxmosError(f"{file}: {error}") from None
    table = Table(file, len(mdm.blocks), _header_values(mdm), mdm.blocks, mdm.notes, signed=True)
    named = _by_name(mdm, columns)
    capacitors = [name for name, output in mdm.outputs.items() if output.mode == "c" and name in mdm.columns]
    found = {name: mdm.columns[name] + (0.0 if capacitors else _reference(mdm, name, named[name])) for name in named}
    collect(table, found, named)
    table.unread = {name: mdm.columns[name] for name in mdm.inputs if name in mdm.columns and name not in named}
    if "temp" in table.values:
        table.values["temp_c"] = table.values.pop("temp")  # IC-CAP's temperatures are in °C.
    if capacitors:
        _read_capacitance(table, mdm, capacitors)
    elif not {"id", "abs_id", "id_per_w"} & set(table.values):
        _read_diode(table, mdm)
    elif unread := [name for name in mdm.inputs if name not in named and (_is_biased(mdm, name) or _moves(mdm, name))]:
        table.notes.append(f"These inputs are not read (--column): {', '.join(unread)}")
    _read_compliance(table, mdm, named)
    return table


def _by_name(mdm: Mdm, columns: Columns) -> dict[str, str]:
    """The header under which each usable variable is to be recognised."""
    variables = mdm.inputs | mdm.outputs
    named = {}
    for name in mdm.columns:
        header = renamed(name, columns).removeprefix("main.")
        mode = variables[name].mode if name in variables else ""
        if recognise(header) and mode != "c" and ":" not in name:
            named[name] = header
    if not named and {"d", "g"} <= {variable.options[0] for variable in mdm.inputs.values() if variable.options}:
        for name, variable in variables.items():
            if name in mdm.columns and variable.mode in ("v", "i") and terminals_in("".join(variable.options[:1])):
                named[name] = variable.mode + variable.options[0]
    return named


def _is_biased(mdm: Mdm, name: str) -> bool:
    return mdm.inputs[name].mode == "v" and name in mdm.columns and bool(mdm.columns[name].any())


def _moves(mdm: Mdm, name: str) -> bool:
    return name in mdm.columns and bool(np.ptp(mdm.columns[name]) > 0)


def _reference(mdm: Mdm, name: str, header: str) -> np.ndarray | float:
    """The voltage of the node that a terminal's source stands on, if that is driven by another source."""
    meaning, sources = recognise(header), {k: v.options for k, v in mdm.inputs.items() if _is_biased(mdm, k)}
    if not meaning or meaning.quantity not in VOLTAGES or name not in mdm.inputs:
        return 0.0
    minus = mdm.inputs[name].options[1:2]
    driven = (other for other, nodes in sources.items() if other != name and minus and nodes[:1] == minus)
    return next((mdm.columns[other] for other in driven if minus[0] not in _GROUND), 0.0)


def _header_values(mdm: Mdm) -> dict[str, object]:
    found: dict[str, object] = {}
    for name, text in mdm.values.items():
        meaning, number = recognise(name.rpartition(".")[2]), to_number(text)
        quantity = meaning.quantity if meaning else ""
        if quantity == "polarity":
            if polarity := {1.0: "nmos", -1.0: "pmos"}.get(number or 0.0) or polarity_in(text):
                found["polarity"] = polarity
        elif meaning and quantity in (*CONDITIONS, *LAYOUT, "temp") and number is not None:
            # IC-CAP's tool kits write zero for a distance that nobody entered.
            unentered = not np.isfinite(number) or (not number and quantity in ("sa", "sb", "sd"))
            if not unentered:
                found["temp_c" if quantity == "temp" else quantity] = number * meaning.scale + meaning.offset
    return found


def _swept(mdm: Mdm) -> tuple[str, Variable] | None:
    """The voltage that changes most often."""
    voltages = [name for name, variable in mdm.inputs.items() if variable.mode == "v" and name in mdm.columns]
    name = max(voltages, key=lambda name: np.count_nonzero(np.diff(mdm.columns[name])), default=None)
    return (name, mdm.inputs[name]) if name else None


def _read_capacitance(table: Table, mdm: Mdm, names: list[str]) -> None:
    name, swept = names[0], _swept(mdm)
    if swept is None:
        raise NotMeasurementsError(f"{table.file}: the capacitance comes with no voltage.")
    if names[1:]:
        table.notes.append(f"Of several capacitances, only {name} is read")
    table.values["capacitance"] = mdm.columns[name]
    nodes = swept[1].options[:2]
    high, low = _wiring(mdm, name)
    if high and low:
        table.values |= {"high": high, "low": low}
    if not high or nodes[-1] not in _GROUND:
        # The meter's own bias lies between its terminals, whatever the variable is called.
        held = {name: value for name, value in table.values.items() if name in VOLTAGES and name != swept[0]}
        table.values = {name: value for name, value in table.values.items() if name not in VOLTAGES} | held
        reversed_nodes = bool(high) and nodes[0] in low and nodes[-1] in high
        table.values["v"] = mdm.columns[swept[0]] * (-1 if reversed_nodes else 1)
    elif len(high) > 1 and nodes[0] in high:
        table.values |= {f"v{terminal}": mdm.columns[swept[0]] for terminal in high}


def _wiring(mdm: Mdm, name: str) -> tuple[str, str]:
    """The terminals on a capacitance meter's high and low sides; empty if the file does not say."""
    sides = {
        side: terminals_in(text)
        for text, side in re.findall(r"([\w/+ ]{1,40})-(high|low)", mdm.values.get("comment", ""))
    }
    # Only a gate measurement ties terminals together. For a junction, `S/D` in a comment means either one.
    if sides.get("high") and sides.get("low") and "g" in sides["high"] + sides["low"]:
        return sides["high"], sides["low"]
    nodes = mdm.outputs[name].options[:2]
    if len(nodes) < 2 or not set(nodes) <= set("dgsb"):
        return "", ""
    if parts := re.fullmatch(r"c_?([dgsb]+)_([dgsb]+)", name):
        return terminals_in(parts[1]), terminals_in(parts[2])
    return nodes[0], nodes[1]


def _read_diode(table: Table, mdm: Mdm) -> None:
    """A current between two terminals, with no other bias, is a junction's unless it follows Ohm's law."""
    swept = _swept(mdm)
    currents = [name for name, output in mdm.outputs.items() if output.mode == "i" and name in mdm.columns]
    bipolar = {"ib", "vb"} & set(mdm.columns) and {"ic", "vc", "ie", "ve"} & set(mdm.columns)
    if swept is None or not currents or swept[0].startswith("vg") or bipolar:
        return
    name, source = swept
    opposite = {"vd": "vb", "vs": "vb", "vb": "vd", "vp": "vn", "vn": "vp", "va": "vc", "vc": "va"}.get(name, "")
    others = (other for other in mdm.inputs if other not in (name, opposite) and mdm.inputs[other].mode in ("v", "i"))
    if any(np.any(mdm.columns.get(other, 0.0)) for other in others):
        return
    # The current on the swept unit is free of the other terminals' leakage.
    current = next((each for each in currents if mdm.outputs[each].options[2:3] == source.options[2:3]), currents[0])
    across = mdm.columns[name] - mdm.columns.get(opposite, 0.0)
    if _is_ohmic(across, mdm.columns[current]):
        raise NotMeasurementsError(f"{table.file}: its current is that of a resistor, not a transistor or junction.")
    if name == "vs":
        table.values |= {new: table.values[old] for new, old in (("ad", "as_"), ("pd", "ps")) if old in table.values}
    kept = (*CONDITIONS, "ad", "pd", "polarity")
    table.values = {name: value for name, value in table.values.items() if name in kept}
    terminal = {"vd": "vd", "vs": "vd", "vb": "vb"}.get(name, "v")
    table.values |= {terminal: across, "i": mdm.columns[current], "kind": "junction_iv"}
    if not looks_like_junction(table):
        table.notes.append("A current between two terminals, with no gate bias, is taken as a junction's")
    if limit := to_number("".join(source.options[3:4])):
        table.values["compliance"] = abs(limit)


def _is_ohmic(volts: np.ndarray, amps: np.ndarray) -> bool:
    """Whether the conductance is above a leak's, and the same within 20 % at nearly all points."""
    biased = np.abs(volts) > 0.1 * np.abs(volts).max()
    conductance = np.abs(amps[biased] / volts[biased])
    return bool(biased.sum() > 4 and 1e-6 < np.quantile(conductance, 0.9) < 1.2 * np.quantile(conductance, 0.1))


def _read_compliance(table: Table, mdm: Mdm, named: dict[str, str]) -> None:
    for name, header in named.items():
        meaning = recognise(header)
        on_drain = meaning and meaning.quantity in ("vd", "vds") and name in mdm.inputs and "id" in table.values
        if on_drain and (limit := to_number("".join(mdm.inputs[name].options[3:4]))):
            table.values["compliance"] = abs(limit)
