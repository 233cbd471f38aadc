"""What is unphysical in a model: the faults that the probes find, and the limits that a simulator sets."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fitting._solve.probes import LIMITS, Fault
from jaxmos import Device, Model
from jaxmos._inputs import ZERO_CELSIUS


def limit_faults(model: Model, devices: Sequence[Mapping[str, float]]) -> list[Fault]:
    """What a simulator would refuse or warn of, at any of the probed devices."""
    columns = {name: np.array([device[name] for device in devices]) for name in devices[0]}
    temp_k = columns.pop("temp_c") + ZERO_CELSIUS
    sentences = [*model.problems(Device(**columns), temp_k), *model.cautions(Device(**columns), temp_k)]
    return [Fault(LIMITS, {}, sentence) for sentence in dict.fromkeys(sentences)]


def fault_table(faults: Sequence[Fault]) -> pd.DataFrame:
    rows = [(f.check, *(f.device.get(name, np.nan) for name in ("w", "l", "temp_c")), f.detail) for f in faults]
    return pd.DataFrame(rows, columns=["check", "w", "l", "temp_c", "detail"])
