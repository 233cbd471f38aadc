"""Every parameter's gradient beside its finite difference, in one batch and without compiling."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxmos._network import Terminals
from jaxmos._network.transistor import instantiate

STEP = 1e-5
ROWS = 1200  # one size for every model, so that they share JAX's kernels


def typical_size(model, name):
    """A parameter's magnitude, or a share of its bounds if it is zero. Size terms take it from their parameter."""
    declared, value = model.declared(), abs(float(np.ravel(model.params[name])[0]))
    if name[0] in "lwp" and name[1:] in declared and declared[name[1:]].binnable:
        unit = 1.0 if model.switches.get("binunit", 1) == 1 else 1e-6
        return typical_size(model, name[1:]) * (0.2 * unit) ** (1 + (name[0] == "p"))
    low, high = declared[name].bounds or (0.0, 1e-4)
    return value or 0.01 * (high - low)


def wrong_gradients(model, device, bias, names):
    """The names whose gradient is not finite or not the finite difference, and those that have no effect here.

    Row 0 of the batch is the card, and two more rows step each parameter upwards, since many start on a bound.
    """
    steps = {name: STEP * typical_size(model, name) for name in names}
    values = {name: np.full((ROWS, bias.vg.size), np.ravel(model.params[name])[0]) for name in names}
    for k, name in enumerate(names):
        values[name][2 * k + 1 : 2 * k + 3] += steps[name] * np.array([[1], [2]])

    def outcome(values):
        instance = instantiate(model.replace(**values), device, bias.temp_c)
        i, q = instance.currents_and_charges(Terminals(*map(jnp.asarray, (bias.vd, bias.vg, bias.vs, bias.vb))))
        total = 1e14 * (q.g + 2 * q.d + 5 * q.b)
        for current in (i.d, i.b):
            total = total + current / (jax.lax.stop_gradient(jnp.abs(current + 0 * total))[:1] + 1e-15)
        return total

    with jax.disable_jit():
        result, pull_back = jax.vjp(outcome, values)
        (gradients,) = pull_back(jnp.ones_like(result))
    result, wrong, idle = np.asarray(result), [], []
    for k, name in enumerate(names):
        exact = steps[name] * np.asarray(gradients[name])[0]
        differenced = 2 * (result[2 * k + 1] - result[0]) - 0.5 * (result[2 * k + 2] - result[0])
        if not np.all(np.abs(exact - differenced) <= 1e-4 * np.abs(differenced) + 1e-11 * (1 + np.abs(result[0]))):
            wrong.append(name)
        if not exact.any():
            idle.append(name)
    return wrong, idle
