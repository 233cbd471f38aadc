"""The voltages that a model is given, and the currents, charges and noise that it returns."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxmos.numerics import Real


class ChannelBias(NamedTuple):
    """The bias of an n-channel device whose source is the lower end.

    Attributes:
        vgs, vbs: The gate's and the body's voltage against the source (V).
        vds: The drain's (V), which is never negative.
    """

    vgs: Real
    vds: Real
    vbs: Real


class Nodes(NamedTuple):
    """A voltage, an inflowing current or a charge for each node inside any series resistance.

    `db` and `sb` are the body sides of the drain and source junctions. Without a body
    network their voltage is that of `b`. Their currents and charges count towards the body terminal.
    """

    d: Real = 0.0
    g: Real = 0.0
    s: Real = 0.0
    b: Real = 0.0
    db: Real = 0.0
    sb: Real = 0.0


class NoiseSource(NamedTuple):
    """One independent source of noise in a model. By default it is white, and flows from drain to source.

    Attributes:
        name: Its name among the shares of the noise. Sources of one name are added.
        density: Its one-sided spectral density at 1 Hz: in A²/Hz for a current, and V²/Hz for a voltage.
        exponent: The density falls as 1/f to this power.
        currents: The current that a unit of it draws into each node.
        charges: The charge that a unit of it puts on each node, as induced gate noise does.
        drops: What a unit of it adds to the drop across each internal node's resistance.
        lag: A time τ in seconds: `charges` are divided by √(1 + ω²τ²).

    Examples:
        >>> from jaxmos import NoiseSource
        >>> NoiseSource("flicker", 1e-18, exponent=1.0).currents.s
        -1.0
    """

    name: str
    density: Real
    exponent: Real = 0.0
    currents: Nodes = Nodes(d=1.0, s=-1.0)
    charges: Nodes = Nodes()
    drops: Nodes = Nodes()
    lag: Real = 0.0


def add_nodes(*parts: Nodes) -> Nodes:
    """The sum, node by node."""
    return Nodes(*(sum(rest, first) for first, *rest in zip(*parts, strict=True)))


def channel_bias(v: Nodes) -> ChannelBias:
    """The bias with the lower end as the source."""
    forward = v.d >= v.s
    source, drain = jnp.where(forward, v.s, v.d), jnp.where(forward, v.d, v.s)
    return ChannelBias(v.g - source, drain - source, v.b - source)
