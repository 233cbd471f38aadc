"""The tri-gate transistor, with conduction along its top and in its corners."""

from typing import NamedTuple

import jax
from jax import Array

from jaxmos._inputs import Bias
from jaxmos.models.multigate._charge import Section
from jaxmos.models.multigate._fin import Fin, fin_section
from jaxmos.models.multigate._multigate import Multigate
from jaxmos.models.multigate._parameters import SHARED, TRI_GATE
from jaxmos.numerics import Real
from jaxmos.physics.constants import PER_CM3, VACUUM_PERMITTIVITY


class FinState(NamedTuple):
    """The state across one fin.

    Attributes:
        inversion_charge: The fin's inversion charge for each metre of length, in C/m. It is negative for an NMOS.
        corner_share: The share of that charge which is there only because the corners turn on early.
    """

    inversion_charge: Array
    corner_share: Array


class TriGate(Multigate):
    """A fully depleted rectangular fin, gated on its top and on both side walls.

    It is `DoubleGate` with Poisson's equation in two dimensions, so the corners of a doped fin turn on first:

        ∇²ψ = (q/εsi)·(ni·exp((ψ − V)/Vt) + Nb)

    The device's `w` is the gated width: 2·hfin + tfin, times the number of fins. The body terminal has no effect.

    Args:
        polarity: "nmos" or "pmos".
        name: The model's name in saved files. By default it is the polarity.
        **values: The parameters of `DoubleGate`, in the same units, and the fin's height `hfin` in m. `corner` is 1 for
            square corners and less for rounded ones. `utop` and `ucorner` are factors on the mobility of the top and
            the corners.

    Raises:
        JaxmosError: If the polarity, a name or a switch's setting is not known, or a value is not a number.

    References:
        Dunga et al., "BSIM4 and BSIM Multi-Gate Progress", section 4, equation 10. The paper leaves the tri-gate open,
        so the treatment of the corners is ours.
    """

    kind = "tri-gate"
    parameters = SHARED + TRI_GATE

    def _section(self, temp_k: Real) -> Section:
        p = self.params
        return fin_section(
            width=p.tfin,
            height=p.hfin,
            tox=p.tox,
            permittivity=VACUUM_PERMITTIVITY * p.epsrox,
            doping=PER_CM3 * p.nbody,
            temp_k=temp_k,
            corner=p.corner,
            top_mobility=p.utop,
            corner_mobility=p.ucorner,
        )

    def cross_section(self, vg: Real, *, channel: Real = 0.0, temp_c: Real = 27.0) -> FinState:
        """The charge in one fin of a long channel.

        Args:
            vg: The gate's voltage, in V.
            channel: The quasi-Fermi potential of the channel's carriers, in V: 0 at a grounded source, and Vds at the
                drain.
            temp_c: The temperature, in °C.

        Returns:
            The inversion charge, and the corners' share of it. The arguments and the parameters broadcast.

        Raises:
            JaxmosError: If a parameter is impossible, such as a negative thickness or a doping in m⁻³.
        """
        self._require_possible()
        return _state(self, Bias(vg=vg, vd=channel, vs=channel, temp_c=temp_c))


@jax.jit
def _state(model: TriGate, bias: Bias) -> FinState:
    section, vt, _, y = model._long_channel(bias)
    assert isinstance(section.profile, Fin)
    surface = 2 * model.params.hfin + model.params.tfin
    return FinState(-model.sign * section.cox * surface * vt * y, section.profile.corner_share(y))
