"""Scripted speeds, reference speeds and changing lags, sampled ahead in blocks."""

import numpy as np

from ...controllers.base import Array
from .equipment import SpeedCurve
from .vehicles import Vehicles

_BLOCK = 256  # steps


class Timetable:
    """Serves many curves with one array look-up a step."""

    def __init__(self, vehicles: Vehicles, step: float) -> None:
        self._step = step
        timed = {slot: vehicles.equipment[slot] for slot in np.flatnonzero(vehicles.timed).tolist()}
        scripts = {slot: item.script for slot, item in timed.items() if item.script}
        references = {s: i.reference_speed for s, i in timed.items() if callable(i.reference_speed)}
        lags = {slot: item.varying_lag for slot, item in timed.items() if item.varying_lag}
        self._idle = not timed
        self.varying, self._lags = np.array(list(lags), np.intp), list(lags.values())
        self.scripted = np.array(list(scripts), np.intp)
        self.guided = np.array(list(references), np.intp)
        self._scripts, self._references = list(scripts.values()), list(references.values())
        self._first: int | None = None
        self._block: tuple[Array, ...] = ()

    def at(self, tick: int) -> tuple[Array, ...]:
        """At `tick` steps: scripted speeds, accelerations and commands; references; lags."""
        if self._idle:
            return (np.zeros(0),) * 5
        if self._first is None or not 0 <= tick - self._first < _BLOCK:
            self._first = tick
            times = np.arange(tick, tick + _BLOCK) * self._step
            speeds = [script.speed for script in self._scripts]
            self._block = (
                _sample(speeds, times),
                self._slopes(speeds, times),
                self._slopes([script.desired for script in self._scripts], times),
                _sample(self._references, times),
                _sample(self._lags, times),
            )
        return tuple(table[tick - self._first] for table in self._block)

    def _slopes(self, curves: list[SpeedCurve], times: Array) -> Array:
        """Means over a step, so that a jump between two steps keeps its exact timing."""
        half = self._step / 2
        return (_sample(curves, times + half) - _sample(curves, times - half)) / self._step


def _sample(curves: list[SpeedCurve], times: Array) -> Array:
    return np.array([curve(times) for curve in curves]).reshape(len(curves), len(times)).T
