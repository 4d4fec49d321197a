"""The traffic around each vehicle, according to SUMO: who is ahead, and who wants to come in."""

from collections.abc import Collection

import numpy as np

from ..controllers.base import Array
from .adapter import Adapter, Quantity
from .equipment import Equipment
from .vehicles import NOBODY, Slots, Vehicles

_TRACK_LOOKAHEAD = 10_000.0  # m; on a track the answer has to last until the order changes
_EDGES_IN_SIGHT = 12


class Sensors:
    """Asks for leaders each step on open roads, and on a track only when its order has changed.

    In between, the gap follows from the two vehicles' odometers.
    """

    def __init__(self, adapter: Adapter, vehicles: Vehicles, step: float) -> None:
        self._step = step
        self._adapter = adapter
        self._vehicles = vehicles
        self._reordered: set[int] = set()
        self._regroup()

    def population_changed(self, tracks: Collection[int]) -> None:
        self._reordered.update(track for track in tracks if track != NOBODY)
        self._regroup()

    def _regroup(self) -> None:
        vehicles = self._vehicles
        self._open = np.flatnonzero(vehicles.track == NOBODY)
        self._limited = np.flatnonzero((vehicles.track == NOBODY) & vehicles.driven)
        self._limited_ids = vehicles.ids_at(self._limited)

    def watch(self, vehicle: str, equipment: Equipment) -> None:
        quantities: list[Quantity] = ["Speed", "Distance"]
        if equipment.track is None and equipment.driven:
            quantities.extend(("AllowedSpeed", "SpeedWithoutTraCI"))
        self._adapter.watch(
            vehicle, quantities, None if equipment.track else equipment.sensor_range
        )

    def make_way(self, speeds: Array, speed: Array, previous_speed: Array) -> None:
        """Lower `speeds` where SUMO's driver would have slowed down for a lane change.

        A commanded speed overrides that wish, and then nobody gets into a platoon's lane or out of
        a wrong one. SUMO tells what it would have done only afterwards, so this is a step late.
        """
        slots = self._limited
        if not len(slots):
            return
        wished = self._adapter.read("SpeedWithoutTraCI", self._limited_ids)
        now, before = speed[slots], previous_speed[slots]
        yields = (wished <= before) & (wished < now - 1e-6)
        yields &= self._vehicles.envelope[slots] & ~self._vehicles.fresh[slots]
        allowed = np.maximum(now + wished - before, 0.0) * (wished > 0.0)
        hardest = now + self._step * self._vehicles.min_acceleration[slots]
        speeds[slots[yields]] = np.minimum(speeds[slots], np.maximum(allowed, hardest))[yields]

    def measure(self, distance: Array) -> Array:
        """Update predecessors and speed limits. Returns the gaps, capped at the sensor range."""
        vehicles = self._vehicles
        if self._reordered:
            slots = np.flatnonzero(np.isin(vehicles.track, list(self._reordered)))
            self._find_leaders(slots, np.full(len(slots), _TRACK_LOOKAHEAD), distance, False)
            self._reordered.clear()
        if len(self._open):
            self._find_leaders(self._open, vehicles.sensor_range[self._open], distance, True)
            vehicles.speed_limit[self._limited] = self._adapter.read(
                "AllowedSpeed", self._limited_ids
            )
        gap = vehicles.gap_offset + (distance[vehicles.ahead] - distance)
        seen = (vehicles.ahead != NOBODY) & (gap <= vehicles.sensor_range)
        vehicles.predecessor = np.where(seen, vehicles.ahead, NOBODY)
        return np.where(seen, gap, vehicles.sensor_range)

    def _find_leaders(
        self, slots: Slots, lookaheads: Array, distance: Array, among_junctions: bool
    ) -> None:
        vehicles = self._vehicles
        ids = vehicles.ids_at(slots)
        answers = [found or ("", -1.0) for found in self._adapter.leaders(ids, lookaheads.tolist())]
        slot_of = vehicles.slot_of.get
        ahead = np.array([slot_of(name, NOBODY) for name, _ in answers], np.intp)
        net_gap = np.array([gap for _, gap in answers])
        gap = net_gap + vehicles.min_gap[slots]  # SUMO leaves the follower's minGap out
        ahead[ahead == slots] = NOBODY  # a lone vehicle on a ring is its own leader
        if among_junctions:
            # SUMO gives a foe at a junction a gap of exactly zero, or far below.
            ahead[(net_gap == 0.0) | (gap < 0.0)] = NOBODY
            for index in np.flatnonzero((ahead != NOBODY) & (ahead != vehicles.ahead[slots])):
                if self._is_crossing(ids[index], answers[index][0]):
                    ahead[index] = NOBODY
        vehicles.ahead[slots] = ahead
        offset = gap - (distance[ahead] - distance[slots])
        vehicles.gap_offset[slots] = np.where(ahead == NOBODY, 0.0, offset)

    def _is_crossing(self, follower: str, leader: str) -> bool:
        """Whether the leader is inside a junction, on a path that the follower does not share."""
        sumo = self._adapter.sumo.vehicle
        if not sumo.getRoadID(leader).startswith(":"):
            return False
        came_by = sumo.getRouteIndex(leader)
        start = sumo.getRouteIndex(follower)
        in_sight = sumo.getRoute(follower)[start : start + _EDGES_IN_SIGHT]
        return not any(edge in in_sight for edge in sumo.getRoute(leader)[came_by : came_by + 2])
