"""The scenario's [demand] and [humans] tables, and the open road that they make."""

from collections.abc import Sequence
from itertools import count
from statistics import NormalDist
from typing import Literal

import numpy as np
from pydantic import Field

from ...coupling.settings.fields import FASTEST, BadKeyError, Table, uniform
from ...coupling.settings.vehicles import Group
from ...coupling.spacing import Human
from ...sumo_networks.open_roads import ENTRY, Arrival, OpenRoad
from .limits import MOST_VEHICLES
from .roads import LineRoad, MergeRoad

OPEN_DURATION = 600.0  # s

_SPEED_LIMIT = 30.0  # m/s
_STRAIGHT, _MERGE, _ACCELERATION_LANE = 1000.0, 1200.0, 250.0  # m
_RUN = 100.0  # m of road at least, before the ramp's end of the entry and after its lane
_NORMAL, _CUT = NormalDist(), 2.0  # desired speeds lie within so many standard deviations


class Demand(Table):
    """In veh/h, over all lanes. `trucks` is their share of the vehicles."""

    main: float = Field(ge=0, le=100_000)
    ramp: float | None = Field(default=None, ge=0, le=100_000)
    trucks: float = Field(default=0.0, ge=0, le=1)
    arrivals: Literal["random", "even"] = "random"


class Humans(Table):
    """SUMO's Krauss drivers. `length` is that of every car, whoever drives it."""

    time_gap: float = Field(default=1.2, ge=0.1, le=10)
    standstill: float = Field(default=2.5, ge=0.1, le=20)
    imperfection: float = Field(default=0.5, ge=0, le=1)
    speed_spread: float = Field(default=0.05, ge=0, le=0.3)
    length: float = Field(default=4.0, ge=1, le=20)

    @property
    def bodies(self) -> dict[str, Human]:
        """By the id of the vehicle type."""
        driver = 4.5, self.time_gap, self.standstill, self.imperfection
        return {
            "car": Human("passenger", self.length, 2 * FASTEST, 2.6, *driver),
            "truck": Human("truck", 12.0, 25.0, 1.1, *driver),
        }

    @property
    def types(self) -> dict[str, dict[str, object]]:
        """The same in SUMO's words. Each vehicle gets its own speed factor, within this range."""
        return {
            name: {"vClass": body.vclass, "length": body.length, "maxSpeed": body.max_speed}
            | {"accel": body.accel, "decel": body.decel, "tau": body.tau, "minGap": body.min_gap}
            | {"sigma": body.sigma, "speedFactor": "normc(1,0.1,0.2,2)"}
            for name, body in self.bodies.items()
        }

    def speed_factor(self, lot: float) -> float:
        """The desired share of the speed limit that this part of all drivers stays below."""
        tail = _NORMAL.cdf(-_CUT)
        return 1.0 + self.speed_spread * _NORMAL.inv_cdf(tail + lot * (1.0 - 2.0 * tail))


def complete_road(road: LineRoad, demand: Demand, duration: float) -> None:
    for key in ("cut_in_vehicles", "cut_in_time", "lead_in"):
        if getattr(road, key):
            raise BadKeyError(f"road.{key}", "is for a string, not for [demand]. Remove it")
    if (demand.main + (demand.ramp or 0.0)) * duration / 3600 > MOST_VEHICLES:
        problem = f"brings more than {MOST_VEHICLES:,} vehicles. Lower it, or duration"
        raise BadKeyError("demand", problem)
    if not (demand.main or demand.ramp):
        raise BadKeyError("demand.main", "brings no vehicle. Raise it")
    road.speed_limit, road.lanes = road.speed_limit or _SPEED_LIMIT, road.lanes or 1
    if not isinstance(road, MergeRoad):
        if demand.ramp:
            raise BadKeyError("demand.ramp", 'needs road.kind = "merge". Set that, or remove it')
        road.length = road.length or _STRAIGHT
        return
    if demand.ramp is None:
        raise BadKeyError("demand.ramp", "is missing. Give the ramp's flow in veh/h")
    road.length = road.length or _MERGE
    road.acceleration_lane = road.acceleration_lane or _ACCELERATION_LANE
    road.ramp_position = road.ramp_position or max(road.length / 2, ENTRY + _RUN)
    if (needed := road.ramp_position + road.acceleration_lane + _RUN) > road.length:
        problem = f"must go on for {_RUN:g} m after the acceleration lane. Use {needed:g} or more"
        raise BadKeyError("road.length", problem)


def fit_to_bodies(groups: Sequence[Group], humans: Humans, step: float) -> None:
    if humans.time_gap < step:
        raise BadKeyError("humans.time_gap", f"is below the step. Use {step:g} or more")
    for index, group in enumerate(groups):
        if "length" in group.model_fields_set and group.length != humans.length:
            problem = "on an open road all cars have humans.length. Set that, and remove this"
            raise BadKeyError(f"vehicles.{index}.length", problem)
        group.length = humans.length


def geometry(road: LineRoad) -> OpenRoad:
    """Of a road that has been completed."""
    size = road.length or 0.0, road.speed_limit or 0.0, road.lanes or 1
    if isinstance(road, MergeRoad) and road.ramp_position and road.acceleration_lane:
        return OpenRoad(*size, road.ramp_position, road.ramp_position + road.acceleration_lane)
    return OpenRoad(*size)


def arrivals(
    road: OpenRoad, demand: Demand, humans: Humans, seed: int, duration: float
) -> list[Arrival]:
    """Each draw rests on the seed and the vehicle's id alone, so runs with other shares pair."""
    found, even = [], demand.arrivals == "even"
    for route, flow in (("main", demand.main), ("ramp", demand.ramp)):
        time = 0.0
        for number in count() if flow else ():
            name = f"{route}.{number}"
            headway = 1.0 if even else -float(np.log1p(-uniform(seed, name, "arrival")))
            if (time := time + headway * 3600 / (flow or 1.0)) >= duration:
                break
            lane = number % road.lanes if even else int(uniform(seed, name, "lane") * road.lanes)
            vtype = "truck" if uniform(seed, name, "type") < demand.trucks else "car"
            factor = humans.speed_factor(uniform(seed, name, "desired speed"))
            found.append(Arrival(name, time, road.gate(route, lane), vtype, factor))
    return found
