"""The equations, the direct methods and the model classes are documented in full."""

import inspect
import re

import pytest

import fitting
import jaxmos


def members(*modules):
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    return {name: item for name, item in found.items() if inspect.isfunction(item) or inspect.isclass(item)}


def modules_of(package):
    return [module for name in package.__all__ if inspect.ismodule(module := getattr(package, name))]


def own_methods(model):
    """Those that not every model has. `Model` documents the rest."""
    methods = inspect.getmembers(model, inspect.isfunction)
    return {name: item for name, item in methods if name in vars(model) and name[0] != "_" and name not in INHERITED}


INHERITED = set(dir(jaxmos.Model))
EQUATIONS = members(*modules_of(jaxmos.physics), *modules_of(jaxmos.effects), *modules_of(fitting.direct))
PLAIN = EQUATIONS | members(jaxmos.numerics)
MODELS = members(jaxmos.models, jaxmos.effects)
METHODS = {f"{owner}.{name}": item for owner, model in MODELS.items() for name, item in own_methods(model).items()}
DEFINITIONS = {f"jaxmos.physics.{name}" for name in ("current.held_at", "current.mean_root", "silicon.thermal_voltage")}


def section(item, title):
    found = re.search(rf"^{title}:\n((?: {{4}}.*\n)*)", inspect.cleandoc(item.__doc__) + "\n", re.MULTILINE)
    return found[1] if found else ""


def named(item, title):
    return re.findall(r"^ {4}\**(\w+): \S", section(item, title), re.MULTILINE)


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def has_an_equation(item):
    description = re.split(r"^\w+:$", inspect.cleandoc(item.__doc__), flags=re.MULTILINE)[0]
    return re.search(r"\n\n {4}\S", description) is not None


def test_each_function_names_its_arguments_and_its_result():
    functions = {name: item for name, item in (PLAIN | METHODS).items() if inspect.isfunction(item)}
    assert len(functions) > 180 and "jaxmos.effects.Traps.transient" in functions
    assert [name for name, item in functions.items() if named(item, "Args") != arguments(item)] == []
    assert [name for name, item in functions.items() if not section(item, "Returns")] == []


def test_each_class_names_its_fields_or_its_arguments():
    records = {name: item for name, item in PLAIN.items() if inspect.isclass(item)}
    assert records and MODELS
    assert [name for name, item in records.items() if named(item, "Attributes") != list(item.__annotations__)] == []
    assert [name for name, item in MODELS.items() if named(item, "Args") != arguments(item.__init__)] == []


@pytest.mark.parametrize("items", [EQUATIONS, members(jaxmos.models)], ids=["functions", "models"])
def test_physics_states_its_equation_and_its_source(items):
    laws = {name: item for name, item in items.items() if inspect.isfunction(item) or name in MODELS}
    assert laws
    assert [name for name, item in laws.items() if not has_an_equation(item)] == []
    assert {name for name, item in laws.items() if not section(item, "References")} <= DEFINITIONS
