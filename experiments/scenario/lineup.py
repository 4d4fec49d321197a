"""The string of a built-in road at time zero: who drives where, in equilibrium."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ...controllers import ControllerError, SumoModel
from ...controllers.errors import suggest
from ...controllers.linear.memory import remembering
from ...controllers.linear.steady import NoEquilibriumError, Steady, equilibrium
from ...coupling.dynamics.safety import unguarded_gap
from ...coupling.settings.fields import BadKeyError, draw, matcher
from .cars import Car, Lineup
from .equilibrium import open_spacings, ring_equilibrium, steady_state
from .limits import coarsest_step
from .model import Scenario
from .roads import BuiltRoad, RingRoad

NETWORK_SPEED = 15.0  # m/s, at which laws are examined that drive on a user's network


@remembering()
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
        spacings = open_spacings(scenario, replace(present, speed=speed))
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
    _check_events(scenario, lineup)
    return _with_steady_states(lineup)


def _with_steady_states(lineup: Lineup) -> Lineup:
    """A law's own states start from its equilibrium among these very neighbours."""
    cars, lap = list(lineup.cars), lineup.circumference or math.inf
    gaps = [
        (ahead.position - car.position) % lap - ahead.length
        for ahead, car in zip([cars[-1], *cars], cars, strict=False)
    ]
    for index, car in enumerate(cars):
        if car.equipment.controller and car.equipment.controller.states:
            with suppress(NoEquilibriumError):
                steady = steady_state(lineup, index, lineup.speed, gaps)
                cars[index] = replace(car, equipment=replace(car.equipment, steady=steady))
    return replace(lineup, cars=cars)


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
            room = open_spacings(scenario, lineup)[entering[0]] * (len(entering) + 1)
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


def _check_events(scenario: Scenario, lineup: Lineup) -> None:
    names = [car.name for car in lineup.cars]
    for index, event in enumerate(scenario.events):
        for pattern in event.vehicle:
            if not any(map(matcher([pattern]), names)):
                problem = f"no vehicle is called '{pattern}'. {suggest(pattern, names)}"
                raise scenario.error(f"events.{index}.vehicle", problem)
    for car in lineup.cars:
        list(_as_changed(scenario, car))


def _as_changed(scenario: Scenario, car: Car) -> Iterator[Car]:
    """The car in each state that its events put it in, with the key of the last of them."""
    changes = car.equipment.changes
    for time in {time for change in changes for time in (change.start, change.end)}:
        changed = car
        for change in (each for each in changes if each.start <= time < each.end):
            try:
                changed = replace(car, key=change.key, equipment=change.apply(changed.equipment))
            except BadKeyError as error:
                message = str(error) if str(error).endswith((".", "?")) else f"{error}."
                raise scenario.error(
                    f"{change.key}.{error.key}", f"for {car.name} at {time:g} s: {message}"
                ) from None
        yield changed


@remembering()
def check_step(scenario: Scenario, lineup: Lineup) -> None:
    """Refuse a step at which the coupling, rather than the law, would make a vehicle oscillate."""
    cars = [each for car in lineup.cars for each in (car, *_as_changed(scenario, car))]
    for car in {(car.key, car.equipment.controller): car for car in cars}.values():
        equipment, law = car.equipment, car.equipment.controller
        inertia = equipment.actuator_lag + equipment.sensor_delay + equipment.actuator_delay
        if law is None or equipment.period or inertia >= scenario.step:
            continue
        gap = unguarded_gap(lineup.speed, equipment.actuator_lag)
        steady = Steady(lineup.speed, gap, float(equipment.connected), lineup.speed_limit)
        try:
            coarsest = coarsest_step(law, equilibrium(law, steady), inertia)
        except NoEquilibriumError:
            continue
        except ControllerError as error:
            raise ControllerError(f"vehicle '{car.name}' at t = 0 s: {error}") from error
        if scenario.step > coarsest:
            raise scenario.error(
                "step",
                f"{scenario.step:g} s is too coarse for the gains of {car.key}, which has next to "
                f"no lag or delay. Use {max(math.floor(1000 * coarsest), 1) / 1000:g} s or less.",
            )


def check_network_step(scenario: Scenario) -> None:
    """Likewise on a user's network, for a vehicle of each group at a typical speed."""
    outfitter = replace(scenario.outfitter, events=())
    for key, group in scenario.drivers.items():
        car = Car("", key, outfitter.equip(group, ""), group.length)
        with suppress(ControllerError):  # the run reports it, with a real vehicle and time
            check_step(scenario, Lineup([car], NETWORK_SPEED, 2.0 * NETWORK_SPEED, None))
