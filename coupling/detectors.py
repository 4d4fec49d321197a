"""Flow, density and space-mean speed on short sections of road, by Edie's definitions.

They rest on the odometers, which are read anyway. So they cost no call for each vehicle and step,
and also hold where traffic stands.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..controllers.base import Array
from .driver import Driver
from .dynamics.vehicles import Slots
from .settings.fields import BadKeyError
from .sumo.corridor import Corridor

COLUMNS = ("detector", "begin", "end", "flow", "density", "speed", "lanes")
SECTION = 50.0  # m

_ENTERING = 20.0  # m at a corridor's start, within which vehicles appear
_SHORTEST = 2.0  # m
_PENDING = 100  # steps that are added up together

#: The slots of the vehicles on a stretch of road, and what to add to their `position`.
Stretch = Callable[[Driver], tuple[Slots, Array | float]]
#: By section and interval, the metres driven and the seconds spent on it.
Sums = dict[tuple[int, int], tuple[float, float]]


@dataclass(frozen=True)
class Section:
    """On a ring, `lap` is the circumference."""

    detector: float
    start: float
    length: float
    lanes: int
    stretch: Stretch
    lap: float | None = None


def on_track(places: Sequence[float], track: int, lap: float | None) -> list[Section]:
    def stretch(driver: Driver) -> tuple[Slots, float]:
        return np.flatnonzero(driver.vehicles.track == track), 0.0

    length = min(SECTION, (lap or math.inf) / 2)
    return [Section(place, place - length / 2, length, 1, stretch, lap) for place in places]


def on_corridor(places: Sequence[float], sumo: Any, corridor: Corridor) -> list[Section]:
    """A section is moved or shortened so that it lies on one edge."""
    sections, stretches = [], {}
    for place in places:
        if place > corridor.length:
            problem = f"{place:g} m lies beyond the corridor's {corridor.length:.0f} m. Lower it."
            raise BadKeyError("detectors", problem)
        edge = [name for name, span in corridor.spans.items() if span[0] <= place][-1]
        low, length = corridor.spans[edge]
        lanes = [f"{edge}_{index}" for index in range(sumo.edge.getLaneNumber(edge))]
        # A vehicle has to be seen on the edge once more after it has passed the section.
        stride = 2.0 * max(map(sumo.lane.getMaxSpeed, lanes)) * sumo.simulation.getDeltaT()
        first, last = low or min(_ENTERING, length / 2), low + length - stride
        if last - first < _SHORTEST:
            problem = f"at {place:g} m, edge '{edge}' is too short for one. Move it."
            raise BadKeyError("detectors", problem)
        length = min(SECTION, last - first)
        start = min(max(place - length / 2, first), last - length)
        driven = sum(tuple(sumo.lane.getAllowed(lane)) != ("pedestrian",) for lane in lanes)
        stretch = stretches.setdefault(edge, _Edge(edge, low))
        sections.append(Section(place, start, length, driven, stretch))
    return sections


class _Edge:
    """Asks where a vehicle is when it comes onto the edge. Its odometer tells the rest."""

    def __init__(self, edge: str, start: float) -> None:
        self._edge, self._start = edge, start
        self._offsets: dict[str, float] = {}

    def __call__(self, driver: Driver) -> tuple[Slots, Array]:
        slot_of, known, sumo = driver.vehicles.slot_of, self._offsets, driver.sumo
        present = [v for v in sumo.edge.getLastStepVehicleIDs(self._edge) if v in slot_of]
        if present != list(known):
            self._offsets = {
                v: known[v] if v in known else self._offset(driver, v) for v in present
            }
        slots = np.fromiter(map(slot_of.__getitem__, present), np.intp)
        return slots, np.fromiter(self._offsets.values(), float)

    def _offset(self, driver: Driver, vehicle: str) -> float:
        driven = driver.latest.position[driver.vehicles.slot_of[vehicle]]
        return self._start + driver.sumo.vehicle.getLanePosition(vehicle) - driven


class Detectors:
    """A step hook. Intervals of `stride` steps follow each other from step `first`."""

    def __init__(self, sections: Sequence[Section], first: int, stride: int, step: float) -> None:
        self._sections, self._first, self._stride, self._step = sections, first, stride, step
        self._last = first
        self._pending: dict[Stretch, list[tuple[Array, Array, Array]]] = {
            section.stretch: [] for section in sections
        }
        self._sums: Sums = {}

    def __call__(self, driver: Driver, tick: int) -> None:
        if tick <= self._first:
            return
        self._last, latest = tick, driver.latest
        for stretch, pending in self._pending.items() if len(driver.vehicles) else ():
            slots, offsets = stretch(driver)
            pending.append(
                (latest.position[slots] + offsets, latest.speed[slots], latest.acceleration[slots])
            )
        if (tick - self._first) % self._stride == 0 or tick % _PENDING == 0:
            self._add_pending(self._sums)
            for pending in self._pending.values():
                pending.clear()

    def _add_pending(self, sums: Sums) -> None:
        step, interval = self._step, (self._last - self._first - 1) // self._stride
        for number, section in enumerate(self._sections):
            if not (pending := self._pending[section.stretch]):
                continue
            position, speed, acceleration = map(np.concatenate, zip(*pending, strict=True))
            travel = np.maximum(speed - acceleration * step / 2, 0.0) * step
            end = position - section.start
            end = end % section.lap if section.lap else end
            within = np.clip(end, 0.0, section.length) - np.clip(end - travel, 0.0, section.length)
            share = ((end >= 0.0) & (end < section.length)).astype(float)
            np.divide(within, travel, out=share, where=travel > 1e-6)
            metres, seconds = sums.get((number, interval), (0.0, 0.0))
            sums[number, interval] = metres + within.sum(), seconds + share.sum() * step

    def frame(self) -> pd.DataFrame:
        """A row for each detector and interval so far; the last interval may be shorter."""
        rows, step, sums = [], self._step, dict(self._sums)
        self._add_pending(sums)  # to a copy, so that asking does not change how sums round
        for number, section in enumerate(self._sections):
            for interval, start in enumerate(range(self._first, self._last, self._stride)):
                end = min(start + self._stride, self._last)
                metres, seconds = sums.get((number, interval), (0.0, 0.0))
                area = section.length * (end - start) * step
                measured = 3600 * metres / area, 1000 * seconds / area
                speed = metres / seconds if seconds else np.nan
                times = round(start * step, 9), round(end * step, 9)
                rows.append((section.detector, *times, *measured, speed, section.lanes))
        return pd.DataFrame(rows, columns=list(COLUMNS))


def means_of(points: pd.DataFrame) -> pd.DataFrame:
    """Each detector's flow, density and speed over all of its intervals in these rows."""
    seconds = points.end - points.begin
    weights = seconds / seconds.groupby(points.detector).transform("sum")
    parts = points.loc[:, ["flow", "density"]].mul(weights, axis=0)
    means = pd.DataFrame(parts.groupby(points.detector).sum())
    return means.assign(speed=means.flow / means.density.where(means.density > 0) / 3.6)
