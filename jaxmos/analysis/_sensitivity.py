"""How an output depends on every parameter, and which biases would best determine some."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxmos._errors import JaxmosError, JaxmosWarning
from jaxmos._inputs import Bias, Device
from jaxmos._model import Model
from jaxmos.analysis._jacobian import jacobian, variables
from jaxmos.analysis._limits import require_whole
from jaxmos.analysis._outputs import Function, Named, Output, as_function, label_of
from jaxmos.analysis._points import coordinates, first_bin, shape_of
from jaxmos.analysis._variables import (
    canonical,
    declaration,
    every_variable,
    has_bins,
    require_stateable,
    require_switched_on,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity:
    """An output y and its derivatives. Each mapping is by parameter, ranked, and holds arrays of y's shape.

    Attributes:
        output, unit, value: The output's name, unit and value.
        absolute: ∂y/∂p.
        normalised: (p/y)·∂y/∂p, with temperatures in kelvin. NaN where y is zero.
        effect: (scale/|y|)·∂y/∂p, which sets the ranking. It means something where p is zero, too.
        table: One row for each parameter, taken at the point where its effect is greatest. Its column
            `scaled` is p·∂y/∂p (Arora, MOSFET Models for VLSI Circuit Simulation, 12.1).
    """

    output: str
    unit: str
    value: np.ndarray
    absolute: Arrays
    normalised: Arrays
    effect: Arrays
    table: pd.DataFrame
    _coordinates: Arrays = field(default_factory=dict)

    def __repr__(self) -> str:
        top = self.table.drop(columns="meaning").head(10).to_string(float_format="{:.4g}".format)
        return f"Sensitivity of {self.output} to {len(self.table)} parameters\n{top}"

    def plot(self, *, top: int = 15) -> "Figure":
        """A bar chart of the greatest effects."""
        from jaxmos.analysis._charts import effect_bars

        return effect_bars(self, top)

    def plot_map(self, parameters: Iterable[str] | None = None) -> "Figure":
        """The effects over a grid with one or two axes. By default, those that rank highest."""
        from jaxmos.analysis._charts import effect_map

        names = [parameters] if isinstance(parameters, str) else list(parameters or ())
        if unknown := [name for name in names if name not in self.effect]:
            raise JaxmosError(f"There is no sensitivity to '{unknown[0]}'. Choose from the table's index.")
        return effect_map(self, self._coordinates, names)


def sensitivity(
    model: Model,
    device: Device,
    bias: Bias,
    output: Output = "id",
    *,
    parameters: Iterable[str] | None = None,
    scales: Mapping[str, float] | None = None,
) -> Sensitivity:
    """The derivatives of an output by every parameter, the sizes and the temperature, ranked by their effect.

    Unlike `jax.grad` by the model, it covers the parameters that a card omits.

    Args:
        model: Any model or library.
        device: The size and layout, in SI units.
        bias: The terminal voltages (V) and the temperature (°C).
        output: A name that `figure_of_merit` takes, or a JAX function of model, device and bias.
        parameters: Only these. Fields of the device and `temp_c` count as parameters.
        scales: The change in a parameter by which it is ranked, in its own unit, such as its standard deviation.
            The default is its own magnitude, or a tenth of its declared range if it is zero.

    Returns:
        The derivatives at every point, and a table of them.

    Raises:
        JaxmosError: If a parameter is not known or has no derivative, or a point cannot be evaluated.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=1.5, vd=2.0)
        >>> result = analysis.sensitivity(model, device, bias, "id", parameters=["vto", "kp"])
        >>> print(f"{result.absolute['vto']:.3g} A/V")
        -0.001 A/V
    """
    function = as_function(output)
    names = _chosen(function, model, device, bias, parameters)
    result = jacobian(function, names)(model, device, bias)
    value, absolute = result.value, result.slopes
    at = variables(model, device, bias, names, value.shape)
    scale = _with_own_scales(model, names, at.scale, scales or {})
    if undefined := [name for name, slope in zip(names, absolute, strict=True) if not np.isfinite(slope).all()]:
        warnings.warn(f"There is no finite derivative by {', '.join(undefined)} here.", JaxmosWarning, stacklevel=2)
    divisor = np.where(value == 0, np.nan, value)
    columns = {
        "value": at.value,
        "absolute": absolute,
        "scaled": at.magnitude * absolute + 0.0,
        "normalised": at.magnitude * absolute / divisor + 0.0,
        "scale": scale,
        "effect": scale * absolute / np.abs(divisor) + 0.0,
    }
    grid = coordinates(device, bias, value.shape) if value.shape == shape_of(model, device, bias) else {}
    table = _ranked(model, names, columns, grid, by=columns["effect"] if value.any() else scale * absolute)
    rows = {name: names.index(name) for name in table.index}
    arrays = {key: {n: columns[key][row] for n, row in rows.items()} for key in ("absolute", "normalised", "effect")}
    name, unit = label_of(function)
    return Sensitivity(output=name, unit=unit, value=value, table=table, _coordinates=grid, **arrays)


def _chosen(
    function: Function, model: Model, device: Device, bias: Bias, parameters: Iterable[str] | None
) -> tuple[str, ...]:
    shape_of(model, device, bias)
    serving = first_bin(model, device)
    if parameters is None:
        # A user's function gets the whole library, where defaults cannot follow an offset in their source.
        return every_variable(serving, device, bias, derived=isinstance(function, Named) or not has_bins(model))
    if not (names := canonical(model, parameters)):
        raise JaxmosError("The list of parameters is empty. Name at least one.")
    require_stateable(serving, device, bias, names)
    require_switched_on(serving, device, bias, names)
    return names


def _with_own_scales(model: Model, names: tuple[str, ...], scale: np.ndarray, own: Mapping[str, float]) -> np.ndarray:
    scale = scale.copy()
    for name, value in zip(canonical(model, own), own.values(), strict=True):
        if name not in names or not 0 < value < np.inf:
            raise JaxmosError(f"The scale {name}={value:g} must be above zero, and for a parameter that is analysed.")
        scale[names.index(name)] = value
    return scale


def _ranked(model: Model, names: tuple[str, ...], columns: Arrays, grid: Arrays, by: np.ndarray) -> pd.DataFrame:
    rows = np.arange(len(names))
    size = np.nan_to_num(np.abs(by), nan=-1.0, posinf=-1.0).reshape(len(names), -1)
    peaks = size.argmax(axis=1)
    cells: dict[str, Any] = {key: array.reshape(len(names), -1)[rows, peaks] for key, array in columns.items()}
    cells |= {f"at_{axis}": values.flat[peaks] for axis, values in grid.items()}
    table = pd.DataFrame(cells, index=pd.Index(names, name="parameter"))
    table.insert(1, "unit", [declaration(model, name).unit for name in names])
    table["meaning"] = [declaration(model, name).meaning for name in names]
    return table.iloc[np.argsort(-size[rows, peaks], kind="stable")]


def best_biases(
    model: Model,
    device: Device,
    bias: Bias,
    parameters: Iterable[str],
    *,
    output: Output = "id",
    count: int = 10,
    noise: float = 0.01,
    floor: float | None = None,
) -> pd.DataFrame:
    """The points of a grid whose measurement would best determine some parameters, best first.

    Each point is the one that adds most information to those before it (greedy D-optimal design). The error of a
    measurement y is taken as √((noise·y)² + floor²).

    Args:
        model: Any model or library.
        device: The candidate sizes, in SI units.
        bias: The candidate voltages (V) and temperatures (°C).
        parameters: Those to determine. The others count as known.
        output: What would be measured: a name that `figure_of_merit` takes, or a function of model, device and bias.
        count: The number of points to choose.
        noise: The relative error of a measurement.
        floor: Its absolute error, in the output's unit. By default 1 pA for a current, and otherwise zero.

    Returns:
        For each point: its coordinates, the output, the information gained in `bits`, and each parameter's standard
        error `std_<name>` once it and those before it are measured. That error starts at the parameter's scale.

    Raises:
        JaxmosError: If there is no grid to choose from, or a parameter is not known or has no derivative.

    Examples:
        >>> from jaxmos import Bias, Device, analysis, models
        >>> model, device = models.Level1(vto=0.5, kp=1e-4), Device(w=10e-6, l=1e-6)
        >>> bias = Bias(vg=[0.6, 0.9, 1.2, 1.5], vd=2.0)
        >>> analysis.best_biases(model, device, bias, ["vto", "kp"], count=2)["vg"].tolist()
        [0.6, 1.5]
    """
    function = as_function(output)
    label, unit = label_of(function)
    floor = (1e-12 if unit == "A" else 0.0) if floor is None else floor
    require_whole(1, count=count)
    if not (noise >= 0 and floor >= 0 and noise + floor > 0):
        raise JaxmosError(f"noise={noise:g} and floor={floor:g} must be positive, though one of them may be 0.")
    names = _chosen(function, model, device, bias, parameters)
    result = jacobian(function, names)(model, device, bias)
    if result.value.size < 2 or result.value.shape != shape_of(model, device, bias):
        raise JaxmosError("There are no candidates to rank. Give a grid of biases, and an output with a value at each.")
    scale = variables(model, device, bias, names, result.value.shape).scale.reshape(len(names), -1).mean(axis=1)
    error = np.hypot(noise * result.value, floor).ravel()
    rows = result.slopes.reshape(len(names), -1).T * scale / np.where(error > 0, error, np.inf)[:, None]
    points, bits, stds = _most_informative(rows, min(count, len(rows)))
    if vague := [name for name, std in zip(names, stds[-1], strict=True) if std > 0.5]:
        warnings.warn(
            f"These points leave {', '.join(vague)} undetermined. Widen the grid.", JaxmosWarning, stacklevel=2
        )
    cells = {axis: values.flat[points] for axis, values in coordinates(device, bias, result.value.shape).items()}
    cells |= {label: result.value.flat[points], "bits": bits}
    cells |= {f"std_{name}": column for name, column in zip(names, (stds * scale).T, strict=True)}
    return pd.DataFrame(cells, index=pd.RangeIndex(1, len(points) + 1, name="rank"))


def _most_informative(rows: np.ndarray, count: int) -> tuple[list[int], np.ndarray, np.ndarray]:
    """Rows in the order in which they most raise det(1 + RᵀR); the bits that each adds; the errors that remain."""
    chosen: list[int] = []
    bits, stds, root = [], [], np.eye(rows.shape[1])
    for _ in range(count):
        gains = np.nan_to_num(np.square(rows @ root).sum(axis=1))
        gains[chosen] = -1.0
        chosen.append(int(gains.argmax()))
        # root·rootᵀ is the covariance. QR keeps the digits that forming RᵀR would lose.
        root = np.linalg.inv(np.linalg.qr(np.vstack([rows[chosen], np.eye(rows.shape[1])]), mode="r"))
        bits.append(0.5 * np.log2(1 + gains[chosen[-1]]))
        stds.append(np.linalg.norm(root, axis=1))
    return chosen, np.array(bits), np.array(stds)
