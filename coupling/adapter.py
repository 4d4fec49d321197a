"""Reads and commands many vehicles at once, in the way that is cheapest on each backend."""

from collections import deque
from collections.abc import Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any

import numpy as np
from traci import constants

from ..controllers.base import Array

#: A leader's id and the gap to it without the follower's minGap; None or ("", -1) for no leader.
Leader = tuple[str, float] | None


class Adapter:
    """One call for each value. That is the fastest way on libsumo."""

    def __init__(self, sumo: Any) -> None:
        self.sumo = sumo
        self._vehicle = sumo.vehicle

    def watch(self, vehicle: str, lookahead: float | None) -> None:
        """Announce a vehicle. With a `lookahead`, its leader and speed limit are read each step."""

    def speeds(self, vehicles: Sequence[str]) -> Array:
        return np.fromiter(map(self._vehicle.getSpeed, vehicles), float, len(vehicles))

    def distances(self, vehicles: Sequence[str]) -> Array:
        return np.fromiter(map(self._vehicle.getDistance, vehicles), float, len(vehicles))

    def speed_limits(self, vehicles: Sequence[str]) -> Array:
        return np.fromiter(map(self._vehicle.getAllowedSpeed, vehicles), float, len(vehicles))

    def leaders(self, vehicles: Sequence[str], lookaheads: Sequence[float]) -> list[Leader]:
        return list(map(self._vehicle.getLeader, vehicles, lookaheads))

    def set_speeds(self, vehicles: Sequence[str], speeds: Array) -> None:
        deque(map(self._vehicle.setSpeed, vehicles, speeds.tolist()), maxlen=0)


class SubscribingAdapter(Adapter):
    """Subscriptions, which bring every value across the socket in the step's one reply."""

    def watch(self, vehicle: str, lookahead: float | None) -> None:
        variables = [constants.VAR_SPEED, constants.VAR_DISTANCE]
        parameters = None
        if lookahead is not None:
            variables += [constants.VAR_ALLOWED_SPEED, constants.VAR_LEADER]
            parameters = {constants.VAR_LEADER: ("d", lookahead)}
        self._vehicle.subscribe(vehicle, variables, parameters=parameters)

    def speeds(self, vehicles: Sequence[str]) -> Array:
        return self._numbers(vehicles, constants.VAR_SPEED)

    def distances(self, vehicles: Sequence[str]) -> Array:
        return self._numbers(vehicles, constants.VAR_DISTANCE)

    def speed_limits(self, vehicles: Sequence[str]) -> Array:
        return self._numbers(vehicles, constants.VAR_ALLOWED_SPEED)

    def leaders(self, vehicles: Sequence[str], lookaheads: Sequence[float]) -> list[Leader]:
        results = self._vehicle.getAllSubscriptionResults()
        unasked = object()
        known = map(
            dict.get, map(results.get, vehicles), repeat(constants.VAR_LEADER), repeat(unasked)
        )
        return [
            self._vehicle.getLeader(vehicle, lookahead) if leader is unasked else leader
            for vehicle, lookahead, leader in zip(vehicles, lookaheads, known, strict=True)
        ]  # pyright: ignore[reportReturnType]

    def _numbers(self, vehicles: Sequence[str], variable: int) -> Array:
        results = self._vehicle.getAllSubscriptionResults()
        values = map(itemgetter(variable), map(results.get, vehicles))
        return np.fromiter(values, float, len(vehicles))


def adapter_for(sumo: Any) -> Adapter:
    """The adapter for a simulation that Stringwise started, and whose subscriptions it owns."""
    return Adapter(sumo) if hasattr(sumo, "isLibsumo") else SubscribingAdapter(sumo)
