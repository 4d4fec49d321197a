"""The AV ahead of a follower that holds its speed: equations 37 and 41 of the paper."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ....theory.guided import hayes_bounds, steady_speed
from ...measurement.boundaries import Bracket, find_boundaries
from ...measurement.stages import part
from ...runs.simulation import Progress
from ...scenario import Scenario
from ..definition import Findings
from .setups import (
    AV,
    AV_DELAYS,
    DELAYED,
    HUMAN,
    PULSE,
    SPEED,
    TINY,
    Point,
    departures,
    ramp,
    scenario_of,
)

SEARCH_RANGE, SEARCH_ROUNDS, SEARCH_POINTS = Bracket(0.3, 4.0), 3, 9
REFERENCE_SPEED = SPEED + 2.0  # m/s
CRUISE_GAIN, BACKWARD_GAINS = 0.5, (-0.2, 0.0, 0.25, 0.5, 1.0, 1.5)  # 1/s

#: The gain that each search holds: β₋₁ for the upper bound, and β̂ for the lower.
_HELD = [("upper", -0.5), ("upper", 0.25), ("upper", 1.0), ("lower", 0.6), ("lower", 1.3)]
_SPACING = 100.0  # m: room to fall back, and to pull away within sensor range
_RUN_AWAY, _AT_REST = 100 * TINY, 1e-3 * TINY  # m/s


def measure_constant_follower(progress: Progress) -> Findings:
    """The limits of the AV's stability, and its speed after the reference speed rises."""
    bounds = _bounds(part(progress, 0.0, 0.85))
    profile = ramp(REFERENCE_SPEED - SPEED, 2.0, 4.0)
    scenarios = [_scenario(DELAYED.av_delay, g, CRUISE_GAIN, profile) for g in BACKWARD_GAINS]
    steady, histories = [], []
    runs = departures(scenarios, part(progress, 0.85, 1.0))
    for gain, speeds in zip(BACKWARD_GAINS, runs, strict=True):
        av, follower = (SPEED + speeds[vehicle].to_numpy() for vehicle in (AV, HUMAN))
        steady.append(
            {
                "backward_gain": gain,
                "cruise_gain": CRUISE_GAIN,
                "theory": float(expected_speed(gain)),
                "sumo": av[-1],
                "follower_speed_range": np.ptp(follower),
            }
        )
        histories.append(pd.DataFrame({"backward_gain": gain, "time": speeds.index, "speed": av}))
    return {
        "hayes-bounds": bounds,
        "steady-speeds": pd.DataFrame(steady),
        "steady-speeds-histories": pd.concat(histories, ignore_index=True),
    }


def expected_speed(backward_gain: float | np.ndarray) -> np.ndarray:
    return steady_speed(
        backward_gain, CRUISE_GAIN, reference_speed=REFERENCE_SPEED, follower_speed=SPEED
    )


def _bounds(progress: Progress) -> pd.DataFrame:
    """`sumo` and `theory` are what is searched: β₋₁ + β̂ at the upper bound, −β₋₁ at the lower."""

    def grows(grids: dict[Any, list[float]], stage: Progress) -> dict[Any, list[bool]]:
        scenarios = [
            _scenario(delay, *_gains(bound, held, value), PULSE)
            for (delay, (bound, held)), grid in grids.items()
            for value in grid
        ]
        runs = iter(departures(scenarios, stage))
        return {search: [_grows(next(runs)) for _ in grid] for search, grid in grids.items()}

    searches = dict.fromkeys(product(AV_DELAYS, _HELD), SEARCH_RANGE)
    brackets = find_boundaries(searches, grows, SEARCH_ROUNDS, SEARCH_POINTS, progress)
    rows = []
    for (delay, (bound, held)), bracket in brackets.items():
        low, high = hayes_bounds(delay)
        backward, cruise = _gains(bound, held, bracket.middle)
        rows.append(
            {
                "av_delay": delay,
                "bound": bound,
                "backward_gain": backward,
                "cruise_gain": cruise,
                "theory": high if bound == "upper" else held - low,
                "sumo": bracket.middle,
                "resolution": bracket.high - bracket.low,
            }
        )
    return pd.DataFrame(rows)


def _gains(bound: str, held: float, value: float) -> tuple[float, float]:
    """β₋₁ and β̂, such that a larger `value` is less stable."""
    return (held, value - held) if bound == "upper" else (-value, held)


def _scenario(
    delay: float, backward_gain: float, cruise_gain: float, profile: Mapping[str, Any]
) -> Scenario:
    """A driver without gains holds the initial speed."""
    point = Point(replace(DELAYED, av_delay=delay), backward_gain, cruise_gain)
    heedless = {"vehicles.0.params": {"alpha": 0.0, "beta": 0.0}, "initial.spacing": _SPACING}
    return scenario_of(point, profile, heedless)


def _grows(speeds: pd.DataFrame) -> bool:
    speed = speeds[AV].to_numpy()
    _, early, late = (np.sqrt(np.mean(third**2)) for third in np.array_split(speed, 3))
    return bool(np.abs(speed).max() > _RUN_AWAY or late > max(early, _AT_REST))
