"""Which vehicles a roadside unit sees, and which lie on whose way."""

from dataclasses import dataclass

import numpy as np

from .driver import Driver
from .dynamics.vehicles import Slots


@dataclass(frozen=True)
class TrackCoverage:
    """`reach` metres either way from `centre` along a built-in road; None covers all of it."""

    track: int
    centre: float
    reach: float | None
    circumference: float | None

    def slots(self, driver: Driver) -> Slots:
        slots = np.flatnonzero(driver.vehicles.track == self.track)
        if self.reach is None:
            return slots
        offset = np.abs(driver.latest.position[slots] - self.centre)
        if self.circumference:
            offset = np.minimum(offset % self.circumference, -offset % self.circumference)
        return slots[offset <= self.reach]

    def distance_ahead(self, driver: Driver, vehicle: str, other: str) -> float | None:
        position, slot_of = driver.latest.position, driver.vehicles.slot_of
        distance = float(position[slot_of[other]] - position[slot_of[vehicle]])
        if self.circumference:
            return distance % self.circumference
        return distance if distance >= 0 else None


class AreaCoverage:
    """A circle on a user's network. Who is inside is looked up once a second."""

    def __init__(self, centre: tuple[float, float], reach: float) -> None:
        self.centre, self.reach = centre, reach
        self._inside: list[str] = []
        self._checked = -np.inf

    def slots(self, driver: Driver) -> Slots:
        vehicles = driver.vehicles
        if driver.time - self._checked > 1.0 - 1e-9:
            places = np.array(list(map(driver.sumo.vehicle.getPosition, vehicles.ids)))
            near = np.hypot(*(places - self.centre).T) <= self.reach
            self._inside = [vehicles.ids[slot] for slot in np.flatnonzero(near)]
            self._checked = driver.time
        slot_of = vehicles.slot_of
        return np.array([slot_of[name] for name in self._inside if name in slot_of], np.intp)

    def distance_ahead(self, driver: Driver, vehicle: str, other: str) -> float | None:
        sumo = driver.sumo.vehicle
        if not sumo.getLaneID(other):  # parked
            return None
        distance = sumo.getDrivingDistance(
            vehicle, sumo.getRoadID(other), sumo.getLanePosition(other)
        )
        return distance if distance >= 0 else None


Coverage = TrackCoverage | AreaCoverage
