"""The symmetric double-gate transistor with a doped body."""

from typing import NamedTuple

import jax
from jax import Array

from jaxmos._inputs import Bias
from jaxmos.models.multigate._charge import Section
from jaxmos.models.multigate._multigate import Multigate
from jaxmos.models.multigate._parameters import SHARED
from jaxmos.models.multigate._slab import Slab, slab_section
from jaxmos.numerics import Real
from jaxmos.physics.constants import PER_CM3, VACUUM_PERMITTIVITY


class SlabState(NamedTuple):
    """The state across a double gate's body.

    Attributes:
        surface_potential: The potential at the oxide, from that of intrinsic silicon, in V.
        centre_potential: The potential midway between the gates, likewise.
        inversion_charge: The inversion charge under one gate, in C/m². It is negative for an NMOS.
    """

    surface_potential: Array
    centre_potential: Array
    inversion_charge: Array


class DoubleGate(Multigate):
    """A fully depleted slab between two equal gates, with volume inversion: a FinFET whose top does not conduct.

    Poisson's equation across the slab gives the inversion charge Qi under each gate, and the current is its integral
    over the channel's voltage V:

        d²ψ/dx² = (q/εsi)·(ni·exp((ψ − V)/Vt) + Nb)
        Ids = 2·µ·(W/L)·∫|Qi|·dV

    ψ counts from intrinsic silicon. Short-channel effects, the fall of mobility and velocity saturation are empirical
    terms on top. The device's `w` is the width of one gate: for a FinFET, the fin's height times the number of fins.
    The body terminal has no effect.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name in saved files. By default it is the polarity.
        **values: Parameters in the units that `DoubleGate.declared()` lists: the thicknesses `tfin` and `tox` in m, the
            doping `nbody` in cm⁻³, the gate's work function `phig` in eV, `u0` in cm²/(V·s), and so on. The switch
            `current="charge-sheet"` selects the paper's equation 11 in place of the integral.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        Dunga et al., "BSIM4 and BSIM Multi-Gate Progress", section 4, equations 10 and 11. The paper gives no solution
        of 10, so that is ours.
    """

    kind = "double-gate"
    parameters = SHARED
    _gated_sides = 2

    def _section(self, temp_k: Real) -> Section:
        p = self.params
        return slab_section(0.5 * p.tfin, VACUUM_PERMITTIVITY * p.epsrox / p.tox, PER_CM3 * p.nbody, temp_k)

    def cross_section(self, vg: Real, *, channel: Real = 0.0, temp_c: Real = 27.0) -> SlabState:
        """The potentials and the charge across the body of a long channel.

        Args:
            vg: The gate's voltage, in V.
            channel: The quasi-Fermi potential of the channel's carriers, in V: 0 at a grounded source, and Vds at the
                drain.
            temp_c: The temperature, in °C.

        Returns:
            The surface and centre potentials, and the inversion charge. The arguments and the parameters broadcast.

        Raises:
            JaxmosError: If a parameter is impossible, such as a negative thickness or a doping in m⁻³.
        """
        self._require_possible()
        return _state(self, Bias(vg=vg, vd=channel, vs=channel, temp_c=temp_c))


@jax.jit
def _state(model: DoubleGate, bias: Bias) -> SlabState:
    section, vt, gate, y = model._long_channel(bias)
    assert isinstance(section.profile, Slab)
    surface = gate - section.depletion - vt * y
    centre = surface - vt * section.profile.band_bending(y)
    return SlabState(model.sign * surface, model.sign * centre, -model.sign * section.cox * vt * y)
