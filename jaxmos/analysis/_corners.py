"""Worst-case parameter sets (Arora, MOSFET Models for VLSI Circuit Simulation, chapter 12)."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import optimize, stats

import jaxmos
from jaxmos._errors import ConvergenceError, JaxmosError, JaxmosWarning
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos.analysis._jacobian import jacobian, require_finite_slopes
from jaxmos.analysis._outputs import Function, Named, Output, as_function, label_of
from jaxmos.analysis._points import first_bin
from jaxmos.analysis._variables import canonical, declaration, look_up, shift
from jaxmos.analysis._variation import Variation, centred, covariance_root

Method = Literal["ellipsoid", "factors", "sigma"]
Slope = Callable[[np.ndarray], tuple[float, np.ndarray]]

_SPEEDS = {"t": "typical", "f": "fast", "s": "slow"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Corners:
    """The typical, fast and slow models of one polarity.

    Attributes:
        typical, fast, slow: The models.
        output, unit: The name and unit of the output that ranks them.
        values: The output at `slow`, `typical` and `fast`.
        share: The share of dies whose output lies between the corners, to first order.
        table: For each parameter: its `sigma`, its value at each corner, and the two shifts in standard deviations.
        description: One line that says how they were made.
    """

    typical: Model
    fast: Model
    slow: Model
    output: str
    unit: str
    values: dict[str, float]
    share: float
    table: pd.DataFrame
    description: str

    def __repr__(self) -> str:
        values = ", ".join(f"{speed} {value:.4g}" for speed, value in self.values.items())
        return (
            f"{self.description}\n{self.table.to_string(float_format='{:.4g}'.format)}\n"
            f"{self.output}{f' ({self.unit})' * bool(self.unit)}: {values}. "
            f"To first order, {100 * self.share:.6g} % of dies lie between them."
        )


def corners(
    model: Model,
    device: Device,
    bias: Bias,
    variation: Variation,
    output: Output = "id",
    *,
    method: Method = "ellipsoid",
    sigmas: float | None = None,
    probability: float | None = None,
    factors: Iterable[str] | None = None,
) -> Corners:
    """The fast and slow models: those that make one output's magnitude greatest and least.

    For `vth` and `swing`, fast is what conducts sooner. A library has the same offsets added to every bin.

    Args:
        model: Any model or library.
        device: One size, in SI units.
        bias: One set of terminal voltages (V), and a temperature (°C).
        variation: How the parameters vary between dies. Mismatch plays no part.
        output: A name that `figure_of_merit` takes, or a JAX function of model, device and bias.
        method: "ellipsoid" seeks the extremes within `sigmas` of the mean, as the correlations measure distance
            (Arora, 12.13-12.17). "sigma" moves every parameter by ±`sigmas`·σ (section 12.2). "factors" moves
            those in `factors` so, and the rest by regression on them (12.2).
        sigmas: The distance from the mean, in standard deviations. It is 3 by default.
        probability: In place of `sigmas`: the share of dies that lie inside the ellipsoid.
        factors: The principal parameters, for the method "factors".

    Returns:
        The three models, their outputs, and a table of their parameters.

    Raises:
        JaxmosError: If the output is not one number or does not change, or if a varied name is not on a card.
        ConvergenceError: If the search on the ellipsoid fails.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=1.5, vd=2.0)
        >>> found = analysis.corners(model, device, bias, analysis.Variation({"vto": 0.02}))
        >>> print(f"{found.fast.params['vto']:.2f} V, {found.slow.params['vto']:.2f} V")
        0.44 V, 0.56 V
    """
    function = as_function(output)
    model, device, bias, variation = centred(model, device, bias, variation)
    names, root = tuple(variation.sigma), covariance_root(variation)
    _require_cards_vary(model, variation, root)
    radius = _radius(method, sigmas, probability, root.shape[1])
    differentiate = jacobian(function, names)

    def model_at(offsets: np.ndarray) -> Model:
        return shift(model, device, bias, dict(zip(names, offsets, strict=True)))[0]

    def slope(offsets: np.ndarray) -> tuple[float, np.ndarray]:
        result = differentiate(model_at(offsets), device, bias)
        require_finite_slopes(result, names)
        if result.value.size != 1:
            raise JaxmosError(
                f"Corners need one number to rank dies by, not {result.value.size}. Give one size and bias."
            )
        return result.value.item(), result.slopes.ravel()

    label, unit = label_of(function)
    typical, gradient = slope(np.zeros(len(names)))
    if not (spread := np.linalg.norm(gradient @ root)) > 1e-12 * abs(typical):
        raise JaxmosError(f"{label} does not change with {', '.join(names)} here. Choose another bias or output.")
    faster = _faster(function, model, typical)
    principal = _principal(model, names, method, factors)
    if method == "ellipsoid":
        fast, slow = (_extreme(slope, way / spread, gradient, root, radius) for way in (faster, -faster))
    else:
        fast = faster * radius * _box_corner(variation, gradient, principal)
        slow = -fast
    offsets = {"slow": slow, "typical": 0 * fast, "fast": fast}
    table = _table(first_bin(model, device), device, bias, variation, offsets)
    for doubt in _doubts(model, table, gradient, label):
        warnings.warn(doubt, JaxmosWarning, stacklevel=2)
    how = {"ellipsoid": f"an ellipsoid of {radius:.4g}σ", "sigma": f"±{radius:g}σ in every parameter"}
    return Corners(
        typical=model,
        fast=model_at(fast),
        slow=model_at(slow),
        output=label,
        unit=unit,
        values={speed: slope(offset)[0] for speed, offset in offsets.items()},
        share=float(
            stats.norm.cdf(faster * gradient @ fast / spread) - stats.norm.cdf(faster * gradient @ slow / spread)
        ),
        table=table,
        description=f"Corners of {model.name} ({model.polarity}) for {label}, "
        f"by {how.get(method) or f'±{radius:g}σ in the factors ' + ', '.join(principal or ())}",
    )


def _faster(function: Function, model: Model, typical: float) -> float:
    """1 if a greater output is the faster, or else -1. A native or depletion device's threshold has the other sign."""
    by_name = {"vth": -model.sign, "swing": -1} if isinstance(function, Named) else {}
    return by_name.get(label_of(function)[0], math.copysign(1, typical))


def _doubts(model: Model, table: pd.DataFrame, gradient: np.ndarray, label: str) -> Iterator[str]:
    """A parameter that stays put although it was to vary, and one that a corner takes out of its declared range."""
    for (name, row), slope in zip(table.iterrows(), gradient, strict=True):
        if row["sigma"] and not slope and max(abs(row["slow_sigmas"]), abs(row["fast_sigmas"])) < 1e-6:
            yield f"{name} has no effect on the {label} of '{model.name}' here, so the corners do not move it."
        low, high = declaration(model, str(name)).bounds_for(model.sign) or (-math.inf, math.inf)
        for speed in ("slow", "fast"):
            if low <= row["typical"] <= high and not low <= row[speed] <= high:
                yield (
                    f"The {speed} corner of '{model.name}' has {name}={row[speed]:.4g}, outside its usual range of "
                    f"{low:g} to {high:g}. Check its sigma."
                )


def _require_cards_vary(model: Model, variation: Variation, root: np.ndarray) -> None:
    if outside := [name for name in variation.sigma | variation.mean if name not in model.declared()]:
        raise JaxmosError(f"A corner is a card, which cannot hold {outside[0]}. Vary a parameter such as lint instead.")
    if not root.size:
        raise JaxmosError("Corners need variation between dies. Give the Variation a sigma or a covariance.")


def _radius(method: str, sigmas: float | None, probability: float | None, freedom: int) -> float:
    """The distance from the mean. Its square follows χ², of which the book's 12.15 is the case of two parameters."""
    if method not in ("ellipsoid", "factors", "sigma"):
        raise JaxmosError(f"There is no method '{method}'. Use ellipsoid, factors or sigma.")
    if probability is None:
        if sigmas is not None and not 0 < sigmas < math.inf:
            raise JaxmosError(f"sigmas={sigmas:g} must be above zero.")
        return sigmas or 3.0
    if sigmas is not None or method != "ellipsoid":
        raise JaxmosError("probability sets the size of the ellipsoid. Give it with that method, and without sigmas.")
    if not 0 < probability < 1:
        raise JaxmosError(f"probability={probability:g} must lie between 0 and 1, such as 0.99.")
    return math.sqrt(stats.chi2.ppf(probability, freedom))


def _principal(model: Model, names: tuple[str, ...], method: str, factors: Iterable[str] | None) -> list[str] | None:
    principal = list(canonical(model, factors or ()))
    if (method == "factors") != bool(principal) or not set(principal) <= set(names):
        raise JaxmosError(f"The method 'factors', and no other, needs principal factors from among {', '.join(names)}.")
    return principal or None


def _box_corner(variation: Variation, gradient: np.ndarray, principal: list[str] | None) -> np.ndarray:
    """The offsets that raise the output when each factor, or else each parameter, moves by one σ."""
    moves = np.diag(list(variation.sigma.values()))
    if principal:
        correlation = variation.correlation
        moves = moves @ correlation[principal].to_numpy() @ np.linalg.pinv(correlation.loc[principal, principal])
    return moves @ np.sign(gradient @ moves)


def _extreme(slope: Slope, weight: float, gradient: np.ndarray, root: np.ndarray, radius: float) -> np.ndarray:
    """The offsets on or inside the ellipsoid at which weight·output is greatest, from the linear estimate."""
    direction = weight * gradient @ root
    start = radius * direction / np.linalg.norm(direction)
    # An exponential output is far steeper at one corner than at the centre, so it is scaled at the start.
    first, steepness = slope(root @ start)
    weight = math.copysign(1 / (float(np.linalg.norm(steepness @ root)) or abs(1 / weight)), weight)

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = slope(root @ inside(point))
        return -weight * (value - first), -weight * gradient @ root

    def inside(point: np.ndarray) -> np.ndarray:
        return point / max(1.0, float(np.linalg.norm(point)) / (1.5 * radius))

    ball = {"type": "ineq", "fun": lambda point: radius**2 - point @ point, "jac": lambda point: -2 * point}
    found = optimize.minimize(loss, start, jac=True, method="SLSQP", constraints=ball, options={"ftol": 1e-9})
    if not found.success:
        raise ConvergenceError("The worst case on the ellipsoid was not found. Use a smaller one, or another method.")
    return root @ found.x


def _table(
    model: Model, device: Device, bias: Bias, variation: Variation, offsets: dict[str, np.ndarray]
) -> pd.DataFrame:
    sigma = pd.Series(variation.sigma).rename_axis("parameter")
    typical = np.array([look_up(model, device, bias, name).value.item() for name in sigma.index])
    return pd.DataFrame(
        {"unit": [declaration(model, name).unit for name in sigma.index], "sigma": sigma}
        | {speed: typical + offset for speed, offset in offsets.items()}
        | {f"{speed}_sigmas": offsets[speed] / sigma.where(sigma > 0, np.inf) for speed in ("slow", "fast")}
    )


def save_corners(path: str | os.PathLike[str], *polarities: Corners) -> None:
    """Write the sections tt, ff, ss, fs and sf of a SPICE library. The first letter is the NMOS's speed.

    Args:
        path: The file to write.
        *polarities: What `corners` returned for the NMOS, the PMOS or both.

    Raises:
        JaxmosError: If no corners are given, or a model has no SPICE card.

    Examples:
        >>> import jaxmos
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=1.5, vd=2.0)
        >>> found = analysis.corners(model, device, bias, analysis.Variation({"vto": 0.02}))
        >>> analysis.save_corners("corners.lib", found)
        >>> print(f"{jaxmos.load('corners.lib', section='ss').params['vto']:.2f} V")
        0.56 V
    """
    if not polarities or not all(isinstance(each, Corners) for each in polarities):
        raise JaxmosError("Give the path, and then what `corners` returned: save_corners('corners.lib', nmos, pmos).")

    def section(letters: str) -> list[Model]:
        return [getattr(each, _SPEEDS[letters[each.typical.polarity == "pmos"]]) for each in polarities]

    lines = [*(each.description for each in polarities), "In fs and sf, the first letter is the speed of the NMOS."]
    jaxmos.save(
        {letters: section(letters) for letters in ("tt", "ff", "ss", "fs", "sf")}, path, comment="\n".join(lines)
    )
