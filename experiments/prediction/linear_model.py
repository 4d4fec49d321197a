"""A scenario's string as a linear system, about the equilibrium that it settles to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...controllers import PathCacc, SumoModel
from ...controllers.base import Array
from ...controllers.linear.linearisation import LinearLaw, Surroundings, linear_vehicle, linearise
from ...controllers.linear.memory import remembering
from ...controllers.linear.steady import NoEquilibriumError, Steady, probe, signals_read
from ...controllers.signals import is_further, neighbour_of
from ...coupling.dynamics.safety import CRUISE_GAIN
from ...coupling.settings.vehicles import Group
from ...theory import PRESCRIBED, LinearString, LinearVehicle, NoPredictionError
from ..scenario import Scenario
from ..scenario.cars import Lineup
from ..scenario.equilibrium import ring_equilibrium, steady_states
from ..scenario.lineup import NETWORK_SPEED, line_up
from ..scenario.roads import RingRoad
from .messages import message_ages

_NO_WISH = 1e-6  # m/s²; a law that asks for less on an empty road is not left to cruise control
_SAME_GAP = 1e-4  # m, within which a law in single precision finds its gap


@dataclass(frozen=True)
class LinearModel:
    """`lineup` is the string at time zero, and `speed` and `steady` its equilibrium.

    For a network, `scenario` is the straight road that stands in for it.
    """

    scenario: Scenario
    string: LinearString
    lineup: Lineup
    speed: float
    steady: list[Steady]

    def initial_departures(self) -> tuple[Array, Array]:
        """How far each vehicle's position and speed start from the equilibrium."""
        cars = self.lineup.cars
        spacings = [
            ahead.length + own.gap for ahead, own in zip(cars, self.steady[1:], strict=False)
        ]
        positions = np.array([car.position for car in cars]) + np.cumsum([0.0, *spacings])
        return positions - positions[0], np.array([car.speed for car in cars]) - self.speed


@remembering()
def linear_model(scenario: Scenario, most_kinds: int | None = None) -> LinearModel:
    """Raises `NoPredictionError` where the string has no smooth equilibrium."""
    if models := [g.law for g in scenario.vehicles if isinstance(g.law, SumoModel)]:
        raise NoPredictionError(f"SUMO drives '{models[0].name}' itself, by a law that is its own")
    if scenario.is_traffic:
        scenario = _stand_in(scenario)
    if most_kinds is not None and _kinds(scenario) > most_kinds:
        raise NoPredictionError(
            "a string of so many different vehicles takes a while, so it is left to 'analyze'"
        )
    return model_of(scenario, line_up(scenario))


def imperfect_link(scenario: Scenario, varied: Iterable[str]) -> bool:
    """Whether some variant of the scenario may have a link that the theory does not model."""
    keys = {key.lower() for key in varied} - {"v2v.delay", "v2v.rate"}
    return not scenario.v2v.is_regular or any(key.startswith("v2v") for key in keys)


def _kinds(scenario: Scenario) -> int:
    """How many different equations the string has at most."""

    def differ(group: Group) -> bool:
        spreads = group.actuator_lag, group.actuator_delay, group.sensor_delay, scenario.v2v.delay
        drawn = group.ranges or any(isinstance(spread, tuple) for spread in spreads)
        return bool(drawn) or isinstance(group.law, PathCacc)

    one_block = isinstance(scenario.road, RingRoad) and len(scenario.vehicles) > 1
    return sum(
        (group.count or 1)
        if one_block or differ(group) or not (group.law and group.law.follows)
        else 1
        for group in scenario.vehicles
    )


@remembering()
def model_of(scenario: Scenario, lineup: Lineup, speed: float | None = None) -> LinearModel:
    """With a `speed`, a ring is as long as its vehicles need, and any gap ahead is sensed."""
    cars, ring = lineup.cars, lineup.circumference is not None
    spacings, as_given = None, speed is None
    if speed is None:
        speed, spacings = ring_equilibrium(scenario, lineup) if ring else (lineup.speed, None)
    try:
        steady = steady_states(lineup, speed, spacings)
    except NoEquilibriumError as error:
        raise NoPredictionError(str(error)) from None
    for index, (car, own) in enumerate(zip(cars, steady, strict=True)):
        law = car.equipment.controller
        if law is None or not (index or ring):
            continue
        gap = spacings[index] - cars[index - 1].length if spacings else own.gap
        if law.follows and gap > own.gap + _SAME_GAP:
            raise NoPredictionError(
                "the ring is in free flow: vehicles hold their top speed and no law keeps a gap"
            )
        if law.follows and gap < own.gap - _SAME_GAP:
            raise NoPredictionError("no gaps were found at which all the ring's laws are content")
        if law.follows and as_given and gap > car.equipment.sensor_range:
            raise NoPredictionError(f"{car.name}'s steady gap lies beyond its sensor_range")
        reference = car.equipment.reference_speed
        if not law.follows and isinstance(reference, float) and abs(reference - speed) > 1e-9:
            raise NoPredictionError(
                f"{car.name} aims at {reference:g} m/s among traffic at {speed:g} m/s, so it "
                "leaves the string or runs into its distance guard"
            )
        steady[index] = replace(own, gap=gap) if not law.follows else own
    gaps = [own.gap for own in steady]
    vehicles = [_vehicle(lineup, index, own, gaps) for index, own in enumerate(steady)]
    return LinearModel(scenario, LinearString(vehicles, ring), lineup, speed, steady)


def _vehicle(lineup: Lineup, index: int, steady: Steady, gaps: list[float]) -> LinearVehicle:
    equipment = lineup.cars[index].equipment
    law = equipment.controller
    if law is None:
        return PRESCRIBED
    around = surroundings(lineup, index)
    if law.follows and not around.has_predecessor:
        if lineup.circumference:
            raise NoPredictionError("a lone vehicle on a ring has nobody to follow")
        alone = probe(law, steady)[0]
        if alone.acceleration[0] < _NO_WISH:
            raise NoPredictionError(
                f"with nobody ahead, '{law.name}' does not keep to the leader's profile"
            )
        smoothing = float(np.ravel(alone.smoothing)[0])
        gains = {("reference_speed", 0.0): (CRUISE_GAIN,), ("speed", 0.0): (-CRUISE_GAIN,)}
        cruising = LinearLaw(gains, smoothing=smoothing)
        body = Surroundings(equipment.actuator_lag, actuator_delay=equipment.actuator_delay)
        return linear_vehicle(cruising, replace(body, actuator_gain=equipment.actuator_gain))
    absent = () if steady.link else ("predecessor_command", "head_command")
    further = []
    for name, other in sources(lineup, index, steady, gaps).items():
        if other is not None:
            body = lineup.cars[other].equipment
            further.append((name, (body.actuator_lag, body.actuator_delay, body.actuator_gain)))
        elif name.endswith(("gap", "command")):
            absent += (name,)
    return linear_vehicle(linearise(law, steady, absent), replace(around, further=tuple(further)))


def sources(lineup: Lineup, index: int, steady: Steady, gaps: list[float]) -> dict[str, int | None]:
    """Whose each signal is that a car reads from beyond its predecessor, or from the gap behind."""
    law = lineup.cars[index].equipment.controller
    return {
        name: lineup.source(index, signal, gaps)
        for name in sorted(signals_read(law, steady) if law else ())
        if (signal := neighbour_of(name)) and (is_further(name) or name == "follower_gap")
    }


def surroundings(lineup: Lineup, index: int) -> Surroundings:
    cars, ring = lineup.cars, lineup.circumference is not None
    own, ahead, head = (cars[i].equipment for i in (index, index - 1, lineup.heads[index]))
    has_predecessor = index > 0 or (ring and len(cars) > 1)
    hears = has_predecessor and lineup.linked[index]
    return Surroundings(
        own.actuator_lag,
        own.sensor_delay,
        own.v2v_delay,
        predecessor_lag=ahead.actuator_lag if hears else None,
        has_predecessor=has_predecessor,
        has_follower=len(cars) > 1 and (ring or index + 1 < len(cars)),
        head_offset=lineup.heads[index] - index,
        head_lag=head.actuator_lag if hears else None,
        actuator_delay=own.actuator_delay,
        period=own.period,
        predecessor_delay=ahead.actuator_delay,
        head_delay=head.actuator_delay,
        actuator_gain=own.actuator_gain,
        predecessor_gain=ahead.actuator_gain,
        head_gain=head.actuator_gain,
        message_ages=message_ages(own.channel),
    )


def _stand_in(scenario: Scenario) -> Scenario:
    """A straight road with the groups of a user's network. A guide leads human drivers."""
    present = [group for group in scenario.vehicles if group.share]
    if not present:
        raise NoPredictionError("no vehicle is taken over")
    chosen = {"share", "vtype", "vclass", "ids", "reference_speed"}
    groups = [g.model_dump(exclude_none=True, exclude=chosen) for g in present]
    leader = {"speed": NETWORK_SPEED}
    law = present[0].law
    if law is not None and not law.follows:
        leader, groups = leader | groups[0], groups[1:] or [{"controller": "ovm"}]
    tables = {
        "seed": scenario.seed,
        "leader": leader,
        "v2v": scenario.v2v.model_dump(exclude_none=True),
        "vehicles": [group | {"count": 2} for group in groups],
    }
    return scenario.with_tables(tables)
