"""What no card of our own models may hold, read off its declarations."""

from collections.abc import Iterable, Iterator, Mapping

from jaxmos._parameters import Parameter
from jaxmos.models._limits import Limit
from jaxmos.numerics import Real

DENSEST_DOPING = 1e21  # cm⁻³


def physical_limits(
    parameters: Iterable[Parameter], values: Mapping[str, Real], *positive: str, or_zero: tuple[str, ...] = ()
) -> Iterator[Limit]:
    """The named values, and those whose bounds span decades, must be positive. A doping must not be in m⁻³.

    Those in `or_zero` may also be zero, as may a noise coefficient.
    """
    for parameter in parameters:
        name, value = parameter.name, values[parameter.name]
        if name in or_zero or (parameter.log and parameter.noise):
            yield Limit(name, value, value < 0, "must not be negative")
        elif parameter.log or name in positive:
            yield Limit(name, value, value <= 0, "must be positive")
        if parameter.unit == "cm⁻³":
            yield Limit(name, value, value >= DENSEST_DOPING, "is too high: give it in cm⁻³")
