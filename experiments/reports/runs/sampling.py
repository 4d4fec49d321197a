"""Reading a run's trajectories piece by piece, so that a figure's memory stays bounded."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from ....controllers import InputError
from ...runs.running import RunResult


def interval_of(result: "RunResult") -> float:
    """The seconds between two recorded samples."""
    return result.summary["record"]["interval"] or result.summary["step"]


def has_columns(result: "RunResult", columns: Sequence[str]) -> bool:
    """False without any rows, and for a column that an older folder lacks."""
    try:
        return next(result.batches(columns), None) is not None
    except InputError:
        return False


def pieces(
    result: "RunResult",
    columns: Sequence[str],
    every: float = 0.0,
    span: tuple[float, float] = (-math.inf, math.inf),
) -> Iterator[pd.DataFrame]:
    """The rows within the `span` of time, with samples no more than `every` seconds apart."""
    interval, first = interval_of(result), None
    stride = max(int(every / interval + 1e-9), 1)
    for batch in result.batches(["time", *columns]):
        first = batch.time.iloc[0] if first is None else first
        if batch.time.iloc[0] > span[1]:
            return
        due = ((batch.time - first) / interval).round() % stride == 0
        if len(kept := batch.loc[due & batch.time.between(*span)]):
            yield kept


def time_span(result: "RunResult") -> tuple[float, float]:
    """The first and the last recorded time, of a run that has any."""
    ends = [(batch.time.iloc[0], batch.time.iloc[-1]) for batch in result.batches(["time"])]
    return float(ends[0][0]), float(ends[-1][1])
