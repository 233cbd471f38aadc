"""The surface potential of a MOS structure on a p-type body, from accumulation to strong inversion.

Inside this module potentials are in units of Vt: x = ψs/Vt, xg = (Vgb − Vfb)/Vt, xn = (2φf + Vcb)/Vt and G = γ/√Vt. The
equation is then

    (xg − x)² = G²·[(e⁻ˣ + x − 1) + exp(−xn)·(eˣ − x − 1)]

The factor exp(−xn) multiplies the whole bracket of the minority carriers. Arora's equation 6.18 leaves Vcb out of one
of its terms, and its radicand is then negative just above flat band when Vcb > 0.
"""

import math

import jax.numpy as jnp
from jax import lax

from jaxmos.numerics import Real, exp, log, newton
from jaxmos.numerics._newton import broadcast_to_problem, implicit

__all__ = ["surface_charge", "surface_potential"]

_SERIES_BELOW = 0.25
_LAST_STEP = 1e-6  # A Newton step this small, in Vt, leaves an error below 1e-12·Vt/4.
_LAST_HALLEY_STEP = 2e-4  # Likewise for a step of Halley's.


def surface_potential(vgb: Real, vcb: Real, *, gamma: Real, phi_f: Real, vt: Real) -> Real:
    """The surface potential ψs, solved to within 1e-12 V and with exact derivatives.

        Vgb − Vfb = ψs − Qs(ψs)/Cox

    Qs is the silicon's charge, as in `surface_charge`.

    Args:
        vgb: The gate-to-body voltage less the flat-band voltage, Vgb − Vfb, in V.
        vcb: The channel-to-body voltage Vcb, in V. It is zero for a MOS capacitor.
        gamma: The body factor γ, in √V.
        phi_f: The body's Fermi potential φf, in V. Note that it is not doubled.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        ψs, in V. It is NaN if the solve fails.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.2, equations 6.18 to 6.21. Appendix E treats the solution.

    Examples:
        >>> from jaxmos.physics.surface_potential import surface_potential
        >>> print(f"{surface_potential(2.0, 0.0, gamma=0.5, phi_f=0.4, vt=0.02585):.2f}")
        0.93
    """
    return vt * reduced_potential(vgb / vt, (2 * phi_f + vcb) / vt, gamma / jnp.sqrt(vt))


def surface_charge(psi: Real, vcb: Real, *, gamma: Real, phi_f: Real, vt: Real) -> Real:
    """The charge in the silicon at a known surface potential: holes, acceptors and electrons together.

        Qs/Cox = −sign(ψs)·γ·√(Vt·((e⁻ˣ + x − 1) + exp(−(2φf + Vcb)/Vt)·(eˣ − x − 1))),   x = ψs/Vt

    Args:
        psi: The surface potential ψs, in V.
        vcb: The channel-to-body voltage Vcb, in V. It is zero for a MOS capacitor.
        gamma: The body factor γ, in √V.
        phi_f: The body's Fermi potential φf, in V. Note that it is not doubled.
        vt: The thermal voltage Vt = kT/q, in V.

    Returns:
        Qs/Cox, in V. It is smooth through flat band.

    References:
        Arora, MOSFET Modeling for VLSI Simulation, section 6.2, equations 6.18 and 6.20.
    """
    majority, minority = carrier_terms(psi / vt, (2 * phi_f + vcb) / vt)
    return -gamma * psi * jnp.sqrt((majority + minority) / vt)


def carrier_terms(x: Real, xn: Real) -> tuple[Real, Real]:
    """The equation's two brackets, each over x². In that form they are smooth and positive at flat band."""
    small = jnp.abs(x) < _SERIES_BELOW
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    even, odd = _series(near * near, first=2), near * _series(near * near, first=3)
    equilibrium, inverse_square = exp(-xn), 1 / (far * far)
    majority = jnp.where(small, even - odd, (exp(-far) + far - 1) * inverse_square)
    minority = jnp.where(small, equilibrium * (even + odd), (exp(far - xn) - equilibrium * (far + 1)) * inverse_square)
    return majority, minority


def _series(square: Real, first: int) -> Real:
    """The sum of squareᵏ/(first + 2k)!."""
    total = 0.0
    for order in range(first + 10, first - 1, -2):
        total = total * square + 1 / math.factorial(order)
    return total


def reduced_potential(xg: Real, xn: Real, g: Real) -> Real:
    """The root x of the equation; NaN if the solve did not converge."""

    def residual(x: Real) -> Real:
        majority, minority = carrier_terms(x, xn)
        return x + g * x * jnp.sqrt(majority + minority) - xg

    def solve(start: tuple[Real, ...]) -> tuple[tuple[Real, ...], Real, Real]:
        near = start[0] + _halley_step(start[0], xg, xn, g)
        step = _halley_step(near, xg, xn, g)
        x, done = near + step, jnp.abs(step) < _LAST_HALLEY_STEP

        def search() -> Real:
            nearest = jnp.where(jnp.abs(step) < 1, x, 0.0)
            return jnp.where(done, x, newton(residual, nearest, bracket=_bracket(xg, xn, g), atol=_LAST_STEP).value)

        # Outside accumulation two steps will do, and without a loop XLA keeps their values in registers.
        return (lax.cond(done.all(), lambda: x, search),), jnp.asarray(True), jnp.asarray(0)

    guess = broadcast_to_problem(lambda x: (residual(x[0]),), (_guess(*map(lax.stop_gradient, (xg, xn, g))),))
    return implicit(lambda x: (residual(x[0]),), guess, solve).value[0]


def _halley_step(x: Real, xg: Real, xn: Real, g: Real) -> Real:
    """A step of third order on x + G·h(x) − xg, where h² is the equation's bracket."""
    majority, minority = carrier_terms(x, xn)
    root = jnp.sqrt(majority + minority)
    first = 1 + exp(-xn) + x * (minority - majority)  # (h²)'/x
    second = first + x * (exp(-xn) - 1 + (x + 1) * majority + (x - 1) * minority)  # (h²)''
    rate = 0.5 * first / root
    miss, slope = x + g * x * root - xg, 1 + g * rate
    # h'' is bend/h, which is 0/0 at flat band. There the guess is so close that Newton's step does as well.
    bend, h = 0.5 * second - rate * rate, jnp.where(jnp.abs(x) < 1e-4, 1.0, x * root)
    return miss * slope * h / (0.5 * miss * g * bend - slope * slope * h)


def _reach(xg: Real, g: Real) -> Real:
    """Past this potential, the mobile carriers alone would hold more charge than the gate can induce."""
    return log(1 + (xg / g) ** 2)


def _bracket(xg: Real, xn: Real, g: Real) -> tuple[Real, Real]:
    below = jnp.maximum(jnp.minimum(xg, 0.0), -_reach(xg, g) - 2) - 1
    return below, jnp.minimum(jnp.maximum(xg, 0.0), jnp.maximum(xn, 0.0) + _reach(xg, g) + 2) + 1


def _guess(xg: Real, xn: Real, g: Real) -> Real:
    near_flat_band = xg / (1 + g * math.sqrt(0.5))
    accumulated = -_soft_minimum(-near_flat_band, _reach(xg, g) + 0.5)
    inverted = _inverted_guess(jnp.maximum(xg, 0.0), jnp.maximum(xn, 0.0), g, jnp.maximum(near_flat_band, 0.0))
    return jnp.where(xg < 0, accumulated, inverted)


def _soft_minimum(a: Real, b: Real) -> Real:
    return a * b / jnp.sqrt(jnp.sqrt(a**4 + b**4))


def _inverted_guess(xg: Real, xn: Real, g: Real, near_flat_band: Real) -> Real:
    """The depletion solution (E.5), less the y that solves y·(a + y)·eʸ = G²·e^(depleted − xn)."""
    holes_lost = 1 - exp(-near_flat_band)
    drive = xg - holes_lost
    depleted = holes_lost + (drive / (jnp.sqrt(drive + 0.25 * g * g) + 0.5 * g)) ** 2
    a = 2 * (xg - depleted) + g * g
    excess = depleted - xn
    z = excess - log((a + jnp.maximum(excess, 0.0)) / (g * g))
    soft = jnp.maximum(z, 0.0) + log(1 + exp(-jnp.abs(z)))
    return depleted - soft * (1 - log(1 + soft) / (2 + soft))  # Winitzki's approximation of Lambert's W
