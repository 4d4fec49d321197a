"""Describes a scenario to the window that shows it."""

from dataclasses import replace

import numpy as np

from ...coupling.gui.scene import Scene
from ...coupling.gui.scenery import speed_marks
from ...sumo_networks.roads import Ring
from ..scenario import Scenario
from ..scenario.layout import Layout
from ..scenario.roads import BuiltRoad

_NETWORK_SPEEDS = (0.0, 5.0, 10.0, 20.0, 35.0)  # m/s: town and motorway on one scale
_LARGEST_PLAIN_RING = 450.0  # m; on a larger one, cars at their true size are too small to see


def scene_of(scenario: Scenario, layout: Layout | None) -> Scene:
    limited = any(group.max_platoon for group in scenario.vehicles)
    return replace(
        _road_scene(scenario, layout),
        has_events=bool(scenario.events),
        has_platoons=limited or any(event.platoon for event in scenario.events),
    )


def _road_scene(scenario: Scenario, layout: Layout | None) -> Scene:
    title, has_units = scenario.title or scenario.name, bool(scenario.units)
    if layout is None:
        return Scene(title, _NETWORK_SPEEDS, has_units)
    assert isinstance(scenario.road, BuiltRoad)
    road, cars = layout.site.road, layout.lineup.cars
    enlargement = 1.0
    if isinstance(road, Ring):
        room = road.circumference / sum(car.length for car in cars)
        enlargement = max(min(road.circumference / _LARGEST_PLAIN_RING, room / 2), 1.0)
    return Scene(
        title,
        speed_marks(*_likely_speeds(scenario, layout)),
        has_units,
        road,
        string={car.name: car.length for car in cars},
        merging=[car.name for car in cars if car.cuts_in],
        merge_time=scenario.road.cut_in_time,
        enlargement=enlargement,
    )


def _likely_speeds(scenario: Scenario, layout: Layout) -> tuple[float, float]:
    """A scale on which this scenario's disturbance shows, be it 0.2 m/s or 25."""
    lineup = layout.lineup
    if lineup.circumference:
        return 0.0, max(min(2 * lineup.speed, lineup.speed_limit), 1.0)
    speeds = [lineup.speed, *(car.speed for car in lineup.cars)]
    if leader := scenario.leader:
        times = np.linspace(0.0, scenario.duration or 0.0, 2001)
        speeds += leader.profile.speed(times, leader.speed or 0.0, 0.0).tolist()
    if layout.cut_ins:
        speeds.append(0.8 * lineup.speed)
    low, high = min(speeds), max(speeds)
    room = min((high - low) / 2, 2.0) if high - low > 1e-3 else 2.0
    return low - room, high + room
