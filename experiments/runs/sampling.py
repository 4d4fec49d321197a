"""Reading a run's trajectories piece by piece, so that memory stays bounded."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...controllers import InputError
from .result import RunResult
from .tables import string_vehicles

_MOST_TIMES = 4000
_MOST_SAMPLES = 1_000_000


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


def can_draw(result: "RunResult") -> bool:
    recorded = result.recorded if result.on_network else string_vehicles(result.recorded)
    return bool(recorded) and next(result.batches(["time"]), None) is not None


def spread_over(vehicles: list[str], most: int) -> list[str]:
    """At most `most` of the vehicles, evenly spaced, with the first and the last."""
    if not vehicles:
        return []
    picks = np.unique(np.linspace(0, len(vehicles) - 1, most).round().astype(int))
    return [vehicles[pick] for pick in picks]


def thinned(result: "RunResult", vehicles: list[str], columns: list[str]) -> pd.DataFrame:
    """These vehicles' trajectories, at no more times than a figure can show or memory can hold."""
    interval, times = interval_of(result), min(_MOST_TIMES, _MOST_SAMPLES // max(len(vehicles), 1))
    stride = max(round(result.summary["duration"] / interval) // max(times, 1), 1)
    parts = []
    for batch in result.batches(["time", "vehicle", *columns]):
        due = (batch.time / interval).round() % stride == 0
        parts.append(batch[due & batch.vehicle.isin(vehicles)])
    return pd.concat(parts)
