"""Lets the vehicles that arrive at an open road onto it, as densely as they will drive.

SUMO inserts at whole steps and at the gap of its own driver, which would cap the flow. So the
vehicles wait here, and each is placed where it would be had it driven up behind the one ahead.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..controllers.linear.steady import NoEquilibriumError
from ..sumo_networks.open_roads import Arrival, Gate, by_gate
from .driver import Driver
from .dynamics.equipment import Equipment
from .settings.equipping import VehicleFacts
from .settings.fields import BadKeyError
from .spacing import GapCurve, Human, gap_curve

_GENTLE = 1.0  # m/s², the braking that it may need to adapt to a slower vehicle ahead
#: How far down the road it may be placed. More than one, since the vehicle ahead may speed up.
_STEPS_OF_REACH = 1.5


@dataclass(frozen=True)
class Entry:
    route: str
    time: float
    wait: float
    speed: float


class Feeder:
    """A step hook. `bodies` has each vehicle type with its human driver."""

    def __init__(
        self,
        sumo: Any,
        arrivals: Sequence[Arrival],
        bodies: Mapping[str, Human],
        choose: Callable[[VehicleFacts], Equipment],
        speed_limit: float,
    ) -> None:
        self._sumo, self._bodies, self._limit = sumo, bodies, speed_limit
        self._choose = cache(choose)
        self._length = cache(sumo.lane.getLength)
        self._queues = {gate: deque(own) for gate, own in by_gate(arrivals).items()}
        self._times = np.sort([arrival.time for arrival in arrivals])
        self.entries: list[Entry] = []
        #: How many are due by the present step, and not on the road.
        self.waiting = 0
        #: The lowest speed at which some driver's lane carries the most. A backlog enters at it.
        self.densest_speed = np.inf

    def __call__(self, driver: Driver, tick: int) -> None:
        self.waiting = int(self._times.searchsorted(driver.time)) - len(self.entries)
        time = round((tick + 1) * driver.step_length, 9)
        for queue in self._queues.values():
            if queue and queue[0].time < time and self._let_in(driver, queue[0], time):
                queue.popleft()

    def longest_waits(self, time: float) -> dict[str, float]:
        """By route, of those that have not entered by this time."""
        waits: dict[str, float] = {}
        for gate, queue in self._queues.items():
            wait = time - queue[0].time if queue else 0.0
            waits[gate.route] = max(waits.get(gate.route, 0.0), wait)
        return waits

    def _let_in(self, driver: Driver, arrival: Arrival, time: float) -> bool:
        body, reach = self._bodies[arrival.vtype], _STEPS_OF_REACH * driver.step_length
        chosen = self._choose(VehicleFacts(arrival.name, arrival.vtype, body.vclass))
        equipment = _at(chosen, time)
        factor = arrival.speed_factor if chosen.driven_by == "sumo" else 1.0
        own_top = getattr(equipment.controller, "max_speed", np.inf)
        speed = min(factor * self._limit, body.max_speed, own_top)
        room = np.inf
        if ahead := self._last_on(driver, arrival.gate):
            slot, rear, speed_ahead = ahead
            curve = self._curve(driver, equipment, body, slot, time)
            densest = curve.densest_speed(body.length)
            self.densest_speed = min(self.densest_speed, densest)
            speed, room = _fit(curve, rear - body.length, speed, densest, speed_ahead, reach)
            if room < 0.0:
                return False
        self._sumo.vehicle.add(
            arrival.name,
            arrival.gate.route,
            arrival.vtype,
            departLane=str(arrival.gate.lane),
            departPos=repr(body.length + min(room, speed * min(time - arrival.time, reach))),
            departSpeed=repr(speed),
        )
        self._sumo.vehicle.setSpeedFactor(arrival.name, factor)
        self.entries.append(Entry(arrival.gate.route, time, time - arrival.time, speed))
        return True

    def _last_on(self, driver: Driver, gate: Gate) -> tuple[int, float, float] | None:
        """Its slot, and the place of its rear and its speed as they will be at the next step."""
        start, step, vehicles = 0.0, driver.step_length, driver.vehicles
        for lane in gate.ahead:
            if present := self._sumo.lane.getLastStepVehicleIDs(lane):
                slot = vehicles.slot_of[present[0]]
                now = float(driver.latest.speed[slot])
                sent = float(vehicles.sent_speed[slot])
                speed = min(now, sent) if sent >= 0.0 else now
                front = start + self._sumo.vehicle.getLanePosition(present[0])
                return slot, front + step * (now + speed) / 2 - float(vehicles.length[slot]), speed
            start += self._length(lane)
        return None

    def _curve(
        self, driver: Driver, equipment: Equipment, body: Human, ahead: int, time: float
    ) -> GapCurve:
        platoon, channel = driver.latest.platoon, equipment.channel
        linked = bool(equipment.connected and driver.vehicles.connected[ahead])
        if linked and equipment.max_platoon < np.inf:
            linked = bool((platoon == platoon[ahead]).sum() < equipment.max_platoon)
        if channel and any(start <= time < end for start, end in channel.outages):
            linked = False
        try:
            return gap_curve(equipment, body, linked, self._limit, driver.step_length)
        except NoEquilibriumError:
            return body.curve


def _fit(
    curve: GapCurve, gap: float, desired: float, densest: float, ahead: float, reach: float
) -> tuple[float, float]:
    """The speed at which to enter this `gap`, and how much of it is then to spare."""
    speed = min(desired, ahead, densest)
    spare = gap - curve.at(speed)
    if spare <= max(speed, ahead) * reach or speed == desired:
        return speed, spare
    speeds = np.linspace(speed, desired, 9)
    braking = np.maximum(speeds**2 - ahead**2, 0.0) / (2 * _GENTLE)
    needed = np.interp(speeds, curve.speeds, curve.gaps) + braking
    return float(np.interp(gap, needed, speeds)), max(gap - float(needed[-1]), 0.0)


def _at(equipment: Equipment, time: float) -> Equipment:
    """As its events leave it. The run tells of one that does not fit."""
    for change in equipment.changes:
        if change.start <= time < change.end:
            with suppress(BadKeyError):
                equipment = change.apply(equipment)
    return equipment
