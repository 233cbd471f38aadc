"""Tables as CSV that a spreadsheet can open safely."""

import pandas as pd

from jaxmos._text import spreadsheet_safe


def csv_text(table: pd.DataFrame) -> str:
    """CSV with every digit of each number. Text stays text: no cell becomes a formula or starts a new row."""
    words = {
        name: column.map(lambda cell: spreadsheet_safe(cell) if isinstance(cell, str) else cell)
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    safe = table.assign(**words).rename(columns=lambda name: spreadsheet_safe(str(name)))
    return safe.to_csv(index=False, lineterminator="\n")
