"""Picks rows from a study's long tables."""

from typing import Any

import pandas as pd


def where(frame: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows that have these values in these columns."""
    for column, value in values.items():
        frame = frame.loc[frame[column] == value]
    return frame


def one_row(frame: pd.DataFrame, **values: object) -> dict[str, Any]:
    """The only such row."""
    (row,) = where(frame, **values).to_dict("records")
    return {str(column): value for column, value in row.items()}
