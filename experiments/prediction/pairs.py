"""What its law predicts for one vehicle of a run behind another."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from ...controllers import StringwiseError
from ...controllers.base import Array
from ...controllers.linear.linearisation import Surroundings, linear_vehicle, linearise
from ...controllers.linear.steady import Steady, equilibrium, signals_read
from ...controllers.signals import is_further
from ...coupling.dynamics.equipment import Equipment
from ...coupling.settings.equipping import VehicleFacts
from ...coupling.spacing import gap_curve
from ...theory import PRESCRIBED, LinearString, LinearVehicle, NoPredictionError
from ..scenario import Scenario
from ..scenario.lineup import line_up
from ..scenario.open_road import Humans, arrivals
from ..scenario.roads import BuiltRoad

_NETWORK_LIMIT = 40.0  # m/s, for a law that reads a limit which the results do not hold


class PairTheory:
    """`drivers` names who drove each vehicle. What cannot be predicted is NaN or None."""

    def __init__(self, scenario: Scenario, drivers: Mapping[str, str]) -> None:
        self._scenario, self._drivers = scenario, drivers
        self._outfitter = replace(scenario.outfitter, events=())
        road, self._bodies = scenario.road, (scenario.humans or Humans()).bodies
        self._limit = (road.speed_limit if isinstance(road, BuiltRoad) else None) or _NETWORK_LIMIT
        self._cars = {} if scenario.is_traffic else {c.name: c for c in line_up(scenario).cars}
        self._types: dict[str, str] = {}
        if (open_road := scenario.open_road) and scenario.demand and scenario.humans:
            tables = scenario.demand, scenario.humans
            due = arrivals(open_road, *tables, scenario.seed, scenario.duration or 0.0)
            self._types = {arrival.name: arrival.vtype for arrival in due}
        self._equipment = cache(self._equip)

    def _equip(self, vehicle: str) -> Equipment | None:
        groups = self._scenario.vehicles
        if car := self._cars.get(vehicle):
            return car.equipment
        if vtype := self._types.get(vehicle):
            facts = VehicleFacts(vehicle, vtype, self._bodies[vtype].vclass)
            return self._outfitter.choose(groups, facts)
        if all(group.vtype is None and group.vclass is None for group in groups):
            chosen = self._outfitter.choose(groups, VehicleFacts(vehicle, "", "passenger"))
            return chosen if chosen.driven_by == self._drivers.get(vehicle) else None
        # The results do not hold a network's types, so only its law can tell the group.
        own = [group for group in groups if group.controller == self._drivers.get(vehicle)]
        return self._outfitter.equip(own[0], vehicle) if len(own) == 1 else None

    def first_driver(self, vehicle: str) -> str:
        own = self._equipment(vehicle)
        return own.driven_by if own else self._drivers[vehicle]

    def uses_link(self, vehicle: str) -> bool:
        own = self._equipment(vehicle)
        law = own and own.controller
        return bool(law and "link" in signals_read(law, Steady(10.0, 20.0, 0.5, self._limit)))

    def gaps(self, vehicle: str, linked: bool, speeds: Array) -> Array:
        """The steady gap at each of these speeds."""
        own, unknown = self._equipment(vehicle), np.full(len(speeds), np.nan)
        if own is None or own.sumo_model:
            return unknown
        if not (own.controller.follows if own.controller else vehicle in self._types):
            return unknown
        body = self._bodies[self._types.get(vehicle, "car")]
        try:
            curve = gap_curve(own, body, linked, self._limit, self._scenario.step)
        except StringwiseError:
            return unknown
        return np.interp(speeds, curve.speeds, curve.gaps)

    def response(
        self, vehicle: str, ahead: str, linked: bool, speeds: Array, interval: float
    ) -> Array | None:
        """The change of its speed behind a predecessor with these `speeds`, from steady driving."""
        try:
            linear = self._linear(vehicle, ahead, linked, float(np.rint(speeds.mean())))
        except StringwiseError:
            return None
        from ...theory.transient import follower_response  # late, as SciPy is slow to import

        return follower_response(linear, speeds, interval)

    def _linear(self, vehicle: str, ahead: str, linked: bool, speed: float) -> LinearVehicle:
        own, other = self._equipment(vehicle), self._equipment(ahead) if linked else Equipment()
        if own is None or other is None or own.controller is None or np.isnan(speed):
            raise NoPredictionError("the pair is not known")
        law = own.controller
        steady = equilibrium(law, Steady(speed, 0.0, float(linked), self._limit))
        others = ("head", "follower")
        if not law.follows or any(
            is_further(name) or name.startswith(others) for name in signals_read(law, steady)
        ):
            raise NoPredictionError("it does not react to its predecessor alone")
        if linked and own.channel:
            raise NoPredictionError("its link is not ideal")
        around = Surroundings(
            own.actuator_lag,
            own.sensor_delay,
            own.v2v_delay,
            predecessor_lag=other.actuator_lag if linked else None,
            actuator_delay=own.actuator_delay,
            period=own.period,
            predecessor_delay=other.actuator_delay,
        )
        absent = () if linked else ("predecessor_command",)
        return _stable(linear_vehicle(linearise(law, steady, absent), around))


def _stable(vehicle: LinearVehicle) -> LinearVehicle:
    if not LinearString([PRESCRIBED, vehicle], False).plant_stable:
        raise NoPredictionError("its response does not die away")
    return vehicle
