"""Reads and commands many vehicles at once, in the way that is cheapest on each backend."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any, Literal

import numpy as np
from traci import constants

from ...controllers.base import Array
from .pipeline import Pipeline

#: A leader's id and the gap to it without the follower's minGap; the id is empty for no leader.
Leader = tuple[str, float]
Quantity = Literal[
    "Speed",
    "Distance",
    "AllowedSpeed",
    "SpeedWithoutTraCI",
    "LateralLanePosition",
    "MinGap",
    "LanePosition",
]

_FEW_VEHICLES = 25
_NO_LEADER = ("", -1.0)  # for which traci may say None
_VARIABLES: dict[Quantity, int] = {
    "Speed": constants.VAR_SPEED,
    "Distance": constants.VAR_DISTANCE,
    "AllowedSpeed": constants.VAR_ALLOWED_SPEED,
    "SpeedWithoutTraCI": constants.VAR_SPEED_WITHOUT_TRACI,
    "LateralLanePosition": constants.VAR_LANEPOSITION_LAT,
    "MinGap": constants.VAR_MINGAP,
    "LanePosition": constants.VAR_LANEPOSITION,
}
#: All that TraCI can change in a type, and that then holds for the vehicles that have it.
TYPE_PARTS = {
    "Length": constants.VAR_LENGTH,
    "Width": constants.VAR_WIDTH,
    "Height": constants.VAR_HEIGHT,
    "Mass": constants.VAR_MASS,
    "VehicleClass": constants.VAR_VEHICLECLASS,
    "EmissionClass": constants.VAR_EMISSIONCLASS,
    "ShapeClass": constants.VAR_SHAPECLASS,
    "Color": constants.VAR_COLOR,
    "MaxSpeed": constants.VAR_MAXSPEED,
    "Accel": constants.VAR_ACCEL,
    "Decel": constants.VAR_DECEL,
    "EmergencyDecel": constants.VAR_EMERGENCY_DECEL,
    "ApparentDecel": constants.VAR_APPARENT_DECEL,
    "Tau": constants.VAR_TAU,
    "MinGap": constants.VAR_MINGAP,
    "Imperfection": constants.VAR_IMPERFECTION,
    "ActionStepLength": constants.VAR_ACTIONSTEPLENGTH,
    "MinGapLat": constants.VAR_MINGAP_LAT,
    "MaxSpeedLat": constants.VAR_MAXSPEED_LAT,
    "LateralAlignment": constants.VAR_LATALIGNMENT,
    "BoardingDuration": constants.VAR_BOARDING_DURATION,
    "Impatience": constants.VAR_IMPATIENCE,
}


class Adapter:
    """A call for each value on libsumo, and batches over the socket. It needs no subscription."""

    def __init__(self, sumo: Any) -> None:
        self.sumo = sumo
        self._getters = {quantity: self._function(f"get{quantity}") for quantity in _VARIABLES}
        self._set_speed = self._function("setSpeed")
        self._get_leader = self._native("getLeader") or (
            lambda *question: sumo.vehicle.getLeader(*question) or _NO_LEADER
        )
        self._pipeline = Pipeline(sumo) if Pipeline.supports(sumo) else None

    def _native(self, name: str) -> Callable[..., Any] | None:
        """libsumo wraps each native function in a Python one that adds a third to its cost."""
        return getattr(getattr(self.sumo, "_libsumo", None), f"vehicle_{name}", None)

    def _function(self, name: str) -> Callable[..., Any]:
        return self._native(name) or getattr(self.sumo.vehicle, name)

    def watch(self, vehicle: str, quantities: Sequence[Quantity], lookahead: float | None) -> None:
        """Announce what will be read each step; with a `lookahead`, the leader too."""

    def read(self, quantity: Quantity, vehicles: Sequence[str]) -> Array:
        if self._pipeline is not None:
            return self._pipeline.read(_VARIABLES[quantity], vehicles)
        return np.fromiter(map(self._getters[quantity], vehicles), float, len(vehicles))

    def leaders(self, vehicles: Sequence[str], lookaheads: Sequence[float]) -> Iterable[Leader]:
        if self._pipeline is not None:
            return self._pipeline.leaders(vehicles, lookaheads)
        return map(self._get_leader, vehicles, lookaheads)

    def texts(self, name: Literal["TypeID", "LaneID"], vehicles: Sequence[str]) -> list[str]:
        if self._pipeline is not None:
            variable = constants.VAR_TYPE if name == "TypeID" else constants.VAR_LANE_ID
            return self._pipeline.texts(variable, vehicles)
        return list(map(self._function(f"get{name}"), vehicles))

    def coordinates(self, vehicles: Sequence[str]) -> Array:
        """A row of x and y for each."""
        if self._pipeline is not None:
            return self._pipeline.read(constants.VAR_POSITION, vehicles, 2).reshape(-1, 2)
        pairs = chain.from_iterable(map(self._function("getPosition"), vehicles))
        return np.fromiter(pairs, float, 2 * len(vehicles)).reshape(-1, 2)

    def type_parts(self, vtype: str) -> dict[str, Any]:
        if self._pipeline is not None:
            values = self._pipeline.of_type(list(TYPE_PARTS.values()), vtype)
            return dict(zip(TYPE_PARTS, values, strict=True))
        return {part: getattr(self.sumo.vehicletype, f"get{part}")(vtype) for part in TYPE_PARTS}

    def set_speeds(self, vehicles: Sequence[str], speeds: Array) -> None:
        if self._pipeline is None:
            deque(map(self._set_speed, vehicles, speeds.tolist()), maxlen=0)
        else:
            self._pipeline.set_speeds(vehicles, speeds.tolist())


class SubscribingAdapter(Adapter):
    """Subscriptions, which bring every value across the socket in the step's one reply."""

    def watch(self, vehicle: str, quantities: Sequence[Quantity], lookahead: float | None) -> None:
        variables, parameters = [_VARIABLES[quantity] for quantity in quantities], None
        if lookahead is not None:
            variables.append(constants.VAR_LEADER)
            parameters = {constants.VAR_LEADER: ("d", lookahead)}
        self.sumo.vehicle.subscribe(vehicle, variables, parameters=parameters)

    def read(self, quantity: Quantity, vehicles: Sequence[str]) -> Array:
        if quantity == "LanePosition":  # of a few, and only now and then
            return super().read(quantity, vehicles)
        results = self.sumo.vehicle.getAllSubscriptionResults()
        values = map(itemgetter(_VARIABLES[quantity]), map(results.get, vehicles))
        return np.fromiter(values, float, len(vehicles))

    def leaders(self, vehicles: Sequence[str], lookaheads: Sequence[float]) -> list[Leader]:
        results = self.sumo.vehicle.getAllSubscriptionResults()
        return [
            (known[constants.VAR_LEADER] or _NO_LEADER)
            if constants.VAR_LEADER in (known := results[vehicle])
            else self._get_leader(vehicle, lookahead)
            for vehicle, lookahead in zip(vehicles, lookaheads, strict=True)
        ]


def adapter_for(sumo: Any, vehicles: int | None = None) -> Adapter:
    """The adapter for a simulation that Stringwise started, and whose subscriptions it owns.

    Subscriptions save round trips, but traci is slow to decode them. Unless there are known to be
    few `vehicles`, the pipeline's batches are faster.
    """
    few = vehicles is not None and vehicles <= _FEW_VEHICLES
    if hasattr(sumo, "isLibsumo") or (Pipeline.supports(sumo) and not few):
        return Adapter(sumo)
    return SubscribingAdapter(sumo)
