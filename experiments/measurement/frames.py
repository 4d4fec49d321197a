"""Picks rows from a study's long tables."""

from typing import Any

import numpy as np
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


def furthest(frame: pd.DataFrame, result: str = "sumo", expected: str = "theory") -> dict[str, Any]:
    """The row with the largest relative difference; one without a result, if there is any."""
    ratios = frame[result].to_numpy() / frame[expected].to_numpy()
    return frame.iloc[np.abs(ratios - 1).argmax()].to_dict()
