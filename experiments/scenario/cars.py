"""The vehicles of a built-in road, in driving order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ...coupling.dynamics.equipment import Equipment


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
    def heads(self) -> list[int]:
        """For each car, the front of its predecessor's unbroken chain of V2V links.

        On a ring an index may be negative; on one without a break it is the predecessor's.
        """
        connected = [car.equipment.connected for car in self.cars]
        count, ring = len(connected), self.circumference is not None
        fronts: dict[int, int] = {}
        for index in range(-count if ring else 0, count):
            linked = index - 1 in fronts and connected[index] and connected[index - 1]
            fronts[index] = fronts[index - 1] if linked and not (ring and all(connected)) else index
        return [fronts.get(index - 1, index - 1) for index in range(count)]
