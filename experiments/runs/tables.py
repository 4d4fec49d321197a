"""Frequency responses, read off simulated trajectories."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...controllers.base import Array


def in_order(vehicles: Iterable[str]) -> list[str]:
    """The vehicles of a built-in road from front to back: v0, v1, ..., v10."""
    return sorted(vehicles, key=lambda name: (len(name), name))


def string_vehicles(vehicles: Iterable[str]) -> list[str]:
    """`in_order`, without the vehicle downstream of the string."""
    return in_order(name for name in vehicles if name.startswith("v"))


def by_time(trajectories: pd.DataFrame, column: str = "speed") -> pd.DataFrame:
    """One column as a table with a row for each time and a column for each vehicle, in order."""
    wide = trajectories.pivot(index="time", columns="vehicle", values=column)
    return wide.reindex(columns=in_order(wide.columns))


def phasors(times: Array, values: Array, omega: float) -> np.ndarray:
    """The complex amplitude c of each column, for values ≈ Im(c e^(jωt)) plus a straight line.

    A least-squares fit, so the times need not span whole periods.
    """
    middle = times - times.mean()
    basis = np.column_stack([np.sin(omega * times), np.cos(omega * times), middle**0, middle])
    weights = np.linalg.lstsq(basis, values, rcond=None)[0]
    return weights[0] + 1j * weights[1]


def sine_response(signals: pd.DataFrame, omega: float, after: float) -> pd.Series:
    """The phasor of each column of a `by_time` table, once transients have died at `after`."""
    steady = signals.loc[after:].dropna(axis="columns")
    values = phasors(steady.index.to_numpy(float), steady.to_numpy(float), omega)
    return pd.Series(values, index=steady.columns)
