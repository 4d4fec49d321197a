"""Brings the vehicles of the built-in roads to their starting marks, and stages the cut-ins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...sumo_networks.builder import vehicle_type
from ...sumo_networks.programs import SumoError
from ...sumo_networks.roads import Merge, Ring, Road
from .takeover import BARE

_ALIGNMENT_GAIN = 0.5  # 1/s, with which a vehicle on the ramp holds its place beside the gap


@dataclass(frozen=True)
class Extra:
    """A vehicle that is not yet in the string. Its place is `fraction` of the way back."""

    vehicle: str
    length: float
    fraction: float


@dataclass(frozen=True)
class CutIn:
    """Vehicles that enter between `ahead` and `behind` at step `tick`.

    With nobody `behind`, they take the `spacing` that follows `ahead`.
    """

    road: Road
    prefix: str
    tick: int
    ahead: str
    behind: str | None
    spacing: float
    extras: Sequence[Extra]


class Stage:
    """`starts` holds each vehicle's position at the first SUMO step, and gains the inserted."""

    def __init__(self, sumo: Any, starts: Mapping[str, float], cut_ins: Sequence[CutIn]) -> None:
        self._sumo = sumo
        self._step = sumo.simulation.getDeltaT()
        self.starts = dict(starts)
        self._pending = list(cut_ins)
        #: Vehicles that are to be taken off the road before the next step.
        self.leaving: list[str] = []

    def begin(self) -> None:
        """After the first SUMO step: check that all are there, and hold their speeds and lanes."""
        missing = set(self.starts).difference(self._sumo.vehicle.getIDList())
        if missing:
            raise SumoError(f"SUMO did not insert {', '.join(sorted(missing)[:5])}")
        for vehicle in self.starts:
            self._hold(vehicle)

    def joined(self, tick: int) -> list[CutIn]:
        """The cut-ins that have taken place in the step that ended at `tick`."""
        done = [cut_in for cut_in in self._pending if cut_in.tick <= tick]
        for cut_in in done:
            self._pending.remove(cut_in)
            for extra in cut_in.extras:
                self._hold(extra.vehicle)
        return done

    def clear(self) -> bool:
        """Remove those that are `leaving`, if there are any."""
        leaving, self.leaving = self.leaving, []
        for vehicle in leaving:
            self._sumo.vehicle.remove(vehicle)
            del self.starts[vehicle]
        return bool(leaving)

    def in_string(self) -> list[str]:
        waiting = {extra.vehicle for cut_in in self._pending for extra in cut_in.extras}
        return [vehicle for vehicle in self.starts if vehicle not in waiting]

    def prepare(self, tick: int) -> None:
        """Command the waiting vehicles for the step that starts at `tick`."""
        for cut_in in self._pending:
            due = tick + 1 == cut_in.tick
            on_ramp = isinstance(cut_in.road, Merge)
            if not (due or on_ramp):
                continue
            for extra in cut_in.extras:
                position, speed = self._place(cut_in, extra)
                if on_ramp:
                    error = position - self._position(extra.vehicle)
                    self._sumo.vehicle.setSpeed(
                        extra.vehicle, max(speed + _ALIGNMENT_GAIN * error, 0.0)
                    )
                    if due:
                        self._sumo.vehicle.changeLane(extra.vehicle, 1, self._step)
                else:
                    self._insert(cut_in, extra, position + speed * self._step, speed)

    def _place(self, cut_in: CutIn, extra: Extra) -> tuple[float, float]:
        """The extra's position and speed, interpolated between its neighbours'."""
        front, speed = self._position(cut_in.ahead), self._sumo.vehicle.getSpeed(cut_in.ahead)
        if cut_in.behind is None:
            return front - extra.fraction * cut_in.spacing, speed
        spacing = front - self._position(cut_in.behind)
        if isinstance(cut_in.road, Ring):
            spacing = spacing % cut_in.road.circumference or cut_in.road.circumference
        slower = speed - self._sumo.vehicle.getSpeed(cut_in.behind)
        return front - extra.fraction * spacing, speed - extra.fraction * slower

    def _position(self, vehicle: str) -> float:
        return self.starts[vehicle] + self._sumo.vehicle.getDistance(vehicle)

    def _insert(self, cut_in: CutIn, extra: Extra, position: float, speed: float) -> None:
        place = cut_in.road.locate(position)
        self._sumo.route.add(extra.vehicle, [cut_in.prefix + edge for edge in place.route])
        self._sumo.vehicle.add(
            extra.vehicle,
            extra.vehicle,
            typeID=vehicle_type(extra.length),
            departLane=str(place.lane),
            departPos=repr(place.offset),
            departSpeed=repr(speed),
        )
        self.starts[extra.vehicle] = position

    def _hold(self, vehicle: str) -> None:
        domain = self._sumo.vehicle
        domain.setSpeedMode(vehicle, BARE)
        domain.setLaneChangeMode(vehicle, 0)
        domain.setSpeed(vehicle, domain.getSpeed(vehicle))
