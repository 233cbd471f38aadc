"""The fin's linear solver."""

import jax
import numpy as np

from jaxmos import Bias, Device, drain_current
from jaxmos.models import TriGate
from jaxmos.models.multigate._cholesky import solver_of


def test_a_batch_is_solved_as_numpy_solves_it():
    rng = np.random.default_rng(0)
    roots, target = rng.normal(size=(4, 7, 7)), rng.normal(size=(3, 1, 7))
    matrix = roots @ roots.swapaxes(-1, -2) + np.eye(7)
    found = jax.jit(lambda matrix, target: solver_of(matrix)(target))(matrix, target)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, target[..., None])[..., 0], rtol=1e-10)


def test_a_batch_of_fins_makes_no_lapack_call_which_could_deadlock():
    fins = TriGate(tfin=np.linspace(5e-9, 2e-8, 500))
    assert "lapack" not in jax.jit(drain_current).lower(fins, Device(w=1e-7, l=1e-7), Bias(vg=1.0, vd=0.5)).as_text()
