"""The equilibrium of a whole string: each vehicle's gap, and on a ring the speed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...controllers import ControllerError
from ...controllers.linear.balance import balance
from ...controllers.linear.steady import (
    NoEquilibriumError,
    Steady,
    equilibrium,
    gaps_read,
    signals_read,
)
from ...controllers.signals import is_flag, is_further, neighbour_of
from ...coupling.dynamics.safety import unguarded_gap
from .cars import Car, Lineup
from .model import Scenario

_MOST_SWEEPS = 6
_SETTLED = 1e-9  # m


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


def _reads(car: Car, steady: Steady) -> frozenset[str]:
    with _blaming(car):
        return signals_read(law, steady) if (law := car.equipment.controller) else frozenset()


def _surrounded(lineup: Lineup, index: int, steady: Steady, gaps: Sequence[float]) -> Steady:
    """With what its law reads of others, so that laws which read none share one equilibrium.

    A gap that is NaN is not known yet, and is taken to be like its own.
    """
    car, around = lineup.cars[index], {}
    law, reference = car.equipment.controller, car.equipment.reference_speed
    for name in _reads(car, steady):
        if name == "reference_speed" and law and law.follows and isinstance(reference, float):
            around[name] = reference
        signal = neighbour_of(name)
        if signal is None or name == "link" or not (is_flag(name) or signal.quantity == "gap"):
            continue
        other = lineup.source(index, signal, np.nan_to_num(gaps).tolist())
        if is_flag(name):
            around[name] = float(other is not None)
        elif other is None or not math.isnan(gaps[other]):
            around[name] = car.equipment.sensor_range if other is None else gaps[other]
    return replace(steady, around=tuple(sorted(around.items()))) if around else steady


def steady_state(lineup: Lineup, index: int, speed: float, gaps: Sequence[float]) -> Steady:
    """One car's equilibrium, where the others keep these gaps."""
    car, limit = lineup.cars[index], lineup.speed_limit
    equipment = car.equipment
    if not (index or lineup.circumference):
        return _surrounded(lineup, index, Steady(speed, equipment.sensor_range, 0.0, limit), gaps)
    if model := equipment.sumo_model:
        return Steady(speed, model.standstill + model.time_gap * speed, 0.0, limit)
    assert equipment.controller is not None
    gap = 0.0 if equipment.controller.follows else unguarded_gap(speed, equipment.actuator_lag)
    steady = _surrounded(
        lineup, index, Steady(speed, gap, float(lineup.linked[index]), limit), gaps
    )
    with _blaming(car):
        return equilibrium(equipment.controller, steady)


def steady_states(
    lineup: Lineup, speed: float, spacings: Sequence[float] | None = None
) -> list[Steady]:
    """Each car's equilibrium. A ring's `spacings` say what the others' gaps are.

    Otherwise they are found from the tail forward, which is enough where laws read no gap but the
    one behind; and then back and forth, until none changes; or else all at once.
    """
    cars, order = lineup.cars, list(range(len(lineup.cars)))
    if spacings:
        gaps = [spacing - cars[index - 1].length for index, spacing in enumerate(spacings)]
        return [steady_state(lineup, index, speed, gaps) for index in order]
    gaps, found, first = [math.nan] * len(cars), {}, []
    for _ in range(_MOST_SWEEPS):
        before, order = list(gaps), order[::-1]
        for index in order:
            found[index] = steady_state(lineup, index, speed, gaps)
            gaps[index] = found[index].gap
        coupled = any(any(map(is_further, _reads(cars[i], own))) for i, own in found.items())
        if not coupled or np.allclose(gaps, before, rtol=0, atol=_SETTLED):
            return [found[index] for index in sorted(found)]
        first = first or list(gaps)
    laws = [None, *(car.equipment.controller for car in cars[1:])]
    guesses = _guesses(lineup, speed, float(np.median(first[1:])))
    guesses = [
        guess if law else found[i] for i, (law, guess) in enumerate(zip(laws, guesses, strict=True))
    ]
    solved = None if lineup.circumference else balance(laws, guesses, _paces(lineup), None)
    if solved is None:
        raise NoGapError(f"no gaps were found at which all laws hold {speed:g} m/s together")
    return [steady_state(lineup, index, speed, solved[1].tolist()) for index in range(len(cars))]


def _guesses(lineup: Lineup, speed: float, gap: float) -> list[Steady]:
    """All at this gap, each with what it reads of neighbours that are not there."""
    guesses, gaps = [], [gap] * len(lineup.cars)
    for index, linked in enumerate(lineup.linked):
        guess = Steady(speed, gap, float(linked), lineup.speed_limit)
        around = dict(_surrounded(lineup, index, guess, gaps).around)
        around.pop("reference_speed", None)
        fixed = tuple(item for item in around.items() if is_flag(item[0]) or item[1] != gap)
        guesses.append(replace(guess, around=fixed))
    return guesses


def _paces(lineup: Lineup) -> list[float | None]:
    paces = (car.equipment.reference_speed for car in lineup.cars)
    return [pace if isinstance(pace, float) else None for pace in paces]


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
    """Where a law reads another's gap, all gaps are solved for at once."""
    cars, limit = lineup.cars, lineup.speed_limit
    lengths = np.roll([car.length for car in cars], 1)
    room = (lineup.circumference or 0.0) - float(lengths.sum())
    gap = room / len(cars)
    laws = [law for car in cars if (law := car.equipment.controller)]
    if len(laws) < len(cars) or gap <= 0:
        return None
    guesses = _guesses(lineup, min(gap, limit) / 2, gap)
    if not any(map(gaps_read, laws, guesses)):
        return None
    found = balance(laws, guesses, _paces(lineup), room)
    if found is None or not 0 <= found[0] <= limit or found[1].min() <= 0:
        return None
    return found[0], (lengths + found[1]).tolist()


def _filled_ring(scenario: Scenario, lineup: Lineup) -> tuple[float, list[float]]:
    """A car that does not look ahead and has a reference speed caps the speed, and takes the room
    that is left. Otherwise all share the room that the speed limit leaves.
    """
    from scipy.optimize import brentq  # late, as it is slow to import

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
