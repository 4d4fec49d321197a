"""The equilibrium of a whole string: each vehicle's gap, and on a ring the speed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ...controllers import ControllerError
from ...controllers.linear.ring import ring_balance
from ...controllers.linear.steady import NoEquilibriumError, Steady, equilibrium, signals_read
from ...coupling.dynamics.safety import unguarded_gap
from .cars import Car, Lineup
from .model import Scenario


class NoGapError(NoEquilibriumError):
    """`key` is the table of the vehicle whose law has no equilibrium."""

    key = "vehicles"


@contextmanager
def _blaming(car: Car) -> Iterator[None]:
    try:
        yield
    except ControllerError as error:
        raise ControllerError(f"vehicle '{car.name}' at t = 0 s: {error}") from error
    except NoEquilibriumError as error:
        named = NoGapError(str(error))
        named.key = car.key
        raise named from None


def _link(car: Car, ahead: Car) -> float:
    return float(car.equipment.connected and ahead.equipment.connected)


def _looks_back(car: Car, steady: Steady) -> bool:
    law = car.equipment.controller
    with _blaming(car):
        return law is not None and "follower_gap" in signals_read(law, steady)


def _with_follower(car: Car, steady: Steady, gap: float | None) -> Steady:
    """Only a law that reads it is told the gap behind, so that the others share one equilibrium."""
    if gap is None or not _looks_back(car, steady):
        return steady
    return replace(steady, follower_gap=min(gap, car.equipment.sensor_range))


def steady_state(
    car: Car, ahead: Car, speed: float, speed_limit: float, follower_gap: float | None = None
) -> Steady:
    """The car's equilibrium behind `ahead`. Without `follower_gap`, that is the same as its own."""
    equipment = car.equipment
    if model := equipment.sumo_model:
        return Steady(speed, model.standstill + model.time_gap * speed, 0.0, speed_limit)
    assert equipment.controller is not None
    gap = 0.0 if equipment.controller.follows else unguarded_gap(speed, equipment.actuator_lag)
    steady = _with_follower(car, Steady(speed, gap, _link(car, ahead), speed_limit), follower_gap)
    with _blaming(car):
        return equilibrium(equipment.controller, steady)


def steady_states(
    lineup: Lineup, speed: float, spacings: Sequence[float] | None = None
) -> list[Steady]:
    """Each car's equilibrium, from the tail forward, since a law may read the gap behind it.

    A ring's `spacings` say what those gaps are.
    """
    cars, limit, ring = lineup.cars, lineup.speed_limit, lineup.circumference is not None
    found, behind = [], None if ring else math.inf
    for index, car in reversed(list(enumerate(cars))):
        if spacings:
            behind = spacings[(index + 1) % len(cars)] - car.length
        if index or ring:
            found.append(steady_state(car, cars[index - 1], speed, limit, behind))
        else:
            alone = Steady(speed, car.equipment.sensor_range, 0.0, limit)
            found.append(_with_follower(car, alone, behind))
        behind = found[-1].gap
    return found[::-1]


def open_spacings(scenario: Scenario, lineup: Lineup) -> list[float]:
    """Front to front, on an open road."""
    if scenario.initial.spacing is not None:
        return [0.0, *[scenario.initial.spacing] * (len(lineup.cars) - 1)]
    try:
        followers = steady_states(lineup, lineup.speed)[1:]
    except NoGapError as error:
        fix = "Change its params or leader.speed, or set initial.spacing"
        raise scenario.error(error.key, f"{error}. {fix}.") from None
    return [0.0, *(car.length + own.gap for car, own in zip(lineup.cars, followers, strict=False))]


def ring_equilibrium(scenario: Scenario, lineup: Lineup) -> tuple[float, list[float]]:
    """The speed at which the cars' spacings fill the ring, and those spacings."""
    try:
        return _coupled_ring(lineup) or _filled_ring(scenario, lineup)
    except NoGapError as error:
        raise scenario.error(
            error.key, f"{error}, so the ring has no equilibrium to start from. Change its params."
        ) from None


def _coupled_ring(lineup: Lineup) -> tuple[float, list[float]] | None:
    """Where a law reads the gap behind it, all gaps are solved for at once."""
    cars, limit = lineup.cars, lineup.speed_limit
    lengths = np.roll([car.length for car in cars], 1)
    room = (lineup.circumference or 0.0) - float(lengths.sum())
    gap = room / len(cars)
    guesses = [
        Steady(min(gap, limit) / 2, gap, _link(car, cars[index - 1]), limit)
        for index, car in enumerate(cars)
    ]
    laws = [law for car in cars if (law := car.equipment.controller)]
    if len(laws) < len(cars) or gap <= 0 or not any(map(_looks_back, cars, guesses)):
        return None
    paces = [car.equipment.reference_speed for car in cars]
    found = ring_balance(laws, guesses, [p if isinstance(p, float) else None for p in paces], room)
    if found is None or not 0 <= found[0] <= limit or found[1].min() <= 0:
        return None
    return found[0], (lengths + found[1]).tolist()


def _filled_ring(scenario: Scenario, lineup: Lineup) -> tuple[float, list[float]]:
    """A car that does not look ahead and has a reference speed caps the speed, and takes the room
    that is left. Otherwise all share the room that the speed limit leaves.
    """
    cars, circumference = lineup.cars, lineup.circumference
    assert circumference is not None

    def spacings(speed: float) -> list[float]:
        return [cars[i - 1].length + own.gap for i, own in enumerate(steady_states(lineup, speed))]

    def excess(speed: float) -> float:
        try:
            return math.fsum(spacings(speed)) - circumference
        except NoEquilibriumError:
            return circumference

    def has_gaps(speed: float) -> bool:
        return excess(speed) != circumference

    pacers = {
        index: car.equipment.reference_speed
        for index, car in enumerate(cars)
        if car.equipment.controller
        and not car.equipment.controller.follows
        and isinstance(car.equipment.reference_speed, float)
    }
    speed = min([lineup.speed_limit, *pacers.values()])
    # A law may have no gap at rest, and yet one when it moves.
    slowest = next(filter(has_gaps, np.linspace(0.0, speed, 61).tolist()), 0.0)
    if excess(slowest) > 1e-9:
        spacings(0.0)  # raises if the cause is a law, and not the room
        raise scenario.error(
            "vehicles",
            f"{len(cars)} vehicles at their standstill gaps do not fit on a ring of "
            f"{circumference:g} m. Lower count, or raise road.circumference.",
        )
    if excess(slowest) >= 0:
        speed = slowest
    elif excess(speed) > 0:
        speed = float(brentq(excess, slowest, speed, xtol=1e-13))  # pyright: ignore[reportArgumentType]
        if excess(speed) > 1e-6:  # the root is a law's top speed, past which it has no gap
            speed -= 1e-12
    result = spacings(speed)
    takers = [index for index, pace in pacers.items() if pace == speed] or range(len(cars))
    room = (circumference - math.fsum(result)) / len(takers)
    for index in takers:
        result[index] += room
    return speed, result
