"""A large grid's kernel is kept on disk between processes, and is never stale."""

import importlib
import os
import pkgutil
import subprocess
import sys

import numpy as np
import pytest

import jaxmos
from jaxmos import Bias, Device, drain_current, models
from jaxmos._runtime.digests import own_digest
from jaxmos._runtime.tiling import LARGE_GRID
from support.toy import Toy

SCRIPT = f"""
import sys
import numpy as np
import jaxmos

GAIN = float(sys.argv[1])

class Own(jaxmos.models.Level1):
    def intrinsic_currents(self, p, v):
        return jaxmos.Nodes(d=GAIN, s=-GAIN)

for model in (jaxmos.models.Level1(vto=0.5, kp=GAIN), Own()):
    bias = jaxmos.Bias(vg=np.full({LARGE_GRID}, 1.5), vd=2.0)
    print(jaxmos.drain_current(model, jaxmos.Device(w=2e-6, l=1e-6), bias)[-1])
"""


def test_a_later_process_takes_our_kernel_and_traces_the_users(tmp_path):
    settings, stamps = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}, []
    for gain in (1e-4, 3e-4):
        printed = subprocess.check_output([sys.executable, "-c", SCRIPT, str(gain)], env=settings, text=True)
        assert list(map(float, printed.split())) == pytest.approx([gain, gain], rel=1e-6)
        (kept,) = tmp_path.glob("jaxmos-*")
        stamps.append(kept.stat().st_mtime_ns)
    assert stamps[0] == stamps[1]


def test_the_key_follows_our_code_and_vouches_for_no_other(monkeypatch):
    # Whatever a user has loaded, such as the charts, must not switch the store off.
    for module in pkgutil.walk_packages(jaxmos.__path__, "jaxmos."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    before = own_digest(models.Level1)
    assert len({before, own_digest(models.Level3), None}) == 3
    assert own_digest((models.Level1, Toy)) is None
    monkeypatch.setattr("jaxmos.physics.constants.ELEMENTARY_CHARGE", 2e-19)
    assert own_digest(models.Level1) not in (before, None)
    monkeypatch.setattr(models.Level1, "prepare", lambda *_: None)
    assert own_digest(models.Level1) is None


def test_long_rows_each_keep_their_own_size():
    lengths, vg = np.linspace(1e-6, 9e-6, 9)[:, None], np.linspace(0.6, 2, LARGE_GRID // 8 - 100)
    current = drain_current(models.Level1(vto=0.5, kp=1e-4), Device(w=2e-6, l=lengths), Bias(vg=vg, vd=2.0))
    np.testing.assert_allclose(current, 1e-10 / lengths * (vg - 0.5) ** 2, atol=1e-13)
