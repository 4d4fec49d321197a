"""The worst that vehicles can draw from a scenario's ranges, whatever the seed."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from ...controllers.linear.memory import remembering
from ...controllers.linear.steady import signals_read
from ...theory import LinearString, NoPredictionError
from ..scenario import Scenario
from ..scenario.cars import Car, Lineup
from .linear_model import LinearModel, linear_model, model_of
from .time_gaps import smallest_common_gap

#: By vehicle and by key of the scenario.
Values = dict[str, dict[str, float]]
Ranges = dict[tuple[str, str], tuple[float, float]]

#: What a vehicle's follower feels of it: a command means more motion through a shorter lag, and
#: comes earlier before it with a longer dead time.
_FELT_BEHIND = ("actuator_lag", "actuator_delay")
_BEYOND_A_PAIR = ("follower", "head", "ahead", "behind")
_MOST_CORNERS = 256
_INTERIOR_POINTS = 4  # beside the centre
_MOST_FREE_RANGES = 4  # of a whole string; beyond that, vehicles share their values

_PAIRS = (
    "Each vehicle against the one ahead, with the ranges of both varied independently, at their "
    "corners and a few points within. If no pair amplifies, no string does; a longer string may "
    "damp again what one pair amplifies."
)
_STRINGS = "The whole string from head to tail, since not all its vehicles just follow one ahead. "
_RING = " What a pair amplifies may grow round the ring, so the whole ring is tried too. "
_FREE = "All ranges are varied independently, at their corners and a few points within."
_TIED = (
    "The ranges are tried at their centre and corners, with neighbours alike and opposite; other "
    "mixtures may be worse."
)


@dataclass(frozen=True)
class WorstCase:
    """The least stable of the strings that were tried; `method` says which those were.

    `over` is "pairs" or "strings", and `peak_gain` is that of one such. `values` are those of the
    least stable, and `gap_values` those that need `smallest_stable_gap`. Unequal neighbours can
    need much more than `smallest_gap_among_equals`, which is for pairs with the same values. Where
    some values have no prediction, `verdict` says why and the figures are None.
    """

    verdict: str
    over: str
    method: str
    values: Values
    plant_stable: bool | None = None
    string_stable: bool | None = None
    peak_gain: float | None = None
    peak_omega: float | None = None
    smallest_stable_gap: float | None = None
    gap_values: Values | None = None
    smallest_gap_among_equals: float | None = None


def ranges_of(scenario: Scenario, key: str) -> dict[str, tuple[float, float]]:
    """What a vehicle of the table `key` draws. A new kind of range joins here and in `_given`."""
    table = scenario.leader if key == "leader" else scenario.vehicles[int(key.split(".")[1])]
    assert table is not None
    spreads = {"actuator_lag": table.actuator_lag, "actuator_delay": table.actuator_delay}
    spreads |= {f"params.{name}": ends for name, ends in table.ranges.items()}
    if table.law is not None:
        spreads |= {"sensor_delay": table.sensor_delay, "v2v.delay": scenario.v2v.delay}
    return {key: s for key, s in spreads.items() if isinstance(s, tuple) and s[0] < s[1]}


def _given(car: Car, values: Mapping[str, float]) -> Car:
    fields = {key.replace(".", "_"): value for key, value in values.items()}
    params = {k.removeprefix("params_"): fields.pop(k) for k in list(fields) if "params_" in k}
    law = car.equipment.controller
    law = law.model_copy(update=params) if law and params else law
    return replace(car, equipment=replace(car.equipment, controller=law, **fields))


def has_ranges(scenario: Scenario) -> bool:
    keys = [f"vehicles.{index}" for index in range(len(scenario.vehicles))]
    return any(ranges_of(scenario, key) for key in keys + ["leader"] * bool(scenario.leader))


def verdict_of(string: LinearString) -> str:
    if string.marginal:
        return "marginal"
    if not string.plant_stable:
        return "plant unstable"
    return "string stable" if string.string_stable else "plant stable, string unstable"


def peak_of(string: LinearString) -> tuple[float | None, float | None]:
    """Gain and frequency; there are none where the input does not reach the last vehicle."""
    return (string.peak.gain, string.peak.omega) if string.peak.gain > 1e-9 else (None, None)


@remembering()
def find_worst_case(scenario: Scenario) -> WorstCase:
    """For a built-in road with ranges."""
    calm = scenario.initial.model_copy(update={"position_spread": 0.0, "speed_spread": 0.0})
    base = linear_model(scenario.model_copy(update={"seed": 0, "initial": calm}))
    over, method = ("pairs", _PAIRS) if _splits_into_pairs(base) else ("strings", _STRINGS)
    tried: list[tuple[LinearModel, Values]] = []
    values: Values = {}
    try:
        wholes, how = _whole_strings(base)
        method += how * (over == "strings")
        trials = list(_pairs(base)) if over == "pairs" else [(base.lineup, v) for v in wholes]
        for lineup, values in trials:
            tried.append((_model(base, lineup, values), values))
            tried[-1][0].string.roots  # noqa: B018 - finds out now whether it is well posed
        tried.sort(key=lambda trial: _badness(trial[0].string), reverse=True)
        worst, found = tried[0][0].string, tried[0][1]
        peak = peak_of(worst)
        if over == "pairs" and base.string.ring and worst.plant_stable and worst.peak.amplifies:
            method += _RING + how
            for values in wholes:
                ring = _model(base, base.lineup, values).string
                if ring.quick_peak().amplifies and not ring.plant_stable:
                    worst, found = ring, values
                    break
    except NoPredictionError as error:
        return WorstCase(f"no prediction: {error}", over, method, values)
    models = [model for model, _ in tried]
    gap = smallest_common_gap(models)
    equals = smallest_common_gap(_among_equals(models)) if over == "pairs" else None
    return WorstCase(
        verdict=verdict_of(worst),
        over=over,
        method=method,
        values=found,
        plant_stable=worst.plant_stable,
        string_stable=worst.string_stable,
        peak_gain=peak[0],
        peak_omega=peak[1],
        smallest_stable_gap=gap[0] if gap else None,
        gap_values=tried[gap[1]][1] if gap else None,
        smallest_gap_among_equals=equals[0] if equals else None,
    )


def _badness(string: LinearString) -> tuple[float, ...]:
    growth = float(string.roots.real.max(initial=-np.inf))
    if not string.plant_stable:
        return 1, growth
    return 0, string.peak.amplifies, string.peak.gain, growth


def _model(base: LinearModel, lineup: Lineup, values: Values) -> LinearModel:
    cars = [_given(car, values.get(car.name, {})) for car in lineup.cars]
    return model_of(base.scenario, replace(lineup, cars=cars))


def _splits_into_pairs(model: LinearModel) -> bool:
    """Whether each vehicle follows its predecessor alone, behind a prescribed leader if any."""
    cars = model.lineup.cars
    if len(cars) < 2 or (cars[0].equipment.controller and not model.string.ring):
        return False
    return all(
        law.follows and not any(s.startswith(_BEYOND_A_PAIR) for s in signals_read(law, own))
        for car, own in zip(cars, model.steady, strict=True)
        if (law := car.equipment.controller)
    ) and all(math.isinf(car.equipment.max_platoon) for car in cars)


def _pairs(model: LinearModel) -> Iterator[tuple[Lineup, Values]]:
    """Each kind of neighbours, with the one ahead prescribed."""
    cars, seen = list(model.lineup.cars), set()
    for ahead, car in pairwise(cars + cars[:1] if model.string.ring else cars):
        felt = ranges_of(model.scenario, ahead.key)
        felt = {key: felt[key] for key in _FELT_BEHIND if key in felt}
        fixed = [getattr(ahead.equipment, key) for key in _FELT_BEHIND if key not in felt]
        kind = (car.key, ahead.equipment.connected, *felt.items(), *fixed)
        if kind in seen:
            continue
        seen.add(kind)
        ranges = _ranges(model.scenario, [car])
        if car.equipment.connected and ahead.equipment.connected:
            ranges = {(ahead.name, key): spread for key, spread in felt.items()} | ranges
        leader = replace(ahead, equipment=replace(ahead.equipment, controller=None))
        lineup = Lineup([leader, car], model.speed, model.lineup.speed_limit, None)
        yield from ((lineup, _values(ranges, point)) for point in _points(len(ranges)))


def _among_equals(pairs: Sequence[LinearModel]) -> list[LinearModel]:
    """The same followers, each behind a vehicle with its own values."""
    found = {}
    for pair in pairs:
        ahead, car = pair.lineup.cars
        own = {key: getattr(car.equipment, key) for key in _FELT_BEHIND}
        model = _model(pair, pair.lineup, {ahead.name: own})
        found[car.key, model.string.vehicles[1]] = model
    return list(found.values())


def _whole_strings(model: LinearModel) -> tuple[list[Values], str]:
    """Values for all vehicles, and how they were chosen."""
    cars = {car.name: car for car in model.lineup.cars}
    ranges = _ranges(model.scenario, model.lineup.cars)
    if len(ranges) <= _MOST_FREE_RANGES:
        return [_values(ranges, point) for point in _points(len(ranges))], _FREE
    ties: list[Hashable] = [(cars[name].key, key) for name, key in ranges]
    if len(set(ties)) > _MOST_FREE_RANGES:
        ties = [key for _, key in ranges]
    shared, odd = list(dict.fromkeys(ties)), set(list(cars)[1::2])
    corners = np.array(_corners(len(shared)))
    alike = corners[:, [shared.index(tie) for tie in ties]]
    opposite = np.where([name in odd for name, _ in ranges], 1 - alike, alike)
    return [_values(ranges, point) for point in (*alike, [0.5] * len(ties), *opposite)], _TIED


def _ranges(scenario: Scenario, cars: Sequence[Car]) -> Ranges:
    return {
        (c.name, key): spread for c in cars for key, spread in ranges_of(scenario, c.key).items()
    }


def _points(size: int) -> list[Sequence[float]]:
    """The corners of the unit cube, its centre, and always the same few points within."""
    within = np.random.default_rng(0).random((_INTERIOR_POINTS, size)).round(2).tolist()
    return [*_corners(size), *([[0.5] * size, *within] if size else [])]


def _corners(size: int) -> list[tuple[float, ...]]:
    if 2**size > _MOST_CORNERS:
        raise NoPredictionError(f"{size} ranges have too many corners to try")
    return list(product((1.0, 0.0), repeat=size))


def _values(ranges: Ranges, point: Sequence[float]) -> Values:
    values: Values = {}
    for ((name, key), (low, high)), share in zip(ranges.items(), point, strict=True):
        values.setdefault(name, {})[key] = round(float(low + share * (high - low)), 12)
    return values
