"""The rows of the report's section that sets a corrected model beside the plain one."""

from typing import Any

import numpy as np
import pandas as pd

from fitting._assess.findings import Findings
from fitting._assess.scores import ERRORS


def correction_tables(result: Findings, plain: Findings) -> dict[str, Any]:
    """The summary of the correction, the `medians` for each status, and the errors and factors of the `transistors`."""
    medians = [
        {"status": status, "model": label, **own.scores(status)["median"]}
        for status in result.summary.index.drop("excluded", errors="ignore")
        for label, own in (("plain", plain), ("corrected", result))
    ]
    both = result.errors.join(plain.errors[list(ERRORS)].add_prefix("plain_"))
    rows = both.join(_factors(result, plain), on=["transistor", "temp_c"])
    transistors = rows.sort_values(["w", "l"], ascending=[False, True]).to_dict("records")
    return {**result.correction, "medians": medians, "transistors": transistors}


def _factors(result: Findings, plain: Findings) -> pd.DataFrame:
    """The lowest and the highest factor on each transistor's currents above the floor."""
    before = plain.prediction["id"].to_numpy()
    factor = result.prediction["id"].to_numpy() / np.where(np.abs(before) >= result.floor, before, np.nan)
    points = result.data.points[["transistor", "temp_c"]].astype({"transistor": str}).assign(factor=factor)
    return points.groupby(["transistor", "temp_c"])["factor"].agg(lowest="min", highest="max")
