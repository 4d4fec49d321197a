"""What the window is told about a scenario, and where its vehicles are."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...controllers.base import Array
from ...sumo_networks.roads import Point, Road
from ..driver import Driver

LANE = 3.2  # m, SUMO's lane width
MAIN_LANE = -LANE / 2  # the y coordinate of its middle


@dataclass(frozen=True)
class Scene:
    """`road` is None on a user's network, whose vehicles are not known in advance."""

    title: str
    speeds: Sequence[float]  # the marks of the speed scale, rising
    has_units: bool
    road: Road | None = None
    string: Mapping[str, float] = field(default_factory=dict)  # lengths, in driving order
    merging: Sequence[str] = ()
    merge_time: float = 0.0
    enlargement: float = 1.0
    has_events: bool = False
    has_platoons: bool = False  # of a limited size, or split and joined by events


# sumo-gui draws after the step that follows a hook. So what belongs to a vehicle is put where the
# vehicle is about to be.


def next_place(sumo: Any, vehicle: str, step: float, back: float = 0.0) -> Point:
    """Of its front bumper, or of the point `back` metres behind that."""
    x, y = sumo.vehicle.getPosition(vehicle)
    heading = math.radians(sumo.vehicle.getAngle(vehicle))  # clockwise from north
    travel = sumo.vehicle.getSpeed(vehicle) * step - back
    return x + travel * math.sin(heading), y + travel * math.cos(heading)


@dataclass(frozen=True)
class Platoon:
    """The string on a straight road or a merge, where a position is also the x coordinate."""

    names: Sequence[str]
    length: Sequence[float]
    x: Array
    y: Array
    speed: Array

    @classmethod
    def read(cls, driver: Driver, string: Mapping[str, float]) -> "Platoon":
        slot_of, latest, domain = driver.vehicles.slot_of, driver.latest, driver.sumo.vehicle
        # During the lead-in and on the ramp, only SUMO knows a vehicle.
        known = slot_of if all(name in slot_of for name in string) else set(domain.getIDList())
        names = [name for name in string if name in known]
        states = [
            (latest.position[slot_of[name]], MAIN_LANE, latest.speed[slot_of[name]])
            if name in slot_of
            else (*domain.getPosition(name), domain.getSpeed(name))
            for name in names
        ]
        x, y, speed = np.array(states).reshape(-1, 3).T
        lengths = [string[name] for name in names]
        return cls(names, lengths, x + speed * driver.step_length, y, speed)
