"""SKY130 and GF180, unedited, in every bin."""

import jax
import numpy as np
import pytest

import jaxmos
from jaxmos._runtime import interpreted
from support import ngspice
from support.bench import HERTZ, current_error, slope_error
from support.bsim4_cards import all_currents
from support.paths import DATA

pytestmark = [pytest.mark.shared, pytest.mark.ngspice]
SKY130 = DATA / "cards" / "sky130" / "tt.spice"
GF180 = [DATA / "cards" / "gf180mcu" / name for name in ("design.ngspice", "sm141064.ngspice")]
GF180_DEVICES = ("nmos_3p3", "pmos_3p3", "nmos_6p0", "pmos_6p0")
NOMINAL = {"sw_stat_global": 0, "sw_stat_mismatch": 0}
ROWS = 180  # every batch is padded to the largest, so that the tests share JAX's kernels
# vd, vg, vs and vb of an n-channel device, in units of half the supply
VOLTS = np.array(
    [(0.05, 2, 0, -0.01), (2, 2, 0, -0.3), (2, 0.9, 0, -1), (1, 0.4, 0, -0.1), (2, -1, 0, -2), (0, 1.5, 1, -0.5),
     (0.7, 1, 0, 0.15)]
)  # fmt: skip
MOVES = 1e-4 * np.concatenate([np.zeros((1, 4)), np.eye(4)[[0, 1, 3]], -np.eye(4)[[0, 1, 3]]])
PROBES = ("qd", "qg", "qb", "capbd", "capbs")


def one_device_in_each_bin(model):
    lmin, lmax, wmin, wmax = np.array(model.layout.edges).T
    l, w = (np.round(np.sqrt(low * np.minimum(high, 4 * low)), 10) for low, high in ((lmin, lmax), (wmin, wmax)))
    spacing = np.full_like(w, 4e-7)
    return {
        "w": w,
        "l": l,
        "ad": w * 3e-7,
        "as_": w * 4e-7,
        "pd": 2 * w + 6e-7,
        "ps": 2 * w + 8e-7,
        "sa": spacing,
        "sb": 2 * spacing,
    }


def simulate(library, name, inner, layout, unit, volts, temp_c):
    """Terminal currents and probes by bin, bias and move, and Cgg by AC analysis."""
    count = len(layout["w"])
    lines = ["bins", library, ".option reltol=1e-8 abstol=1e-15 vntol=1e-11 gmin=1e-18", f".temp {temp_c}"]
    lines += [f"v{pin} {pin} 0 dc 0 ac {int(pin == 'g')}" for pin in "dgsb"]
    for k in range(count):
        sizes = {key: values[k] / unit ** (2 if key[0] == "a" else 1) for key, values in layout.items()}
        lines.append(
            f"x{k} d{k} g{k} s{k} b{k} {name} " + " ".join(f"{key.strip('_')}={x:.12g}" for key, x in sizes.items())
        )
        lines += [f"v{pin}{k} {pin} {pin}{k} 0" for pin in "dgsb"]
    outputs = [[f"i(v{pin}{k})" for k in range(count)] for pin in "dgsb"]
    outputs += [[f"@m.x{k}.{inner}[{probe}]" for k in range(count)] for probe in PROBES]
    lines += [".control", "set appendwrite", "set wr_singlescale"]
    points = (volts[:, None] + MOVES).reshape(-1, 4)
    for point in points:
        lines += [*(f"alter v{pin} dc={v:.9g}" for pin, v in zip("dgsb", point, strict=True)), "op"]
        lines += [*("wrdata out.txt " + " ".join(row) for row in outputs), "destroy all"]
    for point in volts:
        lines += [
            *(f"alter v{pin} dc={v:.9g}" for pin, v in zip("dgsb", point, strict=True)),
            f"ac lin 1 {HERTZ} {HERTZ}",
        ]
        lines += [*(f"let y{k} = imag(i(vg{k}))" for k in range(count)), "let frequency = real(frequency)"]
        lines += ["wrdata out.txt " + " ".join(f"y{k}" for k in range(count)), "destroy all"]
    table = ngspice.table("\n".join([*lines, ".endc", ".end"]))[:, 1:]
    static = table[: len(points) * len(outputs)].reshape(len(volts), -1, len(outputs), count)
    return static.transpose(3, 0, 1, 2), table[len(points) * len(outputs) :].T / (2 * np.pi * HERTZ)


def inputs(layout, volts, temp_c):
    vd, vg, vs, vb = volts.T
    device = jaxmos.Device(**{key: np.resize(values, ROWS)[:, None] for key, values in layout.items()})
    return device, jaxmos.Bias(vg=vg, vd=vd, vs=vs, vb=vb, temp_c=temp_c)


def assert_slopes_agree(model, device, bias, static, cgg):
    """By differencing, since version 4.5's own derivatives by the body voltage are wrong."""
    whole, direct, outer = (
        jax.tree.map(lambda x: x[: len(static)], interpreted(jaxmos.operating_point)(m, device, bias))
        for m in (model, model.replace(rbodymod=0), model.replace(xpart=-1, rbodymod=0))
    )
    slopes = (static[:, :, 1:4] - static[:, :, 4:]) / (2 * MOVES.max())
    conductances = np.stack([whole.gds, whole.gm, whole.gmb], axis=-1)
    swapped = (model.sign * bias.vd < model.sign * bias.vs)[:, None, None]
    intrinsic = (direct.c - outer.c)[..., [0, 1, 3]]  # ngspice's probes are inside the body network
    intrinsic = np.where(swapped, intrinsic[..., [2, 1, 3], :], intrinsic[..., [0, 1, 3], :])
    errors = {
        "conductances": slope_error(conductances, slopes[..., 0], 1e-11),
        "intrinsic": slope_error(intrinsic, model.sign * slopes[..., 4:7].swapaxes(-1, -2), 1e-22),
        "junctions": slope_error(np.stack([outer.cdb, outer.csb], axis=-1), static[:, :, 0, 7:], 0),
        "gate": np.abs(whole.cgg / cgg - 1) / 1e-4,
    }
    assert [name for name, error in errors.items() if not error.max() < 1] == []


def assert_agrees(model, library, inner, unit, supply, temp_c):
    layout, volts = one_device_in_each_bin(model), model.sign * supply / 2 * VOLTS
    static, cgg = simulate(library, model.name, inner, layout, unit, volts, temp_c)
    device, bias = inputs(layout, volts, temp_c)
    error = current_error(all_currents(model, device, bias)[: len(static)], static[:, :, 0, :4])
    assert error.max() < 1
    assert_slopes_agree(model, device, bias, static, cgg)


@pytest.mark.parametrize(("name", "temp_c"), [("nfet_01v8", 125), ("pfet_01v8", -40)])
def test_sky130(name, temp_c):
    model = jaxmos.load(SKY130, f"sky130_fd_pr__{name}")
    assert_agrees(model, f'.include "{SKY130}"', f"m{model.name}", 1e-6, 1.8, temp_c)


@pytest.mark.parametrize(("corner", "temp_c"), [("typical", 27), ("ff", -40), ("ss", 125), ("fs", 85), ("sf", 0)])
def test_gf180(corner, temp_c):
    settings = " ".join(f"{name}={value}" for name, value in NOMINAL.items())
    library = f'.include "{GF180[0]}"\n.lib "{GF180[1]}" {corner}\n.param {settings}'
    for name in GF180_DEVICES:
        model = jaxmos.load(GF180, name, corner, params=NOMINAL)
        assert_agrees(model, library, "m0", 1.0, 3.3 if "3p3" in name else 6.0, temp_c)
