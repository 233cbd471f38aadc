"""The built-in models by the names that commands, cards and saved files use."""

from jaxmos import models
from jaxmos._errors import JaxmosError, nearest_hint
from jaxmos._model import Model

# Class names, not classes, so that only the model in use is imported.
KINDS = {
    "surface": "Surface",
    "pao-sah": "PaoSah",
    "bsim3": "Bsim3",
    "bsim4": "Bsim4",
    "level1": "Level1",
    "level2": "Level2",
    "level3": "Level3",
    "level4": "Level4",
    "vdmos": "Vdmos",
    "diode": "Diode",
    "double-gate": "DoubleGate",
    "tri-gate": "TriGate",
    "piecewise": "Piecewise",
    "continuous": "Continuous",
    "depletion-mode": "DepletionMode",
}
KIND_OF_LEVEL = {
    1: "level1",
    2: "level2",
    3: "level3",
    4: "level4",
    7: "bsim3",
    8: "bsim3",
    49: "bsim3",
    14: "bsim4",
    54: "bsim4",
}


def model_class(kind: str) -> type[Model]:
    """The built-in model of this kind."""
    if kind.lower() not in KINDS:
        raise JaxmosError(f"There is no model '{kind}'.{nearest_hint(kind, KINDS)} Choose from: {', '.join(KINDS)}.")
    return getattr(models, KINDS[kind.lower()])
