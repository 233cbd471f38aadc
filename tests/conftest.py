import gc
import os
import shutil

import pytest

import jaxmos  # noqa: F401  (64-bit JAX must be on before a test makes an array)
from support import osdi
from support.paths import DATA


def pytest_configure(config):
    gc.set_threshold(200_000)  # Tracing makes millions of objects that live on, and collecting would revisit them.
    config.addinivalue_line("markers", "osdi: runs OpenVAF and ngspice 46, or reads a published Verilog-A model")


def pytest_runtest_setup(item):
    if item.get_closest_marker("ngspice") and not shutil.which("ngspice"):
        _missing("ngspice is not installed")
    if item.get_closest_marker("osdi") and not osdi.is_installed():
        _missing("the Verilog-A oracles are not installed: run .ci/install-oracles, and set JAXMOS_ORACLES")
    if item.get_closest_marker("shared") and not DATA.is_dir():
        _missing("there is no local copy of the public data: set JAXMOS_DATA")


def _missing(reason):
    if os.environ.get("JAXMOS_TEST_EVERYTHING"):
        pytest.fail(reason)
    pytest.skip(reason)
