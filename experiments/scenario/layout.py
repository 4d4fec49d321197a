"""Sizes a built-in road to its run, and puts the string on it."""

import math
from dataclasses import dataclass

import numpy as np

from ...controllers.base import Array
from ...coupling.dynamics.equipment import Equipment, Script
from ...coupling.loops import Starter
from ...coupling.sumo.staging import CutIn, Extra
from ...sumo_networks.builder import Departure, Site
from ...sumo_networks.roads import Merge, Ring, Road, Straight
from .lineup import Lineup, check_step, line_up
from .model import Scenario
from .roads import BuiltRoad, MergeRoad

DOWNSTREAM = "d1"

_RUN_UP = 200.0  # m of road behind the last vehicle
_ACCELERATION_LANE = 150.0  # m beyond the furthest place at which a vehicle can merge


@dataclass(frozen=True)
class Layout:
    site: Site
    starters: dict[str, Starter]
    cut_ins: list[CutIn]
    lineup: Lineup
    origin: float  # where the first vehicle is at time zero


def lay_out(scenario: Scenario, track: int = 0, prefix: str = "") -> Layout:
    """`track` and `prefix` tell this string from others in the same simulation."""
    table, lineup = scenario.road, line_up(scenario)
    assert isinstance(table, BuiltRoad)
    check_step(scenario, lineup)
    cars = lineup.cars
    lead_in = scenario.steps(table.lead_in or 0.0) * scenario.step
    # Where a car starts, less its place at time zero.
    shift = cars[-1].length - cars[-1].position + (0.0 if lineup.circumference else _RUN_UP)
    road = _size_road(scenario, table, lineup, shift, lead_in)

    departures, starters = [], {}
    for car in cars:
        on_road = not car.cuts_in or isinstance(road, Merge)
        start = car.position + shift if on_road else None
        place = None if start is None else road.locate(start, on_ramp=car.cuts_in)
        departures.append(Departure(car.name, car.length, lineup.speed, place))
        starters[prefix + car.name] = Starter(
            car.equipment, track, lineup.speed_limit, start, car.speed
        )
    origin = shift + lineup.speed * lead_in
    if scenario.downstream:
        script, ahead = _downstream(scenario, scenario.downstream.headway)
        speed = float(script.speed(np.zeros(1))[0])
        start = origin + ahead - speed * lead_in
        departures.append(
            Departure(
                DOWNSTREAM, cars[0].length, min(speed, lineup.speed_limit), road.locate(start)
            )
        )
        equipment = Equipment(script=script)
        starters[prefix + DOWNSTREAM] = Starter(equipment, track, lineup.speed_limit, start, speed)
    cut_ins = _cut_ins(lineup, road, prefix, scenario.steps(table.cut_in_time))
    return Layout(Site(road, departures, prefix), starters, cut_ins, lineup, origin)


def _downstream(scenario: Scenario, headway: float) -> tuple[Script, float]:
    """The leader's drive, `headway` seconds early, and how far ahead that starts."""
    leader = scenario.leader
    assert leader is not None

    def speed(times: Array) -> Array:
        return leader.profile.speed(times + headway, leader.speed or 0.0, 0.0)

    times = np.linspace(-headway, 0.0, 1001)
    ahead = float(np.trapezoid(speed(times), times))
    if ahead < 2 * leader.length:
        raise scenario.error("downstream.headway", "puts d1 on top of the leader. Raise it.")
    return Script(speed, speed), ahead


def _size_road(
    scenario: Scenario, table: BuiltRoad, lineup: Lineup, shift: float, lead_in: float
) -> Road:
    assert scenario.duration is not None
    limit = lineup.speed_limit
    top_speed = 1.1 * max(limit, scenario.top_leader_speed) + scenario.initial.speed_spread
    preview = scenario.downstream.headway if scenario.downstream else 0.0
    reach = top_speed * (scenario.duration + lead_in + preview + 1.0) + 500.0
    if lineup.circumference is not None:
        return Ring(lineup.circumference, limit, math.ceil(reach / lineup.circumference) + 2)
    length = math.ceil(shift + reach)
    if not isinstance(table, MergeRoad):
        # With few different lengths, runs can share what netconvert has built.
        return Straight(1 << (length - 1).bit_length(), limit)
    # The ramp's vehicles reach the acceleration lane during the lead-in, and merge from there.
    last = min((car.position for car in lineup.cars if car.cuts_in), default=0.0)
    junction = math.floor(shift + last + 0.6 * lineup.speed * lead_in - 5.0)
    furthest = shift + lineup.speed * lead_in + top_speed * table.cut_in_time
    return Merge(length, limit, junction, math.ceil(furthest + _ACCELERATION_LANE))


def _cut_ins(lineup: Lineup, road: Road, prefix: str, tick: int) -> list[CutIn]:
    cars = lineup.cars
    entering = [index for index, car in enumerate(cars) if car.cuts_in]
    if not entering:
        return []
    ahead, shares = cars[entering[0] - 1], len(entering) + 1
    behind = None
    if entering[-1] + 1 < len(cars) or lineup.circumference is not None:
        behind = prefix + cars[(entering[-1] + 1) % len(cars)].name
    extras = [
        Extra(prefix + cars[index].name, cars[index].length, number / shares)
        for number, index in enumerate(entering, start=1)
    ]
    spacing = (ahead.position - cars[entering[0]].position) * shares
    return [CutIn(road, prefix, tick, prefix + ahead.name, behind, spacing, extras)]
