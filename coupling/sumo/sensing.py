"""The traffic around each vehicle, according to SUMO: who is really in its way."""

from collections.abc import Collection
from functools import cache
from itertools import chain, repeat
from typing import Any

import numpy as np

from ...controllers.base import Array
from ..dynamics.equipment import Equipment
from ..dynamics.vehicles import NOBODY, Slots, Vehicles
from .adapter import Adapter, Quantity

_TRACK_LOOKAHEAD = 10_000.0  # m; on a track the answer has to last until the order changes
_MOST_PASSED = 30  # vehicles beside one's path, such as a row of bicycles
_OFF_CENTRE = 0.1  # m


class Sensors:
    """Asks for leaders each step in traffic, and on a track only when its order has changed.

    In between, the gap follows from the two vehicles' odometers.
    """

    def __init__(self, adapter: Adapter, vehicles: Vehicles) -> None:
        self._adapter = adapter
        self._domain = adapter.sumo.vehicle
        self._vehicles = vehicles
        self._reordered: set[int] = set()
        self._sublanes = float(adapter.sumo.simulation.getOption("lateral-resolution")) > 0
        self._lane_width = cache(adapter.sumo.lane.getWidth)
        self.population_changed(())

    def population_changed(self, tracks: Collection[int]) -> None:
        vehicles = self._vehicles
        self._reordered.update(track for track in tracks if track != NOBODY)
        self._in_traffic = bool(vehicles.in_traffic.any())  # then all are
        self._limited = np.flatnonzero(vehicles.in_traffic & vehicles.driven)
        self._limited_ids = vehicles.ids_at(self._limited)

    def watch(self, vehicle: str, equipment: Equipment) -> None:
        quantities: list[Quantity] = ["Speed", "Distance"]
        if equipment.track is None:
            quantities.extend(("AllowedSpeed", "SpeedWithoutTraCI", "LateralLanePosition"))
        self._adapter.watch(
            vehicle, quantities, None if equipment.track else equipment.sensor_range
        )

    def measure(self, distance: Array) -> Array:
        """Update predecessors and speed limits. Returns the gaps, capped at the sensor range."""
        vehicles = self._vehicles
        if self._reordered:
            slots = np.flatnonzero(np.isin(vehicles.track, list(self._reordered)))
            ahead, gap = self._leaders(slots, np.full(len(slots), _TRACK_LOOKAHEAD))
            self._note(slots, ahead, gap, distance)
            self._reordered.clear()
        if self._in_traffic:
            self._note(np.arange(len(vehicles)), *self._in_the_way(), distance)
            # A parked vehicle has no lane, and SUMO gives it a limit far below zero.
            limits = self._adapter.read("AllowedSpeed", self._limited_ids)
            vehicles.speed_limit[self._limited] = np.maximum(limits, 0.0)
        gap = vehicles.gap_offset + (distance[vehicles.ahead] - distance)
        seen = (vehicles.ahead != NOBODY) & (gap <= vehicles.sensor_range)
        vehicles.predecessor = np.where(seen, vehicles.ahead, NOBODY)
        return np.where(seen, gap, vehicles.sensor_range)

    def _note(self, slots: Slots, ahead: Slots, gap: Array, distance: Array) -> None:
        self._vehicles.ahead[slots] = ahead
        offset = gap - (distance[ahead] - distance[slots])
        self._vehicles.gap_offset[slots] = np.where(ahead == NOBODY, 0.0, offset)

    def _leaders(self, slots: Slots, lookaheads: Array) -> tuple[Slots, Array]:
        vehicles = self._vehicles
        found = self._adapter.leaders(vehicles.ids_at(slots), lookaheads.tolist())
        flat: list[Any] = list(chain.from_iterable(found))  # so that no pair outlives its call
        names, gaps = flat[::2], flat[1::2]
        ahead = np.fromiter(map(vehicles.slot_of.get, names, repeat(NOBODY)), np.intp, len(slots))
        ahead[ahead == slots] = NOBODY  # a lone vehicle on a ring is its own leader
        # SUMO leaves the follower's minGap out.
        return ahead, np.fromiter(gaps, float, len(slots)) + vehicles.min_gap[slots]

    def _in_the_way(self) -> tuple[Slots, Array]:
        """SUMO's leader can also be a foe at a junction, or one that there is room to pass."""
        vehicles = self._vehicles
        ahead, gap = self._leaders(np.arange(len(vehicles)), vehicles.sensor_range)
        abreast = vehicles.length[ahead] + vehicles.length
        # SUMO gives a foe at a junction a gap or a net gap of exactly zero, or far below.
        ahead[(gap == vehicles.min_gap) | (gap == 0.0) | (gap < -abreast)] = NOBODY
        lateral = (
            self._adapter.read("LateralLanePosition", vehicles.ids) if self._sublanes else None
        )
        if lateral is not None:
            self._pass(ahead, gap, lateral)
        ahead[gap < 0.0] = NOBODY
        for slot in np.flatnonzero((ahead != NOBODY) & (ahead != vehicles.ahead)).tolist():
            if not self._shares_path(slot, ahead[slot]):
                ahead[slot] = NOBODY
        if lateral is not None:
            self._add_straddlers(ahead, gap, lateral)
        return ahead, gap

    def _pass(self, ahead: Slots, gap: Array, lateral: Array) -> None:
        """Look past leaders that are beside one's path, to theirs."""
        width, length = self._vehicles.width, self._vehicles.length
        next_ahead, next_gap = ahead.copy(), gap.copy()
        for remaining in range(_MOST_PASSED, -1, -1):
            apart = np.abs(lateral[ahead] - lateral) >= (width[ahead] + width) / 2
            beside = apart & (ahead != NOBODY)
            if not beside.any():
                break
            other = ahead[beside]
            gap[beside] += length[other] + next_gap[other]
            ahead[beside] = next_ahead[other] if remaining else NOBODY

    def _add_straddlers(self, ahead: Slots, gap: Array, lateral: Array) -> None:
        """A vehicle that reaches into the next lane is not among SUMO's leaders there."""
        vehicles, domain = self._vehicles, self._domain

        def overhang(slot: int, side: float) -> float:
            lane = domain.getLaneID(vehicles.ids[slot])
            half = self._lane_width(lane) / 2 if lane else np.inf
            return side * lateral[slot] + vehicles.width[slot] / 2 - half

        for slot in np.flatnonzero(np.abs(lateral) > _OFF_CENTRE).tolist():
            side = np.sign(lateral[slot])
            if (reach := overhang(slot, side)) <= 0:
                continue
            for name, net_gap in domain.getNeighbors(vehicles.ids[slot], int(side < 0)):
                if (behind := vehicles.slot_of.get(name)) is None:
                    continue
                room = net_gap + vehicles.min_gap[behind]
                nearer = room >= 0 and (ahead[behind] == NOBODY or room < gap[behind])
                if nearer and reach + overhang(behind, -side) > 0:
                    ahead[behind], gap[behind] = slot, room

    def _shares_path(self, slot: int, ahead: int) -> bool:
        """Not if it crosses, has yet to finish merging, or only leads one that turns off."""
        domain, follower, leader = self._domain, self._vehicles.ids[slot], self._vehicles.ids[ahead]
        own_road, road = domain.getRoadID(follower), domain.getRoadID(leader)
        # Inside a junction, a route's index is still that of the edge before.
        to_come = domain.getRoute(follower)[domain.getRouteIndex(follower) :]
        so_far = domain.getRoute(leader)[: domain.getRouteIndex(leader) + 1]
        if any(
            r[:1] != ":" and r != edge for r, edge in ((own_road, to_come[0]), (road, so_far[-1]))
        ):
            return False  # one overtakes on the opposite lane, where SUMO looks the other way
        if road == own_road:
            return True
        entering = road[:1] != ":" and domain.getLanePosition(leader) < self._vehicles.length[ahead]
        return set(so_far[-2 if entering else -1 :]) <= set(to_come)
