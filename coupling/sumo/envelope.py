"""SUMO's safe speed as an upper bound on a law. See docs/own-network.md."""

import numpy as np
from traci import constants

from ...controllers.base import Array
from ..dynamics.vehicles import Vehicles
from .adapter import Adapter

#: As a speed, it leaves the vehicle to SUMO's driver.
RELEASE = -1.0

_ROUNDING = 1e-6  # m/s
#: Bits of a lane change state, of which traci names only the first.
_BLOCKED = constants.LCA_BLOCKED
_BLOCKING = 0b111 << 16  # as the leader, as the follower, or as one that need not brake


class Envelope:
    """Gives back the two things that a commanded speed takes from SUMO's driver.

    It cannot brake beyond its usual `decel` in an emergency, nor slow down for a lane change.
    """

    def __init__(self, adapter: Adapter, vehicles: Vehicles, step: float) -> None:
        self._adapter = adapter
        self._vehicles = vehicles
        self._step = step
        self.population_changed()

    def population_changed(self) -> None:
        vehicles = self._vehicles
        self._slots = np.flatnonzero(vehicles.driven & vehicles.envelope & vehicles.in_traffic)
        self._ids = vehicles.ids_at(self._slots)

    def apply(self, speeds: Array, speed: Array, previous_speed: Array) -> None:
        """Change the `speeds` to be sent, by what SUMO's driver needed in the last step."""
        vehicles, slots = self._vehicles, self._slots
        if not len(slots):
            return
        vehicles.making_way[:] = False
        needed = self._adapter.read("SpeedWithoutTraCI", self._ids)
        change, speed = needed - previous_speed[slots], speed[slots]
        usable = (speed > 0.0) & ~vehicles.fresh[slots]
        emergency = usable & (change < -vehicles.decel[slots] * self._step - _ROUNDING)
        speeds[slots[emergency]] = RELEASE
        slower = usable & ~emergency & (change <= 0.0) & (needed < speed - _ROUNDING)
        for index in np.flatnonzero(slower).tolist():
            if self._in_a_lane_change(self._ids[index]):
                slot = slots[index]
                vehicles.making_way[slot] = True
                allowed = speed[index] + change[index] if needed[index] > 0.0 else 0.0
                hardest = speed[index] + self._step * vehicles.min_acceleration[slot]
                speeds[slot] = min(speeds[slot], max(allowed, hardest, 0.0))

    def _in_a_lane_change(self, vehicle: str) -> bool:
        """Whether it is kept from changing lane, or keeps another from it."""
        state_of = self._adapter.sumo.vehicle.getLaneChangeState
        states = (state_of(vehicle, side)[0] for side in (-1, 1))
        return any(state & (_BLOCKED | _BLOCKING) for state in states)
