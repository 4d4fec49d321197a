"""From a scenario's tables to the equipment of single vehicles."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...controllers.base import Array
from ...coupling.equipment import Equipment, Script
from ...coupling.loops import VehicleFacts
from ...coupling.powertrain import Powertrain
from .fields import draw, uniform
from .model import Scenario
from .vehicles import DragModel, Group, Leader, VehicleTable

#: Taken over only where a group names their class, type or id.
_NOT_ROAD_CARS = {
    *("pedestrian", "bicycle", "scooter", "wheelchair", "ship", "aircraft", "drone", "container"),
    *("tram", "rail", "rail_urban", "rail_electric", "rail_fast", "subway", "cable_car"),
}


def equip(scenario: Scenario, table: VehicleTable, vehicle: str) -> Equipment:
    """The table's equipment, with this vehicle's own draws from its ranges."""
    assert table.min_acceleration is not None
    assert table.max_acceleration is not None
    spread, varying_lag = table.actuator_lag or 0.0, None
    lag = draw(spread, scenario.seed, vehicle, "actuator_lag")
    if table.lag_interval and table.law and isinstance(spread, tuple):
        lag = sum(spread) / 2  # what theory and a roadside unit take it to be
        varying_lag = partial(_redrawn, spread, table.lag_interval, scenario.seed, vehicle)
    return Equipment(
        controller=table.law,
        reference_speed=table.reference_speed if isinstance(table, Group) else None,
        actuator_lag=lag,
        varying_lag=varying_lag,
        powertrain=_powertrain(table.vehicle_model) if table.vehicle_model else None,
        sensor_delay=draw(table.sensor_delay or 0.0, scenario.seed, vehicle, "sensor_delay"),
        v2v_delay=draw(scenario.v2v.delay, scenario.seed, vehicle, "v2v_delay"),
        min_acceleration=table.min_acceleration,
        max_acceleration=table.max_acceleration,
        sensor_range=table.sensor_range,
        connected=bool(table.connected),
        envelope=bool(scenario.envelope),
    )


def _redrawn(
    spread: tuple[float, float], interval: float, seed: int, vehicle: str, times: Array
) -> Array:
    periods, index = np.unique(np.floor(times / interval + 1e-9), return_inverse=True)
    return np.array([draw(spread, seed, vehicle, f"lag {period:.0f}") for period in periods])[index]


def _powertrain(model: DragModel) -> Powertrain:
    believed = 1.0 + model.drag_error
    return Powertrain(
        *(model.mass, model.drag, model.resistance),
        *(
            model.mass * (1.0 + model.mass_error),
            model.drag * believed,
            model.resistance * believed,
        ),
    )


def equip_leader(scenario: Scenario, leader: Leader) -> Equipment:
    equipment = equip(scenario, leader, "v0")
    profile, speed = leader.profile, leader.speed or 0.0
    if leader.law is not None:
        return replace(equipment, reference_speed=partial(profile.speed, initial=speed, lag=0.0))
    curves = (
        partial(curve, initial=speed, lag=equipment.actuator_lag)
        for curve in (profile.speed, profile.desired)
    )
    return replace(equipment, script=Script(*curves), envelope=False)


def choose(scenario: Scenario, vehicle: VehicleFacts) -> Equipment:
    """Who drives a vehicle of a user's network.

    Each vehicle has one lot in [0, 1), and the groups that match it divide that range in order.
    So a larger share contains every vehicle of a smaller one.
    """
    lot = uniform(scenario.seed, vehicle.id, "share")
    for group in scenario.vehicles:
        if _matches(group, vehicle):
            lot -= group.share or 0.0
            if lot < 0:
                return equip(scenario, group, vehicle.id)
    return Equipment()


def _matches(group: Group, vehicle: VehicleFacts) -> bool:
    filters = (
        (group.ids, vehicle.id),
        (group.vtype, vehicle.vtype),
        (group.vclass, vehicle.vclass),
    )
    if all(names is None for names, _ in filters):
        return vehicle.vclass not in _NOT_ROAD_CARS
    return all(names is None or value in names for names, value in filters)
