"""An output's spread to first order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos.analysis._jacobian import jacobian, require_finite_slopes
from jaxmos.analysis._outputs import Output, as_function, label_of
from jaxmos.analysis._variation import Variation, centred


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Propagation:
    """An output's value and standard deviation, and where its variance comes from.

    Attributes:
        output, unit: The output's name and unit.
        value, std: Its nominal value and standard deviation, in that unit.
        shares: Each source's share of the variance, greatest first; they add up to one. Mismatch has entries of its
            own, such as `vth0 mismatch`. A parameter that its correlations make cancel others has a negative share.
    """

    output: str
    unit: str
    value: np.ndarray
    std: np.ndarray
    shares: dict[str, np.ndarray]

    @property
    def table(self) -> pd.DataFrame:
        """The shares, with a row for each source. On a grid: their mean, least and greatest."""
        shares = pd.DataFrame({source: share.ravel() for source, share in self.shares.items()})
        spread = {"least": shares.min(), "greatest": shares.max()} if self.value.size > 1 else {}
        return pd.DataFrame({"share": shares.mean(), **spread}).rename_axis("source")

    def __repr__(self) -> str:
        head = (
            f"= {self.value:.4g} ± {self.std:.3g} {self.unit}"
            if self.value.ndim == 0
            else f"at {self.value.size} points"
        )
        return f"{self.output} {head}\n{self.table.to_string(float_format='{:.3f}'.format)}"


def propagate(model: Model, device: Device, bias: Bias, variation: Variation, output: Output = "id") -> Propagation:
    """An output's standard deviation to first order, and each source's share of it.

    With the output's gradient g and the parameters' covariance Σ, the variance is gᵀΣg. Parameter i contributes
    gᵢ·(Σg)ᵢ. For an output that is far from linear, such as the off current, use `monte_carlo`.

    Args:
        model: Any model or library.
        device: The size and layout, in SI units.
        bias: The terminal voltages (V) and the temperature (°C).
        variation: How the parameters vary.
        output: A name that `figure_of_merit` takes, or a JAX function of model, device and bias.

    Returns:
        The value and its standard deviation in the output's SI unit, and the shares of the variance.

    Raises:
        JaxmosError: If the variation names what the model lacks, or a derivative is not finite.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=1.5, vd=2.0)
        >>> analysis.propagate(model, device, bias, analysis.Variation({"vto": 0.02, "kp": 3e-6}))
        id = 0.0005 ± 2.5e-05 A
                share
        source
        vto     0.640
        kp      0.360
    """
    function = as_function(output)
    model, device, bias, variation = centred(model, device, bias, variation)
    names = tuple(variation.sigma | variation.mismatch)
    result = jacobian(function, names, by_transistor=bool(variation.mismatch))(model, device, bias)
    require_finite_slopes(result, names)
    slopes = result.slopes[: len(variation.sigma)]
    between_dies = slopes * np.tensordot(variation.covariance.to_numpy(float), slopes, 1)
    variances = dict(zip(variation.sigma, between_dies, strict=True))
    for name, coefficient in variation.mismatch.items():
        variances[f"{name} mismatch"] = ((coefficient * result.parts[names.index(name)]) ** 2 / result.areas).sum(-1)
    total = np.maximum(sum(variances.values()), 0.0)
    shares = {source: np.asarray(part / np.where(total > 0, total, np.inf)) for source, part in variances.items()}
    name, unit = label_of(function)
    ranked = dict(sorted(shares.items(), key=lambda item: -item[1].mean()))
    return Propagation(output=name, unit=unit, value=result.value, std=np.asarray(np.sqrt(total)), shares=ranked)
