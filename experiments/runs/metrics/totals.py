"""Sums and extremes for each vehicle, gathered chunk by chunk so that no run is too large."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ....coupling.dynamics.vehicles import AT_REST, Mode
from ....coupling.recording import Samples
from . import vt_micro

_ROUNDING_NOISE = 1e-9  # m/s²; VT-Micro jumps at zero, so noise must not decide its regime
_EMISSIONS = ("fuel", "hc", "co", "nox")
_MODES = tuple(mode.name.lower() for mode in Mode)
_SUMS = (
    *("gap_errors", "gap_error2", "at_rest"),
    *("samples", "speed", "acceleration2", "jerk2", "clamped", "following", "following_speed"),
    *("following_acceleration2", "predecessor_acceleration2", "spacing", *_EMISSIONS, *_MODES),
)
_MINIMA = ("min_speed", "min_gap", "min_ttc", "min_acceleration")
_MAXIMA = ("max_speed", "max_acceleration", "max_jerk", "max_gap_error")


class Totals:
    """A sink for samples. `frame` has a row for each vehicle.

    `begin_of` gives the time at which a vehicle's warm-up ends; samples before it are left out.
    """

    def __init__(self, begin_of: Callable[[str], float] | None = None) -> None:
        self._begin_of, self._begins = begin_of, np.zeros(0)
        self._names: Sequence[str] = ()
        self._columns = {name: np.zeros(0) for name in (*_SUMS, *_MINIMA, *_MAXIMA)}

    def __call__(self, samples: Samples, names: Sequence[str]) -> None:
        self._grow(names)
        if self._begin_of:
            added = list(map(self._begin_of, names[len(self._begins) :]))
            self._begins = np.append(self._begins, added)
            samples = samples.select(samples.time >= self._begins[samples.vehicle])
        vehicle, count, columns = samples.vehicle, len(names), self._columns
        speed, following = samples.speed, samples.predecessor >= 0
        acceleration = np.where(
            np.abs(samples.acceleration) < _ROUNDING_NOISE, 0.0, samples.acceleration
        )
        squared = acceleration**2
        has_error = ~np.isnan(samples.gap_error)
        error = np.where(has_error, np.abs(samples.gap_error), 0.0)
        sums: dict[str, Array | None] = {
            "samples": None,
            "speed": speed,
            "at_rest": (speed < AT_REST).astype(float),
            "acceleration2": squared,
            "gap_errors": has_error.astype(float),
            "gap_error2": error**2,
            "jerk2": samples.jerk**2,
            "clamped": vt_micro.clamped(speed, acceleration).astype(float),
            "following": following.astype(float),
            "following_speed": speed * following,
            "following_acceleration2": squared * following,
            "predecessor_acceleration2": samples.predecessor_acceleration**2 * following,
            "spacing": np.where(following, samples.spacing, 0.0),
            **dict(zip(_EMISSIONS, vt_micro.rates(speed, acceleration), strict=True)),
        }
        for name, values in sums.items():
            columns[name] += np.bincount(vehicle, values, count)
        by_mode = np.bincount(vehicle * len(_MODES) + samples.mode, minlength=count * len(_MODES))
        for name, column in zip(_MODES, by_mode.reshape(count, -1).T, strict=True):
            columns[name] += column

        gap = np.where(following, samples.gap, np.inf)
        closing = speed - samples.predecessor_speed
        ttc = np.full(len(gap), np.inf)
        np.divide(np.maximum(gap, 0.0), closing, out=ttc, where=closing > 1e-6)
        for name, values in zip(_MINIMA, (speed, gap, ttc, acceleration), strict=True):
            np.minimum.at(columns[name], vehicle, values)
        for name, values in zip(
            _MAXIMA, (speed, acceleration, np.abs(samples.jerk), error), strict=True
        ):
            np.maximum.at(columns[name], vehicle, values)

    def _grow(self, names: Sequence[str]) -> None:
        self._names = names
        added = len(names) - len(self._columns["samples"])
        for group, start in ((_SUMS, 0.0), (_MINIMA, np.inf), (_MAXIMA, -np.inf)):
            for name in group if added else ():
                self._columns[name] = np.append(self._columns[name], np.full(added, start))

    def frame(self) -> pd.DataFrame:
        names = list(self._names[: len(self._columns["samples"])])
        return pd.DataFrame(self._columns, index=pd.Index(names, name="vehicle", dtype=str))
