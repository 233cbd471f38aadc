"""What a JAX user does without thinking."""

import json
import subprocess
import sys
import textwrap
import warnings

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import jaxmos
from jaxmos import Bias, Device, JaxmosError, analysis, drain_current, operating_point
from support.toy import Toy

DEVICE, BIAS = Device(w=1e-6, l=1e-6), Bias(vg=np.linspace(0.5, 1.5, 5), vd=1.0)


def squash(x):
    return x / (1 + x * x)


class Learned(Toy):
    network: eqx.nn.MLP
    power: int

    def __init__(self, activation=jax.nn.tanh, **values):
        super().__init__(**values)
        self.network, self.power = eqx.nn.MLP(2, "scalar", 4, 2, activation, key=jax.random.key(0)), 2

    def channel_current(self, p, v):
        factor = jnp.vectorize(self.network, signature="(n)->()")(jnp.stack(jnp.broadcast_arrays(v.vgs, v.vds), -1))
        return super().channel_current(p, v) * jnp.exp(sum([factor] * self.power))


@pytest.mark.parametrize("activation", [jax.nn.tanh, jax.nn.softplus, squash])
def test_a_model_that_holds_a_network_evaluates_and_is_saved(activation, tmp_path):
    model = Learned(activation, vt0=0.4)
    factors = np.exp(2 * jax.vmap(model.network)(np.stack([BIAS.vg, np.ones(5)], -1)))
    expected = factors * drain_current(Toy(vt0=0.4), DEVICE, BIAS)
    jaxmos.save(model, tmp_path / "model.json")
    for evaluate in (drain_current, eqx.filter_jit(drain_current)):
        np.testing.assert_allclose(evaluate(jaxmos.load(tmp_path / "model.json"), DEVICE, BIAS), expected, rtol=1e-12)


def test_a_model_that_holds_a_network_is_differentiated_and_analysed():
    model = Learned(vt0=0.4)
    total = drain_current(model, DEVICE, BIAS).sum()
    slopes = eqx.filter_grad(lambda model: drain_current(model, DEVICE, BIAS).sum())(model)
    np.testing.assert_allclose(slopes.network.layers[-1].bias, 2 * total, rtol=1e-12)
    swept = analysis.sweep(model, w=1e-6, l=1e-6, vg=BIAS.vg, vd=1.0, outputs="id,gm")
    np.testing.assert_allclose(swept.id.sum(), total, rtol=1e-12)
    np.testing.assert_allclose(analysis.sensitivity(model, DEVICE, BIAS, parameters=["vt0"]).value.sum(), total)


def test_a_saved_file_can_name_only_maths_and_the_users_own_functions(tmp_path):
    with pytest.raises(JaxmosError, match="top level"):
        jaxmos.save(Learned(lambda x: x), tmp_path / "model.json")
    jaxmos.save(Learned(), path := tmp_path / "model.json")
    content = json.loads(path.read_text())
    content["fields"]["network"]["module"][2]["activation"] = {"function": ["textwrap", "dedent"]}
    path.write_text(json.dumps(content))
    with pytest.raises(JaxmosError, match="needs the function 'dedent'"):
        jaxmos.load(path)


def test_integer_voltages_may_be_mapped_over():
    mapped = jax.vmap(lambda vg, vd: operating_point(Toy(), DEVICE, Bias(vg=vg, vd=vd)).gm)(*[jnp.arange(1, 3)] * 2)
    np.testing.assert_allclose(mapped, operating_point(Toy(), DEVICE, Bias(vg=[1.0, 2.0], vd=[1.0, 2.0])).gm)


def test_an_array_changed_in_place_is_read_again():
    class Scaled(Toy):
        table: np.ndarray

        def __init__(self, table, **values):
            super().__init__(**values)
            self.table = table

        def channel_current(self, p, v):
            return self.table[0] * super().channel_current(p, v)

    table, kp = np.ones(1), np.array(1e-4)
    model = Scaled(table, kp=kp)
    before = np.array(drain_current(model, DEVICE, BIAS))
    table[0], kp[()] = 2.0, 3e-4
    np.testing.assert_allclose(drain_current(model, DEVICE, BIAS), 6 * before)


def test_clear_caches_reads_a_global_again():
    script = """
        import jax, numpy as np, jaxmos
        class Gain(jaxmos.Model):
            def channel_current(self, p, v):
                return GAIN * v.vds
        arguments = Gain(), jaxmos.Device(w=1e-6, l=1e-6), jaxmos.Bias(vg=1.0, vd=np.ones(3))
        for GAIN in (1.0, 2.0):
            jaxmos.clear_caches()
            ways = [jaxmos.drain_current, jax.jit(jaxmos.drain_current)]
            ways.append(lambda *each: jaxmos.analysis.figure_of_merit(*each, "ion"))
            assert [float(way(*arguments)[0]) for way in ways] == [GAIN] * 3
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(script)], check=True)


def test_results_stay_on_the_device_of_their_bias():
    script = """
        import jax, numpy as np
        jax.config.update("jax_num_cpu_devices", 2)
        import jaxmos
        from jax.sharding import Mesh, NamedSharding, PartitionSpec
        model, device = jaxmos.models.Level1(vto=0.5, rd=9.0), jaxmos.Device(w=1e-6, l=1e-6)
        vg, ways = np.linspace(0, 2, 2**17), [jaxmos.drain_current, jax.jit(jaxmos.drain_current)]
        expected = jaxmos.drain_current(model, device, jaxmos.Bias(vg=vg, vd=1.0))
        for place in (jax.devices()[1], NamedSharding(Mesh(np.array(jax.devices()), "x"), PartitionSpec("x"))):
            bias = jaxmos.Bias(vg=jax.device_put(vg, place), vd=1.0)
            for evaluate in (*ways, lambda *each: jaxmos.operating_point(*each).id):
                current = evaluate(model, device, bias)
                assert current.sharding.is_equivalent_to(bias.vg.sharding, 1), current.sharding
                np.testing.assert_allclose(current, expected, rtol=1e-9)
        try:
            jaxmos.drain_current(jaxmos.models.Level4(), device, bias)
        except jaxmos.JaxmosError:
            raise SystemExit
        raise AssertionError("an impossible card was not refused")
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(script)], check=True)


def test_a_default_read_from_a_gradient_brings_a_warning():
    slopes = jax.grad(lambda model: drain_current(model, DEVICE, BIAS).sum())(Toy(vt0=0.4))
    with warnings.catch_warnings(action="error"):
        assert slopes.params["vt0"] < 0 < Toy(vt0=0.4).params["kp"]
    for read in (lambda: slopes.params["kp"], lambda: slopes.params.kp):
        with pytest.warns(jaxmos.JaxmosWarning, match="no derivative"):
            read()


def test_each_sweep_to_one_file_keeps_its_own_data(tmp_path):
    def run(vg):
        result = analysis.sweep(Toy(), w=1e-6, l=1e-6, vg=vg, vd=1.0, out=tmp_path / "q.nc")
        return result, drain_current(Toy(), DEVICE, Bias(vg=vg, vd=1.0))

    (closed, _), *others = run([0.6, 0.7]), run([1.0, 1.1]), run([1.5, 1.6])
    closed.close()
    for result, expected in others:
        np.testing.assert_allclose(result.id, expected, rtol=1e-12)
    with pytest.raises(ValueError, match="closed"):
        closed.id.load()


def test_an_axis_that_netcdf_cannot_name_is_refused(tmp_path):
    with pytest.raises(JaxmosError, match="axis named 'W/L'"):
        analysis.sweep(Toy(), w=xr.DataArray([1e-6, 2e-6], dims="W/L"), l=1e-6, vg=1.0, vd=1.0, out=tmp_path / "q.nc")
    assert not list(tmp_path.iterdir())
