import codecs

import numpy as np
import pytest

import fitting
from fitting._plan.inputs import checked_weights
from fitting._plan.job import make_job
from fitting._plan.planner import Choices, make_plan
from fitting.recipes import load_recipe, recipe_text
from fitting.recipes._expressions import evaluate
from jaxmos import JaxmosError
from jaxmos.models import Bsim3, Bsim4
from support.synthetic import TRUTH, Ekv, measured, noisy, sweeps
from support.tolerance import close

RECIPE = """
format = 1
[set]
shift = { value = "vgs_max / 18", when = "sizes == 1" }
[parameters]
vt0 = { start = "vth", bounds = ["vth - 0.4", "vth + 0.4"] }
theta = { when = "temperatures > 1", otherwise = 0.4 }
[[stage]]
name = "linear"
free = ["vt0", "kp", "n", "theta"]
select = "vds < 0.06"
targets = ["id"]
[[stage]]
name = "long and short"
when = "lengths > 1"
free = ["clm"]
"""


def written(tmp_path, text):
    path = tmp_path / "recipe.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def test_a_recipe_selects_data_and_says_what_it_left_alone(tmp_path):
    table = noisy(sweeps(Ekv(**TRUTH | {"clm": 0.05})), relative=1e-3)
    table.loc[table["vd"] > 0.06, "id"] *= 1.5
    result = fitting.fit(Ekv, fitting.read(table), recipe=written(tmp_path, RECIPE))
    assert [result.model.params[name] for name in ("shift", "vt0", "theta")] == close([0.1, 0.32, 0.4], 0.005)
    assert result.defaults == {"theta": "needs temperatures > 1", "clm": "needs lengths > 1"}
    assert result.stages[["name", "parameters", "points"]].values.tolist() == [["linear", 3, 39]]


def plan_for(model, data):
    return make_plan(model, load_recipe(model.kind), make_job(model, data, checked_weights()).facts, Choices())


@pytest.mark.parametrize("kind", [Bsim3, Bsim4])
def test_the_bsim_recipes_adapt_to_the_data(kind):
    sizes = [(w, l) for w in (3e-7, 1e-6, 1e-5) for l in (2e-7, 1e-6, 1e-5)]
    one, many = (set(plan_for(kind(), data).space.names) for data in (measured(), measured(sizes=sizes)))
    hot = fitting.read([noisy(sweeps(Ekv(**TRUTH), temp_c=temp_c)) for temp_c in (27.0, 100.0)])
    assert {"vth0", "u0", "vsat"} <= one
    assert not one & {"lvth0", "dvt0", "k3", "k1", "kt1", "cgso"}
    assert {"lvth0", "wvth0", "pvth0", "dvt0", "k3"} <= many - one
    assert {"kt1", "ute"} <= set(plan_for(kind(), hot).space.names) - one


def test_a_card_to_refine_starts_where_it_is_and_gains_no_settings():
    card = Bsim4(vth0=0.9, u0=0.02, k1=0.4, k2=0.0, ua=0.0, ub=0.0, vsat=2e6, voff=-0.1, nfactor=1.5, rdsw=90, a0=1.0)
    plan = plan_for(card, measured())
    start = dict(zip(plan.space.names, plan.space.theta(plan.space.origin), strict=True))
    assert [start[name] for name in ("vth0", "u0", "vsat")] == close([0.9, 0.02, 2e6], 1e-12)
    assert "tnom" not in plan.model.given


def test_an_old_card_gains_no_parameter_that_its_version_lacks():
    plan = plan_for(Bsim4(version="4.5"), measured())
    assert "dvtp4" in plan.defaults
    assert "dvtp4" in plan_for(Bsim4(), measured()).space.names


def test_a_cards_own_size_terms_cannot_carry_a_parameter_past_its_bounds():
    space = plan_for(Bsim4(pclm=3.0, lpclm=-2.0), measured()).space
    lowest = dict(zip(space.names, space.theta(np.zeros_like(space.origin)), strict=True))["pclm"]
    assert 0 < lowest - 2.0 / (1 / 1.25) < 0.1


def test_naming_the_free_parameters_changes_no_others():
    job = make_job(Bsim4(), measured(), checked_weights())
    assert set(make_plan(Bsim4(u0=0.03), load_recipe("bsim4"), job.facts, Choices(["vth0"])).model.given) == {
        "u0",
        "vth0",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_on_windows_is_the_same_recipe(tmp_path, encoding):
    path = written(tmp_path, codecs.encode(recipe_text("bsim4").replace("\n", "\r\n"), encoding))
    assert load_recipe(path).stages == load_recipe("bsim4").stages


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "needs a newer jaxmos"),
        ("format = 1", "", "format = 1"),
        ("[set]", "[set", "line 3"),
        ("select =", "selct =", "Did you mean 'select'"),
        ('free = ["clm"]', 'free = "clm"', "not possible in stage 2"),
        ('free = ["clm"]', 'free = ["clmm"]', "no parameter 'clmm'"),
        ('free = ["vt0", "kp",', 'scale = ["kp"]\nfree = ["vt0",', "no L, W and P terms"),
        ('"vds < 0.06"', '"vds <"', "not an expression"),
        ('"vds < 0.06"', '"vdd < 1"', "'vdd' is not known"),
        ('"vds < 0.06"', '"vds > 9"', "No stage has anything"),
        ('["id"]', '["idd"]', "no target 'idd'"),
        ('"lengths > 1"', '"1 / 0"', "cannot be evaluated"),
    ],
)
def test_a_faulty_recipe_gets_one_clear_line(tmp_path, old, new, message):
    with pytest.raises(JaxmosError, match=message):
        fitting.fit(Ekv, measured(), recipe=written(tmp_path, RECIPE.replace(old, new)))


@pytest.mark.parametrize("text", ["print(1)", "l.real", "[l]", "(lambda: 1)()", "'a' * 3"])
def test_expressions_are_arithmetic_only(text):
    with pytest.raises(JaxmosError):
        evaluate(text, {"l": 1.0})
