"""Every example in a docstring runs, and the main functions are documented in full."""

import doctest
import importlib
import inspect
import re

import matplotlib
import pytest

import fitting
import jaxmos
from support.paths import ROOT

SOURCES = sorted(path for package in ("jaxmos", "fitting") for path in (ROOT / package).rglob("*.py"))
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in SOURCES
    if re.search(r"^\s*>>> ", path.read_text(encoding="utf-8"), re.MULTILINE)
]
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (jaxmos, jaxmos.analysis, fitting)
    for name in package.__all__
}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}


@pytest.mark.parametrize("module", WITH_EXAMPLES)
@pytest.mark.filterwarnings("error::jaxmos.JaxmosWarning")
def test_examples_print_what_they_show(module, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    # The main names' examples get none of their module's names, so that a reader can paste them as they stand.
    is_main = any(getattr(item, "__module__", None) == module for item in PUBLIC.values())
    found = doctest.DocTestFinder().find(
        importlib.import_module(module), globs={"__name__": "example"} if is_main else None
    )
    assert any(test.examples for test in found)
    runner, report = doctest.DocTestRunner(False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    failed = sum(runner.run(test, out=report.append).failed for test in found)
    assert not failed, "".join(report)


def section(item, title):
    """The indented lines under a heading such as `Args:`."""
    found = re.search(rf"^{title}:\n((?:(?: {{4}}.*)?\n)*)", inspect.getdoc(item) + "\n", re.MULTILINE)
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_names_its_arguments_and_result_and_has_an_example(name):
    function = FUNCTIONS[name]
    signature = inspect.signature(function)
    named = re.findall(r"\w+", " ".join(re.findall(r"^ {4}([\w*, ]+):", section(function, "Args"), re.MULTILINE)))
    assert sorted(named) == sorted(signature.parameters)
    assert section(function, "Returns") or signature.return_annotation is None
    examples = doctest.DocTestParser().get_examples(section(function, "Examples?"))
    assert any(f"{function.__name__}(" in each.source and not each.options.get(doctest.SKIP) for each in examples)
