"""The string of a built-in road at time zero: who drives where, in equilibrium."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from scipy.optimize import brentq

from ...controllers import ControllerError, SumoModel
from ...controllers.linear.steady import NoEquilibriumError, Steady, equilibrium
from ...coupling.dynamics.equipment import Equipment
from ...coupling.dynamics.safety import unguarded_gap
from ...coupling.settings.fields import draw
from .limits import coarsest_step
from .model import Scenario
from .roads import BuiltRoad, RingRoad

NETWORK_SPEED = 15.0  # m/s, at which laws are examined that drive on a user's network


@dataclass(frozen=True)
class Car:
    name: str
    key: str  # of its table in the scenario, for messages
    equipment: Equipment
    length: float
    cuts_in: bool = False
    position: float = 0.0  # of its front bumper; the first car is at zero
    speed: float = 0.0


@dataclass(frozen=True)
class Lineup:
    """`cars` are in driving order, as they are once all have cut in."""

    cars: Sequence[Car]
    speed: float
    speed_limit: float
    circumference: float | None

    @cached_property
    def heads(self) -> list[int]:
        """For each car, the front of its predecessor's unbroken chain of V2V links.

        On a ring an index may be negative; on one without a break it is the predecessor's.
        """
        connected = [car.equipment.connected for car in self.cars]
        count, ring = len(connected), self.circumference is not None
        fronts: dict[int, int] = {}
        for index in range(-count if ring else 0, count):
            linked = index - 1 in fronts and connected[index] and connected[index - 1]
            fronts[index] = fronts[index - 1] if linked and not (ring and all(connected)) else index
        return [fronts.get(index - 1, index - 1) for index in range(count)]


def line_up(scenario: Scenario) -> Lineup:
    road = scenario.road
    assert isinstance(road, BuiltRoad)
    assert road.speed_limit is not None
    cars = _roll_call(scenario, road)
    circumference = road.circumference if isinstance(road, RingRoad) else None
    present = Lineup([car for car in cars if not car.cuts_in], 0.0, road.speed_limit, circumference)
    if circumference is None:
        assert scenario.leader is not None
        speed = scenario.leader.speed or 0.0
        spacings = _open_spacings(scenario, replace(present, speed=speed))
    else:
        speed, spacings = ring_equilibrium(scenario, present)

    position, placed = 0.0, {}
    for car, spacing in zip(present.cars, [0.0, *spacings[1:]], strict=True):
        position -= spacing
        placed[car.name] = _disturbed(scenario, replace(car, position=position, speed=speed))
    cars = _with_cut_ins(scenario, replace(present, cars=cars, speed=speed), placed)
    lineup = Lineup(
        [_with_reference(car, speed) for car in cars], speed, road.speed_limit, circumference
    )
    _check_room(scenario, lineup)
    return lineup


def _roll_call(scenario: Scenario, road: BuiltRoad) -> list[Car]:
    """The first followers cut in, behind the leader; on a ring, the last."""
    tables = [
        (i, group) for i, group in enumerate(scenario.vehicles) for _ in range(group.count or 0)
    ]
    first = len(tables) - (road.cut_in_vehicles or 0) if isinstance(road, RingRoad) else 0
    entering = range(first, first + (road.cut_in_vehicles or 0))
    cars, outfitter = [], scenario.outfitter
    if leader := scenario.leader:
        equipment, model = leader.equipment(outfitter), tables[0][1].law if tables else None
        if isinstance(model, SumoModel) and model.cooperative and equipment.connected:
            equipment = replace(equipment, sumo_model=model)  # its type only: we still drive it
        cars.append(Car("v0", "leader", equipment, leader.length))
    for number, (index, group) in enumerate(tables):
        name = f"v{number + 1}"
        equipment = outfitter.equip(group, name)
        cars.append(Car(name, f"vehicles.{index}", equipment, group.length, number in entering))
    return cars


def steady_state(car: Car, ahead: Car, speed: float, speed_limit: float) -> Steady:
    """The car's equilibrium behind `ahead`."""
    equipment = car.equipment
    if model := equipment.sumo_model:
        return Steady(speed, model.standstill + model.time_gap * speed, 0.0, speed_limit)
    assert equipment.controller is not None
    linked = equipment.connected and ahead.equipment.connected
    gap = 0.0 if equipment.controller.follows else unguarded_gap(speed, equipment.actuator_lag)
    try:
        return equilibrium(equipment.controller, Steady(speed, gap, float(linked), speed_limit))
    except ControllerError as error:
        raise ControllerError(f"vehicle '{car.name}' at t = 0 s: {error}") from error


def _spacing(scenario: Scenario, lineup: Lineup, car: Car, ahead: Car) -> float:
    """Front to front, on an open road."""
    if scenario.initial.spacing is not None:
        return scenario.initial.spacing
    try:
        return ahead.length + steady_state(car, ahead, lineup.speed, lineup.speed_limit).gap
    except NoEquilibriumError as error:
        fix = "Change its params or leader.speed, or set initial.spacing"
        raise scenario.error(car.key, f"{error}. {fix}.") from None


def _open_spacings(scenario: Scenario, lineup: Lineup) -> list[float]:
    pairs = zip(lineup.cars[1:], lineup.cars, strict=False)
    return [0.0, *(_spacing(scenario, lineup, car, ahead) for car, ahead in pairs)]


def ring_equilibrium(scenario: Scenario, lineup: Lineup) -> tuple[float, list[float]]:
    """The speed at which the cars' spacings fill the ring, and those spacings.

    A car that does not look ahead and has a reference speed caps that speed, and takes the room
    that is left. Otherwise all share the room that the speed limit leaves.
    """
    cars, circumference = lineup.cars, lineup.circumference
    assert circumference is not None

    def spacings(speed: float) -> list[float]:
        return [
            cars[i - 1].length + steady_state(car, cars[i - 1], speed, lineup.speed_limit).gap
            for i, car in enumerate(cars)
        ]

    def excess(speed: float) -> float:
        try:
            return math.fsum(spacings(speed)) - circumference
        except NoEquilibriumError:
            return circumference

    if excess(0.0) > 1e-9:
        raise scenario.error(
            "vehicles",
            f"{len(cars)} vehicles at their standstill gaps do not fit on a ring of "
            f"{circumference:g} m. Lower count, or raise road.circumference.",
        )
    pacers = {
        index: car.equipment.reference_speed
        for index, car in enumerate(cars)
        if car.equipment.controller
        and not car.equipment.controller.follows
        and isinstance(car.equipment.reference_speed, float)
    }
    speed = min([lineup.speed_limit, *pacers.values()])
    if excess(0.0) >= 0:
        speed = 0.0
    elif excess(speed) > 0:
        speed = float(brentq(excess, 0.0, speed, xtol=1e-13))  # pyright: ignore[reportArgumentType]
        if excess(speed) > 1e-6:  # the root is a law's top speed, past which it has no gap
            speed -= 1e-12
    result = spacings(speed)
    takers = [index for index, pace in pacers.items() if pace == speed] or range(len(cars))
    room = (circumference - math.fsum(result)) / len(takers)
    for index in takers:
        result[index] += room
    return speed, result


def _disturbed(scenario: Scenario, car: Car) -> Car:
    if car.key == "leader":
        return car
    initial, seed = scenario.initial, scenario.seed
    shift = draw((-initial.position_spread, initial.position_spread), seed, car.name, "position")
    change = draw((-initial.speed_spread, initial.speed_spread), seed, car.name, "speed")
    return replace(car, position=car.position + shift, speed=max(car.speed + change, 0.0))


def _with_cut_ins(scenario: Scenario, lineup: Lineup, placed: dict[str, Car]) -> list[Car]:
    """The cars that cut in split their neighbours' spacing evenly."""
    cars = lineup.cars
    entering = [index for index, car in enumerate(cars) if car.cuts_in]
    if entering:
        front = placed[cars[entering[0] - 1].name]
        if entering[-1] + 1 < len(cars):
            room = front.position - placed[cars[entering[-1] + 1].name].position
        elif lineup.circumference is not None:
            room = front.position - placed[cars[0].name].position + lineup.circumference
        else:
            room = _spacing(scenario, lineup, cars[entering[0]], front) * (len(entering) + 1)
        for number, index in enumerate(entering, start=1):
            position = front.position - room * number / (len(entering) + 1)
            placed[cars[index].name] = replace(cars[index], position=position, speed=lineup.speed)
    return [placed[car.name] for car in cars]


def _with_reference(car: Car, speed: float) -> Car:
    if car.equipment.reference_speed is not None:
        return car
    return replace(car, equipment=replace(car.equipment, reference_speed=speed))


def _check_room(scenario: Scenario, lineup: Lineup) -> None:
    for index, car in enumerate(lineup.cars):
        if index == 0 and lineup.circumference is None:
            continue
        ahead = lineup.cars[index - 1]
        lap = (lineup.circumference or 0.0) if index == 0 else 0.0
        if ahead.position + lap - ahead.length - car.position < -1e-9:
            if car.cuts_in or ahead.cuts_in:
                key, fix = "road.cut_in_vehicles", "Lower it, or widen the gap that they enter"
            elif scenario.initial.position_spread:
                key, fix = "initial.position_spread", "Lower it"
            else:
                key, fix = "initial.spacing", "Raise it above the vehicles' length"
            raise scenario.error(key, f"{car.name} would overlap {ahead.name}. {fix}.")


def check_step(scenario: Scenario, lineup: Lineup) -> None:
    """Refuse a step at which the coupling, rather than the law, would make a vehicle oscillate."""
    for car in {car.key: car for car in lineup.cars}.values():
        equipment = car.equipment
        inertia = equipment.actuator_lag + equipment.sensor_delay
        if equipment.controller is None or inertia >= scenario.step:
            continue
        try:
            steady = steady_state(car, car, lineup.speed, lineup.speed_limit)
        except NoEquilibriumError:
            continue
        coarsest = coarsest_step(equipment.controller, steady, inertia)
        if scenario.step > coarsest:
            raise scenario.error(
                "step",
                f"{scenario.step:g} s is too coarse for the gains of {car.key}, which has next to "
                f"no lag or delay. Use {max(math.floor(1000 * coarsest), 1) / 1000:g} s or less.",
            )


def check_network_step(scenario: Scenario) -> None:
    """Likewise on a user's network, for a vehicle of each group at a typical speed."""
    for index, group in enumerate(scenario.vehicles):
        car = Car("", f"vehicles.{index}", scenario.outfitter.equip(group, ""), group.length)
        with suppress(ControllerError):  # the run reports it, with a real vehicle and time
            check_step(scenario, Lineup([car], NETWORK_SPEED, 2.0 * NETWORK_SPEED, None))
