"""Vehicles that are due, and wait for room on their first edge."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ...controllers.base import Array
from ...sumo_networks.stand_ins import ENVELOPE_HEADWAY
from ..dynamics.equipment import Equipment
from ..dynamics.vehicles import Vehicles
from .stand_ins import steady_spacing
from .takeover import Takeover

_NEXT_IN_LINE = 4  # on each edge; SUMO tries them in order, and may fill several lanes in a step


class Entrance:
    """Lets a vehicle in at the gap that its law keeps, and not at its driver's."""

    def __init__(self, sumo: Any, takeover: Takeover, choose: Callable[[str], Equipment]) -> None:
        self._sumo, self._takeover, self._choose = sumo, takeover, choose
        self._step = sumo.simulation.getDeltaT()
        self._edges: dict[str, str] = {}  # of those who wait
        self._last_in: dict[str, str] = {}  # by edge
        #: How many SUMO has given up on.
        self.discarded = 0

    @property
    def waiting(self) -> int:
        return len(self._edges)

    def step(self, departed: Sequence[str], vehicles: Vehicles, speeds: Array) -> None:
        domain = self._sumo.vehicle
        for vehicle in departed:
            self._edges.pop(vehicle, None)
            if (slot := vehicles.slot_of.get(vehicle)) is not None:
                # Where vehicles start from rest, the next one will too, and needs no time gap.
                self._last_in[domain.getRoadID(vehicle)] = vehicle if speeds[slot] else ""
        before, pending = self._edges, self._sumo.simulation.getPendingVehicles()
        self._edges = {v: before.pop(v, None) or domain.getRoute(v)[0] for v in pending}
        self.discarded += len(before)
        for vehicle in before:
            self._takeover.forget(vehicle)
        places: Counter[str] = Counter()
        for vehicle, edge in self._edges.items():
            places[edge] += 1
            if places[edge] <= _NEXT_IN_LINE:
                ahead = vehicles.slot_of.get(self._last_in.get(edge, ""))
                self._prepare(vehicle, edge, 0.0 if ahead is None else float(speeds[ahead]))

    def _prepare(self, vehicle: str, edge: str, speed_ahead: float) -> None:
        equipment, spacing = self._choose(vehicle), {}
        if equipment.controller is not None:
            standstill, time_gap = steady_spacing(equipment.controller)
            # Waiting for the next step adds half a step on average.
            time_gap = max(time_gap - self._step / 2, 0.0)
            # At departSpeed="max", SUMO inserts as soon as minGap is free, and each vehicle slower
            # than the last. So minGap is the law's gap at the speed ahead, and tau adds
            # what a faster vehicle needs to stop.
            limit = self._sumo.lane.getMaxSpeed(f"{edge}_0")
            rest = 1.0 - speed_ahead / limit if speed_ahead < limit else 0.0
            spacing = {
                "minGap": standstill + time_gap * speed_ahead,
                "tau": max(min(time_gap, ENVELOPE_HEADWAY) * rest, 0.001),
            }
        self._takeover.seat(vehicle, equipment, spacing)
