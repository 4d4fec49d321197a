"""The vehicles of a built-in road, in driving order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...controllers.signals import Neighbour
from ...coupling.dynamics.equipment import Equipment
from ...coupling.dynamics.platoons import who_follows
from ...coupling.dynamics.vehicles import NOBODY


@dataclass(frozen=True)
class Car:
    name: str
    key: str  # of its table in the scenario, for messages
    equipment: Equipment
    length: float
    cuts_in: bool = False
    position: float = 0.0  # of its front bumper; the first car is at zero
    speed: float = 0.0


@dataclass(frozen=True)
class Lineup:
    """`cars` are in driving order, as they are once all have cut in."""

    cars: Sequence[Car]
    speed: float
    speed_limit: float
    circumference: float | None

    @cached_property
    def linked(self) -> list[bool]:
        """For each car, whether it is in its predecessor's platoon, and so has its V2V link."""
        connected = np.array([car.equipment.connected for car in self.cars])
        ahead = np.roll(np.arange(len(connected)), 1)
        able = connected & connected[ahead]
        able[0] &= self.circumference is not None
        limits = np.array([car.equipment.max_platoon for car in self.cars], float)
        return who_follows(np.where(able, ahead, NOBODY), np.zeros_like(able), limits).tolist()

    @cached_property
    def heads(self) -> list[int]:
        """For each car, the head of its predecessor's platoon.

        On a ring an index may be negative; on one without a break it is the predecessor's.
        """
        count, closed = len(self.cars), all(self.linked)
        fronts: dict[int, int] = {}
        for index in range(-count if self.circumference is not None else 0, count):
            follows = index - 1 in fronts and self.linked[index] and not closed
            fronts[index] = fronts[index - 1] if follows else index
        return [fronts.get(index - 1, index - 1) for index in range(count)]

    def source(self, index: int, signal: Neighbour, gaps: Sequence[float]) -> int | None:
        """The car whose `signal` reaches this one at these gaps, as the coupling would find it."""
        cars, count, offset = self.cars, len(self.cars), signal.offset
        ring, other = self.circumference is not None, index + offset
        if abs(offset) >= count or not (ring or other in range(signal.quantity == "gap", count)):
            return None
        own, other = cars[index].equipment, other % count
        between = [(min(index, index + offset) + n) % count for n in range(1, abs(offset) + 1)]
        distance = sum(gaps[i] for i in between) + sum(cars[i].length for i in between[:-1])
        if not signal.by_radio:
            return other if distance <= own.sensor_range else None
        linked = self.linked[index] if offset == -1 else own.connected
        in_range = own.channel is None or distance <= own.channel.range
        return other if linked and cars[other].equipment.connected and in_range else None
